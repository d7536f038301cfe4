"""Take a user's function apart into its code and its data.

numba treats the numbers and arrays that a function refers to, in its closure, globals and defaults,
as constants. A sweep over one of them would compile again for each value, and a changed array
would be missed. So we give numba a copy of the function in which each such value is a slot of a
table, which the compiled code reads as it runs. All the rest makes up the function's fingerprint,
and functions with the same fingerprint share one compilation.
"""

import dis
import functools
import inspect
import itertools
import struct
from collections.abc import Iterator
from enum import Enum
from types import BuiltinFunctionType, CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from varineq.solver.jit import NotCompiled
from varineq.solver.user_errors import built_in

MOST_BYTES = 10**6  # with more data than this NumPy does the work, and compiling gains nothing
COMPILERS = {"numba", "ctypes", "_cffi_backend"}  # what they make is machine code already
# numba has its own versions of what these modules define.
NUMBA_KNOWS = {"numpy", "math", "cmath", "operator", "builtins", *COMPILERS}

# The types of value that may go into slots. If numba needs one of a function's integers to be a
# constant, `compiling` tries again with the narrower choice.
NON_INTEGER_DATA = (float, complex, np.inexact, np.ndarray)
DATA = (*NON_INTEGER_DATA, int, np.integer)
ALWAYS_CONSTANT = (type(None), bool, str)  # these stay constants, also inside a tuple of data


def _instructions(code: CodeType, outside: set[str]) -> Iterator[dis.Instruction]:
    """The instructions of the code and of the functions inside it. Refuses side effects."""
    for i in dis.get_instructions(code):
        if i.opname == "STORE_GLOBAL" or (i.opname == "STORE_DEREF" and i.argval in outside):
            raise NotCompiled(f"it assigns to {i.argval}, which is outside it")
        if i.opname != "EXTENDED_ARG":
            yield i
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant, outside & set(constant.co_freevars))


def _last_name(instruction: dis.Instruction) -> Any:
    """What the instruction loads last. From Python 3.13 on, one may carry two variables' names."""
    names = instruction.argval
    return names[-1] if "LOAD_FAST" in instruction.opname and isinstance(names, tuple) else names


@functools.lru_cache(maxsize=1024)
def _names(code: CodeType) -> tuple[list[str], list[str]]:
    """The globals and the attributes that the code reads."""
    used = list(_instructions(code, set(code.co_freevars)))
    names = sorted({i.argval for i in used if i.opname == "LOAD_GLOBAL"})
    if "print" in names:
        raise NotCompiled("it prints")
    own = {*code.co_varnames, *code.co_cellvars}
    attributes = {
        i.argval
        for owner, i in itertools.pairwise(used)
        if i.opname in ("LOAD_ATTR", "LOAD_METHOD")
        and not (i.argval == "random" and _last_name(owner) in own)  # rng.random is not np.random
    }
    return names, sorted(attributes)


@functools.lru_cache
def _adapter(free: int, before: int, after: int, keywords: tuple[str, ...]) -> CodeType:
    """The code of `lambda x0, …: f(a0, …, x0, …, a1, …, key=k_key)`, for `bind`."""
    own = [f"x{i}" for i in range(free)]
    given = [f"a{i}" for i in range(before + after)]
    passed = [*given[:before], *own, *given[before:], *(f"{k}=k_{k}" for k in keywords)]
    return eval(f"lambda {', '.join(own)}: f({', '.join(passed)})").__code__


def bind(function: Any, free: int, after: tuple[Any, ...] = ()) -> FunctionType:
    """A plain function of `free` arguments that passes them, and then `after`, to `function`.

    It spells out each argument, a partial's too, since numba takes no mixed tuple after a star.
    """
    before, keywords = (), {}
    if type(function) is functools.partial:
        function, before, keywords = function.func, function.args, function.keywords
    if not all(map(str.isidentifier, keywords)):
        raise NotCompiled("it has a keyword that is no name")
    scope = {f"a{i}": value for i, value in enumerate((*before, *after))}
    scope |= {f"k_{name}": value for name, value in keywords.items()}
    code = _adapter(free, len(before), len(after), tuple(keywords))
    return FunctionType(code, scope | {"f": function})


