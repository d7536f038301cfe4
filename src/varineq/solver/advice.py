"""Explain why a run failed, and what to try. This reads the trajectory, and never calls F."""

from typing import Any, NamedTuple

import numpy as np

from varineq.solver.vectors import Vector, row_distances

RUN_AWAY = 1e6  # a residual that ends this many times above its start has run away
FAR_OUT = 1e50  # x has run away if it ends this many times as large as it started
NEARBY = 1e10  # if F fails before x has grown by this factor, x has left F's domain
PROGRESS = 0.9  # a run is improving if its second half takes the best residual below this share
CREEP = 1e-9  # a steady fall by less than this fraction is rounding, and no progress
TOO_SHORT = 10  # iterations; a shorter run shows no trend
BLUR = 1e-5  # relative changes below this may be the rounding of an F in float32
CYCLING = 3  # x is cycling if its path is this many times as long as its net move
GROWING = 10  # the residual is growing if it ends this many times above its earlier best


def ran_away(first_residual: Any, last_residual: Any) -> Any:
    """Tell whether the last residual is over a million times both the first residual and 1.

    Such a run has failed, even if it never overflowed and its residual is falling again. The
    arguments may be arrays.
    """
    return last_residual / RUN_AWAY > np.maximum(first_residual, 1.0)


class Motion(NamedTuple):
    """How x moved in the later half of a run."""

    path: float  # the distance that it travelled
    net: float  # the distance from the path's start to its end
    blurred: bool = False  # whether it stood still with a residual as small as F's rounding


def _motion(columns: dict[str, Any], late: Any) -> Motion:
    """Measure how x moved over the rows that the mask `late` selects.

    A movement that rounding could explain counts as none.
    """
    x, residuals = columns["x"], columns["residual"]
    path = net = 0.0
    size = row_distances(x[-1:], 0.0)[0]
    if len(x) == len(late):  # otherwise x was recorded in the last row only
        path, net = (
            row_distances(x[late][1:], x[late][:-1]).sum(),
            row_distances(x[-1:], x[late][0])[0],
        )
        size = max(size, row_distances(x[-1:], x[0])[0])
    if path > BLUR * size * late.sum():
        return Motion(path, net)
    # x stood still. F's rounding error is proportional to the terms that F adds up. We estimate
    # their size by the first residual, or by the size of x if the start was nearly a solution.
    terms = max(residuals[0], min(size, 1 + 1e3 * residuals[0]))
    return Motion(0.0, 0.0, residuals[late].min() <= BLUR * terms)


def advice(status: str, F_failed: bool, columns: dict[str, Any], sampled: bool, x0: Vector) -> str:
    """The sentences that follow a failed run's message.

    `F_failed` says whether F gave no finite value at a finite point, and `sampled` whether the
    problem is stochastic.
    """
    other = "another start" if sampled else 'method="auto"'
    k, residuals = columns["k"], columns["residual"]
    growth = abs(columns["x"][-1]).max() / max(abs(x0).max(), 1)
    if k[-1] == 0 and not np.isfinite(residuals[0]):
        return "The start is outside the domain of F. Try another"
    if F_failed and growth < NEARBY:
        return f"The run left the domain of F. Try a constraint that keeps it in, or {other}"
    if status == "diverged" or growth > FAR_OUT or ran_away(residuals[0], residuals[-1]):
        return (
            "x ran away: there may be no solution, or the steps are too long. "
            f"Check the sign of F, or try {other}"
        )

    limit = {"max_time": "max_time", "max_evaluations": "maxfev"}.get(status, "maxiter")
    more = f"Raise {limit}" + ("" if sampled else ', or try method="auto"')
    late = k >= k[-1] / 2
    best, before = residuals[late].min(), residuals[~late].min(initial=residuals[0])
    if best < PROGRESS * before:
        return f"It is still improving. {more}"
    if k[-1] < TOO_SHORT:
        trend = "still" if best < before else "too early to tell whether it is"
        return f"It is {trend} improving. {more}"
    if (np.diff(residuals[late]) < 0).all() and best < (1 - CREEP) * residuals[late][0]:
        if best > GROWING * residuals[0]:
            return "The residual is falling, but is far above its start. Try shorter steps"
        return f"It is still improving, but slowly. {more}"
    if sampled:
        return "It stalled in the noise of the samples. Raise tol, or try a smaller beta"

    path, net, blurred = _motion(columns, late)
    if blurred:
        return (
            "The residual stalled at F's own precision, so more iterations will not help. "
            f"Raise tol to {10 * best:.0e}, or compute F more exactly (in float64, not float32)"
        )
    if path > CYCLING * net:
        return f"It is cycling: F may not be monotone, or the steps are too long. Try {other}"
    if residuals[-1] > GROWING * before:
        return f"The residual is growing. Check the sign of F, or try {other}"
    drift = " while x drifts" if net else ""
    return f"It stalled{drift}: there may be no solution. Check F and the set, or try {other}"
