"""Make Snakemake rerun exactly the stale jobs, by giving each job an input file: its ticket.

A ticket is a small JSON file with the job's settings. Snakemake reruns a job if the list of its
input files has changed, or if one of them is newer than the output. So:

- A fresh job gets a ticket at the path that it last ran with, with a timestamp in the year 1970.
- A stale job gets a ticket at a new path, with a timestamp in the future.

Snakemake's own `params` directive could not do this. Snakemake ignores it for an output of which
it has no record, such as a figure from git or a result restored from a backup.
"""

import json
import os
import time
import uuid
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from varineq.pipeline.tracking import STATE
from varineq.pipeline.tracking.hashing import DIGEST_LENGTH, digest
from varineq.pipeline.tracking.receipts import Receipt
from varineq.store.files import write_text

# A ticket's path is FOLDER/<id>/ticket.json. Each needs a folder of its own, because Snakemake
# caches the listing of a folder and would not see a file that is added to it later.
FOLDER = STATE / "tickets"
# A new ticket's timestamp is this far ahead, so that it is newer even if the clock was once wrong.
TEN_YEARS = 10 * 365 * 86_400  # in seconds


@dataclass
class Ticket:
    kind: str  # the kind of job, such as "solve" or "draw"
    name: str  # which job of that kind, such as "figure1"
    settings: Any  # the first argument of the `main` of the job's program
    # The files that the experiment lists under the config's key `inputs`, as its dependencies.
    declared_inputs: list[str] = field(default_factory=list)
    notebook: str = ""  # for a figure: the notebook that draws it
    # For a pack: the stale trajectories that it leaves to separate jobs, because the command line
    # names them as targets. The job's receipt keeps this list.
    delegated: list[str] = field(default_factory=list)

    def settings_hash(self) -> str:
        """Hash the fields that affect the job's result."""
        return digest([self.settings, self.declared_inputs, self.notebook])


class TicketIssuer:
    """Writes the tickets of one invocation of Snakemake, and keeps a list of them.

    It never changes the content of an existing ticket, since another invocation may be using that.
    """

    def __init__(self) -> None:
        self.paths: dict[str, str] = {}  # the path of each job's ticket, by "kind/name"
        self.new_folders: list[Path] = []  # of the stale jobs' new tickets
        self.replaced_folders: list[Path] = []  # of the tickets that the stale jobs last ran with

    def issue(self, ticket: Ticket, receipt: Receipt | None, is_stale: bool) -> str:
        """Write a job's ticket and return its path. `receipt` is from the job's last execution."""
        # A cell's job can be fresh and yet have no receipt, if a pack solved the cell. Its ticket's
        # id is then computed from its name.
        last_id = (receipt and receipt.ticket_id) or digest([ticket.kind, ticket.name])
        path = FOLDER / (new_id() if is_stale else last_id) / "ticket.json"
        if not path.exists():
            write_text(path, json.dumps(vars(ticket)))
        if is_stale:
            future = time.time() + TEN_YEARS
            os.utime(path, (future, future))
            self.new_folders.append(path.parent)
            self.replaced_folders.append(FOLDER / last_id)
        else:
            mark_as_old(path)
        self.paths[f"{ticket.kind}/{ticket.name}"] = str(path)
        return str(path)

    def path(self, kind: str, name: str) -> str | None:
        """Return the path of a job's ticket, or None if it has not been issued yet."""
        return self.paths.get(f"{kind}/{name}")


def new_id() -> str:
    return uuid.uuid4().hex[:DIGEST_LENGTH]


def id_of(path: str) -> str:
    return Path(path).parent.name


def read(path: str) -> Ticket:
    return Ticket(**json.loads(Path(path).read_bytes()))


def mark_as_old(path: str | Path) -> None:
    """Set a ticket's timestamp to 1970, so that it is older than any output.

    Each job does this as it starts, because Snakemake fails a job whose output turns out to be
    older than one of its inputs.
    """
    with suppress(OSError):
        if Path(path).stat().st_mtime != 0:
            os.utime(path, (0, 0))
