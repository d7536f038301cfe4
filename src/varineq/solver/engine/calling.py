"""Call a user's function from Python, trusting it with nothing."""

import functools
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from varineq.solver.vectors import Vector


class Complex(ValueError):
    """A function returned a complex number, as Python's (−1.0)**0.5 does."""


def undefined(error: Exception) -> bool:
    """Whether this is Python's way to say what NumPy and compiled code say with inf or NaN."""
    domain = isinstance(error, ValueError) and re.match(
        "math domain|expected a .* input", str(error)
    )
    return isinstance(error, ArithmeticError | Complex) or bool(domain)


def call(function: Callable[[Vector], Any], name: str, x: Vector, out: Vector) -> None:
    """out = function(x). It gets a copy and its result is copied, so it may reuse either."""
    try:
        value = function(x.copy())
    except Exception as error:
        if x.dtype.hasobject or np.isfinite(x).all():
            error.add_note(f"{name} raised this at x = {x}")
            raise
        value = np.full(x.shape, np.nan)  # the run has diverged, which is not the function's fault
    if type(value) is not np.ndarray or value.dtype != x.dtype:
        found = np.asarray(value.filled(np.nan) if np.ma.isMaskedArray(value) else value)
        if value is None or found.dtype.kind not in "biufO":
            kind = Complex if found.dtype.kind == "c" else ValueError
            raise kind(f"{name} must return real numbers, but returned {value!r:.80}")
        value = found
    if value.shape != x.shape:
        raise ValueError(f"{name} returned the shape {value.shape}, but x has the shape {x.shape}")
    out[...] = value


def caller(
    function: Callable[..., Any], name: str, args: tuple[Any, ...], shape: tuple[int, ...]
) -> Callable[[Vector, Vector], None]:
    """`call` of function(x, *args) as write(x, out), for flat vectors that stand for this shape."""
    if len(shape) == 1:
        return functools.partial(call, (lambda x: function(x, *args)) if args else function, name)

    def bound(x: Vector) -> Any:
        return function(x[()], *args)  # [()] makes a number of an array without axes

    return lambda x, out: call(bound, name, x.reshape(shape), out.reshape(shape))
