"""Draw convergence curves, as in the paper's figures: the error against the iterations.

The y axis may also show the step size or a metric, and the x axis the calls of F. There is a panel
for each such quantity and each *case*, which is one problem with its parameters, p and α. A
contender is drawn either as each of its runs, or as their median with a band between the quartiles.
`curve_data` computes those curves, and this module arranges the panels and draws them.
A run *broke down* if it overflowed (it diverged) or its residual grew a millionfold (it ran away).

The special quantity "plane" gets a panel with the paths of the iterates, which `phase_plane` draws.
"""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from varineq.present import names, style
from varineq.present.sweeps import phase_plane
from varineq.present.sweeps.curve_data import Curve, make_curves, read_runs
from varineq.present.sweeps.figure_builder import MAX_PANELS, FigureBuilder
from varineq.present.sweeps.labels import DIGITS_TO_TRY, describe, describe_repeats, number
from varineq.present.sweeps.measures import DIVERGED, RAN_AWAY, breakdowns, error_measure
from varineq.present.sweeps.options import FigureOptions
from varineq.present.sweeps.summary_rows import case_columns, first_cell_settings, groups, looks_of
from varineq.present.sweeps.value_range import (
    LARGEST_LIMIT,
    SMALLEST_LIMIT,
    TICK_SPACINGS,
    set_log_ticks,
)

MAX_STARTS = 50  # a panel with a curve for each of more starts could not be read
MAX_FILES = 1500  # about the most trajectories to read for the medians, at a few milliseconds each
MIN_SEEDS = 5  # a median gets this many seeds, even if that exceeds MAX_FILES
MAX_COLUMNS = 4
CHARACTERS_PER_TICK = 8  # the space that a tick's label needs on a linear x axis
NARROW_PANEL_CHARACTERS = 24  # on a log x axis, a narrower panel gets half as many ticks
PLANE_HEIGHT = 2.9  # inches; the panel of a plane is square, so a wide one needs more height

ERRORS = ("distance", "residual")  # the quantities that are always on a log scale
MAX_GROWTH = 1e3  # an error's y axis ends about this factor above its first value, at most
WIDE_RATIO = 1e3  # a metric that varies by more than this factor needs a log scale
OVERSHOOT = 1e3  # a curve is clipped at about this many times the y axis's top, far above the panel
EXACTLY_ZERO = "exactly 0"
END_MARKERS = {DIVERGED: "X", RAN_AWAY: "^", EXACTLY_ZERO: "v"}


class Case(NamedTuple):
    settings: dict[str, Any]  # those that tell it from the other cases
    runs: pd.DataFrame


def draw(runs: pd.DataFrame, options: FigureOptions, notes: list[str], medians: bool) -> Figure:
    """Draw each run of a summary, or with `medians`, each contender's median.

    Each run must have a `label`. The `notes` are the sentences to print below the figure. More are
    appended to that same list, here and by the `FigureBuilder`, until the figure is finished.
    """
    has_call_budget = first_cell_settings(runs).get("evaluations") is not None
    x = options.x or ("evaluations" if has_call_budget else "k")  # k counts the iterations
    quantities = list(options.y) or [error_measure(runs).column]
    has_plane = "plane" in quantities
    looks = looks_of(runs, marked=medians)
    drawn_runs = _limit_runs(runs, notes, medians)
    cases = [Case(*group) for group in groups(drawn_runs, case_columns(runs))]

    # `contents` has the quantity y and the index i of the case for each panel.
    contents, columns = _arrange_panels(quantities, len(cases), options.width)
    # A single case is named only above its first panel.
    titles = [
        _case_title(cases[i], runs, options) if len(cases) > 1 or y == quantities[0] else ""
        for y, i in contents
    ]
    height = PLANE_HEIGHT if has_plane and len(cases) < 3 else style.PANEL_HEIGHT
    builder = FigureBuilder(titles, notes, options, columns, height)
    contents = contents[: len(builder.panels)]  # the builder makes at most MAX_PANELS

    drawn_cases = dict.fromkeys(i for _, i in contents)
    recorded = {i: read_runs(cases[i].runs, with_x=has_plane) for i in drawn_cases}
    curves = {
        (y, i): make_curves(recorded[i], looks, x, y, medians, options.xscale)
        for y, i in contents
        if y != "plane"
    }
    y_labels = dict(zip(quantities, options.ylabel, strict=False))
    for panel, (y, i) in zip(builder.panels, contents, strict=True):
        if y == "plane":
            paths = [
                (run.columns, looks[label])
                for label, its_runs in recorded[i].items()
                for run in its_runs
            ]
            phase_plane.draw(builder, panel, first_cell_settings(cases[i].runs), paths)
            continue
        # Panels that differ only in α get the same limits, so that the effect of α can be seen.
        similar = [j for j in drawn_cases if _differ_only_in_alpha(cases[i], cases[j])]
        curves_to_fit = [curve for j in similar for curve in curves.get((y, j), [])]
        _set_up_axes(builder, panel, curves_to_fit, is_error=y in ERRORS)
        _draw_curves(builder, panel, curves[y, i])
        panel.set(xlabel=names.quantity(x), ylabel=y_labels.get(y, names.quantity(y)))
    if medians and describe_repeats(runs):
        notes += _notes_on_medians(runs, cases[:MAX_PANELS])
    return builder.finish()


