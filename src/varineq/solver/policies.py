"""The built-in policies, which choose the step size γ_k in each iteration of a method.

Each policy is written as a *builder*, a function that gets two functions for the problem at hand:
F(s, u, out) sets out = F(u), and descend(s, u, γ, g, out) sets out = P(u − γ·g), where P projects
onto the set. The builder returns step_size(s), which computes γ_k from the run's state `s`. These
fields of the state are set when it is called:

    s.x       the iterate x_k. Except for Popov's method, s.Fx is F(x_k)
    s.y       the previous trial point y_{k−1}, if there is one, and then s.Fy is F(y_{k−1})
    s.n       n = ‖F(x_k)‖. For Popov's method, n = ‖F(y_{k−1})‖, where y is the trial point
    s.d       d = ‖x_k − y_{k−1}‖, for Popov's method only
    s.gamma   the previous step size, γ_{k−1}
    s.alpha   α, and likewise the other constants of F, such as s.L0 and s.mu, if they are known

The vector `s.work` is scratch space. A policy that remembers values between iterations declares
more fields in the table `POLICIES`, at the end. The formulas that the paper's theorems are about
are in `step_sizes.py`, because the checks of the theorems share them. `@formula` lets compiled code
call a function. "Theorem", "Lemma" and "Section" refer to the paper.
"""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from varineq.solver import compat, step_sizes
from varineq.solver.methods import BUILT_IN_METHODS, METHODS, PHI, Descend, Operator, like_chain
from varineq.solver.scalars import everywhere
from varineq.solver.state import State
from varineq.solver.vectors import TINY, copy, distance, formula, norm, power

StepSizeFunction = Callable[[State], float]
Builder = Callable[[Operator, Descend], StepSizeFunction]

SHRINK, GROW = 0.7, 1.1  # a line search's factors on β, chosen by `benchmarks/defaults.py`
MAX_BETA = 1e300  # where F is constant, a line search's β would grow until it overflowed
PROBE_DISTANCE = 1e-3  # `golden` finds its first step size from a point this far from x_0
GOLDEN_MARGIN = 0.99  # keeps the step size of `golden` strictly below 1/(the local slope of F)
MAX_GRAAL_STEP_SIZE = 1e6  # as in Malitsky's experiments


@formula
def beta(s: State) -> float:
    """The factor β_k = a/(b + k), or the constant a if b is 0. The setting `beta` gives a and b."""
    return step_sizes.beta(s.a, s.b, s.k)


def clipped(F: Operator, descend: Descend) -> StepSizeFunction:
    """γ = β·min{1, 1/n}. Theorems 4.1 and 7.1."""

    def step_size(s: State) -> float:
        return step_sizes.clipped(beta(s), s.n)

    return step_size


def clipped_popov(F: Operator, descend: Descend) -> StepSizeFunction:
    """γ = β·min{1, 1/n, (d + 1)^(−α/(1−α))}. Section 8.

    `s.exponent` is α/(1−α). If α is 1 or unknown it is 0, which removes the last term.
    """

    def step_size(s: State) -> float:
        return step_sizes.clipped_popov(beta(s), s.n, s.d, s.exponent)

    return step_size


@formula
def _clip(s: State, n: float) -> float:
    """β·min{1, 1/n}. Unlike `step_sizes.clipped`, it is NaN if n is NaN, which ends the run."""
    return beta(s) / (1.0 if n <= 1.0 else n)


def clipped_independent(F: Operator, descend: Descend) -> StepSizeFunction:
    """Like `clipped`, for a stochastic problem: n is the norm of a second sample of F(x_k).

    If one sample gave both the direction and n, large samples would get too little weight, and the
    iterates could converge to a wrong point. Vankov, Nedić and Sankar, arXiv 2410.12334.
    """

    def step_size(s: State) -> float:
        F(s, s.x, s.work)
        return _clip(s, norm(s.work))

    return step_size


def clipped_independent_popov(F: Operator, descend: Descend) -> StepSizeFunction:
    """Like `clipped_popov`, but n is the norm of a second sample of F(y_{k−1})."""

    def step_size(s: State) -> float:
        F(s, s.y, s.work)
        n, distance_term = norm(s.work), power(s.d + 1, s.exponent)
        return _clip(s, distance_term if n <= distance_term else n)  # their maximum, or NaN

    return step_size


def normalized(F: Operator, descend: Descend) -> StepSizeFunction:
    """γ = β/n. Section 4."""

    def step_size(s: State) -> float:
        return step_sizes.normalized(beta(s), s.n)

    return step_size


@formula
def _cached_inverse(s: State, t: float) -> float:
    """Return 1/t, which is cached in the state for as long as t stays the same.

    This is only for speed. t is 1/γ and rarely changes, so the processor's branch prediction starts
    the next step with the cached value while it is still computing t.
    """
    # t is an array when the theorem checks call this for many runs at once, hence `everywhere`.
    if not everywhere(t == s.t_old):
        s.t_old, s.one_over_t = t, 1 / t
    return s.one_over_t


