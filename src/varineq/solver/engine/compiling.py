"""Compile the main loop and a user's functions, and keep the results for later solves.

numba does not always mean the same as Python: to it, 2**-1 is 0. So a user's compiled function is
compared with the original, and any difference or error raises NotCompiled. Python then takes over.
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
from varineq.solver.engine.closure_data import DATA, NON_INTEGER_DATA, Separated, bind
from varineq.solver.jit import NotCompiled
from varineq.solver.settings import RunSettings
from varineq.solver.user_errors import built_in, place
from varineq.solver.vectors import Vector

NUDGE = 1e-9  # the relative change of x by which an audit finds the size of F's terms
ROUNDING = 1e-12  # the difference that an audit allows, relative to those terms

# What has been compiled, by fingerprint. numba never frees code, so forgetting would gain nothing.
# A string in place of a result is the reason why numba refused.
_varying: dict[Hashable, tuple[type, ...] | str] = {}  # the types of data that are in slots
_addresses: dict[Hashable, int] = {}  # of users' functions
_steps_and_rules: dict[Hashable, Any] = {}
_loops: dict[Hashable, main_loop.Advance | str] = {}


@contextmanager
def _compiler() -> Iterator[Any]:
    """Gives the module `numba_internals`. Whatever goes wrong in the block raises NotCompiled."""
    collecting = gc.isenabled()
    gc.disable()  # the compiler makes much garbage, and collecting it can wait
    try:
        internals = jit.load()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", internals.numba.NumbaWarning)
            yield internals
    except NotCompiled:
        raise
    except Exception as error:
        lines = [line.strip() for line in str(error).splitlines() if line.strip()]
        cause = next((line for line in lines if not line.startswith("Failed in ")), repr(error))
        raise NotCompiled(f"numba refused it: {cause}") from None
    finally:
        if collecting:
            gc.enable()


@contextmanager
def errors_fall_back() -> Iterator[None]:
    """Turn an error in a user's compiled code into NotCompiled. Python then shows if it is real."""
    try:
        yield
    except Exception as error:
        raise NotCompiled(f"compiled, it raised {error!r}") from None


def _compile(function: Any, varying: tuple[type, ...], shape: tuple[int, ...], rng: Any) -> None:
    with _compiler() as internals:
        separated = Separated(function, varying, rng, internals)
        _addresses[separated.key, shape] = internals.address(separated.twin, shape)


def _first_compile(function: Any, shape: tuple[int, ...], rng: Any) -> tuple[type, ...] | str:
    """Compile with as much of the data in slots as numba allows. Returns those types, or why not.

    numba needs some numbers to be constants, such as the index into a tuple.
    """
    refusals: dict[Hashable, str] = {}
    for varying in (DATA, NON_INTEGER_DATA, ()):
        if (key := Separated(function, varying, rng).key) not in refusals:
            try:
                _compile(function, varying, shape, rng)
                return varying
            except NotCompiled as reason:
                refusals[key] = str(reason)
    return refusals[key]


class Compiled:
    """A user's function(x, *args), or function(x, rng, *args), compiled with its present data.

    The loop runs it as `numba_internals.write(x, out, data)`. `scale` is its typical size.
    """

    def __init__(
        self,
        function: Any,
        args: tuple[Any, ...],
        shape: tuple[int, ...],
        scale: float,
        rng: Any = None,
    ) -> None:
        args = args if rng is None else (rng, *args)
        self.plain, self.scale, self.rng = as_writer(function, "F", args, shape), scale, rng
        shape = shape if len(shape) != 1 else (-1,)  # one compilation for vectors of any length
        bound = bind(function, 1, args)
        separated = Separated(bound, DATA, rng)
        if (separated.key, shape) not in _varying:
            _varying[separated.key, shape] = _first_compile(bound, shape, rng)
        if isinstance(varying := _varying[separated.key, shape], str):
            raise NotCompiled(varying)
        if varying != DATA:
            separated = Separated(bound, varying, rng)
        if (separated.key, shape) not in _addresses:
            _compile(bound, varying, shape, rng)
        self.arrays = separated.arrays  # kept alive, since the table points to them
        self.table = np.frombuffer(separated.table, np.int64).copy()
        self.table[0] = _addresses[separated.key, shape]
        # The state's fields for data hold floats, so the table's address goes there as a float.
        # That is exact, since an address has fewer than 53 bits.
        self.data = np.array([self.table.ctypes.data], float)

    def _write(self, x: Vector, out: Vector) -> None:
        jit.load().write_from_python(x, out, self.data)

    def _value(self, write: Callable[[Vector, Vector], None], x: Vector) -> tuple[Vector, Any]:
        """The value at x, and where it would leave the generator, which is put back."""
        out, bits = np.empty_like(x), self.rng and self.rng.bit_generator
        before = bits and bits.state
        with errors_fall_back():
            write(x, out)
        if bits is None:
            return out, None
        after, bits.state = bits.state, before
        return out, after

    def audit(self, x: Vector) -> None:
        """Raise NotCompiled unless both engines agree at x, up to rounding.

        Rounding errors are in proportion to the function's terms, which cancel near a solution.
        The terms that depend on x show in how the value moves with x. `scale` stands for the rest.
        """
        compiled, compiled_rng_state = self._value(self._write, x)
        plain, plain_rng_state = self._value(self.plain, x)
        if compiled_rng_state != plain_rng_state:
            raise NotCompiled("compiled, it drew other random numbers than in Python")
        if compiled.tobytes() == plain.tobytes() or np.array_equal(compiled, plain, equal_nan=True):
            return
        terms = np.abs(plain) + min(self.scale, 1.0)
        for signs in (1, (-1) ** np.arange(len(x))):
            moved, _ = self._value(self._write, x * (1 + NUDGE * signs))
            terms += np.nan_to_num(np.abs(moved - compiled) / NUDGE, posinf=0)
        if not (np.abs(compiled - plain) <= ROUNDING * terms).all():
            raise NotCompiled("compiled, it gave another value than in Python")


