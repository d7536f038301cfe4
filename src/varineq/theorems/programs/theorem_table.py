"""The program of the rule `theorems`: give each statement of the paper a verdict.

`check_batch.py` has written a tally for each statement: its numbers of checks and violations, some
failing scenarios, and its slack. This program combines the tallies with the record of the Coq
proofs, and writes three files:

    results/theorems.csv          the verdict on each form of each statement
    results/checks/traces.csv     both sides of some inequalities along a run, for the report
    results/checks/unproved.csv   the forms that are neither violated nor proved, with the reason
"""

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
from varineq.theorems.counterexamples.high_precision import replay, replay_command
from varineq.theorems.examples.scenarios import OPERATORS, SAMPLED_POINTS, Scenario
from varineq.theorems.programs import proof_record
from varineq.theorems.programs.check_batch import MAX_PYTHON_ITERATIONS, Tally, Violation, outcomes
from varineq.theorems.statements import STATEMENTS
from varineq.theorems.statements.statement import Key, Statement
from varineq.theorems.statements.table_format import COLUMNS, round_slack, to_table

# To *replay* a violation is to compute it again in 50-digit arithmetic, to rule out a rounding
# error. If this many of a statement's violations all vanish then, we give up confirming one.
MAX_REPLAYS = 5
MAX_NAMES_IN_MESSAGE = 6
PLOTTED_FORMS = ("printed", "table", "corrected")  # "table" is the form in the paper's Table 1
TRACE_LENGTH_FACTOR = 20  # a plotted run has this many times the iterations of a checked one


def main(
    settings: dict[str, Any],
    output: str,
    traces_output: str,
    unproved_output: str | None = None,
    proofs: str = "proofs",
) -> None:
    """`settings["batches"]` lists the JSON files with the tallies. `proofs` is the Coq folder."""
    tallies, iterations = _read_tallies(settings["batches"])
    statuses = proof_record.statuses(Path(proofs), STATEMENTS.values())
    trace_iterations = min(MAX_PYTHON_ITERATIONS, TRACE_LENGTH_FACTOR * iterations)
    rows, reasons = [], []
    traces: list[pd.DataFrame] = []
    for key, statement in STATEMENTS.items():
        row, counterexample = verdict(statement, tallies[key], statuses[key].proof)
        rows.append(row)
        if counterexample is None and statuses[key].reason:
            reasons.append((*key, statuses[key].reason))
        if scenario := _scenario_to_plot(statement, counterexample):
            traces += _traces(statement, scenario, trace_iterations)
    unproved = pd.DataFrame(reasons, columns=["statement", "form", "reason"], dtype=object)
    _print_unproved(unproved)
    write_csv(output, to_table(rows))
    write_csv(traces_output, pd.concat(traces))
    if unproved_output:
        write_csv(unproved_output, unproved)


def _read_tallies(paths: list[str]) -> tuple[dict[Key, Tally], int]:
    """Each statement's tally, summed over all batches, and the config's `theorems.iterations`."""
    tallies: dict[Key, Tally] = defaultdict(Tally)
    rows = [row for path in paths for row in json.loads(Path(path).read_bytes())]
    for row in rows:
        tally = tallies[row["statement"], row["form"]]
        tally.checks += row["checks"]
        tally.violations += row["violations"]
        tally.examples += row["examples"]
        tally.slack = min(tally.slack, row["slack"])
    return tallies, rows[0]["iterations"]


