"""Decide which panels the figure of a sweep has, and draw them on common scales.

How a contender is drawn depends on its *swept axes*, the settings of which it has several values.
With one, it gets a curve, in a panel that it shares with the others on that axis. With two, it
gets a heat map, and with more, a heat map for each combination of the remaining axes. With none,
it is a *reference*: a horizontal line among the curves, or else a coloured stripe beside the maps.

`points` is the table of `measures.outcomes_with_residual`. Each row is a *point*: the runs of one
contender at one combination of settings, which differ only in their seed or start. Its column
`value` is their median result, such as the calls of F to reach the tolerance. That is infinite if
the point *failed*: half or more of its runs diverged, say, or ran out of iterations. The column
`final_error` is their median final residual.
"""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from varineq.present import style
from varineq.present.sweeps import heat_maps, one_axis
from varineq.present.sweeps.axis_scale import Scale
from varineq.present.sweeps.figure_builder import MAX_PANELS, FigureBuilder
from varineq.present.sweeps.labels import describe
from varineq.present.sweeps.measures import QUARTILES, SummaryMeasure
from varineq.present.sweeps.options import FigureOptions
from varineq.present.sweeps.summary_rows import groups, varying
from varineq.present.sweeps.value_range import value_limits

MAX_COLUMNS = 4
MANY_PANELS = 9  # a figure with more panels gets MAX_COLUMNS
MANY_PAIRED_PANELS = 6  # the same limit, for a figure in which two kinds of panel alternate


class PanelPlan(NamedTuple):
    """What one panel will show."""

    heading: str  # the first line of its title, such as a heat map's contender; it may be empty
    fixed: dict[str, Any]  # the settings that all its points share, for its title
    axes: list[str]  # two for a heat map, one for curves, and none for stripes
    points: pd.DataFrame
    shows_residual: bool = False  # whether it shows the final residual in place of the measure


def draw(
    points: pd.DataFrame,
    swept_axes: list[str],
    case_columns: list[str],
    looks: style.Looks,
    measure: SummaryMeasure,
    residual: SummaryMeasure,
    notes: list[str],
    options: FigureOptions,
) -> Figure:
    """Draw the figure of a sweep.

    `measure` says what the points' column `value` holds, and `residual` labels their `final_error`.
    `notes` has the sentences to print below the figure, and more may be appended to it.
    """
    plans = [
        plan
        for case, case_points in groups(points, case_columns)
        for plan in _plan_case(case_points, case, swept_axes)
    ]
    # Stripes are read against the colour bar of the heat maps, so without a map they become dots.
    if all(len(plan.axes) < 2 for plan in plans):
        plans = [plan if plan.axes else _as_dots(plan) for plan in plans]
    # The panels beyond MAX_PANELS are not drawn, so it would be a waste to describe those.
    titles = [
        f"{plan.heading}\n{describe(plan.fixed, points)}".strip() if i < MAX_PANELS else ""
        for i, plan in enumerate(plans)
    ]
    builder = FigureBuilder(titles, notes, options, _column_count(plans))
    measure_curves, residual_curves, maps_and_stripes = [], [], []
    for panel, plan in zip(builder.panels, plans, strict=False):
        if len(plan.axes) != 1:
            maps_and_stripes.append((panel, plan))
        elif plan.shows_residual:
            residual_curves.append((panel, plan))
        else:
            measure_curves.append((panel, plan))
    _draw_curves(builder, measure_curves, looks, measure)
    _draw_curves(builder, residual_curves, looks, residual)
    _draw_maps(builder, maps_and_stripes, measure, residual)
    return builder.finish()


def _plan_case(
    points: pd.DataFrame, case: dict[str, Any], swept_axes: list[str]
) -> list[PanelPlan]:
    """Plan the panels of one case."""
    numbered_maps: list[tuple[int, PanelPlan]] = []
    curves_by_axis: dict[str, list[pd.DataFrame]] = {}
    references = []
    for contender, its_points in groups(points, ["label"]):
        axes = varying(its_points, swept_axes)
        if len(axes) > 1:
            numbered_maps += enumerate(_plan_maps(contender["label"], its_points, case, axes))
        elif axes:
            curves_by_axis.setdefault(axes[0], []).append(its_points)
        else:
            references.append(its_points)
    # Put every contender's first map side by side, then every contender's second, and so on.
    plans = [plan for _, plan in sorted(numbered_maps, key=lambda pair: pair[0])]
    for axis, curves in curves_by_axis.items():
        with_references = pd.concat(curves + references)
        plans.append(PanelPlan("", case, [axis], with_references))
        # If most points failed, a second panel shows how close they came to the tolerance.
        swept = pd.concat(curves)
        mostly_failed = (swept["value"] < math.inf).mean() < 0.5
        if mostly_failed and heat_maps.is_out_of_budget(swept).any():
            residuals = _with_residual_as_value(with_references)
            plans.append(PanelPlan("", case, [axis], residuals, shows_residual=True))
    if references and not curves_by_axis:
        plans.append(PanelPlan("Not swept", case, [], pd.concat(references)))
    return plans


