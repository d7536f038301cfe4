"""The solver's interface to numba, the compiler that turns Python functions into machine code.

Much of it relies on numba's private interfaces, so it is kept in this one file. If the file fails
with some version of numba, the solver runs in Python and says why. `jit.py` and
`engine/compiling.py` are its only users. It has four sections:

1. Compile the package's own functions, more quickly than numba does by default.
2. Read a user's data from a *data table*. numba would build the numbers and arrays that a user's F
   refers to into the machine code, so each new value would need a new compilation. Instead
   `engine/closure_data.py` copies them to a block of memory, the data table, and leaves a
   placeholder, a `Slot`, for each. The compiled F loads them from the table as it runs.
3. Compile a user's function, with two extra compiler passes.
4. Call a compiled user's function through its address, which is the first entry of its data table.
   The main loop and F are thus compiled separately, and a new F needs no new main loop.

numba compiles in two stages. It first translates Python into its own intermediate representation
(IR), a set of blocks of simple statements, which a *compiler pass* may rewrite. It then *emits*
code for LLVM, which makes the machine code. A function that emits code gets a `builder`, which
appends LLVM instructions, and a `context`, which has numba's helpers for that. An *intrinsic* is a
function for compiled code whose LLVM instructions we emit ourselves. A variable named `state` is
numba's record of one compilation, and not the state of a run.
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

from varineq.solver.engine.closure_data import NUMBER_BYTES, WORD_BYTES

Vector = np.ndarray

INT64 = llvm.IntType(64)  # LLVM's type for an address, a size or a stride
VECTOR_TYPE = types.float64[::1]  # numba's type for a contiguous vector of floats
# The fields of numba's bit generator that compiled code needs to draw random numbers.
GENERATOR_FIELDS = ("state", "fnptr_next_uint64", "fnptr_next_uint32", "fnptr_next_double")

# The address of the data table of the user's function that is running. One global variable is safe
# with threads, because the compiled code holds Python's global interpreter lock.
_current_table = np.zeros(1, np.int64)
_keep_alive: list[Any] = []  # compiled functions, whose addresses must stay valid


# 1. Compile the package's own functions


class _InlinedLibrary(codegen.JITCodeLibrary):
    """A container for the LLVM code of a function that is only ever inlined into its callers.

    numba's own container optimises the code and makes machine code of it, and does so again for
    each caller. This one skips both, which saves about a fifth of the time that compiling takes.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0  # numba's value for a function that has no machine code

    @property
    def codegen(self) -> Any:
        """Return a code generator without `set_env`, which would write into the machine code."""
        generator: Any = copy.copy(self._codegen)
        generator.set_env = lambda *_: None
        return generator


class _InliningCompiler(compiler.Compiler):
    """numba's usual compiler, with an `_InlinedLibrary` for a function that is only inlined."""

    def define_pipelines(self) -> list[Any]:
        state = self.state
        if state.flags.forceinline and state.flags.no_cpython_wrapper:
            state.library = _InlinedLibrary(state.targetctx.codegen(), "inlined")
        return super().define_pipelines()


COMMON_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",  # 1/0 is inf, and raises no error
    "_nrt": False,  # omit numba's runtime, which is slow, and is needed only to allocate arrays
    "no_cfunc_wrapper": True,  # make no entry point for C
}
INLINED_OPTIONS: Any = COMMON_OPTIONS | {
    "forceinline": True,
    "no_cpython_wrapper": True,  # make no entry point for Python
    "pipeline_class": _InliningCompiler,
}


def inlined(function: Any, **options: Any) -> Any:
    """Compile a function for compiled callers only, which inline it."""
    return numba.njit(**INLINED_OPTIONS | options)(function)


def standalone(function: Any, **options: Any) -> Any:
    """Compile a function for Python to call."""
    return numba.njit(**COMMON_OPTIONS | options)(function)


def register(function: Any, body: Any) -> None:
    """Tell numba to compile `body` wherever compiled code calls the Python function `function`."""
    overload(function, jit_options=INLINED_OPTIONS, strict=False)(lambda *_, **__: body)


