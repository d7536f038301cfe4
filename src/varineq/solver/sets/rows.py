"""A polyhedron in a standard form, and the projection onto it.

`Faces` projects with DAQP, a dense solver for quadratic programs. It is used for a polyhedron with
few unknowns, or with a dense matrix and no bounds. `Dual` projects by Newton's method on the
multipliers. It is used for the others, and wherever `Faces` finds no point.
"""

import functools

import numpy as np
from numpy.typing import NDArray

from varineq.solver.affine.matrices import Matrix, dense, log_balance, scaled
from varineq.solver.sets.dual import Dual
from varineq.solver.sets.faces import Faces
from varineq.solver.vectors import Vector

MOST_DENSE = 200  # unknowns; DAQP is dense, and would make a row of every bound
UNEVEN = 10  # rescale columns whose sizes differ by 2 to this power; less costs little accuracy
BALANCING_SWEEPS = 8  # over the rows and columns; enough for units that are rounded to powers of 2
INFEASIBLE = 2  # the status of SciPy's `milp` when no point meets the constraints


class Rows:
    """Cx ≤ d, with equality where `equal`, and lower ≤ x ≤ upper.

    The caller has removed the rows that cannot be active: those that are 0 or have an infinite d.
    """

    def __init__(
        self, C: Matrix, d: Vector, equal: NDArray[np.bool_], lower: Vector, upper: Vector
    ) -> None:
        self.C, self.d, self.equal, self.lower, self.upper = C, d, equal, lower, upper
        self.bounded = bool(np.isfinite([lower, upper]).any())
        self.faces = None
        if len(d) and (len(lower) <= MOST_DENSE or (dense(C) and not self.bounded)):
            A, lows, highs = C if dense(C) else C.toarray(), lower > -np.inf, upper < np.inf
            unit = np.eye(len(lower))
            self.faces = Faces(
                np.vstack([A, -A[equal], -unit[lows], unit[highs]]),
                np.r_[d, -d[equal], -lower[lows], upper[highs]],
            )

    @functools.cached_property
    def balanced(self) -> "tuple[Vector, Rows] | None":
        """A unit for each unknown that gives C's columns like sizes, and the polyhedron in them.

        It is None if their sizes are alike already. With unknowns in very unlike units, the faces
        meet at angles that rounding cannot resolve.
        """
        of_columns = log_balance(self.C, sweeps=BALANCING_SWEEPS)[1]
        if np.ptp(of_columns) < UNEVEN:
            return None
        units = 2.0 ** -np.round(of_columns)
        C = scaled(self.C, np.ones(len(self.d)), units)
        rows = Rows(C, self.d, self.equal, self.lower / units, self.upper / units)
        rows.balanced = None
        return units, rows

    @functools.cached_property
    def hard(self) -> bool:
        """Whether the polyhedron is large, and a few steps of `Dual` do not find a point of it."""
        large = len(self.d) > 0 and self.faces is None
        return large and not self.dual.reaches_quickly(np.zeros(len(self.lower)))

    def empty(self) -> bool:
        """Whether no point meets the constraints.

        One solver may fail through rounding, so the answer is True only if none finds a point.
        """
        x = np.zeros(len(self.lower))
        if self.balanced is not None and not self.balanced[1].empty():
            return False
        if self.faces is not None:
            return self.faces.move(x, lenient=False) is None and self.dual.move(x) is None
        if not self.hard:
            return False
        from scipy.optimize import Bounds, LinearConstraint, milp

        rows = LinearConstraint(self.C, np.where(self.equal, self.d, -np.inf), self.d)
        found = milp(x, constraints=rows, bounds=Bounds(self.lower, self.upper))
        return found.status == INFEASIBLE and self.dual.move(x) is None

    def move(self, x: Vector) -> Vector:
        """Overwrite x with its projection, and return the rows' multipliers."""
        # `found` holds the multipliers, or None while x is not yet projected. `Faces` gives those
        # of the m rows, then of the equalities' other sides, and then of the finite bounds.
        m, found = len(self.d), None if len(self.d) else self.d
        if self.faces is not None and (found := self.faces.move(x)) is not None:
            found[:m][self.equal] -= found[m : m + np.count_nonzero(self.equal)]
        if found is None and (found := self.dual.move(x)) is None:
            raise ValueError(
                "could not project onto the polyhedron: it is too ill-conditioned, or the point "
                "is too far from it. Bring its columns, and F and x, to like sizes"
            )
        if self.bounded:
            if self.faces is not None:  # put x exactly on each bound with a positive multiplier
                at = np.r_[
                    np.flatnonzero(self.lower > -np.inf), np.flatnonzero(self.upper < np.inf)
                ]
                values = np.r_[self.lower[self.lower > -np.inf], self.upper[self.upper < np.inf]]
                held = found[-len(at) :] > 0 if len(found) > m else np.zeros(len(at), bool)
                x[at[held]] = values[held]
            np.clip(x, self.lower, self.upper, out=x)
        return np.where(self.equal, found[:m], np.maximum(found[:m], 0))

    @functools.cached_property
    def dual(self) -> Dual:
        return Dual(self.C, self.d, self.equal, self.lower, self.upper)
