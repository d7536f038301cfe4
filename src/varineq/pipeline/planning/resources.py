"""The minutes and memory that a job asks a cluster for. Every job takes one core."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

Work = Sequence[Mapping[str, Any]]  # a job, or a pack's cells, each with `seconds` and `megabytes`

# Seconds for one iteration, generously, since a cluster ends a job at its time limit.
COMPILED, PYTHON = 3e-7, 1e-4
PROCESS = 700  # megabytes for Python, its libraries and the compiler
START = 2  # minutes to import and compile


def minutes(work: Work) -> int:
    return math.ceil(START + sum(piece.get("seconds", 0) for piece in work) / 60)


def megabytes(work: Work, processes: int) -> int:
    return int(processes * (PROCESS + max((p.get("megabytes", 0) for p in work), default=0)))
