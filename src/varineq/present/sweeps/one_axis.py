"""Draw a sweep over one setting: the runs' result against that setting, a curve for each contender.

`points` is a table from `measures.outcomes`, with a row for each contender and swept value.
A row's `label` names its contender. Its `value` is the median result over seeds and starts, and
`low` and `high` are the quartiles. `repeats` counts its runs, `failed` is the fraction that failed,
and `failure` is their commonest kind of failure. The `value` is infinite if half of the runs or
more failed. The rows that an optional column `is_best` flags get a star.

A failed run has no result to plot, so it is marked in a grey strip at the top of the panel. Each
contender with a failure has its own row in that strip, called its *lane*.
"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.path import Path
from matplotlib.transforms import offset_copy

from varineq.present.style import BAND_OPACITY, Look, Looks
from varineq.present.sweeps.axis_scale import Scale
from varineq.present.sweeps.figure_builder import FigureBuilder
from varineq.present.sweeps.measures import DIVERGED, OUT_OF_BUDGET, RAN_AWAY
from varineq.present.sweeps.summary_rows import groups
from varineq.present.sweeps.value_range import is_log, set_log_ticks

MARGIN = 0.06  # the space above and below the values, as a fraction of their range
MAX_LANE_INCHES = 0.13
MAX_STRIP_FRACTION = 0.5  # of the panel's height, for all the lanes together
MAX_EXPONENT = 300  # of a limit on a log scale, which would overflow beyond 10³⁰⁸
# If the swept values are not numbers, they stand 1 apart, and the contenders' dots at each value
# spread over this width.
DOTS_WIDTH = 0.6
MANY_POINTS, FEW_MARKERS = 20, 10  # a curve with more than MANY_POINTS gets about FEW_MARKERS
ARROW = Path([(0, -1), (0, 1), (-0.6, 0.3), (0, 1), (0.6, 0.3)])  # a marker that points upwards
FAILURE_MARKERS: dict[str, dict[str, Any]] = {
    DIVERGED: {"marker": "x", "markeredgewidth": 1.2},
    RAN_AWAY: {"marker": "+", "markeredgewidth": 1.2},
    **{kind: {"marker": ARROW, "markerfacecolor": "none"} for kind in OUT_OF_BUDGET.values()},
}


def count_lanes(points: pd.DataFrame) -> int:
    """Count the contenders that have a failure, which is the number of lanes that they need."""
    return points["label"][points["failed"] > 0].nunique()


def draw(
    builder: FigureBuilder,
    panel: Axes,
    points: pd.DataFrame,
    scale: Scale,
    looks: Looks,
    limits: tuple[float, float],
    lanes: int,
) -> None:
    """Draw one panel. `scale` is its x axis, and `limits` is the range of values on its y axis.

    `lanes` is the most that any panel of the figure needs, so that all strips are equally high.
    """
    # These two are fractions of the panel's height. Half a lane pads the strip.
    lane_height = min(MAX_LANE_INCHES / builder.row_height, MAX_STRIP_FRACTION / max(lanes, 1))
    strip_bottom = 1 - lane_height * (lanes + 0.5) if lanes else 1.0
    scale.set_up(panel, "x", builder.panel_characters)
    _set_up_y_axis(panel, limits, strip_bottom, has_values=np.isfinite(points["value"]).any())
    contenders = groups(points, ["label"])
    lane = lanes  # the lanes are numbered from 0 at the bottom, and filled from the top
    for i, (contender, curve) in enumerate(contenders):
        look = {k: v for k, v in looks[contender["label"]].items() if k != "markevery"}
        # A contender that does not take the setting has one point. Repeated at every value of the
        # setting, that makes a horizontal line.
        is_reference = curve[scale.column].isna().all()
        if is_reference:
            curve = curve.iloc[[0] * len(scale.values)].assign(**{scale.column: scale.values})
        curve = curve.iloc[np.argsort(scale.indices(curve))]
        x = scale.at(curve)
        if is_reference:
            look |= {"linewidth": 0.9, "markevery": [0, -1]}
            look["label"] += " (not swept)"
        elif not scale.numeric:  # draw dots side by side, with no line between them
            x = x + DOTS_WIDTH * ((i + 0.5) / len(contenders) - 0.5)
            look |= {"linestyle": "none", "markerfacecolor": look["color"], "markersize": 5}
        elif len(x) > MANY_POINTS:
            look["markevery"] = _few_markers(np.isfinite(curve["value"].to_numpy()), shift=i)
        _draw_curve(builder, panel, x, curve, look, limits)
        if curve["failed"].any():
            lane -= 1
            lane_middle = strip_bottom + lane_height * (lane + 0.75)  # 0.25 is the padding below
            _draw_lane(builder, panel, x, curve, look, lane_middle)


def _value_at(limits: tuple[float, float], fraction: float) -> float:
    """Return the value at this fraction of the way from the lower limit (0) to the upper (1)."""
    low, high = np.log10(limits) if is_log(limits) else limits
    position = low + fraction * (high - low)
    return 10 ** min(MAX_EXPONENT, position) if is_log(limits) else position


def _set_up_y_axis(
    panel: Axes, limits: tuple[float, float], strip_bottom: float, has_values: bool
) -> None:
    """Fit the `limits` and their margins below the strip, and shade the strip."""
    low, high = _value_at(limits, -MARGIN), _value_at(limits, 1 + MARGIN)
    panel.set_yscale("log" if is_log(limits) else "linear")
    panel_height = (1 + 2 * MARGIN) / strip_bottom  # as a multiple of the range of the values
    panel.set_ylim(low, _value_at(limits, panel_height - MARGIN))
    if is_log(limits):
        set_log_ticks(panel.yaxis, *limits)
    ticks_below_strip = [tick for tick in panel.get_yticks() if low <= tick <= high]
    panel.set_yticks(ticks_below_strip if has_values else [])
    if strip_bottom < 1:
        panel.axhspan(high, panel.get_ylim()[1], color="0.94", linewidth=0, zorder=1)
    if not has_values:
        middle = strip_bottom / 2
        panel.text(0.5, middle, "every point failed", ha="center", transform=panel.transAxes)


def _few_markers(has_value: np.ndarray, shift: int) -> list[int]:
    """Choose the points that get a marker: a few evenly spaced ones, and the ends of each gap.

    A different `shift` for each curve keeps the markers of coinciding curves apart.
    """
    has_both_neighbours = np.r_[False, has_value[:-1]] & np.r_[has_value[1:], False]
    stride = len(has_value) // FEW_MARKERS
    is_regular = (np.arange(len(has_value)) + shift) % stride == 0
    return np.flatnonzero(is_regular | ~has_both_neighbours).tolist()


def _draw_curve(
    builder: FigureBuilder,
    panel: Axes,
    x: np.ndarray,
    curve: pd.DataFrame,
    look: Look,
    limits: tuple[float, float],
) -> None:
    """Plot one contender's medians, with gaps where they are infinite, and star the best."""
    medians = curve["value"].clip(*limits).where(np.isfinite(curve["value"]))
    panel.plot(x, medians, **look)
    builder.legend_contender(look)
    if (curve["repeats"] > 1).any():
        _draw_quartiles(builder, panel, x, curve, look, limits)
    if "is_best" in curve:
        is_best = curve["is_best"].to_numpy()
        builder.star_best(panel, x[is_best], medians[is_best])


