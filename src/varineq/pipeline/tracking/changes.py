"""Compare receipts with the project's current files, to find out which results are stale and why.

The planning does this before any job starts. It is done again when the jobs have ended, in case
something was edited meanwhile.

A dependency is a string "kind:name", such as "file:data/a.csv". Its fingerprint is a string, or for
one that covers many files, a dict with a hash for each. A file that does not exist has `MISSING`.
"""

import functools
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from varineq.pipeline.tracking import receipts
from varineq.pipeline.tracking.fingerprints import (
    MAX_FOLDER_FILES,
    MISSING,
    TOO_MANY_FILES,
    Fingerprint,
    fingerprint,
)
from varineq.pipeline.tracking.hashing import digest
from varineq.pipeline.tracking.ownership import real_path
from varineq.pipeline.tracking.receipts import Receipt

# Matches a file that a job need not write again if it is deleted: one that is outside the project
# (so that its name is absolute), hidden, or a log.
DISPOSABLE_FILE = re.compile(r"^/|(^|/)\.|^logs(/|$)|\.log$")


def cell_settings_hash(settings: Mapping[str, Any]) -> str:
    """Hash a cell's settings. The order of keys counts, since a user's code may loop over them."""
    return digest(repr(settings).encode())


class JournalEntry(NamedTuple):
    """A cell's receipt, with the journal and the line in which it was found."""

    journal: Path
    line: int
    receipt: Receipt


class CellState(NamedTuple):
    stale_reasons: list[str]  # for the user to read; empty if the cell is fresh
    valid_entry: JournalEntry | None = None  # for a fresh cell: the receipt that still matches


class CellDependencies(NamedTuple):
    """What is known of one cell's dependencies.

    The dependencies of the earlier cells in its journal count too. One process solved them all, so
    this cell may have used data that an earlier one had cached.
    """

    changed: list[str]  # the names of those that have changed since the cell was solved
    declared_inputs: frozenset[str]  # those that the config listed under `inputs` at that time


