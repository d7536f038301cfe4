"""Weak Minty, continued: the adaptive policies on nonlinear problems with limit cycles."""

from typing import Any

import pandas as pd

from varineq.present.markup import literal
from varineq.present.studies.wording import budget, table
from varineq.present.sweeps.labels import describe, number
from varineq.present.sweeps.summary_rows import axis_columns, first_cell, groups, labelled, varying


def applies_to(runs: pd.DataFrame) -> bool:
    problems = set(runs["problem"]) if "problem" in runs else {first_cell(runs)["problem"]}
    return problems <= {"forsaken", "polar_game"} and len(runs) <= 200


def answer(runs: pd.DataFrame) -> str:
    runs = labelled(runs)
    if "problem" not in runs:
        runs = runs.assign(problem=first_cell(runs)["problem"])
    keys = [
        "problem",
        *varying(runs, [a for a in (*axis_columns(runs), "start") if a != "problem"]),
    ]
    series = groups(runs, ["label"])
    names = [literal(key["label"]) for key, _ in series]
    rows = []
    for setting, part in groups(runs, keys):
        ended = {literal(run.label): _ending(run) for run in part.itertuples()}
        rows.append(
            {"Problem": literal(describe(setting, runs))} | {n: ended.get(n, "–") for n in names}
        )
    solved = (
        f"{name} {(own['status'] == 'converged').sum()} of {len(own)}"
        for name, (_, own) in zip(names, series, strict=True)
    )
    text = f"**Nonlinear problems**, with limit cycles. Runs that converge: {'; '.join(solved)}."
    return "\n\n".join([text, table(rows), budget(runs)])


def _ending(run: Any) -> str:
    if run.status == "diverged":
        return "diverged"
    away = f"{number(run.distance)} from the solution"
    if run.status != "converged":
        return f"ends {away}"
    return f"{run.evaluations} calls" + (f", but {away}" if run.distance > 1e-3 else "")
