"""Gather the batches into results/theorems.csv, and trace the runs that the report draws."""

import json
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from varineq.solver.engine.driver import thinned
from varineq.store.files import write_csv
from varineq.theorems.cases import OPERATORS, SAMPLED, Case
from varineq.theorems.checking import Tally, outcomes
from varineq.theorems.inequality import Statement
from varineq.theorems.replay import command, replay
from varineq.theorems.statements import STATEMENTS

TRIED = 5  # counterexamples that are replayed before a violation is given up as rounding
TRACED = 10_000  # iterations
EXAMPLE = ["problem", "p", "alpha", "x0", "k", "lhs", "rhs", "command"]


def _case(example: dict[str, Any]) -> Case:
    return Case(**example["case"] | {"x0": tuple(example["case"]["x0"])})


def _preference(example: dict[str, Any]) -> tuple[Any, ...]:
    """The paper's own operator, β and α first, then the earliest, nearest and clearest."""
    case = _case(example)
    own = case.problem != OPERATORS[0], case.beta is not None, case.alpha != "tight"
    return *own, example["k"], max(1.0, *map(abs, case.x0)), -round(example["margin"], 6)


def verdict(statement: Statement, tally: Tally) -> tuple[dict[str, Any], Case | None]:
    """A row of the table. A violation that high precision does not confirm decides nothing."""
    row: dict[str, Any] = {"statement": statement.name, "form": statement.form}
    row["verdict"] = "holds" if tally.checks and not tally.violations else "untested"
    row |= {"checks": tally.checks, "violations": tally.violations}
    for example in sorted(tally.examples, key=_preference)[:TRIED]:
        case, k = _case(example), example["k"]
        lhs, rhs, violated = replay(statement, case, k)
        if violated:
            constants: Any = case.build().constants
            found = case.problem, case.p, constants.alpha, json.dumps(case.x0), k
            values = *found, float(lhs), float(rhs), command(statement, case, k)
            return row | dict(zip(EXAMPLE, values, strict=True)) | {"verdict": "violated"}, case
    return row | dict.fromkeys(EXAMPLE), None


def trace(name: str, case: Case, shown: str) -> Iterator[pd.DataFrame]:
    """Both sides of every form of a statement along a run. `shown` is the form that it is for."""
    forms = [statement for statement in STATEMENTS.values() if statement.name == name]
    for statement, w, outcome in outcomes(case, TRACED, forms):
        kept = outcome.counted & np.isin(w.k, thinned(TRACED))
        run = {"problem": case.problem, "p": case.p, "x0": json.dumps(case.x0)}
        sides = {"k": w.k[kept], "lhs": outcome.lhs[kept], "rhs": outcome.rhs[kept]}
        sides["violated"] = outcome.violated[kept]
        yield pd.DataFrame(
            {"statement": name, "shown": shown, "form": statement.form} | run | sides
        )


def main(spec: dict[str, Any], output: str, traces_output: str) -> None:
    tallies: dict[tuple[str, str], Tally] = defaultdict(Tally)
    for path in spec["batches"]:
        for found in json.loads(Path(path).read_bytes()):
            tally = tallies[found["statement"], found["form"]]
            tally.checks += found["checks"]
            tally.violations += found["violations"]
            tally.examples += found["examples"]
    names = list(dict.fromkeys(name for name, _ in STATEMENTS))
    rows = []
    traces: list[pd.DataFrame] = []
    for key in sorted(STATEMENTS, key=lambda key: names.index(key[0])):
        statement = STATEMENTS[key]
        row, case = verdict(statement, tallies[key])
        rows.append(row)
        if case is None and statement.about == "steps" and statement.form == "printed":
            case = Case(statement.on[0], "paper", 4.0, "tight", (10.0, 10.0))
        if case is not None and case.batch != SAMPLED:
            traces += trace(statement.name, case, statement.form)
    write_csv(output, pd.DataFrame(rows).astype({"k": "Int64"}))
    write_csv(traces_output, pd.concat(traces))
