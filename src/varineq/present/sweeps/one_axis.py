"""Draw a sweep over one axis: the measured value against that axis, with a curve for each line.

A *line* is a method with its policy. A failed run has no value to plot, so it is marked in a grey
strip at the top of the panel. Each line with a failure has its own row there, called its *lane*.
"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.path import Path
from matplotlib.transforms import offset_copy

from varineq.present.style import Looks
from varineq.present.sweeps.axis_scale import Scale
from varineq.present.sweeps.figure_builder import FigureBuilder
from varineq.present.sweeps.measures import DIVERGED, OUT_OF_BUDGET, RAN_AWAY
from varineq.present.sweeps.summary_rows import groups
from varineq.present.sweeps.value_range import is_log, set_log_ticks

MARGIN = 0.06  # the space above and below the values, as a share of their range
LANE = 0.13  # the greatest height of a lane, in inches
ARROW = Path([(0, -1), (0, 1), (-0.6, 0.3), (0, 1), (0.6, 0.3)])  # marks a budget used up
FAILURES: dict[str, dict[str, Any]] = {
    DIVERGED: {"marker": "x", "markeredgewidth": 1.2},
    RAN_AWAY: {"marker": "+", "markeredgewidth": 1.2},
    **{kind: {"marker": ARROW, "markerfacecolor": "none"} for kind in OUT_OF_BUDGET.values()},
}


def count_lanes(points: pd.DataFrame) -> int:
    """Count the lines that have a failure, which is the number of lanes that the panel needs."""
    return points["label"][points["failed"] > 0].nunique()


def draw(
    builder: FigureBuilder,
    axes: Axes,
    points: pd.DataFrame,
    scale: Scale,
    looks: Looks,
    limits: tuple[float, float],
    lanes: int,
) -> None:
    """Draw one panel. `points` comes from `runs.outcomes`, and `limits` is the range of values."""
    series = [(looks[key["label"]], own) for key, own in groups(points, ["label"])]
    lane = min(LANE / builder.row_height, 0.5 / max(lanes, 1))  # a share of the panel's height
    top = 1 - lane * (lanes + 0.5) if lanes else 1.0
    _frame(builder, axes, scale, limits, top, np.isfinite(points["value"]).any())
    for i, (look, own) in enumerate(series):
        look = {key: value for key, value in look.items() if key != "markevery"}
        # A line that does not use this axis has a single value, and is drawn as a horizontal rule.
        if level := own[scale.column].isna().all():
            own = own.iloc[[0] * len(scale.values)].assign(**{scale.column: scale.values})
            look |= {"linewidth": 0.9, "markevery": [0, -1]}
            look["label"] += " (not swept)"
        own = own.iloc[np.argsort(scale.index(own[scale.column]))]
        x = scale.at(own)
        if not (scale.numeric or level):  # categories get dots side by side, and no curve
            x = x + 0.6 * ((i + 0.5) / len(series) - 0.5)
            look |= {"linestyle": "none", "markerfacecolor": look["color"], "markersize": 5}
        elif len(x) > 20 and not level:
            look |= {"markevery": _few(np.isfinite(own["value"].to_numpy()), i)}
        _curve(axes, x, own, look, limits)
        if "is_best" in own:
            is_best = own["is_best"].to_numpy()
            builder.star_best(axes, x[is_best], own["value"][is_best].clip(*limits))
        if (own["repeats"] > 1).any():
            builder.notes.append("Bands and bars span the quartiles.")
            if (np.isinf(own["high"]) & np.isfinite(own["value"])).any():
                builder.notes.append(
                    "They end at the top of the scale where a quartile is a failure."
                )
        builder.legend_contender(look)
        if own["failed"].any():
            lanes -= 1
            y = top + lane * (lanes + 0.75)
            _failures(builder, axes, x, own, look["color"], y)
            beside = offset_copy(axes.transAxes, builder.figure, x=-6, units="points")
            key: Any = look | {"markevery": None, "transform": beside, "clip_on": False}
            axes.plot(0, y, **key)  # label the lane with the line's marker


def _stretched(limits: tuple[float, float], share: float) -> float:
    """The value that lies at `share` of the way from the lower limit to the upper."""
    low, high = np.log10(limits) if is_log(limits) else limits
    value = low + share * (high - low)
    return 10 ** min(300, value) if is_log(limits) else value


def _frame(
    builder: FigureBuilder,
    axes: Axes,
    scale: Scale,
    limits: tuple[float, float],
    top: float,
    any_: bool,
) -> None:
    """Set up both axes. The values fill the share `top` of the height, and the lanes the rest.

    `any_` says whether any point has a value to plot.
    """
    low, high = _stretched(limits, -MARGIN), _stretched(limits, 1 + MARGIN)
    scale.set_up(axes, "x", builder.panel_characters)
    axes.set_yscale("log" if is_log(limits) else "linear")
    axes.set_ylim(low, _stretched(limits, (1 + 2 * MARGIN) / top - MARGIN))
    if is_log(limits):
        set_log_ticks(axes.yaxis, *limits)
    ticks = [tick for tick in axes.get_yticks() if low <= tick <= high]
    axes.set_yticks(ticks if any_ else [])
    if top < 1:
        axes.axhspan(high, axes.get_ylim()[1], color="0.94", linewidth=0, zorder=1)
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
    """Plot the medians. Repeated runs also get their quartiles, as a band or as vertical bars."""
    shown = np.isfinite(own["value"])
    low, value, high = (own[q].clip(*limits).where(shown) for q in ("low", "value", "high"))
    high = high.mask(shown & np.isinf(own["high"]), _stretched(limits, 1 + MARGIN))
    axes.plot(x, value, **look)
    if (own["repeats"] > 1).any():
        alone = ~(shown.shift(1, fill_value=False) | shown.shift(-1, fill_value=False))
        bars = alone.to_numpy() | (look["linestyle"] == "none")
        axes.vlines(x[bars], low[bars], high[bars], color=look["color"], linewidth=1)
        if not bars.all():
            axes.fill_between(x, low, high, color=look["color"], alpha=0.18, linewidth=0)


def _failures(
    builder: FigureBuilder, axes: Axes, x: np.ndarray, own: pd.DataFrame, color: str, y: float
) -> None:
    """Mark a line's failures in its lane, at the height y.

    The mark is smaller where only some runs failed, so that the median is still finite.
    """
    place: Any = {"transform": axes.get_xaxis_transform(), "linestyle": "none"}
    for kind, look in FAILURES.items():
        for most in (True, False):
            here = (own["failure"] == kind) & (np.isinf(own["value"]) == most)
            if here.any():
                mark: Any = look | {"markersize": 5 if most else 2.8}
                axes.plot(x[here], np.full(here.sum(), y), color=color, **mark, **place)
                builder.legend_mark(kind if most else f"some runs {kind}", **mark)
