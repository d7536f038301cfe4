"""`varineq.solve(…, method="auto")`: check the settings, run, and build the result."""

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
from varineq.solver.auto.model import Estimate, Model
from varineq.solver.auto.phases import Phases
from varineq.solver.auto.run import AutoRun, Ended, Limits
from varineq.solver.auto.start import projected_start
from varineq.solver.engine.checked_calls import as_writer
from varineq.solver.engine.progress import progress_reporter
from varineq.solver.result import Result
from varineq.solver.scipy_compat import SolveInputs
from varineq.solver.trajectory import IterationRecorder


def solve_auto(
    given: SolveInputs,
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
    limits = Limits(tol, count("maxiter", maxiter), maxfev, max_time)
    end = math.inf if max_time is None else time.perf_counter() + max_time
    if given.set is not None:
        given.set.check(len(given.x0))

    F = as_writer(given.problem.operator, "F", given.args, given.shape)
    recorder, callback = IterationRecorder(given, limits.maxiter, record_x), given.callback
    bar = progress_reporter(limits.maxiter, True) if progress else nullcontext(lambda k: None)
    with bar as report, np.errstate(all="ignore"), jit.without_loading_numba():

        def record(k: int, point: Estimate, residual: float) -> None:
            recorder.add(k, model.calls, point.x, point.step, residual)
            report(k)
            if callback is not None and k:
                with deadline.until(math.inf):  # the callback may solve or project for itself
                    callback(k, point.x, residual, _user_F(model, point))

        model = Model(F, given.jac, Geometry(given.set, given.x0))
        run = AutoRun(model, limits, record)
        status = _solve(run, given, end)
        point, fun = run.best, None if status == "diverged" else _user_F(model, run.best)
        multipliers = None if status == "diverged" else _multipliers(run, status, end)
        message = _message(run, status, given.x0)
    recorder.add(run.k, model.calls, point.x, point.step, run.residual, last=True)
    return Result(
        x=given.shaped(point.x.copy()),
        fun=None if fun is None else given.shaped(fun),
        success=status == "converged",
        status=status,
        message=message,
        residual=float(run.residual),
        nit=run.k,
        nfev=model.calls,
        method="+".join(run.used) or "none",
        policy="auto",
        compiled=False,
        why_python="auto spends its time in F and in linear algebra",
        columns=recorder.columns(),
        multipliers=multipliers,
    )


def _solve(run: AutoRun, given: SolveInputs, end: float) -> str:
    """Run to the end, and return the status."""
    model, g = run.model, run.model.geometry
    try:
        x0 = g.confine(given.x0)  # all that there is to return, if projecting takes too long
        with suppress(deadline.OutOfTime), deadline.until(end):
            x0 = projected_start(g, given.x0) if g.flat else x0
        if g.pieces:
            array("the projection of x0", x0)
        g.check_guesses(given.x0)
        run.begin(Estimate(x0, model.F(x0)))
        with deadline.until(end):
            Phases(run).solve()
    except NotABox:
        model.use(Geometry(given.set, given.x0, guess_boxes=False))
        return _solve(run, given, end)
    except deadline.OutOfTime:
        return "max_time"
    except Ended as ended:
        return str(ended.args[0])


def _user_F(model: Model, point: Estimate) -> np.ndarray:
    """F at the point, with the rows of fixed unknowns, which the methods leave out."""
    return model.raw_F(point.x) if len(model.fixed) else point.F


def _multipliers(run: AutoRun, status: str, end: float) -> np.ndarray | None:
    """Those that the stopping rule has checked, or else the best estimate that time allows."""
    g, point = run.model.geometry, run.best
    if not g.flat:
        return None
    found = np.full(g.m, np.nan) if point.multipliers is None else point.multipliers
    if run.limits.tol is not None or status != "converged":  # Newton's own lag behind its x
        with suppress(deadline.OutOfTime), deadline.until(end):
            estimate = g.multipliers(point.x, point.F)
            found = estimate if np.isfinite(estimate).all() else found
    return g.reported(found)


def _message(run: AutoRun, status: str, x0: np.ndarray) -> str:
    k, residual, (tol, _, _, max_time) = run.k, run.residual, run.limits
    if status == "converged":
        within = "the rounding of F's terms" if tol is None else f"the tolerance {tol:g}"
        return f"the residual {residual:.3g} is within {within} after {k} iterations"
    if status == "stopped":
        return f"the callback stopped the run after {k} iterations"
    if not np.isfinite(run.start.F).all():
        value = "NaN" if np.isnan(run.start.F).any() else "inf"
        cause = (
            "The start is outside the domain of F. Try another."
            if np.array_equal(run.start.x, x0)
            else "The start was projected onto the set, and that point is outside the domain of "
            "F. Try a start inside the set."
        )
        return f"F returned {value} at iteration 0. {cause}"
    above = "" if tol is None else f", above the tolerance {tol:g},"
    when = f" when {max_time:g} s had passed" if status == "max_time" else ""
    message = f"the residual is {residual:.3g}{above} after {k} iterations{when}. "
    g, x = run.model.geometry, run.best.x
    if g.m and not stopping.rows_hold(g, x, stopping.carry_at(x, run.start.x)):
        worst = g.violations(x).max()
        message += f"x is infeasible: it breaks a linear constraint by {worst:.3g}. "
    return f"{message}{run.evidence.advice(status, k, run.best, residual)}."
