"""An experiment's figure. These are the functions that its notebook calls."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from varineq.present import style, sweeps
from varineq.present.sweeps import best, convergence_curves
from varineq.present.sweeps.convergence_curves import title
from varineq.present.sweeps.labels import describe, popov_note, shared_notes
from varineq.present.sweeps.options import FigureOptions
from varineq.present.sweeps.summary_rows import first_cell, groups, labelled, swept_axes
from varineq.store.experiments import is_method_setting, summary

__all__ = ["convergence", "draw", "endings", "summary", "title"]

MOST_CURVES = 16  # in a panel with a curve for each setting; a longer legend would swamp it


@style.styled()
def draw(runs: pd.DataFrame, **keywords: Any) -> Figure:
    """Draw the picture that suits a `summary`.

    That is the tuned comparison if the config has `best`, the picture of the sweep if there is
    one, and otherwise the `convergence` of each run. The keyword `best`, and any key of a
    config's `figure`, takes the place of the config's value.
    """
    options = FigureOptions.of(runs, **keywords)
    if options.best:
        return best.draw(runs, options)
    if not swept_axes(lines := labelled(runs)):
        return convergence(runs, **keywords)
    # The picture of a sweep shows one final value, and has no axis for the iterations.
    if options.x or len(options.y) > 1 or {"step", "plane"} & set(options.y):
        notes = shared_notes(lines)
        return convergence_curves.draw(
            _line_for_each_setting(lines, notes), options, notes, medians=True
        )
    layout = {key: value for key, value in keywords.items() if key != "y"}
    return sweeps.draw(runs, *options.y, **layout)


@style.styled()
def convergence(
    runs: pd.DataFrame, x: str | None = None, y: str | Sequence[str] | None = None, **keywords: Any
) -> Figure:
    """Draw each run of a `summary` as a curve, with a panel for each p and α.

    x: "iterations" or "evaluations".
    y: "distance", "residual", "step", "plane" or a metric, or a list of them. The default is the
        distance, or the residual where no solution is known.
    keywords: the other keys of a config's `figure`, such as `width` and `title`.
    """
    options = FigureOptions.of(runs, x=x, y=y, **keywords)
    runs = labelled(runs).sort_values(["p", "alpha"], kind="stable")
    is_averaged = "average" not in runs and first_cell(runs).get("average")
    notes = ["The curves are those of the averaged iterates."] if is_averaged else []
    return convergence_curves.draw(runs, options, notes + popov_note(runs), medians=False)


def _line_for_each_setting(runs: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Split each line of a sweep into one for each of its settings."""
    lines = []
    for key, own in groups(runs, ["label"]):
        settings = [axis for axis in swept_axes(own) if is_method_setting(axis)]
        for setting, part in groups(own, settings):
            label = f"{key['label']}, {describe(setting, own)}"
            lines.append(part.assign(label=label, color=None) if settings else part)
    if len(lines) > MOST_CURVES:
        notes.append(
            f"Only the first {MOST_CURVES} of {len(lines)} settings are drawn; with `best`, each "
            "line would be drawn at its best one."
        )
    return pd.concat(lines[:MOST_CURVES])


def endings(runs: pd.DataFrame) -> pd.DataFrame:
    """The summary as a table to read: how each run ended, without paths and empty columns."""
    return runs.drop(columns="trajectory").dropna(axis="columns", how="all")
