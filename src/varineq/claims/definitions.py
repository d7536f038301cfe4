"""The paper's claims about its experiments, each in its own words and with our test of it.

A claim's function receives the results of the races, which are runs of each method from many
starts. It yields a `ClaimTest` for each p or baseline at which the claim is judged, which says for
each start whether it supports the claim. `claim_table.py` turns those into verdicts, and the report
quotes the texts.

`results.at(runner, p)` has one run for each start, and `results.ps` lists the values of p. One run
is `faster` than another if it reaches a given accuracy sooner, or ends closer if neither does. A
run's `cost` is the iterations or calls of F that it took to reach that accuracy, or else NaN. Its
`radius` is the distance of its start from the solution.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from varineq.claims.comparisons import RaceResults, faster, slowdown
from varineq.problems.powers import paper

# The runners of the paper's figures. A runner is a method with its policy.
PROJECTION = "projection-clipped"
THEORY = ("korpelevich-theory", "popov-theory")
CLIPPED = ("korpelevich-clipped", "popov-clipped")
# The paper compares these with a baseline that it describes only loosely. We try three methods as
# that baseline, each with the policy `golden`: EG+, Korpelevich's, and the golden ratio algorithm.
# Our figures draw the first.
BASELINES = ("eg_plus", "korpelevich", "graal")

# The paper's claims are qualitative. These numbers are our interpretation of its words.
SIMILAR_COST_FACTOR = 2  # two costs within this factor count as the same
NEGLIGIBLE_FACTOR = 10  # a slowdown is negligible beside one that is this many times as large
SMALL_CONSTANT = 100  # L₀ and L₁ are "relatively small" below this


class ClaimTest(NamedTuple):
    """The outcome of a claim's test, for one row of claims.csv.

    A test consists of one or more conditions, its `parts`. A start supports the claim if it meets
    them all.
    """

    p: float | None  # None if the test compares several values of p
    baseline: str | None  # None unless the test is about one of `BASELINES`
    parts: dict[str, Any]  # maps a description of each part to a boolean for each start
    note: str = ""  # measurements that a reader should see beside the verdict
    starts: Any = slice(None)  # selects the starts that `parts` covers; by default all
    detail: str = ""  # further measurements, which appear only in the column `evidence`


Tests = Callable[[RaceResults], Iterator[ClaimTest]]


class Claim(NamedTuple):
    """What the paper says, and how we test it."""

    source: str  # where the paper says it
    quote: str
    says: str  # our paraphrase, as a clause that can follow "that"
    passes_if: str  # our test, as a clause that can follow "A start supports it if"
    tests: Tests | None  # None if the claim needs no race
    has_baseline: bool = False  # whether the baseline's first step size can change the verdict
    # Whether the test looks at the whole run, so that it is the same for every limit on the cost
    # (the budget), and for every way of measuring speed.
    whole_run: bool = False


CLAIMS: dict[str, Claim] = {}


def claim(name: str, **fields: Any) -> Callable[[Tests], Tests]:
    """Add a claim to `CLAIMS`, with the decorated function as its `tests`."""

    def register(tests: Tests) -> Tests:
        CLAIMS[name] = Claim(tests=tests, **fields)
        return tests

    return register


def _method(runner: str) -> str:
    return runner.split("-")[0]


def _listed(numbers: Iterable[float]) -> str:
    """The numbers as text, such as "1, 20 and 3,000". An infinite cost is put in words."""
    texts = [f"{t:,.10g}" if t < math.inf else "more than the budget" for t in numbers]
    return " and ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))


def _median(costs: Any) -> float:
    """The median over the starts, where a run that missed its goal has an infinite cost."""
    return float(np.median(np.where(np.isnan(costs), math.inf, costs)))


@claim(
    "beats-golden",
    source="Section 8, on Figure 1",
    quote="all three methods converge faster than the Korpelevich method with golden-ratio "
    "stepsizes for all three choices for α, p",
    says="all three methods beat the paper's baseline",
    passes_if="projection, Korpelevich and Popov are each faster than the baseline",
    has_baseline=True,
)
def beats_golden(results: RaceResults) -> Iterator[ClaimTest]:
    for baseline, p in itertools.product(BASELINES, results.ps):
        baseline_runs = results.at(f"{baseline}-golden", p)
        parts = {
            f"{_method(runner)} wins": faster(results.at(runner, p), baseline_runs)
            for runner in (PROJECTION, *THEORY)
        }
        yield ClaimTest(p, baseline, parts)


@claim(
    "slows-with-p",
    source="Section 8, on Figure 1",
    quote="when p and α increase, all methods slow down as predicted by the theory",
    says="every method slows as p grows",
    passes_if="each of the four curves is faster at each p than at the next",
    has_baseline=True,
)
def slows_with_p(results: RaceResults) -> Iterator[ClaimTest]:
    parts = {
        f"{_method(runner)} slows from p = {low:g} to {high:g}": faster(
            results.at(runner, low), results.at(runner, high)
        )
        for runner in (PROJECTION, *THEORY, "eg_plus-golden")
        for low, high in itertools.pairwise(results.ps)
    }
    yield ClaimTest(None, None, parts)


@claim(
    "projection-fastest",
    source="Section 8, on Figure 1",
    quote="projection outperforms other methods",
    says="projection is the fastest of them in Figure 1",
    passes_if="projection is faster than Korpelevich and Popov with their theorems' step sizes",
)
def projection_fastest(results: RaceResults) -> Iterator[ClaimTest]:
    for p in results.ps:
        projection = results.at(PROJECTION, p)
        parts = {
            f"it beats {_method(runner)}": faster(projection, results.at(runner, p))
            for runner in THEORY
        }
        yield ClaimTest(p, None, parts)


@claim(
    "clipping-accelerates",
    source="Section 8, on Figure 2",
    quote="diminishing stepsizes accelerate both methods",
    says="clipped steps speed up Korpelevich and Popov",
    passes_if="both are faster with clipped step sizes than with those of their theorems",
)
def clipping_accelerates(results: RaceResults) -> Iterator[ClaimTest]:
    for p in results.ps:
        parts = {
            f"{_method(clipped)} gains": faster(results.at(clipped, p), results.at(theory, p))
            for clipped, theory in zip(CLIPPED, THEORY, strict=True)
        }
        yield ClaimTest(p, None, parts)


@claim(
    "clipping-ignores-p",
    source="Section 8, on Figure 2",
    quote="increasing values of the parameters α, p do not affect performance",
    says="p matters far less with clipped steps",
    passes_if=f"p slows each method at least {NEGLIGIBLE_FACTOR} times less with clipped step "
    "sizes than with those of its theorem. The paper's words are qualitative, and contrast "
    "Figure 2 with Figure 1, so we do not require equal speeds",
)
def clipping_ignores_p(results: RaceResults) -> Iterator[ClaimTest]:
    if len(results.ps) == 1:
        return
    parts, slowdown_texts, cost_texts = {}, [], []
    for clipped, theory in zip(CLIPPED, THEORY, strict=True):
        method = _method(clipped)
        # A slowdown is the runner's fastest pace at any p, divided by its slowest.
        if_clipped, if_theory = slowdown(results, clipped), slowdown(results, theory)
        description = (
            f"p slows {method} at least {NEGLIGIBLE_FACTOR} times less "
            "with clipped than with theory steps"
        )
        parts[description] = np.isfinite(if_clipped) & (NEGLIGIBLE_FACTOR * if_clipped <= if_theory)
        slowdown_texts.append(
            f"{method.title()} by a factor of {_median(if_clipped):,.1f} here "
            f"and {_median(if_theory):,.0f} there"
        )
        costs = _listed(_median(results.at(clipped, p).cost) for p in results.ps)
        cost_texts.append(f"{costs} for {method.title()}")
    note = (
        "We read this as a contrast with Figure 1: raising p should cause at most "
        f"1/{NEGLIGIBLE_FACTOR} of the slowdown that it causes there. "
        f"In the median, it slows {', and '.join(slowdown_texts)}."
    )
    detail = f"At p = {_listed(results.ps)} the median iterations are {', and '.join(cost_texts)}."
    yield ClaimTest(None, None, parts, note, detail=detail)


@claim(
    "projection-slowest-clipped",
    source="Section 1, on Figure 2",
    quote="projection appears to significantly slow down relative to the other two methods for "
    "various parameter settings",
    says="projection is the slowest of the three in Figure 2",
    passes_if="Korpelevich and Popov with clipped step sizes are both faster than projection",
)
def projection_slowest_clipped(results: RaceResults) -> Iterator[ClaimTest]:
    for p in results.ps:
        projection = results.at(PROJECTION, p)
        parts = {
            f"{_method(runner)} beats it": faster(results.at(runner, p), projection)
            for runner in CLIPPED
        }
        yield ClaimTest(p, None, parts)


@claim(
    "linear-to-unit-ball",
    source="Section 4, after Corollary 4.2",
    quote="we show that this rate holds in our experiments",
    says="projection reaches distance 1 at a linear rate, start by start",
    passes_if="projection reaches distance 1, and the second half of the way on a log scale takes "
    f"at most {SIMILAR_COST_FACTOR} times as long as the first. This looks at the whole run, "
    "so no setting changes it",
    whole_run=True,
)
def linear_to_unit_ball(results: RaceResults) -> Iterator[ClaimTest]:
    # At a linear rate, going from the start's distance D to √D takes as long as from √D to 1.
    # `to_halfway` and `to_unit_ball` are the iterations at which a run reaches √D and 1.
    outside_unit_ball = results.radii > 1
    description = (
        "it arrives, and the second half of the way on a log scale takes at most "
        f"{SIMILAR_COST_FACTOR} times the iterations of the first,"
    )
    for p in results.ps:
        runs = results.at(PROJECTION, p)[outside_unit_ball]
        first_half, second_half = runs.to_halfway, runs.to_unit_ball - runs.to_halfway
        parts = {description: second_half <= SIMILAR_COST_FACTOR * first_half} if len(runs) else {}
        radii = np.unique(runs.radius)
        iterations = [_median(runs.to_unit_ball[runs.radius == radius]) for radius in radii]
        detail = (
            f"At p = {p:g}, starts at distance {_listed(radii)} "
            f"take a median of {_listed(iterations)} iterations, respectively."
        )
        note = "The rate depends on the start."
        yield ClaimTest(p, None, parts, note, detail=detail, starts=outside_unit_ball)


# The last claim is about the paper's operator at p = 9 on the ball of radius 10. It needs no race.
LIPSCHITZ_EXAMPLE = "lipschitz-example"
EXAMPLE_P = 9.0
CLAIMED_LIPSCHITZ_CONSTANT = 1e7 - 1
CLAIMS[LIPSCHITZ_EXAMPLE] = Claim(
    source="Section 2, after Proposition 2.5",
    quote="the Lipschitz constant is larger than L = 10⁷ − 1, while L₀ … and L₁ … are relatively "
    "small",
    says="the example's Lipschitz constant is far above L₀ and L₁",
    passes_if="",
    tests=None,
)


def lipschitz_example() -> tuple[bool, str]:
    """Whether the claim `lipschitz-example` holds, and a note with the numbers that decide it."""
    problem = paper(EXAMPLE_P)
    u, v = np.array([10.0, 0]), np.array([9.999, 0])
    L = np.linalg.norm(problem.operator(u) - problem.operator(v)) / np.linalg.norm(u - v)
    c: Any = problem.constants
    note = (
        f"Between (10, 0) and (9.999, 0) the slope of F is {L:,.0f}, so L is at least that, while "
        f"L₀ = {c.L0:.4g} and L₁ = {c.L1:.4g}. "
        f"We take small to mean below {SMALL_CONSTANT}."
    )
    return bool(L > CLAIMED_LIPSCHITZ_CONSTANT and max(c.L0, c.L1) < SMALL_CONSTANT), note
