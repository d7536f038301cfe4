"""One solve by `auto`: count the iterates, keep the best, and end the run when that is due."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from varineq.solver.affine import deadline
from varineq.solver.affine.matrices import norm2
from varineq.solver.auto import candidates, stopping
from varineq.solver.auto.failures import Evidence
from varineq.solver.auto.model import Estimate, Model

DUE = 1e-14  # a method's guess of its error at which the stopping rule is first worth its calls
DUE_AGAIN = 0.25  # of the error at which the rule has refused, so that it is not asked each time
ROUNDING = 1e-15  # of a projection, relative to the point
GROWN_FAR = 1e4  # times the size of the start; beyond it, that rounding is no longer the user's own
MOST_PROJECTED = 50  # unknowns, up to which projecting onto a polyhedron is quicker than a step


class Limits(NamedTuple):
    """The user's. With `tol`, the residual decides a success, and otherwise `stopping` does."""

    tol: float | None
    maxiter: int
    maxfev: int | None
    max_time: float | None


class Ended(Exception):
    """The run is over. The argument is its status."""


class AutoRun:
    """`record(k, point, residual)` gets each iterate, and may raise StopIteration.

    `best` and `residual` are always those that the run would return if it ended now.
    """

    def __init__(
        self, model: Model, limits: Limits, record: Callable[[int, Estimate, float], None]
    ) -> None:
        self.model, self.limits, self.record = model, limits, record
        self.k = -1
        self.used: dict[str, None] = {}  # the methods that made iterates, in their order

    def begin(self, start: Estimate) -> None:
        """Start from this point, which is the first iterate."""
        self.start = self.best = start
        self.residual, self.peak = np.inf, abs(start.x)  # `peak` has each unknown's largest size
        self.largest = norm2(start.x)  # of x, since 0 was last tried
        self.evidence = Evidence(self.model, start)
        if not np.isfinite(start.F).all():
            self.k += 1
            self.record(self.k, start, np.inf)
            raise Ended("diverged")
        residual = self._residual(start)
        if self.limits.tol is None and residual == 0:
            self._offer(start, strict=True)
        self._visit(start, residual)

    def follow(self, name: str, points: Iterator[Estimate]) -> Estimate | None:
        """Go through a method's iterates, and return the last, or None if there is none."""
        last, due = None, DUE
        for point in points:
            self.used[name] = None
            residual = self._credible(point, self._residual(point))
            if self.evidence.false_zeros.spoils_iterate(point, residual, self.residual):
                break
            self.peak = np.maximum(self.peak, abs(point.x))
            if self.limits.tol is None:
                self.largest = max(self.largest, size := norm2(point.x))
                if point.error <= due:
                    due = point.error * DUE_AGAIN
                    # A further step on a polyhedron would cost much, and gain only rounding.
                    self._offer(point, strict=not self.model.geometry.has_polyhedron)
                    self._offer_zeroed(point, strict=True)
                elif 0 < size <= candidates.VANISHED * self.largest:
                    self.largest = size
                    self._offer_zeroed(point, strict=True)
            self._visit(last := point, residual)
        return last

    def stalled(self, point: Estimate) -> None:
        """A method can do no more, so apply the stopping rule with all of its allowances."""
        tol, g = self.limits.tol, self.model.geometry
        if tol is None:
            point = candidates.with_multipliers(g, self.start.x, point)
            self._offer_zeroed(point, strict=True, counted=True)
            if point.x.any() or candidates.origin_is_blurred(self.model, point):
                self._offer(point, strict=False, counted=True)
            self._offer_zeroed(point, strict=False, counted=True)
            self.evidence.false_zeros.note_refusal(point)
        elif g.has_polyhedron:  # so far, only a bound on its residual may be known
            residual = g.residual(point.x, point.F)
            if residual <= tol and self._credible(point, residual) <= tol:
                self._succeed(point._replace(multipliers=None), residual, counted=True)

    def review(self) -> None:
        """After a round of phases, end the run if more rounds cannot help."""
        if status := self.evidence.hopeless(self.best):
            raise Ended(status)

    def _residual(self, point: Estimate) -> float:
        """The residual, or for Newton's iterates on a large polyhedron a cheaper bound."""
        g = self.model.geometry
        if g.guessed:
            g.check_guesses(point.x, point.x - point.F)
        if not g.has_polyhedron:
            return g.residual(point.x, point.F)
        known = (
            point if point.multipliers is not None else point._replace(multipliers=np.zeros(g.m))
        )
        bound = candidates.residual_bound(g, self.start.x, known)
        if g.size > MOST_PROJECTED and (known is point or point is self.start):
            return bound
        return np.fmin(g.residual(point.x, point.F), bound)

    def _credible(self, point: Estimate, residual: float) -> float:
        """The residual, or its rounding if x has run so far that a projection may have lost it."""
        g, x0 = self.model.geometry, self.start.x
        if not g.pieces or residual >= (rounding := ROUNDING * norm2(point.x)):
            return residual
        if not norm2(point.x) > GROWN_FAR * (norm2(x0) or 1.0) or residual >= self.residual:
            return residual
        solved = stopping.is_solution(self.model, x0, candidates.with_multipliers(g, x0, point))
        return residual if solved else rounding

    def _offer(self, point: Estimate, strict: bool, counted: bool = False) -> None:
        """End the run if the point passes the stopping rule.

        `strict` is the rule's own argument. `counted` says that the point is the latest iterate,
        or stands in for it, and so is no new iteration.
        """
        point = candidates.with_multipliers(self.model.geometry, self.start.x, point)
        passes = stopping.is_solution(self.model, self.start.x, point, strict)
        if passes and not self.evidence.false_zeros.spoils_success(point):
            self._succeed(point, self._residual(point), counted)

    def _offer_zeroed(self, point: Estimate, strict: bool, counted: bool = False) -> None:
        """`_offer` the point with its vanishing unknowns at exactly 0."""
        vanished = abs(point.x) <= candidates.VANISHED * self.peak
        if not strict and abs(point.x).max() <= stopping.LARGEST_CARRY:  # a warm start beside 0
            vanished[:] = True
        for zeroed in candidates.zeroed(self.model, point, vanished):
            if strict or zeroed.x.any() or candidates.origin_is_blurred(self.model, zeroed):
                self._offer(zeroed, strict, counted)

    def _succeed(self, point: Estimate, residual: float, counted: bool) -> None:
        """If the iterate has been `counted` already, the point takes its place."""
        if not counted:
            self._count(point, residual)
        self.best, self.residual = point, residual
        raise Ended("converged")

    def _count(self, point: Estimate, residual: float) -> bool:
        """Record an iterate. Returns whether the user's callback asks to stop."""
        self.k += 1
        if residual < self.residual:
            self.best, self.residual = point, residual
        self.evidence.note_residual(self.k, self.residual)
        try:
            self.record(self.k, point, residual)
        except StopIteration:
            return True
        return False

    def _visit(self, point: Estimate, residual: float) -> None:
        """Count an iterate, and end the run if it has reached one of the user's limits."""
        tol, maxiter, maxfev, _ = self.limits
        if tol is not None and residual <= tol:
            self._succeed(point, residual, counted=False)
        if self._count(point, residual):
            self.best, self.residual = point, residual
            raise Ended("stopped")
        if self.k >= maxiter:
            raise Ended("max_iterations")
        if maxfev is not None and self.model.calls >= maxfev:
            raise Ended("max_evaluations")
        deadline.check()
