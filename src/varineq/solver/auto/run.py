"""The bookkeeping of one solve by `auto`: count the iterates, keep the best, and end the solve.

`auto` runs several methods in turn, each as a *phase*, and passes all their iterates to `AutoRun`.
That ends the solve by raising `RunEnded`. If the user gave `tol`, a success is a residual
‖x − P(x − F(x))‖ of at most `tol`. Otherwise it is a point that passes the *stopping test*, which
asks whether rounding can explain the remaining error.

That test takes several calls of F, so it is not applied to every iterate. Its cheap *strict* form
is applied when a method reports a tiny error. Its *full* form also allows for noise in F. It is
applied when a method has stalled, and on a polyhedron also when the reported error is tiny.

`model` has F, and `model.geometry` has the set. `candidates` prepares a point for the test.
`FalseZeros` rejects a point that seems to be a solution only because x has diverged. `Diagnosis`
watches the progress, to decide when to give up and to explain a failure.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from varineq.solver.affine import deadline
from varineq.solver.affine.matrices import norm2
from varineq.solver.auto import candidates, stopping
from varineq.solver.auto.failures import Diagnosis
from varineq.solver.auto.false_zeros import FalseZeros
from varineq.solver.auto.model import EvaluatedPoint, Model

# The stopping test is first tried when a method estimates its relative error at this or less. After
# each try, that estimate must fall by RETEST_FACTOR before the next.
FIRST_TEST_ERROR = 1e-14
RETEST_FACTOR = 0.25
# An unknown is tried at exactly 0 once it is below this fraction of its largest size so far.
VANISHED = 1e-10
# Up to this many unknowns, projecting onto a polyhedron is quicker than a Newton step.
MAX_UNKNOWNS_TO_PROJECT = 50
# See `_trusted_residual`.
PROJECTION_ROUNDING = 1e-15  # relative to the norm of the point
SUSPICIOUS_GROWTH = 1e4  # of the norm of x, relative to the start


class Limits(NamedTuple):
    """The user's arguments that say when the solve ends."""

    tol: float | None
    maxiter: int
    maxfev: int | None
    max_time: float | None


class RunEnded(Exception):
    """The solve is over, with this status."""

    def __init__(self, status: str) -> None:
        self.status = status


