"""Compare the contenders of a sweep, each at its best combination of settings.

This is what an experiment's key `best` asks for. `choose` finds the best combinations, `draw` plots
their runs, and `write` makes the table. Both add the `caveats`, which warn of an unfair comparison.

`runs` is the experiment's summary, with a row for each run. A *case* is one problem with its
parameters, p and α, and the choice is made separately in each. docs/compare.md describes the table.
The text of the table and the figure is for a paper's reader, so it says "method" for a contender
and "setting" for a combination.
"""

import sys
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from varineq.present import tables
from varineq.present.sweeps import best_table, convergence_curves
from varineq.present.sweeps.labels import describe, describe_repeats, number, shared_notes
from varineq.present.sweeps.measures import (
    SummaryMeasure,
    cost_measure,
    decode_failures,
    encode_failures,
    failures,
    index_of_best,
    measure_of,
    outcomes,
    outcomes_with_residual,
)
from varineq.present.sweeps.options import FigureOptions
from varineq.present.sweeps.summary_rows import (
    CONTENDER,
    case_columns,
    groups,
    labelled,
    method_setting_columns,
    problem_columns,
    varying,
)
from varineq.store.files import write_text

MAX_FAIR_RATIO = 1.1  # a caveat is added if the runs' calls of F differ by a larger factor


def choose(runs: pd.DataFrame, by: str | None = None) -> tuple[pd.DataFrame, pd.DataFrame]:
    """For each contender and case, choose the combination with the lowest median of `by`.

    `by` is evaluations, distance, residual or a metric; by default, it is the config's `best`. A
    failed run ranks last. Of equal medians, the one with fewer failures wins, and then the one with
    the smaller final residual.

    Returns the table of best.csv, and the runs of the chosen combinations. In that table, `tuned`
    names the settings that had several values, and `edges` those whose best value was the smallest
    or the largest. `settings` counts the combinations, and `converged` counts those in which more
    than half of the runs converged.
    """
    measure, other_quantities = _ranking_measure(runs, by), _other_quantities(runs, by)
    runs = labelled(runs)
    settings = method_setting_columns(runs)
    case_keys = ["p", "alpha", *problem_columns(runs)]
    keys = CONTENDER + case_keys + settings
    # A *point* is one contender at one combination in one case, with the median of its runs.
    points = outcomes_with_residual(runs, keys, measure)
    # This is infinite if half or more of the runs did not converge. The argument `tolerance`
    # affects only the measure's label, which is not used here.
    calls_to_converge = outcomes(runs, keys, cost_measure(tolerance=None))["value"]
    points["converged"] = np.isfinite(calls_to_converge)
    point_of_run = runs.groupby(keys, dropna=False, sort=False).ngroup()  # an index of `points`
    rows, best_indices = [], []
    for _, case_points in groups(points, case_keys):
        for _, candidates in groups(case_points, CONTENDER):
            best = index_of_best(candidates)
            best_runs = runs[point_of_run == best]
            edges = _axes_at_edge(candidates, best, settings)
            row = _statistics(best_runs, measure) | {
                "at_edge": bool(edges),
                "edges": " ".join(edges),
                "tuned": " ".join(varying(candidates, settings)),
                "settings": len(candidates),
                "runs": len(best_runs),
                "failed": int((failures(best_runs, measure) != "").sum()),
                "converged": int(candidates["converged"].sum()),
            }
            for name in other_quantities:
                statistics = _statistics(best_runs, measure_of(runs, name))
                row |= {f"{name}.{statistic}": value for statistic, value in statistics.items()}
            rows.append(row)
            best_indices.append(best)
    table = points.loc[best_indices, keys].reset_index(drop=True).join(pd.DataFrame(rows))
    return table, runs[point_of_run.isin(best_indices)]


def _ranking_measure(runs: pd.DataFrame, by: str | None) -> SummaryMeasure:
    name = FigureOptions.of(runs, best=by).best
    if name is None:
        raise ValueError("name what to rank by: evaluations, distance, residual or a metric")
    return measure_of(runs, name)


def _other_quantities(runs: pd.DataFrame, by: str | None) -> list[str]:
    """List the quantities in the figure's `y` that the table reports besides the ranked one."""
    options = FigureOptions.of(runs, best=by)
    # The summary has no final value for "step", the step size, or "plane", the path of x.
    return [y for y in options.y if y not in (options.best, "step", "plane")]


