"""Answer "does the paper hold?" in a few sentences.

The answer opens the report, stands in the README, and is printed at the end of a run of the
workflow. It is computed from two files: `theorems` is results/theorems.csv, with the verdicts on
the paper's theory, and `claims` is results/claims.csv, with those on its experiments.

A `TheoremRow` is one form of one statement. Its `statement.ours` is True if the paper does not
print that form. A false row has a *severity*. That is "slip" for an error that leaves the
conclusion true, such as a wrong constant, "conclusion" for one that makes it false, and "unknown"
if we cannot tell.

The *choices* are what the paper does not say about its experiments, such as the start and the
length of the runs. One of them is which of three methods it means by its *baseline*, the method
with which it compares its own.
"""

from typing import NamedTuple

import pandas as pd

from varineq.claims.definitions import CLAIMS
from varineq.present.markup import count_with_verb, for_count, listed, p_values, sentence
from varineq.present.report.claims import deciding_choices, for_plotted_baseline
from varineq.present.report.statements import tally
from varineq.present.report.theorem_rows import (
    PROVED,
    UNTESTED,
    TheoremRow,
    theorem_rows,
    titles,
    with_severity,
)

VERSION = (  # which version of the paper we checked
    "We checked the preprint, in a copy without its figures, so our figures follow its text. We "
    "have not seen the published version (ICML 2024), where some of this may already be corrected."
)
MAIN_THEOREMS = ("4.1", "5.2", "5.3", "6.2", "6.3")  # the three methods' convergence and rates
MAIN_RESULTS = (
    "its three methods (projection, Korpelevich and Popov) converge, the last two at a guaranteed "
    "rate"
)
FAILURE_PHRASES = {  # for each verdict on a claim, other than "reproduced"
    "not reproduced": "false",
    "partly": "true from only some starts",
}
MAX_EXAMPLE_CHOICES = 2  # The opening names this many choices as examples.


class ClaimOutcome(NamedTuple):
    """What our runs show about one claim."""

    clause: str  # the claim, in words that can follow "that"
    choices: list[str]  # the choices that the paper leaves open, and that change the verdict


class ClaimGroups(NamedTuple):
    """The claims, grouped by how far we reproduce them."""

    reproduced: list[ClaimOutcome]  # with our choices, at every p and against every baseline
    partial: list[ClaimOutcome]  # only at some p, from some starts, or with other choices
    failed: list[ClaimOutcome]  # at some p, none of the choices that we tried supports the claim


def _errors_of_paper(rows: list[TheoremRow]) -> list[TheoremRow]:
    return [row for row in rows if row.is_false and not row.statement.ours]


def _main_results_sentence(rows: list[TheoremRow]) -> str:
    main_rows = [
        row
        for row in rows
        if not row.statement.ours and row.statement.about.number in MAIN_THEOREMS
    ]
    if any(row.severity in ("conclusion", "unknown") for row in main_rows):
        return f"**We cannot confirm all of the paper's main results,** that {MAIN_RESULTS}."
    proviso = ", once some slips are corrected" if with_severity(main_rows, "slip") else ""
    if any(row.status == UNTESTED for row in main_rows):
        return (
            f"**No check refutes the paper's main results{proviso}, but this run leaves some "
            f"untested.** They are that {MAIN_RESULTS}."
        )
    return f"**The paper's main results hold{proviso}:** {MAIN_RESULTS}."


def _errors_sentence(rows: list[TheoremRow]) -> str:
    """Say what kinds of error the paper has."""
    errors = _errors_of_paper(rows)
    if not errors:
        return "We found no statement that is false."
    clauses = []
    if slips := {row.statement.name for row in with_severity(errors, "slip")}:
        subject = for_count(len(slips), "one formula has", "several formulas have")
        clauses.append(f"{subject} a wrong constant, exponent or range")
    if unknown := with_severity(errors, "unknown"):
        verb = for_count(len({row.title for row in unknown}), "fails", "fail")
        clauses.append(f"{titles(unknown)} {verb} (we cannot tell how much that matters)")
    # Several rows can share one error, which is then described once.
    serious = [row.statement for row in with_severity(errors, "conclusion")]
    descriptions = dict.fromkeys(s.erratum.brief or s.source for s in serious if s.erratum)
    if count := len(descriptions):
        subject = for_count(count, "one error changes", f"{count} errors change")
        clauses.append(f"{subject} a conclusion: {'; '.join(descriptions)}")
    return sentence(", and ".join(clauses))


def _proofs_sentence(rows: list[TheoremRow]) -> str:
    """Say whether the false statements are corrected, and how many of the others are proved."""
    errors = _errors_of_paper(rows)
    all_corrected = all(row.correction_holds for row in errors)
    not_false = [row for row in rows if not row.is_false]
    proved = sum(row.status == PROVED for row in not_false)
    if proved == len(not_false) and all_corrected:
        text = "each statement that we checked is proved in the proof assistant Coq"
        text += ", after correction where it needs one" if errors else ""
    else:
        text = (
            f"of the {len(not_false)} formulas that no check refutes, "
            f"{count_with_verb(proved, 'is', 'are')} proved in Coq"
        )
        if errors:
            how_many = "each" if all_corrected else "not every"
            text = f"{how_many} false statement has a correction that holds, and {text}"
    if our_errors := [row for row in rows if row.is_false and row.statement.ours]:
        text += f". Of our own results, a counterexample refutes {titles(our_errors)}"
    return sentence(text)


