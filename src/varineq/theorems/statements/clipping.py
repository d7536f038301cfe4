"""Section 7 of the paper: the statements about Korpelevich's method with clipped step sizes.

The step size is γ_k = β_k·min{1, 1/‖F(x_k)‖}. Theorem 7.1 requires β_k to be small enough from
some iteration N on. `floors.py` has those conditions, and the constants C₁ and C₂.

`Forms(name, place in the paper, meaning)` declares a statement, and its decorator `form` adds one
version of it. The decorated function has an inequality lhs ≤ rhs as its docstring, and returns two
lists, whose terms add up to lhs and to rhs. Its argument `w` is an `IterationWindow`, which has
consecutive iterations of a run, and `w.c` is the problem with its constants. U* is the set of
solutions u*.

    w.gamma, w.beta, w.Fx, w.Fy         γ_k, β_k, F(x_k) and F(y_k)
    w.D, w.D_next, w.D0                 D_k = dist(x_k, U*), D_{k+1} and D₀
    w.before_squared, w.after_squared   ‖x_k − u*‖² and ‖x_{k+1} − u*‖²
    w.ahead_squared, w.sharpness        ‖x_k − y_k‖² and μ·dist(y_k, U*)^p
    w.F_star(0)                         ‖F(u₀*)‖, where u₀* is the solution nearest to x₀
    radius(w)                           the largest ‖x_j − u₀*‖ for j ≤ k
    w.running(name, np.add, values)     the sum of the values up to k; `np.maximum` for the largest
    clipped_floor(w, r, F_star)         β_k·min{1, 1/C₁}, with C₁ from a distance r and a ‖F(u*)‖
    polyak(t, p)                        (1 + t)^(−2/(p−2)); `speed` is the constant factor of t

`c.factor` is 1, except while a statement is strengthened to measure its slack.

The forms `printed` and `appendix` are the paper's, from its main text and from the proof. The forms
`corrected` and `derived` are ours; the latter makes exact what the paper proves in passing or says
in words.

Among the options, `assumes` lists the assumptions on F that the proof needs, `k_condition` selects
the iterations to check, and `looks_ahead` marks a check that needs later iterations. `DESCENT` and
the like are sets of options. An `erratum` says why a form is false, and its kind says whether that
is only a `slip`, or changes the `conclusion`.
"""

from typing import Any

import numpy as np

from varineq.theorems.runs.arithmetic import Array, largest, norm, polyak, smallest, square
from varineq.theorems.runs.iteration_window import IterationWindow
from varineq.theorems.statements.floors import C2, clipped_floor, small_enough
from varineq.theorems.statements.projection import radius
from varineq.theorems.statements.statement import (
    DESCENT,
    FLOOR,
    LINEAR,
    RATE,
    SMOOTH,
    Erratum,
    Forms,
    Place,
    Sides,
)

CLIPPED = ("korpelevich-clipped",)  # the batch of runs that these statements are about

step = Forms(
    "clipping-step",
    Place("Theorem", "7.1", "a", in_proof=True),
    "Along a clipped step, F changes by a bounded multiple of the distance moved.",
    topic="step",
    batches=CLIPPED,
    assumes=(SMOOTH,),
)


@step.form("derived")
def clipping_step(w: IterationWindow) -> Sides:
    r"""\gamma_k^2 \|F(x_k) - F(y_k)\|^2 \le \beta_k^2 \max\{(K_0 + K_1 + K_2)^2,
    (L_0 + L_1)^2 e^{2 L_1 \beta_k}\} \|x_k - y_k\|^2"""
    # C2 is the maximum in this formula. `power` is the exponent on its second term: 1 as printed
    # in the paper, and 2 in our correction.
    return [square(w.gamma * (w.Fx - w.Fy))], [w.beta**2 * C2(w, power=2) * w.ahead_squared]


descent = Forms(
    "clipping-descent",
    Place("Theorem", "7.1", "a"),
    "With clipped steps, Korpelevich meets the stated descent inequality.",
    batches=CLIPPED,
    **DESCENT,
)


def _descent(w: IterationWindow, C: Array) -> Sides:
    """The formula of Theorem 7.1 (a), whose two forms differ only in the constant C₂."""
    change = w.beta**2 * C * w.ahead_squared
    right = [w.before_squared, -2 * w.gamma * w.sharpness, -w.ahead_squared, change]
    return [w.after_squared], right


@descent.form(
    "printed",
    erratum=Erratum(
        "slip",
        "The second term of C₂ lacks the square that the proof has. It shows at α = 1, where C₂ is "
        "that term alone, and for α < 1 only with a β above 1.",
    ),
)
def descent_printed(w: IterationWindow) -> Sides:
    r"""\|x_{k+1} - u^*\|^2 \le \|x_k - u^*\|^2 - 2 \gamma_k \mu\,\mathrm{dist}(y_k, U^*)^p
    - (1 - \beta_k^2 \max\{(K_0 + K_1 + K_2)^2, (L_0 + L_1) e^{L_1 \beta_k}\}) \|x_k - y_k\|^2"""
    return _descent(w, C2(w, power=1))


