"""Write the errata of the report's appendix.

Each false statement gets a fold, which is a part of the page that opens on a click. The fold says
what is wrong, gives a counterexample with the command that repeats it, and states our correction.
The report's tables of theorems link to these folds.

A *row* is a `TheoremRow`: one form of one statement, with our verdict on it.
"""

import json

import pandas as pd

from varineq.present import markup
from varineq.present.markup import paragraphs, prose
from varineq.present.report.theorem_rows import Severity, TheoremRow, theorem_rows, with_severity
from varineq.present.tables import number
from varineq.theorems.examples.families import FAMILIES

HEADINGS: dict[Severity, str] = {  # from the most serious to the least
    "conclusion": "Errors that change a conclusion",
    "unknown": "Failures of which we cannot tell how much they matter",
    "slip": "Slips that leave the conclusion standing",
}
MIN_DIGITS, MAX_DIGITS = 6, 17  # 17 significant digits tell any two floats apart


def _digits_to_tell_apart(left: float, right: float) -> int:
    for digits in range(MIN_DIGITS, MAX_DIGITS):
        if f"{left:.{digits}g}" != f"{right:.{digits}g}":
            return digits
    return MAX_DIGITS


def _counterexample(row: TheoremRow) -> str:
    """Describe where a false row's inequality fails, and give the command that repeats that."""
    example = row.csv  # its row of theorems.csv, which has the counterexample's columns
    if example.problem in FAMILIES:  # The search for counterexamples chose its parameters.
        where = f"{prose(FAMILIES[example.problem].formula)} With the numbers in the command"
    else:
        problem = "the paper's operator"
        if example.problem != "paper":
            problem += f" changed to `{example.problem}` (see `docs/checks.md`)"
        where = (
            f"On {problem}, with p = {example.p:g} and α = {example.alpha:.3g}, "
            f"from {markup.point(json.loads(example.x0))} at k = {example.k:.0f}"
        )
    if row.statement.topic == "limit" and not row.statement.ours:
        # The paper claims that the distance to the solution tends to 0. The check's left side is a
        # lower bound on that limit, and its right side is just 0.
        failure = f"the limit is at least {number(example.lhs)}"
    else:
        digits = _digits_to_tell_apart(example.lhs, example.rhs)
        left, right = number(example.lhs, digits), number(example.rhs, digits)
        failure = f"the left side is {left} and the right {right}"
    return f"*Counterexample.* {where}, {failure}:\n\n    {example.command}"


def _erratum(forms: list[TheoremRow]) -> str:
    """Make the fold for one statement, from the rows of all its forms."""
    parts = []
    for row in forms:
        if row.is_false:
            explanation = prose(row.statement.erratum.text) if row.statement.erratum else ""
            parts += [
                f"**It fails {row.form_phrase}.** {explanation}",
                f"$${row.statement.latex}$$",
                _counterexample(row),
            ]
    for row in forms:
        if row.statement.form == "corrected" and not row.is_false:
            parts += [f"**Our correction:** {row.verdict_text}", f"$${row.statement.latex}$$"]
    first = forms[0]
    summary = f"<b>{prose(first.title)}.</b> {prose(first.statement.meaning)}"
    return markup.folded(summary, paragraphs(*parts), anchor=f"erratum-{first.statement.name}")


def errata(theorems: pd.DataFrame) -> str:
    """Explain each false statement of theorems.csv once, under its most serious error's heading."""
    rows = theorem_rows(theorems)
    parts: list[str] = []
    explained: set[str] = set()
    for severity, heading in HEADINGS.items():
        false_names = dict.fromkeys(row.statement.name for row in with_severity(rows, severity))
        names = [name for name in false_names if name not in explained]
        if names:
            parts.append(f"#### {heading}")
        for name in names:
            parts.append(_erratum([row for row in rows if row.statement.name == name]))
        explained.update(names)
    return paragraphs(*parts) or "No statement fails."
