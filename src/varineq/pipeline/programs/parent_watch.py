"""Make a process end when the one that it works for does, even if that one is killed outright."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable

SNAKEMAKE = "VARINEQ_SNAKEMAKE"  # the environment variable with the id of Snakemake's process
INTERVAL = 0.2  # seconds between looks
PR_SET_PDEATHSIG = 1  # from <linux/prctl.h>


def exit_with_parent(parent: int) -> None:
    if sys.platform == "linux":  # this works even while C code keeps Python's threads waiting
        import ctypes

        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
    _end_unless(lambda: os.getppid() == parent)


def exit_with_snakemake() -> None:
    """A shell stands between Snakemake and a job, and it outlives a Snakemake that is killed."""

    snakemake = os.environ.get(SNAKEMAKE, "")

    def runs() -> bool:
        try:
            os.kill(int(snakemake), 0)  # signal 0 only tests for the process
        except (ValueError, OSError):
            return False
        return True

    if runs():  # a job in a container may not see it
        _end_unless(runs)


def _end_unless(is_wanted: Callable[[], bool]) -> None:
    def watch() -> None:
        while is_wanted():
            time.sleep(INTERVAL)
        leads_a_group = os.getpgrp() == os.getpid()
        os.kill(0 if leads_a_group else os.getpid(), signal.SIGKILL)

    threading.Thread(target=watch, daemon=True).start()
