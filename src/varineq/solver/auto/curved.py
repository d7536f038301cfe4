"""Newton's step on a set with curved pieces: the semismooth Newton method on the linear model."""

import numpy as np

from varineq.solver.affine.matrices import SMALL, Matrix, diagonal, factor
from varineq.solver.affine.pivoting import SHIFT, Affine
from varineq.solver.auto.geometry import Piece
from varineq.solver.sets import Ball, SecondOrderCone
from varineq.solver.sets.simple import length
from varineq.solver.vectors import Vector


def bent(found: Vector, pieces: list[Piece], z: Vector, D: Vector, w: Vector) -> Vector:
    """Put z − P(z − w) of the curved pieces into `found`. That and w are in units of D."""
    for part, at, *_ in pieces:
        there = z[at] - D[at] * w[at]
        y = part.nearest(there)
        found[at] = np.where(y == there, w[at], (z[at] - y) / D[at])
    return found


def _derivative(piece: Piece, z: Vector) -> tuple[Matrix, list[tuple[float, Vector]]]:
    """The Jacobian of the projection at z: a matrix or its diagonal, plus terms c·uuᵀ."""
    part, n = piece.set, len(z)
    y = part.nearest(z)
    if piece.boxlike or np.array_equal(y, z):
        return 1.0 * (y == z), []
    if isinstance(part, Ball):
        distance = length(away := z - part.center)
        return np.full(n, part.radius / distance), [(-part.radius / distance, away / distance)]
    if isinstance(part, SecondOrderCone):
        if not y.any():
            return np.zeros(n), []
        radius = length(z[1:])
        ray, normal, share = np.r_[1, z[1:] / radius], np.r_[-1, z[1:] / radius], y[0] / radius
        return np.full(n, share), [((1 - share) / 2, ray), (-share / 2, normal)]
    columns = []
    for j, h in enumerate(1e-7 * np.where(y == z, abs(z), length(z - y) + abs(z))):
        moved = z.copy()
        moved[j] += h or 1e-7 * length(z - y)
        columns.append((part.nearest(moved) - y) / (moved[j] - z[j]))
    return np.transpose(columns), []


def _direction(M: Matrix, passes: Vector, pieces: list[Piece], z: Vector, left: Vector) -> Vector:
    """Solves (I − P′ + P′·M)·step = left. A large piece's dense terms go by Woodbury's formula."""
    blocks, done, weights, vectors = [], 0, [], []
    for piece in pieces:
        block, terms = _derivative(piece, z[piece.at])
        if terms and len(block) <= SMALL:
            block, terms = np.diag(block) + sum(c * np.outer(u, u) for c, u in terms), []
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


def solve(problem: Affine, pieces: list[Piece], z: Vector, D: Vector) -> Vector | None:
    """The step, or None. If M is too singular, it is damped ever less, each from the last step."""
    M, q, low, high, enough, _ = problem
    zero = np.zeros(len(q))

    def residual(d: Vector, w: Vector) -> Vector:
        return bent(problem.residual(d, w), pieces, z + D * d, D, w)

    def newton(M: Matrix, d: Vector, goal: float) -> Vector | None:
        left = residual(d, M @ d + q)
        for _ in range(15):
            if length(left) <= goal or (abs(left) <= enough).all():
                break
            w = M @ d + q
            passes = 1.0 * ((d - w >= low) & (d - w <= high))
            step = -_direction(M, passes, pieces, z + D * (d - w), left)
            for t in 0.3 ** np.arange(6):
                trial = residual(d + t * step, w + t * (M @ step))
                if length(trial) <= (1 - 0.1 * t) * length(left):
                    d, left = d + t * step, trial
                    break
            else:
                break
        close = length(left) <= max(goal, 1e-3 * first, 10 * length(enough))
        return d if close and 1e3 * SHIFT * length(d) < first else None

    first = length(residual(zero, q))
    if (best := newton(M, zero, 1e-12 * first)) is None:
        d, unit = zero, diagonal([np.ones(len(q))])
        for damping in 0.2 ** np.arange(14):
            if (found := newton(M + damping * unit, d, 1e-4 * first)) is None:
                break
            d = found
            if (left := length(residual(d, M @ d + q))) <= 0.9 * first:
                best = d
            if left <= 0.01 * first:
                break
    return best
