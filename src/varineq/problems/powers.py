"""The paper's operator, and three relatives that reach cases of the theorems which it does not.

`gradient` attains the slow rate, `pushed` has active constraints, and `plateau` has many solutions.
All are built on s(t) = sign(t)|t|^(p−1), and the paper's constants are valid for all:
docs/checks.md derives that.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from varineq.solver.arguments import number
from varineq.solver.constants import Constants
from varineq.solver.problem import InPlace, Problem
from varineq.solver.sets import Box
from varineq.solver.vectors import Vector, formula, power


def tight_alpha(p: float) -> float:
    """The smallest α at which the paper's operator is α-symmetric; 1 for the linear case."""
    return (p - 2) / (p - 1) if p > 2 else 1.0


def paper_constants(p: float, alpha: float | str = "tight") -> Constants:
    """Proposition 2.5. A larger α is valid with L0 + L1 for L0, as t^α ≤ 1 + t^α′ for α′ ≥ α."""
    p = number("p", p, least=2)
    tight, mu = tight_alpha(p), 2 ** (1 - p)
    if not mu:
        raise ValueError(f"p = {p:g} is too large: μ = 2^(1−p) underflows above p = 1075")
    if isinstance(alpha, str):
        if alpha.strip().lower() != "tight":
            raise ValueError(f"alpha must be a number or 'tight', not {alpha!r}")
        alpha = tight
    alpha = number("alpha", alpha)
    if abs(alpha - tight) <= 1e-9:
        alpha = tight
    if p == 2:
        return Constants(alpha, math.sqrt(2), 0.0, mu, p)
    if alpha < tight:
        raise ValueError(
            f"alpha = {alpha} is too small at p = {p:.12g}: the smallest valid one is "
            f"(p−2)/(p−1) = {tight:.10g}, which you can write as 'tight'"
        )
    L0 = 1 + (p - 1) * math.sqrt(2) * 4 ** (1 / (p - 1))
    L1 = 2 * (p - 1) * 2 ** (1 / (2 * (p - 1)))
    return Constants(alpha, L0 if alpha == tight else L0 + L1, L1, mu, p)


@formula
def s(t: float, p: float) -> float:
    size = power(abs(t), p - 1)
    return -size if t < 0 else size


@formula
def _paper(u: Vector, out: Vector, data: Vector) -> None:
    p = data[0]
    out[0] = s(u[0], p) + u[1]
    out[1] = s(u[1], p) - u[0]


@formula
def _separable(u: Vector, out: Vector, data: Vector) -> None:
    p, flat, push = data[0], data[1], data[2]
    for i in range(2):
        out[i] = s(u[i] - min(max(u[i], -flat), flat), p) + push


def _problem(
    write: Callable[..., None], p: float, alpha: float | str, *more: float, **known: Any
) -> Problem:
    constants = paper_constants(p, alpha)
    operator = InPlace(write, np.array([constants.p, *more]), size=2)
    return Problem(operator, start=(10, 10), constants=constants, **{"solution": (0, 0), **known})


def paper(p: float, alpha: float | str = "tight") -> Problem:
    """F(u) = (s(u₁) + u₂, s(u₂) − u₁) on the plane, for p ≥ 2. The solution is 0."""
    return _problem(_paper, p, alpha)


def gradient(p: float, alpha: float | str = "tight") -> Problem:
    """F(u) = (s(u₁), s(u₂)): no rotation, so the rate k^(−2/(p−2)) is attained."""
    return _problem(_separable, p, alpha, 0, 0)


def pushed(p: float, alpha: float | str = "tight") -> Problem:
    """F(u) = (s(u₁) + 100, s(u₂) + 100) on u ≥ 0: both bounds are active at the solution 0."""
    return _problem(_separable, p, alpha, 0, 100, constraint=Box(0, np.inf))


def _on_the_plateau(u: Vector) -> Vector:
    return np.clip(u, -1, 1)


def plateau(p: float, alpha: float | str = "tight") -> Problem:
    """F(u) = s(u − clip(u, −1, 1)) by components: the whole square [−1, 1]² solves it."""
    return _problem(_separable, p, alpha, 1, 0, solution=_on_the_plateau)
