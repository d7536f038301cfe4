"""What a family of problems is: a function of p, α and parameters, with the ranges to search."""

import inspect
from collections.abc import Callable
from typing import NamedTuple

from varineq.theorems.arithmetic import Array
from varineq.theorems.setting import Setting


class Span(NamedTuple):
    """A range that is searched evenly in the logarithm of the distance from `origin`."""

    low: float
    high: float
    origin: float = 0.0

    def at(self, t: Array) -> Array:
        low, high = self.low - self.origin, self.high - self.origin
        return self.origin + low * (high / low) ** t

    def has(self, value: Array) -> Array:
        return (self.low <= value) & (value <= self.high)


WIDE, FAINT = Span(1e-4, 1e4), Span(1e-10, 1e3)
TWO, ABOVE, BELOW, ANY = Span(2, 2), Span(2.01, 10, 2), Span(1, 1.99), Span(0.05, 10)  # for p
ONE, FRACTION, TIGHT = Span(1, 1), Span(0.01, 0.95, -1), None  # for α


class Family(NamedTuple):
    build: Callable[..., Setting]
    size: int
    p: tuple[Span, ...]
    alpha: tuple[Span | None, ...]
    spans: dict[str, Span]
    defaults: dict[str, float]
    valid: bool  # whether it meets the paper's assumptions with its constants
    searched: bool

    @property
    def formula(self) -> str:
        return (inspect.getdoc(self.build) or "").splitlines()[0]


FAMILIES: dict[str, Family] = {}


def family(
    size: int = 2,
    p: tuple[Span, ...] = (TWO, ABOVE),
    alpha: tuple[Span | None, ...] = (FRACTION, ONE),
    valid: bool = True,
    searched: bool = True,
    **spans: Span,
) -> Callable[[Callable[..., Setting]], Callable[..., Setting]]:
    """Enter a function of p, α and parameters into `FAMILIES`."""

    def enter(build: Callable[..., Setting]) -> Callable[..., Setting]:
        own = list(inspect.signature(build).parameters.values())[2:]
        defaults = {parameter.name: float(parameter.default) for parameter in own}
        ranges = dict.fromkeys(defaults, WIDE) | spans
        FAMILIES[build.__name__] = Family(build, size, p, alpha, ranges, defaults, valid, searched)
        return build

    return enter
