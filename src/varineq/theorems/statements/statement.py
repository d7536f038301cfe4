"""What a statement is, how one is declared, and how it is judged in floating point."""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from varineq.theorems.examples.scenarios import SAMPLED_POINTS, Scenario, is_general
from varineq.theorems.runs.arithmetic import Array
from varineq.theorems.runs.iteration_window import Terms

Sides = tuple[list[Array], list[Array]]  # the terms of each side of lhs ≤ rhs
Formula = Callable[[Any], Sides]  # of a `IterationWindow` or a `PairSample`
Key = tuple[str, str]  # a statement's name and form
Topic = Literal["operator", "lemma", "step", "descent", "floor", "linear", "rate", "limit"]

ROUNDING = 1e-13  # a check may miss by this share of its terms' size, which is some 500 roundings
LARGEST_SLACK = 1e150  # beyond this factor, the slack counts as unbounded
SLACK_PRECISION = 1e-4  # the relative precision to which a slack is found
SHARP, SMOOTH = "quasi-sharp", "alpha-symmetric"  # the names of the paper's assumptions on F
PAPERS_FORMS = ("printed", "table", "caption", "appendix")  # every other form is ours


class Place(NamedTuple):
    """Where something stands in the paper."""

    kind: str  # such as "Theorem", "Table" or "Section"; empty for what is beyond the paper
    number: str = ""
    part: str = ""
    detail: str = ""
    in_proof: bool = False

    def __str__(self) -> str:
        if not self.kind:
            return "beyond the paper"
        text = f"{self.kind} {self.number}" + (f" ({self.part})" if self.part else "")
        text += f", {self.detail}" if self.detail else ""
        return f"Proof of {text}" if self.in_proof else text


BEYOND, TABLE_1 = Place(""), Place("Table", "1")


class Erratum(NamedTuple):
    """What is wrong with a false form. It decides no verdict: only a counterexample does.

    A `slip` is in a constant, an exponent or a range, and the conclusion survives it. An error of
    the kind `conclusion` makes the statement promise what does not happen.
    """

    kind: Literal["slip", "conclusion"]
    text: str
    brief: str = ""  # for a `conclusion`: a clause for the headline, without a theorem's number


class CheckOutcome(NamedTuple):
    """A statement's checks, each field an array over the iterations or the pairs of points."""

    lhs: Array
    rhs: Array
    counted: Array  # False where the statement is not claimed, and after overflow or underflow
    violated: Array
    size: Array  # the sum of the terms' absolute values


