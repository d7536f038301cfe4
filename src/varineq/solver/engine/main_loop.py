"""The main loop, which runs every method except `auto`.

Each iteration takes the method's step, evaluates F and the residual at the new point, records a row
of the trajectory if one is due, and gets the next step size from the policy. All of these work on
the run's `State`, which is called `s`. `driver.py` calls the loop.

The loop is assembled from small functions in three stages. The first two depend on neither the
method's formula nor the policy's, so their compiled code is shared between runs.

    problem_functions  wraps the problem's operator and projection
    loop_functions     adds two options: a cache of F's values, so that a plugin's repeated calls
                       are not counted; and averaging, which reports a mean of the iterates
    make_loop          joins those with the method and the policy

The same source serves for Python and for compiled code. The argument `jit` is a decorator: it does
nothing by default, and `compiling.py` passes one that compiles.

A method *lags* if it uses F at the previous trial point y_{k−1} and never needs F(x_k), as Popov's
does. A stochastic problem has a *sampler*, which returns F plus noise, and the method sees only it.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from varineq.solver.engine import averaging, evaluation_cache
from varineq.solver.methods import METHODS, Descend, Operator, Step, lags
from varineq.solver.policies import StepSizeFunction, builders_by_method, is_built_in
from varineq.solver.settings import RunSettings
from varineq.solver.state import ExtraFields, State
from varineq.solver.user_errors import build_with_checks
from varineq.solver.vectors import (
    TINY,
    Vector,
    combine,
    copy,
    distance,
    finite,
    flush,
    formula,
    norm,
)

# Why the loop has returned. At a *pause*, the driver decides whether the run is over or goes on.
RUNNING = 0  # it has done the iterations that the driver requested
PAUSED = 1  # the residual is within the tolerance, or `maxfev` is reached
DIVERGED = 2  # a value is inf or NaN

# advance(states, rows, row, until) is the loop itself. `make_loop` describes it.
Advance = Callable[[Any, Any, int, int], tuple[int, int]]
# write(u, out, data) sets out = F(u). `data` holds the parameters of F.
Write = Callable[[Vector, Vector, Vector], None]
# project(u, data) projects u in place. `data` describes the set.
Project = Callable[[Vector, Vector], None]
# observe(s, recorded) computes what the loop and the policy need at a new iterate: s.residual,
# s.Fx = F(x_k) and its norm s.n. For a method that lags, s.n is ‖F(y_{k−1})‖ instead, and s.d is
# ‖x_k − y_{k−1}‖. `recorded` says whether this iteration is due for a row.
Observe = Callable[[State, bool], None]
# record(s, row) fills a row of the trajectory, and returns True if the loop should pause.
Record = Callable[[State, Any], bool]


class ProblemFunctions(NamedTuple):
    """The functions that depend only on the problem. `problem_functions` defines them."""

    F: Operator
    descend: Descend
    true_residual: Callable[[State, Vector, Vector], float]
    observe: Observe
    observe_lagging: Observe  # replaces `observe` for a method that lags
    stochastic: bool  # whether `F` returns samples


class Variant(NamedTuple):
    """The properties of a run that decide which `LoopFunctions` it needs."""

    lags: bool
    has_plugin: bool  # whether the method or the policy is a user's
    average: str | None

    @classmethod
    def of(cls, settings: RunSettings) -> "Variant":
        has_plugin = not is_built_in(settings.method, settings.policy)
        return cls(lags(settings.method), has_plugin, settings.average)

    def extra_fields(self) -> ExtraFields:
        """Return the fields that the evaluation cache and the averaging add to the state."""
        for_cache = evaluation_cache.FIELDS if self.has_plugin else {}
        for_averaging = averaging.FIELDS if self.average else {}
        return {**for_cache, **for_averaging}


class LoopFunctions(NamedTuple):
    """The `ProblemFunctions`, adapted to one `Variant`.

    The two F's differ only for a plugin: the policy's F then fills the evaluation cache, and the
    method's F reads it.
    """

    F_for_method: Operator
    F_for_policy: Operator
    descend: Descend
    observe: Observe
    record: Record


@functools.lru_cache
def row_type(size: int) -> np.dtype:
    """Return the dtype of one recorded iteration, for a problem with `size` unknowns.

    The field `step` is the step size γ_k. The field `y` has the first two entries of y_{k−1}. Only
    the workflow's checks of the theorems read `y`, and their problems have at most two unknowns.
    """
    numbers = [("k", np.int64), ("evaluations", np.int64), ("step", float), ("residual", float)]
    return np.dtype([*numbers, ("x", float, (size,)), ("y", float, (min(size, 2),))], align=True)


def _uncompiled(function: Any) -> Any:
    return function


def problem_functions(
    operator: Write, project: Project | None, sample: Write | None, jit: Any = _uncompiled
) -> ProblemFunctions:
    """Wrap a problem's operator, and its projection and sampler if it has them, for the loop."""
    stochastic = sample is not None

    @jit
    def F(s: State, u: Vector, out: Vector) -> None:
        """Set out to F(u), or to a sample of it, and count the call."""
        s.calls += 1
        if sample is None:
            operator(u, out, s.operator_data)
        else:
            sample(u, out, s.sample_data)

    @jit
    def descend(s: State, u: Vector, gamma: float, g: Vector, out: Vector) -> None:
        """Set out = P(u − γ·g)."""
        combine(out, 1.0, u, -gamma, g)
        if project is not None:
            project(out, s.set_data)

    @jit
    def residual(s: State, u: Vector, Fu: Vector, Fu_norm: float) -> float:
        """Return ‖u − P(u − F(u))‖. If ‖F(u)‖ is inf or NaN, return that, which P could hide."""
        if project is None or not Fu_norm < math.inf:
            return Fu_norm
        descend(s, u, 1.0, Fu, s.work)
        return distance(u, s.work)

    @jit
    def true_residual(s: State, u: Vector, out: Vector) -> float:
        """Set out = F(u) without noise, and return the residual at u.

        The method does not need this call, so it is a *monitoring call*, which does not count
        towards `s.evaluations`.
        """
        s.calls += 1
        s.monitoring_calls += 1
        operator(u, out, s.operator_data)
        return residual(s, u, out, norm(out))

    @jit
    def observe(s: State, recorded: bool) -> None:
        F(s, s.x, s.Fx)
        s.n = norm(s.Fx)
        s.residual = residual(s, s.x, s.Fx, s.n)
        # A sample's residual is noisy, so compute the true one where it is recorded or tested.
        if sample is not None:  # noqa: SIM102  (as a test of its own, it is removed by compiling)
            if s.n < math.inf and (recorded or s.tol > 0 or s.residual <= TINY):
                s.residual = true_residual(s, s.x, s.work)

    @jit
    def observe_lagging(s: State, recorded: bool) -> None:
        """Observe a method that lags, without calling F at x_k in every iteration.

        The residual at y_{k−1} serves as an estimate. The true one at x_k is computed only if the
        row is recorded, or if the run may have converged. With noise and a positive tolerance, that
        is in every iteration.
        """
        if s.k == 0:
            F(s, s.y, s.Fy)
        s.n, s.d = norm(s.Fy), distance(s.x, s.y)
        s.residual = residual(s, s.y, s.Fy, s.n)
        if recorded or s.residual <= max(s.tol, TINY) or (stochastic and s.tol > 0):
            s.residual = true_residual(s, s.x, s.Fx)

    return ProblemFunctions(F, descend, true_residual, observe, observe_lagging, stochastic)


