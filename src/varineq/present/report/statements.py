"""Tabulate the verdicts on the paper's statements, and explain each one that is false."""

import json
import math
from collections import Counter
from typing import Any

import pandas as pd

from varineq.present import markup
from varineq.present.markup import paragraphs, prose
from varineq.present.tables import number
from varineq.theorems.examples.families import FAMILIES
from varineq.theorems.statements import STATEMENTS, WITHOUT_ROW

# What each of the paper's results is about, for the table that has one line for each.
SUBJECTS = {
    "Proposition 2.2": "α-symmetry holds if, and only if, F obeys a two-point bound",
    "Proposition 2.5": "the example meets the assumptions",
    "Theorem 4.1": "projection converges",
    "Section 4": "Theorem 4.1 for normalized steps",
    "Lemma 5.1": "Korpelevich's basic inequality",
    "Theorem 5.2": "Korpelevich converges",
    "Theorem 5.3": "Korpelevich's rates",
    "Lemma 6.1": "Popov's basic inequality",
    "Theorem 6.2": "Popov converges",
    "Theorem 6.3": "Popov's rates",
    "Theorem 7.1": "Korpelevich converges with clipped steps",
    "Corollary 7.2": "Korpelevich's rates with clipped steps",
    "Lemma B.1": "properties of a projection",
    "Lemma B.3": "sequences that almost decrease",
    "Lemma B.4": "a bound on the power of a sum",
    "Lemma B.5": "Polyak's lemma on sequences",
}
# How much a failure matters, from the gravest. It is `open` if no erratum explains it, or if a
# slip's correction does not hold.
WEIGHTS = {
    "conclusion": "Errors that change a conclusion",
    "open": "Failures whose weight we cannot tell",
    "slip": "Slips that leave the conclusion standing",
}
FORMS = {
    "printed": "as printed",
    "table": "in Table 1",
    "caption": "in Table 1, read by its caption",
    "appendix": "in the proof's version",
    "corrected": "as we correct it",
    "tight": "as we tighten it",
    "improved": "with our improved steps",
}
OUR_FORM = "as we state it"
PROVED, SEARCHED = "proved", "not proved, but no counterexample found"
CORRECTIONS = {PROVED: "with a proved correction", SEARCHED: "with a correction that is not proved"}
# Our forms of results that the paper states without a formula that a run could check.
STAND_INS = {("clipping-linear", "derived"), ("summable-lemma", "derived")}
RATES = {"korpelevich-rate", "popov-rate"}


def judged(theorems: pd.DataFrame) -> pd.DataFrame:
    """Add to theorems.csv what the report needs to know about each row.

    `entry` is its statement, `title` its place in the paper, `ours` whether the form is our own,
    `status` its verdict in words, `mended` whether its correction holds, and `weight` one of
    WEIGHTS if it is violated.
    """
    rows: list[Any] = list(theorems.itertuples())
    words = {"holds": SEARCHED, "violated": "false", "untested": "untested"}
    statuses = {
        (row.statement, row.form): PROVED if row.basis == "certificate" else words[row.verdict]
        for row in rows
    }
    added = []
    for row in rows:
        entry = STATEMENTS[row.statement, row.form]
        correction = statuses.get((row.statement, "corrected"))
        mended, weight = correction in CORRECTIONS, ""
        if row.verdict == "violated":
            weight = entry.erratum.kind if entry.erratum else "open"
            weight = "open" if weight == "slip" and not mended else weight
        title = entry.source if entry.place.kind else row.statement
        title += f" {FORMS.get(row.form, OUR_FORM)}" if entry.ours else ""
        added.append(
            {"entry": entry, "title": title, "ours": entry.ours, "status": statuses[entry.key]}
            | {"correction": correction, "mended": mended, "weight": weight}
        )
    return theorems.reset_index(drop=True).join(pd.DataFrame(added))


