"""Call a user's F or projection from Python, and check what it returns.

A user's function returns a new array, but the solver works in place, with functions write(x, out)
that store their result in `out`. `as_writer` converts the one into the other. `means_undefined`
recognises the errors that only mean that x is outside the domain of F.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from varineq.solver.arguments import REAL_DTYPE_KINDS
from varineq.solver.vectors import Vector


class ComplexValueError(ValueError):
    """A function returned a complex number, as Python's (−1.0)**0.5 does."""


def _message_without_value(error: ValueError) -> str:
    """Return the error's message without the offending value, which newer Pythons append."""
    return str(error).partition(", got ")[0]


@functools.cache
def _domain_error_messages() -> set[str]:
    """Collect the messages that `math` gives for an argument outside a function's domain.

    Such an error is a plain ValueError, and its message depends on the version of Python. So we
    call each function of `math` with bad arguments, and collect the messages.
    """
    messages = set()
    bad_arguments = (-2.0,), (0.0,), (math.inf,), (-2.0, 0.5), (math.inf, 0.0)
    for function in (f for f in vars(math).values() if callable(f)):
        for arguments in bad_arguments:
            try:
                function(*arguments)
            except ValueError as error:
                messages.add(_message_without_value(error))
            except (TypeError, ArithmeticError):
                pass
    return messages


def is_math_domain_error(error: BaseException) -> bool:
    """Tell whether a function of `math` raised this for an argument outside its domain."""
    if not isinstance(error, ValueError):
        return False
    return _message_without_value(error) in _domain_error_messages()


def means_undefined(error: Exception) -> bool:
    """Tell whether the error means that F has no finite real value at this point.

    Plain Python raises an error, or gives a complex number, where NumPy and compiled code give inf
    or NaN.
    """
    return isinstance(error, ArithmeticError | ComplexValueError) or is_math_domain_error(error)


def call_checked(function: Callable[[Vector], Any], name: str, x: Vector, out: Vector) -> None:
    """Set out = function(x), and check the result's type and shape. `name` is for error messages.

    The function gets a copy of x, and its result is copied too, so it may change or reuse either.
    x holds floats, or mpmath's high-precision numbers, for which its dtype is object.
    """
    try:
        value = function(x.copy())
    except Exception as error:
        if x.dtype.hasobject or np.isfinite(x).all():
            error.add_note(f"{name} raised this at x = {x}")
            raise
        value = np.full(x.shape, np.nan)  # x is not finite, so the function is not at fault
    if type(value) is not np.ndarray or value.dtype is not x.dtype:
        as_array = np.asarray(value.filled(np.nan) if np.ma.isMaskedArray(value) else value)
        if value is None or as_array.dtype.kind not in REAL_DTYPE_KINDS:
            error_type = ComplexValueError if as_array.dtype.kind == "c" else ValueError
            raise error_type(f"{name} must return real numbers, but returned {value!r:.80}")
        value = as_array
    if value.shape != x.shape:
        raise ValueError(f"{name} returned the shape {value.shape}, but x has the shape {x.shape}")
    out[...] = value


def as_writer(
    function: Callable[..., Any], name: str, args: tuple[Any, ...], shape: tuple[int, ...]
) -> Callable[[Vector, Vector], None]:
    """Wrap function(x, *args), whose x has this shape, as write(x, out) on flat vectors."""
    if len(shape) == 1:  # the usual case, which needs no reshaping
        of_x = (lambda x: function(x, *args)) if args else function
        return functools.partial(call_checked, of_x, name)

    def of_shaped_x(x: Vector) -> Any:
        return function(x[()], *args)  # [()] turns a 0-d array into a number, and keeps a matrix

    return lambda x, out: call_checked(of_shaped_x, name, x.reshape(shape), out.reshape(shape))
