"""The progress of the runs: a quantity against the iterations or the calls of F.

A line is drawn either as each of its runs, or as their median with a band between the quartiles.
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
from varineq.present.sweeps.figure_builder import MOST_PANELS, FigureBuilder
from varineq.present.sweeps.labels import describe, describe_repeats, number
from varineq.present.sweeps.measures import (
    DIVERGED,
    QUARTILES,
    RAN_AWAY,
    breakdowns,
    error_measure,
    rankable,
    with_failures,
)
from varineq.present.sweeps.options import FigureOptions
from varineq.present.sweeps.summary_rows import case_columns, first_cell, groups, looks_of
from varineq.present.sweeps.value_range import set_log_ticks
from varineq.store import trajectories
from varineq.store.trajectories import Columns

MOST_STARTS = 50  # more single curves would make a picture that nobody can read
MOST_FILES = 1500  # of trajectories to read for the bands, at a few milliseconds each
MEDIAN_POINTS = 80  # along a curve of medians, at most
ERRORS = ("distance", "residual")
HEADROOM = 1e3  # how far above the start a scale of errors reaches at most
HEIGHT, PLANE_HEIGHT = 2.3, 2.9  # of a panel in inches; a wide plane is square, and needs more
EXACT = "exactly 0"
END_MARKERS = {DIVERGED: "X", RAN_AWAY: "^", EXACT: "v"}


class RecordedRun(NamedTuple):
    columns: Columns
    breakdown: str  # DIVERGED, RAN_AWAY or ""


class Curve(NamedTuple):
    x: np.ndarray
    y: np.ndarray
    band: np.ndarray | None  # the lower and the upper quartile, if `y` is a median
    breakdown: str
    look: style.Look


def draw(runs: pd.DataFrame, options: FigureOptions, notes: list[str], medians: bool) -> Figure:
    """Draw `labelled` runs, with a panel for each case and each quantity in `options.y`."""
    settings = first_cell(runs)
    x = options.x or ("evaluations" if settings.get("evaluations") is not None else "k")
    ys = list(options.y) or [error_measure(runs).column]
    looks = looks_of(runs, marked=medians)
    cases = groups(_not_too_many(runs, notes, medians), case_columns(runs))
    plan, columns = _arrangement(ys, len(cases), options.width)
    # A lone case is named once, and several are named above each of their panels.
    titles = [
        _title(*cases[i], runs, settings, options) if len(cases) > 1 or y == ys[0] else ""
        for y, i in plan
    ]
    is_wide_plane = "plane" in ys and len(cases) < 3
    builder = FigureBuilder(
        titles, notes, options, columns, PLANE_HEIGHT if is_wide_plane else HEIGHT
    )
    plan = plan[: len(builder.panels)]
    lines = {i: _read(cases[i][1], "plane" in ys) for i in dict.fromkeys(i for _, i in plan)}
    scale = options.xscale if medians else None
    curves = {(y, i): _curves(lines[i], looks, x, y, scale) for y, i in plan if y != "plane"}
    labels = dict(zip(ys, options.ylabel, strict=False))
    for panel, (y, i) in zip(builder.panels, plan, strict=True):
        if y == "plane":
            paths = [(run.columns, looks[label]) for label, own in lines[i].items() for run in own]
            phase_plane.draw(builder, panel, first_cell(cases[i][1]), paths)
            continue
        # Panels that differ only in α share their limits, so that its effect can be seen.
        alike = [j for z, j in curves if z == y and _same_but_alpha(cases[i][0], cases[j][0])]
        _panel(builder, panel, curves[y, i], [c for j in alike for c in curves[y, j]], y)
        panel.set(xlabel=names.quantity(x), ylabel=labels.get(y, names.quantity(y)))
    if medians and describe_repeats(runs):
        notes += _on_medians(runs, cases[:MOST_PANELS])
    return builder.finish()


def _arrangement(
    ys: list[str], cases: int, width: float | None
) -> tuple[list[tuple[str, int]], int]:
    """The quantity and the case of each panel, and the number of columns; 0 leaves that open.

    Each quantity gets a row if the cases fit side by side, and otherwise a column.
    """
    if len(ys) == 1:
        return [(ys[0], i) for i in range(cases)], 0
    room = style.fitting_columns(cases * len(ys), 4, width)
    if 1 < cases <= room:
        return [(y, i) for y in ys for i in range(cases)], cases
    return [(y, i) for i in range(cases) for y in ys], len(ys)


def title(p: float, alpha: float, others: Iterable[float] = ()) -> str:
    """Such as "α ≈ 0.667, p = 4". α gets as many digits as tell it from the `others`."""
    rest = [other for other in others if other != alpha and not math.isnan(other)]
    texts = (n for n in range(3, 18) if f"{alpha:.{n}g}" not in [f"{t:.{n}g}" for t in rest])
    text = f"{alpha:.{next(texts)}g}"
    parts = [] if math.isnan(alpha) else [f"α {'=' if float(text) == alpha else '≈'} {text}"]
    return ", ".join(parts + ([] if math.isnan(p) else [f"p = {p:.10g}"]))


def _title(
    case: dict[str, Any],
    own: pd.DataFrame,
    runs: pd.DataFrame,
    settings: dict[str, Any],
    options: FigureOptions,
) -> str:
    """The title of the panel for a case's `own` runs. A lone case needs none below the config's."""
    if not case and options.title is not None:
        return ""
    p, alpha = float(own["p"].iloc[0]), float(own["alpha"].iloc[0])
    others = runs["alpha"][(runs["p"] == p) | runs["p"].isna()].astype(float).unique()
    rest = describe({k: v for k, v in case.items() if k not in ("p", "alpha")}, runs)
    text = ", ".join(filter(None, [rest, title(p, alpha, others)]))
    return text or names.problem(settings["problem"])


def _same_but_alpha(a: dict[str, Any], b: dict[str, Any]) -> bool:
    return all(str(a[key]) == str(b[key]) for key in a if key != "alpha")


def _not_too_many(runs: pd.DataFrame, notes: list[str], medians: bool) -> pd.DataFrame:
    """The runs, without the last seeds or starts if there are too many to read or to draw."""
    column, most = "start", MOST_STARTS
    if medians:
        curves = len(runs[["label", *case_columns(runs)]].drop_duplicates())
        column, most = "seed", max(5, MOST_FILES // curves)
    if column not in runs or runs[column].nunique() <= most:
        return runs
    notes.append(f"Only the first {most} {column}s are drawn; summary.csv has every run.")
    return runs[runs[column].isna() | runs[column].isin(runs[column].dropna().unique()[:most])]


def _on_medians(runs: pd.DataFrame, cases: list[tuple[dict[str, Any], pd.DataFrame]]) -> list[str]:
    notes = [f"Medians over {describe_repeats(runs)}; bands span the quartiles."]
    if (runs["status"] == "converged").any():
        notes.append("A run that has converged keeps its last value.")
    for case, part in cases:
        place = f" ({describe(case, runs)})" if case else ""
        for label, own in breakdowns(part).groupby(part["label"], sort=False):
            for kind in (DIVERGED, RAN_AWAY):
                if count := (own == kind).sum():
                    notes.append(f"{label}{place}: {count} of {len(own)} {kind}.")
    return notes


def _read(runs: pd.DataFrame, with_x: bool) -> dict[str, list[RecordedRun]]:
    """The runs of each line, by its label."""
    files = {path: trajectories.read_runs(path, with_x)[0] for path in runs["trajectory"].unique()}
    lines: dict[str, list[RecordedRun]] = {}
    for label, path, start, breakdown in zip(
        runs["label"], runs["trajectory"], runs["start"], breakdowns(runs), strict=True
    ):
        lines.setdefault(label, []).append(RecordedRun(files[path][start], breakdown))
    return lines


def _curves(
    lines: dict[str, list[RecordedRun]], looks: style.Looks, x: str, y: str, scale: str | None
) -> list[Curve]:
    """A curve for each run, or with the `scale` of the x axis, the median of each line."""
    curves = []
    for label, own in lines.items():
        if y not in own[0].columns:
            valid = [name for name in own[0].columns if name not in ("k", "evaluations", "x")]
            raise ValueError(f"unknown y {y!r}. Choose from: {', '.join(valid)}, plane")
        if scale and len(own) > 1:
            curves.append(_median(own, x, y, scale, looks[label]))
        else:
            look = looks[label] | ({"linewidth": 0.8} if len(own) > 1 else {})
            curves += [Curve(r.columns[x], _values(r, y), None, r.breakdown, look) for r in own]
    return curves


def _values(run: RecordedRun, y: str) -> np.ndarray:
    """A run's column. If the run diverged, a missing value is an infinite one."""
    values = run.columns[y]
    return np.where(np.isnan(values), np.inf, values) if run.breakdown == DIVERGED else values


