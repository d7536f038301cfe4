"""An experiment's figure: a panel for each α and p, and a curve for each method and start."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from varineq.pipeline import trajectories
from varineq.present import style

MOST_PANELS, MOST_STARTS = 36, 50  # more would make a picture that nobody can read
LABELS = {
    "k": "iterations",
    "evaluations": "operator calls",
    "distance": "distance to the solution",
    "residual": "residual",
}


def summary(experiment: str) -> pd.DataFrame:
    return pd.read_csv(f"results/{experiment}/summary.csv", float_precision="round_trip")


def title(p: float, alpha: float) -> str:
    parts = (
        [] if math.isnan(alpha) else [f"α {'=' if round(alpha, 3) == alpha else '≈'} {alpha:.3g}"]
    )
    return ", ".join(parts + ([] if math.isnan(p) else [f"p = {p:.10g}"]))


@style.styled()
def convergence(runs: pd.DataFrame, x: str = "k", y: str | None = None) -> Figure:
    """Draw the runs of a `summary`. `y` is the distance, or the residual where none is known."""
    y = y or ("distance" if runs["distance"].notna().all() else "residual")
    groups = list(runs[runs["start"] < MOST_STARTS].groupby(["p", "alpha"], dropna=False))
    figure, panels = style.panels(min(len(groups), MOST_PANELS), 2 if len(groups) == 4 else 3)
    policies = runs.groupby("method")["policy"].nunique()
    for axes, ((p, alpha), cells) in zip(panels, groups, strict=False):
        curves = []
        for path, starts in cells.groupby("trajectory", sort=False):
            rows, metadata = trajectories.read(path)
            for run in starts.itertuples():
                look = style.line(run.method, run.policy, marked=policies[run.method] > 1)
                look |= {"linewidth": 0.8} if len(starts) > 1 else {}
                curves.append((rows[rows["start"] == run.start], run.status, look))
        _panel(axes, curves, x, y)
        axes.set_title(title(p, alpha) or metadata["cell"]["problem"].rpartition(":")[2])
        axes.set_xlabel(LABELS[x])
        if axes.get_subplotspec().is_first_col():
            axes.set_ylabel(LABELS[y])
    if len(groups) > MOST_PANELS or runs["start"].max() >= MOST_STARTS:
        figure.suptitle(
            f"At most {MOST_PANELS} panels and {MOST_STARTS} starts; the summary has all"
        )
    style.legend(figure)
    return figure


def _panel(axes: Axes, curves: list[Any], x: str, y: str) -> None:
    """A diverged run leaves through the top, and a run that lands on 0 through the bottom."""
    seen = np.concatenate([r[y][: 1 if status == "diverged" else None] for r, status, _ in curves])
    seen = seen[np.isfinite(seen) & (seen > 0)]
    low, high = (seen.min(), seen.max()) if len(seen) else (0.1, 1.0)
    margin = max(2.0, 10 ** (0.04 * (math.log10(high) - math.log10(low))))
    diverged = any(status == "diverged" for _, status, _ in curves)
    low, high = (
        min(max(low / margin, 1e-300), 1e250),
        min(high * (1e3 if diverged else margin), 1e280),
    )
    if high < 100 * low:  # room for two labelled powers of ten
        low, high = 10.0 ** math.floor(math.log10(low)), 10.0 ** math.ceil(math.log10(high) + 1e-9)
    style.logarithmic(axes, "xy")
    # k = 0 has no place on a log scale, so the axis is linear up to 1.
    last = max(rows[x].max() for rows, _, _ in curves)
    formatter = axes.xaxis.get_major_formatter()
    axes.set_xscale("symlog", linthresh=1, linscale=0.4)
    decades = range(0, len(str(last)) + 1, 1 if last < 10**6 else 2)
    axes.set_xticks([0, *(10**d for d in decades)])
    axes.xaxis.set_major_formatter(formatter)
    axes.minorticks_off()
    axes.set(xlim=(0, max(last * 1.3, 1.3)), ylim=(low, high))
    for rows, status, look in curves:
        ks, values = rows[x].to_numpy(), rows[y].fillna(np.inf).to_numpy()
        shown = values.clip(low, high)
        axes.plot(ks, shown, **look | ({"marker": "o", "markevery": 1} if len(ks) == 1 else {}))
        end = {"color": look["color"], "linestyle": "none", "clip_on": False}
        if status == "diverged":
            axes.plot(ks[-1], shown[-1], marker="X", markersize=7, **end)
        elif values[-1] == 0:
            axes.plot(ks[-1], low, marker="v", markersize=5, **end)
    if diverged:
        axes.plot([], [], "kX", markersize=7, label="diverged")
    if any(rows[y].iloc[-1] == 0 for rows, _, _ in curves):
        axes.plot([], [], "kv", markersize=5, label="exactly 0")


def endings(runs: pd.DataFrame) -> pd.DataFrame:
    """How the runs ended, to be read."""
    return runs.drop(columns="trajectory").dropna(axis="columns", how="all")
