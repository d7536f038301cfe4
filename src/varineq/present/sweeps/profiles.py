"""Several problems: a performance profile, after Dolan and Moré (2002)."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from varineq.present.style import Looks
from varineq.present.sweeps.figure_builder import FigureBuilder
from varineq.present.sweeps.labels import describe
from varineq.present.sweeps.measures import Measure
from varineq.present.sweeps.options import FigureOptions
from varineq.present.sweeps.summary_rows import axis_columns, groups, varying
from varineq.present.sweeps.value_range import set_log_ticks
from varineq.store.experiments import is_method_setting


def settings(runs: pd.DataFrame) -> list[str]:
    """The axes that tune a method. The others, with p, α and the start, make an instance."""
    return varying(runs, filter(is_method_setting, axis_columns(runs)))


def ratios(runs: pd.DataFrame) -> pd.DataFrame:
    """Add two columns: each run's problem `instance`, and its cost `ratio`.

    The ratio is the run's calls of F over the fewest with which any run solved that instance. It is
    infinite if the run did not converge.
    """
    keys = [
        key for key in ("p", "alpha", "start", *axis_columns(runs)) if key not in settings(runs)
    ]
    instance = runs.groupby(varying(runs, keys), dropna=False).ngroup()
    calls = runs["evaluations"].clip(lower=1).where(runs["status"] == "converged")
    ratio = calls / calls.groupby(instance).transform("min")
    return runs.assign(instance=instance, ratio=ratio.fillna(np.inf))


def panels(runs: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    """The title and the runs of a panel for each setting. An untuned line is in every panel."""
    tuned = settings(runs)
    untuned = runs[runs[tuned].isna().all(axis="columns")]
    return [
        (describe(setting, runs), pd.concat([own, untuned]))
        for setting, own in groups(runs.drop(untuned.index), tuned)
        if tuned
    ] or [("", runs)]


def draw(
    runs: pd.DataFrame, looks: Looks, measure: Measure, notes: list[str], options: FigureOptions
) -> Figure:
    """Draw the share of instances that each line solves within τ times the fewest calls."""
    runs = ratios(runs)
    parts = panels(runs)
    count, solved = runs["instance"].nunique(), runs[np.isfinite(runs["ratio"])]
    names = list(runs["problem"].unique())
    problems = f"problems {', '.join(names)}" if len(names) <= 12 else f"{len(names)} problems"
    notes.append(
        f"The {problems} give {count} instances. τ is the "
        f"{measure.label}, over the fewest of any run on that instance"
        f"{', in any panel' if len(parts) > 1 else ''}."
    )
    if unsolved := count - solved["instance"].nunique():
        notes.append(f"No run solved {unsolved} of them.")
    if len(failed := runs["status"][np.isinf(runs["ratio"])]):
        diverged = (failed == "diverged").sum()
        notes.append(
            f"Of {len(runs)} runs, {diverged} diverged and {len(failed) - diverged} ran out of "
            "their budget; they count as unsolved."
        )
    if (solved["evaluations"] == 0).any():
        notes.append("A cost of 0 counts as 1.")
    builder = FigureBuilder([title for title, _ in parts], notes, options)
    end = max(2.0, solved["ratio"].max() ** 1.1)
    for panel, (_, part) in zip(builder.panels, parts, strict=False):
        for i, (key, own) in enumerate(groups(part, ["label"])):
            ratio = np.sort(own["ratio"][np.isfinite(own["ratio"])])
            marks = end ** ((np.arange(6) + (i + 0.5) / len(looks)) / 6)  # apart, if curves meet
            x = np.unique(np.r_[1, ratio, marks, end])
            look = looks[key["label"]] | {"markevery": np.isin(x, marks).tolist()}
            panel.step(x, np.searchsorted(ratio, x, "right") / len(own), where="post", **look)
            builder.legend_contender(look)
        panel.set(xscale="log", xlim=(1, end), ylim=(-0.03, 1.03), xlabel="cost ratio τ")
        set_log_ticks(panel.xaxis, 1, end)
        panel.yaxis.set_major_formatter(PercentFormatter(1))
        panel.set_ylabel("instances solved within τ")
    return builder.finish()
