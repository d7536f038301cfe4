"""Why a run failed and what to try, read from its trajectory. It costs no call of F."""

from typing import Any

import numpy as np

from varineq.solver.vectors import gaps

PRECISION = (
    "The residual stalled at F's own precision, so more iterations will not help. "
    "Compute F in float64, or raise tol to {tol:.0e}"
)


def advice(status: str, message: str, columns: dict[str, Any], auto: bool, sampled: bool) -> str:
    """A sentence or two that follow the `message` of a run that did not converge."""
    other = "another start" if auto or sampled else 'method="auto"'
    if status == "diverged":
        if columns["k"][-1] == 0 and not np.isfinite(columns["residual"][0]):
            return "The start is outside the domain of F. Try another"
        if message.startswith("F ") and abs(columns["x"][-1]).max() < 1e10:
            return (
                f"The run left the domain of F. Try a constraint that keeps it inside, or {other}"
            )
        steps = "" if auto else ", or the steps are too long"
        return f"x ran away: there may be no solution{steps}. Check the sign of F, or try {other}"

    more = "Raise max_time" if status == "max_time" else "Raise maxiter"
    more += "" if auto or sampled else ', or try method="auto"'
    k, residuals, x = columns["k"], columns["residual"], columns["x"]
    late = k >= k[-1] / 2
    best, before = residuals[late].min(), residuals[~late].min(initial=residuals[0])
    if best < 0.9 * before:
        return f"It is still improving. {more}"
    if k[-1] < 10:
        return f"That is too few to tell whether it is improving. {more}"
    if (np.diff(residuals[late]) < 0).all() and best < (1 - 1e-9) * residuals[late][0]:
        return f"It is still improving, but slowly. {more}"
    if sampled:
        return "It stalled in the noise of the samples. Raise tol, or try a smaller beta"

    path = net = 0.0
    size = gaps(x[-1:], 0.0)[0]
    if len(x) == len(k):
        path, net = gaps(x[late][1:], x[late][:-1]).sum(), gaps(x[-1:], x[late][0])[0]
        size = max(size, gaps(x[-1:], x[0])[0])
    still = path <= 1e-5 * size * late.sum()
    if still and best <= 1e-5 * min(max(residuals[0], size), 100 * residuals[0] + 1):
        return PRECISION.format(tol=10 * best)
    if residuals[-1] > 10 * before and path < 3 * net:
        return f"The residual is growing. Check the sign of F, or try {other}"
    if not still and path > 3 * net:
        causes = "or has a jump" if auto else "or the steps are too long"
        return f"It is cycling: F may not be monotone, {causes}. Try {other}"
    drift = " while x drifts" if net > 0.01 * size else ""
    return f"It stalled{drift}: there may be no solution. Check F and the set, or try {other}"
