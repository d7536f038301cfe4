"""A cell of the grid, and the job that solves it."""

from dataclasses import asdict, dataclass
from typing import Any

from varineq.problems.loading import load
from varineq.solver.api import solve


@dataclass(frozen=True)
class Cell:
    """One (method, α, p, policy) with its experiment's settings. Unused settings are None."""

    problem: str
    arguments: dict[str, Any]
    constraint: Any
    p: float | None
    alpha: float | None
    method: str
    policy: str
    beta: float | dict[str, float] | None
    step: float | None
    starts: list[list[float]]
    iterations: int
    tolerance: float

    def keywords(self) -> dict[str, Any]:
        """The keywords of `solve`."""
        shared = {key: getattr(self, key) for key in ("method", "policy", "beta", "step")}
        return shared | {"tol": self.tolerance, "maxiter": self.iterations}


def main(spec: dict[str, Any], output: str) -> None:
    from varineq.store import trajectories  # not while planning: pyarrow is slow to import

    cell = Cell(**spec)
    results = []
    for start in cell.starts:
        problem = load(cell.problem, cell.arguments, cell.constraint)  # anew: F may keep state
        results.append(result := solve(problem, start, **cell.keywords()))
        engine = "compiled" if result.compiled else f"in Python: {result.why_python}"
        print(f"start {len(results) - 1}: {result.status}, {result.message} ({engine})")
    metadata = {
        "cell": spec,
        "constants": problem.constants and asdict(problem.constants),
        "status": [result.status for result in results],
    }
    trajectories.write(output, [result.columns for result in results], metadata)
