"""Draw the figures that belong to no experiment, and that only the report shows.

`bounds` and `descent_gaps` draw *traces*: the two sides of an inequality lhs ≤ rhs at each
iteration of a run, from results/checks/traces.csv. A trace's `shown` is the form of the statement
that the run was chosen to illustrate, and its `form` is the form that is evaluated in that row.

Today's report uses `bounds` and `orders`. The reports of earlier releases use the other two also.
"""

import json
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from varineq.claims import MEASURES, TARGET
from varineq.present import style
from varineq.present.markup import point
from varineq.theorems.statements import STATEMENTS

# How the bound of each form of a statement is drawn, and how the run itself is.
FORM_LOOKS: dict[str, style.Look] = {
    "printed": {"label": "printed", "color": style.RED, "linestyle": "--"},
    "table": {"label": "printed in Table 1", "color": style.ORANGE, "linestyle": "-."},
    "corrected": {"label": "corrected", "color": style.SKY, "linestyle": "-"},
}
OTHER_FORM_LOOK: style.Look = {"color": style.GREEN, "linestyle": ":"}
RUN_LOOK: style.Look = {"label": "the run", "color": "black", "linewidth": 1.0}
RUN_COLUMNS = ["statement", "shown", "problem", "p", "x0"]  # these identify a run in traces.csv
SLOPE_SPAN = 1000  # A claimed slope is drawn from k / SLOPE_SPAN to the run's last iteration k.
STEEPEST_SLOPE = -50  # A steeper slope would overflow over that span.


def traces_of(traces: pd.DataFrame, *topics: str) -> pd.DataFrame:
    """Select the traces of the statements on these topics, such as "floor" or "rate"."""
    names = {statement.name for statement in STATEMENTS.values() if statement.topic in topics}
    return traces[traces["statement"].isin(names)]


def _form_look(form: Any) -> style.Look:
    return FORM_LOOKS.get(form, OTHER_FORM_LOOK | {"label": form})


def _panel_title(trace: pd.DataFrame) -> str:
    run = trace.iloc[0]
    place = STATEMENTS[run.statement, run.shown].source
    problem = "the paper's operator" if run.problem == "paper" else f"the operator “{run.problem}”"
    return f"{place}\n{problem}\np = {run.p:g}, from {point(json.loads(run.x0))}"


@style.styled()
def bounds(traces: pd.DataFrame, floors: bool = False) -> Figure:
    """Draw each run's squared distance and its upper bounds, in a panel for each run.

    With `floors`, draw each run's step sizes and their lower bounds instead.
    """
    runs = [trace for _, trace in traces.groupby(RUN_COLUMNS, sort=False)]
    figure, panels = style.panels(len(runs), columns=2 if len(runs) < 5 else 3)
    measured, bound = ("rhs", "lhs") if floors else ("lhs", "rhs")
    for panel, trace in zip(panels, runs, strict=True):
        # The x axis is logarithmic, so the iterations are counted from 1.
        for form, rows in trace.groupby("form", sort=False):
            panel.plot(rows["k"] + 1, rows[bound], **_form_look(form))
        panel.plot(rows["k"] + 1, rows[measured], **RUN_LOOK)  # the same run for every form
        violations = trace[trace["violated"]].drop_duplicates("form")
        if len(violations):
            x, y = violations["k"] + 1, violations[measured]
            panel.plot(x, y, "x", color=style.RED, label="first violation")
        style.logarithmic(panel, "xy")
        panel.set_xlim(style.whole_decades(*panel.get_xlim()))
        panel.set_ylim(style.whole_decades(*panel.get_ylim()))
        # Popov's rates bound R², which adds a term to the squared distance D² (see table1.py).
        squared_distance = "R²" if "popov" in trace["statement"].iloc[0] else "D²"
        ylabel = "step size γ" if floors else squared_distance
        panel.set(title=_panel_title(trace), xlabel="iterations", ylabel=ylabel)
    style.legend(figure)
    return figure


@style.styled()
def descent_gaps(traces: pd.DataFrame) -> Figure:
    """Draw the relative gap between the two sides of each inequality. Below 0 it is violated."""
    runs = [trace for _, trace in traces.groupby(RUN_COLUMNS, sort=False)]
    figure, panels = style.panels(len(runs))
    y_limit = 1.1  # The relative gap is between −1 and 1.
    for panel, trace in zip(panels, runs, strict=True):
        panel.axhspan(-y_limit, 0, color="0.93", linewidth=0, label="violated")
        for form, rows in trace.groupby("form", sort=False):
            gap = (rows["rhs"] - rows["lhs"]) / (rows["rhs"].abs() + rows["lhs"].abs())
            panel.plot(rows["k"] + 1, gap, marker=".", markevery=[0], **_form_look(form))
        style.logarithmic(panel, "x")
        panel.set(title=_panel_title(trace), xlabel="iterations", ylim=(-y_limit, y_limit))
    if panels:
        panels[0].set_ylabel("(right − left) / (|right| + |left|)")
    style.legend(figure)
    return figure


@style.styled()
def orders(long_runs: pd.DataFrame) -> Figure:
    """Draw long runs of Korpelevich beside the printed and the corrected order of convergence.

    `long_runs` is results/checks/orders.csv. The runs that are drawn are on the problem `gradient`,
    which is the paper's operator without its rotation.
    """
    runs = long_runs.query("statement == 'korpelevich-limit' and problem == 'gradient' and p > 2")
    figure, panels = style.panels(runs["p"].nunique(), columns=4, height=2)
    for panel, (p, rows) in zip(panels, runs.groupby("p"), strict=True):
        k, squared_distance = rows["k"].to_numpy(float), rows["distance"].to_numpy() ** 2
        late_k = k[k >= k[-1] / SLOPE_SPAN]
        for form, formula, slope in (
            ("printed", "−2/p", -2 / p),
            ("corrected", "−2/(p−2)", -2 / (p - 2)),
        ):
            # On log scales this is a straight line through the run's last point.
            line = squared_distance[-1] * (late_k / k[-1]) ** max(slope, STEEPEST_SLOPE)
            look: Any = FORM_LOOKS[form] | {"label": f"slope {formula}, {form}", "linewidth": 2}
            panel.plot(late_k, line, **look)
        panel.plot(k, squared_distance, **RUN_LOOK)
        style.logarithmic(panel, "xy")
        panel.set(title=f"p = {p:g}", xlabel="iterations")
    if panels:
        panels[0].set_ylabel("D²")
    style.legend(figure)
    return figure


def _draw_starts(costs: Axes, distances: Axes, races: pd.DataFrame, runners: list[str]) -> None:
    """Draw a row of dots for each runner (a method with its policy), in both panels."""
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
    reach TARGET within the budget. The right one has the last distance of the other runs.
    """
    races = races[(races["unit"] == unit) & (races["budget"] == budget)]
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
