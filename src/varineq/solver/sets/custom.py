"""`Custom`: the set for a constraint that a user gives as a function that projects onto it.

The user may also give the Jacobian of that projection, which Newton's method in `auto` needs.
Many such functions only clip x to bounds. `guess_box` detects that, because `auto` has better
methods for a box than for a general set.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from varineq.solver.affine.matrices import probe_direction
from varineq.solver.arguments import matrix
from varineq.solver.engine.checked_calls import call_checked
from varineq.solver.sets.base import Derivative, Projector, Set
from varineq.solver.sets.simple import Box
from varineq.solver.vectors import Vector

# The test points of `guess_box` are this many times the size of x away, beyond most bounds.
TEST_DISTANCE = 1e3
HUGE = 1e100  # beyond any bound that is meant to be finite, and still safe to square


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
        return lambda x: call_checked(self.function, "the projection", x, out=x)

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
        """Return the box whose projection agrees with `function` at a few test points, or None."""
        try:
            return self._matching_box(x)
        except Exception:  # a user's projection need not work as far out as the test points are
            return None

    def _matching_box(self, x: Vector) -> Box | None:
        # The direction is pseudo-random, and none of its entries is near 0.
        offset = TEST_DISTANCE * max(abs(x).max(), 1.0) * probe_direction(len(x), index=0)
        a, b = x + offset, x - offset
        Pa, Pb = self.nearest(a), self.nearest(b)

        # A box projects each coordinate by itself. So if a point takes its even coordinates from a
        # and its odd ones from b, its projection must take them from Pa and Pb.
        is_even = np.arange(len(x)) % 2 == 0
        if not np.array_equal(self.nearest(np.where(is_even, a, b)), np.where(is_even, Pa, Pb)):
            return None

        lower, upper = self.nearest(np.full(len(x), -HUGE)), self.nearest(np.full(len(x), HUGE))
        lower[lower == -HUGE], upper[upper == HUGE] = -np.inf, np.inf
        agrees = all(np.array_equal(z.clip(lower, upper), Pz) for z, Pz in ((a, Pa), (b, Pb)))
        return Box(lower, upper) if agrees and (lower <= upper).all() else None


def user_derivative(constraint: Any) -> Callable[[Vector], Any] | None:
    """Return the constraint's method `derivative`, if it has one that the user wrote.

    A user may subclass one of this package's sets and override its `project`. The inherited
    `derivative` then does not count, since it is the Jacobian of the original projection.
    """
    method = getattr(constraint, "derivative", None)
    is_inherited = str(getattr(method, "__module__", "")).startswith(f"{__package__}.")
    return method if callable(method) and not is_inherited else None
