"""Decide whether a failed check on a user's problem is real, or only due to rounding.

This module also refuses a problem that cannot be checked, such as one with a wrong solution.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import mpmath
import numpy as np

from varineq.solver.arguments import array
from varineq.solver.problem import Problem
from varineq.theorems.counterexamples.high_precision import high_precision_arithmetic
from varineq.theorems.runs.arithmetic import Array, norm
from varineq.theorems.runs.pair_sample import PairSample
from varineq.theorems.runs.vectorized_problem import BetaSchedule, VectorizedProblem, instance
from varineq.theorems.statements import STATEMENTS
from varineq.theorems.statements.statement import Statement

# An allowance is how far a check may miss, relative to the size of its terms. These are the pairs
# (`near`, `far`) that `Confirmer` describes, for an F in float64 and for one in float32.
DOUBLE, SINGLE = (1e-11, 1e-7), (1e-5, 1e-3)
# Along a run the allowances are this many times as large. Otherwise constants that are slightly
# wrong could pass the test of the assumptions, and yet make a theorem fail.
LENIENCE = 30
# A check is repeated in 50 digits only if that takes at most this many multiplications. We assume
# that a call of F takes n² of them, for n unknowns.
AFFORDABLE = 200_000


class Failure(NamedTuple):
    i: int  # the iteration, or the pair
    lhs: float
    rhs: float
    violations: int


def read_starts(problem: Problem, starts: Any) -> Array:
    """Check that the problem has a solution and constants, and return its starts as rows."""
    if not isinstance(problem, Problem):
        raise ValueError(
            "check needs a varineq.Problem(F, start=…, solution=…, constants=…), "
            f"not {problem!r:.80}"
        )
    wanted = {
        "solution": "solution=…, a point or a function that gives the nearest solution",
        "constants": "constants=varineq.Constants(alpha, L0, L1, mu, p)",
    }
    if missing := [name for name in wanted if getattr(problem, name) is None]:
        raise ValueError(
            f"the problem has no {' and no '.join(missing)}, which the checks need. Add to its "
            f"Problem(…): {'; and '.join(wanted[name] for name in missing)}"
        )
    if starts is None and problem.start is None:
        raise ValueError("the problem has no start: give it one, or give the checks their starts")
    found = array("starts", problem.start if starts is None else starts, dimensions=(0, 1, 2))
    size = None if callable(problem.solution) else np.size(problem.solution)
    found = found.reshape(-1, 1) if size == 1 and found.ndim < 2 else np.atleast_2d(found)
    if size not in (None, found.shape[1]):
        raise ValueError(f"the problem has {size} unknowns, but a start has {found.shape[1]}")
    return found


@dataclass
class Confirmer:
    """Measures the rounding error of one problem, and tells real failures from that error.

    `c` is the problem as an `VectorizedProblem`. `star` is the solution nearest to the start, and `reach` is
    the start's distance from it, which serves as the problem's scale.

    There are two relative tolerances. A failure must exceed the smaller, `near`, if it is confirmed
    in 50-digit arithmetic. It must exceed the larger, `far`, if it cannot be repeated in 50 digits.

    A run ends once its distance to the solution falls to `arrived`, since rounding errors would
    decide its course from there on.
    """

    problem: Problem
    start: Array  # a column
    beta: Any

    def __post_init__(self) -> None:
        given: Any = self.problem.constants
        if given.alpha < 1:
            _ = given.K  # raises an error if the K's overflow
        self.c = c = instance(self.problem, len(self.start))
        c.beta = BetaSchedule.of(self.beta)
        self.start = c.project(self.start)
        self.star = np.array(c.nearest(self.start))
        if not np.isfinite([self.start, c.F(self.start), self.star, c.F(self.star)]).all():
            raise ValueError("F must be finite at the start and at the solution")
        self.reach = float(norm(self.start - self.star)[0] or max(norm(self.star)[0], 1))
        self.near, self.far, noise = self._precision()
        values, again = (c.F(np.c_[self.start, self.star]) for _ in range(2))
        if norm(values - again).max() > self.near * norm(values).max():
            raise ValueError("F gives two values at one point. The checks need its exact mean")
        blur = self._blur()
        c.noise = noise / self.near
        c.extent = blur / self.near + self.reach * (self.problem.constraint is not None)
        # Nearer to the solution than this, F is less than a thousand times its own noise.
        drowned = (1e3 * noise / c.mu) ** (1 / max(c.p - 1, 1))
        self.arrived = max(1e-140, drowned, 100 * blur + 1e-12 * np.abs(self.star).max())

    def _precision(self) -> tuple[float, float, float]:
        """Return the tolerances `near` and `far`, and F's absolute error near the solution.

        For example, exp(u) − 1 has an error of about 10⁻¹⁶ however small u is. We measure such
        noise by fourth differences along short lines, which cancel a smooth F and leave its
        rounding.
        """
        c, star, random = self.c, self.star, np.random.default_rng(0)
        # 16 points around the solution, and at each of them 12 points that lie close together.
        lengths = np.geomspace(1e-10 * min(self.reach, 1), 1e-2 * max(self.reach, 1), 16)
        ends = c.project(star + lengths * random.normal(size=(len(star), 16))) - star
        lines = np.array([c.F(star + t * ends) for t in 1 - 1.2345e-5 * np.arange(12)])
        varies = np.isfinite(lines) & (lines != c.F(star))
        # F computes in float32 if all its values that vary are numbers of that type.
        single = varies.any() and (lines == lines.astype(np.float32))[varies].all()
        near, far = SINGLE if single else DOUBLE
        noise, size = norm(np.abs(np.diff(lines, 4, axis=0)).max(axis=0)), norm(lines[0])
        # Noise counts only where it exceeds what the allowance already expects of rounding.
        expected = size + (norm(star) + norm(ends)) * (c.L0 + c.L1 * size**c.alpha)
        underflow = float(np.finfo(np.float32).tiny) if single else 0
        return near, far, 10 * noise[noise > near * expected / 10].max(initial=underflow)

    def _blur(self) -> float:
        """Estimate how far the given solution is from a true one, by taking one projected step.

        It raises ValueError if the step moves too far for the point to be a solution.
        """
        c, star = self.c, self.star
        value, apart = c.F(star), 1e-6 * (self.reach + norm(star))
        moved = c.project(star - apart * value / max(norm(value)[0], 1e-300))
        # An estimate of F's slope there, so that the step 1/slope is not too long.
        slope = max(norm(c.F(moved) - value)[0] / apart[0], c.L0, c.mu, norm(value)[0] / self.reach)
        error = float(norm(star - c.project(star - value / slope))[0])
        if error > 10 * self.far * (self.reach + norm(star)[0]):
            residual = norm(star - c.project(star - value))[0]
            raise ValueError(
                f"the problem's solution {star[:, 0]} does not solve it: its residual is "
                f"{residual:.3g}. Give it to full precision, as solve(problem, tol=1e-14).x does"
            )
        return error * min(slope / c.mu, 1e3)

    def require_projections(self, s: PairSample) -> None:
        """Raise ValueError unless the constraint and `solution` each give a nearest point."""
        failed = STATEMENTS["projection-angle", "printed"].judge(s, 10 * self.far).violated
        if failed.any():
            u, v, raw = (points[:, failed.argmax()] for points in (s.u, s.v, s.raw_v))
            raise ValueError(
                f"the constraint is no projection onto a convex set: it takes {raw} to {v}, "
                f"but some point between that and {u} is nearer"
            )
        own, other = self.c.nearest(s.u), self.c.nearest(s.v)
        rounding = 10 * self.far * (norm(s.u) + norm(s.v) + norm(other) + self.reach)
        if (failed := norm(s.u - own) - norm(s.u - other) > rounding).any():
            u, own, other = (points[:, failed.argmax()] for points in (s.u, own, other))
            raise ValueError(
                f"solution(x) must give the nearest solution: it takes {u} to {own}, but {other}, "
                "which it gives for another point, is nearer"
            )

    def instance(self, real: Any = np.float64) -> VectorizedProblem:
        """The problem with numbers of the type `real`, ready for a new run."""
        if real is np.float64:
            return replace(self.c, known={})
        c = instance(self.problem, len(self.start), real)
        beta = BetaSchedule.of(self.beta, real=real)
        return replace(c, beta=beta, extent=self.c.extent, noise=self.c.noise)

    def failure(
        self,
        statement: Statement,
        w: Any,
        again: Callable[[VectorizedProblem, int], tuple[Any, int]],
    ) -> Failure | None:
        """Return the first failure that rounding does not explain, or None.

        `w` is a run's `IterationWindow`, or a `PairSample` of pairs. `again(instance, i)` repeats the i-th check
        on that instance. It gives the new window or sample, and the index of the check in it.
        """
        sampled = isinstance(w, PairSample)
        near, far = (t if sampled else LENIENCE * t for t in (self.near, self.far))
        for rounding in (near, far):
            found = statement.judge(w, rounding)
            if not found.violated.any():
                break
            i, count = int(found.violated.argmax()), int(found.violated.sum())
            exact = self._exactly(statement, again, i, near, cost=1 if sampled else i + 1)
            if exact is None and rounding == far:
                return Failure(i, float(found.lhs[i]), float(found.rhs[i]), count)
            if exact:
                return Failure(i, *exact, count)
        return None

    def _exactly(
        self, statement: Statement, again: Callable[..., Any], i: int, near: float, cost: int
    ) -> tuple[float, float] | tuple[()] | None:
        """Repeat the i-th check in 50 digits. `cost` is about how many calls of F that takes.

        It returns (lhs, rhs) if the check still fails, and () if it passes. It returns None if the
        check cannot be repeated, because that costs too much or the problem works only with floats.
        """
        if cost * len(self.start) ** 2 > AFFORDABLE or (self.near, self.far) == SINGLE:
            return None
        with high_precision_arithmetic():
            try:
                w, at = again(self.instance(mpmath.mpf), i)
                found = statement.judge(w, near)
                parts = (w.u, w.v, w.Fu) if isinstance(w, PairSample) else (w.path, w.Fx)
            except Exception:  # the user's F or projection is written for floats only
                return None
            if not all(isinstance(t, mpmath.mpf | int) for part in parts for t in part.flat):
                return None
            return (float(found.lhs[at]), float(found.rhs[at])) if found.violated[at] else ()
