"""The claims, as tests that each start passes or fails."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import pandas as pd

PROJECTION = "projection-clipped"
THEORY = ("korpelevich-theory", "popov-theory")
CLIPPED = ("korpelevich-clipped", "popov-clipped")
BASELINES = ("eg_plus", "korpelevich", "graal")
FACTOR = 2  # within it, two costs count as alike


class Standings:
    """Every race at one budget. `at(runner, p)` has a row for each start."""

    def __init__(self, races: pd.DataFrame) -> None:
        self.ps = sorted(races["p"].unique())
        groups = races.set_index(["radius", "angle"]).groupby(["runner", "p"])
        self._groups = dict(list(groups))

    def at(self, runner: str, p: float) -> pd.DataFrame:
        return self._groups[runner, p]


def faster(a: pd.DataFrame, b: pd.DataFrame) -> pd.Series:
    """Reaches the target at less cost, or ends nearer if neither does. A tie is no win."""
    neither = a.cost.isna() & b.cost.isna()
    sooner = a.cost.notna() & ~(b.cost <= a.cost)
    return ~a.diverged & (b.diverged | sooner | (neither & (a.distance < b.distance)))


class Test(NamedTuple):
    """A row of the table. A start supports the claim if it passes every one of the `parts`."""

    p: float | None
    baseline: str | None
    parts: dict[str, Any]
    note: str = ""


def _name(runner: str) -> str:
    return runner.split("-")[0]


def _listed(numbers: Iterable[float]) -> str:
    return ", ".join(f"{t:g}" if t < math.inf else "more than the budget" for t in numbers)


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
    """With clipped steps, p does not affect Korpelevich and Popov."""
    parts, medians = {}, []
    for runner in CLIPPED if len(s.ps) > 1 else ():
        costs = pd.concat([s.at(runner, p).cost for p in s.ps], axis=1)
        alike = costs.max(axis=1, skipna=False) <= FACTOR * costs.min(axis=1)
        parts[f"{_name(runner)} reaches the target at every p, within a factor {FACTOR},"] = alike
        medians.append(f"{_name(runner)} {_listed(costs.fillna(math.inf).median())}")
    note = f"Median iterations at p = {_listed(s.ps)}: {'; '.join(medians)}."
    yield Test(None, None, parts, note)


def projection_slowest_clipped(s: Standings) -> Iterator[Test]:
    """In Figure 2, projection is the slowest of the three."""
    for p in s.ps:
        own = s.at(PROJECTION, p)
        yield Test(p, None, {f"{_name(r)} beats it": faster(s.at(r, p), own) for r in CLIPPED})


def linear_to_unit_ball(s: Standings) -> Iterator[Test]:
    """Projection reaches distance 1 at a linear rate."""
    # At a linear rate, each half of the way on a log scale takes as long as the other.
    for p in s.ps:
        own = s.at(PROJECTION, p).query("radius > 1")
        steady = own.to_unit_ball - own.to_halfway <= FACTOR * own.to_halfway
        part = (
            f"it arrives, and the second half of the way on a log scale takes at most {FACTOR} "
            "times the iterations of the first,"
        )
        needed = own.to_unit_ball.fillna(math.inf).groupby("radius").median()
        note = (
            f"The rate depends on the start: from the radii {_listed(needed.index)} it takes "
            f"{_listed(needed)} iterations (medians)."
        )
        yield Test(p, None, {part: steady} if len(own) else {}, note)


CLAIMS: dict[str, Callable[[Standings], Iterator[Test]]] = {
    "beats-golden": beats_golden,
    "slows-with-p": slows_with_p,
    "projection-fastest": projection_fastest,
    "clipping-accelerates": clipping_accelerates,
    "clipping-ignores-p": clipping_ignores_p,
    "projection-slowest-clipped": projection_slowest_clipped,
    "linear-to-unit-ball": linear_to_unit_ball,
}
