"""Test problems from the literature, with known solutions.

Each operator is a function at the top level, with its data bound by `partial`. Unlike a nested
function, it can then be pickled and sent to another process. `@formula` lets compiled code call a
function. `InPlace` turns a function that writes F(u) into its argument `out` into an operator.

On the set x ≥ 0, which is Box(0, inf), a variational inequality is a *complementarity problem*:
find x ≥ 0 with F(x) ≥ 0 and ⟨x, F(x)⟩ = 0.
"""

from functools import partial

import numpy as np

from varineq.solver.arguments import count
from varineq.solver.problem import InPlace, Problem
from varineq.solver.sets import Box, Product, Simplex
from varineq.solver.vectors import Vector, formula


def _cournot(unit_cost: Vector, cost_exponent: Vector, output: Vector) -> Vector:
    """Each firm's marginal cost minus its marginal revenue. The numbers are the model's."""
    total, elasticity = output.sum(), 1.1
    price = (5000 / total) ** (1 / elasticity)
    marginal_cost = unit_cost + (output / 5) ** (1 / cost_exponent)
    return marginal_cost - price + output * price / (elasticity * total)


def cournot() -> Problem:
    """The Nash–Cournot market of five firms. F is undefined where nothing is produced.

    The unknowns are the firms' outputs. From Murphy, Sherali and Soyster; it is also `oligomcp` in
    the model library of the GAMS system.
    """
    unit_cost, cost_exponent = np.array([10.0, 8, 6, 4, 2]), np.array([1.2, 1.1, 1, 0.9, 0.8])
    F = partial(_cournot, unit_cost, cost_exponent)
    solution = 36.9325108157, 41.8181416604, 43.7065785223, 42.6592397433, 39.1789525166
    return Problem(F, Box(0, np.inf), start=np.full(5, 10), solution=solution)


def _kojima_shindo(x: Vector) -> Vector:
    a, b, c, d = x
    return np.array(
        [
            3 * a * a + 2 * a * b + 2 * b * b + c + 3 * d - 6,
            2 * a * a + a + b * b + 10 * c + 2 * d - 2,
            3 * a * a + a * b + 2 * b * b + 2 * c + 9 * d - 9,
            a * a + 3 * b * b + 2 * c + 3 * d - 3,
        ]
    )


def _nearest(solutions: Vector, x: Vector) -> Vector:
    return solutions[np.argmin(np.hypot.reduce(solutions - x, axis=1))]


def kojima_shindo() -> Problem:
    """A complementarity problem that is not monotone and has two solutions.

    It is from MCPLIB, a collection of such test problems.
    """
    solutions = np.array([[np.sqrt(6) / 2, 0, 0, 0.5], [1, 0, 3, 0]])
    nearest = partial(_nearest, solutions)
    return Problem(_kojima_shindo, Box(0, np.inf), start=np.ones(4), solution=nearest)


def _braess(flow: Vector) -> Vector:
    """The travel time on each path."""
    return np.array(
        [
            11 * flow[0] + 10 * flow[2] + 50,
            11 * flow[1] + 10 * flow[2] + 50,
            10 * flow[0] + 10 * flow[1] + 21 * flow[2] + 10,
        ]
    )


def braess() -> Problem:
    """The traffic equilibrium of Braess's paradox: six units of flow on three paths."""
    return Problem(_braess, Simplex(total=6), start=(6, 0, 0), solution=(2, 2, 2))


def _game(A: Vector, z: Vector) -> Vector:
    """F(x, y) = (Ay, −Aᵀx), where z is x followed by y."""
    n = len(A)
    return np.concatenate((A @ z[n:], -(z[:n] @ A)))


def matrix_game(n: int = 50) -> Problem:
    """The zero-sum game min_x max_y xᵀAy on two simplices, with A_ij = (i + j − 1)/(2n − 1).

    A grows along rows and columns, so at the solution x picks the first row, and y the last column.
    """
    n = count("n", n, least=1, most=10_000)  # at that size, A takes 800 MB
    index = np.arange(1.0, n + 1)
    F = partial(_game, (index[:, None] + index - 1) / (2 * n - 1))
    solution = np.zeros(2 * n)
    solution[[0, -1]] = 1
    two_simplices = Product([(Simplex(), n)] * 2)
    return Problem(F, two_simplices, start=np.full(2 * n, 1 / n), solution=solution)


@formula
def _psi(t: float) -> float:
    return t / 2 - 2 * t**3 + t**5


@formula
def _forsaken(u: Vector, out: Vector, data: Vector) -> None:
    out[0] = _psi(u[0]) + u[1] - 0.45
    out[1] = _psi(u[1]) - u[0]


def forsaken() -> Problem:
    """The game "Forsaken", which is not monotone. Many methods end on a limit cycle.

    It is as in the code of Böhm (2023), and satisfies the weak Minty condition:
    ⟨F(u), u − u*⟩ ≥ −ρ‖F(u)‖² for the solution u* and some ρ.
    """
    F = InPlace(_forsaken, np.zeros(1), size=2)  # it has no parameters, so its data are unused
    solution = 0.07802666873846008, 0.41193385136581984
    return Problem(F, Box(-10, 10), start=(0.5, 0.5), solution=solution)


def _transport(supply: Vector, demand: Vector, cost: Vector, z: Vector) -> Vector:
    """The loss per unit on each route, then the surplus at each plant and at each market."""
    # numba can reshape only an array that is known to be contiguous, hence the copies.
    shipments, plant_prices, market_prices = z[:6].copy().reshape(2, 3), z[6:8].copy(), z[8:]
    loss = plant_prices.reshape(2, 1) + cost - market_prices
    sent, received = shipments.sum(axis=1), shipments.sum(axis=0)
    return np.concatenate((loss.ravel(), supply - sent, received - demand))


def _nearest_plan(z: Vector) -> Vector:
    """Return the solution of `transport` that is nearest to z.

    The solutions form a segment, because shipping to the first market costs the same from either
    plant. That market needs 325 units, of which the first plant can send from 0 to 50.
    """
    # z[0] and z[3] are the two shipments to that market. The other entries are the same in every
    # solution.
    first = min(max((z[0] + 325 - z[3]) / 2, 0.0), 50.0)
    return np.array([first, 300, 0, 325 - first, 0, 275, 0, 0, 0.225, 0.153, 0.126])


def transport() -> Problem:
    """Dantzig's transport model as a market equilibrium. It is `transmcp` in the GAMS library.

    The unknowns are six shipments, from two plants to three markets; then the prices at the
    plants, and at the markets. The least cost is 153.675.
    """
    supply, demand = np.array([350.0, 600]), np.array([325.0, 300, 275])
    cost = 0.09 * np.array([[2.5, 1.7, 1.8], [2.5, 1.8, 1.4]])  # the freight rate × each distance
    F = partial(_transport, supply, demand, cost)
    return Problem(F, Box(0, np.inf), start=np.zeros(11), solution=_nearest_plan)
