"""The Jacobian of F by forward differences, for Newton's method in `auto` if there is no `jac`.

Column j is (F(x + h_j·e_j) − F(x))/h_j, which takes one call of F for each unknown. If the Jacobian
is *banded*, so that F_i depends only on the unknowns near x_i, one call gives many columns at once.

The difficulty is to choose the *increment* h_j. If it is too small, rounding hides the change of F,
and if it is too large, F is not linear over it. The usual choice is a small fraction of |x_j|, but
that fails for an unknown near 0. So h_j is a fraction of the unknown's *natural size*: the change
in x_j that would alter some F_i by as much as the terms that F_i adds up. The natural sizes follow
from the Jacobian itself, so a column is computed again if its size turns out to have been far off.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from varineq.solver.affine.matrices import Mask, Matrix
from varineq.solver.auto.geometry import Geometry
from varineq.solver.vectors import Vector

HALF_BANDWIDTH = 3  # the number of diagonals on each side of the main one
BANDWIDTH = 2 * HALF_BANDWIDTH + 1

# Increments, relative to the size of the unknown:
INCREMENT = 3e-8  # about the square root of machine epsilon
# For a *stiff* F, whose slopes have very different sizes. With this increment, the effect of a
# small slope is not lost in rounding even if F_i also has a slope that is 10¹² times as steep.
LARGE_INCREMENT = 1e-2
MIN_INCREMENT = 1e-14  # it still changes x by some tens of rounding errors
BAND_TEST_INCREMENT = 1e-6  # it only has to show which entries of F depend on the unknown

# A column is computed again if the natural size, divided by the size used, is outside this range.
MIN_SIZE_RATIO, MAX_SIZE_RATIO = 1e-2, 1e3
MAX_ATTEMPTS = 5
# The next attempt multiplies the size by that ratio, but by a factor within these limits, since F
# may be nonlinear.
CORRECTION_RANGE = 1e-8, 1e6
GROWTH_IF_NO_EFFECT = 1e4  # the factor on the size, if the increment did not change F at all

# See `_shorten_where_unsteady`.
UNSTEADY_CHANGE = 0.3  # the relative change of a column from one Jacobian to the next
FRACTION_OF_MOVE = 0.01  # the shortened increment, as a fraction of the unknown's last move
SETTLED_MOVE = 1e-5  # a shortened increment is kept while the unknown's relative moves are smaller

# In a set such as a ball, up to this dimension, a projection tests whether x + h_j·e_j is inside.
MAX_TESTED_DIMENSION = 300


class FiniteDifferences:
    """Computes one Jacobian after another, and uses each to choose the increments for the next."""

    def __init__(self, F: Callable[[Vector], Vector], geometry: Geometry) -> None:
        self.F, self.geometry = F, geometry
        # For a banded Jacobian, `band_rows[j]` has the row numbers j − 3, …, j + 3 of column j. At
        # the ends, some of those are outside the matrix, and their entries are 0.
        self.band_rows: Any = None
        self.reset(INCREMENT)

    @property
    def is_banded(self) -> bool:
        return self.band_rows is not None

    def reset(self, increment: float) -> None:
        """Forget the earlier Jacobians, and use this relative increment from now on."""
        self.default_increment = increment
        self.increments: Any = increment  # relative; later a vector, with one for each unknown
        self.columns: Any = None  # `columns[j]` is column j of the latest Jacobian, or its band
        self.previous_x: Any = None  # the point of that Jacobian

    def detect_band(self, x: Vector, Fx: Vector) -> None:
        """Assume a band from now on if moving a few unknowns changes only nearby entries of F."""
        n = len(x)
        h = self._feasible_increments(x, np.full(n, BAND_TEST_INCREMENT * (abs(x).max() or 1.0)))
        offsets = np.arange(-HALF_BANDWIDTH, HALF_BANDWIDTH + 1)
        # There are three tests: move the middle unknown, both end ones, and evenly scattered ones.
        # Those begin at an arbitrary place, and are so far apart that most F_i are near none.
        middle, ends, scattered = [n // 2], [0, n - 1], np.arange(n // 7, n, 4 * BANDWIDTH + 1)
        for moved in (middle, ends, scattered):
            y, outside_band = x.copy(), np.ones(n, bool)
            y[moved] += h[moved]
            outside_band[np.add.outer(moved, offsets).clip(0, n - 1)] = False
            if (self.F(y) != Fx)[outside_band].any():
                return
        self.band_rows = np.add.outer(np.arange(n), offsets)

    def jacobian(self, x: Vector, Fx: Vector) -> Matrix:
        """Return the Jacobian at x, which is sparse if it is banded."""
        abs_x, previous_columns = abs(x), self.columns
        # Guess each unknown's size: from x, or better from the previous Jacobian.
        sizes = abs_x if abs_x.all() else np.where(abs_x > 0, abs_x, abs_x.max() or 1.0)
        if previous_columns is not None:
            moves = abs(x - self.previous_x) / abs_x
            self.increments = np.where(
                moves < SETTLED_MOVE, self.increments, self.default_increment
            )
            natural = self._natural_sizes(abs_x, Fx)
            sizes = np.where((natural < np.inf) & (natural > 0), np.maximum(natural, abs_x), sizes)

        self._compute_all_columns(x, Fx, sizes)
        if previous_columns is not None:
            self._shorten_where_unsteady(previous_columns, moves)
        self.previous_x = x

        if not self.is_banded:
            return self.columns.T
        from scipy.sparse import csr_array

        j, k = np.nonzero(self.columns)
        return csr_array((self.columns[j, k], (self.band_rows[j, k], j)), shape=(len(x), len(x)))

    def _compute_all_columns(self, x: Vector, Fx: Vector, sizes: Vector) -> None:
        """Fill `columns`, correcting the guessed sizes where needed, but never to below |x_j|."""
        n, abs_x = len(x), abs(x)
        self.columns = np.zeros((n, BANDWIDTH if self.is_banded else n))
        pending = np.ones(n, bool)
        for _ in range(MAX_ATTEMPTS):
            h = self._feasible_increments(x, self.increments * sizes)
            pending &= h != 0
            self._compute_columns(x, Fx, h, pending)
            if not np.isfinite(self.columns).all():  # outside the domain of F: try the other side
                undefined = ~np.isfinite(self.columns).all(axis=1)
                self._compute_columns(x, Fx, self.geometry.clip(x - h) - x, undefined)
                self.columns[~np.isfinite(self.columns)] = 0

            ratios = self._natural_sizes(abs_x, Fx) / sizes
            too_small = ratios > MAX_SIZE_RATIO
            too_large = (ratios < MIN_SIZE_RATIO) & (MIN_SIZE_RATIO * sizes > abs_x)
            pending &= too_small | too_large
            if not np.count_nonzero(pending):
                break
            corrections = np.where(ratios < np.inf, ratios, GROWTH_IF_NO_EFFECT)
            sizes = np.maximum(sizes * corrections.clip(*CORRECTION_RANGE), abs_x)

    def _compute_columns(self, x: Vector, Fx: Vector, h: Vector, selected: Mask) -> None:
        """Compute the selected columns with the increments h."""
        moved = x + h
        if not self.is_banded:
            for j in selected.nonzero()[0].tolist():
                y = x.copy()
                y[j] = moved[j]
                self.columns[j] = (self.F(y) - Fx) / h[j]
            return
        # Columns that are BANDWIDTH apart have no row in common, so one call of F gives them all.
        for first in range(BANDWIDTH):
            group = first + BANDWIDTH * np.flatnonzero(selected[first::BANDWIDTH])
            if len(group):
                y = x.copy()
                y[group] = moved[group]
                # Row numbers beyond either end, also negative ones, index the appended zeros.
                change = np.concatenate((self.F(y) - Fx, np.zeros(HALF_BANDWIDTH)))
                self.columns[group] = change[self.band_rows[group]] / h[group, None]

    def _shorten_where_unsteady(self, previous_columns: Matrix, moves: Vector) -> None:
        """Shorten the next increments of the columns that have changed much since last time.

        Near a multiple root, the slope of F changes even over the usual increment. The increment
        must then be small relative to the distance to the root, which the last move indicates.
        `moves` says how far each unknown has moved since the previous Jacobian, relative to |x_j|.
        """
        change = abs(self.columns - previous_columns).max(axis=1)
        unsteady = change > UNSTEADY_CHANGE * abs(previous_columns).max(axis=1)
        shorter = np.minimum(self.increments, np.maximum(FRACTION_OF_MOVE * moves, MIN_INCREMENT))
        self.increments = np.where(unsteady & (moves > 0), shorter, self.increments)

    def _natural_sizes(self, abs_x: Vector, Fx: Vector) -> Vector:
        """Return, for each j, the minimum over i of terms_i/|J_ij|, where terms = |J|·|x| + |F|."""
        abs_columns, n = abs(self.columns), len(abs_x)
        if self.is_banded:
            rows = self.band_rows % n  # the entries outside the matrix are 0, so any row will do
            terms = np.bincount(rows.ravel(), (abs_columns * abs_x[:, None]).ravel(), n) + abs(Fx)
        else:
            terms = abs_x @ abs_columns + abs(Fx)
        terms[terms == 0] = np.inf  # such a row says nothing about sizes
        return 1 / (abs_columns / (terms[rows] if self.is_banded else terms)).max(axis=1)

    def _feasible_increments(self, x: Vector, h: Vector) -> Vector:
        """Reverse or shorten the increments h > 0, to stay within the bounds and curved factors.

        A *curved factor* is a part of the set, such as a ball, that constrains a slice of x and of
        which only the projection is known.
        """
        if self.geometry.has_bounds:
            upward = np.minimum(h, self.geometry.upper - x)
            downward = np.minimum(h, x - self.geometry.lower)
            h = np.where(upward >= downward, upward, -downward)
        for factor in self.geometry.curved_factors:
            if factor.size > MAX_TESTED_DIMENSION:
                continue
            for i, j in enumerate(range(factor.unknowns.start, factor.unknowns.stop)):
                y = x[factor.unknowns].copy()
                y[i] += h[j]
                if not np.array_equal(factor.set.nearest(y), y):
                    h[j] *= -1
        return (x + h) - x  # the increments as they are after rounding