def verdict(
    statement: Statement, tally: Tally, proof: str | None = None
) -> tuple[dict[str, Any], Scenario | None]:
    """Return the statement's row of theorems.csv, and its counterexample if it has one.

    `proof` is the name of its theorem in Coq, if it is proved. A violation makes the verdict
    `violated` only if it is confirmed with 50 digits. The column `basis` says what the verdict
    rests on: a counterexample, a proof (`certificate`), or only a `search` that found no failure.
    """
    row: dict[str, Any] = dict.fromkeys(COLUMNS)
    row |= {"statement": statement.name, "form": statement.form, "verdict": "untested"}
    row |= {"checks": tally.checks, "violations": tally.violations}
    if tally.checks and not tally.violations:
        row |= {"verdict": "holds", "basis": "search", "slack": round_slack(tally.slack)}
    if proof:
        row |= {"verdict": "holds", "basis": "certificate", "proof": proof}

    for violation in sorted(tally.examples, key=_preference)[:MAX_REPLAYS]:
        scenario, k = _scenario(violation), violation["k"]
        lhs, rhs, violated = replay(statement, scenario, k)
        if not violated:
            continue
        command = replay_command(statement, scenario, k)
        if proof:
            raise JobError(
                f"{statement.name}, {statement.form}, is proved as {proof}, and yet it is violated:"
                f"\n    {command}\n"
                "Either its formula in Python differs from that theorem, or this problem does not "
                "meet the paper's assumptions with its constants."
            )
        row |= {
            "verdict": "violated",
            "basis": "counterexample",
            "problem": scenario.problem,
            "p": scenario.p,
            "alpha": float(scenario.vectorized_problem(mpmath.mpf).alpha),  # resolves "tight"
            "x0": json.dumps(scenario.x0),
            "k": k,
            "lhs": float(lhs),
            "rhs": float(rhs),
            "command": command,
        }
        return row, scenario
    return row, None


def _scenario(violation: Violation) -> Scenario:
    """Rebuild a violation's scenario. JSON has turned its tuples into lists."""
    fields = violation["case"]
    points: dict[str, Any] = {
        name: tuple(value) for name, value in fields.items() if isinstance(value, list)
    }
    return Scenario(**(fields | points))


def _preference(violation: Violation) -> tuple[Any, ...]:
    """A sort key that puts the most convincing counterexample first. False sorts before True."""
    scenario = _scenario(violation)
    return (
        scenario.problem != "paper",  # the paper's own operator,
        scenario.problem not in OPERATORS,  # or else a variant of it
        scenario.beta is not None,  # the paper's β, for which None stands
        scenario.alpha != "tight",  # the paper's α
        violation["k"],  # an early failure
        max(1.0, *map(abs, scenario.x0)),  # a start that is not far away
        -round(violation["margin"], 6),  # a wide violation, rounded to agree on all processors
    )


def _scenario_to_plot(statement: Statement, counterexample: Scenario | None) -> Scenario | None:
    """The run along which the report plots this statement, or None if it gets no plot.

    That is its counterexample, if this is a run on the paper's operator or a variant of it (the
    `OPERATORS`). Otherwise it gets a plot only if it is a floor on the step size, in the form
    `printed`. The run is then a typical one on the paper's operator.
    """
    if statement.form not in PLOTTED_FORMS:
        return None
    if (
        counterexample
        and counterexample.problem in OPERATORS
        and counterexample.batch != SAMPLED_POINTS
    ):
        return counterexample
    if statement.topic == "floor" and statement.form == "printed":
        return Scenario(statement.batches[0], "paper", p=4.0, alpha="tight", x0=(10.0, 10.0))
    return None


def _traces(shown: Statement, scenario: Scenario, iterations: int) -> Iterator[pd.DataFrame]:
    """The rows of traces.csv for one plot: both sides of `shown`, and of its other forms."""
    forms = [s for s in STATEMENTS.values() if s.name == shown.name and s.form in PLOTTED_FORMS]
    for statement, window, outcome in outcomes(scenario, iterations, forms):
        plotted = outcome.counted & np.isin(window.k, iterations_to_record(iterations))
        yield pd.DataFrame(
            {
                "statement": shown.name,
                "shown": shown.form,
                "form": statement.form,
                "problem": scenario.problem,
                "p": scenario.p,
                "x0": json.dumps(scenario.x0),
                "k": window.k[plotted],
                "lhs": outcome.lhs[plotted],
                "rhs": outcome.rhs[plotted],
                "violated": outcome.violated[plotted],
            }
        )


def _print_unproved(unproved: pd.DataFrame) -> None:
    """Print the forms that are not proved, grouped by the reason."""
    for reason, rows in unproved.groupby("reason", sort=False):
        names = list(rows["statement"] + " " + rows["form"])
        listed = ", ".join(names[:MAX_NAMES_IN_MESSAGE])
        if len(names) > MAX_NAMES_IN_MESSAGE:
            listed += f" and {len(names) - MAX_NAMES_IN_MESSAGE} more"
        print(f"Not marked as proved: {listed}. {reason}")
