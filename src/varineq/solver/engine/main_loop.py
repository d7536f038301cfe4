"""The main loop, which all methods but `auto` share.

Each iteration takes the method's step, evaluates F and the residual at the new point, records a row
of the trajectory if one is due, and asks the policy for the next step size.

The same source runs in Python and compiled. Each function that takes `jit` returns plain Python by
default, and compiled code if `jit` compiles.

A method *lags* if it uses F at the last trial point and never needs F(x_k), as Popov's does. A call
of F is *billed* if it counts towards the method's `evaluations`.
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
from varineq.solver.state import Keeps, State
from varineq.solver.user_errors import checked_plugin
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

# How the loop returns. PAUSED means that the run seems to be over, since the residual is within
# the tolerance or the budget of calls is spent. The driver then decides.
RUNNING, PAUSED, DIVERGED = range(3)

Advance = Callable[[Any, Any, int, int], tuple[int, int]]  # see `link`
Write = Callable[[Vector, Vector, Vector], None]  # write(u, out, data) sets out = F(u)
Project = Callable[[Vector, Vector], None]  # project(u, data) projects u in place
# observe(s, recorded) calls F at the new iterate, and sets s.Fx, s.n, s.d and s.residual.
Observe = Callable[[State, bool], None]
Record = Callable[[State, Any], bool]  # record(s, row) fills the row, and may ask for a pause


class ProblemFunctions(NamedTuple):
    """The functions that depend only on the problem, so that all methods can share them."""

    F: Operator
    descend: Descend
    measure: Callable[[State, Vector, Vector], float]
    observe: Observe
    observe_lagging: Observe  # in place of `observe`, for a method that lags
    sampled: bool  # whether the problem is stochastic, so that F gives samples


class Variant(NamedTuple):
    """The properties of a run that decide which `LoopFunctions` it needs."""

    lags: bool
    plugin: bool
    average: str | None

    @classmethod
    def of(cls, settings: RunSettings) -> "Variant":
        plugin = not is_built_in(settings.method, settings.policy)
        return cls(lags(settings.method), plugin, settings.average)

    def keeps(self) -> Keeps:
        """The fields that the billing and the averaging add to the state."""
        return (evaluation_cache.KEEPS if self.plugin else {}) | (
            averaging.KEEPS if self.average else {}
        )


class LoopFunctions(NamedTuple):
    """The `ProblemFunctions`, with the billing and averaging that one `Variant` needs."""

    step_F: Operator  # the F that the method gets
    rule_F: Operator  # the F that the policy gets
    descend: Descend
    observe: Observe
    record: Record


@functools.lru_cache
def row_type(size: int) -> np.dtype:
    """A recorded iteration. Its `step` is γ_k.

    Its `y` has the first two entries of y_{k−1}. Only the checks of the theorems read it, and
    their problems have at most two unknowns.
    """
    numbers = [("k", np.int64), ("evaluations", np.int64), ("step", float), ("residual", float)]
    return np.dtype([*numbers, ("x", float, (size,)), ("y", float, (min(size, 2),))], align=True)


def _plain(function: Any) -> Any:
    return function


def problem_functions(
    operator: Write, project: Project | None, sample: Write | None, jit: Any = _plain
) -> ProblemFunctions:
    """The functions for a problem with this operator, and this projection and sampler if any."""
    sampled = sample is not None

    @jit
    def F(s: State, u: Vector, out: Vector) -> None:
        s.calls += 1
        if sample is None:
            operator(u, out, s.operator_data)
        else:
            sample(u, out, s.sample_data)

    @jit
    def descend(s: State, u: Vector, gamma: float, g: Vector, out: Vector) -> None:
        combine(out, 1.0, u, -gamma, g)
        if project is not None:
            project(out, s.set_data)

    @jit
    def residual(s: State, u: Vector, Fu: Vector, n: float) -> float:
        """‖u − P(u − F(u))‖, given F(u) and its norm n."""
        if project is None or not n < math.inf:
            return n
        descend(s, u, 1.0, Fu, s.work)
        return distance(u, s.work)

    @jit
    def measure(s: State, u: Vector, out: Vector) -> float:
        """Return the residual at u, and set out = F(u). The call is noise-free and not billed."""
        s.calls += 1
        s.extra += 1
        operator(u, out, s.operator_data)
        return residual(s, u, out, norm(out))

    @jit
    def observe(s: State, recorded: bool) -> None:
        F(s, s.x, s.Fx)
        s.n = norm(s.Fx)
        s.residual = residual(s, s.x, s.Fx, s.n)
        # A sample's residual is noisy, so measure the true one where it is recorded or tested.
        if sample is not None:  # noqa: SIM102  (the compiler drops this branch if it stands alone)
            if s.n < math.inf and (recorded or s.tol > 0 or s.residual <= TINY):
                s.residual = measure(s, s.x, s.work)

    @jit
    def observe_lagging(s: State, recorded: bool) -> None:
        """Observe a method that lags, without calling F at x_k in every iteration.

        The residual at y_{k−1} serves as an estimate. The true one at x_k is measured only if the
        row is recorded, or if the run may have converged. With noise and a positive tolerance, that
        is in every iteration.
        """
        if s.k == 0:
            F(s, s.y, s.Fy)
        s.n, s.d = norm(s.Fy), distance(s.x, s.y)
        s.residual = residual(s, s.y, s.Fy, s.n)
        if recorded or s.residual <= max(s.tol, TINY) or (sampled and s.tol > 0):
            s.residual = measure(s, s.x, s.Fx)

    return ProblemFunctions(F, descend, measure, observe, observe_lagging, sampled)


@formula
def _record(s: State, row: Any) -> bool:
    row["evaluations"], row["residual"] = s.evaluations, s.residual
    copy(row["x"], s.x)
    copy(row["y"], s.y)
    return False


def loop_functions(shared: ProblemFunctions, variant: Variant, jit: Any = _plain) -> LoopFunctions:
    """Add the billing for a plugin and the averaging, where the variant asks for them."""
    step_F = rule_F = shared.F
    observe, record = shared.observe_lagging if variant.lags else shared.observe, _record
    if variant.plugin:
        step_F, rule_F, observe = evaluation_cache.wrap(
            shared.F, observe, shared.sampled, variant.lags, jit
        )
    if variant.average:
        observe, record = averaging.wrap(observe, shared.measure, variant.average, jit)
    return LoopFunctions(step_F, rule_F, shared.descend, observe, record)


def link(step: Step, rule: StepSizeFunction, observe: Observe, record: Record) -> Advance:
    """Join a method's step, a policy's rule and the `LoopFunctions` into the loop."""

    def advance(states: Any, rows: Any, row: int, until: int) -> tuple[int, int]:
        """Iterate until k = `until`, and return how the loop ended and the next row to fill.

        The rows from `row` on have their k set already, and are filled when the run gets there.
        At a pause the next row is filled at once, whatever its k.
        """
        s, next_recorded = states[0], rows[row]["k"]
        while s.k < until:
            # A run begins at k = −1, so that its first pass takes no step and only observes x₀.
            if s.k >= 0:
                copy(s.last, s.x)
                step(s, s.gamma)
                if not finite(s.x, s.Fy):
                    return DIVERGED, row
                if s.residual < TINY:
                    flush(s.x)  # or x would stick among the subnormal numbers, which are slow
            s.k += 1
            s.evaluations = s.calls - s.extra
            observe(s, s.k == next_recorded)
            if not s.residual < math.inf:
                return DIVERGED, row

            near = (s.residual <= s.tol) & (s.k >= s.no_pause_before)
            pause = near | (s.evaluations >= s.most_evaluations)
            recorded = pause | (s.k == next_recorded)
            if recorded:
                pause |= record(s, rows[row])
            s.gamma = rule(s)
            if recorded:
                rows[row]["step"] = s.gamma
                if pause:
                    return PAUSED, row
                row += 1
                next_recorded = rows[row]["k"] if row < len(rows) else -1
        return RUNNING, row

    return advance


def builders(settings: RunSettings) -> tuple[Any, Any]:
    """The functions that make the method's step and the policy's rule, given F and descend."""
    return METHODS[settings.method].build, builders_by_method(settings.policy)[settings.method]


def in_python(
    settings: RunSettings, operator: Write, project: Project | None, sample: Write | None
) -> Advance:
    """The loop in plain Python."""
    fitted = loop_functions(problem_functions(operator, project, sample), Variant.of(settings))
    build_step, build_rule = builders(settings)
    step = checked_plugin(build_step, fitted.step_F, fitted.descend)
    rule = checked_plugin(build_rule, fitted.rule_F, fitted.descend, gives_step=True)
    return link(step, rule, fitted.observe, fitted.record)
