"""Measure the rounding errors of a user's problem, so that `varineq.check` can allow for them.

We know nothing of how a user's F is computed. It may use float32, it may lose digits near the
solution, and the given solution may be slightly off. Any of these could make a true inequality
appear to fail. `MeasuredProblem` measures all three, and derives the tolerances of the checks.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from varineq.solver.problem import Problem
from varineq.theorems.runs.arithmetic import Array, norm
from varineq.theorems.runs.vectorized_problem import BetaSchedule, VectorizedProblem, vectorize


class Tolerances(NamedTuple):
    """By how much a check must fail in order to count, relative to the size of its terms."""

    tight: float  # if the check is repeated in 50-digit arithmetic, and fails there too
    loose: float  # if it cannot be repeated in that way


FLOAT64_TOLERANCES = Tolerances(tight=1e-11, loose=1e-7)
FLOAT32_TOLERANCES = Tolerances(tight=1e-5, loose=1e-3)
SAFETY_FACTOR = 10  # for an estimate of an error, which gives only its order of magnitude

# The noise of F is measured on several short segments near the solution.
SEGMENTS, POINTS_PER_SEGMENT = 16, 12
POINT_SPACING = 1.2345e-5  # relative; a round number might give values that need no rounding

# Close to the solution, rounding errors would decide the course of a run. So a run stops at a
# distance that respects all four of these lower limits.
LEAST_SIGNAL_TO_NOISE = 1e3  # on ‖F‖, as a multiple of F's noise
SOLUTION_ERROR_MARGIN = 100  # on the distance, as a multiple of the error of the given solution
LEAST_RELATIVE_DISTANCE = 1e-12  # on the distance, relative to the solution's largest coordinate
LEAST_DISTANCE = 1e-140  # on the distance itself, so that its square does not underflow

MAX_CONDITION_NUMBER = 1e3  # limits the estimate of the solution's error if μ is tiny


class MeasuredProblem:
    """A user's problem, with what we have measured about it. Points are column vectors.

    c: the problem as a `VectorizedProblem`, which the statements' formulas call `c`.
    start: the user's first start, projected onto the set.
    solution: the solution that is nearest to that start.
    scale: a typical distance for the problem. It is the distance between those two points, or
        max{‖solution‖, 1} if they coincide.
    tolerances: those for float32 or for float64, whichever F computes in.
    stop_distance: a run ends once it is this close to the solution.

    `beta` is the β of the clipped step sizes, in any form that `varineq.solve` accepts. The
    constructor raises ValueError if F is random or not finite, or if the solution is wrong.
    """

    def __init__(self, problem: Problem, start: Array, beta: Any) -> None:
        self._problem, self._beta = problem, beta
        constants: Any = problem.constants
        if constants.alpha < 1:
            _ = constants.K  # raises ValueError if K₀, K₁ or K₂ overflows
        self.c = c = vectorize(problem, len(start))
        c.beta = BetaSchedule.from_option(beta)
        self.start = c.project(start)
        self.solution = np.array(c.nearest(self.start))  # the nearest point of U*
        if not np.isfinite([self.start, c.F(self.start), self.solution, c.F(self.solution)]).all():
            raise ValueError("F must be finite at the start and at the solution")
        start_distance = norm(self.start - self.solution)[0]
        self.scale = float(start_distance or max(norm(self.solution)[0], 1))

        self.tolerances, noise = self._measure_precision()
        self._require_deterministic()
        solution_error = self._estimate_solution_error()

        # The checks allow an absolute error of tolerance·F_scale in F, and of
        # tolerance·projection_scale in a point. So we divide the measured errors by the tolerance.
        c.F_scale = noise / self.tolerances.tight
        c.projection_scale = solution_error / self.tolerances.tight
        if problem.constraint is not None:
            c.projection_scale += self.scale  # the projection may use numbers of this size inside

        # Quasi-sharpness gives ‖F‖ ≥ μ·distance^(p−1). We solve that for the distance at which F
        # may be too noisy. Below p = 2 we use the exponent 1, since p − 1 may be 0.
        noisy_distance = (LEAST_SIGNAL_TO_NOISE * noise / c.mu) ** (1 / max(c.p - 1, 1))
        uncertain_distance = (
            SOLUTION_ERROR_MARGIN * solution_error
            + LEAST_RELATIVE_DISTANCE * np.abs(self.solution).max()
        )
        self.stop_distance = max(LEAST_DISTANCE, noisy_distance, uncertain_distance)

    def fresh_copy(self, number_type: Any = np.float64) -> VectorizedProblem:
        """A copy of `c` for a new run, in `np.float64` or in `mpmath.mpf`."""
        if number_type is np.float64:
            return replace(self.c, run_cache={})
        return replace(
            vectorize(self._problem, len(self.start), number_type),
            beta=BetaSchedule.from_option(self._beta, number_type=number_type),
            projection_scale=self.c.projection_scale,
            F_scale=self.c.F_scale,
        )

    def _measure_precision(self) -> tuple[Tolerances, float]:
        """Return the tolerances that suit F, and F's noise: its absolute error near the solution.

        For example, exp(u) − 1 has an error of about 10⁻¹⁶ however small u is. To measure that, we
        evaluate F at evenly spaced points of a short segment. The fourth differences of a smooth
        function are negligible there, so what remains of them is the rounding error.
        """
        c, solution, random = self.c, self.solution, np.random.default_rng(0)
        # Each segment begins at solution + offset, and points towards the solution.
        distances = np.geomspace(1e-10 * min(self.scale, 1), 1e-2 * max(self.scale, 1), SEGMENTS)
        directions = random.normal(size=(len(solution), SEGMENTS))
        offsets = c.project(solution + distances * directions) - solution
        fractions = 1 - POINT_SPACING * np.arange(POINTS_PER_SEGMENT)
        values = np.array([c.F(solution + t * offsets) for t in fractions])

        # F computes in float32 if all its values fit that type. A constant value proves nothing.
        varies = np.isfinite(values) & (values != c.F(solution))
        is_float32 = varies.any() and (values == values.astype(np.float32))[varies].all()
        tolerances = FLOAT32_TOLERANCES if is_float32 else FLOAT64_TOLERANCES

        noise = norm(np.abs(np.diff(values, 4, axis=0)).max(axis=0))  # on each segment
        # The checks already allow for errors that are proportional to F, or to its argument times
        # its slope. Only noise beyond that needs an allowance of its own.
        F_norm = norm(values[0])
        usual_scale = F_norm + (norm(solution) + norm(offsets)) * (c.L0 + c.L1 * F_norm**c.alpha)
        unusual_noise = noise[noise > tolerances.tight * usual_scale / SAFETY_FACTOR]
        underflow = float(np.finfo(np.float32).tiny) if is_float32 else 0
        return tolerances, SAFETY_FACTOR * unusual_noise.max(initial=underflow)

    def _require_deterministic(self) -> None:
        points = np.hstack([self.start, self.solution])
        values, repeated = self.c.F(points), self.c.F(points)
        if norm(values - repeated).max() > self.tolerances.tight * norm(values).max():
            raise ValueError("F gives two values at one point. The checks need its exact mean")

    def _estimate_solution_error(self) -> float:
        """Estimate the distance from the given solution to a true one.

        A step of the projection method does not move a true solution. We take one such step from
        the given solution, and raise ValueError if it moves too far.
        """
        c, solution = self.c, self.solution
        value = c.F(solution)
        # A safe step size is 1/slope. We estimate F's slope by a finite difference along −F.
        spacing = 1e-6 * (self.scale + norm(solution))
        neighbour = c.project(solution - spacing * value / max(norm(value)[0], 1e-300))
        measured_slope = norm(c.F(neighbour) - value)[0] / spacing[0]
        slope = max(measured_slope, c.L0, c.mu, norm(value)[0] / self.scale)

        movement = float(norm(solution - c.project(solution - value / slope))[0])
        if movement > SAFETY_FACTOR * self.tolerances.loose * (self.scale + norm(solution)[0]):
            residual = norm(solution - c.project(solution - value))[0]
            raise ValueError(
                f"the problem's solution {solution[:, 0]} does not solve it: its residual is "
                f"{residual:.3g}. Give it to full precision, as solve(problem, tol=1e-14).x does"
            )
        # One step covers only about the fraction μ/slope of the distance to a true solution.
        return movement * min(slope / c.mu, MAX_CONDITION_NUMBER)
