"""Test problems from the literature, with known solutions.

Each F stands at the module's top level so that its problem pickles.
"""

from functools import partial

import numpy as np

from varineq.solver.arguments import count
from varineq.solver.problem import InPlace, Problem
from varineq.solver.sets import Box, Product, Simplex
from varineq.solver.vectors import Vector, formula


def _cournot(c: Vector, b: Vector, q: Vector) -> Vector:
    total = q.sum()
    price = (5000 / total) ** (1 / 1.1)
    return c + (q / 5) ** (1 / b) - price + q * price / (1.1 * total)


def cournot() -> Problem:
    """The Nash–Cournot market of five firms. F is undefined where nothing is produced.

    Murphy, Sherali and Soyster; the GAMS model `oligomcp`.
    """
    F = partial(_cournot, np.array([10.0, 8, 6, 4, 2]), np.array([1.2, 1.1, 1, 0.9, 0.8]))
    solution = 36.9325108157, 41.8181416604, 43.7065785223, 42.6592397433, 39.1789525166
    return Problem(F, Box(0, np.inf), np.full(5, 10), solution)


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
    """A complementarity problem that is not monotone and has two solutions. From MCPLIB."""
    solutions = np.array([[np.sqrt(6) / 2, 0, 0, 0.5], [1, 0, 3, 0]])
    return Problem(_kojima_shindo, Box(0, np.inf), np.ones(4), partial(_nearest, solutions))


def _braess(h: Vector) -> Vector:
    return np.array(
        [
            11 * h[0] + 10 * h[2] + 50,
            11 * h[1] + 10 * h[2] + 50,
            10 * h[0] + 10 * h[1] + 21 * h[2] + 10,
        ]
    )


def braess() -> Problem:
    """The traffic equilibrium of Braess's paradox: six units of flow on three paths."""
    return Problem(_braess, Simplex(6), (6, 0, 0), (2, 2, 2))


def _game(A: Vector, z: Vector) -> Vector:
    n = len(A)
    return np.concatenate((A @ z[n:], -(z[:n] @ A)))


def matrix_game(n: int = 50) -> Problem:
    """The zero-sum game min_x max_y xᵀAy on two simplices, with A_ij = (i + j − 1)/(2n − 1).

    A grows along rows and columns, so the first row and the last column dominate.
    """
    n = count("n", n, least=1, most=10_000)
    index = np.arange(1.0, n + 1)
    F = partial(_game, (index[:, None] + index - 1) / (2 * n - 1))
    solution = np.zeros(2 * n)
    solution[[0, -1]] = 1
    return Problem(F, Product([(Simplex(), n)] * 2), np.full(2 * n, 1 / n), solution)


@formula
def _psi(t: float) -> float:
    return t / 2 - 2 * t**3 + t**5


@formula
def _forsaken(u: Vector, out: Vector, data: Vector) -> None:
    out[0] = _psi(u[0]) + u[1] - 0.45
    out[1] = _psi(u[1]) - u[0]


def forsaken() -> Problem:
    """A weak Minty problem whose limit cycle traps many methods. As in Böhm's (2023) code."""
    solution = 0.07802666873846008, 0.41193385136581984
    return Problem(InPlace(_forsaken, np.zeros(1), size=2), Box(-10, 10), (0.5, 0.5), solution)


def _transport(supply: Vector, demand: Vector, cost: Vector, z: Vector) -> Vector:
    x, w, p = z[:6].copy().reshape(2, 3), z[6:8].copy(), z[8:]
    loss = w.reshape(2, 1) + cost - p
    return np.concatenate((loss.ravel(), supply - x.sum(axis=1), x.sum(axis=0) - demand))


def _nearest_plan(z: Vector) -> Vector:
    """Return the solution of `transport` that is nearest to z.

    The solutions form a segment, because shipping to the first market costs the same from either
    plant, and there is supply to spare.
    """
    first = min(max((z[0] + 325 - z[3]) / 2, 0.0), 50.0)
    return np.array([first, 300, 0, 325 - first, 0, 275, 0, 0, 0.225, 0.153, 0.126])


def transport() -> Problem:
    """Dantzig's transport model as a market; the GAMS model `transmcp`.

    The unknowns are six shipments, from two plants to three markets; then the prices at the
    plants, and at the markets. The least cost is 153.675.
    """
    supply, demand = np.array([350.0, 600]), np.array([325.0, 300, 275])
    cost = 0.09 * np.array([[2.5, 1.7, 1.8], [2.5, 1.8, 1.4]])
    F = partial(_transport, supply, demand, cost)
    return Problem(F, Box(0, np.inf), np.zeros(11), _nearest_plan)