@descent.form("corrected")
def descent_corrected(w: IterationWindow) -> Sides:
    r"""\|x_{k+1} - u^*\|^2 \le \|x_k - u^*\|^2 - 2 \gamma_k \mu\,\mathrm{dist}(y_k, U^*)^p - (1 -
    \beta_k^2 \max\{(K_0 + K_1 + K_2)^2, (L_0 + L_1)^2 e^{2 L_1 \beta_k}\}) \|x_k - y_k\|^2"""
    return _descent(w, C2(w, power=2))


floor = Forms(
    "clipping-floor",
    Place("Theorem", "7.1", "b"),
    "The clipped step size is at least the stated multiple of β.",
    batches=CLIPPED,
    **FLOOR,
)


def _farthest(w: IterationWindow) -> tuple[Array, Array]:
    """D̄_N = max{D₀, …, D_N}, and ‖F‖ at the solution nearest to the iterate that attains it.

    From N on the distance decreases, so D̄_N is the largest distance of the whole run. The result is
    cached for the later windows of the run, which replace it if they find a larger distance.
    """
    # k is the position in this window of the farthest iterate. The search for counterexamples runs
    # many problems at once, and k then has an entry for each.
    k = np.expand_dims(np.argmax(w.distances, axis=0), 0)
    D = np.take_along_axis(w.distances, k, axis=0)[0]
    cache = w.c.run_cache
    if "farthest" not in cache or np.all(cache["farthest"][0] < D):
        star = w.c.nearest(np.take_along_axis(w.iterates, k[None], axis=1))
        cache["farthest"] = D, norm(w.c.F(star))[0]
    return cache["farthest"]


def _reaches_N(w: IterationWindow) -> Array:
    """Whether the floor of Theorem 7.1 (b) can be judged on this run.

    Its constant D̄_N is known only once the run has reached N. We take that to be so if the next β
    is small enough and β does not rise with k. If the solution is unique, N does not matter, since
    the largest distance so far gives a valid floor too.
    """
    next_beta = w.c.beta(w.k[-1:] + 1)
    has_reached_N = small_enough(w.c, next_beta) & (not w.c.beta.rising)
    return has_reached_N | w.c.single_solution


@floor.form(
    "printed",
    k_condition=_reaches_N,
    looks_ahead=True,
    erratum=Erratum(
        "slip",
        "C₁ takes ‖F‖ at the solution nearest to the farthest iterate, but ‖F‖ can differ between "
        "solutions. With a single solution the floor is right.",
    ),
)
def floor_printed(w: IterationWindow) -> Sides:
    r"""\beta_k \min\{1, 1/C_1\} \le \gamma_k

    C_1 \text{ from } \bar D_N \text{ and } \|F(P_{U^*}(x_{\bar N}))\|"""
    return [clipped_floor(w, *_farthest(w))], [w.gamma]


@floor.form(
    "appendix",
    place=Place("Theorem", "7.1", "b", in_proof=True),
    k_condition=_reaches_N,
    looks_ahead=True,
    erratum=Erratum(
        "slip",
        "The proof bounds the distance to one fixed solution by the distance to the solution set. "
        "With a single solution the floor is right.",
    ),
)
def floor_appendix(w: IterationWindow) -> Sides:
    r"""\beta_k \min\{1, 1/C_1\} \le \gamma_k

    C_1 \text{ from } \bar D_N \text{ and } \|F(u_0^*)\|"""
    return [clipped_floor(w, _farthest(w)[0], w.F_star(0))], [w.gamma]


@floor.form("corrected")
def floor_corrected(w: IterationWindow) -> Sides:
    r"""\beta_k \min\{1, 1/C_1\} \le \gamma_k

    C_1 \text{ from } \max_{j \le N} \|x_j - u_0^*\| \text{ and } \|F(u_0^*)\|"""
    # We take the maximum over j ≤ k. It is at most the one over j ≤ N, so our floor is higher, and
    # the check is stricter than the statement.
    return [clipped_floor(w, radius(w), w.F_star(0))], [w.gamma]


# Theorem 7.1 (c) and Corollary 7.2 both say that D_k → 0. A finite run can refute that only with a
# lower bound on all later distances. We have one for F(u) = u with |x| ≤ 1, which is the family
# `identity`, and the rising schedule β_i = 1 − 2^−(i+1). There x_{i+1} = (1 − β_i(1 − β_i))·x_i.
# The product of these factors for i > k is at least 1 − Σ_{i>k} 2^−(i+1) = 1 − 2^−(k+1). So all
# later distances are at least (1 − 2^−(k+1))·D_{k+1}. `w.c.beta.rising` marks that schedule.
def _limit_has_lower_bound(w: IterationWindow) -> Array:
    """Whether that bound applies, and β_k meets the theorem's conditions."""
    return w.c.beta.rising & (w.D <= 1) & small_enough(w.c, w.beta)


def _limit_is_zero(w: IterationWindow) -> Sides:
    """If the limit of the distance were 0, then that lower bound on it would be at most 0."""
    return [(1 - 0.5 ** (w.k + 1)) * w.D_next], [0 * w.D]


