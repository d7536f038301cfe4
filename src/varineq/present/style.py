"""One look for every figure, whatever the user's matplotlibrc, and the same bytes each time."""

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

from varineq.present import names
from varineq.store.files import replacing

# Okabe and Ito's colours, which the colour-blind can tell apart.
ORANGE, SKY, GREEN = "#E69F00", "#56B4E9", "#009E73"
BLUE, RED, PURPLE = "#0072B2", "#D55E00", "#CC79A7"
# Each method's colour and dashes.
METHODS: dict[str, tuple[str, Any]] = {
    "projection": (ORANGE, (0, (4, 1.2, 1, 1.2))),
    "korpelevich": (BLUE, "-"),
    "popov": (GREEN, (0, (3.5, 1.5))),
    "eg_plus": ("#333333", (0, (1, 1.2))),
    "graal": (PURPLE, (0, (6, 1.2, 1, 1.2, 1, 1.2))),
    "auto": ("#882255", (0, (8, 1.5))),
}
# Each policy's marker.
MARKERS = {"theory": "o", "clipped": "s", "normalized": "D", "constant": "v", "golden": "^"}
MARKERS |= {"backtracking": "P", "linesearch": "p", "clipped_independent": "d", "improved": "*"}
# For methods and policies of the user's own. The lengths are coprime, so that looks repeat late.
SPARE_COLORS = (RED, SKY, "#332288", "#999933", "#8C510A", "#AA4499", "#888888")
SPARE_DASHES = ((2, 1), (5, 1, 2, 1), (2, 1, 2, 3), (7, 1, 1, 1), (1, 1, 1, 1, 3, 1))
SPARE_MARKERS = "<>h8"
STYLE = {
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
    "text.parse_math": False,  # a $ in a user's text is a $
    "pdf.fonttype": 42,  # embedded as TrueType, which publishers ask for
    "savefig.dpi": 200,
}
# Widths in inches: of a page's text, of a figure with one panel, and of the narrowest panel.
PAGE_WIDTH, SINGLE_WIDTH, NARROWEST_PANEL = 7.2, 5.0, 1.6
NARROW = 4.5  # below this width a figure is laid out for one column of a two-column paper
LEGEND_ROW = 0.18  # inches
Look = dict[str, Any]  # keywords of matplotlib's `plot`
Looks = dict[Any, Look]
SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@contextmanager
def styled() -> Iterator[None]:
    """A block, or as a decorator a function, that draws in the project's style."""
    with matplotlib.style.context(["default", STYLE]):
        yield


def _is_built_in(method: str, policy: str) -> bool:
    return method == "auto" or (method in METHODS and policy in MARKERS)


def _place(method: str, policy: str) -> int:
    """An index into the spare looks. It depends on the names alone, so every figure agrees."""
    return zlib.crc32(f"{method}, {policy}".encode())


def look_of(method: str, policy: str, marked: bool = False, place: int | None = None) -> Look:
    """A method's label, colour and dashes. `marked` tells its policies apart by markers.

    A method or policy of the user's own gets the spare look at `place`, or else by its name.
    """
    color, dashes = METHODS.get(method, (None, None))
    symbol = MARKERS.get(policy, "8")
    if not _is_built_in(method, policy):
        place = _place(method, policy) if place is None else place
        color = SPARE_COLORS[place % len(SPARE_COLORS)]
        dashes = (0, SPARE_DASHES[place % len(SPARE_DASHES)])
        symbol = SPARE_MARKERS[place % len(SPARE_MARKERS)]
    look = {"label": names.contender(method, policy), "color": color, "linestyle": dashes}
    marker = {"marker": symbol, "markevery": 0.12, "markersize": 7 if symbol == "*" else 4}
    return look | (marker | {"markerfacecolor": "white"} if marked else {})


def distinct_looks(pairs: Iterable[tuple[str, str]], marked: bool = False) -> Looks:
    """The `line` of each (method, policy) of one figure, no two alike.

    A method with several policies is always marked. Where two would get the same spare colour,
    the later one takes the next that is free.
    """
    pairs = list(dict.fromkeys(pairs))
    places: dict[tuple[str, str], int] = {}
    colors = len(SPARE_COLORS)
    looks = colors * len(SPARE_DASHES) * len(SPARE_MARKERS)
    for pair in sorted((pair for pair in pairs if not _is_built_in(*pair)), key=str):
        period = colors if len(places) < colors else looks
        taken = {place % period for place in places.values()}
        first = _place(*pair)
        free = (place for place in range(first, first + period) if place % period not in taken)
        places[pair] = next(free, first)
    methods = [method for method, _ in pairs]
    return {
        pair: look_of(*pair, marked or methods.count(pair[0]) > 1, places.get(pair))
        for pair in pairs
    }


