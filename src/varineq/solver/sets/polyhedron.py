"""`Polyhedron`: the set that a user defines by linear inequalities, equalities and bounds.

This file validates the user's arrays and converts them to a `StandardForm`, which computes the
projections. It also converts the Lagrange multipliers back to the user's constraints.
"""

from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from varineq.solver.affine.matrices import Matrix, block_matrix, norm2
from varineq.solver.arguments import array, matrix
from varineq.solver.sets.base import LinearRows, LinearSet, Projector
from varineq.solver.sets.simple import Box
from varineq.solver.sets.standard_form import StandardForm
from varineq.solver.vectors import Vector

LARGEST_SUM = 1e308  # just below the largest floating-point number


class Polyhedron(LinearSet):
    """The points with A·x ≤ b, A_eq·x = b_eq and lower ≤ x ≤ upper.

    Each part is optional, the matrices are dense or sparse, and entries of b may be inf.
    """

    projects_by_formula = False

    def __init__(
        self,
        A: Any = None,
        b: ArrayLike | None = None,
        A_eq: Any = None,
        b_eq: ArrayLike | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
    ) -> None:
        self.A, self.b = _validated("A", A, "b", b)
        self.A_eq, self.b_eq = _validated("A_eq", A_eq, "b_eq", b_eq)
        self.lower, self.upper = (
            None if bound is None else array(name, bound, dimensions=(0, 1), inf=True)
            for name, bound in (("lower", lower), ("upper", upper))
        )
        self._snapshots: list[Any] = []  # of the attributes, when they were last found valid
        self._read_attributes()

    def _read_attributes(self) -> None:
        """Rebuild the standard form if the user has changed an attribute since the last time.

        It is not rebuilt otherwise, because it tests whether the set is empty, which is slow.
        """
        attributes = self.A, self.b, self.A_eq, self.b_eq, self.lower, self.upper
        snapshots = list(map(_snapshot, attributes))
        if snapshots == self._snapshots:
            return
        self._snapshots = []  # so that the next call validates again if this one raises an error

        lower, upper = self.lower, self.upper
        self._box = Box(-np.inf if lower is None else lower, np.inf if upper is None else upper)
        inequalities = _validated("A", self.A, "b", self.b)
        equalities = _validated("A_eq", self.A_eq, "b_eq", self.b_eq)
        systems = [(A, b) for A, b in (inequalities, equalities) if A is not None]
        sizes: set[Any] = {A.shape[1] for A, _ in systems} | ({self._box.size} - {None})
        if len(sizes) > 1:
            raise ValueError(f"the polyhedron's parts differ in their dimensions: {sorted(sizes)}")
        self.size = sizes.pop() if sizes else None

        self._form: StandardForm | None = None
        self._kept = np.zeros(0, bool)  # which of the user's rows are in the standard form
        if systems := [(A, b) for A, b in systems if len(b)]:
            C = systems[0][0] if len(systems) == 1 else block_matrix([[A] for A, _ in systems])
            self._build_standard_form(C, np.concatenate([b for _, b in systems]))
        self._snapshots = snapshots

    def _build_standard_form(self, C: Matrix, d: Vector) -> None:
        """Set `_form` and `_kept`, or raise ValueError if the polyhedron is empty.

        C and d have the rows of A and b, followed by those of A_eq and b_eq.
        """
        equal = np.arange(len(d)) >= (0 if self.b is None else len(self.b))
        is_zero = abs(C).sum(axis=1) == 0
        # No x meets a row with d = −∞, or a row of zeros that says 0 ≤ d < 0 or 0 = d ≠ 0.
        impossible = (d == -np.inf) | (is_zero & ((d < 0) | (equal & (d > 0))))
        kept = self._kept = ~is_zero & np.isfinite(d)  # the other rows do not restrict x
        self._form = StandardForm(C[kept], d[kept], equal[kept], *self._box.bounds(C.shape[1]))
        message = "the polyhedron is empty: no x meets all of its constraints"
        if impossible.any():
            raise ValueError(message)
        if self._form.is_empty():
            raise ValueError(f"{message}, or some are too nearly parallel for one to be found")

    def _standard_form(self, size: int) -> StandardForm:
        if self._form is not None:
            return self._form
        no_rows = np.zeros((0, size)), np.zeros(0), np.zeros(0, bool)
        return StandardForm(*no_rows, *self._box.bounds(size))

    def projector(self, size: int) -> Projector:
        form = self._standard_form(size)

        def project(x: Vector) -> None:
            if _can_be_summed(x):
                form.project_in_place(x)
            else:
                x[:] = np.nan

        return project

    def multipliers(self, z: Vector) -> Vector:
        return self.user_multipliers(self._standard_form(len(z)).project_in_place(z.copy()))

    # The methods below let `auto` work with the constraints directly; see `LinearSet`. If the
    # matrix's columns differ greatly in size, `auto` projects in the rescaled unknowns x/units.

    def bounds(self, size: int) -> tuple[Vector, Vector]:
        return self._box.bounds(size)

    def linear_rows(self, size: int) -> LinearRows:
        form = self._standard_form(size)
        return LinearRows(form.C, form.d, form.equal)

    def is_slow_to_project(self, size: int) -> bool:
        form = self._standard_form(size)
        return (form if form.rescaled is None else form.rescaled.form).is_slow_to_project

    def units(self, size: int) -> Vector | None:
        rescaled = self._standard_form(size).rescaled
        return None if rescaled is None else rescaled.units

    def nearest_in_units(self, x: Vector) -> Vector:
        point, _ = self._project_in_units(x)
        return point

    def estimate_multipliers(self, x: Vector, F: Vector) -> Vector:
        """Estimate the constraints' multipliers λ, from a point x and the operator's value F there.

        For any γ > 0, a solution x is the projection of x − γF, and the multipliers of that
        projection are γλ. So we make one such projection, in the rescaled unknowns x/units.
        """
        if not F.any():
            return np.zeros(len(self._standard_form(len(x)).d))
        units: Any = self.units(len(x))
        units = 1.0 if units is None else units
        gamma = (norm2(x / units) or 1.0) / norm2(units * F)  # so that γF is as large as x
        _, multipliers = self._project_in_units(x - gamma * units**2 * F)
        return multipliers / gamma

    def user_multipliers(self, multipliers: Vector) -> Vector:
        by_row = np.zeros(len(self._kept))
        by_row[self._kept] = multipliers
        return by_row

    def _project_in_units(self, z: Vector) -> tuple[Vector, Vector]:
        """Return `nearest_in_units(z)` and its multipliers. Both are NaN on failure."""
        form = self._standard_form(len(z))
        units, form = form.rescaled or (1.0, form)
        with suppress(ValueError):
            if _can_be_summed(y := z / units):
                multipliers = form.project_in_place(y)
                return y * units, multipliers
        return z * np.nan, form.d * np.nan


