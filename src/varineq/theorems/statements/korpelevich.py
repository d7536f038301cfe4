"""Section 5 of the paper: the statements about Korpelevich's (extragradient) method.

An iteration is y_k = P(x_k − γ_k·F(x_k)), x_{k+1} = P(x_k − γ_k·F(y_k)), where P projects onto the
set. The step size γ_k comes from the paper's policy `theory`, or from one of ours: `improved` is a
larger formula, and `backtracking` is a line search. γ̲ is a floor on the step size. The
module `floors` defines it and its variants, and C₁, which bounds ‖F‖ along a run.

`Forms(name, place in the paper, meaning)` declares a statement, and its decorator `form` adds one
version of it. The decorated function has an inequality lhs ≤ rhs as its docstring, and returns two
lists, whose terms add up to lhs and to rhs. `register` adds a version that has only a formula, and
no numerical check. The argument `w` is an `IterationWindow`, which has the iterations of a run, and
`w.c` is the problem with its constants. U* is the set of solutions u*.

    w.D, w.D_next, w.D0                 D_k = dist(x_k, U*), D_{k+1} and D₀
    w.before_squared, w.after_squared   ‖x_k − u*‖² and ‖x_{k+1} − u*‖²
    w.ahead_squared                     ‖x_k − y_k‖²
    w.inner, w.sharpness                ⟨F(y_k), y_k − u*⟩ and μ·dist(y_k, U*)^p
    w.running(name, np.add, values)     the sum of the values up to k; `np.maximum` for the largest.
                                        `name` is the key under which the result is stored
    polyak(t, p)                        (1 + t)^(−2/(p−2)); t is usually a constant `speed` times k

A bound on D_k² is checked on `w.D_next`, with `w.k + 1` for k, since at k = 0 it is trivial.

The forms `printed`, `table` and `appendix` are the paper's: from its main text, its Table 1 and the
end of the proof. The others are ours; a `derived` one is an intermediate result of a proof, or is
about backtracking. A form that is added with `register` cannot be checked on a run, so only its
proof in Coq decides it.

Among the options, `assumes` lists the assumptions on F that the proof needs, `k_condition` selects
the iterations to check, and `term_kind` sets the tolerance for rounding. `DESCENT` and the like are
sets of options. An `erratum` says why a form is false; a `slip` leaves the conclusion true.
"""

from typing import Any

import numpy as np

from varineq.theorems.runs.arithmetic import Array, exp, polyak, square
from varineq.theorems.runs.iteration_window import IterationWindow
from varineq.theorems.statements.floors import (
    korpelevich_floor,
    korpelevich_improved_floor,
    tight_decrease,
)
from varineq.theorems.statements.statement import (
    BEYOND_PAPER,
    DESCENT,
    FLOOR,
    LINEAR,
    RATE,
    SHARP,
    SMOOTH,
    TABLE_1,
    Erratum,
    Forms,
    Place,
    Sides,
)

# The batches of runs that these statements are about.
THEORY, BACKTRACKING = ("korpelevich-theory",), ("korpelevich-backtracking",)
IMPROVED = ("korpelevich-improved",)
# The options of each form `improved`, which is about our step sizes in place of the paper's.
OUR_STEP_SIZES: dict[str, Any] = {"batches": IMPROVED, "place": BEYOND_PAPER}

lemma = Forms(
    "korpelevich-lemma",
    Place("Lemma", "5.1"),
    "Korpelevich's basic inequality holds for any operator and any step size.",
    topic="lemma",
    batches=(*THEORY, "korpelevich-clipped", *BACKTRACKING, *IMPROVED),
    assumes=(),
)


@lemma.form("printed")
def korpelevich_lemma(w: IterationWindow) -> Sides:
    r"""\|x_{k+1} - u\|^2 \le \|x_k - u\|^2 - \|x_k - y_k\|^2 - 2 \gamma_k \langle F(y_k), y_k - u
    \rangle + \gamma_k^2 \|F(x_k) - F(y_k)\|^2"""
    change = square(w.gamma * (w.Fx - w.Fy))
    return [w.after_squared], [w.before_squared, -w.ahead_squared, -2 * w.gamma * w.inner, change]


