"""`varineq.solve`, the function that solves one variational inequality.

It validates the arguments, and passes the method "auto" on to the folder `auto`. Any other method
runs in the folder `engine`: as compiled code if that is possible, and otherwise in Python.
"""

import functools
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from varineq.solver import jit
from varineq.solver.advice import advice
from varineq.solver.arguments import choice, flag, number
from varineq.solver.engine.driver import MethodRun, iterations_to_record
from varineq.solver.engine.progress import progress_reporter
from varineq.solver.methods import METHODS
from varineq.solver.problem import Problem
from varineq.solver.result import Result
from varineq.solver.scipy_compat import SolveInputs
from varineq.solver.settings import DEFAULT_TOL, RunSettings, checked_limits
from varineq.solver.trajectory import Trajectory, with_last_x_only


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
    maxiter: int | None = None,
    maxfev: int | None = None,
    max_time: float | None = None,
    beta: Any = None,
    step: float | None = None,
    first_step: float | None = None,
    alpha: float | None = None,
    options: Mapping[str, float] | None = None,
    average: str | None = None,
    seed: int = 0,
    record_x: bool = True,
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
    policy: how those other methods choose their step size, such as clipped, theory, improved,
        constant, golden or linesearch. Each method has a default.
    args: more arguments for F, `jac` and a `Problem`'s metrics, its own measures of a point.
    jac: for "auto", the Jacobian of F, dense or sparse: a function jac(x, *args), a constant
        matrix, or True if F returns it as a second value.
    callback: called after each iteration with an `intermediate_result`, which has x, fun, residual
        and nit; or with x, if its argument is named x or xk. It may raise StopIteration.
    tol: stop once the residual ‖x − P(x − F(x))‖ is at most this. The default is 1e-8, but "auto"
        has a test that does not depend on the units of x or F.
    maxiter: stop after this many iterations. The default is 100,000, unless `maxfev` is given.
    maxfev: stop with the first iteration that brings the method's calls of F to this many.
    max_time: stop after this many seconds.
    beta: the factor β of the policies clipped and normalized. It is a number, or
        {"a": a, "b": b} for β_k = a/(b + k).
    step: the step size of the policy constant.
    first_step: the first step size of the policy golden, which otherwise estimates one.
    alpha: the α in Popov's clipped step size. By default it comes from the problem's constants.
    options: values for the options of a plugin's method or policy, such as {"b1": 0.9}.
    average: "x" or "y" reports the mean of the iterates or of the trial points, weighted by the
        step sizes. The distance, the residual, the metrics and `tol` then refer to that mean.
    seed: the seed from which a stochastic problem draws its samples.
    record_x: False keeps x in the trajectory's last row only.
    compile: False runs in Python, which saves the second or two that compiling takes.
    progress: show a progress bar.

    Bad arguments raise ValueError. A run that fails returns a `Result` that says why.
    """
    problem = (F if isinstance(F, Problem) else Problem(F)).on(constraint)
    inputs = SolveInputs(problem, x0, args, jac, callback)
    max_time = None if max_time is None else number("max_time", max_time, least=0)
    maxiter, maxfev = checked_limits(maxiter, maxfev)
    record_x = flag("record_x", record_x)
    # These keywords go to `auto` or to `RunSettings`, whichever is used. `auto` uses maxiter and
    # maxfev. It rejects the others if they are set, except for policy="auto".
    shared: dict[str, Any] = {
        "policy": policy,
        "beta": beta,
        "step": step,
        "first_step": first_step,
        "alpha": alpha,
        "options": None if isinstance(options, Mapping) and not options else options,
        "average": average,
        "maxiter": maxiter,
        "maxfev": maxfev,
    }

    method = None if method is None else choice("method", method, ["auto", *METHODS])
    # The result of `auto` names its policy "auto", and that policy alone selects the method too.
    if method == "auto" or (method is None and str(policy).strip().lower() == "auto"):
        from varineq.solver.auto.entry import solve_auto  # only now, as it is slow to import

        return solve_auto(
            inputs, tol=tol, max_time=max_time, progress=progress, record_x=record_x, **shared
        )

    tol = DEFAULT_TOL if tol is None else tol
    settings = RunSettings(
        method, tol=tol, seed=seed, stochastic=problem.sample is not None, **shared
    )
    if jac is not None and jac is not False:
        warnings.warn('only method="auto" uses jac', RuntimeWarning, stacklevel=2)
    run = _prepare(inputs, settings, max_time)
    with progress_reporter(maxiter, progress) as report_progress:
        finish = functools.partial(
            _run_to_end, inputs=inputs, progress=report_progress, record_x=record_x
        )
        if not compile:
            with jit.python_only():
                return finish(run.prepare_python(), why_python="compile=False")
        try:
            return finish(run.prepare_compiled(), why_python=None)
        except jit.NotCompiled as reason:  # this may come in mid-run, so Python starts again
            why_python = str(reason)
        return finish(run.prepare_python(), why_python=why_python)


def _prepare(inputs: SolveInputs, settings: RunSettings, max_time: float | None) -> MethodRun:
    run = MethodRun(
        inputs.problem, inputs.x0, settings, args=inputs.args, shape=inputs.shape, max_time=max_time
    )
    if (callback := inputs.callback) is not None:
        # The user's callback also gets F(x), which the run leaves in `last_F`.
        run.callback = lambda k, x, residual: callback(k, x, residual, run.last_F)
    return run


def _run_to_end(
    run: MethodRun,
    inputs: SolveInputs,
    progress: Callable[[int], Any],
    record_x: bool,
    why_python: str | None,
) -> Result:
    """Run to the end, and build the result. `why_python` is None if the run is compiled."""
    trajectory = Trajectory(inputs)
    for rows in run.batches(iterations_to_record(run.settings.maxiter), progress):
        trajectory.extend(rows)
    columns = trajectory.columns()
    x, nit = columns["x"][-1].copy(), int(columns["k"][-1])
    Fx = None
    if run.status != "diverged":
        Fx = run.last_F if nit > 0 else run.F0  # F0 is F at the start

    sentences = []
    if run.status not in ("converged", "stopped"):
        with np.errstate(all="ignore"):
            why = advice(run.status, run.F_failed, columns, run.settings.stochastic, run.x0)
        sentences.append(f"{why}.")
    if note := run.settings.note_on_missing_alpha(inputs.problem.constants):
        sentences.append(note)
    # At a solution, x = P(x − F(x)), and the problem's multipliers are those of that projection.
    multipliers = None if run.set is None or Fx is None else run.set.multipliers(x - Fx)
    return Result(
        x=inputs.shaped(x),
        fun=None if Fx is None else inputs.shaped(Fx),
        success=run.status == "converged",
        status=run.status,
        message=" ".join([f"{run.message}.", *sentences]) if sentences else run.message,
        residual=float(columns["residual"][-1]),
        nit=nit,
        nfev=run.nfev,
        method=run.settings.method,
        policy=run.settings.policy,
        compiled=why_python is None,
        why_python=why_python,
        columns=columns if record_x else with_last_x_only(columns),
        multipliers=multipliers,
    )
