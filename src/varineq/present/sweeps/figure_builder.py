"""Build a figure that has a grid of panels, with one title, legend, note and set of colour bars.

Every figure of an experiment is made in three phases:

    builder = FigureBuilder(titles, notes, options)
    ...  # draw on builder.panels, and add legend entries, colour bars and notes
    figure = builder.finish()

The *notes* are sentences on what was run, and on anything that the figure leaves out. `finish`
joins them into one paragraph at the bottom. It makes the figure taller for each part that it adds,
so that the panels keep their size. Lengths are in inches, and font sizes in points.
"""

import math
import sys
from collections.abc import Sequence
from typing import Any

from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from varineq.present import style
from varineq.present.sweeps.options import FigureOptions
from varineq.present.sweeps.value_range import set_log_ticks

MAX_PANELS = 36  # a figure with more could not be read

TITLE_FONT_SIZE, LABEL_FONT_SIZE, NOTE_FONT_SIZE = 9.5, 8, 7
TITLE_LINE_HEIGHT, NOTE_LINE_HEIGHT = 0.18, 0.12
# A text is wrapped to the space that it has, less one of these margins (the total for both sides).
TITLE_MARGIN, PANEL_TITLE_MARGIN, Y_LABEL_MARGIN, NOTE_MARGIN = 0.2, 0.25, 0.1, 0.15
NOTE_PADDING = 0.06  # the blank height above and below the note, in total
NOTE_BOTTOM = 0.05  # from the figure's lower edge to the note
Y_AXIS_WIDTH = 0.45  # of a typical y axis, with its ticks and label
TICK_CHARACTER_WIDTH = 0.068

# The space for a colour bar with its labels: its width beside the panels, or its height below them.
BAR_BESIDE_WIDTH, BAR_BELOW_HEIGHT = 0.8, 0.55
# The sizes of the bars beside the panels, and the margins that line them up with the panels.
BAR_THICKNESS, BAR_MAX_LENGTH, BAR_GAP = 0.12, 3.5, 0.3
BAR_LEFT_MARGIN, BAR_BOTTOM_MARGIN, BAR_TOP_MARGIN = 0.06, 0.75, 0.3

STAR: dict[str, Any] = {
    "marker": "*",
    "markersize": 9,
    "color": style.RED,
    "markerfacecolor": "white",
}


