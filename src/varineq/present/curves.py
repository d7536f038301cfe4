"""The functions that an experiment's notebook calls to read its results and draw its figure.

    runs = curves.summary("figure1")
    style.save(curves.draw(runs), "figures/figure1")

`runs` is the experiment's summary, with a row for each run, or any selection of those rows. This
module only chooses the kind of figure, and the modules in `sweeps/` draw it.
"""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from varineq.present import style, sweeps
from varineq.present.sweeps import best, convergence_curves
from varineq.present.sweeps.convergence_curves import title
from varineq.present.sweeps.labels import describe, popov_note, shared_notes
from varineq.present.sweeps.options import FigureOptions
from varineq.present.sweeps.summary_rows import first_cell_settings, groups, labelled, swept_axes
from varineq.store.experiments import is_method_setting, summary

__all__ = ["convergence", "draw", "endings", "summary", "title"]

# A sweep that is drawn as curves, one for each combination of a contender's settings, shows at most
# this many. More would need too long a legend.
MAX_CURVES = 16


@style.styled()
def draw(runs: pd.DataFrame, **keywords: Any) -> Figure:
    """Draw the figure that suits a summary.

    If the config has the key `best`, the figure shows each contender at its best settings.
    Otherwise it is the figure of the sweep, if there is one, or else the `convergence` of each run.

    The keywords are `best` and the keys of a config's `figure`. Each overrides the config's value.
    """
    options = FigureOptions.of(runs, **keywords)
    if options.best:
        return best.draw(runs, options)
    labelled_runs = labelled(runs)
    if not swept_axes(labelled_runs):
        return convergence(runs, **keywords)
    # The figure of a sweep shows one final value of each run. It has no place for an x axis of
    # iterations or calls, a second quantity, the step sizes or the path of x. Those need curves.
    needs_curves = options.x or len(options.y) > 1 or {"step", "plane"} & set(options.y)
    if needs_curves:
        notes = shared_notes(labelled_runs)
        relabelled = _label_each_combination(labelled_runs, notes)
        return convergence_curves.draw(relabelled, options, notes, medians=True)
    quantity = options.y[0] if options.y else None
    return sweeps.draw(runs, **(keywords | {"y": quantity}))


@style.styled()
def convergence(
    runs: pd.DataFrame, x: str | None = None, y: str | Sequence[str] | None = None, **keywords: Any
) -> Figure:
    """Draw each run of a summary as a curve, with a panel for each p and α.

    x: "iterations" or "evaluations".
    y: "distance", "residual", "step", "plane" (the path of the iterates) or a metric, or a list of
        them. The default is the distance, or the residual where no solution is known.
    keywords: the other keys of a config's `figure`, such as `width` and `title`.
    """
    options = FigureOptions.of(runs, x=x, y=y, **keywords)
    runs = labelled(runs).sort_values(["p", "alpha"], kind="stable")
    # A setting that all runs share has no column in the summary, so it is read from the first cell.
    all_are_averaged = "average" not in runs and first_cell_settings(runs).get("average")
    notes = ["The curves are those of the averaged iterates."] if all_are_averaged else []
    return convergence_curves.draw(runs, options, notes + popov_note(runs), medians=False)


def _label_each_combination(runs: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Give each combination of a contender's settings its own label, and so its own curve."""
    curves = []
    for contender, its_runs in groups(runs, ["label"]):
        axes = [axis for axis in swept_axes(its_runs) if is_method_setting(axis)]
        if not axes:
            curves.append(its_runs)
            continue
        for combination, curve_runs in groups(its_runs, axes):
            label = f"{contender['label']}, {describe(combination, its_runs)}"
            # Drop the contender's colour from the config, which all its curves would share.
            curves.append(curve_runs.assign(label=label, color=None))
    if len(curves) > MAX_CURVES:
        notes.append(
            f"Only the first {MAX_CURVES} of {len(curves)} settings are drawn; with `best`, each "
            "method would be drawn at its best one."
        )
    return pd.concat(curves[:MAX_CURVES])


def endings(runs: pd.DataFrame) -> pd.DataFrame:
    """Return a table of how each run ended: the summary without file names and empty columns."""
    return runs.drop(columns="trajectory").dropna(axis="columns", how="all")
