"""The verdicts in words and tables, for the report's first screen and the README."""

import html
import inspect
from collections.abc import Iterable

import pandas as pd

from varineq.claims.definitions import CLAIMS
from varineq.present.tables import markdown, number
from varineq.theorems.statements import STATEMENTS

COLOURS = {"holds": "good", "reproduced": "good", "violated": "bad", "not reproduced": "bad"}


def _code(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in dict.fromkeys(names))


def headline(theorems: pd.DataFrame, claims: pd.DataFrame) -> str:
    """A few lines of Markdown. The README has them word for word."""
    printed = theorems[theorems["form"].isin(["printed", "table"])]
    ours = theorems.drop(printed.index)
    sound = (ours["verdict"] == "holds").sum()
    false = printed[printed["verdict"] == "violated"]
    lines = [
        f"- **Statements:** {(printed['verdict'] == 'holds').sum()} of {len(printed)} printed "
        f"forms hold, and {len(false)} are violated"
        + (f" (in {_code(false['statement'])})." if len(false) else ".")
        + f" Of our {len(ours)} corrected or derived forms, {sound} hold."
    ]
    for verdict, rows in claims.groupby("verdict", sort=False):
        parts = []
        for claim, own in rows.groupby("claim", sort=False):
            whole = len(own) == (claims["claim"] == claim).sum()
            parts.append(f"`{claim}`" + ("" if whole else f" ({_where(own)})"))
        lines.append(f"- **{verdict.capitalize()}:** {', '.join(parts)}.")
    order = ["- **S", "- **R", "- **P", "- **N"]
    return "\n".join(sorted(lines, key=lambda line: order.index(line[:5])))


def lead(theorems: pd.DataFrame, claims: pd.DataFrame) -> str:
    """The answer in two sentences."""
    printed = theorems["form"].isin(["printed", "table"])
    theirs, ours = (
        theorems["verdict"][printed],
        theorems["verdict"][theorems["form"] == "corrected"],
    )
    grades = claims.groupby("claim")["verdict"].agg(lambda v: v.iloc[0] if v.nunique() == 1 else "")
    yes, no = (grades == "reproduced").sum(), (grades == "not reproduced").sum()
    return (
        f"**{(theirs == 'holds').sum()} of {len(theirs)} printed forms hold and "
        f"{(theirs == 'violated').sum()} are violated; {(ours == 'holds').sum()} of {len(ours)} "
        f"corrected forms hold. Of {len(grades)} experimental claims, {yes} reproduce throughout, "
        f"{len(grades) - yes - no} in part and {no} not at all.**"
    )


def _where(rows: pd.DataFrame) -> str:
    groups = rows.fillna({"baseline": ""}).groupby("baseline", sort=False)["p"]
    places = (
        f"{name}{name and ' at '}p = {', '.join(f'{p:g}' for p in ps)}" for name, ps in groups
    )
    return "; ".join(places)


def _cell(verdict: str, text: str, span: int = 1) -> str:
    return f'<td class="{COLOURS.get(verdict, "mixed")}" colspan="{span}">{html.escape(text)}</td>'


def _table(headings: Iterable[str], rows: Iterable[str]) -> str:
    head = "".join(f"<th>{heading}</th>" for heading in headings)
    return f"<table><tr>{head}</tr>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"


def board(theorems: pd.DataFrame, claims: pd.DataFrame) -> str:
    """Every verdict, as two HTML tables side by side."""
    left = []
    for name, own in theorems.groupby("statement", sort=False):
        found = dict(zip(own["form"].replace("derived", "corrected"), own["verdict"], strict=True))
        cells = (
            _cell(found[f], found[f]) if f in found else "<td></td>"
            for f in ("printed", "table", "corrected")
        )
        source = STATEMENTS[name, own["form"].iloc[0]].source
        left.append(f"<td>{name}</td><td>{source}</td>{''.join(cells)}")
    raced = claims[claims["claim"].isin(list(CLAIMS))]
    ps, right = sorted(raced["p"].dropna().unique()), []
    for (claim, baseline), own in claims.fillna({"baseline": ""}).groupby(
        ["claim", "baseline"], sort=False
    ):
        span = 1 if list(own["p"]) == ps else len(ps)
        cells = (
            _cell(
                r.verdict,
                r.verdict
                + f" {r.share:.0%}" * (claim in CLAIMS)
                + "*" * ("Turns on" in r.evidence),
                span,
            )
            for r in own.itertuples()
        )
        right.append(f"<td>{claim}{baseline and f' ({baseline})'}</td>{''.join(cells)}")
    return (
        '<div class="board"><div>'
        + _table(["Statement", "Source", "Printed", "Table 1", "Ours"], left)
        + "</div><div>"
        + _table(["Claim", *(f"p = {p:g}" for p in ps)], right)
        + "<p>A percentage is the share of starts that support the claim: 90% or more is "
        "reproduced, and 10% or less is not. A * marks a verdict that turns on the budget, or on "
        "counting operator calls. “Ours” is the corrected form, or one derived here."
        "</p></div></div>"
    )


