"""Decide whether a failed check on a user's problem is real, or only due to rounding errors.

`varineq.check` must not report a false alarm. So we repeat a failed check with 50 digits, and then
a small failure is enough. Often that is impossible, because the user's F works only with floats or
the problem is too large. The check must then fail by a much wider margin. `rounding.py` provides
these two tolerances, `tight` and `loose`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import mpmath

from varineq.theorems.counterexamples.high_precision import ReplayResult, high_precision_arithmetic
from varineq.theorems.runs.pair_sample import PairSample
from varineq.theorems.runs.vectorized_problem import VectorizedProblem
from varineq.theorems.statements.statement import Statement
from varineq.theorems.user_problem.rounding import FLOAT32_TOLERANCES, MeasuredProblem

# Along a run, the tolerances are this many times as large. Otherwise constants that are slightly
# wrong could pass the test of the assumptions, and yet make a theorem fail.
RUN_TOLERANCE_FACTOR = 30
# A check is repeated with 50 digits only if that takes at most this many multiplications. We assume
# that a call of F takes n² of them, for n unknowns.
MAX_MULTIPLICATIONS = 200_000

# A function that recomputes the data of the i-th check, on a copy of the problem with mpmath's
# numbers. It returns a new `IterationWindow` or `PairSample`, and the index of that check in it.
Recompute = Callable[[VectorizedProblem, int], tuple[Any, int]]


class ConfirmedFailure(NamedTuple):
    """A check with lhs > rhs that rounding errors do not explain."""

    position: int  # the iteration, or the index of the pair of points
    lhs: float
    rhs: float
    violations: int  # how many checks have failed in float64, including this one


def first_confirmed_failure(
    problem: MeasuredProblem, statement: Statement, w: Any, recompute: Recompute
) -> ConfirmedFailure | None:
    """Check the statement on `w`, which is the `IterationWindow` of a run or a `PairSample`.

    Return None if no check fails, or if the failures that we examine may be due to rounding.
    """
    is_sample = isinstance(w, PairSample)
    tight, loose = (t if is_sample else RUN_TOLERANCE_FACTOR * t for t in problem.tolerances)
    # If the first failure at the tight tolerance is not confirmed, we try the first at the loose.
    for tolerance in (tight, loose):
        outcome = statement.judge(w, tolerance)
        if not outcome.violated.any():
            return None
        i, violations = int(outcome.violated.argmax()), int(outcome.violated.sum())
        replayed = None
        if _is_worth_repeating(problem, calls_of_F=1 if is_sample else i + 1):
            replayed = _repeat_in_high_precision(problem, statement, recompute, i, tight)
        if replayed is not None and replayed.violated:
            return ConfirmedFailure(i, float(replayed.lhs), float(replayed.rhs), violations)
        if replayed is None and tolerance == loose:
            return ConfirmedFailure(i, float(outcome.lhs[i]), float(outcome.rhs[i]), violations)
    return None


def _is_worth_repeating(problem: MeasuredProblem, calls_of_F: int) -> bool:
    """Whether a repeat is quick enough, and F does not round to float32 anyway."""
    is_quick = calls_of_F * len(problem.start) ** 2 <= MAX_MULTIPLICATIONS
    return is_quick and problem.tolerances != FLOAT32_TOLERANCES


def _repeat_in_high_precision(
    problem: MeasuredProblem, statement: Statement, recompute: Recompute, i: int, tolerance: float
) -> ReplayResult | None:
    """Repeat the i-th check with 50 digits. Return None if the problem works only with floats."""
    with high_precision_arithmetic():
        try:
            w, index = recompute(problem.fresh_copy(mpmath.mpf), i)
            outcome = statement.judge(w, tolerance)
            arrays = (w.u, w.v, w.Fu) if isinstance(w, PairSample) else (w.iterates, w.Fx)
        except Exception:  # the user's F or projection refuses mpmath's numbers
            return None
        # It may also accept them, but return floats.
        if not all(isinstance(t, mpmath.mpf | int) for array in arrays for t in array.flat):
            return None
        return ReplayResult(outcome.lhs[index], outcome.rhs[index], bool(outcome.violated[index]))
