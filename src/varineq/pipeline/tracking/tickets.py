"""Tell Snakemake which jobs are stale.

A job's first input is its ticket, a file with what it is asked. While its receipt holds, that is
the ticket that it last ran with. Otherwise it is a new file, on which Snakemake's `input` and
`mtime` triggers both fire. The `params` trigger would not do: it is silent on an output that
Snakemake has no record of, such as a committed figure or a restored result.
"""

import functools
import json
import os
import sys
import time
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

from varineq.pipeline.tracking import STATE, receipts
from varineq.pipeline.tracking.fingerprints import digest, fingerprint
from varineq.store.files import write_text

KEPT = 14 * 86_400  # seconds
MOST_NAMED = 8


class Tickets:
    """The tickets of one call of Snakemake. No ticket is edited, so no call disturbs another."""

    def __init__(self) -> None:
        self.issued: dict[str, str] = {}
        self.now = functools.cache(fingerprint)
        self.named: set[str] = set()

    def stale(self, kind: str, name: str, asked: Any) -> bool:
        receipt = receipts.read(receipts.path(kind, name))
        if receipts.holds(receipt, asked, self.now):
            return False
        for thing in receipts.changed(receipt, self.now):
            made = thing.startswith(("file:results/", "file:figures/"))
            if not made and thing not in self.named and len(self.named) < MOST_NAMED:
                self.named.add(thing)
                print(f"Changed: {thing.partition(':')[2]}", file=sys.stderr)
        return True

    def issue(self, kind: str, name: str, asked: dict[str, Any], stale: bool) -> str:
        last = receipts.read(receipts.path(kind, name)).get("ticket")
        serial = uuid.uuid4().hex[:20] if stale else last or digest([kind, name, asked])
        # In a folder of its own, since Snakemake lists a folder once and misses what comes later.
        file = STATE / f"tickets/{serial}/ticket.json"
        if not file.exists():
            write_text(file, json.dumps({"kind": kind, "name": name, "asked": asked}))
            if not stale:
                os.utime(file, (0, 0))  # older than any output
        self.issued[f"{kind}/{name}"] = str(file)
        return str(file)

    def sweep_up(self) -> None:
        """Delete what earlier calls left long ago."""
        for file in (*STATE.glob("*/*/*"), *STATE.glob("*/*")):
            with suppress(OSError):
                if (
                    file.stat().st_ctime < time.time() - KEPT
                    and str(file) not in self.issued.values()
                ):
                    (file.rmdir if file.is_dir() else file.unlink)()


def read(ticket: str) -> dict[str, Any]:
    return json.loads(Path(ticket).read_bytes())
