"""The types that describe an expanded config: a list of every cell and job that it calls for.

`jobs.py` builds this in a separate process, and Snakemake's process receives it as JSON. That is
why the types are plain dicts.
"""

from collections.abc import Sequence
from typing import Any, TypedDict

from varineq.pipeline.tracking.fingerprints import Fingerprint


class Workload(TypedDict):
    """A generous estimate of what a cell or a job needs, apart from starting Python."""

    seconds: float
    megabytes: float


class PlannedCell(Workload):
    settings: dict[str, Any]  # the fields of a `Cell`
    declared_inputs: list[str]  # what the cell's experiments list under `inputs`
    engines_agree: bool  # whether Python and compiled code are known to give it the same bits


class PlannedJob(Workload):
    """A job of any rule except `solve`."""

    settings: dict[str, Any]  # the first argument of its program's `main`
    declared_inputs: list[str]  # what its experiment lists under `inputs`
    # Other jobs' outputs that it reads. Its rule gets these inputs from `plan.results_read_by`, and
    # names any further ones itself.
    results_read: list[str]


# Jobs by kind and then by name, as in jobs["draw"]["figure1"]. A kind is usually the name of the
# rule. If a kind has only one job, the job's name is the same, as in jobs["report"]["report"].
JobsByKind = dict[str, dict[str, PlannedJob]]


class ExpandedConfig(TypedDict):
    cells: dict[str, PlannedCell]  # by name
    experiments: dict[str, list[str]]  # the names of each experiment's cells
    packs: dict[str, list[str]]  # the names of each pack's cells
    jobs: JobsByKind
    requested_sections: list[str]  # the config's sections to build if no target is named
    warnings: list[str]
    config_files: list[str]  # each by its `portable_name`


class RecordedExpansion(ExpandedConfig):
    """An expanded config with a record of how it was made, which tells when it is out of date."""

    used: dict[str, Fingerprint]  # its dependencies, such as the config and the problems' code
    written: dict[str, str]  # the hash of each file that the user's code wrote during the expansion


def planned_job(
    settings: dict[str, Any],
    *,
    seconds: float = 0,
    megabytes: float = 0,
    declared_inputs: Sequence[str] = (),
    results_read: Sequence[str] = (),
) -> PlannedJob:
    """Make a `PlannedJob`, with defaults for what most jobs do not have."""
    return PlannedJob(
        settings=settings,
        seconds=seconds,
        megabytes=megabytes,
        declared_inputs=list(declared_inputs),
        results_read=list(results_read),
    )
