"""Gather the batches into results/theorems.csv, and trace the runs that the report draws."""

import json
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mpmath
import numpy as np
import pandas as pd

from varineq.solver.engine.driver import iterations_to_record
from varineq.store import JobError
from varineq.store.files import write_csv
from varineq.theorems.counterexamples.high_precision import command, replay
from varineq.theorems.examples.scenarios import OPERATORS, SAMPLED_POINTS, Scenario
from varineq.theorems.programs import proof_record
from varineq.theorems.programs.check_batch import SHORT, Tally, outcomes
from varineq.theorems.statements import STATEMENTS
from varineq.theorems.statements.statement import Key, Statement
from varineq.theorems.statements.table_format import COLUMNS, EXAMPLE, table, three_digits

TRIED = 5  # counterexamples that are replayed before a violation is given up as rounding
NAMED = 6  # the most rows that one message lists
DRAWN = ("printed", "table", "corrected")  # the forms that the report draws along a run
TRACE_LENGTHENING = 20  # a traced run is this many times as long as a checked one, up to `SHORT`


def _case(example: dict[str, Any]) -> Scenario:
    """An example's case, whose tuples JSON has turned into lists."""
    points = {name: tuple(x) for name, x in example["case"].items() if isinstance(x, list)}
    return Scenario(**example["case"] | points)


def _preference(example: dict[str, Any]) -> tuple[Any, ...]:
    """The order in which examples are worth showing.

    One with the paper's own operator, β and α comes first. Then comes the one with the earliest k,
    the nearest start and the widest margin.
    """
    case = _case(example)
    own = case.problem != OPERATORS[0], case.problem not in OPERATORS, case.beta is not None
    nearest = max(1.0, *map(abs, case.x0))
    return *own, case.alpha != "tight", example["k"], nearest, -round(example["margin"], 6)


def verdict(
    statement: Statement, tally: Tally, proof: str | None = None
) -> tuple[dict[str, Any], Scenario | None]:
    """A row of the table, and its counterexample if it has one.

    `proof` names the row's theorem in Coq, if it is proved. A violation that 50 digits do not
    confirm decides nothing.
    """
    row: dict[str, Any] = dict.fromkeys(COLUMNS)
    row |= {"statement": statement.name, "form": statement.form, "verdict": "untested"}
    row |= {"checks": tally.checks, "violations": tally.violations}
    if tally.checks and not tally.violations:
        row |= {"verdict": "holds", "basis": "search", "slack": three_digits(tally.slack)}
    if proof:
        row |= {"verdict": "holds", "basis": "certificate", "proof": proof}
    for example in sorted(tally.examples, key=_preference)[:TRIED]:
        case, k = _case(example), example["k"]
        lhs, rhs, violated = replay(statement, case, k)
        if violated and proof:
            raise JobError(
                f"{statement.name}, {statement.form}, is proved as {proof}, and yet it is violated:"
                f"\n    {command(statement, case, k)}\n"
                "Either its formula in Python differs from that theorem, or this problem does not "
                "meet the paper's assumptions with its constants."
            )
        if violated:
            alpha = float(case.vectorized_problem(mpmath.mpf).alpha)
            found = case.problem, case.p, alpha, json.dumps(case.x0), k
            values = *found, float(lhs), float(rhs), command(statement, case, k)
            row |= {"verdict": "violated", "basis": "counterexample"}
            return row | dict(zip(EXAMPLE, values, strict=True)), case
    return row, None


def trace(name: str, case: Scenario, shown: str, iterations: int) -> Iterator[pd.DataFrame]:
    """Both sides of a statement's forms along a run that was chosen for the form `shown`."""
    forms = [s for s in STATEMENTS.values() if s.name == name and s.form in DRAWN]
    for statement, w, outcome in outcomes(case, iterations, forms):
        kept = outcome.counted & np.isin(w.k, iterations_to_record(iterations))
        run = {"problem": case.problem, "p": case.p, "x0": json.dumps(case.x0)}
        sides = {"k": w.k[kept], "lhs": outcome.lhs[kept], "rhs": outcome.rhs[kept]}
        sides["violated"] = outcome.violated[kept]
        yield pd.DataFrame(
            {"statement": name, "shown": shown, "form": statement.form} | run | sides
        )


def _case_to_trace(statement: Statement, counterexample: Scenario | None) -> Scenario | None:
    """A counterexample on one of the operators, or for a printed floor a run on the paper's."""
    if statement.form not in DRAWN:
        return None
    if (
        counterexample
        and counterexample.problem in OPERATORS
        and counterexample.batch != SAMPLED_POINTS
    ):
        return counterexample
    if statement.topic == "floor" and statement.form == "printed":
        return Scenario(statement.batches[0], "paper", 4.0, "tight", (10.0, 10.0))
    return None


def _gather(paths: list[str]) -> tuple[dict[Key, Tally], int]:
    """Each statement's tally over all batches, and the number of iterations of the fixed runs."""
    tallies: dict[Key, Tally] = defaultdict(Tally)
    found = [row for path in paths for row in json.loads(Path(path).read_bytes())]
    for row in found:
        tally = tallies[row["statement"], row["form"]]
        tally.checks += row["checks"]
        tally.violations += row["violations"]
        tally.examples += row["examples"]
        tally.slack = min(tally.slack, row["slack"])
    return tallies, found[0]["iterations"]


def _say_why(unproved: pd.DataFrame) -> None:
    """Print the rows that are not proved, grouped by the reason."""
    for reason, rows in unproved.groupby("reason", sort=False):
        names = list(rows["statement"] + " " + rows["form"])
        listed = ", ".join(names[:NAMED]) + (
            f" and {len(names) - NAMED} more" * (len(names) > NAMED)
        )
        print(f"Not marked as proved: {listed}. {reason}")


def main(
    spec: dict[str, Any],
    output: str,
    traces_output: str,
    unproved_output: str | None = None,
    proofs: str = "proofs",
) -> None:
    """Write the table, the traces, and the rows that are neither violated nor proved."""
    tallies, iterations = _gather(spec["batches"])
    standings = proof_record.statuses(Path(proofs), STATEMENTS.values())
    rows, reasons = [], []
    traces: list[pd.DataFrame] = []
    for key, statement in STATEMENTS.items():
        row, counterexample = verdict(statement, tallies[key], standings[key].proof)
        rows.append(row)
        if counterexample is None and standings[key].reason:
            reasons.append((*key, standings[key].reason))
        if case := _case_to_trace(statement, counterexample):
            length = min(SHORT, TRACE_LENGTHENING * iterations)
            traces += trace(statement.name, case, statement.form, length)
    unproved = pd.DataFrame(reasons, columns=["statement", "form", "reason"], dtype=object)
    _say_why(unproved)
    write_csv(output, table(rows))
    write_csv(traces_output, pd.concat(traces))
    if unproved_output:
        write_csv(unproved_output, unproved)
