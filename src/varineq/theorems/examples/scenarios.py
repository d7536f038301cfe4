"""The scenarios on which the paper's statements are checked, and the known counterexamples.

A scenario is the input of a check: a problem with a method, a policy and a start. For a statement
about F or the projection alone, it has a pair of points in place of a run.

A batch is the set of all scenarios with one method and policy, and has a name like `popov-theory`.
The workflow checks each batch in a separate job. The fixed scenarios come from the config, and
the search for counterexamples generates further ones.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from varineq.problems import PROBLEMS
from varineq.solver.problem import Problem
from varineq.solver.settings import RunSettings
from varineq.theorems.examples.families import FAMILIES
from varineq.theorems.examples.family_registry import ALPHA_TIGHT, SearchRange
from varineq.theorems.runs.vectorized_problem import (
    RISING,
    BetaSchedule,
    VectorizedProblem,
    vectorize,
)

# The paper's example operator and three variants of it. They are defined in problems/powers.py.
OPERATORS = ("paper", "pushed", "plateau", "gradient")
SAMPLED_POINTS = "sampled-points"  # the batch that has pairs of points in place of runs
RUN_BATCHES = (
    "projection-clipped",
    "projection-normalized",
    "korpelevich-theory",
    "korpelevich-improved",
    "korpelevich-clipped",
    "korpelevich-backtracking",
    "popov-theory",
    "popov-improved",
    "popov-clipped",
)
BATCHES = (*RUN_BATCHES, SAMPLED_POINTS)
UNDERFLOW_RESIDUAL = 1e-145  # a run stops at this residual, before its squared distance underflows


def is_general(problem: str) -> bool:
    """Whether statements are checked on this problem by default.

    Any other problem is used only for the statements that name it in their field `problems`.
    """
    return problem in OPERATORS or FAMILIES[problem].general


def takes_beta(batch: str) -> bool:
    """Whether the step sizes of this batch have the factor β_k."""
    return batch.endswith(("clipped", "normalized"))


@dataclass(frozen=True)
class Scenario:
    """Everything that determines one run, or one pair of points. `varineq replay` reruns one."""

    batch: str
    problem: str  # a name from `OPERATORS` or `FAMILIES`
    p: float
    alpha: float | str  # "tight" stands for the paper's (p−2)/(p−1), or for 1 at p = 2
    x0: tuple[float, ...]  # the start; in `SAMPLED_POINTS`, the coordinates of u and then of v
    # A constant β, or `RISING` for β_k = 1 − 2^−(k+1), or None for the paper's 100/(100 + k).
    beta: float | str | None = None
    mu: float | None = None  # None for the paper's μ
    parameters: dict[str, float] = field(default_factory=dict)  # a family's, if not the defaults
    first_beta: float | None = None  # replaces β₀
    h0: tuple[float, ...] | None = None  # Popov's first trial point, which the paper leaves free

    @property
    def unknowns(self) -> int:
        return 2 if self.problem in OPERATORS else FAMILIES[self.problem].unknowns

    def solver_problem(self) -> Problem:
        """The problem in the form that the solver takes. Only the `OPERATORS` have that form."""
        problem = PROBLEMS[self.problem](self.p, self.alpha)
        assert problem.constants is not None
        if self.mu is None:
            return problem
        # A run needs a valid μ. Sampled points may have any μ, since they test whether it is valid.
        largest_mu = 2 ** (1 - self.p / 2)  # since |u₁|^p + |u₂|^p ≥ 2^(1−p/2)·‖u‖^p
        if self.batch != SAMPLED_POINTS and self.mu > largest_mu:
            raise ValueError(
                f"{self.problem} is known to be quasi-sharp only for mu ≤ {largest_mu}"
            )
        return replace(problem, constants=replace(problem.constants, mu=self.mu))

    def solver_settings(self, iterations: int) -> RunSettings:
        method, policy = self.batch.split("-")
        return RunSettings(
            method, policy, tol=UNDERFLOW_RESIDUAL, maxiter=iterations, beta=self.beta
        )

    def vectorized_problem(self, number_type: Any = np.float64) -> VectorizedProblem:
        """The problem as the statements' formulas take it, in `np.float64` or in `mpmath.mpf`."""
        if self.problem in OPERATORS:
            if self.parameters:
                raise ValueError(f"{self.problem} has no parameters but p and alpha")
            problem = self.solver_problem()
            vectorized = vectorize(problem, self.unknowns, number_type)
            if callable(problem.solution):
                # This function returns the solution nearest to a point. `vectorize` would call it
                # once for each point, but it accepts many at once.
                vectorized.nearest = problem.solution
        else:
            vectorized = self._family_member(number_type)
        vectorized.beta = BetaSchedule.from_option(self.beta, self.first_beta, number_type)
        return vectorized

    def _family_member(self, number_type: Any) -> VectorizedProblem:
        """Build the problem. Refuse values outside the ranges, where the constants may be wrong."""
        family = FAMILIES[self.problem]
        if self.mu is not None:
            raise ValueError(f"{self.problem} derives its own mu")
        self._require_in_range("p", self.p, family.p)
        self._require_in_range("alpha", self.alpha, family.alpha)
        for name, value in self.parameters.items():
            if name not in family.defaults:
                names = ", ".join(family.defaults) or "none"
                raise ValueError(f"{self.problem} has no parameter {name!r}; it has: {names}")
            if value != family.defaults[name]:
                self._require_in_range(name, value, (family.ranges[name],))
        parameters = family.defaults | self.parameters
        converted = {name: number_type(value) for name, value in parameters.items()}
        alpha = ALPHA_TIGHT if self.alpha == "tight" else number_type(self.alpha)
        return family.build(number_type(self.p), alpha, **converted)

    def _require_in_range(
        self, name: str, value: Any, ranges: tuple[SearchRange | None, ...]
    ) -> None:
        """Raise ValueError unless the value is in one of the ranges.

        In place of a range there may be `ALPHA_TIGHT`, which is None and allows the value "tight".
        """
        if value == "tight":
            allowed = ALPHA_TIGHT in ranges
        else:
            allowed = any(r is not ALPHA_TIGHT and r.contains(value) for r in ranges)
        if not allowed:
            choices = ", or ".join("tight" if r is ALPHA_TIGHT else str(r) for r in ranges)
            raise ValueError(f"{self.problem} takes {name} = {choices}, not {value}")


