"""A receipt says what a finished job or cell was asked, what it used and what it made.

Receipts are kept among the results, so that they go wherever the results are copied. A job's
receipt is a file. The receipts of the cells that one process solves are the lines of a journal.
"""

import json
import re
import uuid
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from varineq.pipeline.tracking.fingerprints import Fingerprint
from varineq.store.files import write_text

FOLDER = Path("results/plan")
JOURNALS = FOLDER / "cells"


@dataclass
class Receipt:
    name: str
    asked: str  # a digest of the settings
    used: dict[str, Fingerprint]  # by dependency
    outputs: dict[str, str]  # the content of each output
    written: dict[
        str, str
    ]  # the content of each other file that it wrote, such as a log or a cache
    ticket: str = ""  # the serial number of the ticket that it ran with
    waited_for: list[str] = field(default_factory=list)  # for a pack: cells with a job of their own


def _parse(text: bytes) -> Receipt | None:
    """None if the text is damaged, or from a release with other receipts."""
    with suppress(ValueError, TypeError):
        receipt = Receipt(**json.loads(text))
        return receipt if re.fullmatch(r"\w*", receipt.ticket) else None
    return None


def write(kind: str, receipt: Receipt) -> None:
    write_text(FOLDER / kind / f"{receipt.name}.json", json.dumps(vars(receipt), indent=0))


def read(kind: str, name: str) -> Receipt | None:
    with suppress(OSError):
        receipt = _parse((FOLDER / kind / f"{name}.json").read_bytes())
        return receipt if receipt and receipt.name == name else None
    return None


class Journal:
    """The receipts of the cells that this process solves, each written as soon as its cell is.

    What one cell has loaded may be cached for the next, so a cell depends on all that the earlier
    ones used. Each line therefore lists only what is new.
    """

    def __init__(self, request: str) -> None:
        """`request` is shared by the journals of every try at one job."""
        self.file = (JOURNALS / f"{request}.{uuid.uuid4().hex[:8]}.jsonl").absolute()
        self.used: dict[str, Fingerprint] = {}
        self.written: dict[str, str] = {}

    def append(self, receipt: Receipt) -> None:
        used = {key: value for key, value in receipt.used.items() if self.used.get(key) != value}
        written = {
            key: value for key, value in receipt.written.items() if self.written.get(key) != value
        }
        self.file.parent.mkdir(parents=True, exist_ok=True)
        with self.file.open("a", encoding="utf-8") as stream:
            stream.write(json.dumps(vars(receipt) | {"used": used, "written": written}) + "\n")
        self.used |= used
        self.written |= written


def journals(request: str = "*") -> Iterator[tuple[Path, list[Receipt]]]:
    """Each journal's file and lines, up to the first line that is damaged."""
    for file in sorted(JOURNALS.glob(f"{request}.*.jsonl")):
        lines = []
        with suppress(OSError):
            for line in file.read_bytes().splitlines():
                if not (receipt := _parse(line)):
                    break
                lines.append(receipt)
        yield file, lines
