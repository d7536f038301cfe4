"""Where the values of an axis go, and the range of what is measured."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from varineq.present import names
from varineq.present.style import power_of_ten
from varineq.present.sweeps.runs import number, texts

LABELS = {f"beta.{part}": f"{part} in β = a/(b + k)" for part in "ab"}
MOST_TICKS = 7
CROWDED = 50  # the widest gap over the narrowest, above which values go at even distances


class Scale:
    """The places of an axis's values.

    Its `kind` is "log" or "linear", whichever spaces the values more evenly. If they fit neither,
    or are not numbers, it is "row": they are spaced evenly and labelled.
    """

    def __init__(self, column: pd.Series) -> None:
        self.axis = str(column.name)
        self.values = list(column.dropna().unique())
        self.numeric = column.dropna().infer_objects().dtype.kind in "iuf"
        self.kind = "row"
        if self.numeric:
            self.values.sort()
            self.kind = _spacing(np.array(self.values, float))
        self.places = np.array(
            range(len(self.values)) if self.kind == "row" else self.values, float
        )

    def index(self, column: pd.Series) -> np.ndarray:
        """The position of each entry among the axis's values."""
        return pd.Index(self.values).get_indexer(column)

    def at(self, points: pd.DataFrame) -> np.ndarray:
        """The coordinate of each point on this axis."""
        return self.places[self.index(points[self.axis])]

    def finely(self) -> tuple[np.ndarray, np.ndarray]:
        """Places from one edge to the other, and the numbers that they stand for."""
        low, high = self.edges()[[0, -1]]
        places = (np.geomspace if self.kind == "log" else np.linspace)(low, high, 300)
        return places, np.interp(places, self.places, self.values) if self.kind == "row" else places

    def edges(self) -> np.ndarray:
        """The edges of a heat map's tiles, which lie halfway between the values."""
        if self.kind == "row":
            return np.arange(len(self.places) + 1) - 0.5
        t = np.log(self.places) if self.kind == "log" else self.places
        t = np.r_[1.5 * t[0] - t[1] / 2, (t[1:] + t[:-1]) / 2, 1.5 * t[-1] - t[-2] / 2]
        return np.exp(t) if self.kind == "log" else t

    def apply(self, axes: Axes, which: str, room: int = 30) -> None:
        """Set the scale, ticks and label of the axis x or y, which has `room` for characters."""
        axis: Axis = getattr(axes, f"{which}axis")
        axes.set(**{f"{which}scale": "log" if self.kind == "log" else "linear"})
        axis.set_minor_locator(NullLocator())
        uneven = self.numeric and self.kind == "row"
        axis.set_label_text(
            LABELS.get(self.axis, names.axis(self.axis)) + (" (not to scale)" if uneven else "")
        )
        labels = list(texts(self.values, 18).values())
        width = (max(map(len, labels)) + 0.5) * len(labels) if which == "x" else 0
        if self.kind == "row":
            every = math.ceil(len(labels) / (room // 2))
            slant: Any = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
            slant = slant if width > room * every else {}
            axis.set_ticks(self.places[::every], labels[::every], parse_math=False, **slant)
        elif len(labels) <= MOST_TICKS and width <= room + 2 and self._are_good_ticks():
            axis.set_ticks(self.places, labels)
        elif self.kind == "log":
            most = min(MOST_TICKS, room // 4) if which == "x" else MOST_TICKS
            decades(axis, self.places[0], self.places[-1], max(3, most))
        else:
            whole = bool((self.places % 1 == 0).all())
            axis.set_major_locator(
                MaxNLocator(max(2, room // 7), steps=[1, 2, 5, 10], integer=whole)
            )
        axes.set(**{f"{which}lim": self.edges()[[0, -1]]})

    def _are_good_ticks(self) -> bool:
        """Whether the values are round, and far enough apart."""
        plain = all(math.isclose(float(f"{value:.2g}"), value) for value in self.places)
        spaced = _unevenness(np.log(self.places) if self.kind == "log" else self.places) < 3
        return spaced and (plain or len(self.places) < 4)


def _unevenness(values: np.ndarray) -> float:
    gaps = np.diff(values)
    return float(gaps.max() / gaps.min()) if gaps.min() > 0 else math.inf


def _spacing(values: np.ndarray) -> str:
    sizes = abs(values[values != 0])
    if not ((sizes > 1e-100) & (sizes < 1e100)).all():  # the scale's margins would overflow
        return "row"
    if len(values) < 3:
        return "linear"
    linear, log = _unevenness(values), _unevenness(np.log(values)) if values[0] > 0 else math.inf
    if min(linear, log) > CROWDED:
        return "row"
    return "log" if log < linear else "linear"


def decades(axis: Axis, low: float, high: float, most: int = MOST_TICKS) -> None:
    """Ticks for a log scale: powers of ten, and numbers between where those are too few."""
    span = math.log10(high) - math.log10(low)
    if span < 0.8:
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.10g}"))
    else:
        between = (1, 2, 5) if span < 1.5 else (1, 3) if span < 2.2 else (1,)
        axis.set_major_locator(LogLocator(subs=between, numticks=most))
        plain = span < 2.2 or (low > 5e-4 and high < 5e3)
        axis.set_major_formatter(
            FuncFormatter(lambda t, _: number(t) if plain else power_of_ten(t))
        )
    axis.set_minor_locator(NullLocator())


def is_log(span: tuple[float, float]) -> bool:
    """Whether a range from `limits` is that of a log scale."""
    return span[0] > 0


def limits(
    values: Iterable[float], notes: list[str], zero: float | None = None
) -> tuple[float, float]:
    """The range of a scale, to which the values are then clipped. A note says where that shows.

    The range is positive, for a log scale, unless a value is negative, as a metric may be. A
    value of 0 is drawn at `zero`, or else below all others.
    """
    seen = np.asarray(values, float)
    seen = seen[np.isfinite(seen)]
    if (seen < 0).any():
        low, high = float(seen.min()), float(seen.max())
        return low, high if high > low else low / 2
    if zero and (seen == 0).any():
        notes.append(f"Values of 0 are drawn at {number(zero)}.")
        seen = np.where(seen == 0, zero, seen)
    positive = seen[seen > 0]
    if not len(positive):
        positive = np.ones(1)
    # A run that is on its way to overflow must not flatten the others.
    high = float(np.clip(positive.max(), 1e-200, min(1e200, 1e9 * max(1, positive.min()))))
    low = float(np.clip(positive.min(), 1e-250, high))
    if (seen > high).any():
        notes.append(f"The scale ends at {number(high)}, and larger values are drawn there.")
    if (seen < low).any():
        low /= 10 if (seen == 0).any() else 1
        tiny = "Values of 0" if (seen[seen < low] == 0).all() else "Smaller values"
        notes.append(f"{tiny} are drawn at {number(low)}.")
    return low, high if high > 1.01 * low else 2 * high
