"""Convert SciPy's `Bounds` and `LinearConstraint` to one of our sets.

`as_set` calls `from_scipy`, so a user can pass to `solve` the constraints that they would pass to
`scipy.optimize.minimize`.
"""

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from varineq.solver.affine.matrices import Matrix, block_matrix
from varineq.solver.arguments import matrix
from varineq.solver.sets.base import Set, overrides_project
from varineq.solver.sets.polyhedron import Polyhedron
from varineq.solver.sets.simple import Box
from varineq.solver.vectors import Vector


class Ranges(Polyhedron):
    """The points of a box with low ≤ Cx ≤ high, which is SciPy's form of linear constraints.

    A row with low = high becomes an equality, and any other row becomes two inequalities. The user
    still gets one multiplier for each row, which is ≥ 0 at `high` and ≤ 0 at `low`.
    """

    def __init__(self, C: Matrix, low: Vector, high: Vector, box: Box) -> None:
        is_equality = (low == high) & np.isfinite(low)
        self._two_sided_rows = two_sided = np.flatnonzero(~is_equality)
        self._equality_rows = equalities = np.flatnonzero(is_equality)
        A = b = A_eq = b_eq = None
        if len(two_sided):
            A = block_matrix([[C[two_sided]], [-C[two_sided]]])
            b = np.r_[high[two_sided], -low[two_sided]]
        if len(equalities):
            A_eq, b_eq = C[equalities], high[equalities]
        super().__init__(A, b, A_eq, b_eq, box.lower, box.upper)

    def user_multipliers(self, multipliers: Vector) -> Vector:
        """Convert the polyhedron's multipliers to one for each row of C."""
        count = len(self._two_sided_rows)
        of_polyhedron = super().user_multipliers(multipliers)
        at_high, at_low, of_equalities = np.split(of_polyhedron, [count, 2 * count])
        by_row = np.empty(count + len(self._equality_rows))
        by_row[self._two_sided_rows], by_row[self._equality_rows] = at_high - at_low, of_equalities
        return by_row


def from_scipy(constraints: Sequence[Any]) -> Set | None:
    """Intersect `Bounds`, `LinearConstraint`s and `Box`es. Return None if there is another kind."""
    # SciPy is slow to import. If the user has not imported it, these cannot be SciPy's objects.
    optimize = sys.modules.get("scipy.optimize")
    kinds = (Box, optimize.Bounds, optimize.LinearConstraint) if optimize else (Box,)
    # A `Box` whose method `project` the user has replaced may no longer be a box.
    if not all(isinstance(c, kinds) and not overrides_project(c) for c in constraints):
        return None

    # Only a `LinearConstraint` has a matrix A. One with no rows constrains nothing.
    linear = [c for c in constraints if hasattr(c, "A") and c.A.shape[0]]
    if any(np.any(c.keep_feasible) for c in linear):
        raise ValueError(
            "keep_feasible=True cannot be promised for a LinearConstraint, since F may be called "
            "just outside it. Leave that out, and let F return NaN where it is undefined"
        )
    box = _intersect_bounds([c for c in constraints if not hasattr(c, "A")])
    if not linear:
        return box

    matrices = [matrix("a LinearConstraint's A", c.A) for c in linear]
    if len(sizes := {A.shape[1] for A in matrices}) > 1:
        raise ValueError(f"the constraints differ in their dimensions: {sorted(sizes)}")
    low = np.concatenate([np.full(c.A.shape[0], c.lb, float) for c in linear])
    high = np.concatenate([np.full(c.A.shape[0], c.ub, float) for c in linear])
    return Ranges(block_matrix([[A] for A in matrices]), low, high, box)


def _intersect_bounds(all_bounds: list[Any]) -> Box:
    box = Box()
    for bounds in all_bounds:
        if not isinstance(bounds, Box):  # SciPy stores a single number as a vector of one entry
            bounds = Box(np.squeeze(bounds.lb), np.squeeze(bounds.ub))
        if None not in (box.size, bounds.size) and box.size != bounds.size:
            raise ValueError(f"the bounds differ in their dimensions: {box.size} and {bounds.size}")
        box = Box(np.maximum(box.lower, bounds.lower), np.minimum(box.upper, bounds.upper))
    return box
