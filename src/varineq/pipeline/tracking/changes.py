"""Compare receipts with the present: why must a job or a cell run again?"""

import functools
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from varineq.pipeline.tracking import receipts
from varineq.pipeline.tracking.fingerprints import (
    MISSING,
    MOST_FILES,
    TOO_LARGE,
    Fingerprint,
    fingerprint,
)
from varineq.pipeline.tracking.hashing import digest
from varineq.pipeline.tracking.ownership import real_path
from varineq.pipeline.tracking.receipts import Receipt

# Why a cell is stale, beside "NAME changed".
NEW, NO_RECEIPT, LOST = "new settings", "no receipt", "file missing or damaged"
DISPENSABLE = re.compile(r"^/|(^|/)\.|^logs(/|$)|\.log$")  # outside the project, hidden, or a log
VARIABLE_WARNING = "${} has changed since your code read it. If that matters, add --forceall."
FOLDER_WARNING = (
    f"{{}} has over {MOST_FILES:,} files, so edits there are missed. List it under `inputs`."
)


def cell_settings(spec: Mapping[str, Any]) -> str:
    """A digest of a cell's settings. The order of its parameters counts: a problem sees it."""
    return digest(repr(spec).encode())


class CellRecord(NamedTuple):
    """A cell's receipt, and its place in a journal: the file of one job's cell receipts."""

    journal: Path
    position: int
    receipt: Receipt


class CellState(NamedTuple):
    reasons: list[str]  # why it is stale; none if it is fresh
    witness: CellRecord | None = None  # the receipt that shows it to be fresh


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
        self._journal_changes: dict[Path, list[tuple[list[str], frozenset[str]]]] = {}

    def refresh(self) -> None:
        """Look again from now on, since files may have been written."""
        self.now.cache_clear()
        vars(self).pop("_written_by_jobs", None)

    def changed(self, used: Mapping[str, Fingerprint], written: Collection[str] = ()) -> list[str]:
        """The names of what differs from `used`, where `written` are the files that the job wrote.

        Several jobs may write into one folder, or to one scratch file. They must not make each
        other stale, so such a file is ignored for as long as it has the content that a job gave it.
        """
        names = []
        for dependency, was in used.items():
            kind, _, name = dependency.partition(":")
            now = self.now(dependency)
            if isinstance(now, dict) and now.get(name) == TOO_LARGE:
                self.warnings.add(FOLDER_WARNING.format(name))
            if now == was:
                continue
            if kind == "variable":  # it is as often a switch for debugging as a setting
                self.warnings.add(VARIABLE_WARNING.format(name))
            elif isinstance(now, dict) and isinstance(was, dict):
                differing = sorted({file for file, _ in now.items() ^ was.items()})
                names += [f for f in differing if not (f in written or self._left_by_a_job(f))]
            elif not (name in written and self._left_by_a_job(name)):
                names.append(name)
        return list(dict.fromkeys(names))

    def damaged_outputs(self, receipt: Receipt) -> list[str]:
        """The outputs that are no longer as the job made them."""
        return [name for name, was in receipt.outputs.items() if self.now(f"file:{name}") != was]

    def missing_side_files(self, receipt: Receipt) -> list[str]:
        """The further files that a job wrote in the project and that are missing, logs apart.

        Their content is not compared, since other jobs may write to the same table or cache.
        """
        names = [
            n for n, was in receipt.written.items() if was != MISSING and not DISPENSABLE.search(n)
        ]
        return [name for name in names if not real_path(name).exists()]

    def cell_state(self, spec: Any, inputs: Iterable[str], file: str) -> CellState:
        """A cell is fresh if any one of its receipts holds. `file` is its trajectory."""
        stale = []
        for record in self.records.get(Path(file).stem, ()):
            if record.receipt.asked == cell_settings(spec):
                changed, declared = self.journal_changes(record.journal)[record.position]
                reasons = [f"{name} changed" for name in changed]
                reasons += ["`inputs` changed"] if not declared.issuperset(inputs) else []
                if not reasons and not self.damaged_outputs(record.receipt):
                    return CellState([], record)
                stale.append(reasons or [LOST])
        return CellState(
            min(stale, key=len) if stale else [NO_RECEIPT if Path(file).exists() else NEW]
        )

    def journal_changes(self, journal: Path) -> list[tuple[list[str], frozenset[str]]]:
        """For each cell of a journal: which of its dependencies have changed, and its `inputs`.

        A cell's dependencies include those of the cells before it.
        """
        if journal not in self._journal_changes:
            lines = self.journals[journal]
            written = {name for receipt in lines for name in receipt.written}
            self._journal_changes[journal], changed, declared = [], list[str](), frozenset[str]()
            for receipt in lines:
                if receipt.used:
                    changed = list(dict.fromkeys(changed + self.changed(receipt.used, written)))
                    declared |= {d[len("input:") :] for d in receipt.used if d.startswith("input:")}
                self._journal_changes[journal].append((changed, declared))
        return self._journal_changes[journal]

    def superseded_journals(self, states: Mapping[str, CellState]) -> list[Path]:
        """Those that are of no more use, given the states of the cells that have been looked at."""
        needed = {state.witness.journal for state in states.values() if state.witness}
        return [
            journal
            for journal, lines in self.journals.items()
            if journal not in needed and all(r.name in states and not r.written for r in lines)
        ]

    def _left_by_a_job(self, name: str) -> bool:
        return (name, self.now(f"file:{name}")) in self._written_by_jobs

    @functools.cached_property
    def _written_by_jobs(self) -> set[tuple[str, Any]]:
        found = [receipts.read(f.parent.name, f.stem) for f in receipts.FOLDER.glob("*/*.json")]
        found += [receipt for lines in self.journals.values() for receipt in lines]
        written = {item for receipt in found if receipt for item in receipt.written.items()}
        return {(name, state) for name, state in written if state != MISSING}
