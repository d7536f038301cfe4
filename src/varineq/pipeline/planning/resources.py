"""Compute the time and memory that a job requests from a cluster. Every job takes one core.

A cluster kills a job that exceeds its request, so all the estimates are generous.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

from varineq.pipeline.planning.expanded_config import Workload

# The time of one iteration of a method on a small problem, in compiled code and in Python.
# `jobs.py` and `paper_jobs.py` estimate their workloads from these.
COMPILED_ITERATION_SECONDS = 3e-7
PYTHON_ITERATION_SECONDS = 1e-4
PROCESS_MEGABYTES = 700  # for Python, its libraries and the compiler
START_MINUTES = 2  # to import and compile
NOTEBOOK_KINDS = ("draw", "best", "table1", "constants", "report")  # these jobs execute a notebook


def directive(kind: str, workloads: Callable[[Any], Sequence[Workload]]) -> dict[str, Any]:
    """Return the `resources` of the rule for this kind of job, as functions that Snakemake calls.

    A `Workload` is an estimate of seconds and megabytes. `workloads(wildcards)` gives one for the
    job, or one for each cell of a pack. Their times add up, and the largest sets the memory.
    Snakemake counts the attempts at a job from 1, so the first retry requests twice as much.
    """
    processes = 2 if kind in NOTEBOOK_KINDS else 1  # a notebook's kernel is the second

    def megabytes(wildcards: Any, attempt: int) -> int:
        peak = max((workload["megabytes"] for workload in workloads(wildcards)), default=0)
        return attempt * int(processes * (PROCESS_MEGABYTES + peak))

    def minutes(wildcards: Any, attempt: int) -> int:
        seconds = sum(workload["seconds"] for workload in workloads(wildcards))
        return attempt * math.ceil(START_MINUTES + seconds / 60)

    return {"mem_mb": megabytes, "runtime": minutes}
