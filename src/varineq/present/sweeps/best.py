"""The tuned comparison: each line at its best setting, as a table and as curves."""

import sys
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from varineq.present import tables
from varineq.present.sweeps import courses
from varineq.present.sweeps.options import FigureOptions
from varineq.present.sweeps.runs import (
    LINE,
    Measure,
    axes,
    case_columns,
    describe,
    failures,
    groups,
    labelled,
    measure_of,
    number,
    outcomes,
    repeats,
    shared,
)
from varineq.store.experiments import is_setting

UNEQUAL = 1.1  # lines whose calls of F differ by more than this factor had unequal budgets


def choose(runs: pd.DataFrame, by: str | None = None) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Choose each line's setting with the least median of `by`, in each case.

    `by` is evaluations, distance, residual or a metric; by default, the config's `best`. A failed
    run ranks last. Of equal medians, the one with fewer failures wins, and then the one with the
    smaller final residual.

    Returns the table of best.csv, and the chosen runs.
    """
    measure = _measure(runs, by)
    runs = labelled(runs)
    settings = _settings(runs)
    cases = ["p", "alpha", *(a for a in axes(runs) if a != "seed" and a not in settings)]
    keys = LINE + cases + settings
    points = outcomes(runs, keys, measure)
    points["tie"] = outcomes(runs, keys, measure_of(runs, "residual"))["value"]
    point_of_run = runs.groupby(keys, dropna=False, sort=False).ngroup()
    values = runs[measure.column].astype(float).mask(failures(runs, measure) != "", np.inf)
    rows, winners = [], []
    for _, case in groups(points, cases):
        for _, tried in groups(case, LINE):
            winners.append(tried.sort_values(["value", "failed", "tie"], kind="stable").index[0])
            winner, own = tried.loc[winners[-1]], values[point_of_run == winners[-1]].to_numpy()
            with np.errstate(all="ignore"):
                mean, std = own.mean(), own.std(ddof=1) if len(own) > 1 else np.nan
            edges = _edges(winner, tried, settings)
            rows.append(
                {"median": winner["value"], "mean": mean, "std": std, "at_edge": bool(edges)}
                | {"edges": " ".join(edges), "settings": len(tried), "runs": len(own)}
                | {"failed": int(np.isinf(own).sum())}
            )
    chosen = points.loc[winners, keys].reset_index(drop=True)
    return chosen.join(pd.DataFrame(rows)), runs[point_of_run.isin(winners)]


def _measure(runs: pd.DataFrame, by: str | None) -> Measure:
    if (name := FigureOptions.of(runs, best=by).best) is None:
        raise ValueError("name what to rank by: evaluations, distance, residual or a metric")
    return measure_of(runs, name)


def _settings(runs: pd.DataFrame) -> list[str]:
    return [axis for axis in axes(runs) if is_setting(axis)]


def _edges(winner: pd.Series, tried: pd.DataFrame, settings: list[str]) -> list[str]:
    """The numeric axes on which the winner has the least or the greatest value that was tried."""
    numbers = {axis: pd.to_numeric(tried[axis], errors="coerce") for axis in settings}
    return [
        axis
        for axis, values in numbers.items()
        if values.nunique() > 1 and values[winner.name] in (values.min(), values.max())
    ]


def caveats(table: pd.DataFrame, chosen: pd.DataFrame, brief: bool = False) -> list[str]:
    """Sentences on whatever makes the comparison unfair or unfinished.

    `brief` names the lines whose best setting is at an edge, but not their cases and values.
    """
    found, cases = [], case_columns(table)
    at_edge = []
    for row in table.to_dict("records"):
        place = f" at {describe({key: row[key] for key in cases}, table)}" if cases else ""
        if row["median"] == np.inf:
            found.append(f"{row['label']}{place} fails in most runs at every setting.")
        elif row["at_edge"]:
            values = describe({axis: row[axis] for axis in row["edges"].split()}, table)
            at_edge.append(row["label"] + ("" if brief else f"{place} ({values})"))
    if lines := "; ".join(dict.fromkeys(at_edge)):
        found.append(f"Best at the edge of its grid, so a wider one may do better: {lines}.")
    tuned = table["settings"][table["settings"] > 1]
    if tuned.nunique() > 1:
        found.append(f"The tuned lines tried from {tuned.min()} to {tuned.max()} settings.")
    calls = chosen["evaluations"][chosen["status"] == "max_iterations"]
    if calls.max() > UNEQUAL * calls.min():
        found.append(
            f"The budget is in iterations, for which the runs took from {number(calls.min())} to "
            f"{number(calls.max())} calls of F."
        )
    return found


def draw(runs: pd.DataFrame, options: FigureOptions) -> Figure:
    """Draw the course of the runs that `choose` picks by `options.best`."""
    table, chosen = choose(runs, options.best)
    measure = _measure(runs, options.best)
    if measure.column == "evaluations":
        options = replace(options, x=options.x or "evaluations", y=options.y or ["residual"])
    options = replace(options, y=options.y or [measure.column])
    notes = shared(labelled(runs))
    notes += [f"Each line is at its setting with the least {measure.label}."]
    return courses.draw(chosen, options, notes + caveats(table, chosen, brief=True), medians=True)


def write(runs: pd.DataFrame, stem: str, by: str | None = None) -> str:
    """Write the table of `choose` to `stem`.csv, .md and .tex, and print its caveats.

    Returns the Markdown.
    """
    table, chosen = choose(runs, by)
    warnings = caveats(table, chosen)
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    caption = [f"The {_measure(runs, by).label} of each line at its best setting."]
    if over := repeats(chosen):
        caption.append(f"The setting was chosen, and is reported, on the same {over}.")
    return tables.write(stem, table, (_readable(table), tables.Text(" ".join(caption + warnings))))


def _readable(table: pd.DataFrame) -> pd.DataFrame:
    """The table for a reader, with the settings in one column and without constant ones."""
    cases, rows = case_columns(table), []
    for row in table.to_dict("records"):
        shown: dict[str, Any] = {}
        if cases:
            shown["Case"] = tables.Text(describe({key: row[key] for key in cases}, table))
        setting = describe({axis: row[axis] for axis in _settings(table)}, table)
        shown |= {"Method": tables.Text(row["label"]), "Setting": tables.Text(setting or "–")}
        shown["Median"] = "failed" if row["median"] == np.inf else tables.number(row["median"])
        if table["runs"].max() > 1:
            spread = rf" $\pm$ {tables.number(row['std'], 2)}" if row["std"] >= 0 else ""
            mean = tables.number(row["mean"]) + spread
            failed = f"{row['failed']} of {row['runs']} failed"
            shown[r"Mean $\pm$ std"] = failed if row["failed"] else mean
        rows.append(shown)
    return pd.DataFrame(rows, dtype=object)
