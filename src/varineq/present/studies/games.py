"""Tabulate which adaptive policies solve two nonlinear two-player games.

The table is a part of the study in `minty.py`, which asks which methods converge if F pushes away
from the solution. That study's own problem is linear. The games `forsaken` and `polar_game` are a
harder test: they have limit cycles, which are closed orbits on which a method can circle for ever.
The argument `runs` is the summary of the experiment `study_games`.
"""

from typing import Any

import pandas as pd

from varineq.present.markup import literal, paragraphs
from varineq.present.studies.phrases import convergence_sentence, table
from varineq.present.sweeps.labels import describe, number
from varineq.present.sweeps.summary_rows import (
    axis_columns,
    first_cell_settings,
    groups,
    labelled,
    varying,
)

GAMES = {"forsaken", "polar_game"}
MAX_RUNS = 200  # The table has an entry for each run, and more would be unreadable.
# A run can converge to another zero of F than the known solution. The table points that out if the
# run ends further than this from the solution.
NEAR_SOLUTION = 1e-3


def applies_to(runs: pd.DataFrame) -> bool:
    """Tell whether the runs suit the table, since a user may have changed the experiment."""
    problems = set(runs["problem"]) if "problem" in runs else {first_cell_settings(runs)["problem"]}
    return problems <= GAMES and len(runs) <= MAX_RUNS


def _ending(run: Any) -> str:
    """Say how a run ended, such as "314 calls" or "ends 1.3 from the solution"."""
    if run.status == "diverged":
        return "diverged"
    distance = f"{number(run.distance)} from the solution"
    if run.status != "converged":
        return f"ends {distance}"
    calls = f"{run.evaluations} calls"
    return f"{calls}, but {distance}" if run.distance > NEAR_SOLUTION else calls


def answer(runs: pd.DataFrame) -> str:
    """Count each contender's converged runs, and tabulate how every run ended."""
    runs = labelled(runs)
    if "problem" not in runs:  # The summary has that column only if there are several problems.
        runs = runs.assign(problem=first_cell_settings(runs)["problem"])
    labels = list(runs["label"].unique())

    # The table has a column for each contender, and a row for each problem and other setting.
    other_axes = [axis for axis in (*axis_columns(runs), "start") if axis != "problem"]
    table_rows = []
    for combination, rows in groups(runs, ["problem", *varying(runs, other_axes)]):
        endings = {run.label: _ending(run) for run in rows.itertuples()}
        entries = {literal(label): endings.get(label, "–") for label in labels}
        table_rows.append({"Problem": literal(describe(combination, runs))} | entries)

    counts = "; ".join(
        f"{literal(contender['label'])} {(rows['status'] == 'converged').sum()} of {len(rows)}"
        for contender, rows in groups(runs, ["label"])
    )
    return paragraphs(
        f"**Nonlinear problems**, with limit cycles. Runs that converge: {counts}.",
        table(table_rows),
        convergence_sentence(runs),
    )
