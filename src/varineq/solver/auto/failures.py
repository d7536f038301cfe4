"""What a run has shown about why it finds no solution, and the message that says so."""

import numpy as np

from varineq.solver.affine.matrices import norm2
from varineq.solver.auto import candidates, stopping
from varineq.solver.auto.false_zeros import LEAP, FalseZeros
from varineq.solver.auto.model import Estimate, Model

PROGRESS = 0.9  # the share of the least residual that a new one must undercut to count
RAN_AWAY = 1e100  # a size of x or of a step that no solution has
STRAIGHT, WINDING = 0.9, 1 / 3  # a path's net distance over its length, in a drift and in a cycle
FEW_STEPS = 10  # too few to tell a stall from a slow beginning
COARSE_NOISE = 8  # times the largest of a few second differences, which are samples of the noise
NEARLY = 1e-3  # of F's size; a point with such a residual is worth offering to the user
FADED = 1e-100  # of the first residual; so far it falls only on a tail, and not toward a root
SUSTAINED = 0.25  # of the distance from the start; a drift covers that much in its latest stretch
TOL_MARGIN = 10  # times the residual, so that a named tol still works when rounded to one digit
IDLE_ROUNDS = 3  # rounds without progress that end a run once its extragradient steps have ended


class Evidence:
    """Observations that a run makes on its way. They end a hopeless run, and word its message."""

    def __init__(self, model: Model, start: Estimate) -> None:
        self.model, self.start = model, start
        self.record, self.improved_at = np.inf, 0  # the residual at the last progress, and its k
        self.reviewed, self.idle = np.inf, 0  # `record` at the last round, and rounds since it fell
        self.false_zeros = FalseZeros(model, start)
        self.dead_end = ""  # why the extragradient steps ended
        self.drift = 0.0  # their distance from the start, if they are moving straight away from it
        self.cycling = False
        self.first = 0.0  # the first residual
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
            self.drift = away if net > STRAIGHT * path and net > SUSTAINED * away else 0.0
            self.cycling = net < WINDING * path and path > stopping.SMALL * norm2(after.x)
        if ended and not self.dead_end:
            error = self.model.error
            if self.false_zeros.seen or after.step > RAN_AWAY or abs(after.x).max() > RAN_AWAY:
                self.dead_end = "ran away"
            else:
                self.dead_end = "found no step short enough" + (
                    "" if error is None else f" (F has raised {error!r})"
                )

    def hopeless(self, best: Estimate) -> str:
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
        """Whether F is nearly solved here, and all that is left is its noise or its last digits."""
        model = self.model
        r, terms, noise = candidates.measure_rows(model, self.start.x, point)
        for _, at in model.geometry.curved:  # a projection mixes the noise of its rows
            noise[at] = noise[at].max()
        blur = COARSE_NOISE * noise + stopping.LAST_DIGITS * terms + stopping.CARRY * terms.max()
        if not (r <= blur).all():
            return False
        scale = abs(model.change(point, -stopping.LONG * point.x)).max() + abs(point.F).max()
        return bool(r.max() <= NEARLY * scale)

    def advice(self, status: str, k: int, best: Estimate, residual: float) -> str:
        """What follows the first sentence of a failed run's message."""
        size = abs(best.x).max()
        far = size > LEAP * (abs(self.start.x).max() or 1.0)
        faded = residual <= FADED * self.first
        if far and (faded or self.drift or self.false_zeros.seen or self.dead_end):
            return (
                f"The residual fell as x ran away to a size of {size:.1g}, but no solution was "
                "found. Check the sign of F, or try another start"
            )
        if self.coarse and not (faded and self.false_zeros.seen):
            return (
                "It stalled at F's own precision: what is left is no more than F's noise or its "
                "jumps there, so it cannot tell whether x is a solution. "
                f"{_accept(residual)}, or compute F more exactly if you can (in float64)"
            )
        limit = {"max_time": "max_time", "max_evaluations": "maxfev"}.get(status, "maxiter")
        improving = status != "diverged" and 2 * self.improved_at > k
        if self.false_zeros.seen and (faded or not improving):
            return (
                "x ran away to where F seems to be 0 only by rounding, underflow or overflow, and "
                "no solution was found elsewhere. Check the sign of F, or try another start"
            )
        if improving:
            return f"It is still improving. Raise {limit}"
        if status != "diverged" and k < FEW_STEPS:
            return f"It is too early to tell whether it is improving. Raise {limit}"
        stalled = f"It stalled: the residual has hardly fallen since iteration {self.improved_at}"
        if residual <= NEARLY * self.first:
            return f"{stalled}, and x does not pass the stopping rule. {_accept(residual)}"
        if self.drift and self.model.geometry.units is None:
            # On a monotone problem no step moves away from a solution, so none is that near.
            radius = min(self.drift / 2, LEAP * (norm2(self.start.x) or 1.0))
            return (
                f"{stalled}, while extragradient steps drifted away. If F is monotone, there is no "
                f"solution within {radius:.2g} of the start. Check F and the set"
            )
        if self.dead_end:
            stalled += f", and extragradient steps {self.dead_end}"
        elif self.cycling:
            stalled += ", while extragradient steps are cycling"
        return f"{stalled}. Try another start"


def _accept(residual: float) -> str:
    return f"Raise tol to {TOL_MARGIN * residual:.0e} to accept x"
