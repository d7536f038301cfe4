"""A cell of the grid, and how one is solved."""

import re
from dataclasses import asdict, dataclass
from typing import Any

from varineq.pipeline.tracking.fingerprints import digest
from varineq.problems import loading
from varineq.solver import plugins
from varineq.solver.api import solve
from varineq.solver.result import Result

OPTIONAL = ("first_step", "seed", "plugins")  # left out when unset: stored cells keep their names


@dataclass(frozen=True)
class Cell:
    """One point of an experiment's grid, with its settings. Unused settings are None."""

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
    first_step: float | None = None
    seed: int | None = None
    plugins: list[str] | None = None

    def spec(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if v is not None or k not in OPTIONAL}

    def name(self) -> str:
        """problem-method-policy-…, which the rule `solve` matches. Only equal cells share it."""
        words = [self.problem.rpartition(":")[2][:40], self.method[:40], self.policy[:40]]
        words += [f"p{self.p:.10g}"] if self.p is not None else []
        words += [f"alpha{self.alpha:.4g}"] if self.alpha is not None else []
        text = re.sub(r"[^A-Za-z0-9_.-]", "", "-".join([*words, digest(self.spec())[:10]]))
        return f"problem{text}" if text.startswith("-") else text  # its name had no ASCII letter

    def keywords(self) -> dict[str, Any]:
        """The keywords of `solve`."""
        keys = ("method", "policy", "beta", "step", "first_step", "seed")
        given = {key: getattr(self, key) for key in keys if getattr(self, key) is not None}
        return given | {"tol": self.tolerance, "maxiter": self.iterations}


def run(cell: Cell, **keywords: Any) -> tuple[list[Result], dict[str, Any]]:
    """Solve from each start. Returns the results, and the metadata of their trajectory file.

    `keywords` go to `solve`, in place of the cell's own.
    """
    results = []
    with plugins.loaded(cell.plugins or []):
        for start in cell.starts:
            # Anew for each start, since F may keep state.
            problem = loading.load(cell.problem, cell.arguments, cell.constraint)
            results.append(solve(problem, start, **cell.keywords() | keywords))
    metadata = {
        "cell": cell.spec(),
        "constants": problem.constants and asdict(problem.constants),
        "status": [result.status for result in results],
    }
    return results, metadata


def save(path: str, results: list[Result], metadata: dict[str, Any]) -> None:
    """Write what `run` has returned as a trajectory file."""
    from varineq.store import trajectories  # not while planning: pyarrow is slow to import

    trajectories.write(path, [result.columns for result in results], metadata)