def _verdict(row: Any) -> str:
    """Show a row's verdict. That of a false statement says how it fails, and if it is mended."""
    text = markup.chip("holds" if row.status == PROVED else row.status, row.status)
    if row.verdict != "violated":
        return text
    text = markup.chip("violated", "false")
    if row.ours:
        return text
    text += {"slip": " by a slip,", "conclusion": " in its conclusion,", "open": ""}[row.weight]
    return f"{text} {CORRECTIONS.get(row.correction, 'with no correction that holds')}"


def _part(row: Any) -> str:
    """Name the part of its result that a row is about."""
    place = row.entry.place
    words = [place.part and f"({place.part})", place.detail]
    if row.form != "printed":
        words.append(FORMS.get(row.form, OUR_FORM))
    return " ".join(filter(None, words))


def _stands_for_paper(row: Any, false: set[str]) -> bool:
    """Tell whether a row belongs in the short table. `false` names the false printed statements."""
    place = row.entry.place
    if place.kind in ("", "Table"):  # Our own results and Table 1 are shown elsewhere.
        return False
    if place.in_proof:  # A proof's version is news only if it fails where the statement does not.
        return row.verdict == "violated" and not row.ours and row.statement not in false
    return not row.ours or row.entry.key in STAND_INS


def _position(row: Any) -> tuple[Any, ...]:
    """Sort rows as the paper numbers them. A section's closing remark follows its results."""
    section, _, index = row.entry.place.number.partition(".")
    return section, int(index) if index else math.inf, row.entry.place.part


def by_result(rows: pd.DataFrame) -> dict[str, list[Any]]:
    """Group the `judged` rows by the paper's numbered results, in its order."""
    false = set(rows.query("form == 'printed' and verdict == 'violated'")["statement"])
    results: dict[str, list[Any]] = {}
    row: Any
    for row in sorted((r for r in rows.itertuples() if _stands_for_paper(r, false)), key=_position):
        results.setdefault(f"{row.entry.place.kind} {row.entry.place.number}", []).append(row)
    return results


def tally(rows: pd.DataFrame) -> str:
    """Count the lines of the `table` of results by their verdicts."""
    verdicts = [{row.verdict for row in own} for own in by_result(rows).values()]
    true = verdicts.count({"holds"})
    false = sum("violated" in own for own in verdicts)
    counts = [f"{true} {markup.verb(true, 'holds', 'hold')}"]
    if untested := len(verdicts) - true - false:
        counts.append(f"{untested} {markup.verb(untested, 'is', 'are')} untested in some part")
    counts.append(f"{false or 'none'} {markup.verb(false or 1, 'is', 'are')} false in some part")
    return f"Of the {len(verdicts)} results that we check, {markup.listed(counts)}."


def _verdicts_by_part(rows: list[Any]) -> str:
    """Give one result's verdict, or that of each of its parts, with links to the errata."""
    alike: dict[str, list[Any]] = {}
    for row in rows:
        alike.setdefault(_verdict(row), []).append(row)
    lines = []
    for verdict, own in alike.items():
        if own[0].weight and len(rows) > 1:
            parts = (f"[{_part(row) or 'in part'}](#erratum-{row.statement})" for row in own)
            lines.append(f"{markup.listed(parts)}: {verdict}")
        elif own[0].weight:
            lines.append(f"{verdict} ([erratum](#erratum-{own[0].statement}))")
        elif len(alike) > 1:
            lines.append(f"{markup.listed(_part(row) or 'in part' for row in own)}: {verdict}")
        else:
            lines.append(f"{verdict} {OUR_FORM}" if own[0].ours else verdict)
    return paragraphs(*lines)


def table(theorems: pd.DataFrame) -> str:
    """Make the short table of theorems, with a line for each of the paper's numbered results."""
    lines = []
    for result, rows in by_result(judged(theorems)).items():
        subject = SUBJECTS.get(result) or rows[-1].entry.meaning
        lines.append([f"**{result}**", prose(subject), _verdicts_by_part(rows)])
    return markup.stacking(["Result", "Subject", "Verdict"], lines, "results")


