"""A problem as statements see it: F, the set, the solutions and the constants, on arrays."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from varineq.solver.arguments import number
from varineq.solver.engine.calling import call, undefined
from varineq.solver.problem import InPlace, Problem
from varineq.solver.sets import as_set
from varineq.solver.sets.projections import project_blocks
from varineq.solver.settings import schedule
from varineq.solver.vectors import loop
from varineq.theorems.arithmetic import Array, exp, norm, numbers

Map = Callable[[Array], Array]
RISING = "rising"  # β_k = 1 − 2^−(k+1)


@dataclass(frozen=True)
class Schedule:
    """β_k = a/(b + k), or a if b is 0. Unless it is NaN, `first` replaces β₀."""

    a: Array = 100.0
    b: Array = 100.0
    first: Array = np.nan
    rising: bool = False

    @classmethod
    def of(cls, beta: Any, first: float | None = None, real: Any = np.float64) -> "Schedule":
        rising = isinstance(beta, str) and beta == RISING
        a, b = map(real, schedule(1 if rising else beta))
        return cls(
            a,
            b,
            np.nan if first is None else real(number("the first beta", first, above=0)),
            rising,
        )

    def __call__(self, k: Array) -> Array:
        if self.rising:
            beta = 1 - (self.a / 2) ** (k + 1)
        else:
            beta = self.a / (k + self.b) if self.b else 0 * k + self.a
        return np.where((k == 0) & (self.first == self.first), self.first, beta)


@dataclass(eq=False)
class Setting:
    """In a search, each constant is an array over the candidates, all with α = 1 or none."""

    F: Map
    alpha: Array
    L0: Array
    L1: Array
    mu: Array
    p: Array
    project: Map = lambda u: u
    nearest: Map = lambda u: 0 * u  # the solution that is nearest to each point
    single: bool = True  # whether there is known to be one solution only
    extent: Array = 0  # the size of the numbers that the projection rounds, beside the point's own
    noise: Array = 0  # the same for F, beside its value
    parameters: dict[str, Array] = field(default_factory=dict)
    beta: Any = field(default_factory=Schedule)
    factor: Array = 1  # strengthens a floor or a decrease, to measure slack
    known: dict[Any, Array] = field(default_factory=dict)  # what a run has fixed so far

    def distance(self, u: Array) -> Array:
        return norm(u - self.nearest(u))

    def constant(self, name: str, compute: Callable[[], Array]) -> Array:
        """A constant of a theorem. A certificate takes it as a free symbol."""
        return compute()

    @cached_property
    def has_K(self) -> bool:
        """Whether α < 1."""
        return bool(np.all(self.alpha < 1))

    @cached_property
    def exponent(self) -> Array:
        return self.alpha / (1 - self.alpha)

    @cached_property
    def K0(self) -> Array:
        return self.L0 * (2 ** (self.alpha * self.exponent) + 1)

    @cached_property
    def K1(self) -> Array:
        return self.L1 * 2 ** (self.alpha * self.exponent) * 3**self.alpha

    @cached_property
    def K2(self) -> Array:
        return self.K1 * (self.L1 * (1 - self.alpha)) ** self.exponent

    def slope(self, size: Array, apart: Array) -> Array:
        """Proposition 2.2's bound on F's difference quotient from a point where ‖F‖ = `size`."""
        if self.has_K:
            return self.K0 + self.K1 * size**self.alpha + self.K2 * apart**self.exponent
        return (self.L0 + self.L1 * size) * exp(self.L1 * apart)


@functools.cache
def _mapped(write: Callable[..., None]) -> Callable[..., None]:
    @loop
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
                    if not undefined(error):
                        raise
        return out.T

    return apply


def _operator(F: Any, real: Any) -> Map:
    if not isinstance(F, InPlace):
        return _pointwise(functools.partial(call, F, "F"))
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


def setting(problem: Problem, size: int, real: Any = np.float64) -> Setting:
    """A problem with a solution and constants, in the arithmetic of `real`."""
    given: Any = problem.constants
    constants = map(real, (given.alpha, given.L0, given.L1, given.mu, given.p))
    c = Setting(_operator(problem.operator, real), *constants)
    if problem.constraint is not None:
        c.project = _projection(problem.constraint, size, real)
    if callable(problem.solution):
        c.single = False
        c.nearest = _pointwise(functools.partial(call, problem.solution, "solution(x)"))
    else:
        solution = numbers(problem.solution, real)[:, None]
        c.nearest = lambda u: np.broadcast_to(solution, u.shape)
    return c
