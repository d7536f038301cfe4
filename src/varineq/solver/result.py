"""The class `Result`, which `varineq.solve` returns."""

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
    """The outcome of a solve. Where SciPy's solvers return the same thing, it has SciPy's name.

    x: the last iterate, in the shape of x0; after divergence, the last finite one. With the
        argument `average` of `solve`, it is a weighted mean of the iterates or the trial points.
        If the method `auto` fails, x is the best point that it found.
    success: whether the residual at x is within `tol`, or x passes the stopping test of `auto`.
    status: "converged", "max_iterations", "max_evaluations", "diverged", "max_time", or "stopped"
        if the callback ended the run.
    message: why the run ended, and after a failure what to try.
    residual: ‖x − P(x − F(x))‖, or ‖F(x)‖ without a constraint.
    nit: the number of iterations.
    nfev: the number of calls of F, including those made only to record or confirm a residual.
    method: the method's name. For `auto` it lists the methods used, such as "anderson+newton".
    policy: the name of the policy that chose the step sizes, or "auto".
    compiled: whether the iterations ran as compiled code. If not, `why_python` says why.
    columns: the `trajectory` as NumPy arrays. With `record_x=False`, or above 10,000 unknowns,
        "x" has the last row only.
    multipliers: the Lagrange multipliers, if the set is a polyhedron A x ≤ b, A_eq x = b_eq. First
        come λ ≥ 0 for the rows of A, and then ν for those of A_eq. F(x) + Aᵀλ + A_eqᵀν is 0 in each
        entry in which x is not at a bound. None for other sets, and after divergence.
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
        """The value at x of each of the problem's metrics, such as a test loss."""
        names = (name for name in self.columns if name not in COLUMNS)
        return {name: float(self.columns[name][-1]) for name in names}

    @property
    def ran_away(self) -> bool:
        """Whether the last residual is over a million times both the first residual and 1."""
        return bool(advice.ran_away(self.columns["residual"][0], self.residual))

    @cached_property
    def trajectory(self) -> "pd.DataFrame":
        """A table with a row for each recorded iteration k.

        Its columns are k, evaluations (the method's calls of F), x, step (the step size), distance
        (to the solution), residual, and the problem's metrics. x is None where it was not kept.
        """
        import pandas as pd  # here, because it takes longer to import than most solves to run

        points = list(self.columns["x"])
        missing = [None] * (len(self.columns["k"]) - len(points))
        return pd.DataFrame(self.columns | {"x": missing + points})
