"""Run the solver's own methods and step rules on an `VectorizedProblem`, in any arithmetic."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np

from varineq.solver.methods import METHODS
from varineq.solver.policies import POLICIES
from varineq.solver.state import INITIAL_VECTORS
from varineq.theorems.runs.arithmetic import Array, norm
from varineq.theorems.runs.iteration_window import IterationWindow
from varineq.theorems.runs.vectorized_problem import VectorizedProblem


def _first_state(c: VectorizedProblem, method: str, policy: str, x0: Array) -> Any:
    """What the method and the policy read as `s`. Each β_k will come in as a constant schedule."""
    s = SimpleNamespace(x=x0.copy(), y=x0.copy(), Fx=x0.copy(), Fy=x0.copy(), tried=False)
    s.alpha, s.mu, s.L0, s.L1, s.exponent, s.b = c.alpha, c.mu, c.L0, c.L1, 0.0, 0
    if c.has_K:
        s.exponent, s.K0, s.K1, s.K2 = c.exponent, c.K0, c.K1, c.K2
    for entry in (METHODS[method], POLICIES[policy]):
        for name, first in {**entry.keeps, **entry.options}.items():
            setattr(s, name, INITIAL_VECTORS[first](x0) if isinstance(first, str) else first)
    return s


def run(
    c: VectorizedProblem,
    batch: str,
    x0: Array,
    iterations: int,
    h0: Array = None,
    rule: Callable[..., Any] | None = None,
    stop: Callable[[Array], bool] = lambda x: False,
) -> IterationWindow:
    """Run `batch`, which names a method and a policy, for some iterations or until `stop(x)`.

    h0: Popov's first trial point, which the paper leaves free. Where it is None or NaN, the
        method's own rule gives it.
    rule: replaces the policy's rule, where that cannot take many problems at once.
    """
    method, policy = batch.split("-")
    lags = METHODS[method].lags

    def at(function: Callable[[Array], Array], u: Array) -> Array:
        return function(u[:, None])[:, 0]  # the functions of `c` expect an axis of iterations

    def F(s: Any, u: Array, out: Array) -> None:
        out[...] = at(c.F, u)

    def descend(s: Any, u: Array, gamma: Array, g: Array, out: Array) -> None:
        out[...] = at(c.project, u - gamma * g)

    step = METHODS[method].build(F, descend)
    choose_step = (rule or POLICIES[policy].rules[method])(F, descend)
    s = _first_state(c, method, policy, at(c.project, x0))
    if h0 is not None:
        has_h0 = h0 == h0
        s.y[...] = np.where(has_h0, at(c.project, h0), s.x)
    if lags:
        F(s, s.y, s.Fy)
    k = np.arange(iterations).reshape(-1, *[1] * (x0.ndim - 1))
    xs, ys, steps = [s.x.copy()], [s.y.copy()], []
    for s.k, s.a in enumerate(c.beta(k)):
        if lags:
            s.n, s.d = norm(s.Fy), norm(s.x - s.y)
        else:
            F(s, s.x, s.Fx)
            s.n = norm(s.Fx)
        s.gamma = choose_step(s)
        step(s, s.gamma)
        if h0 is not None and s.k == 0:  # redo the first iteration, with h0 as its trial point
            s.y[...] = np.where(has_h0, ys[0], s.y)
            F(s, s.y, s.Fy)
            descend(s, xs[0], s.gamma, s.Fy, s.x)
        xs.append(s.x.copy())
        ys.append(s.y.copy())
        steps.append(s.gamma)
        if stop(s.x):
            break
    gamma = np.array(steps, dtype=s.x.dtype)
    return IterationWindow(c, k[: len(steps)], np.stack(xs, axis=1), np.stack(ys, axis=1), gamma)
