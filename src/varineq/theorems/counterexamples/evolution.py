"""Search for a counterexample to one statement, with SciPy's differential evolution.

A candidate is a choice of a problem's parameters, the start and β. A region is one family of
problems with one range of p and of α, and the optimizer sees it as a unit cube. The search
minimizes a candidate's score, which is negative if the statement is violated. A score below
`CLEAR_VIOLATION` is good enough to stop at, and the score `UNCOUNTED` marks a check that was
skipped, as after an overflow. `candidates.py` defines all of these. Its type `Candidates` maps the
name of each number, such as "p", to an array with that number's value in each candidate.

The search is repeated in rounds, each with three phases:

1. In each region, draw random candidates, and evolve the best ones for a few generations.
2. Evolve the most promising regions for longer.
3. Simplify the numbers of a violation, so that the counterexample is easy to read and to type.

`programs/check_batch.py` runs this search, and confirms its results with 50 digits.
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
    Candidates,
    SearchRegion,
    regions,
    seeded_generator,
)
from varineq.theorems.examples.families import FAMILIES
from varineq.theorems.examples.scenarios import Scenario
from varineq.theorems.runs.arithmetic import Array
from varineq.theorems.statements.statement import Statement

DRAWS = 4000  # the number of random candidates in each region
POPULATION = 150  # how many of the best of those evolve
FIRST_GENERATIONS = 20  # in each region
PROMISING_REGIONS = 3
FURTHER_GENERATIONS = 60  # in each promising region
ITERATIONS_BY_ROUND = (4, 12, 40)  # of a candidate's run; the rounds cycle through these

# SciPy's strategies. The first explores widely, and the second moves towards the best candidate.
EXPLORE, REFINE = "rand1bin", "randtobest1bin"

SIMPLIFYING_PASSES = 3  # simplifying one number may make it possible to simplify another
# Simplifying must not weaken a violation much. Its negative score may rise to this fraction of what
# it was, or of CLEAR_VIOLATION if it was below that.
SCORE_TO_KEEP = 0.9


@dataclass
class EvolutionarySearch:
    """The search for one statement.

    `effort` is the number of rounds, each with new random candidates. If it is not a whole number,
    the rounds are shortened in proportion. `checks` counts the inequalities evaluated so far.
    """

    statement: Statement
    effort: float = 1
    checks: int = 0
    random: np.random.Generator = field(init=False)

    def __post_init__(self) -> None:
        self.random = seeded_generator(self.statement)

    def best_scenarios(self) -> Iterator[tuple[Scenario, int]]:
        """Yield the scenarios that violate the statement or come closest, each with an iteration k.

        That is the first iteration at which the statement fails, or else the one that is closest.
        """
        rounds = math.ceil(self.effort)
        for iterations in itertools.islice(itertools.cycle(ITERATIONS_BY_ROUND), rounds):
            yield from self._round(iterations, share=self.effort / rounds)

    def _round(self, iterations: int, share: float) -> Iterator[tuple[Scenario, int]]:
        """One round, with this share of the full number of draws and generations."""
        explored = []
        for region in regions(self.statement, iterations, self.random):
            drawn = self.random.random((region.dimension, max(POPULATION, int(DRAWS * share))))
            best = np.argsort(self._objective(drawn, region), kind="stable")[:POPULATION]
            result = self._evolve(region, drawn.T[best], int(FIRST_GENERATIONS * share), EXPLORE)
            if result.fun < CLEAR_VIOLATION:  # `fun` is the best score, and `x` its point
                yield self._scenario_at(region, result.x)
            explored.append((result.fun, region, result.population))

        explored.sort(key=lambda entry: entry[0])
        for _, region, population in explored[:PROMISING_REGIONS]:
            result = self._evolve(region, population, int(FURTHER_GENERATIONS * share), REFINE)
            if result.fun < UNCOUNTED:  # not all of its checks were skipped
                yield self._scenario_at(region, result.x)

    def _objective(self, cube: Array, region: SearchRegion) -> Array:
        """For each point of the region's unit cube, the lowest score of that candidate's run."""
        scores = region.scores(self.statement, region.candidates(cube))
        self.checks += int(np.count_nonzero(scores < UNCOUNTED))
        return scores.min(axis=0)

    def _evolve(
        self, region: SearchRegion, population: Array, generations: int, strategy: str
    ) -> Any:
        """Evolve the population for that many generations, or until it has a clear violation."""
        return differential_evolution(
            self._objective,
            [(0, 1)] * region.dimension,
            args=(region,),
            strategy=strategy,
            init=population,
            maxiter=generations,
            recombination=0.9,  # the chance that a coordinate is taken from the mutated candidate
            # SciPy would stop once all scores are equal. These two values prevent that, since
            # many candidates attain a bound exactly, and a violation may lie beyond them.
            atol=-1,
            tol=0,
            callback=lambda intermediate_result: intermediate_result.fun < CLEAR_VIOLATION,
            polish=False,
            vectorized=True,
            updating="deferred",
            seed=self.random,
        )

    def _scenario_at(self, region: SearchRegion, point: Array) -> tuple[Scenario, int]:
        """The scenario at this point of the unit cube, and the first k at which it fails.

        If it does not fail, k is the iteration at which it comes closest.
        """
        candidate = region.clip_to_ranges(region.candidates(point[:, None]))
        score = region.scores(self.statement, candidate).min()
        if score < 0:
            max_score = SCORE_TO_KEEP * max(score, CLEAR_VIOLATION)
            candidate = self._simplify(region, region.project_starts(candidate), max_score)
        scores = region.scores(self.statement, candidate)[:, 0]
        k = (scores < 0).argmax() if score < 0 else scores.argmin()
        return region.scenario(candidate), int(k)

    def _simplify(
        self, region: SearchRegion, candidate: Candidates, max_score: float
    ) -> Candidates:
        """Give each number in turn the simplest value that keeps the score at most `max_score`."""
        # Two things are optional: a β₀ that differs from the later β's, and Popov's first trial
        # point, whose coordinates are `second_point_names`. Setting them to NaN removes them, which
        # each pass tries first.
        optional = ["first_beta"] if "first_beta" in candidate else []
        if region.batch.startswith("popov"):
            optional += region.second_point_names
        without_optional = {name: np.array([np.nan]) for name in optional}
        defaults = FAMILIES[region.problem].defaults

        for _ in range(SIMPLIFYING_PASSES):
            if optional:
                candidate = self._try_changes(region, candidate, without_optional, max_score)
            for name in candidate:
                value = float(candidate[name][0])
                if np.isnan(value):
                    continue
                simpler = _simpler_values(value)
                if name in region.ranges:
                    simpler = [t for t in simpler if region.ranges[name].contains(t)]
                if name in defaults:
                    simpler.insert(0, defaults[name])
                candidate = self._try_changes(
                    region, candidate, {name: np.array(simpler)}, max_score
                )
        return candidate

    def _try_changes(
        self, region: SearchRegion, candidate: Candidates, changes: Candidates, max_score: float
    ) -> Candidates:
        """Apply the first change that keeps the score at most `max_score` and the start in the set.

        `candidate` is a single one, so its arrays have one entry each. The i-th change sets each
        number in `changes` to its i-th value. If no change is acceptable, the candidate is returned
        as it is.
        """
        count = len(next(iter(changes.values())))
        variants = {name: value.repeat(count) for name, value in candidate.items()} | changes
        projected = region.project_starts(variants)
        in_set = [
            np.isclose(projected[name], variants[name], rtol=1e-12, atol=0)
            for name in region.start_names
        ]
        violates = region.scores(self.statement, variants).min(axis=0) <= max_score
        acceptable = np.flatnonzero(violates & np.all(in_set, axis=0))
        if len(acceptable) == 0:
            return candidate
        return {name: values[acceptable[:1]] for name, values in variants.items()}


def _simpler_values(value: float) -> list[float]:
    """Replacements for a value, simplest first: 0, 1, powers of ten, ½, and then rounded values."""
    exponent = round(math.log10(abs(value))) if value else 0
    # The exponents from 0 to that of the value, and one further at each end.
    exponents = sorted(range(min(exponent, 0) - 1, max(exponent, 0) + 2), key=abs)
    powers_of_ten = [math.copysign(float(f"1e{n}"), value) for n in exponents]
    rounded = [float(f"{value:.{decimals}e}") for decimals in range(6)]
    return [0.0, 1.0, *powers_of_ten, 0.5, *rounded, value]
