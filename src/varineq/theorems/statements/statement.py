"""The class `Statement`, which holds one inequality of the paper and checks it numerically.

The other modules of this folder declare their statements like this:

    linear = Forms("korpelevich-linear", Place("Theorem", "5.3", "a"), "In words, …", **options)

    @linear.form("printed")
    def linear_printed(w):
        "the formula in LaTeX"
        return [terms of the left side], [terms of the right side]

The argument `w` is an `IterationWindow` with the iterations of a run, or a `PairSample` with pairs
of points. Its attribute `c` is the problem. A formula returns the terms of each side separately,
because the tolerance for rounding errors depends on their sizes, even if they cancel.
"""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from varineq.theorems.examples.scenarios import SAMPLED_POINTS, Scenario, is_general
from varineq.theorems.runs.arithmetic import Array
from varineq.theorems.runs.iteration_window import TermKind

Sides = tuple[list[Array], list[Array]]  # the terms that add up to lhs and to rhs, in lhs ≤ rhs
Formula = Callable[[Any], Sides]  # takes an `IterationWindow` or a `PairSample`
Key = tuple[str, str]  # a statement's name and form
Topic = Literal[
    "operator",  # a property of F
    "lemma",
    "step",  # a property of the step size that a proof uses
    "descent",  # how the distance to a solution changes
    "floor",  # a lower bound on the step size
    "linear",  # the rate of convergence at p = 2
    "rate",  # the rate of convergence at p > 2
    "limit",  # that the iterates converge
]

TOLERANCE = 1e-13  # the relative amount by which a check may miss: about 500 rounding errors
LARGEST_SLACK = 1e150  # beyond this factor, the slack counts as unbounded
SLACK_PRECISION = 1e-4  # the relative precision to which a slack is computed
SHARP, SMOOTH = "quasi-sharp", "alpha-symmetric"  # the names of the paper's two assumptions on F
# The paper's own forms of a statement. "printed" is as in its main text, "table" as in Table 1,
# "caption" as in Table 1 with the floor that its caption defines, and "appendix" as the proof
# derives it. Every other form is ours.
PAPERS_FORMS = ("printed", "table", "caption", "appendix")


class Place(NamedTuple):
    """A location in the paper, such as Theorem 5.3 (a)."""

    kind: str  # such as "Theorem", "Table" or "Section"; empty for a result of ours
    number: str = ""
    part: str = ""  # such as "a"
    detail: str = ""  # such as "last sentence"
    in_proof: bool = False  # whether it is in the proof of that result

    def __str__(self) -> str:
        if not self.kind:
            return "beyond the paper"
        text = f"{self.kind} {self.number}" + (f" ({self.part})" if self.part else "")
        text += f", {self.detail}" if self.detail else ""
        return f"Proof of {text}" if self.in_proof else text


BEYOND_PAPER = Place("")
TABLE_1 = Place("Table", "1")


class Erratum(NamedTuple):
    """The report's explanation of why a form is false. The verdict does not depend on it.

    A `slip` is an error in a constant, an exponent or a range, which leaves the conclusion true.
    An error of the kind `conclusion` makes the conclusion itself false.
    """

    kind: Literal["slip", "conclusion"]
    text: str
    brief: str = ""  # for a `conclusion`: a clause for the report's summary, with no theorem number


class CheckOutcome(NamedTuple):
    """The checks of one statement. Each field has an entry for each iteration or pair of points."""

    lhs: Array
    rhs: Array
    counted: Array  # False where the statement does not apply, and after overflow or underflow
    violated: Array  # whether a counted check fails by more than the tolerance
    magnitude: Array  # the sum of the absolute values of all terms


