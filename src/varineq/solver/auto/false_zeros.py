"""Detect *false zeros*: points that seem to be solutions only because x has diverged.

The stopping test of `auto` examines a single point, so it can be fooled in three ways:

- F tends to 0 without reaching it, but rounds to 0. This happens to tanh(x) − 1 at x = 19, and by
  underflow to exp(x) at x = −746. We call such a region a *tail* of F.
- x is so large that a constant in F, such as b in Ax − b, is lost in the rounding of Ax.
- The test allows an error in proportion to x. So an error that failed it can pass at a larger x.

The checks here compare a point with the start, or with earlier points of the run. `auto` rejects a
point that fails one of them. They never accept a point that the stopping test has not accepted.
"""

from collections.abc import Callable

import numpy as np

from varineq.solver.affine.matrices import norm2, probe_direction
from varineq.solver.auto import candidates, stopping
from varineq.solver.auto.model import EvaluatedPoint, Model
from varineq.solver.vectors import Vector

ZERO = 1e-290  # a smaller number counts as 0, since it is about to lose its digits to underflow

# To recognize a tail, F is evaluated on the line from the start through x. These are distances from
# a zero of F on that line, as fractions of that zero's distance from the start.
JUST_BEFORE, WELL_BEFORE, BEYOND = 1e-9, 1e-3, 0.1
# At a true zero, |F_i| well before or beyond it is at least this many times |F_i| just before it.
MIN_RISE = 100
# If F_i drops to 0 from more than this fraction of its size at the start and at the origin, that is
# a true jump. Rounding would give a smaller drop, even in float32.
MIN_JUMP = 1e-4
BISECTIONS = 64  # enough to find to the last digit where F_i becomes 0, even very near the start
MAX_ENTRIES_CHECKED = 3  # few, since each needs a bisection

HUGE_GROWTH = 1e12  # of x since the start; beyond it, the constants in F may be lost
NOTABLE_GROWTH = 3  # the least growth of x and of F's terms that `passes_only_by_growth` examines
# Of the points that failed the test, this many early ones are remembered, and also the latest.
KEPT_FAILURES = 3


class FalseZeros:
    """The checks for one run. `detected` says whether they have rejected any point so far."""

    def __init__(self, model: Model, start: EvaluatedPoint) -> None:
        self.model, self.start = model, start
        self.failed_points: list[EvaluatedPoint] = []
        self.detected = False

    def note_failed_test(self, point: EvaluatedPoint) -> None:
        """Remember a point at which a method stalled, and which failed the stopping test."""
        self.failed_points = [*self.failed_points[:KEPT_FAILURES], point]

    def rejects_iterate(self, point: EvaluatedPoint, residual: float, best_residual: float) -> bool:
        """Apply the checks that are cheap enough for every iterate.

        `residual` is that of `point`, and `best_residual` that of the run's best point so far.
        """
        model, start = self.model, self.start
        rejected = (
            not norm2(point.x) < np.inf
            or (residual < best_residual and constants_are_lost(model, start, point, residual))
            or (residual < ZERO and is_on_a_tail(model, start, point))
        )
        self.detected |= rejected
        return rejected

    def rejects_solution(self, point: EvaluatedPoint) -> bool:
        """Apply the checks for a point that has passed the stopping test."""
        rejected = is_on_a_tail(self.model, self.start, point) or any(
            passes_only_by_growth(self.model, self.start.x, failed, point)
            for failed in self.failed_points
        )
        self.detected |= rejected
        return rejected


def passes_only_by_growth(
    model: Model, x0: Vector, failed: EvaluatedPoint, point: EvaluatedPoint
) -> bool:
    """Whether the error of the earlier point `failed` would pass the stopping test at `point`.

    If so, the test cannot show that the error has been removed. Only those entries of F are
    compared whose *terms*, the summands ∂F_i/∂x_j·x_j, have grown in between.
    """
    if not (abs(point.x) > NOTABLE_GROWTH * abs(failed.x)).any():
        return False
    then = candidates.measure_roughly(model, x0, failed)
    now = candidates.measure_roughly(model, x0, point)
    grown = now.terms > NOTABLE_GROWTH * then.terms
    # The imbalance is the error in the optimality condition. Each entry is allowed the rounding
    # of its own terms. At the earlier point it is also allowed the *carry*, the rounding error that
    # the largest terms pass on, so that only an error beyond both can reject `point`.
    error, terms_then = then.imbalance[grown], then.terms[grown]
    allowed_then = (
        stopping.RELATIVE_ROUNDING * terms_then
        + stopping.RELATIVE_CARRY * terms_then.max(initial=0)
    )
    allowed_now = stopping.RELATIVE_ROUNDING * now.terms[grown]
    return bool((error > allowed_then).any() and (error <= allowed_now).all())


