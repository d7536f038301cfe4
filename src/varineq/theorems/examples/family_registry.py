"""The table `FAMILIES`, and the decorator with which `families.py` adds a family to it.

A family is a function that builds a test problem from p, α and some parameters. The table also
has a range for each of these numbers. The search for counterexamples draws its values from those
ranges, and `varineq replay` refuses values outside them.
"""

import inspect
from collections.abc import Callable
from typing import NamedTuple

from varineq.theorems.runs.arithmetic import Array
from varineq.theorems.runs.vectorized_problem import VectorizedProblem


class SearchRange(NamedTuple):
    """An interval that is searched on a logarithmic scale of the distance from `origin`.

    With `origin=2`, for example, p is as likely to lie in [2.01, 2.1] as in [2.1, 3].
    """

    low: float
    high: float
    origin: float = 0.0

    def at(self, t: Array) -> Array:
        """The value that lies a fraction t of the way from `low` to `high`, on that scale."""
        low, high = self.low - self.origin, self.high - self.origin
        return self.origin + low * (high / low) ** t

    def contains(self, value: Array) -> Array:
        return (self.low <= value) & (value <= self.high)

    def __str__(self) -> str:
        return f"{self.low:g}" if self.low == self.high else f"{self.low:g} to {self.high:g}"


DEFAULT_RANGE = SearchRange(1e-4, 1e4)  # of a parameter
# For a constant that a family can take to be as small as it likes, such as L₁ if F is Lipschitz.
NEARLY_ZERO = SearchRange(1e-10, 1e3)

P_TWO = SearchRange(2, 2)
P_ABOVE_TWO = SearchRange(2.01, 10, origin=2)
P_BELOW_TWO = SearchRange(1, 1.99)
P_ANY = SearchRange(0.05, 10)

ALPHA_ONE = SearchRange(1, 1)
ALPHA_BELOW_ONE = SearchRange(0.01, 0.95, origin=-1)  # this origin makes the scale nearly linear
ALPHA_TIGHT = None  # α is not searched: the family takes the smallest α that is valid at its p

FamilyBuilder = Callable[..., VectorizedProblem]


class Family(NamedTuple):
    """An entry of `FAMILIES`. Each combination of a range of p and one of α is searched."""

    build: FamilyBuilder
    unknowns: int
    p: tuple[SearchRange, ...]
    alpha: tuple[SearchRange | None, ...]
    ranges: dict[str, SearchRange]  # of each parameter
    defaults: dict[str, float]  # of each parameter
    general: bool  # if False, it is used only for statements whose field `problems` names it
    searched: bool  # if False, the search skips it, and it serves only as a known counterexample

    @property
    def formula(self) -> str:
        """The formula for F, for the report. It is the first line of the family's docstring."""
        return (inspect.getdoc(self.build) or "").splitlines()[0]


FAMILIES: dict[str, Family] = {}


def family(
    unknowns: int = 2,
    p: tuple[SearchRange, ...] = (P_TWO, P_ABOVE_TWO),
    alpha: tuple[SearchRange | None, ...] = (ALPHA_BELOW_ONE, ALPHA_ONE),
    general: bool = True,
    searched: bool = True,
    **parameter_ranges: SearchRange,
) -> Callable[[FamilyBuilder], FamilyBuilder]:
    """Add the decorated function to `FAMILIES`, under its own name.

    A parameter that has no entry in `parameter_ranges` gets `DEFAULT_RANGE`.
    """

    def register(build: FamilyBuilder) -> FamilyBuilder:
        _p, _alpha, *parameters = inspect.signature(build).parameters.values()
        defaults = {parameter.name: float(parameter.default) for parameter in parameters}
        ranges = dict.fromkeys(defaults, DEFAULT_RANGE) | parameter_ranges
        FAMILIES[build.__name__] = Family(
            build, unknowns, p, alpha, ranges, defaults, general, searched
        )
        return build

    return register
