"""The option `average`, with which a run reports a weighted mean of its iterates in place of x_k.

With average="x" the mean is Σγ_i·x_i/Σγ_i over i < k, where γ_i are the step sizes. With "y" it is
the same mean of the trial points y_i. The mean can converge even where the iterates circle around
a solution.

The method never reads the mean, so its iterates are unchanged. The mean's residual costs an extra
call of F. It is therefore computed only at the iterations that are recorded in the trajectory, and
only there can the run converge.
"""

from typing import Any

from varineq.solver.state import ExtraFields, State
from varineq.solver.vectors import Vector, copy, move_towards

# The fields that averaging adds to the run's state `s`, with their initial values: the mean (a copy
# of the start), Σγ_i, and the tolerance for the mean.
FIELDS: ExtraFields = {"_mean": "x0", "_mean_weight": 0.0, "_mean_tol": 0.0}
UNREACHABLE_TOL = -1.0  # no residual is negative


def move_tolerance_to_mean(s: State) -> None:
    """Make the run stop on the residual of the mean, and never on that of x_k."""
    s._mean_tol, s.tol = s.tol, UNREACHABLE_TOL


def mean(s: State) -> Vector:
    return s._mean


def wrap(observe: Any, true_residual: Any, average: str, jit: Any) -> tuple[Any, Any]:
    """Return the main loop's functions `observe` and `record` for a run that averages "x" or "y".

    The loop calls `observe` to compute F and the residual at each new iterate, and tells it whether
    that iterate will be `recorded`. The `observe` that is returned updates the mean, and then calls
    the one that was passed in. `record` fills a row of the trajectory, with the mean in place of
    x_k. If the mean's residual meets the tolerance, it returns True, which makes the loop hand
    control back to its caller.

    `true_residual(s, u, out)` writes F(u), without noise, into `out`, and returns the residual at
    u. The decorator `jit` compiles a function, or does nothing in a run in Python.
    """
    averages_y = average == "y"

    @jit
    def update_mean_and_observe(s: State, recorded: bool) -> None:
        if s.k > 0 and s.gamma != 0:  # `gamma`, `last` and `y` are γ, x and y of iteration k − 1
            s._mean_weight += s.gamma
            move_towards(s._mean, s.y if averages_y else s.last, s.gamma / s._mean_weight)
        observe(s, recorded)

    @jit
    def record_mean(s: State, row: Any) -> bool:
        residual = true_residual(s, s._mean, s.work)
        row["evaluations"], row["residual"] = s.evaluations, residual
        copy(row["x"], s._mean)
        copy(row["y"], s.y)
        return residual <= s._mean_tol

    return update_mean_and_observe, record_mean