step = Forms(
    "korpelevich-step",
    Place("Theorem", "5.2", "a", in_proof=True),
    "Korpelevich's step size is so small that F changes little from x_k to the trial point.",
    topic="step",
    batches=THEORY,
    assumes=(SMOOTH,),
)


@step.form("improved", **OUR_STEP_SIZES)
@step.form("derived")
def korpelevich_step(w: IterationWindow) -> Sides:
    r"""\gamma_k^2 \|F(x_k) - F(y_k)\|^2 \le \tfrac{1}{2} \|x_k - y_k\|^2"""
    return [square(w.gamma * (w.Fx - w.Fy))], [w.ahead_squared / 2]


descent = Forms(
    "korpelevich-descent",
    Place("Theorem", "5.2", "a"),
    "Each of Korpelevich's steps brings the iterate closer to every solution.",
    batches=THEORY,
    **DESCENT,
)


@descent.form("improved", **OUR_STEP_SIZES)
@descent.form("printed")
def korpelevich_descent(w: IterationWindow) -> Sides:
    r"""\|x_{k+1} - u^*\|^2 \le \|x_k - u^*\|^2 - \tfrac{1}{2} \|x_k - y_k\|^2
    - 2 \gamma_k \mu\,\mathrm{dist}(y_k, U^*)^p"""
    return [w.after_squared], [w.before_squared, -w.ahead_squared / 2, -2 * w.gamma * w.sharpness]


# Two of the inequalities above hold for backtracking too, so its statements reuse their formulas.
Forms(
    "backtracking-step",
    BEYOND_PAPER,
    "The step size that backtracking accepts passes its test.",
    topic="step",
    batches=BACKTRACKING,
    assumes=(),
).form("derived")(korpelevich_step)

Forms(
    "backtracking-descent",
    BEYOND_PAPER,
    "Korpelevich descends with backtracking too, which needs no constants.",
    batches=BACKTRACKING,
    assumes=(SHARP,),
    **DESCENT,
).form("derived")(korpelevich_descent)

Forms(
    "backtracking-ends",
    BEYOND_PAPER,
    "Backtracking finds a step size after finitely many tries.",
    topic="step",
    batches=BACKTRACKING,
    assumes=(SMOOTH,),
).register(
    "derived",
    r"\gamma^2 \|F(x_k) - F(y_k)\|^2 \le \tfrac{1}{2} \|x_k - y_k\|^2 \text{ for some } j",
    symbols=r"\gamma = s^j \beta \min\{1, 1/\|F(x_k)\|\},\ 0 < s < 1",
)

floor = Forms(
    "korpelevich-floor",
    Place("Theorem", "5.2", "b"),
    "Korpelevich's step sizes stay above the stated floor.",
    batches=THEORY,
    **FLOOR,
)


@floor.form("printed")
def floor_printed(w: IterationWindow) -> Sides:
    r"""\underline{\gamma} \le \gamma_k"""
    return [korpelevich_floor(w)], [w.gamma]


@floor.form("improved", **OUR_STEP_SIZES)
def floor_improved(w: IterationWindow) -> Sides:
    r"""\underline{\gamma} \le \gamma_k

    \underline{\gamma} \text{ is the improved step at } \|F(x_k)\| = C_1"""
    return [korpelevich_improved_floor(w)], [w.gamma]


limit = Forms(
    "korpelevich-limit",
    Place("Theorem", "5.2", "c"),
    "Korpelevich's iterates and trial points converge to one solution.",
    topic="limit",
    batches=THEORY,
)
limit.register("printed", r"x_k, y_k \to \bar u \in U^*")
limit.register("improved", r"x_k, y_k \to \bar u \in U^*", **OUR_STEP_SIZES)

