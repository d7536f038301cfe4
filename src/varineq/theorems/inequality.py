"""What a statement is, and how it is judged in floating point."""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from varineq.theorems.arithmetic import Array
from varineq.theorems.cases import SAMPLED, Case, meets_assumptions

Sides = tuple[list[Array], list[Array]]  # the terms of each side of lhs ≤ rhs
Key = tuple[str, str]  # a statement's name and form
ROUNDING = 1e-13  # of the terms' size: some 500 roundings
SHARP, SMOOTH = "quasi-sharp", "alpha-symmetric"  # the paper's assumptions on F


class Outcome(NamedTuple):
    lhs: Array
    rhs: Array
    counted: Array  # False where the statement is not claimed, and after overflow or underflow
    violated: Array
    size: Array  # of the terms


@dataclass(frozen=True)
class Statement:
    """An inequality. Its function's docstring is its formula, in LaTeX."""

    name: str
    form: str
    source: str
    sides: Callable[[Any], Sides]
    on: tuple[str, ...]  # the batches where it is claimed
    when: Callable[[float], bool] = lambda p: True
    where: Callable[[Any], Array] = lambda w: True  # the iterations for which it is claimed
    first: int = 0  # its first k
    about: str = "squares"  # what is rounded: see `rounded` in window.py
    needs: tuple[str, ...] = (SHARP, SMOOTH)
    problems: tuple[str, ...] = ()  # if it is not about every problem that meets the assumptions
    has_slack: bool = False  # whether it has a floor or a decrease that `factor` strengthens
    factor: float = 1
    looks_ahead: bool = False  # whether its constant depends on iterations after the k-th

    @property
    def key(self) -> Key:
        return self.name, self.form

    @property
    def ours(self) -> bool:
        return self.form in ("corrected", "derived")

    @property
    def latex(self) -> str:
        return " ".join((inspect.getdoc(self.sides) or "").split())

    def covers(self, problem: str) -> bool:
        return problem in self.problems if self.problems else meets_assumptions(problem)

    def applies(self, case: Case) -> bool:
        return case.batch in self.on and self.when(case.p) and self.covers(case.problem)

    def stronger(self, factor: float) -> "Statement":
        return replace(self, factor=self.factor * factor)

    def judge(self, w: Any, rounding: float = ROUNDING) -> Outcome:
        w.c.factor = self.factor
        left, right = self.sides(w)
        lhs, rhs = (sum(terms[1:], terms[0]) for terms in (left, right))
        size = sum(abs(term) for term in left + right)
        counted = w.sound(size, self.about) & (size < np.inf) & (w.k >= self.first) & self.where(w)
        violated = counted & (lhs > rhs)
        if violated.any():
            violated &= lhs - rhs > rounding * w.rounded(size, self.about)
        return Outcome(*np.broadcast_arrays(lhs, rhs, counted, violated, size))

    def slack(self, w: Any, rounding: float = ROUNDING, below: float = math.inf) -> float:
        """The largest factor by which it can be strengthened here, or `below` if that is less."""

        def fails(factor: float) -> bool:
            return bool(self.stronger(factor).judge(w, rounding).violated.any())

        low, high = 1.0, min(below, 1e150)
        if not self.has_slack or not fails(high):
            return below
        while high > 1.0001 * low:
            middle = math.sqrt(low * high)
            low, high = (low, middle) if fails(middle) else (middle, high)
        return low


STATEMENTS: dict[Key, Statement] = {}


def statement(
    name: str, form: str, source: str, on: tuple[str, ...] = (SAMPLED,), **options: Any
) -> Callable[[Callable[[Any], Sides]], Callable[[Any], Sides]]:
    """Enter a function into `STATEMENTS`."""

    def enter(sides: Callable[[Any], Sides]) -> Callable[[Any], Sides]:
        STATEMENTS[name, form] = Statement(name, form, source, sides, on, **options)
        return sides

    return enter


# Options that many statements share.
FLOOR: dict[str, Any] = {"about": "steps", "has_slack": True}
ONE_STEP: dict[str, Any] = {"when": lambda p: p == 2, "has_slack": True}
LINEAR: dict[str, Any] = ONE_STEP | {"about": "rates"}
SUBLINEAR: dict[str, Any] = {"when": lambda p: p > 2, "about": "rates", "has_slack": True}