def _plan_maps(
    label: str, points: pd.DataFrame, case: dict[str, Any], axes: list[str]
) -> list[PanelPlan]:
    """Plan one contender's heat maps. They show the two axes with the most values.

    A numeric axis is preferred to any other.
    """
    ranked = sorted(axes, key=lambda a: (not Scale(points[a]).numeric, -points[a].nunique()))
    map_axes = [axis for axis in axes if axis in ranked[:2]]
    other_axes = [axis for axis in axes if axis not in map_axes]
    return [
        PanelPlan(label, case | combination, map_axes, map_points)
        for combination, map_points in groups(points, other_axes)
    ]


def _with_residual_as_value(points: pd.DataFrame) -> pd.DataFrame:
    """Return the points with their final residual as their `value`, and as both quartiles.

    A run that used up its budget still has a residual, so it no longer counts as a failure. A point
    keeps its columns `failed` and `failure` only if its residual is infinite.
    """
    broke_down = points["final_error"] == math.inf
    return points.assign(
        **dict.fromkeys(QUARTILES, points["final_error"]),
        failed=points["failed"].where(broke_down, 0),
        failure=points["failure"].where(broke_down, ""),
        repeats=1,  # only the median residual is known, so no band of quartiles is drawn
    )


def _as_dots(plan: PanelPlan) -> PanelPlan:
    """Turn a panel of stripes into one that shows each reference as a dot.

    It is drawn like a panel of curves, on an x axis with no name and the one value "not swept".
    """
    return PanelPlan("", plan.fixed, [""], plan.points.assign(**{"": "not swept"}))


def _column_count(plans: list[PanelPlan]) -> int | None:
    """Choose the figure's number of columns, or return None for the builder's default.

    If the same few kinds of panel recur in the same order, each kind gets its own column.
    """
    kinds = [(plan.heading, *plan.axes, plan.shows_residual) for plan in plans]
    period = len(set(kinds))
    recurs = len(kinds) > period and kinds[period:] == kinds[:-period]
    if recurs and period == 2 and len(plans) > MANY_PAIRED_PANELS:
        return MAX_COLUMNS  # two pairs in each row, so that the figure is not too tall
    if recurs and 2 <= period <= MAX_COLUMNS:
        return period
    return None if len(plans) <= MANY_PANELS else MAX_COLUMNS


def _limits(
    values: Iterable[float], notes: list[str], measure: SummaryMeasure
) -> tuple[float, float]:
    """Return the range of a y axis or a colour bar for these values of the measure."""
    # A run that starts at a solution takes 0 calls of F, which a log scale shows as 1.
    return value_limits(values, notes, zero=1 if measure.column == "evaluations" else None)


def _draw_curves(
    builder: FigureBuilder,
    panels: list[tuple[Axes, PanelPlan]],
    looks: style.Looks,
    measure: SummaryMeasure,
) -> None:
    """Draw the panels with one swept axis. All get the same y axis."""
    values: list[float] = []
    for _, plan in panels:
        finite = plan.points[plan.points["value"] < math.inf]
        values += [value for quartile in QUARTILES for value in finite[quartile]]
    limits = _limits(values, builder.notes, measure)
    # Failures are marked in a strip at the top of a panel, with a row (a lane) for each contender.
    lanes = max((one_axis.count_lanes(plan.points) for _, plan in panels), default=0)
    for panel, plan in panels:
        scale = Scale(plan.points[plan.axes[0]])
        one_axis.draw(builder, panel, plan.points, scale, looks, limits, lanes)
        panel.set_ylabel(measure.label)


def _draw_maps(
    builder: FigureBuilder,
    panels: list[tuple[Axes, PanelPlan]],
    measure: SummaryMeasure,
    residual: SummaryMeasure,
) -> None:
    """Draw the heat maps and the stripes beside them. All get the same colour scale."""
    if not panels:
        return
    values = pd.concat(plan.points["value"] for _, plan in panels)
    colors = heat_maps.color_scale(_limits(values, builder.notes, measure))
    map_points = [plan.points for _, plan in panels if plan.axes]
    # A point that used up its budget is drawn in grey, with a shade for its final residual.
    greys = heat_maps.grey_scale(pd.concat(map_points), builder.notes) if map_points else None
    for panel, plan in panels:
        if plan.axes:
            x, y = (Scale(plan.points[axis]) for axis in plan.axes)
            heat_maps.draw(builder, panel, plan.points, x, y, colors, greys)
        else:
            heat_maps.draw_stripes(builder, panel, plan.points, colors)
    if (values < math.inf).any():
        builder.color_bars[measure.label] = colors
    if greys is not None:
        builder.color_bars[residual.label] = greys