# Theorem 7.1 requires a small β from some iteration N on. In this scenario β is small enough from
# the start, and μ is as large as it can be. It refutes part (a) of the theorem all the same.
SMALL_BETA_SCENARIO = Scenario(
    "korpelevich-clipped", "paper", p=2.0, alpha="tight", x0=(0.1, 0.1), beta=0.25, mu=1.0
)

# Three scenarios from which some of the counterexamples below are made.
_DRIFT = Scenario(
    "korpelevich-clipped", "drift", p=2.0, alpha=0.5, x0=(0.0, 0.01, 0.0), beta=0.1, first_beta=1e6
)
_STEEP = Scenario("popov-theory", "steep", p=2.0, alpha=0.5, x0=(0.01, 0.0))
_LINEAR = Scenario("korpelevich-theory", "linear", p=4.0, alpha=0.5, x0=(10.0, 0.0))

# These are tried in addition to the search, so that no verdict depends on how long it searches.
# If the search finds a counterexample by itself, results/theorems.csv shows that one.
KNOWN_COUNTEREXAMPLES = (
    # Theorem 7.1 (c) and Corollary 7.2
    Scenario("korpelevich-clipped", "identity", p=4.0, alpha=1.0, x0=(1.0,), beta=RISING),
    # Theorem 7.1 (b), as printed and as in its proof
    replace(_DRIFT, parameters={"L1": 0.01}),
    replace(_DRIFT, parameters={"L1": 0.01, "mirrored": 1.0}),
    # Theorem 6.3 (a), and the proof of Theorem 6.3 (b)
    replace(_STEEP, parameters={"push": 1024.0, "L1": 10.0}),
    replace(_STEEP, p=2.04, x0=(0.1, 0.0), parameters={"push": 1e3, "L1": 10.0}),
    # The last line of the proof of Theorem 5.3 (b)
    replace(_LINEAR, parameters={"radius": 10.0}),
    # The converse in Proposition 2.2 (a)
    Scenario(SAMPLED_POINTS, "converse", p=2.0, alpha=0.5, x0=(1.0, 0.0)),
    # Lemma B.4
    Scenario(SAMPLED_POINTS, "numbers", p=0.5, alpha=1.0, x0=(1.0, 0.0)),
)


def alpha_at(p: float, alpha: float | str) -> float | str:
    """Resolve a value of `alpha` in the config, at this p.

    `between` is halfway from the tight α, which is (p−2)/(p−1), to 1. At p = 2 the operators
    resolve "tight" to 1. We then return "tight" for α = 1 too, so that it is not checked twice.
    """
    if alpha == "between":
        return ((p - 2) / (p - 1) + 1) / 2
    return "tight" if p == 2 and alpha == 1 else alpha


def fixed_scenarios(settings: dict[str, Any]) -> Iterator[Scenario]:
    """The scenarios of the batch `settings["batch"]`: each operator at each p, α and start.

    `settings` also has the config's section `theorems`. Sampled points are drawn later, so their
    scenarios have an empty x0.
    """
    batch = settings["batch"]
    starts = [()] if batch == SAMPLED_POINTS else settings["start"]
    for problem, p in itertools.product(OPERATORS, settings["p"]):
        alphas = sorted({alpha_at(p, alpha) for alpha in settings["alpha"]}, key=str, reverse=True)
        for alpha, x0 in itertools.product(alphas, starts):
            yield Scenario(batch, problem, p, alpha, tuple(x0))
    if batch == SMALL_BETA_SCENARIO.batch:
        yield SMALL_BETA_SCENARIO
