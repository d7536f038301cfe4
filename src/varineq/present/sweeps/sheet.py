"""A figure of panels, with a legend and notes below them."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D

MOST_PANELS = 36  # more would make a picture that nobody can read
LINE, CHARACTER = 0.165, 0.06  # inches, of the legend's text


def _width(labels: list[str], columns: int) -> float:
    """Of a legend, in inches."""
    lengths = np.array_split([min(len(label), 60) for label in labels], columns)
    return sum(0.56 + CHARACTER * column.max() for column in lengths)


class Sheet:
    """`panels` are to be drawn on, and `legend` and `notes` to be added to, before `finish`."""

    def __init__(
        self, titles: Sequence[str], notes: list[str], columns: int = 3, height: float = 2.2
    ) -> None:
        self.notes = notes
        self.legend: dict[str, Any] = {}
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

    def begins_row(self, axes: Axes) -> bool:
        return self.panels.index(axes) % self.columns == 0

    def name(self, label: str, **look: Any) -> None:
        """Add a line or a marker to the legend."""
        look["markevery"] = None
        self.legend.setdefault(label, Line2D([], [], **look))

    def finish(self) -> Figure:
        figure = self.figure
        width, height = figure.get_size_inches()
        notes = textwrap.wrap(" ".join(dict.fromkeys(self.notes)), int(width * 18))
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
        figure.set_layout_engine(
            ConstrainedLayoutEngine(rect=(0, foot / height, 1, 1 - foot / height))
        )
        if labels:
            figure.legend(
                [self.legend[entry] for entry in entries],
                labels,
                loc="lower center",
                bbox_to_anchor=(0.5, below / height),
                borderaxespad=0,
                columnspacing=1.2,
                ncols=columns,
            )
        figure.text(0.5, 0.05 / height, "\n".join(notes), size=7, ha="center", va="bottom")
        return figure