def _group_claims(claims: pd.DataFrame) -> ClaimGroups:
    groups = ClaimGroups([], [], [])
    for name, rows in claims.groupby("claim", sort=False):
        clause = CLAIMS[str(name)].says
        # A claim has a row for each p and each baseline. `p` is empty if the claim compares several
        # values of p, and `depends_on` is empty if no other choice changes that row's verdict.
        always_fails = (rows["verdict"] == "not reproduced") & (rows["depends_on"].fillna("") == "")
        fails_at_p = always_fails.groupby(rows["p"].fillna(0)).all()
        if (rows["verdict"] == "reproduced").all():
            groups.reproduced.append(ClaimOutcome(clause, deciding_choices(rows, selected=rows)))
        elif fails_at_p.any():
            where = "" if fails_at_p.all() else f" (at {p_values(fails_at_p.index[fails_at_p])})"
            groups.failed.append(ClaimOutcome(clause + where, []))
        else:
            not_reproduced = for_plotted_baseline(rows).query("verdict != 'reproduced'")
            choices = deciding_choices(rows, selected=not_reproduced)
            where = _where_not_reproduced(not_reproduced)
            groups.partial.append(ClaimOutcome(clause + where, choices))
    return groups


def _where_not_reproduced(rows: pd.DataFrame) -> str:
    """Say how a claim fails, given its rows that are not reproduced with the plotted baseline.

    That is the baseline which Figures 1 and 2 draw. If there are no such rows, the claim fails only
    against another of the three methods that the paper may mean.
    """
    phrases = [
        FAILURE_PHRASES[str(verdict)]
        + (f" at {p_values(alike['p'])}" if alike["p"].notna().all() else "")
        for verdict, alike in rows.groupby("verdict")
    ]
    return f" ({', and '.join(phrases) or 'for some readings of the baseline'})"


def _claims_paragraph(claims: pd.DataFrame) -> str:
    """Say how many of the claims about experiments we reproduce, and name the others."""
    groups = _group_claims(claims)
    total = sum(map(len, groups))
    text = (
        f"We reproduce {len(groups.reproduced) or 'none'} of the paper's {total} numerical claims"
    )
    if dependent := [claim for claim in groups.partial + groups.reproduced if claim.choices]:
        choices = list(dict.fromkeys(choice for claim in dependent for choice in claim.choices))
        how_many = "most" if len(dependent) > total / 2 else "some"
        text += (
            f", although {how_many} of the {total} verdicts depend on choices that the paper "
            f"leaves open, such as {listed(choices[:MAX_EXAMPLE_CHOICES])}"
        )
    text += "."
    if groups.partial:
        clauses = ", and that ".join(claim.clause for claim in groups.partial)
        count = len(groups.partial)
        subject = for_count(count, "one claim does", f"{count} claims do")
        text += f" With our choices, {subject} not hold: that {clauses}."
    if groups.failed:
        clauses = ", or that ".join(claim.clause for claim in groups.failed)
        text += f" No choice that we tried shows that {clauses}."
    return text


def robustness(claims: pd.DataFrame) -> str:
    """Say how many of the reproduced claims hold under all the other choices that we tried."""
    reproduced = _group_claims(claims).reproduced
    if not reproduced:
        return ""
    robust = sum(not claim.choices for claim in reproduced)
    return (
        f"Of the claims that we reproduce ({len(reproduced)}), "
        f"{count_with_verb(robust, 'holds', 'hold')} with every choice that we tried."
    )


def opening(theorems: pd.DataFrame, claims: pd.DataFrame) -> str:
    """Answer in Markdown, with a paragraph on the theory and one on the experiments."""
    rows = theorem_rows(theorems)
    theory = f"{_main_results_sentence(rows)} {_errors_sentence(rows)} {_proofs_sentence(rows)}"
    return f"{theory}\n\n{_claims_paragraph(claims)}"


def headline(theorems: pd.DataFrame, claims: pd.DataFrame) -> str:
    """Return the `opening` and the paper's version. A test checks that the README has this text."""
    return f"{opening(theorems, claims)}\n\n{VERSION}"


def brief(theorems: pd.DataFrame, claims: pd.DataFrame) -> str:
    """Answer in four lines of plain text, which the workflow prints when it finishes."""
    rows, groups = theorem_rows(theorems), _group_claims(claims)
    counts = {
        "reproduced": len(groups.reproduced),
        "dependent on what the paper leaves open": len(groups.partial),
        "not reproduced with any choice": len(groups.failed),
    }
    claim_counts = ", ".join(f"{count} {words}" for words, count in counts.items() if count)
    lines = [
        _main_results_sentence(rows).replace("**", ""),
        f"{tally(theorems)} {_proofs_sentence(rows)}",
        f"The numerical claims: {claim_counts}.",
        "This is the preprint; we have not seen the published version.",
    ]
    return "\n".join(lines)
