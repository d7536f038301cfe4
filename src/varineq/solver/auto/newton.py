"""Josephy's (1979) Newton method with a backtracking line search: the main method of `auto`.

Each iteration solves the variational inequality with F replaced by its linearization. That solution
is the *Newton point*. The line search then moves toward it, far enough to reduce the *merit*, which
is the norm of the residual in well-scaled units. `linearization` computes both. A point's
*relative error*, `error`, is its merit divided by the size of the summands J_ij·x_j of F, where J
is the Jacobian. The unknowns z are x, followed by the multipliers of any linear constraints.

If the line search fails, the step is *damped*: a multiple of the identity is added to the Jacobian.
A Jacobian is expensive, so it is reused for as long as it gives good steps. A dense one from finite
differences gets a secant update after each step, as in Broyden's method.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from varineq.solver.affine.matrices import is_dense
from varineq.solver.auto.differences import INCREMENT, LARGE_INCREMENT
from varineq.solver.auto.linearization import Linearization, MeasuredPoint
from varineq.solver.auto.model import EvaluatedPoint, Model
from varineq.solver.vectors import Vector

PATIENCE = 8  # the method stops if the merit does not halve within this many new Jacobians

# Backtracking. A *fraction* of the step to the Newton point must reduce the merit by at least
# ARMIJO times that fraction.
ARMIJO = 0.01
MAX_BACKTRACKS = 12  # for each Jacobian; after that, another method is more promising
MIN_FRACTION = 0.1  # if a shorter step still fails, the direction is bad, and damping is tried
SHRINK = 0.4  # the factor on a failed step; below ½, since each try costs a call of F
FAR_WORSE, STRONG_SHRINK = 10, 0.1  # the factor if the merit has grown FAR_WORSE times or more
# The factor on a full step that ends outside the domain of F. It is near 1 because F is often
# undefined only on a bound, as log x is at 0.
SHRINK_INTO_DOMAIN = 0.9

# Damping. These are added in turn to the scaled Jacobian, whose entries are near 1.
DAMPINGS = (1e-4, 1e-2, 1.0, 10.0)
# A relative error below this is itself tried first as the damping. That keeps the convergence fast
# at a singular solution (Yamashita and Fukushima).
SMALL_ERROR = 1e-5
# At a relative error this near to rounding, no step is shortened, and only mild damping is tried.
ROUNDING_ERROR = 1e-13
MILD_DAMPINGS = DAMPINGS[:2]

# Lengthening. At a multiple root, as of x³, Newton's step is several times too short. That shows in
# a new residual that points the same way as the old one, and is still about 1/e of it. A step is
# lengthened if the new residual exceeds both of the next two limits.
MIN_COSINE = 0.95  # on the cosine of its angle with the old residual
MIN_REMAINDER = 0.2  # on its component along the old residual, as a fraction of that one's norm
MAX_FRACTION = 16  # the step is doubled up to this multiple
DOUBLING_GAIN = 0.6  # a doubled step is kept if it reduces the merit by this factor

# Reusing a Jacobian. These three are ratios of the merit after a step to the merit before it.
REUSE_USER_JACOBIAN = 1e-6  # below it, F is practically linear
REUSE_SPARSE_JACOBIAN = 0.1  # below it, a sparse Jacobian from finite differences is reused
SLOW_STEP = 0.3  # above it, a step counts as slow
MAX_SLOW_STEPS_IF_BANDED = 2  # few, since a new banded Jacobian takes few calls of F


class Step(NamedTuple):
    """An accepted step: the point where it ends, and its multiple of the full Newton step."""

    end: MeasuredPoint
    fraction: float


def newton_iterates(
    model: Model, start: EvaluatedPoint, max_steps: int, stiff: bool = False
) -> Iterator[EvaluatedPoint]:
    """Yield iterates until the merit no longer falls, or for at most `max_steps` steps.

    `stiff` is for an F with slopes of very different sizes. So that the small slopes are not lost,
    it omits the tiny number that is usually added to the Jacobian's diagonal, and takes finite
    differences with large increments.
    """
    increment = LARGE_INCREMENT if stiff else INCREMENT
    linearization = Linearization(model, regularized=not stiff, increment=increment)
    z, F = linearization.z_of(start), start.F
    reference_merit, jacobians_since_halving = np.inf, 0
    current: MeasuredPoint | None = None  # None whenever a new Jacobian is needed
    for _ in range(max_steps):
        jacobian_is_new = current is None
        if current is None:
            if (current := linearization.linearize_at(z, F)) is None:
                return
            slow_steps = 0
            jacobians_since_halving += 1

        search = _line_search if jacobian_is_new else _try_full_step
        step = search(linearization, current) if 0 < current.merit < np.inf else None
        if step is None:
            if jacobian_is_new:
                return
            current = None
            continue
        new = step.end
        z, F = new.z, new.F
        yield linearization.as_iterate(new, step.fraction)

        if new.merit <= reference_merit / 2:
            reference_merit, jacobians_since_halving = new.merit, 0
        elif jacobians_since_halving >= PATIENCE:
            return
        slow_steps += new.merit > SLOW_STEP * current.merit
        current = new if _reuse_jacobian(linearization, current, step, slow_steps) else None


def _reuse_jacobian(
    linearization: Linearization, old: MeasuredPoint, step: Step, slow_steps: int
) -> bool:
    """Decide whether the next step may reuse the Jacobian, and give it a secant update if due."""
    model, new = linearization.model, step.end
    if model.jac is not None:
        return new.merit <= REUSE_USER_JACOBIAN * old.merit
    if not is_dense(linearization.M):  # M is the scaled Jacobian
        return new.merit <= REUSE_SPARSE_JACOBIAN * old.merit
    # Allow slow steps until they have cost half as many calls of F as a new Jacobian would.
    is_banded = model.differences.is_banded
    max_slow_steps = MAX_SLOW_STEPS_IF_BANDED if is_banded else 1 + linearization.n // 2
    # Over a step that was doubled more than once, the slope changes too much for an update.
    if slow_steps > max_slow_steps or step.fraction > 2:
        return False
    linearization.secant_update(old, new)
    return True


def _decreases_enough(new: MeasuredPoint, current: MeasuredPoint, fraction: float) -> bool:
    return new.merit <= (1 - ARMIJO * fraction) * current.merit


def _try_full_step(linearization: Linearization, current: MeasuredPoint) -> Step | None:
    """Try only the full step. If that fails with an old Jacobian, a new one is the best remedy."""
    if (target := linearization.newton_point(current)) is None:
        return None
    new = linearization.evaluate(target)
    return Step(new, 1.0) if _decreases_enough(new, current, 1.0) else None


def _line_search(linearization: Linearization, current: MeasuredPoint) -> Step | None:
    """Backtrack along Newton's step, then along ever more damped ones, until the merit falls."""
    near_rounding = current.error <= ROUNDING_ERROR
    dampings = [0.0, current.error] if current.error < SMALL_ERROR else [0.0]
    dampings += MILD_DAMPINGS if near_rounding else DAMPINGS
    backtracks = 0
    for damping in dampings:
        if (target := linearization.newton_point(current, damping)) is None:
            continue
        fraction, new = 1.0, linearization.evaluate(target)
        while not _decreases_enough(new, current, fraction):
            if backtracks >= MAX_BACKTRACKS:
                return None
            # A short step that fails suggests a bad direction. But if it even doubles the merit,
            # it is still too long to tell, and so the backtracking goes on.
            is_bad_direction = fraction < MIN_FRACTION and new.merit < 2 * current.merit
            if near_rounding or is_bad_direction:
                break  # go on to the next damping
            fraction *= _shrink_factor(new, current, fraction)
            backtracks += 1
            new = linearization.evaluate(current.z + fraction * (target - current.z))
        else:
            if fraction == 1:
                return _lengthen(linearization, current, target, new)
            return Step(new, fraction)
    return None


def _shrink_factor(failed: MeasuredPoint, current: MeasuredPoint, fraction: float) -> float:
    if fraction == 1 and failed.merit == np.inf:
        return SHRINK_INTO_DOMAIN
    return SHRINK if failed.merit < FAR_WORSE * current.merit else STRONG_SHRINK


def _lengthen(
    linearization: Linearization, current: MeasuredPoint, target: Vector, new: MeasuredPoint
) -> Step:
    """If the full step to `target` seems far too short, double it for as long as that helps."""
    step = Step(new, 1.0)
    remainder = new.residual @ (current.residual / current.merit)  # along the old residual
    is_too_short = remainder > max(MIN_COSINE * new.merit, MIN_REMAINDER * current.merit)
    has_linear_constraints = linearization.m > 0  # which a longer step could violate
    if not is_too_short or has_linear_constraints:
        return step
    while step.fraction < MAX_FRACTION:
        doubled = 2 * step.fraction
        further = linearization.evaluate(current.z + doubled * (target - current.z))
        if not further.merit < DOUBLING_GAIN * step.end.merit:
            break
        step = Step(further, doubled)
    return step
