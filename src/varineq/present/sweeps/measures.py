"""Score each run by one number, and take the median over runs that differ in seed or start.

That number is the *measure*: the calls of F that the run took to reach the tolerance, or its final
distance, residual or metric. Lower is better. A run that failed scores infinity, so that a median
is never taken over the successful runs alone. The figures of a sweep and the choice of the best
settings all rest on `outcomes`. `runs` is an experiment's summary, with a row for each run.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from varineq.present import names
from varineq.present.sweeps.labels import number
from varineq.present.sweeps.summary_rows import first_cell_settings
from varineq.store.experiments import is_axis

QUARTILES = {"low": 0.25, "value": 0.5, "high": 0.75}  # the keys are columns of `outcomes`

# The kinds of failure, worst first, as a legend names them. The first two are *breakdowns*: the
# run overflowed (diverged), or its residual grew a millionfold (ran away). A run whose measure is
# not finite also counts as diverged. One that merely used up its budget has failed only if the
# measure is the calls of F to reach the tolerance.
DIVERGED, RAN_AWAY = "diverged", "ran away"
OUT_OF_BUDGET = {"max_iterations": "out of iterations", "max_evaluations": "out of calls"}
FAILURES = (DIVERGED, RAN_AWAY, *OUT_OF_BUDGET.values())

# A quantile interpolates between two values, which gives NaN if one is infinite. So a failure is
# replaced by FAILURE_VALUE first, and real values are capped far below that, at MAX_REAL_VALUE. A
# quantile above FAILURE_THRESHOLD must then have been interpolated from a failure.
MAX_REAL_VALUE, FAILURE_THRESHOLD, FAILURE_VALUE = 1e290, 1e295, 1e300


class SummaryMeasure(NamedTuple):
    """The column of the summary by which runs are scored, and its name in a figure."""

    column: str
    label: str  # for a y axis or a colour bar


def cost_measure(tolerance: float | None) -> SummaryMeasure:
    """Measure the calls of F that a run takes to reach the tolerance."""
    target = "the tolerance" if tolerance is None else f"residual {number(tolerance)}"
    return SummaryMeasure("evaluations", f"calls of F to {target}")


def error_measure(runs: pd.DataFrame) -> SummaryMeasure:
    """Measure the final distance to the solution, or the residual if a solution is not known."""
    distances = runs["distance"]
    is_known = distances.notna().any() and distances[runs["status"] != "diverged"].notna().all()
    return measure_of(runs, "distance" if is_known else "residual")


def measure_of(runs: pd.DataFrame, name: str) -> SummaryMeasure:
    """Return the measure that a config names: evaluations, distance, residual or a metric."""
    if name == "evaluations":
        return cost_measure(first_cell_settings(runs).get("tolerance"))
    if name not in runs or is_axis(name):
        raise ValueError(f"{name!r} is not evaluations, distance, residual or a metric")
    return SummaryMeasure(name, f"final {names.quantity(name)}")


def breakdowns(runs: pd.DataFrame) -> pd.Series:
    """For each run, return DIVERGED, RAN_AWAY, or "" if it did neither."""
    kinds = np.where(runs.get("ran_away", False), RAN_AWAY, "")  # the column may be absent
    return pd.Series(np.where(runs["status"] == "diverged", DIVERGED, kinds), runs.index)


def failures(runs: pd.DataFrame, measure: SummaryMeasure) -> pd.Series:
    """For each run, return its kind of failure under this measure, or "" if it did not fail."""
    kinds = breakdowns(runs)
    if measure.column == "evaluations":
        return kinds.mask(kinds == "", runs["status"].map(OUT_OF_BUDGET).fillna(""))
    has_no_value = ~np.isfinite(runs[measure.column].astype(float))
    return kinds.mask((kinds == "") & has_no_value, DIVERGED)


def encode_failures(values: np.ndarray) -> np.ndarray:
    """Replace infinity by FAILURE_VALUE, so that quantiles of the values can be taken."""
    return np.where(values == np.inf, FAILURE_VALUE, values.clip(-MAX_REAL_VALUE, MAX_REAL_VALUE))


def decode_failures(quantiles: np.ndarray) -> np.ndarray:
    """Given quantiles of encoded values, restore infinity where a failure contributed to one."""
    return np.where(quantiles > FAILURE_THRESHOLD, np.inf, quantiles)


def outcomes(runs: pd.DataFrame, keys: list[str], measure: SummaryMeasure) -> pd.DataFrame:
    """Group the runs by the columns `keys`, and return a row for each group, called a *point*.

    The runs of a point differ only in their seed or start. Besides the keys, the columns are:

    value: the median of the measure, which is infinite if half or more of the runs failed.
    low, high: its lower and upper quartiles.
    failed: the fraction of the runs that failed.
    failure: the most common kind of failure, or "" if there was none.
    repeats: the number of runs.
    """
    failure = failures(runs, measure)
    values = runs[measure.column].astype(float).mask(failure != "", np.inf)
    table = runs[keys].assign(value=encode_failures(values.to_numpy()))
    table = table.assign(**{kind: failure == kind for kind in FAILURES})
    grouped = table.groupby(keys, dropna=False, sort=False)
    fraction_by_kind = grouped[list(FAILURES)].mean()
    points = pd.DataFrame({"failed": fraction_by_kind.sum(axis="columns")})
    points["failure"] = np.where(points["failed"] > 0, fraction_by_kind.idxmax(axis="columns"), "")
    for column, level in QUARTILES.items():
        points[column] = decode_failures(grouped["value"].quantile(level).to_numpy())
    return points.assign(repeats=grouped.size().to_numpy()).reset_index()


def outcomes_with_residual(
    runs: pd.DataFrame, keys: list[str], measure: SummaryMeasure
) -> pd.DataFrame:
    """Return the `outcomes`, with the median final residual as a further column, `final_error`.

    The tolerance applies to the residual, so this column shows how close a failed point came.
    """
    residuals = outcomes(runs, keys, measure_of(runs, "residual"))["value"]
    return outcomes(runs, keys, measure).assign(final_error=residuals)


def index_of_best(points: pd.DataFrame) -> Any:
    """Find the point with the lowest median. Fewer failures, then a lower residual, break a tie."""
    return points.sort_values(["value", "failed", "final_error"], kind="stable").index[0]
