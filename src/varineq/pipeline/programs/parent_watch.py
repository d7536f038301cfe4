"""Make a process exit when the process that started it has gone.

If Snakemake is killed with SIGKILL, it cannot stop its jobs. They would go on computing, and write
results while the user starts the next invocation. So each job watches Snakemake, and each process
that a job starts watches the job.
"""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable

SNAKEMAKE_PID_VARIABLE = "VARINEQ_SNAKEMAKE"  # the environment variable with Snakemake's process id
POLL_SECONDS = 0.2
PR_SET_PDEATHSIG = 1  # from <linux/prctl.h>: "send me this signal when my parent dies"


def exit_with_parent(parent_pid: int) -> None:
    """Kill this process as soon as its direct parent has ended."""
    if sys.platform == "linux":  # unlike a thread, this also works while C code holds the GIL
        import ctypes

        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
    # Polling covers other systems, and a parent that has ended already.
    _exit_when(lambda: os.getppid() != parent_pid)


def exit_with_snakemake() -> None:
    """Kill this job as soon as Snakemake has ended.

    `exit_with_parent` cannot do that: the job's parent is a shell, which outlives Snakemake.
    """
    snakemake_pid = os.environ.get(SNAKEMAKE_PID_VARIABLE, "")

    def snakemake_is_gone() -> bool:
        try:
            os.kill(int(snakemake_pid), 0)  # signal 0 only tests whether the process exists
        except (ValueError, OSError):
            return True
        return False

    if not snakemake_is_gone():  # a job in a container may be unable to see Snakemake at all
        _exit_when(snakemake_is_gone)


def _exit_when(condition: Callable[[], bool]) -> None:
    def watch() -> None:
        while not condition():
            time.sleep(POLL_SECONDS)
        if os.getpgrp() == os.getpid():  # this process leads a group, so its children go too
            os.killpg(os.getpid(), signal.SIGKILL)
        else:
            os.kill(os.getpid(), signal.SIGKILL)

    threading.Thread(target=watch, daemon=True).start()
