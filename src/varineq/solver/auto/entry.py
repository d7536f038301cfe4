"""`varineq.solve(…, method="auto")`: check the settings, run, and build the result."""

from contextlib import nullcontext
from typing import Any

import numpy as np

from varineq.solver.advice import Motion, advice
from varineq.solver.arguments import count, number
from varineq.solver.auto.model import Point
from varineq.solver.auto.run import Auto
from varineq.solver.engine.calling import caller
from varineq.solver.engine.progress import watching
from varineq.solver.recording import Recorder
from varineq.solver.result import Result
from varineq.solver.scipy_compat import Call


def solve_auto(
    given: Call,
    *,
    tol: float | None,
    maxiter: int,
    max_time: float | None,
    progress: bool,
    policy: str | None = None,
    maxfev: int | None = None,
    record_x: bool = True,
    **step_settings: Any,
) -> Result:
    """Solve by `auto`. `step_settings` are keywords of the other methods, and must all be None."""
    if given.problem.sample is not None:
        raise ValueError(
            "the method auto needs F itself, and this problem is stochastic: leave the method "
            "out, or solve its mean, Problem(problem.operator, problem.constraint)"
        )
    step_settings["policy"] = None if str(policy).strip().lower() == "auto" else policy
    if named := [name for name, value in step_settings.items() if value is not None]:
        raise ValueError(f"the method auto chooses its own steps, so leave out {named[0]}")
    tol = None if tol is None else number("tol", tol, least=0)
    maxiter = count("maxiter", maxiter)

    F = caller(given.problem.operator, "F", given.args, given.shape)
    run = Auto(F, given.jac, given.set, given.x0, tol, maxiter, max_time, maxfev)
    recorder, callback = Recorder(given, maxiter, record_x), given.callback
    with watching(maxiter, True) if progress else nullcontext(lambda k: None) as report:

        def record(k: int, calls: int, point: Point, residual: float) -> None:
            recorder.add(k, calls, point.x, point.step, residual)
            report(k)
            if callback is not None and k:
                callback(k, point.x, residual, point.F)

        run.solve(record)
    point, message = run.point, run.message
    recorder.add(run.k, run.model.calls, point.x, point.step, run.residual, last=True)
    columns = recorder.columns(point.x)
    if run.status not in ("converged", "stopped"):
        motion = Motion(run.path, run.net, run.blurred > 0)
        with np.errstate(all="ignore"):
            message = f"{message}. {advice(run.status, message, columns, False, motion)}."
    return Result(
        x=given.shaped(point.x.copy()),
        fun=None if run.status == "diverged" else given.shaped(point.F),
        success=run.status == "converged",
        status=run.status,
        message=message,
        residual=float(run.residual),
        nit=run.k,
        nfev=run.model.calls,
        method="+".join(run.used) or "none",
        policy="auto",
        compiled=False,
        why_python="auto spends its time in F and in linear algebra",
        columns=columns,
        multipliers=run.multipliers(),
    )
