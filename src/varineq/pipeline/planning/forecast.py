"""Tell the user how many cells of each experiment are stale, why, and how long they may take.

Snakemake's own list of jobs cannot show this, since a pack of many cells is one job. For example:

    figure2: 4 of 4 cells are stale (new settings: 4). They take up to about 9 s on one core.
"""

import math
from collections import Counter

from varineq.pipeline.planning.solver_jobs import SolverJobs

JOB_START_SECONDS = 2  # for a job to import and compile
MAX_REASONS = 3  # in one line
SECONDS_PER_UNIT = {"years": 365 * 86_400, "days": 86_400, "h": 3600, "min": 60, "s": 1}


def forecast(jobs: SolverJobs, include_fresh: bool) -> list[str]:
    """Return a line for each experiment that the targets need and that has stale cells.

    With `include_fresh`, an experiment whose cells are all fresh gets a line too.
    """
    lines = []
    for experiment, cells in jobs.experiments.items():
        # The planning looks up a cell's state only if the targets need that cell.
        needed = [cell for cell in cells if cell in jobs.cell_states]
        stale = [cell for cell in needed if jobs.cell_states[cell].stale_reasons]
        count = f"{experiment}: {len(stale):,} of {len(needed):,} cells are stale"
        if stale:
            reasons, duration = _reasons(jobs, stale), _duration(_seconds(jobs, stale))
            lines.append(f"{count} ({reasons}). They take up to about {duration} on one core.")
        elif needed and include_fresh:
            lines.append(f"{count}.")
    return lines


def _reasons(jobs: SolverJobs, cells: list[str]) -> str:
    """List the commonest reasons why these cells are stale, each with its number of cells."""
    counts = Counter(reason for cell in cells for reason in jobs.cell_states[cell].stale_reasons)
    parts = [f"{reason}: {count:,}" for reason, count in counts.most_common(MAX_REASONS)]
    if len(counts) > MAX_REASONS:
        parts.append("…")
    return "; ".join(parts)


def _seconds(jobs: SolverJobs, cells: list[str]) -> float:
    job_count = len({jobs.job_output(cell) for cell in cells})
    return JOB_START_SECONDS * job_count + sum(jobs.cells[cell]["seconds"] for cell in cells)


def _duration(seconds: float) -> str:
    """Write a duration in the largest unit of which it has at least two, rounded up."""
    unit = next((unit for unit, size in SECONDS_PER_UNIT.items() if seconds >= 2 * size), "s")
    return f"{math.ceil(seconds / SECONDS_PER_UNIT[unit]):,} {unit}"
