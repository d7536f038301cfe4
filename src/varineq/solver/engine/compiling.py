"""Compile a user's functions and the main loop, and cache the results for later solves.

`CompiledFunction` compiles a user's F, projection or *sampler* (a noisy F). `compiled_loop`
compiles the loop of `main_loop.py` for one method and policy. `preparation.py` uses both.

New values of the numbers and arrays that a user's function refers to should need no new
compilation. So `closure_data.py` moves them to a block of memory, the *data table*, and leaves a
placeholder, a *slot*, for each. The rest of the function is described by its *code key*, and
functions with equal code keys share one compilation.

Compiled code does not always compute what Python does: in numba, 2**-1 is 0. So the values of a
user's compiled function are compared with those of the original. Any difference or error raises
NotCompiled, and the solve then starts again in Python.
"""

import functools
import gc
import warnings
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from varineq.solver import jit
from varineq.solver.engine import loop_cache, main_loop
from varineq.solver.engine.checked_calls import as_writer
from varineq.solver.engine.closure_data import ALL_DATA, NON_INTEGER_DATA, SeparatedFunction, bind
from varineq.solver.jit import NotCompiled
from varineq.solver.settings import RunSettings
from varineq.solver.user_errors import is_package_code, source_location
from varineq.solver.vectors import Vector

SlotTypes = tuple[type, ...]  # the types of value that go into slots; others are compiled in

# For `CompiledFunction.compare_with_python`:
PERTURBATION = 1e-9  # the relative change of x that is used to estimate the size of F's terms
ALLOWED_ROUNDING = 1e-12  # the difference that is accepted, relative to the size of those terms

# The caches. They are never emptied, since numba would not free the machine code anyway. A string
# in place of a result is the reason why compiling failed.
# The first two are for a user's functions of x, and their key is (code key, shape of x).
_slot_types: dict[Hashable, SlotTypes | str] = {}  # the results of `_find_slot_types`
_addresses: dict[Hashable, int] = {}  # the address of each function's machine code
_methods_and_policies: dict[Hashable, Any] = {}  # the results of `_build_for_numba`
_loops: dict[Hashable, main_loop.Advance | str] = {}  # the results of `compiled_loop`


@contextmanager
def _using_numba() -> Iterator[Any]:
    """Load numba and yield `numba_internals`. Any error in the block becomes NotCompiled."""
    gc_was_enabled = gc.isenabled()
    gc.disable()  # numba makes many short-lived objects, and is quicker without the collector
    try:
        internals = jit.load_numba()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", internals.numba.NumbaWarning)
            yield internals
    except NotCompiled:
        raise
    except Exception as error:
        # numba's message starts with lines "Failed in … pipeline", and the cause follows them.
        lines = [line.strip() for line in str(error).splitlines() if line.strip()]
        cause = next((line for line in lines if not line.startswith("Failed in ")), repr(error))
        raise NotCompiled(f"numba refused it: {cause}") from None
    finally:
        if gc_was_enabled:
            gc.enable()


@contextmanager
def fall_back_on_error() -> Iterator[None]:
    """Turn an error in a user's compiled code into NotCompiled, so that the solve runs in Python.

    If the user's code is at fault, the error occurs again there, with a useful traceback.
    """
    try:
        yield
    except Exception as error:
        raise NotCompiled(f"compiled, it raised {error!r}") from None


def _compile(function: Any, slot_types: SlotTypes, shape: tuple[int, ...], rng: Any) -> None:
    """Compile a user's function of x, and put its address into `_addresses`."""
    with _using_numba() as internals:
        separated = SeparatedFunction(function, slot_types, rng, internals)
        address = internals.compile_to_address(separated.numba_copy, shape)
        _addresses[separated.code_key, shape] = address


def _find_slot_types(function: Any, shape: tuple[int, ...], rng: Any) -> SlotTypes | str:
    """Compile with as many types in slots as numba accepts. Return those types, or why it failed.

    numba needs some numbers to be constants, such as the index into a tuple.
    """
    failures: dict[Hashable, str] = {}
    for slot_types in (ALL_DATA, NON_INTEGER_DATA, ()):
        code_key = SeparatedFunction(function, slot_types, rng).code_key
        if code_key not in failures:  # otherwise this choice is the same as one that failed
            try:
                _compile(function, slot_types, shape, rng)
                return slot_types
            except NotCompiled as reason:
                failures[code_key] = str(reason)
    return failures[code_key]