def marks(ks: np.ndarray, shift: int, count: int = 6, linear: bool = False) -> list[int]:
    """The points of a curve over iterations that get a marker, spread evenly on its x axis.

    Matplotlib spreads them along the curve, so they pile up where it oscillates. Curves with
    another `shift` have theirs elsewhere.
    """
    shares = (np.arange(count) + (0.5 + 0.382 * shift) % 1) / count
    places = ks[-1] * shares if linear else ks[-1] ** shares
    return np.unique(np.searchsorted(ks, places).clip(max=len(ks) - 1)).tolist()


def shaded(looks: Looks) -> Looks:
    """Where a method's policies share its colour, the later ones get other shades of it."""
    seen: list[Any] = []
    result = {}
    for key, look in looks.items():
        # How much to mix in, of black or white. What is dark already can only get lighter.
        mixes = [(0, 0), (0.45, 0), (0.45, 1)] if max(to_rgb(look["color"])) > 0.5 else []
        share, grey = (mixes or [(0, 0), (0.35, 1), (0.6, 1)])[seen.count(look["color"]) % 3]
        seen.append(look["color"])
        color = tuple((1 - share) * part + share * grey for part in to_rgb(look["color"]))
        result[key] = look | {"color": color}
    return result


def fitting_columns(count: int, columns: int, width: float | None) -> int:
    """How many of `count` panels stand side by side: `columns`, or as many as `width` allows."""
    if width is not None:
        room = max(1, int(width / NARROWEST_PANEL))
        # In a narrow figure, a few panels are easier to read one below the other.
        columns = 1 if width < NARROW and count <= 4 else min(columns, room)
    return max(1, min(count, columns))


