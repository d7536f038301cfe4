"""Read results/theorems.csv into objects, for the report's modules that write about the theory.

The file has a row for each *form* of each statement: the form that the paper prints, our correction
of it, and so on. A row's verdict is "holds", "violated" or "untested". This module joins each row
with the statement's definition, and works out how serious each violation is. That comes from the
definition's *erratum*, which is our written explanation of why the form is false.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from varineq.present import markup
from varineq.theorems.statements import STATEMENTS
from varineq.theorems.statements.statement import Statement

# A row's *status* is its verdict as the report words it. The verdict "holds" becomes one of the
# first two, according to whether Coq has checked a proof.
PROVED = "proved"
NOT_REFUTED = "not proved, but no counterexample found"
FALSE = "false"
UNTESTED = "untested"

# How serious a violation is:
# - "conclusion": the statement promises something that does not happen.
# - "slip": a constant, an exponent or a range is wrong, and the corrected statement holds.
# - "unknown": we have written no erratum for it, or our correction of the slip does not hold.
Severity = Literal["conclusion", "slip", "unknown"]

# How the report names each form. The first four are the paper's, and all others are `ours`.
FORM_PHRASES = {
    "printed": "as printed",
    "table": "in Table 1",
    "caption": "in Table 1, read by its caption",
    "appendix": "in the proof's version",
    "corrected": "as we correct it",
    "tight": "as we tighten it",
    "improved": "with our improved step sizes",
}
OUR_FORM_PHRASE = "as we make it precise"  # for every other form
# What follows the word "false": first by the severity, and then by the status of the correction.
SEVERITY_PHRASES = {"slip": " by a slip,", "conclusion": " in its conclusion,", "unknown": ""}
CORRECTION_PHRASES = {
    PROVED: "with a proved correction",
    NOT_REFUTED: "with a correction that is not proved",
}


@dataclass(frozen=True)
class TheoremRow:
    """One form of one statement, with our verdict on it."""

    statement: Statement
    status: str
    correction_status: str  # of the statement's form "corrected"; empty if there is no such form
    csv: Any  # the row of theorems.csv, as a named tuple

    @property
    def holds(self) -> bool:
        return self.status in (PROVED, NOT_REFUTED)

    @property
    def is_false(self) -> bool:
        return self.status == FALSE

    @property
    def correction_holds(self) -> bool:
        return self.correction_status in (PROVED, NOT_REFUTED)

    @property
    def severity(self) -> Severity | None:
        """How serious the violation is, or None if the row is not false."""
        if not self.is_false:
            return None
        erratum = self.statement.erratum
        if erratum is None or (erratum.kind == "slip" and not self.correction_holds):
            return "unknown"
        return erratum.kind

    @property
    def form_phrase(self) -> str:
        return FORM_PHRASES.get(self.statement.form, OUR_FORM_PHRASE)

    @property
    def title(self) -> str:
        """The row's name for a reader, such as "Theorem 5.3 (b) as we correct it"."""
        is_in_paper = bool(self.statement.place.kind)  # The kind is "Theorem", "Lemma" and so on.
        name = self.statement.source if is_in_paper else self.statement.name
        return f"{name} {self.form_phrase}" if self.statement.ours else name

    @property
    def verdict_text(self) -> str:
        """The status as a coloured badge. An error of the paper's also says how serious it is."""
        colored_as = {PROVED: "holds", FALSE: "violated"}.get(self.status, "mixed")
        badge = markup.badge(colored_as, self.status)
        if self.severity is None or self.statement.ours:
            return badge
        correction = CORRECTION_PHRASES.get(self.correction_status, "with no correction that holds")
        return f"{badge}{SEVERITY_PHRASES[self.severity]} {correction}"


def _status(csv_row: Any) -> str:
    if csv_row.basis == "certificate":  # Coq has checked a proof.
        return PROVED
    return {"holds": NOT_REFUTED, "violated": FALSE, "untested": UNTESTED}[csv_row.verdict]


def theorem_rows(theorems: pd.DataFrame) -> list[TheoremRow]:
    """Convert the rows of theorems.csv, keeping their order."""
    csv_rows: list[Any] = list(theorems.itertuples())
    corrections = {row.statement: _status(row) for row in csv_rows if row.form == "corrected"}
    return [
        TheoremRow(
            statement=STATEMENTS[row.statement, row.form],
            status=_status(row),
            correction_status=corrections.get(row.statement, ""),
            csv=row,
        )
        for row in csv_rows
    ]


def with_severity(rows: Iterable[TheoremRow], severity: Severity) -> list[TheoremRow]:
    return [row for row in rows if row.severity == severity]


def titles(rows: Iterable[TheoremRow]) -> str:
    """List the rows' titles, as in "Theorem 4.1 (a) and Lemma B.4"."""
    return markup.listed(row.title for row in rows)
