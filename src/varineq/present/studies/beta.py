"""Choosing β: maps over a and b, beside the paper's choice and a search that needs none."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from varineq.present import style
from varineq.present.markup import literal
from varineq.present.studies.wording import budget, extent, table
from varineq.present.sweeps import heat_maps
from varineq.present.sweeps.axis_scale import Scale
from varineq.present.sweeps.figure_builder import FigureBuilder
from varineq.present.sweeps.labels import describe, number
from varineq.present.sweeps.measures import cost_measure, error_measure, outcomes
from varineq.present.sweeps.options import FigureOptions
from varineq.present.sweeps.summary_rows import (
    CONTENDER,
    axis_columns,
    first_cell,
    groups,
    labelled,
    varying,
)
from varineq.present.sweeps.value_range import value_limits

TITLE = "Choosing β"
QUESTION = (
    "The paper's clipped steps use β = a/(b + k) with a = b = 100, and it leaves a backtracking "
    "search for β to future work. How much do a and b matter? Is that choice near the best, and "
    "how near does backtracking come with no tuning?"
)
NEEDS = "a sweep over `beta.a` and `beta.b` alone, on one problem"
GRID = ["beta.a", "beta.b"]
EXPONENTS = ["p", "alpha"]
PAPERS_A_AND_B = 100


class Tuning(NamedTuple):
    """One method at one p, with every a and b. The study's text calls this a case."""

    label: str
    exponents: str  # such as "p = 4"
    ranking: pd.DataFrame  # the `_points`, from the best to the worst

    @property
    def best(self) -> pd.Series:
        return self.ranking.iloc[0]

    @property
    def calls(self) -> pd.Series:
        """The calls of F of each setting that converges."""
        return self.ranking["value"][np.isfinite(self.ranking["value"])]

    @property
    def at_papers_choice(self) -> pd.DataFrame:
        """The point with a = b = 100, or no row if that was not run."""
        return self.ranking[np.isclose(self.ranking[GRID], PAPERS_A_AND_B, rtol=1e-9).all(axis=1)]


def applies_to(runs: pd.DataFrame) -> bool:
    return set(varying(runs, axis_columns(runs))) - {"seed"} == set(GRID)


