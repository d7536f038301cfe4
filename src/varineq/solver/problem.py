"""The class `Problem`, which describes a variational inequality for `varineq.solve`.

The task is to find u* in a closed convex set U with ⟨F(u*), u − u*⟩ ≥ 0 for all u in U. The
operator F may be any function. `InPlace` is a faster form of it, which built-in problems use.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from varineq.solver.arguments import array
from varineq.solver.constants import Constants
from varineq.solver.metrics import check_metrics, evaluate_metric
from varineq.solver.sets import as_set
from varineq.solver.vectors import Vector, row_distances


@dataclass(frozen=True, eq=False)
class Problem:
    """An operator with its set, and optionally a start, the solutions and more.

    operator: F, a function from a vector to a vector of the same length.
    constraint: U, as a set or a function that projects. None is the whole space.
    start: where `solve` begins unless it gets an `x0`.
    solution: a point, or a function that returns the solution nearest to its argument. It is used
        only to report the distance from each iterate.
    constants: the constants of F, which the policies `theory` and `improved` need.
    sample: makes the problem stochastic. The method sees `sample(x, rng)`, where rng is a
        `numpy.random.Generator`. `operator` must be the samples' mean, and gives the residual.
    jac: F's Jacobian, dense or sparse, which the method `auto` uses.
    metrics: more measures of a point, by name, such as {"test_loss": f}. `f(x, *args)` returns a
        number, and lower is better. Each becomes a column of the trajectory.
    """

    operator: Callable[..., Any]
    constraint: Any = None
    start: Any = None
    solution: Any = None
    constants: Constants | None = None
    sample: Callable[..., Any] | None = None
    jac: Callable[..., Any] | None = None
    metrics: Mapping[str, Callable[..., Any]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not callable(self.operator):
            raise ValueError(f"the operator must be a function, not {self.operator!r:.80}")
        if not (self.sample is None or callable(self.sample)):
            raise ValueError(f"sample must be a function of x and rng, not {self.sample!r:.80}")
        if not (self.jac is None or callable(self.jac)):
            raise ValueError(f"jac must be a function, not {self.jac!r:.80}")
        if not isinstance(self.constants, Constants | None):
            raise ValueError(f"constants must be a varineq.Constants, not {self.constants!r}")
        # The dataclass is frozen, so validated values are stored with `object.__setattr__`.
        object.__setattr__(self, "metrics", check_metrics(self.metrics))
        if self.constraint is not None:
            as_set(self.constraint)  # raises ValueError if it describes no set
        if self.start is not None:
            object.__setattr__(self, "start", array("start", self.start))
        if self.solution is not None and not callable(self.solution):
            object.__setattr__(self, "solution", array("solution", self.solution))

    def on(self, constraint: Any) -> "Problem":
        """Return the problem on another set, without its known solution. None changes nothing."""
        return self if constraint is None else replace(self, constraint=constraint, solution=None)

    def measure(
        self,
        points: NDArray[np.float64],
        args: tuple[Any, ...] = (),
        shape: tuple[int, ...] = (-1,),
        undefined_as_inf: bool = False,
    ) -> dict[str, Vector]:
        """Return the distance to the solutions, and each metric, at every row of `points`.

        A metric gets each row reshaped to `shape`, followed by the `args` that the user gave to
        `solve`. With `undefined_as_inf`, a metric that overflows or leaves its domain has the value
        inf, and raises no error.
        """
        columns = {"distance": self.distances(points)}
        for name, metric in self.metrics.items():
            shaped = (point.reshape(shape) for point in points)
            columns[name] = evaluate_metric(name, metric, shaped, args, undefined_as_inf)
        return columns

    def distances(self, points: NDArray[np.float64]) -> Vector:
        """Return each row's distance to the nearest solution, or NaN if no solution is known."""
        if self.solution is None:
            return np.full(len(points), np.nan)
        if not callable(self.solution):
            return row_distances(points, self.solution)
        nearest = np.array([self.solution(x.copy()) for x in points], dtype=float)
        if nearest.shape != points.shape:
            raise ValueError(
                f"solution(x) has the shape {nearest.shape[1:]}, but x has {points.shape[1:]}"
            )
        return row_distances(points, nearest)


@dataclass(frozen=True, eq=False)
class InPlace:
    """An operator given by write(u, out, data), which sets out = F(u) and allocates nothing.

    `write` must have the decorator `jit.formula`, and is compiled into the main loop. `data` holds
    the operator's parameters, so new values need no new compilation. `size` is the number of
    unknowns. The object can also be called like an ordinary operator, as F(u).
    """

    write: Callable[[Vector, Vector, Vector], None]
    data: Vector
    size: int

    def __call__(self, u: ArrayLike) -> Vector:
        u = np.asarray(u)
        if u.shape[:1] != (self.size,):  # any further axes hold many points at once
            raise ValueError(
                f"this operator has {self.size} unknowns, but x has the shape {u.shape}"
            )
        u = u if u.dtype.hasobject else u.astype(float)  # objects are mpmath's numbers
        out = np.empty_like(u)
        self.write(u, out, self.data)
        return out
