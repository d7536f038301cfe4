"""Drive a family's parameters, the start and β toward a violation, by differential evolution.

The search minimises `SearchRegion.scores`. A negative score is a violation, and one below
`CLEAR_VIOLATION` is large enough to stop at. A score of `UNCOUNTED` means that nothing was checked.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.optimize import differential_evolution

from varineq.theorems.counterexamples.candidates import (
    CLEAR_VIOLATION,
    UNCOUNTED,
    SearchRegion,
    Values,
    generator,
    regions,
)
from varineq.theorems.examples.families import FAMILIES
from varineq.theorems.examples.scenarios import Scenario
from varineq.theorems.runs.arithmetic import Array
from varineq.theorems.statements.statement import Statement

DRAWS = 4000  # candidates that are drawn in each region
POPULATION = 150  # the best of those, which evolve
SCOUTING = 20  # generations in each region
PROMISING = 3  # regions that evolve further
REFINING = 60  # further generations in each of those
ITERATIONS = (4, 12, 40)  # the length of a run, in one round after another


@dataclass
class EvolutionarySearch:
    """One statement's search. `checks` counts the inequalities that it has evaluated."""

    statement: Statement
    effort: float = 1
    checks: int = 0
    random: np.random.Generator = field(init=False)

    def __post_init__(self) -> None:
        self.random = generator(self.statement)

    def finalists(self) -> Iterator[tuple[Scenario, int]]:
        """The cases that came nearest to a violation, each with its k. Violations are simplified.

        Each unit of effort is a round from fresh populations. Less than 1 shortens the round.
        """
        rounds = math.ceil(self.effort)
        share = self.effort / rounds  # of a whole round's draws and generations
        for iterations in itertools.islice(itertools.cycle(ITERATIONS), rounds):
            scouted = []
            for region in regions(self.statement, iterations, self.random):
                drawn = self.random.random((region.dimension, max(POPULATION, int(DRAWS * share))))
                best = np.argsort(self._scores(drawn, region), kind="stable")[:POPULATION]
                result = self._evolve(region, drawn.T[best], int(SCOUTING * share), "rand1bin")
                if result.fun < CLEAR_VIOLATION:
                    yield self._finalist(region, result.x)
                scouted.append((result.fun, region, result.population))
            for _, region, population in sorted(scouted, key=lambda found: found[0])[:PROMISING]:
                result = self._evolve(region, population, int(REFINING * share), "randtobest1bin")
                if result.fun < UNCOUNTED:
                    yield self._finalist(region, result.x)

    def _scores(self, cube: Array, region: SearchRegion) -> Array:
        scores = region.scores(self.statement, region.values(cube))
        self.checks += int(np.count_nonzero(scores < UNCOUNTED))
        return scores.min(axis=0)

    def _evolve(
        self, region: SearchRegion, population: Array, generations: int, strategy: str
    ) -> Any:
        return differential_evolution(
            self._scores,
            [(0, 1)] * region.dimension,
            args=(region,),
            strategy=strategy,
            init=population,
            maxiter=generations,
            recombination=0.9,
            atol=-1,  # equal scores are no reason to stop: many bounds are attained on a plateau
            tol=0,
            callback=lambda intermediate_result: intermediate_result.fun < CLEAR_VIOLATION,
            polish=False,
            vectorized=True,
            updating="deferred",
            seed=self.random,
        )

    def _finalist(self, region: SearchRegion, point: Array) -> tuple[Scenario, int]:
        """The case at this point of the unit cube, and the k at which it is nearest to failing."""
        values = region.within_ranges(region.values(point[:, None]))
        score = region.scores(self.statement, values).min()
        if score < 0:
            # Rounding the numbers may cost the violation a little of its size.
            values = self._simplified(
                region, region.projected(values), 0.9 * max(score, CLEAR_VIOLATION)
            )
        scores = region.scores(self.statement, values)[:, 0]
        return region.case(values), int((scores < 0).argmax() if score < 0 else scores.argmin())

    def _simplified(self, region: SearchRegion, values: Values, enough: float) -> Values:
        """Give each number in turn the roundest value with which the score stays below `enough`."""

        def roundest(options: Values) -> Values:
            """The first of these changes that keeps the violation, and the start in the set."""
            count = len(next(iter(options.values())))
            tried = {name: value.repeat(count) for name, value in values.items()} | options
            moved = region.projected(tried)
            inside = [np.isclose(moved[n], tried[n], 1e-12, 0) for n in region.points["x0"]]
            violates = region.scores(self.statement, tried).min(axis=0) <= enough
            kept = np.flatnonzero(violates & np.all(inside, axis=0))
            return {name: value[kept[:1]] for name, value in tried.items()} if len(kept) else values

        # A case is simpler without a β₀ or an h0 of its own. NaN stands for one that is absent.
        unset = ["first_beta"] if "first_beta" in values else []
        unset += region.points["h0"] if region.batch.startswith("popov") else []
        defaults = FAMILIES[region.problem].defaults
        for _ in range(3):  # one number made round can free another
            if unset:
                values = roundest({name: np.array([np.nan]) for name in unset})
            for name in values:
                if not np.isnan(value := float(values[name][0])):
                    span = region.spans.get(name)
                    options = [t for t in _round_numbers(value) if span is None or span.has(t)]
                    options = [defaults[name], *options] if name in defaults else options
                    values = roundest({name: np.array(options)})
        return values


def _round_numbers(value: float) -> list[float]:
    """Stand-ins for a value, the roundest first: 0, powers of ten, then ever more of its digits."""
    power = round(math.log10(abs(value))) if value else 0
    tens = [float(f"1e{n}") for n in sorted(range(min(power, 0) - 1, max(power, 0) + 2), key=abs)]
    digits = [float(f"{value:.{n}e}") for n in range(6)]
    return [0.0, 1.0, *(math.copysign(t, value) for t in tens), 0.5, *digits, value]