def _can_be_summed(x: Vector) -> bool:
    """Whether x is finite, and so small that a sum of its entries cannot overflow."""
    return abs(x).max() < LARGEST_SUM / len(x)


def _snapshot(value: Any) -> Any:
    """Return a copy of an array's contents that `==` can compare. It may be sparse, or None."""
    if value is None:
        return None
    if hasattr(value, "tocsr"):
        value = value.tocsr()
        return value.shape, *map(_snapshot, (value.data, value.indices, value.indptr))
    value = np.asarray(value)
    return value.shape, value.tobytes()


def _validated(A_name: str, A: Any, b_name: str, b: Any) -> tuple[Any, Any]:
    """Validate a matrix and its right-hand side, and return them as arrays, or both as None."""
    if A is None and b is None:
        return None, None
    if A is None or b is None:
        raise ValueError(f"give both {A_name} and {b_name}, or neither")
    shape: Any = getattr(A, "shape", ())
    if len(shape) == 2 and shape[0] == 0 == np.size(b) and shape[1]:
        return np.zeros(shape), np.zeros(0)  # code that generates constraints may generate none
    A, b = matrix(A_name, A), array(b_name, b, inf=A_name == "A")  # b_eq must be finite
    if A.shape[0] != len(b):
        raise ValueError(f"{A_name} has {A.shape[0]} rows, but {b_name} has {len(b)} entries")
    return A, b
