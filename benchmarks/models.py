"""Problems from applications, on which `peers` times the method `auto` and the tests check it."""

from typing import NamedTuple

import numpy as np
import scipy.sparse

import varineq as vi


def obstacle(side):
    """Return L and ψ of the obstacle problem: F(u) = Lu on the set u ≥ ψ.

    u is the height of an elastic membrane that is stretched over a bump of height ψ. It is given on
    a grid of side × side points, and L is the discrete negative Laplacian on that grid.
    """
    in_1d = scipy.sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    t = np.arange(1, side + 1) / (side + 1) - 0.5
    bump = 0.5 - 8 * (t[:, None] ** 2 + t**2)
    return scipy.sparse.csr_array(scipy.sparse.kronsum(in_1d, in_1d)), bump.ravel()


class AmericanPut(NamedTuple):
    """The Black–Scholes model of an American put option, discretized in price and time.

    The unknown V has the option's value at each of the stock's `prices`. It equals `payoff` at
    expiry. Each implicit time step back from there solves F(V) = M·V − V_later on V ≥ payoff.
    """

    prices: np.ndarray
    M: scipy.sparse.csr_array
    payoff: np.ndarray
    steps: int


def put(price_count=1000, steps=200, strike=100.0, rate=0.05, volatility=0.2, years=1.0):
    """Build the model on a grid of prices from 0 to four times the strike."""
    i, dt = np.arange(float(price_count)), years / steps
    diffusion, drift = dt * volatility**2 * i**2 / 2, dt * rate * i / 2
    bands = [(drift - diffusion)[1:], 1 + dt * rate + 2 * diffusion, -(drift + diffusion)[:-1]]
    prices = 4 * strike * i / price_count
    M = scipy.sparse.diags_array(bands, offsets=[-1, 0, 1], format="csr")
    return AmericanPut(prices, M, np.maximum(strike - prices, 0), steps)


def price_put(model, with_jac=True, **keywords):
    """Return the option's value today at each price. The keywords go to `solve`."""
    _, M, payoff, steps = model
    value, above_payoff = payoff, vi.Box(payoff)
    for _ in range(steps):
        result = vi.solve(
            lambda V, later: M @ V - later,
            value,
            constraint=above_payoff,
            args=(value,),
            **{"method": "auto", "jac": M if with_jac else None} | keywords,
        )
        assert result.success, result.message
        value = result.x
    return value


def game(rows, columns, seed=0):
    """Return a random matrix A, and the problem of the zero-sum game min_x max_y xᵀAy.

    The unknown z = (x, y) has the two players' mixed strategies.
    """
    A = np.random.default_rng(seed).normal(size=(rows, columns))
    problem = vi.Problem(
        operator=lambda z: np.concatenate((A @ z[rows:], -(z[:rows] @ A))),
        constraint=vi.Product([(vi.Simplex(), rows), (vi.Simplex(), columns)]),
        start=np.r_[np.full(rows, 1 / rows), np.full(columns, 1 / columns)],
    )
    return A, problem


def network(side, origins):
    """Return A and b of Ax = b, which says that traffic is conserved at each node of a road grid.

    The grid has side × side nodes and two-way roads. Each of the first `origins` nodes sends a
    random amount to every node. x has a flow for each origin, road and direction.
    """
    shape = side, side - 1
    street = scipy.sparse.diags_array([1.0, -1.0], offsets=[0, -1], shape=shape).toarray()
    one_way = np.c_[np.kron(street, np.eye(side)), np.kron(np.eye(side), street)]  # nodes × roads
    supply = -np.random.default_rng(0).random((origins, side * side))
    supply[range(origins), range(origins)] -= supply.sum(axis=1)  # an origin supplies all demand
    A = np.kron(np.eye(origins), np.c_[one_way, -one_way])
    return scipy.sparse.csr_array(A), supply.ravel()


def billups():
    """Billups's problem from the library MCPLIB. Its start is a local minimum of the residual."""
    return vi.Problem(lambda x: (x - 1) ** 2 - 1.01, vi.Box(0), start=[0], solution=[1 + 1.01**0.5])
