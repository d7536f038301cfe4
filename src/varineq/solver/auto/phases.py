"""What `auto` tries, and in which order. Any phase ends the run once the stopping rule holds.

After an opening, the phases of a round are tried in turn, and each round has twice the budget of
the last. Every round continues one sequence of extragradient steps that nothing else moves. So the
run converges on a monotone problem that has a solution, whatever the quicker methods do.
"""

import itertools
from collections.abc import Callable, Iterator
from typing import NoReturn

import numpy as np

from varineq.solver.affine.matrices import norm2, pattern
from varineq.solver.auto import rescue, scaling
from varineq.solver.auto.anderson import accelerated
from varineq.solver.auto.extragradient import Stepper, plain
from varineq.solver.auto.model import MOST_DENSE, Estimate
from varineq.solver.auto.newton import newton
from varineq.solver.auto.run import AutoRun

FEW_UNKNOWNS = 20  # unknowns, for which a Jacobian by differences is worth its calls at once
# The steps that a method may take in the opening. Each round doubles them.
NEWTON_STEPS = 200  # rarely all used, since it stops by itself when it makes no progress
RESCUE_STEPS = 15  # few, since each takes a new Jacobian
EXTRAGRADIENT_STEPS = 5  # few, so that the other phases come round again soon
CALLS_PER_STEP = 3  # at most, of Anderson's method: at the trial point, the mix and the image
ANDERSON_PATIENCE = 30  # steps without progress; three times its memory


