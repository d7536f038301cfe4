"""The runs on which statements are checked."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from varineq.problems import PROBLEMS
from varineq.solver.problem import Problem
from varineq.solver.settings import Settings

OPERATORS = ("paper", "pushed", "plateau", "gradient")  # in order of preference for an example
SAMPLED = "sampled-points"  # in place of a run, for statements about the operator alone
BATCHES = (
    "projection-clipped",
    "projection-normalized",
    "korpelevich-theory",
    "korpelevich-clipped",
    "korpelevich-backtracking",
    "popov-theory",
    "popov-clipped",
    SAMPLED,
)


@dataclass(frozen=True)
class Case:
    """A run. For `SAMPLED`, x0 is a pair of points, one after the other."""

    batch: str  # method-policy
    problem: str
    p: float
    alpha: float | str
    x0: tuple[float, ...]
    beta: float | None = None  # a constant β in place of the paper's
    mu: float | None = None  # a μ in place of the paper's

    def build(self) -> Problem:
        problem = PROBLEMS[self.problem](self.p, self.alpha)
        assert problem.constants is not None
        if self.mu is None:
            return problem
        return replace(problem, constants=replace(problem.constants, mu=self.mu))

    def settings(self, iterations: int) -> Settings:
        """A run stops early only where its squared distances would underflow."""
        method, policy = self.batch.split("-")
        return Settings(method, policy, tol=1e-145, maxiter=iterations, beta=self.beta)


# Theorem 7.1 asks β to be small from some N on. This run meets that from k = 0, with the best μ.
WITNESS = Case("korpelevich-clipped", "paper", 2.0, "tight", (0.1, 0.1), beta=0.25, mu=1.0)


def alpha_at(p: float, alpha: float | str) -> float | str:
    """`between` is halfway from (p−2)/(p−1) to 1. At p = 2, 1 is `tight`."""
    if alpha == "between":
        return ((p - 2) / (p - 1) + 1) / 2
    return "tight" if p == 2 and alpha == 1 else alpha


def cases(spec: dict[str, Any]) -> Iterator[Case]:
    batch = spec["batch"]
    for problem, p in itertools.product(OPERATORS, spec["p"]):
        alphas = sorted({alpha_at(p, alpha) for alpha in spec["alpha"]}, key=str, reverse=True)
        for alpha, x0 in itertools.product(alphas, [()] if batch == SAMPLED else spec["start"]):
            yield Case(batch, problem, p, alpha, tuple(x0))
    if batch == WITNESS.batch:
        yield WITNESS
