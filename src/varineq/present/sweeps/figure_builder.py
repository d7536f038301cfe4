"""A figure of panels, with its colour bars, its legend and its note."""

import math
import sys
from collections.abc import Sequence
from typing import Any

from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from varineq.present import style
from varineq.present.sweeps.options import FigureOptions
from varineq.present.sweeps.value_range import set_log_ticks

MOST_PANELS = 36  # more would make a picture that nobody can read
NOTE_SIZE = 7  # points
# In inches: a line of the note, a character of a tick label, and what a panel's y axis takes.
NOTE_ROW, CHARACTER, Y_AXIS = 0.12, 0.068, 0.45
TITLE_MARGIN = 0.25  # inches, since a panel's y axis may take more than is usual
BAR_BESIDE, BAR_BELOW = 0.8, 0.55  # inches that a colour bar takes, with its labels


class FigureBuilder:
    """A figure in the making.

    Draw on its `panels`, add to its legend, its `bars` and its `notes`, and then call `finish`.
    """

    def __init__(
        self,
        titles: Sequence[str],
        notes: list[str],
        options: FigureOptions,
        columns: int = 0,
        height: float = 2.3,
    ) -> None:
        """There is a panel for each title. `columns` is a wish, which a narrow figure overrules."""
        self.notes, self.options = notes, options
        self.color_bars: dict[str, ScalarMappable] = {}  # the colour bars, by their labels
        self._lines: dict[str, Line2D] = {}
        self._marks: dict[str, dict[type, Any]] = {}
        columns = columns or (2 if len(titles) == 4 else 3)
        self.columns = columns = style.fitting_columns(len(titles), columns, options.width)
        if len(titles) > MOST_PANELS:
            kept = MOST_PANELS - MOST_PANELS % columns
            notes.append(
                f"Only the first {kept} of {len(titles)} panels are drawn, up to "
                f"“{' '.join(titles[kept - 1].split())}”; summary.csv has every run."
            )
            titles = titles[:kept]
        height *= 0.85 if columns > 3 else 1
        self.figure, self.panels = style.panels(len(titles), columns, height, options.width)
        self.rows = math.ceil(len(titles) / columns)
        self.row_height = self.figure.get_figheight() / self.rows  # in inches, with the labels
        across = self.figure.get_figwidth() / columns - Y_AXIS
        self.panel_characters = max(
            10, min(60, int(across / CHARACTER))
        )  # characters across a panel
        for panel, title in zip(self.panels, titles, strict=True):
            panel.set_title(style.wrapped(title, across - TITLE_MARGIN, rcParams["axes.titlesize"]))

    def legend_contender(self, look: style.Look) -> None:
        """Add a line of the comparison to the legend."""
        handle = Line2D([], [], **look)
        handle.set_markevery(None)
        self._lines.setdefault(look["label"], handle)

    def legend_mark(self, label: str, handle: Any = None, **look: Any) -> None:
        """Add a mark to the end of the legend: a `handle`, or a black marker with this look.

        One label may have both a marker and a patch.
        """
        look = {"color": "black", "linestyle": "none", **look}
        handle = handle or Line2D([], [], **look)
        self._marks.setdefault(label, {}).setdefault(type(handle), handle)

    def star_best(self, axes: Axes, x: Any, y: Any) -> None:
        """Mark the best settings, if there are any."""
        look: Any = {"marker": "*", "markersize": 9, "color": style.RED, "markerfacecolor": "white"}
        if len(x):
            axes.plot(x, y, linestyle="none", zorder=4, **look)
            self.legend_mark("the best setting", **look)

    def finish(self) -> Figure:
        """Lay out everything that surrounds the panels."""
        figure, width = self.figure, self.figure.get_figwidth()
        self._label_once()
        if self.options.title:
            title = style.wrapped(self.options.title, width - 0.2, 9.5)
            figure.suptitle(title, size=9.5)
            self._grow(0.18 * len(title.splitlines()))
        bars_beside = 0 < len(self.color_bars) <= self.rows and width >= style.NARROW
        if not bars_beside:
            self._bars_below()
        note = self._note()
        self._grow(foot := NOTE_ROW * len(note.splitlines()) + 0.06 if note else 0)
        height = figure.get_figheight()
        above_legend, right = height - foot, 1 - BAR_BESIDE / width if bars_beside else 1
        figure.set_layout_engine("constrained", rect=(0, foot / height, right, 1 - foot / height))
        marks = {label: tuple(handles.values()) for label, handles in self._marks.items()}
        if entries := self._lines | marks:
            style.legend_of(figure, entries, bottom=foot)
        height = figure.get_figheight()
        if bars_beside:
            self._bars_beside(right + 0.06 / width, height - above_legend + 0.75, height - 0.3)
        if note:
            figure.text(0.5, 0.05 / height, note, size=NOTE_SIZE, ha="center", va="bottom")
        return figure

    def _grow(self, inches: float) -> None:
        self.figure.set_figheight(self.figure.get_figheight() + inches)

    def _note(self) -> str:
        """The note below the figure. With `note: false` it is printed instead, for the log."""
        text = " ".join(dict.fromkeys(self.notes))
        if text and not self.options.note:
            print(f"Note: {text}", file=sys.stderr)
            return ""
        return style.wrapped(text, self.figure.get_figwidth() - 0.15, NOTE_SIZE)

    def _label_once(self) -> None:
        """Leave out an axis's label where the panel below, or to the left, has the same."""
        xs, ys = zip(*((axes.get_xlabel(), axes.get_ylabel()) for axes in self.panels), strict=True)
        for i, axes in enumerate(self.panels):
            if xs[i + self.columns :][:1] == (xs[i],):
                axes.set_xlabel("")
            is_repeat = i % self.columns and ys[i - 1] == ys[i]
            axes.set_ylabel("" if is_repeat else style.wrapped(ys[i], self.row_height - 0.1, 8))

    def _bars_below(self) -> None:
        for label, shades in reversed(self.color_bars.items()):
            self._grow(BAR_BELOW)
            place: Any = {"location": "bottom", "aspect": 30, "pad": 0.01}
            bar = self.figure.colorbar(shades, ax=self.panels, label=label, **place)
            _tick_bar(bar.ax, "x", shades)

    def _bars_beside(self, left: float, bottom: float, top: float) -> None:
        """Put one bar below the other. `left` is a share of the width, and the rest are inches."""
        width, height = self.figure.get_size_inches()
        gap, longest = 0.3, 3.5
        length = min(longest, (top - bottom + gap) / len(self.color_bars) - gap)
        for i, (label, shades) in enumerate(self.color_bars.items()):
            low = top - length - i * (length + gap)
            place = self.figure.add_axes((left, low / height, 0.12 / width, length / height))
            self.figure.colorbar(shades, place, label=style.wrapped(label, length + gap, 8))
            _tick_bar(place, "y", shades)


def _tick_bar(bar: Axes, which: str, shades: ScalarMappable) -> None:
    if isinstance(shades.norm, LogNorm):
        set_log_ticks(getattr(bar, f"{which}axis"), *shades.get_clim())
