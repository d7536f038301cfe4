"""Section 7: Korpelevich's method with clipped steps."""

from typing import Any

import numpy as np

from varineq.theorems.arithmetic import Array, largest, norm, polyak, smallest, square
from varineq.theorems.floors import C2, clipped_floor, small_enough
from varineq.theorems.inequality import FLOOR, ONE_STEP, SMOOTH, SUBLINEAR, Sides, statement
from varineq.theorems.statements.projection import radius
from varineq.theorems.window import Window

CLIPPED = ("korpelevich-clipped",)
ABOVE_TWO = "Corollary 7.2 (p > 2)"


@statement("clipping-step", "derived", "Proof of Theorem 7.1 (a)", CLIPPED, needs=(SMOOTH,))
def clipping_step(w: Window) -> Sides:
    r"""\gamma_k^2 \|F(x_k) - F(y_k)\|^2 \le \beta_k^2 \max\{(K_0 + K_1 + K_2)^2,
    (L_0 + L_1)^2 e^{2 L_1 \beta_k}\} \|x_k - y_k\|^2"""
    return [square(w.gamma * (w.Fx - w.Fy))], [w.beta**2 * C2(w, 2) * w.ahead]


def _descent(w: Window, C: Array) -> Sides:
    return [w.after], [w.before, -2 * w.gamma * w.sharpness, -w.ahead, w.beta**2 * C * w.ahead]


@statement("clipping-descent", "printed", "Theorem 7.1 (a)", CLIPPED, has_slack=True)
def clipping_descent_printed(w: Window) -> Sides:
    r"""\|x_{k+1} - u^*\|^2 \le \|x_k - u^*\|^2 - 2 \gamma_k \mu\,\mathrm{dist}(y_k, U^*)^p
    - (1 - \beta_k^2 \max\{(K_0 + K_1 + K_2)^2, (L_0 + L_1) e^{L_1 \beta_k}\}) \|x_k - y_k\|^2"""
    return _descent(w, C2(w, 1))


@statement("clipping-descent", "corrected", "Theorem 7.1 (a)", CLIPPED, has_slack=True)
def clipping_descent_corrected(w: Window) -> Sides:
    r"""\|x_{k+1} - u^*\|^2 \le \|x_k - u^*\|^2 - 2 \gamma_k \mu\,\mathrm{dist}(y_k, U^*)^p - (1 -
    \beta_k^2 \max\{(K_0 + K_1 + K_2)^2, (L_0 + L_1)^2 e^{2 L_1 \beta_k}\}) \|x_k - y_k\|^2"""
    return _descent(w, C2(w, 2))


def _farthest(w: Window) -> tuple[Array, Array]:
    """D̄_N, and ‖F‖ at the solution nearest to the iterate that attains it.

    From N on the distance falls, so these are those of the whole run, whichever N is chosen.
    """
    i = np.expand_dims(np.argmax(w.distances, axis=0), 0)
    D = np.take_along_axis(w.distances, i, axis=0)[0]
    if "farthest" not in w.c.known or np.all(w.c.known["farthest"][0] < D):
        star = w.c.nearest(np.take_along_axis(w.path, i[None], axis=1))
        w.c.known["farthest"] = D, norm(w.c.F(star))[0]
    return w.c.known["farthest"]


def _reaches_N(w: Window) -> Array:
    """Whether the run so far fixes D̄_N. With one solution, a smaller D̄_N gives a true bound too."""
    settled = small_enough(w.c, w.c.beta(w.k[-1:] + 1)) & (not w.c.beta.rising)
    return settled | w.c.single


UP_TO_N: dict[str, Any] = FLOOR | {"where": _reaches_N, "looks_ahead": True}


@statement("clipping-floor", "printed", "Theorem 7.1 (b)", CLIPPED, **UP_TO_N)
def clipping_floor_printed(w: Window) -> Sides:
    r"""\beta_k \min\{1, 1/C_1\} \le \gamma_k, \quad C_1 \text{ from } \bar D_N \text{ and }
    \|F(P_{U^*}(x_{\bar N}))\|"""
    return [clipped_floor(w, *_farthest(w))], [w.gamma]


@statement("clipping-floor", "appendix", "Proof of Theorem 7.1 (b)", CLIPPED, **UP_TO_N)
def clipping_floor_appendix(w: Window) -> Sides:
    r"""\beta_k \min\{1, 1/C_1\} \le \gamma_k, \quad C_1 \text{ from } \bar D_N \text{ and }
    \|F(u_0^*)\|"""
    return [clipped_floor(w, _farthest(w)[0], w.F_star(0))], [w.gamma]


