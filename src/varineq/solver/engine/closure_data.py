"""Separate a user's function into its code and its data, so that new data need no new compilation.

Take F = lambda x: A @ x - b. numba treats A and b as constants, like all numbers and arrays in a
function's closure, globals and defaults. A sweep over b would compile F again for each value, and
a later change to A would be missed. So `SeparatedFunction` walks through everything that the
function refers to, and makes three things of it:

    the data table   a block of memory with the present values of A and b
    the numba copy   a copy of F that has a placeholder, a *slot*, for each of those values. The
                     compiled code loads them from the data table as it runs
    the code key     everything else that decides the machine code: the bytecode, the types of the
                     data, and the other functions called. Equal code keys share one compilation

The walk raises NotCompiled if the function would behave differently when compiled, for example
because it prints or assigns to a global. `compiling.py` uses this module, and `numba_internals.py`
defines the slots.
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
from varineq.solver.user_errors import is_package_code

MAX_ARRAY_BYTES = 10**6  # with a larger array the time goes to NumPy, and compiling gains nothing
WORD_BYTES = 8  # the size in the data table of an address, an array's dimension or a stride
NUMBER_BYTES = 16  # the size there of any number, which is enough for a complex one

# The callable objects of these packages are machine code already.
MACHINE_CODE_PACKAGES = {"numba", "ctypes", "_cffi_backend"}
# numba supports the contents of these packages directly, so the walk does not enter them.
SUPPORTED_PACKAGES = {"numpy", "math", "cmath", "operator", "builtins", *MACHINE_CODE_PACKAGES}

# The types of value that may go into slots. numba needs some integers to be constants, such as the
# index into a tuple. If `ALL_DATA` fails for that reason, `compiling.py` tries `NON_INTEGER_DATA`.
NON_INTEGER_DATA = (float, complex, np.inexact, np.ndarray)
ALL_DATA = (*NON_INTEGER_DATA, int, np.integer)
ALWAYS_CONSTANT = (type(None), bool, str)  # these never go into the table, even as part of a tuple


def _instructions(code: CodeType, outer_variables: set[str]) -> Iterator[dis.Instruction]:
    """Yield the bytecode instructions of a function, and of the functions defined inside it.

    Raises NotCompiled if one assigns to a global, or to one of the closure's `outer_variables`.
    """
    for instruction in dis.get_instructions(code):
        operation, name = instruction.opname, instruction.argval
        if operation == "STORE_GLOBAL" or (operation == "STORE_DEREF" and name in outer_variables):
            raise NotCompiled(f"it assigns to {name}, which is outside it")
        if operation != "EXTENDED_ARG":  # only a prefix of the next instruction
            yield instruction
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant, outer_variables & set(constant.co_freevars))


def _name_loaded_by(instruction: dis.Instruction) -> Any:
    """Return the name that the instruction loads, or the second if it loads two (Python 3.13+)."""
    names = instruction.argval
    return names[-1] if "LOAD_FAST" in instruction.opname and isinstance(names, tuple) else names


@functools.lru_cache(maxsize=1024)
def _globals_and_attributes(code: CodeType) -> tuple[list[str], list[str]]:
    """Return the names of the globals that the code reads, and of the attributes that it reads."""
    instructions = list(_instructions(code, set(code.co_freevars)))
    global_names = sorted({i.argval for i in instructions if i.opname == "LOAD_GLOBAL"})
    if "print" in global_names:
        raise NotCompiled("it prints")
    local_names = {*code.co_varnames, *code.co_cellvars}
    attributes = set()
    for previous, instruction in itertools.pairwise(instructions):
        if instruction.opname in ("LOAD_ATTR", "LOAD_METHOD"):
            # `rng.random` on a local variable must not be mistaken for the forbidden `np.random`.
            is_random = instruction.argval == "random"
            if not (is_random and _name_loaded_by(previous) in local_names):
                attributes.add(instruction.argval)
    return global_names, sorted(attributes)


@functools.lru_cache
def _forwarding_code(unbound: int, before: int, after: int, keywords: tuple[str, ...]) -> CodeType:
    """Generate the code of the lambda for `bind`, given how many arguments of each kind it has.

    With one of each and the keyword "c", it is `lambda x0: f(a0, x0, a1, c=k_c)`.
    """
    parameters = [f"x{i}" for i in range(unbound)]
    bound = [f"a{i}" for i in range(before + after)]
    passed = [*bound[:before], *parameters, *bound[before:], *(f"{k}=k_{k}" for k in keywords)]
    return eval(f"lambda {', '.join(parameters)}: f({', '.join(passed)})").__code__


def bind(function: Any, unbound: int, after: tuple[Any, ...] = ()) -> FunctionType:
    """Return the equivalent of `lambda *xs: function(*xs, *after)`, for `unbound` arguments xs.

    numba can compile neither such a starred call with mixed types nor a `functools.partial`. So the
    lambda names each argument, those of a partial too, and finds their values among its globals.
    """
    before, keywords = (), {}
    if type(function) is functools.partial:
        function, before, keywords = function.func, function.args, function.keywords
    if not all(map(str.isidentifier, keywords)):
        raise NotCompiled("it has a keyword that is not a valid name")
    lambda_globals = {f"a{i}": value for i, value in enumerate((*before, *after))}
    lambda_globals |= {f"k_{name}": value for name, value in keywords.items()}
    code = _forwarding_code(unbound, len(before), len(after), tuple(keywords))
    return FunctionType(code, lambda_globals | {"f": function})


class SeparatedFunction:
    """A function, separated into its `code_key`, its data `table` and its `numba_copy`.

    slot_types: values of these types go into the table. All others become part of the code key.
    rng: a stochastic problem's random generator, which goes into the table too.
    internals: the module `numba_internals`. Without it `numba_copy` is None, which is quicker, and
        is enough to look up an earlier compilation.
    """

    def __init__(
        self,
        function: Any,
        slot_types: tuple[type, ...] = (),
        rng: Any = None,
        internals: Any = None,
    ) -> None:
        self._slot_types, self._rng, self._internals = slot_types, rng, internals
        self._code_key_parts: list[Any] = []
        self.table = bytearray(WORD_BYTES)  # the first entry is reserved for the code's address
        self.arrays: list[Any] = []  # the table has their addresses, so they must be kept alive
        try:
            self.numba_copy = self._separate(function, attributes=[], parents=())
            self.code_key = tuple(self._code_key_parts)
            hash(self.code_key)  # raises TypeError if it cannot be a dictionary's key
        except (TypeError, ValueError, SyntaxError, RecursionError) as error:
            raise NotCompiled(f"it uses something that cannot be hashed: {error}") from None

    def _separate(self, value: Any, attributes: list[str], parents: tuple[Any, ...]) -> Any:
        """Add a value to the table or the code key, and return what numba gets in its place.

        `attributes` are the attribute names that the referring function reads. If `value` is a
        module, only those are followed. `parents` are the functions and modules that led here.
        """
        if self._goes_into_table(value):
            offset = len(self.table)
            stored = self._store(value)
            return None if self._internals is None else self._internals.Slot(offset, stored)

        # Any other data are constants of the machine code, so their values join the code key.
        if value is None or isinstance(value, int | float | complex | str | np.number | np.bool_):
            self._code_key_parts.append((type(value), repr(value)))
            return value
        if isinstance(value, np.ndarray):
            copy = self._read_only_copy(value)
            self._code_key_parts.append((copy.shape, copy.tobytes()))
            return copy
        if isinstance(value, tuple):
            self._code_key_parts.append(_tuple_code_key(value))
            return value

        if any(value is parent for parent in parents):
            raise NotCompiled("it is recursive")
        module_path = _module_path(value)
        if {"random", "_random"} & set(module_path) or (value is np and "random" in attributes):
            raise NotCompiled("it draws random numbers, and numba has a generator of its own")
        is_supported = module_path[0] in SUPPORTED_PACKAGES
        if isinstance(value, ModuleType) and not is_supported:
            return self._separate_module(value, attributes, parents)
        if type(value) is functools.partial:
            parameters = inspect.signature(value).parameters.values()
            required = sum(parameter.default is parameter.empty for parameter in parameters)
            return self._separate_function(bind(value, required), parents)
        if isinstance(value, FunctionType) and not is_supported:
            # A function with a decorator of `jit.py` has the attribute `body`, which is what numba
            # compiles in its place. The walk enters that body if it is a user's. If it is this
            # package's own, the function is used as it is, like one of NumPy's.
            if not hasattr(value, "body"):
                return self._separate_function(value, parents)
            if not is_package_code(value):
                return self._separate_function(value.body, parents)
        self._code_key_parts.append(_supported_object_code_key(value))
        return value

    def _separate_module(
        self, module: ModuleType, attributes: list[str], parents: tuple[Any, ...]
    ) -> ModuleType:
        """Return a copy of a user's module that has only these attributes, each one separated."""
        names = [name for name in attributes if name in vars(module)]
        self._code_key_parts.append(tuple(names))
        copy = ModuleType(module.__name__)
        for name in names:
            setattr(copy, name, self._separate(vars(module)[name], attributes, (*parents, module)))
        return copy

    def _separate_function(self, function: FunctionType, parents: tuple[Any, ...]) -> Any:
        """Return a copy of the function, with each global, closure value and default separated."""
        code = function.__code__
        global_names, attributes = _globals_and_attributes(code)
        global_names = [name for name in global_names if name in function.__globals__]
        defaults, keyword_defaults = function.__defaults__ or (), function.__kwdefaults__ or {}
        self._code_key_parts.append((code, tuple(global_names), len(defaults), *keyword_defaults))

        def separate(value: Any) -> Any:
            return self._separate(value, attributes, (*parents, function))

        new_globals = {name: separate(function.__globals__[name]) for name in global_names}
        closure = tuple(CellType(separate(c.cell_contents)) for c in function.__closure__ or ())
        defaults = tuple(map(separate, defaults))
        if code.co_kwonlyargcount:  # numba has no keyword-only parameters, so make them ordinary
            if code.co_flags & inspect.CO_VARARGS:
                raise NotCompiled("it has keyword-only arguments after *args")
            total = code.co_argcount + code.co_kwonlyargcount
            for name in code.co_varnames[code.co_argcount : total]:
                # A parameter that follows one with a default needs one too, so a dummy fills in.
                has_default = name in keyword_defaults
                defaults += (separate(keyword_defaults[name]) if has_default else object(),)
            code = code.replace(co_argcount=total, co_kwonlyargcount=0)
        copy = FunctionType(code, new_globals | {"__name__": __name__}, None, defaults, closure)
        return None if self._internals is None else self._internals.user_function(copy)

    def _goes_into_table(self, value: Any) -> bool:
        if isinstance(value, tuple):
            items = [item for item in value if not isinstance(item, ALWAYS_CONSTANT)]
            return bool(items) and all(map(self._goes_into_table, items))
        # A Python int goes into the table only if it fits in 64 bits and is of no subclass, such as
        # bool. A bool must stay a constant, since numba can then drop the branch of an `if` that is
        # not taken, whose types may conflict with those of the other branch.
        if isinstance(value, int) and (type(value) is not int or abs(value) >= 2**63):
            return False
        return isinstance(value, self._slot_types) or (value is self._rng and value is not None)

    def _store(self, value: Any) -> Any:
        """Append a value to the table, in the layout that `numba_internals.Slot` reads.

        Its type joins the code key. Returns the value, with each array replaced by its copy.
        """
        if isinstance(value, tuple):
            self._code_key_parts.append((_class_code_key(type(value)), len(value)))
            make_tuple = getattr(value, "_make", tuple)  # a named tuple keeps its class
            return make_tuple([self._store(item) for item in value])
        self._code_key_parts.append(type(value))
        if isinstance(value, ALWAYS_CONSTANT):
            self._code_key_parts.append(value)
        elif value is self._rng:  # the addresses of its state and of its three C functions
            c_api = value.bit_generator.ctypes
            pointers = c_api.state, c_api.next_uint64, c_api.next_uint32, c_api.next_double
            self.table += b"".join(map(bytes, pointers))
        elif isinstance(value, np.ndarray):
            value = self._read_only_copy(value)
            self.arrays.append(value)
            words = value.ctypes.data, *value.shape, *value.strides
            self.table += struct.pack(f"{len(words)}q", *words)
        else:
            self.table += np.asarray(value).tobytes().ljust(NUMBER_BYTES, b"\0")
        return value

    def _read_only_copy(self, array: Any) -> Any:
        """Return a contiguous, read-only copy of an array, and add its type to the code key."""
        if type(array) is not np.ndarray or array.dtype.hasobject:
            raise NotCompiled(f"it uses a {type(array).__name__}, which numba cannot compile")
        if array.nbytes > MAX_ARRAY_BYTES:
            raise NotCompiled("it uses a large array, so its time is spent in NumPy anyway")
        copy = array.copy(order="K")  # keeps the layout in memory, which affects the rounding of @
        if not (copy.flags.c_contiguous or copy.flags.f_contiguous):
            copy = copy.copy(order="C")
        copy.flags.writeable = False  # so that numba rejects a function that writes to it
        self._code_key_parts.append((copy.dtype, copy.ndim, copy.flags.c_contiguous))
        return copy


