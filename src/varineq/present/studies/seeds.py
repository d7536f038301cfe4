"""Estimate a noisy run's bias and order of convergence from its seeds, with margins of error."""

import functools
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from varineq.present.sweeps.convergence_curves import RecordedRun, values_at
from varineq.present.sweeps.labels import describe
from varineq.present.sweeps.measures import DIVERGED
from varineq.present.sweeps.summary_rows import (
    CONTENDER,
    axis_columns,
    first_cell,
    groups,
    labelled,
    varying,
)
from varineq.store import trajectories

MOST_CACHED = 2000  # runs
LEVEL = 0.05  # the chance that any interval of a kind misses, by Bonferroni's inequality


class Estimate(NamedTuple):
    """What the seeds show of one contender in one case.

    The bias, the order and its margin are NaN unless every run went to the end.
    """

    case: str
    method: str
    policy: str
    label: str
    seeds: int
    stopped: int  # runs that converged or diverged early
    squares: np.ndarray  # the mean squared distance at each k
    bias: np.ndarray  # each coordinate's mean in the runs' second half, and its margin
    order: float
    margin: float


def cases(runs: pd.DataFrame) -> list[tuple[dict[str, Any], pd.DataFrame]]:
    return groups(
        runs,
        varying(runs, [c for c in (*axis_columns(runs), "p", "alpha", "start") if c != "seed"]),
    )


def _student(n: int, level: float) -> float:
    """The number of standard errors by which a mean of n values errs with the chance `level`."""
    from scipy.special import stdtrit  # here, so that the other studies need not wait for SciPy

    return stdtrit(n - 1, 1 - level / 2)


def mean_with_margin(values: np.ndarray, level: float) -> np.ndarray:
    """The mean of each column, and its margin by Student's t."""
    n = len(values)
    margin = _student(n, level) * values.std(axis=0, ddof=1) / np.sqrt(n)
    return np.array([values.mean(axis=0), margin])


def order_with_margin(ks: np.ndarray, squares: np.ndarray, level: float) -> tuple[float, float]:
    """The q of the best fit c/k^q to the mean of the rows, and a margin by the jackknife.

    Points of one run are correlated, so the margin comes from leaving out whole runs.
    """
    n = len(squares)
    means = [squares.mean(axis=0), *(np.delete(squares, i, 0).mean(axis=0) for i in range(n))]
    if not (np.min(means) > 0 and np.max(means) < np.inf):
        return np.nan, np.nan
    order, *others = -np.polyfit(np.log(ks), np.log(means).T, 1)[0]
    return order, _student(n, level) * np.sqrt((n - 1) * np.var(others))


def _iterations(last: int) -> np.ndarray:
    """The iterations that are looked at: 200 a decade, as a trajectory records, and the last."""
    ks = np.round(10 ** (np.arange(200 * np.log10(last)) / 200))
    return np.unique(np.r_[ks, last]).astype(int)


@functools.lru_cache(maxsize=MOST_CACHED)
def _measured(path: str, changed: int, start: int, last: int) -> tuple[np.ndarray, np.ndarray]:
    """A run's distances at the `_iterations`, and its mean iterate over its second half.

    The figure, the finding and the answer all need them. `changed` is the time of the file's last
    change, so that a rewritten file is read again.
    """
    runs, metadata = trajectories.read_runs(path, with_x=True)
    rows, breakdown = runs[start], DIVERGED if metadata["status"][start] == "diverged" else ""
    distances = values_at(RecordedRun(rows, breakdown), "k", "distance", _iterations(last))
    return distances, rows["x"][rows["k"] >= rows["k"][-1] / 2].mean(axis=0)


def estimates(runs: pd.DataFrame) -> tuple[np.ndarray, list[Estimate]]:
    """The iterations that are looked at, and what the seeds show of each method in each case."""
    runs, last = labelled(runs), first_cell(runs)["iterations"]
    ks = _iterations(last)
    late = ks >= last / 10
    parts = [(c, k, own) for c, part in cases(runs) for k, own in groups(part, CONTENDER)]
    level, found = LEVEL / len(parts), []
    for case, key, own in parts:
        measured = [
            _measured(run.trajectory, Path(run.trajectory).stat().st_ctime_ns, run.start, last)
            for run in own.itertuples()
        ]
        distances, ends = zip(*measured, strict=True)
        stopped = int(((own["iterations"] < last) | (own["status"] == "diverged")).sum())
        bias, order = np.full((2, 1), np.nan), (np.nan, np.nan)
        with np.errstate(over="ignore", invalid="ignore"):
            squares = np.square(distances)
            if not stopped and np.isfinite(squares.sum()):
                bias = mean_with_margin(np.array(ends), level / len(ends[0]))
                order = order_with_margin(ks[late], squares[:, late], level)
            name, mean = describe(case, runs), squares.mean(axis=0)
        method, policy, label = key.values()
        found.append(Estimate(name, method, policy, label, len(own), stopped, mean, bias, *order))
    return ks, found
