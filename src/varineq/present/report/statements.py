"""Write the report's tables and paragraphs on what is proved and what is false in the paper.

The argument `theorems` is always results/theorems.csv, or a selection of its rows. A row has our
verdict on one form of one statement. A form is `ours` if the paper does not print it. A *result* is
something that the paper numbers, such as Theorem 5.2, and each of its parts (a), (b), … is a
statement. An *erratum* is the entry in the report's appendix that explains a false statement.
"""

import math
from collections import Counter

import pandas as pd

from varineq.present import markup
from varineq.present.markup import count_with_verb, listed, paragraphs, prose
from varineq.present.report.theorem_rows import (
    NOT_REFUTED,
    OUR_FORM_PHRASE,
    PROVED,
    UNTESTED,
    TheoremRow,
    theorem_rows,
    titles,
    with_severity,
)
from varineq.theorems.statements import WITHOUT_ROW

# What each of the paper's results is about.
SUBJECTS = {
    "Proposition 2.2": "an equivalent form of α-symmetry",
    "Proposition 2.5": "the example meets the assumptions",
    "Theorem 4.1": "projection converges",
    "Section 4": "Theorem 4.1 for normalized steps",
    "Lemma 5.1": "Korpelevich's basic inequality",
    "Theorem 5.2": "Korpelevich converges",
    "Theorem 5.3": "Korpelevich's rates",
    "Lemma 6.1": "Popov's basic inequality",
    "Theorem 6.2": "Popov converges",
    "Theorem 6.3": "Popov's rates",
    "Theorem 7.1": "clipped Korpelevich converges",
    "Corollary 7.2": "clipped Korpelevich's rates",
    "Lemma B.1": "properties of a projection",
    "Lemma B.3": "sequences that almost decrease",
    "Lemma B.4": "the power of a sum",
    "Lemma B.5": "Polyak's lemma on sequences",
}
# The paper states these without a formula that a run could check. The table of results shows our
# own form of each instead. Each pair is a statement's name and its form.
RESTATED_BY_US = {("clipping-linear", "derived"), ("summable-lemma", "derived")}
# The statements of Theorems 5.3 (b) and 6.3 (b), whose exponent is weaker than the true one.
UNDERSTATED_RATES = {"korpelevich-rate", "popov-rate"}


def _erratum_link(text: str, row: TheoremRow) -> str:
    return f"[{text}](#erratum-{row.statement.name})"


def _belongs_in_table(row: TheoremRow, false_as_printed: set[str]) -> bool:
    """Tell whether the table of results shows this row.

    `false_as_printed` names the statements whose form `printed` is false.
    """
    statement = row.statement
    if statement.place.kind in ("", "Table"):  # Our own results and Table 1 are shown elsewhere.
        return False
    if statement.place.in_proof:
        # A proof may derive another formula than its theorem states. That formula is worth
        # showing only if it is false while the theorem's is not.
        return row.is_false and not statement.ours and statement.name not in false_as_printed
    return not statement.ours or statement.key in RESTATED_BY_US


def _position_in_paper(row: TheoremRow) -> tuple[str, float, str]:
    """Sort by section, number and part. A place such as "Section 4" comes last in its section."""
    place = row.statement.place
    section, _, number = place.number.partition(".")
    return section, int(number) if number else math.inf, place.part


def _rows_by_result(theorems: pd.DataFrame) -> dict[str, list[TheoremRow]]:
    """Group the rows under names such as "Theorem 5.2", in the paper's order."""
    rows = theorem_rows(theorems)
    false_as_printed = {
        row.statement.name for row in rows if row.is_false and row.statement.form == "printed"
    }
    shown = [row for row in rows if _belongs_in_table(row, false_as_printed)]
    results: dict[str, list[TheoremRow]] = {}
    for row in sorted(shown, key=_position_in_paper):
        place = row.statement.place
        results.setdefault(f"{place.kind} {place.number}", []).append(row)
    return results


