"""Every use of numba, and of its private interfaces above all, is in this file.

If the file fails to import, or fails when it compiles, the solver runs in Python and says why: see
`jit.load` and `engine/compiling.py`. It has three jobs:

1. To compile the package's own functions quickly: without reference counting, and without making
   machine code for the small parts that are inlined anyway.
2. To compile a user's function so that new values of its numbers and arrays need no new
   compilation. It reads them from a *table*, a block of memory that `engine/closure_data.py` fills.
3. To call that function through its address, which is the first entry of its table. The main loop
   and the user's function are thus compiled separately, and each can be reused with another.

The address of the table in use is kept in one global variable, `_in_use`. That is safe with
threads, because the compiled code holds Python's global interpreter lock.
"""

import copy
import functools
from collections.abc import Callable
from types import ModuleType
from typing import Any, cast

import numba
import numpy as np
from llvmlite import ir as llvm
from numba.core import analysis, cgutils, codegen, compiler, ir, ir_utils, types
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.untyped_passes import InlineClosureLikes
from numba.extending import intrinsic, overload
from numba.np.arrayobj import populate_array

Vector = np.ndarray

WORD = llvm.IntType(64)
VECTOR = types.float64[::1]
# The fields of numba's bit generator that compiled code needs to draw random numbers.
DRAWS = ("state", "fnptr_next_uint64", "fnptr_next_uint32", "fnptr_next_double")

_in_use = np.zeros(1, np.int64)
_kept: list[Any] = []  # compiled code, so that its address stays valid


class _InlinedLibrary(codegen.JITCodeLibrary):
    """Holds the LLVM code of a function that is only ever inlined into others.

    numba would optimise it and make machine code of it, and again for each caller up the chain.
    Leaving both to the outermost caller saves about a fifth of the time that compiling takes.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0  # as for any function that Python cannot call

    @property
    def codegen(self) -> Any:
        """Return a code generator that skips `set_env`, which needs machine code to write to."""
        generator: Any = copy.copy(self._codegen)
        generator.set_env = lambda *_: None
        return generator


class _PartCompiler(compiler.Compiler):
    """numba's usual compiler, with an `_InlinedLibrary` for a function that is only inlined."""

    def define_pipelines(self) -> list[Any]:
        state = self.state
        if state.flags.forceinline and state.flags.no_cpython_wrapper:
            state.library = _InlinedLibrary(state.targetctx.codegen(), "part")
        return super().define_pipelines()


# 1/0 is inf, as in NumPy. `_nrt` is the runtime that counts references, and allocates arrays.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
INLINED: Any = OPTIONS | {
    "forceinline": True,
    "no_cpython_wrapper": True,
    "pipeline_class": _PartCompiler,
}


def part(function: Any, **options: Any) -> Any:
    """Compile a function for compiled callers only, which inline it."""
    return numba.njit(**INLINED | options)(function)


def standalone(function: Any, **options: Any) -> Any:
    """Compile a function for Python to call."""
    return numba.njit(**OPTIONS | options)(function)


def register(function: Any, body: Any) -> None:
    """Let compiled code call the Python function `function`, by running `body`."""
    overload(function, jit_options=INLINED, strict=False)(lambda *_, **__: body)


def register_length(length: Any) -> None:
    """Let compiled code call `length`. For a vector inside a struct, the result is a constant."""

    def body_for(v: Any) -> Any:
        if not isinstance(v, types.NestedArray):
            return length
        (size,) = v.shape
        return lambda v: size

    overload(length, jit_options=INLINED, strict=False)(body_for)


def _at(builder: Any, address: Any, kind: Any = WORD) -> Any:
    """Emit the cast of an integer address to a pointer to `kind`."""
    return builder.inttoptr(address, kind.as_pointer())


class Slot:
    """A placeholder for a number or array that a user's function refers to.

    `closure_data.Separated` stores the real value in the table, at `offset`. `example` is a value
    of the same type. In compiled code, `read()` loads the value from the table that is in use.
    """

    def __init__(self, offset: int, example: Any) -> None:
        kind = numba.typeof(example)

        def generate(context: Any, builder: Any, *_: Any) -> Any:
            table, at = builder.load(_at(builder, WORD(_in_use.ctypes.data))), offset

            def take(form: Any = WORD, size: int = 8) -> Any:
                nonlocal at
                at += size
                return builder.load(_at(builder, builder.add(table, WORD(at - size)), form))

            return _read(context, builder, kind, example, take)

        self.read = intrinsic(lambda typing: (kind(), generate))


