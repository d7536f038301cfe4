"""The one loop around every method: step, look, record, choose the next step, or stop."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from varineq.solver.blame import blaming
from varineq.solver.methods import METHODS, Descend, Operator, Step
from varineq.solver.policies import Rule, rules
from varineq.solver.state import State
from varineq.solver.vectors import TINY, Vector, combine, copy, finite, flush, formula, gap, norm

RUNNING, NEAR, DIVERGED = range(3)  # NEAR: within the tolerance, if the driver confirms it

# advance(states, rows, row, until) → (outcome, row)
Kernel = Callable[[Any, Any, int, int], tuple[int, int]]
Write = Callable[[Vector, Vector, Vector], None]  # write(u, out, data)
Project = Callable[[Vector, Vector], None]  # project(u, data), in place
Look = Callable[[State, bool], None]  # sets what a policy reads at x_k, and the residual


class Tools(NamedTuple):
    F: Operator
    descend: Descend
    look: Look
    look_back: Look  # for a method that lags


@functools.lru_cache
def row_type(size: int, real: type = float) -> np.dtype:
    """A recorded iteration. Its `step` is γ_k, and its `y` is y_{k−1} for checks in the plane."""
    numbers = [("k", np.int64), ("evaluations", np.int64), ("step", real), ("residual", real)]
    return np.dtype([*numbers, ("x", real, (size,)), ("y", real, (min(size, 2),))], align=True)


def _plain(function: Any, **_: Any) -> Any:
    return function


def tools(
    operator: Write, project: Project | None, sample: Write | None, jit: Callable[..., Any] = _plain
) -> Tools:
    """What all methods share on one problem. Plain Python, unless `jit` compiles each part."""
    noisy = sample is not None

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
        if project is None or not n < math.inf:
            return n
        descend(s, u, 1.0, Fu, s.work)
        return gap(u, s.work)

    @jit
    def measure(s: State, out: Vector) -> None:
        """The residual by F itself at x_k, where the method has only a sample, or F elsewhere."""
        s.calls += 1
        s.extra += 1
        operator(s.x, out, s.operator_data)
        s.residual = residual(s, s.x, out, norm(out))

    @jit
    def look(s: State, recorded: bool) -> None:
        F(s, s.x, s.Fx)
        s.n = norm(s.Fx)
        s.residual = residual(s, s.x, s.Fx, s.n)
        if sample is not None:  # noqa: SIM102  (alone, the compiler drops this branch)
            if s.n < math.inf and (recorded or s.tol > 0 or s.residual <= TINY):
                measure(s, s.work)

    @jit
    def look_back(s: State, recorded: bool) -> None:
        if s.k == 0:
            F(s, s.y, s.Fy)
        s.n, s.d = norm(s.Fy), gap(s.x, s.y)
        s.residual = residual(s, s.y, s.Fy, s.n)
        if recorded or s.residual <= max(s.tol, TINY) or (noisy and s.tol > 0):
            measure(s, s.Fx)

    return Tools(F, descend, look, look_back)


@formula
def _settle(s: State) -> bool:
    """Whether the step has stayed finite."""
    if not finite(s.x, s.Fy):
        return False
    if s.residual < TINY:
        flush(s.x)  # or x would stick among the subnormal numbers, which are slow
    return True


@formula
def _record(s: State, record: Any) -> None:
    record["evaluations"], record["residual"] = s.evaluations, s.residual
    copy(record["x"], s.x)
    copy(record["y"], s.y)


def link(step: Step, rule: Rule, look: Look) -> Kernel:
    def advance(states: Any, rows: Any, row: int, until: int) -> tuple[int, int]:
        """Iterate to k = `until`. Record each k that `rows` names from `row` on, and any stop."""
        s, mark = states[0], rows[row]["k"]
        while s.k < until:
            if s.k >= 0:
                copy(s.last, s.x)
                step(s, s.gamma)
                if not _settle(s):
                    return DIVERGED, row
            s.k += 1
            s.evaluations = s.calls - s.extra
            look(s, s.k == mark)
            if not s.residual < math.inf:
                return DIVERGED, row

            near = (s.residual <= s.tol) & (s.k >= s.wait)
            recorded = near | (s.k == mark)
            if recorded:
                _record(s, rows[row])
            s.gamma = rule(s)
            if recorded:
                rows[row]["step"] = s.gamma
                if near:
                    return NEAR, row
                row += 1
                mark = rows[row]["k"] if row < len(rows) else -1
        return RUNNING, row

    return advance


def builders(method: str, policy: str) -> tuple[Any, Any]:
    """What makes the step and the rule, given F and descend."""
    return METHODS[method].build, rules(policy)[method]


def lags(method: str) -> bool:
    entry = METHODS[method]
    return entry.lags or (entry.like in METHODS and METHODS[entry.like].lags)


def build(
    method: str, policy: str, operator: Write, project: Project | None, sample: Write | None = None
) -> Kernel:
    """A kernel in plain Python, for floats or for mpmath's numbers."""
    F, descend, look, look_back = tools(operator, project, sample)
    step, rule = builders(method, policy)
    step, rule = blaming(step, F, descend), blaming(rule, F, descend, gives_step=True)
    return link(step, rule, look_back if lags(method) else look)
