"""Decorators that let one function run both in plain Python and in code compiled by numba.

numba is a just-in-time (JIT) compiler. Importing and starting it takes about a second, which is
longer than most solves. So these decorators only *mark* a function, and `load_numba` registers the
marked functions with numba when something first has to be compiled.

    @formula            compiled code may call this function
    @compiled_as(body)  the same, but compiled code runs `body` in its place
    @vector_loop        a `formula` that loops over a vector. If Python calls it often enough,
                        those calls switch to a compiled version too

Each marked function gets the attribute `body`, which is the function that numba compiles for it.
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

# Compiling a vector loop is worthwhile once running it in Python has cost about as much time.
LOAD_AFTER_SECONDS = 0.5  # the time in all vector loops together, before numba is loaded for them
COMPILE_AFTER_SECONDS = 0.05  # the time in one vector loop, before that loop is compiled
SHORT_VECTOR = 8  # up to this many entries, a Python loop is as quick as NumPy

_unregistered: list[Any] = []  # the marked functions that are not yet registered with numba
_numba_is_loaded = False
_seconds_in_all_loops = 0.0  # compared with LOAD_AFTER_SECONDS
_open_no_load_blocks = 0  # the number of `without_loading_numba` blocks that are running
_python_only = ContextVar("python_only", default=False)


class NotCompiled(Exception):
    """A solve cannot be compiled, and has to run in Python. The message says why."""


@functools.cache
def _import_numba() -> Any:
    """Return the module `numba_internals`, or a string that says why numba cannot be used."""
    try:
        import numba
    except Exception as error:
        return f"numba cannot be imported: {error}"
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return "numba is switched off by NUMBA_DISABLE_JIT"
    try:
        from varineq.solver import numba_internals

        numba_internals.register_static_len(static_len)
    except Exception as error:
        return f"varineq cannot work with numba {numba.__version__}: {error!r}"
    return numba_internals


def load_numba() -> Any:
    """Import numba, register every marked function, and return the module `numba_internals`.

    Raises NotCompiled if numba is missing, is switched off, or is an incompatible version.
    """
    global _numba_is_loaded
    if isinstance(internals := _import_numba(), str):
        raise NotCompiled(internals)
    while _unregistered:
        function = _unregistered.pop()
        internals.register(function, function.body)
    _numba_is_loaded = True
    return internals


def inlined(function: Function, **options: Any) -> Function:
    """Hand a function to numba now, for compiled callers to inline. Python cannot call the result.

    Unlike the decorators below, this loads numba. The `options` are those of `numba.njit`.
    """
    return load_numba().inlined(function, **options)


def _mark(function: Any, body: Any) -> None:
    function.body = body
    _unregistered.append(function)
    if _numba_is_loaded:
        load_numba()  # registers this function at once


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
    """Return len(v), as a compile-time constant if v is a vector of the run's `State`.

    Compiled code holds that state as a C struct, whose vectors have fixed sizes. The compiler can
    then unroll a loop over a short vector.
    """
    return len(v)


# Mark `static_len` by hand, without `_mark`, since `_import_numba` registers it in a special way.
static_len.body = static_len  # type: ignore[attr-defined]


@contextmanager
def without_loading_numba() -> Iterator[None]:
    """Do not count the time that vector loops take in this block towards LOAD_AFTER_SECONDS.

    This is for code that would gain too little from numba to make up for the time to load it.
    """
    global _open_no_load_blocks
    _open_no_load_blocks += 1
    try:
        yield
    finally:
        _open_no_load_blocks -= 1


@contextmanager
def python_only() -> Iterator[None]:
    """Compile no further vector loops in this block, for `solve(..., compile=False)`.

    NumPy's warnings are switched off once for the whole block, which is quicker than in each call.
    """
    token = _python_only.set(True)
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        _python_only.reset(token)


def vector_loop(function: Any = None, *, long: Callable[..., Any] | None = None) -> Any:
    """Mark a function that loops over the entries of vectors. Its first argument is a vector.

    Compiled code may call it, like a `formula`. A call from Python runs one of three versions:

    - the compiled loop, once the calls from Python have cost as much time as compiling does;
    - until then `long`, an equivalent in NumPy, if it is given and the vector is long;
    - otherwise the loop itself, which also serves for vectors of mpmath's high-precision numbers.

    All three must round identically, so that a result does not depend on which one ran.
    """
    if function is None:  # used with arguments, as in @vector_loop(long=…)
        return functools.partial(vector_loop, long=long)
    compiled, compiling_failed, seconds_in_this_loop = None, False, 0.0

    @functools.wraps(function)
    def dispatch(v: Any, *others: Any) -> Any:
        global _seconds_in_all_loops
        nonlocal compiled, compiling_failed, seconds_in_this_loop
        if v.dtype.hasobject:  # mpmath's numbers
            return function(v, *others)
        if compiled is not None:
            try:
                return compiled(v, *others)
            except Exception:  # numba compiles during the first call, so its errors appear here
                compiled, compiling_failed = None, True
        uncompiled = function if long is None or len(v) <= SHORT_VECTOR else long
        if _python_only.get():
            value = uncompiled(v, *others)
        else:
            began = time.thread_time()
            with np.errstate(all="ignore"):
                value = uncompiled(v, *others)
            seconds = time.thread_time() - began
            seconds_in_this_loop += seconds
            if not _open_no_load_blocks:
                _seconds_in_all_loops += seconds
            may_use_numba = _numba_is_loaded or _seconds_in_all_loops > LOAD_AFTER_SECONDS
            is_costly = seconds_in_this_loop > COMPILE_AFTER_SECONDS
            if is_costly and may_use_numba and not compiling_failed:
                try:
                    compiled = load_numba().standalone(function)
                except Exception:
                    compiling_failed = True
        # The compiled version returns Python's numbers and not NumPy's, so do the same here.
        return value.item() if isinstance(value, np.generic) else value

    _mark(dispatch, function)
    return dispatch


compat.add_old_names(globals())  # aliases for the names that earlier releases had here
