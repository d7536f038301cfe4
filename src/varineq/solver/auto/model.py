"""The user's F and its Jacobian, with every call of F counted."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from varineq.solver.affine import deadline
from varineq.solver.affine.matrices import Matrix, cheapest, dense
from varineq.solver.auto.differences import Differences
from varineq.solver.auto.geometry import Geometry
from varineq.solver.engine.checked_calls import means_undefined
from varineq.solver.vectors import Vector

Write = Callable[[Vector, Vector], None]  # write(x, out) sets out = F(x)

MOST_DENSE = 1500  # unknowns up to which a Jacobian by differences may be dense


class Estimate(NamedTuple):
    """An estimate x of the solution, with F(x), its step and perhaps its multipliers.

    `error` is the method's own guess of the relative error. It only says when to apply the
    stopping rule, and proves nothing.
    """

    x: Vector
    F: Vector
    step: float = np.nan
    error: float = np.inf
    multipliers: Vector | None = None


class Model:
    """F, its Jacobian and the set. `calls` counts every call of F."""

    def __init__(self, F: Write, jac: Callable[[Vector], Any] | None, geometry: Geometry) -> None:
        self.write, self.jac, self.calls = F, jac, 0
        self.error: Exception | None = None  # the last that F raised outside its domain
        self.use(geometry)

    def use(self, geometry: Geometry) -> None:
        """Work on the set in this form from now on."""
        self.geometry, self.differences = geometry, Differences(self.F, geometry)
        self.fixed = np.flatnonzero(geometry.lower == geometry.upper)

    def raw_F(self, x: Vector) -> Vector:
        """Return F(x), or NaN outside its domain. An error in the first call is always raised."""
        self.calls += 1
        out = np.empty_like(x)
        try:
            self.write(x, out)
        except Exception as error:
            if self.calls == 1 or not means_undefined(error):
                raise
            self.error, out[:] = error, np.nan
        return out

    def F(self, x: Vector) -> Vector:
        """`raw_F`, with 0 in the rows of unknowns that their bounds fix: those do not matter."""
        deadline.check()
        out = self.raw_F(x)
        if len(self.fixed):
            out[self.fixed] = 0
        return out

    def change(self, point: Estimate, step: Vector) -> Vector:
        """The change of F over a step that is confined to the set, or 0 where F is undefined."""
        if not np.count_nonzero(step):
            return np.zeros(len(step))
        change = self.F(self.geometry.confine(point.x + step)) - point.F
        change[change != change] = 0
        return change

    @property
    def banded(self) -> bool:
        return self.differences.rows is not None

    def jacobian(self, x: Vector, Fx: Vector) -> Matrix | None:
        """The user's Jacobian, or else one by differences. None if neither is finite."""
        deadline.check()
        J = None if self.jac is None else self._given(self.jac, x)
        # Differences also stand in where the user's Jacobian is not finite, as for √x at 0.
        if J is None and (self.banded or len(x) <= MOST_DENSE):
            J = self.differences(x, Fx)
        return None if J is None else cheapest(J)

    def _given(self, jac: Callable[[Vector], Any], x: Vector) -> Matrix | None:
        try:
            J = jac(x.copy())
        except Exception as error:
            if means_undefined(error):
                return None
            error.add_note(f"jac raised this at x = {x}")
            raise
        if sparse := hasattr(J, "tocsr"):
            from scipy.sparse import csr_array

            J = J if isinstance(J, csr_array) else csr_array(J)
            if not J.has_canonical_format:
                (J := J.copy()).sum_duplicates()
        else:
            J = np.asarray(J)
        if J.dtype.kind not in "biuf":
            if J.dtype.kind == "c" and self.calls > 1:
                return None
            raise ValueError(f"jac must return real numbers, but returned {J!r:.80}")
        n = len(x)
        if not sparse and J.size == n * n and (J.ndim > 2 or n == 1):
            J = J.reshape(n, n)
        if J.shape != (n, n):
            raise ValueError(f"jac returned the shape {J.shape}, but x has {n} unknowns")
        J = J.astype(float, copy=False)
        if len(self.fixed):
            J = _without(J, self.fixed)
        return J if np.isfinite(J.data if sparse else J).all() else None


def _without(J: Matrix, fixed: np.ndarray) -> Matrix:
    """A copy of J with 0 in these rows and columns, whatever was there."""
    J = J.copy()
    if dense(J):
        J[fixed] = J[:, fixed] = 0
    else:
        rows = np.repeat(np.arange(J.shape[0]), np.diff(J.indptr))
        J.data[np.isin(rows, fixed) | np.isin(J.indices, fixed)] = 0
    return J
