"""Section 4 of the paper: the statements about the projection method.

An iteration is x_{k+1} = P(x_k − γ_k·F(x_k)), where P projects onto the set. The step size γ_k is
β_k·min{1, 1/‖F(x_k)‖} for the policy `clipped`, and β_k/‖F(x_k)‖ for `normalized`.

`Forms(name, place in the paper, meaning)` declares a statement, and its decorator `form` adds one
version of it. The decorated function has an inequality lhs ≤ rhs as its docstring, and returns two
lists, whose terms add up to lhs and to rhs. `register` adds a version that has only a formula, and
no numerical check. The argument `w` is an `IterationWindow`, which has the iterations of a run, and
`w.c` is the problem with its constants. U* is the set of solutions u*.

    w.D, w.D_next, w.D0                 D_k = dist(x_k, U*), D_{k+1} and D₀
    w.before_squared, w.after_squared   ‖x_k − u*‖² and ‖x_{k+1} − u*‖², where u* is `w.star`
    w.gamma, w.beta, w.Fx               γ_k, β_k and F(x_k)
    w.F_star(0)                         ‖F‖ at the solution nearest to x₀
    w.running(name, np.add, values)     the sum of the values up to k; `np.maximum` for the largest

`c.factor` is 1, except while a statement is strengthened to measure its slack.

A `derived` form is ours, and makes exact what the paper proves in passing or says in words. A form
that is added with `register` cannot be checked on a run, so only its proof in Coq decides it.
`WITHOUT_ROW` gives the reason why a result of the paper has no row in the table of verdicts.

Among the options, `assumes` lists the assumptions on F that the proof needs (`SHARP` is
quasi-sharpness), and `term_kind` sets the tolerance for rounding. `DESCENT` and `FLOOR` are sets of
options. An `erratum` says why a form is false; a `slip` leaves the conclusion true.
"""

import numpy as np

from varineq.theorems.runs.arithmetic import Array, norm, square
from varineq.theorems.runs.iteration_window import IterationWindow
from varineq.theorems.statements.floors import clipped_floor
from varineq.theorems.statements.statement import (
    BEYOND_PAPER,
    DESCENT,
    FLOOR,
    SHARP,
    WITHOUT_ROW,
    Erratum,
    Forms,
    Place,
    Sides,
)

# The batches of runs that these statements are about.
CLIPPED, NORMALIZED = ("projection-clipped",), ("projection-normalized",)
BOTH = CLIPPED + NORMALIZED

# A `Place` gives the kind of result, its number and its part: this one is in the proof of Theorem
# 4.1 (a). The formulas below take for u* the solution that is nearest to x_k.
step = Forms(
    "projection-step",
    Place("Theorem", "4.1", "a", in_proof=True),
    "A clipped or normalized step moves the iterate by at most β.",
    topic="step",
    batches=BOTH,
    term_kind="step sizes",
    assumes=(),
)


@step.form("derived")
def projection_step(w: IterationWindow) -> Sides:
    r"""\gamma_k^2 \|F(x_k)\|^2 \le \beta_k^2"""
    return [square(w.gamma * w.Fx)], [w.beta**2]


descent = Forms(
    "projection-descent",
    Place("Theorem", "4.1", "a"),
    "A clipped step reduces the squared distance by at least 2γ·dist^p − β².",
    batches=CLIPPED,
    assumes=(SHARP,),
    **DESCENT,
)
normalized = Forms(
    "normalized-descent",
    Place("Section", "4", detail="last lines"),
    "A normalized step reduces the squared distance by at least 2γ·dist^p − β².",
    batches=NORMALIZED,
    assumes=(SHARP,),
    **DESCENT,
)
NO_MU = Erratum("slip", "The factor μ is missing from the term that gives the decrease.")


@normalized.form("printed", erratum=NO_MU)
@descent.form("printed", erratum=NO_MU)
def descent_printed(w: IterationWindow) -> Sides:
    r"""\|x_{k+1} - u^*\|^2 \le \|x_k - u^*\|^2 - 2 \gamma_k D_k^p + \beta_k^2"""
    return [w.after_squared], [w.before_squared, -2 * w.gamma * w.c.factor * w.D**w.c.p, w.beta**2]


@normalized.form("corrected")
@descent.form("corrected")
def descent_corrected(w: IterationWindow) -> Sides:
    r"""\|x_{k+1} - u^*\|^2 \le \|x_k - u^*\|^2 - 2 \gamma_k \mu D_k^p + \beta_k^2"""
    right = [w.before_squared, -2 * w.gamma * w.c.factor * w.c.mu * w.D**w.c.p, w.beta**2]
    return [w.after_squared], right


bounded = Forms(
    "projection-bounded",
    Place("Theorem", "4.1", "a", "last sentence"),
    "The projection method's iterates stay within a bounded distance of each solution.",
    topic="descent",
    batches=BOTH,
    term_kind="rates",
    assumes=(SHARP,),
)


@bounded.form("derived")
def projection_bounded(w: IterationWindow) -> Sides:
    r"""\|x_{k+1} - u^*\|^2 \le \|x_0 - u^*\|^2 + \textstyle\sum_{i \le k} \beta_i^2"""
    return [w.after_squared], [square(w.x0 - w.star), w.running("β²", np.add, w.beta**2)]


def radius(w: IterationWindow) -> Array:
    """The largest ‖x_j − u₀*‖ for j ≤ k, with u₀* the solution nearest to the start."""
    return w.running("radius", np.maximum, norm(w.x - w.c.nearest(w.x0)))


floor = Forms(
    "projection-floor",
    Place("Theorem", "4.1", "b"),
    "The projection method's step size is at least the stated multiple of β.",
    batches=BOTH,
    **FLOOR,
)


@floor.form("printed")
def projection_floor(w: IterationWindow) -> Sides:
    r"""\beta_k \min\{1, 1/C_1, 1/\bar C_1\} \le \gamma_k"""
    # C₁ and C̄₁ are upper bounds on ‖F‖ at the iterates. The paper computes them from a bound B on
    # ‖x_k − u*‖ for all k. We use the largest distance so far. That is at most B, so our floor is
    # at least as high, and the check is stricter than the theorem.
    return [clipped_floor(w, radius(w), w.F_star(0))], [w.gamma]


Forms(
    "projection-limit",
    Place("Theorem", "4.1", "c"),
    "The projection method converges, if the β's sum to infinity and their squares do not.",
    topic="limit",
    batches=BOTH,
).register(
    "printed",
    r"x_k \to \bar u \in U^* \text{ if } \textstyle\sum_k \beta_k = \infty \text{ and } "
    r"\sum_k \beta_k^2 < \infty",
)

# This corollary says that the distance to the solutions falls at a linear rate until it is 1.
WITHOUT_ROW[Place("Corollary", "4.2")] = (
    "It names no rate, and every run that reaches distance 1 does so at some linear rate. "
    "The row `projection-reach` shows that no one rate serves all starts."
)

reach = Forms(
    "projection-reach",
    Place("Corollary", "4.2"),
    "The distance falls by at most the sum of the β's, so no one linear rate serves all starts.",
    place=BEYOND_PAPER,  # it is about that corollary, but the paper does not state it
    topic="descent",
    batches=BOTH,
    term_kind="rates",
    assumes=(),
)


@reach.form("derived")
def projection_reach(w: IterationWindow) -> Sides:
    r"""D_0 \le D_{k+1} + \textstyle\sum_{i \le k} \beta_i"""
    # Both sides are squared, since the tolerance for rounding is designed for squared distances.
    return [w.D0**2], [(w.D_next + w.running("β", np.add, w.beta)) ** 2]