def rates(theorems: pd.DataFrame) -> str:
    """Set each entry of the paper's Table 1 beside its verdict and its correction."""
    rows: Any = {row.entry.key: row for row in judged(theorems).itertuples()}
    lines = []
    if limit := rows.get(("projection-limit", "printed")):
        lines.append(["**Projection**", "converges, with no rate", _verdict(limit)])
    for (name, form), row in rows.items():
        if form != "table":
            continue
        seen = [_verdict(row)]
        if row.weight:
            seen[0] += f" ([erratum](#erratum-{name}))"
            by_caption = rows.get((name, "caption"))
            if by_caption and by_caption.verdict == "holds":
                seen[0] += ". It holds with the floor that the paper's own caption describes."
            elif row.mended:
                seen.append(f"${rows[name, 'corrected'].entry.latex}$")
        case = "p = 2" if row.entry.topic == "linear" else "p > 2"
        method = name.partition("-")[0].title()
        lines.append([f"**{method}**, {case}", f"${row.entry.formula}$", paragraphs(*seen)])
    return markup.stacking(["Method", "The paper says", "We find"], lines, "rates")


def places(rows: pd.DataFrame) -> str:
    """List where the paper prints these `judged` rows."""
    return markup.listed(rows["title"])


def consequences(theorems: pd.DataFrame) -> str:
    """Say how much the failures matter."""
    rows, parts = judged(theorems), []
    if len(slips := rows[rows["weight"] == "slip"]):
        text = "**Slips** are in a constant, an exponent or a range, and the conclusion survives."
        if set(slips.query("form == 'printed'")["statement"]) >= RATES:
            text += (
                " One even understates the result: the squared distance falls as Table 1's "
                "$k^{-2/(p-2)}$, which is faster than the $k^{-2/p}$ of Theorems 5.3 and 6.3."
            )
        parts.append(text)
    if len(grave := rows[rows["weight"] == "conclusion"]):
        why = " ".join(dict.fromkeys(prose(entry.erratum.text) for entry in grave["entry"]))
        parts.append(f"**The conclusion changes** in {places(grave)}. {why}")
    if len(rest := rows[rows["weight"] == "open"]):
        parts.append(f"**We cannot tell how much it matters** that these fail: {places(rest)}.")
    return paragraphs(*parts)


def proofs(theorems: pd.DataFrame, unproved: pd.DataFrame | None = None) -> str:
    """Say what "proved" rests on, and list the rows that are neither proved nor false.

    `unproved` is results/checks/unproved.csv, which has the reasons.
    """
    rows, parts = judged(theorems), []
    if (rows["status"] == PROVED).any():
        parts.append(
            "*Proved* means that the proof assistant Coq has checked a proof from the paper's "
            "assumptions alone, in any dimension. The proofs were checked apart from this run, "
            "which only confirmed that neither they nor the formulas have changed since. To "
            "repeat that check, install Coq and run `snakemake proofs`; see `docs/proofs.md`."
        )
    rest = rows[rows["status"].isin([SEARCHED, "untested"])]
    if len(rest):
        keys = ["statement", "form"]
        reasons = {} if unproved is None else unproved.set_index(keys)["reason"].to_dict()
        lines = [
            f"- **{row.title}** (`{row.statement}`): {row.status}. "
            + prose(reasons.get((row.statement, row.form), ""))
            for row in rest.itertuples()
        ]
        count = f"{len(rest)} of the {len(rows)} rows of `results/theorems.csv`"
        parts += [
            f"**In this run, {count} {markup.verb(len(rest), 'is', 'are')} neither proved nor "
            "refuted.** A search that finds no counterexample is evidence, but no proof.",
            markup.folded("Which they are, and why", "\n".join(lines)),
        ]
    return paragraphs(*parts)


def stated(theorems: pd.DataFrame, name: str, form: str) -> str:
    """State one row with its verdict, meaning and formula. It is empty if there is no such row."""
    rows = judged(theorems)
    own: Any = rows[(rows["statement"] == name) & (rows["form"] == form)].itertuples()
    return paragraphs(
        *(f"{prose(row.entry.meaning)} {_verdict(row)}\n\n$${row.entry.latex}$$" for row in own)
    )


