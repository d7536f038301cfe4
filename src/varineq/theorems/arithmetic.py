"""Arithmetic on arrays of float64, of mpmath's numbers or of SymPy's symbols alike.

A vector's coordinates are along the first axis. The iterations are along the next, and a search
adds a last one for its candidates.
"""

import functools
from typing import Any

import mpmath
import numpy as np

Array = Any


def dot(u: Array, v: Array) -> Array:
    return (u * v).sum(axis=0)


def square(v: Array) -> Array:
    """‖v‖²"""
    return dot(v, v)


def norm(v: Array) -> Array:
    return square(v) ** 0.5


def vector(*coordinates: Array) -> Array:
    return np.stack(np.broadcast_arrays(*coordinates))


def largest(*values: Array) -> Array:
    return functools.reduce(np.maximum, values)


def smallest(*values: Array) -> Array:
    return functools.reduce(np.minimum, values)


def _either(fast: Any, exact: Any) -> Any:
    each = np.frompyfunc(exact, 1, 1)
    return lambda t: (each if np.asarray(t).dtype.hasobject else fast)(t)


# mpmath never overflows, so it would work on a tower of exponentials until memory ran out.
exp = _either(np.exp, lambda t: mpmath.exp(t) if t < 1e300 else mpmath.inf)
expm1 = _either(np.expm1, lambda t: mpmath.expm1(t) if t < 1e300 else mpmath.inf)
log1p = _either(np.log1p, mpmath.log1p)
sin = _either(np.sin, mpmath.sin)


def polyak(t: Array, p: Array) -> Array:
    """(1 + t)^(−2/(p−2)). Near p = 2 the power would magnify the rounding of 1 + t."""
    return exp(-2 / (p - 2) * log1p(t))


def numbers(values: Any, real: Any) -> Array:
    """An array in the arithmetic of `real`, which is `np.float64` or `mpmath.mpf`."""
    values = np.asarray(values, dtype=float)
    return values if real is np.float64 else np.frompyfunc(real, 1, 1)(values)
