"""The text and figures that only the report notebooks of releases 0.1 and 0.2 use.

A user may still have such a notebook, and it must keep running. `compat.py` maps the names in those
notebooks to these functions. Today's report uses nothing here.

`theorems` and `claims` are results/theorems.csv and results/claims.csv, which have our verdicts on
the paper's theory and experiments. `races` has the runs on which the claims are judged.
"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from varineq.claims import MEASURES, TARGET
from varineq.present import style
from varineq.present.curves import convergence
from varineq.present.page import MARKDOWN
from varineq.present.report import bounds, pictures, statements
from varineq.present.report.claims import beside_paper, how_compared, how_judged
from varineq.present.report.pictures import RUN_COLUMNS, form_look, panel_title


def claims_html(claims: pd.DataFrame) -> str:
    return MARKDOWN.render(beside_paper(claims, None, *claims["claim"].unique()))


def theorems_html(theorems: pd.DataFrame) -> str:
    parts = statements.table(theorems), statements.rates(theorems), statements.proofs(theorems)
    return MARKDOWN.render("\n\n".join(parts))


def theorems_and_claims_html(theorems: pd.DataFrame, claims: pd.DataFrame) -> str:
    return theorems_html(theorems) + claims_html(claims)


def how_judged_and_compared(races: pd.DataFrame, budget: int) -> str:
    return f"{how_judged(races, budget)} {how_compared(races)}"


def loose_bounds_paragraph(*args: Any, **kwargs: Any) -> str:
    """Return `bounds.summary` after a blank line, since the notebook appends it to other text."""
    return f"\n\n{bounds.summary(*args, **kwargs)}".rstrip()


def orders(curves: pd.DataFrame) -> Figure:
    """Call `pictures.orders`, whose argument has another name today."""
    return pictures.orders(curves)


def paths(runs: pd.DataFrame, iterations: int | None = None) -> Figure:
    """Draw an experiment's iterates in the plane. `iterations` is accepted, but has no effect."""
    return convergence(runs, y="plane")


@style.styled()
def descent_gaps(traces: pd.DataFrame) -> Figure:
    """Draw the relative gap between the sides of each inequality lhs ≤ rhs, along each run.

    `traces` has rows of results/checks/traces.csv. An inequality is violated if its gap is below 0.
    """
    runs = [trace for _, trace in traces.groupby(RUN_COLUMNS, sort=False)]
    figure, panels = style.panels(len(runs))
    y_limit = 1.1  # The relative gap is between −1 and 1.
    for panel, trace in zip(panels, runs, strict=True):
        panel.axhspan(-y_limit, 0, color="0.93", linewidth=0, label="violated")
        for form, rows in trace.groupby("form", sort=False):
            gap = (rows["rhs"] - rows["lhs"]) / (rows["rhs"].abs() + rows["lhs"].abs())
            panel.plot(rows["k"] + 1, gap, marker=".", markevery=[0], **form_look(form))
        style.logarithmic(panel, "x")
        panel.set(title=panel_title(trace), xlabel="iterations", ylim=(-y_limit, y_limit))
    if panels:
        panels[0].set_ylabel("(right − left) / (|right| + |left|)")
    style.legend(figure)
    return figure


def _draw_starts(costs: Axes, distances: Axes, races: pd.DataFrame, runners: list[str]) -> None:
    """Draw a row for each runner, with a dot for each start, in the two panels of `spread`.

    A run that reached TARGET goes into the panel `costs`, and any other into `distances`. There the
    runs that diverged are only counted.
    """
    pairs = (runner.split("-") for runner in runners)
    looks = [style.look_of(method, policy) for method, policy in pairs]
    for y, (runner, look) in enumerate(zip(runners, looks, strict=True)):
        starts = races[races["runner"] == runner]
        heights = y + np.linspace(-0.25, 0.25, len(starts))  # so that equal values do not overlap
        dots = {"color": look["color"], "s": 5}
        costs.scatter(starts["cost"], heights, **dots)
        is_unfinished = starts["cost"].isna() & ~starts["diverged"]
        distances.scatter(starts["distance"].where(is_unfinished), heights, **dots)
        if diverged := starts["diverged"].sum():
            at_left_edge = distances.get_yaxis_transform()
            distances.text(0.01, y, f"{diverged} diverged", va="center", transform=at_left_edge)
    labels = [look["label"] for look in looks]
    for panel, tick_labels in ((costs, labels), (distances, [""] * len(labels))):
        style.logarithmic(panel, "x")
        panel.set_yticks(range(len(labels)), tick_labels)
        panel.set_ylim(len(labels) - 0.5, -0.5)


@style.styled()
def spread(races: pd.DataFrame, unit: str, budget: int) -> Figure:
    """Show how much the result depends on the start, with a dot for each start of each race.

    Each p has two panels. The left one has the cost, in "iterations" or "calls", of the runs that
    come within TARGET of the solution at a cost of at most `budget`. The right one has the last
    distance of the other runs.
    """
    races = races[(races["unit"] == unit) & (races["budget"] == budget)]
    # Drop the extra races in which a baseline was given a fixed first step size.
    races = races[races["first_step"].isna()]
    runners = list(races["runner"].unique())
    figure, panels = style.panels(2 * races["p"].nunique(), columns=2, height=1.75)
    for i, (p, races_at_p) in enumerate(races.groupby("p")):
        costs, distances = panels[2 * i : 2 * i + 2]
        title = f"p = {p:g}: starts that reach {style.power_of_ten(TARGET)}"
        costs.set(xlim=(1, 1.5 * budget), title=title)
        distances.set(xlim=(TARGET, 2 * races["radius"].max()), title="the other starts")
        _draw_starts(costs, distances, races_at_p, runners)
    panels[-2].set_xlabel(MEASURES[unit])
    panels[-1].set_xlabel(f"distance after {budget:,} {unit}")
    return figure
