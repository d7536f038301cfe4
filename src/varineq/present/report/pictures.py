"""Draw the pictures that only the report has: runs against bounds, orders, and the races."""

import json
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from varineq.claims import MEASURES
from varineq.present import style
from varineq.present.markup import point
from varineq.theorems.statements import STATEMENTS

FORMS: dict[str, dict[str, Any]] = {
    "printed": {"label": "printed", "color": style.RED, "linestyle": "--"},
    "table": {"label": "printed in Table 1", "color": style.ORANGE, "linestyle": "-."},
    "corrected": {"label": "corrected", "color": style.SKY, "linestyle": "-"},
}
OTHER_FORM: dict[str, Any] = {"color": style.GREEN, "linestyle": ":"}
PANEL = ["statement", "shown", "problem", "p", "x0"]  # the columns of traces.csv that name a run
RUN: dict[str, Any] = {"label": "the run", "color": "black", "linewidth": 1.0}
SLOPE_SPAN = 1000  # A claimed slope is drawn over the last three decades of a run.
STEEPEST = -50  # A steeper slope would overflow over that span.


def traces_of(traces: pd.DataFrame, *topics: str) -> pd.DataFrame:
    """Select the rows of traces.csv whose statement has one of these topics, such as "floor"."""
    names = {name for (name, _), entry in STATEMENTS.items() if entry.topic in topics}
    return traces[traces["statement"].isin(names)]


def _look(form: Any) -> dict[str, Any]:
    return FORMS.get(form, OTHER_FORM | {"label": form})


def _caption(rows: pd.DataFrame) -> str:
    run = rows.iloc[0]
    place = STATEMENTS[run.statement, run.shown].source
    problem = "the paper's operator" if run.problem == "paper" else f"the operator “{run.problem}”"
    return f"{place}\n{problem}\np = {run.p:g}, from {point(json.loads(run.x0))}"


@style.styled()
def bounds(traces: pd.DataFrame, floors: bool = False) -> Figure:
    """Draw each traced run against its bounds, or with `floors`, its steps against their floors."""
    groups = [rows for _, rows in traces.groupby(PANEL, sort=False)]
    figure, panels = style.panels(len(groups), columns=2 if len(groups) < 5 else 3)
    run, bound = ("rhs", "lhs") if floors else ("lhs", "rhs")
    for axes, rows in zip(panels, groups, strict=True):
        for form, own in rows.groupby("form", sort=False):
            axes.plot(own["k"] + 1, own[bound], **_look(form))
        axes.plot(own["k"] + 1, own[run], **RUN)
        first = rows[rows["violated"]].drop_duplicates("form")
        if len(first):
            axes.plot(first["k"] + 1, first[run], "x", color=style.RED, label="first violation")
        style.logarithmic(axes, "xy")
        axes.set(
            xlim=style.whole_decades(*axes.get_xlim()), ylim=style.whole_decades(*axes.get_ylim())
        )
        label = "step γ" if floors else "R²" if "popov" in rows["statement"].iloc[0] else "D²"
        axes.set(title=_caption(rows), xlabel="iterations", ylabel=label)
    style.legend(figure)
    return figure


@style.styled()
def room(traces: pd.DataFrame) -> Figure:
    """Draw how far each descent inequality is from equality. Below 0 it is violated."""
    groups = [rows for _, rows in traces.groupby(PANEL, sort=False)]
    figure, panels = style.panels(len(groups))
    for axes, rows in zip(panels, groups, strict=True):
        axes.axhspan(-1.1, 0, color="0.93", linewidth=0, label="violated")
        for form, own in rows.groupby("form", sort=False):
            gap = (own["rhs"] - own["lhs"]) / (own["rhs"].abs() + own["lhs"].abs())
            axes.plot(own["k"] + 1, gap, marker=".", markevery=[0], **_look(form))
        style.logarithmic(axes, "x")
        axes.set(title=_caption(rows), xlabel="iterations", ylim=(-1.1, 1.1))
    for axes in panels[:1]:
        axes.set_ylabel("(right − left) / (|right| + |left|)")
    style.legend(figure)
    return figure


@style.styled()
def orders(curves: pd.DataFrame) -> Figure:
    """Draw long runs of Korpelevich without rotation, beside the slopes that are claimed."""
    runs = curves.query("statement == 'korpelevich-limit' and problem == 'gradient' and p > 2")
    figure, panels = style.panels(runs["p"].nunique(), columns=4, height=2)
    for axes, (p, rows) in zip(panels, runs.groupby("p"), strict=True):
        k, squared = rows["k"].to_numpy(float), rows["distance"].to_numpy() ** 2
        for form, formula, order in (
            ("printed", "−2/p", -2 / p),
            ("corrected", "−2/(p−2)", -2 / (p - 2)),
        ):
            look: Any = FORMS[form] | {"label": f"slope {formula}, {form}", "linewidth": 2}
            late = k[k >= k[-1] / SLOPE_SPAN]
            axes.plot(late, squared[-1] * (late / k[-1]) ** max(order, STEEPEST), **look)
        axes.plot(k, squared, **RUN)
        style.logarithmic(axes, "xy")
        axes.set(title=f"p = {p:g}", xlabel="iterations")
    for axes in panels[:1]:
        axes.set_ylabel("D²")
    style.legend(figure)
    return figure


@style.styled()
def spread(races: pd.DataFrame, unit: str, budget: int) -> Figure:
    """Draw a dot for each start: its cost of reaching the target, or else its last distance."""
    races = races[(races["unit"] == unit) & (races["budget"] == budget)]
    races = races[races["first_step"].isna()]
    runners = list(races["runner"].unique())
    figure, panels = style.panels(2 * races["p"].nunique(), columns=2, height=1.75)
    for i, (p, rows) in enumerate(races.groupby("p")):
        arrived, short = panels[2 * i : 2 * i + 2]
        for place, runner in enumerate(runners):
            own = rows[rows["runner"] == runner]
            height = place + np.linspace(-0.25, 0.25, len(own))
            dots = {"color": style.look_of(*runner.split("-"))["color"], "s": 5}
            arrived.scatter(own["cost"], height, **dots)
            short.scatter(
                own["distance"].where(own["cost"].isna() & ~own["diverged"]), height, **dots
            )
            if lost := own["diverged"].sum():
                short.text(
                    0.01,
                    place,
                    f"{lost} diverged",
                    va="center",
                    transform=short.get_yaxis_transform(),
                )
        names = [style.look_of(*runner.split("-"))["label"] for runner in runners]
        arrived.set(xlim=(1, 1.5 * budget), title=f"p = {p:g}: starts that reach 10⁻⁶")
        short.set(xlim=(1e-6, 2 * races["radius"].max()), title="the other starts")
        for axes, labels in ((arrived, names), (short, [""] * len(names))):
            style.logarithmic(axes, "x")
            axes.set_yticks(range(len(names)), labels)
            axes.set_ylim(len(names) - 0.5, -0.5)
    arrived.set_xlabel(MEASURES[unit])
    short.set_xlabel(f"distance after {budget:,} {unit}")
    return figure
