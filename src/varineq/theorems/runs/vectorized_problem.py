"""A problem in the form that the theorem checks use: its functions take many points at once.

The solver's `Problem` evaluates F at one point of floats. A check evaluates a formula at every
iteration of a run at once, and sometimes with mpmath's 50-digit numbers. `VectorizedProblem` has
F, the projection, the solutions and the paper's constants in that form, and `vectorize` converts
a `Problem` to it. Points are the columns of an array.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from varineq.solver import step_sizes
from varineq.solver.arguments import number
from varineq.solver.engine.checked_calls import call_checked, means_undefined
from varineq.solver.problem import InPlace, Problem
from varineq.solver.sets import as_set
from varineq.solver.sets.projections import project_blocks
from varineq.solver.settings import beta_schedule
from varineq.solver.vectors import vector_loop
from varineq.theorems.runs.arithmetic import Array, as_array, exp, norm

PointMap = Callable[[Array], Array]  # maps each column of an array to a vector of the same size
RISING = "rising"  # the name of the schedule β_k = 1 − 2^−(k+1), which refutes Theorem 7.1 (c)


@dataclass(frozen=True)
class BetaSchedule:
    """The sequence β_k that scales a clipped or normalized step size. Call it with k.

    As in the solver, β_k = a/(b + k), and b = 0 stands for the constant β_k = a.
    """

    a: Array = 100.0
    b: Array = 100.0
    first: Array = np.nan  # replaces β₀, unless it is NaN
    rising: bool = False  # whether this is the schedule `RISING` instead

    @classmethod
    def from_option(
        cls, beta: Any, first: float | None = None, number_type: Any = np.float64
    ) -> "BetaSchedule":
        """The schedule for `RISING`, or for any `beta` that `varineq.solve` accepts."""
        rising = isinstance(beta, str) and beta == RISING
        a, b = map(number_type, beta_schedule(1 if rising else beta))
        if first is None:
            return cls(a, b, rising=rising)
        return cls(a, b, number_type(number("the first beta", first, above=0)), rising)

    def __call__(self, k: Array) -> Array:
        # In the rising schedule a is 1. Writing a/2 for ½ gives the result the number type of a.
        beta = 1 - (self.a / 2) ** (k + 1) if self.rising else step_sizes.beta(self.a, self.b, k)
        has_first = self.first == self.first  # False for NaN; np.isnan refuses mpmath's numbers
        return np.where((k == 0) & has_first, self.first, beta)


@dataclass(eq=False)
class VectorizedProblem:
    """A problem with the constants of the paper's assumptions. The formulas call it `c`.

    The search for counterexamples uses one such object for many candidate problems. Each constant
    is then an array with an entry for each candidate, and α is 1 for all of them or for none.
    """

    F: PointMap
    # α-symmetry: the slope of F is at most L₀ + L₁‖F‖^α.
    alpha: Array
    L0: Array
    L1: Array
    # Quasi-sharpness: ⟨F(u), u − u*⟩ ≥ μ·dist(u, U*)^p, where U* is the set of solutions u*.
    mu: Array
    p: Array

    project: PointMap = lambda u: u  # onto the set U
    nearest: PointMap = lambda u: 0 * u  # gives the solution nearest to each point; by default 0
    single_solution: bool = True  # whether the solution is known to be unique
    beta: Any = field(default_factory=BetaSchedule)
    # Further numbers, by name, which only the paper's lemmas on sequences read.
    parameters: dict[str, Array] = field(default_factory=dict)

    # A rounding error is usually proportional to the result. But the projection and F may use
    # large numbers internally even where the result is tiny, as exp(u) − 1 does near 0. These two
    # fields give the size of such numbers, so that the checks can allow for their rounding.
    projection_scale: Array = 0
    F_scale: Array = 0

    # The state of the current check.
    factor: Array = 1  # strengthens the statement that is being checked; see `Statement.stronger`
    # Values that one block of a run's iterations passes to the next, such as running totals.
    run_cache: dict[Any, Array] = field(default_factory=dict)

    def distance(self, u: Array) -> Array:
        """dist(u, U*)"""
        return norm(u - self.nearest(u))

    @cached_property
    def has_K(self) -> bool:
        """Whether α < 1. Only then does Proposition 2.2 define the constants K₀, K₁ and K₂."""
        return bool(np.all(self.alpha < 1))

    @cached_property
    def exponent(self) -> Array:
        """α/(1−α), for α < 1."""
        return step_sizes.exponent(self.alpha)

    @cached_property
    def _K(self) -> tuple[Array, Array, Array]:
        return step_sizes.K(self)

    @property
    def K0(self) -> Array:
        return self._K[0]

    @property
    def K1(self) -> Array:
        return self._K[1]

    @property
    def K2(self) -> Array:
        return self._K[2]

    def slope(self, F_norm: Array, apart: Array) -> Array:
        """Proposition 2.2's bound on ‖F(u) − F(v)‖/‖u − v‖.

        `F_norm` is ‖F(v)‖, and `apart` is ‖u − v‖.
        """
        if self.has_K:
            return self.K0 + self.K1 * F_norm**self.alpha + self.K2 * apart**self.exponent
        return (self.L0 + self.L1 * F_norm) * exp(self.L1 * apart)


def vectorize(problem: Problem, unknowns: int, number_type: Any = np.float64) -> VectorizedProblem:
    """Convert a `Problem`, which must have a solution and constants.

    `number_type` is `np.float64` or `mpmath.mpf`.
    """
    constants: Any = problem.constants
    values = (constants.alpha, constants.L0, constants.L1, constants.mu, constants.p)
    F = _vectorize_operator(problem.operator, number_type)
    c = VectorizedProblem(F, *map(number_type, values))
    if problem.constraint is not None:
        c.project = _vectorize_projection(problem.constraint, unknowns, number_type)
    if callable(problem.solution):
        c.single_solution = False
        # `call_checked` checks the shape of the result. The text names the function in its errors.
        c.nearest = _column_by_column(
            functools.partial(call_checked, problem.solution, "solution(x)")
        )
    else:
        solution = as_array(problem.solution, number_type)[:, None]
        c.nearest = lambda u: np.broadcast_to(solution, u.shape)
    return c


def _vectorize_operator(F: Any, number_type: Any) -> PointMap:
    if not isinstance(F, InPlace):  # a plain Python function, and not a built-in operator
        return _column_by_column(functools.partial(call_checked, F, "F"))
    # A built-in operator has its parameters in `data`, and `F.write(u, out, data)` sets out = F(u).
    data = as_array(F.data, number_type)

    def apply(u: Array) -> Array:
        points = np.ascontiguousarray(u.T)
        out = np.empty_like(points)
        _loop_over_rows(F.write)(points, out, data)
        return out.T

    return apply


def _vectorize_projection(constraint: Any, unknowns: int, number_type: Any) -> PointMap:
    feasible_set = as_set(constraint)
    feasible_set.check(unknowns)
    blocks, project = feasible_set.blocks(unknowns), feasible_set.projector(unknowns)
    if blocks is not None:  # a built-in set, encoded as an array that can take the number type
        data = as_array(blocks, number_type)
        project = lambda x: project_blocks(x, data)  # noqa: E731

    def write(point: Array, out: Array) -> None:
        projected = point.copy()
        project(projected)  # in place
        out[:] = projected

    return _column_by_column(write)


@functools.cache
def _loop_over_rows(write: Callable[..., None]) -> Callable[..., None]:
    """A loop, which numba can compile, that applies a built-in operator to each row of `points`."""

    @vector_loop
    def each(points: Array, out: Array, data: Array) -> None:
        for i in range(len(points)):
            write(points[i], out[i], data)

    return each


def _column_by_column(write: Callable[[Array, Array], Any]) -> PointMap:
    """Apply `write(point, out)` to each column. Where it is undefined, the result is NaN."""

    def apply(u: Array) -> Array:
        points = np.ascontiguousarray(u.T)
        out = np.full_like(points, np.nan)
        for point, result in zip(points, out, strict=True):
            is_mpmath = point.dtype.hasobject
            if is_mpmath or np.isfinite(point).all():
                try:
                    write(point, result)
                except Exception as error:
                    if not means_undefined(error):
                        raise
        return out.T

    return apply
