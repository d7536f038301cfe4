"""Place the values of a swept setting along a panel's x or y axis, and choose its ticks.

The values of a sweep may be evenly spaced, logarithmically spaced, irregular, or not numbers at
all. A `Scale` picks the spacing that suits them, for the curves of `one_axis` and for `heat_maps`.
"""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import MaxNLocator, NullLocator

from varineq.present import names
from varineq.present.sweeps.labels import value_labels
from varineq.present.sweeps.value_range import MAX_TICKS, TICK_SPACINGS, set_log_ticks

AXIS_LABELS = {"beta.a": "a in β = a/(b + k)", "beta.b": "b in β = a/(b + k)"}
# Limits on the ratio of the widest gap between neighbouring values to the narrowest. Above the
# first, a scale does not suit the values. Above the second, a tick at each would be too crowded.
MAX_GAP_RATIO, MAX_GAP_RATIO_OF_TICKS = 50, 3
SAFE_SIZES = (1e-100, 1e100)  # with values outside this range, the panel's margins could overflow
# The space that one tick needs, in characters, if its label is slanted, a power of ten or a number.
SLANTED_TICK, POWER_TICK, NUMBER_TICK = 2, 4, 7
MAX_TICK_LENGTH = 18  # of a tick's label, in characters
SLANTED: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
FINE_GRID_POINTS = 300


class Scale:
    """The distinct `values` in one column of a summary, and the `coordinates` to draw them at.

    Its `kind` is "log" or "linear", whichever spaces the values more evenly, and the coordinates
    are then the values themselves. If neither suits them, or they are not numbers, the kind is
    "categorical": the coordinates are 0, 1, 2 and so on, and the ticks show the values.
    """

    def __init__(self, column: pd.Series) -> None:
        self.column = str(column.name)
        self.values = list(column.dropna().unique())
        self.numeric = column.dropna().infer_objects().dtype.kind in "iuf"  # integers or floats
        self.kind = "categorical"
        if self.numeric:
            self.values.sort()
            self.kind = _best_kind(np.array(self.values, float))
        if self.kind == "categorical":
            self.coordinates = np.arange(len(self.values), dtype=float)
        else:
            self.coordinates = np.array(self.values, float)

    def indices(self, points: pd.DataFrame) -> np.ndarray:
        """For each row of a table that has this column, find the index of its value in `values`."""
        return pd.Index(self.values).get_indexer(points[self.column])

    def at(self, points: pd.DataFrame) -> np.ndarray:
        """For each row of a table that has this column, return the coordinate of its value."""
        return self.coordinates[self.indices(points)]

    def edges(self) -> np.ndarray:
        """Return the edges of a heat map's tiles, which lie halfway between the coordinates."""
        if self.kind == "categorical":
            return np.arange(len(self.coordinates) + 1) - 0.5
        centres = self._positions()
        # The outer edges are as far from the first and last centres as the next edges inside.
        first = 1.5 * centres[0] - centres[1] / 2
        last = 1.5 * centres[-1] - centres[-2] / 2
        edges = np.r_[first, (centres[1:] + centres[:-1]) / 2, last]
        return np.exp(edges) if self.kind == "log" else edges

    def fine_grid(self) -> tuple[np.ndarray, np.ndarray]:
        """Return many coordinates from edge to edge, and the value that each stands for.

        With them, a smooth curve of the setting can be drawn over a heat map.
        """
        low, high = self.edges()[[0, -1]]
        spaced = np.geomspace if self.kind == "log" else np.linspace
        coordinates = spaced(low, high, FINE_GRID_POINTS)
        if self.kind == "categorical":
            return coordinates, np.interp(coordinates, self.coordinates, self.values)
        return coordinates, coordinates

    def set_up(self, panel: Axes, which: str, characters: int = 30) -> None:
        """Set the scale, label, ticks and limits of the panel's axis `which`, "x" or "y".

        `characters` is about how many characters fit along that axis.
        """
        axis: Axis = getattr(panel, f"{which}axis")
        panel.set(**{f"{which}scale": "log" if self.kind == "log" else "linear"})
        label = AXIS_LABELS.get(self.column, names.axis(self.column))
        if self.numeric and self.kind == "categorical":
            label += " (not to scale)"
        axis.set_label_text(label)
        self._set_ticks(axis, which == "x", characters)
        panel.set(**{f"{which}lim": self.edges()[[0, -1]]})

    def _set_ticks(self, axis: Axis, is_horizontal: bool, characters: int) -> None:
        """Put a tick at each value if there is space, and otherwise at round numbers."""
        axis.set_minor_locator(NullLocator())
        labels = list(value_labels(self.values, MAX_TICK_LENGTH).values())
        # The characters that all the labels need side by side. On a y axis, they are stacked.
        needed = (max(map(len, labels)) + 0.5) * len(labels) if is_horizontal else 0
        if self.kind == "categorical":
            # Skip labels if even slanted ones would not all fit. Slant the rest only if necessary.
            stride = math.ceil(len(labels) / (characters // SLANTED_TICK))
            slant = SLANTED if needed > characters * stride else {}
            axis.set_ticks(self.coordinates[::stride], labels[::stride], parse_math=False, **slant)
        elif len(labels) <= MAX_TICKS and needed <= characters + 2 and self._values_suit_ticks():
            axis.set_ticks(self.coordinates, labels)
        elif self.kind == "log":
            ticks = min(MAX_TICKS, characters // POWER_TICK) if is_horizontal else MAX_TICKS
            set_log_ticks(axis, self.coordinates[0], self.coordinates[-1], max(3, ticks))
        else:
            ticks = max(2, characters // NUMBER_TICK)
            are_integers = bool((self.coordinates % 1 == 0).all())
            axis.set_major_locator(MaxNLocator(ticks, steps=TICK_SPACINGS, integer=are_integers))

    def _values_suit_ticks(self) -> bool:
        """Tell whether the values are spaced fairly evenly, and are either round or very few."""
        are_round = all(math.isclose(float(f"{value:.2g}"), value) for value in self.coordinates)
        are_even = _gap_ratio(self._positions()) < MAX_GAP_RATIO_OF_TICKS
        return are_even and (are_round or len(self.coordinates) < 4)

    def _positions(self) -> np.ndarray:
        """Return the coordinates as they are spaced on the page: logarithms, on a log scale."""
        return np.log(self.coordinates) if self.kind == "log" else self.coordinates


def _gap_ratio(sorted_values: np.ndarray) -> float:
    """Divide the widest gap between neighbours by the narrowest. Even spacing gives 1."""
    gaps = np.diff(sorted_values)
    return float(gaps.max() / gaps.min()) if gaps.min() > 0 else math.inf


def _best_kind(sorted_values: np.ndarray) -> str:
    sizes = abs(sorted_values[sorted_values != 0])
    if not ((sizes > SAFE_SIZES[0]) & (sizes < SAFE_SIZES[1])).all():
        return "categorical"
    if len(sorted_values) < 3:
        return "linear"
    linear_ratio = _gap_ratio(sorted_values)
    log_ratio = _gap_ratio(np.log(sorted_values)) if sorted_values[0] > 0 else math.inf
    if min(linear_ratio, log_ratio) > MAX_GAP_RATIO:
        return "categorical"
    return "log" if log_ratio < linear_ratio else "linear"