cap = Forms(
    "step-cap",
    Place("Theorem", "5.3", detail="and of Theorem 6.3", in_proof=True),
    "The step sizes of Korpelevich and Popov are at most 1/(4μ).",
    topic="step",
    batches=(*THEORY, "popov-theory", *IMPROVED, "popov-improved"),
    term_kind="step sizes",
    assumes=(),
)


@cap.form("derived")
def step_cap(w: IterationWindow) -> Sides:
    r"""4 \mu \gamma_k \le 1"""
    return [4 * w.c.mu * w.gamma], [1]


linear = Forms(
    "korpelevich-linear",
    Place("Theorem", "5.3", "a"),
    "At p = 2, Korpelevich converges at the stated linear rate.",
    batches=THEORY,
    **LINEAR,
)


@linear.form("printed")
def linear_printed(w: IterationWindow) -> Sides:
    r"""D_{k+1}^2 \le (1 - \mu \underline{\gamma}) D_k^2"""
    return [w.D_next**2], [(1 - w.c.mu * korpelevich_floor(w)) * w.D**2]


@linear.form("table", place=TABLE_1, term_kind="rates")
def linear_table(w: IterationWindow) -> Sides:
    r"""D_k^2 \le D_0^2 \exp(-\mu \underline{\gamma} k)"""
    return [w.D_next**2], [w.D0**2 * exp(-w.c.mu * korpelevich_floor(w) * (w.k + 1))]


@linear.form("improved", **OUR_STEP_SIZES)
def linear_improved(w: IterationWindow) -> Sides:
    r"""D_{k+1}^2 \le (1 - \mu \underline{\gamma}) D_k^2"""
    return [w.D_next**2], [(1 - w.c.mu * korpelevich_improved_floor(w)) * w.D**2]


rate = Forms(
    "korpelevich-rate",
    Place("Theorem", "5.3", "b"),
    "At p > 2, Korpelevich's distance stays below the stated bound.",
    batches=THEORY,
    **RATE,
)
WRONG_EXPONENT = Erratum(
    "slip",
    "Polyak's lemma is applied with p/2 for (p−2)/2. The bound fails, but the order that the proof "
    "gives for the squared distance, k^(−2/(p−2)), is better than the one printed.",
)


@rate.form("printed", erratum=WRONG_EXPONENT)
def rate_printed(w: IterationWindow) -> Sides:
    r"""D_k^2 \le D_0^2 (1 + \mu \underline{\gamma} D_0^p k)^{-2/p}"""
    c, k = w.c, w.k + 1
    speed = c.mu * korpelevich_floor(w) * w.D0**c.p
    return [w.D_next**2], [w.D0**2 * (1 + speed * k) ** (-2 / c.p)]


@rate.form(
    "table",
    place=TABLE_1,
    erratum=Erratum("slip", "The order is right, but the constant lacks the factor (p−2)·2^(1−p)."),
)
def rate_table(w: IterationWindow) -> Sides:
    r"""D_k^2 \le D_0^2 (1 + \mu \underline{\gamma} D_0^{p-2} k)^{-2/(p-2)}"""
    c, k = w.c, w.k + 1
    speed = c.mu * korpelevich_floor(w) * w.D0 ** (c.p - 2)
    return [w.D_next**2], [w.D0**2 * polyak(speed * k, c.p)]


@rate.form(
    "appendix",
    place=Place("Theorem", "5.3", "b", in_proof=True),
    erratum=Erratum("slip", "The proof's last line drops the factor μ."),
)
def rate_appendix(w: IterationWindow) -> Sides:
    r"""D_k^2 \le D_0^2 (1 + (p-2)\, 2^{1-p} \underline{\gamma} D_0^{p-2} k)^{-2/(p-2)}"""
    c, k = w.c, w.k + 1
    speed = (c.p - 2) * 2 ** (1 - c.p) * korpelevich_floor(w, "appendix") * w.D0 ** (c.p - 2)
    return [w.D_next**2], [w.D0**2 * polyak(speed * k, c.p)]


