"""The operator of the paper's experiments, and three variants of it for testing the theorems.

All four have two unknowns, and are built on the signed power s(t) = sign(t)·|t|^(p−1). The variants
cover cases that the paper's operator does not: `gradient` converges as slowly as the theorems
allow, `pushed` has active constraints, and `plateau` has many solutions. The paper's constants are
valid for all four, as docs/checks.md derives.

Each takes the exponent p and the smoothness α (see `solver/constants.py`). α does not change the
operator, but only its constants. The value "tight" stands for the smallest valid α.

Each operator writes F(u) into `out`, and reads its parameters from the vector `data`. `InPlace`
wraps such a function for the solver, and `@formula` lets compiled code call it.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from varineq.solver import compat
from varineq.solver.arguments import number
from varineq.solver.constants import Constants
from varineq.solver.problem import InPlace, Problem
from varineq.solver.sets import Box
from varineq.solver.vectors import Vector, formula, power

ALPHA_TOLERANCE = 1e-9  # an α this close to the tight one is taken to mean that one


def tight_alpha(p: float) -> float:
    """Return the smallest valid α. At p = 2 the operator is linear and any α is valid, so use 1."""
    return (p - 2) / (p - 1) if p > 2 else 1.0


def paper_constants(p: float, alpha: float | str = "tight") -> Constants:
    """Return the constants of the paper's operator, from its Proposition 2.5.

    That gives them for the tight α. Any larger α′ is valid with L0 + L1 in place of L0, because
    t^α ≤ 1 + t^α′ for every t ≥ 0.
    """
    p = number("p", p, least=2)
    tight, mu = tight_alpha(p), 2 ** (1 - p)
    if not mu:
        raise ValueError(f"p = {p:g} is too large: μ = 2^(1−p) underflows above p = 1075")
    if isinstance(alpha, str):
        if alpha.strip().lower() != "tight":
            raise ValueError(f"alpha must be a number or 'tight', not {alpha!r}")
        alpha = tight
    alpha = number("alpha", alpha)
    if abs(alpha - tight) <= ALPHA_TOLERANCE:
        alpha = tight
    if p == 2:
        return Constants(alpha, L0=math.sqrt(2), L1=0.0, mu=mu, p=p)
    if alpha < tight:
        raise ValueError(
            f"alpha = {alpha} is too small at p = {p:.12g}: the smallest valid one is "
            f"(p−2)/(p−1) = {tight:.10g}, which you can write as 'tight'"
        )
    L0 = 1 + (p - 1) * math.sqrt(2) * 4 ** (1 / (p - 1))
    L1 = 2 * (p - 1) * 2 ** (1 / (2 * (p - 1)))
    return Constants(alpha, L0 if alpha == tight else L0 + L1, L1, mu, p)


@formula
def signed_power(t: float, p: float) -> float:
    """s(t) = sign(t)·|t|^(p−1)"""
    magnitude = power(abs(t), p - 1)
    return -magnitude if t < 0 else magnitude


@formula
def _paper(u: Vector, out: Vector, data: Vector) -> None:
    p = data[0]
    out[0] = signed_power(u[0], p) + u[1]
    out[1] = signed_power(u[1], p) - u[0]


@formula
def _separable(u: Vector, out: Vector, data: Vector) -> None:
    """F_i(u) = s(u_i − clip(u_i, −half_width, half_width)) + push, for all three variants."""
    p, half_width, push = data[0], data[1], data[2]
    for i in range(2):
        clipped = min(max(u[i], -half_width), half_width)
        out[i] = signed_power(u[i] - clipped, p) + push


def _problem(
    write: Callable[..., None],
    p: float,
    alpha: float | str,
    other_data: tuple[float, ...] = (),
    constraint: Box | None = None,
    solution: Any = (0, 0),
) -> Problem:
    """Make a problem from `_paper` or `_separable`, whose `data` is p followed by `other_data`."""
    constants = paper_constants(p, alpha)
    operator = InPlace(write, np.array([constants.p, *other_data]), size=2)
    return Problem(operator, constraint, start=(10, 10), solution=solution, constants=constants)


def paper(p: float, alpha: float | str = "tight") -> Problem:
    """F(u) = (s(u₁) + u₂, s(u₂) − u₁) on the plane, for p ≥ 2. The solution is 0."""
    return _problem(_paper, p, alpha)


def gradient(p: float, alpha: float | str = "tight") -> Problem:
    """F(u) = (s(u₁), s(u₂)), which is the paper's operator without its rotation (u₂, −u₁).

    The squared distance to the solution falls only like k^(−2/(p−2)) in k iterations.
    """
    half_width, push = 0, 0
    return _problem(_separable, p, alpha, (half_width, push))


def pushed(p: float, alpha: float | str = "tight") -> Problem:
    """F(u) = (s(u₁) + 100, s(u₂) + 100) on u ≥ 0: both bounds are active at the solution 0."""
    half_width, push = 0, 100
    return _problem(_separable, p, alpha, (half_width, push), constraint=Box(0, np.inf))


def _nearest_on_plateau(u: Vector) -> Vector:
    return np.clip(u, -1, 1)


def plateau(p: float, alpha: float | str = "tight") -> Problem:
    """F(u) = s(u − clip(u, −1, 1)), entry by entry. Every point of [−1, 1]² is a solution."""
    half_width, push = 1, 0
    return _problem(_separable, p, alpha, (half_width, push), solution=_nearest_on_plateau)


compat.add_old_names(globals())  # aliases for the names that earlier releases had here
