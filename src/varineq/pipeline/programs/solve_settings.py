"""The settings of a job of the rule `solve`, as the planning writes them into the job's ticket.

They are defined apart from `solve.py`, which is too slow for the planning to import.
"""

from typing import Any, TypedDict


class CellTask(TypedDict):
    """One cell that the job must solve."""

    name: str
    settings: dict[str, Any]  # the fields of a `Cell`
    trajectory: str  # the file to write
    declared_inputs: list[str]  # what the cell's experiments list under `inputs`
    # Whether Python and compiled code are known to give this cell the same result, bit for bit.
    # That is known only for certain built-in problems, with a built-in method.
    engines_agree: bool


class SolveSettings(TypedDict):
    # It names the job's journals. It is new in each invocation, but stays the same if Snakemake
    # retries the job, so that a pack can skip the cells that an earlier attempt has solved.
    job_id: str
    tasks: list[CellTask]
    # For a pack: the trajectories of all its cells, even the fresh ones. Otherwise it is empty.
    pack_trajectories: list[str]