@functools.cache
def _problem_functions(
    operator: Any, project: Any, user_fields: tuple[str, ...]
) -> main_loop.ProblemFunctions:
    with _compiler() as internals:
        return main_loop.problem_functions(
            internals.write if "operator_data" in user_fields else operator,
            internals.project if "set_data" in user_fields else project,
            internals.write if "sample_data" in user_fields else None,
            jit.inlined,
        )


@functools.cache
def _loop_functions(
    shared: main_loop.ProblemFunctions, variant: main_loop.Variant
) -> main_loop.LoopFunctions:
    with _compiler():
        return main_loop.loop_functions(shared, variant, jit.inlined)


def _step_or_rule(build: Any, F: Any, descend: Any) -> Any:
    """A method's step or a policy's rule for numba. A plugin's is known by its fingerprint."""
    with errors_fall_back():
        function = build(F, descend)
    try:
        key = (build, F, descend) if built_in(build) else Separated(function).key
    except NotCompiled as reason:
        raise NotCompiled(f"{place(function)}: {reason}") from None
    if key not in _steps_and_rules:
        with _compiler() as internals:
            if built_in(build):
                _steps_and_rules[key] = jit.inlined(function)
            else:
                _steps_and_rules[key] = Separated(function, internals=internals).twin
    return _steps_and_rules[key]


def compiled_loop(
    settings: RunSettings,
    operator: Any,
    project: Any,
    user_fields: tuple[str, ...],
    states: Any,
    rows: Any,
) -> main_loop.Advance:
    """The main loop, compiled for states and rows like these.

    `user_fields` names those of the state's fields `…_data` that belong to a `Compiled` function.
    """
    variant = main_loop.Variant.of(settings)
    fitted = _loop_functions(_problem_functions(operator, project, user_fields), variant)
    build_step, build_rule = builders = main_loop.builders(settings)
    step = _step_or_rule(build_step, fitted.step_F, fitted.descend)
    rule = _step_or_rule(build_rule, fitted.rule_F, fitted.descend)
    key = step, rule, fitted.observe, fitted.record, states.dtype
    if key not in _loops:
        try:
            with _compiler() as internals:
                loop, advance = main_loop.link(step, rule, fitted.observe, fitted.record), None
                if not user_fields and all(map(built_in, builders)):
                    names = [f and f"{f.__module__}.{f.__qualname__}" for f in (operator, project)]
                    identity = (
                        names,
                        settings.method,
                        settings.policy,
                        variant,
                        states.dtype,
                        rows.dtype,
                    )
                    advance = loop_cache.load_or_compile(
                        jit.inlined(loop), identity, internals.standalone, states, rows
                    )
                if advance is None:
                    advance = internals.standalone(loop)
                    advance(states, rows, 0, -1)  # compiles, and runs no iteration
            _loops[key] = advance
        except NotCompiled as reason:
            plugins = " or ".join(place(build) for build in builders if not built_in(build))
            _loops[key] = f"{plugins}: {reason}" if plugins else str(reason)
    if isinstance(found := _loops[key], str):
        raise NotCompiled(found)
    return found
