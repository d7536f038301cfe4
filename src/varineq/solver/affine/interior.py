"""Mehrotra's (1992) predictor-corrector interior-point method, for an `AffineProblem`.

The problem has the operator w = M·d + q on the box low ≤ d ≤ high, and M need not be symmetric.
Each finite bound gets a *slack* s > 0, which stands for the distance of d from the bound, and a
*multiplier* y > 0. The method takes Newton steps on the equations

    w = (y of the lower bounds) − (y of the upper bounds),    s = that distance,    s·y = μ,

while it drives μ to 0. The solutions for all μ > 0 form the *central path*. Near its end, the
active-set method takes over and finds the exact solution.

This is the fallback where the active-set method alone fails, in a Newton step of `auto`. The
projection onto a large polyhedron uses it as well.
"""

import numpy as np

from varineq.solver.affine.active_set import solve_by_active_set
from varineq.solver.affine.matrices import Matrix, factorize, scaled
from varineq.solver.affine.problem import SHIFT, SHIFT_MARGIN, AffineProblem, FiniteBounds
from varineq.solver.vectors import Vector

MAX_ITERATIONS = 80  # a solvable problem takes 10 to 40
# A step goes at most this fraction of the way to where a slack or a multiplier would reach 0.
FRACTION_TO_BOUNDARY = 0.995
# The method gives up after more than MAX_SHORT_STEPS steps that were cut below this fraction.
SHORT_STEP = 0.02
MAX_SHORT_STEPS = 4
# If no exact solution is found, a point is still returned if it has reduced the residual to this
# fraction of the residual at d = 0.
USEFUL_REDUCTION = 0.01

# To *finish* is to try the active-set method from the present iterate. The first try comes when μ
# has fallen by this factor, since by then it is usually clear which bounds are active.
FIRST_FINISH_AT = 1e-9
# μ starts at size², where `size` is the lower limit on the first slacks. If that size is more than
# this many times the initial residual, μ must fall further, in proportion, before the first try.
RESIDUAL_MARGIN = 1e3
NEXT_FINISH_AT = 1e-3  # the factor by which μ must fall before each further try
FINISH_ITERATIONS = 3  # the most iterations of the active-set method in each try
MIN_RELATIVE_MU = 1e-32  # below it, slacks and multipliers are lost in the rounding of the data

# Osborne's balancing ends when each row's sum, divided by its column's, is in BALANCED_RATIOS.
BALANCED_RATIOS = 0.9, 1.1
MAX_BALANCING_SWEEPS = 60
BALANCING_EXPONENT = 0.35  # ½ would balance a single row at once, but all rows change together
EMPTY_ROW_GUARD = 1e-8  # added to both sums, so that a row or column of zeros gives a finite ratio


def solve_by_interior_point(problem: AffineProblem, typical: Vector) -> Vector | None:
    """Return the solution, or else a point with a much smaller residual than d = 0, or else None.

    `typical` is a vector of about the size that the solution may have. It sets the first slacks.
    """
    M, q, low, high, tolerance, _ = problem
    scales = _osborne_scales(M)
    balanced = AffineProblem(
        scaled(M, 1 / scales, scales), q / scales, low / scales, high / scales, tolerance / scales
    )
    d = _follow_central_path(balanced, abs(typical / scales).max())
    if d is None:
        return None
    # Undo the scaling, but keep each unknown that is on a bound exactly on it.
    return np.where(d <= balanced.low, low, np.where(d >= balanced.high, high, d * scales))


def _osborne_scales(M: Matrix) -> Vector:
    """Return e such that each row of diag(1/e)·M·diag(e) is as large as its column (Osborne, 1960).

    The interior-point method relies on M being monotone, which means dᵀMd ≥ 0 for all d. Scaling
    the rows differently from the columns can destroy that property, and this tends to restore it.
    """
    abs_M, scales = abs(M), np.ones(M.shape[0])
    for _ in range(MAX_BALANCING_SWEEPS):
        row_sums, column_sums = (abs_M @ scales) / scales, (1 / scales) @ abs_M * scales
        ratios = (row_sums + EMPTY_ROW_GUARD) / (column_sums + EMPTY_ROW_GUARD)
        if ratios.min() > BALANCED_RATIOS[0] and ratios.max() < BALANCED_RATIOS[1]:
            break
        scales *= ratios**BALANCING_EXPONENT
    return scales


