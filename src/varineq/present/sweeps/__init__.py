"""Draw the results of a sweep: an experiment in which some settings have several values.

`draw` takes the experiment's summary, which has a row for each run, and chooses the kind of figure:

- `one_axis`: curves of a final value against one swept setting;
- `heat_maps`: that value over two swept settings;
- `profiles`: a performance profile, which shows what fraction of several problems each contender
  solves within a given factor of the fastest one's cost;
- `convergence_curves`: the error against the iterations, if only the seed is swept.

docs/sweeps.md explains that choice to users. `sweep_panels` arranges the first two kinds in one
figure. The module `best` compares the contenders, each at its best combination of settings.

In this folder an *axis* is a column of the summary that holds a setting, such as `beta.a`, unless
it is called the x or y axis. A *case* is one problem with its parameters, p and α. Each case gets
its own panels. A *point* is the median result of the runs that differ only in their seed or start
(see `measures.outcomes`). The *notes* are the sentences that are printed below a figure.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from varineq.present import style
from varineq.present.sweeps import convergence_curves, profiles, sweep_panels
from varineq.present.sweeps.figure_builder import MAX_PANELS
from varineq.present.sweeps.labels import describe_repeats, number, shared_notes
from varineq.present.sweeps.measures import (
    cost_measure,
    error_measure,
    index_of_best,
    measure_of,
    outcomes_with_residual,
)
from varineq.present.sweeps.options import FigureOptions
from varineq.present.sweeps.summary_rows import (
    CONTENDER,
    exponent_columns,
    first_cell_settings,
    groups,
    labelled,
    looks_of,
    method_setting_columns,
    swept_axes,
    varying,
)
from varineq.store.experiments import is_method_setting

__all__ = ["draw"]


@style.styled()
def draw(runs: pd.DataFrame, y: str | None = None, **keywords: Any) -> Figure:
    """Draw the whole sweep of a summary, or any selection of its rows.

    y: the final value to show of each run: evaluations, distance, residual or a metric. The default
        is the config's `best`, or else the calls of F to reach the tolerance.
    keywords: `width`, `title` and `note`, as in a config's `figure`.
    """
    options = FigureOptions.of(runs, **keywords)
    quantity = y or options.best
    runs = labelled(runs)
    notes = shared_notes(runs)
    runs = _blank_unswept_settings(runs)
    tolerance = first_cell_settings(runs).get("tolerance")
    axes = [axis for axis in swept_axes(runs) if axis not in ("seed", "problem")]
    problem_column = varying(runs, ["problem"])  # empty if there is only one problem
    case_columns = problem_column + exponent_columns(runs)

    # Several problems get a performance profile if that is possible, and else a note says why not.
    if problem_column and not quantity:
        # With a tolerance of 0, a run converges only by the luck of rounding.
        any_converged = (runs["status"] == "converged").any() and tolerance != 0
        tuned = profiles.tuned_axes(runs)  # the methods' settings that have several values
        if not any_converged:
            notes.append(f"{_why_no_cost(tolerance, 'No run')}, so there is no profile.")
        elif runs["label"].nunique() == 1 and not tuned:
            notes.append("A performance profile needs a second method.")
            if not axes:  # put the problems side by side on the x axis
                axes, case_columns = problem_column, exponent_columns(runs)
        elif tuned and len(runs[tuned].drop_duplicates()) > MAX_PANELS:
            notes.append("There are too many settings for a performance profile of each.")
        else:
            return profiles.draw(runs, looks_of(runs), cost_measure(tolerance), notes, options)
    if axes:
        return _draw_final_values(runs, quantity, axes, case_columns, notes, options)
    # No axis is left to draw over, so draw the quantity against the iterations.
    if quantity and quantity != "evaluations":
        # The config's `ylabel` labels the quantities in its `y`, so it does not suit any other.
        ylabel = options.ylabel if list(options.y) == [quantity] else ()
        options = replace(options, y=[quantity], ylabel=ylabel)
    return convergence_curves.draw(runs, options, notes, medians=True)


def _draw_final_values(
    runs: pd.DataFrame,
    quantity: str | None,
    axes: list[str],
    case_columns: list[str],
    notes: list[str],
    options: FigureOptions,
) -> Figure:
    """Draw one final value of the runs over the swept `axes`, as curves or heat maps.

    `quantity` names that value, and None means the calls of F to reach the tolerance.
    """
    tolerance = first_cell_settings(runs).get("tolerance")
    keys = CONTENDER + case_columns + axes
    measure = measure_of(runs, quantity) if quantity else cost_measure(tolerance)
    points = outcomes_with_residual(runs, keys, measure)

    # If nothing converged, the calls of F would show only failures, so show the error instead.
    # A contender that varies none of the axes has NaN in all of them, and does not count here.
    is_swept = points[axes].notna().any(axis="columns")
    all_failed = np.isinf(points["value"][is_swept]).all()
    if measure.column == "evaluations" and (tolerance == 0 or all_failed):
        subject = "No swept median" if points["repeats"].max() > 1 else "No swept run"
        notes.append(f"{_why_no_cost(tolerance, subject)}, so the final error is shown.")
        measure = error_measure(runs)
        points = outcomes_with_residual(runs, keys, measure)

    # `options.best` is the config's key `best`: the quantity by which the best settings are chosen.
    if options.best == measure.column:
        points["is_best"] = _is_best(points, case_columns + axes)
    elif options.ylabel and list(options.y) == [measure.column]:
        measure = measure._replace(label=f"final {options.ylabel[0]}")
    if repeats := describe_repeats(runs):
        notes.append(f"Medians over {repeats}, where a failure counts as the worst.")
    residual = measure_of(runs, "residual")  # shows how close a failed point came
    looks = looks_of(runs)
    return sweep_panels.draw(points, axes, case_columns, looks, measure, residual, notes, options)


def _is_best(points: pd.DataFrame, columns: list[str]) -> pd.Series:
    """Flag each contender's best point in each case, unless it has only one or all have failed."""
    problem_columns = [column for column in columns if not is_method_setting(column)]
    best = [
        index_of_best(candidates)
        for _, candidates in groups(points, ["label", *problem_columns])
        if len(candidates) > 1
    ]
    return points.index.isin(best) & np.isfinite(points["value"])


def _blank_unswept_settings(runs: pd.DataFrame) -> pd.DataFrame:
    """Where a contender has only one value of a setting, replace that value by NaN.

    It is then drawn like a contender that does not take the setting: as a horizontal line, say.
    """
    by_contender = runs.groupby("label")
    blanked = {
        axis: runs[axis].where(by_contender[axis].transform("nunique") > 1)
        for axis in method_setting_columns(runs)
    }
    return runs.assign(**blanked)


def _why_no_cost(tolerance: float | None, subject: str) -> str:
    """Begin the sentence that says why the calls of F to reach the tolerance are not shown."""
    if tolerance == 0:
        return "The tolerance is 0"
    return f"{subject} reached the tolerance {number(tolerance) if tolerance else ''}".strip()
