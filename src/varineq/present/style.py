"""The common style of all figures: colours, panels, ticks, legends, and saving to a file.

Every function that draws uses this module, so that a method looks the same in every figure and the
user's matplotlibrc has no effect. `save` writes the same bytes each time for the same figure.

A *look* is a dict of keywords for matplotlib's `plot`, such as the label, colour and dashes of one
contender. Lengths are in inches, and font sizes in points.
"""

import io
import math
import re
import textwrap
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from IPython.display import Image
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.legend_handler import HandlerTuple
from matplotlib.textpath import text_to_path
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from varineq.present import compat, names
from varineq.store.files import replacing

Look = dict[str, Any]
Looks = dict[Any, Look]  # by a contender's label, or by its (method, policy)

RC_PARAMS = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.4,
    "legend.frameon": False,
    "legend.handlelength": 3,
    "text.parse_math": False,  # so that a $ in a user's label does not start a formula
    "pdf.fonttype": 42,  # embed fonts as TrueType, which publishers ask for
    "savefig.dpi": 200,
}


@contextmanager
def styled() -> Iterator[None]:
    """Draw in the project's style. Use it in a `with` statement, or as a decorator."""
    with matplotlib.style.context(["default", RC_PARAMS]):
        yield


# ---- The look of a contender

# Okabe and Ito's colours, which colour-blind readers can tell apart.
ORANGE, SKY, GREEN = "#E69F00", "#56B4E9", "#009E73"
BLUE, RED, PURPLE = "#0072B2", "#D55E00", "#CC79A7"
# Each built-in method's colour and dashes. Dashes are (offset, (on, off, on, off, …)).
METHODS: dict[str, tuple[str, Any]] = {
    "projection": (ORANGE, (0, (4, 1.2, 1, 1.2))),
    "korpelevich": (BLUE, "-"),
    "popov": (GREEN, (0, (3.5, 1.5))),
    "eg_plus": ("#333333", (0, (1, 1.2))),
    "graal": (PURPLE, (0, (6, 1.2, 1, 1.2, 1, 1.2))),
    "auto": ("#882255", (0, (8, 1.5))),
}
POLICY_MARKERS = {
    **{"theory": "o", "clipped": "s", "normalized": "D", "constant": "v", "golden": "^"},
    **{"backtracking": "P", "linesearch": "p", "clipped_independent": "d", "improved": "*"},
}
AUTO_MARKER = "8"  # an octagon
# A plugin's contender gets an index, which selects one entry from each of these three cycles. Their
# lengths 7, 5 and 4 are coprime, so every look occurs before one is repeated.
PLUGIN_COLORS = (RED, SKY, "#332288", "#999933", "#8C510A", "#AA4499", "#888888")
PLUGIN_DASHES = ((2, 1), (5, 1, 2, 1), (2, 1, 2, 3), (7, 1, 1, 1), (1, 1, 1, 1, 3, 1))
PLUGIN_MARKERS = "<>h8"
# The shades for the first, second and third use of one colour. Each pair is a weight, and the grey
# level that is mixed in with that weight. A colour that is dark already is only made lighter.
BLACK, WHITE = 0, 1
SHADES_OF_BRIGHT = ((0, BLACK), (0.45, BLACK), (0.45, WHITE))
SHADES_OF_DARK = ((0, BLACK), (0.35, WHITE), (0.6, WHITE))
BAND_OPACITY = 0.18  # of the band between a curve's quartiles
# Each curve's markers are shifted from the previous curve's by this fraction of their spacing. The
# multiples of this number, modulo 1, stay well apart.
GOLDEN_SECTION = 0.382
MARKER_SPACING = 0.12  # along a curve, as a fraction of the panel's diagonal


def _is_built_in(method: str, policy: str) -> bool:
    return method == "auto" or (method in METHODS and policy in POLICY_MARKERS)


