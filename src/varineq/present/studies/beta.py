"""The study of how to choose β in the paper's clipped step size β·min{1, 1/‖F‖}.

At iteration k the paper takes β = a/(b + k), with a = b = 100. The experiment `study_beta` sweeps a
grid of pairs (a, b). This module compares the best pair with the paper's, and with the *untuned*
policies, such as backtracking, which take no β.

The argument `runs` is the experiment's summary. It is reduced to *points*. A point is the median
result of one contender at one p and α, with one pair (a, b) unless the contender is untuned:

- `value` is the number of calls of F that it needs to converge, or infinity if it does not.
- `final_error` is its last distance or residual, which ranks the points that do not converge. It
  is infinite if the run diverged, or if its residual grew a millionfold.
- `failure` is a word such as "diverged", and `repeats` is the number of runs behind the median.

A run that starts at the solution may need no call, so ratios and log scales count it as one call.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from varineq.present import style
from varineq.present.markup import literal, paragraphs
from varineq.present.studies.phrases import convergence_sentence, range_text, table
from varineq.present.sweeps import heat_maps
from varineq.present.sweeps.axis_scale import Scale
from varineq.present.sweeps.figure_builder import FigureBuilder
from varineq.present.sweeps.labels import describe, number
from varineq.present.sweeps.measures import cost_measure, error_measure, outcomes
from varineq.present.sweeps.options import FigureOptions
from varineq.present.sweeps.summary_rows import (
    CONTENDER,
    axis_columns,
    first_cell_settings,
    groups,
    labelled,
    varying,
)
from varineq.present.sweeps.value_range import value_limits

TITLE = "How should β be chosen?"
QUESTION = (
    "The paper's clipped step sizes use β = a/(b + k) with a = b = 100, and it leaves a "
    "backtracking search for β to future work. How much do a and b matter? Is that choice near the "
    "best, and how near does backtracking come with no tuning?"
)
NEEDS = "a sweep over `beta.a` and `beta.b` alone, on one problem"
A_AND_B = ["beta.a", "beta.b"]  # columns of the summary
P_AND_ALPHA = ["p", "alpha"]
PAPERS_A_AND_B = 100
PAPERS_MARKER: dict[str, Any] = {
    "marker": "s",
    "markersize": 11,
    "markerfacecolor": "none",
    "color": style.RED,
}


class BetaGrid(NamedTuple):
    """The points of one contender at one p and α, for every pair (a, b). It makes one heat map."""

    label: str  # the contender's
    case: str  # its p and α as text, such as "p = 4"
    points: pd.DataFrame  # from the best to the worst

    @property
    def best(self) -> pd.Series:
        return self.points.iloc[0]

    @property
    def converged(self) -> pd.DataFrame:
        return self.points[np.isfinite(self.points["value"])]

    @property
    def papers_point(self) -> pd.DataFrame:
        """The one row with a = b = 100, or no row if that pair was not run."""
        return self.points[np.isclose(self.points[A_AND_B], PAPERS_A_AND_B, rtol=1e-9).all(axis=1)]

    @property
    def best_is_at_edge(self) -> bool:
        points = self.points
        return any(self.best[axis] in (points[axis].min(), points[axis].max()) for axis in A_AND_B)


def applies_to(runs: pd.DataFrame) -> bool:
    """Tell whether the runs can answer QUESTION. NEEDS describes such runs to the user."""
    return set(varying(runs, axis_columns(runs))) - {"seed"} == set(A_AND_B)


def _points(runs: pd.DataFrame) -> pd.DataFrame:
    """Reduce the runs to points, by taking medians over their seeds and starts."""
    runs, keys = labelled(runs), P_AND_ALPHA + CONTENDER + A_AND_B
    points = outcomes(runs, keys, cost_measure(tolerance=None))
    return points.assign(final_error=outcomes(runs, keys, error_measure(runs))["value"])


def _tuned(points: pd.DataFrame) -> pd.DataFrame:
    return points.dropna(subset=A_AND_B)


def _untuned(points: pd.DataFrame) -> pd.DataFrame:
    return points[points["beta.a"].isna()]


def _grids(points: pd.DataFrame, runs: pd.DataFrame) -> list[BetaGrid]:
    grids = []
    for case, case_points in groups(_tuned(points), P_AND_ALPHA):
        for contender, grid_points in groups(case_points, CONTENDER):
            ranked = grid_points.sort_values(["value", "final_error"], kind="stable")
            grids.append(BetaGrid(contender["label"], describe(case, runs), ranked))
    return grids


def _result_text(point: Any, runs: pd.DataFrame) -> str:
    """Write a point's result, such as "314 calls", "distance 0.02" or "diverged"."""
    if point["value"] < np.inf:
        return f"{number(point['value'])} calls"
    if point["final_error"] == np.inf:
        return point["failure"]
    return f"{error_measure(runs).column} {number(point['final_error'])}"


