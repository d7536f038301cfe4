"""Newton's step on a set with curved pieces: the semismooth Newton method on the linear model."""

import numpy as np

from varineq.solver.affine.matrices import SMALL, Matrix, diagonal, factor, norm2
from varineq.solver.affine.pivoting import SHIFT, Affine
from varineq.solver.auto.geometry import Curved
from varineq.solver.vectors import Vector

STEPS = 15  # of the semismooth method, which needs few if it converges at all
DECREASE = 0.1  # the share of the promised fall of the residual that a step must deliver
SHARES = 0.3 ** np.arange(6)  # of a step, tried in turn
DAMPINGS = 0.2 ** np.arange(14)  # added to M's diagonal, from its own size down to 10⁻⁹
# What is left of the linear model's residual, as a share of the first one:
EXACT = 1e-12  # as little as rounding allows
DAMPED = 1e-4  # enough for a damped model, which is itself only an approximation
CLOSE = 1e-3  # enough for Newton's method to converge quickly
GOOD, USEFUL = 0.01, 0.9  # at GOOD the damping is lowered no further; at USEFUL the step is kept
ROUNDING_MARGIN = 10  # times the rows' rounding; the projections add their own to it
# A step d is refused if SHIFT·‖d‖ times this reaches the first residual. It then comes from the
# shift of the diagonal, and does not solve the model.
SHIFT_MARGIN = 1e3


def bent(found: Vector, pieces: list[Curved], z: Vector, D: Vector, w: Vector) -> Vector:
    """Overwrite the curved pieces' entries of `found` with their residual z − P(z − w).

    Both w and that residual are in units of D.
    """
    for part, at in pieces:
        there = z[at] - D[at] * w[at]
        y = part.nearest(there)
        found[at] = np.where(y == there, w[at], (z[at] - y) / D[at])
    return found


def _direction(M: Matrix, passes: Vector, pieces: list[Curved], z: Vector, left: Vector) -> Vector:
    """Solves (I − P′ + P′·M)·step = left. A large piece's dense terms go by Woodbury's formula."""
    blocks, done, weights, vectors = [], 0, [], []
    for piece in pieces:
        block, terms = piece.set.derivative(z[piece.at])
        if terms and len(block) <= SMALL:
            block, terms = np.diag(block) + sum(c * np.outer(u, u) for c, u in terms), ()
        for c, u in terms:
            weights.append(c)
            vectors.append(np.r_[np.zeros(piece.at.start), u, np.zeros(len(z) - piece.at.stop)])
        blocks += [passes[done : piece.at.start], block]
        done = piece.at.stop
    P = diagonal([B for B in (*blocks, passes[done:]) if len(B)])
    solve = factor(P @ M - P, 1 + SHIFT)
    step = solve(left)
    if not vectors:
        return step
    U = np.array(vectors)
    V, solved = np.array(weights)[:, None] * (U @ M - U), np.transpose([solve(u) for u in U])
    return step - solved @ factor(V @ solved, 1.0)(V @ step)


def solve(problem: Affine, pieces: list[Curved], z: Vector, D: Vector) -> Vector | None:
    """The step from z that solves the linear model, or None if none is found.

    If M is too singular for that, a series of damped models is solved instead. Each is damped
    less than the one before, and starts from its solution.
    """
    M, q, low, high, enough, _ = problem
    zero = np.zeros(len(q))

    def residual(d: Vector, w: Vector) -> Vector:
        return bent(problem.residual(d, w), pieces, z + D * d, D, w)

    def newton(M: Matrix, d: Vector, goal: float) -> Vector | None:
        left = residual(d, M @ d + q)
        for _ in range(STEPS):
            if norm2(left) <= goal or (abs(left) <= enough).all():
                break
            w = M @ d + q
            passes = 1.0 * ((d - w >= low) & (d - w <= high))
            step = -_direction(M, passes, pieces, z + D * (d - w), left)
            for t in SHARES:
                trial = residual(d + t * step, w + t * (M @ step))
                if norm2(trial) <= (1 - DECREASE * t) * norm2(left):
                    d, left = d + t * step, trial
                    break
            else:
                break
        close = norm2(left) <= max(goal, CLOSE * first, ROUNDING_MARGIN * norm2(enough))
        held_by_shift = SHIFT_MARGIN * SHIFT * norm2(d) >= first  # the model has no solution
        return d if close and not held_by_shift else None

    first = norm2(residual(zero, q))
    if (best := newton(M, zero, EXACT * first)) is None:
        d, unit = zero, diagonal([np.ones(len(q))])
        for damping in DAMPINGS:
            if (found := newton(M + damping * unit, d, DAMPED * first)) is None:
                break
            d = found
            if (left := norm2(residual(d, M @ d + q))) <= USEFUL * first:
                best = d
            if left <= GOOD * first:
                break
    return best
