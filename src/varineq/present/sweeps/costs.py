"""One axis: what is measured against it, with a curve for each method."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.path import Path
from matplotlib.transforms import offset_copy

from varineq.present.style import Looks
from varineq.present.sweeps.runs import SERIES, groups
from varineq.present.sweeps.scales import Scale, decades
from varineq.present.sweeps.sheet import Sheet

MARGIN = 0.06  # of the scale, at either end
ARROW = Path([(0, -1), (0, 1), (-0.6, 0.3), (0, 1), (0.6, 0.3)])  # more than the budget
FAILURES: dict[bool, tuple[str, dict[str, Any]]] = {
    True: ("diverged", {"marker": "x", "markeredgewidth": 1.2}),
    False: ("out of iterations", {"marker": ARROW, "markerfacecolor": "none"}),
}


def failing(points: pd.DataFrame) -> int:
    """How many methods have a failure, and so need a lane."""
    return len(points[points["failed"] > 0][SERIES].drop_duplicates())


def draw(
    sheet: Sheet,
    axes: Axes,
    points: pd.DataFrame,
    scale: Scale,
    looks: Looks,
    limits: tuple[float, float],
    lanes: int,
) -> None:
    """`points` are `outcomes`. Failures stand above the scale, in one of the `lanes` a method."""
    series = [(looks[s["method"], s["policy"]], own) for s, own in groups(points, SERIES)]
    lane = min(0.055, 0.5 / max(lanes, 1))
    top = 1 - lane * (lanes + 0.5) if lanes else 1.0
    _frame(sheet, axes, scale, limits, top, np.isfinite(points["value"]).any())
    failures: dict[str, dict[str, Any]] = {}
    for i, (look, own) in enumerate(series):
        look = {key: value for key, value in look.items() if key != "markevery"}
        label = look.pop("label")
        if level := own[scale.axis].isna().all():
            own = own.iloc[[0] * len(scale.values)].assign(**{scale.axis: scale.values})
            look |= {"linewidth": 0.9, "markevery": [0, -1]}
            label += " (not swept)"
        own = own.iloc[np.argsort(scale.index(own[scale.axis]))]
        x = scale.at(own)
        if not (scale.numeric or level):  # nothing lies between two words
            x = x + 0.6 * ((i + 0.5) / len(series) - 0.5)
            look |= {"linestyle": "none", "markerfacecolor": look["color"], "markersize": 5}
        elif len(x) > 20 and not level:
            look |= {"markevery": _few(np.isfinite(own["value"].to_numpy()), i)}
        _curve(axes, x, own, look, limits)
        if (own["repeats"] > 1).any():
            sheet.notes.append("Bands and bars span the quartiles.")
            if (np.isinf(own["high"]) & np.isfinite(own["value"])).any():
                sheet.notes.append(
                    "They end at the top of the scale where a quartile is a failure."
                )
        sheet.name(label, **look)
        if own["failed"].any():
            lanes -= 1
            y = top + lane * (lanes + 0.75)
            failures |= _failures(axes, x, own, look["color"], y)
            beside = offset_copy(axes.transAxes, sheet.figure, x=-6, units="points")
            key: Any = look | {"markevery": None, "transform": beside, "clip_on": False}
            axes.plot(0, y, **key)  # whose lane it is
    for label, mark in failures.items():
        sheet.name(label, color="black", linestyle="none", **mark)


def _frame(
    sheet: Sheet, axes: Axes, scale: Scale, limits: tuple[float, float], top: float, any_: bool
) -> None:
    low, high = np.log10(limits)
    low, high = low - MARGIN * (high - low), high + MARGIN * (high - low)
    scale.apply(axes, "x", sheet.room)
    axes.set(yscale="log", ylim=(10**low, 10 ** min(300, low + (high - low) / top)))
    decades(axes.yaxis, *limits)
    ticks = [tick for tick in axes.get_yticks() if 10**low <= tick <= 10**high]
    axes.set_yticks(ticks if any_ else [])
    if top < 1:
        axes.axhspan(10**high, axes.get_ylim()[1], color="0.94", linewidth=0, zorder=1)
    if not any_:
        axes.text(0.5, top / 2, "every point failed", ha="center", transform=axes.transAxes)


def _few(finite: np.ndarray, shift: int) -> list[int]:
    """The points that get a marker: about ten, and each one at which the curve breaks."""
    inner = np.r_[False, finite[:-1]] & np.r_[finite[1:], False]
    chosen = (np.arange(len(finite)) + shift) % (len(finite) // 10) == 0
    return np.flatnonzero(chosen | ~inner).tolist()


def _curve(
    axes: Axes, x: np.ndarray, own: pd.DataFrame, look: dict[str, Any], limits: tuple[float, float]
) -> None:
    shown = np.isfinite(own["value"])
    low, value, high = (own[q].clip(*limits).where(shown) for q in ("low", "value", "high"))
    high = high.mask(shown & np.isinf(own["high"]), limits[1] * (limits[1] / limits[0]) ** MARGIN)
    axes.plot(x, value, **look)
    if (own["repeats"] > 1).any():
        alone = ~(shown.shift(1, fill_value=False) | shown.shift(-1, fill_value=False))
        bars = alone.to_numpy() | (look["linestyle"] == "none")
        axes.vlines(x[bars], low[bars], high[bars], color=look["color"], linewidth=1)
        if not bars.all():
            axes.fill_between(x, low, high, color=look["color"], alpha=0.18, linewidth=0)


def _failures(
    axes: Axes, x: np.ndarray, own: pd.DataFrame, color: str, y: float
) -> dict[str, dict[str, Any]]:
    """Mark them, smaller where the median is not among them. Returns the legend's entries."""
    entries = {}
    for diverged, (label, look) in FAILURES.items():
        for most in (True, False):
            here = (own["failed"] > 0) & (own["diverged"] == diverged)
            here &= np.isinf(own["value"]) == most
            if here.any():
                mark: Any = look | {"markersize": 5 if most else 2.8}
                place: Any = {"transform": axes.get_xaxis_transform(), "linestyle": "none"}
                axes.plot(x[here], np.full(here.sum(), y), color=color, **mark, **place)
                entries[label if most else f"some runs {label}"] = mark
    return entries
