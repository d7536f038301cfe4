"""The entry point of `auto`, which `varineq.solve(…, method="auto")` calls.

`auto` tries several methods in turn, such as Newton's, and needs no step size or tolerance. This
file validates the settings, lets `Phases` run the methods, and builds the `Result` and its message.
A *phase* is one method's turn, and `run.best` is the iterate that becomes the result.

The methods do not return when the solve is over. Instead, `AutoRun`, which examines each iterate,
raises `RunEnded`, or the time limit raises `OutOfTime`. Either exception becomes the status.
"""

import math
import time
from contextlib import nullcontext, suppress
from typing import Any

import numpy as np

from varineq.solver import jit
from varineq.solver.affine import deadline
from varineq.solver.arguments import array, count, number
from varineq.solver.auto import stopping
from varineq.solver.auto.geometry import Geometry, NotABox
from varineq.solver.auto.model import EvaluatedPoint, Model
from varineq.solver.auto.phases import Phases
from varineq.solver.auto.run import AutoRun, Limits, RunEnded
from varineq.solver.auto.start import projected_start
from varineq.solver.engine.checked_calls import as_writer
from varineq.solver.engine.progress import progress_reporter
from varineq.solver.result import Result
from varineq.solver.scipy_compat import SolveInputs
from varineq.solver.trajectory import IterationRecorder
from varineq.solver.vectors import Vector


def solve_auto(
    inputs: SolveInputs,
    *,
    tol: float | None,
    maxiter: int,
    max_time: float | None,
    progress: bool,
    policy: str | None = None,
    maxfev: int | None = None,
    record_x: bool = True,
    **other_settings: Any,
) -> Result:
    """Solve by `auto`.

    `other_settings` are the arguments of `varineq.solve` that `auto` does not take, such as `step`.
    They must all be None.
    """
    _reject_unsupported(inputs, policy, other_settings)
    tol = None if tol is None else number("tol", tol, least=0)
    limits = Limits(tol, count("maxiter", maxiter), maxfev, max_time)
    end_time = math.inf if max_time is None else time.perf_counter() + max_time
    if inputs.set is not None:
        inputs.set.check(len(inputs.x0))

    # write_F(x, out) sets out = F(x), where both are flat vectors.
    write_F = as_writer(inputs.problem.operator, "F", inputs.args, inputs.shape)
    recorder, callback = IterationRecorder(inputs, limits.maxiter, record_x), inputs.callback
    bar = progress_reporter(limits.maxiter, show=True) if progress else nullcontext(lambda k: None)
    with bar as report_progress, np.errstate(all="ignore"), jit.without_loading_numba():

        def record(k: int, point: EvaluatedPoint, residual: float) -> None:
            recorder.add(k, model.calls, point.x, point.step_size, residual)
            report_progress(k)
            if callback is not None and k:
                # Our time limit must not interrupt a projection that the callback itself makes.
                with deadline.until(math.inf):
                    callback(k, point.x, residual, model.user_value(point))

        model = Model(write_F, inputs.jac, Geometry(inputs.set, inputs.x0))
        run = AutoRun(model, limits, record)
        status = _run_phases(run, inputs, end_time)
        fun = None if status == "diverged" else model.user_value(run.best)
        multipliers = None if status == "diverged" else _multipliers(run, status, end_time)
        message = _message(run, status, inputs.x0)

    recorder.add(run.k, model.calls, run.best.x, run.best.step_size, run.best_residual, last=True)
    return Result(
        x=inputs.shaped(run.best.x.copy()),
        fun=None if fun is None else inputs.shaped(fun),
        success=status == "converged",
        status=status,
        message=message,
        residual=float(run.best_residual),
        nit=run.k,
        nfev=model.calls,
        method="+".join(run.methods_used) or "none",
        policy="auto",
        compiled=False,
        why_python="auto spends its time in F and in linear algebra",
        columns=recorder.columns(),
        multipliers=multipliers,
    )


