"""The base classes of the sets, which define what the solvers need from a set.

Every method needs the projection P(x), which is the point of the set nearest to x. `Set` provides
it in several forms. The method `auto` needs more for Newton's method: either the Jacobian of the
projection, or, from a `LinearSet`, the bounds and linear constraints themselves.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from varineq.solver.affine.matrices import Mask, Matrix, norm2
from varineq.solver.arguments import array
from varineq.solver.sets.projections import project_blocks
from varineq.solver.vectors import Vector

Projector = Callable[[Vector], None]  # overwrites its argument with the argument's projection

# The relative increment of a finite difference. It is about the square root of machine epsilon.
RELATIVE_INCREMENT = 1e-7


class Derivative(NamedTuple):
    """The Jacobian of a projection: `matrix`, plus c·uuᵀ for each pair (c, u) in `rank_ones`.

    A vector as `matrix` stands for a diagonal matrix. This form lets a large ball or cone avoid
    storing its Jacobian, which is dense.
    """

    matrix: Matrix
    rank_ones: tuple[tuple[float, Vector], ...] = ()


class Set:
    """A closed convex set. A subclass defines its projection by `blocks` or by `projector`.

    A set such as Box(0, 1) exists in every dimension, so many methods take the number of unknowns
    as `size`. A user may edit a set's attributes between solves, so each solve calls `check` first.
    """

    size: int | None = None  # the dimension, or None if the set exists in every dimension
    knows_derivative = False  # whether `derivative` is a formula, rather than finite differences

    def project(self, x: ArrayLike) -> Vector:
        """Return the point of the set that is nearest to x, as a new array."""
        point = array("x", x)
        self.check(len(point))
        self.projector(len(point))(point)
        return point

    def nearest(self, x: Vector) -> Vector:
        """Return the projection of x, without the validation that makes `project` slow."""
        point = x.copy()
        self.projector(len(x))(point)
        return point

    def projector(self, size: int) -> Projector:
        """Return a function that projects a vector of this size in place."""
        data = self.blocks(size)
        assert data is not None
        return lambda x: project_blocks(x, data)

    def blocks(self, size: int) -> Vector | None:
        """Encode the set as an array for compiled code, or return None if it has no such form.

        The module `projections` defines the encoding.
        """
        return None

    def derivative(self, z: Vector) -> Derivative:
        """Return the Jacobian of the projection at z. This default uses finite differences."""
        y = self.nearest(z)
        if np.array_equal(y, z):
            return Derivative(np.ones(len(z)))
        # Each increment is in proportion to |z_j|. That may be too small if z_j is 0 or the
        # projection moves it, so the distance from z to the set is then added to |z_j|.
        sizes = np.where((y == z) & (z != 0), abs(z), norm2(z - y) + abs(z))
        columns = []
        for j, size in enumerate(sizes):
            moved = z.copy()
            moved[j] += RELATIVE_INCREMENT * size
            columns.append((self.nearest(moved) - y) / (moved[j] - z[j]))
        return Derivative(np.transpose(columns))

    def factors(self, size: int) -> "list[tuple[Set, int]]":
        """Return the sets whose Cartesian product this is, each with its dimension."""
        return [(self, size)]

    def guess_box(self, x: Vector) -> "LinearSet | None":
        """If this set is a user's projection that seems to be onto a box, return that box.

        The guess rests on projecting a few test points, which are chosen from x.
        """
        return None

    def multipliers(self, z: Vector) -> Vector | None:
        """Return the multipliers of the user's linear constraints in the projection of z.

        The result is None if the user wrote no such constraints.
        """
        return None

    def check(self, size: int) -> None:
        """Raise ValueError unless the set is valid, not empty, and exists in this dimension."""
        self._read_attributes()
        if self.size not in (None, size):
            name = type(self).__name__
            raise ValueError(f"the {name} has {self.size} dimensions, but the point has {size}")

    def _read_attributes(self) -> None:
        """Validate the public attributes, and update `size` and all else that follows from them."""

    def __repr__(self) -> str:
        arguments = (
            f"{name}={value}"
            for name, value in vars(self).items()
            if value is not None and name != "size" and not name.startswith("_")
        )
        return f"{type(self).__name__}({', '.join(arguments)})"


def overrides_project(constraint: object) -> bool:
    """Whether this is a `Set` in which a user has replaced `project`.

    The methods that it inherits may then describe another set, so only `project` can be trusted.
    """
    if not isinstance(constraint, Set):
        return False
    return getattr(constraint.project, "__func__", None) is not Set.project


class LinearRows(NamedTuple):
    """The linear constraints Cx ≤ d. A row holds with equality where `equal` is True."""

    C: Matrix
    d: Vector
    equal: Mask


class LinearSet(Set):
    """A set that consists of bounds and linear constraints: a box, a simplex or a polyhedron.

    Newton's method in `auto` works with these constraints directly, and so need not project. Only
    `auto` uses the methods below. A subclass without linear constraints needs only `bounds`.
    """

    projects_by_formula = True  # False if a projection has to solve a quadratic program

    def bounds(self, size: int) -> tuple[Vector, Vector]:
        """Return the lower and the upper bound of each unknown."""
        raise NotImplementedError

    def linear_rows(self, size: int) -> LinearRows | None:
        """Return the linear constraints Cx ≤ d besides the bounds, or None if there are none."""
        return None

    def is_slow_to_project(self, size: int) -> bool:
        """Whether projecting a distant point takes as long as solving a linear program."""
        return False

    def units(self, size: int) -> Vector | None:
        """Return a unit for each unknown, such that C·diag(units) has columns of similar sizes.

        That is the matrix of the constraints in the unknowns x/units. The result is None if the
        columns of C have similar sizes already.
        """
        return None

    def nearest_in_units(self, x: Vector) -> Vector:
        """Return the y in the set that minimizes ‖(y − x)/units‖."""
        return self.nearest(x)

    def estimate_multipliers(self, x: Vector, F: Vector) -> Vector:
        """Estimate λ such that F + Cᵀλ is 0 for every unknown that is not on a bound.

        The estimate is exact if x is a solution and F is the operator's value there.
        """
        raise NotImplementedError

    def remove_normal(self, v: Vector) -> None:
        """Remove from v, in place, a component that is orthogonal to the whole set, if known.

        For a simplex, that is the component along (1, 1, …). Such a component of F has no effect on
        the projection of x − γF.
        """

    def user_multipliers(self, multipliers: Vector) -> Vector | None:
        """Convert multipliers of `linear_rows` to one for each constraint that the user wrote.

        The result is None if the user wrote no linear constraints, as for a simplex.
        """
        return None
