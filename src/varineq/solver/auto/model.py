"""The user's F and its Jacobian, with every call of F counted."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from varineq.solver.affine.matrices import Matrix, cheapest
from varineq.solver.auto.differences import Differences
from varineq.solver.auto.geometry import Geometry
from varineq.solver.engine.calling import undefined
from varineq.solver.vectors import Vector

Write = Callable[[Vector, Vector], None]  # write(x, out) sets out = F(x)

MOST_DENSE = 1500  # unknowns up to which a Jacobian by differences may be dense


class Point(NamedTuple):
    """An iterate. `error` is its method's own guess of the relative error, and proves nothing."""

    x: Vector
    F: Vector
    step: float = np.nan
    error: float = np.inf
    multipliers: Vector | None = None


class Model:
    def __init__(self, F: Write, jac: Callable[[Vector], Any] | None, geometry: Geometry) -> None:
        self.write, self.jac, self.geometry = F, jac, geometry
        self.calls = 0
        self.error: Exception | None = None
        self.tick: Callable[[], None] = lambda: None  # may raise, to end a long step
        self.differences = Differences(self.F, geometry)

    def F(self, x: Vector) -> Vector:
        """NaN outside its domain; but at the start, an error is the user's to see."""
        self.tick()
        self.calls += 1
        out = self._value = np.empty_like(x)
        try:
            self.write(x, out)
        except Exception as error:
            if self.calls == 1 or not undefined(error):
                raise
            self.error, out[:] = error, np.nan
        return out

    @property
    def banded(self) -> bool:
        return self.differences.rows is not None

    @property
    def outside(self) -> bool:
        """Whether the last call left the domain of F."""
        return not np.isfinite(self._value).all()

    def jacobian(self, x: Vector, Fx: Vector) -> Matrix | None:
        """None if it is not finite."""
        J = None if self.jac is None else self._given(self.jac, x)
        if J is None and (self.banded or len(x) <= MOST_DENSE):  # also for the slope of √x at 0
            J = self.differences(x, Fx)
        return None if J is None else cheapest(J)

    def _given(self, jac: Callable[[Vector], Any], x: Vector) -> Matrix | None:
        try:
            J = jac(x.copy())
        except Exception as error:
            if undefined(error):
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
        return J if np.isfinite(J.data if sparse else J).all() else None
