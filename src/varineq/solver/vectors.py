"""The vector arithmetic that methods are made of. Nothing here allocates."""

import functools
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import overload, register_jitable
from numpy.typing import ArrayLike, NDArray

Vector = NDArray[np.float64]
Function = TypeVar("Function", bound=Callable[..., Any])

TINY = sys.float_info.min  # the smallest normal number
SMALL, LARGE = 1e-140, 1e140  # between them, squares are safe

# 1/0 is inf, as in NumPy. Without reference counts the code compiles and runs about twice as fast.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
INLINED: Any = OPTIONS | {"forceinline": True}


def part(function: Function, **options: Any) -> Function:
    """Compile `function` for compiled callers only, which inline it."""
    options = INLINED | {"no_cpython_wrapper": True} | options
    return numba.njit(**options)(function)


def formula(function: Function) -> Function:
    """A plain Python function that compiled code may call too."""
    return register_jitable(**INLINED)(function)


def loop(function: Function) -> Function:
    """A loop over vectors: compiled for any caller, but plain Python on mpmath's numbers.

    So the compiled and the Python path round alike.
    """
    compiled = numba.njit(**OPTIONS)(function)

    @functools.wraps(function)
    def call(v: Vector, *others: Any) -> Any:
        return (function if v.dtype.hasobject else compiled)(v, *others)

    overload(call, jit_options=INLINED, strict=False)(lambda *_: function)
    return cast(Function, call)


def length(v: Vector) -> int:
    """len(v). For a vector of the state it is a constant, so that short loops unroll."""
    return len(v)


@overload(length, jit_options=INLINED, strict=False)
def _length(v: Any) -> Callable[[Vector], int]:
    if not isinstance(v, numba.types.NestedArray):
        return length
    (size,) = v.shape
    return lambda v: size


@formula
def power(t: float, q: float) -> float:
    """t^q, by squaring if q is a small whole number: `pow` takes several times as long."""
    whole = int(min(q, 64.0))
    if whole != q or whole < 0:
        return t**q
    result = 1.0
    while whole:
        if whole & 1:
            result *= t
        t *= t
        whole >>= 1
    return result


@formula
def _scale(largest: float) -> float:
    """The power of two that brings a vector's squares into the safe range."""
    return 2.0**-600 if largest > 1.0 else 2.0**600


@loop
def norm(v: Vector) -> float:
    """‖v‖, also where v·v would overflow, or underflow into the slow subnormal numbers."""
    largest = squares = 0.0
    for i in range(length(v)):
        largest = max(largest, abs(v[i]))
    if SMALL < largest < LARGE:
        for i in range(length(v)):
            squares += v[i] * v[i]
        return np.sqrt(squares)
    scale = _scale(largest)
    for i in range(length(v)):
        squares += (scale * v[i]) * (scale * v[i])
    return np.sqrt(squares) / scale


@loop
def gap(u: Vector, v: Vector) -> float:
    """‖u − v‖, with the range of `norm`."""
    largest = squares = 0.0
    for i in range(length(v)):
        largest = max(largest, abs(u[i] - v[i]))
    if SMALL < largest < LARGE:
        for i in range(length(v)):
            squares += (u[i] - v[i]) * (u[i] - v[i])
        return np.sqrt(squares)
    scale = _scale(largest)
    for i in range(length(v)):
        difference = scale * (u[i] - v[i])
        squares += difference * difference
    return np.sqrt(squares) / scale


@loop
def combine(out: Vector, a: float, u: Vector, b: float, v: Vector) -> None:
    """out = a·u + b·v"""
    for i in range(length(out)):
        out[i] = a * u[i] + b * v[i]


@loop
def copy(out: Vector, v: Vector) -> None:
    for i in range(length(out)):
        out[i] = v[i]


@loop
def finite(u: Vector, v: Vector) -> bool:
    """Whether both vectors are free of inf and NaN."""
    good = True
    for i in range(length(u)):
        good &= (u[i] - u[i]) == (v[i] - v[i])
    return good


@loop
def flush(v: Vector) -> None:
    """Set subnormal entries to 0."""
    for i in range(length(v)):
        if -TINY < v[i] < TINY:
            v[i] = 0.0


def gaps(points: NDArray[np.float64], others: ArrayLike) -> Vector:
    """Each row's distance to its row of `others`, or to one point, with the range of `norm`."""
    with np.errstate(all="ignore"):
        columns = np.subtract(points.T, np.atleast_2d(others).T, order="C")  # long inner loops
        largest = np.abs(columns).max(axis=0)
        scale = np.where(largest < SMALL, 2.0**600, np.where(largest > LARGE, 2.0**-600, 1.0))
        columns *= scale
        return np.sqrt(np.einsum("ij,ij->j", columns, columns)) / scale
