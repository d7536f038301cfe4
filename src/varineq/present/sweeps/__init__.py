"""The pictures of an experiment's summary. docs/sweeps.md says which runs get which picture.

`draw` chooses among `progress` (against the iterations), `one_axis`, `heat_maps` (over two axes)
and `profiles` (over several problems). `best` is the tuned comparison.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from varineq.present import style
from varineq.present.sweeps import convergence_curves, profiles, sweep_panels
from varineq.present.sweeps.figure_builder import MOST_PANELS
from varineq.present.sweeps.labels import describe_repeats, number, shared_notes
from varineq.present.sweeps.measures import (
    cost_measure,
    error_measure,
    measure_of,
    outcomes,
    winner_of,
)
from varineq.present.sweeps.options import FigureOptions
from varineq.present.sweeps.summary_rows import (
    CONTENDER,
    axis_columns,
    first_cell,
    groups,
    labelled,
    looks_of,
    swept_axes,
    varying,
)
from varineq.store.experiments import is_method_setting

__all__ = ["draw"]


@style.styled()
def draw(runs: pd.DataFrame, y: str | None = None, **keywords: Any) -> Figure:
    """Draw the whole sweep of a summary, or any selection of its rows.

    y: what to measure of each run: evaluations, distance, residual or a metric. The default is
        the config's `best`, or else the calls of F to reach the tolerance.
    keywords: `width`, `title` and `note`, as in a config's `figure`.
    """
    options = FigureOptions.of(runs, **keywords)
    runs = labelled(runs)
    notes, wanted = shared_notes(runs), y or options.best
    runs = _without_fixed_settings(runs)
    tolerance, looks = first_cell(runs).get("tolerance"), looks_of(runs)
    grid = [axis for axis in swept_axes(runs) if axis not in ("seed", "problem")]
    problems = varying(runs, ["problem"])
    exponents = ["p", "alpha"] if varying(runs, ["p", "alpha"]) else []
    cases = problems + exponents

    # With a tolerance of 0, a run converges only by the luck of rounding.
    any_converged = (runs["status"] == "converged").any() and tolerance != 0
    if problems and not wanted:
        tuned = profiles.settings(runs)
        if not any_converged:
            notes.append(f"{_why_no_cost(tolerance, 'No run')}, so there is no profile.")
        elif len(looks) == 1 and not tuned:
            notes.append("A performance profile needs a second method.")
            if not grid:
                grid, cases = problems, exponents
        elif tuned and len(runs[tuned].drop_duplicates()) > MOST_PANELS:
            notes.append("There are too many settings for a performance profile of each.")
        else:
            return profiles.draw(runs, looks, cost_measure(tolerance), notes, options)
    if not grid:
        if wanted and wanted != "evaluations":
            labels = options.ylabel if list(options.y) == [wanted] else ()
            options = replace(options, y=[wanted], ylabel=labels)
        return convergence_curves.draw(runs, options, notes, medians=True)

    keys = CONTENDER + cases + grid
    measure = measure_of(runs, wanted) if wanted else cost_measure(tolerance)
    points = outcomes(runs, keys, measure)
    on_grid = points[points[grid].notna().any(axis="columns")]
    if measure.column == "evaluations" and (tolerance == 0 or np.isinf(on_grid["value"]).all()):
        subject = "No swept median" if points["repeats"].max() > 1 else "No swept run"
        notes.append(f"{_why_no_cost(tolerance, subject)}, so the final error is shown.")
        points = outcomes(runs, keys, measure := error_measure(runs))
    # The tolerance is on the residual, so that tells a near miss from a hopeless run.
    miss = measure_of(runs, "residual")
    points["final_error"] = outcomes(runs, keys, miss)["value"]
    if options.best == measure.column:
        # A line that has only one setting had no choice.
        choices = groups(
            points, ["label", *(key for key in cases + grid if not is_method_setting(key))]
        )
        winners = [winner_of(tried) for _, tried in choices if len(tried) > 1]
        points["is_best"] = points.index.isin(winners) & np.isfinite(points["value"])
    elif options.ylabel and len(options.y) == 1 and options.y[0] == measure.column:
        measure = measure._replace(label=f"final {options.ylabel[0]}")
    if over := describe_repeats(runs):
        notes.append(f"Medians over {over}, where a failure counts as the worst.")
    return sweep_panels.draw(points, grid, cases, looks, (measure, miss), notes, options)


def _without_fixed_settings(runs: pd.DataFrame) -> pd.DataFrame:
    """Blank each setting for the lines that have one value of it, which are not swept over it."""
    by_line = runs.groupby("label")
    settings = [axis for axis in axis_columns(runs) if is_method_setting(axis)]
    return runs.assign(**{a: runs[a].where(by_line[a].transform("nunique") > 1) for a in settings})


def _why_no_cost(tolerance: float | None, subject: str) -> str:
    if tolerance == 0:
        return "The tolerance is 0"
    return f"{subject} reached the tolerance {number(tolerance) if tolerance else ''}".strip()
