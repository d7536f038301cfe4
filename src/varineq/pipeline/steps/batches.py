"""The job that solves a batch of cells, in a few processes that keep their compiled code.

Each cell is written as soon as it is solved, and is no output of this job in Snakemake's eyes. So
an error, a crash or a kill loses only the cell that was running.
"""

import fcntl
import multiprocessing
import os
import signal
import sys
import time
import traceback
from collections import deque
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

from varineq.pipeline.planning import resources
from varineq.pipeline.planning.targets import trajectory
from varineq.pipeline.steps import solve
from varineq.pipeline.steps.orphans import end_with
from varineq.pipeline.tracking import receipts
from varineq.pipeline.tracking.watching import unseen
from varineq.store import JobError
from varineq.store.files import write_text

COMPILING = 1.0  # seconds; a worker joins another only where more work than this is left
PROGRESS = 15.0  # seconds between lines
MOST_SHOWN = 5  # errors in full


def _solve(name: str, spec: dict[str, Any], forced: bool) -> str | None:
    """Solve a cell, unless another job has. Returns the error, if any."""
    output, log = trajectory(name), Path(f"logs/solve/{name}.log")
    log.parent.mkdir(parents=True, exist_ok=True)
    with log.open("a") as stream:
        with suppress(OSError):  # without locks, experiments that share a cell may both solve it
            fcntl.flock(stream, fcntl.LOCK_EX)
        if not forced and receipts.holds(
            receipts.read(receipts.path("cell", name)), {"spec": spec}
        ):
            return None
        stream.truncate(0)
        for channel in (1, 2):
            os.dup2(stream.fileno(), channel)
        try:
            Path(output).unlink(missing_ok=True)
            solve.main(spec, output)
        except (Exception, SystemExit):
            return traceback.format_exc()
        finally:
            sys.stdout.flush()
            with suppress(OSError):
                fcntl.flock(stream, fcntl.LOCK_UN)
    return None


def _work(pipe: Connection, parent: int, spec: dict[str, Any]) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    end_with(parent)
    while True:
        name = pipe.recv()
        pipe.send(_solve(name, spec["cells"][name], spec["forced"]))


class Queue:
    """Cells that share their compiled code."""

    def __init__(self) -> None:
        self.cells: deque[str] = deque()
        self.pace = 0.0  # the seconds of the last cell that needed no compiling
        self.workers: list[Worker] = []

    def left(self) -> float:
        """The seconds of work for each worker, if one more joins."""
        if not self.workers:
            return float("inf")
        running = max(
            time.monotonic() - w.began - (0 if w.warm else COMPILING) for w in self.workers
        )
        return len(self.cells) * max(self.pace, running) / len(self.workers)


class Worker:
    def __init__(self, spec: dict[str, Any]) -> None:
        self.pipe, other = multiprocessing.Pipe()
        context = multiprocessing.get_context("fork")  # it inherits the imports
        self.process = context.Process(target=_work, args=(other, os.getpid(), spec))
        self.process.start()
        other.close()
        self.cell, self.queue, self.began, self.warm = "", Queue(), 0.0, False

    def take(self, queue: Queue) -> None:
        self.warm, self.queue, self.began = queue is self.queue, queue, time.monotonic()
        self.cell = queue.cells.popleft()
        queue.workers.append(self)
        with suppress(OSError):  # it is dead, which `result` will say
            self.pipe.send(self.cell)

    def result(self) -> str | None:
        self.queue.workers.remove(self)
        if self.warm:
            self.queue.pace = time.monotonic() - self.began
        try:
            return self.pipe.recv()
        except (EOFError, OSError):
            self.process.join()
            code = self.process.exitcode or 0
            cause = signal.strsignal(-code) if code < 0 else f"exit code {code}"
            return f"Its process died ({cause}).\n"

    def stop(self) -> None:
        self.process.kill()
        self.process.join()


class Pool:
    """Gives each idle worker its next cell: of the same code if it can, else where most is left."""

    def __init__(self, spec: dict[str, Any], size: int) -> None:
        self.spec, self.size = spec, size
        self.queues: dict[Any, Queue] = {}
        for name, cell in spec["cells"].items():
            key = cell["problem"], cell["method"], cell["policy"]
            self.queues.setdefault(key, Queue()).cells.append(name)
        self.idle: list[Worker] = []
        self.busy: dict[Any, Worker] = {}
        self.ended: dict[str, str | None] = {}

    def hand_out(self) -> None:
        self.idle.sort(key=lambda worker: bool(worker.queue.cells))
        while len(self.busy) < self.size and (
            queues := [q for q in self.queues.values() if q.cells]
        ):
            if self.idle and self.idle[-1].queue.cells:
                queue = self.idle[-1].queue
            elif (queue := max(queues, key=Queue.left)).left() < COMPILING:
                return
            worker = self.idle.pop() if self.idle else Worker(self.spec)
            worker.take(queue)
            self.busy[worker.pipe] = worker

    def collect(self) -> None:
        for pipe in wait(list(self.busy), timeout=0.2):
            worker = self.busy.pop(pipe)
            self.ended[worker.cell] = error = worker.result()
            if error and not worker.process.is_alive():
                worker.stop()
            else:
                self.idle.append(worker)


def _status(text: str) -> None:
    """Keep the job's log at what is running now, which is all that a kill leaves to go by."""
    with suppress(OSError):
        os.ftruncate(2, 0)
        os.lseek(2, 0, os.SEEK_SET)
        os.write(2, text.encode())


def main(spec: dict[str, Any], marker: str, threads: str) -> None:
    if spec["cells"]:
        import_module("varineq.store.trajectories")  # once, for every worker
    pool, total = Pool(spec, min(int(threads), resources.cores())), len(spec["cells"])
    signal.signal(signal.SIGTERM, lambda *_: sys.exit("Stopped."))
    end_with(os.getppid())
    shown, running = time.monotonic(), ""
    try:
        with unseen():  # a batch depends on its cells' receipts alone
            while len(pool.ended) < total:
                pool.hand_out()
                if (now := "".join(f"Solving {w.cell}\n" for w in pool.busy.values())) != running:
                    _status(running := now)
                pool.collect()
                if time.monotonic() > shown + PROGRESS:
                    print(
                        f"{Path(marker).stem}: {len(pool.ended):,} of {total:,} cells", flush=True
                    )
                    shown = time.monotonic()
    finally:
        for worker in (*pool.idle, *pool.busy.values()):
            worker.stop()
    _status("")
    if failed := [(name, error) for name, error in pool.ended.items() if error]:
        stories = [f"The cell {n} failed:\n{spec['cells'][n]!s:.500}\n{e}" for n, e in failed]
        stories[MOST_SHOWN:] = (story.partition(":")[0] for story in stories[MOST_SHOWN:100])
        last = (
            f"{len(failed):,} of {total:,} cells failed. The others are solved, and will be kept."
        )
        raise JobError("\n".join([*stories, last]))
    write_text(marker, "")
