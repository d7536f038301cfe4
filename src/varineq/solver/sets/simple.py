"""The sets whose projection is a formula."""

import numpy as np
from numpy.typing import ArrayLike

from varineq.solver.affine.matrices import norm2
from varineq.solver.arguments import array, number
from varineq.solver.sets.base import Derivative, LinearRows, LinearSet, Set
from varineq.solver.sets.projections import (
    BALL,
    BOX,
    CONE,
    SIMPLEX,
    block,
    onto_ball,
    onto_cone,
    onto_simplex,
)
from varineq.solver.vectors import Vector


class Box(LinearSet):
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


class Ball(Set):
    """‖x − center‖ ≤ radius. A number as the center stands for every coordinate."""

    knows_derivative = True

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
        onto_ball(point := x.copy(), np.full(len(x), self.center), float(self.radius))
        return point

    def derivative(self, z: Vector) -> Derivative:
        """Outside, the projection scales by radius/distance, and removes the radial direction."""
        distance = norm2(away := z - self.center)
        if distance <= self.radius:
            return Derivative(np.ones(len(z)))
        share = self.radius / distance
        return Derivative(np.full(len(z), share), ((-share, away / distance),))


class Simplex(LinearSet):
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
        onto_simplex(point := x.copy(), float(self.total))
        return point

    def bounds(self, size: int) -> tuple[Vector, Vector]:
        return np.zeros(size), np.full(size, np.inf)

    def linear_rows(self, size: int) -> LinearRows:
        return LinearRows(np.ones((1, size)), np.array([float(self.total)]), np.array([True]))

    def balancing_multipliers(self, x: Vector, F: Vector) -> Vector:
        """At a solution, F is the same on all the unknowns that are positive."""
        used = np.sort(F[x > 0])
        return -np.array([used[len(used) // 2] if len(used) else F.min()])

    def remove_normal(self, v: Vector) -> None:
        v -= v.mean()


class SecondOrderCone(Set):
    """‖x[1:]‖ ≤ x[0]."""

    knows_derivative = True

    def __init__(self) -> None:
        pass

    def blocks(self, size: int) -> Vector:
        return block(CONE, size, 0.0)

    def nearest(self, x: Vector) -> Vector:
        onto_cone(point := x.copy())
        return point

    def derivative(self, z: Vector) -> Derivative:
        """Beside the cone, the projection keeps the ray, removes the normal and scales the rest."""
        radius = norm2(z[1:])
        if radius <= abs(z[0]):  # within the cone, or within its polar, which projects to 0
            return Derivative(np.full(len(z), float(z[0] >= 0)))
        ray, normal = np.r_[1, z[1:] / radius], np.r_[-1, z[1:] / radius]
        share = (z[0] / radius + 1) / 2
        return Derivative(np.full(len(z), share), (((1 - share) / 2, ray), (-share / 2, normal)))
