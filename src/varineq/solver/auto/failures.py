"""What a run has shown about why it finds no solution, and the message that says so."""

import numpy as np

from varineq.solver.affine.matrices import norm2, pattern
from varineq.solver.auto import candidates, false_zeros, stopping
from varineq.solver.auto.model import Estimate, Model
from varineq.solver.vectors import Vector

PROGRESS = 0.9  # the share of the least residual that a new one must undercut to count
RAN_AWAY = 1e100  # a size of x or of a step that no solution has
STRAIGHT, WINDING = 0.9, 1 / 3  # a path's net distance over its length, in a drift and in a cycle
FEW_STEPS = 10  # too few to tell a stall from a slow beginning
COARSE = 1e-6  # a relative step that float32 still resolves, and along which F is nearly linear
COARSE_NOISE = 8  # times the largest of a few second differences along such steps
IDLE_ROUNDS = 3  # rounds without progress that end a run once its extragradient steps have ended
GROWN = 3  # the growth of a row's terms that makes an earlier refusal worth a second look
KEPT_REFUSALS = 3  # the first ones, which are nearest to the start; the latest is kept too


class Evidence:
    """Observations that a run makes on its way. They end a hopeless run, and word its message."""

    def __init__(self, model: Model, start: Estimate) -> None:
        self.model, self.start = model, start
        self.record, self.improved_at = np.inf, 0  # the residual at the last progress, and its k
        self.reviewed, self.idle = np.inf, 0  # `record` at the last round, and rounds since it fell
        self.ran_away = False  # whether some method has reached a false zero
        self.dead_end = ""  # why the extragradient steps ended
        self.drift = 0.0  # their distance from the start, if they are moving straight away from it
        self.cycling = False
        self.first = 0.0  # the first residual
        self.refused: list[Estimate] = []
        self.coarse = False  # whether F is too coarse at the best point for any further progress

    def note_residual(self, k: int, least: float) -> None:
        self.first = self.first or least
        if least < PROGRESS * self.record:
            self.record, self.improved_at = least, k

    def note_extragradient(
        self, before: Estimate, after: Estimate, path: float, ended: bool
    ) -> None:
        """Take in a stretch of extragradient steps, whose lengths add up to `path`."""
        net, away = norm2(after.x - before.x), norm2(after.x - self.start.x)
        if path:
            self.drift = away if net > STRAIGHT * path and net > away / 4 else 0.0
            self.cycling = net < WINDING * path and path > stopping.SMALL * norm2(after.x)
        if ended and not self.dead_end:
            error = self.model.error
            if self.ran_away or after.step > RAN_AWAY or abs(after.x).max() > RAN_AWAY:
                self.dead_end = "ran away"
            else:
                self.dead_end = "found no step short enough" + (
                    "" if error is None else f" (F has raised {error!r})"
                )

    def is_false_zero(self, point: Estimate, residual: float, accepted: bool = False) -> bool:
        """Whether the residual is small only because x has run away.

        That takes calls of F, so only a residual of 0 or a point about to be `accepted` gets
        the full check.
        """
        model, start = self.model, self.start
        found = (
            not norm2(point.x) < np.inf
            or (
                residual < self.record
                and false_zeros.constants_are_lost(model, start, point, residual)
            )
            or (
                (accepted or residual < false_zeros.ZERO)
                and false_zeros.on_a_tail(model, start, point)
            )
        )
        self.ran_away |= found
        return found

    def note_refusal(self, point: Estimate) -> None:
        """A method has stalled here, and the stopping rule has refused the point."""
        self.refused = [*self.refused[:KEPT_REFUSALS], point]

    def outgrown(self, point: Estimate) -> bool:
        """Whether an imbalance that was refused before would pass here, only as x has grown."""
        earlier = [old for old in self.refused if (abs(point.x) > GROWN * abs(old.x)).any()]
        terms = self._rows(point)[1] if earlier else point.x
        for old in earlier:
            r, then, _ = self._rows(old)
            grown = terms > GROWN * then
            was_refused = (
                r > stopping.LAST_DIGITS * then + stopping.FLOOR * then[grown].max(initial=0)
            )[grown].any()
            if was_refused and (r <= stopping.LAST_DIGITS * terms)[grown].all():
                return True
        return False

    def hopeless(self, best: Estimate, residual: float) -> str:
        """After a round of phases: the status with which to give up, or "" to go on."""
        self.idle = self.idle + 1 if self.record == self.reviewed else 0
        self.reviewed = self.record
        self.coarse = self.idle > 0 and self._too_coarse(best)
        if self.coarse:
            return "max_iterations"
        if self.idle >= IDLE_ROUNDS and self.dead_end:
            return "diverged"
        return ""

    def _too_coarse(self, point: Estimate) -> bool:
        """Whether all that is left of F is within its noise, or within its last digits."""
        r, terms, noise = self._rows(point)
        blur = COARSE_NOISE * noise + stopping.LAST_DIGITS * terms + stopping.FLOOR * terms.max()
        return bool((r <= blur).all())

    def _rows(self, point: Estimate) -> tuple[Vector, Vector, Vector]:
        """In each row: the imbalance, the size of the terms, and a second difference of F."""
        model, g, x, x0 = self.model, self.model.geometry, point.x, self.start.x
        G, noise, terms = point.F, np.zeros(len(x)), np.zeros(len(x))
        for index in range(4):
            step = COARSE * abs(x) * pattern(len(x), index)
            near = model.change(point, step)
            noise = np.maximum(noise, abs(model.change(point, 2 * step) - 2 * near))
            terms = np.maximum(terms, abs(near) / COARSE)
        if (multipliers := candidates.with_multipliers(g, x0, point).multipliers) is not None:
            G, terms = G + multipliers @ g.rows.C, terms + abs(multipliers) @ g.abs_C
        r, rounding = stopping.imbalance(g, x0, x, G * ~stopping.held(g, x, G), terms)
        return np.maximum(r - rounding, 0), terms, noise

    def advice(self, status: str, k: int, best: Estimate, residual: float) -> str:
        """What follows the first sentence of a failed run's message."""
        size = abs(best.x).max()
        far = size > false_zeros.LEAP * (abs(self.start.x).max() or 1.0)
        if far and (self.drift or self.ran_away or self.dead_end):
            return (
                f"The residual fell as x ran away to a size of {size:.1g}, but no solution was "
                "found. Check the sign of F, or try another start"
            )
        if self.coarse:
            return (
                "It stalled at F's own precision: what is left is no more than F's noise or its "
                "jumps there, so it cannot tell whether x is a solution. "
                f"{_accept(residual)}, or compute F more exactly if you can (in float64)"
            )
        if self.ran_away:
            return (
                "x ran away to where F is 0 only by rounding, underflow or overflow, and no "
                "solution was found elsewhere. Check the sign of F, or try another start"
            )
        limit = {"max_time": "max_time", "max_evaluations": "maxfev"}.get(status, "maxiter")
        if status != "diverged" and 2 * self.improved_at > k:
            return f"It is still improving. Raise {limit}"
        if status != "diverged" and k < FEW_STEPS:
            return f"It is too early to tell whether it is improving. Raise {limit}"
        stalled = f"It stalled: the residual has hardly fallen since iteration {self.improved_at}"
        if residual <= stopping.SMALL * self.first:
            return f"{stalled}, and x does not pass the stopping rule. {_accept(residual)}"
        if self.drift and self.model.geometry.units is None:
            # On a monotone problem no step moves away from a solution, so none is that near.
            return (
                f"{stalled}, while extragradient steps drifted away. If F is monotone, there is no "
                f"solution within {self.drift / 2:.2g} of the start. Check F and the set"
            )
        if self.dead_end:
            stalled += f", and extragradient steps {self.dead_end}"
        elif self.cycling:
            stalled += ", while extragradient steps are cycling"
        return f"{stalled}. Try another start"


def _accept(residual: float) -> str:
    return f"Raise tol to {10 * residual:.0e} to accept x"
