"""Two axes: a heat map for each method."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm
from matplotlib.patches import Patch

from varineq.present.style import Looks
from varineq.present.sweeps.runs import number
from varineq.present.sweeps.scales import Scale
from varineq.present.sweeps.sheet import Sheet

# Neither is a colour of the scale, and the hatching tells them apart in grey print too.
FAILURES: dict[bool, tuple[str, dict[str, Any]]] = {
    True: ("diverged", {"facecolor": "#FBE6DA", "edgecolor": "#DF8440", "hatch": "xxxx"}),
    False: ("out of iterations", {"facecolor": "0.86", "edgecolor": "0.86"}),
}


def colors(limits: tuple[float, float], palette: Any = "viridis_r") -> ScalarMappable:
    return ScalarMappable(LogNorm(*limits), palette)


def draw(
    sheet: Sheet, axes: Axes, points: pd.DataFrame, x: Scale, y: Scale, shades: ScalarMappable
) -> None:
    """`points` are the `outcomes` of one method."""
    failed = np.isinf(points["value"])
    for diverged, (label, look) in FAILURES.items():
        if len(own := points[failed & (points["diverged"] == diverged)]):
            axes.add_collection(PolyCollection(_strips(own, x, y), linewidth=0, **look))
            sheet.legend.setdefault(label, {})["area"] = Patch(linewidth=0, **look)
    shade(axes, points[~failed], x, y, shades)
    if len(some := points[~failed & (points["failed"] > 0)]):
        size = min(3.5, 3 * sheet.room / max(len(x.values), len(y.values)))
        dot: Any = {"marker": "o", "linestyle": "none", "color": "black", "mfc": "white"}
        axes.plot(x.at(some), y.at(some), markersize=size, markeredgewidth=size / 7, **dot)
        sheet.name("some runs failed", markersize=3.5, markeredgewidth=0.5, **dot)
    x.apply(axes, "x", sheet.room - 4)
    y.apply(axes, "y")
    axes.grid(False)
    axes.spines[:].set_visible(True)


def shade(axes: Axes, points: pd.DataFrame, x: Scale, y: Scale, shades: ScalarMappable) -> None:
    grid = np.full((len(y.values), len(x.values)), np.nan)
    values = points["value"].clip(shades.norm.vmin, shades.norm.vmax)
    grid[y.index(points[y.axis]), x.index(points[x.axis])] = values
    look: Any = {"norm": shades.norm, "cmap": shades.cmap, "rasterized": grid.size > 400}
    axes.pcolormesh(x.edges(), y.edges(), grid, **look)


def _strips(points: pd.DataFrame, x: Scale, y: Scale) -> list[Any]:
    """The points' cells as rectangles, with neighbours in a row joined."""
    grid = np.zeros((len(y.values), len(x.values) + 2), int)
    grid[y.index(points[y.axis]), x.index(points[x.axis]) + 1] = 1
    rows, columns = np.nonzero(np.diff(grid))
    xs, ys = x.edges(), y.edges()
    return [
        [(xs[a], ys[row]), (xs[b], ys[row]), (xs[b], ys[row + 1]), (xs[a], ys[row + 1])]
        for row, a, b in zip(rows[::2], columns[::2], columns[1::2], strict=True)
    ]


def references(
    sheet: Sheet, axes: Axes, points: pd.DataFrame, looks: Looks, shades: ScalarMappable
) -> None:
    """The methods that take neither axis, each as a stripe in the colours of the maps."""
    rows = max(len(points), 3)
    for row, point in enumerate(points.to_dict("records")):
        text, look = FAILURES[bool(point["diverged"])]
        if point["value"] < np.inf:
            color = shades.to_rgba(np.clip([point["value"]], *shades.get_clim()))[0]
            text, look = number(point["value"]), {"facecolor": color}
            text += " (some runs failed)" if point["failed"] else ""
        axes.axhspan(row + 0.62, row + 0.92, linewidth=0, **look)
        label = textwrap.fill(
            f"{looks[point['method'], point['policy']]['label']}: {text}", sheet.room
        )
        axes.text(0, row + 0.58, label, size=7 if rows < 6 else 5, va="bottom", in_layout=False)
    axes.set(xlim=(0, 1), ylim=(rows, 0))
    axes.set_axis_off()
