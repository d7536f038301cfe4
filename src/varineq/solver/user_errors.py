"""Turn a mistake in a user's code into a ValueError that names the user's file and line.

The `varineq` command and the workflow show a ValueError's message without a traceback. So the
message itself must say where the mistake is. This serves for problem files, metrics and plugins.
"""

import math
import traceback
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

# The module that calls a user's F or projection. An error that passes through it is no plugin's.
MODULE_THAT_CALLS_F = "varineq.solver.engine.checked_calls"
USER_MODULE_PREFIX = "varineq.solver.user_files."  # begins the module name of every user's file


def is_package_code(function: Any) -> bool:
    """Tell whether the function is part of varineq, and not a user's."""
    module = str(getattr(function, "__module__", ""))
    return module.startswith("varineq.") and not module.startswith(USER_MODULE_PREFIX)


def _code_object(function: Any) -> Any:
    """Return the code of a function, a `functools.partial` or a callable object, or else None."""
    function = getattr(function, "func", function)
    if callable(function) and not hasattr(function, "__code__"):
        function = function.__call__
    return getattr(function, "__code__", None)


def source_location(function: Any) -> str:
    """Say where the function is defined, as in "model.py, line 3"."""
    code = _code_object(function)
    return repr(function) if code is None else f"{code.co_filename}, line {code.co_firstlineno}"


def error_in_file(error: BaseException, file: str, fallback_location: str) -> ValueError:
    """Return a ValueError that describes `error`, with the line of `file` at which it arose.

    That is the innermost line of `file` in the traceback. If there is none, the message begins with
    `fallback_location`.
    """
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if frame.filename == file]
    cause = str(error)
    if isinstance(error, SyntaxError) and error.filename == file:
        lines, cause = [error.lineno], error.msg
    location = f"{file}, line {lines[-1]}" if lines else fallback_location
    return ValueError(f"{location}, raised {type(error).__name__}: {cause}")


def error_in_function(error: BaseException, function: Any) -> ValueError:
    """Return `error_in_file` for the file that defines `function`."""
    code = _code_object(function)
    return error_in_file(error, "" if code is None else code.co_filename, source_location(function))


def _call_plugin(function: Any, *arguments: Any) -> Any:
    """Call a plugin's function, and report an error in it with the plugin's file and line."""
    try:
        return function(*arguments)
    except Exception as error:
        frames = traceback.walk_tb(error.__traceback__)
        if any(frame.f_globals.get("__name__") == MODULE_THAT_CALLS_F for frame, _ in frames):
            raise  # the plugin called F, and the error is F's
        raise error_in_function(error, function) from error


def build_with_checks(
    build: Any, F: Any, descend: Any, is_policy: bool = False
) -> Callable[..., Any]:
    """Return build(F, descend), which is a method's step(s, gamma) or a policy's step_size(s).

    If `build` comes from a plugin, the returned function is wrapped so that each call is checked
    for the usual mistakes. `F` evaluates the operator, `descend` makes a projected step, and `s` is
    the run's state, which holds the iterate as `s.x`.
    """
    if is_package_code(build):
        return build(F, descend)
    function = _call_plugin(build, F, descend)
    if not callable(function):
        raise ValueError(
            f"{source_location(build)}, must return a function, but returned {function!r:.80}"
        )
    location = source_location(function)

    def checked_step(s: Any, gamma: float) -> None:
        value = _call_plugin(function, s, gamma)
        if isinstance(value, np.ndarray) and not np.array_equal(value, s.x, equal_nan=True):
            raise ValueError(f"{location}, must put the next point in s.x, not return it")

    def checked_step_size(s: Any) -> Any:
        value = _call_plugin(function, s)
        if not isinstance(value, Real):
            raise ValueError(f"{location}, must return the step size, but returned {value!r:.80}")
        # s.n is ‖F‖. If that is 0, the start is a solution, and a NaN step size is harmless.
        if s.k == 0 and s.n > 0 and math.isnan(value):
            raise ValueError(
                f"{location}, returned nan as the first step size. At k = 0 there is no s.gamma "
                'yet. The user\'s step size s.step is set only if the Policy `takes` "step", and '
                'the problem\'s constants, such as s.mu, only if it takes "constants"'
            )
        return value

    return checked_step_size if is_policy else checked_step
