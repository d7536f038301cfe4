"""The tuned comparison: each line at its best setting, as a table and as curves."""

import sys
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from varineq.present import tables
from varineq.present.sweeps import best_table, convergence_curves
from varineq.present.sweeps.labels import describe, describe_repeats, number, shared_notes
from varineq.present.sweeps.measures import (
    Measure,
    cost_measure,
    failures,
    measure_of,
    outcomes,
    rankable,
    winner_of,
    with_failures,
)
from varineq.present.sweeps.options import FigureOptions
from varineq.present.sweeps.summary_rows import (
    CONTENDER,
    axis_columns,
    case_columns,
    groups,
    labelled,
    varying,
)
from varineq.store.experiments import is_method_setting
from varineq.store.files import write_text

UNEQUAL = 1.1  # lines whose calls of F differ by more than this factor had unequal budgets


def choose(runs: pd.DataFrame, by: str | None = None) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Choose each line's setting with the least median of `by`, in each case.

    `by` is evaluations, distance, residual or a metric; by default, the config's `best`. A failed
    run ranks last. Of equal medians, the one with fewer failures wins, and then the one with the
    smaller final residual.

    Returns the table of best.csv, and the chosen runs. The table also reports each other final
    value that the config's figure shows.
    """
    measure, reported = _measure(runs, by), _reported(runs, by)
    runs = labelled(runs)
    settings = _settings(runs)
    cases = ["p", "alpha", *(a for a in axis_columns(runs) if a != "seed" and a not in settings)]
    keys = CONTENDER + cases + settings
    points = outcomes(runs, keys, measure)
    points["final_error"] = outcomes(runs, keys, measure_of(runs, "residual"))["value"]
    points["converged"] = np.isfinite(outcomes(runs, keys, cost_measure(None))["value"])
    point_of_run = runs.groupby(keys, dropna=False, sort=False).ngroup()
    rows, winners = [], []
    for _, case in groups(points, cases):
        for _, tried in groups(case, CONTENDER):
            winners.append(winner_of(tried))
            own = runs[point_of_run == winners[-1]]
            edges = _edges(tried.loc[winners[-1]], tried, settings)
            row = _statistics(own, measure) | {"at_edge": bool(edges), "edges": " ".join(edges)}
            row |= {"tuned": " ".join(varying(tried, settings)), "settings": len(tried)}
            row |= {"runs": len(own), "failed": int((failures(own, measure) != "").sum())}
            row["converged"] = int(tried["converged"].sum())
            for name in reported:
                found = _statistics(own, measure_of(runs, name))
                row |= {f"{name}.{statistic}": value for statistic, value in found.items()}
            rows.append(row)
    chosen = points.loc[winners, keys].reset_index(drop=True)
    return chosen.join(pd.DataFrame(rows)), runs[point_of_run.isin(winners)]


def _measure(runs: pd.DataFrame, by: str | None) -> Measure:
    if (name := FigureOptions.of(runs, best=by).best) is None:
        raise ValueError("name what to rank by: evaluations, distance, residual or a metric")
    return measure_of(runs, name)


def _reported(runs: pd.DataFrame, by: str | None) -> list[str]:
    options = FigureOptions.of(runs, best=by)
    return [y for y in options.y if y not in (options.best, "step", "plane")]


def _statistics(runs: pd.DataFrame, measure: Measure) -> dict[str, Any]:
    """The median, mean and standard deviation of the runs, where a failed one is infinite."""
    values = np.where(failures(runs, measure) == "", runs[measure.column].astype(float), np.inf)
    with np.errstate(all="ignore"):
        mean, std = values.mean(), values.std(ddof=1) if len(values) > 1 else np.nan
    return {"median": float(with_failures(np.median(rankable(values)))), "mean": mean, "std": std}


def _settings(runs: pd.DataFrame) -> list[str]:
    return [axis for axis in axis_columns(runs) if is_method_setting(axis)]


def _edges(winner: pd.Series, tried: pd.DataFrame, settings: list[str]) -> list[str]:
    """The numeric axes on which the winner has the least or the greatest value that was tried."""
    numbers = {axis: pd.to_numeric(tried[axis], errors="coerce") for axis in settings}
    return [
        axis
        for axis, values in numbers.items()
        if values.nunique() > 1 and values[winner.name] in (values.min(), values.max())
    ]


def caveats(table: pd.DataFrame, chosen: pd.DataFrame, by: str, brief: bool = False) -> list[str]:
    """Sentences on whatever makes the comparison unfair or unfinished.

    `by` is what was ranked. `brief` names the lines whose best setting is at an edge, but not
    their cases and values.
    """
    found, cases = [], case_columns(table)
    at_edge = []
    for row in table.to_dict("records"):
        place = f" at {describe({key: row[key] for key in cases}, table)}" if cases else ""
        if row["median"] == np.inf:
            found.append(
                f"{row['label']}{place} fails in half or more of its runs at every setting."
            )
        elif row["at_edge"]:
            values = describe({axis: row[axis] for axis in row["edges"].split()}, table)
            at_edge.append(row["label"] + ("" if brief else f"{place} ({values})"))
    if lines := "; ".join(dict.fromkeys(at_edge)):
        found.append(f"Best at the edge of its grid, so a wider one may do better: {lines}.")
    stopped = "; ".join(dict.fromkeys(table["label"][table["converged"] > 1]))
    if stopped and by != "evaluations":
        found.append(
            f"Several settings stopped at the tolerance, so their final {by} does not show which "
            f"is faster: {stopped}. Use best: evaluations, or tolerance: 0."
        )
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
    notes = shared_notes(labelled(runs))
    notes += [f"Each line is at its setting with the least {measure.label}."]
    return convergence_curves.draw(
        chosen, options, notes + caveats(table, chosen, measure.column, brief=True), medians=True
    )


def write(runs: pd.DataFrame, stem: str, by: str | None = None) -> str:
    """Write the table of `choose` to `stem`.csv, .md and .tex, and print its caveats.

    `stem`_tabular.tex gets the bare table, for a paper to input. Returns the Markdown.
    """
    table, chosen = choose(runs, by)
    measure = _measure(runs, by)
    warnings = caveats(table, chosen, measure.column)
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    caption = [f"Each line at its setting with the least {measure.label}."]
    if over := describe_repeats(chosen):
        caption.append(f"The setting was chosen, and is reported, on the same {over}.")
        caption.append("A mean has its standard deviation, and fails if one run does.")
    shown = best_table.readable(table, measure.column, _reported(runs, by))
    write_text(f"{stem}_tabular.tex", (tabular := tables.tabular(shown)) + "\n")
    if foreign := tables.unknown_to_pdflatex(tabular):
        print(f"Warning: pdflatex may need a package for {foreign} in {stem}.tex.", file=sys.stderr)
    return tables.write(stem, table, (shown, tables.Text(" ".join(caption + warnings))))