class Separated:
    """A function, separated into its fingerprint `key` and the `table` of its data.

    Data are the values of the types in `varying`, and the generator `rng`. Given the module
    `numba_internals`, it also makes `twin`: the copy for numba, which has slots for those data.
    Without that module, `twin` is None; this is enough to look up an earlier compilation.
    """

    def __init__(
        self, function: Any, varying: tuple[type, ...] = (), rng: Any = None, internals: Any = None
    ) -> None:
        self.varying, self.rng, self.internals = varying, rng, internals
        self.fingerprint: list[Any] = []
        self.table = bytearray(8)  # first comes the address of the code
        self.arrays: list[Any] = []  # what the table points to
        try:
            self.twin = self._separate(function, [], ())
            self.key = tuple(self.fingerprint)
            hash(self.key)
        except (TypeError, ValueError, SyntaxError, RecursionError) as error:
            raise NotCompiled(f"it uses something that cannot be fingerprinted: {error}") from None

    def _varies(self, value: Any) -> bool:
        if isinstance(value, tuple):
            others = [item for item in value if not isinstance(item, ALWAYS_CONSTANT)]
            return bool(others) and all(map(self._varies, others))
        if isinstance(value, int) and (type(value) is not int or abs(value) >= 2**63):
            return False  # a bool may choose between branches of different types
        return isinstance(value, self.varying) or (value is self.rng and value is not None)

    def _copy(self, value: Any) -> Any:
        """A read-only copy of an array, whose type goes into the fingerprint."""
        if type(value) is not np.ndarray or value.dtype.hasobject:
            raise NotCompiled(f"it uses a {type(value).__name__}, which numba cannot compile")
        if value.nbytes > MOST_BYTES:
            raise NotCompiled("it uses a large array, so its time is spent in NumPy anyway")
        copy = value.copy("K")
        copy = copy if copy.flags.forc else copy.copy("C")
        copy.flags.writeable = False  # so numba refuses a function that writes to it
        self.fingerprint.append((copy.dtype, copy.ndim, copy.flags.c_contiguous))
        return copy

    def _store(self, value: Any) -> Any:
        """Append to the table, as `numba_internals.Slot` reads it. Returns what was stored."""
        if isinstance(value, tuple):
            self.fingerprint.append((_class(type(value)), len(value)))
            return getattr(value, "_make", tuple)([self._store(item) for item in value])
        self.fingerprint.append(type(value))
        if isinstance(value, ALWAYS_CONSTANT):
            self.fingerprint.append(value)
        elif value is self.rng:
            c = value.bit_generator.ctypes
            draws = (bytes(f) for f in (c.next_uint64, c.next_uint32, c.next_double))
            self.table += b"".join([bytes(c.state), *draws])
        elif isinstance(value, np.ndarray):
            self.arrays.append(value := self._copy(value))
            words = value.ctypes.data, *value.shape, *value.strides
            self.table += struct.pack(f"{len(words)}q", *words)
        else:
            self.table += np.asarray(value).tobytes().ljust(16, b"\0")
        return value

    def _separate(self, value: Any, attributes: list[str], inside: tuple[Any, ...]) -> Any:
        """What numba should see in place of `value`. Adds all that it reaches to the fingerprint.

        `attributes` are the names that the code may read from a module, and `inside` holds the
        functions and modules through which `value` was reached.
        """
        if self._varies(value):
            offset, stored = len(self.table), self._store(value)
            return self.internals and self.internals.Slot(offset, stored)
        if value is None or isinstance(value, int | float | complex | str | np.number | np.bool_):
            self.fingerprint.append((type(value), repr(value)))
            return value
        if isinstance(value, np.ndarray):
            copy = self._copy(value)
            self.fingerprint.append((copy.shape, copy.tobytes()))
            return copy
        if isinstance(value, tuple):
            # To get the fingerprint of the items, make them the constants of a function. That
            # function is never called, so any built-in, such as `len`, will do as its body.
            self.fingerprint.append((_class(type(value)), Separated(bind(len, 0, value)).key))
            return value
        if any(value is outer for outer in inside):
            raise NotCompiled("it is recursive")
        home = _home(value)
        if {"random", "_random"} & set(home) or (value is np and "random" in attributes):
            raise NotCompiled("it draws random numbers, and numba has a generator of its own")
        if isinstance(value, ModuleType) and home[0] not in NUMBA_KNOWS:
            twin, names = ModuleType(value.__name__), [n for n in attributes if n in vars(value)]
            self.fingerprint.append(tuple(names))
            for name in names:
                setattr(twin, name, self._separate(vars(value)[name], attributes, (*inside, value)))
            return twin
        if type(value) is functools.partial:
            needed = inspect.signature(value).parameters.values()
            value = bind(value, sum(p.default is p.empty for p in needed))
            return self._function(value, inside)
        if isinstance(value, FunctionType) and home[0] not in NUMBA_KNOWS:
            if not hasattr(value, "body"):  # `jit` gives the functions that it marks a `body`
                return self._function(value, inside)
            if not built_in(value):  # a user's own `formula` or `loop`
                return self._function(value.body, inside)
        self.fingerprint.append(_identity(value))
        return value

    def _function(self, function: FunctionType, inside: tuple[Any, ...]) -> Any:
        """A copy of the function, with its globals, closure and defaults separated in turn."""
        code, its_globals = function.__code__, function.__globals__
        names, attributes = _names(code)
        names = [name for name in names if name in its_globals]
        defaults = function.__defaults__ or ()
        self.fingerprint.append(
            (code, tuple(names), len(defaults), *(function.__kwdefaults__ or ()))
        )

        def separate(value: Any) -> Any:
            return self._separate(value, attributes, (*inside, function))

        scope = {name: separate(its_globals[name]) for name in names}
        cells = tuple(CellType(separate(cell.cell_contents)) for cell in function.__closure__ or ())
        defaults = tuple(map(separate, defaults))
        if code.co_kwonlyargcount:  # numba takes these only as ordinary parameters
            if code.co_flags & inspect.CO_VARARGS:
                raise NotCompiled("it has keyword-only arguments after *args")
            given, count = function.__kwdefaults__ or {}, code.co_argcount + code.co_kwonlyargcount
            last = code.co_varnames[code.co_argcount : count]
            defaults += tuple(separate(given[n]) if n in given else object() for n in last)
            code = code.replace(co_argcount=count, co_kwonlyargcount=0)
        twin = FunctionType(code, scope | {"__name__": __name__}, None, defaults, cells)
        return self.internals and self.internals.user_function(twin)