def together(theorems: pd.DataFrame) -> str:
    """Give one verdict on several rows of theorems.csv, or count each verdict if they differ."""
    if theorems.empty:
        return markup.chip("untested")
    verdicts = Counter(map(_verdict, judged(theorems).itertuples()))
    if len(verdicts) == 1:
        return next(iter(verdicts))
    return "; ".join(f"{count} {verdict}" for verdict, count in verdicts.items())


def unchecked() -> str:
    """List the paper's statements that have no verdict, with the reasons."""
    alike: dict[str, list[str]] = {}
    for place, reason in WITHOUT_ROW.items():
        alike.setdefault(reason, []).append(str(place))
    return "\n".join(f"- **{markup.listed(own)}.** {prose(why)}" for why, own in alike.items())


def _counterexample(row: Any) -> str:
    """Describe a violated row's counterexample, with the command that repeats it."""
    if row.problem in FAMILIES:
        where = f"{prose(FAMILIES[row.problem].formula)} With the numbers in the command"
    else:
        problem = "the paper's operator"
        if row.problem != "paper":
            problem += f" changed to `{row.problem}` (see `docs/checks.md`)"
        start = markup.point(json.loads(row.x0))
        where = f"On {problem}, with p = {row.p:g} and α = {row.alpha:.3g}, "
        where += f"from {start} at k = {row.k:.0f}"
    digits = next((n for n in range(6, 17) if f"{row.lhs:.{n}g}" != f"{row.rhs:.{n}g}"), 17)
    sides = f"the left side is {number(row.lhs, digits)} and the right {number(row.rhs, digits)}"
    if row.entry.topic == "limit" and not row.ours:
        sides = f"the limit is at least {number(row.lhs)}"
    return f"*Counterexample.* {where}, {sides}:\n\n    {row.command}"


def _erratum(name: str, rows: pd.DataFrame) -> str:
    """Fold away one statement's false forms, their counterexamples, and its correction."""
    parts = []
    row: Any
    for row in rows[rows["verdict"] == "violated"].itertuples():
        why = prose(row.entry.erratum.text) if row.entry.erratum else ""
        parts += [f"**It fails {FORMS.get(row.form, OUR_FORM)}.** {why}", f"$${row.entry.latex}$$"]
        parts.append(_counterexample(row))
    for row in rows.query("form == 'corrected' and verdict != 'violated'").itertuples():
        parts += [f"**Our correction:** {_verdict(row)}", f"$${row.entry.latex}$$"]
    first = rows.iloc[0]
    title = f"<b>{prose(first['title'])}.</b> {prose(first['entry'].meaning)}"
    return markup.folded(title, paragraphs(*parts), f"erratum-{name}")


def errata(theorems: pd.DataFrame) -> str:
    """Explain each false statement, from the gravest."""
    rows, parts, shown = judged(theorems), [], set()
    for weight, heading in WEIGHTS.items():
        names = [n for n in rows[rows["weight"] == weight]["statement"].unique() if n not in shown]
        if names:
            shown |= set(names)
            parts += [
                f"#### {heading}",
                *(_erratum(n, rows[rows["statement"] == n]) for n in names),
            ]
    return paragraphs(*parts) or "No statement fails."


def counts(theorems: pd.DataFrame) -> str:
    """Tabulate every row of theorems.csv, with its formula, proof, checks and slack."""
    lines = []
    row: Any
    for row in judged(theorems).itertuples():
        facts = [f"`{row.proof}` in Coq"] if row.status == PROVED else []
        facts.append(f"{row.checks:,} checks")
        facts += [f"slack {row.slack:,g}"] if pd.notna(row.slack) else []
        name = paragraphs(row.title, f"`{row.statement}`, `{row.form}`")
        lines.append([name, f"${row.entry.latex}$", paragraphs(_verdict(row), "; ".join(facts))])
    return markup.stacking(["Row", "Formula", "Verdict"], lines, "formulas")
