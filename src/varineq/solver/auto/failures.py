"""Diagnose a solve by `auto` that finds no solution.

During the solve, `Diagnosis` notes when the residual last improved and how the extragradient
iterates moved. It uses those observations to give up when more rounds of phases cannot help, and to
write the part of the failure message that says what went wrong and what the user can try.

A *round* tries each of `auto`'s methods once, as a *phase*. A *false zero* is a point at which F
seems to be 0 only because x has diverged. The *noise* of F is the error with which F is computed.
The extragradient method *breaks down* if it cannot take another step.
"""

import numpy as np

from varineq.solver.affine.matrices import norm2
from varineq.solver.auto import candidates, stopping
from varineq.solver.auto.false_zeros import HUGE_GROWTH, FalseZeros
from varineq.solver.auto.model import EvaluatedPoint, Model

PROGRESS = 0.9  # *progress* is a fall of the residual by this factor since the previous progress
MAX_IDLE_ROUNDS = 3  # without progress, once the extragradient method has broken down
FEW_ITERATIONS = 10  # too few to tell a stall from a slow beginning
DIVERGED_SIZE = 1e100  # of x or of the step size; no real problem needs so much

# The *straightness* of some iterates is the distance from the first to the last, divided by the
# distance that they travelled. They drift if it is high, and they cycle if it is low.
DRIFT_STRAIGHTNESS, CYCLE_STRAIGHTNESS = 0.9, 1 / 3
# Iterates that converge can move straight too, but slow down. So in a drift, the latest phase must
# also cover this fraction of the whole distance from the start.
MIN_DRIFT_FRACTION = 0.25
MIN_CYCLE_SIZE = 1e-6  # relative to x; a shorter path may be mere rounding

# The noise of F is estimated from a few second differences, F(x + 2h) − 2·F(x + h) + F(x). They
# only sample it, so the largest is multiplied by this safety factor.
NOISE_FACTOR = 8
# A point whose residual is this small relative to the scale of F may be good enough for the user.
NEARLY_SOLVED = 1e-3
# A residual that falls by this factor without a success suggests that F only tends to 0.
IMPLAUSIBLE_REDUCTION = 1e-100
TOL_MARGIN = 10  # on the residual, so that a suggested `tol` still works when rounded to one digit


