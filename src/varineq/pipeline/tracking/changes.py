"""Compare receipts with the present: why must a job or a cell run again?"""

import functools
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from varineq.pipeline.tracking import receipts
from varineq.pipeline.tracking.cache import digest
from varineq.pipeline.tracking.fingerprints import (
    MISSING,
    MOST_FILES,
    TOO_LARGE,
    Fingerprint,
    fingerprint,
)
from varineq.pipeline.tracking.ownership import real_path
from varineq.pipeline.tracking.receipts import Receipt

NEW, LOST = "not solved yet", "file missing or damaged"  # reasons, beside "NAME changed"
SPARE = re.compile(r"^/|(^|/)\.|^logs(/|$)|\.log$")  # outside the project, hidden, or a log
VARIABLE = "${} has changed since your code read it. If that matters, add --forceall."
FOLDER = f"{{}} has over {MOST_FILES:,} files, so edits there are missed. List it under `inputs`."


def cell_settings(spec: Mapping[str, Any]) -> str:
    """A digest of a cell's settings. The order of its parameters counts: a problem sees it."""
    return digest(repr(spec).encode())


class CellRecord(NamedTuple):
    """A line of a journal."""

    journal: Path
    position: int
    receipt: Receipt


class Snapshot:
    """The state of the project at one moment. Each dependency is looked at once."""

    def __init__(self) -> None:
        self.now = functools.cache(fingerprint)
        self.warnings: set[str] = set()
        self.journals = dict(receipts.journals())
        self.records: dict[str, list[CellRecord]] = defaultdict(list)
        for journal, lines in self.journals.items():
            for position, receipt in enumerate(lines):
                self.records[receipt.name].append(CellRecord(journal, position, receipt))
        self.witnesses: dict[
            str, Path | None
        ] = {}  # for each cell, the journal that shows it fresh
        self._by_line: dict[Path, list[tuple[list[str], frozenset[str]]]] = {}

    def changed(self, used: Mapping[str, Fingerprint], written: Collection[str] = ()) -> list[str]:
        """The names of what differs from `used`, apart from files that the job has `written`."""
        names = []
        for dependency, was in used.items():
            kind, _, name = dependency.partition(":")
            now = self.now(dependency)
            if isinstance(now, dict) and now.get(name) == TOO_LARGE:
                self.warnings.add(FOLDER.format(name))
            if now == was:
                continue
            if kind == "variable":  # it is as often a switch for debugging as a setting
                self.warnings.add(VARIABLE.format(name))
            elif isinstance(now, dict) and isinstance(was, dict):
                differing = sorted({file for file, _ in now.items() ^ was.items()})
                names += [file for file in differing if not self._left_by_a_job(file)]
            else:
                names.append(name)
        return [name for name in dict.fromkeys(names) if name not in written]

    def lost(self, receipt: Receipt) -> list[str]:
        """The outputs that are no longer as the job made them."""
        return [name for name, was in receipt.made.items() if self.now(f"bytes:{name}") != was]

    def gone(self, receipt: Receipt) -> list[str]:
        """The further files that a job wrote in the project and that are missing, logs apart.

        Their content is not compared, since other jobs may write to the same table or cache.
        """
        names = [n for n, was in receipt.wrote.items() if was != MISSING and not SPARE.search(n)]
        return [name for name in names if not real_path(name).exists()]

    def cell_reasons(self, name: str, spec: Mapping[str, Any], inputs: Iterable[str]) -> list[str]:
        """Why a cell is stale. It is fresh, with no reason, if any one of its receipts holds."""
        self.witnesses[name], fewest = None, None
        for journal, position, receipt in self.records.get(name, ()):
            if receipt.asked != cell_settings(spec):
                continue
            changed, declared = self.journal_changes(journal)[position]
            reasons = [f"{name} changed" for name in changed]
            reasons += ["`inputs` changed"] if not declared.issuperset(inputs) else []
            if not (reasons := reasons or [LOST for _ in self.lost(receipt)]):
                self.witnesses[name] = journal
                return []
            fewest = min(fewest or reasons, reasons, key=len)
        return fewest or [NEW]

    def journal_changes(self, journal: Path) -> list[tuple[list[str], frozenset[str]]]:
        """For each line: what has changed of all that was used up to there, and its `inputs`."""
        if journal not in self._by_line:
            lines = self.journals[journal]
            written = {name for receipt in lines for name in receipt.wrote}
            self._by_line[journal], changed, declared = [], list[str](), frozenset[str]()
            for receipt in lines:
                if receipt.used:
                    changed = list(dict.fromkeys(changed + self.changed(receipt.used, written)))
                    declared |= {d[len("input:") :] for d in receipt.used if d.startswith("input:")}
                self._by_line[journal].append((changed, declared))
        return self._by_line[journal]

    def superseded_journals(self) -> list[Path]:
        """Those whose every cell has been looked at, and is stale or has a receipt elsewhere."""
        return [
            journal
            for journal, lines in self.journals.items()
            if all(self.witnesses.get(receipt.name, journal) != journal for receipt in lines)
        ]

    def _left_by_a_job(self, name: str) -> bool:
        """Jobs may share a folder for their own files. One job's file is no edit to the others."""
        return (name, self.now(f"file:{name}")) in self._written_by_jobs

    @functools.cached_property
    def _written_by_jobs(self) -> set[tuple[str, Any]]:
        found = [receipts.read(f.parent.name, f.stem) for f in receipts.FOLDER.glob("*/*.json")]
        found += [receipt for lines in self.journals.values() for receipt in lines]
        written = {item for receipt in found if receipt for item in receipt.wrote.items()}
        return {(name, state) for name, state in written if state != MISSING}
