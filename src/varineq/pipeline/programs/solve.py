"""The program of the rule `solve`. It solves one cell, or the stale cells of a pack in turn.

One bad cell must not lose the work of the others. So each cell is saved as soon as it is solved
(by `solve_cell.py`), and the cells are solved in a child process. If a cell crashes that process,
the job reports the cell and starts a new child for the remaining cells.

A *task* describes one cell to solve. The *recorder* notes the dependencies that a cell uses, for
its receipt. It is paused for the job's own work on files, which must not count as a dependency.
"""

import ctypes
import multiprocessing
import os
import signal
import sys
import traceback
from contextlib import suppress
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from varineq.pipeline.programs import full_disk, solve_cell
from varineq.pipeline.programs.parent_watch import exit_with_parent
from varineq.pipeline.programs.solve_settings import CellTask, SolveSettings
from varineq.pipeline.tracking import receipts, recording
from varineq.pipeline.tracking.recorder import DependencyRecorder
from varineq.solver.result import Result
from varineq.store import JobError, trajectories  # noqa: F401 (imported once for all children)
from varineq.store.files import replacing

MAX_DETAILED_FAILURES = 5  # the log has a traceback for this many cells, and one line for the rest
MAX_LOGGED_SETTINGS = 500  # characters of a failed cell's settings; its starts can be very long
FORK = multiprocessing.get_context("fork")  # a forked child inherits the imports and the recorder
STDOUT = 1  # its file descriptor. The rule redirects it to the job's log


def main(settings: SolveSettings, output: str) -> None:
    """Solve the job's cells, and raise JobError at the end if any of them has failed.

    `output` is the cell's trajectory, or for a pack a file that lists its trajectories.
    """
    recorder = recording.current or recording.start()
    tasks, job_id = settings["tasks"], settings["job_id"]
    is_pack = bool(settings["pack_trajectories"])
    if is_pack:  # if Snakemake is retrying this job, skip the cells that an earlier attempt solved
        with recorder.paused():
            journals = receipts.read_journals(job_id).values()
        solved = {receipt.name for journal in journals for receipt in journal}
        tasks = [task for task in tasks if task["name"] not in solved]

    if failed := _CellQueue(tasks, job_id, recorder).solve_all():
        names = ", ".join(failed[:MAX_DETAILED_FAILURES])
        message = f"Failed: {names}{', …' if len(failed) > MAX_DETAILED_FAILURES else ''}."
        if is_pack:
            others = len(tasks) - len(failed)
            message += f" The other {others:,} cells of this pack are solved and kept."
        raise JobError(message)
    if is_pack:
        _write_trajectory_list(output, settings["pack_trajectories"])


class _CellQueue:
    """The cells of one job, and how far the child processes have got with them."""

    def __init__(self, tasks: list[CellTask], job_id: str, recorder: DependencyRecorder) -> None:
        self.tasks, self.job_id, self.recorder = tasks, job_id, recorder
        # These two are in shared memory, so that the parent can read them after a child's crash.
        self.position = FORK.RawValue(ctypes.c_long, 0)  # the index of the current task
        self.has_failed = FORK.RawArray(ctypes.c_bool, len(tasks))

    def solve_all(self) -> list[str]:
        """Solve the cells in child processes, and return the names of those that failed."""
        while self._has_tasks_left():
            child = FORK.Process(target=self._solve_in_child, args=(os.getpid(),))
            child.start()
            child.join()
            if self._has_tasks_left():  # so the child died during the current task
                if full_disk.is_full():
                    raise JobError(full_disk.MESSAGE)
                code = child.exitcode or 0  # a negative code is the number of a signal
                cause = signal.strsignal(-code) if code < 0 else f"exit code {code}"
                self._fail_current_task(f"Its process died ({cause}).")
                self.position.value += 1
        return [task["name"] for i, task in enumerate(self.tasks) if self.has_failed[i]]

    def _has_tasks_left(self) -> bool:
        return self.position.value < len(self.tasks)

    def _solve_in_child(self, parent_pid: int) -> None:
        exit_with_parent(parent_pid)
        solve_cell.prepare_process(self.tasks, self.recorder)
        journal = receipts.Journal(self.job_id)
        is_only_cell = len(self.tasks) == 1
        logged: set[str] = set()  # a pack's cells would often repeat the same line
        while self._has_tasks_left():
            task = self.tasks[self.position.value]
            progress_line = _TemporaryLogLine(f"Solving {task['name']}\n")
            try:
                results = solve_cell.solve_and_save(task, self.recorder, journal, is_only_cell)
            except (Exception, SystemExit) as error:
                full_disk.exit_if_cause_of(error)  # a full disk would fail the other cells too
                self._fail_current_task(traceback.format_exc())
            else:
                progress_line.erase()
                for line in _log_lines(results, with_statuses=is_only_cell):
                    if line not in logged:
                        print(line, flush=True)
                        logged.add(line)
            self.position.value += 1

    def _fail_current_task(self, explanation: str) -> None:
        task = self.tasks[self.position.value]
        self.has_failed[self.position.value] = True
        with self.recorder.paused():  # an older trajectory must not be mistaken for this result
            Path(task["trajectory"]).unlink(missing_ok=True)
        if sum(self.has_failed) <= MAX_DETAILED_FAILURES:
            settings = str(task["settings"])[:MAX_LOGGED_SETTINGS]
            print(f"The cell {task['name']} failed:\n{settings}\n{explanation}", flush=True)
        else:
            print(f"The cell {task['name']} failed.", flush=True)


class _TemporaryLogLine:
    """A line that names the current cell. It stays in the log if the job is killed meanwhile."""

    def __init__(self, text: str) -> None:
        self.start_offset = os.fstat(STDOUT).st_size
        self.end_offset = self.start_offset + os.write(STDOUT, text.encode())

    def erase(self) -> None:
        """Remove the line from the log, unless the cell has printed something below it."""
        sys.stdout.flush()
        with suppress(OSError):  # the log may be a pipe, which cannot be truncated
            if os.fstat(STDOUT).st_size == self.end_offset:
                os.ftruncate(STDOUT, self.start_offset)
                os.lseek(STDOUT, self.start_offset, os.SEEK_SET)


def _log_lines(results: list[Result], with_statuses: bool) -> list[str]:
    """Say why a run was not compiled, and if `with_statuses` is true, how each run ended."""
    lines = []
    if with_statuses:
        lines += [f"start {i}: {run.status}, {run.message}" for i, run in enumerate(results)]
    return lines + [f"Solved in Python: {run.why_python}" for run in results if not run.compiled]


def _write_trajectory_list(output: str, paths: list[str]) -> None:
    """Write a pack's output: a parquet table with these paths in its one column, `trajectory`."""
    # `pa.array(paths)` would import pandas, which is slow. So the column is built in Arrow's own
    # layout: no mask of nulls, the offset of each string, and all the strings joined.
    offsets = np.cumsum([0, *map(len, paths)], dtype=np.int32)  # the paths are ASCII
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer("".join(paths).encode())]
    column = pa.Array.from_buffers(pa.string(), len(paths), buffers)
    table = pa.Table.from_arrays([column], ["trajectory"])
    with replacing(output) as partial, partial.open("wb") as stream:
        pq.write_table(table, stream)
