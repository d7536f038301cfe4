"""Define a cell, and solve one.

A *cell* is one method and policy on one problem, with every setting fixed. Solving it makes one run
from each of its starts, and one trajectory file. planning/grid.py makes the cells of an experiment,
and the program `solve` calls `run` and `save` for each.
"""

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

# `Cell.settings` leaves these fields out when they are None. The first release did not have them,
# and this way a cell that does not use them has the same name and file as in that release.
OMITTED_IF_UNSET = (
    *("first_step", "seed", "plugins", "options", "average", "evaluations"),
    *("policy_alpha", "compile", "record_x"),
)
# The fields that are passed to `varineq.solve`, each with the keyword that it has there.
SOLVE_KEYWORDS = {
    **{name: name for name in ("method", "policy", "beta", "step", "first_step", "seed")},
    **{name: name for name in ("options", "average", "compile", "record_x")},
    "tolerance": "tol",
    "iterations": "maxiter",
    "evaluations": "maxfev",
    "policy_alpha": "alpha",
}
# A cell's name is a file's name, so its parts are cut to these numbers of characters.
MAX_WORD_LENGTH, DIGEST_LENGTH = 40, 10


@dataclass(frozen=True)
class Cell:
    """The settings of a cell. One that the cell does not use is None.

    Most fields are the keys of an experiment with the same names; config/README.md describes them.
    """

    problem: str  # a built-in name, or file.py:function
    arguments: dict[str, Any]  # of the problem's function
    constraint: Any
    # p and α only label the cell, in its name and in the summary. Solving does not read them:
    # the problem is built from `arguments`.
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
    options: dict[str, float] | None = None  # only those that differ from their defaults
    average: str | None = None
    evaluations: int | None = None
    policy_alpha: float | None = None  # the α for the policy, if the problem has no constants
    compile: bool | None = None
    record_x: bool | None = None

    def settings(self) -> dict[str, Any]:
        """Return the fields as a dict for JSON. `Cell(**settings)` makes the cell again."""
        return {
            name: value
            for name, value in vars(self).items()
            if value is not None or name not in OMITTED_IF_UNSET
        }

    def name(self) -> str:
        """Return a name of the form problem-method-policy-p4-alpha0.6667-digest.

        The digest covers all the settings, so only equal cells share a name. The rule `solve`
        recognises a trajectory file by this form of its name.
        """
        function_name = self.problem.rpartition(":")[2]
        words = [word[:MAX_WORD_LENGTH] for word in (function_name, self.method, self.policy)]
        if self.p is not None:
            words.append(f"p{self.p:.10g}")
        if self.alpha is not None:
            words.append(f"alpha{self.alpha:.4g}")
        name = re.sub(r"[^A-Za-z0-9_.-]", "", "-".join([*words, self._digest()]))
        # If the function's name has no ASCII character, nothing is left of the first word.
        return f"problem{name}" if name.startswith("-") else name

    def _digest(self) -> str:
        identity = self.settings()
        # `digest` ignores the order of a mapping's keys. But a problem that gets a mapping as an
        # argument may depend on that order, so we add it.
        if key_orders := list(_unsorted_mappings(list(self.arguments.values()))):
            identity["key orders"] = key_orders
        return digest(identity)[:DIGEST_LENGTH]

    def keywords(self) -> dict[str, Any]:
        """Return the keyword arguments with which `varineq.solve` runs this cell."""
        keywords = {keyword: getattr(self, name) for name, keyword in SOLVE_KEYWORDS.items()}
        return {keyword: value for keyword, value in keywords.items() if value is not None}


def _unsorted_mappings(value: Any, path: tuple[Any, ...] = ()) -> Iterator[Any]:
    """Yield the path and the keys of each mapping inside `value` whose keys are not sorted."""
    if isinstance(value, dict):
        if list(value) != sorted(value):
            yield path, list(value)
        for key, item in value.items():
            yield from _unsorted_mappings(item, (*path, key))
    elif isinstance(value, list):
        for index, item in enumerate(value):
            yield from _unsorted_mappings(item, (*path, index))


def run(cell: Cell, **overrides: Any) -> tuple[list[Result], dict[str, Any]]:
    """Solve the cell from each start. Return the results, and the metadata for the trajectory.

    The `overrides` are keywords of `varineq.solve`, which replace the cell's own.
    """
    results = []
    with plugins.loaded(cell.plugins or []):
        # Import the problem's file before saving the random state, since the import may draw
        # random numbers. Restoring that state then gives every start the same random problem.
        loading.factory(cell.problem)
        restore_random_state = save_random_state()
        for start in cell.starts:
            restore_random_state()
            # Build the problem again from a copy of the arguments, because F may keep a state
            # between calls, and the problem's function may modify its arguments.
            problem = loading.load(cell.problem, copy.deepcopy(cell.arguments), cell.constraint)
            results.append(solve(problem, start, **(cell.keywords() | overrides)))
    metadata = {
        "cell": cell.settings(),
        "constants": asdict(problem.constants) if problem.constants else None,
        "status": [result.status for result in results],
    }
    return results, metadata


def save(path: str, results: list[Result], metadata: dict[str, Any]) -> None:
    """Write what `run` has returned as a trajectory file."""
    from varineq.store import trajectories  # imports pyarrow, which is slow and planning never uses

    trajectories.write(path, [result.columns for result in results], metadata)
