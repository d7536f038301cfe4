"""F's Jacobian by forward differences: a call for each unknown, or a few calls if it is banded."""

from collections.abc import Callable
from typing import Any

import numpy as np

from varineq.solver.affine.matrices import Matrix
from varineq.solver.auto.geometry import Geometry
from varineq.solver.vectors import Vector

REACH = 3  # diagonals on each side of a band
WIDTH = 2 * REACH + 1
STEP = 3e-8  # relative to the unknown's size
LONG = 1e-2  # a step that shows a slope beside another that is 10¹² times as steep
SHORTEST = 1e-14  # a relative step that still changes x by some tens of roundings
BAND_STEP = 1e-6  # relative; it only has to change the rows that depend on the unknown
FITTINGS = 5  # times that a step is fitted to its effect
TOO_SHORT, TOO_LONG = 1e3, 1e-2  # the fitting size over the size used, at which a step is redone
REFIT = 1e-8, 1e6  # the most that one fitting changes a step, since F may be far from linear
UNSEEN = 1e4  # by how much a step grows if it had no effect
SETTLED = 1e-5  # a relative move of an unknown below which its shortened step is kept
UNSTEADY = 0.3  # a relative change of a column between two Jacobians that shortens its step
OF_THE_MOVE = 0.01  # that shorter step, as a share of the unknown's last move toward the root
MOST_TRIED = 300  # unknowns of a curved set up to which each step is tested with a projection


class Differences:
    """An unknown at or near 0 has no size of its own, so each step is fitted by its effect on F."""

    def __init__(self, F: Callable[[Vector], Vector], geometry: Geometry) -> None:
        self.F, self.geometry = F, geometry
        self.rows: Any = None  # of each column's entries, if there is a band
        self.begin(STEP)

    def begin(self, usual: float) -> None:
        """Forget the steps that were fitted elsewhere, and start from this relative step."""
        self.usual = usual
        self.step: Any = usual
        self.columns: Any = None  # of the last Jacobian
        self.x: Any = None  # where that was

    def find_band(self, x: Vector, Fx: Vector) -> None:
        """Set `rows` if F_i seems to depend only on the unknowns next to x_i."""
        n, h = len(x), self._inward(x, np.full(len(x), BAND_STEP * (abs(x).max() or 1.0)))
        offsets = np.arange(-REACH, REACH + 1)
        for moved in ([n // 2], [0, n - 1], np.arange(n // 7, n, 4 * WIDTH + 1)):
            y, far = x.copy(), np.ones(n, bool)
            y[moved] += h[moved]
            far[np.add.outer(moved, offsets).clip(0, n - 1)] = False
            if (self.F(y) != Fx)[far].any():
                return
        self.rows = np.add.outer(np.arange(n), offsets)

    def __call__(self, x: Vector, Fx: Vector) -> Matrix | None:
        """The Jacobian at x. `columns[j]` keeps its column j, or that column's band.

        Each unknown's step is a small share of a size. That is first the unknown's own, or the one
        that the last Jacobian suggests. A column is computed again, with a better size, if its
        step turns out to have changed F far too little or far too much.
        """
        n, sizes = len(x), abs(x)
        wanted = sizes if sizes.all() else np.where(sizes > 0, sizes, sizes.max() or 1.0)
        if (old := self.columns) is not None:
            moved = abs(x - self.x) / sizes
            self.step = np.where(moved < SETTLED, self.step, self.usual)
            known = self._natural(sizes, Fx)
            wanted = np.where((known < np.inf) & (known > 0), np.maximum(known, sizes), wanted)
        self.columns, todo = np.zeros((n, n if self.rows is None else WIDTH)), np.ones(n, bool)
        # `wanted` is each unknown's size for its step. Redo the columns where it proves far off.
        for _ in range(FITTINGS):
            h = self._inward(x, self.step * wanted)
            todo &= h != 0
            self._fill(x, Fx, h, todo)
            if not np.isfinite(self.columns).all():  # outside the domain of F: try the other side
                outside = ~np.isfinite(self.columns).all(axis=1)
                self._fill(x, Fx, self.geometry.clip(x - h) - x, outside)
                self.columns[~np.isfinite(self.columns)] = 0
            ratio = self._natural(sizes, Fx) / wanted
            todo &= (ratio > TOO_SHORT) | ((ratio < TOO_LONG) & (TOO_LONG * wanted > sizes))
            if not np.count_nonzero(todo):
                break
            ratio = np.where(ratio < np.inf, ratio, UNSEEN).clip(*REFIT)
            wanted = np.maximum(wanted * ratio, sizes)
        if old is not None:  # near a multiple root, the slope changes within a usual step
            changed = abs(self.columns - old).max(axis=1) > UNSTEADY * abs(old).max(axis=1)
            shorter = np.minimum(self.step, np.maximum(OF_THE_MOVE * moved, SHORTEST))
            self.step = np.where(changed & (moved > 0), shorter, self.step)
        self.x = x
        if self.rows is None:
            return self.columns.T
        from scipy.sparse import csr_array

        j, k = np.nonzero(self.columns)
        return csr_array((self.columns[j, k], (self.rows[j, k], j)), shape=(n, n))

    def _fill(self, x: Vector, Fx: Vector, h: Vector, todo: Any) -> None:
        """Compute the columns in `todo` with the steps h."""
        moved = x + h
        if self.rows is None:
            for j in todo.nonzero()[0].tolist():
                y = x.copy()
                y[j] = moved[j]
                self.columns[j] = (self.F(y) - Fx) / h[j]
            return
        for first in range(WIDTH):  # columns this far apart share no row
            if len(group := first + WIDTH * np.flatnonzero(todo[first::WIDTH])):
                y = x.copy()
                y[group] = moved[group]
                change = np.concatenate((self.F(y) - Fx, np.zeros(REACH)))  # 0 past either end
                self.columns[group] = change[self.rows[group]] / h[group, None]

    def _natural(self, sizes: Vector, Fx: Vector) -> Vector:
        """The change of each unknown that alters some F_i by as much as its terms."""
        A, n = abs(self.columns), len(sizes)
        if self.rows is None:
            terms = sizes @ A + abs(Fx)
        else:
            terms = np.bincount(self.rows.ravel() % n, (A * sizes[:, None]).ravel(), n) + abs(Fx)
        terms[terms == 0] = np.inf
        return 1 / (A / (terms if self.rows is None else terms[self.rows % n])).max(axis=1)

    def _inward(self, x: Vector, h: Vector) -> Vector:
        """Steps of about ±h that stay within the bounds and curved pieces, where there is room."""
        if self.geometry.bounded:
            up, down = (
                np.minimum(h, self.geometry.upper - x),
                np.minimum(h, x - self.geometry.lower),
            )
            h = np.where(up >= down, up, -down)
        for part, at in self.geometry.curved:
            for j in range(at.start, at.stop) if at.stop - at.start <= MOST_TRIED else ():
                y = x[at].copy()
                y[j - at.start] += h[j]
                h[j] *= 1 if np.array_equal(part.nearest(y), y) else -1
        return (x + h) - x
