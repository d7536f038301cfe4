"""How far the true bounds reach: where one says next to nothing, and the orders that runs show."""

import json
from typing import Any

import numpy as np
import pandas as pd

from varineq.present.markup import at_p, listed, point
from varineq.present.statements import judged
from varineq.present.table1 import idle
from varineq.present.tables import markdown, number

DECADES = 6  # a floor this far below every step of a run says nothing about it
PLACES = {
    "projection-limit": "Theorem 4.1 (c)",
    "korpelevich-limit": "Theorems 5.2 (c), 5.3",
    "popov-limit": "Theorems 6.2 (c), 6.3",
    "clipping-limit": "Theorem 7.1 (c)",
    "clipping-corollary": "Corollary 7.2",
    "projection-unit-ball": "Corollary 4.2",
    "korpelevich-unit-ball": "Section 5, last lines",
}


def floors(theorems: pd.DataFrame, traces: pd.DataFrame) -> pd.DataFrame:
    """The true floors that stay far below the steps of a run on the paper's operator."""
    true = judged(theorems).query("verdict == 'holds'")[["statement", "form", "title"]]
    runs = traces[traces["statement"].str.endswith("-floor") & (traces["problem"] == "paper")]
    runs = runs[runs["lhs"] > 0].merge(true, on=["statement", "form"])
    runs = runs.assign(decades=np.floor(np.log10(runs["rhs"]) - np.log10(runs["lhs"])))
    gaps = runs.groupby(["title", "p", "x0"], sort=False)["decades"].min().reset_index()
    return gaps[gaps["decades"] >= DECADES]


def _rates(theorems: pd.DataFrame, rates: pd.DataFrame, start: list[float]) -> pd.DataFrame:
    true = theorems.query("verdict == 'holds' and form == 'corrected'")["statement"]
    rows = rates[(rates["form"] == "corrected") & (rates["method"] + "-rate").isin(true)]
    return rows[idle(rows, start)]


def summary(
    theorems: pd.DataFrame, traces: pd.DataFrame, rates: pd.DataFrame, start: list[float]
) -> str:
    """One more point for the opening list, if any true bound says nothing."""
    clauses = []
    if len(gaps := floors(theorems, traces)):
        worst: Any = gaps.loc[gaps["decades"].idxmax()]
        clauses.append(
            f"the floor of {worst.title} lies {worst.decades:.0f} decades below the steps "
            f"at p = {worst.p:g}"
        )
    if len(rows := _rates(theorems, rates, start)):
        clauses.append(
            f"at {at_p(sorted(rows['p']))}, corrected rates of Table 1 promise under 1% of "
            f"progress in {rows['iterations'].min():,} iterations"
        )
    text = f"\n- **True, but of little use:** {'; '.join(clauses)}."
    return text if clauses else ""


def emptiness(
    theorems: pd.DataFrame, traces: pd.DataFrame, rates: pd.DataFrame, start: list[float]
) -> str:
    """Each bound that holds and says next to nothing on the paper's operator."""
    lines = []
    run: Any
    for (title, x0), own in floors(theorems, traces).groupby(["title", "x0"], sort=False):
        gaps = listed(f"{r.decades:.0f} decades at p = {r.p:g}" for r in own.itertuples())
        start_at = point(json.loads(str(x0)))
        lines.append(f"- **{title}.** From {start_at}, the floor lies below every step by {gaps}.")
    for run in _rates(theorems, rates, start).itertuples():
        lines.append(
            f"- **Table 1 (corrected), {run.method.title()} at p = {run.p:g}.** The squared "
            f"distance starts at {number(sum(t * t for t in start))}. After {run.iterations:,} "
            f"iterations the bound is still {number(run.bound)}, and the run is at "
            f"{number(run.measured)}."
        )
    return "\n".join(lines) or (
        f"In these runs no true floor is {DECADES} decades below the steps, and no corrected rate "
        "promises less than 1% of progress."
    )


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
        wide = wide.rename(columns="p = {:g}".format, index=PLACES).fillna("–")
        return markdown(wide.reset_index())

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
