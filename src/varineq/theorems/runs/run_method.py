"""Run one of the solver's methods on a `VectorizedProblem`, and keep every iterate.

The solver's main loop handles one problem, in floats. The search for counterexamples runs thousands
of problems at once, and confirms a result with mpmath's numbers. This small loop can do both. It
calls the solver's own methods and step size policies, so the checks test the code that users run.
"""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np

from varineq.solver.methods import METHODS
from varineq.solver.policies import POLICIES
from varineq.solver.state import INITIAL_VECTORS
from varineq.theorems.runs.arithmetic import Array, norm
from varineq.theorems.runs.iteration_window import IterationWindow
from varineq.theorems.runs.vectorized_problem import PointMap, VectorizedProblem


def run_method(
    c: VectorizedProblem,
    batch: str,
    x0: Array,
    iterations: int,
    h0: Array = None,
    build_policy: Callable[..., Any] | None = None,
    stop: Callable[[Array], bool] = lambda x: False,
) -> IterationWindow:
    """Run on the problem `c` from x0, for that many iterations or until `stop(x)` is true.

    batch: the method and the policy, as in `popov-theory`.
    h0: Popov's first trial point y₀, which the paper calls h₀ and leaves free. Where it is None or
        NaN, the method computes y₀ as it does every other trial point.
    build_policy: replaces the solver's version of a policy that cannot handle many problems.
    """
    method, policy = batch.split("-")
    uses_previous_trial_point = METHODS[method].lags  # as Popov does, in place of F(x_k)

    # Methods and policies are built from these two functions, as in solver/methods.py. They write
    # F(u) and the projection of u − γ·g into `out`. `s` is the method's state.
    def F(s: Any, u: Array, out: Array) -> None:
        out[...] = _at_one_iterate(c.F, u)

    def descend(s: Any, u: Array, gamma: Array, g: Array, out: Array) -> None:
        out[...] = _at_one_iterate(c.project, u - gamma * g)

    step = METHODS[method].build(F, descend)
    # A policy's `rules` has a builder for each method that the policy can be used with.
    choose_step_size = (build_policy or POLICIES[policy].rules[method])(F, descend)

    s = _initial_state(c, method, policy, _at_one_iterate(c.project, x0))
    # Popov's first iteration needs a previous trial point in `s.y`, from which it gets γ₀. That is
    # h0 where one is given, and otherwise the start.
    if h0 is not None:
        has_h0 = h0 == h0  # False for NaN; np.isnan refuses mpmath's numbers
        s.y[...] = np.where(has_h0, _at_one_iterate(c.project, h0), s.x)
    if uses_previous_trial_point:
        F(s, s.y, s.Fy)

    # The iteration numbers, with a further axis if x0 has one for the candidate problems.
    ks = np.arange(iterations).reshape(-1, *[1] * (x0.ndim - 1))
    xs, ys, gammas = [s.x.copy()], [s.y.copy()], []
    for k, beta in enumerate(c.beta(ks)):
        # A policy computes β_k as a/(b + k), or as a if b is 0. We keep b at 0, and pass β_k as a.
        s.k, s.a = k, beta
        # A policy reads the norm of F as `s.n`, and ‖x_k − y_{k−1}‖ as `s.d`.
        if uses_previous_trial_point:
            s.n, s.d = norm(s.Fy), norm(s.x - s.y)
        else:
            F(s, s.x, s.Fx)
            s.n = norm(s.Fx)
        s.gamma = choose_step_size(s)
        step(s, s.gamma)
        if h0 is not None and k == 0:  # redo the first iteration, with h0 as its trial point
            s.y[...] = np.where(has_h0, ys[0], s.y)
            F(s, s.y, s.Fy)
            descend(s, xs[0], s.gamma, s.Fy, s.x)
        xs.append(s.x.copy())
        ys.append(s.y.copy())
        gammas.append(s.gamma)
        if stop(s.x):
            break
    gamma = np.array(gammas, dtype=s.x.dtype)
    return IterationWindow(c, ks[: len(gammas)], np.stack(xs, axis=1), np.stack(ys, axis=1), gamma)


def _at_one_iterate(function: PointMap, u: Array) -> Array:
    """Call a function of the problem, which expects a second axis for the iterations."""
    # The axes of `u` are the unknowns and, if there are many, the candidate problems. An axis of
    # length 1 is inserted after the first, and removed from the result.
    return function(u[:, None])[:, 0]


def _initial_state(c: VectorizedProblem, method: str, policy: str, x0: Array) -> Any:
    """A substitute for the solver's `State`, which methods and policies read and write as `s`."""
    s = SimpleNamespace(x=x0.copy(), y=x0.copy(), Fx=x0.copy(), Fy=x0.copy())
    s.tried = False  # a line search sets this once it has computed y and F(y) for the method
    s.alpha, s.mu, s.L0, s.L1 = c.alpha, c.mu, c.L0, c.L1
    s.exponent, s.b = 0.0, 0
    if c.has_K:  # only for α < 1 are there K₀, K₁, K₂ and the exponent α/(1−α)
        s.exponent, s.K0, s.K1, s.K2 = c.exponent, c.K0, c.K1, c.K2
    # A method or a policy may declare more fields. Each starts as a number, as "x0" or as "zeros".
    for entry in (METHODS[method], POLICIES[policy]):
        for name, initial in {**entry.keeps, **entry.options}.items():
            setattr(s, name, INITIAL_VECTORS[initial](x0) if isinstance(initial, str) else initial)
    return s