def _points(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each setting, with its calls of F as `value`, and its final error as `final_error`.

    A setting that does not converge has infinitely many calls, and is ranked by its error.
    """
    runs, keys = labelled(runs), EXPONENTS + CONTENDER + GRID
    points = outcomes(runs, keys, cost_measure(None))
    return points.assign(final_error=outcomes(runs, keys, error_measure(runs))["value"])


def _tunings(points: pd.DataFrame, runs: pd.DataFrame) -> list[Tuning]:
    ranked_by = ["value", "final_error"]
    return [
        Tuning(
            contender["label"],
            describe(exponents, runs),
            rows.sort_values(ranked_by, kind="stable"),
        )
        for exponents, at_p in groups(points.dropna(subset=GRID), EXPONENTS)
        for contender, rows in groups(at_p, CONTENDER)
    ]


def _result(point: Any, runs: pd.DataFrame) -> str:
    """Such as "314 calls", "distance 0.02" or "diverged"."""
    if point["value"] < np.inf:
        return f"{number(point['value'])} calls"
    if point["final_error"] == np.inf:
        return point["failure"]
    return f"{error_measure(runs).column} {number(point['final_error'])}"


def _notes(points: pd.DataFrame, runs: pd.DataFrame) -> list[str]:
    """The figure's note, with the results of the policies that take no β and so have no map."""
    notes = [f"At most {number(first_cell(runs)['iterations'])} iterations."]
    if points["repeats"].max() > 1:
        notes.append(f"Medians of {points['repeats'].max()} runs.")
    for contender, rows in groups(points[points["beta.a"].isna()], CONTENDER):
        results = []
        for point in rows.to_dict("records"):
            exponents = describe({column: point[column] for column in EXPONENTS}, runs)
            results.append(_result(point, runs) + (f" ({exponents})" if exponents else ""))
        notes.append(f"{contender['label']}: {', '.join(results)}.")
    return notes


def draw(runs: pd.DataFrame) -> Figure:
    points = _points(runs)
    tunings, notes = _tunings(points, runs), _notes(points, runs)
    titles = [f"{tuning.label}\n{tuning.exponents}".strip() for tuning in tunings]
    columns = min(max(len({tuning.label for tuning in tunings}), 2), 4)  # one for each method
    builder = FigureBuilder(titles, notes, FigureOptions.of(runs), columns, height=1.95)
    tuned, (x, y) = points.dropna(subset=GRID), (Scale(points[axis]) for axis in GRID)
    colors = heat_maps.color_scale(value_limits(tuned["value"], notes, zero=1))
    greys = heat_maps.grey_scale(tuned, notes)
    square: Any = {"marker": "s", "markersize": 11, "markerfacecolor": "none", "color": style.RED}
    for panel, tuning in zip(builder.panels, tunings, strict=False):
        heat_maps.draw(builder, panel, tuning.ranking, x, y, colors, greys)
        best = tuning.ranking[np.isfinite(tuning.ranking["final_error"])][:1]
        builder.star_best(panel, x.at(best), y.at(best))
        if len(chosen := tuning.at_papers_choice):
            panel.plot(x.at(chosen), y.at(chosen), linestyle="none", **square)
            builder.legend_mark("the paper's a = b = 100", **square)
    if np.isfinite(tuned["value"]).any():
        builder.color_bars[cost_measure(first_cell(runs)["tolerance"]).label] = colors
    if greys is not None:
        builder.color_bars[error_measure(runs).label] = greys
    return builder.finish()


def finding(runs: pd.DataFrame) -> str:
    tunings = _tunings(_points(runs), runs)
    return f"{_count(tunings)} {_the_papers_choice(tunings)}"


def answer(runs: pd.DataFrame) -> str:
    points = _points(runs)
    tunings, repeats = _tunings(points, runs), points["repeats"].max()
    problem = literal(first_cell(runs)["problem"].rpartition(":")[2])
    scope = (
        f"The runs are on the problem “{problem}”, "
        f"{f'as medians of {repeats}' if repeats > 1 else 'from one start'}. {budget(runs)} "
        "Runs that do not converge are ranked by their final error."
    )
    if at_edge := sum(map(_is_at_edge, tunings)):
        scope += (
            f" In {at_edge} of the {len(tunings)} cases the best setting is on the grid's edge, so "
            "a wider grid may hold a better one."
        )
    paragraphs = [_spread(tunings), f"**The paper's setting.** {_the_papers_choice(tunings)}"]
    paragraphs += _untuned(points, runs)
    return "\n\n".join([*paragraphs, table([_row(tuning, runs) for tuning in tunings]), scope])


def _is_at_edge(tuning: Tuning) -> bool:
    ranking = tuning.ranking
    return any(tuning.best[axis] in (ranking[axis].min(), ranking[axis].max()) for axis in GRID)


def _row(tuning: Tuning, runs: pd.DataFrame) -> dict[str, str]:
    best, chosen = tuning.best, tuning.at_papers_choice
    setting = f" at a = {number(best['beta.a'])}, b = {number(best['beta.b'])}"
    return {
        "Method": literal(tuning.label),
        "At": tuning.exponents or "–",
        "Settings that converge": f"{len(tuning.calls)} of {len(tuning.ranking)}",
        "Best": _result(best, runs) + (setting if best["final_error"] < np.inf else ""),
        "a = b = 100": _result(chosen.iloc[0], runs) if len(chosen) else "not run",
        "Worst": _result(tuning.ranking.iloc[-1], runs),
    }


def _count(tunings: list[Tuning]) -> str:
    total, converged = sum(len(t.ranking) for t in tunings), sum(len(t.calls) for t in tunings)
    return f"Of {total} settings, {converged} converge. A case is one method at one p."


def _spread(tunings: list[Tuning]) -> str:
    """The paragraph on how much a and b matter."""
    text = f"**a and b.** {_count(tunings)}"
    calls = [tuning.calls.clip(lower=1) for tuning in tunings]
    if spreads := [counts.max() / counts.min() for counts in calls if len(counts) > 1]:
        text += (
            f" Within a case, the slowest setting that converges takes {extent(spreads)} times the "
            "calls of the quickest."
        )
    tuned = pd.concat([tuning.ranking for tuning in tunings])
    if (least := tuned["beta.a"][np.isfinite(tuned["value"])].min()) > tuned["beta.a"].min():
        text += f" None converges with a below {number(least)}."
    if unsolved := sum(counts.empty for counts in calls):
        text += f" In {unsolved} of the {len(tunings)} cases no setting converges."
    if firsts := [t.best["beta.a"] / t.best["beta.b"] for t in tunings if len(t.calls)]:
        text += f" The quickest settings begin with β = a/b = {extent(firsts)}."
    return text


def _the_papers_choice(tunings: list[Tuning]) -> str:
    """Sentences that compare a = b = 100 with the best setting of each case."""
    pairs = [(t.at_papers_choice.iloc[0], t.best) for t in tunings if len(t.at_papers_choice)]
    text = "" if pairs else "The choice a = b = 100 is not on this grid."
    if calls := [
        (paper["value"], best["value"]) for paper, best in pairs if best["value"] < np.inf
    ]:
        ratios = [max(paper, 1) / max(best, 1) for paper, best in calls if paper < np.inf]
        text += f"The choice a = b = 100 converges in {len(ratios)} of the {len(calls)} cases"
        text += " where any setting does"
        text += f", and needs {extent(ratios)} times the fewest calls." if ratios else "."
    errors = [
        (paper["final_error"], best["final_error"])
        for paper, best in pairs
        if best["value"] == np.inf
    ]
    if ratios := [paper / best for paper, best in errors if 0 < best < np.inf]:
        text += f" Where none does, its final error is {extent(ratios)} times the smallest."
    return text.strip()


def _untuned(points: pd.DataFrame, runs: pd.DataFrame) -> list[str]:
    """A paragraph on each policy that takes no β, which compares it with the best settings."""
    findings: dict[str, list[str]] = {}
    for exponents, at_p in groups(points, EXPONENTS):
        best = at_p.dropna(subset=GRID).groupby("method")["value"].min().clip(lower=1)
        for point in at_p[at_p["beta.a"].isna()].to_dict("records"):
            text = _result(point, runs)
            if point["value"] == np.inf:
                text = f"no convergence ({text})"
            for whose, calls in (
                ("its own", best.get(point["method"], np.inf)),
                ("any", best.min()),
            ):
                if max(point["value"], calls) < np.inf:
                    ratio = number(max(point["value"], 1) / calls)
                    text += f", {ratio} times the best of {whose} method"
            place = describe(exponents, runs)
            name = literal(point["label"])
            findings.setdefault(name, []).append(f"- {place and f'{place}: '}{text}.")
    return [f"**No tuning.** {name}:\n\n" + "\n".join(lines) for name, lines in findings.items()]
