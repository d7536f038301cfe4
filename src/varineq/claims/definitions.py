"""The paper's claims about its experiments: its own words, our reading, and our test of each."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from varineq.claims.comparisons import RaceResults, faster, slowdown
from varineq.problems.powers import paper

PROJECTION = "projection-clipped"
THEORY = ("korpelevich-theory", "popov-theory")
CLIPPED = ("korpelevich-clipped", "popov-clipped")
BASELINES = ("eg_plus", "korpelevich", "graal")  # the three readings of the paper's baseline

# These numbers are our readings of the paper's qualitative words.
ALIKE = 2  # Two costs within this factor count as the same.
FAR_LESS = 10  # A slow-down that is this many times smaller than another is small beside it.
SMALL = 100  # L0 and L1 are "relatively small" below this.


class ClaimTest(NamedTuple):
    """One row of claims.csv. A start supports the claim if it passes all of the `parts`."""

    p: float | None  # None if the test compares several values of p
    baseline: str | None
    parts: dict[str, Any]  # for each part, in words, whether each start passes it
    note: str = ""  # measurements that a reader should see beside the verdict
    among: Any = slice(None)  # the starts that the parts are about
    detail: str = ""  # further measurements, which only the column `evidence` has


Tests = Callable[[RaceResults], Iterator[ClaimTest]]


class Claim(NamedTuple):
    """What the paper says, and how we test it."""

    source: str
    quote: str
    says: str  # our reading, as a clause that can follow "that"
    passes_if: str  # our test, as a clause that can follow "A start supports it if"
    tests: Tests | None  # None if the claim needs no race
    has_baseline: bool = False  # whether the baseline's first step can change the verdict
    whole_run: bool = False  # whether it looks at the whole run, so that no setting changes it


CLAIMS: dict[str, Claim] = {}


def claim(name: str, **fields: Any) -> Callable[[Tests], Tests]:
    """Enter the decorated tests into `CLAIMS`."""

    def enter(tests: Tests) -> Tests:
        CLAIMS[name] = Claim(tests=tests, **fields)
        return tests

    return enter


def _method(runner: str) -> str:
    return runner.split("-")[0]


def _listed(numbers: Iterable[float]) -> str:
    texts = [f"{t:,.10g}" if t < math.inf else "more than the budget" for t in numbers]
    return " and ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))


def _median(costs: Any) -> float:
    """The median over the starts, where a run that did not arrive has an infinite cost."""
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
def beats_golden(s: RaceResults) -> Iterator[ClaimTest]:
    for baseline, p in itertools.product(BASELINES, s.ps):
        other = s.at(f"{baseline}-golden", p)
        parts = {f"{_method(r)} wins": faster(s.at(r, p), other) for r in (PROJECTION, *THEORY)}
        yield ClaimTest(p, baseline, parts)


@claim(
    "slows-with-p",
    source="Section 8, on Figure 1",
    quote="when p and α increase, all methods slow down as predicted by the theory",
    says="every method slows as p grows",
    passes_if="each of the four curves is faster at each p than at the next",
    has_baseline=True,
)
def slows_with_p(s: RaceResults) -> Iterator[ClaimTest]:
    parts = {
        f"{_method(r)} slows from p = {low:g} to {high:g}": faster(s.at(r, low), s.at(r, high))
        for r in (PROJECTION, *THEORY, "eg_plus-golden")
        for low, high in itertools.pairwise(s.ps)
    }
    yield ClaimTest(None, None, parts)


@claim(
    "projection-fastest",
    source="Section 8, on Figure 1",
    quote="projection outperforms other methods",
    says="projection is the fastest of them in Figure 1",
    passes_if="projection is faster than Korpelevich and Popov with the steps of their theorems",
)
def projection_fastest(s: RaceResults) -> Iterator[ClaimTest]:
    for p in s.ps:
        own = s.at(PROJECTION, p)
        yield ClaimTest(
            p, None, {f"it beats {_method(r)}": faster(own, s.at(r, p)) for r in THEORY}
        )


@claim(
    "clipping-accelerates",
    source="Section 8, on Figure 2",
    quote="diminishing stepsizes accelerate both methods",
    says="clipped steps speed up Korpelevich and Popov",
    passes_if="both are faster with clipped steps than with the steps of their theorems",
)
def clipping_accelerates(s: RaceResults) -> Iterator[ClaimTest]:
    for p in s.ps:
        parts = {
            f"{_method(clipped)} gains": faster(s.at(clipped, p), s.at(theory, p))
            for clipped, theory in zip(CLIPPED, THEORY, strict=True)
        }
        yield ClaimTest(p, None, parts)


@claim(
    "clipping-ignores-p",
    source="Section 8, on Figure 2",
    quote="increasing values of the parameters α, p do not affect performance",
    says="p matters far less with clipped steps",
    passes_if=f"p slows each method at least {FAR_LESS} times less with clipped steps than with "
    "the steps of its theorem. The paper's words are qualitative, and contrast Figure 2 with "
    "Figure 1, so we do not ask for equal speeds",
)
def clipping_ignores_p(s: RaceResults) -> Iterator[ClaimTest]:
    if len(s.ps) == 1:
        return
    parts, factors, medians = {}, [], []
    for clipped, theory in zip(CLIPPED, THEORY, strict=True):
        name, own, other = _method(clipped), slowdown(s, clipped), slowdown(s, theory)
        part = f"p slows {name} at least {FAR_LESS} times less with clipped than with theory steps"
        parts[part] = np.isfinite(own) & (FAR_LESS * own <= other)
        factors.append(f"{_median(own):,.1f} against {_median(other):,.0f} for {name.title()}")
        costs = _listed(_median(s.at(clipped, p).cost) for p in s.ps)
        medians.append(f"{costs} for {name.title()}")
    note = (
        f"We read this as a contrast with Figure 1: p should slow the methods at least {FAR_LESS} "
        f"times less than it does there. The median factors are {', and '.join(factors)}."
    )
    detail = f"At p = {_listed(s.ps)} the median iterations are {', and '.join(medians)}."
    yield ClaimTest(None, None, parts, note, detail=detail)


@claim(
    "projection-slowest-clipped",
    source="Section 1, on Figure 2",
    quote="projection appears to significantly slow down relative to the other two methods for "
    "various parameter settings",
    says="projection is the slowest of the three in Figure 2",
    passes_if="Korpelevich and Popov with clipped steps are both faster than projection",
)
def projection_slowest_clipped(s: RaceResults) -> Iterator[ClaimTest]:
    for p in s.ps:
        own = s.at(PROJECTION, p)
        yield ClaimTest(
            p, None, {f"{_method(r)} beats it": faster(s.at(r, p), own) for r in CLIPPED}
        )


@claim(
    "linear-to-unit-ball",
    source="Section 4, after Corollary 4.2",
    quote="we show that this rate holds in our experiments",
    says="projection reaches distance 1 at a linear rate, start by start",
    passes_if="projection reaches distance 1, and the second half of the way on a log scale takes "
    f"at most {ALIKE} times as long as the first. This looks at the whole run, so no setting "
    "changes it",
    whole_run=True,
)
def linear_to_unit_ball(s: RaceResults) -> Iterator[ClaimTest]:
    # At a linear rate, each half of the way on a log scale takes as long as the other.
    outside = s.radii > 1
    for p in s.ps:
        own = s.at(PROJECTION, p)[outside]
        steady = own.to_unit_ball - own.to_halfway <= ALIKE * own.to_halfway
        part = (
            f"it arrives, and the second half of the way on a log scale takes at most {ALIKE} "
            "times the iterations of the first,"
        )
        needed = {r: _median(own.to_unit_ball[own.radius == r]) for r in np.unique(own.radius)}
        note = (
            f"The rate depends on the start. At p = {p:g}, the median number of iterations is "
            f"{_listed(needed.values())} from distance {_listed(needed)}."
        )
        yield ClaimTest(p, None, {part: steady} if len(own) else {}, note, outside)


LIPSCHITZ_EXAMPLE, EXAMPLE_P = "lipschitz-example", 9.0
CLAIMS[LIPSCHITZ_EXAMPLE] = Claim(
    source="Section 2, after Proposition 2.5",
    quote="the Lipschitz constant is larger than L = 10⁷ − 1, while L₀ … and L₁ … are relatively "
    "small",
    says="the example's Lipschitz constant is far above L₀ and L₁",
    passes_if="",
    tests=None,
)


def lipschitz_example() -> tuple[bool, str]:
    """Whether that claim holds on the ball of radius 10, and the numbers that decide it."""
    problem = paper(EXAMPLE_P)
    u, v = np.array([10.0, 0]), np.array([9.999, 0])
    L = np.linalg.norm(problem.operator(u) - problem.operator(v)) / np.linalg.norm(u - v)
    c: Any = problem.constants
    note = (
        f"Between (10, 0) and (9.999, 0) the slope of F is {L:,.0f}, so L is at least that, while "
        f"L₀ = {c.L0:.4g} and L₁ = {c.L1:.4g}. We take small to mean below {SMALL}."
    )
    return bool(L > 1e7 - 1 and max(c.L0, c.L1) < SMALL), note
