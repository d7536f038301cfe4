"""Larger problems from the literature, for the benchmark and the tests."""

import numpy as np
import scipy.sparse

import varineq as vi


def obstacle(side):
    """L and ψ of a membrane over a bump: u ≥ ψ and F(u) = Lu, on a side × side grid."""
    line = scipy.sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    t = np.arange(1, side + 1) / (side + 1) - 0.5
    bump = 0.5 - 8 * (t[:, None] ** 2 + t**2)
    return scipy.sparse.csr_array(scipy.sparse.kronsum(line, line)), bump.ravel()


def put(prices=1000, steps=200, strike=100.0, rate=0.05, sigma=0.2, years=1.0):
    """An implicit step of Black–Scholes: V ≥ payoff and F(V) = M·V − V_before.

    Returns the prices, M, the payoff and the number of steps. The value at 0 is the strike.
    """
    i, dt = np.arange(float(prices)), years / steps
    spread, drift = dt * sigma**2 * i**2 / 2, dt * rate * i / 2
    bands = [(drift - spread)[1:], 1 + dt * rate + 2 * spread, -(drift + spread)[:-1]]
    S = 4 * strike * i / prices
    M = scipy.sparse.diags_array(bands, offsets=[-1, 0, 1], format="csr")
    return S, M, np.maximum(strike - S, 0), steps


def price_put(model, given=True, **keywords):
    """The put's values today."""
    _, M, payoff, steps = model
    value, above = payoff, vi.Box(payoff)
    for _ in range(steps):
        result = vi.solve(
            lambda V, before: M @ V - before,
            value,
            constraint=above,
            args=(value,),
            **{"method": "auto", "jac": M if given else None} | keywords,
        )
        assert result.success, result.message
        value = result.x
    return value


def game(rows, columns, seed=0):
    """The matrix and the problem of min_x max_y xᵀAy, with normal entries."""
    A = np.random.default_rng(seed).normal(size=(rows, columns))
    problem = vi.Problem(
        lambda z: np.concatenate((A @ z[rows:], -(z[:rows] @ A))),
        vi.Product([(vi.Simplex(), rows), (vi.Simplex(), columns)]),
        np.r_[np.full(rows, 1 / rows), np.full(columns, 1 / columns)],
    )
    return A, problem


def network(side, origins):
    """A and b of Ax = b: flows from each origin to every node, on a grid of two-way roads."""
    line = scipy.sparse.diags_array([1.0, -1.0], offsets=[0, -1], shape=(side, side - 1)).toarray()
    one_way = np.c_[np.kron(line, np.eye(side)), np.kron(np.eye(side), line)]
    demand = -np.random.default_rng(0).random((origins, side * side))
    demand[range(origins), range(origins)] -= demand.sum(axis=1)
    return scipy.sparse.csr_array(
        np.kron(np.eye(origins), np.c_[one_way, -one_way])
    ), demand.ravel()


def billups():
    """From MCPLIB. The start is a local minimum of the residual."""
    return vi.Problem(lambda x: (x - 1) ** 2 - 1.01, vi.Box(0), [0], [1 + 1.01**0.5])
