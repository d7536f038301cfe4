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
from varineq.pipeline.tracking.fingerprints import MISSING, digest, fingerprint
from varineq.store.files import write_text

KEPT = 14 * 86_400  # seconds
MOST_NAMED = 8
VARIABLE = "Warning: {} has changed since your code read it. If that matters, add --forceall."


class Tickets:
    """The tickets of one call of Snakemake. No ticket is edited, so no call disturbs another."""

    def __init__(self) -> None:
        self.issued: dict[str, str] = {}
        self.now = functools.cache(fingerprint)
        self.named: set[str] = set()
        self.dated = False

    def stale(self, kind: str, name: str, asked: Any) -> bool:
        receipt = receipts.read(receipts.path(kind, name))
        for thing in receipts.changed(receipt, self.now):
            sort, _, what = thing.partition(":")
            if what in self.named or what.startswith(("results/", "figures/")):
                continue
            self.named.add(what)
            if sort == "variable":
                print(VARIABLE.format(what), file=sys.stderr)
            elif len(self.named) <= MOST_NAMED:
                print(f"Changed: {what}", file=sys.stderr)
        return not receipts.holds(receipt, asked, self.now)

    def issue(self, kind: str, name: str, asked: dict[str, Any], stale: bool) -> str:
        receipt = receipts.read(receipts.path(kind, name))
        lost = any(self.now(thing) == MISSING for thing in receipt.get("made", ()))
        last = None if lost else receipt.get("ticket")
        serial = uuid.uuid4().hex[:20] if stale else last or digest([kind, name, asked])
        # In a folder of its own, since Snakemake lists a folder once and misses what comes later.
        file = STATE / f"tickets/{serial}/ticket.json"
        if not file.exists():
            write_text(file, json.dumps({"kind": kind, "name": name, "asked": asked}))
        if not stale and file.stat().st_mtime:
            with suppress(OSError):
                os.utime(file, (0, 0))  # older than any output, even in a copy
        elif stale and not self.dated:
            self.dated = True
            _date_back(file.stat().st_mtime)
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


def _date_back(now: float) -> None:
    """An output dated in the future, as from a zip of another time zone, would outdo any ticket."""
    for pattern in ("figures/*", "results/*", "results/*/*", "results/plan/*/*.solved"):
        for file in Path().glob(pattern):
            with suppress(OSError):
                if file.stat().st_mtime > now + 5:
                    os.utime(file, (now - 1, now - 1))


def read(ticket: str) -> dict[str, Any]:
    return json.loads(Path(ticket).read_bytes())
