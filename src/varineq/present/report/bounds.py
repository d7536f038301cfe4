"""Compare the paper's true bounds with actual runs, for the report.

A bound is a worst case, so it can be true and still say almost nothing about a run. We call such a
bound *loose*. This module finds the loose floors (lower bounds on the step size) and the loose
rates (upper bounds on the distance). It also tabulates the measured *orders* of convergence. The
order is the exponent q for which the squared distance behaves like k^q at iteration k.

The arguments are these files:

- `theorems` is results/theorems.csv, which says which bounds are true.
- `traces` is results/checks/traces.csv: both sides of an inequality lhs ≤ rhs along a run.
- `rates` is figures/table1.csv: for each rate, its `bound` on the squared distance and the
  `measured` value, at the end of a run from the point `start`.
"""

import json
from typing import Any

import numpy as np
import pandas as pd

from varineq.present import table1
from varineq.present.markup import listed, p_values, paragraphs, point
from varineq.present.report.theorem_rows import theorem_rows
from varineq.present.tables import markdown, number

LOOSE_DECADES = 6  # A floor is loose if it is this many powers of ten below every step size.
# A rate is loose if it promises that the squared distance falls by less than this over a run.
LITTLE_PROGRESS = f"{table1.LITTLE_PROGRESS:.0%}"
PLACES = {  # where the paper makes each statement of results/orders.csv
    "projection-limit": "Theorem 4.1 (c)",
    "korpelevich-limit": "Theorems 5.2 (c), 5.3",
    "popov-limit": "Theorems 6.2 (c), 6.3",
    "clipping-limit": "Theorem 7.1 (c)",
    "clipping-corollary": "Corollary 7.2",
    "projection-unit-ball": "Corollary 4.2",
    "korpelevich-unit-ball": "Section 5, last lines",
}


def loose_floors(theorems: pd.DataFrame, traces: pd.DataFrame) -> pd.DataFrame:
    """Find the true floors that are loose on the paper's operator.

    The result has a row for each floor's `title`, each `p` and each start `x0`. Its `decades` is
    the smallest gap between the floor and the step size during that run, in powers of ten.
    """
    true_floors = pd.DataFrame(
        [
            (*row.statement.key, row.title)
            for row in theorem_rows(theorems)
            if row.holds and row.statement.topic == "floor"
        ],
        columns=["statement", "form", "title"],
    )
    runs = traces[(traces["problem"] == "paper") & (traces["lhs"] > 0)]
    runs = runs.merge(true_floors, on=["statement", "form"])
    floor, step_size = runs["lhs"], runs["rhs"]
    runs = runs.assign(decades=np.floor(np.log10(step_size) - np.log10(floor)))
    gaps = runs.groupby(["title", "p", "x0"], sort=False)["decades"].min().reset_index()
    return gaps[gaps["decades"] >= LOOSE_DECADES]


def loose_rates(theorems: pd.DataFrame, rates: pd.DataFrame, start: list[float]) -> pd.DataFrame:
    """Select the corrected rates that are true, but promise almost no progress in their run."""
    true_names = theorems.query("verdict == 'holds' and form == 'corrected'")["statement"]
    # The statement of a method's rate for p > 2 is named like "popov-rate".
    rows = rates[(rates["form"] == "corrected") & (rates["method"] + "-rate").isin(true_names)]
    return rows[table1.says_little(rows, start)]


def summary(
    theorems: pd.DataFrame, traces: pd.DataFrame, rates: pd.DataFrame, start: list[float]
) -> str:
    """Say in two sentences which true bounds are loose. The result is empty if none is."""
    clauses = []
    if len(rows := loose_rates(theorems, rates, start)):
        clauses.append(
            f"at {p_values(sorted(rows['p']))} the corrected rates promise less than "
            f"{LITTLE_PROGRESS} of progress in {rows['iterations'].min():,} iterations"
        )
    if len(gaps := loose_floors(theorems, traces)):
        loosest: Any = gaps.loc[gaps["decades"].idxmax()]
        clauses.append(
            f"at p = {loosest.p:g} the floor of {loosest.title} lies {loosest.decades:.0f} orders "
            "of magnitude below the step sizes"
        )
    if not clauses:
        return ""
    return f"A true bound can still say little. On the paper's example, {', and '.join(clauses)}."


def looseness(
    theorems: pd.DataFrame, traces: pd.DataFrame, rates: pd.DataFrame, start: list[float]
) -> str:
    """List every loose bound, with its numbers."""
    bullets = []
    for (title, x0), rows in loose_floors(theorems, traces).groupby(["title", "x0"], sort=False):
        gaps = listed(f"{row.decades:.0f} decades at p = {row.p:g}" for row in rows.itertuples())
        bullets.append(
            f"- **{title}.** From {point(json.loads(str(x0)))}, the floor lies below every step "
            f"size by {gaps}."
        )
    rate: Any
    for rate in loose_rates(theorems, rates, start).itertuples():
        bullets.append(
            f"- **Table 1 (corrected), {rate.method.title()} at p = {rate.p:g}.** The squared "
            f"distance starts at {number(table1.squared_distance(start))}. After "
            f"{rate.iterations:,} iterations the bound is still {number(rate.bound)}, and the run "
            f"is at {number(rate.measured)}."
        )
    return "\n".join(bullets) or (
        f"In these runs no true floor is {LOOSE_DECADES} decades below the step sizes, and no "
        f"corrected rate promises less than {LITTLE_PROGRESS} of progress."
    )


def _order_text(row: pd.Series) -> str:
    """Write a measured order in bold, and in brackets the claimed one and any correction of it."""
    # `linear` says whether the distance fell geometrically, which is faster than any order.
    measured = "linear" if row.linear is True else f"{row.order:.3g}"
    if row.claimed == "limit 0":  # The paper claims only convergence, so show the last distance.
        return f"**{measured}** (D = {row.distance:.1g})"
    return f"**{measured}** ({' / '.join(dict.fromkeys([row.claimed, row.corrected]))})"


def _table_by_p(rows: pd.DataFrame, label_column: str, texts: list[str]) -> str:
    """Arrange the rows' texts in a table with a column for each p.

    The table has a row for each statement and each value in `label_column`.
    """
    wide = rows.assign(text=texts).pivot_table(
        values="text", index=["statement", label_column], columns="p", aggfunc="first", sort=False
    )
    return markdown(wide.rename(columns="p = {:g}".format, index=PLACES).fillna("–").reset_index())


def orders(table: pd.DataFrame) -> str:
    """Tabulate the measured orders of results/orders.csv beside the claimed ones.

    A row without a `radius` says how fast the distance falls in one long run. A row with one says
    how the iterations to distance 1 grow as the start moves out to that radius.
    """
    long_runs = table[table["radius"].isna()]
    far_starts = table[table["claimed"].notna() & table["radius"].notna()]
    far_starts = far_starts.assign(**{"up to radius": far_starts["radius"].astype(int)})
    growth = [f"**{row.order:.2f}** ({row.claimed})" for row in far_starts.itertuples()]
    return paragraphs(
        "In bold is the order of the squared distance $D_k^2$ in $k$, over the last half decade of "
        "a run from (10, 10). In brackets are the claimed and the corrected order, or the last "
        "distance where only the limit is claimed.",
        _table_by_p(long_runs, "problem", [_order_text(row) for _, row in long_runs.iterrows()]),
        "In bold is the order at which the iterations to distance 1 grow with the start's radius. "
        "In brackets is the order that one linear rate for all starts would give.",
        _table_by_p(far_starts, "up to radius", growth),
    )
