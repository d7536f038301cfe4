"""Prepare one run: check its arguments, and build its main loop and its initial state.

`PreparedRun` is the base class of `driver.MethodRun`, which adds the code that does the iterations.
The two are in separate files only to keep each short. A caller writes, for example,

    run = MethodRun(problem, x0, settings)
    for rows in run.prepare_compiled().batches(to_record=None): ...  # None records every iteration

`prepare_compiled()` and `prepare_python()` choose the engine, and put the run at its start. So if
the compiled attempt raises NotCompiled, the caller can repeat the same run in Python. `state.py`
explains the two forms of the state: a Python object, and a C struct for compiled code.
"""

import math
import time
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from varineq.solver.arguments import array, check_signature
from varineq.solver.engine import averaging, compiling, main_loop
from varineq.solver.engine.checked_calls import as_writer, means_undefined
from varineq.solver.engine.compiling import CompiledFunction
from varineq.solver.jit import NotCompiled, without_loading_numba
from varineq.solver.methods import BUILT_IN_METHODS
from varineq.solver.policies import BUILT_IN_POLICIES, POLICIES
from varineq.solver.problem import InPlace, Problem
from varineq.solver.sets import Custom, as_set
from varineq.solver.sets.projections import project_blocks
from varineq.solver.settings import RunSettings
from varineq.solver.state import PackedStateView, State, packed
from varineq.solver.vectors import Vector

SECONDS_TO_COMPILE = 2.0  # a rough upper estimate; a run with a shorter `max_time` uses Python

# A compiled plugin must agree with its Python version over this many iterations, to this relative
# error. The error allows for library functions that round differently in numba.
COMPARED_ITERATIONS, ALLOWED_DIFFERENCE = 8, 1e-6

# The state's numbers are NumPy's floats, for which an overflow or 1/0 gives inf, as in compiled
# code. Python's floats would raise an error there, but are quicker. These three fields can safely
# be Python's floats, since no built-in policy takes a power of them or divides by 0 with them.
PYTHON_FLOAT_FIELDS = ("a", "b", "step")

# Machine code is specific to the list of fields in the state. So a compiled run gets the fields of
# all built-in methods and policies (their `keeps`). Runs with different methods can then share the
# machine code of the functions that they have in common.
BUILT_IN_FIELDS = {
    name: initial_value
    for fields in (
        *(method.keeps for method in BUILT_IN_METHODS.values()),
        *(POLICIES[policy].keeps for policy in BUILT_IN_POLICIES),
    )
    for name, initial_value in fields.items()
}


