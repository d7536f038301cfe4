"""What `solve` returns."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from varineq.solver.vectors import Vector

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Result:
    """The outcome of a solve, under SciPy's names.

    x: the last iterate; after divergence, the last finite one.
    success: whether the residual at x is within `tol`.
    status: "converged", "max_iterations" or "diverged". `message` says more.
    residual: ‖x − P(x − F(x))‖, or ‖F(x)‖ without a constraint.
    nit: the number of iterations.
    nfev: every call of F by the run, those made only to record or confirm included.
    compiled: whether the iterations ran as compiled code. If not, `why_python` says why.
    columns: the `trajectory` as NumPy arrays. Above 10,000 unknowns, "x" has the last row only.
    """

    x: Vector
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

    @cached_property
    def trajectory(self) -> "pd.DataFrame":
        """k, evaluations, x, step, distance and residual at the recorded iterations."""
        import pandas as pd  # here, because it takes longer to import than most solves to run

        points = list(self.columns["x"])
        unkept = [None] * (len(self.columns["k"]) - len(points))
        return pd.DataFrame(self.columns | {"x": unkept + points})
