"""What reaches into numba: reading a table's slots, and calling code through its address.

A kernel calls a user's function through the address at the head of its table, so one kernel serves
every function, and one function every kernel. Compiled code holds the interpreter's lock, so one
word can say which table is in use.
"""

from collections.abc import Callable
from types import ModuleType
from typing import Any

import numba
import numpy as np
from llvmlite import ir as llvm
from numba.core import cgutils, compiler, ir, ir_utils, types
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.untyped_passes import InlineClosureLikes
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

from varineq.solver.vectors import Vector, formula, part

WORD = llvm.IntType(64)
VECTOR = types.float64[::1]
DRAWS = ("state", "fnptr_next_uint64", "fnptr_next_uint32", "fnptr_next_double")

_in_use = np.zeros(1, np.int64)


def _at(builder: Any, address: Any, kind: Any = WORD) -> Any:
    return builder.inttoptr(address, kind.as_pointer())


class Slot:
    """Stands for the value that `Frozen` stores at this offset of each table."""

    def __init__(self, offset: int, example: Any) -> None:
        kind = numba.typeof(example)

        def generate(context: Any, builder: Any, *_: Any) -> Any:
            table, at = builder.load(_at(builder, WORD(_in_use.ctypes.data))), offset

            def take(form: Any = WORD, size: int = 8) -> Any:
                nonlocal at
                at += size
                return builder.load(_at(builder, builder.add(table, WORD(at - size)), form))

            return _read(context, builder, kind, take)

        self.read = intrinsic(lambda typing: (kind(), generate))


def _read(context: Any, builder: Any, kind: Any, take: Callable[..., Any]) -> Any:
    if isinstance(kind, types.BaseTuple):
        return context.make_tuple(builder, kind, [_read(context, builder, k, take) for k in kind])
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


@register_pass(mutates_CFG=False, analysis_only=False)
class ReadSlots(FunctionPass):
    """Where a function would take a `Slot` as a constant, have it read the table."""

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
                    read = block.scope.redefine("$slot", line.loc)
                    named = ir.Assign(ir.Global("slot", slot.read, line.loc), read, line.loc)
                    block.body.insert([id(other) for other in block.body].index(id(line)), named)
                    line.value = ir.Expr.call(read, (), (), line.loc)
        code._definitions = ir_utils.build_definitions(code.blocks)
        return True


class Compiler(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(ReadSlots, InlineClosureLikes)
        passes.finalize()
        return [passes]


def jit(function: Any) -> Any:
    """Compile a user's function, which may allocate, and whose indices are checked."""
    return part(function, _nrt=True, boundscheck=True, pipeline_class=Compiler)


def address(function: Any, shape: tuple[int, ...]) -> int:
    """Compile write(x, out), which gives `function` a copy of x in this shape."""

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


_kept: list[Any] = []  # so that each address stays valid


@intrinsic
def _jump(typing: Any, x: Any, out: Any, table: Any) -> Any:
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


@formula
def write(x: Vector, out: Vector, data: Vector) -> None:
    """The function whose table is at the address data[0], as the kernel takes an operator."""
    _jump(x, out, np.int64(data[0]))


@formula
def project(x: Vector, data: Vector) -> None:
    _jump(x, x, np.int64(data[0]))


write_from_python = part(write, no_cpython_wrapper=False)
