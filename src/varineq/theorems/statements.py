"""The paper's statements. Each returns the terms of both sides of an inequality lhs ≤ rhs.

x_k is the paper's h_k for Korpelevich and its u_k for the others, and y_k is the trial point.
D_k = dist(x_k, U*) and R_k² = D_k² + ‖x_k − y_{k−1}‖². `Window` explains the other names.
"""

from math import e
from typing import Any

import numpy as np

from varineq.theorems.floors import (
    C4,
    clipped_floor,
    korpelevich_floor,
    popov_floor,
    small_enough,
)
from varineq.theorems.inequality import STATEMENTS, Sides, statement
from varineq.theorems.window import Array, Sample, Window, dot, norm, square

__all__ = ["STATEMENTS"]

PROJECTION, NORMALIZED = ("projection-clipped",), ("projection-normalized",)
KORPELEVICH, CLIPPING = ("korpelevich-theory",), ("korpelevich-clipped",)
BACKTRACKING, POPOV = ("korpelevich-backtracking",), ("popov-theory",)
LINEAR: dict[str, Any] = {"when": lambda p: p == 2, "about": "rates"}
SUBLINEAR: dict[str, Any] = {"when": lambda p: p > 2, "about": "rates"}


# The operator


@statement("quasi-sharp", "printed", "Proposition 2.5")
def quasi_sharp(s: Sample) -> Sides:
    r"""\mu\,\mathrm{dist}(u, U^*)^p \le \langle F(u), u - u^* \rangle"""
    return [s.c.mu * s.c.distance(s.u) ** s.c.p], list(s.Fu * (s.u - s.c.nearest(s.v)))


@statement("alpha-symmetric", "printed", "Proposition 2.5", about="differences")
def alpha_symmetric(s: Sample) -> Sides:
    r"""\|F(u) - F(v)\| \le (L_0 + L_1 \max_\theta \|F(w_\theta)\|^\alpha)\, \|u - v\|"""
    c = (
        s.c
    )  # a maximum over 33 points is at most the true one, so this check errs on the strict side
    largest = np.max([norm(c.F(t * s.u + (1 - t) * s.v)) for t in np.linspace(0, 1, 33)], axis=0)
    return [norm(s.Fu - s.Fv)], [(c.L0 + c.L1 * largest**c.alpha) * s.apart]


@statement("two-point-bound", "printed", "Proposition 2.2", about="differences")
def two_point_bound(s: Sample) -> Sides:
    r"""\|F(u) - F(v)\| \le (K_0 + K_1 \|F(v)\|^\alpha + K_2 \|u - v\|^{\alpha/(1-\alpha)})\,
    \|u - v\|"""
    c = s.c
    if c.alpha < 1:
        slope = c.K0 + c.K1 * norm(s.Fv) ** c.alpha + c.K2 * s.apart**c.exponent
    else:
        slope = (c.L0 + c.L1 * norm(s.Fv)) * e ** (c.L1 * s.apart)
    return [norm(s.Fu - s.Fv)], [slope * s.apart]


# Projection


@statement("normalized-descent", "printed", "Section 4, last lines", NORMALIZED)
@statement("projection-descent", "printed", "Theorem 4.1 (a)", PROJECTION)
def projection_descent_printed(w: Window) -> Sides:
    r"""\|x_{k+1} - u^*\|^2 \le \|x_k - u^*\|^2 - 2 \gamma_k D_k^p + \beta_k^2"""
    return [w.after], [w.D**2, -2 * w.gamma * w.D**w.c.p, w.beta**2]


@statement("normalized-descent", "corrected", "Section 4, last lines", NORMALIZED)
@statement("projection-descent", "corrected", "Theorem 4.1 (a)", PROJECTION)
def projection_descent_corrected(w: Window) -> Sides:
    r"""\|x_{k+1} - u^*\|^2 \le \|x_k - u^*\|^2 - 2 \gamma_k \mu D_k^p + \beta_k^2"""
    return [w.after], [w.D**2, -2 * w.gamma * w.c.mu * w.D**w.c.p, w.beta**2]


