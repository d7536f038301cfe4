"""`varineq.solve`."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from varineq.solver.advice import advice
from varineq.solver.arguments import choice, number
from varineq.solver.auto.entry import solve_auto
from varineq.solver.engine.compiling import NotCompiled
from varineq.solver.engine.driver import Run, thinned
from varineq.solver.engine.progress import watching
from varineq.solver.methods import METHODS
from varineq.solver.problem import Problem
from varineq.solver.result import COLUMNS, MOST_RECORDED, Result
from varineq.solver.scipy_compat import Call
from varineq.solver.settings import Settings
from varineq.solver.vectors import Vector


class Remembering(Run):
    """A run ends by confirming its residual, and the result needs that same F(x)."""

    def F(self, x: Vector) -> Vector:
        self.last_F = super().F(x)
        return self.last_F


def solve(
    F: Problem | Callable[..., Any],
    x0: ArrayLike | None = None,
    *,
    constraint: Any = None,
    method: str | None = None,
    policy: str | None = None,
    args: Any = (),
    jac: Any = None,
    callback: Callable[..., Any] | None = None,
    tol: float | None = None,
    maxiter: int = 100_000,
    max_time: float | None = None,
    beta: Any = None,
    step: float | None = None,
    first_step: float | None = None,
    seed: int = 0,
    compile: bool = True,
    progress: bool = False,
) -> Result:
    """Find x in a closed convex set U with ⟨F(x), u − x⟩ ≥ 0 for all u in U.

    F: a function F(x, *args) that returns the shape of x, or a `Problem`.
    x0: the start: a number, a vector or a matrix. It is projected onto U first. A `Problem` may
        bring its own.
    constraint: U, as a set, a function that projects, or SciPy's `Bounds` and `LinearConstraint`,
        alone or in a list. It replaces a `Problem`'s own.
    method: "auto" is the quickest, and needs no tuning. The others are projection, korpelevich,
        popov, eg_plus (the default) and graal.
    policy: their step rule, such as clipped, theory, constant, golden or linesearch.
    args: more arguments for F and `jac`.
    jac: for "auto", the Jacobian of F, dense or sparse: a function jac(x, *args), a constant
        matrix, or True if F returns it as a second value.
    callback: called after each iteration with an `intermediate_result`, which has x, residual and
        nit; or with x, if its argument is named x or xk. It may raise StopIteration.
    tol: stop once the residual ‖x − P(x − F(x))‖ is at most this. The default is 1e-8, but "auto"
        has a test that does not depend on the units of x or F.
    maxiter, max_time: stop after this many iterations, or seconds.
    beta: for clipped and normalized steps, a number, or {"a": a, "b": b} for a/(b + k).
    step: for constant steps.
    first_step: for golden steps, in place of their probe.
    seed: of a stochastic problem's samples.
    compile: False runs in Python, which saves the second or two that compiling takes.
    progress: show a progress bar.

    Bad arguments raise ValueError. A run that fails returns a `Result` that says why.
    """
    problem = (F if isinstance(F, Problem) else Problem(F)).on(constraint)
    given = Call(problem, x0, args, jac, callback)
    max_time = None if max_time is None else number("max_time", max_time, least=0)
    method = None if method is None else choice("method", method, ["auto", *METHODS])
    if method == "auto" or (method is None and str(policy).strip().lower() == "auto"):
        return solve_auto(
            given,
            tol=tol,
            maxiter=maxiter,
            max_time=max_time,
            progress=progress,
            policy=policy,
            beta=beta,
            step=step,
            first_step=first_step,
        )

    tol = 1e-8 if tol is None else tol
    settings = Settings(method, policy, tol, maxiter, beta, step, first_step, seed)
    if jac is not None and jac is not False:
        warnings.warn('only method="auto" uses jac', RuntimeWarning, stacklevel=2)
    hooks: Any = {"args": given.args, "shape": given.shape, "callback": given.callback}
    run = Remembering(given.problem, given.x0, settings, max_time=max_time, **hooks)
    why_python = "compile=False"
    with watching(run.settings.maxiter, progress) as report:
        if compile:
            try:
                run.compiled()
                return _finish(given, run, report, None)
            except NotCompiled as reason:
                why_python = str(reason)
        run.in_python()
        return _finish(given, run, report, why_python)


def _finish(
    given: Call, run: Remembering, progress: Callable[[int], Any], why: str | None
) -> Result:
    columns, multipliers = _record(run, progress), None
    Fx = run.last_F if columns["k"][-1] else run.F0
    if run.set is not None and run.status != "diverged":
        multipliers = run.set.multipliers(columns["x"][-1] - Fx)
    status, message = run.status, run.message
    if status not in ("converged", "stopped"):
        with np.errstate(all="ignore"):
            why_failed = advice(status, message, columns, given.problem.sample is not None)
        message = f"{message}. {why_failed}."
    return Result(
        x=given.shaped(columns["x"][-1].copy()),
        fun=None if status == "diverged" else given.shaped(Fx),
        success=status == "converged",
        status=status,
        message=message,
        residual=float(columns["residual"][-1]),
        nit=int(columns["k"][-1]),
        nfev=run.nfev,
        method=run.settings.method,
        policy=run.settings.policy,
        compiled=why is None,
        why_python=why,
        columns=columns,
        multipliers=multipliers,
    )


def _record(run: Run, progress: Callable[[int], Any]) -> dict[str, Any]:
    pieces = []
    for rows in run.batches(thinned(run.settings.maxiter), progress):
        piece = {name: rows[name] for name in ("k", "evaluations", "step", "residual")}
        piece["x"] = rows["x"] if len(run.x0) <= MOST_RECORDED else np.empty((0, len(run.x0)))
        pieces.append(piece | {"distance": run.problem.distances(rows["x"])})
    if len(run.x0) > MOST_RECORDED:
        pieces[-1]["x"] = rows["x"][-1:]
    return {name: np.concatenate([piece[name] for piece in pieces]) for name in COLUMNS}
