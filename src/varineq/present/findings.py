"""The report's pictures, one for each finding."""

import json
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from varineq.present import style
from varineq.present.curves import LABELS, title
from varineq.present.markup import point
from varineq.store import trajectories
from varineq.theorems.statements import STATEMENTS

FORMS: dict[str, dict[str, Any]] = {
    "printed": {"label": "printed", "color": style.RED, "linestyle": "--"},
    "table": {"label": "printed in Table 1", "color": style.ORANGE, "linestyle": "-."},
    "corrected": {"label": "corrected", "color": style.SKY, "linestyle": "-"},
}
RUNS = ["statement", "shown", "problem", "p", "x0"]  # what tells the traces apart
RUN: dict[str, Any] = {"label": "the run", "color": "black", "linewidth": 1.0}


def _caption(rows: pd.DataFrame) -> str:
    run = rows.iloc[0]
    place = STATEMENTS[run.statement, run.shown].source
    problem = "the paper's operator" if run.problem == "paper" else f"the operator “{run.problem}”"
    return f"{place}\n{problem}\np = {run.p:g}, from {point(json.loads(run.x0))}"


@style.styled()
def bounds(traces: pd.DataFrame, floors: bool = False) -> Figure:
    """Runs against their bounds, or with `floors`, steps against their floors."""
    groups = [rows for _, rows in traces.groupby(RUNS, sort=False)]
    figure, panels = style.panels(len(groups), columns=2 if len(groups) < 5 else 3)
    run, bound = ("rhs", "lhs") if floors else ("lhs", "rhs")
    for axes, rows in zip(panels, groups, strict=True):
        for form, own in rows.groupby("form", sort=False):
            axes.plot(own["k"] + 1, own[bound], **FORMS[form])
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
def slack(traces: pd.DataFrame) -> Figure:
    """How far each descent inequality is from equality. Below 0 it is violated."""
    groups = [rows for _, rows in traces.groupby(RUNS, sort=False)]
    figure, panels = style.panels(len(groups))
    for axes, rows in zip(panels, groups, strict=True):
        axes.axhspan(-1.1, 0, color="0.93", linewidth=0, label="violated")
        for form, own in rows.groupby("form", sort=False):
            room = (own["rhs"] - own["lhs"]) / (own["rhs"].abs() + own["lhs"].abs())
            axes.plot(own["k"] + 1, room, marker=".", markevery=[0], **FORMS[form])
        style.logarithmic(axes, "x")
        axes.set(title=_caption(rows), xlabel="iterations", ylim=(-1.1, 1.1))
    for axes in panels[:1]:
        axes.set_ylabel("(right − left) / (|right| + |left|)")
    style.legend(figure)
    return figure


@style.styled()
def orders(curves: pd.DataFrame) -> Figure:
    """Korpelevich without rotation, beside the slopes that are claimed."""
    runs = curves.query("statement == 'korpelevich-limit' and problem == 'gradient' and p > 2")
    figure, panels = style.panels(runs["p"].nunique(), columns=4, height=2)
    for axes, (p, rows) in zip(panels, runs.groupby("p"), strict=True):
        k, squared = rows["k"].to_numpy(float), rows["distance"].to_numpy() ** 2
        for form, formula, order in (
            ("printed", "−2/p", -2 / p),
            ("corrected", "−2/(p−2)", -2 / (p - 2)),
        ):
            look: Any = FORMS[form] | {"label": f"slope {formula}, {form}", "linewidth": 2}
            late = k[k >= k[-1] / 1000]
            axes.plot(late, squared[-1] * (late / k[-1]) ** max(order, -50), **look)
        axes.plot(k, squared, **RUN)
        style.logarithmic(axes, "xy")
        axes.set(title=f"p = {p:g}", xlabel="iterations")
    for axes in panels[:1]:
        axes.set_ylabel("D²")
    style.legend(figure)
    return figure


@style.styled()
def spread(races: pd.DataFrame, unit: str, budget: int) -> Figure:
    """A dot for each start: the cost of reaching the target, or else the distance at the end."""
    races = races[(races["unit"] == unit) & (races["budget"] == budget)]
    races = races[races["first_step"].isna()]
    runners = list(races["runner"].unique())
    figure, panels = style.panels(2 * races["p"].nunique(), columns=2, height=1.75)
    for i, (p, rows) in enumerate(races.groupby("p")):
        arrived, short = panels[2 * i : 2 * i + 2]
        for place, runner in enumerate(runners):
            own = rows[rows["runner"] == runner]
            height = place + np.linspace(-0.25, 0.25, len(own))
            dots = {"color": style.line(*runner.split("-"))["color"], "s": 5}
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
        names = [style.line(*runner.split("-"))["label"] for runner in runners]
        arrived.set(xlim=(1, 1.5 * budget), title=f"p = {p:g}: starts that reach 10⁻⁶")
        short.set(xlim=(1e-6, 2 * races["radius"].max()), title="the other starts")
        for axes, labels in ((arrived, names), (short, [""] * len(names))):
            style.logarithmic(axes, "x")
            axes.set_yticks(range(len(names)), labels)
            axes.set_ylim(len(names) - 0.5, -0.5)
    arrived.set_xlabel(LABELS["k" if unit == "iterations" else "evaluations"])
    short.set_xlabel(f"distance after {budget:,} {unit}")
    return figure


@style.styled()
def paths(runs: pd.DataFrame, iterations: int = 150) -> Figure:
    """The first iterates of an experiment in the plane, and below them a closer look."""
    groups = list(runs[runs["start"] == 0].groupby(["p", "alpha"], dropna=False))[:3]
    figure, panels = style.panels(2 * len(groups), columns=len(groups))
    for i, ((p, alpha), cells) in enumerate(groups):
        whole, near = panels[i :: len(groups)]
        for run in cells[cells["status"] != "diverged"].itertuples():
            rows = trajectories.read(run.trajectory)[0].query("start == 0 and k <= @iterations")
            points = np.stack(rows["x"])
            look: Any = style.line(run.method, run.policy) | {"linewidth": 0.9}
            for axes in (whole, near):
                axes.plot(points[:, 0], points[:, -1], **look)
                axes.set(xlabel="u₁", ylabel="u₂")
        whole.set_title(title(p, alpha))
        whole.set_aspect("equal", "datalim")
        near.set(xlim=(-2, 2), ylim=(-2, 2), aspect="equal")
    style.legend(figure)
    return figure
