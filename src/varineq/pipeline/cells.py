"""A cell of the grid, and how one is solved."""

import os
import random
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from varineq.pipeline.tracking import receipts
from varineq.pipeline.tracking.fingerprints import digest
from varineq.pipeline.tracking.watching import named, watching
from varineq.problems import loading
from varineq.solver import plugins
from varineq.solver.api import solve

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
        """Readable, and the same for equal cells only."""
        words = [self.problem.rpartition(":")[2][:40], self.method[:40], self.policy[:40]]
        words += [f"p{self.p:.10g}"] if self.p is not None else []
        words += [f"alpha{self.alpha:.4g}"] if self.alpha is not None else []
        text = "-".join([*words, digest(self.spec())[:10]])
        return re.sub(r"[^A-Za-z0-9_.-]", "", text).lstrip("-")

    def keywords(self) -> dict[str, Any]:
        """The keywords of `solve`."""
        keys = ("method", "policy", "beta", "step", "first_step", "seed")
        given = {key: getattr(self, key) for key in keys if getattr(self, key) is not None}
        return given | {"tol": self.tolerance, "maxiter": self.iterations}


@contextmanager
def afresh() -> Iterator[None]:
    """Start a user's code from the same state each time, and undo what it does to the process."""
    loading.run_file.cache_clear()
    random.seed(0)
    np.random.seed(0)
    folder, environment, path = os.getcwd(), dict(os.environ), list(sys.path)  # noqa: PTH109
    try:
        with np.errstate(), warnings.catch_warnings():
            yield
    finally:
        os.chdir(folder)
        sys.path[:] = path
        loading._folders.clear()
        if dict(os.environ) != environment:
            os.environ.clear()
            os.environ.update(environment)


def main(spec: dict[str, Any], output: str) -> None:
    from varineq.store import trajectories  # not while planning: pyarrow is slow to import

    cell, results = Cell(**spec), []
    with watching() as watch, afresh(), plugins.loaded(cell.plugins or []):
        named(cell.arguments.values())
        for start in cell.starts:
            # Anew for each start, since F may keep state.
            problem = loading.load(cell.problem, cell.arguments, cell.constraint)
            results.append(result := solve(problem, start, **cell.keywords()))
            engine = "compiled" if result.compiled else f"in Python: {result.why_python}"
            print(f"start {len(results) - 1}: {result.status}, {result.message} ({engine})")
    metadata = {
        "cell": spec,
        "constants": problem.constants and asdict(problem.constants),
        "status": [result.status for result in results],
    }
    trajectories.write(output, [result.columns for result in results], metadata)
    made = [f"file:{output}"]
    receipts.write(receipts.path("cell", cell.name()), {"spec": spec}, watch.used(), made)
