"""Stochastic problems: the method sees F plus noise with the mean 0."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from varineq.problems.powers import paper, s
from varineq.solver.arguments import choice, number
from varineq.solver.constants import Constants
from varineq.solver.problem import InPlace, Problem
from varineq.solver.vectors import Vector, formula

NOISES = ("gaussian", "student", "pareto")


def _noise(rng: Any, kind: int) -> float:
    """A draw with the mean 0 and the variance 1."""
    if kind == 2:
        return ((1 - rng.random()) ** (-1 / 3) - 1.5) / math.sqrt(0.75)
    z = rng.standard_normal()
    if kind == 0:
        return z
    a, b, c = rng.standard_normal(), rng.standard_normal(), rng.standard_normal()
    return z / math.sqrt(a * a + b * b + c * c)


def _noisy(u: Vector, rng: Any, p: float, kind: int, sigma: float) -> Vector:
    first, second = sigma * _noise(rng, kind), sigma * _noise(rng, kind)
    return np.array((s(u[0], p) + u[1] + first, s(u[1], p) - u[0] + second))


def noisy(
    p: float, alpha: float | str = "tight", noise: str = "gaussian", sigma: float = 1.0
) -> Problem:
    """The paper's operator, with independent noise of deviation `sigma` in each component.

    `student` (3 degrees of freedom) and `pareto` (shape 3) have heavy tails, with no third moment.
    Only `pareto` is skewed. Clipping moves the limit of the iterates only if the noise is skewed.
    """
    mean, kind = paper(p, alpha), NOISES.index(choice("noise", noise, NOISES))
    sample = partial(_noisy, p=float(p), kind=kind, sigma=number("sigma", sigma, least=0))
    return replace(mean, sample=sample)


@formula
def _identity(u: Vector, out: Vector, data: Vector) -> None:
    out[0] = u[0]


def _skewed(u: Vector, rng: Any) -> Vector:
    return np.array((u[0] + (-1.0 if rng.random() < 0.9 else 9.0),))


def skewed() -> Problem:
    """F(x) = x on the line, with the noise −1 nine times in ten and +9 otherwise.

    The solution is 0, but `projection`/`clipped` ends where 0.9(x − 1) + 0.1 = 0, at 8/9.
    """
    mean, constants = InPlace(_identity, np.zeros(1), size=1), Constants(1, 1, 0, 1, 2)
    return Problem(mean, start=(10,), solution=(0,), constants=constants, sample=_skewed)
