"""Linear constraints, as `Polyhedron` and as SciPy writes them."""

import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from varineq.solver.affine.matrices import Matrix, norm2, stacked
from varineq.solver.arguments import array, matrix
from varineq.solver.sets.base import LinearRows, LinearSet, Projector, Set, overrides_project
from varineq.solver.sets.rows import Rows
from varineq.solver.sets.simple import Box
from varineq.solver.vectors import Vector

LARGEST_SUM = 1e308  # of the entries of a point; a larger one would overflow in a row


def _contents(value: Any) -> Any:
    if hasattr(value, "tocsr"):
        value = value.tocsr()
        return value.shape, *map(_contents, (value.data, value.indices, value.indptr))
    return value if value is None else ((value := np.asarray(value)).shape, value.tobytes())


def _sides(name: str, A: Any, other: str, b: Any) -> tuple[Any, Any]:
    if A is None and b is None:
        return None, None
    if A is None or b is None:
        raise ValueError(f"give both {name} and {other}, or neither")
    shape: Any = getattr(A, "shape", ())
    if len(shape) == 2 and shape[0] == 0 == np.size(b) and shape[1]:
        return np.zeros(shape), np.zeros(0)  # no rows, as a program that builds them may pass
    A, b = matrix(name, A), array(other, b, inf=name == "A")
    if A.shape[0] != len(b):
        raise ValueError(f"{name} has {A.shape[0]} rows, but {other} has {len(b)} entries")
    return A, b


class Polyhedron(LinearSet):
    """A·x ≤ b, A_eq·x = b_eq and lower ≤ x ≤ upper.

    Each part is optional, the matrices are dense or sparse, and b may be inf.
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
        self.A, self.b = _sides("A", A, "b", b)
        self.A_eq, self.b_eq = _sides("A_eq", A_eq, "b_eq", b_eq)
        self.lower, self.upper = (
            None if bound is None else array(name, bound, dimensions=(0, 1), inf=True)
            for name, bound in (("lower", lower), ("upper", upper))
        )
        self._known: list[Any] = []
        self._read()

    def _read(self) -> None:
        """Build the standard form `Rows` from the attributes, unless they are unchanged."""
        now = list(map(_contents, (self.A, self.b, self.A_eq, self.b_eq, self.lower, self.upper)))
        if now == self._known:
            return
        self._known = []
        lower, upper = self.lower, self.upper
        self._box = Box(-np.inf if lower is None else lower, np.inf if upper is None else upper)
        sides = _sides("A", self.A, "b", self.b), _sides("A_eq", self.A_eq, "b_eq", self.b_eq)
        given = [(A, b) for A, b in sides if A is not None]
        sizes: set[Any] = {A.shape[1] for A, _ in given} | ({self._box.size} - {None})
        if len(sizes) > 1:
            raise ValueError(f"the polyhedron's parts differ in their dimensions: {sorted(sizes)}")
        self.size = sizes.pop() if sizes else None
        self._rows, self._binding = None, np.zeros(0, bool)
        if given := [(A, b) for A, b in given if len(b)]:
            C = given[0][0] if len(given) == 1 else stacked([[A] for A, _ in given])
            d = np.concatenate([b for _, b in given])
            equal = np.arange(len(d)) >= (0 if self.b is None else len(self.b))
            zero = abs(C).sum(axis=1) == 0
            impossible = (d == -np.inf) | (zero & ((d < 0) | (equal & (d > 0))))
            kept = self._binding = ~zero & np.isfinite(d)
            self._rows = Rows(C[kept], d[kept], equal[kept], *self._box.bounds(C.shape[1]))
            if impossible.any() or self._rows.empty():
                raise ValueError("the polyhedron is empty: no x meets all of its constraints")
        self._known = now

    def rows(self, size: int) -> Rows:
        none = np.zeros((0, size)), np.zeros(0), np.zeros(0, bool)
        return self._rows or Rows(*none, *self._box.bounds(size))

    def projector(self, size: int) -> Projector:
        rows = self.rows(size)

        def project(x: Vector) -> None:
            if abs(x).max() < LARGEST_SUM / len(x):
                rows.move(x)
            else:
                x[:] = np.nan

        return project

    def bounds(self, size: int) -> tuple[Vector, Vector]:
        return self._box.bounds(size)

    def linear_rows(self, size: int) -> LinearRows:
        rows = self.rows(size)
        return LinearRows(rows.C, rows.d, rows.equal)

    def is_hard_to_reach(self, size: int) -> bool:
        rows = self.rows(size)
        return (rows if rows.balanced is None else rows.balanced[1]).hard

    def units(self, size: int) -> Vector | None:
        balanced = self.rows(size).balanced
        return None if balanced is None else balanced[0]

    def _project_in_units(self, z: Vector) -> tuple[Vector, Vector]:
        """The projection in `units`, and its multipliers. Both are NaN if rounding defeats it."""
        rows = self.rows(len(z))
        units, rows = rows.balanced or (1.0, rows)
        with suppress(ValueError):
            if abs(y := z / units).max() < LARGEST_SUM / len(z):
                multipliers = rows.move(y)
                return y * units, multipliers
        return z * np.nan, rows.d * np.nan

    def nearest_in_units(self, x: Vector) -> Vector:
        return self._project_in_units(x)[0]

    def balancing_multipliers(self, x: Vector, F: Vector) -> Vector:
        """A solution is the projection of x − γF for any γ, with the multipliers γλ."""
        if not F.any():
            return np.zeros(len(self.rows(len(x)).d))
        units: Any = 1.0 if (own := self.units(len(x))) is None else own
        gamma = (norm2(x / units) or 1.0) / norm2(units * F)
        return self._project_in_units(x - gamma * units**2 * F)[1] / gamma

    def reported(self, multipliers: Vector) -> Vector:
        every = np.zeros(len(self._binding))
        every[self._binding] = multipliers
        return every

    def multipliers(self, z: Vector) -> Vector:
        return self.reported(self.rows(len(z)).move(z.copy()))


class Ranges(Polyhedron):
    """low ≤ C·x ≤ high within a box. A row's multiplier is ≥ 0 at `high`, and ≤ 0 at `low`."""

    def __init__(self, C: Matrix, low: Vector, high: Vector, box: Box) -> None:
        equal = (low == high) & np.isfinite(low)
        self._sides = np.flatnonzero(~equal), np.flatnonzero(equal)
        apart, equal = self._sides
        A = b = A_eq = b_eq = None
        if len(apart):
            A, b = stacked([[C[apart]], [-C[apart]]]), np.r_[high[apart], -low[apart]]
        if len(equal):
            A_eq, b_eq = C[equal], high[equal]
        super().__init__(A, b, A_eq, b_eq, box.lower, box.upper)

    def reported(self, multipliers: Vector) -> Vector:
        apart, equal = self._sides
        up, down, both = np.split(super().reported(multipliers), [len(apart), 2 * len(apart)])
        every = np.empty(len(apart) + len(equal))
        every[apart], every[equal] = up - down, both
        return every


