"""Repeat a run and a statement in high precision: the same formulas, on mpmath's numbers.

The constants and the start enter as the float64 values that the first run had.
"""

import shlex
from typing import Any, NamedTuple

import mpmath
import numpy as np

from varineq.solver.engine import kernel
from varineq.solver.sets.projections import project_blocks
from varineq.solver.state import State
from varineq.theorems.cases import SAMPLED, Case
from varineq.theorems.inequality import Statement
from varineq.theorems.window import Origin, Sample, Setting, Window

DIGITS = 50
ROUNDING = 1e-15  # what the float64 constants leave uncertain


class Replay(NamedTuple):
    lhs: Any
    rhs: Any
    violated: bool


def replay(statement: Statement, case: Case, k: int) -> Replay:
    """Both sides of the statement at iteration k."""
    if not statement.applies(case) or k < statement.first:
        raise ValueError(
            f"{statement.name} is not claimed for {case.batch} at p = {case.p:g} and k = {k}"
        )
    if len(case.x0) != (size := 4 if case.batch == SAMPLED else 2):
        raise ValueError(f"x0 needs {size} numbers for {statement.name}, not {len(case.x0)}")
    with mpmath.workdps(DIGITS), np.errstate(all="ignore"):
        c = Setting(case.build(), mpmath.mpf)
        if case.batch == SAMPLED:
            w: Any = Sample(c, *c.array(case.x0).reshape(2, 2, 1))
        else:
            rows = _run(c, case, k + 1)
            w = Window(Origin(c.problem, case.beta, rows, mpmath.mpf), rows)
        outcome = statement.judge(w, ROUNDING)
        return Replay(outcome.lhs[-1], outcome.rhs[-1], bool(outcome.violated[-1]))


def _run(c: Setting, case: Case, iterations: int) -> Any:
    settings, constraint = case.settings(iterations), c.problem.constraint
    operator: Any = c.problem.operator
    numbers = {key: c.real(v) for key, v in settings.numbers(c.problem.constants).items()}
    x0 = case.x0 if constraint is None else constraint.project(case.x0)
    state = State(c.array(x0), operator_data=c.array(operator.data), **numbers)
    if constraint is not None:
        state.set_data = c.array(constraint.blocks(2))
    rows = np.zeros(iterations + 1, kernel.row_type(2, object))
    rows["k"] = np.arange(len(rows))
    project = None if constraint is None else project_blocks
    kernel.build(settings.method, settings.policy, operator.write, project)(
        [state], rows, 0, iterations
    )
    if state.k < iterations:
        raise ValueError(f"this run ends at k = {state.k}, so it has no iteration {iterations - 1}")
    return rows


def command(statement: Statement, case: Case, k: int) -> str:
    """The command line that calls `replay` with these arguments."""
    options = {"problem": case.problem, "p": case.p, "alpha": case.alpha}
    options |= {"x0": ",".join(map(repr, case.x0)), "k": k, "beta": case.beta, "mu": case.mu}
    if case.batch != statement.on[0]:
        options["run"] = case.batch
    flags = [f"--{name}={value}" for name, value in options.items() if value is not None]
    return shlex.join(["varineq", "replay", statement.name, statement.form, *flags])
