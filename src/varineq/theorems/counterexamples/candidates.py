"""Run many problems of one family at once, and score how near each comes to a violation.

This only proposes candidates. Each is run again by itself, in 50 digits, before it counts.
"""

import itertools
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from varineq.solver import step_sizes
from varineq.solver.policies import GROW, SHRINK
from varineq.theorems.examples.families import FAMILIES
from varineq.theorems.examples.family_registry import TIGHT, SearchRange
from varineq.theorems.examples.scenarios import SAMPLED_POINTS, Scenario, takes_beta
from varineq.theorems.runs.arithmetic import Array, largest, norm
from varineq.theorems.runs.pair_sample import PairSample
from varineq.theorems.runs.run_method import run
from varineq.theorems.runs.vectorized_problem import BetaSchedule
from varineq.theorems.statements.statement import Statement

Values = dict[str, Array]  # each number of a case, for every candidate; NaN for one that is unset

# The ranges of a point's distance from 0, of a constant β, and of a separate β₀.
MAGNITUDE, BETA, FIRST_BETA = SearchRange(1e-6, 1e4), SearchRange(1e-6, 1e3), SearchRange(1e-3, 1e7)
ROUNDING = 1e-10  # far above float64's, since an optimiser finds whatever noise there is
UNCOUNTED = 1000.0  # the score where no check counts, which is above every real one
CLEAR_VIOLATION = -np.log(2e-4 / ROUNDING)  # the score of a violation that shows in four digits
SCORE_STEPS = 1e5  # scores are cut to multiples of 1/SCORE_STEPS, so that they suit any processor
MOST_TRIES = 30  # of backtracking in one iteration; the few candidates that need more drop out


def _backtracking(F: Any, descend: Any) -> Callable[[Any], Array]:
    """The solver's backtracking for many runs at once, where each needs its own number of tries."""
    beta: Array = 1.0

    def rule(s: Any) -> Array:
        nonlocal beta
        for _ in range(MOST_TRIES):
            gamma = step_sizes.clipped(beta, s.n)
            descend(s, s.x, gamma, s.Fx, s.y)
            F(s, s.y, s.Fy)
            passed = gamma * norm(s.Fx - s.Fy) <= step_sizes.THETA * norm(s.x - s.y)
            failed = ~passed & (gamma > 0)
            if not failed.any():
                break
            beta = beta * np.where(failed, SHRINK, 1)
        beta = GROW * beta
        return np.where(failed, np.nan, gamma)

    return rule


