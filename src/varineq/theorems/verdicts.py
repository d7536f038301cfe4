"""Gather the batches into results/theorems.csv, and trace the runs that the report draws."""

import json
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mpmath
import numpy as np
import pandas as pd

from varineq.solver.engine.driver import thinned
from varineq.store.files import write_csv
from varineq.theorems.cases import OPERATORS, SAMPLED, Case
from varineq.theorems.certificates import CERTIFICATES, given
from varineq.theorems.checking import SHORT, Tally, outcomes
from varineq.theorems.inequality import Key, Statement
from varineq.theorems.replay import command, replay
from varineq.theorems.statements import STATEMENTS
from varineq.theorems.table import COLUMNS, EXAMPLE, table, three_digits

TRIED = 5  # counterexamples that are replayed before a violation is given up as rounding
DRAWN = ("printed", "table", "corrected")


def _case(example: dict[str, Any]) -> Case:
    points = {name: tuple(x) for name, x in example["case"].items() if isinstance(x, list)}
    return Case(**example["case"] | points)


def _preference(example: dict[str, Any]) -> tuple[Any, ...]:
    """The paper's own operator, β and α first, then the earliest, nearest and clearest."""
    case = _case(example)
    own = case.problem != OPERATORS[0], case.problem not in OPERATORS, case.beta is not None
    nearest = max(1.0, *map(abs, case.x0))
    return *own, case.alpha != "tight", example["k"], nearest, -round(example["margin"], 6)


def verdict(statement: Statement, tally: Tally) -> tuple[dict[str, Any], Case | None]:
    """A row of the table. A violation that high precision does not confirm decides nothing."""
    row: dict[str, Any] = dict.fromkeys(COLUMNS)
    row |= {"statement": statement.name, "form": statement.form, "verdict": "untested"}
    row |= {"checks": tally.checks, "violations": tally.violations}
    if tally.checks and not tally.violations:
        row |= {"verdict": "holds", "basis": "search", "slack": three_digits(tally.slack)}
    for example in sorted(tally.examples, key=_preference)[:TRIED]:
        case, k = _case(example), example["k"]
        lhs, rhs, violated = replay(statement, case, k)
        if violated:
            alpha = float(case.setting(mpmath.mpf).alpha)
            found = case.problem, case.p, alpha, json.dumps(case.x0), k
            values = *found, float(lhs), float(rhs), command(statement, case, k)
            row |= {"verdict": "violated", "basis": "counterexample"}
            return row | dict(zip(EXAMPLE, values, strict=True)), case
    return row, None


def credit(rows: dict[Key, dict[str, Any]], tallies: dict[Key, Tally]) -> None:
    """A certificate counts if it checked, and if its statement and all that it rests on hold."""
    for key in CERTIFICATES:
        if tallies[key].certified and all(
            rows[k]["verdict"] == "holds" for k in [key, *given(key)]
        ):
            rows[key]["basis"] = "certificate"


def trace(name: str, case: Case, shown: str, iterations: int) -> Iterator[pd.DataFrame]:
    """Both sides of a statement's forms along a run. `shown` is the form that it is for."""
    forms = [s for s in STATEMENTS.values() if s.name == name and s.form in DRAWN]
    for statement, w, outcome in outcomes(case, iterations, forms):
        kept = outcome.counted & np.isin(w.k, thinned(iterations))
        run = {"problem": case.problem, "p": case.p, "x0": json.dumps(case.x0)}
        sides = {"k": w.k[kept], "lhs": outcome.lhs[kept], "rhs": outcome.rhs[kept]}
        sides["violated"] = outcome.violated[kept]
        yield pd.DataFrame(
            {"statement": name, "shown": shown, "form": statement.form} | run | sides
        )


def main(spec: dict[str, Any], output: str, traces_output: str) -> None:
    tallies: dict[Key, Tally] = defaultdict(Tally)
    for path in spec["batches"]:
        for found in json.loads(Path(path).read_bytes()):
            tally = tallies[found["statement"], found["form"]]
            tally.checks += found["checks"]
            tally.violations += found["violations"]
            tally.examples += found["examples"]
            tally.slack = min(tally.slack, found["slack"])
            tally.certified |= found["certified"]
            traced = min(SHORT, 20 * found["iterations"])
    rows = {}
    traces: list[pd.DataFrame] = []
    for key, statement in STATEMENTS.items():
        rows[key], case = verdict(statement, tallies[key])
        if case is not None and (case.problem not in OPERATORS or case.batch == SAMPLED):
            case = None
        if case is None and statement.about == "steps" and statement.form == "printed":
            case = Case(statement.on[0], "paper", 4.0, "tight", (10.0, 10.0))
        if case is not None and statement.form in DRAWN:
            traces += trace(statement.name, case, statement.form, traced)
    credit(rows, tallies)
    write_csv(output, table(list(rows.values())))
    write_csv(traces_output, pd.concat(traces))
