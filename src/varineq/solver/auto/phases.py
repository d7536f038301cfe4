"""The strategy of `auto`: which methods it tries, from which points, and in which order.

A *phase* runs one method for a limited number of steps. The opening phase is the quickest method
that suits the problem, and it solves most problems. After it, `auto` repeats a *round* of phases,
and allows twice as many steps in each round as in the one before.

Each phase passes its iterates to `AutoRun.follow`, which keeps the *best point*: the one with the
least residual so far. `follow` ends the solve, by an exception, as soon as it sees a solution or
reaches one of the user's limits. Otherwise it returns the phase's last iterate, or None if there
was none. Most phases then improve that iterate by Newton's method, if possible, and pass it to
`AutoRun.test_after_stall`. That is a more thorough test for a solution, and can end the solve too.

Each round continues the extragradient method from where it stopped in the previous round, whatever
the other phases have found. So `auto` inherits that method's guarantee: it converges on a monotone
problem that has a solution.
"""

import itertools
from collections.abc import Callable, Iterator
from typing import NoReturn

import numpy as np

from varineq.solver.affine.matrices import norm2, probe_direction
from varineq.solver.auto import rescue, scaling
from varineq.solver.auto.anderson import anderson_iterates
from varineq.solver.auto.extragradient import ProjectedStep, extragradient_iterates
from varineq.solver.auto.model import MAX_DENSE_UNKNOWNS, EvaluatedPoint
from varineq.solver.auto.newton import newton_iterates
from varineq.solver.auto.run import AutoRun

FEW_UNKNOWNS = 20  # up to this many, a Jacobian by finite differences counts as cheap
CALLS_PER_ANDERSON_STEP = 3  # at most

# These numbers of steps are multiplied by `Phases.effort`.
NEWTON_STEPS = 200  # rarely all used, since the method stops when it makes no progress
RESCUE_STEPS = 15  # for the Newton variants in rescue.py; few, since each step needs a Jacobian
EXTRAGRADIENT_STEPS = 5  # few, so that the faster methods are soon tried again
MIN_ANDERSON_STEPS = 20  # before Newton's method takes over
ANDERSON_PATIENCE = 30  # steps without progress, after which Anderson's method gives up