class FigureBuilder:
    """A figure under construction. To get a colour bar, put its colour scale in `color_bars`."""

    def __init__(
        self,
        titles: Sequence[str],
        notes: list[str],
        options: FigureOptions,
        columns: int | None = None,
        height: float = style.PANEL_HEIGHT,
    ) -> None:
        """Make a panel for each title, up to MAX_PANELS. `height` is that of one panel.

        A narrow figure gets fewer `columns` than were asked for. The list `notes` is not copied, so
        the caller may go on adding to it.
        """
        self.notes = notes
        self.options = options
        self.color_bars: dict[str, ScalarMappable] = {}  # by their labels
        self._contender_handles: dict[str, Line2D] = {}
        self._mark_handles: dict[str, dict[type, Any]] = {}  # by label, then by type of handle

        columns = columns or (2 if len(titles) == 4 else 3)
        self.columns = columns = style.fitting_columns(len(titles), columns, options.width)
        if len(titles) > MAX_PANELS:
            kept = MAX_PANELS - MAX_PANELS % columns  # only whole rows
            notes.append(
                f"Only the first {kept} of {len(titles)} panels are drawn, up to "
                f"“{' '.join(titles[kept - 1].split())}”; summary.csv has every run."
            )
            titles = titles[:kept]
        if columns > 3:
            height *= 0.85  # narrow panels are lower too, to keep their shape
        self.figure, self.panels = style.panels(len(titles), columns, height, options.width)
        self.rows = math.ceil(len(titles) / columns)
        self.row_height = self.figure.get_figheight() / self.rows  # including titles and labels

        panel_width = self.figure.get_figwidth() / columns - Y_AXIS_WIDTH
        # About how many characters fit across a panel. This decides how many ticks it gets.
        self.panel_characters = max(10, min(60, int(panel_width / TICK_CHARACTER_WIDTH)))
        title_width = panel_width - PANEL_TITLE_MARGIN
        for panel, title in zip(self.panels, titles, strict=True):
            panel.set_title(style.wrapped(title, title_width, rcParams["axes.titlesize"]))

    def legend_contender(self, look: style.Look) -> None:
        """Add a contender to the legend, unless its label is already there."""
        handle = Line2D([], [], **look)
        handle.set_markevery(None)  # the legend's sample line has other points than the curve
        self._contender_handles.setdefault(look["label"], handle)

    def legend_mark(self, label: str, handle: Any = None, **look: Any) -> None:
        """Explain a mark at the end of the legend, such as the cross for a run that diverged.

        The entry shows `handle`, which is a matplotlib artist such as a patch. Without one, it
        shows a `Line2D` with the keywords `look`, by default in black and with no line. If one
        label is added with both a marker and a patch, its entry shows both.
        """
        if handle is None:
            look = {"color": "black", "linestyle": "none", **look}
            handle = Line2D([], [], **look)
        self._mark_handles.setdefault(label, {}).setdefault(type(handle), handle)

    def star_best(self, panel: Axes, x: Any, y: Any) -> None:
        """Draw a star on the best combinations of settings. The arrays x and y may be empty."""
        if len(x):
            panel.plot(x, y, linestyle="none", zorder=4, **STAR)
            self.legend_mark("the best setting", **STAR)

    def finish(self) -> Figure:
        """Add the title above the panels, and the colour bars, the legend and the note below."""
        figure, width = self.figure, self.figure.get_figwidth()
        self._remove_repeated_labels()
        self._add_title()
        # In a wide figure with no more colour bars than rows of panels, they stand to the right.
        bars_beside = 0 < len(self.color_bars) <= self.rows and width >= style.NARROW_WIDTH
        if not bars_beside:
            self._add_bars_below()

        # Keep matplotlib's automatic layout out of the strips for the note and for those bars.
        note = self._note_text()
        note_height = NOTE_LINE_HEIGHT * len(note.splitlines()) + NOTE_PADDING if note else 0
        self._grow(note_height)
        height = figure.get_figheight()
        height_above_note = height - note_height
        right = 1 - BAR_BESIDE_WIDTH / width if bars_beside else 1  # a fraction of the width
        bottom = note_height / height
        figure.set_layout_engine("constrained", rect=(0, bottom, right, 1 - bottom))

        marks = {label: tuple(handles.values()) for label, handles in self._mark_handles.items()}
        if entries := self._contender_handles | marks:
            style.add_legend(figure, entries, bottom=note_height)
        height = figure.get_figheight()  # the legend may have made it taller
        if bars_beside:
            note_and_legend_height = height - height_above_note
            self._add_bars_beside(
                left_fraction=right + BAR_LEFT_MARGIN / width,
                bottom=note_and_legend_height + BAR_BOTTOM_MARGIN,
                top=height - BAR_TOP_MARGIN,
            )
        if note:
            y = NOTE_BOTTOM / height
            figure.text(0.5, y, note, size=NOTE_FONT_SIZE, ha="center", va="bottom")
        return figure

    def _grow(self, inches: float) -> None:
        self.figure.set_figheight(self.figure.get_figheight() + inches)

    def _add_title(self) -> None:
        if self.options.title:
            width = self.figure.get_figwidth() - TITLE_MARGIN
            title = style.wrapped(self.options.title, width, TITLE_FONT_SIZE)
            self.figure.suptitle(title, size=TITLE_FONT_SIZE)
            self._grow(TITLE_LINE_HEIGHT * len(title.splitlines()))

    def _note_text(self) -> str:
        """Join the notes, without repeats. If the option `note` is off, print them instead."""
        text = " ".join(dict.fromkeys(self.notes))
        if text and not self.options.note:
            print(f"Note: {text}", file=sys.stderr)
            return ""
        return style.wrapped(text, self.figure.get_figwidth() - NOTE_MARGIN, NOTE_FONT_SIZE)

    def _remove_repeated_labels(self) -> None:
        """Remove the labels of x and y axes that a neighbouring panel has too.

        An x label goes if the panel below has the same one, and a y label if the panel to the left
        does. The y labels that remain are wrapped to the height of a panel.
        """
        x_labels = [panel.get_xlabel() for panel in self.panels]
        y_labels = [panel.get_ylabel() for panel in self.panels]
        for i, panel in enumerate(self.panels):
            below = i + self.columns
            if below < len(self.panels) and x_labels[below] == x_labels[i]:
                panel.set_xlabel("")
            is_leftmost = i % self.columns == 0
            if not is_leftmost and y_labels[i - 1] == y_labels[i]:
                panel.set_ylabel("")
            else:
                length = self.row_height - Y_LABEL_MARGIN
                panel.set_ylabel(style.wrapped(y_labels[i], length, LABEL_FONT_SIZE))

    def _add_bars_below(self) -> None:
        # Matplotlib puts each new bar directly below the panels, so add the last one first.
        for label, colors in reversed(self.color_bars.items()):
            self._grow(BAR_BELOW_HEIGHT)
            bar = self.figure.colorbar(
                colors, ax=self.panels, label=label, location="bottom", aspect=30, pad=0.01
            )
            _set_bar_ticks(bar.ax.xaxis, colors)

    def _add_bars_beside(self, left_fraction: float, bottom: float, top: float) -> None:
        """Stack the bars downwards from `top`. `left_fraction` is a fraction of the width."""
        width, height = self.figure.get_size_inches()
        length = min(BAR_MAX_LENGTH, (top - bottom + BAR_GAP) / len(self.color_bars) - BAR_GAP)
        for i, (label, colors) in enumerate(self.color_bars.items()):
            lower_end = top - length - i * (length + BAR_GAP)
            box = (left_fraction, lower_end / height, BAR_THICKNESS / width, length / height)
            bar = self.figure.add_axes(box)
            wrapped_label = style.wrapped(label, length + BAR_GAP, LABEL_FONT_SIZE)
            self.figure.colorbar(colors, bar, label=wrapped_label)
            _set_bar_ticks(bar.yaxis, colors)


def _set_bar_ticks(axis: Axis, colors: ScalarMappable) -> None:
    if isinstance(colors.norm, LogNorm):
        set_log_ticks(axis, *colors.get_clim())
