"""Compute the residual ‖x − P(x − F(x))‖ so that rounding cannot make it falsely small.

At x = 10¹⁷ with F(x) = 1, the difference x − F(x) rounds to x, and the formula as written gives 0.
A run would then report a success far from any solution. The main loop uses the plain formula
because it is quick, and a run confirms its result with this one before it ends.
"""

import numpy as np

from varineq.solver.sets import Projector
from varineq.solver.vectors import Vector, norm

# How far the probe in `exact_residual` moves from x − F(x), in multiples of the spacing of floats
# there. That is far enough to survive rounding, and still tiny beside x − F(x) itself.
PROBE_ULPS = 1024


def exact_residual(x: Vector, Fx: Vector, project: Projector | None) -> float:
    """Return ‖x − P(x − Fx)‖. `project` is P, working in place, or None without a constraint."""
    if project is None:
        return norm(Fx)

    # Knuth's two-sum algorithm gives the rounding error of z, so that x − Fx = z + error exactly.
    z = x - Fx
    rounded_move = z - x
    error = (x - (z - rounded_move)) - (Fx + rounded_move)
    projected = z.copy()
    project(projected)
    residual = x - projected

    # What is missing is P(z + error) − P(z). The error is too small to add to z, so add a magnified
    # error, project that probe, and scale the change back. The change is 0 where a bound is active.
    worst = np.argmax(np.abs(error))
    if error[worst]:
        error_size = abs(error[worst])
        probe_size = PROBE_ULPS * np.spacing(abs(z[worst]))
        probe = z + error / error_size * probe_size
        too_small_to_probe = probe == z  # in these entries, count the whole error
        project(probe)
        change = (probe - projected) / probe_size * error_size
        residual -= np.where(too_small_to_probe, error, change)
    return norm(residual)