def _compile_unless_cached(
    function: Any, shape: tuple[int, ...], rng: Any
) -> tuple[SeparatedFunction, int]:
    """Return a user's function of x with its present data, and the address of its machine code."""
    separated = SeparatedFunction(function, ALL_DATA, rng)
    if (separated.code_key, shape) not in _slot_types:
        _slot_types[separated.code_key, shape] = _find_slot_types(function, shape, rng)
    slot_types = _slot_types[separated.code_key, shape]
    if isinstance(slot_types, str):
        raise NotCompiled(slot_types)
    if slot_types != ALL_DATA:
        separated = SeparatedFunction(function, slot_types, rng)
    if (separated.code_key, shape) not in _addresses:  # a value that is in no slot has changed
        _compile(function, slot_types, shape, rng)
    return separated, _addresses[separated.code_key, shape]


class CompiledFunction:
    """A user's function(x, *args), or a sampler function(x, rng, *args), as compiled code.

    The main loop calls it as `numba_internals.call_user_operator(x, out, self.data)`. The function
    takes x in `shape`, and `typical_size` is the rough size of the entries that it returns.
    """

    def __init__(
        self,
        function: Any,
        args: tuple[Any, ...],
        shape: tuple[int, ...],
        typical_size: float,
        rng: Any = None,
    ) -> None:
        args = args if rng is None else (rng, *args)
        self._call_python = as_writer(function, "F", args, shape)
        self._typical_size, self._rng = typical_size, rng
        shape = shape if len(shape) != 1 else (-1,)  # one compilation for vectors of any length
        function_of_x = bind(function, unbound=1, after=args)  # lambda x: function(x, *args)
        separated, address = _compile_unless_cached(function_of_x, shape, rng)
        self._arrays = separated.arrays  # kept alive, since the data table holds their addresses
        self._table = np.frombuffer(separated.table, np.int64).copy()
        self._table[0] = address  # the first entry is reserved for the code's address
        # The loop passes a vector of floats to every operator, so the table's address is stored as
        # a float. That is exact, since an address has fewer than 53 bits.
        self.data = np.array([self._table.ctypes.data], float)

    def _call_compiled(self, x: Vector, out: Vector) -> None:
        jit.load_numba().call_user_operator_from_python(x, out, self.data)

    def _evaluate(self, call: Callable[[Vector, Vector], None], x: Vector) -> tuple[Vector, Any]:
        """Return the value at x, and the random generator's state after the call, if there is one.

        The generator is then reset, so that this call does not change the samples of the run.
        """
        value = np.empty_like(x)
        state_before = None if self._rng is None else self._rng.bit_generator.state
        with fall_back_on_error():
            call(x, value)
        if self._rng is None:
            return value, None
        state_after = self._rng.bit_generator.state
        self._rng.bit_generator.state = state_before
        return value, state_after

    def compare_with_python(self, x: Vector) -> None:
        """Raise NotCompiled unless this and the original function agree at x, up to rounding."""
        compiled, compiled_rng_state = self._evaluate(self._call_compiled, x)
        python, python_rng_state = self._evaluate(self._call_python, x)
        if compiled_rng_state != python_rng_state:
            raise NotCompiled("compiled, it drew other random numbers than in Python")
        same_bits = compiled.tobytes() == python.tobytes()  # the usual case, and quick to test
        if same_bits or np.array_equal(compiled, python, equal_nan=True):
            return

        # The rounding error is proportional to the terms that the function adds up. Near a solution
        # they cancel, so the value itself can be far smaller. `typical_size` stands for the
        # constant terms, capped at 1 so that a start far away does not weaken the test. The size of
        # the others is estimated from the effect of perturbing x, once with equal and once with
        # alternating signs, in case the effects cancel too.
        term_sizes = np.abs(python) + min(self._typical_size, 1.0)
        for signs in (1, (-1) ** np.arange(len(x))):
            perturbed, _ = self._evaluate(self._call_compiled, x * (1 + PERTURBATION * signs))
            term_sizes += np.nan_to_num(np.abs(perturbed - compiled) / PERTURBATION, posinf=0)
        if not (np.abs(compiled - python) <= ALLOWED_ROUNDING * term_sizes).all():
            raise NotCompiled("compiled, it gave another value than in Python")