def _follow_central_path(problem: AffineProblem, size: float) -> Vector | None:
    """Iterate from d = 0, with slacks of at least `size`, until the active-set method succeeds.

    If it never does, return the best iterate, or None if that has not reduced the residual enough.
    The result is also None if the problem has no finite bound, and so no central path.
    """
    bounds = FiniteBounds.of(problem)  # each is sign·(d[unknown] − value) ≥ 0, with the sign ±1
    if not len(bounds.value):
        return None
    d = np.zeros(bounds.n)
    initial_residual = abs(problem.residual(d, problem.q)).max()
    size = max(size, initial_residual)
    slack = np.maximum(abs(bounds.value), size)
    multiplier = size * (size / slack)  # so μ starts at size²
    finish_at = FIRST_FINISH_AT * size * min(size, initial_residual * RESIDUAL_MARGIN)
    best, best_residual, short_steps = None, initial_residual, 0

    for _ in range(MAX_ITERATIONS):
        mu = np.float64(slack @ multiplier) / len(slack)
        net_multiplier = bounds.sum_by_unknown(bounds.sign * multiplier)  # equals w on the path
        if mu <= finish_at:
            finish_at = NEXT_FINISH_AT * mu
            exact = solve_by_active_set(problem, d, net_multiplier, FINISH_ITERATIONS)
            if exact is not None:
                return exact
        feasible = np.clip(d, problem.low, problem.high)
        if (residual := problem.residual_size(feasible)) < best_residual:
            best, best_residual = feasible, residual
        if short_steps > MAX_SHORT_STEPS or not mu > MIN_RELATIVE_MU * size * size:
            break

        w_error = net_multiplier - (problem.M @ d + problem.q)
        t, d, slack, multiplier = _step(problem.M, bounds, d, slack, multiplier, w_error, mu)
        short_steps += t < SHORT_STEP

    # Each step adds the tiny number SHIFT to M's diagonal. If the problem has no solution, d can
    # grow until SHIFT·d cancels the residual. So a d is rejected if SHIFT·d comes within the factor
    # SHIFT_MARGIN of the initial residual.
    if best is None or SHIFT_MARGIN * SHIFT * abs(best).max() > initial_residual:
        return None
    return best if best_residual <= USEFUL_REDUCTION * initial_residual else None


def _step(
    M: Matrix,
    bounds: FiniteBounds,
    d: Vector,
    slack: Vector,
    multiplier: Vector,
    w_error: Vector,
    mu: float,
) -> tuple[float, Vector, Vector, Vector]:
    """Take one step. Return the fraction t of it that was taken, and the new d, s and y.

    The changes of s and y are eliminated from Newton's equations, which leaves a system with the
    matrix M + diag(y/s) for the change of d. It is solved twice. The *predictor* aims at μ = 0.
    The further it gets, the smaller is the μ at which the *corrector* aims.

    `w_error` is the right side minus the left side of the equation for w.
    """
    solve = factorize(M, SHIFT + bounds.sum_by_unknown(multiplier / slack))
    slack_error = bounds.distances(d) - slack
    product_change = -slack * multiplier  # the change of s·y that the step aims at
    for is_predictor in (True, False):
        eliminated = bounds.sign * (product_change - multiplier * slack_error) / slack
        d_step = solve(w_error + bounds.sum_by_unknown(eliminated))
        slack_step = bounds.sign * d_step[bounds.unknown] + slack_error
        multiplier_step = (product_change - multiplier * slack_step) / slack
        t = 1 / max(
            1.0,
            -(slack_step / slack).min() / FRACTION_TO_BOUNDARY,
            -(multiplier_step / multiplier).min() / FRACTION_TO_BOUNDARY,
        )
        new_slack, new_multiplier = slack + t * slack_step, multiplier + t * multiplier_step
        if is_predictor:
            predicted_mu = new_slack @ new_multiplier / len(slack)
            centering = min(1.0, predicted_mu / mu) ** 3  # Mehrotra's heuristic
            # The corrector aims at s·y = μ·centering, and makes up for the product of the changes
            # of s and y, which Newton's linearization leaves out.
            product_change += mu * centering - t * slack_step * multiplier_step
    return t, d + t * d_step, new_slack, new_multiplier
