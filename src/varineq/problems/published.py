"""Test problems from the literature, with known solutions. Each F is plain NumPy."""

import numpy as np

from varineq.solver.arguments import count
from varineq.solver.problem import Problem
from varineq.solver.sets import Box, Product, Simplex
from varineq.solver.vectors import Vector


def cournot() -> Problem:
    """The Nash–Cournot market of five firms. F is undefined where nothing is produced.

    Murphy, Sherali and Soyster; the GAMS model `oligomcp`.
    """
    c, b = np.array([10.0, 8, 6, 4, 2]), np.array([1.2, 1.1, 1, 0.9, 0.8])

    def F(q: Vector) -> Vector:
        total = q.sum()
        price = (5000 / total) ** (1 / 1.1)
        return c + (q / 5) ** (1 / b) - price + q * price / (1.1 * total)

    solution = 36.9325108157, 41.8181416604, 43.7065785223, 42.6592397433, 39.1789525166
    return Problem(F, Box(0, np.inf), np.full(5, 10), solution)


def kojima_shindo() -> Problem:
    """A complementarity problem that is not monotone and has two solutions. From MCPLIB."""

    def F(x: Vector) -> Vector:
        a, b, c, d = x
        return np.array(
            [
                3 * a * a + 2 * a * b + 2 * b * b + c + 3 * d - 6,
                2 * a * a + a + b * b + 10 * c + 2 * d - 2,
                3 * a * a + a * b + 2 * b * b + 2 * c + 9 * d - 9,
                a * a + 3 * b * b + 2 * c + 3 * d - 3,
            ]
        )

    solutions = np.array([[np.sqrt(6) / 2, 0, 0, 0.5], [1, 0, 3, 0]])

    def nearest(x: Vector) -> Vector:
        return solutions[np.argmin(np.hypot.reduce(solutions - x, axis=1))]

    return Problem(F, Box(0, np.inf), np.ones(4), nearest)


def braess() -> Problem:
    """The traffic equilibrium of Braess's paradox: six units of flow on three paths."""

    def F(h: Vector) -> Vector:
        return np.array(
            [
                11 * h[0] + 10 * h[2] + 50,
                11 * h[1] + 10 * h[2] + 50,
                10 * h[0] + 10 * h[1] + 21 * h[2] + 10,
            ]
        )

    return Problem(F, Simplex(6), (6, 0, 0), (2, 2, 2))


def matrix_game(n: int = 50) -> Problem:
    """The zero-sum game min_x max_y xᵀAy on two simplices, with A_ij = (i + j − 1)/(2n − 1).

    A grows along rows and columns, so the first row and the last column dominate.
    """
    n = count("n", n, least=1, most=10_000)
    index = np.arange(1.0, n + 1)
    A = (index[:, None] + index - 1) / (2 * n - 1)

    def F(z: Vector) -> Vector:
        return np.concatenate((A @ z[n:], -(z[:n] @ A)))

    solution = np.zeros(2 * n)
    solution[[0, -1]] = 1
    return Problem(F, Product([(Simplex(), n)] * 2), np.full(2 * n, 1 / n), solution)


def forsaken() -> Problem:
    """A weak Minty problem whose limit cycle traps many methods. As in Böhm's (2023) code."""

    def psi(t: float) -> float:
        return t / 2 - 2 * t**3 + t**5

    def F(u: Vector) -> Vector:
        return np.array([psi(u[0]) + u[1] - 0.45, psi(u[1]) - u[0]])

    return Problem(F, Box(-10, 10), (0.5, 0.5), (0.07802666873846008, 0.41193385136581984))
