"""The solver's job: solve one cell, or the cells of a pack in turn.

Each cell is written as soon as it is solved. The cells run in a child process, so that one which
crashes can be named, and a new child goes on with the next.
"""

import ctypes
import math
import multiprocessing
import os
import signal
import sys
import traceback
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from varineq.pipeline.programs import cell as cells
from varineq.pipeline.programs import full_disk
from varineq.pipeline.programs.isolation import isolated
from varineq.pipeline.programs.parent_watch import exit_with_parent
from varineq.pipeline.tracking import STATE, libraries, receipts, recording, strings
from varineq.pipeline.tracking.changes import cell_settings
from varineq.pipeline.tracking.fingerprints import content
from varineq.pipeline.tracking.hashing import digest
from varineq.pipeline.tracking.ownership import PACKAGE, portable_name
from varineq.problems import PROBLEMS, loading
from varineq.solver.engine import loop_cache
from varineq.solver.result import Result
from varineq.store import JobError, trajectories  # noqa: F401 (imported once, for every child)
from varineq.store.files import replacing

CODE = ("solver", "problems", "store")  # the package's folders on which every cell depends
SHORT_CELL = 10_000  # iterations, over all of a cell's starts
# How many calls of F a cell with a job of its own may make in Python before it is compiled instead.
CALLS_IF_SHORT = 40_000  # they take a fifth as long as starting numba and compiling
CALLS_IF_LONG = 4_000  # fewer, since such a cell mostly either converges at once or runs for long
MOST_SHOWN = 5  # tracebacks in the log; later failures get one line each
FORK = multiprocessing.get_context("fork")  # a child then starts with this process's imports

# A cell's `name`, `spec`, `output` and `inputs`, and `same_bits`, which says whether Python and
# compiled code are known to give it the same result, bit for bit.
Task = dict[str, Any]
Solved = tuple[list[Result], dict[str, Any]]  # a result for each start, and the metadata


def main(spec: dict[str, Any], output: str) -> None:
    """`spec` has the `tasks` to solve, an id for this `request`, and for a pack all its `files`."""
    tasks, is_pack = spec["tasks"], "files" in spec
    if is_pack:  # after a failure, Snakemake may try the same request again
        with _recorder().paused():
            done = {r.name for _, lines in receipts.journals(spec["request"]) for r in lines}
        tasks = [task for task in tasks if task["name"] not in done]
    if failed := _solve_all(tasks, spec["request"]):
        names = ", ".join(failed[:MOST_SHOWN]) + (", …" if failed[MOST_SHOWN:] else "")
        others = f" The other {len(tasks) - len(failed):,} cells of this pack are solved and kept."
        raise JobError(f"Failed: {names}.{others if is_pack else ''}")
    if is_pack:
        _write_list(output, spec["files"])


def _recorder() -> recording.Recorder:
    return recording.current or recording.start()


def _solve_all(tasks: Sequence[Task], request: str) -> list[str]:
    """Solve the tasks in child processes, and return the names of the cells that failed."""
    position = FORK.RawValue(ctypes.c_long, 0)  # of the task that the child is at
    failed = FORK.RawArray(ctypes.c_bool, len(tasks))
    while position.value < len(tasks):
        child = FORK.Process(target=_child, args=(tasks, position, failed, request, os.getpid()))
        child.start()
        child.join()
        if position.value < len(tasks):
            if full_disk.is_full():
                raise JobError(full_disk.MESSAGE)
            code = child.exitcode or 0
            cause = signal.strsignal(-code) if code < 0 else f"exit code {code}"
            failed[position.value] = True
            _report(tasks[position.value], f"Its process died ({cause}).", sum(failed))
            position.value += 1
    return [task["name"] for task, has_failed in zip(tasks, failed, strict=True) if has_failed]


def _child(tasks: Sequence[Task], position: Any, failed: Any, request: str, parent: int) -> None:
    exit_with_parent(parent)
    code = _record_solver_code()
    if all(task["same_bits"] for task in tasks):
        _prepare_numba_for_built_ins(code)
    journal, said = receipts.Journal(request), set[str]()
    while position.value < len(tasks):
        task = tasks[position.value]
        notice = _Notice(f"Solving {task['name']}\n")
        try:
            results = _solve(task, journal, alone=len(tasks) == 1)
        except (Exception, SystemExit) as error:
            full_disk.exit_if_caused(error)
            failed[position.value] = True
            _report(task, traceback.format_exc(), sum(failed))
        else:
            notice.withdraw()
            for line in _outcome(results, in_detail=len(tasks) == 1):
                if line not in said:
                    print(line, flush=True)
                    said.add(line)
        position.value += 1


def _record_solver_code() -> list[str]:
    """Make every cell depend on the modules in `CODE`, and return their fingerprints."""
    recorder = _recorder()
    with recorder.paused():
        modules = [file for folder in CODE for file in (PACKAGE / folder).rglob("[!.]*.py")]
    dependencies = [f"file:{portable_name(file)}" for file in modules]
    recorder.add(dependencies)
    return sorted(str(recorder.fingerprints[dependency]) for dependency in dependencies)


