"""The record of the last successful check of the proofs, and which rows it lets count as proved.

`snakemake proofs` writes the record, and it is committed. A plain run only reads it, so it needs
no Coq. A row is proved while the record matches both the Coq sources and the row's formula.
"""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from varineq.store.files import write_text
from varineq.theorems.statements.digests import digest
from varineq.theorems.statements.statement import Key, Statement

RECORD, PROJECT = "record.json", "_CoqProject"


class Theorem(NamedTuple):
    """A statement of proofs/Statements.v."""

    name: str
    row: Key | None  # the row of the table that it proves, if there is one
    formula: str | None  # the digest of that row's formula, as it is typed beside the statement


class Standing(NamedTuple):
    """The name of a row's theorem in Coq, or else the reason why the row is not proved."""

    proof: str | None = None
    reason: str | None = None


def read_sources(folder: Path) -> dict[str, str]:
    """The text of each Coq file, and of the list of them, with line ends as on Unix."""
    files = [file for file in folder.iterdir() if file.suffix == ".v" or file.name == PROJECT]
    visible = sorted(file for file in files if not file.name.startswith("."))
    return {file.name: file.read_text(encoding="utf-8", errors="replace") for file in visible}


def _sources_digest(sources: dict[str, str]) -> str:
    return hashlib.sha256(json.dumps(sources, sort_keys=True).encode()).hexdigest()


def write(
    folder: Path, sources: dict[str, str], theorems: list[Theorem], axioms: list[str]
) -> None:
    """Record that Coq has proved these theorems from these sources and axioms."""
    entries = [
        {"theorem": name, "row": row and " ".join(row), "formula": formula}
        for name, row, formula in theorems
    ]
    record = {"sources": _sources_digest(sources), "axioms": axioms, "theorems": entries}
    write_text(folder / RECORD, json.dumps(record, indent=1) + "\n")


def statuses(folder: Path, statements: Iterable[Statement]) -> dict[Key, Standing]:
    """Whether each of the statements counts as proved."""
    try:
        record = json.loads((folder / RECORD).read_bytes())
        entries = {e["row"]: (e["theorem"], e["formula"]) for e in record["theorems"]}
        if record["sources"] == _sources_digest(read_sources(folder)):
            return {s.key: _standing(s, entries.get(" ".join(s.key))) for s in statements}
        cause = "The Coq sources have changed since they were last checked."
    except FileNotFoundError:
        cause = f"There is no proofs/{RECORD}."
    except (OSError, ValueError, KeyError, TypeError):
        cause = f"The file proofs/{RECORD} cannot be read."
    return {s.key: Standing(reason=f"{cause} Run `snakemake proofs`.") for s in statements}


def _standing(statement: Statement, entry: tuple[str, str] | None) -> Standing:
    if entry is None:
        return Standing(reason="There is no theorem for it in proofs/Statements.v.")
    theorem, formula = entry
    if formula != digest(statement):
        return Standing(
            reason="Its formula in Python, or a helper or step rule that it uses, has changed "
            "since it was compared with its theorem in Coq."
        )
    return Standing(proof=theorem)
