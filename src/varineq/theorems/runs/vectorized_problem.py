"""A problem in the form that statements need: F, the set, the solutions and the constants."""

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
from varineq.theorems.runs.arithmetic import Array, exp, norm, numbers

Map = Callable[[Array], Array]
RISING = "rising"  # names the schedule β_k = 1 − 2^−(k+1), which refutes Theorem 7.1 (c)


@dataclass(frozen=True)
class BetaSchedule:
    """The solver's schedule β_k, or the `RISING` one. Unless it is NaN, `first` replaces β₀."""

    a: Array = 100.0
    b: Array = 100.0
    first: Array = np.nan
    rising: bool = False

    @classmethod
    def of(cls, beta: Any, first: float | None = None, real: Any = np.float64) -> "BetaSchedule":
        """The schedule for a `beta` as `varineq.solve` takes it, or for `RISING`."""
        rising = isinstance(beta, str) and beta == RISING
        a, b = map(real, beta_schedule(1 if rising else beta))
        if first is None:
            return cls(a, b, rising=rising)
        return cls(a, b, real(number("the first beta", first, above=0)), rising)

    def __call__(self, k: Array) -> Array:
        beta = 1 - (self.a / 2) ** (k + 1) if self.rising else step_sizes.beta(self.a, self.b, k)
        has_first = self.first == self.first
        return np.where((k == 0) & has_first, self.first, beta)


@dataclass(eq=False)
class VectorizedProblem:
    """One problem with its constants, whose functions act on many points at once.

    Formulas call it `c`. In a search it stands for many problems of one family. Each constant is
    then an array over the candidates, and α is 1 for all of them or for none.
    """

    F: Map
    alpha: Array
    L0: Array
    L1: Array
    mu: Array
    p: Array
    project: Map = lambda u: u
    nearest: Map = lambda u: 0 * u  # gives the solution that is nearest to each point
    single: bool = True  # whether there is known to be one solution only
    extent: Array = 0  # the projection also rounds numbers of this size, however small the point
    noise: Array = 0  # F also rounds numbers of this size, however small its value
    parameters: dict[str, Array] = field(default_factory=dict)  # for the lemmas on sequences
    beta: Any = field(default_factory=BetaSchedule)
    factor: Array = 1  # multiplies a statement's floor or decrease, to measure its slack
    known: dict[Any, Array] = field(default_factory=dict)  # what earlier windows of a run found

    def distance(self, u: Array) -> Array:
        return norm(u - self.nearest(u))

    @cached_property
    def has_K(self) -> bool:
        """Whether α < 1, so that K₀, K₁ and K₂ are defined."""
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

    def slope(self, size: Array, apart: Array) -> Array:
        """Proposition 2.2's bound on ‖F(u) − F(v)‖/‖u − v‖.

        Here ‖F(v)‖ is `size`, and ‖u − v‖ is `apart`.
        """
        if self.has_K:
            return self.K0 + self.K1 * size**self.alpha + self.K2 * apart**self.exponent
        return (self.L0 + self.L1 * size) * exp(self.L1 * apart)


@functools.cache
def _mapped(write: Callable[..., None]) -> Callable[..., None]:
    """A loop that applies a built-in operator to each row of `points`."""

    @vector_loop
    def each(points: Array, out: Array, data: Array) -> None:
        for i in range(len(points)):
            write(points[i], out[i], data)

    return each


def _pointwise(write: Callable[[Array, Array], Any]) -> Map:
    """Apply `write(point, out)` to each column. Where it is undefined, the result is NaN."""

    def apply(u: Array) -> Array:
        points = np.ascontiguousarray(u.T)
        out = np.full_like(points, np.nan)
        for point, result in zip(points, out, strict=True):
            if point.dtype.hasobject or np.isfinite(point).all():
                try:
                    write(point, result)
                except Exception as error:
                    if not means_undefined(error):
                        raise
        return out.T

    return apply


def _operator(F: Any, real: Any) -> Map:
    if not isinstance(F, InPlace):
        return _pointwise(functools.partial(call_checked, F, "F"))
    data = numbers(F.data, real)

    def apply(u: Array) -> Array:
        points = np.ascontiguousarray(u.T)
        out = np.empty_like(points)
        _mapped(F.write)(points, out, data)
        return out.T

    return apply


def _projection(constraint: Any, size: int, real: Any) -> Map:
    found = as_set(constraint)
    found.check(size)
    blocks, project = found.blocks(size), found.projector(size)
    if blocks is not None:
        data = numbers(blocks, real)
        project = lambda x: project_blocks(x, data)  # noqa: E731

    def write(point: Array, out: Array) -> None:
        moved = point.copy()
        project(moved)
        out[:] = moved

    return _pointwise(write)


def instance(problem: Problem, size: int, real: Any = np.float64) -> VectorizedProblem:
    """A problem that has a solution and constants, with `size` unknowns.

    `real` is the type of its numbers: `np.float64` or `mpmath.mpf`.
    """
    given: Any = problem.constants
    constants = map(real, (given.alpha, given.L0, given.L1, given.mu, given.p))
    c = VectorizedProblem(_operator(problem.operator, real), *constants)
    if problem.constraint is not None:
        c.project = _projection(problem.constraint, size, real)
    if callable(problem.solution):
        c.single = False
        c.nearest = _pointwise(functools.partial(call_checked, problem.solution, "solution(x)"))
    else:
        solution = numbers(problem.solution, real)[:, None]
        c.nearest = lambda u: np.broadcast_to(solution, u.shape)
    return c