def _prepare_numba_for_built_ins(code: list[str]) -> None:
    """Shorten numba's start, and share compiled loops with the jobs that have the same `code`."""
    # Numba spends a third of its start-up on importing SciPy, which these problems do not need.
    # An entry of None in `sys.modules` makes that import fail at once.
    sys.modules.setdefault("scipy", None)  # type: ignore[arg-type]
    versions = [libraries.version(name) for name in ("python", "numba", "llvmlite")]
    loop_cache.use(STATE.absolute() / "compiled" / digest([code, versions]))


def _solve(task: Task, journal: receipts.Journal, alone: bool) -> list[Result]:
    cell, asked = cells.Cell(**task["settings"]), cell_settings(task["settings"])
    recording.add(f"input:{pattern}" for pattern in task["inputs"])
    recording.add(strings.in_data(cell.arguments, Path(cell.problem).absolute().parent))
    if cell.problem in PROBLEMS and not cell.plugins:
        results, metadata = _run_built_in(cell, begin_in_python=alone and task["same_bits"])
    else:
        results, metadata = _run_users(cell)
    recorder = _recorder()
    with recorder.paused():
        cells.save(task["output"], results, metadata)
        used, written = recorder.result()
        made = {task["output"]: content(task["output"])}
        journal.append(receipts.Receipt(task["name"], asked, used, made, written))
    return results


def _run_built_in(cell: cells.Cell, begin_in_python: bool) -> Solved:
    """Solve a cell whose problem, method and policy are all built in.

    A short cell finishes in Python sooner than numba could start. So with `begin_in_python`, it is
    first tried in Python, and is solved again in compiled code only if it needs too many
    calls of F. The result is the same either way.
    """
    with isolated(seed_numba=False):
        if begin_in_python:
            is_short = cell.iterations * len(cell.starts) <= SHORT_CELL
            budget = math.ceil((CALLS_IF_SHORT if is_short else CALLS_IF_LONG) / len(cell.starts))
            own = cell.keywords().get("maxfev") or math.inf
            results, metadata = cells.run(cell, compile=False, maxfev=min(budget, own))
            if own <= budget or all(result.status != "max_evaluations" for result in results):
                return results, metadata
        return cells.run(cell)


def _run_users(cell: cells.Cell) -> Solved:
    """Solve a cell that runs a user's code: a problem's file or a plugin.

    Seeding numba's random generators takes a second, so it is skipped if there is no plugin and
    nothing has imported numba. If the problem imports numba after all, when its file is run or
    while the cell is solved, the cell starts again with those generators seeded.
    """

    def imports_numba() -> bool:
        return "library:numba" in _recorder().fingerprints

    if "numba" not in sys.modules and not cell.plugins:
        with isolated(seed_numba=False):
            loading.factory(cell.problem)
            if "numba" not in sys.modules and not imports_numba():
                solved = cells.run(cell)
                if not imports_numba():
                    return solved
    with isolated(seed_numba=True):
        return cells.run(cell)


class _Notice:
    """A temporary line in the log, so that the log of a killed job names the cell it was at."""

    def __init__(self, text: str) -> None:
        self.start = os.fstat(1).st_size
        self.end = self.start + os.write(1, text.encode())

    def withdraw(self) -> None:
        """Take the line out again, unless the cell has printed something below it."""
        sys.stdout.flush()
        with suppress(OSError):  # the log may be a pipe
            if os.fstat(1).st_size == self.end:
                os.ftruncate(1, self.start)
                os.lseek(1, self.start, os.SEEK_SET)


def _outcome(results: list[Result], in_detail: bool) -> list[str]:
    lines = [f"start {i}: {r.status}, {r.message}" for i, r in enumerate(results) if in_detail]
    return lines + [f"Solved in Python: {r.why_python}" for r in results if not r.compiled]


def _report(task: Task, story: str, failures: int) -> None:
    with _recorder().paused():
        Path(task["output"]).unlink(missing_ok=True)  # an older result must not pass for this one
    details = f":\n{task['spec']!s:.500}\n{story}" if failures <= MOST_SHOWN else "."
    print(f"The cell {task['name']} failed{details}", flush=True)


def _write_list(output: str, files: list[str]) -> None:
    """Write a pack's output: a table that lists its files in the one column `trajectory`.

    The column is built from buffers, because `pa.array` would import pandas, which is slow.
    """
    ends = np.cumsum([0, *map(len, files)], dtype=np.int32)  # the names are ASCII
    buffers = [None, pa.py_buffer(ends), pa.py_buffer("".join(files).encode())]
    column = pa.Array.from_buffers(pa.string(), len(files), buffers)
    table = pa.Table.from_arrays([column], ["trajectory"])
    with replacing(output) as partial, partial.open("wb") as stream:
        pq.write_table(table, stream)