@formula
def _record_iterate(s: State, row: Any) -> bool:
    """The `Record` function of a run without averaging. It never requests a pause."""
    row["evaluations"], row["residual"] = s.evaluations, s.residual
    copy(row["x"], s.x)
    copy(row["y"], s.y)
    return False


def loop_functions(
    problem: ProblemFunctions, variant: Variant, jit: Any = _uncompiled
) -> LoopFunctions:
    """Add the evaluation cache and the averaging to a problem's functions, if they are needed."""
    F_for_method = F_for_policy = problem.F
    observe = problem.observe_lagging if variant.lags else problem.observe
    record = _record_iterate
    if variant.has_plugin:
        F_for_method, F_for_policy, observe = evaluation_cache.wrap(
            problem.F, observe, problem.stochastic, variant.lags, jit
        )
    if variant.average:
        observe, record = averaging.wrap(observe, problem.true_residual, variant.average, jit)
    return LoopFunctions(F_for_method, F_for_policy, problem.descend, observe, record)


def make_loop(step: Step, step_size: StepSizeFunction, observe: Observe, record: Record) -> Advance:
    """Return the loop for a method's `step` and a policy's `step_size`."""

    def advance(states: Any, rows: Any, row: int, until: int) -> tuple[int, int]:
        """Iterate up to k = `until`. Return why the loop ended, and the new value of `row`.

        states: holds the state as its only item, which lets compiled code change it in place.
        rows: the rows to record. The driver has set the k of each, and the loop fills in the rest.
        row: the index of the next row to fill. At a pause the loop fills that row with the present
            iteration, whatever k it was meant for, and returns its index.
        """
        s, next_recorded_k = states[0], rows[row]["k"]
        while s.k < until:
            # A run begins at k = −1, so that its first pass takes no step and only observes x₀.
            if s.k >= 0:
                copy(s.last, s.x)
                step(s, s.gamma)
                if not finite(s.x, s.Fy):
                    return DIVERGED, row
                if s.residual < TINY:  # TINY is the smallest normal float, about 2e-308
                    flush(s.x)  # zeroes subnormal entries, on which arithmetic is very slow
            s.k += 1
            s.evaluations = s.calls - s.monitoring_calls
            observe(s, s.k == next_recorded_k)
            if not s.residual < math.inf:  # inf or NaN
                return DIVERGED, row

            # If the run turns out not to have converged, the driver increases `no_pause_before`.
            # Unlike `and` and `or`, the operators & and | add no branches to the compiled loop.
            seems_converged = (s.residual <= s.tol) & (s.k >= s.no_pause_before)
            pause = seems_converged | (s.evaluations >= s.pause_at_evaluations)
            recorded = pause | (s.k == next_recorded_k)
            if recorded:  # before the policy runs, since that may overwrite `s.y`
                pause |= record(s, rows[row])
            s.gamma = step_size(s)
            if recorded:
                rows[row]["step"] = s.gamma
                if pause:
                    return PAUSED, row
                row += 1
                next_recorded_k = rows[row]["k"] if row < len(rows) else -1  # −1: no more rows
        return RUNNING, row

    return advance


def builders(settings: RunSettings) -> tuple[Any, Any]:
    """Return the functions that build the method's `step` and the policy's `step_size`."""
    return METHODS[settings.method].build, builders_by_method(settings.policy)[settings.method]


def python_loop(
    settings: RunSettings, operator: Write, project: Project | None, sample: Write | None
) -> Advance:
    """Assemble the loop in plain Python. `compiling.compiled_loop` is the compiled counterpart."""
    functions = loop_functions(problem_functions(operator, project, sample), Variant.of(settings))
    build_method, build_policy = builders(settings)
    step = build_with_checks(build_method, functions.F_for_method, functions.descend)
    step_size = build_with_checks(
        build_policy, functions.F_for_policy, functions.descend, is_policy=True
    )
    return make_loop(step, step_size, functions.observe, functions.record)
