"""What every set can do."""

from collections.abc import Callable

from numpy.typing import ArrayLike

from varineq.solver.arguments import array
from varineq.solver.sets.projections import project_blocks
from varineq.solver.vectors import Vector

Projector = Callable[[Vector], None]  # projects its argument in place


class Set:
    """A set gives either `blocks`, which compile, or its own `projector`.

    Its attributes may be edited between solves: `check` comes first in each, and reads them anew.
    """

    size: int | None = None  # None if it exists in every dimension

    def blocks(self, size: int) -> Vector | None:
        return None

    def projector(self, size: int) -> Projector:
        data = self.blocks(size)
        assert data is not None
        return lambda x: project_blocks(x, data)

    def nearest(self, x: Vector) -> Vector:
        """The projection in whole-array NumPy, unchecked. It may round unlike `projector`."""
        point = x.copy()
        self.projector(len(x))(point)
        return point

    def multipliers(self, z: Vector) -> Vector | None:
        """Those of the projection of z, if the set has rows."""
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
