"""Why a run failed and what to try, read from its trajectory. It costs no call of F."""

from typing import Any, NamedTuple

import numpy as np

from varineq.solver.vectors import gaps


class Motion(NamedTuple):
    """Of x in the later part of a run."""

    path: float
    net: float  # from the path's start to its end
    blurred: bool = False  # whether the residual is down to the noise of F


def _motion(columns: dict[str, Any], late: Any) -> Motion:
    x, residuals = columns["x"], columns["residual"]
    path = net = 0.0
    size = gaps(x[-1:], 0.0)[0]
    if len(x) == len(late):
        path, net = gaps(x[late][1:], x[late][:-1]).sum(), gaps(x[-1:], x[late][0])[0]
        size = max(size, gaps(x[-1:], x[0])[0])
    if path > 1e-5 * size * late.sum():
        return Motion(path, net)
    small = residuals[late].min() <= 1e-5 * max(residuals[0], min(size, 1 + 1e3 * residuals[0]))
    return Motion(0.0, 0.0, small)


def advice(
    status: str, message: str, columns: dict[str, Any], sampled: bool, auto: Motion | None = None
) -> str:
    """What follows a failed run's `message`. `auto` jumps about, so it gives its own motion."""
    other = "another start" if auto or sampled else 'method="auto"'
    k, residuals = columns["k"], columns["residual"]
    growth = abs(columns["x"][-1]).max() / max(abs(columns["x"][0]).max(), 1)
    if status == "diverged" or growth > 1e50:
        if k[-1] == 0 and not np.isfinite(residuals[0]):
            return "The start is outside the domain of F. Try another"
        if message.startswith("F ") and growth < 1e10:
            return f"The run left the domain of F. Try a constraint that keeps it in, or {other}"
        steps = "" if auto else ", or the steps are too long"
        return f"x ran away: there may be no solution{steps}. Check the sign of F, or try {other}"

    more = "Raise max_time" if status == "max_time" else "Raise maxiter"
    more += "" if auto or sampled else ', or try method="auto"'
    late = k >= k[-1] / 2
    best, before = residuals[late].min(), residuals[~late].min(initial=residuals[0])
    path, net, blurred = auto or _motion(columns, late)
    if not (auto and blurred):
        if best < 0.9 * before:
            return f"It is still improving. {more}"
        if k[-1] < 10:
            trend = "still" if best < before else "too early to tell whether it is"
            return f"It is {trend} improving. {more}"
        if (np.diff(residuals[late]) < 0).all() and best < (1 - 1e-9) * residuals[late][0]:
            return f"It is still improving, but slowly. {more}"
    if sampled:
        return "It stalled in the noise of the samples. Raise tol, or try a smaller beta"
    if blurred:
        return (
            "The residual stalled at F's own precision, so more iterations will not help. "
            f"Raise tol to {10 * best:.0e}, or compute F more exactly (in float64, not float32)"
        )
    if path > 3 * net:
        causes = "or has a jump" if auto else "or the steps are too long"
        return f"It is cycling: F may not be monotone, {causes}. Try {other}"
    if residuals[-1] > 10 * before:
        return f"The residual is growing. Check the sign of F, or try {other}"
    drift = " while x drifts" if net else ""
    return f"It stalled{drift}: there may be no solution. Check F and the set, or try {other}"
