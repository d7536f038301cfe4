"""Say how much the true bounds tell about a run, and which orders of convergence runs show."""

import json
from typing import Any

import numpy as np
import pandas as pd

from varineq.present import table1
from varineq.present.markup import at_p, listed, paragraphs, point
from varineq.present.report.statements import judged
from varineq.present.tables import markdown, number

DECADES = 6  # A floor that is this far below every step of a run says nothing about the run.
LITTLE = f"{table1.LITTLE_PROGRESS:.0%}"
PLACES = {  # where the paper makes each claim of orders.csv
    "projection-limit": "Theorem 4.1 (c)",
    "korpelevich-limit": "Theorems 5.2 (c), 5.3",
    "popov-limit": "Theorems 6.2 (c), 6.3",
    "clipping-limit": "Theorem 7.1 (c)",
    "clipping-corollary": "Corollary 7.2",
    "projection-unit-ball": "Corollary 4.2",
    "korpelevich-unit-ball": "Section 5, last lines",
}


def loose_floors(theorems: pd.DataFrame, traces: pd.DataFrame) -> pd.DataFrame:
    """Find the true floors that stay far below the steps of a run on the paper's operator."""
    rows = judged(theorems).query("verdict == 'holds'")
    floors = rows.loc[[e.topic == "floor" for e in rows["entry"]], ["statement", "form", "title"]]
    runs = traces[(traces["problem"] == "paper") & (traces["lhs"] > 0)]
    runs = runs.merge(floors, on=["statement", "form"])
    runs = runs.assign(decades=np.floor(np.log10(runs["rhs"]) - np.log10(runs["lhs"])))
    gaps = runs.groupby(["title", "p", "x0"], sort=False)["decades"].min().reset_index()
    return gaps[gaps["decades"] >= DECADES]


def loose_rates(theorems: pd.DataFrame, rates: pd.DataFrame, start: list[float]) -> pd.DataFrame:
    """Find the true corrected rates of Table 1 that promise almost no progress."""
    true = theorems.query("verdict == 'holds' and form == 'corrected'")["statement"]
    rows = rates[(rates["form"] == "corrected") & (rates["method"] + "-rate").isin(true)]
    return rows[table1.says_little(rows, start)]


def summary(
    theorems: pd.DataFrame, traces: pd.DataFrame, rates: pd.DataFrame, start: list[float]
) -> str:
    """Say in a sentence which true bounds tell almost nothing, if there are any."""
    clauses = []
    if len(rows := loose_rates(theorems, rates, start)):
        clauses.append(
            f"at {at_p(sorted(rows['p']))} the corrected rates promise less than {LITTLE} of "
            f"progress in {rows['iterations'].min():,} iterations"
        )
    if len(gaps := loose_floors(theorems, traces)):
        worst: Any = gaps.loc[gaps["decades"].idxmax()]
        clauses.append(
            f"at p = {worst.p:g} the floor of {worst.title} lies {worst.decades:.0f} orders of "
            "magnitude below the steps"
        )
    text = f"A true bound can still say little. On the paper's example, {', and '.join(clauses)}."
    return text if clauses else ""


def looseness(
    theorems: pd.DataFrame, traces: pd.DataFrame, rates: pd.DataFrame, start: list[float]
) -> str:
    """List each bound that holds but tells almost nothing on the paper's operator."""
    lines = []
    run: Any
    for (title, x0), own in loose_floors(theorems, traces).groupby(["title", "x0"], sort=False):
        gaps = listed(f"{r.decades:.0f} decades at p = {r.p:g}" for r in own.itertuples())
        start_at = point(json.loads(str(x0)))
        lines.append(f"- **{title}.** From {start_at}, the floor lies below every step by {gaps}.")
    for run in loose_rates(theorems, rates, start).itertuples():
        lines.append(
            f"- **Table 1 (corrected), {run.method.title()} at p = {run.p:g}.** The squared "
            f"distance starts at {number(sum(t * t for t in start))}. After {run.iterations:,} "
            f"iterations the bound is still {number(run.bound)}, and the run is at "
            f"{number(run.measured)}."
        )
    return "\n".join(lines) or (
        f"In these runs no true floor is {DECADES} decades below the steps, and no corrected rate "
        f"promises less than {LITTLE} of progress."
    )


def _order(row: pd.Series) -> str:
    """Write a measured order of convergence, with what is claimed in brackets."""
    measured = "linear" if row.linear is True else f"{row.order:.3g}"
    if row.claimed == "limit 0":
        return f"**{measured}** (D = {row.distance:.1g})"
    return f"**{measured}** ({' / '.join(dict.fromkeys([row.claimed, row.corrected]))})"


def _by_p(rows: pd.DataFrame, index: str, cells: list[str]) -> str:
    """Tabulate the rows' cells by statement and `index`, with a column for each p."""
    wide = rows.assign(cell=cells).pivot_table(
        "cell", ["statement", index], "p", "first", sort=False
    )
    return markdown(wide.rename(columns="p = {:g}".format, index=PLACES).fillna("–").reset_index())


def orders(table: pd.DataFrame) -> str:
    """Tabulate the measured orders of orders.csv beside the claimed ones."""
    limits = table[table["radius"].isna()]
    approaches = table[table["claimed"].notna() & table["radius"].notna()]
    approaches = approaches.assign(**{"up to radius": approaches["radius"].astype(int)})
    growth = [f"**{r.order:.2f}** ({r.claimed})" for r in approaches.itertuples()]
    return paragraphs(
        "In bold is the order of the squared distance $D_k^2$ in $k$, over the last half decade of "
        "a run from (10, 10). In brackets are the claimed and the corrected order, or the last "
        "distance where only the limit is claimed.",
        _by_p(limits, "problem", [_order(row) for _, row in limits.iterrows()]),
        "In bold is the order at which the iterations to distance 1 grow with the start's radius. "
        "In brackets is the order that one linear rate for all starts would give.",
        _by_p(approaches, "up to radius", growth),
    )
