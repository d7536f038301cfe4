"""Arithmetic that works both on arrays of float64 and on arrays of mpmath's numbers.

The paper's statements are written with these functions. One formula then serves both the fast
checks in float64 and the confirmation of a counterexample with 50 digits.

The first axis of an array holds a vector's coordinates, and the second the iterations of a run.
The search for counterexamples adds a last axis, for the many problems that it runs at once.
"""

import functools
from collections.abc import Callable
from typing import Any

import mpmath
import numpy as np

Array = Any  # a number or a NumPy array, of floats or of mpmath's numbers

# mpmath's numbers never overflow, so exp(exp(…)) in a diverging run would use up the memory.
# We therefore take exp(t) to be infinite above this t.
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
    """Apply to each entry the version of a function that suits the type of the numbers."""
    if np.asarray(t).dtype.hasobject:  # NumPy stores mpmath's numbers as objects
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
    """(1 + t)^(−2/(p−2)), the decay in the rates for p > 2, from Polyak's lemma (Lemma B.5).

    We use log1p, because near p = 2 the large exponent would magnify the rounding of 1 + t.
    """
    return exp(-2 / (p - 2) * log1p(t))


def as_array(values: Any, number_type: Any) -> Array:
    """Convert floats to an array of `number_type`, which is `np.float64` or `mpmath.mpf`."""
    values = np.asarray(values, dtype=float)
    return values if number_type is np.float64 else np.frompyfunc(number_type, 1, 1)(values)
