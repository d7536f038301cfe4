"""A cell of the grid, and how one is solved."""

import copy
import re
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

from varineq.pipeline.programs.isolation import save_random_state
from varineq.pipeline.tracking.hashing import digest
from varineq.problems import loading
from varineq.solver import plugins
from varineq.solver.api import solve
from varineq.solver.result import Result

# The settings that later releases added. Each is left out of a cell's specification when it is
# unset, so that the cells which do not use it keep their names and their bytes.
OPTIONAL = (
    *("first_step", "seed", "plugins", "options", "average", "evaluations"),
    *("policy_alpha", "compile", "record_x"),
)
# The keyword of `solve` for each setting that it takes.
KEYWORDS = {
    **{key: key for key in ("method", "policy", "beta", "step", "first_step", "seed")},
    **{key: key for key in ("options", "average", "compile", "record_x")},
    **{"tolerance": "tol", "iterations": "maxiter", "evaluations": "maxfev"},
    "policy_alpha": "alpha",
}


@dataclass(frozen=True)
class Cell:
    """One method at one setting, which makes one trajectory file. Unused settings are None."""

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
    options: dict[str, float] | None = None  # those that differ from their defaults
    average: str | None = None
    evaluations: int | None = None
    policy_alpha: float | None = None  # the α of a policy on a problem that has no constants
    compile: bool | None = None
    record_x: bool | None = None

    def spec(self) -> dict[str, Any]:
        """The cell as JSON can hold it. `Cell(**spec)` gives it back."""
        return {k: v for k, v in vars(self).items() if v is not None or k not in OPTIONAL}

    def name(self) -> str:
        """problem-method-policy-…, which the rule `solve` matches. Only equal cells share it."""
        words = [self.problem.rpartition(":")[2][:40], self.method[:40], self.policy[:40]]
        words += [f"p{self.p:.10g}"] if self.p is not None else []
        words += [f"alpha{self.alpha:.4g}"] if self.alpha is not None else []
        # A digest ignores the order of keys, on which a problem may depend.
        orders = list(_unsorted_keys(list(self.arguments.values())))
        identity = self.spec() | ({"key orders": orders} if orders else {})
        text = re.sub(r"[^A-Za-z0-9_.-]", "", "-".join([*words, digest(identity)[:10]]))
        return f"problem{text}" if text.startswith("-") else text  # its name had no ASCII letter

    def keywords(self) -> dict[str, Any]:
        """The keywords of `solve`."""
        given = {keyword: getattr(self, key) for key, keyword in KEYWORDS.items()}
        return {keyword: value for keyword, value in given.items() if value is not None}


def _unsorted_keys(value: Any, path: tuple[Any, ...] = ()) -> Iterator[Any]:
    """The place and the keys of each mapping in `value` whose keys are not in sorted order."""
    if isinstance(value, dict) and list(value) != sorted(value):
        yield path, list(value)
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _unsorted_keys(item, (*path, key))


def run(cell: Cell, **keywords: Any) -> tuple[list[Result], dict[str, Any]]:
    """Solve from each start. Returns the results, and the metadata of their trajectory file.

    `keywords` go to `solve`, in place of the cell's own.
    """
    results = []
    with plugins.loaded(cell.plugins or []):
        loading.factory(cell.problem)  # runs the problem's file, which may draw random numbers
        restore_generators = save_random_state()
        for start in cell.starts:
            restore_generators()  # so that every start gets the same random problem
            # Anew for each start: F may keep state, and the function may change its arguments.
            problem = loading.load(cell.problem, copy.deepcopy(cell.arguments), cell.constraint)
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
