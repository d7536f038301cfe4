"""Trace a mistake in a method or policy from outside the package to its line."""

import math
import traceback
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

CALLING = "varineq.solver.engine.calling"  # the module that calls F and a projection


def built_in(function: Any) -> bool:
    return str(getattr(function, "__module__", "")).startswith("varineq.")


def place(function: Any) -> str:
    """Where the function is defined."""
    code = getattr(getattr(function, "func", function), "__code__", None)
    return repr(function) if code is None else f"{code.co_filename}, line {code.co_firstlineno}"


def blamed(error: BaseException, file: str, otherwise: str) -> ValueError:
    """An error that names the last line of `file` on the way to `error`."""
    lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
    cause = str(error)
    if isinstance(error, SyntaxError) and error.filename == file:
        lines, cause = [error.lineno], error.msg
    where = f"{file}, line {lines[-1]}" if lines else otherwise
    return ValueError(f"{where}, raised {type(error).__name__}: {cause}")


def _call(function: Any, *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except Exception as error:
        frames = traceback.walk_tb(error.__traceback__)
        if any(frame.f_globals.get("__name__") == CALLING for frame, _ in frames):
            raise  # the problem's own, on its way through
        where = place(function)
        raise blamed(error, where.rpartition(", line ")[0], where) from error


def blaming(build: Any, F: Any, descend: Any, gives_step: bool = False) -> Callable[..., Any]:
    """build(F, descend), as a function whose mistakes say where they are."""
    if built_in(build):
        return build(F, descend)
    function = _call(build, F, descend)
    if not callable(function):
        raise ValueError(f"{place(build)}, must return a function, but returned {function!r:.80}")

    def checked(s: Any, *arguments: Any) -> Any:
        value = _call(function, s, *arguments)
        if not gives_step:
            if isinstance(value, np.ndarray) and not np.array_equal(value, s.x, equal_nan=True):
                raise ValueError(
                    f"{place(function)}, must put the next point in s.x, not return it"
                )
        elif not isinstance(value, Real):
            raise ValueError(f"{place(function)}, must return the step, but returned {value!r:.80}")
        elif s.k == 0 < s.n and math.isnan(value):
            raise ValueError(
                f"{place(function)}, returned nan as the first step. At k = 0 there is no s.gamma "
                "yet, and s.step and the constants are set only if the Policy `takes` them"
            )
        return value

    return checked