def _part_name(row: TheoremRow) -> str:
    """Name the part of a result that this row is about, such as "(b)" or "p > 2"."""
    place = row.statement.place
    words = [f"({place.part})" if place.part else "", place.detail]
    if row.statement.form != "printed":
        words.append(row.form_phrase)
    return " ".join(filter(None, words)) or "in part"


def _result_verdict(rows: list[TheoremRow]) -> str:
    """Give the verdict on one result, or on each of its parts, with links to the errata."""
    rows_by_verdict: dict[str, list[TheoremRow]] = {}
    for row in rows:
        rows_by_verdict.setdefault(row.verdict_text, []).append(row)
    lines = []
    for verdict, parts in rows_by_verdict.items():
        first = parts[0]
        if first.is_false and len(rows) > 1:
            links = (_erratum_link(_part_name(row), row) for row in parts)
            lines.append(f"{listed(links)}: {verdict}")
        elif first.is_false:
            lines.append(f"{verdict} ({_erratum_link('erratum', first)})")
        elif len(rows_by_verdict) > 1:
            lines.append(f"{listed(map(_part_name, parts))}: {verdict}")
        else:
            lines.append(f"{verdict} {OUR_FORM_PHRASE}" if first.statement.ours else verdict)
    return paragraphs(*lines)


def table(theorems: pd.DataFrame) -> str:
    """Make the table of results, with a row for each of the paper's numbered results."""
    table_rows = []
    for result, rows in _rows_by_result(theorems).items():
        subject = SUBJECTS.get(result) or rows[-1].statement.meaning
        table_rows.append([f"**{result}**", prose(subject), _result_verdict(rows)])
    return markup.text_table(["Result", "Subject", "Verdict"], table_rows, css_class="results")


def tally(theorems: pd.DataFrame) -> str:
    """Say in a sentence how many of the results in the `table` hold, and how many are false."""
    results = list(_rows_by_result(theorems).values())
    holding = sum(all(row.holds for row in rows) for rows in results)
    false = sum(any(row.is_false for row in rows) for rows in results)
    counts = [f"{holding} {markup.for_count(holding, 'holds', 'hold')}"]
    if untested := len(results) - holding - false:
        counts.append(f"{count_with_verb(untested, 'is', 'are')} untested in some part")
    counts.append(f"{count_with_verb(false, 'is', 'are')} false in some part")
    return f"Of the {len(results)} results that we check, {listed(counts)}."


def rates(theorems: pd.DataFrame) -> str:
    """Tabulate each entry of the paper's Table 1 beside our verdict on it."""
    rows = {row.statement.key: row for row in theorem_rows(theorems)}
    table_rows = []
    if limit := rows.get(("projection-limit", "printed")):
        table_rows.append(["**Projection**", "converges, with no rate", limit.verdict_text])
    for (name, form), row in rows.items():
        if form != "table":
            continue
        verdict = row.verdict_text
        if row.is_false:
            verdict += f" ({_erratum_link('erratum', row)})"
            as_in_caption = rows.get((name, "caption"))
            if as_in_caption and as_in_caption.holds:
                verdict += ". It holds if the floor is the run's smallest step size."
        method = name.partition("-")[0].title()
        p_range = "p = 2" if row.statement.topic == "linear" else "p > 2"
        table_rows.append([f"**{method}**, {p_range}", f"${row.statement.formula}$", verdict])
    return markup.text_table(["Method", "The paper says", "We find"], table_rows, css_class="rates")


def consequences(theorems: pd.DataFrame) -> str:
    """Say how much the false statements matter, in a paragraph for each severity.

    A row's severity is the kind of its erratum. It is "unknown" if the row has no erratum, or if it
    is a slip with no correction that holds.
    """
    rows, parts = theorem_rows(theorems), []
    if slips := with_severity(rows, "slip"):
        text = (
            "**A slip** is a wrong constant, exponent or range that leaves the conclusion intact."
        )
        printed_slips = {row.statement.name for row in slips if row.statement.form == "printed"}
        if printed_slips >= UNDERSTATED_RATES:
            text += " Theorems 5.3 and 6.3 even understate how fast the methods converge."
        parts.append(text)
    if serious := with_severity(rows, "conclusion"):
        errata = [row.statement.erratum for row in serious]
        explanations = dict.fromkeys(prose(erratum.text) for erratum in errata if erratum)
        parts.append(f"**The conclusion changes** in {titles(serious)}. {' '.join(explanations)}")
    if unknown := with_severity(rows, "unknown"):
        parts.append(f"**We cannot tell how much it matters** that these fail: {titles(unknown)}.")
    return paragraphs(*parts)


