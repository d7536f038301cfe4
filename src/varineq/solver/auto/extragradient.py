"""The extragradient step, on which `auto` falls back."""

from collections.abc import Iterator

import numpy as np

from varineq.solver.affine.matrices import norm2
from varineq.solver.auto.model import Estimate, Model
from varineq.solver.vectors import Vector

# The ratio γ‖F(x) − F(y)‖/‖x − y‖ says whether γ suits F's slope.
LIMIT = 0.9  # the most that is accepted; the method converges if the ratio stays below 1
ROOMY = 0.3  # below it, γ can double and still be accepted
FAR_TOO_SHORT = 0.01  # below it, the first γ is guessed anew
GUESSES = 6  # of the first γ; each may gain three decades
TINY, HUGE = 1e-300, 1e300  # the range of γ and x in which products do not yet overflow
LARGEST_IDLE = HUGE**0.8  # a γ that still does not move x stops growing here, short of overflow
FIRST_MOVE = 0.1  # of the size of x; the first guess of γ moves x that far, in whatever units
AIM = 0.5  # the ratio that a longer γ aims at, which leaves room for a slope that varies
# Factors on γ:
BOLDEST_GUESS = 1e3  # the most for one guess, since a slope near 0 says little about F farther off
MOST_SHRINK, LEAST_SHRINK = 0.01, 0.7  # for a refused γ; F may be far from linear over the step
BACK_INTO_DOMAIN = 0.1  # where F is not finite, so that no ratio says how far to go back
GROWTH = 1.1  # after an accepted step, as in the default line search


class Stepper:
    """The trial step y = P(x − γ·metric·F(x)), with a line search for γ.

    D holds a unit for each unknown, and the norm of v is ‖v/D‖. The metric is D² unless given.
    """

    def __init__(
        self, model: Model, start: Estimate, D: Vector | None = None, metric: Vector | None = None
    ) -> None:
        self.model, self.D = model, model.geometry.units if D is None else D
        self.metric = (1.0 if self.D is None else self.D**2) if metric is None else metric
        push, size = self.norm(self.metric * start.F), self.norm(start.x)
        self.gamma = (FIRST_MOVE * size or 1.0) / push if push else 1.0
        self.ratio, self.fitted = 0.0, False

    def norm(self, v: Vector) -> float:
        return norm2(v if self.D is None else v / self.D)

    def descend(self, x: Vector, F: Vector, share: float = 1.0) -> Vector:
        return self.model.geometry.project(x - share * self.gamma * self.metric * F)

    def look(self, x: Vector, Fx: Vector, y: Vector) -> tuple[Vector, Vector] | None:
        """Adjust γ until its ratio is accepted, and return the trial point and F there.

        The argument y is the trial point of the present γ. The result is None if no γ will do.
        """
        longer = 0 if self.fitted else GUESSES  # the first γ is a guess, in unknown units
        while TINY < self.gamma < HUGE:
            Fy, moved = self.model.F(y), self.norm(x - y)
            change = self.gamma * self.norm(self.metric * self.model.geometry.tangential(Fx - Fy))
            self.ratio = change and change / moved
            if longer and self.ratio < FAR_TOO_SHORT:
                self.gamma *= min(AIM / (self.ratio or TINY), BOLDEST_GUESS)
                longer -= 1
            elif self.ratio <= LIMIT:
                self.fitted = True
                return y, Fy
            else:
                shrink = min(max(LIMIT / self.ratio, MOST_SHRINK), LEAST_SHRINK)
                self.gamma *= shrink if self.ratio < np.inf else BACK_INTO_DOMAIN
                longer = 0
            y = self.descend(x, Fx)
        return None


def plain(model: Model, start: Estimate) -> Iterator[Estimate]:
    """Yield the iterates x⁺ = P(x − γ/2·F(y)) of EG+ with a line search, until they diverge.

    EG+ is also the default method of `solve`. No other phase of `auto` ever changes this sequence,
    so it converges on every monotone problem that has a solution, and escapes from limit cycles as
    that default does.
    """
    s, x, F = Stepper(model, start), start.x, start.F
    y = s.descend(x, F)
    while (ahead := s.look(x, F, y)) is not None:
        new = s.descend(x, ahead[1], 0.5)
        if np.isfinite(new).all() and np.isfinite(value := model.F(new)).all():
            stuck, x, F = np.array_equal(x, new) and s.gamma > LARGEST_IDLE, new, value
            s.gamma *= 1.0 if stuck else 2.0 if s.ratio < ROOMY else GROWTH
        else:
            s.gamma *= 0.5
        y = s.descend(x, F)
        moved = s.norm(x - y)
        yield Estimate(x, F, s.gamma, moved and moved / s.norm(x))
        if not abs(x).max() < HUGE:
            return
