"""Points that look solved only because x has run away. They are refused, whatever else holds.

The stopping rule looks at one point, and so cannot see these. Each check here compares the point
with the start or with earlier points of the run, and can only take a success away.
"""

from collections.abc import Callable

import numpy as np

from varineq.solver.affine.matrices import norm2, pattern
from varineq.solver.auto import candidates, stopping
from varineq.solver.auto.model import Estimate, Model
from varineq.solver.vectors import Vector

ZERO = 1e-290  # below it, numbers are about to lose their digits to underflow
BESIDE, BEHIND = 1e-9, 1e-3  # shares of the way back to the start, at which F is compared
STEEP = 100  # the least growth of F from the one to the other, if it comes from a true zero
BEYOND = 0.1  # the share of the way past x, at which a row that has crossed 0 shows its other sign
JUMP = 1e-4  # of a row's size; a last step to 0 that large is F's own, and not even float32's
BISECTIONS = 64  # enough to find the edge of a region to the last digit, however near the start
MOST_ROWS = 3  # rows whose edge is looked for; few, since each costs a bisection
LEAP = 1e12  # the growth of x beyond which F's constants may be lost in the rounding of its terms
GROWN = 3  # the growth of a row's terms that makes an earlier refusal worth a second look
KEPT_REFUSALS = 3  # the first ones, which are nearest to the start; the latest is kept too


class FalseZeros:
    """The checks for one run. `seen` says whether any of them has refused a point."""

    def __init__(self, model: Model, start: Estimate) -> None:
        self.model, self.start = model, start
        self.refused: list[Estimate] = []  # where a method stalled, and the stopping rule said no
        self.seen = False

    def note_refusal(self, point: Estimate) -> None:
        self.refused = [*self.refused[:KEPT_REFUSALS], point]

    def spoils_iterate(self, point: Estimate, residual: float, least: float) -> bool:
        """The checks that are cheap enough for each iterate. `least` is the best residual yet."""
        found = (
            not norm2(point.x) < np.inf
            or (residual < least and constants_are_lost(self.model, self.start, point, residual))
            or (residual < ZERO and on_a_tail(self.model, self.start, point))
        )
        self.seen |= found
        return found

    def spoils_success(self, point: Estimate) -> bool:
        """The checks for a point that has passed the stopping rule."""
        found = on_a_tail(self.model, self.start, point) or any(
            outgrown(self.model, self.start.x, earlier, point) for earlier in self.refused
        )
        self.seen |= found
        return found


def outgrown(model: Model, x0: Vector, earlier: Estimate, point: Estimate) -> bool:
    """Whether the imbalance that was refused earlier would pass now, just because x has grown.

    Then nothing has been solved in between. Only the rows whose terms have grown are compared.
    """
    if not (abs(point.x) > GROWN * abs(earlier.x)).any():
        return False
    r, terms_then, _ = candidates.measure_rows(model, x0, earlier)
    _, terms_now, _ = candidates.measure_rows(model, x0, point)
    grown = terms_now > GROWN * terms_then
    r, terms_then, terms_now = r[grown], terms_then[grown], terms_now[grown]
    allowed_then = stopping.LAST_DIGITS * terms_then + stopping.CARRY * terms_then.max(initial=0)
    return bool((r > allowed_then).any() and (r <= stopping.LAST_DIGITS * terms_now).all())


def on_a_tail(model: Model, start: Estimate, point: Estimate) -> bool:
    """Whether x has moved outward to where some row of F is 0 only by rounding.

    That happens to tanh(x) − 1 at 19, and by underflow to exp(x) at −746. The row is followed
    along the line from the start through x. Its zero is a true one if the row falls steadily to
    0, or goes on to the other sign, or drops to 0 by a jump that is too large for rounding.
    """
    x, x0 = point.x, start.x
    zero = (abs(point.F) < ZERO) & (abs(start.F) >= ZERO)
    if not np.count_nonzero(zero) or not (abs(x) > (1 + BEHIND) * abs(x0)).any():
        return False

    def F_at(share: float) -> Vector:
        """F at this share of the way from the start."""
        return model.F(model.geometry.confine(x0 + share * (x - x0)))

    def is_true_zero(row: int) -> bool:
        edge, last = _edge(lambda share: abs(F_at(share)[row]), abs(start.F[row]))
        if abs(F_at((1 - BEHIND) * edge)[row]) > STEEP * last:
            return True
        if -np.sign(start.F[row]) * F_at(1 + BEYOND)[row] > STEEP * last:
            return True
        # The start may itself be on the tail, so the jump must be large beside F(0) as well.
        return last > JUMP * abs(start.F[row]) and bool(
            last > JUMP * abs(model.F(model.geometry.confine(np.zeros(len(x))))[row])
        )

    beside, behind = abs(F_at(1 - BESIDE)), abs(F_at(1 - BEHIND))
    sloped = (beside >= ZERO) & (behind > STEEP * beside)  # the usual case, which needs no search
    if (doubtful := zero & ~sloped).any():
        # A row that was solved at the start stays level while x moves among many solutions.
        short = model.change(start, stopping.SHORT * x0 * pattern(len(x), 0))
        doubtful &= abs(start.F) > abs(short)
    return not all(map(is_true_zero, np.flatnonzero(doubtful)[:MOST_ROWS]))


def _edge(size_at: Callable[[float], float], first: float) -> tuple[float, float]:
    """The last share of the way at which a row is not yet 0, and the row's size there.

    The row has the size `first` at the share 0, and is 0 at the share 1. The bisection takes
    geometric means, since x may have leapt many decades past the edge.
    """
    before, after, last = ZERO, 1.0, first
    for _ in range(BISECTIONS):
        share = before**0.5 * after**0.5
        if (size := size_at(share)) < ZERO:
            after = share
        else:
            before, last = share, size
    return before, last


def constants_are_lost(model: Model, start: Estimate, point: Estimate, residual: float) -> bool:
    """Whether x has leapt so far that the rounding of F's terms exceeds F's constants."""
    x = point.x
    if not norm2(x) > LEAP * (norm2(start.x) or 1.0):
        return False
    short = model.change(point, stopping.SHORT * x * pattern(len(x), 0))
    rounding = stopping.LAST_DIGITS / stopping.SHORT * abs(short).max()
    return rounding > max(residual, abs(model.change(point, -stopping.LONG * x)).max())
