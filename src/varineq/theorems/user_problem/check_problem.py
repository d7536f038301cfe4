"""`varineq.check`: test the paper's assumptions and statements on a user's own problem.

It runs each method from each start, and checks the statements at every iteration. It then tests the
assumptions, and so the user's constants, on the pairs of points from `pairs.py`. A failure counts
only if `confirming.py` finds that rounding does not explain it.
"""

import json
import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np
import pandas as pd

from varineq.solver.arguments import count
from varineq.solver.problem import Problem
from varineq.theorems.counterexamples.high_precision import needed
from varineq.theorems.examples.scenarios import RUN_BATCHES, SAMPLED_POINTS
from varineq.theorems.runs.arithmetic import Array, numbers
from varineq.theorems.runs.pair_sample import PairSample
from varineq.theorems.runs.run_method import run
from varineq.theorems.runs.vectorized_problem import VectorizedProblem
from varineq.theorems.statements import STATEMENTS
from varineq.theorems.statements.statement import SHARP, SMOOTH, Key, Statement
from varineq.theorems.statements.table_format import table, three_digits
from varineq.theorems.user_problem import pairs
from varineq.theorems.user_problem.confirming import Confirmer, Failure, read_starts

CLIMBS = 12  # rounds of a local search around the pair of points that is nearest to failing
CUTS = 5  # rounds of cutting a segment into pieces, to find the one that breaks α-symmetry
RANKED = 20  # how many of the worst pairs are candidates for a confirmed failure
PROJECTED = 200  # how many pairs test that the constraint and `solution` give nearest points
RAN_AWAY = 1e150  # a run ends at this distance, before its square overflows
TWO_POINT = "two-point-bound"


@dataclass
class Finding:
    """What the checks of one statement have found so far. `example` is its earliest failure."""

    checks: int = 0
    violations: int = 0
    slack: float = math.inf
    example: dict[str, Any] | None = None

    def fail(self, failure: Failure, x0: Array, k: int) -> None:
        self.violations += failure.violations
        if self.example is None or k < self.example["k"]:
            point = json.dumps(np.ravel(x0).tolist())
            self.example = {"x0": point, "k": k, "lhs": failure.lhs, "rhs": failure.rhs}


def check(
    problem: Problem, starts: Any = None, iterations: float = 1000, beta: Any = None
) -> pd.DataFrame:
    """Test a problem's constants, and then the paper's statements on runs of its methods.

    problem: a `Problem` with a `solution` and `constants`.
    starts: one start or several; by default the problem's own.
    iterations: of each method from each start.
    beta: for the clipped and normalized steps, as in `solve`.

    Returns a table with the columns of results/theorems.csv. If `quasi-sharp` or `alpha-symmetric`
    is violated, the constants are wrong: `x0` has the points u and v that show it, one after the
    other, and the statements that rest on that assumption are `untested`.
    """
    points, length = read_starts(problem, starts), count("iterations", iterations, least=1)
    findings: dict[Key, Finding] = defaultdict(Finding)
    with np.errstate(all="ignore"):
        confirmer = Confirmer(problem, points[0][:, None], beta)
        random, c = np.random.default_rng(0), confirmer.c
        chosen = [pairs.scattered(random, confirmer.star, confirmer.reach)]
        confirmer.require_projections(PairSample(c, *chosen[0][:, :, :PROJECTED]))
        on_runs = (
            s for s in STATEMENTS.values() if s.checkable and SAMPLED_POINTS not in s.batches
        )
        claimed = [s for s in on_runs if s.claimed_at(c.p) and not s.problems]
        for x0 in points:
            chosen += [
                _run(confirmer, batch, x0, length, claimed, findings) for batch in RUN_BATCHES
            ]
        for point in (confirmer.star, (confirmer.star + confirmer.start) / 2, confirmer.start):
            chosen += pairs.principal(c, confirmer.star, point, confirmer.reach)
        assumed = _assumptions(confirmer, np.concatenate(chosen, axis=2), random, findings)
    wrong = {name for name in (SHARP, SMOOTH) if findings[name, "printed"].example}
    rows = []
    for statement in assumed + claimed:
        found = Finding() if wrong & set(statement.assumes) else findings[statement.key]
        row = {"statement": statement.name, "form": statement.form, "verdict": "untested"}
        details: dict[str, Any] = {"checks": found.checks, "violations": found.violations}
        if found.example:
            details |= {"verdict": "violated", "basis": "counterexample", **found.example}
            details |= {"p": c.p, "alpha": c.alpha}
        elif found.checks:
            details |= {"verdict": "holds", "basis": "runs", "slack": three_digits(found.slack)}
        rows.append(row | details)
    return table(rows)


