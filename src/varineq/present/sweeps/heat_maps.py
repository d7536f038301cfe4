"""Draw a sweep over two settings as a heat map, with a tile for each combination of their values.

`points` is a table from `measures.outcomes`, with a row for each tile. A tile's colour shows the
row's `value`, which is a median over seeds and starts. That is infinite if half or more of the runs
failed. The tile is then hatched if they diverged or *ran away* (their residual grew a millionfold),
and grey if they used up their *budget*, the limit on iterations or on calls of F. The column
`failure` names the most common kind of failure, and `failed` is the share of runs that failed.

`points` may have two more columns. `final_error` is the median final residual or distance, which
sets the shade of a grey tile. `is_best` flags the tiles that get a star.

The arguments `x` and `y` each hold the values of one of the two settings, and their positions along
the panel's axis. `builder` is the figure that is being made, which collects the legend's entries.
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
from varineq.present.sweeps.value_range import SMALLEST_LIMIT, is_log, value_limits

# How failed tiles look. These colours do not occur in the colour scale, and the hatching tells the
# kinds of failure apart in black and white too.
FAILURE_LOOKS: dict[str, dict[str, Any]] = {
    DIVERGED: {"facecolor": "#FBE6DA", "edgecolor": "#DF8440", "hatch": "xxxx"},
    RAN_AWAY: {"facecolor": "#FBE6DA", "edgecolor": "#DF8440", "hatch": "////"},
    **{kind: {"facecolor": "0.86", "edgecolor": "0.86"} for kind in OUT_OF_BUDGET.values()},
}
# The dot on a tile in which only some of the runs failed, and its size in points.
DOT: dict[str, Any] = {"marker": "o", "linestyle": "none", "color": "black", "mfc": "white"}
MAX_DOT_SIZE = 3.5
GREYS = LinearSegmentedColormap.from_list("greys", ["0.97", "0.35"])
# The grey scale reaches at most this many powers of ten below and above the median error, so that
# a few outliers do not make all the other tiles look the same.
GREY_DECADES = (-3, 2)
MAX_VECTOR_TILES = 400  # a larger map is stored as a bitmap, which keeps the PDF small
# `draw_stripes` gives each contender a row, with a label above a coloured stripe. These are their
# positions, as fractions of the row's height from its top.
LABEL_BOTTOM, STRIPE_TOP, STRIPE_BOTTOM = 0.58, 0.62, 0.92


def color_scale(limits: tuple[float, float]) -> ScalarMappable:
    """Make the colour scale for a range from `value_limits`."""
    norm = LogNorm(*limits) if is_log(limits) else Normalize(*limits)
    return ScalarMappable(norm, "viridis_r")


def is_out_of_budget(points: pd.DataFrame) -> pd.Series:
    """Flag the points that failed by using up their budget, and have a finite `final_error`."""
    ran_out = np.isinf(points["value"]) & points["failure"].isin(OUT_OF_BUDGET.values())
    return ran_out & np.isfinite(points["final_error"])


def grey_scale(points: pd.DataFrame, notes: list[str]) -> ScalarMappable | None:
    """Make the scale for the final errors of the points that are out of budget, if there are any.

    Sentences that explain the scale are appended to the figure's `notes`.
    """
    errors = points["final_error"][is_out_of_budget(points)]
    if errors.empty:
        return None
    notes.append("Grey runs did not reach the tolerance; the lighter, the nearer they came.")
    median_exponent = np.ceil(np.log10(max(SMALLEST_LIMIT, errors.median())))
    low, high = 10 ** (median_exponent + np.array(GREY_DECADES))
    if not errors.between(low, high).all():
        notes.append("Errors beyond the grey scale are drawn at its ends.")
    return ScalarMappable(LogNorm(*value_limits(errors.clip(low, high), notes)), GREYS)


def draw(
    builder: FigureBuilder,
    panel: Axes,
    points: pd.DataFrame,
    x: Scale,
    y: Scale,
    colors: ScalarMappable,
    greys: ScalarMappable | None = None,
) -> None:
    """Draw one contender's heat map. With `greys`, a grey tile's shade shows its final error."""
    has_value = ~np.isinf(points["value"])
    _color_tiles(panel, points[has_value], "value", x, y, colors)
    failed = points[~has_value]
    if greys is not None:
        is_grey = is_out_of_budget(failed)
        _color_tiles(panel, failed[is_grey], "final_error", x, y, greys)
        failed = failed[~is_grey]
    for kind, look in FAILURE_LOOKS.items():
        of_kind = failed[failed["failure"] == kind]
        if len(of_kind):
            panel.add_collection(PolyCollection(_rectangles(of_kind, x, y), linewidth=0, **look))
            builder.legend_mark(kind, Patch(linewidth=0, **look))
    _dot_tiles(builder, panel, points[has_value & (points["failed"] > 0)], x, y)
    if "is_best" in points:
        best = points[points["is_best"]]
        builder.star_best(panel, x.at(best), y.at(best))
    # `panel_characters` is a panel's width in characters. The colour bar takes up some of it.
    x.set_up(panel, "x", characters=builder.panel_characters - 4)
    y.set_up(panel, "y")
    panel.grid(False)
    panel.spines[:].set_visible(True)


def _color_tiles(
    panel: Axes, points: pd.DataFrame, column: str, x: Scale, y: Scale, colors: ScalarMappable
) -> None:
    """Colour the tile of each point by its value in the column. Other tiles stay transparent."""
    if points.empty:
        return
    tiles = np.full((len(y.values), len(x.values)), np.nan)
    values = points[column].clip(colors.norm.vmin, colors.norm.vmax)
    tiles[y.indices(points), x.indices(points)] = values
    coloring: Any = {"norm": colors.norm, "cmap": colors.cmap}
    as_bitmap = tiles.size > MAX_VECTOR_TILES
    panel.pcolormesh(x.edges(), y.edges(), tiles, rasterized=as_bitmap, **coloring)


def _dot_tiles(
    builder: FigureBuilder, panel: Axes, points: pd.DataFrame, x: Scale, y: Scale
) -> None:
    """Put a dot on the tile of each point, to show that some of its runs failed."""
    if points.empty:
        return
    tiles_across = max(len(x.values), len(y.values))
    size = min(MAX_DOT_SIZE, 3 * builder.panel_characters / tiles_across)  # to fit in a small tile
    panel.plot(x.at(points), y.at(points), markersize=size, markeredgewidth=size / 7, **DOT)
    builder.legend_mark("some runs failed", markersize=MAX_DOT_SIZE, markeredgewidth=0.5, **DOT)


def _rectangles(points: pd.DataFrame, x: Scale, y: Scale) -> list[Any]:
    """Return the corners of rectangles that cover the points' tiles. Neighbours are joined."""
    # A 1 marks a tile, and each row has an extra 0 at both ends. So the changes along a row come in
    # pairs: one at the left edge of a rectangle, and one at its right edge.
    is_covered = np.zeros((len(y.values), len(x.values) + 2), int)
    is_covered[y.indices(points), x.indices(points) + 1] = 1
    rows, edges = np.nonzero(np.diff(is_covered))
    xs, ys = x.edges(), y.edges()
    rectangles = []
    for row, left, right in zip(rows[::2], xs[edges[::2]], xs[edges[1::2]], strict=True):
        bottom, top = ys[row], ys[row + 1]
        rectangles.append([(left, bottom), (right, bottom), (right, top), (left, top)])
    return rectangles


def draw_stripes(
    builder: FigureBuilder, panel: Axes, points: pd.DataFrame, colors: ScalarMappable
) -> None:
    """Draw the contenders that take neither of the two swept settings, beside the heat maps.

    Each has a single point, which becomes a labelled stripe in the colour of its value.
    """
    rows = max(len(points), 3)  # one or two stripes should not fill the whole panel
    font_size = 7 if rows < 6 else 5
    for row, point in enumerate(points.to_dict("records")):
        if point["value"] == np.inf:
            result, look = point["failure"], FAILURE_LOOKS[point["failure"]]
        else:
            result = number(point["value"]) + (" (some runs failed)" if point["failed"] else "")
            look = {"facecolor": colors.to_rgba(np.clip([point["value"]], *colors.get_clim()))[0]}
        panel.axhspan(row + STRIPE_TOP, row + STRIPE_BOTTOM, linewidth=0, **look)
        label = textwrap.fill(f"{point['label']}: {result}", builder.panel_characters)
        panel.text(0, row + LABEL_BOTTOM, label, size=font_size, va="bottom", in_layout=False)
    panel.set(xlim=(0, 1), ylim=(rows, 0))
    panel.set_axis_off()
