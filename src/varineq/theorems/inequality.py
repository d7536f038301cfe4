"""What a statement is, and how it is judged in floating point."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from varineq.theorems.cases import SAMPLED, Case
from varineq.theorems.window import Array, Sample, norm

Sides = tuple[list[Array], list[Array]]  # the terms of each side of lhs ≤ rhs
ROUNDING = 1e-13  # of the terms' size: some 500 roundings


class Outcome(NamedTuple):
    lhs: Array
    rhs: Array
    counted: Array  # False before the statement's first k, and after overflow or underflow
    violated: Array


@dataclass(frozen=True)
class Statement:
    """An inequality. Its function's docstring is its formula, in LaTeX."""

    name: str
    form: str
    source: str
    sides: Callable[[Any], Sides]
    on: tuple[str, ...]  # the batches where it is claimed
    when: Callable[[float], bool] = lambda p: True
    first: int = 0  # its first k
    about: str = "squares"  # "squares" of one step, "steps", or "rates" from the start on

    @property
    def latex(self) -> str:
        return " ".join((inspect.getdoc(self.sides) or "").split())

    def applies(self, case: Case) -> bool:
        return case.batch in self.on and self.when(case.p)

    def judge(self, w: Any, rounding: float = ROUNDING) -> Outcome:
        left, right = self.sides(w)
        lhs, rhs = (sum(terms[1:], terms[0]) for terms in (left, right))
        size = sum(abs(term) for term in left + right)
        counted = (size > 1e-290) & (size < np.inf) & (w.k >= self.first)
        violated = counted & (lhs > rhs)
        if violated.any():
            violated &= lhs - rhs > rounding * self._rounded(w, size)
        return Outcome(*np.broadcast_arrays(lhs, rhs, counted, violated))

    def _rounded(self, w: Any, size: Array) -> Array:
        """The size of what was rounded on the way to the terms."""
        if isinstance(w, Sample):
            return size + (norm(w.Fu) + norm(w.Fv)) * (self.about == "differences")
        if self.about == "steps":
            return size
        size = size + norm(w.star) * np.sqrt(size)  # x is rounded, not its distance to u*
        return size * (1 + w.k / 500) if self.about == "rates" else size


STATEMENTS: dict[tuple[str, str], Statement] = {}


def statement(
    name: str, form: str, source: str, on: tuple[str, ...] = (SAMPLED,), **options: Any
) -> Callable[[Callable[[Any], Sides]], Callable[[Any], Sides]]:
    """Enter a function into `STATEMENTS`."""

    def enter(sides: Callable[[Any], Sides]) -> Callable[[Any], Sides]:
        STATEMENTS[name, form] = Statement(name, form, source, sides, on, **options)
        return sides

    return enter
