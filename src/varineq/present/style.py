"""One look for every figure, whatever the user's matplotlibrc, and the same bytes each time."""

import io
import math
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from IPython.display import Image
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from varineq.store.files import replacing

# Okabe and Ito's colours, which the colour-blind can tell apart.
ORANGE, SKY, GREEN = "#E69F00", "#56B4E9", "#009E73"
BLUE, RED, PURPLE = "#0072B2", "#D55E00", "#CC79A7"
METHODS: dict[str, tuple[str, str, Any]] = {
    "projection": ("Projection", ORANGE, (0, (4, 1.2, 1, 1.2))),
    "korpelevich": ("Korpelevich", BLUE, "-"),
    "popov": ("Popov", GREEN, (0, (3.5, 1.5))),
    "eg_plus": ("EG+", "#333333", (0, (1, 1.2))),
    "graal": ("GRAAL", PURPLE, (0, (6, 1.2, 1, 1.2, 1, 1.2))),
    "auto": ("Auto", "#882255", (0, (8, 1.5))),
}
MARKERS = {"theory": "o", "clipped": "s", "normalized": "D", "constant": "v", "golden": "^"}
MARKERS |= {"backtracking": "P", "linesearch": "p", "clipped_independent": "d"}
# For methods and policies of the user's own. The lengths are coprime, so that looks repeat late.
SPARE_COLORS = (RED, SKY, "#332288", "#999933", "#8C510A", "#AA4499", "#888888")
SPARE_DASHES = ((2, 1), (5, 1, 2, 1), (2, 1, 2, 3), (7, 1, 1, 1), (1, 1, 1, 1, 3, 1))
SPARE_MARKERS = "<>h*"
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
Looks = dict[tuple[str, str], dict[str, Any]]
SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


@contextmanager
def styled() -> Iterator[None]:
    """A block, or as a decorator a function, that draws in the project's style."""
    with matplotlib.style.context(["default", STYLE]):
        yield


def _is_built_in(method: str, policy: str) -> bool:
    return method == "auto" or (method in METHODS and policy in MARKERS)


def _place(method: str, policy: str) -> int:
    """Among the spare looks: from the names alone, so the same in every figure."""
    return zlib.crc32(f"{method}, {policy}".encode())


def line(
    method: str, policy: str, marked: bool = False, place: int | None = None
) -> dict[str, Any]:
    """A method's label, colour and dashes. `marked` tells its policies apart by markers.

    A method or policy of the user's own gets the spare look at `place`, or else by its name.
    """
    name, color, dashes = METHODS.get(method, (method, None, None))
    symbol = MARKERS.get(policy, "8")
    if not _is_built_in(method, policy):
        place = _place(method, policy) if place is None else place
        color = SPARE_COLORS[place % len(SPARE_COLORS)]
        dashes = (0, SPARE_DASHES[place % len(SPARE_DASHES)])
        symbol = SPARE_MARKERS[place % len(SPARE_MARKERS)]
    label = name if method == "auto" else f"{name}, {policy}"
    if label.startswith("_"):  # which matplotlib would leave out of a legend
        label = f"\N{ZERO WIDTH SPACE}{label}"
    look = {"label": label, "color": color, "linestyle": dashes}
    marker = {"marker": symbol, "markevery": 0.12, "markersize": 4}
    return look | (marker | {"markerfacecolor": "white"} if marked else {})


def lines(pairs: Iterable[tuple[str, str]], marked: bool = False) -> Looks:
    """The `line` of each (method, policy) of one figure, no two alike.

    A method with several policies is always marked. A spare colour that is taken gives way.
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
        pair: line(*pair, marked or methods.count(pair[0]) > 1, places.get(pair)) for pair in pairs
    }


def marks(ks: np.ndarray, shift: int, count: int = 6) -> list[int]:
    """The points of a curve over iterations that get a marker, evenly spread on a log scale.

    Matplotlib spreads them along the curve, so they pile up where it oscillates. Curves with
    another `shift` have theirs elsewhere.
    """
    shares = (np.arange(count) + (0.5 + 0.382 * shift) % 1) / count
    return np.unique(np.searchsorted(ks, ks[-1] ** shares).clip(max=len(ks) - 1)).tolist()


def shaded(looks: Looks) -> Looks:
    """Where a method's policies share its colour, the later ones get other shades of it."""
    seen: list[Any] = []
    result = {}
    for pair, look in looks.items():
        # How much to mix in, of black or white. What is dark already can only get lighter.
        mixes = [(0, 0), (0.45, 0), (0.45, 1)] if max(to_rgb(look["color"])) > 0.5 else []
        share, grey = (mixes or [(0, 0), (0.35, 1), (0.6, 1)])[seen.count(look["color"]) % 3]
        seen.append(look["color"])
        color = tuple((1 - share) * part + share * grey for part in to_rgb(look["color"]))
        result[pair] = look | {"color": color}
    return result


def panels(count: int, columns: int = 3, height: float = 2.3) -> tuple[Figure, list[Axes]]:
    """A grid as wide as a page's text, with room for a `legend` below."""
    columns = max(1, min(count, columns))
    rows = max(1, math.ceil(count / columns))
    figure = Figure(
        (7.2 if columns > 1 else 5, height * rows + (0.35 if columns > 1 else 1)),
        layout="constrained",
    )
    return figure, [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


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


def counting(axes: Axes, last: int) -> None:
    """An x axis for counts up to `last`: logarithmic, but linear up to 1 so that 0 has a place."""
    axes.set_xscale("symlog", linthresh=1, linscale=0.4)
    ticks = [0, *(10**d for d in range(0, len(str(last)) + 1, 1 if last < 10**6 else 2))]
    axes.set_xticks(ticks, map(power_of_ten, ticks))
    axes.minorticks_off()
    axes.set_xlim(0, 1.3 * max(last, 1))


def whole_decades(low: float, high: float) -> tuple[float, float]:
    """Limits for a log scale, widened if they would show fewer than two powers of ten."""
    if high >= 100 * low:
        return low, high
    return 10.0 ** math.floor(math.log10(low)), 10.0 ** math.ceil(math.log10(high) + 1e-9)


def legend(figure: Figure, columns: int = 4) -> None:
    """One legend for all panels, off the curves."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    entries = dict(sorted(entries.items(), key=lambda entry: entry[0] in ("diverged", "exactly 0")))
    columns = min(columns, len(entries) or 1, 4 if figure.get_figwidth() > 6 else 2)
    figure.set_figheight(figure.get_figheight() + 0.18 * ((len(entries) - 1) // columns))
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns)


@styled()
def picture(figure: Figure, alt: str) -> Image:
    """The figure as a PNG that a notebook shows."""
    FigureCanvasAgg(figure)
    figure.savefig(png := io.BytesIO(), format="png", metadata={"Software": None})
    return Image(png.getvalue(), alt=alt)


@styled()
def save(figure: Figure, stem: str) -> Image:
    """Write `stem`.png and `stem`.pdf, with no dates in them, and return the picture."""
    image = picture(figure, stem)
    with replacing(f"{stem}.png") as partial:
        partial.write_bytes(image.data)
    figure.set_layout_engine("none")  # it is laid out already
    with replacing(f"{stem}.pdf") as partial:
        figure.savefig(partial, format="pdf", metadata={"CreationDate": None})
    return image
