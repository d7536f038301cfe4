"""What `solve` returns."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from varineq.solver import advice
from varineq.solver.metrics import COLUMNS
from varineq.solver.vectors import Vector

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Result:
    """The outcome of a solve, under SciPy's names.

    x: the last iterate, in the shape of x0; after divergence, the last finite one. With
        `average` it is the mean of the iterates. If `auto` fails, it is the best point found.
    success: whether the residual at x is within `tol`, or x passes the test of `auto`.
    status: "converged", "max_iterations", "max_evaluations", "diverged", "max_time" or "stopped".
    message: the cause, and after a failure what to try.
    residual: ‖x − P(x − F(x))‖, or ‖F(x)‖ without a constraint.
    nit: the number of iterations.
    nfev: every call of F by the run, those made only to record or confirm included.
    method: what ran. Under `auto`, the methods that made iterates, such as "anderson+newton".
    compiled: whether the iterations ran as compiled code. If not, `why_python` says why.
    columns: the `trajectory` as NumPy arrays. With `record_x=False`, or above 10,000 unknowns,
        "x" has the last row only.
    multipliers: λ ≥ 0 for a polyhedron's rows of A, then ν for those of A_eq, so that
        F(x) + Aᵀλ + A_eqᵀν = 0 off the bounds. None without a polyhedron, or after divergence.
    fun: F(x), in the shape of x0. None after divergence.
    """

    x: Any
    success: bool
    status: str
    message: str
    residual: float
    nit: int
    nfev: int
    method: str
    policy: str
    compiled: bool
    why_python: str | None
    columns: dict[str, Any] = field(repr=False)
    multipliers: Vector | None = None
    fun: Any = field(default=None, repr=False)

    @property
    def metrics(self) -> dict[str, float]:
        """The value at x of each of the problem's metrics."""
        own = (name for name in self.columns if name not in COLUMNS)
        return {name: float(self.columns[name][-1]) for name in own}

    @property
    def ran_away(self) -> bool:
        """Whether the residual ended a million times above both its start and 1, or at inf."""
        return bool(advice.ran_away(self.columns["residual"][0], self.residual))

    @cached_property
    def trajectory(self) -> "pd.DataFrame":
        """k, evaluations, x, step, distance, residual and the metrics at the recorded rows."""
        import pandas as pd  # here, because it takes longer to import than most solves to run

        points = list(self.columns["x"])
        unkept = [None] * (len(self.columns["k"]) - len(points))
        return pd.DataFrame(self.columns | {"x": unkept + points})
