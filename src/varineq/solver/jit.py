"""Mark functions for numba, which loads only once something is compiled."""

import functools
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# 1/0 is inf, as in NumPy. Without reference counts the code compiles and runs about twice as fast.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
INLINED: Any = OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}

LOADING, COMPILING = 0.5, 0.05  # seconds in Python that pay for loading numba, and for one loop
SHORT = 8  # entries; up to here a Python loop is as quick as NumPy

_untold: list[tuple[Any, Callable[..., Any]]] = []  # functions, each with what picks its code
_loaded, _spent, _aside = False, 0.0, 0


def load() -> Any:
    """numba, once it knows of every marked function."""
    global _loaded
    import numba
    from numba.extending import overload

    while _untold:
        function, pick = _untold.pop()
        overload(function, jit_options=INLINED, strict=False)(pick)
    _loaded = True
    return numba


@contextmanager
def aside() -> Iterator[None]:
    """Loops in this block never lead to loading numba, however many such blocks there are."""
    global _aside
    _aside += 1
    try:
        yield
    finally:
        _aside -= 1


def _mark(function: Any, body: Any, pick: Callable[..., Any] | None = None) -> None:
    function.body = body
    _untold.append((function, pick or (lambda *_, **__: body)))
    if _loaded:
        load()


def part(function: Function, **options: Any) -> Function:
    """Compile `function` for compiled callers only, which inline it."""
    return load().njit(**INLINED | options)(function)


def formula(function: Function) -> Function:
    """A plain Python function that compiled code may call too."""
    _mark(function, function)
    return function


def compiled_as(body: Callable[..., Any]) -> Callable[[Function], Function]:
    """Mark a Python function in whose place compiled code runs `body`."""

    def mark(function: Function) -> Function:
        _mark(function, body)
        return function

    return mark


def loop(function: Any = None, *, long: Callable[..., Any] | None = None) -> Any:
    """A loop over vectors, which compiled code may call too. It takes mpmath's numbers as well.

    Called from Python, it is compiled once it has cost as much time as that does. Until then
    `long`, if given, does the same operations on long vectors in NumPy. All three round alike.
    """
    if function is None:
        return functools.partial(loop, long=long)
    compiled, spent = None, 0.0

    @functools.wraps(function)
    def call(v: Any, *others: Any) -> Any:
        global _spent
        nonlocal compiled, spent
        if v.dtype.hasobject:
            return function(v, *others)
        if compiled is not None:
            return compiled(v, *others)
        began = time.thread_time()
        with np.errstate(all="ignore"):
            value = (function if long is None or len(v) <= SHORT else long)(v, *others)
        took = time.thread_time() - began
        spent, _spent = spent + took, _spent + (0 if _aside else took)
        if spent > COMPILING and (_loaded or _spent > LOADING):
            compiled = load().njit(**OPTIONS)(function)
        return value.item() if isinstance(value, np.generic) else value

    _mark(call, function)
    return call


def length(v: Any) -> int:
    """len(v). For a vector of the state it is a constant, so that short loops unroll."""
    return len(v)


def _length(v: Any) -> Callable[[Any], int]:
    if not isinstance(v, load().types.NestedArray):
        return length
    (size,) = v.shape
    return lambda v: size


_mark(length, length, _length)
