"""Generate many candidate counterexamples, run them all at once, and score each one.

A candidate is a choice of all the numbers of a scenario: p, α, the parameters of a family of
problems, the start, and perhaps β. Its score says how close it comes to violating a statement. The
searches in `evolution.py` and `long_runs.py` look for the lowest score.

Everything here is computed in float64. A candidate counts as a counterexample only after
`high_precision.py` has confirmed it.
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
from varineq.theorems.examples.family_registry import ALPHA_TIGHT, SearchRange
from varineq.theorems.examples.scenarios import SAMPLED_POINTS, Scenario, takes_beta
from varineq.theorems.runs.arithmetic import Array, largest, norm
from varineq.theorems.runs.pair_sample import PairSample
from varineq.theorems.runs.run_method import run_method
from varineq.theorems.runs.vectorized_problem import BetaSchedule
from varineq.theorems.statements.statement import Statement

# Maps the name of a number, such as "p" or "x0[1]", to an array with its value in each candidate.
# An optional number is NaN in the candidates that do not have it.
Candidates = dict[str, Array]

COORDINATE_SCALE = SearchRange(1e-6, 1e4)  # how large the coordinates of a point can be
CONSTANT_BETA = SearchRange(1e-6, 1e3)
FIRST_BETA = SearchRange(1e-3, 1e7)  # β₀, if it is not the constant β of the later iterations

# The relative amount by which a check may miss. It is far above the precision of float64, because
# an optimizer would otherwise find violations that are only rounding errors.
TOLERANCE = 1e-10
# The score of a check that is skipped, because the statement does not apply at that iteration, or
# after an overflow or underflow. Every other score is lower.
UNCOUNTED = 1000.0
# The score of a violation in which the two sides differ in about their fourth digit. That is clear
# enough for a search to stop at.
CLEAR_VIOLATION = -np.log(2e-4 / TOLERANCE)
# Scores are rounded down to multiples of 1/SCORE_RESOLUTION. Their last bits differ between
# processors, and must not change the course of the search.
SCORE_RESOLUTION = 1e5
MAX_BACKTRACKING_TRIES = 30  # in one iteration; the few candidates that need more are discarded


@dataclass(frozen=True)
class SearchRegion:
    """A part of the search space: one method and policy, one family, and one range of p and of α.

    An optimizer sees the region as a unit cube. `candidates` maps its points to candidates.
    """

    batch: str  # the method and the policy, as in `popov-theory`, or `SAMPLED_POINTS`
    problem: str  # the name of the family
    p: SearchRange
    alpha: SearchRange | None  # None if the family derives α from p
    iterations: int  # of each candidate's run

    @property
    def ranges(self) -> dict[str, SearchRange]:
        """The range of each number of a candidate, apart from the coordinates of its points."""
        ranges = {"p": self.p}
        if self.alpha is not None:
            ranges["alpha"] = self.alpha
        ranges |= FAMILIES[self.problem].ranges
        if takes_beta(self.batch):
            ranges |= {"beta": CONSTANT_BETA, "first_beta": FIRST_BETA}
        return ranges

    @property
    def start_names(self) -> list[str]:
        """The names of the coordinates of the start x0, or of the first point u of a pair."""
        return [f"x0[{i}]" for i in range(FAMILIES[self.problem].unknowns)]

    @property
    def second_point_names(self) -> list[str]:
        """The names of the coordinates of a candidate's second point, or [] if it has none.

        That is the point v of a pair, or Popov's first trial point y₀, which is also called h0.
        """
        if self.batch == SAMPLED_POINTS or self.batch.startswith("popov"):
            return [f"second[{i}]" for i in range(FAMILIES[self.problem].unknowns)]
        return []

    @property
    def _points(self) -> list[list[str]]:
        return [names for names in (self.start_names, self.second_point_names) if names]

    @property
    def dimension(self) -> int:
        """The dimension of the unit cube. `candidates` says what its coordinates are for."""
        return len(self.ranges) + sum(1 + len(names) for names in self._points) + 1

    def candidates(self, cube: Array) -> Candidates:
        """Map points of the unit cube, which are the columns of `cube`, to candidates.

        The first rows give the numbers in `ranges`. Then each point has a row for its scale, and
        one for each coordinate. The last row decides whether a candidate has the optional numbers,
        which are Popov's h0 and a separate β₀.
        """
        rows = iter(cube)
        candidates = {name: interval.at(next(rows)) for name, interval in self.ranges.items()}
        for names in self._points:
            scale = COORDINATE_SCALE.at(next(rows))
            candidates |= {name: scale * (2 * next(rows) - 1) for name in names}
        one_or_nan = np.where(next(rows) > 0.5, 1, np.nan)

        # So far the second point is only an offset from the first, so that the two can be close.
        for first, second in zip(self.start_names, self.second_point_names, strict=False):
            candidates[second] = candidates[first] + candidates[second]
            if self.batch != SAMPLED_POINTS:
                candidates[second] *= one_or_nan
        if "first_beta" in candidates:
            candidates["first_beta"] *= one_or_nan
        return candidates

    def evaluate(self, candidates: Candidates) -> Any:
        """Run all candidates, and return their iterations as an `IterationWindow`.

        The batch `SAMPLED_POINTS` has no runs, and returns the pairs of points as a `PairSample`.
        """
        family = FAMILIES[self.problem]
        parameters = {name: candidates[name] for name in family.ranges}
        problem = family.build(candidates["p"], candidates.get("alpha", ALPHA_TIGHT), **parameters)
        x0 = np.stack([candidates[name] for name in self.start_names])
        second_point: Array = None
        if self.second_point_names:
            second_point = np.stack([candidates[name] for name in self.second_point_names])
        if self.batch == SAMPLED_POINTS:
            return PairSample(problem, x0[:, None], second_point[:, None])
        if takes_beta(self.batch):  # b = 0 stands for the constant β = a
            problem.beta = BetaSchedule(a=candidates["beta"], b=0, first=candidates["first_beta"])
        build_policy = _vectorized_backtracking if self.batch.endswith("backtracking") else None
        return run_method(
            problem, self.batch, x0, self.iterations, h0=second_point, build_policy=build_policy
        )

    def scores(self, statement: Statement, candidates: Candidates) -> Array:
        """The score of each iteration (rows) of each candidate (columns). Negative means violated.

        A statement is an inequality lhs ≤ rhs. Many can be strengthened by a factor on one term,
        which is the floor on the step size or the decrease of the distance. The largest factor that
        passes the check is the *slack*.

        Where the statement holds, the score is the margin rhs − lhs divided by that term, which is
        about slack − 1. If there is no such term, we divide by the sum of the terms' absolute
        values. Where the statement fails, the score falls with the logarithm of its relative gap.
        """
        with np.errstate(all="ignore"):
            evaluated = self.evaluate(candidates)
            # The tolerance affects only the verdict, which we do not use. `counted` is False for a
            # check that is skipped, and `magnitude` is the sum of the terms' absolute values.
            lhs, rhs, counted, _, magnitude = statement.judge(evaluated, tolerance=np.inf)
            allowance = TOLERANCE * evaluated.rounding_scale(magnitude, statement.term_kind)
            margin = rhs - lhs + allowance
            score_if_violated = -np.log1p(-margin / magnitude / TOLERANCE)
            divisor = magnitude
            if statement.has_slack:
                # The factor 0 removes the term that the slack multiplies.
                without_term = statement.stronger(factor=0).judge(evaluated, tolerance=np.inf)
                divisor = (without_term.rhs - rhs) + (lhs - without_term.lhs)
                # The bound of a rate of convergence spans many powers of ten, so use logarithms.
                # Without its term of decrease, a rate bounds the distance by a constant. So the
                # divisor is the decrease that it promises, and the margin is any further decrease.
                if statement.term_kind == "rates":
                    margin = np.log((rhs + allowance) / lhs)
                    divisor = np.log(without_term.rhs / rhs)
            # arcsinh leaves a small ratio as it is, and keeps a huge one below `UNCOUNTED`.
            score_if_holds = np.arcsinh(margin / largest(divisor, 1e-300))
            score = np.where(margin < 0, score_if_violated, score_if_holds)
            score = np.minimum(np.floor(SCORE_RESOLUTION * score) / SCORE_RESOLUTION, UNCOUNTED - 1)
        return np.where(counted & ~np.isnan(score), score, UNCOUNTED)

    def clip_to_ranges(self, candidates: Candidates) -> Candidates:
        """The same candidates, with any number that rounding moved out of its range put back."""
        return candidates | {
            name: candidates[name].clip(interval.low, interval.high)
            for name, interval in self.ranges.items()
        }

    def project_starts(self, candidates: Candidates) -> Candidates:
        """The same candidates, with each start projected onto the set, as a run would do."""
        if self.batch == SAMPLED_POINTS:
            return candidates
        with np.errstate(all="ignore"):
            starts = self.evaluate(candidates).x[:, 0]
        return candidates | dict(zip(self.start_names, starts, strict=True))

    def scenario(self, candidate: Candidates) -> Scenario:
        """Convert a single candidate, whose arrays have one entry each, to a `Scenario`."""
        numbers = {name: float(t[0]) for name, t in candidate.items() if not np.isnan(t[0])}
        x0 = tuple(numbers[name] for name in self.start_names if name in numbers)
        second_point = tuple(numbers[name] for name in self.second_point_names if name in numbers)
        is_pair = self.batch == SAMPLED_POINTS
        defaults = FAMILIES[self.problem].defaults
        return Scenario(
            self.batch,
            self.problem,
            p=numbers["p"],
            alpha=numbers.get("alpha", "tight"),
            x0=x0 + second_point if is_pair else x0,
            beta=numbers.get("beta"),
            parameters={
                name: numbers[name] for name in defaults if numbers[name] != defaults[name]
            },
            first_beta=numbers.get("first_beta"),
            h0=second_point if second_point and not is_pair else None,
        )


def regions(
    statement: Statement, iterations: int, random: np.random.Generator
) -> Iterator[SearchRegion]:
    """The regions in which the statement applies.

    If it is about several methods or policies, each region gets one of them at random.
    """
    for name, family in FAMILIES.items():
        if family.searched and statement.applies_to_problem(name):
            for p, alpha in itertools.product(family.p, family.alpha):
                if statement.applies_at_p(p.low):
                    batch = str(random.choice(statement.batches))
                    yield SearchRegion(batch, name, p, alpha, iterations)


def seeded_generator(statement: Statement) -> np.random.Generator:
    """A generator seeded by the statement's name and form, so that its search is repeatable."""
    return np.random.default_rng(zlib.crc32(" ".join(statement.key).encode()))


def _vectorized_backtracking(F: Any, descend: Any) -> Callable[[Any], Array]:
    """The policy `backtracking` of solver/policies.py, for many runs at once.

    It shrinks β until γ·‖F(x) − F(y)‖ ≤ θ·‖x − y‖ at the trial point y. Here each run has its own
    β, and only the runs that fail that test shrink theirs. `s` is the solver's state, and `s.n` is
    ‖F(x)‖. `descend` writes P(x − γ·F(x)) into its last argument, and `F` writes F(y) into its.
    """
    beta: Array = 1.0

    def choose_step_size(s: Any) -> Array:
        nonlocal beta
        for _ in range(MAX_BACKTRACKING_TRIES):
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

    return choose_step_size
