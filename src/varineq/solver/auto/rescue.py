"""Three relatives of Newton's method, for where its line search is stuck.

Each only has to reach a place from which Newton's method converges, so it stops once it has
clearly improved on its start. The *merit* is the norm of the residual, in the balanced units of
`linearization`.
"""

from collections.abc import Iterator

import numpy as np

from varineq.solver.affine.matrices import diagonal, factor, norm2, scaled, stacked
from varineq.solver.auto.linearization import Linearization
from varineq.solver.auto.model import Estimate, Model

HAND_OVER = 1e-8  # a relative error from which Newton's method needs a step or two
HALVINGS = 30  # of a step that has left the domain of F
FIRST_DAMPING = 1e-2  # of Levenberg and Marquardt, relative to the Jacobian's largest entry
STRONG_DAMPING = 4.0  # outweighs M's unit diagonal even if that is negative
MOST_DAMPING = 1e10  # at which a step no longer moves x noticeably
CREEPING = 0.9999  # of the merit; a step that leaves more of it has reached a local minimum
ESCAPED = 0.1  # of the start's merit; below it, x has left the local minimum for good
MORE_DAMPING, LESS_DAMPING = 2, 3  # Levenberg and Marquardt's factors; unequal, so as not to cycle
PROXIMAL_FACTOR = 4  # on the proximal damping, up or down; large, since each try is a linear solve


def full_steps(model: Model, start: Estimate, limit: int) -> Iterator[Estimate]:
    """Newton's method without a line search, which lets it cross a ridge of the merit.

    The caller is the watchdog: if these steps lead nowhere, it goes on from its best point.
    """
    linear = Linearization(model, regularized=False)
    z, F = linear.unknowns(start), start.F
    units = None if linear.limited or model.geometry.curved else np.ones(len(z))
    for _ in range(limit):
        here = linear.at(z, F, units)
        if here is None or not 0 < here.merit < np.inf or (target := linear.target(here)) is None:
            return
        for share in 0.5 ** np.arange(HALVINGS):
            new = linear.trial(target if share == 1 else z + share * (target - z))
            if new.merit < np.inf:
                break
        else:
            return
        z, F = new.z, new.F
        yield linear.point(new, share)
        if new.error < HAND_OVER and new.merit > here.merit / 2:
            return


def levenberg_marquardt(model: Model, start: Estimate, limit: int) -> Iterator[Estimate]:
    """Damped least squares on the natural residual, for a set that has only bounds.

    Unlike a damped Newton step, this one points downhill whatever the signs in the Jacobian.
    """
    linear, damping = Linearization(model), 0.0
    z, F, n = start.x, start.F, len(start.x)
    for _ in range(limit):
        if (here := linear.at(z, F, np.ones(n))) is None or not 0 < here.merit < np.inf:
            return
        # The residual's Jacobian H has a row of M, or of the identity where a bound decides.
        free = 1.0 * (here.residual == here.G)
        H = scaled(linear.M, free, np.ones(n)) + diagonal([1 - free])
        system = stacked([[(n, n), H.T], [-H, (n, n)]])  # HᵀH itself could be dense
        largest = abs(H).max()
        damping = damping or FIRST_DAMPING * largest
        while True:
            step = factor(system, damping)(np.r_[np.zeros(n), here.residual])[:n]
            if (new := linear.trial(z + step)).merit < here.merit:
                break
            if not 0 < (damping := MORE_DAMPING * damping) < MOST_DAMPING * largest:
                return
        z, F, damping = new.z, new.F, damping / LESS_DAMPING
        yield linear.point(new, 1.0)
        if new.error < HAND_OVER or new.merit > CREEPING * here.merit:
            return


def proximal_steps(model: Model, start: Estimate, limit: int) -> Iterator[Estimate]:
    """The proximal point method: solve F(x) + damping·(x − x_k) = 0, by one Newton step each.

    It follows −F like an implicit Euler scheme, so it can climb out of a local minimum of the
    merit (Billups and Ferris, 1997), and it is stable where explicit steps would have to be tiny.
    """
    linear, damping = Linearization(model), STRONG_DAMPING
    z, F, first = linear.unknowns(start), start.F, 0.0
    for k in range(limit):
        here = linear.at(z, F, linear.D if k else None)  # the first step's units are kept
        if here is None or not 0 < here.merit < np.inf:
            return
        first = first or here.merit
        while True:
            if (target := linear.target(here, damping)) is not None:
                new = linear.trial(target)
                pull = damping * (new.z - z) / linear.D
                pull[linear.n :] = 0
                if norm2(linear.natural(new.z, new.G + pull)) <= here.merit / 2:
                    break
            if (damping := PROXIMAL_FACTOR * damping) > MOST_DAMPING:
                return
        # While the merit rises, less damping could turn the step back to the local minimum.
        z, F, damping = new.z, new.F, damping / (PROXIMAL_FACTOR if new.merit < here.merit else 1)
        yield linear.point(new, 1.0)
        if new.merit < ESCAPED * first:
            return
