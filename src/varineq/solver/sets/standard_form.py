"""A polyhedron in the form that the projection algorithms take, and the choice between them.

`Polyhedron` builds a `StandardForm` from the user's arrays. Projecting onto it is a quadratic
program, for which there are two algorithms:

- `DenseProjection` calls the solver DAQP. It is used for a polyhedron with few unknowns, or with a
  dense matrix and no bounds.
- `DualProjection` applies Newton's method to the Lagrange multipliers. It is used for all others,
  and as the fallback where DAQP finds no point.
"""

import functools
from typing import NamedTuple

import numpy as np

from varineq.solver.affine.matrices import Mask, Matrix, is_dense, scale_exponents, scaled
from varineq.solver.sets.dense_projection import DenseProjection
from varineq.solver.sets.dual_projection import DualProjection
from varineq.solver.vectors import Vector

# DAQP gets every bound as a dense row, which is slow with more unknowns than this.
MAX_DAQP_UNKNOWNS = 200
# The unknowns are rescaled only if the sizes of C's columns differ by 2 to this power or more.
MIN_EXPONENT_RANGE = 10
SCALING_SWEEPS = 8  # enough for units that are then rounded to powers of 2
MILP_INFEASIBLE = 2  # the status of SciPy's `milp` when no point meets the constraints


class Rescaled(NamedTuple):
    """A unit for each unknown, and the polyhedron in the unknowns x/units."""

    units: Vector
    form: "StandardForm"


class StandardForm:
    """The points with Cx ≤ d and lower ≤ x ≤ upper. A row is an equality where `equal` is True.

    `Polyhedron` has removed the rows that are 0 or have an infinite d.
    """

    def __init__(self, C: Matrix, d: Vector, equal: Mask, lower: Vector, upper: Vector) -> None:
        self.C, self.d, self.equal, self.lower, self.upper = C, d, equal, lower, upper
        self.has_bounds = bool(np.isfinite([lower, upper]).any())
        self.dense = None  # the `DenseProjection`, if DAQP suits this polyhedron
        if len(d) and (len(lower) <= MAX_DAQP_UNKNOWNS or (is_dense(C) and not self.has_bounds)):
            # `DenseProjection` takes only inequalities. They are the rows of C, then the equalities
            # again with the opposite sign, and then the finite lower and upper bounds.
            A, identity = C if is_dense(C) else C.toarray(), np.eye(len(lower))
            has_lower, has_upper = lower > -np.inf, upper < np.inf
            self.dense = DenseProjection(
                np.vstack([A, -A[equal], -identity[has_lower], identity[has_upper]]),
                np.r_[d, -d[equal], -lower[has_lower], upper[has_upper]],
            )

    @functools.cached_property
    def dual(self) -> DualProjection:
        return DualProjection(self.C, self.d, self.equal, self.lower, self.upper)

    @functools.cached_property
    def rescaled(self) -> Rescaled | None:
        """The polyhedron in units that give C's columns similar sizes, or None if they have those.

        If the columns differ greatly, the faces meet at angles too small for floating point.
        """
        _, exponents = scale_exponents(self.C, sweeps=SCALING_SWEEPS)
        if np.ptp(exponents) < MIN_EXPONENT_RANGE:
            return None
        units = 2.0 ** -np.round(exponents)  # scaling by a power of 2 causes no rounding error
        C = scaled(self.C, np.ones(len(self.d)), units)
        form = StandardForm(C, self.d, self.equal, self.lower / units, self.upper / units)
        form.rescaled = None  # do not rescale a second time
        return Rescaled(units, form)

    @functools.cached_property
    def is_slow_to_project(self) -> bool:
        """Whether the polyhedron is too large for DAQP, and a few dual steps fail to project 0."""
        is_large = len(self.d) > 0 and self.dense is None
        return is_large and not self.dual.converges_quickly(np.zeros(len(self.lower)))

    def is_empty(self) -> bool:
        """Whether no point meets the constraints.

        One algorithm may fail through rounding, so the answer is True only if none finds a point.
        """
        x = np.zeros(len(self.lower))
        if self.rescaled is not None and not self.rescaled.form.is_empty():
            return False
        # The `project_in_place` of either algorithm returns None if it finds no point.
        if self.dense is not None:
            seems_empty = self.dense.project_in_place(x, known_nonempty=False) is None
        else:
            # If the projection is not slow, it has found a point, and no linear program is needed.
            seems_empty = self.is_slow_to_project and self._linear_program_is_infeasible()
        return seems_empty and self.dual.project_in_place(x) is None

    def _linear_program_is_infeasible(self) -> bool:
        """Ask SciPy's `milp`. Without integer unknowns, it solves an ordinary linear program."""
        from scipy.optimize import Bounds, LinearConstraint, milp

        rows = LinearConstraint(self.C, np.where(self.equal, self.d, -np.inf), self.d)
        costs = np.zeros(len(self.lower))
        result = milp(costs, constraints=rows, bounds=Bounds(self.lower, self.upper))
        return result.status == MILP_INFEASIBLE

    def project_in_place(self, x: Vector) -> Vector:
        """Overwrite x with its projection, and return the Lagrange multipliers of the rows of C."""
        multipliers = None if len(self.d) else np.zeros(0)  # None until an algorithm succeeds
        if self.dense is not None:
            multipliers = self._project_by_daqp(self.dense, x)
        if multipliers is None:
            multipliers = self.dual.project_in_place(x)
        if multipliers is None:
            raise ValueError(
                "could not project onto the polyhedron: it is too ill-conditioned, or the point "
                "is too far from it. Bring its columns, and F and x, to like sizes"
            )
        if self.has_bounds:
            np.clip(x, self.lower, self.upper, out=x)
        return np.where(self.equal, multipliers, np.maximum(multipliers, 0))

    def _project_by_daqp(self, dense: DenseProjection, x: Vector) -> Vector | None:
        multipliers = dense.project_in_place(x)
        if multipliers is None:
            return None
        m = len(self.d)
        first_bound = m + np.count_nonzero(self.equal)
        multipliers[:m][self.equal] -= multipliers[m:first_bound]  # join an equality's two sides
        if self.has_bounds:  # put x exactly on each bound that has a positive multiplier
            has_lower, has_upper = self.lower > -np.inf, self.upper < np.inf
            unknowns = np.r_[np.flatnonzero(has_lower), np.flatnonzero(has_upper)]
            values = np.r_[self.lower[has_lower], self.upper[has_upper]]
            active = multipliers[first_bound:] > 0
            x[unknowns[active]] = values[active]
        return multipliers[:m]
