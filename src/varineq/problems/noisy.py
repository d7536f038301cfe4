"""Two stochastic problems, for our study of clipped step sizes under noise.

In a stochastic problem the method gets only *samples*: F(u) plus random noise with the mean 0.
`@formula` lets compiled code call a function, and `InPlace` makes an operator of one that writes
F(u) into `out`.
"""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from varineq.problems.powers import paper, signed_power
from varineq.solver.arguments import choice, number
from varineq.solver.constants import Constants
from varineq.solver.problem import InPlace, Problem
from varineq.solver.vectors import Vector, formula

NOISES = ("gaussian", "student", "pareto")
GAUSSIAN, STUDENT, PARETO = range(3)  # their indices, since compiled code is slow with strings
PARETO_MEAN, PARETO_VARIANCE = 1.5, 0.75  # of Pareto's distribution with the shape 3


def _noise(rng: Any, kind: int) -> float:
    """Draw a number from one of the NOISES, scaled to the mean 0 and the variance 1."""
    if kind == PARETO:
        draw = (1 - rng.random()) ** (-1 / 3)  # inverts the distribution function 1 − t^(−3)
        return (draw - PARETO_MEAN) / math.sqrt(PARETO_VARIANCE)
    z = rng.standard_normal()
    if kind == GAUSSIAN:
        return z
    # Student's t with 3 degrees of freedom, divided by its standard deviation √3.
    a, b, c = rng.standard_normal(), rng.standard_normal(), rng.standard_normal()
    return z / math.sqrt(a * a + b * b + c * c)


def _sample_noisy(u: Vector, rng: Any, p: float, kind: int, sigma: float) -> Vector:
    """The paper's operator at u, plus noise."""
    first, second = sigma * _noise(rng, kind), sigma * _noise(rng, kind)
    return np.array((signed_power(u[0], p) + u[1] + first, signed_power(u[1], p) - u[0] + second))


def noisy(
    p: float, alpha: float | str = "tight", noise: str = "gaussian", sigma: float = 1.0
) -> Problem:
    """The paper's operator, with independent noise of standard deviation `sigma` in each entry.

    `student` (3 degrees of freedom) and `pareto` (shape 3) have heavy tails, with no third moment.
    Only `pareto` is skewed. Clipping moves the limit of the iterates only if the noise is skewed.
    p is the operator's exponent, and alpha="tight" is the smallest α that is valid for it.
    """
    noise_free = paper(p, alpha)
    kind = NOISES.index(choice("noise", noise, NOISES))
    sample = partial(_sample_noisy, p=float(p), kind=kind, sigma=number("sigma", sigma, least=0))
    return replace(noise_free, sample=sample)


@formula
def _identity(u: Vector, out: Vector, data: Vector) -> None:
    out[0] = u[0]


def _sample_skewed(u: Vector, rng: Any) -> Vector:
    return np.array((u[0] + (-1.0 if rng.random() < 0.9 else 9.0),))


def skewed() -> Problem:
    """F(x) = x in one dimension, with the noise −1 nine times in ten and +9 otherwise.

    It shows that clipping can bias the result. The solution is 0, but the policy `clipped` cuts the
    rare large sample down to 1. So the method `projection` ends where the clipped samples have the
    mean 0, which is where 0.9·(x − 1) + 0.1·1 = 0, at x = 8/9.
    """
    mean = InPlace(_identity, np.zeros(1), size=1)
    constants = Constants(alpha=1, L0=1, L1=0, mu=1, p=2)
    return Problem(mean, start=(10,), solution=(0,), constants=constants, sample=_sample_skewed)