def register_static_len(static_len: Any) -> None:
    """Tell numba to compile `jit.static_len(v)` to a constant if v is a vector of a run's state.

    Compiled code holds that state as a C struct. A vector in it is a `NestedArray`, whose length is
    part of its type. For any other vector, the function is compiled as it is, to len(v).
    """

    def body_for(v: Any) -> Any:
        if not isinstance(v, types.NestedArray):  # here v is the type of the vector
            return static_len
        (size,) = v.shape
        return lambda v: size

    overload(static_len, jit_options=INLINED_OPTIONS, strict=False)(body_for)


# 2. Read a user's data from a data table


def _pointer(builder: Any, address: Any, llvm_type: Any = INT64) -> Any:
    """Emit the cast of an integer address to a pointer to `llvm_type`."""
    return builder.inttoptr(address, llvm_type.as_pointer())


def _current_table_pointer(builder: Any) -> Any:
    """Emit a pointer to the variable `_current_table`."""
    return _pointer(builder, INT64(_current_table.ctypes.data))


class Slot:
    """A placeholder for a number or array that a user's function refers to.

    The real value is stored `offset` bytes into the data table, and has the type of `example`. In
    compiled code, `load()` loads it from the current table.
    """

    def __init__(self, offset: int, example: Any) -> None:
        numba_type = numba.typeof(example)

        def emit(context: Any, builder: Any, *_: Any) -> Any:
            table = builder.load(_current_table_pointer(builder))
            position = offset

            def next_field(llvm_type: Any = INT64, size: int = WORD_BYTES) -> Any:
                nonlocal position
                address = builder.add(table, INT64(position))
                position += size
                return builder.load(_pointer(builder, address, llvm_type))

            return _emit_load(context, builder, numba_type, example, next_field)

        # An intrinsic is defined by a function that returns its signature and its emitter.
        self.load = intrinsic(lambda typing_context: (numba_type(), emit))


def _emit_load(
    context: Any, builder: Any, numba_type: Any, example: Any, next_field: Callable[..., Any]
) -> Any:
    """Emit the code that loads a value of the same type as `example` from the data table.

    Each call of `next_field` loads one field, in the order in which `closure_data.py` stored them.
    """
    if isinstance(example, bool | str | None):  # these are constants, and are not in the table
        return context.get_constant_generic(builder, numba_type, example)
    if isinstance(numba_type, types.BaseTuple):
        items = [
            _emit_load(context, builder, item_type, item, next_field)
            for item_type, item in zip(cast(Any, numba_type), example, strict=True)
        ]
        return context.make_tuple(builder, numba_type, items)
    if isinstance(numba_type, types.Array):
        array = context.make_array(numba_type)(context, builder)
        entry_type = context.get_data_type(numba_type.dtype)
        data = _pointer(builder, next_field(), entry_type)
        shape = [next_field() for _ in range(numba_type.ndim)]
        strides = [next_field() for _ in range(numba_type.ndim)]
        entry_bytes = context.get_abi_sizeof(entry_type)
        # Without a `meminfo`, numba does not own the array's memory, and never frees it.
        populate_array(array, data, shape, strides, entry_bytes, meminfo=None)
        return array._getvalue()
    if isinstance(numba_type, types.NumPyRandomGeneratorType):
        rng = cgutils.create_struct_proxy(numba_type)(context, builder)
        bit_generator_type = context.data_model_manager[numba_type].get_type("bit_generator")
        bit_generator = cgutils.create_struct_proxy(bit_generator_type)(context, builder)
        for name in GENERATOR_FIELDS:
            setattr(bit_generator, name, next_field())
        rng.bit_generator = bit_generator._getvalue()
        return rng._getvalue()
    return next_field(context.get_data_type(numba_type), NUMBER_BYTES)


# 3. Compile a user's function


def _index_in(block: Any, statement: Any) -> int:
    """Find this very statement in a block of IR. `list.index` could find an equal one."""
    return [id(other) for other in block.body].index(id(statement))


def _insert_before(block: Any, statement: Any, value: Any) -> Any:
    """Insert `variable = value` before a statement of the IR, and return the new variable."""
    variable = block.scope.redefine("$varineq", statement.loc)
    block.body.insert(_index_in(block, statement), ir.Assign(value, variable, statement.loc))
    return variable


