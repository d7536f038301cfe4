"""Compare the runners' races, start by start."""

import math
from typing import Any

import numpy as np
import pandas as pd


class RaceResults:
    """All races under one budget, one measure of speed and one first step of the baselines."""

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
    """Whether `a` reaches the goal at less cost than `b`, or ends nearer if neither reaches it.

    A diverged run is the slowest, and a tie is no win.
    """
    neither = np.isnan(a.cost) & np.isnan(b.cost)
    sooner = ~np.isnan(a.cost) & ~(b.cost <= a.cost)
    return ~a.diverged & (b.diverged | sooner | (neither & (a.distance < b.distance)))


def slowdown(standings: RaceResults, runner: str) -> Any:
    """How much p slows a runner: its fastest pace over p divided by its slowest.

    The pace is the number of decades of distance that a run gains for each unit of cost. Unlike
    the cost of arriving, it is also known for a run that the budget cuts short. The slow-down is
    infinite if a run gains nothing.
    """
    paces = []
    with np.errstate(all="ignore"):
        for run in (standings.at(runner, p) for p in standings.ps):
            cost = np.where(np.isnan(run.cost), run.budget, run.cost)
            paces.append(np.where(run.diverged, 0, np.log10(run.radius / run.distance) / cost))
        slowest = np.min(paces, axis=0)
        return np.where(slowest > 0, np.max(paces, axis=0) / slowest, math.inf)
