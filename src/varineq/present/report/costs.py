"""Tabulate what it costs each run of an experiment to come within TARGET (10⁻⁶) of the solution.

The report uses these tables to compare our own policies with the paper's. A cost is counted in a
`unit`, which is a column of the trajectories: "k" for iterations, or "evaluations" for calls of F.
The argument `runs` is an experiment's summary.
"""

import math
from typing import Any, NamedTuple

import pandas as pd

from varineq.claims import TARGET
from varineq.present import markup, style
from varineq.present.tables import markdown
from varineq.store import trajectories

UNIT_NAMES = {"k": "Iterations", "evaluations": "Calls of F"}
DISTANCE_DIGITS = 2


class Arrival(NamedTuple):
    """When a run first came within TARGET of the solution."""

    cost: float  # infinite if it never did
    is_exact: bool = True  # False if the cost is only an upper bound


def arrival(path: str, unit: str = "k") -> Arrival:
    """Find the arrival of the run from the first start in a trajectory file.

    A long trajectory skips iterations, so the run may have arrived between two recorded rows. The
    cost of the later row is then an upper bound.
    """
    rows, _ = trajectories.read(path)
    rows = rows[rows["start"] == 0]
    near = rows[rows["distance"] <= TARGET]
    if near.empty:
        return Arrival(math.inf)
    k, recorded_cost = int(near["k"].iloc[0]), int(near[unit].iloc[0])
    return Arrival(recorded_cost, is_exact=k == 0 or (rows["k"] == k - 1).any())


def _comparable(runs: pd.DataFrame) -> pd.DataFrame:
    """Select one run for each method, policy and p: the run from the first start.

    If the experiment varies another setting too, there is no single such run, and none is selected.
    """
    runs = runs[runs["start"] == 0]
    return runs[:0] if runs.duplicated(["method", "policy", "p"]).any() else runs


def _distance_text(distance: float) -> str:
    """Round a distance, as in 0.29 or 4.6·10⁻⁶."""
    mantissa, _, exponent = f"{distance:.{DISTANCE_DIGITS}g}".partition("e")
    return f"{mantissa}·{style.power_of_ten(10.0 ** int(exponent))}" if exponent else mantissa


def _cost_text(run: Any, unit: str) -> str:
    cost, is_exact = arrival(run.trajectory, unit)
    if cost < math.inf:
        return f"{cost:,}" if is_exact else f"≤ {cost:,}"
    return "diverges" if run.status == "diverged" else f"ends at {_distance_text(run.distance)}"


def table(runs: pd.DataFrame, unit: str = "k") -> str:
    """Tabulate the costs, with a row for each method and policy and a column for each p."""
    table_rows: dict[str, dict[str, str]] = {}
    run: Any
    for run in _comparable(runs).itertuples():
        label = markup.literal(style.look_of(run.method, run.policy)["label"])
        table_rows.setdefault(label, {"Method": label})[f"p = {run.p:g}"] = _cost_text(run, unit)
    if not table_rows:
        return ""
    caption = (
        f"{UNIT_NAMES[unit]} to distance {style.power_of_ten(TARGET)}, or else the last distance."
    )
    body = markdown(pd.DataFrame(table_rows.values()).fillna("–"))
    if "≤" in body:
        caption += " A long run is not recorded at every iteration, so its count is an upper bound."
    return f"{body}\n{markup.caption(caption)}"


def _rank(run: Any) -> tuple[float, float]:
    """Return a key that sorts the faster run first: by iterations, or else by the last distance."""
    cost = arrival(run.trajectory).cost
    if cost < math.inf:
        return cost, 0
    return math.inf, math.inf if run.status == "diverged" else run.distance


def improved_against_projection(runs: pd.DataFrame) -> str:
    """Say at which p Korpelevich with our policy `improved` is faster than projection."""
    runs = _comparable(runs)
    ours = runs.query("method == 'korpelevich' and policy == 'improved'")
    projection = runs.query("method == 'projection' and policy == 'clipped'")
    projection_ranks = {run.p: _rank(run) for run in projection.itertuples()}
    ahead: list[Any] = []
    behind: list[Any] = []
    for run in ours.itertuples():
        if run.p in projection_ranks:
            (ahead if _rank(run) < projection_ranks[run.p] else behind).append(run.p)
    clauses = []
    if ahead:
        clauses.append(f"Korpelevich overtakes projection at {markup.p_values(ahead)}")
    if behind:
        clauses.append(f"projection is still the faster at {markup.p_values(behind)}")
    goal = f"distance {style.power_of_ten(TARGET)}"
    return (
        f"With our step sizes, on the way to {goal}, {', but '.join(clauses)}." if clauses else ""
    )