def _statistics(runs: pd.DataFrame, measure: SummaryMeasure) -> dict[str, Any]:
    """Compute the median, mean and standard deviation. A failed run counts as infinite."""
    values = np.where(failures(runs, measure) == "", runs[measure.column].astype(float), np.inf)
    # The encoding replaces infinity by a huge number while the median is taken, as in `outcomes`.
    median = float(decode_failures(np.median(encode_failures(values))))
    with np.errstate(all="ignore"):
        mean = values.mean()
        std = values.std(ddof=1) if len(values) > 1 else np.nan
    return {"median": median, "mean": mean, "std": std}


def _axes_at_edge(candidates: pd.DataFrame, best: Any, settings: list[str]) -> list[str]:
    """List the numeric axes on which the row `best` has the smallest or largest value tried."""
    edges = []
    for axis in settings:
        values = pd.to_numeric(candidates[axis], errors="coerce")
        if values.nunique() > 1 and values[best] in (values.min(), values.max()):
            edges.append(axis)
    return edges


def caveats(table: pd.DataFrame, chosen: pd.DataFrame, by: str, brief: bool = False) -> list[str]:
    """Return a sentence for each thing that makes the comparison unfair or incomplete.

    `table` and `chosen` are the results of `choose` for the quantity `by`. If `brief` is true, the
    sentence on the edge of the grid names only the contenders, and not their cases and values.
    """
    sentences, at_edge = [], []
    case_keys = case_columns(table)
    for row in table.to_dict("records"):
        case = {key: row[key] for key in case_keys}
        subject = f"{row['label']} at {describe(case, table)}" if case else row["label"]
        if row["median"] == np.inf:
            sentences.append(f"{subject} fails in half or more of its runs at every setting.")
        elif row["at_edge"]:
            values = describe({axis: row[axis] for axis in row["edges"].split()}, table)
            at_edge.append(row["label"] if brief else f"{subject} ({values})")
    if at_edge:
        listed = "; ".join(dict.fromkeys(at_edge))
        sentences.append(f"Best at the edge of its grid, so a wider one may do better: {listed}.")
    stopped_early = "; ".join(dict.fromkeys(table["label"][table["converged"] > 1]))
    if stopped_early and by != "evaluations":
        sentences.append(
            f"Several settings stopped at the tolerance, so their final {by} does not show which "
            f"is faster: {stopped_early}. Use best: evaluations, or tolerance: 0."
        )
    tried = table["settings"][table["settings"] > 1]  # counts of the combinations tried
    if tried.nunique() > 1:
        sentences.append(
            f"The tuning was unequal: {tried.min()} to {tried.max()} settings a method."
        )
    # Runs with the same limit on iterations may differ in cost, as some methods call F more often.
    calls = chosen["evaluations"][chosen["status"] == "max_iterations"]
    if calls.max() > MAX_FAIR_RATIO * calls.min():
        sentences.append(
            f"The budget is in iterations, for which the runs took from {number(calls.min())} to "
            f"{number(calls.max())} calls of F."
        )
    return sentences


def draw(runs: pd.DataFrame, options: FigureOptions) -> Figure:
    """Draw the convergence curves of the runs that `choose` picks by `options.best`."""
    table, chosen = choose(runs, options.best)
    measure = _ranking_measure(runs, options.best)
    if measure.column == "evaluations":
        options = replace(options, x=options.x or "evaluations", y=options.y or ["residual"])
    else:
        options = replace(options, y=options.y or [measure.column])
    notes = [
        *shared_notes(labelled(runs)),
        f"Each method is at its setting with the least {measure.label}.",
        *caveats(table, chosen, measure.column, brief=True),
    ]
    return convergence_curves.draw(chosen, options, notes, medians=True)


def write(runs: pd.DataFrame, stem: str, by: str | None = None) -> str:
    """Write the table of `choose` to `stem`.csv, .md and .tex, and print its caveats.

    `stem`_tabular.tex gets the LaTeX table alone, to be included in a paper. Returns the Markdown.
    """
    table, chosen = choose(runs, by)
    measure = _ranking_measure(runs, by)
    warnings = caveats(table, chosen, measure.column)
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    caption = [f"Each method at its setting with the least {measure.label}."]
    if repeats := describe_repeats(chosen):
        caption.append(f"The setting was chosen, and is reported, on the same {repeats}.")
        caption.append("Means come with standard deviations. A mean is not given if a run failed.")
    formatted = best_table.format_table(table, measure.column, _other_quantities(runs, by))
    tabular = tables.tabular(formatted)
    write_text(f"{stem}_tabular.tex", tabular + "\n")
    if unknown := tables.unknown_to_pdflatex(tabular):
        print(f"Warning: pdflatex may need a package for {unknown} in {stem}.tex.", file=sys.stderr)
    return tables.write(stem, table, (formatted, tables.Text(" ".join(caption + warnings))))
