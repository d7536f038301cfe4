"""Compile a user's NumPy function, where that cannot change what it returns.

numba freezes the data that a function refers to. So each solve fingerprints that data, and
compiles again if it has changed. The driver also audits the compiled code as it runs.
"""

import dis
import functools
import warnings
from collections.abc import Callable, Hashable, Iterator
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.dispatcher import Dispatcher

from varineq.solver.engine.calling import call
from varineq.solver.vectors import Vector, part

MOST_BYTES = 10**6  # with more data than this NumPy does the work, and compiling gains nothing
KEPT = 32  # compiled functions

Writer = Callable[[Vector, Vector, Vector], None]
_writers: dict[Hashable, Writer] = {}


class NotCompiled(Exception):
    """Why a solve runs in Python."""


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _freeze(value: Any, attributes: list[str], inside: tuple[Any, ...]) -> tuple[Any, Any]:
    """What numba should see in place of `value`, and a fingerprint of all that it can reach."""
    home = getattr(value, "__module__", None) or type(getattr(value, "__self__", None)).__module__
    if isinstance(value, ModuleType):
        home = value.__name__
    if {"random", "_random"} & set(str(home).split(".")):
        raise NotCompiled("it draws random numbers, and numba has a generator of its own")
    if value is None or isinstance(
        value, bool | int | float | complex | str | np.number | np.bool_
    ):
        return value, (type(value), repr(value))
    if type(value) is np.ndarray and not value.dtype.hasobject:
        if value.nbytes > MOST_BYTES:
            raise NotCompiled("it uses a large array, so its time is spent in NumPy anyway")
        return value.copy("K"), (value.dtype, value.shape, value.tobytes())
    if isinstance(value, tuple):
        keys = tuple(_freeze(item, attributes, inside)[1] for item in value)
        return value, (type(value), keys)
    if isinstance(value, ModuleType):
        if value in inside:
            return value, value
        reached = [getattr(value, name) for name in attributes if name in vars(value)]
        if home == "numpy" and "random" in attributes:
            reached.append(np.random)  # NumPy loads it on first use
        return value, (value, _freeze(tuple(reached), attributes, (*inside, value))[1])
    if isinstance(value, FunctionType) and str(home).split(".")[0] not in ("numpy", "numba"):
        return _freeze_function(value, inside)
    if callable(value):
        return value, value  # numba knows it, or will refuse it
    raise NotCompiled(f"it uses a {type(value).__name__}, which numba cannot compile")


def _freeze_function(function: FunctionType, inside: tuple[Any, ...]) -> tuple[Any, Any]:
    """A compiled copy of `function` that sees only frozen values, its own helpers included."""
    if function in inside:
        raise NotCompiled("it is recursive")
    used = list(_instructions(function.__code__))
    names = sorted({i.argval for i in used if i.opname == "LOAD_GLOBAL"})
    attributes = sorted({i.argval for i in used if i.opname in ("LOAD_ATTR", "LOAD_METHOD")})
    if "print" in names or function.__kwdefaults__:
        raise NotCompiled("it prints, or has keyword-only arguments")
    keys: list[Hashable] = [function.__code__]

    def frozen(value: Any) -> Any:
        result, key = _freeze(value, attributes, (*inside, function))
        keys.append(key)
        return result

    scope = {n: frozen(function.__globals__[n]) for n in names if n in function.__globals__}
    cells = tuple(CellType(frozen(cell.cell_contents)) for cell in function.__closure__ or ())
    defaults = tuple(frozen(value) for value in function.__defaults__ or ())
    twin = FunctionType(function.__code__, scope | {"__name__": __name__}, None, defaults, cells)
    return part(twin, _nrt=True, boundscheck=True, forceinline=False), tuple(keys)


def writer(function: Any) -> Writer:
    """`function` as compiled code `write(x, out, data)`. numba compiles it at its first call."""
    if not isinstance(function, FunctionType | Dispatcher | np.ufunc):
        raise NotCompiled(f"it is a {type(function).__name__}, not a plain function")
    try:
        compiled, key = _freeze(function, [], ())
        hash(key)
    except (TypeError, ValueError) as error:
        raise NotCompiled(f"it uses something that cannot be fingerprinted: {error}") from None

    def write(x: Vector, out: Vector, data: Vector) -> None:
        value = compiled(x.copy())
        if len(value) != len(out):
            raise ValueError("another shape")
        for i in range(len(out)):
            out[i] = value[i]

    if key not in _writers:
        if len(_writers) >= KEPT:
            del _writers[next(iter(_writers))]
        _writers[key] = part(write, _nrt=True, no_cpython_wrapper=False, forceinline=False)
    return _writers[key]


@functools.lru_cache(maxsize=KEPT)
def in_place(write: Writer) -> Callable[[Vector, Vector], None]:
    """A `writer` of a projection, in the form that the kernel takes."""
    return part(lambda x, data: write(x, x, data))


def audit(function: Any, write: Writer, x: Vector, scale: float) -> None:
    """Raise NotCompiled unless `write` and `function` agree at x, up to rounding.

    Rounding goes by the size of the terms, which cancel near a solution. Those that vary show in
    how the value moves with x, and `scale` stands for those that do not.
    """
    compiled = np.empty_like(x)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", numba.NumbaWarning)
        try:
            write(x, compiled, x)
        except Exception as error:
            cause = next((line for line in str(error).splitlines()[1:] if line.strip()), error)
            raise NotCompiled(f"numba refused it: {cause}") from None
    plain, moved = np.empty_like(x), np.empty_like(x)
    call(function, "F", x, plain)
    if np.array_equal(compiled, plain, equal_nan=True):
        return
    terms = np.abs(plain) + min(scale, 1.0)
    for signs in (1, (-1) ** np.arange(len(x))):
        write(x * (1 + 1e-9 * signs), moved, x)
        terms += np.nan_to_num(np.abs(moved - compiled) / 1e-9, posinf=0)
    if not (np.abs(compiled - plain) <= 1e-12 * terms).all():
        raise NotCompiled("compiled, it gave another value than in Python")
