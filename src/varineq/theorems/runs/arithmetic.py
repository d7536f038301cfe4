"""Arithmetic that works alike on arrays of float64 and on arrays of mpmath's numbers.

A vector's coordinates lie along the first axis of its array, and the iterations along the second.
A search adds a last axis for its candidates.
"""

import functools
from collections.abc import Callable
from typing import Any

import mpmath
import numpy as np

Array = Any

# mpmath never overflows, so it would work on a tower of exponentials until memory ran out.
# We take exp(t) as infinite above this t.
LARGEST_EXPONENT = 1e300


def dot(u: Array, v: Array) -> Array:
    return (u * v).sum(axis=0)


def square(v: Array) -> Array:
    """‖v‖²"""
    return dot(v, v)


def norm(v: Array) -> Array:
    return square(v) ** 0.5


def vector(*coordinates: Array) -> Array:
    """The vector with these coordinates, each of which may be a number or an array."""
    return np.array(np.broadcast_arrays(*coordinates))


def largest(*values: Array) -> Array:
    """The maximum, entry by entry. It is NaN wherever one of the values is."""
    return functools.reduce(np.maximum, values)


def smallest(*values: Array) -> Array:
    """The minimum, entry by entry. It is NaN wherever one of the values is."""
    return functools.reduce(np.minimum, values)


def _apply(in_float64: Callable[..., Array], in_mpmath: Callable[..., Any], t: Array) -> Array:
    if np.asarray(t).dtype.hasobject:
        return np.frompyfunc(in_mpmath, 1, 1)(t)
    return in_float64(t)


def exp(t: Array) -> Array:
    return _apply(np.exp, lambda s: mpmath.exp(s) if s < LARGEST_EXPONENT else mpmath.inf, t)


def expm1(t: Array) -> Array:
    return _apply(np.expm1, lambda s: mpmath.expm1(s) if s < LARGEST_EXPONENT else mpmath.inf, t)


def log1p(t: Array) -> Array:
    return _apply(np.log1p, mpmath.log1p, t)


def sin(t: Array) -> Array:
    return _apply(np.sin, mpmath.sin, t)


def polyak(t: Array, p: Array) -> Array:
    """(1 + t)^(−2/(p−2)), the decay that Polyak's lemma gives.

    It goes through the logarithm, because near p = 2 the power would magnify the rounding of 1 + t.
    """
    return exp(-2 / (p - 2) * log1p(t))


def numbers(values: Any, real: Any) -> Array:
    """An array in the arithmetic of `real`, which is `np.float64` or `mpmath.mpf`."""
    values = np.asarray(values, dtype=float)
    return values if real is np.float64 else np.frompyfunc(real, 1, 1)(values)
