"""The constants that appear in the paper's theorems, chiefly the floors γ̲ on the step size.

A step size shrinks as ‖F‖ grows. The theorems show that the iterates stay within some radius of a
solution. That bounds ‖F‖ by a constant C₁, and so bounds the step size from below by a floor γ̲.
The rates of convergence are stated in terms of that floor.

The formulas in this folder call these functions. `w` is an `IterationWindow` with the iterations
of a run, and `c` is the problem with its constants. The paper's min{1/a, 1/b} is written as
1/max{a, b}.

    c.has_K       whether α < 1, so that the constants K₀, K₁ and K₂ of Proposition 2.2 exist
    c.exponent    α/(1−α)
    w.D0          D₀ = dist(x₀, U*), the distance of the start from the solutions
    w.R1          R₁ of Popov's theorems, where R₁² = dist(x₁, U*)² + ‖x₁ − y₀‖²
    w.F_star(k)   ‖F‖ at the solution nearest to x_k
"""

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
    """Multiply the decorated floor by `c.factor`, which is 1 unless a slack is being measured.

    An overflow can make a floor 0, and then every step size would pass the check. So such a floor
    becomes NaN, and a check with a NaN is skipped.
    """

    @functools.wraps(function)
    def strengthened(w: IterationWindow, *arguments: Any) -> Array:
        value = function(w, *arguments)
        return w.c.factor * np.where(value > 0, value, np.nan)[()]  # [()] unwraps a 0-d array

    return strengthened


def C1(c: VectorizedProblem, radius: Array, F_star: Array) -> Array:
    """The bound on ‖F‖ within `radius` of a solution at which ‖F‖ is `F_star`.

    The paper calls it C₁ for α < 1, and C̄₁ for α = 1. `c.slope` is Proposition 2.2's bound on the
    slope of F.
    """
    return radius * c.slope(F_star, radius) + F_star


@floor
def clipped_floor(w: IterationWindow, radius: Array, F_star: Array) -> Array:
    """β·min{1, 1/C₁, 1/C̄₁}, the floor of Theorems 4.1 and 7.1. At α = 1 there is only C̄₁."""
    c = w.c
    C1_bar = radius * (c.L0 + c.L1 * F_star) * exp(c.L1 * radius) + F_star
    return w.beta / largest(1, C1(c, radius, F_star), C1_bar)


def small_enough(c: VectorizedProblem, beta: Array) -> Array:
    """Whether β meets the conditions of Theorem 7.1."""
    small = ((c.L0 + c.L1) * beta * exp(c.L1 * beta) < 1) & (beta <= 1 / (4 * c.mu))
    return small & (beta * (c.K0 + c.K1 + c.K2) < 1) if c.has_K else small


def C2(w: IterationWindow, power: int) -> Array:
    """C₂ of Theorem 7.1. `power` is 1 as printed, and 2 in our correction.

    At α = 1 the K's are undefined, so we drop their term.
    """
    c = w.c
    term = ((c.L0 + c.L1) * exp(c.L1 * w.beta)) ** power
    return largest(term, (c.K0 + c.K1 + c.K2) ** 2) if c.has_K else term


@floor
def korpelevich_floor(w: IterationWindow, form: str = "printed") -> Array:
    """γ̲ of Theorem 5.2. There are three forms, which differ only at α = 1:

    printed    is as in the theorem.
    appendix   is as in the proof, whose minimum has the further term 1/C̄₁.
    rate       is `printed` with the further term 1/(4μρ^(p−2)). ρ = min{1/(2√2·e·L₁), √2·D₀}
               bounds ‖x_k − y_k‖. The corrected Theorem 5.3 (b) needs that term, so that
               4μγ̲·‖x_k − y_k‖^(p−2) ≤ 1. The paper's proof takes ρ = 1, which needs α < 1.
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
    """γ̲ of Theorem 6.2. There are three forms, which for α < 1 are:

    corrected   has the term K₁·C₁^α.
    appendix    is as in the proof, which has K₁·C₁^(α/2) instead.
    printed     has that too. Also, the K₂ term of its C₁ has one factor √2·R₁ too many.

    At α = 1 the theorem writes C₁, which is undefined there, so all forms take C̄₁. The only
    difference is then that the appendix has the factor 4 where the others have 2√2.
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
    """The floor of our policy `improved`: its step size at the largest ‖F‖ that a run can reach."""
    return step_sizes.improved_korpelevich(w.c, C1(w.c, w.D0, w.F_star(0)))


@floor
def popov_improved_floor(w: IterationWindow) -> Array:
    """The same for Popov's method. Its step size also depends on ‖x_k − y_{k−1}‖, which is ≤ R₁."""
    return step_sizes.improved_popov(w.c, C1(w.c, sqrt(2) * w.R1, w.F_star(1)), w.R1)


@floor
def smallest_step_size(w: IterationWindow) -> Array:
    """min{γ_1, …, γ_k}, which is the highest valid floor on Popov's step sizes."""
    # `w.running` accumulates a maximum along the run, but not a minimum. So we take the maximum of
    # 1/γ. At k = 0 a tiny value replaces 1/γ₀, so that γ₀ does not count.
    return 1 / w.running("1/γ", np.maximum, np.where(w.k >= 1, 1 / w.gamma, 1e-300))


def C4(w: IterationWindow, floor: Array) -> Array:
    """C of Theorem 6.3, which its proof calls C₄."""
    c = w.c
    return smallest((2 * w.R1**2) ** (-(c.p - 2) / 2) / 2, 2 ** (2 - c.p) * c.mu * floor)


def tight_decrease(c: VectorizedProblem, floor: Array, D0: Array) -> Array:
    """The constant a in D_{k+1}² ≤ D_k² − a·D_k^p, which gives our sharper Theorem 5.3 (b).

    Let t = ‖x_k − y_k‖. By Theorem 5.2 (a) and D_k ≤ D₀, the decrease of D_k² is at least
    t^p/(2·D₀^(p−2)) + 2μγ̲·(D_k − t)^p. The minimum of that over t is a·D_k^p.
    """
    ratio = (4 * c.mu * floor * D0 ** (c.p - 2)) ** (1 / (c.p - 1))
    return 2 * c.mu * floor / (1 + ratio) ** (c.p - 1)
