"""Josephy's (1979) Newton method: solve the problem with F linearized, and search toward that.

Without `jac`, a secant update stands in for new differences for as long as it works.
The *merit* is the norm of the residual, in the balanced units of `linearization`.
"""

from collections.abc import Iterator

import numpy as np

from varineq.solver.affine.matrices import dense
from varineq.solver.auto.differences import LONG, STEP
from varineq.solver.auto.linearization import Linearization, Trial
from varineq.solver.auto.model import Estimate, Model
from varineq.solver.vectors import Vector

PATIENCE = 8  # Jacobians within which the merit must halve
DECREASE = 0.01  # the share of the promised fall of the merit that a step must deliver (Armijo)
TRIES = 12  # shortened steps for each Jacobian; after that, other methods are the better buy
DAMPINGS = (1e-4, 1e-2, 1.0, 10.0)  # added to M's unit diagonal in turn, until a step is found
NEAR = 1e-5  # an error below which the error itself is the first damping (Yamashita and Fukushima)
FINAL = 1e-13  # an error so close to rounding that no short or much damped step will help
SHORTEST = 0.1  # of a step; where even that gains nothing, the direction is at fault
OFF_THE_BOUND = 0.9  # of a step whose end is outside the domain; it may be the only such point
SHORTER, MUCH_SHORTER = 0.4, 0.1  # for a failed step; each try costs a call, so more than halved
FAR_WORSE = 10  # the growth of the merit that calls for the latter
LONGEST = 16  # times a step; enough for a root of that multiplicity
ALIGNED = 0.95  # the cosine between two residuals that counts as the same direction
SLOW_BANDED_STEPS = 2  # with an updated Jacobian; few, since a band's differences are cheap
FINAL_DAMPINGS = 2  # how many of DAMPINGS are still tried at the FINAL error
# A step's new merit over its old one:
POWER_LIKE = 0.2  # above it, F may be like a high power, where the ratio tends to 1/e
WORTH_DOUBLING = 0.6  # below it, a doubled step is kept
SLOW = 0.3  # above it, a step with an updated Jacobian counts as slow
STILL_GOOD = 0.1  # below it, a sparse Jacobian by differences is used again
LINEAR = 1e-6  # below it, F is as good as linear, and the user's Jacobian is used again


def newton(model: Model, start: Estimate, limit: int, stiff: bool = False) -> Iterator[Estimate]:
    """Iterate until the merit no longer falls, or for `limit` steps.

    If `stiff`, nothing is regularized and differences go far, to see a slope beside a steep one.
    """
    linear = Linearization(model, not stiff, LONG if stiff else STEP)
    z, F = linear.unknowns(start), start.F
    record, waited = np.inf, 0  # the least merit, and the Jacobians since it last halved
    here: Trial | None = None  # None if a new Jacobian is due
    for _ in range(limit):
        if fresh := here is None:
            here, slow, waited = linear.at(z, F), 0, waited + 1
        if here is None:
            return
        found = _search(linear, here, fresh) if 0 < here.merit < np.inf else None
        if found is None:
            if fresh:
                return
            here = None
            continue
        share, new = found
        z, F = new.z, new.F
        yield linear.point(new, share)

        if new.merit <= record / 2:
            record, waited = new.merit, 0
        elif waited >= PATIENCE:
            return
        slow += new.merit > SLOW * here.merit
        if model.jac is not None:
            reuse = new.merit <= LINEAR * here.merit
        elif not dense(linear.M):
            reuse = new.merit <= STILL_GOOD * here.merit
        else:
            # Slow steps are worth their calls until they have cost half as many as new differences.
            # After a much lengthened step, the slope has changed too much for an update.
            reuse = share <= 2 and slow <= (
                SLOW_BANDED_STEPS if model.banded else 1 + linear.n // 2
            )
            if reuse:
                linear.update(here, new)
        here = new if reuse else None


def _lowers(new: Trial, here: Trial, share: float) -> bool:
    return new.merit <= (1 - DECREASE * share) * here.merit


def _search(linear: Linearization, here: Trial, fresh: bool) -> tuple[float, Trial] | None:
    """Search for a point with a lower merit, and return the share of the step taken with it.

    With a `fresh` Jacobian the step is shortened, and then damped. An old one gets a single try.
    """
    if not fresh:
        target = linear.target(here)
        return (
            (1.0, new)
            if target is not None and _lowers(new := linear.trial(target), here, 1)
            else None
        )

    tries, final = 0, here.error <= FINAL
    dampings = [0.0, here.error] if here.error < NEAR else [0.0]
    dampings += DAMPINGS[:FINAL_DAMPINGS] if final else DAMPINGS
    for damping in dampings:
        if (target := linear.target(here, damping)) is None:
            continue
        share, new = 1.0, linear.trial(target)
        while not _lowers(new, here, share):
            if tries >= TRIES:
                return None
            if final or (share < SHORTEST and new.merit < 2 * here.merit):
                break
            share, tries = share * _shortening(new, here, share), tries + 1
            new = linear.trial(here.z + share * (target - here.z))
        else:
            return _lengthened(linear, here, target, new) if share == 1 else (share, new)
    return None


def _shortening(new: Trial, here: Trial, share: float) -> float:
    """The factor by which to shorten a step that has failed."""
    if share == 1 and new.merit == np.inf:  # F may be undefined only at a bound, as log x is
        return OFF_THE_BOUND
    return SHORTER if new.merit < FAR_WORSE * here.merit else MUCH_SHORTER


def _lengthened(
    linear: Linearization, here: Trial, target: Vector, new: Trial
) -> tuple[float, Trial]:
    """Double a full step while that pays. Where F is like a high power, it is far too short."""
    share = 1.0
    along = new.residual @ (here.residual / here.merit)  # what is left in the same direction
    if linear.geometry.m or not along > max(ALIGNED * new.merit, POWER_LIKE * here.merit):
        return share, new  # beyond its target, a step might also break a linear row
    while share < LONGEST:
        further = linear.trial(here.z + 2 * share * (target - here.z))
        if not further.merit < WORTH_DOUBLING * new.merit:
            break
        share, new = 2 * share, further
    return share, new
