"""When a point is a solution, in any units.

The test is a backward error, row by row: what the set leaves of F_i must be no more than a change
of x in its last digits does to F_i. That effect is measured on F itself at the point, so neither
the start, nor an old Jacobian, nor a wrong `jac` can loosen it.
"""

from typing import Any

import numpy as np

from varineq.solver.auto.geometry import pattern
from varineq.solver.auto.model import Model, Point
from varineq.solver.auto.normals import imbalance
from varineq.solver.auto.runaway import History
from varineq.solver.sets.simple import Simplex, length
from varineq.solver.vectors import Vector

PROBE = 3e-10  # relative; short enough for F to be linear, and far above its rounding
ROUNDED = 1e-14  # no more: far out, a problem without a solution has a small backward error too
NOISY = 1e-9  # the most that F's own noise excuses
SMALL = 1e-2  # of the largest unknown; above it, one stands for the largest
LINKS = 8  # from one unknown to the next, that are followed
LOST = 1e-10  # F's constants, as a share of its terms, below which the test says little of them


def _linear(short: Vector, long: Vector) -> Vector:
    """The effect of a short step, where a longer one confirms it."""
    return np.where(abs(short - long) < 0.5 * long, short, 0.0)


class Judge:
    def __init__(self, model: Model, start: Point) -> None:
        self.model, self.geometry = model, model.geometry
        self.x0, self.first = start.x, abs(start.F).max()
        self.probed: tuple[Any, Any] = None, None  # an x, and the terms that judged it
        self.mark = length(start.x)  # the largest ‖x‖, since 0 was last tried
        self.history = History(model, start, self._terms)
        self.begin()

    def begin(self) -> None:
        """Another method takes over, with other guesses of the error."""
        self.due = ROUNDED

    def watch(self, point: Point) -> Point | None:
        """The solution, if this iterate is one or points to one. Most iterates cost no call."""
        self.mark = max(self.mark, largest := length(point.x))
        if point.error <= self.due:
            self.due = point.error / 4
            return point if self.holds(point) else self.zeroed(point)
        if largest <= 1e-10 * self.mark and largest:
            self.mark = largest
            return self.zeroed(point)
        return None

    def _moved(self, x: Vector, step: Vector, far: bool = False) -> Vector:
        """F near x + step, within the bounds and curved pieces; and in the whole set if `far`."""
        g, y = self.geometry, x + step
        if g.bounded:
            y = np.where(abs(g.clip(y) - x) < 0.9 * abs(g.clip(x - step) - x), x - step, y)
        for part, at, *_ in g.flat if far else ():
            if isinstance(part, Simplex) and (total := y[at].sum()) > 0:
                y[at] *= part.total / total  # the projection would cut small shares to 0
        F = self.model.F(g.project(y, None if far else g.curved))
        if g.flat and not far and not np.isfinite(F).all():
            return self.model.F(g.project(y))
        return F

    def _effect(self, point: Point, sizes: Vector, probe: float, index: int) -> Vector:
        """At most |J|·sizes."""
        step = probe * sizes * pattern(len(sizes), index)
        effect = abs(self._moved(point.x, step, probe > 1e-4) - point.F) / probe
        return np.where(effect < np.inf, effect, 0.0)

    def holds(self, point: Point, probes: int = 4) -> bool:
        g, sizes, terms = self.geometry, abs(point.x), np.zeros(len(point.x))
        if self.history.underflow(point):
            return False
        left = imbalance(g, point, sizes, terms)
        if (left <= 0).all():
            return not self.history.swamped(point)
        for index in range(probes):
            terms = np.maximum(terms, self._effect(point, sizes, PROBE, index))
            left = imbalance(g, point, sizes, terms) if g.pieces else left
            error = np.where(left <= 0, 0.0, left / terms).max()
            if error <= ROUNDED:
                self.probed = point.x, terms
                return self._smooth(point, left / ROUNDED) and not self.history.swamped(
                    point, terms
                )
            if index and not error <= 1e-9:
                break
        return False

    def _smooth(self, point: Point, terms: Vector) -> bool:
        """Whether long steps show slopes near these too. A jump or a pole gives only short ones."""
        for index in range(3):
            step = 1e-2 * abs(point.x) * pattern(len(terms), index)
            change = self._moved(point.x, step, far=True) - point.F
            terms = np.where(1e6 * abs(change) < terms, terms, 0.0)
            if not np.count_nonzero(terms):
                return True
        return False

    def nearer(self, point: Point) -> Point | None:
        """A new start, if x is so far along a level direction of F that F's constants are lost.

        There a problem without a solution passes too. From the new start, `history` sees that.
        """
        g, x = self.geometry, point.x
        if not np.count_nonzero(x):
            return None
        terms = self.probed[1] if self.probed[0] is x else self._effect(point, abs(x), PROBE, 0)

        def shrunk(scale: Any) -> tuple[Point, Vector]:
            there = Point(y := g.project(scale * x), self.model.F(y))
            return there, imbalance(g, there, abs(y), terms)

        level = np.ones(len(x), bool)  # the unknowns of other rows stay where they are
        for _ in range(LINKS):
            count = np.count_nonzero(level)
            level &= shrunk(np.where(level, 0.99, 1))[1] <= LOST * terms
            if np.count_nonzero(level) in (0, count):
                break
        if np.count_nonzero(level) != count:
            return None
        if not length(g.project(x * ~level)[level]) < 1e-4 * length(x[level]):
            return None
        terms = np.maximum(terms, self._terms(point))
        constants = shrunk(~level)[1]
        share = np.where(level & ~(constants <= 0), constants / terms, 0.0).max()
        if not 0 < share <= LOST:
            return None
        start, _ = shrunk(np.where(level, share, 1))
        return start if np.isfinite(start.F).all() else None

    def _terms(self, point: Point) -> Vector:
        return np.maximum.reduce([self._effect(point, abs(point.x), PROBE, i) for i in range(3)])

    def _zeroed(self, point: Point, gone: Any) -> Point | None:
        """No relative error is small at 0. So try 0 itself, for the unknowns that are vanishing."""
        if not (gone & (point.x != 0)).any():
            return None
        x = self.geometry.project(np.where(gone, 0.0, point.x), self.geometry.curved)
        trial = point._replace(x=x, F=self.model.F(x))
        return trial if np.isfinite(trial.F).all() else None

    def zeroed(self, point: Point) -> Point | None:
        trial = self._zeroed(point, abs(point.x) <= 1e-10 * self.history.peak)
        return trial if trial is not None and self.holds(trial) else None

    def stalled(self, point: Point) -> tuple[Point | None, bool]:
        """Where a method can do no more: the solution if any, and whether noise is the limit."""
        if self.holds(point, probes=2):
            return point, True
        if (found := self.zeroed(point)) is not None:
            return found, True
        if self.history.swamped(point):
            return None, False
        wrong, blurred = self._rows(point)
        if not wrong.any():
            return point, True
        shrunk = wrong & (abs(point.x) <= 1e-2 * self.history.peak)
        for gone in (shrunk, wrong) if point.error < 1e-8 and (wrong > shrunk).any() else (shrunk,):
            if (trial := self._zeroed(point, gone)) is not None and not self._rows(trial)[0].any():
                return trial, True
        return None, blurred

    def _rows(self, point: Point) -> tuple[Any, bool]:
        """The rows that fail with every allowance made, and whether F is too coarse for them."""
        x, sizes, g = point.x, abs(point.x), self.geometry
        wide = np.maximum(*(self._effect(point, sizes, 1e-2, index) for index in range(2)))
        left = imbalance(g, point, sizes, wide)
        if point.error > 1e-3 and wide.any() and left.max() > 1e-3 * wide.max():
            return ~(left <= NOISY * wide), False

        terms, excused, blur = self._terms(point), np.zeros(len(x)), np.zeros(len(x))
        for index in range(3):
            (short, noise), (long, coarse) = (self._both(point, h, index) for h in (1e-8, 1e-6))
            terms = np.fmax(terms, slope := _linear(short, long))
            excused = np.fmax(excused, 4 * noise * (slope > 0))  # otherwise it is curvature
            blur = np.fmax(blur, 8 * np.where(slope > 0, noise, coarse))
        terms = np.where(terms > 1e3 * wide, wide, terms)  # that was a jump
        excused, blur = np.minimum(excused, NOISY * terms), np.minimum(blur, 1e-4 * wide)
        if (blur > 1e-8 * wide).any():
            blur = np.maximum(blur, 1e-6 * wide)

        if (carried := self._carried(point, terms)) is not None:
            sizes, terms = np.maximum(sizes, carried[0]), np.maximum(terms, carried[1])
        left, self.probed = imbalance(g, point, sizes, terms), (x, terms)
        wrong = ~(left <= ROUNDED * terms + excused)
        tiny = left.max() <= 1e-12 * max(self.first, 1.0)  # or floor(x) + ½ would pass for rounding
        if wrong.any() and (tiny or not wide.any()) and self._lost(point, left * wrong):
            return wrong & (not tiny), True
        return wrong, bool((left <= ROUNDED * terms + blur).all())

    def _carried(self, point: Point, terms: Vector) -> tuple[Vector, Vector] | None:
        """The sizes whose rounding the unknowns near 0 take from the others, and their terms.

        They take it only from those that they are linked to. And only as far as the rows' slopes
        are alike, and so suggest that all have one unit.
        """
        sizes = abs(point.x)
        even = np.full(len(sizes), largest := sizes.max())
        if not (sizes < SMALL * largest).any():
            return None
        slopes = np.zeros(len(sizes))
        for index in range(max(3, len(sizes).bit_length() // 2)):  # in some row, a few all cancel
            effects = (self._effect(point, even, h, index) for h in (1e-12, 1e-10))
            slopes = np.maximum(slopes, _linear(*effects))
        if not (sloped := slopes > 0).any():
            return None
        own = np.fmax(sizes / largest, np.where(sloped, np.minimum(terms / slopes, 1), 0))
        share = np.zeros(len(sizes))
        while most := own.max():
            group = self._linked(point, own >= SMALL * most, most * even, most * slopes)
            share[group & (share == 0)], own[group] = most, 0
        share *= min(1, 1e4 * slopes[sloped].min() / slopes.max())
        return share * largest, share * slopes

    def _linked(self, point: Point, group: Any, sizes: Vector, terms: Vector) -> Any:
        """The group with the unknowns that it reaches through F or the set; all, if it goes far."""
        g = self.geometry
        for index in range(LINKS):
            grown = group | (self._effect(point, sizes * group, 1e-2, index) > 1e-4 * terms)
            for _, at, _, boxlike in g.curved:
                grown[at] |= not boxlike and group[at].any()
            if g.m:
                C = abs(g.rows[0])
                grown |= (C @ group > 0) @ C > 0
            if (grown == group).all():
                return group
            group = grown
        return np.ones(len(group), bool)

    def _both(self, point: Point, probe: float, index: int) -> tuple[Vector, Vector]:
        """The effect of a step, and the second difference along it, which is F's noise."""
        x, g = point.x, self.geometry
        step = probe * abs(x) * pattern(len(x), index)
        step *= (x - abs(step) >= g.lower) & (x + abs(step) <= g.upper)
        up, down = self._moved(x, step) - point.F, self._moved(x, -step) - point.F
        # At a kink the second difference is far more than the change on the level side.
        return abs(up) / probe, np.minimum(abs(up + down), 4 * np.minimum(abs(up), abs(down)))

    def _lost(self, point: Point, left: Vector) -> bool:
        """Whether all of x is lost in the rounding of constants in F, as at a solution 0.

        Then F is a staircase whose steps are as high as what is left, and a line from afar.
        """

        def change(h: float) -> Vector:
            step = h * pattern(len(point.x), 0)
            return abs(self._moved(point.x, step, far=True) - point.F)

        flat, moved = 1e-60, 1e20
        for precision in (2, 1.001):
            while moved > precision * flat:
                middle = (flat * moved) ** 0.5
                flat, moved = (flat, middle) if change(middle).any() else (middle, moved)
            if not (abs(point.x).max() <= 1e4 * moved and left.max() <= 100 * change(moved).max()):
                return False
        far, further = change(1e8 * moved), change(1e10 * moved).max()
        return bool((far >= 1e4 * left).all() and 90 * far.max() <= further <= 110 * far.max())
