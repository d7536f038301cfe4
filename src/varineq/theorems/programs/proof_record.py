"""Read and write proofs/record.json, which lists the statements that Coq has proved.

`snakemake proofs` writes the record after Coq has accepted all proofs, and the record is committed.
All other targets only read it, so they do not need Coq.

The record could become out of date, so it has two kinds of digests (hashes): one of all Coq
sources, and one of each statement's formula in Python. Each form of a statement has a row in
results/theorems.csv, and that row counts as proved only while both digests still match.

A formula's digest is typed by hand into a comment above its theorem in proofs/Statements.v, by
someone who has compared the two and found that they say the same. The record copies it from there.
"""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from varineq.store.files import write_text
from varineq.theorems.statements.digests import digest
from varineq.theorems.statements.statement import Key, Statement

RECORD_FILE = "record.json"
PROJECT_FILE = "_CoqProject"  # lists the Coq files, in the order in which they are compiled


class CoqTheorem(NamedTuple):
    """A statement of proofs/Statements.v."""

    name: str
    row: Key | None  # the name and form of the row of theorems.csv that it proves, if any
    formula: str | None  # the digest of that row's formula, from the comment above the theorem


class ProofStatus(NamedTuple):
    """The name of a row's theorem in Coq, or else the reason why the row is not proved."""

    proof: str | None = None
    reason: str | None = None


def read_sources(folder: Path) -> dict[str, str]:
    """The text of each Coq file and of the project file, by name, with Unix line endings."""
    files = [file for file in folder.iterdir() if file.suffix == ".v" or file.name == PROJECT_FILE]
    visible = sorted(file for file in files if not file.name.startswith("."))
    return {file.name: file.read_text(encoding="utf-8", errors="replace") for file in visible}


def _sources_digest(sources: dict[str, str]) -> str:
    return hashlib.sha256(json.dumps(sources, sort_keys=True).encode()).hexdigest()


def write(
    folder: Path, sources: dict[str, str], theorems: list[CoqTheorem], axioms: list[str]
) -> None:
    """Record that Coq has proved these theorems from these sources and axioms."""
    entries = [
        {"theorem": name, "row": row and " ".join(row), "formula": formula}
        for name, row, formula in theorems
    ]
    record = {"sources": _sources_digest(sources), "axioms": axioms, "theorems": entries}
    write_text(folder / RECORD_FILE, json.dumps(record, indent=1) + "\n")


def statuses(folder: Path, statements: Iterable[Statement]) -> dict[Key, ProofStatus]:
    """Whether each statement counts as proved, according to the record in this folder."""
    try:
        record = json.loads((folder / RECORD_FILE).read_bytes())
        proved = {
            entry["row"]: (entry["theorem"], entry["formula"]) for entry in record["theorems"]
        }
        if record["sources"] == _sources_digest(read_sources(folder)):
            return {statement.key: _status(statement, proved) for statement in statements}
        cause = "The Coq sources have changed since they were last checked."
    except FileNotFoundError:
        cause = f"There is no proofs/{RECORD_FILE}."
    except (OSError, ValueError, KeyError, TypeError):
        cause = f"The file proofs/{RECORD_FILE} cannot be read."
    unproved = ProofStatus(reason=f"{cause} Run `snakemake proofs`.")
    return {statement.key: unproved for statement in statements}


def _status(statement: Statement, proved: dict[str, tuple[str, str]]) -> ProofStatus:
    """`proved` maps "name form" to the name of a theorem in Coq and the digest typed above it."""
    row = " ".join(statement.key)
    if row not in proved:
        return ProofStatus(reason="There is no theorem for it in proofs/Statements.v.")
    theorem, recorded_digest = proved[row]
    if recorded_digest != digest(statement):
        return ProofStatus(
            reason="Its formula in Python, or a helper or step rule that it uses, has changed "
            "since it was compared with its theorem in Coq."
        )
    return ProofStatus(proof=theorem)