def _figure_notes(points: pd.DataFrame, runs: pd.DataFrame) -> list[str]:
    """Write the note below the figure. It has the untuned contenders, which get no heat map."""
    notes = [f"At most {number(first_cell_settings(runs)['iterations'])} iterations."]
    if points["repeats"].max() > 1:
        notes.append(f"Medians of {points['repeats'].max()} runs.")
    for contender, rows in groups(_untuned(points), CONTENDER):
        results = []
        for point in rows.to_dict("records"):
            case = describe({column: point[column] for column in P_AND_ALPHA}, runs)
            results.append(_result_text(point, runs) + (f" ({case})" if case else ""))
        notes.append(f"{contender['label']}: {', '.join(results)}.")
    return notes


def draw(runs: pd.DataFrame) -> Figure:
    """Draw each grid as a heat map, with a star on its best pair and a square on the paper's."""
    points = _points(runs)
    grids, notes = _grids(points, runs), _figure_notes(points, runs)
    titles = [f"{grid.label}\n{grid.case}".strip() for grid in grids]
    contenders = len({grid.label for grid in grids})
    columns = min(max(contenders, 2), 4)  # one for each contender, if that fills the page well
    builder = FigureBuilder(titles, notes, FigureOptions.of(runs), columns, height=1.95)
    tuned = _tuned(points)
    x, y = Scale(points["beta.a"]), Scale(points["beta.b"])
    # Making a scale may append to `notes`, for example to say that values lie beyond its ends.
    colors = heat_maps.color_scale(value_limits(tuned["value"], notes, zero=1))
    greys = heat_maps.grey_scale(tuned, notes)  # for the points that do not converge
    for panel, grid in zip(builder.panels, grids, strict=False):
        heat_maps.draw(builder, panel, grid.points, x, y, colors, greys)
        best = grid.points[np.isfinite(grid.points["final_error"])][:1]  # one row, or none
        builder.star_best(panel, x.at(best), y.at(best))
        if len(papers_point := grid.papers_point):
            panel.plot(x.at(papers_point), y.at(papers_point), linestyle="none", **PAPERS_MARKER)
            builder.legend_mark("the paper's a = b = 100", **PAPERS_MARKER)
    if np.isfinite(tuned["value"]).any():
        builder.color_bars[cost_measure(first_cell_settings(runs)["tolerance"]).label] = colors
    if greys is not None:
        builder.color_bars[error_measure(runs).label] = greys
    return builder.finish()


def finding(runs: pd.DataFrame) -> str:
    """Answer QUESTION in a few sentences, which the report shows before the full `answer`."""
    grids = _grids(_points(runs), runs)
    return f"{_count_sentences(grids)} {_papers_choice_sentences(grids)}"


def answer(runs: pd.DataFrame) -> str:
    """Answer QUESTION in full, as Markdown."""
    points = _points(runs)
    grids = _grids(points, runs)
    return paragraphs(
        _sensitivity_paragraph(grids),
        f"**The paper's choice.** {_papers_choice_sentences(grids)}",
        *_untuned_paragraphs(points, runs),
        table([_table_row(grid, runs) for grid in grids]),
        _scope_paragraph(grids, points["repeats"].max(), runs),
    )


def _count_sentences(grids: list[BetaGrid]) -> str:
    total = sum(len(grid.points) for grid in grids)
    converged = sum(len(grid.converged) for grid in grids)
    return (
        "We try a grid of pairs (a, b) for each method at each p. Of the "
        f"{total} points in these grids, {converged} converge."
    )