@statement("projection-floor", "printed", "Theorem 4.1 (b)", PROJECTION + NORMALIZED, about="steps")
def projection_floor(w: Window) -> Sides:
    r"""\beta_k \min\{1, 1/C_1, 1/\bar C_1\} \le \gamma_k"""
    B = w.running_max("B", norm(w.x - w.c.star0))  # at most the paper's B, so the check is stricter
    return [clipped_floor(w.c, w.beta, B)], [w.gamma]


# Korpelevich


@statement("korpelevich-lemma", "printed", "Lemma 5.1", KORPELEVICH + CLIPPING + BACKTRACKING)
def korpelevich_lemma(w: Window) -> Sides:
    r"""\|x_{k+1} - u\|^2 \le \|x_k - u\|^2 - \|x_k - y_k\|^2 - 2 \gamma_k \langle F(y_k), y_k - u
    \rangle + \gamma_k^2 \|F(x_k) - F(y_k)\|^2"""
    change = w.gamma**2 * square(w.c.F(w.x) - w.Fy)
    return [w.after], [w.D**2, -w.ahead, -2 * w.gamma * dot(w.Fy, w.y - w.star), change]


@statement("backtracking-descent", "derived", "beyond the paper", BACKTRACKING)
@statement("korpelevich-descent", "printed", "Theorem 5.2 (a)", KORPELEVICH)
def korpelevich_descent(w: Window) -> Sides:
    r"""\|x_{k+1} - u^*\|^2 \le \|x_k - u^*\|^2 - \tfrac{1}{2} \|x_k - y_k\|^2
    - 2 \gamma_k \mu\,\mathrm{dist}(y_k, U^*)^p"""
    return [w.after], [w.D**2, -w.ahead / 2, -2 * w.gamma * w.sharpness]


@statement("korpelevich-floor", "printed", "Theorem 5.2 (b)", KORPELEVICH, about="steps")
def korpelevich_steps(w: Window) -> Sides:
    r"""\underline{\gamma} \le \gamma_k"""
    return [korpelevich_floor(w.c)], [w.gamma]


@statement("korpelevich-linear", "printed", "Theorem 5.3 (a)", KORPELEVICH, when=LINEAR["when"])
def korpelevich_linear_printed(w: Window) -> Sides:
    r"""D_{k+1}^2 \le (1 - \mu \underline{\gamma}) D_k^2"""
    return [w.D_next**2], [(1 - w.c.mu * korpelevich_floor(w.c)) * w.D**2]


@statement("korpelevich-linear", "table", "Table 1", KORPELEVICH, **LINEAR)
def korpelevich_linear_table(w: Window) -> Sides:
    r"""D_k^2 \le D_0^2 \exp(-\mu \underline{\gamma} k)"""
    c, k = w.c, w.k + 1
    return [w.D_next**2], [c.D0**2 * e ** (-c.mu * korpelevich_floor(c) * k)]


@statement("korpelevich-rate", "printed", "Theorem 5.3 (b)", KORPELEVICH, **SUBLINEAR)
def korpelevich_rate_printed(w: Window) -> Sides:
    r"""D_k^2 \le D_0^2 (1 + \mu \underline{\gamma} D_0^p k)^{-2/p}"""
    c, k = w.c, w.k + 1
    speed = c.mu * korpelevich_floor(c) * c.D0**c.p
    return [w.D_next**2], [c.D0**2 * (1 + speed * k) ** (-2 / c.p)]


@statement("korpelevich-rate", "table", "Table 1", KORPELEVICH, **SUBLINEAR)
def korpelevich_rate_table(w: Window) -> Sides:
    r"""D_k^2 \le D_0^2 (1 + \mu \underline{\gamma} D_0^{p-2} k)^{-2/(p-2)}"""
    c, k = w.c, w.k + 1
    speed = c.mu * korpelevich_floor(c) * c.D0 ** (c.p - 2)
    return [w.D_next**2], [c.D0**2 * _polyak(speed * k, c.p)]