def _reject_unsupported(inputs: SolveInputs, policy: str | None, settings: dict[str, Any]) -> None:
    if inputs.problem.sample is not None:
        raise ValueError(
            "the method auto needs F itself, and this problem is stochastic: leave the method "
            "out, or solve its mean, Problem(problem.operator, problem.constraint)"
        )
    if str(policy).strip().lower() != "auto":
        settings = settings | {"policy": policy}
    for name, value in settings.items():
        if value is not None:
            raise ValueError(f"the method auto chooses its own steps, so leave out {name}")


def _run_phases(run: AutoRun, inputs: SolveInputs, end_time: float) -> str:
    """Project the start, run the phases to the end, and return the status."""
    model, geometry = run.model, run.model.geometry
    try:
        # This projection ignores the set's linear constraints, and so is quick. That
        # point remains the start if the full projection runs out of time.
        x0 = geometry.project_without_rows(inputs.x0)
        if geometry.linear_factors:  # the parts of the set that have linear constraints
            with suppress(deadline.OutOfTime), deadline.until(end_time):
                x0 = projected_start(geometry, inputs.x0)
        if not geometry.is_box:
            array("the projection of x0", x0)  # raises ValueError unless it is finite
        # A user's projection that seems only to clip x has been replaced by bounds. This call, or
        # one at a later iterate, raises NotABox if that guess proves wrong.
        geometry.check_guessed_boxes(inputs.x0)
        run.begin(EvaluatedPoint(x0, model.F(x0)))
        with deadline.until(end_time):
            Phases(run).solve()
    except NotABox:  # start again, with the user's projection treated as a general set
        model.set_geometry(Geometry(inputs.set, inputs.x0, guess_boxes=False))
        return _run_phases(run, inputs, end_time)
    except deadline.OutOfTime:
        return "max_time"
    except RunEnded as ended:
        return ended.status


def _multipliers(run: AutoRun, status: str, end_time: float) -> Vector | None:
    """Return the multipliers of the user's linear constraints at the best point."""
    geometry, point = run.model.geometry, run.best
    if not geometry.linear_factors:
        return None
    multipliers = point.multipliers
    if multipliers is None:
        multipliers = np.full(geometry.row_count, np.nan)
    # The multipliers of Newton's method may be much less accurate than its x. Only `auto`'s own
    # stopping test checks them, and a user's `tol` replaces that test. So unless the point has
    # passed it, estimate them anew from x, if there is time.
    passed_stopping_test = status == "converged" and run.limits.tol is None
    if not passed_stopping_test:
        with suppress(deadline.OutOfTime), deadline.until(end_time):
            estimate = geometry.estimate_multipliers(point.x, point.F)
            if np.isfinite(estimate).all():
                multipliers = estimate
    return geometry.user_multipliers(multipliers)


def _message(run: AutoRun, status: str, user_x0: Vector) -> str:
    k, residual, tol = run.k, run.best_residual, run.limits.tol
    if status == "converged":
        within = "the rounding of F's terms" if tol is None else f"the tolerance {tol:g}"
        return f"the residual {residual:.3g} is within {within} after {k} iterations"
    if status == "stopped":
        return f"the callback stopped the run after {k} iterations"
    if not np.isfinite(run.start.F).all():
        value = "NaN" if np.isnan(run.start.F).any() else "inf"
        cause = (
            "The start is outside the domain of F. Try another."
            if np.array_equal(run.start.x, user_x0)
            else "The start was projected onto the set, and that point is outside the domain of "
            "F. Try a start inside the set."
        )
        return f"F returned {value} at iteration 0. {cause}"

    above = "" if tol is None else f", above the tolerance {tol:g},"
    when = f" when {run.limits.max_time:g} s had passed" if status == "max_time" else ""
    message = f"the residual is {residual:.3g}{above} after {k} iterations{when}. "
    geometry, x = run.model.geometry, run.best.x
    if not stopping.is_feasible(geometry, run.start.x, x):
        worst = geometry.violations(x).max()
        message += f"x is infeasible: it breaks a linear constraint by {worst:.3g}. "
    return f"{message}{run.diagnosis.advice(status, k, run.best, residual)}."