@dataclass(frozen=True)
class Statement:
    """One form of one statement, which is a row of results/theorems.csv."""

    name: str
    form: str
    about: Place  # the result of the paper to which all forms of this statement belong
    place: Place  # where this form is printed, which may be a table or the proof instead
    meaning: str  # one plain sentence, for the report
    topic: Topic
    formula: str  # in LaTeX
    symbols: str = ""  # the definitions of symbols in the formula, in LaTeX
    sides: Formula | None = None  # the formula in Python; None if no run can check it (a limit)
    erratum: Erratum | None = None

    # Where the statement applies. `batches` names the methods and policies that it is about, such
    # as `popov-theory`. The job that checks the first of them also searches for a counterexample.
    batches: tuple[str, ...] = (SAMPLED_POINTS,)
    p_condition: Callable[[float], bool] | None = None  # None if it is for every p
    k_condition: Callable[[Any], Array] | None = None  # selects iterations of a window; None: all
    first_k: int = 0  # the first iteration that it is about
    assumes: tuple[str, ...] = (SHARP, SMOOTH)  # the assumptions that its proof needs
    # The only problems that it is about. If this is empty, it is about all problems except those
    # that were built for particular statements.
    problems: tuple[str, ...] = ()

    # How it is checked.
    term_kind: TermKind = "squares"  # the kind of quantity compared, which sets the rounding error
    has_slack: bool = False  # whether `stronger` has an effect on it
    factor: float = 1  # see `stronger`
    looks_ahead: bool = False  # whether the check at k needs iterates beyond x_{k+1}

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

    def applies_at_p(self, p: float) -> bool:
        return self.p_condition is None or self.p_condition(p)

    def applies_at_iterations(self, w: Any) -> Array:
        """Whether the statement applies, for each iteration of the window `w`."""
        return (w.k >= self.first_k) & (True if self.k_condition is None else self.k_condition(w))

    def applies_to_problem(self, problem: str) -> bool:
        return problem in self.problems if self.problems else is_general(problem)

    def is_checked_on(self, scenario: Scenario) -> bool:
        return (
            self.checkable
            and scenario.batch in self.batches
            and self.applies_at_p(scenario.p)
            and self.applies_to_problem(scenario.problem)
        )

    def stronger(self, factor: float) -> "Statement":
        """A copy of the statement that promises `factor` times as much.

        The factor multiplies the floor on the step size, or else the term that makes the distance
        decrease. The formulas read it as `c.factor`.
        """
        return replace(self, factor=self.factor * factor)

    def judge(self, w: Any, tolerance: float = TOLERANCE) -> CheckOutcome:
        """Check the statement at each iteration of a window, or at each pair of a `PairSample`."""
        assert self.sides is not None
        w.c.factor = self.factor
        left, right = self.sides(w)
        lhs, rhs = (sum(terms[1:], terms[0]) for terms in (left, right))
        magnitude = sum(abs(term) for term in left + right)
        in_range = w.is_countable(magnitude, self.term_kind) & (magnitude < np.inf)
        counted = in_range & self.applies_at_iterations(w)
        violated = counted & (lhs > rhs)
        if violated.any():
            violated &= lhs - rhs > tolerance * w.rounding_scale(magnitude, self.term_kind)
        return CheckOutcome(*np.broadcast_arrays(lhs, rhs, counted, violated, magnitude))

    def slack(self, w: Any, tolerance: float = TOLERANCE, at_most: float = math.inf) -> float:
        """Find by bisection the largest factor for which `stronger` passes all checks on `w`.

        `at_most` is the slack that earlier checks have left. It is returned if `w` allows more.
        """

        def fails(factor: float) -> bool:
            return bool(self.stronger(factor).judge(w, tolerance).violated.any())

        low, high = 1.0, min(at_most, LARGEST_SLACK)
        if not self.has_slack or high == low or not fails(high):
            return at_most
        while high > (1 + SLACK_PRECISION) * low:
            middle = math.sqrt(low * high)
            low, high = (low, middle) if fails(middle) else (middle, high)
        return low


STATEMENTS: dict[Key, Statement] = {}
# The paper's numbered results that have no row in results/theorems.csv, each with the reason.
WITHOUT_ROW: dict[Place, str] = {}


class Forms:
    """Declares a statement, and adds each of its forms to `STATEMENTS`.

    The options are fields of `Statement`. Those given to the constructor are the defaults for all
    forms, and a form may override them.
    """

    def __init__(self, name: str, about: Place, meaning: str, **options: Any) -> None:
        self.name = name
        self.options = {"about": about, "place": about, "meaning": meaning} | options

    def form(self, form: str, **options: Any) -> Callable[[Formula], Formula]:
        """Add the decorated function as the form with this name.

        The function's docstring is the formula in LaTeX. A second paragraph may define symbols.
        """

        def decorate(sides: Formula) -> Formula:
            paragraphs = (inspect.getdoc(sides) or "").split("\n\n")
            formula, *symbols = (" ".join(paragraph.split()) for paragraph in paragraphs)
            self.register(form, formula, symbols=" ".join(symbols), sides=sides, **options)
            return sides

        return decorate

    def register(self, form: str, formula: str, **options: Any) -> None:
        """Add a form. If it has no `sides`, no run checks it, and only a proof can decide it."""
        fields: dict[str, Any] = self.options | options
        STATEMENTS[self.name, form] = Statement(self.name, form, formula=formula, **fields)


def is_two(p: float) -> bool:
    return p == 2


def above_two(p: float) -> bool:
    return p > 2


# The options that all statements of one topic share, as in `Forms(…, **DESCENT)`.
DESCENT: dict[str, Any] = {"topic": "descent", "has_slack": True}
FLOOR: dict[str, Any] = {"topic": "floor", "term_kind": "step sizes", "has_slack": True}
LINEAR: dict[str, Any] = {"topic": "linear", "p_condition": is_two, "has_slack": True}
RATE: dict[str, Any] = {
    "topic": "rate",
    "p_condition": above_two,
    "term_kind": "rates",
    "has_slack": True,
}
