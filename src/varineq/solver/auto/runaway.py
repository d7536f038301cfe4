"""Without a solution x can run away, until F looks like 0 only because x is so large."""

from collections.abc import Callable

import numpy as np

from varineq.solver.auto.model import Model, Point
from varineq.solver.auto.normals import imbalance
from varineq.solver.vectors import Vector

FIRST, LAST = 7, 4  # of the iterates that mark a growth of x, those that are kept


class History:
    """What the iterates so far tell. `terms(point)` measures |J|·|x| there."""

    def __init__(self, model: Model, start: Point, terms: Callable[[Point], Vector]) -> None:
        self.model, self.geometry, self.start, self.terms = model, model.geometry, start, terms
        self.peak = abs(start.x)  # the largest of each unknown
        self.kept, self.last, self.reach = [start], start, 30 * self.peak
        # The rows of F that neared underflow as x grew.
        self.faded = (abs(start.F) < 1e-200 * self.peak) & (start.F != 0)

    def add(self, point: Point) -> None:
        sizes, last, self.last = abs(point.x), self.last, point
        if not np.count_nonzero(grown := sizes > self.peak):
            return
        self.peak = np.maximum(self.peak, sizes)
        if np.count_nonzero(sizes > self.reach):
            if last is not self.kept[-1]:
                self.kept.append(last)
                del self.kept[FIRST:-LAST]
            self.reach = 30 * self.peak
        if np.count_nonzero(tiny := abs(point.F) < 1e-200 * sizes):
            self.faded |= tiny & (point.F != 0) & grown

    def underflow(self, point: Point) -> bool:
        """Whether F is 0 only as exp(x) is at −800."""
        if not np.count_nonzero(self.faded):
            return False
        return bool((self.faded & (abs(point.F) < 1e-300) & (abs(point.x) >= self.peak / 2)).any())

    def leapt(self, point: Point) -> bool:
        """Whether a step has leapt over F's fading into underflow. It looks for the edge of 0."""
        g, x, (x0, F0, *_) = self.geometry, point.x, self.start
        if np.count_nonzero(point.F) == len(x):
            return False
        flat = (point.F == 0) & (F0 != 0) & (x != np.where(F0 > 0, g.lower, g.upper))
        if not np.count_nonzero(flat):
            return False
        flat &= abs(self.model.F(g.clip(x + 1e-3 * (x0 - x)))) < 1e-200
        low, high = np.full(len(x), 1e-300), np.ones(len(x))
        for _ in range(40 if np.count_nonzero(flat) else 0):
            share = low**0.5 * high**0.5
            F = self.model.F(g.project(np.where(flat, x0 + share * (x - x0), x)))
            if (flat & (F != 0) & (abs(F) < 1e-200 * abs(F0))).any():
                return True
            low, high = np.where(F == 0, low, share), np.where(F == 0, share, high)
        return False

    def swamped(self, point: Point, terms: Vector | None = None) -> bool:
        """Whether rows that failed at an earlier point have only been outgrown by their terms."""
        sizes, now = abs(point.x), None
        for index, old in enumerate(self.kept):
            if not np.count_nonzero(sizes > 30 * abs(old.x)):
                continue
            terms = self.terms(point) if terms is None else terms
            left = imbalance(self.geometry, old, abs(old.x), terms)
            if not np.count_nonzero((left > 0) & (left <= 1e-11 * terms)):
                continue
            now = imbalance(self.geometry, point, sizes, terms) if now is None else now
            then = self.terms(old)
            grown = (terms > 30 * then) & (now <= 1e-9 * terms)
            level = np.clip(1e3 * (now / terms)[grown].max(initial=0), 1e-13, 1e-11)
            if (left <= level * terms)[grown].all() and (left > 1e-13 * then)[grown].any():
                self.kept.insert(0, self.kept.pop(index))
                return True
        return False