def _read(context: Any, builder: Any, kind: Any, example: Any, take: Callable[..., Any]) -> Any:
    """Emit the code that loads a value of the same type as `example` from the table.

    Each call of `take` loads the table's next field.
    """
    if isinstance(example, bool | str | None):  # these are constants, and take no room
        return context.get_constant_generic(builder, kind, example)
    if isinstance(kind, types.BaseTuple):
        pairs = zip(cast(Any, kind), example, strict=True)
        items = [_read(context, builder, k, item, take) for k, item in pairs]
        return context.make_tuple(builder, kind, items)
    if isinstance(kind, types.Array):
        array, entry = context.make_array(kind)(context, builder), context.get_data_type(kind.dtype)
        data = _at(builder, take(), entry)
        shape, strides = ([take() for _ in range(kind.ndim)] for _ in range(2))
        populate_array(array, data, shape, strides, context.get_abi_sizeof(entry), meminfo=None)
        return array._getvalue()
    if isinstance(kind, types.NumPyRandomGeneratorType):
        rng = cgutils.create_struct_proxy(kind)(context, builder)
        source = context.data_model_manager[kind].get_type("bit_generator")
        bits = cgutils.create_struct_proxy(source)(context, builder)
        for name in DRAWS:
            setattr(bits, name, take())
        rng.bit_generator = bits._getvalue()
        return rng._getvalue()
    return take(context.get_data_type(kind), 16)


def _before(block: Any, line: Any, value: Any) -> Any:
    """Insert `variable = value` before `line` in numba's intermediate code. Return the variable."""
    variable = block.scope.redefine("$varineq", line.loc)
    at = [id(other) for other in block.body].index(id(line))
    block.body.insert(at, ir.Assign(value, variable, line.loc))
    return variable


@register_pass(mutates_CFG=False, analysis_only=False)
class ReadSlots(FunctionPass):
    """A compiler pass that replaces each use of a `Slot` by a load from the table."""

    _name = "varineq_read_slots"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        code = state.func_ir
        code._definitions = ir_utils.build_definitions(code.blocks)

        def constant(node: Any) -> Any:
            if isinstance(node, ir.Global | ir.FreeVar):
                return node.value
            if isinstance(node, ir.Arg) and isinstance(state.args[node.index], types.Omitted):
                return state.args[node.index].value
            if isinstance(node, ir.Expr) and node.op == "getattr":
                owner = constant(ir_utils.guard(ir_utils.get_definition, code, node.value))
                return vars(owner).get(node.attr) if isinstance(owner, ModuleType) else None
            return None

        for block in code.blocks.values():
            for line in list(block.find_insts(ir.Assign)):
                if isinstance(slot := constant(line.value), Slot):
                    read = _before(block, line, ir.Global("slot", slot.read, line.loc))
                    line.value = ir.Expr.call(read, (), (), line.loc)
        code._definitions = ir_utils.build_definitions(code.blocks)
        return True


@functools.partial(part, _nrt=True)
def _assign(out: Vector, value: Vector) -> None:
    """Copy `value` into `out`, after checking that their lengths agree."""
    if len(value) != len(out):
        raise ValueError("another shape")
    value = value.copy()  # it may be a view of out
    for i in range(len(out)):
        out[i] = value[i]


def _still_needed(blocks: Any, label: int, line: Any) -> bool:
    """Tell whether the vector that `line` overwrites is read later under another name.

    An example is `old = s.x; s.x = v; use(old)`. The assignment copies in place, so `old` would
    change too, which its author is unlikely to mean.
    """
    aliases = set()
    for block in blocks.values():
        for other in block.find_insts(ir.Assign):
            value = other.value
            read = isinstance(value, ir.Expr) and value.op == "getattr" and value.attr == line.attr
            if read or (isinstance(value, ir.Var) and value.name in aliases):
                aliases.add(other.target.name)
    rest = blocks[label].copy()
    del rest.body[: [id(other) for other in rest.body].index(id(line)) + 1]
    graph = blocks | {-1: rest}
    flow, (uses, sets) = analysis.compute_cfg_from_blocks(graph), analysis.compute_use_defs(graph)
    return bool(aliases & analysis.compute_live_map(flow, graph, uses, sets)[-1])


