"""The user's F and its Jacobian, with every call of F counted."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from varineq.solver.affine.matrices import Matrix, cheapest
from varineq.solver.auto.geometry import Geometry
from varineq.solver.engine.calling import undefined
from varineq.solver.vectors import Vector

Write = Callable[[Vector, Vector], None]  # write(x, out) sets out = F(x)

MOST_DENSE = 1500  # unknowns up to which a Jacobian by differences may be dense
REACH = 3  # diagonals on each side of a banded one
STEP = 3e-8  # of a difference, relative to the unknown's size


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
        self.calls, self.banded = 0, False
        self.error: Exception | None = None
        self.tick: Callable[[], None] = lambda: None  # may raise, to end a long step
        self._last: Matrix = None  # the last Jacobian by differences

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
    def outside(self) -> bool:
        """Whether the last call left the domain of F."""
        return not np.isfinite(self._value).all()

    def jacobian(self, x: Vector, Fx: Vector) -> Matrix | None:
        """None if it is not finite."""
        J = self._differences(x, Fx) if self.jac is None else self._given(self.jac, x)
        if self.jac is not None and J is None and len(x) <= MOST_DENSE:
            J = self._differences(x, Fx)  # such as the slope of √x at 0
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

            J = csr_array(J, copy=True)
            J.sum_duplicates()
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

    def find_band(self, x: Vector, Fx: Vector) -> None:
        """Set `banded` if F_i seems to depend only on the unknowns next to x_i."""
        n, h = len(x), self._inward(x, np.full(len(x), 1e-6 * (abs(x).max() or 1.0)))
        for moved in ([n // 2], [0, n - 1], np.arange(n // 7, n, 8 * REACH + 5)):
            y, far = x.copy(), np.ones(n, bool)
            y[moved] += h[moved]
            far[np.add.outer(moved, np.arange(-REACH, REACH + 1)).clip(0, n - 1)] = False
            if (self.F(y) != Fx)[far].any():
                return
        self.banded = True

    def _inward(self, x: Vector, h: Vector) -> Vector:
        """Steps of about ±h that stay within the bounds and curved pieces, where there is room."""
        up, down = self.geometry.upper - x, x - self.geometry.lower
        h = np.where(up >= np.minimum(h, down), np.minimum(h, up), -np.minimum(h, down))
        for part, at, _, boxlike in self.geometry.curved:
            if boxlike:
                h[at] *= np.where(part.nearest(x[at] + h[at]) == x[at] + h[at], 1, -1)
            for j in () if boxlike else range(at.start, at.stop):
                y = x[at].copy()
                y[j - at.start] += h[j]
                h[j] *= 1 if np.array_equal(part.nearest(y), y) else -1
        return (x + h) - x

    def _differences(self, x: Vector, Fx: Vector) -> Matrix | None:
        """Forward differences. An unknown at 0 has no size, so its step goes by its effect on F."""
        n, sizes = len(x), abs(x)
        rows: Any = slice(None)  # of each column
        if self.banded:
            rows = np.add.outer(np.arange(n), np.arange(-REACH, REACH + 1))
            inside, rows = (rows >= 0) & (rows < n), rows.clip(0, n - 1)

        def natural(columns: Matrix) -> Vector:
            """The change of each unknown that alters some F_i by as much as its terms."""
            A = abs(columns)
            if self.banded:
                terms = np.bincount(rows.ravel(), (A * sizes[:, None]).ravel(), n) + abs(Fx)
            else:
                terms = sizes @ A + abs(Fx)
            terms[terms == 0] = np.inf
            return 1 / (A / terms[rows]).max(axis=1)

        wanted = np.where(sizes > 0, sizes, sizes.max() or 1.0)
        if self._last is not None:
            known = natural(self._last)
            wanted = np.where((known < np.inf) & (known > 0), np.maximum(known, sizes), wanted)
        columns, todo = np.zeros((n, 2 * REACH + 1 if self.banded else n)), np.ones(n, bool)
        for _ in range(5):
            h = self._inward(x, STEP * wanted)
            todo &= h != 0
            stride = 2 * REACH + 1
            for group in (
                [first + stride * np.flatnonzero(todo[first::stride]) for first in range(stride)]
                if self.banded
                else np.flatnonzero(todo).tolist()
            ):
                for sign in (1, -1) if not self.banded or np.size(group) else ():
                    y = x.copy()
                    y[group] += sign * h[group]
                    change = self.F(y if sign > 0 else self.geometry.clip(y)) - Fx
                    if np.isfinite(change).all():
                        if self.banded:
                            change = change[rows[group]] * inside[group]
                        columns[group] = (change.T / (sign * h[group])).T
                        break
            found = natural(columns)
            ratio = found / wanted
            todo &= (ratio > 1e3) | ((ratio < 1e-2) & (wanted > 1e2 * sizes))
            if not todo.any():
                break
            wanted = np.maximum(
                wanted * np.where(ratio < np.inf, ratio, 1e4).clip(1e-8, 1e6), sizes
            )
        if not np.isfinite(columns).all():
            return None
        self._last = columns
        if not self.banded:
            return columns.T
        from scipy.sparse import csr_array

        j, k = np.nonzero(columns)
        return csr_array((columns[j, k], (rows[j, k], j)), shape=(n, n))