def _sensitivity_paragraph(grids: list[BetaGrid]) -> str:
    """Say how much a and b matter."""
    text = f"**a and b.** {_count_sentences(grids)}"
    calls_by_grid = [grid.converged["value"].clip(lower=1) for grid in grids]
    if ratios := [calls.max() / calls.min() for calls in calls_by_grid if len(calls) > 1]:
        text += (
            f" Within a grid, the slowest pair that converges takes {range_text(ratios)} times the "
            "calls of the quickest."
        )
    smallest_tried = min(grid.points["beta.a"].min() for grid in grids)
    smallest_converged = pd.concat([grid.converged for grid in grids])["beta.a"].min()
    if smallest_converged > smallest_tried:
        text += f" None converges with a below {number(smallest_converged)}."
    if unsolved := sum(grid.converged.empty for grid in grids):
        text += f" In {unsolved} of the {len(grids)} grids no pair converges."
    best_points = [grid.best for grid in grids if len(grid.converged)]
    if first_betas := [best["beta.a"] / best["beta.b"] for best in best_points]:
        text += f" The quickest pairs begin with β = a/b = {range_text(first_betas)}."
    return text


def _papers_choice_sentences(grids: list[BetaGrid]) -> str:
    """Compare a = b = 100 with each grid's best pair: by calls, or else by the final error."""
    grids = [grid for grid in grids if len(grid.papers_point)]
    if not grids:
        return "The choice a = b = 100 is not on this grid."
    solved, call_ratios, error_ratios = 0, [], []
    for grid in grids:
        paper, best = grid.papers_point.iloc[0], grid.best
        if best["value"] < np.inf:
            solved += 1
            if paper["value"] < np.inf:
                call_ratios.append(max(paper["value"], 1) / max(best["value"], 1))
        elif 0 < best["final_error"] < np.inf:
            error_ratios.append(paper["final_error"] / best["final_error"])
    sentences = []
    if solved:
        cost = (
            f", and needs {range_text(call_ratios)} times the fewest calls" if call_ratios else ""
        )
        sentences.append(
            f"The paper's a = b = 100 converges in {len(call_ratios)} of the {solved} grids in "
            f"which any pair does{cost}."
        )
    if error_ratios:
        sentences.append(
            f"Where no pair converges, the paper's ends with {range_text(error_ratios)} times the "
            "smallest error."
        )
    return " ".join(sentences)


def _untuned_paragraphs(points: pd.DataFrame, runs: pd.DataFrame) -> list[str]:
    """Compare each untuned contender with the best pairs, in a list with an item for each p."""
    bullets_by_label: dict[str, list[str]] = {}
    for case, case_points in groups(points, P_AND_ALPHA):
        fewest_calls = _tuned(case_points).groupby("method")["value"].min().clip(lower=1)
        for point in _untuned(case_points).to_dict("records"):
            text = _result_text(point, runs)
            if point["value"] == np.inf:
                text = f"no convergence ({text})"
            rivals = {
                "its own method": fewest_calls.get(point["method"], np.inf),
                "any method": fewest_calls.min(),
            }
            for rival, calls in rivals.items():
                if point["value"] < np.inf and calls < np.inf:
                    text += f", {number(max(point['value'], 1) / calls)} times the best of {rival}"
            case_name = describe(case, runs)
            bullet = f"- {case_name}: {text}." if case_name else f"- {text}."
            bullets_by_label.setdefault(point["label"], []).append(bullet)
    return [
        f"**No tuning.** {literal(label)}:\n\n" + "\n".join(bullets)
        for label, bullets in bullets_by_label.items()
    ]


def _table_row(grid: BetaGrid, runs: pd.DataFrame) -> dict[str, str]:
    best, papers_point = grid.best, grid.papers_point
    best_text = _result_text(best, runs)
    if best["final_error"] < np.inf:
        best_text += f" at a = {number(best['beta.a'])}, b = {number(best['beta.b'])}"
    return {
        "Method": literal(grid.label),
        "At": grid.case or "–",
        "Pairs that converge": f"{len(grid.converged)} of {len(grid.points)}",
        "Best": best_text,
        "a = b = 100": _result_text(papers_point.iloc[0], runs) if len(papers_point) else "not run",
        "Worst": _result_text(grid.points.iloc[-1], runs),
    }


def _scope_paragraph(grids: list[BetaGrid], runs_per_point: int, runs: pd.DataFrame) -> str:
    """Say what was run, and so how far the answer can be trusted."""
    problem = literal(first_cell_settings(runs)["problem"].rpartition(":")[2])
    repeats = f"as medians of {runs_per_point}" if runs_per_point > 1 else "from one start"
    text = (
        f"The runs are on the problem “{problem}”, {repeats}. {convergence_sentence(runs)} "
        "Runs that do not converge are ranked by their final error."
    )
    if at_edge := sum(grid.best_is_at_edge for grid in grids):
        text += (
            f" In {at_edge} of the {len(grids)} grids the best pair is on the edge, so a wider "
            "grid may have a better one."
        )
    return text