class Snapshot:
    """The state of the project at one moment, against which receipts are compared.

    Many jobs share a dependency, so each fingerprint is computed on first use and then remembered.
    """

    def __init__(self) -> None:
        self.warnings: set[str] = set()  # collected during the comparisons, for the caller to print
        self.journals = receipts.read_journals()
        self.entries_by_cell: dict[str, list[JournalEntry]] = defaultdict(list)
        for journal, cell_receipts in self.journals.items():
            for line, receipt in enumerate(cell_receipts):
                self.entries_by_cell[receipt.name].append(JournalEntry(journal, line, receipt))
        self._fingerprint = functools.cache(fingerprint)
        self._compared_journals: dict[Path, list[CellDependencies]] = {}
        self._job_writes: set[tuple[str, Any]] | None = None  # see `_is_as_a_job_left_it`

    def refresh(self) -> None:
        """Forget the remembered fingerprints. Call this after files may have been written."""
        self._fingerprint.cache_clear()
        self._job_writes = None

    def changed(self, used: Mapping[str, Fingerprint], written: Collection[str] = ()) -> list[str]:
        """Return the names of the dependencies in `used` whose fingerprint is different now.

        For a dependency that covers many files, such as a folder, the changed files are named. A
        changed environment variable only adds a warning.

        `written` names the files that the job itself wrote. Several jobs may write into one folder,
        or to one scratch file, and they must not make each other stale. So these are left out:

        - of a folder's files, those in `written`, and those that are as some job left them;
        - a dependency on one file, if that is in `written` and is also as some job left it.
        """
        names = []
        for dependency, old in used.items():
            kind, _, name = dependency.partition(":")
            new = self._fingerprint(dependency)
            if isinstance(new, dict) and new.get(name) == TOO_MANY_FILES:
                self.warnings.add(
                    f"{name} has over {MAX_FOLDER_FILES:,} files, so edits there are missed. "
                    "List it under `inputs`."
                )
            if new == old:
                continue
            if kind == "variable":  # only a warning: it is often just a switch for debugging
                self.warnings.add(
                    f"${name} has changed since your code read it. If that matters, add --forceall."
                )
            elif isinstance(new, dict) and isinstance(old, dict):  # it covers many files
                differing = sorted({file for file, _ in new.items() ^ old.items()})
                for file in differing:
                    if file not in written and not self._is_as_a_job_left_it(file):
                        names.append(file)
            elif not (name in written and self._is_as_a_job_left_it(name)):
                names.append(name)
        return list(dict.fromkeys(names))

    def _is_as_a_job_left_it(self, file: str) -> bool:
        """Whether some job or cell has written this file, with the content that it has now."""
        if self._job_writes is None:
            all_receipts = receipts.read_all()
            for cell_receipts in self.journals.values():
                all_receipts += cell_receipts
            self._job_writes = {
                (name, content)
                for receipt in all_receipts
                for name, content in receipt.written.items()
                if content != MISSING
            }
        return (file, self._fingerprint(f"file:{file}")) in self._job_writes

    def damaged_outputs(self, receipt: Receipt) -> list[str]:
        """Return the outputs that have been changed or deleted since the job made them."""
        outputs = receipt.outputs.items()
        return [name for name, content in outputs if self._fingerprint(f"file:{name}") != content]

    def deleted_files(self, receipt: Receipt) -> list[str]:
        """Return the files that the job wrote and that are gone, except the disposable ones.

        Their content is not compared, since other jobs may write to the same table or cache.
        """
        return [
            name
            for name, content in receipt.written.items()
            if content != MISSING
            and not DISPOSABLE_FILE.search(name)
            and not real_path(name).exists()
        ]

    def cell_state(
        self, settings: Mapping[str, Any], declared_inputs: Iterable[str], trajectory: str
    ) -> CellState:
        """Decide whether the cell with this trajectory file is fresh, and if not, say why.

        A cell that has been solved several times may have several receipts. It is fresh if any one
        of them matches. Otherwise the reasons are those of the receipt with the fewest.
        """
        reasons_per_receipt = []
        for entry in self.entries_by_cell.get(Path(trajectory).stem, ()):
            if entry.receipt.settings_hash != cell_settings_hash(settings):
                continue
            dependencies = self.cell_dependencies(entry)
            reasons = [f"{name} changed" for name in dependencies.changed]
            if not dependencies.declared_inputs.issuperset(declared_inputs):
                reasons.append("`inputs` changed")
            if not reasons and self.damaged_outputs(entry.receipt):
                reasons.append("file missing or damaged")
            if not reasons:
                return CellState([], entry)
            reasons_per_receipt.append(reasons)
        if reasons_per_receipt:
            return CellState(min(reasons_per_receipt, key=len))
        return CellState(["no receipt" if Path(trajectory).exists() else "new settings"])

    def cell_dependencies(self, entry: JournalEntry) -> CellDependencies:
        if entry.journal not in self._compared_journals:
            self._compared_journals[entry.journal] = self._compare_journal(entry.journal)
        return self._compared_journals[entry.journal][entry.line]

    def _compare_journal(self, journal: Path) -> list[CellDependencies]:
        """Return the `CellDependencies` for each line of the journal.

        A receipt lists only the dependencies that are new since the line before. So the result for
        a line includes the results for all earlier lines.
        """
        cell_receipts = self.journals[journal]
        written = {name for receipt in cell_receipts for name in receipt.written}
        so_far = CellDependencies(changed=[], declared_inputs=frozenset())
        per_line = []
        for receipt in cell_receipts:
            if receipt.used:
                changed = so_far.changed + self.changed(receipt.used, written)
                declared = {
                    dependency.removeprefix("input:")
                    for dependency in receipt.used
                    if dependency.startswith("input:")
                }
                so_far = CellDependencies(
                    list(dict.fromkeys(changed)), so_far.declared_inputs | declared
                )
            per_line.append(so_far)
        return per_line

    def obsolete_journals(self, states: Mapping[str, CellState]) -> list[Path]:
        """Return the journals that can be deleted. `states` has the cells that have been checked.

        A journal is kept if it shows a cell to be fresh, if it has a cell that was not checked, or
        if it lists written files, which `changed` needs to tell a job's writing from a user's edit.
        """
        in_use = {state.valid_entry.journal for state in states.values() if state.valid_entry}
        return [
            journal
            for journal, cell_receipts in self.journals.items()
            if journal not in in_use
            and all(receipt.name in states and not receipt.written for receipt in cell_receipts)
        ]
