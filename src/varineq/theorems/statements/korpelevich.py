"""Section 5: Korpelevich's method."""

from varineq.theorems.arithmetic import exp, polyak, square
from varineq.theorems.floors import korpelevich_floor
from varineq.theorems.inequality import (
    FLOOR,
    LINEAR,
    ONE_STEP,
    SHARP,
    SMOOTH,
    SUBLINEAR,
    Sides,
    statement,
)
from varineq.theorems.window import Window

THEORY, BACKTRACKING = ("korpelevich-theory",), ("korpelevich-backtracking",)
EVERY = (*THEORY, "korpelevich-clipped", *BACKTRACKING)
BEYOND = "beyond the paper"


@statement("korpelevich-lemma", "printed", "Lemma 5.1", EVERY, needs=())
def korpelevich_lemma(w: Window) -> Sides:
    r"""\|x_{k+1} - u\|^2 \le \|x_k - u\|^2 - \|x_k - y_k\|^2 - 2 \gamma_k \langle F(y_k), y_k - u
    \rangle + \gamma_k^2 \|F(x_k) - F(y_k)\|^2"""
    change = square(w.gamma * (w.Fx - w.Fy))
    return [w.after], [w.before, -w.ahead, -2 * w.gamma * w.inner, change]


@statement("backtracking-step", "derived", BEYOND, BACKTRACKING, needs=())
@statement("korpelevich-step", "derived", "Proof of Theorem 5.2 (a)", THEORY, needs=(SMOOTH,))
def korpelevich_step(w: Window) -> Sides:
    r"""\gamma_k^2 \|F(x_k) - F(y_k)\|^2 \le \tfrac{1}{2} \|x_k - y_k\|^2"""
    return [square(w.gamma * (w.Fx - w.Fy))], [w.ahead / 2]


@statement("backtracking-descent", "derived", BEYOND, BACKTRACKING, needs=(SHARP,), has_slack=True)
@statement("korpelevich-descent", "printed", "Theorem 5.2 (a)", THEORY, has_slack=True)
def korpelevich_descent(w: Window) -> Sides:
    r"""\|x_{k+1} - u^*\|^2 \le \|x_k - u^*\|^2 - \tfrac{1}{2} \|x_k - y_k\|^2
    - 2 \gamma_k \mu\,\mathrm{dist}(y_k, U^*)^p"""
    return [w.after], [w.before, -w.ahead / 2, -2 * w.gamma * w.sharpness]


@statement("korpelevich-floor", "printed", "Theorem 5.2 (b)", THEORY, **FLOOR)
def korpelevich_steps(w: Window) -> Sides:
    r"""\underline{\gamma} \le \gamma_k"""
    return [korpelevich_floor(w)], [w.gamma]


@statement(
    "step-cap",
    "derived",
    "Proofs of Theorems 5.3 and 6.3",
    (*THEORY, "popov-theory"),
    about="steps",
    needs=(),
)
def step_cap(w: Window) -> Sides:
    r"""4 \mu \gamma_k \le 1"""
    return [4 * w.c.mu * w.gamma], [1]


@statement("korpelevich-linear", "printed", "Theorem 5.3 (a)", THEORY, **ONE_STEP)
def korpelevich_linear_printed(w: Window) -> Sides:
    r"""D_{k+1}^2 \le (1 - \mu \underline{\gamma}) D_k^2"""
    return [w.D_next**2], [(1 - w.c.mu * korpelevich_floor(w)) * w.D**2]


@statement("korpelevich-linear", "table", "Table 1", THEORY, **LINEAR)
def korpelevich_linear_table(w: Window) -> Sides:
    r"""D_k^2 \le D_0^2 \exp(-\mu \underline{\gamma} k)"""
    return [w.D_next**2], [w.D0**2 * exp(-w.c.mu * korpelevich_floor(w) * (w.k + 1))]


@statement("korpelevich-rate", "printed", "Theorem 5.3 (b)", THEORY, **SUBLINEAR)
def korpelevich_rate_printed(w: Window) -> Sides:
    r"""D_k^2 \le D_0^2 (1 + \mu \underline{\gamma} D_0^p k)^{-2/p}"""
    c, k = w.c, w.k + 1
    speed = c.mu * korpelevich_floor(w) * w.D0**c.p
    return [w.D_next**2], [w.D0**2 * (1 + speed * k) ** (-2 / c.p)]


@statement("korpelevich-rate", "table", "Table 1", THEORY, **SUBLINEAR)
def korpelevich_rate_table(w: Window) -> Sides:
    r"""D_k^2 \le D_0^2 (1 + \mu \underline{\gamma} D_0^{p-2} k)^{-2/(p-2)}"""
    c, k = w.c, w.k + 1
    speed = c.mu * korpelevich_floor(w) * w.D0 ** (c.p - 2)
    return [w.D_next**2], [w.D0**2 * polyak(speed * k, c.p)]


@statement("korpelevich-rate", "appendix", "Proof of Theorem 5.3 (b)", THEORY, **SUBLINEAR)
def korpelevich_rate_appendix(w: Window) -> Sides:
    r"""D_k^2 \le D_0^2 (1 + (p-2)\, 2^{1-p} \underline{\gamma} D_0^{p-2} k)^{-2/(p-2)}"""
    c, k = w.c, w.k + 1
    speed = (c.p - 2) * 2 ** (1 - c.p) * korpelevich_floor(w, "appendix") * w.D0 ** (c.p - 2)
    return [w.D_next**2], [w.D0**2 * polyak(speed * k, c.p)]


@statement("korpelevich-rate", "corrected", "Theorem 5.3 (b)", THEORY, **SUBLINEAR)
def korpelevich_rate_corrected(w: Window) -> Sides:
    r"""D_k^2 \le D_0^2 (1 + (p-2)\, 2^{1-p} \min\{\mu \underline{\gamma}, \tfrac{1}{4} \rho^{2-p}\}
    D_0^{p-2} k)^{-2/(p-2)}, \quad \rho = 1 \text{ if } \alpha < 1, \text{ else }
    \min\{1/(2 \sqrt{2} e L_1), \sqrt{2} D_0\}"""
    c, k = w.c, w.k + 1
    speed = (c.p - 2) * 2 ** (1 - c.p) * c.mu * korpelevich_floor(w, "rate") * w.D0 ** (c.p - 2)
    return [w.D_next**2], [w.D0**2 * polyak(speed * k, c.p)]
