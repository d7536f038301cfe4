"""Check a solve's arguments, and make its main loop and its state for either engine."""

import math
import time
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from varineq.solver.arguments import array, takes
from varineq.solver.engine import averaging, compiling, main_loop
from varineq.solver.engine.checked_calls import as_writer, means_undefined
from varineq.solver.jit import NotCompiled, without_loading_numba
from varineq.solver.methods import BUILT_IN_METHODS
from varineq.solver.policies import BUILT_IN_POLICIES, POLICIES
from varineq.solver.problem import InPlace, Problem
from varineq.solver.sets import Custom, as_set
from varineq.solver.sets.projections import project_blocks
from varineq.solver.settings import RunSettings
from varineq.solver.state import State, Unpacked, packed
from varineq.solver.vectors import Vector

SECONDS_TO_COMPILE = 2.0  # seconds that compiling may well take
COMPARED = 8  # iterations on which a compiled plugin must agree with itself in Python
AGREEMENT = 1e-6  # to this relative error, which leaves room for functions that round differently
PYTHON_FLOATS = ("a", "b", "step")  # no built-in rule takes a power of these, or divides by 0

# Code is compiled for one layout of the state. A packed state has room for what any built-in keeps,
# so that a process which runs several of them compiles their common parts only once.
SHARED_LAYOUT = {
    name: start
    for keeps in (
        *(method.keeps for method in BUILT_IN_METHODS.values()),
        *(POLICIES[policy].keeps for policy in BUILT_IN_POLICIES),
    )
    for name, start in keeps.items()
}