@functools.cache
def _problem_functions(
    operator: Any, project: Any, user_fields: tuple[str, ...]
) -> main_loop.ProblemFunctions:
    """The compiled `main_loop.problem_functions`. `compiled_loop` explains the arguments."""
    with _using_numba() as internals:
        return main_loop.problem_functions(
            internals.call_user_operator if "operator_data" in user_fields else operator,
            internals.call_user_projection if "set_data" in user_fields else project,
            internals.call_user_operator if "sample_data" in user_fields else None,
            jit.inlined,
        )


@functools.cache
def _loop_functions(
    problem: main_loop.ProblemFunctions, variant: main_loop.Variant
) -> main_loop.LoopFunctions:
    """The compiled `main_loop.loop_functions`."""
    with _using_numba():
        return main_loop.loop_functions(problem, variant, jit.inlined)


def _build_for_numba(build: Any, F: Any, descend: Any) -> Any:
    """Make a method's step(s, gamma) or a policy's step_size(s), and hand it to numba.

    `build` makes it from the operator `F` and from `descend`, which makes a projected step.
    A plugin's file may be run many times, so its function is cached by its code key.
    """
    with fall_back_on_error():
        function = build(F, descend)
    is_built_in = is_package_code(build)
    try:
        key = (build, F, descend) if is_built_in else SeparatedFunction(function).code_key
    except NotCompiled as reason:
        raise NotCompiled(f"{source_location(function)}: {reason}") from None
    if key not in _methods_and_policies:
        with _using_numba() as internals:
            if is_built_in:
                for_numba = jit.inlined(function)
            else:
                for_numba = SeparatedFunction(function, internals=internals).numba_copy
            _methods_and_policies[key] = for_numba
    return _methods_and_policies[key]


def _compile_loop(loop: main_loop.Advance, disk_key: Any, states: Any, rows: Any) -> Any:
    """Compile the loop. Unless `disk_key` is None, try the cache on disk first."""
    with _using_numba() as internals:
        if disk_key is not None:
            cached = loop_cache.load_or_compile(
                jit.inlined(loop), disk_key, internals.standalone, states, rows
            )
            if cached is not None:
                return cached
        advance = internals.standalone(loop)
        advance(states, rows, 0, -1)  # the first call compiles; with until = −1 it does not iterate
        return advance


def compiled_loop(
    settings: RunSettings,
    operator: Any,
    project: Any,
    user_fields: tuple[str, ...],
    states: Any,
    rows: Any,
) -> main_loop.Advance:
    """Return the main loop, compiled for arrays with the dtypes of `states` and `rows`.

    operator, project: a built-in F and projection, which work in place and are compiled into the
        loop. Each is None if it is a user's function, and `project` also if there is no set.
    user_fields: says which of F, the sampler and the projection are a user's functions. The loop
        calls each of those as a `CompiledFunction`. They are named by the field of the state that
        holds their data: "operator_data", "sample_data" and "set_data".
    states, rows: the arrays that the loop takes. One holds the run's state as its only item, and
        the other has the rows of the trajectory.
    """
    variant = main_loop.Variant.of(settings)
    functions = _loop_functions(_problem_functions(operator, project, user_fields), variant)
    build_method, build_policy = builders = main_loop.builders(settings)
    step = _build_for_numba(build_method, functions.F_for_method, functions.descend)
    step_size = _build_for_numba(build_policy, functions.F_for_policy, functions.descend)
    key = step, step_size, functions.observe, functions.record, states.dtype
    if key not in _loops:
        plugins = [source_location(build) for build in builders if not is_package_code(build)]
        disk_key = None
        # The cache on disk would miss an edit of a plugin. And a loop that calls a
        # `CompiledFunction` contains an address in this process, so it would crash another.
        if not (plugins or user_fields):
            names = [f and f"{f.__module__}.{f.__qualname__}" for f in (operator, project)]
            disk_key = names, settings.method, settings.policy, variant, states.dtype, rows.dtype
        loop = main_loop.make_loop(step, step_size, functions.observe, functions.record)
        try:
            _loops[key] = _compile_loop(loop, disk_key, states, rows)
        except NotCompiled as reason:
            _loops[key] = f"{' or '.join(plugins)}: {reason}" if plugins else str(reason)
    if isinstance(loop_or_reason := _loops[key], str):
        raise NotCompiled(loop_or_reason)
    return loop_or_reason
