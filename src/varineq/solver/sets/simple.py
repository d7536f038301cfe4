"""The sets whose projection is a formula."""

import math

import numpy as np
from numpy.typing import ArrayLike

from varineq.solver.arguments import array, number
from varineq.solver.sets.base import Set
from varineq.solver.sets.projections import BALL, BOX, CONE, SIMPLEX, block
from varineq.solver.vectors import Vector


def length(v: Vector) -> float:
    """‖v‖ in NumPy, also where v·v would overflow or underflow."""
    if len(v) <= 20:
        return np.float64(math.hypot(*v.tolist()))
    squares = np.vdot(v, v) if len(v) < 5000 else np.einsum("i,i", v, v)  # BLAS would use threads
    if 1e-280 < squares < 1e280:
        return squares**0.5
    largest = abs(v).max(initial=0.0)
    return largest * length(v / largest) if 0 < largest < np.inf else largest


class Box(Set):
    """lower ≤ x ≤ upper. A bound is a number or a vector, and may be infinite.

    For a matrix of unknowns, a bound may be a matrix too.
    """

    def __init__(self, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> None:
        self.lower = array("lower", lower, dimensions=(0, 1, 2), inf=True)
        self.upper = array("upper", upper, dimensions=(0, 1, 2), inf=True)
        self._read()

    def _read(self) -> None:
        lower, upper = np.asarray(self.lower), np.asarray(self.upper)
        if lower.ndim and upper.ndim and lower.shape != upper.shape:
            has = (" × ".join(map(str, bound.shape)) for bound in (lower, upper))
            raise ValueError("lower has {} entries, but upper {}".format(*has))
        self.size = max(lower.size, upper.size) if lower.ndim or upper.ndim else None
        if not ((lower <= upper) & (lower < np.inf) & (upper > -np.inf)).all():
            raise ValueError(f"the box is empty: no x has {lower} ≤ x ≤ {upper}")

    def bounds(self, size: int) -> tuple[Vector, Vector]:
        lower, upper = np.empty((2, size))
        lower[:], upper[:] = np.ravel(self.lower), np.ravel(self.upper)
        return lower, upper

    def blocks(self, size: int) -> Vector:
        return block(BOX, size, *self.bounds(size))

    def nearest(self, x: Vector) -> Vector:
        return np.clip(x, np.ravel(self.lower), np.ravel(self.upper))


class Ball(Set):
    """‖x − center‖ ≤ radius. A number as the center stands for every coordinate."""

    def __init__(self, center: ArrayLike = 0.0, radius: float = 1.0) -> None:
        self.center = array("center", center, dimensions=(0, 1))
        self.radius = number("radius", radius)
        self._read()

    def _read(self) -> None:
        center = array("center", self.center, dimensions=(0, 1))
        self.size = len(center) if center.ndim else None
        if number("radius", self.radius) < 0:
            raise ValueError(f"the ball is empty: its radius {self.radius:g} is negative")

    def blocks(self, size: int) -> Vector:
        return block(BALL, size, np.full(size, self.center), self.radius)

    def nearest(self, x: Vector) -> Vector:
        distance = length(away := x - self.center)
        return self.center + away / distance * self.radius if distance > self.radius else x.copy()


class Simplex(Set):
    """x ≥ 0 with Σx = total."""

    def __init__(self, total: float = 1.0) -> None:
        self.total = number("total", total)
        self._read()

    def _read(self) -> None:
        if number("total", self.total) < 0:
            raise ValueError(f"the simplex is empty: its total {self.total:g} is negative")

    def blocks(self, size: int) -> Vector:
        return block(SIMPLEX, size, self.total)

    def nearest(self, x: Vector) -> Vector:
        x = x - x.max()
        levels = (np.sort(x)[::-1].cumsum() - self.total) / np.arange(1, len(x) + 1)
        return np.maximum(x - levels.max(), 0.0)


class SecondOrderCone(Set):
    """‖x[1:]‖ ≤ x[0]."""

    def __init__(self) -> None:
        pass

    def blocks(self, size: int) -> Vector:
        return block(CONE, size, 0.0)

    def nearest(self, x: Vector) -> Vector:
        radius = length(x[1:])
        if radius <= abs(x[0]):
            return x.copy() if x[0] >= 0 else np.zeros_like(x)
        point = x / radius
        point[0] = 1.0
        return point * (x[0] / 2 + radius / 2)
