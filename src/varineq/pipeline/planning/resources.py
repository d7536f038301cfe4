"""The cores, minutes and memory that a job asks a scheduler for."""

import math
import os
import sys
from collections.abc import Mapping, Sequence
from typing import Any

Work = Sequence[Mapping[str, Any]]  # a job, or a batch's cells, with `seconds` and `megabytes`

# Seconds an iteration, generously, for a cluster's time limits.
COMPILED, PYTHON = 3e-7, 1e-4
PROCESS = 700  # megabytes for Python, its libraries and the compiler
START = 2  # minutes to import and compile
SHARE = 0.5  # seconds of work that are worth a core


def cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def threads(work: Work) -> int:
    """As many as have work. Snakemake cuts that down to --cores and --max-threads."""
    seconds = sum(piece.get("seconds", 0) for piece in work)
    codes = {tuple(piece["spec"][key] for key in ("problem", "method", "policy")) for piece in work}
    return max(1, min(len(work), max(len(codes), int(seconds / SHARE))))


def minutes(work: Work, threads: int) -> int:
    """Graham's bound on a queue's last finish: an even share, and the rest of its longest piece."""
    seconds = [piece.get("seconds", 0) for piece in work] or [0]
    return math.ceil(START + (sum(seconds) + (threads - 1) * max(seconds)) / threads / 60)


def megabytes(work: Work, processes: int) -> int:
    return int(processes * (PROCESS + max((p.get("megabytes", 0) for p in work), default=0)))