@statement("korpelevich-rate", "corrected", "Theorem 5.3 (b)", KORPELEVICH, **SUBLINEAR)
def korpelevich_rate_corrected(w: Window) -> Sides:
    r"""D_k^2 \le D_0^2 (1 + (p-2)\, 2^{1-p} \mu \underline{\gamma} D_0^{p-2} k)^{-2/(p-2)}"""
    c, k = w.c, w.k + 1
    speed = (c.p - 2) * 2 ** (1 - c.p) * c.mu * korpelevich_floor(c) * c.D0 ** (c.p - 2)
    return [w.D_next**2], [c.D0**2 * _polyak(speed * k, c.p)]


def _polyak(t: Array, p: float) -> Array:
    """(1 + t)^(−2/(p−2)). Near p = 2 the power would magnify the rounding of 1 + t."""
    if t.dtype.hasobject:
        return (1 + t) ** (-2 / (p - 2))
    return np.exp(-2 / (p - 2) * np.log1p(t))


# Popov


@statement("popov-lemma", "printed", "Lemma 6.1", (*POPOV, "popov-clipped"), first=1)
def popov_lemma(w: Window) -> Sides:
    r"""\|x_{k+1} - u\|^2 \le \|x_k - u\|^2 - \|x_{k+1} - y_k\|^2 - \|x_k - y_k\|^2 - 2 \gamma_k
    \langle F(y_k), y_k - u \rangle + 2 \gamma_k^2 \|F(y_k) - F(y_{k-1})\|^2"""
    inner, change = dot(w.Fy, w.y - w.star), square(w.Fy - w.c.F(w.y_old))
    return [w.after], [w.D**2, -w.lag_next, -w.ahead, -2 * w.gamma * inner, 2 * w.gamma**2 * change]


@statement("popov-descent", "printed", "Theorem 6.2 (a)", POPOV, first=1)
def popov_descent(w: Window) -> Sides:
    r"""\|x_{k+1} - u^*\|^2 + \|x_{k+1} - y_k\|^2 \le \|x_k - u^*\|^2 + \tfrac{1}{2}
    \|x_k - y_{k-1}\|^2 - \tfrac{1}{2} \|x_k - y_k\|^2 - 2 \gamma_k \langle F(y_k), y_k - u^*
    \rangle"""
    inner = dot(w.Fy, w.y - w.star)
    return [w.after, w.lag_next], [w.D**2, w.lag / 2, -w.ahead / 2, -2 * w.gamma * inner]


@statement("popov-floor", "printed", "Theorem 6.2 (b)", POPOV, first=1, about="steps")
def popov_steps_printed(w: Window) -> Sides:
    r"""\min\{\dots, 1/(6 \sqrt{2} K_1 C_1^{\alpha/2}), \dots\} \le \gamma_k"""
    return [popov_floor(w.c, printed=True)], [w.gamma]


@statement("popov-floor", "corrected", "Theorem 6.2 (b)", POPOV, first=1, about="steps")
def popov_steps_corrected(w: Window) -> Sides:
    r"""\min\{\dots, 1/(6 \sqrt{2} K_1 C_1^{\alpha}), \dots\} \le \gamma_k"""
    return [popov_floor(w.c, printed=False)], [w.gamma]


@statement("popov-linear", "printed", "Theorem 6.3 (a)", POPOV, first=1, when=LINEAR["when"])
def popov_linear_printed(w: Window) -> Sides:
    r"""R_{k+1}^2 \le (1 - \mu \underline{\gamma}) R_k^2"""
    return [w.R2_next], [(1 - w.c.mu * popov_floor(w.c, printed=True)) * (w.D**2 + w.lag)]


@statement("popov-linear", "table", "Table 1", POPOV, first=1, **LINEAR)
def popov_linear_table(w: Window) -> Sides:
    r"""R_{k+1}^2 \le R_1^2 \exp(-\mu \underline{\gamma} k)"""
    c = w.c
    return [w.R2_next], [c.R1**2 * e ** (-c.mu * popov_floor(c, printed=True) * w.k)]


