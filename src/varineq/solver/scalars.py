"""Versions of max, `all` and ** that work on floats, on mpmath's numbers and on NumPy arrays.

The solver evaluates the formulas of `step_sizes.py` on floats, in compiled code. The checks of the
theorems evaluate the same formulas in high precision, and on arrays that hold many runs at once.
These three functions let one formula serve for all. `@compiled_as(f)` makes compiled code call f,
which handles single numbers only.
"""

import functools
import math
from typing import Any

import numpy as np

from varineq.solver.jit import compiled_as

Number = Any  # a float, one of mpmath's numbers, or a NumPy array of either

MAX_EXPONENT_FOR_SQUARING = 64.0  # up to this exponent, repeated squaring is quicker than `pow`


def _largest_number(a: float, b: float, c: float = -math.inf) -> float:
    """The same as Python's `max`, which numba takes several times as long to compile."""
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
    bits = int(min(q, MAX_EXPONENT_FOR_SQUARING))
    if bits != q or bits < 0:  # q is large, fractional or negative
        return t**q
    result = 1.0  # multiply together t, t², t⁴, … for the binary digits of q that are 1
    while bits:
        if bits & 1:
            result *= t
        t *= t
        bits >>= 1
    return result


@compiled_as(_power_of_a_number)
def power(t: Number, q: Number) -> Number:
    """t^q. For a single number t and a small integer q, it is computed by repeated squaring."""
    if isinstance(t, np.ndarray) or isinstance(q, np.ndarray):
        return t**q
    return _power_of_a_number(t, q)