class PreparedRun:
    """A run before its first iteration. The constructor does not load numba.

    x0 is a flat vector. The user's F is called as F(x, *args), with x reshaped to `shape`. A
    stochastic problem's *sampler*, which returns F plus noise, is called as sample(x, rng, *args).
    `callback(k, x, residual)` is called after each iteration, and may raise StopIteration.
    """

    # `prepare_compiled` and `prepare_python` set these three.
    advance: main_loop.Advance  # the main loop
    states: Any  # the loop's argument: a sequence whose only item is the state
    s: Any  # the state, in a form whose fields Python can read and write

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
            settings = settings.for_stochastic_problem()
        # The variant says which version of the main loop the run needs, such as one that averages.
        self.settings, self.variant = settings, main_loop.Variant.of(settings)
        # These two dictionaries give fields of the state. The first has the policy's settings, such
        # as β's a and b, and the problem's constants. The second has the fields that only some
        # methods, policies and settings need.
        self._policy_fields = settings.policy_fields(problem.constants)
        self._extra_fields = {**settings.extra_fields(), **self.variant.extra_fields()}
        if problem.sample is not None:
            arg_names = (f"args[{i}]" for i in range(len(args)))
            check_signature("sample", problem.sample, "x", "rng", *arg_names)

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
            array("the projection of x0", self.x0)  # raises ValueError unless it is finite

        self._calls_outside_loop = 0  # the calls of `self.F`
        self._operator = as_writer(problem.operator, "F", args, self.shape)
        with without_loading_numba():
            self.F0 = self.F(self.x0)
        self.status, self.message = "", ""  # how the run ended; both are empty until then
        self._F_error: Exception | None = None  # the latest error of F that was turned into NaN
        self._compiled_functions: list[CompiledFunction] = []  # the user's F, sampler, projection
        self._has_compiled_user_code = False  # one of those, or a plugin

    def F(self, x: Vector) -> Vector:
        """Evaluate the user's original F in Python, and also store the value in `last_F`."""
        self._calls_outside_loop += 1
        self.last_F = np.empty_like(x)
        with np.errstate(all="ignore"):
            self._operator(x, self.last_F)
        return self.last_F

    @property
    def nfev(self) -> int:
        """The number of all calls of F so far, inside and outside the loop."""
        return int(self.s.calls) + self._calls_outside_loop

    def prepare_python(self) -> Self:
        """Get ready to run from the start in Python."""
        self.advance = self._python_loop()
        # A plugin gets a C struct here too. Then `s.u = s.v` copies the vector and 1/0 is inf, so
        # that the plugin behaves the same in both engines.
        self._reset_state(as_struct=self.variant.has_plugin)
        self.states = [self.s]
        self._compiled_functions, self._has_compiled_user_code = [], False
        return self

    def prepare_compiled(self) -> Self:
        """Get ready to run from the start as compiled code.

        Raises NotCompiled if the run has to use Python. `batches` may still raise it later.
        """
        if self.callback is not None:
            raise NotCompiled("the callback needs Python after each iteration")
        if self.max_time < SECONDS_TO_COMPILE:
            raise NotCompiled("max_time leaves no time to compile")
        F, sample, size = self.problem.operator, self.problem.sample, len(self.x0)
        F_scale, x_scale = np.abs(self.F0).max(), np.abs(self.x0).max()

        # A built-in projection or operator (`InPlace`) is compiled into the loop. A user's
        # function is compiled separately. Either kind reads its data from a field of the state,
        # and the name of that field is the key of these two dictionaries.
        data: dict[str, Vector] = {}
        user_functions: dict[str, CompiledFunction] = {}
        operator, project = None, None
        if isinstance(self.set, Custom):  # the user has given a function that projects
            user_functions["set_data"] = CompiledFunction(
                self.set.function, args=(), shape=(size,), typical_size=x_scale
            )
        elif self.set is not None:
            blocks = self.set.blocks(size)  # the set, encoded as one array of numbers
            if blocks is None:
                raise NotCompiled("its set projects in Python")
            project, data["set_data"] = project_blocks, blocks
        if isinstance(F, InPlace) and self.shape == (F.size,):
            operator, data["operator_data"] = F.write, F.data
        else:
            user_functions["operator_data"] = CompiledFunction(F, self.args, self.shape, F_scale)
        if sample is not None:
            rng = np.random.default_rng(self.settings.seed)
            sampler = CompiledFunction(sample, self.args, self.shape, F_scale, rng)
            user_functions["sample_data"] = sampler
        data |= {field: function.data for field, function in user_functions.items()}

        self._compiled_functions = list(user_functions.values())
        with np.errstate(all="ignore"):
            self._compare_functions_at([self.x0])
        self._reset_state(as_struct=True, **data)
        rows = np.zeros(1, main_loop.row_type(size))  # room for one recorded iteration
        loop = compiling.compiled_loop(
            self.settings, operator, project, tuple(user_functions), self.states, rows
        )
        if self.variant.has_plugin:
            self._compare_first_iterations(loop, data, rows)
            if sample is not None:  # the comparison has drawn samples, so reset the generator
                rng.bit_generator.state = np.random.PCG64(self.settings.seed).state
        self.advance = loop
        self._has_compiled_user_code = self.variant.has_plugin or bool(user_functions)
        return self

    def _reset_state(self, as_struct: bool, **data: Any) -> None:
        """Make the initial state, as a `State` or a C struct. `data` sets its `…_data` fields."""
        fields: dict[str, Any] = {
            name: value if name in PYTHON_FLOAT_FIELDS else np.float64(value)
            for name, value in self._policy_fields.items()
        }
        unused_data = dict.fromkeys(("operator_data", "sample_data", "set_data"), np.zeros(1))
        fields |= unused_data | data
        if self.settings.maxfev is not None:
            fields["pause_at_evaluations"] = self.settings.maxfev
        state = State(self.x0.copy(), tol=self.settings.tol, **fields)
        state.add(BUILT_IN_FIELDS | self._extra_fields if as_struct else self._extra_fields)
        if self.settings.average:  # the run reports a mean of its iterates, so `tol` is for that
            averaging.move_tolerance_to_mean(state)
        self.s = state
        if as_struct:
            self.states = packed(state)
            self.s = PackedStateView(self.states)
        self._calls_outside_loop = 1  # the constructor's call for `F0`
        self._F_error = None

    def _python_loop(self) -> main_loop.Advance:
        project = self.project
        project_in_loop = None if project is None else lambda x, _data: project(x)
        sample = None
        if self.problem.sample is not None:
            args = np.random.default_rng(self.settings.seed), *self.args
            write_sample = as_writer(self.problem.sample, "sample", args, self.shape)
            sample = self._nan_where_undefined(write_sample)
        operator = self._nan_where_undefined(self._operator)
        return main_loop.python_loop(self.settings, operator, project_in_loop, sample)

    def _nan_where_undefined(self, write: Callable[[Vector, Vector], None]) -> main_loop.Write:
        """Wrap write(x, out) so that an error like log(−1) gives NaN, as in compiled code."""

        def operator(x: Vector, out: Vector, _data: Vector) -> None:
            try:
                write(x, out)
            except Exception as error:
                if not means_undefined(error):
                    raise
                self._F_error = error
                out[:] = np.nan

        return operator

    def _compare_functions_at(self, points: list[Vector]) -> None:
        """Raise NotCompiled unless each of the user's compiled functions agrees with Python."""
        for function in self._compiled_functions:
            for x in points:
                if np.isfinite(x).all():
                    function.compare_with_python(x.copy())

    def _compare_first_iterations(
        self, compiled_loop: main_loop.Advance, data: dict[str, Any], rows: Any
    ) -> None:
        """Raise NotCompiled unless a plugin's first iterations are the same in both engines.

        Python runs first, since it gives a clear error for a mistake such as a vector that is too
        short. Afterwards the state is at the start again, ready for the compiled loop.
        """
        self._reset_state(as_struct=True)
        in_python = self._first_iterations(self._python_loop(), [self.s], rows)
        self._reset_state(as_struct=True, **data)
        with compiling.fall_back_on_error():
            compiled = self._first_iterations(compiled_loop, self.states, rows)
        # A relative error means little near 0, so a far smaller absolute one is allowed too.
        negligible = ALLOWED_DIFFERENCE**2 * np.abs(self.x0).max()
        if not np.allclose(compiled, in_python, ALLOWED_DIFFERENCE, negligible, equal_nan=True):
            pair = f"{self.settings.method}/{self.settings.policy}"
            raise NotCompiled(f"compiled, {pair} took other steps than in Python")
        self._reset_state(as_struct=True, **data)

    def _first_iterations(self, advance: main_loop.Advance, states: Any, rows: Any) -> Vector:
        """Run this loop for a few iterations, and return x with the step size appended."""
        with np.errstate(all="ignore"):
            first_row, last_k = 0, min(COMPARED_ITERATIONS, self.settings.maxiter)
            advance(states, rows, first_row, last_k)
        return np.append(self.s.x, self.s.gamma)
