"""Repeat a run and evaluate a statement on it with 50 digits, which we call a replay.

A check that fails in float64 may fail only because of rounding errors. So a counterexample counts
only if its replay fails too. The workflow replays each one before it reports it, and users can do
so with the command `varineq replay`.

A replay uses the same methods and formulas as the first run, on mpmath's numbers. The parameters
and the start keep their float64 values.
"""

import bisect
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import mpmath
import numpy as np

from varineq.theorems.examples.scenarios import SAMPLED_POINTS, Scenario, takes_beta
from varineq.theorems.runs.arithmetic import as_array
from varineq.theorems.runs.pair_sample import PairSample
from varineq.theorems.runs.run_method import run_method
from varineq.theorems.runs.vectorized_problem import VectorizedProblem
from varineq.theorems.statements.floors import small_enough
from varineq.theorems.statements.statement import Statement

DIGITS = 50
# The relative amount by which a check may still miss, since constants such as √2 are float64.
TOLERANCE = 1e-15
MAX_LOOK_AHEAD = 10_000  # see `iterations_needed`


class ReplayResult(NamedTuple):
    """The two sides of lhs ≤ rhs, and whether it fails by more than the tolerance."""

    lhs: Any
    rhs: Any
    violated: bool


@contextmanager
def high_precision_arithmetic() -> Iterator[None]:
    """Within this block, mpmath computes with `DIGITS` digits."""
    with mpmath.workdps(DIGITS), np.errstate(all="ignore"):
        yield


def replay(statement: Statement, scenario: Scenario, k: int) -> ReplayResult:
    """Evaluate the statement at iteration k. Raise ValueError if it does not apply there."""
    if not statement.checkable:
        raise ValueError(
            f"no run can check {statement.name}, {statement.form}; only its proof does"
        )
    not_applicable = ValueError(
        f"{statement.name}, {statement.form}, is not claimed for {scenario.batch} on "
        f"{scenario.problem} with these settings, at p = {scenario.p:g} and k = {k}"
    )
    if not statement.is_checked_on(scenario) or k < statement.first_k:
        raise not_applicable
    with high_precision_arithmetic():
        try:
            w = recompute(statement, scenario, k)
            outcome = statement.judge(w, TOLERANCE)
        except ZeroDivisionError:
            raise ValueError(
                f"{statement.name} divides by 0 here; choose a start that is not a solution"
            ) from None
        # The outcome has an entry for each iteration from 0, or just one for a pair of points.
        i = 0 if scenario.batch == SAMPLED_POINTS else k
        lhs, rhs = mpmath.mpmathify(outcome.lhs[i]), mpmath.mpmathify(outcome.rhs[i])
        # Where the statement's conditions are not met, lhs > rhs is neither a failure nor a pass.
        applies = np.broadcast_to(statement.applies_at_iterations(w), outcome.lhs.shape)
        if lhs > rhs and not applies[i]:
            raise not_applicable
        return ReplayResult(lhs, rhs, bool(outcome.violated[i]))


def recompute(statement: Statement, scenario: Scenario, k: int) -> Any:
    """Run the scenario in mpmath's numbers, far enough to check the statement at iteration k.

    It returns an `IterationWindow`, or a `PairSample` if the scenario is a pair of points. Call it
    within `high_precision_arithmetic()`.
    """
    _validate(statement, scenario)
    c, x0 = scenario.vectorized_problem(mpmath.mpf), as_array(scenario.x0, mpmath.mpf)
    if scenario.batch == SAMPLED_POINTS:
        u, v = x0.reshape(2, -1, 1)  # x0 holds u and then v; each becomes a column
        return PairSample(c, u, v)
    # h0 is the first trial point of Popov's method. With None, the method computes it as usual.
    h0 = None if scenario.h0 is None else as_array(scenario.h0, mpmath.mpf)
    return run_method(c, scenario.batch, x0, iterations_needed(statement, c, k), h0)


def _validate(statement: Statement, scenario: Scenario) -> None:
    """Raise ValueError if the options that a user gave to `varineq replay` do not fit together."""
    batch, x0, h0 = scenario.batch, scenario.x0, scenario.h0
    size = scenario.unknowns * (2 if batch == SAMPLED_POINTS else 1)
    if len(x0) != size:
        raise ValueError(f"x0 needs {size} numbers for {statement.name}, not {len(x0)}")
    if h0 is not None and not (batch.startswith("popov") and len(h0) == size):
        raise ValueError(f"h0 is for Popov's method, and needs {scenario.unknowns} numbers")
    if not np.isfinite([*x0, *(h0 or ())]).all():
        raise ValueError("x0 and h0 must be finite")
    has_beta = scenario.beta is not None or scenario.first_beta is not None
    if has_beta and batch != SAMPLED_POINTS and not takes_beta(batch):
        raise ValueError(f"beta is for clipped or normalized step sizes, not for {batch}")


def iterations_needed(statement: Statement, c: VectorizedProblem, k: int) -> int:
    """How many iterations must be run in order to check the statement at iteration k.

    That is usually k + 1. But the floor of Theorem 7.1 (b) depends on all iterates up to N, the
    iteration from which β is small enough. We run up to N, if it is below `MAX_LOOK_AHEAD`.
    """
    if not statement.looks_ahead:
        return k + 1

    def beta_is_small(j: int) -> bool:
        return small_enough(c, c.beta(np.array([j])))[0]

    # The first j ≥ 1 with a small β. We skip β₀, which may be set separately.
    N = bisect.bisect(range(MAX_LOOK_AHEAD), False, lo=1, key=beta_is_small)
    return max(k + 1, N) if N < MAX_LOOK_AHEAD else k + 1


def replay_command(statement: Statement, scenario: Scenario, k: int) -> str:
    """The shell command that calls `replay` with these arguments."""
    options = {
        "problem": scenario.problem,
        "p": scenario.p,
        "alpha": scenario.alpha,
        "x0": ",".join(map(repr, scenario.x0)),
        "h0": scenario.h0 and ",".join(map(repr, scenario.h0)),
        "k": k,
        "beta": scenario.beta,
        "first-beta": scenario.first_beta,
        "mu": scenario.mu,
    }
    if scenario.batch != statement.batches[0]:  # the first is the command's default
        options["run"] = scenario.batch
    flags = [f"--{name}={value}" for name, value in options.items() if value is not None]
    flags += [f"--param={name}={value}" for name, value in scenario.parameters.items()]
    return shlex.join(["varineq", "replay", statement.name, statement.form, *flags])
