"""An interior-point method for an `AffineProblem` whose solution need not be unique.

`auto` uses it for Newton's steps on a polyhedron. Real linear and quadratic programs are often
*degenerate*: they have redundant constraints, and their solutions or multipliers are neither unique
nor bounded. The usual method, in `interior`, then drifts along the solutions and loses accuracy.

This method is Mehrotra's predictor-corrector too. The problem has the operator w = M·d + q on the
box low ≤ d ≤ high. Each finite bound has a slack s > 0 and a multiplier y > 0, and the method
drives μ, the mean of s·y, to 0. It differs from `interior` in two ways:

- It reduces the error of the linear equations only as fast as it reduces μ. That keeps the iterates
  near the size of the start (Mizuno, Todd and Ye, 1995).
- It finishes with `_polish`, an exact solve on the active bounds that allows redundant equations.
"""

import numpy as np

from varineq.solver.affine.matrices import (
    LinearSolver,
    Mask,
    Matrix,
    block_matrix,
    factorize,
    factorize_without_pivoting,
    scaled,
)
from varineq.solver.affine.problem import SHIFT, AffineProblem, FiniteBounds
from varineq.solver.vectors import Vector

MAX_ITERATIONS = 100  # a solvable problem takes 15 to 40
# A step goes at most this fraction of the way to where a slack or a multiplier would reach 0.
FRACTION_TO_BOUNDARY = 0.99
# The method gives up after more than MAX_SHORT_STEPS steps that were cut below this fraction.
SHORT_STEP = 0.03
MAX_SHORT_STEPS = 10
# `_step` chooses its target for μ from the ratio of the predictor's μ to the present one. That
# ratio is capped at this value, so that the target is always below the present μ.
MAX_PREDICTED_RATIO = 0.9
# A small *shift* is added to M's diagonal, so that a singular M can be factored. It causes an error
# of its own size, so it falls with μ, from SHIFT down to this.
MIN_SHIFT = 1e-15
# An entry of q or d is exceptional if it is more than this many times the expected size.
EXCEPTIONAL = 1e4
# If no exact solution is found, a point is still returned if it has reduced the residual to this
# fraction of the residual at d = 0.
USEFUL_REDUCTION = 0.01

# `_polish` is tried when μ has fallen by this factor, since the active bounds are usually clear by
# then, and again whenever μ has fallen by NEXT_POLISH_AT.
FIRST_POLISH_AT = 1e-8
NEXT_POLISH_AT = 1e-2
MIN_RELATIVE_MU = 1e-30  # below it, slacks and multipliers are lost in the rounding of the data
MAX_GUESSES = 6  # of the active bounds, in one call of `_polish`
# This is added to the diagonal of redundant equations to make them solvable. Up to MAX_REFINEMENTS
# steps of iterative refinement then remove the error that it causes.
REGULARIZATION = 1e-9
MAX_REFINEMENTS = 8
ROUNDING = 4e-15  # the error that is attributed to rounding, relative to the largest entry of d


def solve_degenerate(problem: AffineProblem, size: float) -> Vector | None:
    """Return a solution, or else an approximate one (see USEFUL_REDUCTION), or else None.

    `size` is the expected size of d and of the multipliers.
    """
    # Bound k requires sign[k]·(d[unknown[k]] − value[k]) ≥ 0.
    bounds = FiniteBounds.of(problem)
    d = np.zeros(bounds.n)  # here w equals q
    exact = _polish(problem, d, problem.q, size)
    if exact is not None or not len(bounds.value):
        return exact

    # Every product s·y starts at size². Where an exceptionally large entry of q pushes an unknown
    # against its bound, y starts at that entry, and s is small to match.
    push = bounds.sign * problem.q[bounds.unknown]
    usual_slack = np.maximum(abs(bounds.value), size)
    slack = np.where(push > EXCEPTIONAL * size, size * (size / push), usual_slack)
    multiplier = size * (size / slack)
    best, residual_to_beat = None, USEFUL_REDUCTION * abs(problem.residual(d, problem.q)).max()
    polish_at, short_steps = FIRST_POLISH_AT * size * size, 0

    for _ in range(MAX_ITERATIONS):
        mu = np.float64(slack @ multiplier) / len(slack)
        net_multiplier = bounds.sum_by_unknown(bounds.sign * multiplier)  # equals w at a solution
        if mu <= polish_at:
            polish_at = NEXT_POLISH_AT * mu
            if (exact := _polish(problem, d, net_multiplier, size)) is not None:
                return exact
        feasible = np.clip(d, problem.low, problem.high)
        if (residual := problem.residual_size(feasible)) < residual_to_beat:
            best, residual_to_beat = feasible, residual
        if short_steps > MAX_SHORT_STEPS or not mu > MIN_RELATIVE_MU * size * size:
            break

        shift = np.clip(mu / size / size, MIN_SHIFT, SHIFT)
        solve = _factorize_scaled(problem.M, shift + bounds.sum_by_unknown(multiplier / slack))
        w_error = net_multiplier - (problem.M @ d + problem.q)
        t, d, slack, multiplier = _step(solve, bounds, d, slack, multiplier, w_error, mu)
        short_steps += t < SHORT_STEP
    return best


