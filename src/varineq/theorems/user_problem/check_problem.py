"""`varineq.check`: test the paper's assumptions and statements on a user's own problem.

It runs each method from each start, and checks the statements at every iteration. It then tests
whether the user's constants are valid (`check_constants.py`). If they are not, the statements that
assume them are reported as untested, since their failures would say nothing about the paper.

A `MeasuredProblem` is the user's problem with tolerances that suit its rounding errors. Its `c` is
the problem in the form that the statements take, and its `scale` is a typical distance in it.
"""

from collections import defaultdict
from typing import Any

import mpmath
import numpy as np
import pandas as pd

from varineq.solver.arguments import count
from varineq.solver.problem import Problem
from varineq.theorems.counterexamples.high_precision import iterations_needed
from varineq.theorems.examples.scenarios import RUN_BATCHES, SAMPLED_POINTS
from varineq.theorems.runs.arithmetic import Array, as_array
from varineq.theorems.runs.pair_sample import PairSample
from varineq.theorems.runs.run_method import run_method
from varineq.theorems.runs.vectorized_problem import VectorizedProblem
from varineq.theorems.statements import STATEMENTS
from varineq.theorems.statements.statement import SHARP, SMOOTH, Key, Statement
from varineq.theorems.statements.table_format import to_table
from varineq.theorems.user_problem import pairs, validation
from varineq.theorems.user_problem.check_constants import ABOUT_CONSTANTS, check_constants
from varineq.theorems.user_problem.confirming import first_confirmed_failure
from varineq.theorems.user_problem.findings import StatementFindings
from varineq.theorems.user_problem.rounding import MeasuredProblem

PAIRS_TO_VALIDATE = 200  # on this many pairs we test that the constraint is a projection
MAX_DISTANCE = 1e150  # a diverging run stops here, before its squared distance overflows


def check(
    problem: Problem, starts: Any = None, iterations: float = 1000, beta: Any = None
) -> pd.DataFrame:
    """Test a problem's constants, and the paper's statements on runs of its methods.

    problem: a `Problem` with a `solution` and `constants`.
    starts: one start or several; by default the problem's own.
    iterations: how many each method runs from each start.
    beta: for the clipped and normalized step sizes, as in `solve`.

    Returns a table with the columns of results/theorems.csv. If `quasi-sharp` or `alpha-symmetric`
    is violated, the constants are wrong. Its column `x0` then has the coordinates of two points u
    and v that show this, and the statements that need that assumption are `untested`.
    """
    validation.require_solution_and_constants(problem)
    start_points = validation.read_starts(problem, starts)
    iterations = count("iterations", iterations, least=1)
    findings: dict[Key, StatementFindings] = defaultdict(StatementFindings)
    with np.errstate(all="ignore"):
        measured = MeasuredProblem(problem, start_points[0][:, None], beta)
        c, start, solution = measured.c, measured.start, measured.solution
        random = np.random.default_rng(0)
        random_pairs = pairs.scattered(random, solution, measured.scale)
        u, v = random_pairs[:, :, :PAIRS_TO_VALIDATE]
        validation.require_projections(measured, PairSample(c, u, v))

        # The constants are tested on those random pairs, on pairs of iterates, and on pairs along
        # the directions in which F is most likely to break them.
        test_pairs = [random_pairs]
        about_runs = _statements_about_runs(c.p)
        for x0 in start_points:
            for batch in RUN_BATCHES:
                test_pairs.append(_check_run(measured, batch, x0, iterations, about_runs, findings))
        for point in (solution, (solution + start) / 2, start):
            test_pairs += pairs.along_extreme_directions(c, solution, point, measured.scale)
        findings |= check_constants(measured, np.concatenate(test_pairs, axis=2), random)

    # SHARP and SMOOTH name the paper's two assumptions, quasi-sharpness and α-symmetry.
    violated = {name for name in (SHARP, SMOOTH) if findings[name, "printed"].counterexample}
    rows = []
    for statement in [*ABOUT_CONSTANTS, *about_runs]:
        if violated & set(statement.assumes):
            findings[statement.key] = StatementFindings()  # discard them, which gives `untested`
        rows.append(findings[statement.key].row(statement, c))
    return to_table(rows)


def _statements_about_runs(p: float) -> list[Statement]:
    """The statements that a run can check, on any problem with this p."""
    return [
        statement
        for statement in STATEMENTS.values()
        if statement.checkable
        and SAMPLED_POINTS not in statement.batches
        and statement.applies_at_p(p)
        and not statement.problems  # it is not restricted to particular problems
    ]


def _check_run(
    problem: MeasuredProblem,
    batch: str,
    x0: Array,
    iterations: int,
    statements: list[Statement],
    findings: dict[Key, StatementFindings],
) -> Array:
    """Run the method and policy that `batch` names, and check the statements about them.

    It adds the results to `findings`, and returns pairs of the run's points on which the constants
    should be tested.
    """
    c = problem.fresh_copy()

    def should_stop(x: Array) -> bool:
        # Within `stop_distance` of the solution, rounding errors would decide the run's course.
        return not problem.stop_distance < c.distance(x[:, None])[0] < MAX_DISTANCE

    # `w` has the iterates, trial points and values of F of the whole run, which the checks read.
    w = run_method(c, batch, x0, iterations, stop=should_stop)
    failed_ks = []
    for statement in statements:
        if batch not in statement.batches:
            continue

        def rerun(
            precise: VectorizedProblem, k: int, statement: Statement = statement
        ) -> tuple[Any, int]:
            """Repeat the run up to iteration k, with 50 digits. Return it, and k's index in it."""
            # The check at k may also depend on later iterations, if the first run made them.
            needed = max(k + 1, min(iterations_needed(statement, precise, k), len(w.k)))
            return run_method(precise, batch, as_array(x0, mpmath.mpf), needed), k

        found = findings[statement.key]
        found.checks += int(statement.judge(w).counted.sum())
        if failure := first_confirmed_failure(problem, statement, w, rerun):
            found.add_failure(failure, x0, k=failure.position)
            failed_ks.append(failure.position)
        else:
            found.slack = statement.slack(w, problem.tolerances.loose, at_most=found.slack)
    # A statement also fails if the problem's `solution(x)` is not the solution nearest to x. The
    # random pairs can miss that mistake, so it is tested again at the iterates that failed.
    if failed_ks:
        where_it_failed = PairSample(c, w.x_next[:, failed_ks], w.x[:, failed_ks])
        validation.require_projections(problem, where_it_failed)
    return pairs.along_run(w, failed_ks)
