"""Judge a rate on long runs. A wrong order shows only after hundreds of iterations or more.

Many candidates start on short runs. Those whose distance ends nearest to the bound go on to runs
that are ten times as long, and so on. Candidates with a small p always end nearer, so each band of
p has a contest of its own.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from varineq.theorems.counterexamples.candidates import (
    UNCOUNTED,
    SearchRegion,
    Values,
    generator,
    regions,
)
from varineq.theorems.examples.scenarios import Scenario
from varineq.theorems.runs.arithmetic import Array
from varineq.theorems.statements.statement import Statement

FIRST_LENGTH = 20  # iterations of the first runs
LENGTHENING = 10  # each stage's runs are this many times as long as those before
LAST_LENGTH = 20_000  # iterations of the last runs, from an effort of 1 on
LEAST_LAST_LENGTH = 2000  # the same at the smallest effort
DRAWS = 1000  # candidates in each region at first
BAND_EDGES = (2.5, 3, 4, 6)  # the values of p at which a new band begins
THINNING = 5  # in each band, a stage keeps one in this many candidates, and half of the regions

_two_digits = np.vectorize(lambda value: float(f"{value:.2g}"))  # so that an example reads well


@dataclass
class LongRunSearch:
    """One rate's long runs. `checks` counts the inequalities that they have evaluated."""

    statement: Statement
    effort: float = 1
    checks: int = 0

    def finalists(self) -> Iterator[tuple[Scenario, int]]:
        """Cases that violate the statement, each with the first k at which it does."""
        last_length = max(LEAST_LAST_LENGTH, LAST_LENGTH * min(self.effort, 1))
        random, length = generator(self.statement), FIRST_LENGTH
        alive = [(r, self._drawn(r, random)) for r in regions(self.statement, length, random)]
        while alive and length <= last_length:
            ended = []
            for region, values in alive:
                scores = replace(region, iterations=length).scores(self.statement, values)
                self.checks += int(np.count_nonzero(scores < UNCOUNTED))
                if (scores < 0).any():
                    k, i = np.argwhere(scores < 0)[0]
                    yield region.case(_some(values, [i])), int(k)
                ended.append((region, values, scores[-1]))
            alive, length = _survivors(ended), LENGTHENING * length

    def _drawn(self, region: SearchRegion, random: np.random.Generator) -> Values:
        values = region.values(random.random((region.dimension, DRAWS)))
        with np.errstate(invalid="ignore"):  # a number that is unset stays NaN
            return region.within_ranges(
                {name: _two_digits(value) for name, value in values.items()}
            )


def _survivors(
    ended: list[tuple[SearchRegion, Values, Array]],
) -> list[tuple[SearchRegion, Values]]:
    """The candidates that go on, given each one's score at the end of its run."""
    kept: dict[int, list[Array]] = defaultdict(list)  # the candidates' indices, by region
    for band in range(len(BAND_EDGES) + 1):
        entries = []
        for number, (_, values, scores) in enumerate(ended):
            inside = (np.digitize(values["p"], BAND_EDGES) == band) & (scores < UNCOUNTED)
            if ranked := sorted(np.flatnonzero(inside), key=scores.__getitem__):
                best = ranked[: math.ceil(len(ranked) / THINNING)]
                entries.append((scores[best[0]], number, best))
        for _, number, best in sorted(entries)[: math.ceil(len(entries) / 2)]:
            kept[number] += best
    return [(ended[n][0], _some(ended[n][1], best)) for n, best in sorted(kept.items())]


def _some(values: Values, indices: Array) -> Values:
    return {name: value[indices] for name, value in values.items()}