class PreparedRun:
    """A solve before its first iteration. The constructor does not load numba.

    It is the first half of `driver.Run`, which adds the running. x0 and the rows are flat. F and
    `sample` get x in `shape`, and then `args`. `callback(k, x, residual)` follows each iteration,
    and may raise StopIteration.
    """

    def __init__(
        self,
        problem: Problem,
        x0: Any,
        settings: RunSettings,
        *,
        args: tuple[Any, ...] = (),
        shape: tuple[int, ...] | None = None,
        callback: Callable[[int, Vector, float], Any] | None = None,
        max_time: float | None = None,
    ) -> None:
        if x0 is None and problem.start is None:
            raise ValueError("a start x0 is needed, since the problem has none")
        self.max_time = math.inf if max_time is None else max_time
        self.deadline = time.perf_counter() + self.max_time
        self.problem, self.args, self.callback = problem, args, callback
        if problem.sample is not None and not settings.stochastic:
            settings = settings.for_samples()
        self.settings, self.variant = settings, main_loop.Variant.of(settings)
        self.numbers = settings.numbers(problem.constants)
        self.keeps = {**settings.keeps(), **self.variant.keeps()}
        if problem.sample is not None:
            takes("sample", problem.sample, "x", "rng", *(f"args[{i}]" for i in range(len(args))))
        self.x0 = array("x0", problem.start if x0 is None else x0)
        size = len(self.x0)
        self.shape = (size,) if shape is None else shape
        if isinstance(problem.solution, np.ndarray) and len(problem.solution) != size:
            raise ValueError(f"the problem has {len(problem.solution)} unknowns, but x0 has {size}")
        self.set = None if problem.constraint is None else as_set(problem.constraint)
        self.project = None
        if self.set is not None:
            self.set.check(size)
            self.project = self.set.projector(size)
            with without_loading_numba():
                self.project(self.x0)
            array("the projection of x0", self.x0)
        self.outside_calls = 0  # calls of F from outside the loop
        self._operator = as_writer(problem.operator, "F", args, self.shape)
        with without_loading_numba():
            self.F0 = self.F(self.x0)
        self.status, self.message = "", ""
        self.error: Exception | None = None  # the last one that stood for a NaN
        self.audited: list[compiling.Compiled] = []
        self.runs_user_code = False  # whether any of a user's code runs compiled

    def F(self, x: Vector) -> Vector:
        """The user's own F, whichever engine runs. The value also stays in `last_F`."""
        self.outside_calls += 1
        self.last_F = np.empty_like(x)
        with np.errstate(all="ignore"):
            self._operator(x, self.last_F)
        return self.last_F

    @property
    def nfev(self) -> int:
        return int(self.s.calls) + self.outside_calls

    def _reset(self, pack: bool, **data: Any) -> None:
        """Set the state `s` to the start. With `pack` it is a C struct, in the array `states`."""
        # In a power or a division NumPy's floats give inf as compiled code does, where Python's
        # would raise. But Python's are quicker, and safe for the numbers in `PYTHON_FLOATS`.
        fields: dict[str, Any] = {
            name: value if name in PYTHON_FLOATS else np.float64(value)
            for name, value in self.numbers.items()
        }
        fields |= dict.fromkeys(("operator_data", "sample_data", "set_data"), np.zeros(1)) | data
        if self.settings.maxfev is not None:
            fields["most_evaluations"] = self.settings.maxfev
        state = State(self.x0.copy(), tol=self.settings.tol, **fields)
        state.add(SHARED_LAYOUT | self.keeps if pack else self.keeps)
        if self.settings.average:
            averaging.prepare(state)
        self.s: Any = state
        if pack:
            self.states: Any = packed(state)
            self.s = Unpacked(self.states)
        self.outside_calls, self.error = 1, None  # the one call is that for `F0`

    def _nan_where_undefined(self, write: Callable[[Vector, Vector], None]) -> main_loop.Write:
        """`write`, but giving NaN as compiled code does where Python raises, as for log(−1)."""

        def operator(x: Vector, out: Vector, _: Vector) -> None:
            try:
                write(x, out)
            except Exception as error:
                if not means_undefined(error):
                    raise
                self.error, out[:] = error, np.nan

        return operator

    def _python_loop(self) -> main_loop.Advance:
        project, sample = self.project, None
        if self.problem.sample is not None:
            args = np.random.default_rng(self.settings.seed), *self.args
            sample = as_writer(self.problem.sample, "sample", args, self.shape)
        return main_loop.in_python(
            self.settings,
            self._nan_where_undefined(self._operator),
            project and (lambda x, _: project(x)),
            sample and self._nan_where_undefined(sample),
        )

    def in_python(self) -> Self:
        """Get ready to run from the start in Python."""
        self.advance = self._python_loop()
        # In a packed state `s.u = s.v` copies and 1/0 is inf, as they do in compiled code.
        self._reset(pack=self.variant.plugin)
        self.states = [self.s]
        self.audited, self.runs_user_code = [], False
        return self

    def compiled(self) -> Self:
        """Get ready to run from the start as compiled code.

        Raises NotCompiled if Python must do the work. So may `batches`, later on.
        """
        if self.callback is not None:
            raise NotCompiled("the callback needs Python after each iteration")
        if self.max_time < SECONDS_TO_COMPILE:
            raise NotCompiled("max_time leaves no time to compile")
        F, sample, size = self.problem.operator, self.problem.sample, len(self.x0)
        data, user_functions, scale = {}, {}, np.abs(self.F0).max()
        operator, project = None, None
        if isinstance(self.set, Custom):
            reach = np.abs(self.x0).max()
            user_functions["set_data"] = compiling.Compiled(self.set.function, (), (size,), reach)
        elif self.set is not None:
            blocks = self.set.blocks(size)
            if blocks is None:
                raise NotCompiled("its set projects in Python")
            project, data["set_data"] = project_blocks, blocks
        if isinstance(F, InPlace) and self.shape == (F.size,):
            operator, data["operator_data"] = F.write, F.data
        else:
            user_functions["operator_data"] = compiling.Compiled(F, self.args, self.shape, scale)
        if sample is not None:
            rng = np.random.default_rng(self.settings.seed)
            user_functions["sample_data"] = compiling.Compiled(
                sample, self.args, self.shape, scale, rng
            )

        rows = np.zeros(1, main_loop.row_type(size))
        self.audited = list(user_functions.values())
        with np.errstate(all="ignore"):
            self._audit([self.x0])
        data |= {name: user.data for name, user in user_functions.items()}
        self._reset(pack=True, **data)
        fast = compiling.compiled_loop(
            self.settings, operator, project, tuple(user_functions), self.states, rows
        )
        if self.variant.plugin:
            self._compare_engines(fast, data, rows)
            if sample is not None:  # take back the samples that the comparison drew
                rng.bit_generator.state = np.random.PCG64(self.settings.seed).state
        self.advance, self.runs_user_code = fast, self.variant.plugin or bool(user_functions)
        return self

    def _compare_engines(self, fast: main_loop.Advance, data: dict[str, Any], rows: Any) -> None:
        """Raise NotCompiled unless a plugin's first iterations are the same in both engines.

        Python goes first, since it shows a mistake such as a vector that is too short. Afterwards
        the state is at the start again, for the compiled loop.
        """
        self._reset(pack=True)
        expected = self._first_iterations(self._python_loop(), [self.s], rows)
        self._reset(pack=True, **data)
        with compiling.errors_fall_back():
            found = self._first_iterations(fast, self.states, rows)
        near_zero = AGREEMENT**2 * np.abs(self.x0).max()
        if not np.allclose(found, expected, AGREEMENT, near_zero, equal_nan=True):
            pair = f"{self.settings.method}/{self.settings.policy}"
            raise NotCompiled(f"compiled, {pair} took other steps than in Python")
        self._reset(pack=True, **data)

    def _first_iterations(self, advance: main_loop.Advance, states: Any, rows: Any) -> Vector:
        """x and γ after the first iterations of this loop."""
        with np.errstate(all="ignore"):
            advance(states, rows, 0, min(COMPARED, self.settings.maxiter))
        return np.append(self.s.x, self.s.gamma)

    def _audit(self, points: list[Vector]) -> None:
        """Raise NotCompiled unless the user's functions give the same values in both engines."""
        for function in self.audited:
            for x in points:
                if np.isfinite(x).all():
                    function.audit(x.copy())