@statement("popov-rate", "printed", "Theorem 6.3 (b)", POPOV, first=1, **SUBLINEAR)
def popov_rate_printed(w: Window) -> Sides:
    r"""R_{k+1}^2 \le R_1^2 (1 + p\, 2^{-p/2} C_4 R_1^p k)^{-2/p}"""
    c = w.c
    speed = c.p * 2 ** (-c.p / 2) * C4(c, popov_floor(c, printed=True)) * c.R1**c.p
    return [w.R2_next], [c.R1**2 * (1 + speed * w.k) ** (-2 / c.p)]


@statement("popov-rate", "table", "Table 1", POPOV, first=1, **SUBLINEAR)
def popov_rate_table(w: Window) -> Sides:
    r"""R_{k+1}^2 \le R_1^2 (1 + p\, 2^{-p/2} C_4 R_1^{p-2} k)^{-2/(p-2)}"""
    c = w.c
    speed = c.p * 2 ** (-c.p / 2) * C4(c, popov_floor(c, printed=True)) * c.R1 ** (c.p - 2)
    return [w.R2_next], [c.R1**2 * _polyak(speed * w.k, c.p)]


@statement("popov-rate", "corrected", "Theorem 6.3 (b)", POPOV, first=1, **SUBLINEAR)
def popov_rate_corrected(w: Window) -> Sides:
    r"""R_{k+1}^2 \le R_1^2 (1 + (p-2)\, 2^{-p/2} C_4 R_1^{p-2} k)^{-2/(p-2)}"""
    c = w.c
    speed = (c.p - 2) * 2 ** (-c.p / 2) * C4(c, popov_floor(c, printed=False)) * c.R1 ** (c.p - 2)
    return [w.R2_next], [c.R1**2 * _polyak(speed * w.k, c.p)]


# Korpelevich with clipped steps


def _clipping_descent(w: Window, power: int) -> Sides:
    """At α = 1 the K's are undefined, so C₂ is its L₀, L₁ term alone."""
    c = w.c
    C2 = ((c.L0 + c.L1) * e ** (c.L1 * w.beta)) ** power
    if c.alpha < 1:
        C2 = np.maximum(C2, (c.K0 + c.K1 + c.K2) ** 2)
    return [w.after], [w.D**2, -2 * w.gamma * w.sharpness, -w.ahead, w.beta**2 * C2 * w.ahead]


@statement("clipping-descent", "printed", "Theorem 7.1 (a)", CLIPPING)
def clipping_descent_printed(w: Window) -> Sides:
    r"""\|x_{k+1} - u^*\|^2 \le \|x_k - u^*\|^2 - 2 \gamma_k \mu\,\mathrm{dist}(y_k, U^*)^p
    - (1 - \beta_k^2 \max\{(K_0 + K_1 + K_2)^2, (L_0 + L_1) e^{L_1 \beta_k}\}) \|x_k - y_k\|^2"""
    return _clipping_descent(w, power=1)


@statement("clipping-descent", "corrected", "Theorem 7.1 (a)", CLIPPING)
def clipping_descent_corrected(w: Window) -> Sides:
    r"""\|x_{k+1} - u^*\|^2 \le \|x_k - u^*\|^2 - 2 \gamma_k \mu\,\mathrm{dist}(y_k, U^*)^p - (1 -
    \beta_k^2 \max\{(K_0 + K_1 + K_2)^2, (L_0 + L_1)^2 e^{2 L_1 \beta_k}\}) \|x_k - y_k\|^2"""
    return _clipping_descent(w, power=2)


@statement("clipping-floor", "printed", "Theorem 7.1 (b)", CLIPPING, about="steps")
def clipping_floor(w: Window) -> Sides:
    r"""\beta_k \min\{1, 1/C_1\} \le \gamma_k"""
    up_to_N = (w.k <= 1) | ~small_enough(w.c, w.c.beta(np.maximum(w.k - 1, 0)))
    D_N = w.running_max("D_N", np.where(up_to_N, w.D, 0))  # at most the paper's, so stricter
    return [clipped_floor(w.c, w.beta, D_N)], [w.gamma]
