"""Tell Snakemake which jobs must run again.

A job's first input is its ticket: a small file with all that the job is told. While the job is
fresh, it gets the ticket that it last ran with, dated 1970. A stale job gets a new ticket, dated
later than any output, so Snakemake runs it. A `params` directive would not do: Snakemake ignores
that for an output which it has no record of, such as a committed figure or a restored result.
"""

import json
import os
import shutil
import time
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

from varineq.pipeline.tracking import STATE
from varineq.pipeline.tracking.hashing import DIGITS, digest
from varineq.store.files import write_text

FOLDER = STATE / "tickets"
AHEAD = 10 * 365 * 86_400  # seconds; a new ticket must outdo even an output with a wrong date


class Tickets:
    """The tickets of one call of Snakemake. No ticket is edited, so no call disturbs another."""

    def __init__(self) -> None:
        self.issued: dict[str, str] = {}  # the file, by "kind/name"
        self.new: list[Path] = []  # the folders of the stale jobs' tickets
        self.replaced: list[Path] = []  # and of the tickets that those jobs last ran with

    def issue(self, job: dict[str, Any], last: str, stale: bool) -> str:
        """`job` has at least a kind and a name. `last` is its last ticket's serial, or empty."""
        # Each has a folder of its own, since Snakemake lists a folder once and misses later files.
        last = last or digest([job["kind"], job["name"]])
        file = FOLDER / (uuid.uuid4().hex[:DIGITS] if stale else last) / "ticket.json"
        if not file.exists():
            write_text(file, json.dumps(job))
        if stale:
            os.utime(file, (time.time() + AHEAD,) * 2)
            self.new.append(file.parent)
            self.replaced.append(FOLDER / last)
        else:
            date_back(file)
        self.issued[f"{job['kind']}/{job['name']}"] = str(file)
        return str(file)


def discard(folders: list[Path]) -> None:
    """Delete tickets. A later call writes again those that it needs."""
    for folder in folders:
        shutil.rmtree(folder, ignore_errors=True)


def date_back(ticket: str | Path) -> None:
    """Make a ticket older than any output. Snakemake demands that of a job that has finished."""
    with suppress(OSError):
        if Path(ticket).stat().st_mtime:
            os.utime(ticket, (0, 0))


def serial(ticket: str) -> str:
    return Path(ticket).parent.name


def read(ticket: str) -> dict[str, Any]:
    return json.loads(Path(ticket).read_bytes())
