"""Mark functions so that compiled code can call them, without importing numba until it is needed.

Importing and starting numba takes about a second, which is longer than most solves.
"""

import functools
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

import numpy as np

from varineq.solver import compat

Function = TypeVar("Function", bound=Callable[..., Any])

LOAD_AFTER_SECONDS = (
    0.5  # seconds that all vector loops together must cost in Python before numba is loaded
)
COMPILE_AFTER_SECONDS = (
    0.05  # seconds that one vector loop must cost in Python before it is compiled
)
SHORT_VECTOR = 8  # up to this many entries, a Python loop is as quick as NumPy

_unregistered: list[tuple[Any, Any]] = []  # marked functions, each with the body to compile
_loaded, _seconds_in_loops, _aside = False, 0.0, 0
_python_only = ContextVar("python_only", default=False)


class NotCompiled(Exception):
    """A solve has to run in Python. The message says why."""


@functools.cache
def _import_numba() -> Any:
    """The module `numba_internals`, or the reason why this numba cannot be used."""
    try:
        import numba
    except Exception as error:
        return f"numba cannot be imported: {error}"
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return "numba is switched off by NUMBA_DISABLE_JIT"
    try:
        from varineq.solver import numba_internals

        numba_internals.register_length(static_len)
    except Exception as error:
        return f"varineq cannot work with numba {numba.__version__}: {error!r}"
    return numba_internals


def load() -> Any:
    """The module `numba_internals`, once numba knows every marked function.

    Raises NotCompiled if numba is missing, is switched off, or has changed too much.
    """
    global _loaded
    if isinstance(internals := _import_numba(), str):
        raise NotCompiled(internals)
    while _unregistered:
        internals.register(*_unregistered.pop())
    _loaded = True
    return internals


def inlined(function: Function, **options: Any) -> Function:
    """Compile a part of a larger function. Only compiled code can call it, and inlines it."""
    return load().part(function, **options)


def _mark(function: Any, body: Any) -> None:
    function.body = body
    _unregistered.append((function, body))
    if _loaded:
        load()


def formula(function: Function) -> Function:
    """Mark a plain Python function that compiled code may call too."""
    _mark(function, function)
    return function


def compiled_as(body: Callable[..., Any]) -> Callable[[Function], Function]:
    """Mark a Python function in whose place compiled code runs `body`."""

    def mark(function: Function) -> Function:
        _mark(function, body)
        return function

    return mark


def static_len(v: Any) -> int:
    """len(v). Compiled, it is a constant for a vector of the state, so short loops unroll."""
    return len(v)


static_len.body = static_len  # type: ignore[attr-defined]  # as `_mark` does; see `_import_numba`


@contextmanager
def without_loading_numba() -> Iterator[None]:
    """The time that vector loops take in this block does not count towards loading numba."""
    global _aside
    _aside += 1
    try:
        yield
    finally:
        _aside -= 1


@contextmanager
def python_only() -> Iterator[None]:
    """In this block a vector loop is neither timed nor compiled, and NumPy does not warn."""
    token = _python_only.set(True)
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        _python_only.reset(token)


def vector_loop(function: Any = None, *, long: Callable[..., Any] | None = None) -> Any:
    """Mark a loop over the entries of vectors. It takes vectors of mpmath's numbers as well.

    Compiled code may call it. Called from Python, it is compiled once it has cost as much time as
    compiling does. Until then `long`, if given, does the same operations on long vectors in NumPy.
    All three forms must round alike.
    """
    if function is None:
        return functools.partial(vector_loop, long=long)
    compiled, seconds, refused = None, 0.0, False

    @functools.wraps(function)
    def call(v: Any, *others: Any) -> Any:
        global _seconds_in_loops
        nonlocal compiled, seconds, refused
        if v.dtype.hasobject:
            return function(v, *others)
        if compiled is not None:
            try:
                return compiled(v, *others)
            except Exception:  # numba compiles at the call, so only now can it refuse
                compiled, refused = None, True
        plain = function if long is None or len(v) <= SHORT_VECTOR else long
        if _python_only.get():
            value = plain(v, *others)
        else:
            began = time.thread_time()
            with np.errstate(all="ignore"):
                value = plain(v, *others)
            took = time.thread_time() - began
            seconds += took
            _seconds_in_loops += 0 if _aside else took
            if (
                seconds > COMPILE_AFTER_SECONDS
                and (_loaded or _seconds_in_loops > LOAD_AFTER_SECONDS)
                and not refused
            ):
                try:
                    compiled = load().standalone(function)
                except Exception:
                    refused = True
        return value.item() if isinstance(value, np.generic) else value

    _mark(call, function)
    return call


compat.add_old_names(globals())