class Phases:
    """The phases as methods, with what they share: the round, and the extragradient sequence."""

    def __init__(self, run: AutoRun) -> None:
        self.run, self.model, self.start = run, run.model, run.start
        model, g, n = run.model, run.model.geometry, len(run.start.x)
        sets_allow = all(
            s.knows_derivative or at.stop - at.start <= MOST_DENSE for s, at in g.curved
        )
        if sets_allow and model.jac is None and n > FEW_UNKNOWNS:
            model.differences.find_band(self.start.x, self.start.F)
        cheap_jacobian = model.jac is not None or model.banded or n <= FEW_UNKNOWNS
        self.newton_possible = sets_allow and (cheap_jacobian or n <= MOST_DENSE)
        # On a polyhedron, each step of the other methods would solve quadratic programs.
        self.newton_first = self.newton_possible and (cheap_jacobian or g.has_polyhedron)
        self.budget, self.restarts = 1, itertools.count()
        self.sequence: Iterator[Estimate] | None = None
        self.behind = self.start  # the last point of the extragradient sequence
        self.begun: dict[str, Estimate] = {}  # the best point from which each phase last started

    def opening(self) -> list[Callable[[], None]]:
        return [self.newton] if self.newton_first else [self.anderson]

    def round(self) -> list[Callable[[], None]]:
        if not self.newton_possible:
            return [
                self.extragradient,
                self.anderson,
                self.anderson_with_diagonal_steps,
                self.anderson_from_extragradient,
            ]
        return [
            self.full_newton_steps,
            self.extragradient,
            self.newton,
            self.levenberg_marquardt,
            self.proximal_steps,
            self.stiff_newton,
            self.anderson,
            self.scattered_restarts,
        ]

    def solve(self) -> NoReturn:
        """Go through the phases, until the run ends by raising `Ended`."""
        for phase in self.opening():
            phase()
        while True:
            self.budget *= 2
            for phase in self.round():
                phase()
            self.run.review()

    # The phases.

    def newton(self) -> None:
        """Newton's method with a line search, from where the extragradient steps have got."""
        self._finish(self.behind)

    def full_newton_steps(self) -> None:
        steps = rescue.full_steps(self.model, self.behind, RESCUE_STEPS * self.budget)
        self._finish(self.run.follow("newton", steps))

    def levenberg_marquardt(self) -> None:
        if (best := self._new_best("least squares")) is not None:
            self._least_squares(best)

    def scattered_restarts(self) -> None:
        """Least squares from the best point and the start, with their signs and sizes shuffled.

        That leaves a local minimum of the residual from which no path leads to a solution.
        """
        g = self.model.geometry
        for point in () if g.pieces else (self.run.best, self.start):
            x = g.clip(point.x * pattern(g.size, next(self.restarts)))
            self._least_squares(Estimate(x, self.model.F(x)))

    def proximal_steps(self) -> None:
        if (best := self._new_best("proximal")) is not None:
            steps = rescue.proximal_steps(self.model, best, RESCUE_STEPS * self.budget)
            self._finish(self.run.follow("proximal", steps))

    def stiff_newton(self) -> None:
        """For slopes that differ by more than the usual regularization allows, as in a penalty."""
        if (best := self._new_best("stiff")) is not None:
            self._finish(best, stiff=True)

    def extragradient(self) -> None:
        """Continue the sequence, and tell the run how it moved."""
        self.sequence = self.sequence or plain(self.model, self.start)
        before, path, taken = self.behind, 0.0, 0

        def steps(sequence: Iterator[Estimate]) -> Iterator[Estimate]:
            nonlocal path, taken
            for point in itertools.islice(sequence, EXTRAGRADIENT_STEPS * self.budget):
                path, taken = path + norm2(point.x - self.behind.x), taken + 1
                self.behind = point
                yield point

        last = self.run.follow("eg_plus", steps(self.sequence))
        ended = taken < EXTRAGRADIENT_STEPS * self.budget
        self.run.evidence.note_extragradient(before, self.behind, path, ended)
        if last is not None and not self.newton_possible:
            self.run.stalled(last)

    def anderson(self) -> None:
        """From the best point. After the opening, in units that even out F's rows."""
        model, best = self.model, self.run.best
        units = (
            scaling.units(model, best) if self.budget > 1 and len(best.x) > FEW_UNKNOWNS else None
        )
        gradient = not self.newton_possible and scaling.symmetric(model, best)
        self._accelerate(Stepper(model, best, units), best, gradient)

    def anderson_with_diagonal_steps(self) -> None:
        """For when each F_i has a unit of its own, as well as each x_i."""
        best = self.run.best
        if (scales := scaling.jacobi(self.model, best)) is not None:
            self._accelerate(Stepper(self.model, best, *scales), best, gradient=False)

    def anderson_from_extragradient(self) -> None:
        """The best point may be a local minimum of the residual, which this start can avoid."""
        self._accelerate(Stepper(self.model, self.behind), self.behind, gradient=False)

    # What the phases share.

    def _new_best(self, phase: str) -> Estimate | None:
        """The best point, unless this phase has started there before and would only repeat."""
        known, self.begun[phase] = self.begun.get(phase), self.run.best
        return None if known is self.run.best else self.run.best

    def _least_squares(self, start: Estimate) -> None:
        if not self.model.geometry.pieces and np.isfinite(start.F).all():
            steps = rescue.levenberg_marquardt(self.model, start, RESCUE_STEPS * self.budget)
            self._finish(self.run.follow("levenberg_marquardt", steps))

    def _accelerate(self, stepper: Stepper, start: Estimate, gradient: bool) -> None:
        steps = accelerated(stepper, start, ANDERSON_PATIENCE * self.budget, gradient)
        if self.newton_possible:  # once it has cost the calls of a Jacobian, that is the better buy
            most = (
                FEW_UNKNOWNS
                if self.newton_first
                else max(FEW_UNKNOWNS, len(start.x) // CALLS_PER_STEP)
            )
            steps = itertools.islice(steps, most * self.budget)
        self._finish(self.run.follow("anderson", steps) or start)

    def _finish(self, start: Estimate | None, stiff: bool = False) -> None:
        """Polish a point by Newton's method, if that is possible, and judge where it stops."""
        if start is not None and self.newton_possible:
            steps = newton(self.model, start, NEWTON_STEPS * self.budget, stiff)
            start = self.run.follow("newton", steps) or start
        if start is not None:
            self.run.stalled(start)