class AutoRun:
    """The state of one solve. `best` is the point that it would return if it ended now.

    `record(k, point, residual)` is called for each iterate, and raises StopIteration if the user's
    callback does.
    """

    def __init__(
        self, model: Model, limits: Limits, record: Callable[[int, EvaluatedPoint, float], None]
    ) -> None:
        self.model, self.limits, self.record = model, limits, record
        self.k = -1  # the number of the latest iterate; the start is number 0
        self.methods_used: list[str] = []  # in the order of their first iterates

    def begin(self, start: EvaluatedPoint) -> None:
        """Take the start as the first iterate."""
        self.start = self.best = start
        self.best_residual = np.inf
        self.peak_sizes = abs(start.x)  # each unknown's largest size so far
        # The largest ‖x‖ so far. When ‖x‖ falls to VANISHED times this, `follow` tests whether the
        # solution is 0, and resets this to ‖x‖ so as not to repeat that test at every iterate.
        self.peak_norm = norm2(start.x)
        self.false_zeros = FalseZeros(self.model, start)
        self.diagnosis = Diagnosis(self.model, start, self.false_zeros)
        if not np.isfinite(start.F).all():
            self.k += 1
            self.record(self.k, start, np.inf)
            raise RunEnded("diverged")
        residual = self._residual(start)
        if self.limits.tol is None and residual == 0:
            self._end_if_solution(start, strict=True)
        self._accept_iterate(start, residual)

    def follow(self, method: str, iterates: Iterator[EvaluatedPoint]) -> EvaluatedPoint | None:
        """Run one phase: count and test a method's iterates, until it stops or diverges.

        Return its last accepted iterate, if any, or raise RunEnded if the whole solve is over.
        """
        last, test_at_error = None, FIRST_TEST_ERROR
        for point in iterates:
            if method not in self.methods_used:
                self.methods_used.append(method)
            residual = self._trusted_residual(point, self._residual(point))
            if self.false_zeros.rejects_iterate(point, residual, self.best_residual):
                break
            self.peak_sizes = np.maximum(self.peak_sizes, abs(point.x))
            if self.limits.tol is None:
                norm = norm2(point.x)
                self.peak_norm = max(self.peak_norm, norm)
                if point.error <= test_at_error:
                    test_at_error = point.error * RETEST_FACTOR
                    # On a polyhedron, the full test is cheaper than one more step would be.
                    self._end_if_solution(point, strict=not self.model.geometry.has_polyhedron)
                    self._end_if_solution_with_zeros(point, strict=True)
                elif 0 < norm <= VANISHED * self.peak_norm:
                    # If the solution is 0, the relative error never becomes small.
                    self.peak_norm = norm
                    self._end_if_solution_with_zeros(point, strict=True)
            self._accept_iterate(point, residual)
            last = point
        return last

    def test_after_stall(self, point: EvaluatedPoint) -> None:
        """A method can get no further than this point. End the solve if it is a solution."""
        tol, geometry = self.limits.tol, self.model.geometry
        if tol is None:
            point = candidates.with_multipliers(geometry, self.start.x, point)
            self._end_if_solution_with_zeros(point, strict=True, is_counted=True)
            if candidates.suits_full_test(self.model, point):  # always true unless x = 0
                self._end_if_solution(point, strict=False, is_counted=True)
            self._end_if_solution_with_zeros(point, strict=False, is_counted=True)
            self.false_zeros.note_failed_test(point)
        elif geometry.has_polyhedron:  # `_residual` may have given an estimate that is too large
            lower_bound = candidates.residual_lower_bound(geometry, self.start.x, point.x)
            residual = max(geometry.residual(point.x, point.F), lower_bound)
            if residual <= tol and self._trusted_residual(point, residual) <= tol:
                self._end_with_success(point._replace(multipliers=None), residual, is_counted=True)

    def end_if_hopeless(self) -> None:
        """After a round, in which each method is tried once, give up if more cannot help."""
        if status := self.diagnosis.review_round(self.best):
            raise RunEnded(status)

    def _residual(self, point: EvaluatedPoint) -> float:
        """Return the residual. On a polyhedron, it may come from the cheaper `residual_bound`."""
        geometry = self.model.geometry
        # A user's projection that has so far only clipped x is treated as a box. If that guess
        # proves wrong, this raises NotABox, and the solve starts again.
        if geometry.guessed_boxes:
            geometry.check_guessed_boxes(point.x, point.x - point.F)
        if not geometry.has_polyhedron:
            return geometry.residual(point.x, point.F)
        # The bound is tight only with good multipliers, which Newton's iterates have.
        bound_will_do = point.multipliers is not None or point is self.start
        if point.multipliers is None:
            point = point._replace(multipliers=np.zeros(geometry.row_count))
        residual = candidates.residual_bound(geometry, self.start.x, point)
        if geometry.size <= MAX_UNKNOWNS_TO_PROJECT or not bound_will_do:
            residual = np.fmin(geometry.residual(point.x, point.F), residual)  # ignores NaN
        return max(residual, candidates.residual_lower_bound(geometry, self.start.x, point.x))

    def _trusted_residual(self, point: EvaluatedPoint, residual: float) -> float:
        """Return the given residual, or a larger one if rounding may have made it too small.

        This keeps a diverging x from becoming the best point. A projection has an error in
        proportion to ‖x‖, so for a huge x it can give a residual that is far too small. Such a
        residual is replaced by that error, unless x is a solution.
        """
        geometry, x0 = self.model.geometry, self.start.x
        if geometry.is_box:  # its residual is exact
            return residual
        norm = norm2(point.x)
        rounding = PROJECTION_ROUNDING * norm
        if residual >= rounding or residual >= self.best_residual:
            return residual
        if not norm > SUSPICIOUS_GROWTH * (norm2(x0) or 1.0):
            return residual
        point = candidates.with_multipliers(geometry, x0, point)
        return residual if stopping.is_solution(self.model, x0, point) else rounding

    # In the next three methods, `is_counted` says that the point is an iterate that has already
    # been counted, or a correction of one. A success then does not add an iteration.

    def _end_if_solution(
        self, point: EvaluatedPoint, strict: bool, is_counted: bool = False
    ) -> None:
        point = candidates.with_multipliers(self.model.geometry, self.start.x, point)
        passes = stopping.is_solution(self.model, self.start.x, point, strict)
        if passes and not self.false_zeros.rejects_solution(point):
            self._end_with_success(point, self._residual(point), is_counted)

    def _end_if_solution_with_zeros(
        self, point: EvaluatedPoint, strict: bool, is_counted: bool = False
    ) -> None:
        """Test the point with those unknowns set to 0 that seem to converge to 0."""
        vanished = abs(point.x) <= VANISHED * self.peak_sizes
        # If the start was already next to 0, no unknown has shrunk much. So try x = 0 itself.
        # MAX_ABSOLUTE_CARRY is the largest error that the full test allows in an unknown near 0.
        if not strict and abs(point.x).max() <= stopping.MAX_ABSOLUTE_CARRY:
            vanished[:] = True
        zeroed = candidates.with_zeros(self.model, point, vanished)
        if zeroed is not None and (strict or candidates.suits_full_test(self.model, zeroed)):
            self._end_if_solution(zeroed, strict, is_counted)

    def _end_with_success(self, point: EvaluatedPoint, residual: float, is_counted: bool) -> None:
        if not is_counted:
            self._count_iterate(point, residual)
        self.best, self.best_residual = point, residual
        raise RunEnded("converged")

    def _count_iterate(self, point: EvaluatedPoint, residual: float) -> bool:
        """Count and record an iterate. Return whether the user's callback has asked to stop."""
        self.k += 1
        if residual < self.best_residual:
            self.best, self.best_residual = point, residual
        self.diagnosis.note_residual(self.k, self.best_residual)
        try:
            self.record(self.k, point, residual)
        except StopIteration:
            return True
        return False

    def _accept_iterate(self, point: EvaluatedPoint, residual: float) -> None:
        """Count an iterate, and end the solve if `tol`, the callback or another limit says so."""
        tol, maxiter, maxfev, _ = self.limits
        if tol is not None and residual <= tol:
            self._end_with_success(point, residual, is_counted=False)
        stop_requested = self._count_iterate(point, residual)
        if stop_requested:
            self.best, self.best_residual = point, residual
            raise RunEnded("stopped")
        if self.k >= maxiter:
            raise RunEnded("max_iterations")
        if maxfev is not None and self.model.calls >= maxfev:
            raise RunEnded("max_evaluations")
        deadline.check()  # raises if `max_time` has passed