def _draw_quartiles(
    builder: FigureBuilder,
    panel: Axes,
    x: np.ndarray,
    curve: pd.DataFrame,
    look: Look,
    limits: tuple[float, float],
) -> None:
    """Draw a band between the quartiles, and a vertical bar at each point that no line joins."""
    has_value = np.isfinite(curve["value"])
    low = curve["low"].clip(*limits).where(has_value)
    high = curve["high"].clip(*limits).where(has_value)
    builder.notes.append("Bands and bars span the quartiles.")
    high_is_failure = has_value & np.isinf(curve["high"])
    if high_is_failure.any():
        high = high.mask(high_is_failure, _value_at(limits, 1 + MARGIN))
        builder.notes.append("They end at the top of the scale where a quartile is a failure.")
    has_neighbour = has_value.shift(1, fill_value=False) | has_value.shift(-1, fill_value=False)
    gets_bar = ~has_neighbour.to_numpy() | (look["linestyle"] == "none")
    panel.vlines(x[gets_bar], low[gets_bar], high[gets_bar], color=look["color"], linewidth=1)
    if not gets_bar.all():
        panel.fill_between(x, low, high, color=look["color"], alpha=BAND_OPACITY, linewidth=0)


def _draw_lane(
    builder: FigureBuilder, panel: Axes, x: np.ndarray, curve: pd.DataFrame, look: Look, y: float
) -> None:
    """Mark one contender's failures at the height y, which is a fraction of the panel's.

    A mark is smaller where only some of the runs failed, and the median is still finite.
    """
    in_lane: Any = {"transform": panel.get_xaxis_transform(), "linestyle": "none"}
    for kind, marker in FAILURE_MARKERS.items():
        for median_failed, size, label in ((True, 5, kind), (False, 2.8, f"some runs {kind}")):
            selected = (curve["failure"] == kind) & (np.isinf(curve["value"]) == median_failed)
            if selected.any():
                mark: Any = marker | {"markersize": size}
                ys = np.full(selected.sum(), y)
                panel.plot(x[selected], ys, color=look["color"], **mark, **in_lane)
                builder.legend_mark(label, **mark)
    # The contender's own marker, just left of the panel, shows whose lane this is.
    left_of_panel = offset_copy(panel.transAxes, builder.figure, x=-6, units="points")
    lane_label: Any = look | {"markevery": None, "transform": left_of_panel, "clip_on": False}
    panel.plot(0, y, **lane_label)
