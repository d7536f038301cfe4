"""Explain why a run did not converge, and suggest what to try.

`varineq.solve` appends this advice to the message of a failed run. The diagnosis is a heuristic
that reads only the recorded trajectory, and never calls F. The method `auto` has its own advice.
"""

from typing import Any, NamedTuple

import numpy as np

from varineq.solver.vectors import Vector, row_distances

RUNAWAY_RESIDUAL = 1e6  # a run has *run away* if its residual has grown by this factor
RUNAWAY_X = 1e50  # a run in which x has grown by this factor gets the same advice
OVERFLOW_GROWTH = 1e10  # if F fails before x has grown by this factor, x has left the domain of F
# A run is improving if its second half gets below this fraction of its first half's best residual.
IMPROVEMENT = 0.9
MIN_SLOW_IMPROVEMENT = 1e-9  # a steady fall by less than this fraction is only rounding
MIN_ITERATIONS_FOR_TREND = 10
FLOAT32_NOISE = 1e-5  # a relative change below this may be rounding, if F computes in float32
# `_is_at_precision_of_F` caps the size of F's terms at 1 plus this many times the first residual.
MAX_TERMS_PER_RESIDUAL = 1e3
CYCLING_RATIO = 3  # x is cycling if its path is this many times as long as its displacement
RESIDUAL_GROWTH = 10  # a residual has grown if it is this many times an earlier one


def ran_away(first_residual: Any, last_residual: Any) -> Any:
    """Tell whether the last residual is over a million times both the first residual and 1.

    Such a run has failed, even if it never overflowed and its residual is falling again. The
    arguments may be arrays.
    """
    return last_residual / RUNAWAY_RESIDUAL > np.maximum(first_residual, 1.0)


class Motion(NamedTuple):
    """How x moved in the second half of a run.

    `path` and `displacement` are 0 if only rounding moved x, or if only the last x was recorded.
    """

    path: float  # the distance that x travelled
    displacement: float  # the distance from the path's start to its end
    x_size: float  # the larger of the last x's distances from 0 and, if recorded, from the start


def _motion(x: Any, second_half: Any) -> Motion:
    """Measure the motion of the recorded iterates `x` over the rows that the mask selects."""
    x_size = row_distances(x[-1:], 0.0)[0]
    if len(x) != len(second_half):  # x was recorded in the last row only
        return Motion(0.0, 0.0, x_size)
    late = x[second_half]
    path = row_distances(late[1:], late[:-1]).sum()
    x_size = max(x_size, row_distances(x[-1:], x[0])[0])
    if path > FLOAT32_NOISE * x_size * len(late):
        return Motion(path, row_distances(x[-1:], late[0])[0], x_size)
    return Motion(0.0, 0.0, x_size)


def _is_at_precision_of_F(residual: float, first_residual: float, x_size: float) -> bool:
    """Tell whether the residual is so small that it may be the rounding error of F.

    That error is proportional to the terms that F adds up, such as Ax and b in Ax − b. We estimate
    their size by the first residual, or by the size of x if the start was nearly a solution. The
    size of x is capped, so that a huge x does not make every residual look like rounding.
    """
    term_size = max(first_residual, min(x_size, 1 + MAX_TERMS_PER_RESIDUAL * first_residual))
    return residual <= FLOAT32_NOISE * term_size


def advice(
    status: str, F_failed: bool, columns: dict[str, Any], stochastic: bool, x0: Vector
) -> str:
    """Return the advice for a run that ended with this status, without its final full stop.

    `F_failed` says whether F gave no finite value at a finite point. `columns` is the trajectory.
    """
    # `auto` cannot solve a stochastic problem.
    alternative = "another start" if stochastic else 'method="auto"'
    k, residuals = columns["k"], columns["residual"]

    # Did the run blow up, or leave the domain of F?
    x_growth = abs(columns["x"][-1]).max() / max(abs(x0).max(), 1)
    if k[-1] == 0 and not np.isfinite(residuals[0]):
        return "The start is outside the domain of F. Try another"
    if F_failed and x_growth < OVERFLOW_GROWTH:
        return f"The run left the domain of F. Try a constraint that keeps it in, or {alternative}"
    if status == "diverged" or x_growth > RUNAWAY_X or ran_away(residuals[0], residuals[-1]):
        return (
            "x ran away: there may be no solution, or the steps are too long. "
            f"Check the sign of F, or try {alternative}"
        )

    # Was it still making progress when it reached its limit?
    limit = {"max_time": "max_time", "max_evaluations": "maxfev"}.get(status, "maxiter")
    run_longer = f"Raise {limit}" + ("" if stochastic else ', or try method="auto"')
    second_half = k >= k[-1] / 2
    late = residuals[second_half]
    late_best, early_best = late.min(), residuals[~second_half].min(initial=residuals[0])
    if late_best < IMPROVEMENT * early_best:
        return f"It is still improving. {run_longer}"
    if k[-1] < MIN_ITERATIONS_FOR_TREND:
        if late_best < early_best:
            return f"It is still improving. {run_longer}"
        return f"It is too early to tell whether it is improving. {run_longer}"
    if (np.diff(late) < 0).all() and late_best < (1 - MIN_SLOW_IMPROVEMENT) * late[0]:
        if late_best > RESIDUAL_GROWTH * residuals[0]:
            return "The residual is falling, but is far above its start. Try shorter steps"
        return f"It is still improving, but slowly. {run_longer}"

    # It was not, so look for the reason.
    if stochastic:
        return "It stalled in the noise of the samples. Raise tol, or try a smaller beta"
    motion = _motion(columns["x"], second_half)
    if motion.path == 0 and _is_at_precision_of_F(late_best, residuals[0], motion.x_size):
        reachable_tol = 10 * late_best  # with a margin, since rounding errors vary
        return (
            "The residual stalled at F's own precision, so more iterations will not help. "
            f"Raise tol to {reachable_tol:.0e}, "
            "or compute F more exactly (in float64, not float32)"
        )
    if motion.path > CYCLING_RATIO * motion.displacement:
        return f"It is cycling: F may not be monotone, or the steps are too long. Try {alternative}"
    if residuals[-1] > RESIDUAL_GROWTH * early_best:
        return f"The residual is growing. Check the sign of F, or try {alternative}"
    drift = " while x drifts" if motion.displacement else ""
    return f"It stalled{drift}: there may be no solution. Check F and the set, or try {alternative}"
