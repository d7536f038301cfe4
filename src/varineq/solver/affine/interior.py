"""An interior-point method: Mehrotra's (1992) predictor-corrector, for any square matrix.

The matrix need not be symmetric. Each finite bound has a slack and a multiplier, here called its
*force*, and μ is the mean of their products.
"""

from typing import Any

import numpy as np

from varineq.solver.affine.matrices import factor, scaled
from varineq.solver.affine.pivoting import SHIFT, Affine, pivot
from varineq.solver.vectors import Vector

STEPS = 80  # a solvable problem takes 10 to 40
TO_BOUNDARY = 0.995  # the share of the way to the nearest bound that a step may go
SHORT, MOST_SHORT = 0.02, 4  # a step length that gains nothing, and how many such are tolerated
# `pivot` is first tried when μ has fallen by this factor, as the active bounds are usually clear.
FIRST_PIVOT = 1e-9
NEXT_PIVOT = 1e-3  # the factor by which μ must fall before `pivot` is tried again
LAST_PIVOT = 1e-32  # below it, slacks and forces are both under the rounding of the data
USEFUL = 0.01  # of the first residual; an inexact step that leaves less is worth taking


def interior(problem: Affine, z: Vector) -> Vector | None:
    """Return the solution d, which is a step from the point z, or None if none is found.

    Only the size of z is used, to choose the first slacks. A monotone M may cease to be monotone
    when its rows are scaled differently. So M is first balanced by a diagonal similarity that gives
    each row the size of its column (Osborne, 1960).
    """
    M, q, low, high, enough, _ = problem
    A, e = abs(M), np.ones(len(q))
    for _ in range(60):
        ratio = ((A @ e) / e + 1e-8) / ((1 / e) @ A * e + 1e-8)
        if ratio.min() > 0.9 and ratio.max() < 1.1:
            break
        e *= ratio**0.35
    even = Affine(scaled(M, 1 / e, e), q / e, low / e, high / e, enough / e)
    if (d := _follow(even, abs(z / e).max())) is None:
        return None
    return np.where(d <= even.low, low, np.where(d >= even.high, high, d * e))


def _follow(problem: Affine, size: float) -> Vector | None:
    """Follow the central path, slack·force = μ → 0, and finish with the active-set method.

    The slacks start at about `size`. If rounding ends the path first, the best point on it is
    returned, or None if even that has not reduced the residual enough.
    """
    M, q, low, high, *_ = problem
    n, lows, highs = len(q), np.flatnonzero(low > -np.inf), np.flatnonzero(high < np.inf)
    at, sign = np.r_[lows, highs], np.r_[np.ones(len(lows)), -np.ones(len(highs))]
    if not len(at):
        return None
    bound, d = np.r_[low[lows], high[highs]], np.zeros(n)
    first = least = abs(problem.residual(d, q)).max()
    slack = np.maximum(abs(bound), size := max(size, first))
    force = size * (size / slack)
    best, due, short = None, FIRST_PIVOT * size * min(size, first * 1e3), 0

    for _ in range(STEPS):
        mu = slack @ force / len(at)
        w = M @ d + q
        pushed: Any = np.bincount(at, sign * force, n)
        if mu <= due:
            due = NEXT_PIVOT * mu
            if (exact := pivot(problem, d, pushed, 3)) is not None:
                return exact
        inside = np.clip(d, low, high)
        error = abs(problem.residual(inside, M @ inside + q)).max()
        if error < least:
            best, least = inside, error
        if short > MOST_SHORT or not mu > LAST_PIVOT * size * size:
            break

        solve = factor(M, SHIFT + np.bincount(at, force / slack, n))
        off, aim = sign * (d[at] - bound) - slack, -slack * force
        for corrector in (False, True):
            step = solve(pushed - w + np.bincount(at, sign * (aim - force * off) / slack, n))
            of_slack = sign * step[at] + off
            of_force = (aim - force * of_slack) / slack
            t = 1 / max(
                1.0,
                -(of_slack / slack).min() / TO_BOUNDARY,
                -(of_force / force).min() / TO_BOUNDARY,
            )
            if not corrector:
                reached = (slack + t * of_slack) @ (force + t * of_force) / len(at)
                aim += mu * min(1.0, reached / mu) ** 3 - t * of_slack * of_force
        d, slack, force = d + t * step, slack + t * of_slack, force + t * of_force
        short += t < SHORT

    # If there is no solution, the path diverges until the shift stops it. Such a point is refused.
    held = best is not None and 1e3 * SHIFT * abs(best).max() > first
    return best if least <= USEFUL * first and not held else None
