"""The runs on which statements are checked.

A case is one run, or one pair of points. A batch is all the cases of one method and policy, and is
named like `popov-theory`. The workflow checks each batch in a job of its own.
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
from varineq.theorems.examples.family_registry import TIGHT, SearchRange
from varineq.theorems.runs.vectorized_problem import (
    RISING,
    BetaSchedule,
    VectorizedProblem,
    instance,
)

OPERATORS = ("paper", "pushed", "plateau", "gradient")  # the paper's example and its relatives
SAMPLED_POINTS = "sampled-points"  # the batch for statements that are about points and need no run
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
UNDERFLOW_RESIDUAL = 1e-145  # below this residual, squared distances would underflow


def is_general(problem: str) -> bool:
    """Whether every theorem applies to the problem with this name."""
    return problem in OPERATORS or FAMILIES[problem].general


def takes_beta(batch: str) -> bool:
    return batch.endswith(("clipped", "normalized"))


@dataclass(frozen=True)
class Scenario:
    """All that fixes a run. In the batch `SAMPLED_POINTS`, x0 is two points, one after the other."""

    batch: str
    problem: str  # one of `OPERATORS` or `FAMILIES`
    p: float
    alpha: float | str
    x0: tuple[float, ...]
    beta: float | str | None = None  # a constant β or `RISING`, in place of the paper's
    mu: float | None = None  # a μ in place of the paper's
    parameters: dict[str, float] = field(default_factory=dict)  # those that are not the default
    first_beta: float | None = None  # a β₀ of its own
    h0: tuple[float, ...] | None = None  # Popov's first trial point, which the paper leaves free

    @property
    def size(self) -> int:
        return 2 if self.problem in OPERATORS else FAMILIES[self.problem].size

    def build(self) -> Problem:
        """The problem, for one of `OPERATORS`."""
        problem = PROBLEMS[self.problem](self.p, self.alpha)
        assert problem.constants is not None
        if self.mu is None:
            return problem
        if self.batch != SAMPLED_POINTS and self.mu > (best := 2 ** (1 - self.p / 2)):
            raise ValueError(f"{self.problem} is known to be quasi-sharp only for mu ≤ {best}")
        return replace(problem, constants=replace(problem.constants, mu=self.mu))

    def settings(self, iterations: int) -> RunSettings:
        """The solver's settings for this run."""
        method, policy = self.batch.split("-")
        return RunSettings(
            method, policy, tol=UNDERFLOW_RESIDUAL, maxiter=iterations, beta=self.beta
        )

    def vectorized_problem(self, real: Any = np.float64) -> VectorizedProblem:
        """The problem and its β, with numbers of the type `real`."""
        if self.problem in OPERATORS:
            if self.parameters:
                raise ValueError(f"{self.problem} has no parameters but p and alpha")
            problem = self.build()
            c = instance(problem, 2, real)
            if callable(problem.solution):
                c.nearest = problem.solution  # it takes all points at once, which is quicker
        else:
            c = self._of_family(real)
        c.beta = BetaSchedule.of(self.beta, self.first_beta, real)
        return c

    def _of_family(self, real: Any) -> VectorizedProblem:
        """Build a family's member. Outside the family's ranges its constants may be invalid."""
        family = FAMILIES[self.problem]
        if self.mu is not None:
            raise ValueError(f"{self.problem} derives its own mu")
        self._within("p", self.p, family.p)
        self._within("alpha", self.alpha, family.alpha)
        for name, value in self.parameters.items():
            if name not in family.defaults:
                own = ", ".join(family.defaults) or "none"
                raise ValueError(f"{self.problem} has no parameter {name!r}; it has: {own}")
            if value != family.defaults[name]:
                self._within(name, value, (family.spans[name],))
        given = {name: real(value) for name, value in (family.defaults | self.parameters).items()}
        alpha = TIGHT if self.alpha == "tight" else real(self.alpha)
        return family.build(real(self.p), alpha, **given)

    def _within(self, name: str, value: Any, spans: tuple[SearchRange | None, ...]) -> None:
        if not (TIGHT in spans if value == "tight" else any(s and s.has(value) for s in spans)):
            ranges = (
                " to ".join(dict.fromkeys([f"{s.low:g}", f"{s.high:g}"])) if s else "tight"
                for s in spans
            )
            raise ValueError(f"{self.problem} takes {name} = {', or '.join(ranges)}, not {value}")


# Theorem 7.1 asks β to be small from some N on. This run meets that from k = 0, with the best μ.
SMALL_BETA_SCENARIO = Scenario(
    "korpelevich-clipped", "paper", 2.0, "tight", (0.1, 0.1), beta=0.25, mu=1.0
)

# Known counterexamples, so that no verdict depends on the search's effort. Where the search finds
# one by itself, the table shows that one.
_DRIFT = Scenario("korpelevich-clipped", "drift", 2.0, 0.5, (0.0, 0.01, 0.0), 0.1, first_beta=1e6)
KNOWN_COUNTEREXAMPLES = (
    Scenario("korpelevich-clipped", "identity", 4.0, 1.0, (1.0,), RISING),
    replace(_DRIFT, parameters={"L1": 0.01}),
    replace(_DRIFT, parameters={"L1": 0.01, "mirrored": 1.0}),
    Scenario(
        "popov-theory", "steep", 2.0, 0.5, (0.01, 0.0), parameters={"push": 1024.0, "L1": 10.0}
    ),
    Scenario("popov-theory", "steep", 2.04, 0.5, (0.1, 0.0), parameters={"push": 1e3, "L1": 10.0}),
    Scenario("korpelevich-theory", "linear", 4.0, 0.5, (10.0, 0.0), parameters={"radius": 10.0}),
    Scenario(SAMPLED_POINTS, "converse", 2.0, 0.5, (1.0, 0.0)),
    Scenario(SAMPLED_POINTS, "numbers", 0.5, 1.0, (1.0, 0.0)),
)


def alpha_at(p: float, alpha: float | str) -> float | str:
    """What a config's α means at this p. `between` is halfway from (p−2)/(p−1) to 1."""
    if alpha == "between":
        return ((p - 2) / (p - 1) + 1) / 2
    return "tight" if p == 2 and alpha == 1 else alpha


def cases(spec: dict[str, Any]) -> Iterator[Scenario]:
    """The fixed runs of a batch: each operator at each p, α and start of the config."""
    batch = spec["batch"]
    for problem, p in itertools.product(OPERATORS, spec["p"]):
        alphas = sorted({alpha_at(p, alpha) for alpha in spec["alpha"]}, key=str, reverse=True)
        for alpha, x0 in itertools.product(
            alphas, [()] if batch == SAMPLED_POINTS else spec["start"]
        ):
            yield Scenario(batch, problem, p, alpha, tuple(x0))
    if batch == SMALL_BETA_SCENARIO.batch:
        yield SMALL_BETA_SCENARIO
