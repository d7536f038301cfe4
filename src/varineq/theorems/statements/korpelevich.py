"""Section 5: Korpelevich's method, with the paper's steps and with ours."""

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
    BEYOND,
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

THEORY, BACKTRACKING = ("korpelevich-theory",), ("korpelevich-backtracking",)
IMPROVED = ("korpelevich-improved",)
OUR_STEPS: dict[str, Any] = {"batches": IMPROVED, "place": BEYOND}

lemma = Forms(
    "korpelevich-lemma",
    Place("Lemma", "5.1"),
    "Korpelevich's basic inequality holds for any operator and any step.",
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
    "Korpelevich's step is short enough for F to change little along it.",
    topic="step",
    batches=THEORY,
    assumes=(SMOOTH,),
)


@step.form("improved", **OUR_STEPS)
@step.form("derived")
def korpelevich_step(w: IterationWindow) -> Sides:
    r"""\gamma_k^2 \|F(x_k) - F(y_k)\|^2 \le \tfrac{1}{2} \|x_k - y_k\|^2"""
    return [square(w.gamma * (w.Fx - w.Fy))], [w.ahead_squared / 2]


descent = Forms(
    "korpelevich-descent",
    Place("Theorem", "5.2", "a"),
    "Each of Korpelevich's steps nears every solution.",
    batches=THEORY,
    **DESCENT,
)


@descent.form("improved", **OUR_STEPS)
@descent.form("printed")
def korpelevich_descent(w: IterationWindow) -> Sides:
    r"""\|x_{k+1} - u^*\|^2 \le \|x_k - u^*\|^2 - \tfrac{1}{2} \|x_k - y_k\|^2
    - 2 \gamma_k \mu\,\mathrm{dist}(y_k, U^*)^p"""
    return [w.after_squared], [w.before_squared, -w.ahead_squared / 2, -2 * w.gamma * w.sharpness]


Forms(
    "backtracking-step",
    BEYOND,
    "The step that backtracking accepts passes its test.",
    topic="step",
    batches=BACKTRACKING,
    assumes=(),
).form("derived")(korpelevich_step)

Forms(
    "backtracking-descent",
    BEYOND,
    "Korpelevich descends with backtracking too, which needs no constants.",
    batches=BACKTRACKING,
    assumes=(SHARP,),
    **DESCENT,
).form("derived")(korpelevich_descent)

Forms(
    "backtracking-ends",
    BEYOND,
    "Backtracking finds a step after finitely many tries.",
    topic="step",
    batches=BACKTRACKING,
    assumes=(SMOOTH,),
).enter(
    "derived",
    r"\gamma^2 \|F(x_k) - F(y_k)\|^2 \le \tfrac{1}{2} \|x_k - y_k\|^2 \text{ for some } j",
    symbols=r"\gamma = s^j \beta \min\{1, 1/\|F(x_k)\|\},\ 0 < s < 1",
)

floor = Forms(
    "korpelevich-floor",
    Place("Theorem", "5.2", "b"),
    "Korpelevich's steps stay above the stated floor.",
    batches=THEORY,
    **FLOOR,
)


@floor.form("printed")
def floor_printed(w: IterationWindow) -> Sides:
    r"""\underline{\gamma} \le \gamma_k"""
    return [korpelevich_floor(w)], [w.gamma]


@floor.form("improved", **OUR_STEPS)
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
limit.enter("printed", r"x_k, y_k \to \bar u \in U^*")
limit.enter("improved", r"x_k, y_k \to \bar u \in U^*", **OUR_STEPS)

