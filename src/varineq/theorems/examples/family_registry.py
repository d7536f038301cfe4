"""What a family of problems is: a function of p, α and parameters, with the ranges to search."""

import inspect
from collections.abc import Callable
from typing import NamedTuple

from varineq.theorems.runs.arithmetic import Array
from varineq.theorems.runs.vectorized_problem import VectorizedProblem


class SearchRange(NamedTuple):
    """A range that is searched evenly in the logarithm of the distance from `origin`."""

    low: float
    high: float
    origin: float = 0.0

    def at(self, t: Array) -> Array:
        """The value at the fraction t of the range."""
        low, high = self.low - self.origin, self.high - self.origin
        return self.origin + low * (high / low) ** t

    def has(self, value: Array) -> Array:
        return (self.low <= value) & (value <= self.high)


# Ranges for a parameter. FAINT is for a constant that may be next to 0.
WIDE, FAINT = SearchRange(1e-4, 1e4), SearchRange(1e-10, 1e3)
# Ranges for p: exactly 2, above 2, below 2, or any.
TWO, ABOVE, BELOW, ANY = (
    SearchRange(2, 2),
    SearchRange(2.01, 10, 2),
    SearchRange(1, 1.99),
    SearchRange(0.05, 10),
)
# Ranges for α: exactly 1, below 1, or the smallest value that the family allows at its p.
ONE, FRACTION, TIGHT = SearchRange(1, 1), SearchRange(0.01, 0.95, -1), None


class Family(NamedTuple):
    """A line of `FAMILIES`."""

    build: Callable[..., VectorizedProblem]
    size: int  # the number of unknowns
    p: tuple[SearchRange, ...]
    alpha: tuple[SearchRange | None, ...]
    spans: dict[str, SearchRange]  # the range of each parameter
    defaults: dict[str, float]
    general: bool  # whether every theorem applies to it; if not, a statement has to name it
    searched: bool  # whether the search tries it; if not, it only holds a known counterexample

    @property
    def formula(self) -> str:
        return (inspect.getdoc(self.build) or "").splitlines()[0]


FAMILIES: dict[str, Family] = {}


def family(
    size: int = 2,
    p: tuple[SearchRange, ...] = (TWO, ABOVE),
    alpha: tuple[SearchRange | None, ...] = (FRACTION, ONE),
    general: bool = True,
    searched: bool = True,
    **spans: SearchRange,
) -> Callable[[Callable[..., VectorizedProblem]], Callable[..., VectorizedProblem]]:
    """Enter a function of p, α and parameters into `FAMILIES`.

    A keyword with a parameter's name gives its range, which is otherwise `WIDE`.
    """

    def enter(build: Callable[..., VectorizedProblem]) -> Callable[..., VectorizedProblem]:
        own = list(inspect.signature(build).parameters.values())[2:]
        defaults = {parameter.name: float(parameter.default) for parameter in own}
        ranges = dict.fromkeys(defaults, WIDE) | spans
        FAMILIES[build.__name__] = Family(
            build, size, p, alpha, ranges, defaults, general, searched
        )
        return build

    return enter
