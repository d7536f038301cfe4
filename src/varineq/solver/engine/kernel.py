"""The one loop around every method: step, look, record, choose the next step, or stop."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from varineq.solver.methods import METHODS
from varineq.solver.policies import POLICIES
from varineq.solver.state import State
from varineq.solver.vectors import TINY, Vector, combine, copy, finite, flush, gap, norm, part

RUNNING, NEAR, DIVERGED = range(3)  # NEAR: within the tolerance, if the driver confirms it

# advance(states, rows, row, until) → (outcome, row)
Kernel = Callable[[Any, Any, int, int], tuple[int, int]]


@functools.lru_cache
def row_type(size: int, real: type = float) -> np.dtype:
    """A recorded iteration. Its `step` is γ_k, and its `y` is y_{k−1} for checks in the plane."""
    numbers = [("k", np.int64), ("evaluations", np.int64), ("step", real), ("residual", real)]
    return np.dtype([*numbers, ("x", real, (size,)), ("y", real, (min(size, 2),))], align=True)


def build(
    method: str,
    policy: str,
    operator: Callable[[Vector, Vector, Vector], None],
    project: Callable[[Vector, Vector], None] | None,
    jit: Callable[..., Any] = lambda function, **_: function,
) -> Kernel:
    """Link the parts into a kernel: plain Python, unless `jit` compiles each of them."""
    lags = METHODS[method].lags

    @jit
    def F(s: State, u: Vector, out: Vector) -> None:
        s.calls += 1
        operator(u, out, s.operator_data)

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

    step = jit(METHODS[method].build(F, descend))
    rule = jit(POLICIES[policy].rules[method](F, descend))

    def advance(states: Any, rows: Any, row: int, until: int) -> tuple[int, int]:
        """Iterate to k = `until`. Record each k that `rows` names from `row` on, and any stop."""
        s, mark = states[0], rows[row]["k"]
        while s.k < until:
            if s.k >= 0:
                copy(s.last, s.x)
                step(s, s.gamma)
                if not finite(s.x, s.Fy):
                    return DIVERGED, row
                if s.residual < TINY:
                    flush(s.x)  # or x would stick among the subnormal numbers, which are slow
            s.k += 1
            s.evaluations = s.calls - s.extra

            if lags:
                if s.k == 0:
                    F(s, s.y, s.Fy)
                s.n, s.d = norm(s.Fy), gap(s.x, s.y)
                s.residual = residual(s, s.y, s.Fy, s.n)
                if s.k == mark or s.residual <= max(s.tol, TINY):
                    F(s, s.x, s.Fx)
                    s.extra += 1
                    s.residual = residual(s, s.x, s.Fx, norm(s.Fx))
            else:
                F(s, s.x, s.Fx)
                s.n = norm(s.Fx)
                s.residual = residual(s, s.x, s.Fx, s.n)
            if not s.residual < math.inf:
                return DIVERGED, row

            near = s.residual <= s.tol and s.k >= s.wait
            if near or s.k == mark:
                record = rows[row]
                record["evaluations"], record["residual"] = s.evaluations, s.residual
                copy(record["x"], s.x)
                copy(record["y"], s.y)
            s.gamma = rule(s)
            if near or s.k == mark:
                rows[row]["step"] = s.gamma
                if near:
                    return NEAR, row
                row += 1
                mark = rows[row]["k"] if row < len(rows) else -1
        return RUNNING, row

    return jit(advance, no_cpython_wrapper=False, forceinline=False)


@functools.lru_cache(maxsize=128)
def compiled(method: str, policy: str, operator: Any, project: Any) -> Kernel:
    return build(method, policy, operator, project, jit=part)