cap = Forms(
    "step-cap",
    Place("Theorem", "5.3", detail="and of Theorem 6.3", in_proof=True),
    "The steps of Korpelevich and Popov are at most 1/(4μ).",
    topic="step",
    batches=(*THEORY, "popov-theory", *IMPROVED, "popov-improved"),
    terms="steps",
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


@linear.form("table", place=TABLE_1, terms="rates")
def linear_table(w: IterationWindow) -> Sides:
    r"""D_k^2 \le D_0^2 \exp(-\mu \underline{\gamma} k)"""
    return [w.D_next**2], [w.D0**2 * exp(-w.c.mu * korpelevich_floor(w) * (w.k + 1))]


@linear.form("improved", **OUR_STEPS)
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


@rate.form("corrected")
def rate_corrected(w: IterationWindow) -> Sides:
    r"""D_k^2 \le D_0^2 (1 + (p-2)\, 2^{1-p} \min\{\mu \underline{\gamma}, \tfrac{1}{4} \rho^{2-p}\}
    D_0^{p-2} k)^{-2/(p-2)}

    \rho = 1 \text{ if } \alpha < 1, \text{ else } \min\{1/(2 \sqrt{2} e L_1), \sqrt{2} D_0\}"""
    c, k = w.c, w.k + 1
    speed = (c.p - 2) * 2 ** (1 - c.p) * c.mu * korpelevich_floor(w, "rate") * w.D0 ** (c.p - 2)
    return [w.D_next**2], [w.D0**2 * polyak(speed * k, c.p)]


def _tight_rate(w: IterationWindow, floor: Array) -> Sides:
    c, k = w.c, w.k + 1
    speed = (c.p - 2) / 2 * tight_decrease(c, floor, w.D0) * w.D0 ** (c.p - 2)
    return [w.D_next**2], [w.D0**2 * polyak(speed * k, c.p)]


@rate.form(
    "tight",
    place=BEYOND,
    meaning="At p > 2, Korpelevich's distance stays below a bound whose constant can be attained.",
)
def rate_tight(w: IterationWindow) -> Sides:
    r"""D_k^2 \le D_0^2 (1 + \tfrac{1}{2} (p-2)\, a D_0^{p-2} k)^{-2/(p-2)}

    a = 2 \mu \underline{\gamma} / (1 + (4 \mu \underline{\gamma} D_0^{p-2})^{1/(p-1)})^{p-1}"""
    return _tight_rate(w, korpelevich_floor(w))


@rate.form("improved", **OUR_STEPS)
def rate_improved(w: IterationWindow) -> Sides:
    r"""D_k^2 \le D_0^2 (1 + \tfrac{1}{2} (p-2)\, a D_0^{p-2} k)^{-2/(p-2)}

    a = 2 \mu \underline{\gamma} / (1 + (4 \mu \underline{\gamma} D_0^{p-2})^{1/(p-1)})^{p-1}"""
    return _tight_rate(w, korpelevich_improved_floor(w))


def _never_overshot(w: IterationWindow) -> Array:
    """Whether μ·γ_i·D₀^(p−2) < 1 for every step so far."""
    return w.c.mu * w.running("γ", np.maximum, w.gamma) * w.D0 ** (w.c.p - 2) < 1


@rate.form(
    "lower",
    place=BEYOND,
    meaning="With steps that stay small, the order cannot be improved: on this power operator, "
    "Korpelevich's squared distance stays above a bound of the same order.",
    batches=(*THEORY, *IMPROVED, "korpelevich-clipped"),
    problems=("radial",),
    k_condition=_never_overshot,
    has_slack=False,
)
def rate_lower(w: IterationWindow) -> Sides:
    r"""D_0^2 (1 + (p-2)\, \mu D_0^{p-2} \textstyle\sum_{i < k} \gamma_i)^{-2/(p-2)} \le D_k^2

    F(u) = \mu \|u\|^{p-2} u,\ 0 < \mu \gamma_i D_0^{p-2} < 1"""
    c = w.c
    speed = (c.p - 2) * c.mu * w.D0 ** (c.p - 2)
    return [w.D0**2 * polyak(speed * w.running("Σγ", np.add, w.gamma), c.p)], [w.D_next**2]
