"""Where the values of a swept axis stand on a panel's x or y axis."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator, NullLocator

from varineq.present import names
from varineq.present.sweeps.labels import value_labels
from varineq.present.sweeps.value_range import MOST_TICKS, set_log_ticks

LABELS = {f"beta.{part}": f"{part} in β = a/(b + k)" for part in "ab"}
CROWDED = 50  # if one gap between values is this many times another, they are spaced evenly
# The characters of room that one tick needs: with a slanted label, a power of ten, or a number.
SLANTED_TICK, POWER_TICK, NUMBER_TICK = 2, 4, 7


class Scale:
    """The coordinates at which the values in one column of a summary are drawn.

    Its `kind` is "log" or "linear", whichever spaces the values more evenly. If they fit neither,
    or are not numbers, it is "even": they are spaced evenly and labelled.
    """

    def __init__(self, column: pd.Series) -> None:
        self.column = str(column.name)
        self.values = list(column.dropna().unique())
        self.numeric = column.dropna().infer_objects().dtype.kind in "iuf"
        self.kind = "even"
        if self.numeric:
            self.values.sort()
            self.kind = _spacing(np.array(self.values, float))
        self.coordinates = np.array(
            range(len(self.values)) if self.kind == "even" else self.values, float
        )

    def index(self, column: pd.Series) -> np.ndarray:
        """The index of each entry in `values`."""
        return pd.Index(self.values).get_indexer(column)

    def at(self, points: pd.DataFrame) -> np.ndarray:
        """The coordinate of each point on this axis."""
        return self.coordinates[self.index(points[self.column])]

    def fine_grid(self) -> tuple[np.ndarray, np.ndarray]:
        """Many coordinates from edge to edge, and the values that they stand for."""
        low, high = self.edges()[[0, -1]]
        places = (np.geomspace if self.kind == "log" else np.linspace)(low, high, 300)
        return places, np.interp(
            places, self.coordinates, self.values
        ) if self.kind == "even" else places

    def edges(self) -> np.ndarray:
        """The edges of a heat map's tiles, which lie halfway between the values."""
        if self.kind == "even":
            return np.arange(len(self.coordinates) + 1) - 0.5
        t = np.log(self.coordinates) if self.kind == "log" else self.coordinates
        t = np.r_[1.5 * t[0] - t[1] / 2, (t[1:] + t[:-1]) / 2, 1.5 * t[-1] - t[-2] / 2]
        return np.exp(t) if self.kind == "log" else t

    def set_up(self, axes: Axes, which: str, room: int = 30) -> None:
        """Set the scale, ticks and label of the axis x or y, which is `room` characters long."""
        axis: Axis = getattr(axes, f"{which}axis")
        axes.set(**{f"{which}scale": "log" if self.kind == "log" else "linear"})
        axis.set_minor_locator(NullLocator())
        uneven = self.numeric and self.kind == "even"
        axis.set_label_text(
            LABELS.get(self.column, names.axis(self.column)) + (" (not to scale)" if uneven else "")
        )
        labels = list(value_labels(self.values, 18).values())
        width = (max(map(len, labels)) + 0.5) * len(labels) if which == "x" else 0
        if self.kind == "even":
            every = math.ceil(len(labels) / (room // SLANTED_TICK))
            slant: Any = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
            slant = slant if width > room * every else {}
            axis.set_ticks(self.coordinates[::every], labels[::every], parse_math=False, **slant)
        elif len(labels) <= MOST_TICKS and width <= room + 2 and self._are_good_ticks():
            axis.set_ticks(self.coordinates, labels)
        elif self.kind == "log":
            most = min(MOST_TICKS, room // POWER_TICK) if which == "x" else MOST_TICKS
            set_log_ticks(axis, self.coordinates[0], self.coordinates[-1], max(3, most))
        else:
            whole = bool((self.coordinates % 1 == 0).all())
            axis.set_major_locator(
                MaxNLocator(max(2, room // NUMBER_TICK), steps=[1, 2, 5, 10], integer=whole)
            )
        axes.set(**{f"{which}lim": self.edges()[[0, -1]]})

    def _are_good_ticks(self) -> bool:
        """Whether the values are round, and far enough apart."""
        plain = all(math.isclose(float(f"{value:.2g}"), value) for value in self.coordinates)
        spaced = (
            _unevenness(np.log(self.coordinates) if self.kind == "log" else self.coordinates) < 3
        )
        return spaced and (plain or len(self.coordinates) < 4)


def _unevenness(values: np.ndarray) -> float:
    gaps = np.diff(values)
    return float(gaps.max() / gaps.min()) if gaps.min() > 0 else math.inf


def _spacing(values: np.ndarray) -> str:
    sizes = abs(values[values != 0])
    if not ((sizes > 1e-100) & (sizes < 1e100)).all():  # the scale's margins would overflow
        return "even"
    if len(values) < 3:
        return "linear"
    linear, log = _unevenness(values), _unevenness(np.log(values)) if values[0] > 0 else math.inf
    if min(linear, log) > CROWDED:
        return "even"
    return "log" if log < linear else "linear"
