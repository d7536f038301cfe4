"""The claims, as tests that each start passes or fails. `wording` has the paper's own words."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

PROJECTION = "projection-clipped"
THEORY = ("korpelevich-theory", "popov-theory")
CLIPPED = ("korpelevich-clipped", "popov-clipped")
BASELINES = ("eg_plus", "korpelevich", "graal")
FACTOR = 2  # within it, two costs count as alike
MILDER = 10  # a slow-down this many times less than another is small beside it


class Standings:
    """Every race in one setting. `at(runner, p)` has a record for each start, in one order."""

    def __init__(self, races: pd.DataFrame) -> None:
        self.ps = sorted(races["p"].unique())
        races = races.sort_values(["radius", "angle"]).reset_index(drop=True)
        records = races.to_records(index=False)
        groups: Any = races.groupby(["runner", "p"]).indices
        self._groups = {key: records[rows] for key, rows in groups.items()}
        self.radii = self.at(PROJECTION, self.ps[0]).radius

    def at(self, runner: str, p: float) -> Any:
        return self._groups[runner, p]


def faster(a: Any, b: Any) -> Any:
    """Reaches the goal at less cost, or ends nearer if neither does. A tie is no win."""
    neither = np.isnan(a.cost) & np.isnan(b.cost)
    sooner = ~np.isnan(a.cost) & ~(b.cost <= a.cost)
    return ~a.diverged & (b.diverged | sooner | (neither & (a.distance < b.distance)))


def slowdown(s: Standings, runner: str) -> Any:
    """The fastest pace over p divided by the slowest; infinite if a run gains nothing.

    A pace is the decades of distance gained for each unit of cost. Unlike the cost of arriving,
    it is known also for a run that the budget cuts short.
    """
    paces = []
    with np.errstate(all="ignore"):
        for run in (s.at(runner, p) for p in s.ps):
            cost = np.where(np.isnan(run.cost), run.budget, run.cost)
            paces.append(np.where(run.diverged, 0, np.log10(run.radius / run.distance) / cost))
        slowest = np.min(paces, axis=0)
        return np.where(slowest > 0, np.max(paces, axis=0) / slowest, math.inf)


class Test(NamedTuple):
    """A row of the table. A start supports the claim if it passes every one of the `parts`.

    `among` picks the starts that the parts are about.
    """

    p: float | None
    baseline: str | None
    parts: dict[str, Any]
    note: str = ""
    among: Any = slice(None)


def _name(runner: str) -> str:
    return runner.split("-")[0]


def _listed(numbers: Iterable[float]) -> str:
    return ", ".join(f"{t:,.10g}" if t < math.inf else "more than the budget" for t in numbers)


def _median(costs: Any) -> float:
    return float(np.median(np.where(np.isnan(costs), math.inf, costs)))


def beats_golden(s: Standings) -> Iterator[Test]:
    """In Figure 1, all three methods beat the golden ratio baseline."""
    for baseline, p in itertools.product(BASELINES, s.ps):
        other = s.at(f"{baseline}-golden", p)
        parts = {f"{_name(r)} wins": faster(s.at(r, p), other) for r in (PROJECTION, *THEORY)}
        yield Test(p, baseline, parts)


def slows_with_p(s: Standings) -> Iterator[Test]:
    """In Figure 1, every method slows as p grows."""
    parts = {
        f"{_name(r)} slows from p = {low:g} to {high:g}": faster(s.at(r, low), s.at(r, high))
        for r in (PROJECTION, *THEORY, "eg_plus-golden")
        for low, high in itertools.pairwise(s.ps)
    }
    yield Test(None, None, parts)


def projection_fastest(s: Standings) -> Iterator[Test]:
    """In Figure 1, projection beats Korpelevich and Popov."""
    for p in s.ps:
        own = s.at(PROJECTION, p)
        yield Test(p, None, {f"it beats {_name(r)}": faster(own, s.at(r, p)) for r in THEORY})


def clipping_accelerates(s: Standings) -> Iterator[Test]:
    """Clipped steps beat theory steps, for Korpelevich and Popov."""
    for p in s.ps:
        pairs = zip(CLIPPED, THEORY, strict=True)
        yield Test(p, None, {f"{_name(a)} gains": faster(s.at(a, p), s.at(b, p)) for a, b in pairs})


def clipping_ignores_p(s: Standings) -> Iterator[Test]:
    """p slows Korpelevich and Popov far less with clipped steps than with theory steps."""
    parts, factors, medians = {}, [], []
    for clipped, theory in zip(CLIPPED, THEORY, strict=True) if len(s.ps) > 1 else ():
        name, own, other = _name(clipped), slowdown(s, clipped), slowdown(s, theory)
        part = f"p slows {name} at least {MILDER} times less with clipped than with theory steps"
        parts[part] = np.isfinite(own) & (MILDER * own <= other)
        factors.append(f"{name} {_median(own):,.1f} against {_median(other):,.0f}")
        medians.append(f"{name} {_listed(_median(s.at(clipped, p).cost) for p in s.ps)}")
    note = (
        "Median factor between the fastest and the slowest p, with clipped against theory steps: "
        f"{'; '.join(factors)}. Median iterations with clipped steps at p = {_listed(s.ps)}: "
        f"{'; '.join(medians)}."
    )
    yield Test(None, None, parts, note)


def projection_slowest_clipped(s: Standings) -> Iterator[Test]:
    """In Figure 2, projection is the slowest of the three."""
    for p in s.ps:
        own = s.at(PROJECTION, p)
        yield Test(p, None, {f"{_name(r)} beats it": faster(s.at(r, p), own) for r in CLIPPED})


def linear_to_unit_ball(s: Standings) -> Iterator[Test]:
    """Projection reaches distance 1 at a linear rate."""
    # At a linear rate, each half of the way on a log scale takes as long as the other.
    outside = s.radii > 1
    for p in s.ps:
        own = s.at(PROJECTION, p)[outside]
        steady = own.to_unit_ball - own.to_halfway <= FACTOR * own.to_halfway
        part = (
            f"it arrives, and the second half of the way on a log scale takes at most {FACTOR} "
            "times the iterations of the first,"
        )
        needed = {r: _median(own.to_unit_ball[own.radius == r]) for r in np.unique(own.radius)}
        note = (
            f"The rate depends on the start: from the radii {_listed(needed)} it takes "
            f"{_listed(needed.values())} iterations (medians)."
        )
        yield Test(p, None, {part: steady} if len(own) else {}, note, outside)


CLAIMS: dict[str, Callable[[Standings], Iterator[Test]]] = {
    "beats-golden": beats_golden,
    "slows-with-p": slows_with_p,
    "projection-fastest": projection_fastest,
    "clipping-accelerates": clipping_accelerates,
    "clipping-ignores-p": clipping_ignores_p,
    "projection-slowest-clipped": projection_slowest_clipped,
    "linear-to-unit-ball": linear_to_unit_ball,
}
WHOLE_RUN = ("linear-to-unit-ball",)  # the claims that no setting can change
WITH_BASELINE = ("beats-golden", "slows-with-p")  # the claims that its first step can change
