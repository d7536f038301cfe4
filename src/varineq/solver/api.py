"""`varineq.solve`."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from varineq.solver.engine.compiling import NotCompiled
from varineq.solver.engine.driver import Run, thinned
from varineq.solver.engine.progress import watching
from varineq.solver.problem import Problem
from varineq.solver.result import Result
from varineq.solver.settings import Settings
from varineq.solver.vectors import Vector

MOST_RECORDED = 10_000  # unknowns; with more, a trajectory's x alone would fill the memory


def solve(
    F: Problem | Callable[[Vector], Any],
    x0: ArrayLike | None = None,
    *,
    constraint: Any = None,
    method: str | None = None,
    policy: str | None = None,
    tol: float = 1e-8,
    maxiter: int = 100_000,
    beta: Any = None,
    step: float | None = None,
    first_step: float | None = None,
    seed: int = 0,
    compile: bool = True,
    progress: bool = False,
) -> Result:
    """Find x in a closed convex set U with ⟨F(x), u − x⟩ ≥ 0 for all u in U.

    F: a function from a vector to a vector of the same length, or a `Problem`.
    x0: the start, which is projected onto U first. A `Problem` may bring its own.
    constraint: U, as a set or a function that projects. It replaces a `Problem`'s own.
    method: projection, korpelevich, popov, eg_plus or graal.
    policy: the step rule: clipped, normalized, theory, constant, golden, backtracking or
        linesearch. The default, eg_plus with linesearch, needs no constants and no tuning.
    tol: stop once the residual ‖x − P(x − F(x))‖ is at most this.
    maxiter: stop after this many iterations.
    beta: for clipped and normalized steps, a number, or {"a": a, "b": b} for a/(b + k).
    step: for constant steps.
    first_step: for golden steps, in place of their probe.
    seed: of a stochastic problem's samples.
    compile: False runs in Python, which saves the second or two that compiling takes.
    progress: show a progress bar.

    Bad arguments raise ValueError. A run that diverges returns a `Result` that says so.
    """
    problem = (F if isinstance(F, Problem) else Problem(F)).on(constraint)
    run = Run(problem, x0, Settings(method, policy, tol, maxiter, beta, step, first_step, seed))
    why_python = "compile=False"
    with watching(run.settings.maxiter, progress) as report:
        if compile:
            try:
                return _finish(run.compiled(), report, None)
            except NotCompiled as reason:
                why_python = str(reason)
            except Exception as error:
                if not run.audited:
                    raise
                why_python = f"compiled, it raised {error!r}"  # Python shows if F really does
        return _finish(run.in_python(), report, why_python)


def _finish(run: Run, progress: Callable[[int], Any], why_python: str | None) -> Result:
    columns = _record(run, progress)
    return Result(
        x=columns["x"][-1].copy(),
        success=run.status == "converged",
        status=run.status,
        message=run.message,
        residual=float(columns["residual"][-1]),
        nit=int(columns["k"][-1]),
        nfev=run.nfev,
        method=run.settings.method,
        policy=run.settings.policy,
        compiled=why_python is None,
        why_python=why_python,
        columns=columns,
    )


def _record(run: Run, progress: Callable[[int], Any]) -> dict[str, Any]:
    pieces = []
    for rows in run.batches(thinned(run.settings.maxiter), progress):
        piece = {name: rows[name] for name in ("k", "evaluations", "step", "residual")}
        piece["x"] = rows["x"] if len(run.x0) <= MOST_RECORDED else np.empty((0, len(run.x0)))
        pieces.append(piece | {"distance": run.problem.distances(rows["x"])})
    if len(run.x0) > MOST_RECORDED:
        pieces[-1]["x"] = rows["x"][-1:]
    names = ("k", "evaluations", "x", "step", "distance", "residual")
    return {name: np.concatenate([piece[name] for piece in pieces]) for name in names}
