"""Call a user's function from Python, and check what it returns."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from varineq.solver.vectors import Vector


class Complex(ValueError):
    """A function returned a complex number, as Python's (−1.0)**0.5 does."""


def _wording(error: ValueError) -> str:
    """Return the error's message without the offending value, which newer Pythons append."""
    return str(error).partition(", got ")[0]


@functools.cache
def _domain_errors() -> set[str]:
    """Collect the messages that `math` gives for an argument outside a function's domain.

    Such an error is a plain ValueError, and its message depends on the version of Python. So we
    call each function of `math` with bad arguments, and note what it says.
    """
    wordings = set()
    for function in (f for f in vars(math).values() if callable(f)):
        for arguments in ((-2.0,), (0.0,), (math.inf,), (-2.0, 0.5), (math.inf, 0.0)):
            try:
                function(*arguments)
            except ValueError as error:
                wordings.add(_wording(error))
            except (TypeError, ArithmeticError):
                pass
    return wordings


def outside_domain(error: BaseException) -> bool:
    """Whether a function of `math` raised this for an argument outside its domain."""
    return isinstance(error, ValueError) and _wording(error) in _domain_errors()


def means_undefined(error: Exception) -> bool:
    """Tell whether the error means that F has no finite real value at this point.

    Plain Python raises an error, or gives a complex number, where NumPy and compiled code give inf
    or NaN.
    """
    return isinstance(error, ArithmeticError | Complex) or outside_domain(error)


def call_checked(function: Callable[[Vector], Any], name: str, x: Vector, out: Vector) -> None:
    """Set out = function(x), and check the result's type and shape. Errors call it `name`.

    The function gets a copy of x, and its result is copied too, so it may change or reuse either.
    """
    try:
        value = function(x.copy())
    except Exception as error:
        if x.dtype.hasobject or np.isfinite(x).all():
            error.add_note(f"{name} raised this at x = {x}")
            raise
        value = np.full(x.shape, np.nan)  # the run has diverged, which is not the function's fault
    if type(value) is not np.ndarray or value.dtype is not x.dtype:
        found = np.asarray(value.filled(np.nan) if np.ma.isMaskedArray(value) else value)
        if value is None or found.dtype.kind not in "biufO":
            kind = Complex if found.dtype.kind == "c" else ValueError
            raise kind(f"{name} must return real numbers, but returned {value!r:.80}")
        value = found
    if value.shape != x.shape:
        raise ValueError(f"{name} returned the shape {value.shape}, but x has the shape {x.shape}")
    out[...] = value


def as_writer(
    function: Callable[..., Any], name: str, args: tuple[Any, ...], shape: tuple[int, ...]
) -> Callable[[Vector, Vector], None]:
    """Wrap function(x, *args), whose x has this shape, as write(x, out) on flat vectors."""
    if len(shape) == 1:
        return functools.partial(
            call_checked, (lambda x: function(x, *args)) if args else function, name
        )

    def bound(x: Vector) -> Any:
        return function(x[()], *args)  # [()] makes a number of an array without axes

    return lambda x, out: call_checked(bound, name, x.reshape(shape), out.reshape(shape))
