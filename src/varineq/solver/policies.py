"""The step policies. Each gives γ_k from the state, where `s.gamma` is still γ_{k−1}.

n = ‖F(x_k)‖, except for Popov, where n = ‖F(y_{k−1})‖ and d = ‖x_k − y_{k−1}‖. The formulas that
the theorems speak of are in `step_sizes.py`. What a policy carries from one iteration to the next
is declared in its `keeps`, in the table at the end.
"""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from varineq.solver import compat, step_sizes
from varineq.solver.methods import BUILT_IN_METHODS, METHODS, PHI, Descend, Operator, likenesses
from varineq.solver.scalars import everywhere
from varineq.solver.state import State
from varineq.solver.vectors import TINY, copy, distance, formula, norm, power

StepSizeFunction = Callable[[State], float]

SHRINK, GROW = 0.7, 1.1  # the factors of a search, chosen by `benchmarks/defaults.py`
LARGEST_BETA = 1e300  # where F is constant, a search's β would grow until it overflowed
PROBE = 1e-3  # how far from x_0 `golden` looks to find its first step
MARGIN = 0.99  # keeps a `golden` step strictly inside the stable range
LARGEST_GRAAL_STEP = 1e6  # as in Malitsky's experiments


@formula
def beta(s: State) -> float:
    """β_k = a/(b + k), or the constant a."""
    return step_sizes.beta(s.a, s.b, s.k)


def clipped(F: Operator, descend: Descend) -> StepSizeFunction:
    """γ = β·min{1, 1/n}. Theorems 4.1 and 7.1."""

    def rule(s: State) -> float:
        return step_sizes.clipped(beta(s), s.n)

    return rule


def clipped_popov(F: Operator, descend: Descend) -> StepSizeFunction:
    """γ = β·min{1, 1/n, (d + 1)^(−α/(1−α))}. Section 8; no last term if α is 1 or unknown."""

    def rule(s: State) -> float:
        return step_sizes.clipped_popov(beta(s), s.n, s.d, s.exponent)

    return rule


@formula
def _clip(s: State, n: float) -> float:
    """β·min{1, 1/n} for a sample's norm n. It passes on a NaN, which `max` would hide."""
    return beta(s) / (1.0 if n <= 1.0 else n)


def clipped_independent(F: Operator, descend: Descend) -> StepSizeFunction:
    """As `clipped`, with n from a second sample of F(x_k).

    A step that shrinks with its own sample's norm gives large samples too little weight, which
    moves the limit. Vankov, Nedić and Sankar, arXiv 2410.12334.
    """

    def rule(s: State) -> float:
        F(s, s.x, s.work)
        return _clip(s, norm(s.work))

    return rule


def clipped_independent_popov(F: Operator, descend: Descend) -> StepSizeFunction:
    """As `clipped_popov`, with n from a second sample of F(y_{k−1})."""

    def rule(s: State) -> float:
        F(s, s.y, s.work)
        n, far = norm(s.work), power(s.d + 1, s.exponent)
        return _clip(s, far if n <= far else n)

    return rule


def normalized(F: Operator, descend: Descend) -> StepSizeFunction:
    """γ = β/n. Section 4."""

    def rule(s: State) -> float:
        return step_sizes.normalized(beta(s), s.n)

    return rule


@formula
def _one_over(s: State, t: float) -> float:
    """1/t, remembered while t stays the same, as it does in most iterations.

    The processor predicts that t has not changed, and goes on with the remembered step while it
    is still computing t. Otherwise each iteration would have to wait for the norm and the division.
    """
    if not everywhere(t == s.t_old):
        s.t_old, s.one_over_t = t, 1 / t
    return s.one_over_t


def theory_korpelevich(F: Operator, descend: Descend) -> StepSizeFunction:
    """The steps of Theorem 5.2, from the problem's constants."""

    def rule(s: State) -> float:
        return _one_over(s, step_sizes.theory_korpelevich_divisor(s, s.n))

    return rule


def theory_popov(F: Operator, descend: Descend) -> StepSizeFunction:
    """The steps of Theorem 6.2, from the problem's constants."""

    def rule(s: State) -> float:
        return step_sizes.theory_popov(s, s.n, s.d)

    return rule


def improved_korpelevich(F: Operator, descend: Descend) -> StepSizeFunction:
    """Larger steps than those of Theorem 5.2, with the same guarantee of descent."""

    def rule(s: State) -> float:
        return step_sizes.improved_korpelevich(s, s.n)

    return rule


def improved_popov(F: Operator, descend: Descend) -> StepSizeFunction:
    """Steps that are mostly larger than those of Theorem 6.2, with the same guarantee."""

    def rule(s: State) -> float:
        return step_sizes.improved_popov(s, s.n, s.d)

    return rule


def constant(F: Operator, descend: Descend) -> StepSizeFunction:
    """γ = `step`."""

    def rule(s: State) -> float:
        return s.step

    return rule


@formula
def _quotient(moved: float, changed: float, otherwise: float) -> float:
    """‖u − v‖/‖F(u) − F(v)‖, one over the local Lipschitz constant, where that is defined."""
    return moved / changed if moved > 0 and 0 < changed < math.inf else otherwise