def proofs(theorems: pd.DataFrame, unproved: pd.DataFrame | None = None) -> str:
    """Explain what "proved" means, and list any rows that are neither proved nor false.

    `unproved` is results/checks/unproved.csv, which says why each of those rows has no proof.
    """
    rows, parts = theorem_rows(theorems), []
    if any(row.status == PROVED for row in rows):
        parts += [
            "*Proved* means that the proof assistant Coq has checked a proof from the paper's "
            "assumptions alone, in any dimension.",
            markup.folded(
                "When the proofs were checked",
                "The proofs were checked apart from this run, which only confirmed that neither "
                "they nor the formulas have changed since. To repeat that check, install Coq and "
                "run `snakemake proofs`; see `docs/proofs.md`.",
            ),
        ]
    if undecided := [row for row in rows if row.status in (NOT_REFUTED, UNTESTED)]:
        reasons = {}
        if unproved is not None:
            reasons = unproved.set_index(["statement", "form"])["reason"].to_dict()
        bullets = [
            f"- **{row.title}** (`{row.statement.name}`): {row.status}. "
            + prose(reasons.get(row.statement.key, ""))
            for row in undecided
        ]
        parts += [
            f"**In this run, {len(undecided)} of the {len(rows)} rows of `results/theorems.csv` "
            f"{markup.for_count(len(undecided), 'is', 'are')} neither proved nor refuted.** A "
            "search that finds no counterexample is evidence, but no proof.",
            markup.folded("Which they are, and why", "\n".join(bullets)),
        ]
    return paragraphs(*parts)


def stated(theorems: pd.DataFrame, name: str, form: str) -> str:
    """State one form of a statement in words and as a formula, with its verdict."""
    for row in theorem_rows(theorems):
        if row.statement.key == (name, form):
            return f"{prose(row.statement.meaning)} {row.verdict_text}\n\n$${row.statement.latex}$$"
    return ""


def joint_verdict(theorems: pd.DataFrame) -> str:
    """Give the verdict that these rows share, or the count of each verdict if they differ."""
    if theorems.empty:
        return markup.badge(UNTESTED)
    counts = Counter(row.verdict_text for row in theorem_rows(theorems))
    if len(counts) == 1:
        return next(iter(counts))
    return "; ".join(f"{count} {verdict}" for verdict, count in counts.items())


def unchecked() -> str:
    """List the paper's statements on which we give no verdict, with the reasons."""
    places_by_reason: dict[str, list[str]] = {}
    for place, reason in WITHOUT_ROW.items():
        places_by_reason.setdefault(reason, []).append(str(place))
    bullets = []
    for reason, places in places_by_reason.items():
        # `prose` would escape the backticks around commands, so it gets only the text between them.
        text = "`".join(map(prose, reason.split("`")))
        bullets.append(f"- **{listed(places)}.** {text}")
    return "\n".join(bullets)


def full_table(theorems: pd.DataFrame) -> str:
    """Tabulate every row with its formula, verdict, proof, number of checks and slack."""
    table_rows = []
    for row in theorem_rows(theorems):
        statement = row.statement
        evidence = [f"`{row.csv.proof}` in Coq"] if row.status == PROVED else []
        evidence.append(f"{row.csv.checks:,} checks")
        if pd.notna(row.csv.slack):
            evidence.append(f"slack {row.csv.slack:,g}")
        name = paragraphs(row.title, f"`{statement.name}`, `{statement.form}`")
        verdict = paragraphs(row.verdict_text, "; ".join(evidence))
        table_rows.append([name, f"${statement.latex}$", verdict])
    return markup.text_table(["Row", "Formula", "Verdict"], table_rows, css_class="formulas")