@dataclass(frozen=True)
class SearchRegion:
    """A family with one range of p and of α, and the method that runs on it."""

    batch: str  # the method and the policy, as in `popov-theory`
    problem: str
    p: SearchRange
    alpha: SearchRange | None
    iterations: int

    @property
    def spans(self) -> dict[str, SearchRange]:
        """The range of each number of a case, apart from the coordinates of its points."""
        spans = {"p": self.p} | ({"alpha": self.alpha} if self.alpha else {})
        spans |= FAMILIES[self.problem].spans
        return spans | ({"beta": BETA, "first_beta": FIRST_BETA} if takes_beta(self.batch) else {})

    @property
    def points(self) -> dict[str, list[str]]:
        """The names of each point's coordinates. The second point is v, or Popov's h0."""
        two = self.batch == SAMPLED_POINTS or self.batch.startswith("popov")
        size = FAMILIES[self.problem].size
        return {name: [f"{name}[{i}]" for i in range(size)] for name in ("x0", "h0")[: 1 + two]}

    @property
    def dimension(self) -> int:
        """The number of coordinates of the unit cube that `values` takes."""
        return len(self.spans) + sum(len(names) + 1 for names in self.points.values()) + 1

    def values(self, cube: Array) -> Values:
        """The candidates at these points of the unit cube, which are its columns.

        The last coordinate decides whether a candidate has an h0 or a β₀ of its own. The second
        point is drawn as a shift of the first.
        """
        rows, on = iter(cube), np.where(cube[-1] > 0.5, 1, np.nan)
        values = {name: span.at(next(rows)) for name, span in self.spans.items()}
        for names in self.points.values():
            magnitude = MAGNITUDE.at(next(rows))
            values |= {name: magnitude * (2 * next(rows) - 1) for name in names}
        for first, second in zip(self.points["x0"], self.points.get("h0", ()), strict=False):
            values[second] = (values[first] + values[second]) * (self.batch == SAMPLED_POINTS or on)
        if "first_beta" in values:
            values["first_beta"] *= on
        return values

    def window(self, values: Values) -> Any:
        """The `IterationWindow` of the candidates' runs, or the `PairSample` of their points."""
        family = FAMILIES[self.problem]
        given = {name: values[name] for name in family.spans}
        c = family.build(values["p"], values.get("alpha", TIGHT), **given)
        x0, *other = (np.stack([values[n] for n in names]) for names in self.points.values())
        if self.batch == SAMPLED_POINTS:
            return PairSample(c, x0[:, None], other[0][:, None])
        if takes_beta(self.batch):
            c.beta = BetaSchedule(values["beta"], 0, values["first_beta"])
        rule = _backtracking if self.batch.endswith("backtracking") else None
        return run(c, self.batch, x0, self.iterations, other[0] if other else None, rule)

    def scores(self, statement: Statement, values: Values) -> Array:
        """For each iteration and candidate, a number that falls on the way to a violation.

        Where the statement holds, the score is the room between its sides, as a multiple of what
        its floor or decrease contributes. That is about the slack less 1. Where it fails, the score
        is negative, and falls with the logarithm of the gap between the sides.
        """
        with np.errstate(all="ignore"):
            w = self.window(values)
            lhs, rhs, counted, _, size = statement.judge(w, np.inf)
            allowance = ROUNDING * w.rounding_scale(size, statement.terms)
            room = rhs - lhs + allowance
            if_violated = -np.log1p(-room / size / ROUNDING)
            unit = size
            if statement.has_slack:
                weak = statement.stronger(0).judge(w, np.inf)  # without the floor or the decrease
                unit = (weak.rhs - rhs) + (lhs - weak.lhs)
                if statement.terms == "rates":  # a rate spans decades, so we compare logarithms
                    room, unit = np.log((rhs + allowance) / lhs), np.log(weak.rhs / rhs)
            if_holds = np.arcsinh(room / largest(unit, 1e-300))  # keeps a huge ratio in range
            score = np.where(room < 0, if_violated, if_holds)
            score = np.minimum(np.floor(SCORE_STEPS * score) / SCORE_STEPS, UNCOUNTED - 1)
        return np.where(counted & ~np.isnan(score), score, UNCOUNTED)

    def within_ranges(self, values: Values) -> Values:
        """The same candidates, with each number moved back into its range if rounding left it."""
        return values | {n: values[n].clip(span.low, span.high) for n, span in self.spans.items()}

    def projected(self, values: Values) -> Values:
        """The same candidates, with each start moved to where its run begins."""
        if self.batch == SAMPLED_POINTS:
            return values
        with np.errstate(all="ignore"):
            return values | dict(zip(self.points["x0"], self.window(values).x[:, 0], strict=True))

    def case(self, values: Values) -> Scenario:
        """The case of the one candidate in `values`."""
        one = {name: float(value[0]) for name, value in values.items() if value[0] == value[0]}
        x0, *other = (tuple(one[n] for n in names if n in one) for names in self.points.values())
        h0 = other[0] if other and other[0] else None
        if self.batch == SAMPLED_POINTS:
            x0, h0 = x0 + other[0], None
        defaults = FAMILIES[self.problem].defaults
        return Scenario(
            *(self.batch, self.problem, one["p"], one.get("alpha", "tight"), x0, one.get("beta")),
            parameters={name: one[name] for name in defaults if one[name] != defaults[name]},
            first_beta=one.get("first_beta"),
            h0=h0,
        )


def regions(
    statement: Statement, iterations: int, random: np.random.Generator
) -> Iterator[SearchRegion]:
    """Where the statement is claimed. If it is about several step rules, each region draws one."""
    for name, family in FAMILIES.items():
        if family.searched and statement.covers(name):
            for p, alpha in itertools.product(family.p, family.alpha):
                if statement.claimed_at(p.low):
                    yield SearchRegion(
                        str(random.choice(statement.batches)), name, p, alpha, iterations
                    )


def generator(statement: Statement) -> np.random.Generator:
    """Random numbers that depend on nothing but the statement's name and form."""
    return np.random.default_rng(zlib.crc32(" ".join(statement.key).encode()))
