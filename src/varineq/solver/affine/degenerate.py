"""An interior-point method for the optimality conditions on a polyhedron, however degenerate.

Real programs have redundant rows, and solutions or multipliers that are not unique and often not
bounded. The method in `interior` then drifts far along those solutions, and loses its digits. This
one reduces the equations' error only as fast as it reduces μ, which keeps the iterates near the
size of the start (Mizuno, Todd and Ye, 1995). It ends with an exact solve on the bounds that hold.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from varineq.solver.affine.matrices import (
    Matrix,
    Solver,
    factor,
    factor_on_diagonal,
    scaled,
    stacked,
)
from varineq.solver.affine.pivoting import SHIFT, Affine
from varineq.solver.vectors import Vector

Mask = NDArray[np.bool_]

STEPS = 100  # a solvable problem takes 15 to 40
TO_BOUNDARY = 0.99  # the share of the way to the nearest bound that a step may go
SHORT, MOST_SHORT = 0.03, 10  # a step that gains nothing, and how many such end the search
FIRST_POLISH = 1e-8  # μ relative to its start, at which the bounds that hold usually stand out
NEXT_POLISH = 1e-2  # the fall of μ between two tries
LAST_POLISH = 1e-30  # below it, slacks and forces are both under the rounding of the data
LEAST_SHIFT = 1e-15  # the shift falls with μ, since it leaves an error of its own size
REGULARIZATION = 1e-9  # makes redundant equations regular, without magnifying their rounding much
REFINEMENTS = 8  # each gains the digits by which the equations are better than singular
CORRECTIONS = 6  # corrections of the guess of which bounds hold
ROUNDING = 4e-15  # of the largest unknown
FAR = 1e4  # times the expected size; steps and forces beyond it are out of the ordinary
USEFUL = 0.01  # of the first residual; an inexact step that leaves less is worth taking


def solve(problem: Affine, size: float) -> Vector | None:
    """The step, or None. `size` is the expected size of the unknowns and of the forces."""
    M, q, low, high, *_ = problem
    n, lows, highs = len(q), np.flatnonzero(low > -np.inf), np.flatnonzero(high < np.inf)
    at, sign = np.r_[lows, highs], np.r_[np.ones(len(lows)), -np.ones(len(highs))]
    bound, d = np.r_[low[lows], high[highs]], np.zeros(n)
    if (exact := polish(problem, d, q, size)) is not None or not len(at):
        return exact
    # Every slack·force starts at size², also at a far bound and under a huge push.
    push = sign * q[at]
    slack = np.where(push > FAR * size, size * (size / push), np.maximum(abs(bound), size))
    force = size * (size / slack)
    best, least = None, USEFUL * abs(problem.residual(d, q)).max()
    due, short = FIRST_POLISH * size * size, 0

    for _ in range(STEPS):
        mu, w = slack @ force / len(at), M @ d + q
        pushed: Any = np.bincount(at, sign * force, n)
        if mu <= due:
            due = NEXT_POLISH * mu
            if (exact := polish(problem, d, pushed, size)) is not None:
                return exact
        inside = np.clip(d, low, high)
        if (error := abs(problem.residual(inside, M @ inside + q)).max()) < least:
            best, least = inside, error
        if short > MOST_SHORT or not mu > LAST_POLISH * size * size:
            break

        # Mehrotra's predictor aims at μ = 0, and how far it gets sets the corrector's aim.
        stiffness = np.clip(mu / size / size, LEAST_SHIFT, SHIFT) + np.bincount(
            at, force / slack, n
        )
        e = 1 / np.sqrt(1 + stiffness)  # lest a row with a huge diagonal be taken as a pivot
        solver = factor_on_diagonal(scaled(M, e, e), stiffness * e**2)
        gap, aim, share = sign * (d[at] - bound) - slack, -slack * force, 1.0
        for corrector in (False, True):
            off = share * gap
            pull = np.bincount(at, sign * (aim - force * off) / slack, n)
            step = e * solver(e * (share * (pushed - w) + pull))
            of_slack = sign * step[at] + off
            of_force = (aim - force * of_slack) / slack
            fall = max(-(of_slack / slack).min(), -(of_force / force).min())
            t = 1 / max(1.0, fall / TO_BOUNDARY)
            if not corrector:
                reached = (slack + t * of_slack) @ (force + t * of_force) / len(at)
                centering = min(0.9, reached / mu) ** 3
                aim, share = aim + centering * mu - t * of_slack * of_force, 1 - centering
        d, slack, force = d + t * step, slack + t * of_slack, force + t * of_force
        short += t < SHORT
    return best


def polish(problem: Affine, d: Vector, w: Vector, size: float) -> Vector | None:
    """The solution near d, if the bounds that d − w passes are about those that hold.

    An unknown is either `fixed` at a bound or `balanced`, with w = 0. One that comes out on the
    wrong side is in truth both, so from then on it is asked to be both.
    """
    M, q, low, high, *_ = problem
    below, above = w > d - low, w < d - high
    balanced = ~(below | above)
    for _ in range(CORRECTIONS):
        d, fixed = np.where(below, low, np.where(above, high, d)), below | above
        solver, left = _least_change(M, balanced, ~fixed), np.inf
        for _ in range(REFINEMENTS):
            w = M @ d + q
            if not 0 < (error := abs(w[balanced]).max(initial=0)) < left / 2:
                break
            d[~fixed], left = d[~fixed] - solver(w[balanced]), error
        w = M @ d + q
        allowed = problem.enough + ROUNDING * min(abs(d).max(), FAR * size)
        if not (abs(w) <= allowed)[balanced].all():  # the equations contradict each other
            return None
        if not (wrong := abs(problem.residual(d, w)) > allowed).any():
            return np.where(d - low <= allowed, low, np.where(high - d <= allowed, high, d))
        below, above, balanced = below | (d < low), above | (d > high), balanced | wrong
    return None


def _least_change(M: Matrix, rows: Mask, columns: Mask) -> Solver:
    """Solves M[rows, columns]·x = b for a short x, also if the rows are redundant."""
    if not columns.any():
        return lambda b: b[:0]
    if np.array_equal(rows, columns):
        return factor(M, REGULARIZATION, rows)
    H = M[rows][:, columns]
    m, n = H.shape
    solver = factor(stacked([[(n, n), H.T], [-H, (m, m)]]), REGULARIZATION)
    return lambda b: solver(np.r_[np.zeros(n), -b])[:n]
