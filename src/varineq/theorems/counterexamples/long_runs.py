"""Search for a counterexample to a rate of convergence, on runs of thousands of iterations.

A rate with a wrong exponent may hold for hundreds of iterations before it fails, so the short runs
of `evolution.py` miss it. Long runs of all candidates would be too slow. This search therefore
works in rounds. Many random candidates get short runs. Those that end closest to the bound get
runs that are ten times as long, and so on.

A candidate is a choice of a problem, p, α, a start and perhaps β. A region is one family of
problems with one range of p and of α. A score is negative if the bound fails, small if it nearly
does, and `UNCOUNTED` if the check was skipped, as after an overflow. `candidates.py` defines these.

Candidates with a small p always end closer to the bound, and would displace all others. So the
range of p is divided into bands, and the candidates are selected within each band.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from varineq.theorems.counterexamples.candidates import (
    UNCOUNTED,
    Candidates,
    SearchRegion,
    regions,
    seeded_generator,
)
from varineq.theorems.examples.scenarios import Scenario
from varineq.theorems.runs.arithmetic import Array
from varineq.theorems.statements.statement import Statement

DRAWS = 1000  # the number of candidates in each region, in the first round
FIRST_ITERATIONS = 20  # of a run in the first round
GROWTH = 10  # each round's runs have this many times the iterations of the round before
MAX_ITERATIONS = 20_000  # of a run in the last round
MAX_ITERATIONS_AT_LOW_EFFORT = 2000  # the config's `effort` can be set below 1 for a quick search
BAND_EDGES = (2.5, 3, 4, 6)  # the values of p at which a new band begins
# In each band, a round keeps the better half of the regions, and the best fifth of the candidates
# in each of those.
KEEP_ONE_REGION_IN, KEEP_ONE_CANDIDATE_IN = 2, 5

_round_to_two_digits = np.vectorize(lambda value: float(f"{value:.2g}"))


class RegionResult(NamedTuple):
    """The candidates of one region, with the score of each at the last iteration of its run."""

    region: SearchRegion
    candidates: Candidates
    final_scores: Array


@dataclass
class LongRunSearch:
    """The search for one rate. `checks` counts the inequalities evaluated so far."""

    statement: Statement
    effort: float = 1
    checks: int = 0

    def best_scenarios(self) -> Iterator[tuple[Scenario, int]]:
        """Yield scenarios that violate the statement, each with the first k at which it fails."""
        max_iterations = MAX_ITERATIONS if self.effort >= 1 else MAX_ITERATIONS_AT_LOW_EFFORT
        iterations = FIRST_ITERATIONS
        random = seeded_generator(self.statement)
        remaining = [
            (region, _draw(region, random))
            for region in regions(self.statement, iterations, random)
        ]
        while remaining and iterations <= max_iterations:
            results = []
            for region, candidates in remaining:
                scores = replace(region, iterations=iterations).scores(self.statement, candidates)
                self.checks += int(np.count_nonzero(scores < UNCOUNTED))
                if (scores < 0).any():  # `scores` has a row per k, and a column per candidate
                    k, index = np.argwhere(scores < 0)[0]
                    yield region.scenario(_select(candidates, [index])), int(k)
                results.append(RegionResult(region, candidates, scores[-1]))
            remaining = _survivors(results)
            iterations *= GROWTH


def _draw(region: SearchRegion, random: np.random.Generator) -> Candidates:
    """Random candidates, whose numbers have two digits so that a counterexample is easy to read."""
    points_in_unit_cube = random.random((region.dimension, DRAWS))
    candidates = region.candidates(points_in_unit_cube)
    # Some numbers are optional, such as a first β that differs from the later ones. Those are NaN
    # in the candidates that lack them.
    with np.errstate(invalid="ignore"):
        rounded = {name: _round_to_two_digits(values) for name, values in candidates.items()}
        return region.clip_to_ranges(rounded)


def _survivors(results: list[RegionResult]) -> list[tuple[SearchRegion, Candidates]]:
    """Select the candidates for the next round: those with the lowest scores in each band of p."""
    kept: dict[int, list[Array]] = defaultdict(list)  # by the region's position in `results`
    for band in range(len(BAND_EDGES) + 1):
        ranking = []
        for position, (_, candidates, scores) in enumerate(results):
            in_band = (np.digitize(candidates["p"], BAND_EDGES) == band) & (scores < UNCOUNTED)
            if by_score := sorted(np.flatnonzero(in_band), key=scores.__getitem__):
                best = by_score[: math.ceil(len(by_score) / KEEP_ONE_CANDIDATE_IN)]
                ranking.append((scores[best[0]], position, best))
        for _, position, best in sorted(ranking)[: math.ceil(len(ranking) / KEEP_ONE_REGION_IN)]:
            kept[position] += best
    return [
        (results[position].region, _select(results[position].candidates, indices))
        for position, indices in sorted(kept.items())
    ]


def _select(candidates: Candidates, indices: Array) -> Candidates:
    return {name: values[indices] for name, values in candidates.items()}