def values_at(run: RecordedRun, x: str, y: str, counts: np.ndarray) -> np.ndarray:
    """A run's `y` in the last recorded row whose `x` is at most each of the `counts`.

    A run that stopped keeps its last value. One that broke down is infinite from its end on.
    """
    recorded = run.columns[x]
    values = _values(run, y)[(np.searchsorted(recorded, counts, "right") - 1).clip(min=0)]
    return np.where(counts >= recorded[-1], np.inf, values) if run.breakdown else values


def _median(own: list[RecordedRun], x: str, y: str, scale: str, look: style.Look) -> Curve:
    # The counts are spread evenly, but are ones that the longest run recorded. Between those, a
    # method with two calls an iteration would seem to stall.
    recorded = max((run.columns[x] for run in own), key=lambda counts: counts[-1])
    spread = np.linspace if scale == "linear" else np.geomspace
    wanted = spread(1, max(recorded[-1], 1), MEDIAN_POINTS)
    rows = np.searchsorted(recorded, wanted).clip(max=len(recorded) - 1)
    counts = np.unique(recorded[np.r_[0, rows, -1]])
    values = rankable(np.array([values_at(run, x, y, counts) for run in own]))
    quartiles = with_failures(np.quantile(values, list(QUARTILES.values()), axis=0))
    shown = quartiles[1] != np.inf
    shown[0] = True
    kinds = [run.breakdown for run in own]
    breakdown = "" if shown[-1] else max((DIVERGED, RAN_AWAY), key=kinds.count)
    return Curve(counts[shown], quartiles[1, shown], quartiles[::2, shown], breakdown, look)


