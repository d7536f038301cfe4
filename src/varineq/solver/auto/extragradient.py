"""The extragradient method with an adaptive step size, which is the fallback of `auto`.

With P the projection onto the set and γ the step size, one iteration of its variant EG+ is

    y = P(x − γ·F(x))   (the *trial point*),        new x = P(x − γ/2·F(y)).

A line search chooses γ by the *slope ratio* γ‖F(x) − F(y)‖/‖x − y‖, which is γ times a local
Lipschitz constant of F. If that ratio stays below 1, the method converges on every monotone problem
that has a solution. `anderson.py` also uses the class `ProjectedStep`, with this line search.
"""

from collections.abc import Iterator

import numpy as np

from varineq.solver.affine.matrices import norm2
from varineq.solver.auto.model import EvaluatedPoint, Model
from varineq.solver.vectors import Vector

# Values of the slope ratio:
MAX_RATIO = 0.9  # the line search accepts γ up to this ratio
TARGET_RATIO = 0.5  # an increase of γ aims at this, which leaves a margin for a slope that varies
LOW_RATIO = 0.3  # below it, γ is doubled for the next iteration, and is likely to be accepted
TINY_RATIO = 0.01  # below it, the first guess of γ is too small, and is *corrected* upwards

# The first γ is a guess, since nothing is known yet about the units of F.
FIRST_MOVE = 0.1  # the guess moves x by this fraction of its norm
MAX_CORRECTIONS = 6
MAX_CORRECTION_FACTOR = 1e3  # limited, since a slope near 0 says little about F farther away

# Factors on γ:
MIN_SHRINK_FACTOR, MAX_SHRINK_FACTOR = 0.01, 0.7  # the range of the factor on a rejected γ
SHRINK_INTO_DOMAIN = 0.1  # if F(y) is not finite, so that there is no ratio to go by
GROWTH = 1.1  # after an accepted step, as in the default line search of `solve`

TINY, HUGE = 1e-300, 1e300  # the range of γ, safe from under- and overflow; HUGE also limits x
MAX_IDLE_GAMMA = HUGE**0.8  # a γ that does not move x stops growing here, well short of HUGE


class ProjectedStep:
    """The step from x to P(x − γ·preconditioner·F), with the line search that adapts γ.

    If there are `units`, one for each unknown, the norm of v is ‖v/units‖. The preconditioner is a
    diagonal matrix, given as a vector. It defaults to units², which amounts to taking the plain
    step in the unknowns x/units. Some sets project in units of their own, and those are the default
    for `units`. Without any units, the step is P(x − γ·F).
    """

    def __init__(
        self,
        model: Model,
        start: EvaluatedPoint,
        units: Vector | None = None,
        preconditioner: Vector | None = None,
    ) -> None:
        self.model = model
        self.units = model.geometry.units if units is None else units
        default = 1.0 if self.units is None else self.units**2
        self.preconditioner = default if preconditioner is None else preconditioner
        F_norm, x_norm = self.norm(self.preconditioner * start.F), self.norm(start.x)
        self.gamma = (FIRST_MOVE * x_norm or 1.0) / F_norm if F_norm else 1.0
        self.gamma_is_a_guess = True  # until the line search first accepts a γ
        self.slope_ratio = 0.0  # the latest one

    def norm(self, v: Vector) -> float:
        return norm2(v if self.units is None else v / self.units)

    def take(self, x: Vector, F: Vector, fraction: float = 1.0) -> Vector:
        """Step from x along −F, with this fraction of the step size, and project."""
        return self.model.geometry.project(x - fraction * self.gamma * self.preconditioner * F)

    def line_search(self, x: Vector, Fx: Vector, y: Vector) -> tuple[Vector, Vector] | None:
        """Adjust γ until its slope ratio is acceptable. Return the trial point and F there.

        The argument y is the trial point for the present γ. The result is None if no γ works.
        """
        corrections_left = MAX_CORRECTIONS if self.gamma_is_a_guess else 0
        while TINY < self.gamma < HUGE:
            Fy = self.model.F(y)
            # A part of F that is orthogonal to the whole set moves nothing, so it must not limit γ.
            difference = self.model.geometry.remove_normal(Fx - Fy)
            change = self.gamma * self.norm(self.preconditioner * difference)
            ratio = self.slope_ratio = change / self.norm(x - y) if change else 0.0
            if corrections_left and ratio < TINY_RATIO:
                self.gamma *= min(TARGET_RATIO / (ratio or TINY), MAX_CORRECTION_FACTOR)
                corrections_left -= 1
            elif ratio <= MAX_RATIO:
                self.gamma_is_a_guess = False
                return y, Fy
            else:
                shrink = min(max(MAX_RATIO / ratio, MIN_SHRINK_FACTOR), MAX_SHRINK_FACTOR)
                self.gamma *= shrink if ratio < np.inf else SHRINK_INTO_DOMAIN
                corrections_left = 0
            y = self.take(x, Fx)
        return None

    def as_iterate(self, x: Vector, F: Vector, distance_to_trial: float) -> EvaluatedPoint:
        """Return x with F, γ and the error estimate ‖x − y‖/‖x‖, where y is its trial point."""
        error = distance_to_trial / self.norm(x) if distance_to_trial else 0.0
        return EvaluatedPoint(x, F, step_size=self.gamma, error=error)


def extragradient_iterates(model: Model, start: EvaluatedPoint) -> Iterator[EvaluatedPoint]:
    """Yield the iterates of EG+, until x overflows or the line search fails."""
    step, x, F = ProjectedStep(model, start), start.x, start.F
    y = step.take(x, F)
    while (trial := step.line_search(x, F, y)) is not None:
        _, Fy = trial
        new_x = step.take(x, Fy, fraction=0.5)
        if np.isfinite(new_x).all() and np.isfinite(new_F := model.F(new_x)).all():
            growth_is_futile = np.array_equal(x, new_x) and step.gamma > MAX_IDLE_GAMMA
            if not growth_is_futile:
                step.gamma *= 2.0 if step.slope_ratio < LOW_RATIO else GROWTH
            x, F = new_x, new_F
        else:  # stay at x, and try a shorter step
            step.gamma *= 0.5
        y = step.take(x, F)
        yield step.as_iterate(x, F, step.norm(x - y))
        if not abs(x).max() < HUGE:
            return