# The floor "rate" includes the term with ρ, so μ times it is the minimum in the formula below.
@rate.form("corrected")
def rate_corrected(w: IterationWindow) -> Sides:
    r"""D_k^2 \le D_0^2 (1 + (p-2)\, 2^{1-p} \min\{\mu \underline{\gamma}, \tfrac{1}{4} \rho^{2-p}\}
    D_0^{p-2} k)^{-2/(p-2)}

    \rho = 1 \text{ if } \alpha < 1, \text{ else } \min\{1/(2 \sqrt{2} e L_1), \sqrt{2} D_0\}"""
    c, k = w.c, w.k + 1
    speed = (c.p - 2) * 2 ** (1 - c.p) * c.mu * korpelevich_floor(w, "rate") * w.D0 ** (c.p - 2)
    return [w.D_next**2], [w.D0**2 * polyak(speed * k, c.p)]


def _tight_rate(w: IterationWindow, floor: Array) -> Sides:
    """The formula of the forms `tight` and `improved`, which differ only in the floor γ̲."""
    c, k = w.c, w.k + 1
    speed = (c.p - 2) / 2 * tight_decrease(c, floor, w.D0) * w.D0 ** (c.p - 2)
    return [w.D_next**2], [w.D0**2 * polyak(speed * k, c.p)]


@rate.form(
    "tight",
    place=BEYOND_PAPER,
    meaning="At p > 2, Korpelevich's distance stays below a bound whose constant can be attained.",
)
def rate_tight(w: IterationWindow) -> Sides:
    r"""D_k^2 \le D_0^2 (1 + \tfrac{1}{2} (p-2)\, a D_0^{p-2} k)^{-2/(p-2)}

    a = 2 \mu \underline{\gamma} / (1 + (4 \mu \underline{\gamma} D_0^{p-2})^{1/(p-1)})^{p-1}"""
    return _tight_rate(w, korpelevich_floor(w))


@rate.form("improved", **OUR_STEP_SIZES)
def rate_improved(w: IterationWindow) -> Sides:
    r"""D_k^2 \le D_0^2 (1 + \tfrac{1}{2} (p-2)\, a D_0^{p-2} k)^{-2/(p-2)}

    a = 2 \mu \underline{\gamma} / (1 + (4 \mu \underline{\gamma} D_0^{p-2})^{1/(p-1)})^{p-1}"""
    return _tight_rate(w, korpelevich_improved_floor(w))


def _never_overshot(w: IterationWindow) -> Array:
    """Whether μ·γ_i·D₀^(p−2) < 1 for every i ≤ k, so that no step has passed the solution."""
    return w.c.mu * w.running("γ", np.maximum, w.gamma) * w.D0 ** (w.c.p - 2) < 1


@rate.form(
    "lower",
    place=BEYOND_PAPER,
    meaning="With step sizes that stay small, the order cannot be improved: on this power "
    "operator, Korpelevich's squared distance stays above a bound of the same order.",
    batches=(*THEORY, *IMPROVED, "korpelevich-clipped"),
    problems=("radial",),  # the operator F(u) in the formula below
    k_condition=_never_overshot,
    has_slack=False,
)
def rate_lower(w: IterationWindow) -> Sides:
    r"""D_0^2 (1 + (p-2)\, \mu D_0^{p-2} \textstyle\sum_{i < k} \gamma_i)^{-2/(p-2)} \le D_k^2

    F(u) = \mu \|u\|^{p-2} u,\ 0 < \mu \gamma_i D_0^{p-2} < 1"""
    c = w.c
    speed = (c.p - 2) * c.mu * w.D0 ** (c.p - 2)
    return [w.D0**2 * polyak(speed * w.running("Σγ", np.add, w.gamma), c.p)], [w.D_next**2]
