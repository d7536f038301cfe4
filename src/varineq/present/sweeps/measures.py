"""A summary as points to draw: its lines, its axes, and one outcome for each setting."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from varineq.present import names
from varineq.present.sweeps.labels import number
from varineq.present.sweeps.summary_rows import first_cell
from varineq.store.experiments import is_axis

QUARTILES = {"low": 0.25, "value": 0.5, "high": 0.75}
HUGE = 1e300  # stands for a failure in a quantile, where inf would give NaN
# Real values are capped far below HUGE, so a quantile that HUGE has entered is far above them.
LARGEST, SURELY_FAILED = 1e290, 1e295

# The ways in which a run can fail, from the worst. The last two fail only to reach the tolerance.
DIVERGED, RAN_AWAY = "diverged", "ran away"
OUT_OF_BUDGET = {"max_iterations": "out of iterations", "max_evaluations": "out of calls"}
FAILURES = (DIVERGED, RAN_AWAY, *OUT_OF_BUDGET.values())


class Measure(NamedTuple):
    """What a picture shows of each run."""

    column: str  # of the summary
    label: str


def cost_measure(tolerance: float | None) -> Measure:
    """The calls of F that a run takes to reach the tolerance."""
    target = "the tolerance" if tolerance is None else f"residual {number(tolerance)}"
    return Measure("evaluations", f"calls of F to {target}")


def error_measure(runs: pd.DataFrame) -> Measure:
    """The final distance, or the final residual where a solution is not known."""
    is_known = runs["distance"][runs["status"] != "diverged"].notna().all()
    return measure_of(runs, "distance" if is_known and runs["distance"].count() else "residual")


def measure_of(runs: pd.DataFrame, column: str) -> Measure:
    """The measure that a config calls `column`: evaluations, distance, residual or a metric."""
    if column == "evaluations":
        return cost_measure(first_cell(runs).get("tolerance"))
    if column not in runs or is_axis(column):
        raise ValueError(f"{column!r} is not evaluations, distance, residual or a metric")
    return Measure(column, f"final {names.quantity(column)}")


def breakdowns(runs: pd.DataFrame) -> pd.Series:
    """For each run, DIVERGED or RAN_AWAY, or "" if it did neither."""
    found = np.where(runs.get("ran_away", False), RAN_AWAY, "")
    return pd.Series(np.where(runs["status"] == "diverged", DIVERGED, found), runs.index)


def failures(runs: pd.DataFrame, measure: Measure) -> pd.Series:
    """For each run, which of the FAILURES leaves it without the measure, or "" if none does."""
    found = breakdowns(runs)
    if measure.column == "evaluations":
        return found.mask(found == "", runs["status"].map(OUT_OF_BUDGET).fillna(""))
    return found.mask((found == "") & ~np.isfinite(runs[measure.column].astype(float)), DIVERGED)


def rankable(values: np.ndarray) -> np.ndarray:
    """Values of which a quantile can be taken. Infinity, which is a failure, becomes HUGE."""
    return np.where(values == np.inf, HUGE, values.clip(-LARGEST, LARGEST))


def with_failures(quantiles: np.ndarray) -> np.ndarray:
    """Quantiles of `rankable` values, made infinite wherever a failure entered them."""
    return np.where(quantiles > SURELY_FAILED, np.inf, quantiles)


def outcomes(runs: pd.DataFrame, keys: list[str], measure: Measure) -> pd.DataFrame:
    """A point for each combination of `keys`, which sums up the runs over seeds and starts.

    `low`, `value` and `high` are the quartiles of the measure. A failed run counts as infinite, so
    that a median is never that of the survivors alone. `failed` is the share of such runs, and
    `failure` says how most of them failed. `repeats` is the number of runs.
    """
    failure = failures(runs, measure)
    values = runs[measure.column].astype(float).mask(failure != "", np.inf)
    table = runs[keys].assign(value=rankable(values.to_numpy()))
    table = table.assign(**{kind: failure == kind for kind in FAILURES})
    grouped = table.groupby(keys, dropna=False, sort=False)
    shares = grouped[list(FAILURES)].mean()
    points = pd.DataFrame({"failed": shares.sum(axis="columns")})
    points["failure"] = np.where(points["failed"] > 0, shares.idxmax(axis="columns"), "")
    for column, share in QUARTILES.items():
        points[column] = with_failures(grouped["value"].quantile(share).to_numpy())
    return points.assign(repeats=grouped.size().to_numpy()).reset_index()


def winner_of(points: pd.DataFrame) -> Any:
    """The index of the best of some `outcomes`, which have their final residual as `final_error`."""
    return points.sort_values(["value", "failed", "final_error"], kind="stable").index[0]