# The options of the printed forms of Theorem 7.1 (c) and Corollary 7.2. Both are false, because the
# iterates can stall.
STALLS: dict[str, Any] = {
    "topic": "limit",
    "problems": ("identity",),
    "k_condition": _limit_has_lower_bound,
    "erratum": Erratum(
        "conclusion",
        "The theorem's conditions bound β from above. If β creeps up to that bound, the iterates "
        "can stall. Our counterexample has L₁ = 0 and α = 1, and meets every condition that is "
        "defined there. The correction keeps β a fixed margin below the bound. A constant or "
        "falling β that meets the conditions has that margin, and the paper's experiments use a "
        "falling one.",
        brief="outside the main results, a theorem on a variant of Korpelevich's method needs an "
        "extra condition on the step size (the paper's experiments are not affected)",
    ),
}


def _margin(w: IterationWindow) -> Array:
    """The margin δ_k = 1 − β_k²·C₂, with the corrected C₂, or 0 where that is negative."""
    return largest(1 - w.beta**2 * C2(w, power=2), 0)


def _has_margin(w: IterationWindow) -> Array:
    return _margin(w) > 0


def _always_had_margin(w: IterationWindow) -> Array:
    """Whether δ_i > 0 for every i ≤ k."""
    return w.running("no margin", np.maximum, 1 - _has_margin(w)) == 0


limit = Forms(
    "clipping-limit",
    Place("Theorem", "7.1", "c"),
    "With clipped steps, Korpelevich converges if the β's meet the conditions and sum to infinity.",
    batches=CLIPPED,
)


@limit.form("printed", **STALLS)
def limit_printed(w: IterationWindow) -> Sides:
    r"""\lim_k D_k = 0 \text{ if } \textstyle\sum_k \beta_k = \infty"""
    return _limit_is_zero(w)


@limit.form("corrected", topic="limit", k_condition=_has_margin, has_slack=True)
def limit_corrected(w: IterationWindow) -> Sides:
    r"""D_{k+1}^2 \le D_k^2 - \min\{\tfrac{1}{4} \delta_k D_k^2, 2^{1-p} \mu \gamma_k D_k^p\}
    \text{ if } \delta_k = 1 - \beta_k^2 C_2 > 0

    \text{so } x_k, y_k \to \bar u \in U^* \text{ if } \textstyle\sum_k \beta_k = \infty
    \text{ and, from some } N \text{ on, } \beta_k \text{ meets the conditions and }
    \delta_k \ge \delta > 0"""
    c = w.c
    decrease = smallest(_margin(w) * w.D**2 / 4, 2 ** (1 - c.p) * c.mu * w.gamma * w.D**c.p)
    return [w.D_next**2], [w.D**2, -c.factor * decrease]


linear = Forms(
    "clipping-linear",
    Place("Corollary", "7.2", detail="p = 2"),
    "With clipped steps and a small constant β, Korpelevich converges linearly at p = 2.",
    batches=CLIPPED,
    **LINEAR,
)


@linear.form("derived", k_condition=_has_margin)
def clipping_linear(w: IterationWindow) -> Sides:
    r"""D_{k+1}^2 \le (1 - \min\{\tfrac{1}{2} (1 - \beta_k^2 C_2), \mu \gamma_k\}) D_k^2

    \beta_k^2 C_2 < 1"""
    decrease = smallest(_margin(w) / 2, w.c.mu * w.gamma)
    return [w.D_next**2], [(1 - w.c.factor * decrease) * w.D**2]


corollary = Forms(
    "clipping-corollary",
    Place("Corollary", "7.2", detail="p > 2"),
    "With clipped steps and p > 2, Korpelevich's distance falls like a power of the β's sum.",
    batches=CLIPPED,
)


@corollary.form("printed", **STALLS)
def corollary_printed(w: IterationWindow) -> Sides:
    r"""D_k^2 = O((\textstyle\sum_{i \le k} \beta_i)^{-2/p}), \text{ so } \lim_k D_k = 0"""
    return _limit_is_zero(w)


@corollary.form("corrected", k_condition=_always_had_margin, **RATE)
def corollary_corrected(w: IterationWindow) -> Sides:
    r"""D_k^2 \le D_0^2 (1 + (p-2)\, 2^{-p} D_0^{p-2} \textstyle\sum_{i < k}
    \min\{(1 - \beta_i^2 C_2) \beta_i^{2-p}, 2 \mu \gamma_i\})^{-2/(p-2)}

    \beta_i^2 C_2 < 1 \text{ for all } i < k"""
    # This checks the formula at k + 1, so the distance is D_{k+1}, and the sum is over i ≤ k.
    c = w.c
    decreases = smallest(_margin(w) * w.beta ** (2 - c.p), 2 * c.mu * w.gamma)
    speed = c.factor * (c.p - 2) * 2**-c.p * w.D0 ** (c.p - 2)
    return [w.D_next**2], [w.D0**2 * polyak(speed * w.running("decreases", np.add, decreases), c.p)]
