"""The picture of a sweep, chosen by its axes. docs/sweeps.md has the rules."""

import pandas as pd
from matplotlib.figure import Figure

from varineq.present import style
from varineq.present.sweeps import bands, grids, profiles
from varineq.present.sweeps.runs import (
    SERIES,
    axes,
    cell,
    cost,
    error,
    number,
    outcomes,
    shared,
    varying,
    with_short_problems,
)
from varineq.present.sweeps.sheet import MOST_PANELS

__all__ = ["axes", "draw"]


@style.styled()
def draw(runs: pd.DataFrame) -> Figure:
    """Draw the runs of a sweep's summary, or any selection of its rows."""
    if runs.empty:
        raise ValueError("there are no runs to draw")
    runs = with_short_problems(runs.reset_index(drop=True).fillna({"policy": ""}))
    tolerance = cell(runs).get("tolerance")
    looks = style.shaded(style.lines(zip(runs["method"], runs["policy"], strict=True), True))
    swept = varying(runs, [axis for axis in axes(runs) if axis not in ("seed", "problem")])
    several = varying(runs, ["problem"])
    cases = ["p", "alpha"] if varying(runs, ["p", "alpha"]) else []
    facets, notes = several + cases, shared(runs)

    # With a tolerance of 0, a run converges only by the luck of rounding.
    reached = (runs["status"] == "converged") & (tolerance != 0)
    if several and reached.any():
        tuned = profiles.settings(runs)
        if len(looks) == 1 and not tuned:
            notes.append("A performance profile needs a second method.")
            if not swept:
                swept, facets = several, cases
        elif tuned and len(runs[tuned].drop_duplicates()) > MOST_PANELS:
            notes.append("There are too many settings for a performance profile of each.")
        else:
            return profiles.draw(runs, looks, cost(tolerance), notes)
    instead = " in place of a performance profile" if several and not reached.any() else ""
    if not swept:
        if instead:
            notes.append(f"{_why_no_cost(tolerance, 'No run')}, so the error is shown{instead}.")
        return bands.draw(runs, facets, looks, notes + _repeats(runs, "a diverged run"))

    keys, measure = SERIES + facets + swept, cost(tolerance)
    points = outcomes(runs, keys, measure)
    on_axes = points[points[swept].notna().any(axis="columns")]
    if tolerance == 0 or not (on_axes["value"] < float("inf")).any():
        subject = "No swept median" if points["repeats"].max() > 1 else "No swept run"
        notes.append(f"{_why_no_cost(tolerance, subject)}, so the final error is shown{instead}.")
        points = outcomes(runs, keys, measure := error(runs))
    return grids.draw(points, swept, facets, looks, measure, notes + _repeats(runs, "a failure"))


def _why_no_cost(tolerance: float | None, subject: str) -> str:
    if tolerance == 0:
        return "The tolerance is 0"
    return f"{subject} reached the tolerance {number(tolerance) if tolerance else ''}".strip()


def _repeats(runs: pd.DataFrame, worst: str) -> list[str]:
    counts = " and ".join(f"{runs[c].nunique()} {c}s" for c in varying(runs, ["seed", "start"]))
    return [f"Medians over {counts}, where {worst} counts as the worst."] if counts else []
