"""Choosing β: maps over a and b, beside the paper's choice and a search that needs none."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from varineq.present import style
from varineq.present.markup import literal
from varineq.present.studies.wording import budget, extent, table
from varineq.present.sweeps import maps
from varineq.present.sweeps.options import FigureOptions
from varineq.present.sweeps.runs import (
    LINE,
    axes,
    cell,
    cost,
    describe,
    error,
    groups,
    labelled,
    number,
    outcomes,
    varying,
)
from varineq.present.sweeps.scales import Scale, limits
from varineq.present.sweeps.sheet import Sheet

TITLE = "Choosing β"
QUESTION = (
    "The paper's clipped steps use β = a/(b + k) with a = b = 100, and it leaves a backtracking "
    "search for β to future work. How much do a and b matter? Is that choice near the best, and "
    "how near does backtracking come with no tuning?"
)
NEEDS = "a sweep over `beta.a` and `beta.b` alone, on one problem"
GRID, CASE, PAPER = ["beta.a", "beta.b"], ["p", "alpha"], 100


def fits(runs: pd.DataFrame) -> bool:
    return set(varying(runs, axes(runs))) - {"seed"} == set(GRID)


def _points(runs: pd.DataFrame) -> pd.DataFrame:
    """The `outcomes` in calls, with the final error as `miss`, which ranks the unconverged."""
    runs, keys = labelled(runs), CASE + LINE + GRID
    points = outcomes(runs, keys, cost(None))
    return points.assign(miss=outcomes(runs, keys, error(runs))["value"])


def _maps(points: pd.DataFrame) -> list[tuple[dict[str, Any], pd.DataFrame]]:
    """For each p and method, its points from the best to the worst."""
    tuned = points.dropna(subset=GRID)
    return [
        (case | key, own.sort_values(["value", "miss"], kind="stable"))
        for case, part in groups(tuned, CASE)
        for key, own in groups(part, LINE)
    ]


def _papers(points: pd.DataFrame) -> pd.DataFrame:
    return points[np.isclose(points[GRID], PAPER, rtol=1e-9).all(axis=1)]


def _case(point: Any, runs: pd.DataFrame) -> str:
    return describe({column: point[column] for column in CASE}, runs)


def _result(point: Any, runs: pd.DataFrame) -> str:
    if point["value"] < np.inf:
        return f"{number(point['value'])} calls"
    if point["miss"] == np.inf:
        return point["failure"]
    return f"{error(runs).column} {number(point['miss'])}"


def draw(runs: pd.DataFrame) -> Figure:
    points, settings = _points(runs), cell(runs)
    parts, x, y = _maps(points), *(Scale(points[axis]) for axis in GRID)
    notes = [f"At most {number(settings['iterations'])} iterations."]
    if points["repeats"].max() > 1:
        notes.append(f"Medians of {points['repeats'].max()} runs.")
    for key, own in groups(points[points["beta.a"].isna()], LINE):
        results = [f"{_result(p, runs)} ({_case(p, runs)})" for p in own.to_dict("records")]
        notes.append(f"{key['label']}: {', '.join(results).replace(' ()', '')}.")
    labels = [key["label"] for key, _ in parts]
    titles = [f"{t}\n{_case(key, runs)}".strip() for t, (key, _) in zip(labels, parts, strict=True)]
    sheet = Sheet(titles, notes, FigureOptions.of(runs), min(max(len(set(labels)), 2), 4), 1.95)
    tuned = points.dropna(subset=GRID)
    calls, greys = maps.colors(limits(tuned["value"], notes, zero=1)), maps.greys(tuned, notes)
    square: Any = {"marker": "s", "markersize": 11, "markerfacecolor": "none", "color": style.RED}
    for panel, (_, own) in zip(sheet.panels, parts, strict=False):
        maps.draw(sheet, panel, own, x, y, calls, greys)
        best = own[np.isfinite(own["miss"])][:1]
        sheet.star(panel, x.at(best), y.at(best))
        if len(papers := _papers(own)):
            panel.plot(x.at(papers), y.at(papers), linestyle="none", **square)
            sheet.explain("the paper's a = b = 100", **square)
    if np.isfinite(tuned["value"]).any():
        sheet.bars[cost(settings["tolerance"]).label] = calls
    if greys is not None:
        sheet.bars[error(runs).label] = greys
    return sheet.finish()


def finding(runs: pd.DataFrame) -> str:
    parts = _maps(_points(runs))
    calls = pd.concat(own["value"] for _, own in parts)
    count = f"Of {len(calls)} settings, {np.isfinite(calls).sum()} converge within the budget."
    return f"{count} {_the_papers_choice(parts)}"


def answer(runs: pd.DataFrame) -> str:
    points, settings = _points(runs), cell(runs)
    parts = _maps(points)
    problem = literal(settings["problem"].rpartition(":")[2])
    repeats = points["repeats"].max()
    scope = (
        f"The runs are on the problem “{problem}”, "
        f"{f'as medians of {repeats}' if repeats > 1 else 'from one start'}. {budget(runs)} "
        "Runs that do not are ranked by their final error."
    )
    edge = sum(
        any(own[axis].iloc[0] in (own[axis].min(), own[axis].max()) for axis in GRID)
        for _, own in parts
    )
    if edge:
        scope += (
            f" In {edge} of the {len(parts)} cases the best setting is on the grid's edge, so a "
            "wider grid may hold a better one."
        )
    paragraphs = [_spread(parts), f"**The paper's setting.** {_the_papers_choice(parts)}"]
    paragraphs += _untuned(points, runs)
    return "\n\n".join([*paragraphs, table([_row(*part, runs) for part in parts]), scope])


def _row(key: dict[str, Any], own: pd.DataFrame, runs: pd.DataFrame) -> dict[str, str]:
    best, papers = own.iloc[0], _papers(own)
    setting = f" at a = {number(best['beta.a'])}, b = {number(best['beta.b'])}"
    return {
        "Method": literal(key["label"]),
        "Case": _case(key, runs) or "–",
        "Settings that converge": f"{np.isfinite(own['value']).sum()} of {len(own)}",
        "Best": _result(best, runs) + (setting if best["miss"] < np.inf else ""),
        "a = b = 100": _result(papers.iloc[0], runs) if len(papers) else "not run",
        "Worst": _result(own.iloc[-1], runs),
    }


def _spread(parts: list[tuple[dict[str, Any], pd.DataFrame]]) -> str:
    calls = [own["value"][np.isfinite(own["value"])].clip(lower=1) for _, own in parts]
    total = sum(len(own) for _, own in parts)
    text = f"**a and b.** Of {total} settings, {sum(map(len, calls))} converge."
    if spreads := [own.max() / own.min() for own in calls if len(own) > 1]:
        text += (
            f" Among those of one method and case, the dearest takes {extent(spreads)} times the "
            "calls of the cheapest."
        )
    tuned = pd.concat([own for _, own in parts])
    if (least := tuned["beta.a"][np.isfinite(tuned["value"])].min()) > tuned["beta.a"].min():
        text += f" None converges with a below {number(least)}."
    if none := sum(own.empty for own in calls):
        text += f" In {none} of the {len(parts)} cases no setting converges."
    if firsts := [
        o["beta.a"].iloc[0] / o["beta.b"].iloc[0] for _, o in parts if o["value"].min() < np.inf
    ]:
        text += f" The quickest settings begin with β = a/b = {extent(firsts)}."
    return text


def _the_papers_choice(parts: list[tuple[dict[str, Any], pd.DataFrame]]) -> str:
    pairs = [(_papers(own).iloc[0], own.iloc[0]) for _, own in parts if len(_papers(own))]
    text = "" if pairs else "The choice a = b = 100 is not on this grid."
    if solvable := [(own["value"], best["value"]) for own, best in pairs if best["value"] < np.inf]:
        ratios = [max(own, 1) / max(best, 1) for own, best in solvable if own < np.inf]
        text += f"The choice a = b = 100 converges in {len(ratios)} of the {len(solvable)} cases"
        text += " where any setting does" + (
            f", at {extent(ratios)} times the best's calls." if ratios else "."
        )
    rest = [(own, best) for own, best in pairs if best["value"] == np.inf]
    if ratios := [own["miss"] / best["miss"] for own, best in rest if 0 < best["miss"] < np.inf]:
        text += f" Where none does, its final error is {extent(ratios)} times the best's."
    return text.strip()


def _untuned(points: pd.DataFrame, runs: pd.DataFrame) -> list[str]:
    """Each policy that takes no β, against the best setting of its method, and of any."""
    findings: dict[str, list[str]] = {}
    for case, part in groups(points, CASE):
        best = part.dropna(subset=GRID).groupby("method")["value"].min().clip(lower=1)
        for point in part[part["beta.a"].isna()].to_dict("records"):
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
            place = _case(case, runs)
            name = literal(point["label"])
            findings.setdefault(name, []).append(f"- {place and f'{place}: '}{text}.")
    return [f"**No tuning.** {name}:\n\n" + "\n".join(lines) for name, lines in findings.items()]
