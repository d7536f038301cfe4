"""Section 4: the projection method."""

from typing import Any

import numpy as np

from varineq.theorems.arithmetic import Array, norm, square
from varineq.theorems.floors import clipped_floor
from varineq.theorems.inequality import FLOOR, SHARP, Sides, statement
from varineq.theorems.window import Window

CLIPPED, NORMALIZED = ("projection-clipped",), ("projection-normalized",)
BOTH = CLIPPED + NORMALIZED
DESCENT: dict[str, Any] = {"needs": (SHARP,), "has_slack": True}


@statement("projection-step", "derived", "Proof of Theorem 4.1 (a)", BOTH, about="steps", needs=())
def projection_step(w: Window) -> Sides:
    r"""\gamma_k^2 \|F(x_k)\|^2 \le \beta_k^2"""
    return [square(w.gamma * w.Fx)], [w.beta**2]


@statement("normalized-descent", "printed", "Section 4, last lines", NORMALIZED, **DESCENT)
@statement("projection-descent", "printed", "Theorem 4.1 (a)", CLIPPED, **DESCENT)
def projection_descent_printed(w: Window) -> Sides:
    r"""\|x_{k+1} - u^*\|^2 \le \|x_k - u^*\|^2 - 2 \gamma_k D_k^p + \beta_k^2"""
    return [w.after], [w.before, -2 * w.gamma * w.c.factor * w.D**w.c.p, w.beta**2]


@statement("normalized-descent", "corrected", "Section 4, last lines", NORMALIZED, **DESCENT)
@statement("projection-descent", "corrected", "Theorem 4.1 (a)", CLIPPED, **DESCENT)
def projection_descent_corrected(w: Window) -> Sides:
    r"""\|x_{k+1} - u^*\|^2 \le \|x_k - u^*\|^2 - 2 \gamma_k \mu D_k^p + \beta_k^2"""
    return [w.after], [w.before, -2 * w.gamma * w.c.factor * w.c.mu * w.D**w.c.p, w.beta**2]


def radius(w: Window) -> Array:
    """The largest ‖x_j − u₀*‖ for j ≤ k, with u₀* the solution nearest to the start."""
    return w.running("radius", np.maximum, norm(w.x - w.c.nearest(w.first[:, :1])))


@statement("projection-floor", "printed", "Theorem 4.1 (b)", BOTH, **FLOOR)
def projection_floor(w: Window) -> Sides:
    r"""\beta_k \min\{1, 1/C_1, 1/\bar C_1\} \le \gamma_k"""
    # The radius so far is at most the paper's B, so the check is the stricter one.
    return [clipped_floor(w, radius(w), w.F_star(0))], [w.gamma]