def theory_korpelevich(F: Operator, descend: Descend) -> StepSizeFunction:
    """The step size of Theorem 5.2, from the problem's constants."""

    def step_size(s: State) -> float:
        return _cached_inverse(s, step_sizes.theory_korpelevich_divisor(s, s.n))

    return step_size


def theory_popov(F: Operator, descend: Descend) -> StepSizeFunction:
    """The step size of Theorem 6.2, from the problem's constants."""

    def step_size(s: State) -> float:
        return step_sizes.theory_popov(s, s.n, s.d)

    return step_size


def improved_korpelevich(F: Operator, descend: Descend) -> StepSizeFunction:
    """A larger step size than that of Theorem 5.2, with the same guarantee of descent."""

    def step_size(s: State) -> float:
        return step_sizes.improved_korpelevich(s, s.n)

    return step_size


def improved_popov(F: Operator, descend: Descend) -> StepSizeFunction:
    """A step size that is usually larger than that of Theorem 6.2, with the same guarantee."""

    def step_size(s: State) -> float:
        return step_sizes.improved_popov(s, s.n, s.d)

    return step_size


def constant(F: Operator, descend: Descend) -> StepSizeFunction:
    """γ is the number that the user gave as `step`."""

    def step_size(s: State) -> float:
        return s.step

    return step_size


@formula
def _inverse_slope(x_change: float, F_change: float, fallback: float) -> float:
    """Return ‖u − v‖/‖F(u) − F(v)‖ from these two distances, or `fallback` if it is degenerate."""
    return x_change / F_change if x_change > 0 and 0 < F_change < math.inf else fallback


def golden(F: Operator, descend: Descend) -> StepSizeFunction:
    """γ_0 = r,  γ_{k+1} = min{γ_k, 0.99·‖y_k − x_k‖/‖F(y_k) − F(x_k)‖}. After Böhm (2023).

    r is the user's `first_step`. Without one, r is the same quotient between x_0 and a probe point
    that lies 10⁻³ along −F(x_0), or 1 if that is undefined. The policy is named after the golden
    ratio algorithm, whose own formula is `golden_graal`.
    """

    def step_size(s: State) -> float:
        if s.k == 0 and s.first_step:
            gamma = s.first_step
        elif s.k == 0:
            descend(s, s.x, PROBE_DISTANCE / s.n if s.n else 0.0, s.Fx, s.y)
            F(s, s.y, s.Fy)
            gamma = _inverse_slope(distance(s.y, s.x), distance(s.Fy, s.Fx), 1.0)
        else:
            r = _inverse_slope(distance(s.y, s.x_old), distance(s.Fy, s.Fx_old), math.inf)
            gamma = min(s.gamma, GOLDEN_MARGIN * r)
        copy(s.x_old, s.x)  # keep x_k and F(x_k) for the next iteration
        copy(s.Fx_old, s.Fx)
        return gamma

    return step_size


def golden_graal(F: Operator, descend: Descend) -> StepSizeFunction:
    """The step size of Malitsky (2020), from γ_0 = φr/2 and θ_0 = 1, with r as in `golden`.

    γ_{k+1} = min{(1/φ + 1/φ²)γ_k, φθ_k/(4γ_k)·‖x_{k+1} − x_k‖²/‖F(x_{k+1}) − F(x_k)‖², 10⁶}
    θ_{k+1} = φγ_{k+1}/γ_k

    φ is PHI, the parameter of the method `graal`.
    """

    def step_size(s: State) -> float:
        if s.k == 0 and s.first_step:
            gamma = PHI / 2 * s.first_step
        elif s.k == 0:  # the probe point takes the place of the previous iterate
            descend(s, s.x, PROBE_DISTANCE / s.n if s.n else 0.0, s.Fx, s.x_old)
            F(s, s.x_old, s.Fx_old)
            gamma = PHI / 2 * _inverse_slope(distance(s.x, s.x_old), distance(s.Fx, s.Fx_old), 1.0)
        else:
            r = _inverse_slope(distance(s.x, s.x_old), distance(s.Fx, s.Fx_old), math.inf)
            growth_limit = (1 / PHI + 1 / PHI**2) * s.gamma
            slope_limit = PHI * s.theta / 4 * (r / s.gamma) * r  # r² alone could underflow
            gamma = min(growth_limit, slope_limit, MAX_GRAAL_STEP_SIZE)
            s.theta = PHI * gamma / s.gamma
        copy(s.x_old, s.x)
        copy(s.Fx_old, s.Fx)
        return gamma

    return step_size