@register_pass(mutates_CFG=False, analysis_only=False)
class AssignVectors(FunctionPass):
    """A compiler pass that turns `s.x = v` into a checked copy into the state's vector.

    numba's own assignment checks neither the length nor the stride of v.
    """

    _name = "varineq_assign_vectors"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        vectors = {
            name
            for record in state.args
            if isinstance(record, types.Record)
            for name, kind in record.members
            if isinstance(kind, types.Array)
        }
        for label, block in state.func_ir.blocks.items():
            for line in list(block.find_insts(ir.SetAttr)):
                if line.attr in vectors:
                    if _still_needed(state.func_ir.blocks, label, line):
                        raise TypeError(f"s.{line.attr} is set aside without .copy(), and replaced")
                    out = _before(block, line, ir.Expr.getattr(line.target, line.attr, line.loc))
                    assign = _before(block, line, ir.Global("assign", _assign, line.loc))
                    _before(block, line, ir.Expr.call(assign, (out, line.value), (), line.loc))
                    block.body = [other for other in block.body if other is not line]
        return True


class _UserCompiler(_PartCompiler):
    """The compiler for a user's code, with the two passes above."""

    def define_pipelines(self) -> list[Any]:
        (passes,) = super().define_pipelines()
        passes.add_pass_after(ReadSlots, InlineClosureLikes)
        passes.add_pass_after(AssignVectors, InlineClosureLikes)
        passes.finalize()
        return [passes]


def user_function(function: Any) -> Any:
    """Compile a user's function, which may allocate, and whose indices are checked."""
    return part(function, _nrt=True, boundscheck=True, pipeline_class=_UserCompiler)


def address(function: Any, shape: tuple[int, ...]) -> int:
    """Compile a wrapper write(x, out) that sets out = function(x), and return its address.

    x and out are flat. `function` gets a copy of x in the given shape.
    """

    def number(x: Vector, out: Vector) -> None:
        out[0] = function(x[0])

    def vector(x: Vector, out: Vector) -> None:
        value = function(x.copy())
        if len(value) != len(out):
            raise ValueError("another shape")
        for i in range(len(out)):
            out[i] = value[i]

    def matrix(x: Vector, out: Vector) -> None:
        value = function(x.copy().reshape(shape))
        if value.shape != shape:
            raise ValueError("another shape")
        for i, entry in enumerate(value.flat):
            out[i] = entry

    write: Any = part((number, vector, matrix)[min(len(shape), 2)], _nrt=True, forceinline=False)
    write.compile(types.none(VECTOR, VECTOR))
    _kept.append(write)
    (result,) = write.overloads.values()
    return result.library.get_pointer_to_function(result.fndesc.llvm_func_name)


def _type_jump(typing: Any, x: Any, out: Any, table: Any) -> Any:
    """Define `_jump(x, out, table)`, which calls the user's function that the table belongs to.

    It stores the table's address in `_in_use`, calls the code whose address is the table's first
    entry, and passes on any error that this raises.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _at(builder, WORD(_in_use.ctypes.data)))
        form = context.call_conv.get_function_type(types.none, (VECTOR, VECTOR))
        code = _at(builder, builder.load(_at(builder, values[2])), form)
        status, _ = context.call_conv.call_function(
            builder, code, types.none, (VECTOR, VECTOR), values[:2]
        )
        with cgutils.if_unlikely(builder, status.is_error):
            context.call_conv.return_status_propagate(builder, status)
        return context.get_dummy_value()

    if all((v.dtype, v.ndim, v.layout) == (types.float64, 1, "C") for v in (x, out)):
        return types.none(x, out, types.int64), generate
    return None


_jump: Any = intrinsic(_type_jump)


def write(x: Vector, out: Vector, data: Vector) -> None:
    """Set out = F(x), where F is the user's function whose table is at the address data[0]."""
    _jump(x, out, np.int64(data[0]))


def project(x: Vector, data: Vector) -> None:
    """Project x in place, by the user's function whose table is at the address data[0]."""
    _jump(x, x, np.int64(data[0]))


register(write, write)
register(project, project)
write_from_python = standalone(write)
