"""Solve one cell within a job of the rule `solve`, and write its trajectory and its receipt.

Starting numba and compiling take longer than many cells take to solve. Much of this module is
there to avoid that cost where the result does not depend on it. A task's "engines_agree" says that
the cell is built in, and gives the same result in Python as in compiled code, bit for bit.

`with isolated(…)` seeds the random generators, and undoes a cell's side effects on the process.
"""

import math
import sys
from pathlib import Path
from typing import Any

from varineq.pipeline.programs import cell as cells
from varineq.pipeline.programs import shared_loops
from varineq.pipeline.programs.isolation import isolated
from varineq.pipeline.programs.solve_settings import CellTask
from varineq.pipeline.tracking import source_scan
from varineq.pipeline.tracking.changes import cell_settings_hash
from varineq.pipeline.tracking.fingerprints import file_hash
from varineq.pipeline.tracking.ownership import portable_name
from varineq.pipeline.tracking.receipts import Journal, Receipt
from varineq.pipeline.tracking.recorder import DependencyRecorder
from varineq.problems import PROBLEMS, loading
from varineq.solver.result import Result

SOLVER_FOLDERS = ("solver", "problems", "store")  # every cell depends on all the code in these

# A cell that is alone in its job would bear the whole cost of compiling. So it may be tried in
# Python first, with a limit on the calls of F. If it reaches that limit, it is solved again as
# compiled code.
SHORT_CELL_ITERATIONS = 10_000  # a cell is short if all its starts together have at most this many
PYTHON_CALLS_IF_SHORT = 40_000  # these take a fifth as long as starting numba and compiling
PYTHON_CALLS_IF_LONG = 4_000  # fewer, since a long cell mostly converges either at once or late

Solved = tuple[list[Result], dict[str, Any]]  # a result for each start, and the file's metadata


def prepare_process(tasks: list[CellTask], recorder: DependencyRecorder) -> None:
    """Call this once in a process, before it solves any of these cells."""
    # Record the solver's modules whether or not they get imported. A cell's dependencies are then
    # the same in Python, in compiled code, and with a compiled loop from the cache.
    with recorder.paused():
        modules = shared_loops.modules_in(SOLVER_FOLDERS)
    recorder.add(f"file:{portable_name(file)}" for file in modules)

    if all(_is_built_in(cells.Cell(**task["settings"])) for task in tasks):
        shared_loops.enable(recorder)
    if all(task["engines_agree"] for task in tasks):
        # numba spends a third of its start-up on importing SciPy, which these problems do not need.
        # An entry of None in `sys.modules` makes that import fail at once.
        sys.modules.setdefault("scipy", None)  # type: ignore[arg-type]


def _is_built_in(cell: cells.Cell) -> bool:
    """Whether the cell runs none of the user's code."""
    return cell.problem in PROBLEMS and not cell.plugins


def solve_and_save(
    task: CellTask, recorder: DependencyRecorder, journal: Journal, is_only_cell: bool
) -> list[Result]:
    """Solve a cell, write its trajectory, add its receipt to the journal, and return its runs."""
    cell = cells.Cell(**task["settings"])
    settings_hash = cell_settings_hash(task["settings"])
    problem_folder = Path(cell.problem).absolute().parent  # a user's problem is "file.py:function"
    recorder.add(f"input:{pattern}" for pattern in task["declared_inputs"])
    # Any string among the problem's arguments may name a file that the cell depends on.
    recorder.add(source_scan.dependencies_in_data(cell.arguments, problem_folder))

    if _is_built_in(cell):
        is_noisy = cell.seed is not None  # only a stochastic problem's cell has a seed
        try_python = is_only_cell and task["engines_agree"] and not is_noisy
        results, metadata = _solve_built_in(cell, try_python)
    else:
        results, metadata = _solve_with_users_code(cell, recorder)

    with recorder.paused():  # the files that are opened here are not dependencies of the cell
        trajectory = task["trajectory"]
        cells.save(trajectory, results, metadata)
        used, written = recorder.usage()
        outputs = {trajectory: file_hash(trajectory)}
        journal.append(Receipt(task["name"], settings_hash, used, outputs, written))
    return results


def _solve_built_in(cell: cells.Cell, try_python: bool) -> Solved:
    """Solve a cell whose problem, method and policy are all built in."""
    with isolated(seed_numba=False):
        if try_python and (solved := _solve_in_python_if_quick(cell)):
            return solved
        return cells.run(cell)


def _solve_in_python_if_quick(cell: cells.Cell) -> Solved | None:
    """Solve a cell without compiling, or return None if it needs too many calls of F for that."""
    is_short = cell.iterations * len(cell.starts) <= SHORT_CELL_ITERATIONS
    total_calls = PYTHON_CALLS_IF_SHORT if is_short else PYTHON_CALLS_IF_LONG
    python_limit = math.ceil(total_calls / len(cell.starts))  # for each start
    configured_limit = cell.keywords().get("maxfev") or math.inf
    results, metadata = cells.run(cell, compile=False, maxfev=min(python_limit, configured_limit))
    reached_limit = any(result.status == "max_evaluations" for result in results)
    if reached_limit and python_limit < configured_limit:
        return None
    return results, metadata


def _solve_with_users_code(cell: cells.Cell, recorder: DependencyRecorder) -> Solved:
    """Solve a cell that has a user's problem or a plugin.

    If that code uses numba, then numba's random generators must be seeded, which takes a second.
    So a cell is first solved without the seeding, if there is no sign yet that it uses numba. If it
    turns out to import numba after all, it is solved again with the seeding.
    """

    def users_code_imports_numba() -> bool:
        # `source_scan` records this for each of the user's modules that has such an import.
        return "library:numba" in recorder.fingerprints

    if "numba" not in sys.modules and not cell.plugins:
        with isolated(seed_numba=False):
            loading.factory(cell.problem)  # runs the problem's file
            if "numba" not in sys.modules and not users_code_imports_numba():
                solved = cells.run(cell)
                if not users_code_imports_numba():  # F may have imported a further module
                    return solved
    with isolated(seed_numba=True):
        return cells.run(cell)