def _line_search(F: Operator, descend: Descend, limit: float) -> StepSizeFunction:
    """γ = β·min{1, 1/n}, with β shrunk until γ‖F(x) − F(y)‖ ≤ limit·‖x − y‖.

    Here y = P(x − γF(x)) is the trial point. β is the field `s.beta`, and not the schedule
    `beta(s)`. It carries over to the next iteration, a little larger, so that γ can grow again.
    """

    def step_size(s: State) -> float:
        while True:
            gamma = s.beta / max(1.0, s.n)
            descend(s, s.x, gamma, s.Fx, s.y)
            F(s, s.y, s.Fy)
            if gamma * distance(s.Fx, s.Fy) <= limit * distance(s.x, s.y) or gamma < TINY:
                break
            s.beta *= SHRINK  # this also happens if F(y) is inf or NaN
        s.beta = min(GROW * s.beta, MAX_BETA)
        s.tried = True  # tells the method that y and F(y) are computed already
        return gamma

    return step_size


def backtracking(F: Operator, descend: Descend) -> StepSizeFunction:
    """A line search for Korpelevich's method, with the test γ‖F(x) − F(y)‖ ≤ ‖x − y‖/√2.

    That test is what Lemma 5.1 needs for descent. The paper names such a search as future work.
    """
    return _line_search(F, descend, limit=step_sizes.THETA)  # 1/√2


def linesearch(F: Operator, descend: Descend) -> StepSizeFunction:
    """The same line search for the method `eg_plus`, with 0.9 in place of 1/√2.

    That method is Korpelevich's with a second move half as long. It descends for any `limit` below
    1. We take 0.9, because with short steps its iterates can circle for ever on a problem that is
    not monotone.
    """
    return _line_search(F, descend, limit=0.9)


class Policy(NamedTuple):
    """An entry of the table `POLICIES`. docs/extending.md has examples."""

    # The builder for each method that the policy can be used with. Plugins rely on the field's
    # name, which has nothing to do with Snakemake's rules.
    rules: dict[str, Builder]
    # The setting that it reads, "beta", "step" or "first_step", of which only "step" must be given.
    # Or "constants", if it needs the problem's constants.
    takes: str | None = None
    # Its own fields of the state, each with an initial value: a number, or for a vector "x0" (a
    # copy of the start) or "zeros".
    keeps: Mapping[str, float | str] = {}
    options: Mapping[str, float] = {}  # numbers that the user may set, with their defaults


# If a user names a policy but no method, the policy's first method is used.
POLICIES = {
    "clipped": Policy(
        {"korpelevich": clipped, "projection": clipped, "popov": clipped_popov, "eg_plus": clipped},
        takes="beta",
    ),
    "normalized": Policy({"projection": normalized}, takes="beta"),
    "theory": Policy(
        {"korpelevich": theory_korpelevich, "popov": theory_popov},
        takes="constants",
        keeps={"t_old": 0.0, "one_over_t": 0.0},
    ),
    # For every method, with korpelevich first.
    "constant": Policy(dict.fromkeys(["korpelevich", *METHODS], constant), takes="step"),
    "golden": Policy(
        {"graal": golden_graal, "korpelevich": golden, "eg_plus": golden},
        takes="first_step",
        keeps={"x_old": "x0", "Fx_old": "x0", "theta": 1.0},  # both vectors are set before use
    ),
    "backtracking": Policy({"korpelevich": backtracking}, keeps={"beta": 1.0}),
    "linesearch": Policy({"eg_plus": linesearch}, keeps={"beta": 1.0}),
    "clipped_independent": Policy(
        {
            "korpelevich": clipped_independent,
            "projection": clipped_independent,
            "popov": clipped_independent_popov,
        },
        takes="beta",
    ),
    "improved": Policy(
        {"korpelevich": improved_korpelevich, "popov": improved_popov}, takes="constants"
    ),
}
# A copy of the builders, since plugins add to POLICIES.
BUILT_IN_POLICIES = {name: dict(policy.rules) for name, policy in POLICIES.items()}
# These policies take the constants but not K0, K1 and K2, so they work where those overflow.
POLICIES_WITHOUT_K = {"improved"}


def builders_by_method(policy: str) -> dict[str, Builder]:
    """Return the policy's builder for each method that it can be used with.

    These are the methods that it names, and those that declare themselves `like` one of them.
    """
    named = POLICIES[policy].rules
    builders = dict(named)
    for method in METHODS:
        if nearest := next((name for name in like_chain(method) if name in named), None):
            builders[method] = named[nearest]
    return builders


def is_built_in(method: str, policy: str) -> bool:
    """Tell whether this method and this policy for it are both varineq's, and not a plugin's."""
    builder = BUILT_IN_POLICIES.get(policy, {}).get(method)
    if builder is None or builder is not POLICIES[policy].rules.get(method):
        return False
    return METHODS[method] == BUILT_IN_METHODS.get(method)


compat.add_old_names(globals())  # aliases for the names that earlier releases had here
