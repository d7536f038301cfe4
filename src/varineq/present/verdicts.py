"""The answer in a few sentences: for the report's first screen, the README and a run's end."""

from typing import Any

import pandas as pd

from varineq.claims.definitions import CLAIMS as WORDING
from varineq.present.claims import DRAWN, causes, evidence, overview
from varineq.present.markup import at_p, listed, raised, verb
from varineq.present.reach import orders
from varineq.present.statements import cite, counts, errata, judged, tables

# `board` and the imported names serve the first release's report.ipynb, which an upgrade can keep.
__all__ = ["board", "brief", "counts", "errata", "evidence", "headline", "lead", "orders"]

VERSION = (
    "We checked the preprint. We have not seen the published version (ICML 2024), which may have "
    "mended some of this."
)
RATES = ("korpelevich-rate", "popov-rate")


def _answer(rows: pd.DataFrame) -> str:
    """The one sentence for a reader who reads no other."""
    theirs = rows[rows["printed"]]
    main = theirs[theirs["source"].str.contains(r"(?:Theorem|Lemma) [456]\.")]
    results = "all three methods converge, Korpelevich and Popov at a rate"
    if not ((main["verdict"] == "holds") | (main["kind"] == "slip")).all():
        return f"**These checks do not bear out all of the main results,** that {results}."
    mended = ", once slips are corrected" if (main["kind"] == "slip").any() else ""
    return f"**The main results stand{mended}:** {results} (we checked the limits by hand only)."


def _tally(rows: pd.DataFrame) -> str:
    """Each statement counts once, in however many places the paper prints it."""
    theirs = rows[rows["printed"]]
    true = (theirs["verdict"] == "holds").groupby(theirs["statement"]).all()
    false = theirs[theirs["verdict"] == "violated"].drop_duplicates("statement")
    text = f"Of the {len(true)} statements checked, {true.sum()} hold as printed"
    if untested := len(true) - true.sum() - len(false):
        text += f", {untested} {verb(untested, 'is', 'are')} untested"
    if false.empty:
        return f"{text} and none fails."
    text += f" and {len(false)} {verb(len(false), 'fails', 'fail')}."
    if false["mended"].all():
        return f"{text} Each failure has a correction that holds."
    return f"{text} For {(~false['mended']).sum()} of those we have no correction that holds."


def _holding(rows: pd.DataFrame) -> str:
    theirs = rows[rows["printed"]]
    true = theirs[theirs["verdict"] == "holds"]
    if true.empty:
        return ""
    how = "They survived a search for counterexamples"
    if proved := true[true["basis"] == "certificate"]["statement"].nunique():
        how += f", and {proved} {verb(proved, 'is', 'are')} proved from named hypotheses"
    return f"**Hold:** {cite(true, theirs)}. {how}."


def _failing(rows: pd.DataFrame) -> list[str]:
    theirs, lines = rows[rows["printed"]], []
    if len(grave := theirs[theirs["kind"] == "conclusion"]):
        why = " ".join(dict.fromkeys(grave["flaw"]))
        lines.append(f"**Errors that change a conclusion:** {cite(grave, theirs)}. {why}")
    if len(slips := theirs[theirs["kind"] == "slip"]):
        line = f"**Slips that leave the conclusion standing:** {cite(slips, theirs)}."
        if set(RATES) <= set(slips[slips["form"] == "printed"]["statement"]):
            line += " The true order is Table 1's k^(−2/(p−2)), better than the theorems' k^(−2/p)."
        lines.append(line)
    if len(rest := theirs[theirs["kind"] == "open"]):
        lines.append(f"**Fail, and we cannot say how much that matters:** {cite(rest, theirs)}.")
    if len(untested := theirs[theirs["verdict"] == "untested"]):
        lines.append(f"**Untested with this config:** {cite(untested, theirs)}.")
    for verdict, words in (("violated", "fail"), ("untested", "are untested")):
        if len(ours := rows[~rows["printed"] & (rows["verdict"] == verdict)]):
            lines.append(f"**Our own forms that {words}:** {listed(ours['title'])}.")
    return lines


