"""Group the cells of large experiments into packs. A pack is a job that solves its cells in turn.

A job spends about two seconds on importing and compiling, which is longer than many cells take.
So a sweep of thousands of cells would be slow with a job for each. The cells of a pack have the
same problem, method and policy, and can therefore share their compiled code.

The packs depend only on the config, so Snakemake's graph is the same on every machine.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from varineq.pipeline.planning.expanded_config import PlannedCell
from varineq.pipeline.tracking.hashing import digest

MAX_UNPACKED = 32  # in an experiment of up to this many cells, each cell is a job of its own
PREFERRED_PACKS = 8  # for one experiment: enough to use the cores of an ordinary computer
MIN_PACK_SECONDS = 40  # a shorter pack would not be worth the start of a job
MAX_PACK_SECONDS = 1800  # a longer one would be harder for a cluster to schedule
MAX_PACKS = 500  # roughly, for one experiment, since Snakemake takes time to plan each job


class _PackKey(NamedTuple):
    """What the cells of one pack have in common."""

    # All the experiments that contain the cell, so that building one solves only cells of its own.
    experiments: tuple[str, ...]
    problem: str
    method: str
    policy: str


def pack(
    cells: Mapping[str, PlannedCell], experiments: Mapping[str, list[str]]
) -> dict[str, list[str]]:
    """Return the names of each pack's cells, by the pack's name. Other cells get a job each.

    `cells` has every cell by its name, with an estimate of its running time under "seconds".
    `experiments` has the names of each experiment's cells. Several experiments may share a cell.
    """

    def total_seconds(names: list[str]) -> float:
        return sum(cells[name]["seconds"] for name in names)

    pack_seconds = {
        experiment: _pack_seconds(total_seconds(names)) for experiment, names in experiments.items()
    }
    packs = {}
    for key, names in _packable_groups(cells, experiments).items():
        count = math.ceil(total_seconds(names) / pack_seconds[key.experiments[0]])
        for part in _split(names, count):
            if len(part) > 1:
                packs[_pack_name(part)] = part
    return packs


def _packable_groups(
    cells: Mapping[str, PlannedCell], experiments: Mapping[str, list[str]]
) -> dict[_PackKey, list[str]]:
    """Group the cells that may share a pack. Those of a small experiment are left out."""
    experiments_of_cell = defaultdict(list)
    for experiment, names in experiments.items():
        for name in names:
            experiments_of_cell[name].append(experiment)
    groups = defaultdict(list)
    for name, containing in experiments_of_cell.items():
        if all(len(experiments[experiment]) > MAX_UNPACKED for experiment in containing):
            cell = cells[name]["settings"]
            key = _PackKey(tuple(containing), cell["problem"], cell["method"], cell["policy"])
            groups[key].append(name)
    return groups


def _pack_seconds(experiment_seconds: float) -> float:
    """Return how long a pack should take, in an experiment whose cells take this long in all."""
    seconds = experiment_seconds / PREFERRED_PACKS
    seconds = min(max(seconds, MIN_PACK_SECONDS), MAX_PACK_SECONDS)
    return max(seconds, experiment_seconds / MAX_PACKS)


def _split(names: list[str], count: int) -> Iterator[list[str]]:
    """Split a list into `count` consecutive parts of nearly equal size."""
    for i in range(count):
        yield names[i * len(names) // count : (i + 1) * len(names) // count]


def _pack_name(cells: list[str]) -> str:
    """Name a pack in the same pattern as a cell, so that the rule `solve` matches both."""
    problem, method, policy, _ = cells[0].split("-", 3)
    return f"{problem}-{method}-{policy}-{len(cells)}cells-{digest(cells)[:10]}"