@dataclass(frozen=True)
class Statement:
    """One form of one statement, which is a row of results/theorems.csv."""

    name: str
    form: str
    about: Place  # the result of the paper to which all forms of this name belong
    place: Place  # where this form stands
    meaning: str  # one plain sentence
    topic: Topic
    formula: str  # in LaTeX
    symbols: str = ""  # defines the formula's own symbols, in LaTeX
    sides: Formula | None = None  # None if no run can check it, as for a limit
    erratum: Erratum | None = None

    # Where it is claimed.
    batches: tuple[str, ...] = (
        SAMPLED_POINTS,
    )  # the batches; the first one's job also does the search
    p_condition: Callable[[float], bool] | None = (
        None  # whether it is claimed at this p; None for every p
    )
    k_condition: Callable[[Any], Array] | None = (
        None  # at which iterations of a window; None for all
    )
    first_k: int = 0  # its first k
    assumes: tuple[str, ...] = (SHARP, SMOOTH)  # the assumptions that it rests on
    problems: tuple[str, ...] = ()  # if it is not about every problem that meets those

    # How it is judged.
    terms: Terms = "squares"
    has_slack: bool = False  # whether it has a floor or a decrease that `factor` multiplies
    factor: float = 1
    looks_ahead: bool = False  # whether its constant depends on iterations after the k-th

    @property
    def key(self) -> Key:
        return self.name, self.form

    @property
    def ours(self) -> bool:
        return self.form not in PAPERS_FORMS

    @property
    def source(self) -> str:
        return str(self.place)

    @property
    def latex(self) -> str:
        return self.formula + (rf", \quad {self.symbols}" if self.symbols else "")

    @property
    def checkable(self) -> bool:
        return self.sides is not None

    def claimed_at(self, p: float) -> bool:
        return self.p_condition is None or self.p_condition(p)

    def claimed_in(self, w: Any) -> Array:
        """Whether it is claimed at each iteration of a window."""
        return (w.k >= self.first_k) & (True if self.k_condition is None else self.k_condition(w))

    def covers(self, problem: str) -> bool:
        return problem in self.problems if self.problems else is_general(problem)

    def applies(self, case: Scenario) -> bool:
        """Whether this case can check it."""
        claimed = (
            case.batch in self.batches and self.claimed_at(case.p) and self.covers(case.problem)
        )
        return self.checkable and claimed

    def stronger(self, factor: float) -> "Statement":
        """The same statement, with its floor or its decrease multiplied by the factor."""
        return replace(self, factor=self.factor * factor)

    def judge(self, w: Any, rounding: float = ROUNDING) -> CheckOutcome:
        """Check it at each iteration of a `IterationWindow`, or at each pair of a `PairSample`."""
        assert self.sides is not None
        w.c.factor = self.factor
        left, right = self.sides(w)
        lhs, rhs = (sum(terms[1:], terms[0]) for terms in (left, right))
        size = sum(abs(term) for term in left + right)
        counted = w.counts(size, self.terms) & (size < np.inf) & self.claimed_in(w)
        violated = counted & (lhs > rhs)
        if violated.any():
            violated &= lhs - rhs > rounding * w.rounding_scale(size, self.terms)
        return CheckOutcome(*np.broadcast_arrays(lhs, rhs, counted, violated, size))

    def slack(self, w: Any, rounding: float = ROUNDING, below: float = math.inf) -> float:
        """The largest factor by which it can be strengthened here, or `below` if that is less."""

        def fails(factor: float) -> bool:
            return bool(self.stronger(factor).judge(w, rounding).violated.any())

        low, high = 1.0, min(below, LARGEST_SLACK)
        if not self.has_slack or high == low or not fails(high):
            return below
        while high > (1 + SLACK_PRECISION) * low:
            middle = math.sqrt(low * high)
            low, high = (low, middle) if fails(middle) else (middle, high)
        return low


STATEMENTS: dict[Key, Statement] = {}
WITHOUT_ROW: dict[Place, str] = {}  # what the paper numbers but we do not judge, with the reason


class Forms:
    """Declares a statement, and enters each of its forms into `STATEMENTS`.

    The options are fields of `Statement`. Those given here hold for every form that does not
    give its own.
    """

    def __init__(self, name: str, about: Place, meaning: str, **options: Any) -> None:
        self.name = name
        self.options = {"about": about, "place": about, "meaning": meaning} | options

    def form(self, form: str, **options: Any) -> Callable[[Formula], Formula]:
        """Decorates a function that gives the terms of both sides of lhs ≤ rhs.

        Its docstring is the formula in LaTeX. A second paragraph may define symbols.
        """

        def enter(sides: Formula) -> Formula:
            paragraphs = (inspect.getdoc(sides) or "").split("\n\n")
            formula, *symbols = (" ".join(paragraph.split()) for paragraph in paragraphs)
            self.enter(form, formula, symbols=" ".join(symbols), sides=sides, **options)
            return sides

        return enter

    def enter(self, form: str, formula: str, **options: Any) -> None:
        """Enter a form. Without `sides`, no run checks it, and only a proof can decide it."""
        fields: dict[str, Any] = self.options | options
        STATEMENTS[self.name, form] = Statement(self.name, form, formula=formula, **fields)


def is_two(p: float) -> bool:
    return p == 2


def above_two(p: float) -> bool:
    return p > 2


# Options that many statements share.
DESCENT: dict[str, Any] = {"topic": "descent", "has_slack": True}
FLOOR: dict[str, Any] = {"topic": "floor", "terms": "steps", "has_slack": True}
LINEAR: dict[str, Any] = {"topic": "linear", "p_condition": is_two, "has_slack": True}
RATE: dict[str, Any] = {
    "topic": "rate",
    "p_condition": above_two,
    "terms": "rates",
    "has_slack": True,
}
