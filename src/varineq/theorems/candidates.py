"""Many problems of one family at once: where they lie, how they run, and how near they come to
violating a statement. This only proposes. The solver's own rules confirm, in high precision.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import e, sqrt
from typing import Any

import numpy as np

from varineq.solver.policies import GROW, SHRINK
from varineq.theorems.arithmetic import Array, largest, norm
from varineq.theorems.cases import SAMPLED, Case, takes_beta
from varineq.theorems.families import FAMILIES
from varineq.theorems.family import TIGHT, Span
from varineq.theorems.inequality import Statement
from varineq.theorems.running import run
from varineq.theorems.setting import Schedule
from varineq.theorems.window import Sample

Values = dict[str, Array]  # each number of a case, for every candidate; NaN for one that is unset
LENGTH, BETA, FIRST_BETA = Span(1e-6, 1e4), Span(1e-6, 1e3), Span(1e-3, 1e7)
ROUNDING = 1e-10  # far above float64's, since an optimiser finds whatever noise there is
UNCOUNTED = 1000.0  # a score above every real one
CLEAR = -np.log(2e-4 / ROUNDING)  # the score of a violation that shows in four digits


def _longest(batch: str, s: Any) -> Array:
    """1/γ of the solver's policies, for arrays."""
    has_K = np.all(s.alpha < 1)
    if batch == "projection-normalized":
        return np.where(s.n > 0, s.n, 1) / s.a
    if takes_beta(batch):
        return largest(1, s.n, (s.d + 1) ** s.exponent if batch == "popov-clipped" else 1) / s.a
    if batch == "korpelevich-theory":
        if has_K:
            return largest(4 * s.mu, s.n, 3 * sqrt(2) * largest(s.K0, s.K1 * s.n**s.alpha, s.K2))
        return largest(4 * s.mu, 2 * sqrt(2) * e * largest(s.L0, s.L1 * s.n))
    if has_K:
        K = largest(s.K0, s.K1 * s.n**s.alpha, s.K2 * (s.d + 1) ** s.exponent)
        return largest(4 * s.mu, s.n, 6 * sqrt(2) * K)
    return largest(4 * s.mu, s.n, 2 * sqrt(2) * (s.L0 + s.L1 * s.n) * np.exp(s.L1 * s.d + 1))


def _backtracking(F: Any, descend: Any) -> Callable[[Any], Array]:
    def rule(s: Any) -> Array:
        for _ in range(30):
            gamma = s.beta / largest(1, s.n)
            descend(s, s.x, gamma, s.Fx, s.y)
            F(s, s.y, s.Fy)
            failed = ~(gamma * norm(s.Fx - s.Fy) <= norm(s.x - s.y) / sqrt(2)) & (gamma > 0)
            if not failed.any():
                break
            s.beta = s.beta * np.where(failed, SHRINK, 1)
        s.beta, s.tried = GROW * s.beta, True
        return np.where(failed, np.nan, gamma)  # the few that need longer drop out

    return rule


@dataclass(frozen=True)
class Region:
    """A family with one range of p and of α, and the method that runs on it."""

    batch: str
    problem: str
    p: Span
    alpha: Span | None
    iterations: int

    @property
    def spans(self) -> dict[str, Span]:
        """The numbers of a case, but for its points."""
        spans = {"p": self.p} | ({"alpha": self.alpha} if self.alpha else {})
        spans |= FAMILIES[self.problem].spans
        return spans | ({"beta": BETA, "first_beta": FIRST_BETA} if takes_beta(self.batch) else {})

    @property
    def points(self) -> dict[str, list[str]]:
        """The names of each point's coordinates. The second point is v, or Popov's h0."""
        two = self.batch == SAMPLED or self.batch.startswith("popov")
        size = FAMILIES[self.problem].size
        return {name: [f"{name}[{i}]" for i in range(size)] for name in ("x0", "h0")[: 1 + two]}

    @property
    def dimension(self) -> int:
        return len(self.spans) + sum(len(names) + 1 for names in self.points.values()) + 1

    def values(self, cube: Array) -> Values:
        """From the unit cube. Its last coordinate switches h0 or β₀ on."""
        rows, on = iter(cube), np.where(cube[-1] > 0.5, 1, np.nan)
        values = {name: span.at(next(rows)) for name, span in self.spans.items()}
        for names in self.points.values():
            length = LENGTH.at(next(rows))
            values |= {name: length * (2 * next(rows) - 1) for name in names}
        for first, second in zip(self.points["x0"], self.points.get("h0", ()), strict=False):
            values[second] = (values[first] + values[second]) * (self.batch == SAMPLED or on)
        if "first_beta" in values:
            values["first_beta"] *= on
        return values

    def window(self, values: Values) -> Any:
        family = FAMILIES[self.problem]
        given = {name: values[name] for name in family.spans}
        c = family.build(values["p"], values.get("alpha", TIGHT), **given)
        x0, *other = (np.stack([values[n] for n in names]) for names in self.points.values())
        if self.batch == SAMPLED:
            return Sample(c, x0[:, None], other[0][:, None])
        if takes_beta(self.batch):
            c.beta = Schedule(values["beta"], 0, values["first_beta"])

        def closed(F: Any, descend: Any) -> Callable[[Any], Array]:
            return lambda s: 1 / _longest(self.batch, s)

        rule = _backtracking if self.batch.endswith("backtracking") else closed
        return run(c, self.batch, x0, self.iterations, other[0] if other else None, rule)

    def scores(self, statement: Statement, values: Values) -> Array:
        """For each iteration and candidate, a number that falls on the way to a violation.

        Where the statement holds, it is about the slack less 1. Where it fails, it is negative, and
        falls with the logarithm of the gap between the sides. The digits that depend on the
        processor are cut off, so that they do not steer a search.
        """
        with np.errstate(all="ignore"):
            w = self.window(values)
            lhs, rhs, counted, _, size = statement.judge(w, np.inf)
            allowance = ROUNDING * w.rounded(size, statement.about)
            room, gain = rhs - lhs + allowance, size
            failure = -np.log1p(-room / size / ROUNDING)
            if statement.has_slack:
                weak = statement.stronger(0).judge(w, np.inf)
                gain = (weak.rhs - rhs) + (lhs - weak.lhs)
                if statement.about == "rates":
                    room, gain = np.log((rhs + allowance) / lhs), np.log(weak.rhs / rhs)
            score = np.where(room < 0, failure, np.arcsinh(room / largest(gain, 1e-300)))
            score = np.minimum(np.floor(1e5 * score) / 1e5, UNCOUNTED - 1)
        return np.where(counted & ~np.isnan(score), score, UNCOUNTED)

    def projected(self, values: Values) -> Values:
        """The same candidates, with each start moved to where its run begins."""
        if self.batch == SAMPLED:
            return values
        with np.errstate(all="ignore"):
            return values | dict(zip(self.points["x0"], self.window(values).x[:, 0], strict=True))

    def case(self, values: Values) -> Case:
        """The one candidate in `values`."""
        one = {name: float(value[0]) for name, value in values.items() if value[0] == value[0]}
        x0, *other = (tuple(one[n] for n in names if n in one) for names in self.points.values())
        h0 = other[0] if other and other[0] else None
        if self.batch == SAMPLED:
            x0, h0 = x0 + other[0], None
        defaults = FAMILIES[self.problem].defaults
        return Case(
            *(self.batch, self.problem, one["p"], one.get("alpha", "tight"), x0, one.get("beta")),
            parameters={name: one[name] for name in defaults if one[name] != defaults[name]},
            first_beta=one.get("first_beta"),
            h0=h0,
        )
