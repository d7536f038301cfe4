"""What a run has shown about why it finds no solution, and the message that says so."""

import numpy as np

from varineq.solver.affine.matrices import norm2, pattern
from varineq.solver.auto import candidates, stopping
from varineq.solver.auto.model import Estimate, Model
from varineq.solver.vectors import Vector

PROGRESS = 0.9  # the share of the least residual that a new one must undercut to count
FADED = 1e-200  # of a row's first value; only an exponential tail falls so far, not a power
LEAP = 1e12  # the growth of x beyond which F's constants may be lost in the rounding of its terms
RAN_AWAY = 1e100  # a size of x or of a step that no solution has
STRAIGHT, WINDING = 0.9, 1 / 3  # a path's net distance over its length, in a drift and in a cycle
BACK = 1e-3  # of the way to the start; F is still tiny there in a tail, but not beside a root
FEW_STEPS = 10  # too few to tell a stall from a slow beginning
COARSE = 1e-6  # a relative step that float32 still resolves, and along which F is nearly linear
COARSE_NOISE = 8  # times the largest of a few second differences along such steps
IDLE_ROUNDS = 3  # rounds without progress that end a run once its extragradient steps have ended
GROWN = 3  # the growth of a row's terms that makes an earlier refusal worth a second look
KEPT_REFUSALS = 3  # the first ones, which are nearest to the start; the latest is kept too
BISECTIONS = 60  # enough to find the edge of a region to the last digit


class Evidence:
    """Observations that a run makes on its way. They end a hopeless run, and word its message."""

    def __init__(self, model: Model, start: Estimate) -> None:
        self.model, self.start = model, start
        self.record, self.improved_at = np.inf, 0  # the residual at the last progress, and its k
        self.reviewed, self.idle = np.inf, 0  # `record` at the last round, and rounds since it fell
        self.artifact = ""  # what was wrong with a residual that looked like 0
        self.dead_end = ""  # why the extragradient steps ended
        self.drift = 0.0  # their distance from the start, if they are moving straight away from it
        self.cycling = False
        self.refused: list[Estimate] = []
        self.coarse = False  # whether F is too coarse at the best point for any further progress

    def note_residual(self, k: int, least: float) -> None:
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
            if self.artifact or after.step > RAN_AWAY or abs(after.x).max() > RAN_AWAY:
                self.dead_end = "ran away"
            else:
                self.dead_end = "found no step short enough" + (
                    "" if error is None else f" (F has raised {error!r})"
                )

    def is_artifact(self, point: Estimate, residual: float) -> bool:
        """Whether F looks like 0 here only through underflow, or because x is so large.

        No rule that looks at the point alone can tell, since F as computed does vanish there.
        """
        x, F, (x0, F0, *_) = point.x, point.F, self.start
        if not (size := norm2(x)) < np.inf:
            self.artifact = "floating point ends"
            return True
        if np.count_nonzero(faded := abs(F) < FADED * abs(F0)) and self._underflows(point, faded):
            self.artifact = "F fades to 0 by underflow"
            return True
        if residual < self.record and size > LEAP * (norm2(x0) or 1.0):
            short = self.model.change(point, stopping.SHORT * x * pattern(len(x), 0))
            lost = stopping.LAST_DIGITS / stopping.SHORT * abs(short).max()
            if residual < lost > abs(self.model.change(point, -stopping.LONG * x)).max():
                self.artifact = "F's constants are lost in the rounding of its terms"
                return True
        return False

    def _underflows(self, point: Estimate, faded: np.ndarray) -> bool:
        """Whether these rows vanish far from 0, after falling through the tiniest numbers.

        Where F has a root, or is 0 on a region, it comes from ordinary numbers or x is tiny too.
        """
        model, x, (x0, F0, *_) = self.model, point.x, self.start
        faded &= (abs(x) > abs(x0)) & (x != model.geometry.lower) & (x != model.geometry.upper)
        if not faded.any():
            return False
        faded &= abs(model.change(point, BACK * (x0 - x))) < FADED * np.minimum(abs(F0), abs(x))
        near, far, share = np.full(len(x), FADED), np.ones(len(x)), np.ones(len(x))
        F = point.F
        for _ in range(BISECTIONS if faded.any() else 0):
            if (faded & (F != 0) & (abs(F) < FADED * np.minimum(abs(F0), abs(x)))).any():
                return True
            near, far = np.where(F == 0, near, share), np.where(F == 0, share, far)
            share = np.sqrt(near) * np.sqrt(far)
            F = model.F(model.geometry.confine(np.where(faded, x0 + share * (x - x0), x)))
        return False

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

    def advice(self, status: str, k: int, residual: float) -> str:
        """What follows the first sentence of a failed run's message."""
        if self.coarse:
            return (
                "It stalled at F's own precision: what is left is no more than F's noise or its "
                f"jumps there, so it cannot tell whether x is a solution. Raise tol to "
                f"{10 * residual:.0e} to accept x, or compute F more exactly "
                "(in float64, not float32)"
            )
        if self.artifact:
            return (
                f"x ran away to where {self.artifact}, so no solution was found in that "
                "direction. Check the sign of F, or try another start"
            )
        limit = {"max_time": "max_time", "max_evaluations": "maxfev"}.get(status, "maxiter")
        if status != "diverged" and 2 * self.improved_at > k:
            return f"It is still improving. Raise {limit}"
        if status != "diverged" and k < FEW_STEPS:
            return f"It is too early to tell whether it is improving. Raise {limit}"
        stalled = f"It stalled: the residual has hardly fallen since iteration {self.improved_at}"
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
