"""Run the solver's own methods and step rules on a `Setting`, in any dimension and arithmetic."""

from collections.abc import Callable
from typing import Any

import numpy as np

from varineq.solver.methods import METHODS
from varineq.solver.policies import POLICIES
from varineq.solver.state import State
from varineq.theorems.arithmetic import Array, norm
from varineq.theorems.setting import Setting
from varineq.theorems.window import Window


def run(
    c: Setting,
    batch: str,
    x0: Array,
    iterations: int,
    h0: Array = None,
    rule: Callable[..., Any] | None = None,
    stop: Callable[[Array], bool] = lambda x: False,
) -> Window:
    """The first iterations from x0, or those until `stop(x)`.

    Popov's first trial point is h0, where that is given and not NaN. A search runs all of its
    candidates at once, and brings a `rule` for arrays in place of the policy's.
    """
    method, policy = batch.split("-")
    lags = METHODS[method].lags

    def one(function: Callable[[Array], Array], u: Array) -> Array:
        return function(u[:, None])[:, 0]

    def F(s: State, u: Array, out: Array) -> None:
        out[...] = one(c.F, u)

    def descend(s: State, u: Array, gamma: Array, g: Array, out: Array) -> None:
        out[...] = one(c.project, u - gamma * g)

    step = METHODS[method].build(F, descend)
    choose = (rule or POLICIES[policy].rules[method])(F, descend)
    s = State(one(c.project, x0).copy(), alpha=c.alpha, mu=c.mu, L0=c.L0, L1=c.L1, b=0)
    s.add(POLICIES[policy].keeps)
    if c.has_K:
        s.exponent, s.K0, s.K1, s.K2 = c.exponent, c.K0, c.K1, c.K2
    if h0 is not None:
        s.y[...] = np.where(h0 == h0, one(c.project, h0), s.x)
    if lags:
        F(s, s.y, s.Fy)
    k = np.arange(iterations).reshape(-1, *[1] * (x0.ndim - 1))
    xs, ys, steps = [s.x.copy()], [s.y.copy()], []
    for s.k, s.a in enumerate(c.beta(k)):
        if not lags:
            F(s, s.x, s.Fx)
        s.n, s.d = norm(s.Fy if lags else s.Fx), norm(s.x - s.y)
        s.gamma = choose(s)
        step(s, s.gamma)
        if h0 is not None and s.k == 0:  # y₀ = h0 takes the place of the first look ahead
            s.y[...] = np.where(h0 == h0, ys[0], s.y)
            F(s, s.y, s.Fy)
            descend(s, xs[0], s.gamma, s.Fy, s.x)
        xs.append(s.x.copy())
        ys.append(s.y.copy())
        steps.append(s.gamma)
        if stop(s.x):
            break
    gamma = np.array(steps, dtype=s.x.dtype)
    return Window(c, k[: len(steps)], np.stack(xs, axis=1), np.stack(ys, axis=1), gamma)
