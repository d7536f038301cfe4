"""Draw a sweep over two axes: a heat map for each line, which is a method with its policy.

A tile's colour shows the measured value. A tile is hatched if its runs diverged or ran away, and
grey if they used up their budget. The `points` are those of `runs.outcomes`.
"""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import LinearSegmentedColormap, LogNorm, Normalize
from matplotlib.patches import Patch

from varineq.present.sweeps.axis_scale import Scale
from varineq.present.sweeps.figure_builder import FigureBuilder
from varineq.present.sweeps.labels import number
from varineq.present.sweeps.measures import DIVERGED, OUT_OF_BUDGET, RAN_AWAY
from varineq.present.sweeps.value_range import is_log, value_limits

# How failed tiles look. These colours do not occur in the colour scale, and the hatching tells the
# kinds of failure apart in black and white too.
FAILURES: dict[str, dict[str, Any]] = {
    DIVERGED: {"facecolor": "#FBE6DA", "edgecolor": "#DF8440", "hatch": "xxxx"},
    RAN_AWAY: {"facecolor": "#FBE6DA", "edgecolor": "#DF8440", "hatch": "////"},
    **{kind: {"facecolor": "0.86", "edgecolor": "0.86"} for kind in OUT_OF_BUDGET.values()},
}
GREYS = LinearSegmentedColormap.from_list("greys", ["0.97", "0.35"])
GREY_DECADES = (-3, 2)  # the grey scale's widest range, in decades from the median error


def color_scale(span: tuple[float, float]) -> ScalarMappable:
    """The colour scale for a range from `limits`."""
    return ScalarMappable((LogNorm if is_log(span) else Normalize)(*span), "viridis_r")


def misses(points: pd.DataFrame) -> pd.Series:
    """Select the points that used up their budget, and whose final error (`final_error`) is finite."""
    is_late = np.isinf(points["value"]) & points["failure"].isin(OUT_OF_BUDGET.values())
    return is_late & np.isfinite(points["final_error"])


def grey_scale(points: pd.DataFrame, notes: list[str]) -> ScalarMappable | None:
    """The grey scale on which the `misses` show their final errors. None if there are none."""
    errors = points["final_error"][misses(points)]
    if errors.empty:
        return None
    notes.append("Grey runs did not reach the tolerance; the lighter, the nearer they came.")
    # The scale spans a few decades around the median, so that outliers do not flatten the rest.
    ends = 10 ** (np.ceil(np.log10(max(1e-200, errors.median()))) + np.array(GREY_DECADES))
    if not errors.between(*ends).all():
        notes.append("Errors beyond the grey scale are drawn at its ends.")
    return ScalarMappable(LogNorm(*value_limits(errors.clip(*ends), notes)), GREYS)


def draw(
    builder: FigureBuilder,
    axes: Axes,
    points: pd.DataFrame,
    x: Scale,
    y: Scale,
    shades: ScalarMappable,
    miss_shades: ScalarMappable | None = None,
) -> None:
    """Draw one line's heat map. With `miss_shades`, grey tiles are shaded by their final error."""
    failed = np.isinf(points["value"])
    shade(axes, points[~failed], x, y, shades)
    unshaded = points[failed]
    if miss_shades is not None:
        late = misses(points)
        shade(axes, points.assign(value=points["final_error"])[late], x, y, miss_shades)
        unshaded = points[failed & ~late]
    for kind, look in FAILURES.items():
        if len(own := unshaded[unshaded["failure"] == kind]):
            axes.add_collection(PolyCollection(_strips(own, x, y), linewidth=0, **look))
            builder.legend_mark(kind, Patch(linewidth=0, **look))
    if len(some := points[~failed & (points["failed"] > 0)]):
        size = min(3.5, 3 * builder.panel_characters / max(len(x.values), len(y.values)))
        dot: Any = {"marker": "o", "linestyle": "none", "color": "black", "mfc": "white"}
        axes.plot(x.at(some), y.at(some), markersize=size, markeredgewidth=size / 7, **dot)
        builder.legend_mark("some runs failed", markersize=3.5, markeredgewidth=0.5, **dot)
    if "is_best" in points:
        builder.star_best(axes, x.at(points[points["is_best"]]), y.at(points[points["is_best"]]))
    x.set_up(axes, "x", builder.panel_characters - 4)
    y.set_up(axes, "y")
    axes.grid(False)
    axes.spines[:].set_visible(True)


def shade(axes: Axes, points: pd.DataFrame, x: Scale, y: Scale, shades: ScalarMappable) -> None:
    """Colour the tile of each point by its `value`."""
    if points.empty:
        return
    grid = np.full((len(y.values), len(x.values)), np.nan)
    values = points["value"].clip(shades.norm.vmin, shades.norm.vmax)
    grid[y.index(points[y.column]), x.index(points[x.column])] = values
    look: Any = {"norm": shades.norm, "cmap": shades.cmap, "rasterized": grid.size > 400}
    axes.pcolormesh(x.edges(), y.edges(), grid, **look)


def _strips(points: pd.DataFrame, x: Scale, y: Scale) -> list[Any]:
    """The points' tiles as rectangles, with neighbours in a row joined."""
    grid = np.zeros((len(y.values), len(x.values) + 2), int)
    grid[y.index(points[y.column]), x.index(points[x.column]) + 1] = 1
    rows, columns = np.nonzero(np.diff(grid))
    xs, ys = x.edges(), y.edges()
    return [
        [(xs[a], ys[row]), (xs[b], ys[row]), (xs[b], ys[row + 1]), (xs[a], ys[row + 1])]
        for row, a, b in zip(rows[::2], columns[::2], columns[1::2], strict=True)
    ]


def references(
    builder: FigureBuilder, axes: Axes, points: pd.DataFrame, shades: ScalarMappable
) -> None:
    """Draw each line that uses neither axis as one stripe, on the colour scale of the maps."""
    rows = max(len(points), 3)
    for row, point in enumerate(points.to_dict("records")):
        if point["value"] == np.inf:
            text, look = point["failure"], FAILURES[point["failure"]]
        else:
            color = shades.to_rgba(np.clip([point["value"]], *shades.get_clim()))[0]
            text, look = number(point["value"]), {"facecolor": color}
            text += " (some runs failed)" if point["failed"] else ""
        axes.axhspan(row + 0.62, row + 0.92, linewidth=0, **look)
        label = textwrap.fill(f"{point['label']}: {text}", builder.panel_characters)
        axes.text(0, row + 0.58, label, size=7 if rows < 6 else 5, va="bottom", in_layout=False)
    axes.set(xlim=(0, 1), ylim=(rows, 0))
    axes.set_axis_off()
