"""Lay out a sweep's panels. Each line gets a curve or a heat map, by the axes that it takes."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from varineq.present import style
from varineq.present.sweeps import heat_maps, one_axis
from varineq.present.sweeps.axis_scale import Scale
from varineq.present.sweeps.figure_builder import MOST_PANELS, FigureBuilder
from varineq.present.sweeps.labels import describe
from varineq.present.sweeps.measures import QUARTILES, Measure
from varineq.present.sweeps.options import FigureOptions
from varineq.present.sweeps.summary_rows import groups, varying
from varineq.present.sweeps.value_range import value_limits


class Panel(NamedTuple):
    heading: str
    setting: dict[str, Any]  # what it holds fixed
    axes: list[str]  # two for a map, one for curves, none for the methods that take no axis
    points: pd.DataFrame
    shows_misses: bool = False  # whether it shows the final error in place of the measure


def _plan(points: pd.DataFrame, setting: dict[str, Any], swept: list[str]) -> list[Panel]:
    """The panels of one problem, p and α."""
    curves: dict[str, list[pd.DataFrame]] = {}
    levels, slices = [], []
    for key, own in groups(points, ["label"]):
        taken = varying(own, swept)
        if len(taken) > 1:
            richest = sorted(taken, key=lambda a: (not Scale(own[a]).numeric, -own[a].nunique()))
            drawn = [axis for axis in taken if axis in richest[:2]]
            label = key["label"]
            for i, (more, cut) in enumerate(groups(own, [a for a in taken if a not in drawn])):
                slices.append((i, Panel(label, setting | more, drawn, cut)))
        elif taken:
            curves.setdefault(taken[0], []).append(own)
        else:
            levels.append(own)
    # Slice by slice, so that the methods stand side by side.
    panels = [panel for _, panel in sorted(slices, key=lambda pair: pair[0])]
    for axis, lines in curves.items():
        both = pd.concat(lines + levels)
        panels.append(Panel("", setting, [axis], both))
        # Where few points converge, a second panel shows how near the others came.
        on_axis = pd.concat(lines)
        if (on_axis["value"] < math.inf).mean() < 0.5 and heat_maps.misses(on_axis).any():
            panels.append(Panel("", setting, [axis], _as_errors(both), shows_misses=True))
    if levels and not curves:
        panels.append(Panel("Not swept", setting, [], pd.concat(levels)))
    return panels


def _as_errors(points: pd.DataFrame) -> pd.DataFrame:
    """The points, with their median final error as the value."""
    broke_down = points["final_error"] == math.inf
    return points.assign(
        **dict.fromkeys(QUARTILES, points["final_error"]),
        failed=points["failed"].where(broke_down, 0),
        failure=points["failure"].where(broke_down, ""),
        repeats=1,
    )


def _columns(panels: list[Panel]) -> int:
    """A column for each kind of panel, if that fits. 0 leaves the number to the builder."""
    kinds = [(panel.heading, *panel.axes, panel.shows_misses) for panel in panels]
    count = len(set(kinds))
    repeats_by_row = len(kinds) > count and kinds[count:] == kinds[:-count]
    if repeats_by_row and 2 <= count <= 4:
        return 4 if count == 2 and len(panels) > 6 else count
    return 0 if len(panels) <= 9 else 4


def draw(
    points: pd.DataFrame,
    swept: list[str],
    cases: list[str],
    looks: style.Looks,
    measures: tuple[Measure, Measure],
    notes: list[str],
    options: FigureOptions,
) -> Figure:
    """Draw the `outcomes` for each line, case and setting of the `swept` axes.

    `measures` says what the points' `value` is, and what their `final_error` is.
    """
    measure, miss = measures
    panels = [panel for case, own in groups(points, cases) for panel in _plan(own, case, swept)]
    if all(len(panel.axes) < 2 for panel in panels):  # with no colour bar, stripes become dots
        panels = [
            p if p.axes else Panel("", p.setting, [""], p.points.assign(**{"": "not swept"}))
            for p in panels
        ]
    titles = [
        f"{panel.heading}\n{describe(panel.setting, points)}".strip() if i < MOST_PANELS else ""
        for i, panel in enumerate(panels)
    ]
    builder = FigureBuilder(titles, notes, options, _columns(panels))
    panels = panels[: len(builder.panels)]
    drawn = list(zip(builder.panels, panels, strict=True))
    curved = [(axes, panel) for axes, panel in drawn if len(panel.axes) == 1]
    _curves(builder, [pair for pair in curved if not pair[1].shows_misses], looks, measure)
    _curves(builder, [pair for pair in curved if pair[1].shows_misses], looks, miss)
    _maps(builder, [(axes, panel) for axes, panel in drawn if len(panel.axes) != 1], measure, miss)
    return builder.finish()


def _span(values: Iterable[float], builder: FigureBuilder, measure: Measure) -> tuple[float, float]:
    return value_limits(values, builder.notes, zero=1 if measure.column == "evaluations" else None)


def _curves(
    builder: FigureBuilder, panels: list[tuple[Axes, Panel]], looks: style.Looks, measure: Measure
) -> None:
    """Draw panels over one axis. They share their scale and their number of lanes."""
    tables = [panel.points for _, panel in panels]
    heights = [v for t in tables for q in QUARTILES for v in t[q][t["value"] < math.inf]]
    span, lanes = (
        _span(heights, builder, measure),
        max(map(one_axis.count_lanes, tables), default=0),
    )
    for axes, panel in panels:
        scale = Scale(panel.points[panel.axes[0]])
        one_axis.draw(builder, axes, panel.points, scale, looks, span, lanes)
        axes.set_ylabel(measure.label)


def _maps(
    builder: FigureBuilder, panels: list[tuple[Axes, Panel]], measure: Measure, miss: Measure
) -> None:
    """Draw the heat maps and the stripes beside them, which all share their colours."""
    if not panels:
        return
    values = pd.concat(panel.points["value"] for _, panel in panels)
    shades = heat_maps.color_scale(_span(values, builder, measure))
    mapped = [panel.points for _, panel in panels if panel.axes]
    greys = heat_maps.grey_scale(pd.concat(mapped), builder.notes) if mapped else None
    for axes, panel in panels:
        if panel.axes:
            x, y = (Scale(panel.points[axis]) for axis in panel.axes)
            heat_maps.draw(builder, axes, panel.points, x, y, shades, greys)
        else:
            heat_maps.references(builder, axes, panel.points, shades)
    if (values < math.inf).any():
        builder.color_bars[measure.label] = shades
    if greys is not None:
        builder.color_bars[miss.label] = greys
