"""The closed convex sets that a user can pass to `solve` as `constraint`.

Each set can project a point onto itself, exactly up to rounding. This file has `Product`, and
`as_set`, which converts any kind of constraint that a user may pass to a `Set`. The other modules
of this folder are:

- `base`: the base classes, which define what the solvers need from a set.
- `simple`: the box, ball, simplex and second-order cone. `projections` has their formulas.
- `polyhedron`: linear constraints. `standard_form`, `dense_projection` and `dual_projection`
  compute the projection, and `scipy_constraints` converts SciPy's way of writing them.
- `custom`: a set that a user gives as a function that projects onto it.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from varineq.solver.arguments import count
from varineq.solver.sets.base import Projector, Set, overrides_project
from varineq.solver.sets.custom import Custom, user_derivative
from varineq.solver.sets.polyhedron import Polyhedron
from varineq.solver.sets.scipy_constraints import from_scipy
from varineq.solver.sets.simple import Ball, Box, SecondOrderCone, Simplex
from varineq.solver.vectors import Vector

__all__ = [
    "Ball",
    "Box",
    "Custom",
    "Polyhedron",
    "Product",
    "Projector",
    "SecondOrderCone",
    "Set",
    "Simplex",
    "as_set",
]


class Product(Set):
    """The Cartesian product of sets.

    In `Product([(set, size), …])`, each set constrains the next `size` coordinates of x. The set
    None leaves its coordinates unconstrained. The base class `Set` documents the methods.
    """

    def __init__(self, parts: Iterable[tuple[Any, int]]) -> None:
        parts = list(parts) if isinstance(parts, Iterable) else []
        try:
            pairs = [(factor, size) for factor, size in parts]
        except (TypeError, ValueError):
            pairs = []
        if not pairs:
            raise ValueError("a Product takes a list of (set, size), such as [(Simplex(), 3)]")
        self.parts = [
            (Box() if factor is None else as_set(factor), count("a part's size", size, least=1))
            for factor, size in pairs
        ]
        self._read_attributes()

    def _read_attributes(self) -> None:
        for factor, size in self.parts:
            factor.check(size)
        self.size = sum(size for _, size in self.parts)

    def blocks(self, size: int) -> Vector | None:
        """Encode the set as an array for compiled code, if all of its parts can be encoded."""
        encoded = [data for part, n in self.parts if (data := part.blocks(n)) is not None]
        return np.hstack(encoded) if len(encoded) == len(self.parts) else None

    def projector(self, size: int) -> Projector:
        if self.blocks(size) is not None:
            return super().projector(size)
        projectors = [(factor.projector(n), n) for factor, n in self.parts]

        def project(x: Vector) -> None:
            first = 0
            for projector, n in projectors:
                projector(x[first : first + n])
                first += n

        return project

    def factors(self, size: int) -> list[tuple[Set, int]]:
        return [factor for part, n in self.parts for factor in part.factors(n)]

    def multipliers(self, z: Vector) -> Vector | None:
        pieces = np.split(z, np.cumsum([n for _, n in self.parts])[:-1])
        by_part = [part.multipliers(y) for (part, _), y in zip(self.parts, pieces, strict=True)]
        present = [values for values in by_part if values is not None]
        return np.concatenate(present) if present else None


def as_set(constraint: Any) -> Set:
    """Convert a user's constraint to a `Set`.

    The constraint may be a `Set`, SciPy's constraints, a function that projects, or an object with
    a method `project`.
    """
    # If a user has replaced a set's `project`, only that method is used, as for any other object.
    if isinstance(constraint, Set) and not overrides_project(constraint):
        return constraint
    as_list = constraint if isinstance(constraint, list | tuple) else [constraint]
    if (linear := from_scipy(as_list)) is not None:
        return linear
    function = getattr(constraint, "project", constraint)
    if not callable(function) or isinstance(constraint, type):
        raise ValueError(
            "a constraint is a set, such as Box(0, 1); a function that projects; or SciPy's "
            f"Bounds and LinearConstraint, alone or in a list; not {constraint!r:.80}"
        )
    return Custom(function, user_derivative(constraint))  # with its Jacobian, if the user wrote one
