"""What `solve` returns, and what its callback gets."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from varineq.solver.vectors import Vector

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = ("k", "evaluations", "x", "step", "distance", "residual")
MOST_RECORDED = 10_000  # unknowns; with more, a trajectory's x alone would fill the memory


@dataclass(frozen=True, eq=False)
class Iterate:
    """A callback's `intermediate_result`: x in the shape of x0, after `nit` iterations."""

    x: Any
    residual: float
    nit: int


@dataclass(frozen=True, eq=False)
class Result:
    """The outcome of a solve, under SciPy's names.

    x: the last iterate, in the shape of x0; after divergence, the last finite one. If `auto` runs
        out of iterations or time, the one with the least residual.
    success: whether the residual at x is within `tol`, or x passes the test of `auto`.
    status: "converged", "max_iterations", "diverged", "max_time" or "stopped".
    message: the cause, and after a failure what to try.
    residual: ‖x − P(x − F(x))‖, or ‖F(x)‖ without a constraint.
    nit: the number of iterations.
    nfev: every call of F by the run, those made only to record or confirm included.
    method: what ran. Under `auto`, the methods that made iterates, such as "anderson+newton".
    compiled: whether the iterations ran as compiled code. If not, `why_python` says why.
    columns: the `trajectory` as NumPy arrays. Above 10,000 unknowns, "x" has the last row only.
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

    @cached_property
    def trajectory(self) -> "pd.DataFrame":
        """k, evaluations, x, step, distance and residual at the recorded iterations."""
        import pandas as pd  # here, because it takes longer to import than most solves to run

        points = list(self.columns["x"])
        unkept = [None] * (len(self.columns["k"]) - len(points))
        return pd.DataFrame(self.columns | {"x": unkept + points})
