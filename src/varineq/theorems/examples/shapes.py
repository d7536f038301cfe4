"""The projections and norms that the families are built from, on arrays in any arithmetic."""

import numpy as np

from varineq.theorems.runs.arithmetic import Array, largest, norm, smallest, vector
from varineq.theorems.runs.vectorized_problem import Map


def clip(t: Array, low: Array, high: Array) -> Array:
    return smallest(largest(t, low), high)


def sign(t: Array) -> Array:
    return 1 * (t > 0) - 1 * (t < 0)


def spectral(a: Array, b: Array, c: Array, d: Array) -> Array:
    """The norm of the matrix [[a, b], [c, d]]."""
    return (((a + d) ** 2 + (b - c) ** 2) ** 0.5 + ((a - d) ** 2 + (b + c) ** 2) ** 0.5) / 2


def ball(radius: Array, height: Array = 0) -> Map:
    """The projection onto the disc about (0, height)."""

    def project(u: Array) -> Array:
        shrink = radius / largest(norm(vector(u[0], u[1] - height)), radius)
        return np.where(shrink < 1, vector(shrink * u[0], height + shrink * (u[1] - height)), u)

    return project


def onto_bowl(a: Array, b: Array, p: Array) -> Array:
    """The point of t^p ≤ height ≤ 1 that is nearest to (a, b), for a ≥ 0.

    From below, the distance's derivative in t is convex, so Newton's method falls to its root.
    """
    t: Array = smallest(a, 1)
    below = b < t**p
    t = np.where(below, smallest(t, (a / largest(-p * b, 1e-300)) ** (1 / (p - 1))), t)
    for _ in range(60):
        bend = t ** (p - 2)
        slope, gap = p * bend * t, bend * t * t - b
        fall = (t - a + slope * gap) / (1 + p * (p - 1) * bend * largest(gap, 0) + slope**2)
        moves = below & (fall > (1e-45 if t.dtype.hasobject else 1e-15) * t)
        if not moves.any():
            break
        t = np.where(moves, t - fall, t)
    return vector(t, np.where(below, t**p, smallest(b, 1)))
