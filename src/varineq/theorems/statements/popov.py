"""Section 6: Popov's method. Its statements begin at k = 1."""

from varineq.theorems.arithmetic import exp, polyak, square
from varineq.theorems.floors import C4, popov_floor, shortest_step
from varineq.theorems.inequality import (
    FLOOR,
    LINEAR,
    ONE_STEP,
    SMOOTH,
    SUBLINEAR,
    Sides,
    statement,
)
from varineq.theorems.window import Window

THEORY = ("popov-theory",)


@statement("popov-lemma", "printed", "Lemma 6.1", (*THEORY, "popov-clipped"), first=1, needs=())
def popov_lemma(w: Window) -> Sides:
    r"""\|x_{k+1} - u\|^2 \le \|x_k - u\|^2 - \|x_{k+1} - y_k\|^2 - \|x_k - y_k\|^2 - 2 \gamma_k
    \langle F(y_k), y_k - u \rangle + 2 \gamma_k^2 \|F(y_k) - F(y_{k-1})\|^2"""
    change = 2 * square(w.gamma * (w.Fy - w.Fy_old))
    return [w.after], [w.before, -w.lag_next, -w.ahead, -2 * w.gamma * w.inner, change]


@statement("popov-step", "derived", "Proof of Theorem 6.2 (a)", THEORY, first=1, needs=(SMOOTH,))
def popov_step(w: Window) -> Sides:
    r"""2 \gamma_k^2 \|F(y_k) - F(y_{k-1})\|^2 \le \tfrac{1}{4} \|y_k - y_{k-1}\|^2"""
    return [2 * square(w.gamma * (w.Fy - w.Fy_old))], [square(w.y - w.y_old) / 4]


@statement(
    "popov-descent", "printed", "Theorem 6.2 (a)", THEORY, first=1, needs=(SMOOTH,), has_slack=True
)
def popov_descent(w: Window) -> Sides:
    r"""\|x_{k+1} - u^*\|^2 + \|x_{k+1} - y_k\|^2 \le \|x_k - u^*\|^2 + \tfrac{1}{2}
    \|x_k - y_{k-1}\|^2 - \tfrac{1}{2} \|x_k - y_k\|^2 - 2 \gamma_k \langle F(y_k), y_k - u^*
    \rangle"""
    return [w.after, w.lag_next], [w.before, w.lag / 2, -w.ahead / 2, -2 * w.gamma * w.inner]


@statement("popov-floor", "printed", "Theorem 6.2 (b)", THEORY, first=1, **FLOOR)
def popov_steps_printed(w: Window) -> Sides:
    r"""\min\{\dots, 1/(6 \sqrt{2} K_1 C_1^{\alpha/2}), \dots\} \le \gamma_k"""
    return [popov_floor(w, "printed")], [w.gamma]


@statement("popov-floor", "corrected", "Theorem 6.2 (b)", THEORY, first=1, **FLOOR)
def popov_steps_corrected(w: Window) -> Sides:
    r"""\min\{\dots, 1/(6 \sqrt{2} K_1 C_1^{\alpha}), \dots\} \le \gamma_k"""
    return [popov_floor(w, "corrected")], [w.gamma]


@statement("popov-linear", "printed", "Theorem 6.3 (a)", THEORY, first=1, **ONE_STEP)
def popov_linear_printed(w: Window) -> Sides:
    r"""R_{k+1}^2 \le (1 - \mu \underline{\gamma}) R_k^2"""
    return [w.R2_next], [(1 - w.c.mu * popov_floor(w, "printed")) * (w.D**2 + w.lag)]


@statement("popov-linear", "table", "Table 1", THEORY, first=1, **LINEAR)
def popov_linear_table(w: Window) -> Sides:
    r"""R_{k+1}^2 \le R_1^2 \exp(-\mu \underline{\gamma} k)"""
    return [w.R2_next], [w.R1**2 * exp(-w.c.mu * popov_floor(w, "printed") * w.k)]


@statement("popov-linear", "caption", "Table 1, by its caption", THEORY, first=1, **LINEAR)
def popov_linear_caption(w: Window) -> Sides:
    r"""R_{k+1}^2 \le R_1^2 \exp(-\mu k \min_{1 \le j \le k} \gamma_j)"""
    return [w.R2_next], [w.R1**2 * exp(-w.c.mu * shortest_step(w) * w.k)]


@statement("popov-linear", "corrected", "Theorem 6.3 (a)", THEORY, first=1, **ONE_STEP)
def popov_linear_corrected(w: Window) -> Sides:
    r"""R_{k+1}^2 \le (1 - \mu \underline{\gamma}) R_k^2, \quad \underline{\gamma} =
    \min\{\dots, 1/(6 \sqrt{2} K_1 C_1^{\alpha}), \dots\}"""
    return [w.R2_next], [(1 - w.c.mu * popov_floor(w, "corrected")) * (w.D**2 + w.lag)]


@statement("popov-rate", "printed", "Theorem 6.3 (b)", THEORY, first=1, **SUBLINEAR)
def popov_rate_printed(w: Window) -> Sides:
    r"""R_{k+1}^2 \le R_1^2 (1 + p\, 2^{-p/2} C_4 R_1^p k)^{-2/p}"""
    p = w.c.p
    speed = p * 2 ** (-p / 2) * C4(w, popov_floor(w, "printed")) * w.R1**p
    return [w.R2_next], [w.R1**2 * (1 + speed * w.k) ** (-2 / p)]


@statement("popov-rate", "table", "Table 1", THEORY, first=1, **SUBLINEAR)
def popov_rate_table(w: Window) -> Sides:
    r"""R_{k+1}^2 \le R_1^2 (1 + p\, 2^{-p/2} C_4 R_1^{p-2} k)^{-2/(p-2)}"""
    p = w.c.p
    speed = p * 2 ** (-p / 2) * C4(w, popov_floor(w, "printed")) * w.R1 ** (p - 2)
    return [w.R2_next], [w.R1**2 * polyak(speed * w.k, p)]


@statement("popov-rate", "appendix", "Proof of Theorem 6.3 (b)", THEORY, first=1, **SUBLINEAR)
def popov_rate_appendix(w: Window) -> Sides:
    r"""R_{k+1}^2 \le R_1^2 (1 + (p-2)\, 2^{-(p+2)/2} C_4 R_1^{p-2} k)^{-2/(p-2)}"""
    p = w.c.p
    speed = (p - 2) * 2 ** (-(p + 2) / 2) * C4(w, popov_floor(w, "appendix")) * w.R1 ** (p - 2)
    return [w.R2_next], [w.R1**2 * polyak(speed * w.k, p)]


@statement("popov-rate", "corrected", "Theorem 6.3 (b)", THEORY, first=1, **SUBLINEAR)
def popov_rate_corrected(w: Window) -> Sides:
    r"""R_{k+1}^2 \le R_1^2 (1 + (p-2)\, 2^{-p/2} C_4 R_1^{p-2} k)^{-2/(p-2)}"""
    p = w.c.p
    speed = (p - 2) * 2 ** (-p / 2) * C4(w, popov_floor(w, "corrected")) * w.R1 ** (p - 2)
    return [w.R2_next], [w.R1**2 * polyak(speed * w.k, p)]
