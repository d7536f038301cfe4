"""Compare the speed of two runners, start by start. The claims in `definitions.py` use this.

A runner is a method with its policy. Its results are a NumPy record array with one entry for each
start, and the columns that `races.py` writes. The chief ones are:

    cost       the iterations or calls of F that the run needed to reach its goal, which is a
               given accuracy; NaN if it did not
    budget     the limit on that cost
    distance   the distance to the solution at which the run ended
    diverged   whether it diverged
    radius     the distance of the start from the solution
"""

import math
from typing import Any

import numpy as np
import pandas as pd


class RaceResults:
    """The results of all runners, under one set of the choices that the paper leaves open.

    Those are the budget, the measure of speed, and the first step size of the baseline, which is
    the earlier method that the paper compares its own with.

    `ps` has the values of p, and `radii` has the radius of each start.
    """

    def __init__(self, races: pd.DataFrame) -> None:
        self.ps = sorted(races["p"].unique())
        races = races.sort_values(["radius", "angle"]).reset_index(drop=True)
        records = races.to_records(index=False)
        groups: Any = races.groupby(["runner", "p"]).indices
        self._groups = {key: records[rows] for key, rows in groups.items()}
        self.radii = next(iter(self._groups.values())).radius

    def at(self, runner: str, p: float) -> Any:
        """A record for each start. The starts have the same order for every runner and p."""
        return self._groups[runner, p]


def faster(a: Any, b: Any) -> Any:
    """For each start, whether run `a` reaches the goal at less cost than run `b`.

    If neither reaches it, the one that ends closer is faster. A diverged run is slower than any
    other. In a tie, neither is faster.
    """
    a_arrived, b_arrived = ~np.isnan(a.cost), ~np.isnan(b.cost)
    arrived_first = a_arrived & (~b_arrived | (a.cost < b.cost))
    ended_closer = ~a_arrived & ~b_arrived & (a.distance < b.distance)
    return ~a.diverged & (b.diverged | arrived_first | ended_closer)


def slowdown(results: RaceResults, runner: str) -> Any:
    """For each start, the ratio of a runner's fastest pace to its slowest, among the values of p.

    A run's pace is log₁₀(initial distance / final distance), divided by its cost. Unlike the cost
    of reaching the goal, the pace is also known for a run that uses up its budget. The slowdown is
    infinite if some run makes no progress.
    """
    paces = []
    with np.errstate(all="ignore"):
        for runs in (results.at(runner, p) for p in results.ps):
            cost = np.where(np.isnan(runs.cost), runs.budget, runs.cost)
            paces.append(np.where(runs.diverged, 0, np.log10(runs.radius / runs.distance) / cost))
        slowest = np.min(paces, axis=0)
        return np.where(slowest > 0, np.max(paces, axis=0) / slowest, math.inf)
