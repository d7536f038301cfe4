"""The constants of the paper's theorems: its bounds on ‖F‖, and its floors γ̲ on the step."""

import functools
from collections.abc import Callable
from math import e, sqrt
from typing import Any

import numpy as np

from varineq.solver import step_sizes
from varineq.theorems.runs.arithmetic import Array, exp, largest, smallest
from varineq.theorems.runs.iteration_window import IterationWindow
from varineq.theorems.runs.vectorized_problem import VectorizedProblem


def floor(function: Callable[..., Array]) -> Callable[..., Array]:
    """Mark a function as a floor, so that it is multiplied by the factor that measures slack.

    Where an overflow has made a floor 0, every step would pass. It becomes NaN there, and then the
    check does not count.
    """

    @functools.wraps(function)
    def strengthened(w: IterationWindow, *arguments: Any) -> Array:
        value = function(w, *arguments)
        return w.c.factor * np.where(value > 0, value, np.nan)[()]

    return strengthened


def C1(c: VectorizedProblem, radius: Array, F_star: Array) -> Array:
    """The bound on ‖F‖ within `radius` of a solution at which ‖F‖ is `F_star`.

    The paper calls it C₁ for α < 1, and C̄₁ for α = 1.
    """
    return radius * c.slope(F_star, radius) + F_star


@floor
def clipped_floor(w: IterationWindow, radius: Array, F_star: Array) -> Array:
    """β·min{1, 1/C₁, 1/C̄₁}, of Theorems 4.1 and 7.1. At α = 1 there is no C₁."""
    c = w.c
    C1_bar = radius * (c.L0 + c.L1 * F_star) * exp(c.L1 * radius) + F_star
    return w.beta / largest(1, C1(c, radius, F_star), C1_bar)


def small_enough(c: VectorizedProblem, beta: Array) -> Array:
    """Whether β meets the conditions of Theorem 7.1."""
    small = ((c.L0 + c.L1) * beta * exp(c.L1 * beta) < 1) & (beta <= 1 / (4 * c.mu))
    return small & (beta * (c.K0 + c.K1 + c.K2) < 1) if c.has_K else small


def C2(w: IterationWindow, power: int) -> Array:
    """C₂ of Theorem 7.1, with a power on its L₀, L₁ term. At α = 1 it is that term alone."""
    c = w.c
    term = ((c.L0 + c.L1) * exp(c.L1 * w.beta)) ** power
    return largest(term, (c.K0 + c.K1 + c.K2) ** 2) if c.has_K else term


@floor
def korpelevich_floor(w: IterationWindow, form: str = "printed") -> Array:
    """γ̲ of Theorem 5.2. The three forms differ at α = 1 only.

    The form `appendix` has the further term 1/C̄₁. The form `rate` is for the corrected Theorem
    5.3 (b), which needs 4μγ̲·‖x_k − y_k‖^(p−2) ≤ 1. The proof takes ‖x_k − y_k‖ ≤ 1, but the step
    for α = 1 gives only ρ = min{1/(2√2·e·L₁), √2·D₀}, so this form has the term 1/(4μρ^(p−2)).
    """
    c = w.c
    C = C1(c, w.D0, w.F_star(0))
    if c.has_K:
        return 1 / largest(4 * c.mu, C, 3 * sqrt(2) * largest(c.K0, c.K1 * C**c.alpha, c.K2))
    terms = [4 * c.mu, 2 * sqrt(2) * e * largest(c.L0, c.L1 * C)]
    if form == "appendix":
        terms.append(C)
    if form == "rate":
        rho = sqrt(2) * w.D0 / largest(1, 4 * e * c.L1 * w.D0)
        terms.append(4 * c.mu * rho ** (c.p - 2))
    return 1 / largest(*terms)


@floor
def popov_floor(w: IterationWindow, form: str) -> Array:
    """γ̲ of Theorem 6.2: `printed`, as in the `appendix`, or `corrected`.

    The first two have C₁ to the power α/2 for α. As printed, C₁'s K₂ term also has √2·R₁ once too
    often. At α = 1 the theorem writes C₁, which is undefined there, so all forms take C̄₁, and
    the appendix has 4 for 2√2.
    """
    c, radius, F_star = w.c, sqrt(2) * w.R1, w.F_star(1)
    C = C1(c, radius, F_star)
    if not c.has_K:
        growth = (c.L0 + c.L1 * C) * exp(c.L1 * radius + 1)
        return 1 / largest(4 * c.mu, C, (4 if form == "appendix" else 2 * sqrt(2)) * growth)
    if form == "printed":
        C = radius * (c.K0 + c.K1 * F_star**c.alpha + c.K2 * radius ** (1 / (1 - c.alpha))) + F_star
    power = c.alpha if form == "corrected" else c.alpha / 2
    K = largest(c.K0, c.K1 * C**power, c.K2 * (radius + 1) ** c.exponent)
    return 1 / largest(4 * c.mu, C, 6 * sqrt(2) * K)


@floor
def korpelevich_improved_floor(w: IterationWindow) -> Array:
    """Korpelevich's `improved` step at the largest ‖F‖ that descent allows."""
    return step_sizes.improved_korpelevich(w.c, C1(w.c, w.D0, w.F_star(0)))


@floor
def popov_improved_floor(w: IterationWindow) -> Array:
    """Popov's `improved` step at the largest ‖F‖ and the largest lag that descent allows."""
    return step_sizes.improved_popov(w.c, C1(w.c, sqrt(2) * w.R1, w.F_star(1)), w.R1)


@floor
def shortest_step(w: IterationWindow) -> Array:
    """The least of γ_1, …, γ_k: the best lower bound on Popov's steps that there is."""
    return 1 / w.running("1/γ", np.maximum, np.where(w.k >= 1, 1 / w.gamma, 1e-300))


def C4(w: IterationWindow, floor: Array) -> Array:
    """C of Theorem 6.3, which its proof calls C₄."""
    c = w.c
    return smallest((2 * w.R1**2) ** (-(c.p - 2) / 2) / 2, 2 ** (2 - c.p) * c.mu * floor)


def tight_decrease(c: VectorizedProblem, floor: Array, D0: Array) -> Array:
    """The constant a in D_{k+1}² ≤ D_k² − a·D_k^p, which descent gives while D_k ≤ D₀.

    With t = ‖x_k − y_k‖, the decrease is at least t^p/(2·D₀^(p−2)) + 2μγ̲·(D_k − t)^p. Its minimum
    over t is a·D_k^p.
    """
    ratio = (4 * c.mu * floor * D0 ** (c.p - 2)) ** (1 / (c.p - 1))
    return 2 * c.mu * floor / (1 + ratio) ** (c.p - 1)
