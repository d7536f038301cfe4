"""Curves and heat maps in one grid: each method gets the picture of the axes that it takes."""

import math
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from varineq.present import style
from varineq.present.sweeps import costs, maps
from varineq.present.sweeps.runs import QUARTILES, SERIES, Measure, describe, groups, varying
from varineq.present.sweeps.scales import Scale, limits
from varineq.present.sweeps.sheet import MOST_PANELS, Sheet


class Panel(NamedTuple):
    heading: str
    setting: dict[str, Any]  # what it holds fixed
    axes: list[str]  # two for a map, one for curves, none for the methods that take no axis
    points: pd.DataFrame


def _plan(
    points: pd.DataFrame, setting: dict[str, Any], swept: list[str], looks: style.Looks
) -> list[Panel]:
    """The panels of one problem, p and α."""
    curves: dict[str, list[pd.DataFrame]] = {}
    levels, slices = [], []
    for key, own in groups(points, SERIES):
        taken = varying(own, swept)
        if len(taken) > 1:
            richest = sorted(taken, key=lambda a: (not Scale(own[a]).numeric, -own[a].nunique()))
            drawn = [axis for axis in taken if axis in richest[:2]]
            label = looks[key["method"], key["policy"]]["label"]
            for i, (more, cut) in enumerate(groups(own, [a for a in taken if a not in drawn])):
                slices.append((i, Panel(label, setting | more, drawn, cut)))
        elif taken:
            curves.setdefault(taken[0], []).append(own)
        else:
            levels.append(own)
    # Slice by slice, so that the methods stand side by side.
    panels = [panel for _, panel in sorted(slices, key=lambda pair: pair[0])]
    panels += [Panel("", setting, [a], pd.concat(own + levels)) for a, own in curves.items()]
    if levels and not curves:
        panels.append(Panel("Not swept", setting, [], pd.concat(levels)))
    return panels


def _columns(panels: list[Panel]) -> int:
    """As many as give each method a column of its own, if that fits. 0 leaves it to the sheet."""
    kinds = [(panel.heading, panel.axes) for panel in panels]
    for width in (4, 3, 2):
        if len(kinds) > width == len(set(map(str, kinds))) and kinds[width:] == kinds[:-width]:
            return 4 if width == 2 and len(panels) > 6 else width
    return 0 if len(panels) <= 9 else 4


def draw(
    points: pd.DataFrame,
    swept: list[str],
    facets: list[str],
    looks: style.Looks,
    measure: Measure,
    notes: list[str],
) -> Figure:
    """`points` are the `outcomes` for each method, facet and setting of the `swept` axes."""
    panels = [
        p for setting, own in groups(points, facets) for p in _plan(own, setting, swept, looks)
    ]
    scales = {axis: Scale(points[axis]) for axis in swept}
    if all(len(panel.axes) < 2 for panel in panels):  # with no colour bar, stripes become dots
        scales[""] = Scale(pd.Series(["not swept"], name=""))
        panels = [
            p if p.axes else Panel("", p.setting, [""], p.points.assign(**{"": "not swept"}))
            for p in panels
        ]
    titles = [
        f"{panel.heading}\n{describe(panel.setting, points)}".strip() if i < MOST_PANELS else ""
        for i, panel in enumerate(panels)
    ]
    sheet = Sheet(titles, notes, _columns(panels))
    panels = panels[: len(sheet.panels)]
    curved = [panel.points for panel in panels if len(panel.axes) == 1]
    heights = [v for p in curved for q in QUARTILES for v in p[q][p["value"] < math.inf]]
    colored = [v for panel in panels if len(panel.axes) != 1 for v in panel.points["value"]]
    zero = 1 if measure.column == "evaluations" else None
    span, shades = limits(heights, notes, zero), maps.colors(limits(colored, notes, zero))
    lanes = max(map(costs.failing, curved), default=0)  # the same in all, so that scales align
    for axes, panel in zip(sheet.panels, panels, strict=True):
        if len(panel.axes) == 1:
            costs.draw(sheet, axes, panel.points, scales[panel.axes[0]], looks, span, lanes)
            axes.set_ylabel(measure.label)
        elif panel.axes:
            x, y = (scales[axis] for axis in panel.axes)
            maps.draw(sheet, axes, panel.points, x, y, shades)
        else:
            maps.references(sheet, axes, panel.points, looks, shades)
        if len(panel.axes) != 1 and (panel.points["value"] < math.inf).any():
            sheet.bars[measure.label] = shades
    return sheet.finish()
