"""An experiment's figure: a panel for each α and p, and a curve for each method and start."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from varineq.present import style, sweeps
from varineq.present.sweeps.sheet import MOST_PANELS
from varineq.store import trajectories
from varineq.store.files import read_csv

MOST_STARTS = 50  # more would make a picture that nobody can read
LABELS = {
    "k": "iterations",
    "evaluations": "operator calls",
    "distance": "distance to the solution",
    "residual": "residual",
}


class Curve(NamedTuple):
    rows: pd.DataFrame
    diverged: bool
    look: dict[str, Any]
    problem: str


def summary(experiment: str) -> pd.DataFrame:
    return read_csv(f"results/{experiment}/summary.csv")


def title(p: float, alpha: float, others: Iterable[float] = ()) -> str:
    """α gets as many digits as tell it from the `others`."""
    rest = [other for other in others if other != alpha and not math.isnan(other)]
    texts = (n for n in range(3, 18) if f"{alpha:.{n}g}" not in [f"{t:.{n}g}" for t in rest])
    text = f"{alpha:.{next(texts)}g}"
    parts = [] if math.isnan(alpha) else [f"α {'=' if float(text) == alpha else '≈'} {text}"]
    return ", ".join(parts + ([] if math.isnan(p) else [f"p = {p:.10g}"]))


def draw(runs: pd.DataFrame) -> Figure:
    """The picture that suits a `summary`: that of its sweep, or else its `convergence`."""
    return sweeps.draw(runs) if sweeps.axes(runs) else convergence(runs)


@style.styled()
def convergence(runs: pd.DataFrame, x: str = "k", y: str | None = None) -> Figure:
    """Draw the runs of a `summary`. `y` is the distance, or the residual where none is known."""
    y = y or ("distance" if runs["distance"].notna().all() else "residual")
    groups = list(runs[runs["start"] < MOST_STARTS].groupby(["p", "alpha"], dropna=False))
    figure, panels = style.panels(min(len(groups), MOST_PANELS), 2 if len(groups) == 4 else 3)
    looks = style.lines(dict.fromkeys(zip(runs["method"], runs["policy"], strict=True)))
    curves = {key: _curves(cells, looks) for key, cells in groups[:MOST_PANELS]}
    for axes, (p, alpha) in zip(panels, curves, strict=True):
        # Panels of one p share their limits, so that the effect of α can be seen.
        alike = [c for key, own in curves.items() if key[0] == p or key[0] is p for c in own]
        _panel(axes, curves[p, alpha], alike, x, y)
        axes.set_title(
            title(p, alpha, runs["alpha"][runs["p"] == p].unique()) or curves[p, alpha][0].problem
        )
        axes.set_xlabel(LABELS[x])
        if (place := axes.get_subplotspec()) and place.is_first_col():
            axes.set_ylabel(LABELS[y])
    if len(groups) > MOST_PANELS or runs["start"].max() >= MOST_STARTS:
        figure.suptitle(
            f"At most {MOST_PANELS} panels and {MOST_STARTS} starts; the summary has all"
        )
    style.legend(figure)
    return figure


def _curves(cells: pd.DataFrame, looks: dict[Any, dict[str, Any]]) -> list[Curve]:
    curves = []
    for path, starts in cells.groupby("trajectory", sort=False):
        rows, metadata = trajectories.read(path)
        problem = metadata["cell"]["problem"].rpartition(":")[2]
        for run in starts.itertuples():
            look = looks[run.method, run.policy] | ({"linewidth": 0.8} if len(starts) > 1 else {})
            own = rows[rows["start"] == run.start].drop(columns="x")
            curves.append(Curve(own, run.status == "diverged", look, problem))
    return curves


def _limits(curves: list[Curve], y: str) -> tuple[float, float]:
    """A run that blows up must not flatten the others, so the top stays near the starts."""
    seen = np.concatenate([c.rows[y] for c in curves])
    top = 1e3 * max(min(c.rows[y].iloc[0], 1e250) for c in curves)
    seen = seen[np.isfinite(seen) & (seen > 0)].clip(max=top if top > 0 else None)
    low, high = (seen.min(), seen.max()) if len(seen) else (0.1, 1.0)
    margin = max(2.0, 10 ** min(10, 0.04 * (math.log10(high) - math.log10(low))))
    return style.whole_decades(min(max(low / margin, 1e-300), 1e240), min(high, 1e280) * margin)


def _panel(axes: Axes, curves: list[Curve], alike: list[Curve], x: str, y: str) -> None:
    """A diverged run leaves through the top, and a run that lands on 0 through the bottom."""
    (low, high), last = _limits(alike, y), max(c.rows[x].max() for c in alike)
    style.logarithmic(axes, "y")
    style.counting(axes, last)
    axes.set_ylim(low, high)
    for i, (rows, diverged, look, _) in enumerate(curves):
        ks, values = rows[x].to_numpy(), rows[y].fillna(np.inf).to_numpy()
        shown = values.clip(low, high)
        dot: dict[str, Any] = {"markevery": style.marks(ks, i)}
        dot |= {"marker": "o", "clip_on": False} if len(ks) == 1 else {}
        axes.plot(ks, values.clip(low, 1e3 * high), **look | dot)
        if diverged or values[-1] == 0:
            label, marker = ("diverged", "X") if diverged else ("exactly 0", "v")
            axes.plot(ks[-1], shown[-1], marker, color=look["color"], clip_on=False)
            axes.plot([], [], marker, color="black", label=label)


def endings(runs: pd.DataFrame) -> pd.DataFrame:
    """How the runs ended, to be read."""
    return runs.drop(columns="trajectory").dropna(axis="columns", how="all")
