"""Repeat a run and a statement in 50 digits. The formulas are the same, on mpmath's numbers.

The parameters and the start enter as the float64 values that the first run had.
"""

import bisect
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import mpmath
import numpy as np

from varineq.theorems.examples.scenarios import SAMPLED_POINTS, Scenario, takes_beta
from varineq.theorems.runs.arithmetic import numbers
from varineq.theorems.runs.pair_sample import PairSample
from varineq.theorems.runs.run_method import run
from varineq.theorems.runs.vectorized_problem import VectorizedProblem
from varineq.theorems.statements.floors import small_enough
from varineq.theorems.statements.statement import Statement

DIGITS = 50
ROUNDING = 1e-15  # what the float64 constants leave uncertain
AHEAD = 10_000  # the most iterations that are run to reach Theorem 7.1's N


class Replay(NamedTuple):
    lhs: Any
    rhs: Any
    violated: bool


@contextmanager
def high_precision_arithmetic() -> Iterator[None]:
    """Within this block, mpmath computes with `DIGITS` digits."""
    with mpmath.workdps(DIGITS), np.errstate(all="ignore"):
        yield


def needed(statement: Statement, c: VectorizedProblem, k: int) -> int:
    """How many iterations decide the statement at k."""
    if not statement.looks_ahead:
        return k + 1
    N = bisect.bisect(range(AHEAD), False, 1, key=lambda j: small_enough(c, c.beta(np.r_[j]))[0])
    return max(k + 1, N if N < AHEAD else 0)


def exact(statement: Statement, case: Scenario, k: int) -> Any:
    """The case's sample, or its run up to iteration k. Call it within `high_precision_arithmetic()`."""
    size = case.size * (2 if case.batch == SAMPLED_POINTS else 1)
    if len(case.x0) != size:
        raise ValueError(f"x0 needs {size} numbers for {statement.name}, not {len(case.x0)}")
    if case.h0 is not None and not (case.batch.startswith("popov") and len(case.h0) == size):
        raise ValueError(f"h0 is for Popov's method, and needs {case.size} numbers")
    if not np.isfinite([*case.x0, *(case.h0 or ())]).all():
        raise ValueError("x0 and h0 must be finite")
    given = case.beta is not None or case.first_beta is not None
    if given and case.batch != SAMPLED_POINTS and not takes_beta(case.batch):
        raise ValueError(f"beta is for clipped or normalized steps, not for {case.batch}")
    c, x0 = case.vectorized_problem(mpmath.mpf), numbers(case.x0, mpmath.mpf)
    if case.batch == SAMPLED_POINTS:
        return PairSample(c, *x0.reshape(2, -1, 1))
    h0 = None if case.h0 is None else numbers(case.h0, mpmath.mpf)
    return run(c, case.batch, x0, needed(statement, c, k), h0)


def replay(statement: Statement, case: Scenario, k: int) -> Replay:
    """Both sides of the statement at iteration k."""
    if not statement.checkable:
        raise ValueError(
            f"no run can check {statement.name}, {statement.form}; only its proof does"
        )
    unclaimed = ValueError(
        f"{statement.name}, {statement.form}, is not claimed for {case.batch} on {case.problem} "
        f"with these settings, at p = {case.p:g} and k = {k}"
    )
    if not statement.applies(case) or k < statement.first_k:
        raise unclaimed
    with high_precision_arithmetic():
        try:
            w = exact(statement, case, k)
            outcome = statement.judge(w, ROUNDING)
        except ZeroDivisionError:
            raise ValueError(
                f"{statement.name} divides by 0 here; start off the solution"
            ) from None
        i = 0 if case.batch == SAMPLED_POINTS else k
        lhs, rhs = mpmath.mpmathify(outcome.lhs[i]), mpmath.mpmathify(outcome.rhs[i])
        if lhs > rhs and not np.broadcast_to(statement.claimed_in(w), outcome.lhs.shape)[i]:
            raise unclaimed
        return Replay(lhs, rhs, bool(outcome.violated[i]))


def command(statement: Statement, case: Scenario, k: int) -> str:
    """The command line that calls `replay` with these arguments."""
    options: dict[str, Any] = {"problem": case.problem, "p": case.p, "alpha": case.alpha}
    options |= {"x0": ",".join(map(repr, case.x0)), "h0": case.h0 and ",".join(map(repr, case.h0))}
    options |= {"k": k, "beta": case.beta, "first-beta": case.first_beta, "mu": case.mu}
    if case.batch != statement.batches[0]:
        options["run"] = case.batch
    flags = [f"--{name}={value}" for name, value in options.items() if value is not None]
    flags += [f"--param={name}={value}" for name, value in case.parameters.items()]
    return shlex.join(["varineq", "replay", statement.name, statement.form, *flags])
