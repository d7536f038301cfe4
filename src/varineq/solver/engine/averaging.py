"""Report the mean Σγ_i·x_i/Σγ_i over i < k, or the same of the y_i, in place of x_k.

The method never sees the mean, so its iterates are unchanged. The mean's residual costs a call of
F, so it is found only at the recorded rows, and only there can the run converge.
"""

from typing import Any

from varineq.solver.state import State
from varineq.solver.vectors import Vector, copy, move_towards

KEEPS: dict[str, float | str] = {"_mean": "x0", "_mean_weight": 0.0, "_mean_tol": 0.0}
NEVER = -1.0  # a tolerance that no residual meets


def prepare(s: State) -> None:
    """Apply the state's tolerance to the mean, and no longer to x_k."""
    s._mean_tol, s.tol = s.tol, NEVER


def mean(s: State) -> Vector:
    return s._mean


def wrap(observe: Any, measure: Any, average: str, jit: Any) -> tuple[Any, Any]:
    """The main loop's `observe` and `record`, for a run that averages "x" or "y"."""
    of_y = average == "y"

    @jit
    def update_and_observe(s: State, recorded: bool) -> None:
        if s.k > 0 and s.gamma != 0:  # `gamma`, `last` and `y` are still those of iteration k − 1
            s._mean_weight += s.gamma
            move_towards(s._mean, s.y if of_y else s.last, s.gamma / s._mean_weight)
        observe(s, recorded)

    @jit
    def record(s: State, row: Any) -> bool:
        residual = measure(s, s._mean, s.work)
        row["evaluations"], row["residual"] = s.evaluations, residual
        copy(row["x"], s._mean)
        copy(row["y"], s.y)
        return residual <= s._mean_tol

    return update_and_observe, record