def is_on_a_tail(model: Model, start: EvaluatedPoint, point: EvaluatedPoint) -> bool:
    """Whether x has moved outward to where some entry F_i is 0 only by rounding.

    F_i is followed along the line from the start through x. Its zero is a true one if F_i has a
    clear slope just before it, or changes its sign beyond it, or reaches it by a large jump.

    Before F is called at a point, `project_without_rows` moves that point within the bounds and any
    set such as a ball, since F may be undefined outside them. It ignores the linear constraints.
    """
    x, x0 = point.x, start.x
    became_zero = (abs(point.F) < ZERO) & (abs(start.F) >= ZERO)
    if not np.count_nonzero(became_zero) or not (abs(x) > (1 + WELL_BEFORE) * abs(x0)).any():
        return False

    def F_at(t: float) -> Vector:
        """Evaluate F on the line, which has the start at t = 0 and x at t = 1."""
        return model.F(model.geometry.project_without_rows(x0 + t * (x - x0)))

    def is_true_zero(i: int) -> bool:
        # F_i becomes 0 just after t = edge, where |F_i| is `last_size`.
        edge, last_size = _last_nonzero(lambda t: abs(F_at(t)[i]), abs(start.F[i]))
        if abs(F_at((1 - WELL_BEFORE) * edge)[i]) > MIN_RISE * last_size:  # a slope
            return True
        if -np.sign(start.F[i]) * F_at(1 + BEYOND)[i] > MIN_RISE * last_size:  # a change of sign
            return True
        # A jump. The start may itself be on the tail, so the drop must also be large compared with
        # F_i at the origin.
        if not last_size > MIN_JUMP * abs(start.F[i]):
            return False
        F_at_origin = model.F(model.geometry.project_without_rows(np.zeros(len(x))))
        return bool(last_size > MIN_JUMP * abs(F_at_origin[i]))

    # Usually F_i has a clear slope at x itself, and two calls of F settle all entries at once.
    just_before, well_before = abs(F_at(1 - JUST_BEFORE)), abs(F_at(1 - WELL_BEFORE))
    has_slope = (just_before >= ZERO) & (well_before > MIN_RISE * just_before)
    doubtful = became_zero & ~has_slope
    if doubtful.any():
        # Leave out the entries that were already nearly 0 at the start. They have no slope along
        # the line if x has only moved among their solutions. "Nearly 0" means at most the change in
        # F_i over a tiny pseudo-random step.
        probe = stopping.PROBE_STEP * x0 * probe_direction(len(x), 0)
        doubtful &= abs(start.F) > abs(model.change(start, probe))
    return not all(map(is_true_zero, np.flatnonzero(doubtful)[:MAX_ENTRIES_CHECKED]))


def _last_nonzero(size_at: Callable[[float], float], size_at_0: float) -> tuple[float, float]:
    """Find by bisection the last t at which `size_at(t)` is not 0. Return t and that size.

    The size is 0 at t = 1. The bisection takes geometric means, since t may be tiny: x can be many
    orders of magnitude beyond the point at which F_i becomes 0.
    """
    low, high, size_at_low = ZERO, 1.0, size_at_0
    for _ in range(BISECTIONS):
        t = low**0.5 * high**0.5
        if (size := size_at(t)) < ZERO:
            high = t
        else:
            low, size_at_low = t, size
    return low, size_at_low


def constants_are_lost(
    model: Model, start: EvaluatedPoint, point: EvaluatedPoint, residual: float
) -> bool:
    """Whether x has grown so much that the rounding error of F exceeds the constants in F.

    If F = Ax − b is near 0, shrinking x by a tenth changes F by a tenth of b, and so reveals b.
    """
    x = point.x
    if not norm2(x) > HUGE_GROWTH * (norm2(start.x) or 1.0):
        return False
    # F's change over a tiny pseudo-random step shows the size of its terms, and so their rounding.
    change = model.change(point, stopping.PROBE_STEP * x * probe_direction(len(x), 0))
    rounding = stopping.RELATIVE_ROUNDING / stopping.PROBE_STEP * abs(change).max()
    constants = abs(model.change(point, -stopping.SCALE_STEP * x)).max()
    return rounding > max(residual, constants)