def panels(
    count: int, columns: int = 3, height: float = 2.3, width: float | None = None
) -> tuple[Figure, list[Axes]]:
    """A figure with a grid of panels, each `height` inches high, and room for a `legend` below.

    By default it is as wide as a page's text, or narrower if it has a single column.
    """
    columns = fitting_columns(count, columns, width)
    rows = max(1, math.ceil(count / columns))
    width = width or (PAGE_WIDTH if columns > 1 else SINGLE_WIDTH)
    if width < NARROW:
        height *= 0.7 if columns == 1 and count > 1 else 0.85
    extra = 1 if columns == 1 and width >= NARROW else 0.35
    figure = Figure((width, height * rows + extra), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def text_width(text: str, size: float) -> float:
    """The width in inches of the longest line of a text, at a font size in points."""
    font = FontProperties(size=size)
    measure = text_to_path.get_text_width_height_descent
    return max((measure(row, font, False)[0] for row in text.splitlines()), default=0) / 72


def wrapped(text: str, width: float, size: float) -> str:
    """The text, broken into lines of at most `width` inches."""
    width *= 0.97  # hinting makes a PNG's letters a little wider
    text = re.sub(" ([=≈]) ", "\N{NO-BREAK SPACE}\\1\N{NO-BREAK SPACE}", text)
    characters = max(map(len, text.splitlines()), default=0)
    result = text
    while (widest := text_width(result, size)) > width and characters > 1:
        characters = max(1, min(characters - 1, int(characters * width / widest)))
        result = "\n".join(textwrap.fill(row, characters) for row in text.splitlines())
    return result.replace("\N{NO-BREAK SPACE}", " ")


def power_of_ten(value: float, _: Any = None) -> str:
    exponent = round(math.log10(value)) if value > 0 else 0
    if value <= 0 or not math.isclose(value, 10.0**exponent):
        return f"{value:.3g}"
    return {0: "1", 1: "10"}.get(exponent, "10" + str(exponent).translate(SUPERSCRIPTS))


def logarithmic(axes: Axes, which: str) -> None:
    """Log scales on the axes in `which`, labelled in plain text, which draws fast."""
    for name in which:
        getattr(axes, f"set_{name}scale")("log")
        axis = getattr(axes, f"{name}axis")
        axis.set_major_locator(LogLocator(numticks=6 if name == "x" else 7))
        axis.set_major_formatter(FuncFormatter(power_of_ten))
        axis.set_minor_locator(NullLocator())


def counting(axes: Axes, last: int, few: bool = False) -> None:
    """An x axis for counts up to `last`: logarithmic, but linear up to 1 so that 0 has a place.

    `few` halves the number of ticks, for a narrow panel.
    """
    axes.set_xscale("symlog", linthresh=1, linscale=0.4)
    stride = 1 if last < 10**6 and not few else 2
    ticks = [*[0] * (not few), *(10**d for d in range(0, len(str(last)) + 1, stride))]
    axes.set_xticks(ticks, map(power_of_ten, ticks))
    axes.minorticks_off()
    axes.set_xlim(0, 1.3 * max(last, 1))


def whole_decades(low: float, high: float) -> tuple[float, float]:
    """Limits for a log scale, widened if they would show fewer than two powers of ten."""
    if high >= 100 * low:
        return low, high
    return 10.0 ** math.floor(math.log10(low)), 10.0 ** math.ceil(math.log10(high) + 1e-9)


def legend(figure: Figure, columns: int = 4) -> None:
    """Add one legend for the labelled curves of all panels, below them."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    legend_of(figure, entries, columns)


def legend_of(
    figure: Figure, entries: Mapping[str, Any], columns: int = 4, bottom: float = 0
) -> None:
    """Add a legend `bottom` inches above the figure's edge, in as many `columns` as fit.

    `entries` has a handle, or a tuple of handles, for each label. The figure grows by the
    legend's rows after the first.
    """
    width, size = figure.get_figwidth(), matplotlib.rcParams["font.size"]
    # These three are in units of the font size, as matplotlib takes them.
    handle, pad, gap = (2.4, 0.5, 0.9) if width < NARROW else (3, 0.8, 2)
    em = size / 72
    beside, room = (handle + pad) * em, width - 1.5 * em
    labels = [wrapped(label, room - beside, size) for label in entries]
    widths = np.array([beside + text_width(label, size) / 0.97 for label in labels])

    def fits(count: int) -> bool:
        total = sum(column.max() for column in np.array_split(widths, count))
        return total + (count - 1) * gap * em <= room

    # The columns that were asked for, or else the fewest rows that fit, filled evenly.
    even = (math.ceil(len(labels) / rows) for rows in range(1, len(labels) + 1))
    choices = [min(columns, len(labels)), *(count for count in even if count < columns)]
    columns = next((count for count in choices if count > 1 and fits(count)), 1)
    rows = max(len("\n".join(part).splitlines()) for part in np.array_split(labels, columns))
    figure.set_figheight(figure.get_figheight() + LEGEND_ROW * max(0, rows - 1))
    drawn = figure.legend(
        entries.values(),
        # Matplotlib would leave out a label that starts with an underscore.
        [f"\N{ZERO WIDTH SPACE}{text}" if text.startswith("_") else text for text in labels],
        loc="outside lower center",
        bbox_to_anchor=(0, bottom / figure.get_figheight(), 1, 1) if bottom else None,
        ncols=columns,
        handlelength=handle,
        handletextpad=pad,
        columnspacing=gap,
        handler_map={tuple: HandlerTuple(ndivide=None)},
    )
    engine = figure.get_layout_engine()
    if bottom and isinstance(engine, ConstrainedLayoutEngine):
        # The layout makes room by itself only for a legend at the very edge.
        top = drawn.get_window_extent().y1 / figure.bbox.height
        engine.set(rect=(0, top, engine.get()["rect"][2], 1 - top))


def _refit_legends(figure: Figure) -> None:
    """Lay a legend out again if the figure was made narrower after it was drawn."""
    for old in list(figure.legends):
        if old.get_window_extent().width > figure.bbox.width:
            labels = [text.get_text() for text in old.get_texts()]
            bottom = old.get_bbox_to_anchor().y0 / figure.dpi
            old.remove()
            legend_of(figure, dict(zip(labels, old.legend_handles, strict=True)), bottom=bottom)


@contextmanager
def _laid_out(figure: Figure) -> Iterator[None]:
    """Lay the figure out once, and keep it so during the block.

    Otherwise `savefig` would draw the figure twice for each file, once only to lay it out.
    """
    FigureCanvasAgg(figure)
    _refit_legends(figure)
    engine, dpi = figure.get_layout_engine(), figure.dpi
    if engine is not None:
        figure.set_dpi(matplotlib.rcParams["savefig.dpi"])
        # The layout leaves too little room around axes with a fixed aspect, so it is fixed after.
        fixed = {axes: axes.get_aspect() for axes in figure.axes if axes.get_aspect() != "auto"}
        for axes in fixed:
            axes.set_aspect("auto")
        engine.execute(figure)
        for axes, aspect in fixed.items():
            axes.set_aspect(aspect)
        figure.set_dpi(dpi)
    figure.set_layout_engine(None)
    try:
        yield
    finally:
        figure.set_layout_engine(engine)


def _png(figure: Figure, alt: str) -> Image:
    figure.savefig(png := io.BytesIO(), format="png", metadata={"Software": None})
    return Image(png.getvalue(), alt=alt)


@styled()
def picture(figure: Figure, alt: str) -> Image:
    """The figure as a PNG that a notebook shows."""
    with _laid_out(figure):
        return _png(figure, alt)


@styled()
def save(figure: Figure, stem: str) -> Image:
    """Write `stem`.png and `stem`.pdf, with no dates in them, and return the picture."""
    with _laid_out(figure):
        image = _png(figure, stem)
        with replacing(f"{stem}.png") as partial:
            partial.write_bytes(image.data)
        with replacing(f"{stem}.pdf") as partial:
            figure.savefig(partial, format="pdf", metadata={"CreationDate": None})
    return image