def _all_values(curve: Curve) -> np.ndarray:
    return curve.y if curve.band is None else np.r_[curve.y, curve.band.ravel()]


def _error_limits(curves: list[Curve]) -> tuple[float, float]:
    """A run that blows up must not flatten the others, so the top stays near the starts."""
    seen = np.concatenate([_all_values(curve) for curve in curves])
    top = HEADROOM * max(min(curve.y[0], 1e250) for curve in curves)
    seen = seen[np.isfinite(seen) & (seen > 0)].clip(max=top if top > 0 else None)
    low, high = (seen.min(), seen.max()) if len(seen) else (0.1, 1.0)
    margin = max(2.0, 10 ** min(10, 0.04 * (math.log10(high) - math.log10(low))))
    return style.whole_decades(min(max(low / margin, 1e-300), 1e240), min(high, 1e280) * margin)


def _other_limits(curves: list[Curve]) -> tuple[float, float]:
    """For a metric or the step. Of a run that broke down, only the first value has to fit.

    The limits are positive, for a log scale, unless a value is negative, or one is 0 and the others
    span few decades, as with an error rate.
    """
    seen = np.concatenate([c.y[:1] if c.breakdown else _all_values(c) for c in curves])
    seen = seen[np.isfinite(seen)].clip(-1e200, 1e200)
    positive = seen[seen > 0]
    spans_decades = len(positive) and positive.max() > HEADROOM * positive.min()
    if (seen < 0).any() or not len(positive) or (0 in seen and not spans_decades):
        low, high = (seen.min(), seen.max()) if len(seen) else (0.0, 0.0)
        margin = 0.05 * (high - low or abs(low) or 1)
        return low - margin, high + margin
    low, high = max(positive.min(), 1e-200), max(seen.max(), 1e-200)
    margin = 10 ** (0.05 * (math.log10(high) - math.log10(low)) or 0.3)
    return low / margin, high * margin


def _panel(
    builder: FigureBuilder, axes: Axes, curves: list[Curve], alike: list[Curve], y: str
) -> None:
    """A run that breaks down leaves through the top, and one that lands on 0 through the bottom."""
    low, high = _error_limits(alike) if y in ERRORS else _other_limits(alike)
    is_log = low > 0
    if is_log:
        style.logarithmic(axes, "y")
        if y not in ERRORS:
            set_log_ticks(axes.yaxis, low, high)
    last, is_linear = max(curve.x[-1] for curve in alike), builder.options.xscale == "linear"
    if is_linear:
        axes.set_xlim(0, 1.03 * max(last, 1))
        axes.xaxis.set_major_locator(
            MaxNLocator(max(2, builder.panel_characters // 8), steps=[1, 2, 5, 10], integer=True)
        )
        axes.xaxis.set_major_formatter(FuncFormatter(lambda count, _: number(count)))
    else:
        style.counting(axes, last, few=builder.panel_characters < 24)
    axes.set_ylim(low, high)
    beyond = HEADROOM * (high if is_log else high - low + abs(high))
    for i, (xs, values, band, breakdown, look) in enumerate(curves):
        if band is not None:
            lower, upper = band.clip(low, high)
            axes.fill_between(xs, lower, upper, color=look["color"], alpha=0.18, linewidth=0)
        dots: dict[str, Any] = {"markevery": style.marks(xs, i, linear=is_linear)}
        dots |= {"marker": "o", "clip_on": False} if len(xs) == 1 else {}
        axes.plot(xs, values.clip(low, beyond), **look | dots)
        builder.legend_contender(look | dots)
        if ending := breakdown or (EXACT if is_log and values[-1] == 0 else ""):
            end, marker = np.clip(values[-1], low, high), END_MARKERS[ending]
            axes.plot(xs[-1], end, marker, color=look["color"], clip_on=False)
            builder.legend_mark(ending if band is None else f"median: {ending}", marker=marker)