@register_pass(mutates_CFG=False, analysis_only=False)
class LoadSlots(FunctionPass):
    """A compiler pass that replaces each use of a `Slot` by a load from the data table."""

    _name = "varineq_load_slots"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        code = state.func_ir
        code._definitions = ir_utils.build_definitions(code.blocks)

        def known_value(node: Any) -> Any:
            """The value of a global, closure variable, default or module attribute; else None."""
            if isinstance(node, ir.Global | ir.FreeVar):
                return node.value
            if isinstance(node, ir.Arg) and isinstance(state.args[node.index], types.Omitted):
                return state.args[node.index].value
            if isinstance(node, ir.Expr) and node.op == "getattr":
                owner = known_value(ir_utils.guard(ir_utils.get_definition, code, node.value))
                return vars(owner).get(node.attr) if isinstance(owner, ModuleType) else None
            return None

        for block in code.blocks.values():
            for statement in list(block.find_insts(ir.Assign)):
                if isinstance(slot := known_value(statement.value), Slot):
                    location = statement.loc
                    load = _insert_before(block, statement, ir.Global("slot", slot.load, location))
                    statement.value = ir.Expr.call(load, (), (), location)
        code._definitions = ir_utils.build_definitions(code.blocks)
        return True


@functools.partial(inlined, _nrt=True)
def _checked_copy(out: Vector, value: Vector) -> None:
    """Copy `value` into `out`, after checking that their lengths agree."""
    if len(value) != len(out):
        raise ValueError("the vector has the wrong length")
    value = value.copy()  # `value` may be a view of `out`, such as out[::-1]
    for i in range(len(out)):
        out[i] = value[i]


def _alias_is_read_later(blocks: Any, label: int, assignment: Any) -> bool:
    """Tell whether the vector that `assignment` overwrites is read afterwards under another name.

    An example is `old = s.x; s.x = v; use(old)`. Compiled, the assignment copies in place, so `old`
    would change too, unlike in Python. `label` is the key of the assignment's block in `blocks`.
    """
    aliases = set()
    for block in blocks.values():
        for statement in block.find_insts(ir.Assign):
            value = statement.value
            is_attribute = isinstance(value, ir.Expr) and value.op == "getattr"
            is_the_vector = is_attribute and value.attr == assignment.attr
            is_an_alias = isinstance(value, ir.Var) and value.name in aliases
            if is_the_vector or is_an_alias:
                aliases.add(statement.target.name)

    # numba finds the variables that are still needed at the start of each block. So add a block,
    # under an unused label, that starts just after the assignment.
    remainder, remainder_label = blocks[label].copy(), -1
    del remainder.body[: _index_in(remainder, assignment) + 1]
    graph = blocks | {remainder_label: remainder}
    control_flow = analysis.compute_cfg_from_blocks(graph)
    uses, definitions = analysis.compute_use_defs(graph)
    still_needed = analysis.compute_live_map(control_flow, graph, uses, definitions)
    return bool(aliases & still_needed[remainder_label])


@register_pass(mutates_CFG=False, analysis_only=False)
class CheckVectorAssignments(FunctionPass):
    """A compiler pass that turns a plugin's `s.x = v` into `_checked_copy(s.x, v)`.

    Here s is the run's state, a C struct. numba's own assignment to a vector in a struct checks
    neither the length nor the stride of v.
    """

    _name = "varineq_check_vector_assignments"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        vector_fields = {
            name
            for argument_type in state.args
            if isinstance(argument_type, types.Record)
            for name, field_type in argument_type.members
            if isinstance(field_type, types.Array)
        }
        for label, block in state.func_ir.blocks.items():
            for assignment in list(block.find_insts(ir.SetAttr)):
                field, location = assignment.attr, assignment.loc
                if field not in vector_fields:
                    continue
                if _alias_is_read_later(state.func_ir.blocks, label, assignment):
                    raise TypeError(f"s.{field} is saved without .copy(), and then replaced")
                insert = functools.partial(_insert_before, block, assignment)
                out = insert(ir.Expr.getattr(assignment.target, field, location))
                checked_copy = insert(ir.Global("checked_copy", _checked_copy, location))
                insert(ir.Expr.call(checked_copy, (out, assignment.value), (), location))
                del block.body[_index_in(block, assignment)]
        return True