def _module_path(value: Any) -> list[str]:
    """Name the module that `value` is or comes from, split at the dots: ["numpy", "linalg"]."""
    if isinstance(value, ModuleType):
        return value.__name__.split(".")
    name = getattr(value, "__module__", None)
    if not name:  # a built-in method, such as `random.random`, has only the object it is bound to
        owner = getattr(value, "__self__", None)
        name = "" if owner is None else type(owner).__module__
    return str(name).split(".")


def _class_code_key(cls: type) -> Any:
    """Describe a class by its name, and its fields or members if it is a named tuple or an enum.

    The class itself would not do, since each new run of a user's file makes new class objects.
    """
    members = [(name, repr(member)) for name, member in getattr(cls, "__members__", {}).items()]
    return cls.__name__, getattr(cls, "_fields", None), *members


def _tuple_code_key(items: tuple[Any, ...]) -> Any:
    """Return the code key of a tuple that stays out of the table: its class and all its items."""
    # To walk through the items, separate a function that refers to each of them. It is never
    # called, so any built-in would do in place of `len`.
    refers_to_items = bind(len, unbound=0, after=items)
    return _class_code_key(type(items)), SeparatedFunction(refers_to_items).code_key


def _supported_object_code_key(value: Any) -> Any:
    """Return the code key of a module, function or class that numba can use as it is.

    That is the object itself, except for a user's named tuple, enum or exception class.
    Any other object raises NotCompiled. Code keys are kept until the process ends, so one that
    held a user's object would keep that object in memory.
    """
    is_class = isinstance(value, type)
    if is_class and _module_path(value)[0] in SUPPORTED_PACKAGES:
        return value
    if is_class and issubclass(value, tuple | Enum | Exception):
        return _class_code_key(value)
    if isinstance(value, ModuleType | FunctionType | np.ufunc | type(np.sum)):
        return value  # NumPy's functions, such as `np.sum`, have a class of their own
    if isinstance(value, BuiltinFunctionType) and isinstance(value.__self__, ModuleType | None):
        return value  # a function such as `math.exp`, and not a method of some object
    if callable(value) and type(value).__module__.split(".")[0] in MACHINE_CODE_PACKAGES:
        return value
    kind = "class" if is_class else type(value).__name__
    raise NotCompiled(f"it is or uses a {kind}, which numba cannot compile")
