"""Points at which F, as computed, is 0 although no solution is there.

Without a solution, x can run away until F rounds to 0, as tanh(x) − 1 does at 19, or underflows, as
exp(x) does at −746. No rule that looks only at x can tell that from a region of true solutions. But
toward a true solution F falls steadily to 0, while here it is level up to its last step down.
"""

import numpy as np

from varineq.solver.affine.matrices import norm2, pattern
from varineq.solver.auto import stopping
from varineq.solver.auto.model import Estimate, Model
from varineq.solver.vectors import Vector

ZERO = 1e-290  # below it, numbers are about to lose their digits to underflow
BESIDE, BEHIND = 1e-9, 1e-3  # shares of the way back to the start, at which F is compared
STEEP = 100  # the least growth of F from the one to the other, if it comes from a true zero
BISECTIONS = 64  # enough to find the edge of a region to the last digit, however near the start
MOST_ROWS = 3  # whose edge is looked for
LEAP = 1e12  # the growth of x beyond which F's constants may be lost in the rounding of its terms


def on_a_tail(model: Model, start: Estimate, point: Estimate) -> bool:
    """Whether x has moved outward to where some row of F is 0 only by rounding."""
    x, x0 = point.x, start.x
    zero = (abs(point.F) < ZERO) & (abs(start.F) >= ZERO)
    if not np.count_nonzero(zero) or not (abs(x) > (1 + BEHIND) * abs(x0)).any():
        return False

    def size_at(share: float) -> Vector:
        """|F| at this share of the way from the start."""
        return abs(model.F(model.geometry.confine(x0 + share * (x - x0))))

    beside, behind = size_at(1 - BESIDE), size_at(1 - BEHIND)
    sloped = (beside >= ZERO) & (behind > STEEP * beside)
    for row in np.flatnonzero(zero & ~sloped)[:MOST_ROWS]:
        nonzero, level, last = ZERO, 1.0, abs(start.F[row])
        for _ in range(BISECTIONS):
            share = nonzero**0.5 * level**0.5
            if (size := size_at(share)[row]) < ZERO:
                level = share
            else:
                nonzero, last = share, size
        if not size_at((1 - BEHIND) * nonzero)[row] > STEEP * last:
            return True
    return False


def constants_are_lost(model: Model, start: Estimate, point: Estimate, residual: float) -> bool:
    """Whether x has leapt so far that the rounding of F's terms exceeds F's constants."""
    x = point.x
    if not norm2(x) > LEAP * (norm2(start.x) or 1.0):
        return False
    short = model.change(point, stopping.SHORT * x * pattern(len(x), 0))
    rounding = stopping.LAST_DIGITS / stopping.SHORT * abs(short).max()
    return rounding > max(residual, abs(model.change(point, -stopping.LONG * x)).max())