class _UserCompiler(_InliningCompiler):
    """The compiler for a user's code, with the two passes above."""

    def define_pipelines(self) -> list[Any]:
        (passes,) = super().define_pipelines()
        passes.add_pass_after(LoadSlots, InlineClosureLikes)
        passes.add_pass_after(CheckVectorAssignments, InlineClosureLikes)
        passes.finalize()
        return [passes]


def user_function(function: Any) -> Any:
    """Compile a user's function. It may allocate arrays, and its indices are checked."""
    return inlined(function, _nrt=True, boundscheck=True, pipeline_class=_UserCompiler)


# 4. Call a compiled user's function through its address


def compile_to_address(function: Any, shape: tuple[int, ...]) -> int:
    """Compile a wrapper (x, out) that sets out = function(x), and return the wrapper's address.

    x and out are flat. `function` comes from `user_function`, and gets x in `shape`. It gets a
    copy, since a user's function may change its argument.
    """

    def for_number(x: Vector, out: Vector) -> None:
        out[0] = function(x[0])

    def for_vector(x: Vector, out: Vector) -> None:
        value = function(x.copy())
        if len(value) != len(out):
            raise ValueError("the result has the wrong shape")
        for i in range(len(out)):
            out[i] = value[i]

    def for_matrix(x: Vector, out: Vector) -> None:
        value = function(x.copy().reshape(shape))
        if value.shape != shape:
            raise ValueError("the result has the wrong shape")
        for i, entry in enumerate(value.flat):
            out[i] = entry

    by_dimensions = {0: for_number, 1: for_vector}
    # `forceinline=False` makes numba produce machine code for it, so that it has an address.
    wrapper = inlined(by_dimensions.get(len(shape), for_matrix), _nrt=True, forceinline=False)
    wrapper.compile(types.none(VECTOR_TYPE, VECTOR_TYPE))
    _keep_alive.append(wrapper)
    (compiled,) = wrapper.overloads.values()
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)


def _define_call_by_table(typing_context: Any, x: Any, out: Any, table: Any) -> Any:
    """Define the intrinsic `_call_by_table(x, out, table)`. The arguments here are their types.

    The intrinsic makes `table` the current data table, calls the wrapper whose address is the
    table's first entry, and passes on any error that the wrapper raises.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        *vectors, table_address = arguments
        builder.store(table_address, _current_table_pointer(builder))
        vector_types = (VECTOR_TYPE, VECTOR_TYPE)
        wrapper_type = context.call_conv.get_function_type(types.none, vector_types)
        wrapper_address = builder.load(_pointer(builder, table_address))
        wrapper = _pointer(builder, wrapper_address, wrapper_type)
        status, _ = context.call_conv.call_function(
            builder, wrapper, types.none, vector_types, vectors
        )
        with cgutils.if_unlikely(builder, status.is_error):
            context.call_conv.return_status_propagate(builder, status)
        return context.get_dummy_value()

    if all((v.dtype, v.ndim, v.layout) == (types.float64, 1, "C") for v in (x, out)):
        return types.none(x, out, types.int64), emit
    return None  # numba then reports that the types do not fit


_call_by_table: Any = intrinsic(_define_call_by_table)


def call_user_operator(x: Vector, out: Vector, data: Vector) -> None:
    """Set out = F(x), where F is the user's function whose data table is at the address data[0].

    `data` is a field of the state. Those fields are vectors of floats, so the address is a float.
    """
    _call_by_table(x, out, np.int64(data[0]))


def call_user_projection(x: Vector, data: Vector) -> None:
    """Project x in place, by the user's function whose data table is at the address data[0]."""
    _call_by_table(x, x, np.int64(data[0]))


register(call_user_operator, call_user_operator)
register(call_user_projection, call_user_projection)
call_user_operator_from_python = standalone(call_user_operator)
