"""Judge a rate on long runs. A wrong order shows only after hundreds of iterations or more.

Many candidates start on short runs. Those whose distance ends nearest to the bound go on to runs
that are ten times as long, and so on.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from varineq.theorems.examples.cases import Case
from varineq.theorems.runs.arithmetic import Array
from varineq.theorems.search.candidates import UNCOUNTED, Region, Values, generator, regions
from varineq.theorems.statements.statement import Statement

FIRST_LENGTH = 20  # iterations of the first runs
LENGTHENING = 10  # each stage's runs are this many times as long as those before
LAST_LENGTH = 20_000  # iterations of the last runs, from an effort of 1 on
LEAST_LAST_LENGTH = 2000  # the same at the smallest effort
DRAWS = 1000  # candidates in each region at first
THINNING = 5  # each stage keeps one in this many of a region's candidates, and half of the regions

_two_digits = np.vectorize(lambda value: float(f"{value:.2g}"))  # so that an example reads well


@dataclass
class LongRuns:
    """One rate's long runs. `checks` counts the inequalities that they have evaluated."""

    statement: Statement
    effort: float = 1
    checks: int = 0

    def finalists(self) -> Iterator[tuple[Case, int]]:
        """Cases that violate the statement, each with the first k at which it does."""
        last_length = max(LEAST_LAST_LENGTH, LAST_LENGTH * min(self.effort, 1))
        random, length = generator(self.statement), FIRST_LENGTH
        alive = [(r, self._drawn(r, random)) for r in regions(self.statement, length, random)]
        while alive and length <= last_length:
            ranked = []
            for region, values in alive:
                region = replace(region, iterations=length)
                scores = region.scores(self.statement, values)
                self.checks += int(np.count_nonzero(scores < UNCOUNTED))
                if (scores < 0).any():
                    k, i = np.argwhere(scores < 0)[0]
                    yield region.case(_some(values, [i])), int(k)
                order = np.argsort(scores[-1], kind="stable")
                best = order[: math.ceil(len(order) / THINNING)]
                if (score := scores[-1, best[0]]) < UNCOUNTED:
                    ranked.append((score, region, _some(values, best)))
            ranked.sort(key=lambda found: found[0])
            alive = [(region, values) for _, region, values in ranked[: math.ceil(len(alive) / 2)]]
            length *= LENGTHENING

    def _drawn(self, region: Region, random: np.random.Generator) -> Values:
        values = region.values(random.random((region.dimension, DRAWS)))
        with np.errstate(invalid="ignore"):  # a number that is unset stays NaN
            return region.clipped({name: _two_digits(value) for name, value in values.items()})


def _some(values: Values, indices: Array) -> Values:
    return {name: value[indices] for name, value in values.items()}
