"""Answer "does the paper hold?" for the report's opening, the README and the end of a run."""

from typing import Any, NamedTuple

import pandas as pd

from varineq.claims.definitions import CLAIMS
from varineq.present.markup import at_p, listed, verb
from varineq.present.report.claims import as_drawn, causes
from varineq.present.report.statements import PROVED, judged, places, tally

VERSION = (
    "We checked the preprint, in a copy without its figures, so our figures follow its text. We "
    "have not seen the published version (ICML 2024), which may have mended some of this."
)
MAIN_THEOREMS = ("4.1", "5.2", "5.3", "6.2", "6.3")  # the three methods' convergence and rates
MAIN_RESULTS = (
    "its three methods (projection, Korpelevich and Popov) converge, the last two at a guaranteed "
    "rate"
)
CHOICES_NAMED = 2  # The opening names this many of the choices that the paper leaves open.


class Finding(NamedTuple):
    """What the races show about one claim."""

    says: str
    causes: list[str]  # the open choices that change its verdict


def _main_results(rows: pd.DataFrame) -> str:
    """Write the one sentence for a reader who reads no other."""
    main = rows[[not e.ours and e.about.number in MAIN_THEOREMS for e in rows["entry"]]]
    if main["weight"].isin(["conclusion", "open"]).any():
        return f"**We cannot confirm all of the paper's main results,** that {MAIN_RESULTS}."
    mended = ", once some slips are corrected" if (main["weight"] == "slip").any() else ""
    if (main["verdict"] == "untested").any():
        return (
            f"**No check refutes the paper's main results{mended}, but this run leaves some "
            f"untested.** They are that {MAIN_RESULTS}."
        )
    return f"**The paper's main results hold{mended}:** {MAIN_RESULTS}."


def _failures(rows: pd.DataFrame) -> str:
    """Say what kinds of error the paper has."""
    false = rows[~rows["ours"] & (rows["verdict"] == "violated")]
    if false.empty:
        return "We found no statement that is false."
    clauses = []
    if slips := false[false["weight"] == "slip"]["statement"].nunique():
        some = verb(slips, "one formula has", "several formulas have")
        clauses.append(f"{some} a wrong constant, exponent or range")
    if len(rest := false[false["weight"] == "open"]):
        fail = verb(len(set(rest["title"])), "fails", "fail")
        clauses.append(f"{places(rest)} {fail} in a way whose weight we cannot tell")
    grave = false[false["weight"] == "conclusion"]
    if errors := list(dict.fromkeys(e.erratum.brief or e.source for e in grave["entry"])):
        count = verb(len(errors), "one error changes", f"{len(errors)} errors change")
        clauses.append(f"{count} a conclusion: {'; '.join(errors)}")
    text = ", and ".join(clauses)
    return f"{text[0].upper()}{text[1:]}."


def _proofs(rows: pd.DataFrame) -> str:
    """Say whether the false statements are corrected, and how much of the rest is proved."""
    upheld = rows[rows["verdict"] != "violated"]
    proved = (upheld["status"] == PROVED).sum()
    if proved == len(upheld):
        text = "everything that we uphold is proved in the proof assistant Coq"
    else:
        text = (
            f"of the {len(upheld)} formulas that no check refutes, {proved or 'none'} "
            f"{verb(proved or 1, 'is', 'are')} proved in Coq"
        )
    false = rows[~rows["ours"] & (rows["verdict"] == "violated")]
    if len(false):
        each = "each" if false["mended"].all() else "not every"
        text = f"{each} false statement has a correction that holds, and {text}"
    if len(own := rows[rows["ours"] & (rows["verdict"] == "violated")]):
        text += f". Of our own results, a counterexample refutes {places(own)}"
    return f"{text[0].upper()}{text[1:]}."


def _findings(claims: pd.DataFrame) -> dict[str, list[Finding]]:
    """Sort the claims into those that are `reproduced`, `depend` on open choices, or `fail`.

    A claim fails only at a p where no reading of the baseline and no setting supports it.
    """
    found: dict[str, list[Finding]] = {"reproduced": [], "depend": [], "fail": []}
    name: Any
    for name, rows in claims.groupby("claim", sort=False):
        says = CLAIMS[name].says
        hopeless = (rows["verdict"] == "not reproduced") & (rows["depends_on"].fillna("") == "")
        nowhere = hopeless.groupby(rows["p"].fillna(0)).all()
        if (rows["verdict"] == "reproduced").all():
            found["reproduced"].append(Finding(says, causes(rows, rows)))
        elif nowhere.any():
            where = "" if nowhere.all() else f" (at {at_p(nowhere.index[nowhere])})"
            found["fail"].append(Finding(says + where, []))
        else:
            doubtful = as_drawn(rows).query("verdict != 'reproduced'")
            found["depend"].append(Finding(says, causes(rows, doubtful)))
    return found


def _experiments(claims: pd.DataFrame) -> str:
    """Say which of the claims about experiments we see."""
    found = _findings(claims)
    count, total = len(found["reproduced"]), sum(map(len, found.values()))
    text = (
        f"Of its {total} numerical claims, {count or 'none'} {verb(count or 1, 'holds', 'hold')} "
        "with our choice of starts and run lengths"
    )
    if (firm := sum(not finding.causes for finding in found["reproduced"])) < count:
        text += f" ({firm or 'none'} of them with every choice that we tried)"
    text += "."
    if own := found["depend"]:
        others = "Another" if found["fail"] else "The other"
        others += verb(len(own), " does not, and depends", f" {len(own)} do not, and depend")
        choices = list(dict.fromkeys(cause for finding in own for cause in finding.causes))
        text += (
            f" {others} on what the paper leaves open, such as {listed(choices[:CHOICES_NAMED])}: "
            f"that {', and that '.join(finding.says for finding in own)}."
        )
    if own := found["fail"]:
        text += f" No setting that we tried shows that {', or that '.join(f.says for f in own)}."
    return text


def opening(theorems: pd.DataFrame, claims: pd.DataFrame) -> str:
    """Answer in a few sentences of Markdown: a paragraph on theory, and one on experiments."""
    rows = judged(theorems)
    return f"{_main_results(rows)} {_failures(rows)} {_proofs(rows)}\n\n{_experiments(claims)}"


def headline(theorems: pd.DataFrame, claims: pd.DataFrame) -> str:
    """Return the `opening` and the version of the paper. The README has this word for word."""
    return f"{opening(theorems, claims)}\n\n{VERSION}"


def brief(theorems: pd.DataFrame, claims: pd.DataFrame) -> str:
    """Answer in a few lines of plain text, which a run prints at its end."""
    rows, found = judged(theorems), _findings(claims)
    grades = {
        "reproduced": "reproduced",
        "depend": "dependent on what the paper leaves open",
        "fail": "not reproduced in any setting",
    }
    counts = ", ".join(f"{len(own)} {grades[name]}" for name, own in found.items() if own)
    lines = [
        _main_results(rows).replace("**", ""),
        f"{tally(rows)} {_proofs(rows)}",
        f"The numerical claims: {counts}.",
        "This is the preprint; we have not seen the published version.",
    ]
    return "\n".join(lines)