class Diagnosis:
    """The observations of one solve."""

    def __init__(self, model: Model, start: EvaluatedPoint, false_zeros: FalseZeros) -> None:
        self.model, self.start, self.false_zeros = model, start, false_zeros
        self.first_residual = 0.0  # the first nonzero one that `note_residual` gets
        self.progress_residual, self.progress_iteration = np.inf, 0  # at the latest progress
        self.reviewed_residual = np.inf  # `progress_residual` at the end of the previous round
        self.idle_rounds = 0  # rounds in a row without progress
        self.precision_exhausted = False  # whether F is too imprecise to improve the best point
        # What the extragradient iterates do:
        self.drift_distance = 0.0  # their distance from the start if they are drifting, or else 0
        self.is_cycling = False
        self.breakdown = ""  # why they could not go on, in words for the message

    def note_residual(self, k: int, best_residual: float) -> None:
        self.first_residual = self.first_residual or best_residual
        if best_residual < PROGRESS * self.progress_residual:
            self.progress_residual, self.progress_iteration = best_residual, k

    def note_extragradient_phase(
        self, first: EvaluatedPoint, last: EvaluatedPoint, travelled: float, broke_down: bool
    ) -> None:
        """Note that the iterates went from `first` to `last`, in steps that sum to `travelled`."""
        if travelled:
            net, from_start = norm2(last.x - first.x), norm2(last.x - self.start.x)
            drifts = net > DRIFT_STRAIGHTNESS * travelled and net > MIN_DRIFT_FRACTION * from_start
            self.drift_distance = from_start if drifts else 0.0
            is_moving = travelled > MIN_CYCLE_SIZE * norm2(last.x)
            self.is_cycling = is_moving and net < CYCLE_STRAIGHTNESS * travelled
        if broke_down and not self.breakdown:
            is_huge = last.step_size > DIVERGED_SIZE or abs(last.x).max() > DIVERGED_SIZE
            if is_huge or self.false_zeros.detected:
                self.breakdown = "ran away"
            else:
                self.breakdown = "found no step short enough"
                if (error := self.model.last_domain_error) is not None:
                    self.breakdown += f" (F has raised {error!r})"

    def review_round(self, best: EvaluatedPoint) -> str | None:
        """After a round of phases, return the status with which to give up, or None to go on."""
        was_idle = self.progress_residual == self.reviewed_residual
        self.idle_rounds = self.idle_rounds + 1 if was_idle else 0
        self.reviewed_residual = self.progress_residual
        self.precision_exhausted = was_idle and self._only_noise_is_left(best)
        if self.precision_exhausted:
            return "max_iterations"  # as if it had run on to its limit; `advice` gives the reason
        if self.idle_rounds >= MAX_IDLE_ROUNDS and self.breakdown:
            return "diverged"
        return None

    def _only_noise_is_left(self, point: EvaluatedPoint) -> bool:
        """Whether the point is nearly a solution, and F's noise or rounding explains its error.

        The error is measured by the `imbalance`: for each i, the part of |F_i| that no constraint
        balances, which is 0 at a solution. `terms` is the size of the summands of each F_i.
        """
        model = self.model
        imbalance, terms, noise = candidates.measure_roughly(model, self.start.x, point)
        # The projection onto a set such as a ball mixes the entries of F, and so their noise.
        for _, unknowns in model.geometry.curved_factors:
            noise[unknowns] = noise[unknowns].max()
        # Rounding explains an error in the last digits of F_i's summands, and a smaller one that
        # carries over from the largest summand of any F_j.
        explained = NOISE_FACTOR * noise + stopping.RELATIVE_ROUNDING * terms
        if not (imbalance <= explained + stopping.RELATIVE_CARRY * terms.max()).all():
            return False
        # The scale of F is its size, plus its change when x shrinks by the fraction SCALE_STEP.
        change = model.change(point, -stopping.SCALE_STEP * point.x)
        scale_of_F = abs(change).max() + abs(point.F).max()
        return bool(imbalance.max() <= NEARLY_SOLVED * scale_of_F)

    def advice(self, status: str, k: int, best: EvaluatedPoint, residual: float) -> str:
        """Return the sentences that explain a failure after k iterations, and say what to try."""
        size = abs(best.x).max()
        is_huge = size > HUGE_GROWTH * (abs(self.start.x).max() or 1.0)
        fell_implausibly = residual <= IMPLAUSIBLE_REDUCTION * self.first_residual
        saw_false_zero = self.false_zeros.detected
        is_improving = status != "diverged" and self.progress_iteration > k / 2
        limit = {"max_time": "max_time", "max_evaluations": "maxfev"}.get(status, "maxiter")

        if is_huge and (
            fell_implausibly or saw_false_zero or self.drift_distance or self.breakdown
        ):
            return (
                f"The residual fell as x ran away to a size of {size:.1g}, but no solution was "
                "found. Check the sign of F, or try another start"
            )
        if self.precision_exhausted and not (fell_implausibly and saw_false_zero):
            return (
                "It stalled at F's own precision: what is left is no more than F's noise or its "
                "jumps there, so it cannot tell whether x is a solution. "
                f"{_suggest_tol(residual)}, or compute F more exactly if you can (in float64)"
            )
        if saw_false_zero and (fell_implausibly or not is_improving):
            return (
                "x ran away to where F seems to be 0 only by rounding, underflow or overflow, and "
                "no solution was found elsewhere. Check the sign of F, or try another start"
            )
        if is_improving:
            return f"It is still improving. Raise {limit}"
        if status != "diverged" and k < FEW_ITERATIONS:
            return f"It is too early to tell whether it is improving. Raise {limit}"
        return self._advice_on_stall(residual)

    def _advice_on_stall(self, residual: float) -> str:
        since = self.progress_iteration
        stalled = f"It stalled: the residual has hardly fallen since iteration {since}"
        if residual <= NEARLY_SOLVED * self.first_residual:
            return f"{stalled}, and x does not pass the stopping test. {_suggest_tol(residual)}"
        if self.drift_distance and self.model.geometry.units is None:
            # If F is monotone, no extragradient step increases the distance to a solution. So every
            # solution is at least half the drift away from the start. That holds in the norm that
            # the steps use, which is the user's unless `units` rescale the unknowns. The radius is
            # capped, since at a huge x a constant term of F, as b in Ax − b, is lost in rounding.
            radius = min(self.drift_distance / 2, HUGE_GROWTH * (norm2(self.start.x) or 1.0))
            return (
                f"{stalled}, while extragradient steps drifted away. If F is monotone, there is no "
                f"solution within {radius:.2g} of the start. Check F and the set"
            )
        if self.breakdown:
            stalled += f", and extragradient steps {self.breakdown}"
        elif self.is_cycling:
            stalled += ", while extragradient steps are cycling"
        return f"{stalled}. Try another start"


def _suggest_tol(residual: float) -> str:
    return f"Raise tol to {TOL_MARGIN * residual:.0e} to accept x"