def _home(value: Any) -> list[str]:
    """The parts of the name of the module that `value` is, or comes from."""
    if isinstance(value, ModuleType):
        return value.__name__.split(".")
    owner = getattr(value, "__self__", None)
    name = getattr(value, "__module__", None) or ("" if owner is None else type(owner).__module__)
    return str(name).split(".")


def _class(kind: type) -> Any:
    """What numba sees of a class. A file that is run anew defines its classes anew."""
    members = [(name, repr(member)) for name, member in getattr(kind, "__members__", {}).items()]
    return kind.__name__, getattr(kind, "_fields", None), *members


def _identity(value: Any) -> Any:
    """The fingerprint of a module, function or class that numba knows as it is.

    Anything else is refused, since a fingerprint is kept for ever, and would keep the object alive.
    """
    if isinstance(value, type) and issubclass(value, tuple | Enum | Exception):
        return value if _home(value)[0] in NUMBA_KNOWS else _class(value)
    owner, maker = getattr(value, "__self__", None), type(value).__module__.split(".")[0]
    if isinstance(value, ModuleType | FunctionType | np.ufunc | type(np.sum)):
        return value
    if isinstance(value, BuiltinFunctionType) and isinstance(owner, ModuleType | None):
        return value
    if callable(value) and maker in COMPILERS:
        return value
    if isinstance(value, type) and _home(value)[0] in NUMBA_KNOWS:
        return value
    kind = "class" if isinstance(value, type) else type(value).__name__
    raise NotCompiled(f"it is or uses a {kind}, which numba cannot compile")
