"""Estimate the bias and the order of convergence of runs that see only noisy samples of F.

The study in `noise.py` presents these estimates. The argument `runs` is its experiment's summary.
The runs of one contender in one case differ only in their random seeds, and the solution is 0.

- The *bias* is the mean of the recorded iterates, over the seeds and the second half of each run.
- The *order* is the q of a fit c/k^q to the mean squared distance, over the last decade of the
  iterations k (from a tenth of the last k on).

Each comes with a *margin*: half the width of a confidence interval, computed from the spread
between the seeds.
"""

import functools
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from varineq.present.sweeps.curve_data import RecordedRun, values_at
from varineq.present.sweeps.labels import describe
from varineq.present.sweeps.measures import DIVERGED
from varineq.present.sweeps.summary_rows import (
    CONTENDER,
    axis_columns,
    first_cell_settings,
    groups,
    labelled,
    varying,
)
from varineq.store import trajectories

# The probability that any of the biases lies outside its margin, and likewise any of the orders.
# It is divided equally among the intervals (Bonferroni's correction).
ERROR_PROBABILITY = 0.05
# A long trajectory records this many iterations in each decade, so we sample no more than that.
SAMPLES_PER_DECADE = 200
MAX_CACHED_RUNS = 2000  # This limits the memory. The default study has a few hundred runs.


class NoiseEstimate(NamedTuple):
    """The estimates for one contender in one case.

    The bias, the order and their margins are NaN unless every run made all of its iterations.
    """

    case: str  # such as "noisy, noise = pareto"; empty if there is only one case
    method: str
    policy: str
    label: str
    seeds: int
    stopped_early: int  # the number of runs that diverged, or ended before the last iteration
    mean_squared_distance: np.ndarray  # at each of the sampled iterations
    bias: np.ndarray  # for each coordinate
    bias_margin: np.ndarray
    order: float
    order_margin: float


def cases(runs: pd.DataFrame) -> list[tuple[dict[str, Any], pd.DataFrame]]:
    """Group the runs by everything that varies, except for the contender and the seed."""
    columns = [
        column for column in (*axis_columns(runs), "p", "alpha", "start") if column != "seed"
    ]
    return groups(runs, varying(runs, columns))


def _t_quantile(samples: int, error_probability: float) -> float:
    """Return the half-width of a two-sided interval in standard errors, by Student's t."""
    from scipy.special import stdtrit  # SciPy is slow to import, and only this study needs it.

    return stdtrit(samples - 1, 1 - error_probability / 2)


def mean_with_margin(values: np.ndarray, error_probability: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean of each column, and its margin."""
    n = len(values)
    margin = _t_quantile(n, error_probability) * values.std(axis=0, ddof=1) / np.sqrt(n)
    return values.mean(axis=0), margin


def order_with_margin(
    ks: np.ndarray, squared_distances: np.ndarray, error_probability: float
) -> tuple[float, float]:
    """Fit the order to runs that are given as rows, with a column for each iteration in `ks`.

    The points of one run are correlated, so the fit's own standard error would be too small. The
    margin comes from the jackknife instead, which repeats the fit with each run left out in turn.
    """
    n = len(squared_distances)
    means = [squared_distances.mean(axis=0)]
    means += [np.delete(squared_distances, i, axis=0).mean(axis=0) for i in range(n)]
    if not (np.min(means) > 0 and np.max(means) < np.inf):
        return np.nan, np.nan
    slopes = np.polyfit(np.log(ks), np.log(means).T, deg=1)[0]
    order, *jackknife_orders = -slopes
    standard_error = np.sqrt((n - 1) * np.var(jackknife_orders))
    return order, _t_quantile(n, error_probability) * standard_error


def _sampled_iterations(last: int) -> np.ndarray:
    """Return iterations from 1 to `last` that are evenly spaced on a log scale."""
    exponents = np.arange(SAMPLES_PER_DECADE * np.log10(last)) / SAMPLES_PER_DECADE
    return np.unique(np.r_[np.round(10**exponents), last]).astype(int)


@functools.lru_cache(maxsize=MAX_CACHED_RUNS)
def _read_run(
    path: str, timestamp: int, start_index: int, last_iteration: int
) -> tuple[np.ndarray, np.ndarray]:
    """Return a run's distances at the sampled iterations, and its second half's mean iterate.

    The study's figure and its texts all need these, so they are cached. The file's `timestamp` is
    only a part of the cache's key, so that a rewritten file is read again.
    """
    runs, metadata = trajectories.read_runs(path, with_x=True)
    rows = runs[start_index]
    run = RecordedRun(
        rows, breakdown=DIVERGED if metadata["status"][start_index] == "diverged" else ""
    )
    in_second_half = rows["k"] >= rows["k"][-1] / 2
    distances = values_at(run, x="k", y="distance", counts=_sampled_iterations(last_iteration))
    return distances, rows["x"][in_second_half].mean(axis=0)


def _estimate(
    case: str, runs: pd.DataFrame, ks: np.ndarray, error_probability: float
) -> NoiseEstimate:
    """Make the estimate from the runs of one contender in one case.

    `ks` are the sampled iterations. `error_probability` is this estimate's share of
    ERROR_PROBABILITY, and for the bias it is divided again among the coordinates.
    """
    last = int(ks[-1])
    readings = [
        _read_run(path, Path(path).stat().st_ctime_ns, start, last)
        for path, start in zip(runs["trajectory"], runs["start"], strict=True)
    ]
    distances, mean_iterates = map(np.array, zip(*readings, strict=True))
    stopped_early = int(((runs["iterations"] < last) | (runs["status"] == "diverged")).sum())
    bias = bias_margin = np.array([np.nan])
    order = order_margin = np.nan
    with np.errstate(over="ignore", invalid="ignore"):  # A diverged run has infinite distances.
        squared = np.square(distances)
        if not stopped_early and np.isfinite(squared.sum()):
            coordinates = mean_iterates.shape[1]
            bias, bias_margin = mean_with_margin(mean_iterates, error_probability / coordinates)
            late = ks >= last / 10
            order, order_margin = order_with_margin(ks[late], squared[:, late], error_probability)
        mean_squared_distance = squared.mean(axis=0)
    first = runs.iloc[0]
    return NoiseEstimate(
        case=case,
        method=first["method"],
        policy=first["policy"],
        label=first["label"],
        seeds=len(runs),
        stopped_early=stopped_early,
        mean_squared_distance=mean_squared_distance,
        bias=bias,
        bias_margin=bias_margin,
        order=order,
        order_margin=order_margin,
    )


def estimate_all(runs: pd.DataFrame) -> tuple[np.ndarray, list[NoiseEstimate]]:
    """Return the sampled iterations, and an estimate for each contender in each case."""
    runs = labelled(runs)
    # The samples go up to the config's limit on iterations, even if the runs stopped before it.
    ks = _sampled_iterations(first_cell_settings(runs)["iterations"])
    seed_groups = [
        (describe(case, runs), contender_runs)
        for case, case_runs in cases(runs)
        for _, contender_runs in groups(case_runs, CONTENDER)
    ]
    error_probability = ERROR_PROBABILITY / len(seed_groups)
    return ks, [_estimate(case, group, ks, error_probability) for case, group in seed_groups]
