"""The user's problem as the methods of `auto` see it: F, its Jacobian, and the set.

Every evaluation goes through `Model`. It counts the calls of F, validates the user's Jacobian, and
returns NaN where F raises a domain error, so that a method can shorten its step.

An unknown is *fixed* if its lower and upper bounds are equal. Its entry of F cannot affect the
solution, and may not even be finite, so the methods get 0 in its place.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from varineq.solver.affine import deadline
from varineq.solver.affine.matrices import Matrix, dense_or_sparse, is_dense, row_indices
from varineq.solver.auto.differences import FiniteDifferences
from varineq.solver.auto.geometry import Geometry
from varineq.solver.engine.checked_calls import means_undefined
from varineq.solver.vectors import Vector

Writer = Callable[[Vector, Vector], None]  # write(x, out) sets out = F(x)

# With more unknowns, a dense Jacobian by finite differences is too slow to compute and to factor.
MAX_DENSE_UNKNOWNS = 1500


class EvaluatedPoint(NamedTuple):
    """A point x with the value F(x). The methods yield their iterates in this form."""

    x: Vector
    F: Vector
    step_size: float = np.nan  # for the trajectory: γ, or the fraction of Newton's step taken
    # The method's rough estimate of its relative error. It decides when the stopping test is tried,
    # but has no part in that test.
    error: float = np.inf
    multipliers: Vector | None = None  # of the linear constraints, if the method computes them


class Model:
    """F, its Jacobian and the set. `calls` counts the calls of F."""

    def __init__(self, F: Writer, jac: Callable[[Vector], Any] | None, geometry: Geometry) -> None:
        self._write_F, self.jac, self.calls = F, jac, 0
        self.last_domain_error: Exception | None = None  # for the message of a failed run
        self.set_geometry(geometry)

    def set_geometry(self, geometry: Geometry) -> None:
        self.geometry, self.differences = geometry, FiniteDifferences(self.F, geometry)
        self._fixed = np.flatnonzero(geometry.lower == geometry.upper)

    def F(self, x: Vector) -> Vector:
        """Return F(x), with 0 for the fixed unknowns, and NaN if x is outside the domain of F."""
        deadline.check()  # raises if the solve's time limit has passed
        value = self._call_F(x)
        if len(self._fixed):
            value[self._fixed] = 0
        return value

    def user_value(self, point: EvaluatedPoint) -> Vector:
        """Return F at the point as the user defined it, with the entries of the fixed unknowns."""
        return self._call_F(point.x) if len(self._fixed) else point.F

    def _call_F(self, x: Vector) -> Vector:
        self.calls += 1
        value = np.empty_like(x)
        try:
            self._write_F(x, value)
        except Exception as error:
            # At the start there is no step to shorten, so the user should see any error.
            if self.calls == 1 or not means_undefined(error):
                raise
            self.last_domain_error, value[:] = error, np.nan
        return value

    def change(self, point: EvaluatedPoint, step: Vector) -> Vector:
        """Return F(x + step) − F(x), with 0 in place of NaN.

        x + step is first moved within the bounds and any set such as a ball, since F may be
        undefined outside them.
        """
        if not np.count_nonzero(step):
            return np.zeros(len(step))
        change = self.F(self.geometry.project_without_rows(point.x + step)) - point.F
        change[np.isnan(change)] = 0
        return change

    def jacobian(self, x: Vector, Fx: Vector) -> Matrix | None:
        """Return the Jacobian of F at x, or None if it cannot be computed.

        Finite differences are used if the user gave no `jac`, and also where `jac` is not finite,
        as for √x at 0.
        """
        deadline.check()
        J = None if self.jac is None else self._call_jac(self.jac, x)
        if J is None and (self.differences.is_banded or len(x) <= MAX_DENSE_UNKNOWNS):
            J = self.differences.jacobian(x, Fx)
        return None if J is None else dense_or_sparse(J)

    def _call_jac(self, jac: Callable[[Vector], Any], x: Vector) -> Matrix | None:
        """Call and validate the user's Jacobian. Return None if it has no finite value at x."""
        try:
            value = jac(x.copy())
        except Exception as error:
            if means_undefined(error):
                return None
            error.add_note(f"jac raised this at x = {x}")
            raise
        J = _as_matrix(value)
        if J.dtype.kind not in "biuf":  # Boolean, integer, unsigned or float
            # A complex value means that x has left the domain of F. But until F has been called
            # a second time, x is still the start, and the user should see an error.
            if J.dtype.kind == "c" and self.calls > 1:
                return None
            raise ValueError(f"jac must return real numbers, but returned {J!r:.80}")
        n = len(x)
        if is_dense(J) and J.size == n * n and (J.ndim > 2 or n == 1):
            J = J.reshape(n, n)  # the user's x is a matrix or a single number
        if J.shape != (n, n):
            raise ValueError(f"jac returned the shape {J.shape}, but x has {n} unknowns")
        J = J.astype(float, copy=False)
        if len(self._fixed):
            J = _with_zeros_at(J, self._fixed)
        return J if np.isfinite(J if is_dense(J) else J.data).all() else None


def _as_matrix(value: Any) -> Matrix:
    """Convert to an ndarray, or if it is sparse, to a CSR array without duplicate entries."""
    if not hasattr(value, "tocsr"):
        return np.asarray(value)
    from scipy.sparse import csr_array

    J = value if isinstance(value, csr_array) else csr_array(value)
    if not J.has_canonical_format:
        J = J.copy()  # the user's matrix must not change
        J.sum_duplicates()
    return J


def _with_zeros_at(J: Matrix, indices: np.ndarray) -> Matrix:
    """Return a copy of J with 0 in these rows and columns."""
    J = J.copy()
    if is_dense(J):
        J[indices] = J[:, indices] = 0
    else:
        J.data[np.isin(row_indices(J), indices) | np.isin(J.indices, indices)] = 0
    return J
