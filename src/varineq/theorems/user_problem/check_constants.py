"""The part of `varineq.check` that tests whether the constants of a user's problem are valid.

The constants belong to the paper's two assumptions on F: μ and p to quasi-sharpness, and α, L₀ and
L₁ to α-symmetry. Each assumption is an inequality for all pairs of points, so one pair can refute
it. We check it on many pairs, and then search near the pair that comes closest to failing.

We also check the two-point bound of Proposition 2.2, which follows from α-symmetry. It needs F only
at the two points, so it can reveal a wrong constant even when they are far apart.

As in `pairs.py`, pairs of points are held in an array of the shape (2, unknowns, pairs).
`problem.c` is the problem in the form that the statements' formulas take. `problem.tolerances` has
two tolerances for rounding errors. `tight` is for a failure that is confirmed with 50 digits, and
the wider `loose` is for one that cannot be recomputed in that way.
"""

from typing import Any

import mpmath
import numpy as np

from varineq.theorems.runs.arithmetic import Array, as_array
from varineq.theorems.runs.pair_sample import PairSample
from varineq.theorems.runs.vectorized_problem import VectorizedProblem
from varineq.theorems.statements import STATEMENTS
from varineq.theorems.statements.statement import SHARP, SMOOTH, CheckOutcome, Key, Statement
from varineq.theorems.user_problem import pairs
from varineq.theorems.user_problem.confirming import first_confirmed_failure
from varineq.theorems.user_problem.findings import StatementFindings
from varineq.theorems.user_problem.rounding import MeasuredProblem

QUASI_SHARP = STATEMENTS[SHARP, "printed"]
ALPHA_SYMMETRIC = STATEMENTS[SMOOTH, "printed"]
TWO_POINT_BOUND = STATEMENTS["two-point-bound", "printed"]
ABOUT_CONSTANTS = (QUASI_SHARP, ALPHA_SYMMETRIC, TWO_POINT_BOUND)

PAIRS_TO_CONFIRM = 20  # we try to confirm a failure only among this many of the worst pairs
# Each round of the local search perturbs the worst pair, and also cuts its segment into pieces.
LOCAL_SEARCH_ROUNDS, LOCAL_SEARCH_PIECES = 12, 8
# To find where α-symmetry fails on a segment, each round cuts up the worst piece of the last round.
SUBDIVISION_ROUNDS, SUBDIVISION_PIECES = 5, 64


def check_constants(
    problem: MeasuredProblem, test_pairs: Array, random: np.random.Generator
) -> dict[Key, StatementFindings]:
    """Test each statement of `ABOUT_CONSTANTS` on these pairs, and near the worst of them."""
    findings = {statement.key: StatementFindings() for statement in ABOUT_CONSTANTS}
    worst_pairs = {}
    sample = _sample(problem.c, test_pairs)
    for statement in ABOUT_CONSTANTS:
        found = findings[statement.key]
        worst = _check_sample(problem, statement, sample, found)
        for _ in range(LOCAL_SEARCH_ROUNDS):
            if found.counterexample:
                break
            perturbed = pairs.perturbed(random, problem.c, worst)
            pieces = pairs.subdivided(worst, LOCAL_SEARCH_PIECES)
            nearby = np.concatenate([worst, perturbed, pieces], axis=2)
            worst = _check_sample(problem, statement, _sample(problem.c, nearby), found)
        worst_pairs[statement.key] = worst

    # If the two-point bound fails for a pair, then α-symmetry must fail on some piece of the
    # segment between its points. We look for that piece, and otherwise report the pair itself.
    symmetry, two_point = findings[ALPHA_SYMMETRIC.key], findings[TWO_POINT_BOUND.key]
    if two_point.counterexample:
        worst = worst_pairs[TWO_POINT_BOUND.key]
        for _ in range(SUBDIVISION_ROUNDS):
            if symmetry.counterexample:
                break
            pieces = pairs.subdivided(worst, SUBDIVISION_PIECES)
            worst = _check_sample(problem, ALPHA_SYMMETRIC, _sample(problem.c, pieces), symmetry)
        if not symmetry.counterexample:
            findings[ALPHA_SYMMETRIC.key] = two_point
    return findings


def _check_sample(
    problem: MeasuredProblem, statement: Statement, sample: PairSample, found: StatementFindings
) -> Array:
    """Check the statement on a sample, add the results to `found`, and return the worst pair."""
    outcome = statement.judge(sample, tolerance=np.inf)  # only the sides, with no verdict yet
    found.checks += int(outcome.counted.sum())
    order = _worst_first(problem, statement, sample, outcome)[:PAIRS_TO_CONFIRM]
    suspects = np.array([sample.u[:, order], sample.v[:, order]])

    def recompute(precise: VectorizedProblem, i: int) -> tuple[Any, int]:
        """Return a sample of suspect i alone, with 50 digits, and its index in that sample."""
        return _sample(precise, as_array(suspects[:, :, [i]], mpmath.mpf)), 0

    failure = first_confirmed_failure(problem, statement, _sample(problem.c, suspects), recompute)
    if failure is None:
        return suspects[:, :, [0]]
    # Count the violations in the whole sample, and not only among the suspects.
    violations = max(1, int(statement.judge(sample, problem.tolerances.loose).violated.sum()))
    found.add_failure(
        failure._replace(violations=violations), suspects[:, :, failure.position], k=0
    )
    return suspects[:, :, [failure.position]]


def _worst_first(
    problem: MeasuredProblem, statement: Statement, sample: PairSample, outcome: CheckOutcome
) -> Array:
    """The indices of the sample's pairs, sorted by the margin with which the statement holds.

    Failures that are more than half as large as the largest all count as equally bad. Among them we
    prefer points about as far from the solution as the user's start, which make a natural example.
    """
    lhs, rhs, counted, _, magnitude = outcome  # `magnitude` is the total size of a check's terms
    allowance = problem.tolerances.tight * sample.rounding_scale(magnitude, statement.term_kind)
    margin = (rhs - lhs + allowance) / magnitude  # negative at a failure
    margin = np.where(counted & (magnitude > 0), margin, np.inf)
    is_large_failure = margin < min(margin.min() / 2, 0)
    sort_key = margin
    if is_large_failure.any():
        scale_mismatch = np.abs(np.log(problem.c.distance(sample.u) / problem.scale))
        sort_key = np.where(is_large_failure, scale_mismatch, margin)
    return np.lexsort((sort_key, ~is_large_failure))  # the last key is the primary one


def _sample(c: VectorizedProblem, points: Array) -> PairSample:
    """A sample of these pairs, on which α-symmetry fails only if it is certainly false.

    That assumption uses the *peak*, the largest ‖F‖ between u and v, so we take an upper bound.
    """
    u, v = points
    return PairSample(c, u, v, overestimate_peak=True)
