"""Compile a user's code once for all its data, and only where that cannot change a result."""

import functools
import gc
import warnings
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from varineq.solver.blame import built_in, place
from varineq.solver.engine import kernel
from varineq.solver.engine.calling import caller
from varineq.solver.engine.freezing import DATA, REALS, Frozen, bind
from varineq.solver.engine.freezing import NotCompiled as NotCompiled
from varineq.solver.vectors import Vector, part

# By fingerprint. numba never frees compiled code, so forgetting any of it would gain nothing.
_varying: dict[Hashable, tuple[type, ...] | str] = {}  # the data that may vary, or why none can
_addresses: dict[Hashable, int] = {}
_pieces: dict[Hashable, Any] = {}
_kernels: dict[Hashable, kernel.Kernel | str] = {}


@contextmanager
def _compiler() -> Iterator[Any]:
    """Gives the module `native`. The compiler makes much garbage, and collecting it can wait."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        from numba import NumbaWarning

        from varineq.solver.engine import native

        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NumbaWarning)
            yield native
    finally:
        if collecting:
            gc.enable()


@contextmanager
def trial() -> Iterator[None]:
    """If a user's compiled code raises, Python takes over: it shows if the code really does."""
    try:
        yield
    except Exception as error:
        raise NotCompiled(f"compiled, it raised {error!r}") from None


def _refusal(error: Exception) -> str:
    lines = [line.strip() for line in str(error).splitlines() if line.strip()]
    causes = (line for line in lines if not line.startswith("Failed in "))
    return f"numba refused it: {next(causes, repr(error))}"


def _compile(function: Any, varying: tuple[type, ...], shape: tuple[int, ...], rng: Any) -> None:
    with _compiler() as native:
        try:
            frozen = Frozen(function, varying, rng, native)
            _addresses[frozen.key, shape] = native.address(frozen.twin, shape)
        except Exception as error:
            raise NotCompiled(_refusal(error)) from None


def _first_compile(function: Any, shape: tuple[int, ...], rng: Any) -> tuple[type, ...] | str:
    """Let as much data vary as numba allows: it needs a tuple's index, say, to be a constant."""
    refusals: dict[Hashable, str] = {}
    for varying in (DATA, REALS, ()):
        if (key := Frozen(function, varying, rng).key) not in refusals:
            try:
                _compile(function, varying, shape, rng)
                return varying
            except NotCompiled as reason:
                refusals[key] = str(reason)
    return refusals[key]


class Compiled:
    """function(x, *args), or function(x, rng, *args), with its data as it is now.

    The kernel runs it as `native.write(x, out, data)`. `scale` is the size of a typical value.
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
        self.plain, self.scale, self.rng = caller(function, "F", args, shape), scale, rng
        shape = shape if len(shape) != 1 else (-1,)  # one compilation for vectors of any length
        bound = bind(function, 1, args)
        frozen = Frozen(bound, DATA, rng)
        if (frozen.key, shape) not in _varying:
            _varying[frozen.key, shape] = _first_compile(bound, shape, rng)
        if isinstance(varying := _varying[frozen.key, shape], str):
            raise NotCompiled(varying)
        if varying != DATA:
            frozen = Frozen(bound, varying, rng)
        if (frozen.key, shape) not in _addresses:
            _compile(bound, varying, shape, rng)
        self.arrays, self.table = frozen.arrays, np.frombuffer(frozen.table, np.int64).copy()
        self.table[0] = _addresses[frozen.key, shape]
        self.data = np.array([self.table.ctypes.data], float)  # an address has under 53 bits

    def _write(self, x: Vector, out: Vector) -> None:
        from varineq.solver.engine import native

        native.write_from_python(x, out, self.data)

    def _value(self, write: Callable[[Vector, Vector], None], x: Vector) -> tuple[Vector, Any]:
        """The value at x, and where it would leave the generator, which is put back."""
        out, bits = np.empty_like(x), self.rng and self.rng.bit_generator
        before = bits and bits.state
        with trial():
            write(x, out)
        if bits is None:
            return out, None
        after, bits.state = bits.state, before
        return out, after

    def audit(self, x: Vector) -> None:
        """Raise NotCompiled unless both engines agree at x, up to rounding.

        Rounding goes by the size of the terms, which cancel near a solution. Those that vary show
        in how the value moves with x, and `scale` stands for those that do not.
        """
        (compiled, drawn), (plain, due) = self._value(self._write, x), self._value(self.plain, x)
        if drawn != due:
            raise NotCompiled("compiled, it drew other random numbers than in Python")
        if compiled.tobytes() == plain.tobytes() or np.array_equal(compiled, plain, equal_nan=True):
            return
        terms = np.abs(plain) + min(self.scale, 1.0)
        for signs in (1, (-1) ** np.arange(len(x))):
            moved, _ = self._value(self._write, x * (1 + 1e-9 * signs))
            terms += np.nan_to_num(np.abs(moved - compiled) / 1e-9, posinf=0)
        if not (np.abs(compiled - plain) <= 1e-12 * terms).all():
            raise NotCompiled("compiled, it gave another value than in Python")


@functools.cache
def _tools(operator: Any, project: Any, users: tuple[str, ...]) -> kernel.Tools:
    with _compiler() as native:
        return kernel.tools(
            native.write if "operator_data" in users else operator,
            native.project if "set_data" in users else project,
            native.write if "sample_data" in users else None,
            jit=part,
        )


def _piece(build: Any, tools: kernel.Tools) -> Any:
    """A method's step or a policy's rule. A plugin's is known by its code and constants."""
    with trial():
        function = build(tools.F, tools.descend)
    try:
        key = (build, tools) if built_in(build) else Frozen(function).key
    except NotCompiled as reason:
        raise NotCompiled(f"{place(function)}: {reason}") from None
    if key not in _pieces:
        with _compiler() as native:
            own = built_in(build)
            _pieces[key] = part(function) if own else Frozen(function, native=native).twin
    return _pieces[key]


def compiled_kernel(
    method: str,
    policy: str,
    operator: Any,
    project: Any,
    users: tuple[str, ...],
    states: Any,
    rows: Any,
) -> kernel.Kernel:
    """The kernel for such states and rows. `users` names the data that is a `Compiled`'s."""
    tools, builders = _tools(operator, project, users), kernel.builders(method, policy)
    step, rule = (_piece(build, tools) for build in builders)
    look = tools.look_back if kernel.lags(method) else tools.look
    key = step, rule, look, states.dtype
    if key not in _kernels:
        with _compiler():
            advance = kernel.link(step, rule, look)
            advance = part(advance, no_cpython_wrapper=False, forceinline=False)
            try:
                advance(states, rows, 0, -1)  # no iteration
                _kernels[key] = advance
            except Exception as error:
                if not (plugins := [place(build) for build in builders if not built_in(build)]):
                    raise
                _kernels[key] = f"{' or '.join(plugins)}: {_refusal(error)}"
    if isinstance(found := _kernels[key], str):
        raise NotCompiled(found)
    return found
