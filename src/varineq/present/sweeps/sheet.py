"""A figure of panels, with colour bars beside them, and a legend and notes below."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.legend_handler import HandlerTuple
from matplotlib.lines import Line2D

from varineq.present.sweeps.scales import decades

MOST_PANELS = 36  # more would make a picture that nobody can read
LINE, CHARACTER = 0.165, 0.06  # inches, of the legend's text


def _width(labels: list[str], columns: int) -> float:
    """Of a legend, in inches."""
    lengths = np.array_split([min(len(label), 60) for label in labels], columns)
    return sum(0.56 + CHARACTER * column.max() for column in lengths)


class Sheet:
    """Draw on the `panels`, add to the `legend`, `bars` and `notes`, and then `finish`."""

    def __init__(
        self, titles: Sequence[str], notes: list[str], columns: int = 0, height: float = 2.2
    ) -> None:
        self.notes = notes
        self.legend: dict[str, dict[str, Any]] = {}  # a label may have a "line" and an "area"
        self.bars: dict[str, ScalarMappable] = {}  # of colours, by their labels
        columns = columns or (2 if len(titles) == 4 else 3)
        if len(titles) > MOST_PANELS:
            kept = MOST_PANELS - MOST_PANELS % columns
            notes.append(
                f"Only the first {kept} of {len(titles)} panels are drawn, up to "
                f"“{' '.join(titles[kept - 1].split())}”; summary.csv has every run."
            )
            titles = titles[:kept]
        self.columns = columns = min(len(titles), columns)
        rows = math.ceil(len(titles) / columns)
        height *= 0.85 if columns > 3 else 1
        self.room = {1: 60, 2: 42, 3: 28}.get(columns, 20)  # characters across a panel
        self.figure = Figure((7.2, height * rows) if columns > 1 else (5, (height + 0.9) * rows))
        self.panels: list[Axes] = []
        for i, title in enumerate(titles):
            self.panels.append(self.figure.add_subplot(rows, columns, i + 1))
            wrapped = (textwrap.fill(line, self.room + 2) for line in title.splitlines())
            self.panels[-1].set_title("\n".join(wrapped))

    def name(self, label: str, **look: Any) -> None:
        """Add a line or a marker to the legend."""
        look["markevery"] = None
        self.legend.setdefault(label, {}).setdefault("line", Line2D([], [], **look))

    def finish(self) -> Figure:
        figure = self.figure
        width, height = figure.get_size_inches()
        text = " ".join(dict.fromkeys(self.notes)).replace(" = ", "\xa0=\xa0")
        notes = textwrap.wrap(text, int(width * 18))
        # The methods first, whose labels begin with a capital or have a comma.
        entries = sorted(self.legend, key=lambda label: label.islower() and "," not in label)
        labels = [textwrap.fill(label, 60) for label in entries]
        columns = next(
            (n for n in range(min(len(labels), 5), 1, -1) if _width(labels, n) < width), 1
        )
        rows = math.ceil(len(labels) / columns)
        below = 0.125 * len(notes) + 0.08
        foot = below + LINE * (rows + sum(label.count("\n") for label in labels)) + 0.08
        height += foot
        figure.set_figheight(height)
        right = 1 - 0.8 * bool(self.bars) / width
        figure.set_layout_engine("constrained", rect=(0, foot / height, right, 1 - foot / height))
        self._label_once()
        self._draw_bars(right + 0.06 / width, foot + 0.45, height - 0.3)
        if labels:
            handles: Any = [tuple(self.legend[entry].values()) for entry in entries]
            figure.legend(
                handles,
                labels,
                loc="lower center",
                bbox_to_anchor=(0.5, below / height),
                borderaxespad=0,
                columnspacing=1.2,
                ncols=columns,
                handler_map={tuple: HandlerTuple(ndivide=None)},
            )
        figure.text(0.5, 0.05 / height, "\n".join(notes), size=7, ha="center", va="bottom")
        return figure

    def _label_once(self) -> None:
        """Leave out an axis's label where the panel below, or to the left, has the same."""
        xs, ys = zip(*((axes.get_xlabel(), axes.get_ylabel()) for axes in self.panels), strict=True)
        for i, axes in enumerate(self.panels):
            if xs[i + self.columns :][:1] == (xs[i],):
                axes.set_xlabel("")
            if i % self.columns and ys[i - 1] == ys[i]:
                axes.set_ylabel("")

    def _draw_bars(self, left: float, bottom: float, top: float) -> None:
        """One below the other. `left` is a share of the width, and the rest are inches."""
        width, height = self.figure.get_size_inches()
        for i, (label, shades) in enumerate(self.bars.items()):
            length = min(3.5, (top - bottom + 0.3) / len(self.bars) - 0.3)
            low = top - length - i * (length + 0.3)
            place = self.figure.add_axes((left, low / height, 0.12 / width, length / height))
            self.figure.colorbar(shades, place, label=label)
            decades(place.yaxis, *shades.get_clim())
