"""The sets whose projection is a formula: the box, ball, simplex and second-order cone.

These classes validate the user's arguments. The formulas themselves are in `projections`, where
numba can compile them. Compiled code gets a set as one array of numbers, which `blocks` returns.
`nearest` returns the projection of a point. The inherited version builds that array on each call,
so most classes override it to call their formula directly, which is faster.

`_read_attributes` validates the set's attributes. It runs again before each solve, since a user may
have edited them. The remaining functions serve Newton's method in `auto`. They give either the
Jacobian of the projection (`derivative`), or the set's bounds, its linear constraints and their
Lagrange multipliers λ. The base classes `Set` and `LinearSet` describe each of them.
"""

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
    encode_block,
    onto_ball,
    onto_cone,
    onto_simplex,
)
from varineq.solver.vectors import Vector


class Box(LinearSet):
    """The points with lower ≤ x ≤ upper. A bound is a number or a vector, and may be infinite.

    For a matrix of unknowns, a bound may be a matrix too.
    """

    def __init__(self, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> None:
        self.lower = array("lower", lower, dimensions=(0, 1, 2), inf=True)
        self.upper = array("upper", upper, dimensions=(0, 1, 2), inf=True)
        self._read_attributes()

    def _read_attributes(self) -> None:
        lower, upper = np.asarray(self.lower), np.asarray(self.upper)
        if lower.ndim and upper.ndim and lower.shape != upper.shape:
            shapes = (" × ".join(map(str, bound.shape)) for bound in (lower, upper))
            raise ValueError("lower has {} entries, but upper {}".format(*shapes))
        self.size = max(lower.size, upper.size) if lower.ndim or upper.ndim else None
        if not ((lower <= upper) & (lower < np.inf) & (upper > -np.inf)).all():
            raise ValueError(f"the box is empty: no x has {lower} ≤ x ≤ {upper}")

    def bounds(self, size: int) -> tuple[Vector, Vector]:
        lower, upper = np.empty((2, size))
        lower[:], upper[:] = np.ravel(self.lower), np.ravel(self.upper)
        return lower, upper

    def blocks(self, size: int) -> Vector:
        return encode_block(BOX, size, *self.bounds(size))


class Ball(Set):
    """The points with ‖x − center‖ ≤ radius. The center may be one number for all coordinates."""

    knows_derivative = True

    def __init__(self, center: ArrayLike = 0.0, radius: float = 1.0) -> None:
        self.center = array("center", center, dimensions=(0, 1))
        self.radius = number("radius", radius)
        self._read_attributes()

    def _read_attributes(self) -> None:
        center = array("center", self.center, dimensions=(0, 1))
        self.size = len(center) if center.ndim else None
        if number("radius", self.radius) < 0:
            raise ValueError(f"the ball is empty: its radius {self.radius:g} is negative")

    def blocks(self, size: int) -> Vector:
        return encode_block(BALL, size, np.full(size, self.center), self.radius)

    def nearest(self, x: Vector) -> Vector:
        onto_ball(point := x.copy(), np.full(len(x), self.center), float(self.radius))
        return point

    def derivative(self, z: Vector) -> Derivative:
        """Return the Jacobian of the projection at z, which is the identity if z is in the ball.

        Outside it is (radius/distance)·(I − uuᵀ), for the unit vector u from the center towards z.
        """
        offset = z - self.center
        distance = norm2(offset)
        if distance <= self.radius:
            return Derivative(np.ones(len(z)))
        ratio = self.radius / distance
        return Derivative(np.full(len(z), ratio), rank_ones=((-ratio, offset / distance),))


class Simplex(LinearSet):
    """The points with x ≥ 0 and Σx = total."""

    def __init__(self, total: float = 1.0) -> None:
        self.total = number("total", total)
        self._read_attributes()

    def _read_attributes(self) -> None:
        if number("total", self.total) < 0:
            raise ValueError(f"the simplex is empty: its total {self.total:g} is negative")

    def blocks(self, size: int) -> Vector:
        return encode_block(SIMPLEX, size, self.total)

    def nearest(self, x: Vector) -> Vector:
        onto_simplex(point := x.copy(), float(self.total))
        return point

    def bounds(self, size: int) -> tuple[Vector, Vector]:
        return np.zeros(size), np.full(size, np.inf)

    def linear_rows(self, size: int) -> LinearRows:
        total = np.array([float(self.total)])
        return LinearRows(C=np.ones((1, size)), d=total, equal=np.array([True]))

    def estimate_multipliers(self, x: Vector, F: Vector) -> Vector:
        """Estimate the multiplier λ of Σx = total, from a point x and the operator's value F there.

        At a solution, F_i = −λ wherever x_i > 0. The estimate uses the median of those F_i.
        """
        values = np.sort(F[x > 0])
        return -np.array([values[len(values) // 2] if len(values) else F.min()])

    def remove_normal(self, v: Vector) -> None:
        v -= v.mean()  # (1, 1, …) is orthogonal to the simplex


class SecondOrderCone(Set):
    """The points with ‖x[1:]‖ ≤ x[0]."""

    knows_derivative = True

    def __init__(self) -> None:
        """The cone has no parameters."""

    def blocks(self, size: int) -> Vector:
        return encode_block(CONE, size, 0.0)  # a block needs a parameter, so 0.0 fills in

    def nearest(self, x: Vector) -> Vector:
        onto_cone(point := x.copy())
        return point

    def derivative(self, z: Vector) -> Derivative:
        """Return the Jacobian of the projection at z.

        It is the identity if z is in the cone, and 0 if −z is. Any other z projects to the cone's
        surface. The eigenvalues are then 1 along the `ray` from 0 through the projection, 0 along
        the surface's `normal`, and `ratio` in all other directions. `ray` and `normal` have the
        squared norm 2, so their factors in `rank_ones` are halved.
        """
        radius = norm2(z[1:])
        if radius <= abs(z[0]):  # z is in the cone, or in the opposite cone, which projects to 0
            return Derivative(np.full(len(z), float(z[0] >= 0)))
        ray, normal = np.r_[1, z[1:] / radius], np.r_[-1, z[1:] / radius]
        ratio = (z[0] / radius + 1) / 2
        rank_ones = ((1 - ratio) / 2, ray), (-ratio / 2, normal)  # each (c, u) adds c·uuᵀ
        return Derivative(np.full(len(z), ratio), rank_ones)