def golden(F: Operator, descend: Descend) -> StepSizeFunction:
    """γ_0 = r,  γ_{k+1} = min{γ_k, 0.99·‖y_k − x_k‖/‖F(y_k) − F(x_k)‖}. After Böhm (2023).

    r is `first_step` if that is given. Otherwise it is the same quotient between x_0 and a probe
    10⁻³ along −F(x_0), or 1 if that is undefined.
    """

    def rule(s: State) -> float:
        if s.k == 0 and s.first_step:
            gamma = s.first_step
        elif s.k == 0:
            descend(s, s.x, PROBE / s.n if s.n else 0.0, s.Fx, s.y)
            F(s, s.y, s.Fy)
            gamma = _quotient(distance(s.y, s.x), distance(s.Fy, s.Fx), 1.0)
        else:
            gamma = min(
                s.gamma,
                MARGIN * _quotient(distance(s.y, s.x_old), distance(s.Fy, s.Fx_old), math.inf),
            )
        copy(s.x_old, s.x)
        copy(s.Fx_old, s.Fx)
        return gamma

    return rule


def golden_graal(F: Operator, descend: Descend) -> StepSizeFunction:
    """Malitsky's (2020) adaptive rule, from γ_0 = φr/2 and θ_0 = 1, with r as in `golden`.

    γ_{k+1} = min{(1/φ + 1/φ²)γ_k, φθ_k/(4γ_k)·‖x_{k+1} − x_k‖²/‖F(x_{k+1}) − F(x_k)‖², 10⁶}
    θ_{k+1} = φγ_{k+1}/γ_k
    """

    def rule(s: State) -> float:
        if s.k == 0 and s.first_step:
            gamma = PHI / 2 * s.first_step
        elif s.k == 0:
            descend(s, s.x, PROBE / s.n if s.n else 0.0, s.Fx, s.x_old)
            F(s, s.x_old, s.Fx_old)
            gamma = PHI / 2 * _quotient(distance(s.x, s.x_old), distance(s.Fx, s.Fx_old), 1.0)
        else:
            r = _quotient(distance(s.x, s.x_old), distance(s.Fx, s.Fx_old), math.inf)
            local = PHI * s.theta / 4 * (r / s.gamma) * r  # r² alone can underflow
            gamma = min((1 / PHI + 1 / PHI**2) * s.gamma, local, LARGEST_GRAAL_STEP)
            s.theta = PHI * gamma / s.gamma
        copy(s.x_old, s.x)
        copy(s.Fx_old, s.Fx)
        return gamma

    return rule


def _search(F: Operator, descend: Descend, limit: float) -> StepSizeFunction:
    """γ = β·min{1, 1/n}, with β shrunk until γ‖F(x) − F(y)‖ ≤ limit·‖x − y‖.

    This β is the search's own field `s.beta`, and not the schedule `beta(s)`.
    """

    def rule(s: State) -> float:
        while True:
            gamma = s.beta / max(1.0, s.n)
            descend(s, s.x, gamma, s.Fx, s.y)
            F(s, s.y, s.Fy)
            if gamma * distance(s.Fx, s.Fy) <= limit * distance(s.x, s.y) or gamma < TINY:
                break
            s.beta *= SHRINK  # also where F(y) is not finite
        s.beta = min(GROW * s.beta, LARGEST_BETA)
        s.tried = True
        return gamma

    return rule


def backtracking(F: Operator, descend: Descend) -> StepSizeFunction:
    """γ = β·min{1, 1/n}, with β shrunk until γ‖F(x) − F(y)‖ ≤ ‖x − y‖/√2, then let grow.

    That test is what Lemma 5.1 needs for descent. The paper names this rule as future work.
    """
    return _search(F, descend, limit=step_sizes.THETA)


def linesearch(F: Operator, descend: Descend) -> StepSizeFunction:
    """As `backtracking`, with 0.9 for 1/√2.

    EG+ descends with any factor below 1, and needs long trial steps to leave a limit cycle.
    """
    return _search(F, descend, limit=0.9)


class Policy(NamedTuple):
    """An entry of the table `POLICIES`. docs/extending.md has examples."""

    rules: dict[
        str, Callable[[Operator, Descend], StepSizeFunction]
    ]  # by the method that each is made for
    takes: str | None = None  # the setting that it reads: "beta", "step", "first_step", "constants"
    keeps: Mapping[str, float | str] = {}  # its own fields of `s`: a number, "x0" or "zeros" each
    options: Mapping[str, float] = {}  # numbers that the user may set, with their defaults


# If a user names a policy and no method, the first method among its rules is taken.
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
    "constant": Policy(dict.fromkeys(["korpelevich", *METHODS], constant), takes="step"),
    "golden": Policy(
        {"graal": golden_graal, "korpelevich": golden, "eg_plus": golden},
        takes="first_step",
        keeps={"x_old": "x0", "Fx_old": "x0", "theta": 1.0},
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
BUILT_IN_POLICIES = {name: dict(policy.rules) for name, policy in POLICIES.items()}
# These policies take the constants but not K0, K1 and K2, so they work where those overflow.
WITHOUT_K = {"improved"}


def builders_by_method(policy: str) -> dict[str, Callable[[Operator, Descend], StepSizeFunction]]:
    """The policy's rule for each method that it names, and for each that is `like` one of those."""
    named = POLICIES[policy].rules
    found = dict(named)
    for method in METHODS:
        if nearest := next((name for name in likenesses(method) if name in named), None):
            found[method] = named[nearest]
    return found


def is_built_in(method: str, policy: str) -> bool:
    """Whether the package itself defines this method, and this policy's rule for it."""
    rule = BUILT_IN_POLICIES.get(policy, {}).get(method)
    if rule is None or rule is not POLICIES[policy].rules.get(method):
        return False
    return METHODS[method] == BUILT_IN_METHODS.get(method)


compat.add_old_names(globals())