def _run(
    confirmer: Confirmer,
    batch: str,
    x0: Array,
    iterations: int,
    claimed: list[Statement],
    findings: dict[Key, Finding],
) -> Array:
    """Run the method and policy that `batch` names, and check the statements about them.

    The results go into `findings`. It returns the pairs of points of the run at which the proofs
    use the assumptions, so that those can be tested there.
    """
    c = confirmer.instance()

    def ended(x: Array) -> bool:
        return not confirmer.arrived < c.distance(x[:, None])[0] < RAN_AWAY

    w = run(c, batch, x0, iterations, stop=ended)
    failed = []
    for statement in (statement for statement in claimed if batch in statement.batches):

        def again(
            exact: VectorizedProblem, k: int, statement: Statement = statement
        ) -> tuple[Any, int]:
            length = max(k + 1, min(needed(statement, exact, k), len(w.k)))
            return run(exact, batch, numbers(x0, mpmath.mpf), length), k

        found = findings[statement.key]
        found.checks += int(statement.judge(w).counted.sum())
        if failure := confirmer.failure(statement, w, again):
            found.fail(failure, x0, failure.i)
            failed.append(failure.i)
        else:
            found.slack = statement.slack(w, confirmer.far, found.slack)
    if failed:  # the cause may be a wrong `solution`, which scattered points can miss
        confirmer.require_projections(PairSample(c, w.x_next[:, failed], w.x[:, failed]))
    return pairs.along(w, failed)


def _assumptions(
    confirmer: Confirmer, chosen: Array, random: np.random.Generator, findings: dict[Key, Finding]
) -> list[Statement]:
    """Test the assumptions on the chosen pairs, and then search near the worst pair.

    The results go into `findings`. It returns the three statements that it has tested.
    """
    sharp, smooth, two_point = (STATEMENTS[n, "printed"] for n in (SHARP, SMOOTH, TWO_POINT))

    def worst(statement: Statement, s: PairSample) -> Array:
        """Check the statement on these pairs, record any failure, and return the worst pair."""
        lhs, rhs, counted, _, size = statement.judge(s, np.inf)
        # `room` is the relative margin by which the inequality holds. It is negative at a failure.
        room = (rhs - lhs + confirmer.near * s.rounding_scale(size, statement.terms)) / size
        room = np.where(counted & (size > 0), room, np.inf)
        # A failure is clear if it is over half as large as the largest. Those come first. Among
        # them we prefer points about as far from the solution as the start, which a user can relate
        # to.
        clear = room < min(room.min() / 2, 0)
        oddness = (
            np.abs(np.log(confirmer.c.distance(s.u) / confirmer.reach)) if clear.any() else room
        )
        order = np.lexsort((np.where(clear, oddness, room), ~clear))[:RANKED]
        ranked = np.array([s.u[:, order], s.v[:, order]])

        def again(exact: VectorizedProblem, i: int) -> tuple[Any, int]:
            u, v = numbers(ranked[:, :, [i]], mpmath.mpf)
            return PairSample(exact, u, v, overestimate_peak=True), 0

        found = findings[statement.key]
        found.checks += int(counted.sum())
        if failure := confirmer.failure(statement, _sample(confirmer, ranked), again):
            violations = max(1, int(statement.judge(s, confirmer.far).violated.sum()))
            found.fail(failure._replace(violations=violations), ranked[:, :, failure.i], 0)
        return ranked[:, :, [failure.i if failure else 0]]

    everything = _sample(confirmer, chosen)
    for statement in (sharp, smooth, two_point):
        pair = worst(statement, everything)
        for _ in range(CLIMBS):
            if not findings[statement.key].example:
                nearby = [pair, pairs.around(random, confirmer.c, pair), pairs.pieces(pair, 8)]
                pair = worst(statement, _sample(confirmer, np.concatenate(nearby, axis=2)))
    # The two-point bound of Proposition 2.2 follows from α-symmetry. So if it fails for a pair,
    # α-symmetry must fail on some piece of the segment between them, and we look for that piece.
    for _ in range(CUTS):
        if findings[two_point.key].example and not findings[smooth.key].example:
            pair = worst(smooth, _sample(confirmer, pairs.pieces(pair)))
    if findings[two_point.key].example and not findings[smooth.key].example:
        findings[smooth.key] = findings[two_point.key]
    return [sharp, smooth, two_point]


def _sample(confirmer: Confirmer, chosen: Array) -> PairSample:
    return PairSample(confirmer.c, chosen[0], chosen[1], overestimate_peak=True)
