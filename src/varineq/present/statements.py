"""The report on the paper's statements, under the paper's own numbers."""

import html
import json
import re
from typing import Any

import pandas as pd

from varineq.present import markup
from varineq.present.tables import markdown, number
from varineq.theorems import certificates
from varineq.theorems.families import FAMILIES
from varineq.theorems.notes import FLAWS, SAYS, UNCHECKED
from varineq.theorems.statements import STATEMENTS

WORDS = {"holds": "holds", "violated": "fails", "untested": "untested"}
KINDS = {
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
    "derived": "in our own form",
}
PLURALS = {"Corollary": "Corollaries"}


def judged(theorems: pd.DataFrame) -> pd.DataFrame:
    """theorems.csv, with each row's place in the paper and the weight of its failure.

    A known flaw's `kind` stands only while a correction holds. Any other failure is `open`.
    """
    holding = theorems[theorems["verdict"] == "holds"]
    mended = set(holding[holding["form"] == "corrected"]["statement"])
    added = []
    row: Any
    for row in theorems.itertuples():
        key = row.statement, row.form
        statement, printed = STATEMENTS[key], not STATEMENTS[key].ours
        flaw = FLAWS.get(key) if row.verdict == "violated" else None
        kind = flaw.kind if flaw and row.statement in mended else "open"
        title = re.sub(r", (\w+ part)$", r" (\1)", statement.source)
        added.append(
            {"source": statement.source, "latex": statement.latex, "printed": printed}
            | {
                "title": title
                + {"corrected": " as corrected", "derived": ", our form"}.get(row.form, "")
            }
            | {"mended": row.statement in mended, "flaw": flaw.text if flaw else ""}
            | {"kind": kind if row.verdict == "violated" else ""}
        )
    return theorems.reset_index(drop=True).join(pd.DataFrame(added))


def cite(rows: pd.DataFrame, among: pd.DataFrame) -> str:
    """The places of some `rows`, as in "Theorems 5.2 (a, b) and 6.3 (a); Lemma 5.1".

    A proof's version, or the caption's reading, is named only where it alone fails.
    """
    numbered: dict[str, dict[str, list[str]]] = {}
    others = []
    rest = among.drop(rows.index)["source"]
    for source in rows.query("form == 'printed'")["source"]:
        if found := re.fullmatch(r"(\w+) (\w+\.\d+)(?: \((.+?)\))?(?:, (.*))?", source):
            word, place, letter, half = found.groups("")
            whole = not rest.str.startswith(f"{word} {place}").any()
            part = f"{letter}, {half}" if letter and half else letter
            parts = numbered.setdefault(word, {}).setdefault(place, [])
            parts.append(part or ("" if whole else "in part"))
        else:
            others.append(source)
    texts = []
    for word, places in sorted(numbered.items(), key=lambda item: item[0] != "Theorem"):
        name = word if len(places) == 1 else PLURALS.get(word, f"{word}s")
        inside = {n: ", ".join(sorted(set(parts))) for n, parts in sorted(places.items())}
        texts.append(f"{name} {markup.listed(n + (p and f' ({p})') for n, p in inside.items())}")
    if count := (rows["form"] == "table").sum():
        others.append(f"{markup.verb(count, 'one entry', f'{count} entries')} of Table 1")
        saved = among.query("form == 'caption' and verdict == 'holds'")["statement"]
        if rows.query("form == 'table' and verdict == 'violated'")["statement"].isin(saved).any():
            others[-1] += " (one holds if read by the caption)"
    alone = rows.groupby("statement").filter(lambda own: not {"printed", "table"} & {*own["form"]})
    return "; ".join([*texts, *others, *alone[alone["verdict"] != "holds"]["source"]])


def _basis(row: Any, rows: pd.DataFrame) -> str:
    """Why a row is believed, in HTML."""
    if row.verdict != "holds":
        words = {"slip": "a slip", "conclusion": "changes a conclusion", "open": "see below"}
        return row.kind and f'<a href="#erratum-{row.statement}">{words[row.kind]}</a>'
    text = "no counterexample found"
    if row.basis == "certificate":
        premises = rows.set_index(["statement", "form"]).loc[
            certificates.given((row.statement, row.form))
        ]
        unproved = premises[premises["basis"] != "certificate"].reset_index()
        text = (
            "proved"
            + ", given " * bool(len(unproved))
            + markup.listed(map(_link, unproved.itertuples()))
        )
    return text + (f"; slack&nbsp;{row.slack:,g}" if pd.notna(row.slack) else "")


def _link(row: Any) -> str:
    name = row.statement if row.form == "derived" else row.title
    doubt = f" (which {'fails' if row.verdict == 'violated' else 'is untested'})"
    return f'<a href="#{row.statement}">{html.escape(name)}</a>' + doubt * (row.verdict != "holds")


