"""The vector arithmetic that methods are made of. Nothing here allocates."""

import functools
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import overload, register_jitable
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Function = TypeVar("Function", bound=Callable[..., Any])

TINY = sys.float_info.min  # the smallest normal number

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
def _scale(squares: float) -> float:
    """The power of two to scale a vector by, if the sum of its squares has left the safe range."""
    return 2.0**-600 if squares > 1.0 else 2.0**600


@loop
def norm(v: Vector) -> float:
    """‖v‖, also where v·v overflows or underflows."""
    squares = 0.0
    for i in range(length(v)):
        squares += v[i] * v[i]
    if 1e-280 < squares < 1e280:
        return np.sqrt(squares)
    scale, squares = _scale(squares), 0.0
    for i in range(length(v)):
        squares += (scale * v[i]) * (scale * v[i])
    return np.sqrt(squares) / scale


@loop
def gap(u: Vector, v: Vector) -> float:
    """‖u − v‖, with the range of `norm`."""
    squares = 0.0
    for i in range(length(v)):
        squares += (u[i] - v[i]) * (u[i] - v[i])
    if 1e-280 < squares < 1e280:
        return np.sqrt(squares)
    scale, squares = _scale(squares), 0.0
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


def norms(rows: NDArray[np.float64]) -> Vector:
    """The norm of each row, with the range of `norm`."""
    with np.errstate(over="ignore", under="ignore"):
        result = np.sqrt(np.einsum("ij,ij->i", rows, rows))
        unsafe = ~((result > 1e-140) & (result < 1e140))
        result[unsafe] = np.hypot.reduce(rows[unsafe], axis=1, initial=0.0)
    return result
