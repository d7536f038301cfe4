"""Turn a mistake in a user's code into an error that names its file and line."""

import math
import traceback
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

CALLING = "varineq.solver.engine.checked_calls"  # the module that calls F and a projection
USER_FILES = "varineq.solver.user_files."  # how the module of a user's file is named


def built_in(function: Any) -> bool:
    """Whether the function is the package's own."""
    module = str(getattr(function, "__module__", ""))
    return module.startswith("varineq.") and not module.startswith(USER_FILES)


def _code(function: Any) -> Any:
    """The code of a function, of a `functools.partial`, or of an object's `__call__`, or None."""
    function = getattr(function, "func", function)
    if callable(function) and not hasattr(function, "__code__"):
        function = function.__call__
    return getattr(function, "__code__", None)


def place(function: Any) -> str:
    """Where the function is defined."""
    code = _code(function)
    return repr(function) if code is None else f"{code.co_filename}, line {code.co_firstlineno}"


def located(error: BaseException, file: str, otherwise: str) -> ValueError:
    """An error that names the last line of `file` on the way to `error`, or else `otherwise`."""
    lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
    cause = str(error)
    if isinstance(error, SyntaxError) and error.filename == file:
        lines, cause = [error.lineno], error.msg
    where = f"{file}, line {lines[-1]}" if lines else otherwise
    return ValueError(f"{where}, raised {type(error).__name__}: {cause}")


def located_in(function: Any, error: BaseException) -> ValueError:
    """An error that names the line, in the file of `function`, at which it raised `error`."""
    code = _code(function)
    return located(error, "" if code is None else code.co_filename, place(function))


def _call(function: Any, *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except Exception as error:
        frames = traceback.walk_tb(error.__traceback__)
        if any(frame.f_globals.get("__name__") == CALLING for frame, _ in frames):
            raise  # it comes from the problem's F, and only passes through the plugin
        raise located_in(function, error) from error


def checked_plugin(
    build: Any, F: Any, descend: Any, gives_step: bool = False
) -> Callable[..., Any]:
    """build(F, descend): a method's step, or with `gives_step` a policy's rule.

    If `build` is a user's, the result checks each call, and says where a mistake is.
    """
    if built_in(build):
        return build(F, descend)
    function = _call(build, F, descend)
    if not callable(function):
        raise ValueError(f"{place(build)}, must return a function, but returned {function!r:.80}")

    def checked_step(s: Any, gamma: float) -> None:
        value = _call(function, s, gamma)
        if isinstance(value, np.ndarray) and not np.array_equal(value, s.x, equal_nan=True):
            raise ValueError(f"{place(function)}, must put the next point in s.x, not return it")

    def checked_rule(s: Any) -> Any:
        value = _call(function, s)
        if not isinstance(value, Real):
            raise ValueError(f"{place(function)}, must return the step, but returned {value!r:.80}")
        if s.k == 0 < s.n and math.isnan(value):
            raise ValueError(
                f"{place(function)}, returned nan as the first step. At k = 0 there is no s.gamma "
                "yet, and s.step and the constants are set only if the Policy `takes` them"
            )
        return value

    return checked_rule if gives_step else checked_step
