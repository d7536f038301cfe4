"""What every set can do, and what a set with linear constraints can do besides."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from varineq.solver.affine.matrices import Matrix, norm2
from varineq.solver.arguments import array
from varineq.solver.sets.projections import project_blocks
from varineq.solver.vectors import Vector

Projector = Callable[[Vector], None]  # projects its argument in place

DIFFERENCE = 1e-7  # the relative step of a difference; about the square root of the rounding


class Derivative(NamedTuple):
    """The Jacobian of a projection: `matrix`, plus c·uuᵀ for each pair (c, u) in `rank_ones`.

    A vector as `matrix` stands for a diagonal matrix.
    """

    matrix: Matrix
    rank_ones: tuple[tuple[float, Vector], ...] = ()


class Set:
    """A closed convex set. It gives either `blocks`, which compile, or its own `projector`.

    Its attributes may be edited between solves: `check` comes first in each, and reads them anew.
    """

    size: int | None = None  # None if it exists in every dimension
    knows_derivative = False  # whether `derivative` is a formula, and not differences

    def blocks(self, size: int) -> Vector | None:
        """The set as data for `project_blocks`, or None if it has no such form."""
        return None

    def projector(self, size: int) -> Projector:
        """A function that projects a vector of this size in place."""
        data = self.blocks(size)
        assert data is not None
        return lambda x: project_blocks(x, data)

    def nearest(self, x: Vector) -> Vector:
        """The projection of x as a new array, without the checks of `project`."""
        point = x.copy()
        self.projector(len(x))(point)
        return point

    def derivative(self, z: Vector) -> Derivative:
        """The Jacobian of the projection at z, by differences unless the set has a formula."""
        y = self.nearest(z)
        if np.array_equal(y, z):
            return Derivative(np.ones(len(z)))
        distance, columns = norm2(z - y), []
        for j, size in enumerate(np.where((y == z) & (z != 0), abs(z), distance + abs(z))):
            moved = z.copy()
            moved[j] += DIFFERENCE * size
            columns.append((self.nearest(moved) - y) / (moved[j] - z[j]))
        return Derivative(np.transpose(columns))

    def factors(self, size: int) -> "list[tuple[Set, int]]":
        """The sets whose product this is, each with its size."""
        return [(self, size)]

    def guess_box(self, x: Vector) -> "LinearSet | None":
        """The box that this set seems to be, if only its projection is known. x is any point."""
        return None

    def multipliers(self, z: Vector) -> Vector | None:
        """The multipliers of the projection of z, if the user gave the set as rows."""
        return None

    def _read(self) -> None:
        """Raise ValueError unless the attributes describe a set, and derive the rest from them."""

    def check(self, size: int) -> None:
        self._read()
        if self.size not in (None, size):
            name = type(self).__name__
            raise ValueError(f"the {name} has {self.size} dimensions, but the point has {size}")

    def project(self, x: ArrayLike) -> Vector:
        """The point of the set that is nearest to x, as a new array."""
        point = array("x", x)
        self.check(len(point))
        self.projector(len(point))(point)
        return point

    def __repr__(self) -> str:
        given = {k: v for k, v in vars(self).items() if v is not None}
        public = (f"{k}={v}" for k, v in given.items() if k != "size" and k[0] != "_")
        return f"{type(self).__name__}({', '.join(public)})"


def overrides_project(convex: object) -> bool:
    """Whether this is a `Set` whose `project` is a user's, so that nothing else describes it."""
    return isinstance(convex, Set) and getattr(convex.project, "__func__", None) is not Set.project


class LinearRows(NamedTuple):
    """Cx ≤ d, with equality where `equal`."""

    C: Matrix
    d: Vector
    equal: NDArray[np.bool_]


class LinearSet(Set):
    """A set of bounds and linear rows. Newton's method works with those, and need not project.

    A set without rows needs only `bounds`.
    """

    projects_by_formula = True  # False if a projection has to solve a quadratic program

    def bounds(self, size: int) -> tuple[Vector, Vector]:
        """The lower and the upper bound of each unknown."""
        raise NotImplementedError

    def linear_rows(self, size: int) -> LinearRows | None:
        return None

    def is_hard_to_reach(self, size: int) -> bool:
        """Whether projecting from afar takes as long as solving a program over the set."""
        return False

    def units(self, size: int) -> Vector | None:
        """Units of the unknowns in which the columns of C are alike. None if they are already."""
        return None

    def nearest_in_units(self, x: Vector) -> Vector:
        """The projection when distances are measured in `units`."""
        return self.nearest(x)

    def balancing_multipliers(self, x: Vector, F: Vector) -> Vector:
        """An estimate of λ with F + Cᵀλ = 0 off the bounds, which is exact if x is a solution."""
        raise NotImplementedError

    def remove_normal(self, v: Vector) -> None:
        """Remove from v, in place, a part that is normal to the whole set, if one is known."""

    def reported(self, multipliers: Vector) -> Vector | None:
        """The multipliers of `linear_rows`, as one for each row that the user wrote, if any."""
        return None