@statement("clipping-floor", "corrected", "Theorem 7.1 (b)", CLIPPED, **FLOOR)
def clipping_floor_corrected(w: Window) -> Sides:
    r"""\beta_k \min\{1, 1/C_1\} \le \gamma_k, \quad C_1 \text{ from } \max_{j \le N}
    \|x_j - u_0^*\| \text{ and } \|F(u_0^*)\|"""
    # The radius so far is at most the one up to N, so the check is the stricter one.
    return [clipped_floor(w, radius(w), w.F_star(0))], [w.gamma]


# No finite run refutes a limit, unless something bounds the rest of it. For F(u) = u with |x| ≤ 1,
# x_{i+1} = (1 − β_i(1 − β_i))·x_i. With β_i = 1 − 2^−(i+1), the factors after the k-th multiply to
# at least 1 − Σ 2^−(i+1) = 1 − 2^−(k+1), whatever β₀ is.
STALLS: dict[str, Any] = {
    "problems": ("identity",),
    "where": lambda w: w.c.beta.rising & (w.D <= 1) & small_enough(w.c, w.beta),
}


def _limit_is_zero(w: Window) -> Sides:
    return [(1 - 0.5 ** (w.k + 1)) * w.D_next], [0 * w.D]


def _margin(w: Window) -> Array:
    """δ_k = 1 − β_k²·C₂, with the corrected C₂; 0 where that is not positive."""
    return largest(1 - w.beta**2 * C2(w, 2), 0)


def _has_margin(w: Window) -> Array:
    return _margin(w) > 0


@statement("clipping-limit", "printed", "Theorem 7.1 (c)", CLIPPED, **STALLS)
def clipping_limit_printed(w: Window) -> Sides:
    r"""\lim_k D_k = 0 \text{ if } \textstyle\sum_k \beta_k = \infty"""
    return _limit_is_zero(w)


@statement(
    "clipping-limit", "corrected", "Theorem 7.1 (c)", CLIPPED, where=_has_margin, has_slack=True
)
def clipping_limit_corrected(w: Window) -> Sides:
    r"""D_{k+1}^2 \le D_k^2 - \min\{\tfrac{1}{4} \delta_k D_k^2, 2^{1-p} \mu \gamma_k D_k^p\},
    \text{ so } D_k \to 0 \text{ if } \delta_k = 1 - \beta_k^2 C_2 \ge \delta > 0"""
    c = w.c
    fall = smallest(_margin(w) * w.D**2 / 4, 2 ** (1 - c.p) * c.mu * w.gamma * w.D**c.p)
    return [w.D_next**2], [w.D**2, -c.factor * fall]


@statement(
    "clipping-linear", "derived", "Corollary 7.2, p = 2", CLIPPED, where=_has_margin, **ONE_STEP
)
def clipping_linear(w: Window) -> Sides:
    r"""D_{k+1}^2 \le (1 - \min\{\tfrac{1}{2} (1 - \beta_k^2 C_2), \mu \gamma_k\}) D_k^2"""
    fall = smallest(_margin(w) / 2, w.c.mu * w.gamma)
    return [w.D_next**2], [(1 - w.c.factor * fall) * w.D**2]


@statement("clipping-corollary", "printed", ABOVE_TWO, CLIPPED, **STALLS)
def clipping_corollary_printed(w: Window) -> Sides:
    r"""D_k^2 = O((\textstyle\sum_{i \le k} \beta_i)^{-2/p}), \text{ so } \lim_k D_k = 0"""
    return _limit_is_zero(w)


def _always_had_margin(w: Window) -> Array:
    return w.running("no margin", np.maximum, 1 - _has_margin(w)) == 0


@statement(
    "clipping-corollary", "corrected", ABOVE_TWO, CLIPPED, where=_always_had_margin, **SUBLINEAR
)
def clipping_corollary_corrected(w: Window) -> Sides:
    r"""D_k^2 \le D_0^2 (1 + (p-2)\, 2^{-p} D_0^{p-2} \textstyle\sum_{i < k}
    \min\{(1 - \beta_i^2 C_2) \beta_i^{2-p}, 2 \mu \gamma_i\})^{-2/(p-2)}"""
    c = w.c
    falls = smallest(_margin(w) * w.beta ** (2 - c.p), 2 * c.mu * w.gamma)
    speed = c.factor * (c.p - 2) * 2**-c.p * w.D0 ** (c.p - 2)
    return [w.D_next**2], [w.D0**2 * polyak(speed * w.running("falls", np.add, falls), c.p)]