def errata(theorems: pd.DataFrame) -> str:
    """Each violated form, with the corrected one and the counterexample."""
    parts = []
    for name, rows in theorems[theorems["verdict"] == "violated"].groupby("statement", sort=False):
        parts.append(f"### {name}")
        for r in rows.itertuples():
            statement = STATEMENTS[name, r.form]
            parts += [
                f"**{statement.source}, {r.form if r.form != 'table' else 'printed'}:**",
                f"$${statement.latex}$$",
                f"It fails at {r.violations:,} of {r.checks:,} checks. On `{r.problem}` with "
                f"p = {r.p:g} and α = {r.alpha:.3g}, from {r.x0} at k = {r.k:.0f}, the left is "
                f"{number(r.lhs, 6)} and the right {number(r.rhs, 6)}:",
                f"    {r.command}",
            ]
        for r in theorems.query("statement == @name and form == 'corrected'").itertuples():
            parts += [
                f"**Corrected** ({r.verdict}; fails at {r.violations:,} of {r.checks:,} checks):",
                f"$${STATEMENTS[name, r.form].latex}$$",
            ]
    return "\n\n".join(parts) or "No statement is violated."


def counts(theorems: pd.DataFrame) -> str:
    table = theorems[["statement", "form", "verdict"]].copy()
    table["formula"] = [f"${STATEMENTS[r.statement, r.form].latex}$" for r in theorems.itertuples()]
    table["checks"] = theorems["checks"].map("{:,}".format)
    return markdown(table)


def evidence(claims: pd.DataFrame) -> str:
    parts = []
    for claim, rows in claims.groupby("claim", sort=False):
        parts.append(
            f"\n**`{claim}`** {inspect.getdoc(CLAIMS[claim]) if claim in CLAIMS else ''}\n"
        )
        for r in rows.itertuples():
            where = [f"p = {r.p:g}"] * pd.notna(r.p) + [f"against {r.baseline}"] * pd.notna(
                r.baseline
            )
            parts.append(f"- {', '.join([*where, f'**{r.verdict}**'])}: {r.evidence}")
    return "\n".join(parts)


def orders(table: pd.DataFrame) -> str:
    """Measured orders beside claimed ones, with a column for each p."""
    limits, approaches = (
        table[table["radius"].isna()],
        table[table["claimed"].notna() & table["radius"].notna()],
    )

    def limit(r: pd.Series) -> str:
        measured = "linear" if r.linear is True else f"{r.order:.3g}"
        if r.claimed == "limit 0":
            return f"**{measured}** (D = {r.distance:.1g})"
        return f"**{measured}** ({' / '.join(dict.fromkeys([r.claimed, r.corrected]))})"

    def by_p(rows: pd.DataFrame, index: str, cells: pd.Series) -> str:
        wide = rows.assign(cell=cells).pivot_table(
            "cell", ["statement", index], "p", "first", sort=False
        )
        return markdown(wide.rename(columns="p = {:g}".format).reset_index())

    approaches = approaches.assign(**{"up to radius": approaches["radius"].astype(int)})
    growth = approaches.apply(lambda r: f"**{r.order:.2f}** ({r.claimed})", axis=1)
    return (
        "The order of $D_k^2$ in $k$ over the last half decade of a run from (10, 10), in bold. In "
        "brackets are the claimed and the corrected order, or the last distance where only the "
        "limit is claimed.\n\n"
        + by_p(limits, "problem", limits.apply(limit, axis=1))
        + "\nThe order of the iterations to distance 1 in the start's radius, in bold. In brackets "
        "is what one linear rate for all starts would give.\n\n"
        + by_p(approaches, "up to radius", growth)
    )
