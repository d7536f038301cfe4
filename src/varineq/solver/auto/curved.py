"""Newton's step on a set with curved pieces: the semismooth Newton method on the linear model."""

from collections.abc import Callable

import numpy as np

from varineq.solver.affine.matrices import diagonal, factor
from varineq.solver.affine.pivoting import SHIFT, Affine
from varineq.solver.auto.geometry import Piece, derivative
from varineq.solver.sets.simple import length
from varineq.solver.vectors import Vector


def bent(found: Vector, pieces: list[Piece], z: Vector, D: Vector, w: Vector) -> Vector:
    """Put z − P(z − w) of the curved pieces into `found`. That and w are in units of D."""
    for part, at, *_ in pieces:
        there = z[at] - D[at] * w[at]
        y = part.nearest(there)
        found[at] = np.where(y == there, w[at], (z[at] - y) / D[at])
    return found


def solve(problem: Affine, pieces: list[Piece], z: Vector, D: Vector) -> Vector | None:
    """The step, or None. Where Newton's direction fails, Douglas–Rachford's steps go on."""
    M, q, low, high, enough = problem

    def residual(d: Vector, w: Vector) -> Vector:
        return bent(problem.residual(d, w), pieces, z + D * d, D, w)

    d = np.zeros(len(q))
    left = residual(d, q)
    first, best, least = length(left), d, length(left)
    resolvent: Callable[[Vector], Vector] | None = None
    for _ in range(40):
        w = M @ d + q
        passes, blocks, done = 1.0 * ((d - w >= low) & (d - w <= high)), [], 0
        for piece in pieces:
            at = piece.at
            blocks += [passes[done : at.start], derivative(piece, z[at] + D[at] * (d - w)[at])]
            done = at.stop
        P = diagonal([B for B in (*blocks, passes[done:]) if len(B)])
        step = -factor(P @ M - P, 1 + SHIFT)(left)
        for t in 0.3 ** np.arange(6):
            trial = residual(d + t * step, w + t * (M @ step))
            if length(trial) <= (1 - 0.1 * t) * length(left):
                d, left = d + t * step, trial
                break
        else:
            if least <= 1e-3 * first or least <= 10 * length(enough):
                break
            resolvent = resolvent or factor(M, 1.0)
            for _ in range(10):
                d = d - resolvent(left)
                left = residual(d, M @ d + q)
        if length(left) < least and 1e3 * SHIFT * length(d) < first:
            best, least = d, length(left)
        if least <= 1e-12 * first or (abs(left) <= enough).all():
            break
    return best if least <= 0.5 * first else None
