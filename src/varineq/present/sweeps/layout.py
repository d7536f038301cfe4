"""Lay out a sweep's panels. Each line gets a curve or a heat map, by the axes that it takes."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from varineq.present import style
from varineq.present.sweeps import heat_maps, one_axis
from varineq.present.sweeps.options import FigureOptions
from varineq.present.sweeps.ranges import limits
from varineq.present.sweeps.runs import QUARTILES, Measure, describe, groups, varying
from varineq.present.sweeps.scales import Scale
from varineq.present.sweeps.sheet import MOST_PANELS, Sheet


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
    broke_down = points["miss"] == math.inf
    return points.assign(
        **dict.fromkeys(QUARTILES, points["miss"]),
        failed=points["failed"].where(broke_down, 0),
        failure=points["failure"].where(broke_down, ""),
        repeats=1,
    )


def _columns(panels: list[Panel]) -> int:
    """A column for each kind of panel, if that fits. 0 leaves the number to the sheet."""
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

    `measures` says what the points' `value` is, and what their `miss` is.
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
    sheet = Sheet(titles, notes, options, _columns(panels))
    panels = panels[: len(sheet.panels)]
    drawn = list(zip(sheet.panels, panels, strict=True))
    curved = [(axes, panel) for axes, panel in drawn if len(panel.axes) == 1]
    _curves(sheet, [pair for pair in curved if not pair[1].shows_misses], looks, measure)
    _curves(sheet, [pair for pair in curved if pair[1].shows_misses], looks, miss)
    _maps(sheet, [(axes, panel) for axes, panel in drawn if len(panel.axes) != 1], measure, miss)
    return sheet.finish()


def _span(values: Iterable[float], sheet: Sheet, measure: Measure) -> tuple[float, float]:
    return limits(values, sheet.notes, zero=1 if measure.column == "evaluations" else None)


def _curves(
    sheet: Sheet, panels: list[tuple[Axes, Panel]], looks: style.Looks, measure: Measure
) -> None:
    """Draw panels over one axis. They share their scale and their number of lanes."""
    tables = [panel.points for _, panel in panels]
    heights = [v for t in tables for q in QUARTILES for v in t[q][t["value"] < math.inf]]
    span, lanes = _span(heights, sheet, measure), max(map(one_axis.failing, tables), default=0)
    for axes, panel in panels:
        scale = Scale(panel.points[panel.axes[0]])
        one_axis.draw(sheet, axes, panel.points, scale, looks, span, lanes)
        axes.set_ylabel(measure.label)


def _maps(sheet: Sheet, panels: list[tuple[Axes, Panel]], measure: Measure, miss: Measure) -> None:
    """Draw the heat maps and the stripes beside them, which all share their colours."""
    if not panels:
        return
    values = pd.concat(panel.points["value"] for _, panel in panels)
    shades = heat_maps.colors(_span(values, sheet, measure))
    mapped = [panel.points for _, panel in panels if panel.axes]
    greys = heat_maps.greys(pd.concat(mapped), sheet.notes) if mapped else None
    for axes, panel in panels:
        if panel.axes:
            x, y = (Scale(panel.points[axis]) for axis in panel.axes)
            heat_maps.draw(sheet, axes, panel.points, x, y, shades, greys)
        else:
            heat_maps.references(sheet, axes, panel.points, shades)
    if (values < math.inf).any():
        sheet.bars[measure.label] = shades
    if greys is not None:
        sheet.bars[miss.label] = greys
