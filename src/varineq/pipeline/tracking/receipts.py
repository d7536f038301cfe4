"""Write and read receipts: the records of what each finished job or cell used and made.

The next invocation of Snakemake compares a receipt with the current files, to decide whether the
result is stale. Receipts are kept under results/, so that a copy of that folder includes them.

Each job has one receipt, in results/plan/<kind>/<name>.json. Each cell has a receipt too, since
a job may solve many cells and they are rerun one by one. The cells' receipts are stored in
journals: files in results/plan/cells/, with one receipt on each line.
"""

import json
import re
import uuid
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from varineq.pipeline.tracking.fingerprints import Fingerprint
from varineq.store.files import write_text

FOLDER = Path("results/plan")
JOURNAL_FOLDER = FOLDER / "cells"


@dataclass
class Receipt:
    """What one job or cell used and made. `outputs` and `written` are keyed by a file's name."""

    name: str  # of the job or cell
    settings_hash: str
    used: dict[str, Fingerprint]  # the fingerprint of each dependency, such as "file:data/a.csv"
    outputs: dict[str, str]  # the hash of each result. If one changes, the job or cell is stale
    written: dict[str, str]  # the hash of each file that it was seen to write, even a log or cache
    ticket_id: str = ""  # names the folder of the ticket that the job ran with; empty for a cell
    # For a pack: the stale trajectories that it left to separate jobs, because the command line
    # named them as targets. They were input files of the pack. While the pack is fresh, planning
    # gives it these inputs again, since Snakemake reruns a job whose list of inputs changes.
    delegated: list[str] = field(default_factory=list)


def write(kind: str, receipt: Receipt) -> None:
    write_text(FOLDER / kind / f"{receipt.name}.json", json.dumps(vars(receipt), indent=0))


def read(kind: str, name: str) -> Receipt | None:
    """Return a job's receipt, or None if it has no valid one."""
    with suppress(OSError):
        receipt = _parse((FOLDER / kind / f"{name}.json").read_bytes())
        return receipt if receipt and receipt.name == name else None
    return None


def read_all() -> list[Receipt]:
    """Return the receipts of all jobs. Those of the cells come from `read_journals`."""
    found = (read(file.parent.name, file.stem) for file in FOLDER.glob("*/*.json"))
    return [receipt for receipt in found if receipt]


def _parse(text: bytes) -> Receipt | None:
    """Return None if the text is damaged, or has the format of another release."""
    with suppress(ValueError, TypeError):
        receipt = Receipt(**json.loads(text))
        # The ticket's folder may be deleted later, so its name must not be able to hold a path.
        return receipt if re.fullmatch(r"\w*", receipt.ticket_id) else None
    return None


class Journal:
    """The file to which one process appends the receipt of each cell that it has solved.

    A library may cache data that one cell has loaded and give it to the next. So a cell also
    depends on all that the earlier cells of its process used. To keep the file small, each line
    leaves out the dependencies and written files that an earlier line already has.
    """

    def __init__(self, job_id: str) -> None:
        # A job has several journals if it is retried, or starts a new process after a crash.
        self.file = (JOURNAL_FOLDER / f"{job_id}.{uuid.uuid4().hex[:8]}.jsonl").absolute()
        self.used_so_far: dict[str, Fingerprint] = {}
        self.written_so_far: dict[str, str] = {}

    def append(self, receipt: Receipt) -> None:
        used = _new_entries(receipt.used, self.used_so_far)
        written = _new_entries(receipt.written, self.written_so_far)
        self.file.parent.mkdir(parents=True, exist_ok=True)
        with self.file.open("a", encoding="utf-8") as stream:
            stream.write(json.dumps(vars(receipt) | {"used": used, "written": written}) + "\n")
        self.used_so_far |= used
        self.written_so_far |= written


def _new_entries(entries: Mapping[str, Any], earlier: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in entries.items() if earlier.get(key) != value}


def read_journals(job_id: str = "*") -> dict[Path, list[Receipt]]:
    """Return the receipts in each journal of one job, or by default of every job.

    They are returned as written, so each lacks the entries that earlier lines already have.
    """
    files = sorted(JOURNAL_FOLDER.glob(f"{job_id}.*.jsonl"))
    return {file: list(_read_journal(file)) for file in files}


def _read_journal(file: Path) -> Iterator[Receipt]:
    """Stop at the first damaged line, since the later lines are incomplete without it."""
    with suppress(OSError):
        for line in file.read_bytes().splitlines():
            receipt = _parse(line)
            if receipt is None:
                return
            yield receipt
