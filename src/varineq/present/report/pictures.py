"""Draw the two figures that belong to no experiment, and that only the report's appendix shows.

`bounds` draws runs beside the bounds that the paper's theorems give for them. It takes `traces`,
which is results/checks/traces.csv. A *trace* is both sides of an inequality lhs ≤ rhs at each
iteration k of one run. Each run was chosen to illustrate one form of a statement, which the column
`shown` names. The run has a trace for that statement's other forms too, as the column `form` says.

`orders` draws how fast the distance to the solution falls in long runs.
"""

import json
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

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


def form_look(form: Any) -> style.Look:
    return FORM_LOOKS.get(form, OTHER_FORM_LOOK | {"label": form})


def panel_title(trace: pd.DataFrame) -> str:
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
    # A floor reads "bound ≤ step size", and a rate reads "squared distance ≤ bound".
    measured, bound = ("rhs", "lhs") if floors else ("lhs", "rhs")
    for panel, trace in zip(panels, runs, strict=True):
        # The x axis is logarithmic, so the iterations are counted from 1.
        for form, rows in trace.groupby("form", sort=False):
            panel.plot(rows["k"] + 1, rows[bound], **form_look(form))
        panel.plot(rows["k"] + 1, rows[measured], **RUN_LOOK)  # the same run for every form
        violations = trace[trace["violated"]].drop_duplicates("form")
        if len(violations):
            x, y = violations["k"] + 1, violations[measured]
            panel.plot(x, y, "x", color=style.RED, label="first violation")
        style.logarithmic(panel, "xy")
        panel.set_xlim(style.whole_decades(*panel.get_xlim()))
        panel.set_ylim(style.whole_decades(*panel.get_ylim()))
        # Popov's rates bound R² = D² + ‖x_k − y_{k−1}‖², and the others bound D² itself.
        squared_distance = "R²" if "popov" in trace["statement"].iloc[0] else "D²"
        ylabel = "step size γ" if floors else squared_distance
        panel.set(title=panel_title(trace), xlabel="iterations", ylabel=ylabel)
    style.legend(figure)
    return figure


@style.styled()
def orders(long_runs: pd.DataFrame) -> Figure:
    """Draw long runs of Korpelevich beside the printed and the corrected order of convergence.

    The order is the slope of the squared distance against k, on log scales. `long_runs` is
    results/checks/orders.csv. The runs that are drawn are on the problem `gradient`, which is the
    paper's operator without its rotation.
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
