"""Compute the curves that `convergence_curves` draws, from the trajectory files.

A curve shows the column `y` of a trajectory, such as the residual, against its column `x`, which
counts the iterations ("k") or the calls of F ("evaluations"). It is either a single run, or the
median of a contender's runs over seeds and starts. A run *broke down* if it overflowed (it
diverged) or its residual grew a millionfold (it ran away).
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from varineq.present import style
from varineq.present.sweeps.measures import (
    DIVERGED,
    QUARTILES,
    RAN_AWAY,
    breakdowns,
    decode_failures,
    encode_failures,
)
from varineq.store import trajectories
from varineq.store.trajectories import Columns

MEDIAN_POINTS = 80  # about how many points a curve of medians has, at most


class RecordedRun(NamedTuple):
    """One run, as it is read from its trajectory."""

    columns: Columns
    breakdown: str  # DIVERGED, RAN_AWAY or ""


class Curve(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    band: np.ndarray | None  # if `y` is a median, two rows with the lower and upper quartiles
    breakdown: str  # how the curve ends: DIVERGED, RAN_AWAY or ""
    look: style.Look


RunsByLabel = dict[str, list[RecordedRun]]  # the runs of each contender


def read_runs(runs: pd.DataFrame, with_x: bool) -> RunsByLabel:
    """Read the runs that these rows of a summary list. `with_x` also reads their iterates."""
    # For each file, the columns of each of its runs. The summary's `start` is an index into these.
    files = {path: trajectories.read_runs(path, with_x)[0] for path in runs["trajectory"].unique()}
    by_label: RunsByLabel = {}
    for label, path, start, breakdown in zip(
        runs["label"], runs["trajectory"], runs["start"], breakdowns(runs), strict=True
    ):
        by_label.setdefault(label, []).append(RecordedRun(files[path][start], breakdown))
    return by_label


def make_curves(
    by_label: RunsByLabel, looks: style.Looks, x: str, y: str, medians: bool, xscale: str
) -> list[Curve]:
    """Make a curve for each run, or with `medians`, one for each contender."""
    curves = []
    for label, runs in by_label.items():
        if y not in runs[0].columns:
            valid = [name for name in runs[0].columns if name not in ("k", "evaluations", "x")]
            # "plane", which draws the iterates' path, is valid too, but never reaches this file.
            raise ValueError(f"unknown y {y!r}. Choose from: {', '.join(valid)}, plane")
        if medians and len(runs) > 1:
            curves.append(_median_curve(runs, x, y, xscale, looks[label]))
        else:
            look = looks[label] | ({"linewidth": 0.8} if len(runs) > 1 else {})
            for run in runs:
                curves.append(Curve(run.columns[x], _column(run, y), None, run.breakdown, look))
    return curves


def _column(run: RecordedRun, name: str) -> np.ndarray:
    """Return a column of a run. If the run diverged, NaN means overflow and becomes infinity."""
    values = run.columns[name]
    return np.where(np.isnan(values), np.inf, values) if run.breakdown == DIVERGED else values


def values_at(run: RecordedRun, x: str, y: str, counts: np.ndarray) -> np.ndarray:
    """For each of the `counts`, return the run's `y` in the last row whose `x` is at most that.

    After its end, a run keeps its last value. One that broke down is infinite from its end on.
    """
    recorded = run.columns[x]
    rows = (np.searchsorted(recorded, counts, "right") - 1).clip(min=0)
    values = _column(run, y)[rows]
    return np.where(counts >= recorded[-1], np.inf, values) if run.breakdown else values


def _median_curve(runs: list[RecordedRun], x: str, y: str, xscale: str, look: style.Look) -> Curve:
    """Take the median and the quartiles of the runs. The curve ends once half have broken down."""
    counts = _counts_to_sample(runs, x, xscale)
    # Quantiles cannot interpolate with infinity, so a huge number stands in for it meanwhile.
    values = encode_failures(np.array([values_at(run, x, y, counts) for run in runs]))
    low, median, high = decode_failures(np.quantile(values, list(QUARTILES.values()), axis=0))
    is_drawn = median != np.inf
    is_drawn[0] = True  # so that the curve is never empty
    kinds = [run.breakdown for run in runs]
    most_common_breakdown = max((DIVERGED, RAN_AWAY), key=kinds.count)
    breakdown = "" if is_drawn[-1] else most_common_breakdown
    band = np.array([low[is_drawn], high[is_drawn]])
    return Curve(counts[is_drawn], median[is_drawn], band, breakdown, look)


def _counts_to_sample(runs: list[RecordedRun], x: str, xscale: str) -> np.ndarray:
    """Choose values of `x` that are spread evenly on its scale, among those of the longest run.

    Values between the recorded ones would draw a staircase. For example, a method that calls F
    twice in an iteration would seem to make no progress at every other call.
    """
    recorded = max((run.columns[x] for run in runs), key=lambda counts: counts[-1])
    spaced = np.linspace if xscale == "linear" else np.geomspace
    targets = spaced(1, max(recorded[-1], 1), MEDIAN_POINTS)
    rows = np.searchsorted(recorded, targets).clip(max=len(recorded) - 1)
    return np.unique(recorded[np.r_[0, rows, -1]])  # with the first and the last row
