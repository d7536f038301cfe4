"""Projections and small functions from which the test problems in `families.py` are built.

The solver's own projections take one point and one set. The search for counterexamples runs many
problems at once, so these take an array u of points, whose coordinates are u[0] and u[1]. A set's
parameters, such as its radius, may be arrays too. All may be in float64 or in mpmath's numbers.
"""

import numpy as np

from varineq.theorems.runs.arithmetic import Array, largest, norm, smallest, vector
from varineq.theorems.runs.vectorized_problem import PointMap

# Newton's method in `project_onto_bowl` stops once its relative correction is below the tolerance.
MAX_NEWTON_ITERATIONS = 60
FLOAT64_TOLERANCE, MPMATH_TOLERANCE = 1e-15, 1e-45


def clip(t: Array, low: Array, high: Array) -> Array:
    return smallest(largest(t, low), high)


def sign(t: Array) -> Array:
    return 1 * (t > 0) - 1 * (t < 0)


def spectral_norm(a: Array, b: Array, c: Array, d: Array) -> Array:
    """The largest singular value of the matrix [[a, b], [c, d]]."""
    return (((a + d) ** 2 + (b - c) ** 2) ** 0.5 + ((a - d) ** 2 + (b + c) ** 2) ** 0.5) / 2


def disc_projection(radius: Array, height: Array = 0) -> PointMap:
    """The projection onto the disc with the centre (0, height)."""

    def project(u: Array) -> Array:
        shrink = radius / largest(norm(vector(u[0], u[1] - height)), radius)
        return np.where(shrink < 1, vector(shrink * u[0], height + shrink * (u[1] - height)), u)

    return project


def project_onto_bowl(a: Array, b: Array, p: Array) -> Array:
    """Project the point (a, b), with a ≥ 0, onto the bowl {(t, height): |t|^p ≤ height ≤ 1}.

    A point below the curve height = t^p is projected onto that curve. Newton's method finds the t
    at which the derivative of ((t − a)² + (t^p − b)²)/2 is 0. That derivative is convex in t, so
    from a start above the root the iterates decrease to it. Any other point is only clipped.
    """
    t: Array = smallest(a, 1)
    below = b < t**p
    # If b < 0, the root is also at most (a/(−p·b))^(1/(p−1)), which can be a much better start.
    t = np.where(below, smallest(t, (a / largest(-p * b, 1e-300)) ** (1 / (p - 1))), t)
    for _ in range(MAX_NEWTON_ITERATIONS):
        power = t ** (p - 2)
        curve_slope = p * power * t
        gap = power * t * t - b  # the height of the curve above the point
        derivative = t - a + curve_slope * gap
        second_derivative = 1 + p * (p - 1) * power * largest(gap, 0) + curve_slope**2
        correction = derivative / second_derivative
        tolerance = MPMATH_TOLERANCE if t.dtype.hasobject else FLOAT64_TOLERANCE
        unfinished = below & (correction > tolerance * t)
        if not unfinished.any():
            break
        t = np.where(unfinished, t - correction, t)
    return vector(t, np.where(below, t**p, smallest(b, 1)))
