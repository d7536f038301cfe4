"""A set of which a user gives only the projection, and perhaps the projection's Jacobian."""

from collections.abc import Callable
from typing import Any

import numpy as np

from varineq.solver.affine.matrices import pattern
from varineq.solver.arguments import matrix
from varineq.solver.engine.checked_calls import call_checked
from varineq.solver.sets.base import Derivative, Projector, Set
from varineq.solver.sets.simple import Box
from varineq.solver.vectors import Vector

OUTSIDE = 1e3  # times the size of x; from that far, most bounds take part in a projection
FAR = 1e100  # beyond any bound that is meant as a number, and still safe to square


class Custom(Set):
    """The set that `function` projects onto. `jacobian(z)` is that function's Jacobian."""

    def __init__(
        self, function: Callable[[Vector], Any], jacobian: Callable[[Vector], Any] | None = None
    ) -> None:
        self.function, self.jacobian = function, jacobian

    @property
    def knows_derivative(self) -> bool:  # type: ignore[override]
        return self.jacobian is not None

    def projector(self, size: int) -> Projector:
        return lambda x: call_checked(self.function, "the projection", x, x)

    def derivative(self, z: Vector) -> Derivative:
        if self.jacobian is None:
            return super().derivative(z)
        J = matrix("the set's derivative", self.jacobian(z.copy()))
        if J.shape != (len(z), len(z)):
            raise ValueError(
                f"the set's derivative has the shape {J.shape}, but the set has {len(z)} dimensions"
            )
        return Derivative(J)

    def guess_box(self, x: Vector) -> Box | None:
        try:
            return self._box_seen_from(x)
        except Exception:  # a projection need not work as far out as these probes go
            return None

    def _box_seen_from(self, x: Vector) -> Box | None:
        """A box treats each coordinate by itself, so mixing two points mixes their projections."""
        reach = OUTSIDE * max(abs(x).max(), 1.0) * pattern(len(x), 0)
        a, b, even = x + reach, x - reach, np.arange(len(x)) % 2 == 0
        Pa, Pb, mixed = map(self.nearest, (a, b, np.where(even, a, b)))
        if not np.array_equal(mixed, np.where(even, Pa, Pb)):
            return None
        lower, upper = (self.nearest(np.full(len(x), side)) for side in (-FAR, FAR))
        lower[lower == -FAR], upper[upper == FAR] = -np.inf, np.inf
        clips = all(np.array_equal(z.clip(lower, upper), P) for z, P in ((a, Pa), (b, Pb)))
        return Box(lower, upper) if clips and (lower <= upper).all() else None


def own_derivative(constraint: Any) -> Callable[[Vector], Any] | None:
    """An object's method `derivative`, unless it is inherited from one of this package's sets."""
    method = getattr(constraint, "derivative", None)
    inherited = str(getattr(method, "__module__", "")).startswith(f"{__package__}.")
    return method if callable(method) and not inherited else None
