"""Give each cell exactly one job: a job of its own, or a pack that it shares with its neighbours.

A job costs about two seconds before its first iteration, to import and to compile. So the cells of
a large experiment are packed, by the problem, method and policy whose compiled code they share.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from varineq.pipeline.tracking.hashing import digest

MAX_UNPACKED = 32  # cells; up to here, each cell of an experiment is a job
CORES = 8  # that an experiment's packs should fill, if it has the work for them
SHORTEST, LONGEST = 40, 1800  # estimated seconds of a pack: worth starting, and easy to schedule
MOST_JOBS = 500  # for one experiment, since Snakemake takes time to plan each


def pack(
    cells: dict[str, dict[str, Any]], experiments: dict[str, list[str]]
) -> dict[str, list[str]]:
    """The cells of each pack, by its name. Every other cell has a job of its own.

    The packs depend on the config alone, and so the graph is the same on every machine.
    """
    askers: dict[str, list[str]] = defaultdict(list)
    for experiment, names in experiments.items():
        for name in names:
            askers[name].append(experiment)
    # A pack's cells belong to the same experiments, so that a target solves only what it needs.
    groups: dict[Any, list[str]] = defaultdict(list)
    for name, asking in askers.items():
        if all(len(experiments[experiment]) > MAX_UNPACKED for experiment in asking):
            code = tuple(cells[name]["settings"][key] for key in ("problem", "method", "policy"))
            groups[tuple(asking), code].append(name)

    work = {e: sum(cells[name]["seconds"] for name in names) for e, names in experiments.items()}
    packs: dict[str, list[str]] = {}
    for (owners, _), names in groups.items():
        total = work[owners[0]]
        seconds = max(min(max(total / CORES, SHORTEST), LONGEST), total / MOST_JOBS)
        count = math.ceil(sum(cells[name]["seconds"] for name in names) / seconds)
        packs |= {_name(part): part for part in _deal(names, count) if len(part) > 1}
    return packs


def _deal(names: list[str], count: int) -> Iterator[list[str]]:
    """So many runs of neighbours, of nearly equal length."""
    for i in range(count):
        yield names[i * len(names) // count : (i + 1) * len(names) // count]


def _name(cells: list[str]) -> str:
    problem, method, policy, _ = cells[0].split("-", 3)
    return f"{problem}-{method}-{policy}-{len(cells)}cells-{digest(cells)[:10]}"