def _sorted(claims: pd.DataFrame) -> dict[str, list[tuple[str, list[str]]]]:
    """Each claim under `reproduced`, `depends` or `fails`, in words and with what it turns on.

    A claim fails only at a p where no reading of the baseline and no setting supports it.
    """
    found: dict[str, list[Any]] = {"reproduced": [], "depends": [], "fails": []}
    claim: Any
    for claim, rows in claims.groupby("claim", sort=False):
        says = f"that {WORDING[claim].says}" if claim in WORDING else claim
        lost = (rows["verdict"] == "not reproduced") & ~rows["evidence"].str.contains("Turns on")
        nowhere = lost.groupby(rows["p"].fillna(0)).all()
        if (rows["verdict"] == "reproduced").all():
            found["reproduced"].append((says, causes(rows, rows)))
        elif nowhere.any():
            where = "" if nowhere.all() else f" (at {at_p(nowhere.index[nowhere])})"
            found["fails"].append((says + where, []))
        else:
            drawn = rows[rows["baseline"].fillna(DRAWN) == DRAWN]
            short = [
                f"{words} {f'at {at_p(ps)}' if ps.notna().all() else 'so'}"
                for verdict, words in (("not reproduced", "not"), ("partly", "partly"))
                if len(ps := drawn[drawn["verdict"] == verdict]["p"])
            ]
            says += f" (for us, {'; '.join(short)})" * bool(short)
            found["depends"].append((says, causes(rows, drawn[drawn["verdict"] != "reproduced"])))
    return found


def _experiments(claims: pd.DataFrame) -> str:
    found = _sorted(claims)
    count, total = len(found["reproduced"]), sum(map(len, found.values()))
    text = f"**Experiments:** {count} of {total} claims reproduce in our setting"
    fragile = sum(bool(each) for _, each in found["reproduced"])
    text += f", though {fragile} of them not in every setting." if fragile else "."
    if own := found["depends"]:
        choices = listed(cause for _, each in own for cause in each)
        text += (
            f" What the paper leaves open ({choices}) decides "
            f"{', and '.join(says.replace('that', 'whether', 1) for says, _ in own)}."
        )
    if own := found["fails"]:
        text += f" No setting that we tried shows {'; or '.join(says for says, _ in own)}."
    return text


def lead(theorems: pd.DataFrame, claims: pd.DataFrame) -> str:
    """What holds, what does not and how much that matters, in Markdown."""
    rows = judged(theorems)
    points = filter(None, [_holding(rows), *_failing(rows), _experiments(claims)])
    return raised(f"{_answer(rows)} {_tally(rows)}\n\n" + "\n".join(f"- {p}" for p in points))


def headline(theorems: pd.DataFrame, claims: pd.DataFrame) -> str:
    """The README has this word for word."""
    return f"{lead(theorems, claims)}\n\n{VERSION}"


def brief(theorems: pd.DataFrame, claims: pd.DataFrame) -> str:
    """Three or four lines of plain text."""
    rows, found = judged(theorems), _sorted(claims)
    theirs, ours = rows[rows["printed"]], rows[~rows["printed"]]
    weight = []
    if slips := theirs[theirs["kind"] == "slip"]["statement"].nunique():
        weight.append(f"Slips that leave the conclusion standing: {slips}.")
    if len(grave := theirs[theirs["kind"] == "conclusion"]):
        weight.append(f"Errors that change one: {cite(grave, theirs)}.")
    if len(rest := theirs[theirs["kind"] == "open"]):
        weight.append(f"Failures of unknown weight: {cite(rest, theirs)}.")
    if wrong := (ours["verdict"] == "violated").sum():
        weight.append(f"Forms of our own that fail: {wrong}.")
    grades = zip(
        found.values(),
        ("reproduced", "dependent on what the paper leaves open", "not reproduced in any setting"),
        strict=True,
    )
    experiments = ", ".join(f"{len(own)} {words}" for own, words in grades if own)
    lines = [
        _tally(rows),
        " ".join(weight),
        f"The experiments' claims: {experiments}.",
        "This is the preprint; we have not seen the published version.",
    ]
    return "\n".join(filter(None, lines))


def board(theorems: pd.DataFrame, claims: pd.DataFrame) -> str:
    """Every verdict, as HTML tables."""
    return tables(theorems) + overview(claims)