def _plugin_index(method: str, policy: str) -> int:
    """Hash the names to an index, so that a plugin's contender looks the same in every figure."""
    return zlib.crc32(f"{method}, {policy}".encode())


def look_of(method: str, policy: str, marked: bool = False, index: int | None = None) -> Look:
    """Return the label, the method's colour and dashes, and if `marked`, the policy's marker.

    If the method or the policy is a plugin's, `index` selects its look, by default from its name.
    """
    if _is_built_in(method, policy):
        color, dashes = METHODS[method]
        marker = POLICY_MARKERS.get(policy, AUTO_MARKER)
    else:
        index = _plugin_index(method, policy) if index is None else index
        color = PLUGIN_COLORS[index % len(PLUGIN_COLORS)]
        dashes = (0, PLUGIN_DASHES[index % len(PLUGIN_DASHES)])
        marker = PLUGIN_MARKERS[index % len(PLUGIN_MARKERS)]
    look: Look = {"label": names.contender(method, policy), "color": color, "linestyle": dashes}
    if marked:
        size = 7 if marker == "*" else 4  # a star looks smaller than the other markers
        look |= {"marker": marker, "markevery": MARKER_SPACING, "markersize": size}
        look["markerfacecolor"] = "white"
    return look


def distinct_looks(pairs: Iterable[tuple[str, str]], marked: bool = False) -> Looks:
    """Give each (method, policy) of one figure a look that differs from the others'.

    A method that appears with several policies gets markers, even if `marked` is false.
    """
    pairs = list(dict.fromkeys(pairs))
    indices = _distinct_plugin_indices([pair for pair in pairs if not _is_built_in(*pair)])
    methods = [method for method, _ in pairs]
    looks = {}
    for method, policy in pairs:
        needs_marker = marked or methods.count(method) > 1
        looks[method, policy] = look_of(method, policy, needs_marker, indices.get((method, policy)))
    return looks


def _distinct_plugin_indices(pairs: list[tuple[str, str]]) -> dict[tuple[str, str], int]:
    """Give each pair its `_plugin_index`, or the next one that is free if that is taken.

    An index is taken if its colour is in use. Once all colours are in use, it is taken only if its
    whole look is: the same colour, dashes and marker.
    """
    color_count = len(PLUGIN_COLORS)
    look_count = color_count * len(PLUGIN_DASHES) * len(PLUGIN_MARKERS)
    indices: dict[tuple[str, str], int] = {}
    for pair in sorted(pairs, key=str):
        period = color_count if len(indices) < color_count else look_count
        taken = {index % period for index in indices.values()}
        preferred = _plugin_index(*pair)
        free = (i for i in range(preferred, preferred + period) if i % period not in taken)
        indices[pair] = next(free, preferred)
    return indices


def with_distinct_shades(looks: Looks) -> Looks:
    """Where several looks have the same colour, make the later ones darker or lighter."""
    colors_so_far: list[Any] = []
    shaded = {}
    for key, look in looks.items():
        rgb = to_rgb(look["color"])
        shades = SHADES_OF_BRIGHT if max(rgb) > 0.5 else SHADES_OF_DARK
        weight, grey = shades[colors_so_far.count(look["color"]) % len(shades)]
        colors_so_far.append(look["color"])
        shaded[key] = look | {"color": tuple((1 - weight) * c + weight * grey for c in rgb)}
    return shaded


def marks(ks: np.ndarray, shift: int, count: int = 6, linear: bool = False) -> list[int]:
    """Choose `count` of a curve's points to get a marker, spread evenly along its x axis.

    `ks` are the points' x values, on a log scale unless `linear`. The result is for `markevery`. By
    itself, matplotlib spreads markers along the curve, so they pile up where it oscillates. A
    different `shift` for each curve keeps the markers of coinciding curves apart.
    """
    offset = (0.5 + GOLDEN_SECTION * shift) % 1
    fractions = (np.arange(count) + offset) / count
    targets = ks[-1] * fractions if linear else ks[-1] ** fractions
    return np.unique(np.searchsorted(ks, targets).clip(max=len(ks) - 1)).tolist()


