"""The runs on which statements are checked."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from varineq.problems import PROBLEMS
from varineq.solver.problem import Problem
from varineq.solver.settings import Settings
from varineq.theorems.families import FAMILIES
from varineq.theorems.family import TIGHT, Span
from varineq.theorems.setting import RISING, Schedule, Setting, setting

OPERATORS = ("paper", "pushed", "plateau", "gradient")  # in order of preference for an example
SAMPLED = "sampled-points"  # in place of a run, for statements about the operator alone
CERTIFIED = "certificates"
RUNS = (
    "projection-clipped",
    "projection-normalized",
    "korpelevich-theory",
    "korpelevich-clipped",
    "korpelevich-backtracking",
    "popov-theory",
    "popov-clipped",
)
BATCHES = (*RUNS, SAMPLED, CERTIFIED)


def meets_assumptions(problem: str) -> bool:
    return problem in OPERATORS or FAMILIES[problem].valid


def takes_beta(batch: str) -> bool:
    return batch.endswith(("clipped", "normalized"))


@dataclass(frozen=True)
class Case:
    """A run. For `SAMPLED`, x0 is a pair of points, one after the other."""

    batch: str  # method-policy
    problem: str  # one of `OPERATORS` or `FAMILIES`
    p: float
    alpha: float | str
    x0: tuple[float, ...]
    beta: float | str | None = None  # a constant β or `RISING`, in place of the paper's
    mu: float | None = None  # a μ in place of the paper's
    parameters: dict[str, float] = field(default_factory=dict)  # a family's, but for the defaults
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
        if self.batch != SAMPLED and self.mu > (best := 2 ** (1 - self.p / 2)):
            raise ValueError(f"{self.problem} is known to be quasi-sharp only for mu ≤ {best}")
        return replace(problem, constants=replace(problem.constants, mu=self.mu))

    def settings(self, iterations: int) -> Settings:
        """A run stops early only where its squared distances would underflow."""
        method, policy = self.batch.split("-")
        return Settings(method, policy, tol=1e-145, maxiter=iterations, beta=self.beta)

    def setting(self, real: Any = np.float64) -> Setting:
        if self.problem in OPERATORS:
            if self.parameters:
                raise ValueError(f"{self.problem} has no parameters but p and alpha")
            problem = self.build()
            c = setting(problem, 2, real)
            if callable(problem.solution):
                c.nearest = problem.solution  # ours acts on all points at once
        else:
            c = self._of_family(real)
        c.beta = Schedule.of(self.beta, self.first_beta, real)
        return c

    def _of_family(self, real: Any) -> Setting:
        """The constants are known to be valid only inside the family's ranges."""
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

    def _within(self, name: str, value: Any, spans: tuple[Span | None, ...]) -> None:
        if not (TIGHT in spans if value == "tight" else any(s and s.has(value) for s in spans)):
            ranges = (
                " to ".join(dict.fromkeys([f"{s.low:g}", f"{s.high:g}"])) if s else "tight"
                for s in spans
            )
            raise ValueError(f"{self.problem} takes {name} = {', or '.join(ranges)}, not {value}")


# Theorem 7.1 asks β to be small from some N on. This run meets that from k = 0, with the best μ.
WITNESS = Case("korpelevich-clipped", "paper", 2.0, "tight", (0.1, 0.1), beta=0.25, mu=1.0)

# Known counterexamples, so that no verdict depends on the search's effort. One that the search
# finds by itself is shown in their place.
_DRIFT = Case("korpelevich-clipped", "drift", 2.0, 0.5, (0.0, 0.01, 0.0), 0.1, first_beta=1e6)
WITNESSES = (
    Case("korpelevich-clipped", "identity", 4.0, 1.0, (1.0,), RISING),
    replace(_DRIFT, parameters={"L1": 0.01}),
    replace(_DRIFT, parameters={"L1": 0.01, "mirrored": 1.0}),
    Case("popov-theory", "steep", 2.0, 0.5, (0.01, 0.0), parameters={"push": 1024.0, "L1": 10.0}),
    Case("popov-theory", "steep", 2.04, 0.5, (0.1, 0.0), parameters={"push": 1e3, "L1": 10.0}),
    Case("korpelevich-theory", "linear", 4.0, 0.5, (10.0, 0.0), parameters={"radius": 10.0}),
    Case(SAMPLED, "converse", 2.0, 0.5, (1.0, 0.0)),
    Case(SAMPLED, "numbers", 0.5, 1.0, (1.0, 0.0)),
)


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
