"""Closed convex sets. Each projects exactly, up to rounding."""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from varineq.solver.arguments import array, count, number
from varineq.solver.engine.calling import call
from varineq.solver.sets.faces import Faces
from varineq.solver.sets.projections import BALL, BOX, SIMPLEX, block, project_blocks
from varineq.solver.vectors import Vector, norm

Projector = Callable[[Vector], None]  # projects its argument in place


class Set:
    """A set gives either `blocks`, which compile, or its own `projector`."""

    size: int | None = None  # None if it exists in every dimension

    def blocks(self, size: int) -> Vector | None:
        return None

    def projector(self, size: int) -> Projector:
        data = self.blocks(size)
        assert data is not None
        return lambda x: project_blocks(x, data)

    def check(self, size: int) -> None:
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
        public = (f"{k}={v}" for k, v in vars(self).items() if k != "size" and k[0] != "_")
        return f"{type(self).__name__}({', '.join(public)})"


class Box(Set):
    """lower ≤ x ≤ upper. A bound is a number or a vector, and may be infinite."""

    def __init__(self, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> None:
        self.lower = array("lower", lower, dimensions=(0, 1), inf=True)
        self.upper = array("upper", upper, dimensions=(0, 1), inf=True)
        sizes = {len(bound) for bound in (self.lower, self.upper) if bound.ndim}
        if len(sizes) > 1:
            raise ValueError(f"lower has {len(self.lower)} entries, but upper {len(self.upper)}")
        self.size = sizes.pop() if sizes else None
        if np.any((self.lower > self.upper) | (self.lower == np.inf) | (self.upper == -np.inf)):
            raise ValueError(f"the box is empty: no x has {self.lower} ≤ x ≤ {self.upper}")

    def blocks(self, size: int) -> Vector:
        return block(BOX, size, np.full(size, self.lower), np.full(size, self.upper))


class Ball(Set):
    """‖x − center‖ ≤ radius. A number as the center stands for every coordinate."""

    def __init__(self, center: ArrayLike = 0.0, radius: float = 1.0) -> None:
        self.center = array("center", center, dimensions=(0, 1))
        self.radius = number("radius", radius)
        self.size = len(self.center) if self.center.ndim else None
        if self.radius < 0:
            raise ValueError(f"the ball is empty: its radius {radius} is negative")

    def blocks(self, size: int) -> Vector:
        return block(BALL, size, np.full(size, self.center), self.radius)


class Simplex(Set):
    """x ≥ 0 with Σx = total."""

    def __init__(self, total: float = 1.0) -> None:
        self.total = number("total", total)
        if self.total < 0:
            raise ValueError(f"the simplex is empty: its total {total} is negative")

    def blocks(self, size: int) -> Vector:
        return block(SIMPLEX, size, self.total)


class Polyhedron(Set):
    """Ax ≤ b. Projects with DAQP, an active-set solver of quadratic programs."""

    def __init__(self, A: ArrayLike, b: ArrayLike) -> None:
        self.A, self.b = array("A", A, dimensions=(2,)), array("b", b)
        if len(self.A) != len(self.b):
            raise ValueError(f"A has {len(self.A)} rows, but b has {len(self.b)} entries")
        self.size = self.A.shape[1]
        self._faces = Faces(self.A, self.b)
        impossible = np.any(self.b[~self.A.any(axis=1)] < 0)  # 0 ≤ −1
        if impossible or not self._faces.move(np.zeros(self.size), lenient=False):
            raise ValueError("the polyhedron is empty: no x has Ax ≤ b")

    def projector(self, size: int) -> Projector:
        def project(x: Vector) -> None:
            if not math.isfinite(norm(x)):
                x[:] = np.nan
            elif not self._faces.move(x):
                raise ValueError("the polyhedron is too ill-conditioned to project onto")

        return project


class Product(Set):
    """Sets side by side: `Product([(set, size), …])` gives each the next `size` coordinates."""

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
        for factor, size in self.parts:
            factor.check(size)
        self.size = sum(size for _, size in self.parts)

    def blocks(self, size: int) -> Vector | None:
        found = [data for part, n in self.parts if (data := part.blocks(n)) is not None]
        return np.hstack(found) if len(found) == len(self.parts) else None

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


class Custom(Set):
    """The set that a user's function projects onto."""

    def __init__(self, function: Callable[[Vector], Any]) -> None:
        self.function = function

    def projector(self, size: int) -> Projector:
        return lambda x: call(self.function, "the projection", x, x)


def as_set(constraint: Any) -> Set:
    if isinstance(constraint, Set):
        return constraint
    function = getattr(constraint, "project", constraint)
    if not callable(function) or isinstance(constraint, type):
        raise ValueError(
            "a constraint is a set, such as Box(0, 1), or a function that projects, "
            f"not {constraint!r:.80}"
        )
    return Custom(function)
