"""Operations on numbers that work in compiled code, on mpmath's numbers, and on whole arrays.

With these, one formula serves both a single run and a search over many runs at once.
"""

import functools
import math
from typing import Any

import numpy as np

from varineq.solver.jit import compiled_as

Number = Any  # a float, one of mpmath's numbers, or a NumPy array of either

MOST_SQUARED = 64.0  # up to this whole exponent, repeated squaring is quicker than `pow`


def _largest_number(a: float, b: float, c: float = -math.inf) -> float:
    """Python's `max`, spelt out: numba takes several times as long to compile the built-in."""
    larger = b if b > a else a
    return c if c > larger else larger


@compiled_as(_largest_number)
def largest(*values: Number) -> Number:
    """The maximum of two or three values, entry by entry if any value is an array."""
    if np.ndarray in map(type, values):
        return functools.reduce(np.maximum, values)
    return max(values)


@compiled_as(lambda condition: condition)
def everywhere(condition: Any) -> Any:
    """Whether a condition holds, in every entry if it is an array."""
    return condition.all() if isinstance(condition, np.ndarray) else condition


def _power_of_a_number(t: Number, q: Number) -> Number:
    whole = int(min(q, MOST_SQUARED))
    if whole != q or whole < 0:
        return t**q
    result = 1.0
    while whole:
        if whole & 1:
            result *= t
        t *= t
        whole >>= 1
    return result


@compiled_as(_power_of_a_number)
def power(t: Number, q: Number) -> Number:
    """t^q. If t is a single number and q a small whole one, it is found by squaring."""
    if isinstance(t, np.ndarray) or isinstance(q, np.ndarray):
        return t**q
    return _power_of_a_number(t, q)
