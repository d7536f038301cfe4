"""Compare the contenders on several problems by a performance profile (Dolan and Moré, 2002).

An *instance* is one problem with its parameters, p, α, start and seed. A run's *cost ratio* is its
number of calls of F, divided by the fewest with which any run solved the same instance. For each
τ ≥ 1, a contender's curve shows the fraction of the instances on which its ratio is at most τ. So
the curve's left end shows how often the contender is the fastest, and its right end how often it
converges at all. `runs` is an experiment's summary, with a row for each run.
"""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from varineq.present.style import Looks
from varineq.present.sweeps.figure_builder import FigureBuilder
from varineq.present.sweeps.labels import describe
from varineq.present.sweeps.measures import SummaryMeasure
from varineq.present.sweeps.options import FigureOptions
from varineq.present.sweeps.summary_rows import (
    axis_columns,
    groups,
    method_setting_columns,
    varying,
)
from varineq.present.sweeps.value_range import set_log_ticks

MARKERS_PER_CURVE = 6
MAX_NAMED_PROBLEMS = 12  # with more, the figure's note only counts them


def draw(
    runs: pd.DataFrame,
    looks: Looks,
    measure: SummaryMeasure,
    notes: list[str],
    options: FigureOptions,
) -> Figure:
    """Draw the profile. If the methods' settings are swept too, each combination gets a panel."""
    runs = _with_cost_ratios(runs)
    titles, runs_by_panel = zip(*_split_into_panels(runs), strict=True)
    notes += _explanation(runs, measure, has_several_panels=len(titles) > 1)
    builder = FigureBuilder(titles, notes, options)
    largest_ratio = runs["ratio"][np.isfinite(runs["ratio"])].max()
    max_tau = max(2.0, largest_ratio**1.1)  # on a log scale, the power adds a margin of a tenth
    for panel, panel_runs in zip(builder.panels, runs_by_panel, strict=False):
        for i, (contender, its_runs) in enumerate(groups(panel_runs, ["label"])):
            ratios = np.sort(its_runs["ratio"][np.isfinite(its_runs["ratio"])])
            # Stagger the contenders' markers along τ, so that curves which coincide all show.
            offset = (i + 0.5) / len(looks)
            marked = max_tau ** ((np.arange(MARKERS_PER_CURVE) + offset) / MARKERS_PER_CURVE)
            taus = np.unique(np.r_[1, ratios, marked, max_tau])
            fraction_solved = np.searchsorted(ratios, taus, "right") / len(its_runs)
            look = looks[contender["label"]] | {"markevery": np.isin(taus, marked).tolist()}
            panel.step(taus, fraction_solved, where="post", **look)
            builder.legend_contender(look)
        panel.set(xscale="log", xlim=(1, max_tau), ylim=(-0.03, 1.03), xlabel="cost ratio τ")
        set_log_ticks(panel.xaxis, 1, max_tau)
        panel.yaxis.set_major_formatter(PercentFormatter(1))
        panel.set_ylabel("instances solved within τ")
    return builder.finish()


def tuned_axes(runs: pd.DataFrame) -> list[str]:
    """List the settings of the methods, such as `beta.a`, that have several values."""
    return varying(runs, method_setting_columns(runs))


def _with_cost_ratios(runs: pd.DataFrame) -> pd.DataFrame:
    """Add the columns `instance`, a number, and `ratio`, which is infinite without convergence."""
    tuned = tuned_axes(runs)
    columns = [name for name in ("p", "alpha", "start", *axis_columns(runs)) if name not in tuned]
    instance = runs.groupby(varying(runs, columns), dropna=False).ngroup()
    calls = runs["evaluations"].clip(lower=1).where(runs["status"] == "converged")
    ratio = calls / calls.groupby(instance).transform("min")
    return runs.assign(instance=instance, ratio=ratio.fillna(np.inf))


def _split_into_panels(runs: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    """Return each panel's title and runs. A contender that is not tuned is in every panel."""
    tuned = tuned_axes(runs)
    if not tuned:
        return [("", runs)]
    is_untuned = runs[tuned].isna().all(axis="columns")
    return [
        (describe(combination, runs), pd.concat([tuned_runs, runs[is_untuned]]))
        for combination, tuned_runs in groups(runs[~is_untuned], tuned)
    ]


def _explanation(
    runs: pd.DataFrame, measure: SummaryMeasure, has_several_panels: bool
) -> list[str]:
    """Write the sentences below the figure, which define τ and count the failures."""
    instances = runs["instance"].nunique()
    is_solved = np.isfinite(runs["ratio"])
    names = list(runs["problem"].unique())
    are_few = len(names) <= MAX_NAMED_PROBLEMS
    problems = f"problems {', '.join(names)}" if are_few else f"{len(names)} problems"
    sentences = [
        f"The {problems} give {instances} instances. τ is the {measure.label}, over the fewest of "
        f"any run on that instance{', in any panel' if has_several_panels else ''}."
    ]
    if unsolved := instances - runs["instance"][is_solved].nunique():
        sentences.append(f"No run solved {unsolved} of them.")
    if failed := (~is_solved).sum():
        diverged = (runs["status"] == "diverged").sum()
        sentences.append(
            f"Of {len(runs)} runs, {diverged} diverged and {failed - diverged} ran out of "
            "their budget; they count as unsolved."
        )
    if (runs["evaluations"][is_solved] == 0).any():
        sentences.append("A cost of 0 counts as 1.")
    return sentences