def _lines(own: pd.DataFrame, rows: pd.DataFrame, label: str) -> str:
    lines = []
    row: Any
    for row in own.itertuples():
        place = f"{FORMS[row.form]}: " if row.printed and row.form != "printed" else ""
        chip = markup.chip(row.verdict, WORDS[row.verdict])
        lines.append(f"<div>{chip} {place}{_basis(row, rows)}</div>")
    return f'<td data-label="{label}">{"".join(lines)}</td>'


def tables(theorems: pd.DataFrame) -> str:
    """Every verdict, in HTML: the paper's statements, and then those that we added."""
    rows = judged(theorems)
    theirs = ["<th>The paper says</th><th>As printed</th><th>As we correct it</th>"]
    ours = [
        "<th>Our own: steps of proofs, finite forms of limits, backtracking</th><th>Verdict</th>"
    ]
    for name, own in rows.groupby("statement", sort=False):
        printed = own[own["printed"]]
        place = printed["title"].iloc[0] if len(printed) else name
        says = _prose(SAYS.get(str(name), ""))
        if printed.empty:
            says += f" ({html.escape(own['source'].iloc[0])})"
        head = f'<td id="{name}"><b>{html.escape(str(place))}.</b> {says}</td>'
        if len(printed):
            mended = _lines(own[~own["printed"]], rows, "corrected")
            theirs.append(head + _lines(printed, rows, "as printed") + mended)
        else:
            ours.append(head + _lines(own, rows, "ours"))
    return markup.table(theirs, "verdicts") + markup.table(ours, "verdicts")


def unchecked() -> str:
    """The paper's statements that have no row, with the reasons."""
    places: dict[str, list[str]] = {}
    for place, reason in UNCHECKED.items():
        places.setdefault(reason, []).append(place)
    return "\n".join(f"- **{markup.listed(own)}.** {_prose(why)}" for why, own in places.items())


def _prose(note: str) -> str:
    """A note in plain text as Markdown."""
    return markup.raised(html.escape(note, quote=False)).replace("*", "&#42;")


def _counterexample(row: Any) -> str:
    if row.problem in FAMILIES:
        where = f"{_prose(FAMILIES[row.problem].formula)} With the numbers in the command"
    else:
        problem = "the paper's operator"
        if row.problem != "paper":
            problem += f" changed to `{row.problem}` (see `docs/checks.md`)"
        start = markup.point(json.loads(row.x0))
        where = f"On {problem}, with p = {row.p:g} and α = {row.alpha:.3g}, "
        where += f"from {start} at k = {row.k:.0f}"
    digits = next((n for n in range(6, 17) if f"{row.lhs:.{n}g}" != f"{row.rhs:.{n}g}"), 17)
    sides = f"the left is {number(row.lhs, digits)} and the right {number(row.rhs, digits)}"
    if r"\lim" in row.latex:
        sides = f"the limit is at least {number(row.lhs)}"
    return f"{where}, {sides}:\n\n    {row.command}"


def errata(theorems: pd.DataFrame) -> str:
    """Each failing form with its counterexample and its correction, the gravest first."""
    rows, parts, shown = judged(theorems), [], set()
    row: Any
    for kind, heading in KINDS.items():
        names = [
            name
            for name in dict.fromkeys(rows[rows["kind"] == kind]["statement"])
            if name not in shown
        ]
        shown |= set(names)
        parts += [f"### {heading}"] * bool(names)
        for name in names:
            own = rows[rows["statement"] == name]
            says = _prose(SAYS.get(name, name))
            parts.append(f'<h4 id="erratum-{name}">{html.escape(own["source"].iloc[0])}</h4>')
            parts.append(f"The statement: *{says}*")
            for row in own[own["verdict"] == "violated"].itertuples():
                parts += [f"**It fails {FORMS[row.form]}.** {_prose(row.flaw)}", f"$${row.latex}$$"]
                parts.append(markup.folded("The counterexample", _counterexample(row)))
            for row in own.query("form == 'corrected' and verdict != 'violated'").itertuples():
                state = (
                    f"holds** ({_basis(row, rows)})" if row.verdict == "holds" else "is untested**"
                )
                parts += [f"**Our correction {state}:", f"$${row.latex}$$"]
    return "\n\n".join(parts) or "No statement fails."


def counts(theorems: pd.DataFrame) -> str:
    """Every row's formula, with its name in theorems.csv."""
    rows = judged(theorems)
    table = {
        "Place": rows["title"],
        "Row": "`" + rows["statement"] + "`",
        "Verdict": rows["verdict"].map(WORDS),
        "Checks": rows["checks"].map("{:,}".format),
        "Formula": "$" + rows["latex"] + "$",
    }
    return markdown(pd.DataFrame(table))


def hypotheses(theorems: pd.DataFrame) -> str:
    """What each certificate starts from."""
    rows = judged(theorems)
    row: Any
    lines = []
    for row in rows[rows["basis"] == "certificate"].itertuples():
        names = certificates.hypotheses((row.statement, row.form))
        lines.append(f"- **{row.title}**, `{row.statement}`: {'; '.join(names) or 'none'}.")
    return "\n".join(lines) or "No row has a certificate."
