"""Tabulate what the runs of an experiment need to come near the solution."""

import math
from typing import Any

import pandas as pd

from varineq.claims import TARGET
from varineq.present import markup, style
from varineq.present.tables import markdown
from varineq.store import trajectories

UNITS = {"k": "Iterations", "evaluations": "Calls of F"}
DIGITS = 2  # A long run is recorded only about once in each 1% of its iterations.


def arrivals(runs: pd.DataFrame, unit: str = "k") -> pd.DataFrame:
    """Add to a summary the `cost` of each run to its first recorded row within TARGET.

    The cost is infinite if the run never came so near. Only the first start is kept. The result
    is empty if a method has several runs at one p, since they would share a cell of the table.
    """
    runs = runs[runs["start"] == 0]
    if runs.duplicated(["method", "policy", "p"]).any():
        runs = runs[:0]
    costs = []
    for path in runs["trajectory"]:
        rows = trajectories.read(path)[0]
        near = rows[(rows["start"] == 0) & (rows["distance"] <= TARGET)]
        costs.append(near[unit].iloc[0] if len(near) else math.inf)
    return runs.assign(cost=costs)


def _rounded(value: float) -> str:
    """Round a distance for a table's cell, as in 0.29 or 4.6·10⁻⁶."""
    mantissa, _, exponent = f"{value:.{DIGITS}g}".partition("e")
    return f"{mantissa}·{style.power_of_ten(10.0 ** int(exponent))}" if exponent else mantissa


def _cell(run: Any) -> str:
    if run.cost < math.inf:
        return f"{float(f'{run.cost:.{DIGITS}g}'):,.0f}"
    return "diverges" if run.status == "diverged" else f"ends at {_rounded(run.distance)}"


def table(runs: pd.DataFrame, unit: str = "k") -> str:
    """Tabulate each method's iterations (`k`) or `evaluations` to TARGET, for each p."""
    runs = arrivals(runs, unit)
    if runs.empty:
        return ""
    lines: dict[str, dict[str, str]] = {}
    run: Any
    for run in runs.itertuples():
        label = markup.literal(style.look_of(run.method, run.policy)["label"])
        lines.setdefault(label, {"Method": label})[f"p = {run.p:g}"] = _cell(run)
    caption = (
        f"{UNITS[unit]} to distance {style.power_of_ten(TARGET)}, to {DIGITS} digits. A run that "
        "does not get there shows its last distance."
    )
    return f"{markdown(pd.DataFrame(lines.values()).fillna('–'))}\n{markup.caption(caption)}"


def lead_of_projection(runs: pd.DataFrame) -> str:
    """Say at which p Korpelevich with `improved` steps is ahead of projection."""
    runs = arrivals(runs)
    runs = runs.assign(distance=runs["distance"].where(runs["status"] != "diverged", math.inf))
    ours = runs.query("method == 'korpelevich' and policy == 'improved'")
    theirs = runs.query("method == 'projection' and policy == 'clipped'")
    both = ours.merge(theirs, on="p", suffixes=("", "_projection"))
    neither = (both["cost"] == math.inf) & (both["cost_projection"] == math.inf)
    nearer = both["distance"] < both["distance_projection"]
    ahead = (both["cost"] < both["cost_projection"]) | (neither & nearer)
    clauses = [
        f"{words} at {markup.at_p(both['p'][where])}"
        for words, where in (
            ("Korpelevich overtakes projection", ahead),
            ("projection is still ahead of Korpelevich", ~ahead),
        )
        if where.any()
    ]
    return f"With our steps, {', but '.join(clauses)}." if clauses else ""