def _factorize_scaled(M: Matrix, diagonal: Vector) -> LinearSolver:
    """Factor M + diag(diagonal), after a scaling that shrinks its huge diagonal entries to 1.

    Without the scaling, the factorization could choose their rows as pivots for other columns.
    """
    scales = 1 / np.sqrt(1 + diagonal)
    solve = factorize_without_pivoting(scaled(M, scales, scales), diagonal * scales**2)
    return lambda b: scales * solve(scales * b)


def _step(
    solve: LinearSolver,
    bounds: FiniteBounds,
    d: Vector,
    slack: Vector,
    multiplier: Vector,
    w_error: Vector,
    mu: float,
) -> tuple[float, Vector, Vector, Vector]:
    """Take one step. Return the fraction t of it that was taken, and the new d, s and y.

    Two sets of linear equations must hold at a solution. Each w_i equals the signed sum of the
    multipliers of d_i's bounds, and each slack equals the distance of d from its bound. `w_error`
    and `slack_error` are their present errors. `solve` solves Newton's equations for the change of
    d, with the changes of s and y eliminated.

    The step is computed twice. The first, the *predictor*, aims at μ = 0. The further it gets, the
    smaller is the μ at which the second, the *corrector*, aims. The corrector aims to remove the
    same fraction of the equations' errors as of μ, and it is the step that is taken.
    """
    slack_error = bounds.distances(d) - slack
    product_change = -slack * multiplier  # the change of s·y that the step aims at
    error_fraction = 1.0
    for is_predictor in (True, False):
        slack_correction = error_fraction * slack_error
        eliminated = bounds.sign * (product_change - multiplier * slack_correction) / slack
        d_step = solve(error_fraction * w_error + bounds.sum_by_unknown(eliminated))
        slack_step = bounds.sign * d_step[bounds.unknown] + slack_correction
        multiplier_step = (product_change - multiplier * slack_step) / slack
        largest_decrease = max(-(slack_step / slack).min(), -(multiplier_step / multiplier).min())
        t = 1 / max(1.0, largest_decrease / FRACTION_TO_BOUNDARY)
        new_slack, new_multiplier = slack + t * slack_step, multiplier + t * multiplier_step
        if is_predictor:
            predicted_mu = new_slack @ new_multiplier / len(slack)
            centering = min(MAX_PREDICTED_RATIO, predicted_mu / mu) ** 3  # Mehrotra's heuristic
            product_change = product_change + centering * mu - t * slack_step * multiplier_step
            error_fraction = 1 - centering
    return t, d + t * d_step, new_slack, new_multiplier


def _polish(problem: AffineProblem, d: Vector, w: Vector, size: float) -> Vector | None:
    """Return an exact solution near d, or None. A bound is guessed active if d − w lies beyond it.

    At first, each unknown either is put on a bound or must satisfy its equation w_i = 0. If the
    result has w_i of the wrong sign at a bound, or d_i beyond a bound, the unknown is taken to be
    degenerate: from then on, it must both lie on the bound and satisfy its equation.
    """
    M, q, low, high, *_ = problem
    at_low, at_high = w > d - low, w < d - high
    equations = ~(at_low | at_high)
    for _ in range(MAX_GUESSES):
        d = np.where(at_low, low, np.where(at_high, high, d))
        free = ~(at_low | at_high)
        solve, previous_error = _least_norm_solver(M, equations, free), np.inf
        for _ in range(MAX_REFINEMENTS):  # for as long as each one halves the error
            w = M @ d + q
            error = abs(w[equations]).max(initial=0)
            if not 0 < error < previous_error / 2:
                break
            d[free] -= solve(w[equations])
            previous_error = error

        w = M @ d + q
        tolerance = problem.tolerance + ROUNDING * min(abs(d).max(), EXCEPTIONAL * size)
        if not (abs(w) <= tolerance)[equations].all():  # the equations contradict each other
            return None
        violated = abs(problem.residual(d, w)) > tolerance
        if not violated.any():
            return np.where(d - low <= tolerance, low, np.where(high - d <= tolerance, high, d))
        at_low, at_high, equations = at_low | (d < low), at_high | (d > high), equations | violated
    return None


def _least_norm_solver(M: Matrix, rows: Mask, columns: Mask) -> LinearSolver:
    """Return a function that finds a small x with H·x = b, for H = M[rows, columns].

    The rows of H may be redundant, and H need not be square.
    """
    if not columns.any():
        return lambda b: b[:0]
    if np.array_equal(rows, columns):
        return factorize(M, shift=REGULARIZATION, subset=rows)
    H = M[rows][:, columns]
    m, n = H.shape
    # This system is equivalent to (HᵀH + REGULARIZATION²·I)·x = Hᵀb, but it stays sparse.
    # A pair such as (n, n) stands for a block of zeros.
    solve = factorize(block_matrix([[(n, n), H.T], [-H, (m, m)]]), shift=REGULARIZATION)
    return lambda b: solve(np.r_[np.zeros(n), -b])[:n]