# ---- Panels and text

PAGE_WIDTH = 7.2  # the default for a figure with several columns of panels
SINGLE_PANEL_WIDTH = 5.0  # the default for a figure with one column
NARROW_WIDTH = 4.5  # a narrower figure is laid out for one column of a two-column paper
MIN_PANEL_WIDTH = 1.6
PANEL_HEIGHT = 2.3
POINTS_PER_INCH = 72
# A text is a little wider in a PNG, whose letters snap to pixels, than `text_width` measures. This
# is the measured width divided by the width in the PNG.
HINTING = 0.97
NO_BREAK_SPACE = "\N{NO-BREAK SPACE}"


def fitting_columns(count: int, columns: int, width: float | None) -> int:
    """Reduce a number of `columns` to what `count` panels need, and the figure's `width` allows."""
    if width is not None:
        if width < NARROW_WIDTH and count <= 4:
            return 1  # in a narrow figure, a few panels are easier to read one below the other
        columns = min(columns, int(width / MIN_PANEL_WIDTH))
    return max(1, min(count, columns))


def panels(
    count: int, columns: int = 3, height: float = PANEL_HEIGHT, width: float | None = None
) -> tuple[Figure, list[Axes]]:
    """Make a figure with a grid of `count` panels, and space for one row of a legend below.

    `height` is that of one panel, and `width` that of the whole figure.
    """
    columns = fitting_columns(count, columns, width)
    rows = max(1, math.ceil(count / columns))
    width = width or (PAGE_WIDTH if columns > 1 else SINGLE_PANEL_WIDTH)
    if width < NARROW_WIDTH:  # narrow panels are lower too, and stacked ones lower still
        height *= 0.7 if columns == 1 and count > 1 else 0.85
    has_wide_panels = columns == 1 and width >= NARROW_WIDTH
    extra_height = 1 if has_wide_panels else 0.35  # for the legend, and so a wide panel is not flat
    figure = Figure((width, height * rows + extra_height), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def text_width(text: str, font_size: float) -> float:
    """Measure the widest line of a text."""
    font = FontProperties(size=font_size)
    widths = (
        text_to_path.get_text_width_height_descent(line, font, ismath=False)[0]
        for line in text.splitlines()
    )
    return max(widths, default=0) / POINTS_PER_INCH


def wrapped(text: str, width: float, font_size: float) -> str:
    """Break a text into lines that fit the `width`. An equation such as "p = 4" stays together."""
    width *= HINTING
    text = re.sub(" ([=≈]) ", rf"{NO_BREAK_SPACE}\1{NO_BREAK_SPACE}", text)
    # `textwrap` counts characters, so lower their number until the measured lines fit.
    characters = max(map(len, text.splitlines()), default=0)
    result = text
    while (widest := text_width(result, font_size)) > width and characters > 1:
        characters = max(1, min(characters - 1, int(characters * width / widest)))
        result = "\n".join(textwrap.fill(line, characters) for line in text.splitlines())
    return result.replace(NO_BREAK_SPACE, " ")


# ---- Log scales

SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def power_of_ten(value: float, _tick_position: Any = None) -> str:
    """Format a power of ten as 1, 10, 10² and so on, and any other number with three digits."""
    exponent = round(math.log10(value)) if value > 0 else 0
    if value <= 0 or not math.isclose(value, 10.0**exponent):
        return f"{value:.3g}"
    return {0: "1", 1: "10"}.get(exponent, "10" + str(exponent).translate(SUPERSCRIPTS))


def logarithmic(panel: Axes, which: str) -> None:
    """Give a log scale to the axes in `which`: "x", "y" or "xy".

    The ticks are labelled in plain text, which draws much faster than matplotlib's formulas.
    """
    for name in which:
        getattr(panel, f"set_{name}scale")("log")
        axis = getattr(panel, f"{name}axis")
        axis.set_major_locator(LogLocator(numticks=6 if name == "x" else 7))
        axis.set_major_formatter(FuncFormatter(power_of_ten))
        axis.set_minor_locator(NullLocator())


def log_count_axis(panel: Axes, last: int, few_ticks: bool = False) -> None:
    """Set up the x axis for counts from 0 to `last`. It is linear up to 1, then logarithmic."""
    panel.set_xscale("symlog", linthresh=1, linscale=0.4)
    stride = 2 if few_ticks or last >= 10**6 else 1  # the powers of ten from one tick to the next
    digits = len(str(last))
    powers = [10**exponent for exponent in range(0, digits + 1, stride)]
    ticks = powers if few_ticks else [0, *powers]
    panel.set_xticks(ticks, map(power_of_ten, ticks))
    panel.minorticks_off()
    panel.set_xlim(0, 1.3 * max(last, 1))


def whole_decades(low: float, high: float) -> tuple[float, float]:
    """If a log scale spans less than a factor of 100, widen it so that both ends get a tick."""
    if high >= 100 * low:
        return low, high
    # The 1e-9 keeps the limits apart if both are the same power of ten.
    return 10.0 ** math.floor(math.log10(low)), 10.0 ** math.ceil(math.log10(high) + 1e-9)


# ---- Legends

LEGEND_ROW_HEIGHT = 0.18


def legend(figure: Figure, columns: int = 4) -> None:
    """Add one legend below the panels, for all their labelled curves."""
    entries: dict[str, Any] = {}
    for panel in figure.axes:
        for handle, label in zip(*panel.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    add_legend(figure, entries, columns)


def add_legend(
    figure: Figure, entries: Mapping[str, Any], columns: int = 4, bottom: float = 0
) -> None:
    """Add a legend `bottom` inches above the figure's lower edge, with at most that many `columns`.

    `entries` has a handle, or a tuple of handles, for each label. The figure has space for one row
    of the legend, and is made taller for the others.
    """
    width, font_size = figure.get_figwidth(), matplotlib.rcParams["font.size"]
    # Matplotlib takes these three lengths in ems, that is, as multiples of the font size.
    handle_length, handle_gap, column_gap = (2.4, 0.5, 0.9) if width < NARROW_WIDTH else (3, 0.8, 2)
    em = font_size / POINTS_PER_INCH
    handle_width = (handle_length + handle_gap) * em
    available = width - 1.5 * em  # less the legend's own padding
    labels = [wrapped(label, available - handle_width, font_size) for label in entries]
    widths = [handle_width + text_width(label, font_size) / HINTING for label in labels]
    columns = _legend_columns(widths, columns, column_gap * em, available)
    rows = max(len("\n".join(column).splitlines()) for column in np.array_split(labels, columns))
    figure.set_figheight(figure.get_figheight() + LEGEND_ROW_HEIGHT * max(0, rows - 1))
    added = figure.legend(
        entries.values(),
        # Matplotlib would leave out a label that starts with an underscore.
        [f"\N{ZERO WIDTH SPACE}{text}" if text.startswith("_") else text for text in labels],
        loc="outside lower center",
        bbox_to_anchor=(0, bottom / figure.get_figheight(), 1, 1) if bottom else None,
        ncols=columns,
        handlelength=handle_length,
        handletextpad=handle_gap,
        columnspacing=column_gap,
        handler_map={tuple: HandlerTuple(ndivide=None)},
    )
    engine = figure.get_layout_engine()
    if bottom and isinstance(engine, ConstrainedLayoutEngine):
        # The layout avoids a legend by itself only if that is at the figure's very edge.
        legend_top = added.get_window_extent().y1 / figure.bbox.height
        _left, _bottom, layout_width, _height = engine.get()["rect"]
        engine.set(rect=(0, legend_top, layout_width, 1 - legend_top))


def _legend_columns(widths: list[float], preferred: int, gap: float, available: float) -> int:
    """Return the preferred number of columns if entries of these widths fit, or else fewer."""
    # For each number of rows, try only the fewest columns that give it, so that they fill evenly.
    balanced = [math.ceil(len(widths) / rows) for rows in range(1, len(widths) + 1)]
    for count in [min(preferred, len(widths)), *(n for n in balanced if n < preferred)]:
        if count > 1:
            column_widths = [column.max() for column in np.array_split(widths, count)]
            if sum(column_widths) + (count - 1) * gap <= available:
                return count
    return 1


def _refit_legends(figure: Figure) -> None:
    """Lay a legend out again if the user has made the figure narrower since it was added."""
    for old in list(figure.legends):
        if old.get_window_extent().width > figure.bbox.width:
            labels = [text.get_text() for text in old.get_texts()]
            bottom = old.get_bbox_to_anchor().y0 / figure.dpi
            old.remove()
            add_legend(figure, dict(zip(labels, old.legend_handles, strict=True)), bottom=bottom)


# ---- Saving

POSITION_DECIMALS = 12  # of a panel's position in the figure, whose noise is about 1e-16


@styled()
def save(figure: Figure, stem: str) -> Image:
    """Write `stem`.png and `stem`.pdf, with no dates in them. Return the PNG for a notebook."""
    with _fixed_layout(figure):
        image = _png(figure, alt=stem)
        with replacing(f"{stem}.png") as temporary:
            temporary.write_bytes(image.data)
        with replacing(f"{stem}.pdf") as temporary:
            figure.savefig(temporary, format="pdf", metadata={"CreationDate": None})
    return image


@styled()
def picture(figure: Figure, alt: str) -> Image:
    """Return the figure as a PNG for a notebook to show. `alt` describes it to a screen reader."""
    with _fixed_layout(figure):
        return _png(figure, alt)


def _png(figure: Figure, alt: str) -> Image:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", metadata={"Software": None})
    return Image(buffer.getvalue(), alt=alt)


def _round_positions(figure: Figure) -> None:
    """Remove the noise from the panels' positions, so that a figure always gets the same bytes.

    The last digits of Matplotlib's layout depend on memory addresses, and can show in a file.
    """
    for panel in figure.axes:
        in_layout = panel.get_in_layout()  # `set_position` switches this off
        left, bottom, width, height = (
            round(value, POSITION_DECIMALS) for value in panel.get_position(original=True).bounds
        )
        panel.set_position((left, bottom, width, height))
        panel.set_in_layout(in_layout)


@contextmanager
def _fixed_layout(figure: Figure) -> Iterator[None]:
    """Lay the figure out once, and turn the automatic layout off during the block.

    Otherwise `savefig` would draw the figure twice for each file, once only to lay it out.
    """
    FigureCanvasAgg(figure)  # attaches a canvas, which is needed to measure text
    _refit_legends(figure)
    engine, dpi = figure.get_layout_engine(), figure.dpi
    if engine is not None:
        figure.set_dpi(matplotlib.rcParams["savefig.dpi"])
        # The layout leaves too little space around a panel with a fixed aspect ratio. So free the
        # ratio while the layout runs.
        aspects = {p: p.get_aspect() for p in figure.axes if p.get_aspect() != "auto"}
        for panel in aspects:
            panel.set_aspect("auto")
        engine.execute(figure)
        _round_positions(figure)
        for panel, aspect in aspects.items():
            panel.set_aspect(aspect)
        figure.set_dpi(dpi)
    figure.set_layout_engine(None)
    try:
        yield
    finally:
        figure.set_layout_engine(engine)


compat.add_old_names(globals())  # aliases for the names that earlier releases had here