def _limit_runs(runs: pd.DataFrame, notes: list[str], medians: bool) -> pd.DataFrame:
    """Keep only the first seeds or starts if there are too many, and say so in the `notes`.

    For medians the seeds are limited, since each is a file to read. Otherwise the starts are, since
    each is a curve to draw.
    """
    if medians:
        curve_count = len(runs[["label", *case_columns(runs)]].drop_duplicates())
        column, limit = "seed", max(MIN_SEEDS, MAX_FILES // curve_count)
    else:
        column, limit = "start", MAX_STARTS
    if column not in runs or runs[column].nunique() <= limit:
        return runs
    notes.append(f"Only the first {limit} {column}s are drawn; summary.csv has every run.")
    kept = runs[column].dropna().unique()[:limit]
    return runs[runs[column].isna() | runs[column].isin(kept)]


def _arrange_panels(
    quantities: list[str], case_count: int, width: float | None
) -> tuple[list[tuple[str, int]], int | None]:
    """Return the quantity and the case's index for each panel, and the number of columns.

    Of several quantities, each gets a row if there are several cases and they fit side by side.
    Otherwise each gets a column. For one quantity the number is None, and the builder chooses it.
    """
    cases = range(case_count)
    if len(quantities) == 1:
        return [(quantities[0], i) for i in cases], None
    max_columns = style.fitting_columns(case_count * len(quantities), MAX_COLUMNS, width)
    if 1 < case_count <= max_columns:
        return [(y, i) for y in quantities for i in cases], case_count
    return [(y, i) for i in cases for y in quantities], len(quantities)


def title(p: float, alpha: float, others: Iterable[float] = ()) -> str:
    """Write a title such as "α ≈ 0.667, p = 4", leaving out a value that is NaN.

    α gets enough digits to tell it from the `others`, which are the α of other panels.
    """
    parts = []
    if not math.isnan(alpha):
        rivals = [other for other in others if other != alpha]
        for digits in DIGITS_TO_TRY:
            text = f"{alpha:.{digits}g}"
            if all(text != f"{rival:.{digits}g}" for rival in rivals):
                break
        parts.append(f"α {'=' if float(text) == alpha else '≈'} {text}")
    if not math.isnan(p):
        parts.append(f"p = {p:.10g}")
    return ", ".join(parts)


def _case_title(case: Case, all_runs: pd.DataFrame, options: FigureOptions) -> str:
    """Name a case by its settings, or else by its problem."""
    is_only_case = not case.settings
    if is_only_case and options.title is not None:
        return ""  # the figure's own title is enough
    p, alpha = float(case.runs["p"].iloc[0]), float(case.runs["alpha"].iloc[0])
    has_same_p = (all_runs["p"] == p) | all_runs["p"].isna()
    exponents = title(p, alpha, others=all_runs["alpha"][has_same_p].astype(float).unique())
    settings = {k: v for k, v in case.settings.items() if k not in ("p", "alpha")}
    text = ", ".join(filter(None, [describe(settings, all_runs), exponents]))
    return text or names.problem(first_cell_settings(all_runs)["problem"])


def _differ_only_in_alpha(a: Case, b: Case) -> bool:
    # Compare the values as text, so that NaN equals NaN.
    return all(str(a.settings[k]) == str(b.settings[k]) for k in a.settings if k != "alpha")


def _notes_on_medians(runs: pd.DataFrame, cases: list[Case]) -> list[str]:
    """Explain the medians, and count the runs that broke down, since a median can hide those."""
    notes = [f"Medians over {describe_repeats(runs)}; bands span the quartiles."]
    if (runs["status"] == "converged").any():
        notes.append("A run that has converged keeps its last value.")
    for case in cases:
        where = f" ({describe(case.settings, runs)})" if case.settings else ""
        for label, kinds in breakdowns(case.runs).groupby(case.runs["label"], sort=False):
            for kind in (DIVERGED, RAN_AWAY):
                if count := (kinds == kind).sum():
                    notes.append(f"{label}{where}: {count} of {len(kinds)} {kind}.")
    return notes


def _all_values(curve: Curve) -> np.ndarray:
    return curve.y if curve.band is None else np.r_[curve.y, curve.band.ravel()]


def _error_limits(curves: list[Curve]) -> tuple[float, float]:
    """Choose the limits of a log scale for the distance or the residual.

    The top stays near the first values, so that a run that blows up does not flatten the others.
    The caps such as 1e250 only keep the arithmetic here and in matplotlib from overflowing.
    """
    largest_start = max(min(curve.y[0], 1e250) for curve in curves)
    values = np.concatenate([_all_values(curve) for curve in curves])
    values = values[np.isfinite(values) & (values > 0)]
    if largest_start > 0:
        values = values.clip(max=MAX_GROWTH * largest_start)
    low, high = (values.min(), values.max()) if len(values) else (0.1, 1.0)
    # The margin is 4% of the range, but at least a factor of 2 and at most ten powers of ten.
    decades = math.log10(high) - math.log10(low)
    margin = max(2.0, 10 ** min(10, 0.04 * decades))
    bottom = min(max(low / margin, 1e-300), 1e240)
    top = min(high, 1e280) * margin
    return style.whole_decades(bottom, top)


def _metric_limits(curves: list[Curve]) -> tuple[float, float]:
    """Choose the limits for a metric or the step size, with a margin of 5%.

    A positive lower limit asks for a log scale. The scale is linear if a value is negative, or if
    one is 0 and the others vary little, as a rate of misclassification does. Of a run that broke
    down, only the first value must fit.
    """
    values = np.concatenate([c.y[:1] if c.breakdown else _all_values(c) for c in curves])
    values = values[np.isfinite(values)].clip(-LARGEST_LIMIT, LARGEST_LIMIT)
    positive = values[values > 0]
    varies_widely = len(positive) > 0 and positive.max() > WIDE_RATIO * positive.min()
    is_linear = (values < 0).any() or len(positive) == 0 or (0 in values and not varies_widely)
    if is_linear:
        low, high = (values.min(), values.max()) if len(values) else (0.0, 0.0)
        margin = 0.05 * (high - low or abs(low) or 1)  # the fallbacks are for a constant curve
        return low - margin, high + margin
    low, high = max(positive.min(), SMALLEST_LIMIT), max(positive.max(), SMALLEST_LIMIT)
    decades = math.log10(high) - math.log10(low)
    factor = 10 ** (0.05 * decades if decades else 0.3)  # a constant curve gets a factor of about 2
    return low / factor, high * factor


def _set_up_axes(builder: FigureBuilder, panel: Axes, curves: list[Curve], is_error: bool) -> None:
    """Set the scales, ticks and limits of both axes, so that the curves fit."""
    low, high = _error_limits(curves) if is_error else _metric_limits(curves)
    if low > 0:
        style.logarithmic(panel, "y")
        if not is_error:  # a metric's range may be too short for ticks at powers of ten alone
            set_log_ticks(panel.yaxis, low, high)
    last_count = max(curve.x[-1] for curve in curves)
    if builder.options.xscale == "linear":
        panel.set_xlim(0, 1.03 * max(last_count, 1))
        ticks = max(2, builder.panel_characters // CHARACTERS_PER_TICK)
        panel.xaxis.set_major_locator(MaxNLocator(ticks, steps=TICK_SPACINGS, integer=True))
        panel.xaxis.set_major_formatter(FuncFormatter(lambda count, _: number(count)))
    else:
        is_narrow = builder.panel_characters < NARROW_PANEL_CHARACTERS
        style.log_count_axis(panel, last_count, few_ticks=is_narrow)
    panel.set_ylim(low, high)


def _draw_curves(builder: FigureBuilder, panel: Axes, curves: list[Curve]) -> None:
    """Draw the curves, and mark the end of any that broke down or, on a log scale, reached 0."""
    low, high = panel.get_ylim()
    is_log = low > 0
    far_above = OVERSHOOT * (high if is_log else high - low + abs(high))
    is_linear_x = builder.options.xscale == "linear"
    for i, curve in enumerate(curves):
        color = curve.look["color"]
        if curve.band is not None:
            lower, upper = curve.band.clip(low, high)
            panel.fill_between(
                curve.x, lower, upper, color=color, alpha=style.BAND_OPACITY, linewidth=0
            )
        marked_points = style.marks(curve.x, shift=i, linear=is_linear_x)
        look: style.Look = curve.look | {"markevery": marked_points}
        if len(curve.x) == 1:  # a line through one point would be invisible
            look |= {"marker": "o", "clip_on": False}
        panel.plot(curve.x, curve.y.clip(low, far_above), **look)
        builder.legend_contender(look)
        ending = curve.breakdown or (EXACTLY_ZERO if is_log and curve.y[-1] == 0 else "")
        if ending:
            marker, last_y = END_MARKERS[ending], np.clip(curve.y[-1], low, high)
            panel.plot(curve.x[-1], last_y, marker, color=color, clip_on=False)
            label = ending if curve.band is None else f"median: {ending}"
            builder.legend_mark(label, marker=marker)