class Phases:
    """Each phase is a method of this class, and `solve` calls them in order.

    `model` evaluates F and its Jacobian, and `model.geometry` describes the set. Anderson's method
    is an accelerated extragradient method, which needs no Jacobian.
    """

    def __init__(self, run: AutoRun) -> None:
        self.run, self.model, self.start = run, run.model, run.start
        model, geometry, n = run.model, run.model.geometry, len(run.start.x)

        # Newton's method needs the Jacobians of F and of the projections onto balls, cones, etc.
        set_has_jacobian = all(
            factor.set.knows_derivative or factor.size <= MAX_DENSE_UNKNOWNS
            for factor in geometry.curved_factors
        )
        if set_has_jacobian and model.jac is None and n > FEW_UNKNOWNS:
            model.differences.detect_band(self.start.x, self.start.F)
        cheap_jacobian = model.jac is not None or model.differences.is_banded or n <= FEW_UNKNOWNS
        self.newton_possible = set_has_jacobian and (cheap_jacobian or n <= MAX_DENSE_UNKNOWNS)
        # On a polyhedron, each step of the other methods would solve quadratic programs.
        self.newton_first = self.newton_possible and (cheap_jacobian or geometry.has_polyhedron)

        self.effort = 1  # the factor on each phase's number of steps: 1 in the opening, then 2, 4…
        self.restart_numbers = itertools.count()
        self.extragradient_sequence = extragradient_iterates(model, self.start)
        self.extragradient_point = self.start  # the latest iterate of that sequence
        self.previous_starts: dict[str, EvaluatedPoint] = {}  # see `_best_if_new`

    def solve(self) -> NoReturn:
        """Run the phases until an exception ends the solve."""
        if self.newton_first:
            self.newton()
        else:
            self.anderson()
        while True:
            self.effort *= 2
            for phase in self.phases_of_a_round():
                phase()
            self.run.end_if_hopeless()

    def phases_of_a_round(self) -> list[Callable[[], None]]:
        if not self.newton_possible:
            return [
                self.extragradient,
                self.anderson,
                self.anderson_with_jacobi_scaling,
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

    # The phases

    def newton(self) -> None:
        """Run Newton's method with a line search, from the latest extragradient iterate."""
        self._run_newton_and_test(self.extragradient_point)

    def full_newton_steps(self) -> None:
        """Run Newton's method without a line search, to cross a region of higher residual."""
        iterates = rescue.full_newton_steps(
            self.model, self.extragradient_point, RESCUE_STEPS * self.effort
        )
        self._run_newton_and_test(self.run.follow("newton", iterates))

    def stiff_newton(self) -> None:
        """Run Newton's method without its usual shift of the Jacobian's diagonal.

        This is for an F whose slopes differ by 10¹² or more, since the shift hides the small ones.
        """
        if (best := self._best_if_new("stiff_newton")) is not None:
            self._run_newton_and_test(best, stiff=True)

    def levenberg_marquardt(self) -> None:
        """On a box, minimize the residual from the best point. The Jacobian may be singular."""
        if (best := self._best_if_new("levenberg_marquardt")) is not None:
            self._minimize_residual(best)

    def scattered_restarts(self) -> None:
        """On a box, minimize the residual from two new points, to escape a local minimum of it.

        They are made from the best point and from the start: each entry is multiplied by a
        pseudo-random number of either sign, and clipped to its bounds.
        """
        geometry = self.model.geometry
        if not geometry.is_box:
            return
        for point in (self.run.best, self.start):
            x = geometry.clip(point.x * probe_direction(geometry.size, next(self.restart_numbers)))
            self._minimize_residual(EvaluatedPoint(x, self.model.F(x)))

    def proximal_steps(self) -> None:
        """Follow −F from the best point, which can lead out of a local minimum of the residual."""
        if (best := self._best_if_new("proximal_steps")) is not None:
            iterates = rescue.proximal_steps(self.model, best, RESCUE_STEPS * self.effort)
            self._run_newton_and_test(self.run.follow("proximal", iterates))

    def extragradient(self) -> None:
        """Continue the extragradient method, and tell `run.diagnosis` how its iterates moved.

        From that it can tell whether they drift away or cycle, which helps to explain a failure.
        """
        max_steps = EXTRAGRADIENT_STEPS * self.effort
        first, distance_travelled, steps = self.extragradient_point, 0.0, 0

        def iterates() -> Iterator[EvaluatedPoint]:
            nonlocal distance_travelled, steps
            for point in itertools.islice(self.extragradient_sequence, max_steps):
                distance_travelled += norm2(point.x - self.extragradient_point.x)
                steps += 1
                self.extragradient_point = point
                yield point

        last = self.run.follow("eg_plus", iterates())
        self.run.diagnosis.note_extragradient_phase(
            first, self.extragradient_point, distance_travelled, broke_down=steps < max_steps
        )
        if last is not None and not self.newton_possible:
            self.run.test_after_stall(last)

    def anderson(self) -> None:
        """Run Anderson's method from the best point.

        After the opening phase, a problem with many unknowns is rescaled if that helps, with a unit
        for each unknown. If the Jacobian is symmetric, F is a gradient, and a cheaper step will do.
        That is tested only where Newton's method is not possible.
        """
        model, best = self.model, self.run.best
        should_rescale = self.effort > 1 and len(best.x) > FEW_UNKNOWNS
        units = scaling.equilibrating_units(model, best) if should_rescale else None
        is_gradient = not self.newton_possible and scaling.jacobian_is_symmetric(model, best)
        self._run_anderson(ProjectedStep(model, best, units), best, is_gradient)

    def anderson_with_jacobi_scaling(self) -> None:
        """Run Anderson's method with each F_i divided by ∂F_i/∂x_i, to even out the slopes."""
        best = self.run.best
        if (jacobi := scaling.jacobi_scaling(self.model, best)) is not None:
            step = ProjectedStep(self.model, best, jacobi.units, jacobi.preconditioner)
            self._run_anderson(step, best, is_gradient=False)

    def anderson_from_extragradient(self) -> None:
        """Run Anderson's method from the latest extragradient iterate.

        This is in case the best point is a local minimum of the residual.
        """
        start = self.extragradient_point
        self._run_anderson(ProjectedStep(self.model, start), start, is_gradient=False)

    # Parts of several phases

    def _best_if_new(self, phase: str) -> EvaluatedPoint | None:
        """Return the best point, or None if this phase started from it last time too."""
        best = self.run.best
        is_repeat = self.previous_starts.get(phase) is best
        self.previous_starts[phase] = best
        return None if is_repeat else best

    def _minimize_residual(self, start: EvaluatedPoint) -> None:
        if self.model.geometry.is_box and np.isfinite(start.F).all():
            iterates = rescue.levenberg_marquardt(self.model, start, RESCUE_STEPS * self.effort)
            self._run_newton_and_test(self.run.follow("levenberg_marquardt", iterates))

    def _run_anderson(self, step: ProjectedStep, start: EvaluatedPoint, is_gradient: bool) -> None:
        iterates = anderson_iterates(step, start, ANDERSON_PATIENCE * self.effort, is_gradient)
        if self.newton_possible:
            # Switch to Newton's method after about as many calls of F as a Jacobian takes.
            max_steps = MIN_ANDERSON_STEPS
            if not self.newton_first:
                max_steps = max(max_steps, len(start.x) // CALLS_PER_ANDERSON_STEP)
            iterates = itertools.islice(iterates, max_steps * self.effort)
        self._run_newton_and_test(self.run.follow("anderson", iterates) or start)

    def _run_newton_and_test(self, point: EvaluatedPoint | None, stiff: bool = False) -> None:
        """Improve the point by Newton's method if possible, and end the solve if it is a solution.

        `point` is None after a phase that made no iterate.
        """
        if point is None:
            return
        if self.newton_possible:
            iterates = newton_iterates(self.model, point, NEWTON_STEPS * self.effort, stiff)
            point = self.run.follow("newton", iterates) or point
        self.run.test_after_stall(point)