def from_scipy(constraints: Sequence[Any]) -> Set | None:
    """Intersect `Bounds`, `LinearConstraint`s and `Box`es, or return None for any other kind."""
    optimize = sys.modules.get("scipy.optimize")  # whoever made one has imported it
    kinds = (Box, optimize.Bounds, optimize.LinearConstraint) if optimize else (Box,)
    if not all(isinstance(c, kinds) and not overrides_project(c) for c in constraints):
        return None
    box, linear = Box(), [c for c in constraints if hasattr(c, "A") and c.A.shape[0]]
    if any(np.any(c.keep_feasible) for c in linear):
        raise ValueError(
            "keep_feasible=True cannot be promised for a LinearConstraint, since F may be called "
            "just outside it. Leave that out, and let F return NaN where it is undefined"
        )
    for c in constraints:
        if not hasattr(c, "A"):
            # SciPy keeps a number as a vector of one entry.
            c = c if isinstance(c, Box) else Box(np.squeeze(c.lb), np.squeeze(c.ub))
            if None not in (box.size, c.size) and box.size != c.size:
                raise ValueError(f"the bounds differ in their dimensions: {box.size} and {c.size}")
            box = Box(np.maximum(box.lower, c.lower), np.minimum(box.upper, c.upper))
    if not linear:
        return box
    matrices = [matrix("a LinearConstraint's A", c.A) for c in linear]
    if len(sizes := {A.shape[1] for A in matrices}) > 1:
        raise ValueError(f"the constraints differ in their dimensions: {sorted(sizes)}")
    low, high = (
        np.concatenate([np.full(c.A.shape[0], getattr(c, side), float) for c in linear])
        for side in ("lb", "ub")
    )
    return Ranges(stacked([[A] for A in matrices]), low, high, box)
