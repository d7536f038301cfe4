"""Compute Newton's step on a curved set, such as a ball, a cone or a user's own set.

The set may be a Cartesian product. Each of its *curved factors* is such a set for a slice of the
unknowns, and the other unknowns have at most bounds.

Newton's method in `auto` calls this file once it has linearized the operator at the point z, which
is x followed by the multipliers of any linear constraints. The step d is measured in a unit D_i for
each unknown, so the new point is z + D·d. The linearized operator's value there, multiplied by D,
is w = M·d + q. The step must solve

    r(d) = 0,    where r(d) = d − P(d − w), and P projects onto the steps that stay in the set.

That equation is still nonlinear because of P, so it is solved by an inner iteration: the semismooth
Newton method, which is Newton's method with the Jacobian P′ of the projection. It does not call F.
"""

import numpy as np

from varineq.solver.affine.matrices import MAX_DENSE_ROWS, Matrix, block_diagonal, factorize, norm2
from varineq.solver.affine.problem import SHIFT, SHIFT_MARGIN, AffineProblem
from varineq.solver.auto.geometry import CurvedFactor
from varineq.solver.vectors import Vector

MAX_ITERATIONS = 15  # the inner iteration needs few if it converges at all
STEP_FRACTIONS = 0.3 ** np.arange(6)  # its line search tries these in turn
ARMIJO = 0.1  # the fraction t of a step is accepted if it multiplies ‖r‖ by at most 1 − ARMIJO·t
DAMPINGS = 0.2 ** np.arange(14)  # added to M's diagonal in turn, from 1 down to 10⁻⁹
TOLERANCE_MARGIN = 10  # ‖r‖ may be this many times the tolerance, since projections add rounding

# Values of ‖r(d)‖, as fractions of ‖r(0)‖:
EXACT_GOAL = 1e-12  # the inner iteration aims for this, which is about what rounding allows
DAMPED_GOAL = 1e-4  # and for this on a damped problem, which is itself only an approximation
ACCEPTABLE = 1e-3  # if it misses its goal, this still lets the outer Newton method converge quickly
USEFUL = 0.9  # a damped problem's solution is returned only if the undamped r has fallen to this
GOOD = 0.01  # once the undamped r has fallen to this, the damping is not lowered further


def solve(
    problem: AffineProblem, factors: list[CurvedFactor], z: Vector, D: Vector
) -> Vector | None:
    """Return the step d, or None if none is found. `problem` has M, q and the bounds on d.

    If the inner iteration fails, as it may when M is nearly singular, a sequence of *damped*
    problems is solved instead, with M + damping·I in place of M. Each has less damping than the one
    before, and starts from that one's solution.
    """
    M, q, low, high, tolerance, _ = problem
    zero = np.zeros(len(q))

    def residual(d: Vector, w: Vector) -> Vector:
        return with_curved_residuals(problem.residual(d, w), factors, z + D * d, D, w)

    initial_norm = norm2(residual(zero, q))

    def semismooth_newton(M: Matrix, d: Vector, goal: float) -> Vector | None:
        r = residual(d, M @ d + q)
        for _ in range(MAX_ITERATIONS):
            if norm2(r) <= goal or (abs(r) <= tolerance).all():
                break
            w = M @ d + q
            box_derivative = 1.0 * ((d - w >= low) & (d - w <= high))
            step = -_solve_newton_equation(M, box_derivative, factors, z + D * (d - w), r)
            for t in STEP_FRACTIONS:
                new_r = residual(d + t * step, w + t * (M @ step))
                if norm2(new_r) <= (1 - ARMIJO * t) * norm2(r):
                    d, r = d + t * step, new_r
                    break
            else:
                break  # the line search has failed
        acceptable_norm = max(goal, ACCEPTABLE * initial_norm, TOLERANCE_MARGIN * norm2(tolerance))
        # The tiny SHIFT, which is added to a diagonal so that a singular matrix can be factored,
        # can give a huge d where there is no solution. SHIFT·d is then comparable to r(0).
        solves_only_shifted_problem = SHIFT_MARGIN * SHIFT * norm2(d) >= initial_norm
        return d if norm2(r) <= acceptable_norm and not solves_only_shifted_problem else None

    if (exact := semismooth_newton(M, zero, EXACT_GOAL * initial_norm)) is not None:
        return exact

    best, guess, identity = None, zero, block_diagonal([np.ones(len(q))])
    for damping in DAMPINGS:
        d = semismooth_newton(M + damping * identity, guess, DAMPED_GOAL * initial_norm)
        if d is None:
            break
        guess, undamped_norm = d, norm2(residual(d, M @ d + q))
        if undamped_norm <= USEFUL * initial_norm:
            best = d
        if undamped_norm <= GOOD * initial_norm:
            break
    return best


def with_curved_residuals(
    residual: Vector, factors: list[CurvedFactor], z: Vector, D: Vector, w: Vector
) -> Vector:
    """Overwrite the curved factors' entries of a residual that accounts only for the bounds.

    Here z is the point at which the residual is taken, and w is D times the operator's value there.
    The entries of each curved factor become (z − P(z − D·w))/D, where P projects onto that factor.
    """
    for curved_set, unknowns in factors:
        moved = z[unknowns] - D[unknowns] * w[unknowns]
        projection = curved_set.nearest(moved)
        # Where P changes nothing, the formula gives w, but could lose it to rounding.
        by_formula = (z[unknowns] - projection) / D[unknowns]
        residual[unknowns] = np.where(projection == moved, w[unknowns], by_formula)
    return residual


def _solve_newton_equation(
    M: Matrix, box_derivative: Vector, factors: list[CurvedFactor], point: Vector, r: Vector
) -> Vector:
    """Solve (I − P′ + P′·M)·s = r, where P′ is the Jacobian of the projection at `point`.

    P′ is block diagonal. Outside the curved factors it is `box_derivative`: 0 for an unknown that
    is clipped to a bound, and 1 for any other. A curved factor's block may include dense terms
    c·uuᵀ. In a large block, those are left out of the factorization to keep it sparse, and are
    accounted for by the Sherman–Morrison–Woodbury formula.
    """
    blocks, coefficients, vectors = [], [], []
    covered = 0  # the number of unknowns that `blocks` covers
    for curved_set, unknowns in factors:
        # `rank_ones` has the pairs (c, u). A vector as `block` stands for a diagonal matrix.
        block, rank_ones = curved_set.derivative(point[unknowns])
        if rank_ones and len(block) <= MAX_DENSE_ROWS:
            block, rank_ones = np.diag(block) + sum(c * np.outer(u, u) for c, u in rank_ones), ()
        for c, u in rank_ones:
            coefficients.append(c)
            vectors.append(np.r_[np.zeros(unknowns.start), u, np.zeros(len(r) - unknowns.stop)])
        blocks += [box_derivative[covered : unknowns.start], block]
        covered = unknowns.stop
    blocks.append(box_derivative[covered:])
    derivative = block_diagonal([block for block in blocks if len(block)])

    # `factorize(A, shift)` returns a function that solves systems with A + shift·I.
    solve_sparse_part = factorize(derivative @ M - derivative, shift=1 + SHIFT)
    s = solve_sparse_part(r)
    if not vectors:
        return s
    # The whole matrix is the sparse part plus Uᵀ·V.
    U = np.array(vectors)
    V = np.array(coefficients)[:, None] * (U @ M - U)
    solved_U = np.transpose([solve_sparse_part(u) for u in U])
    return s - solved_U @ factorize(V @ solved_U, shift=1.0)(V @ s)
