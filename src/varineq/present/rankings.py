"""Check whether one experiment shows all three rankings that the paper reads from its Figure 1.

The rankings are that the paper's methods beat the baseline, that projection is the fastest of them,
and that every method slows as p grows. Our own Figure 1 need not show them all. The experiment
`small_first_step` tries to, by giving the baseline a small first step size. Its notebook calls
`figure`, and the report calls `summary` for a sentence on the outcome.

The argument `runs` is an experiment's summary, whose column `start` numbers the starts from 0. The
*baseline* is the earlier method with which the paper compares its own, and its runs have the policy
`golden` (golden ratio step sizes).
"""

import itertools
import math
import textwrap
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from varineq.present import curves, style
from varineq.present.markup import listed, p_values
from varineq.store import trajectories

CAPTION_FONT_SIZE = 7.5  # points
CAPTION_CHARACTERS_PER_INCH = 17
CAPTION_LINE_HEIGHT = 0.14  # inches


def _rank(run: Any) -> tuple[float, float]:
    """Return a key that sorts the faster run first.

    Converged runs come first, by their iterations. The others follow by their last distance.
    """
    if run.status == "converged":
        return 0, run.iterations
    return 1, math.inf if run.status == "diverged" else run.distance


def _always_faster(runs: pd.DataFrame, rivals: pd.DataFrame) -> bool:
    """Tell whether the runs have rivals with the same p and start, and beat all of them."""
    wins = [
        _rank(run) < _rank(rival)
        for run, rival in itertools.product(runs.itertuples(), rivals.itertuples())
        if (run.p, run.start) == (rival.p, rival.start)
    ]
    return bool(wins) and all(wins)


def _slows_as_p_grows(runs: pd.DataFrame) -> bool:
    return runs["p"].nunique() > 1 and all(
        _rank(at_smaller_p) < _rank(at_larger_p)
        for _, series in runs.sort_values("p").groupby(["method", "policy", "start"])
        for at_smaller_p, at_larger_p in itertools.pairwise(series.itertuples())
    )


def rankings(runs: pd.DataFrame) -> dict[str, bool]:
    """Tell for each ranking whether these runs show it from every start."""
    methods, baseline = runs[runs["policy"] != "golden"], runs[runs["policy"] == "golden"]
    is_projection = methods["method"] == "projection"
    projection, other_methods = methods[is_projection], methods[~is_projection]
    return {
        "all the paper's methods beat the baseline": _always_faster(methods, baseline),
        "projection is the fastest": _always_faster(projection, other_methods),
        "every method slows as p grows": _slows_as_p_grows(runs),
    }


def _baseline_failures(runs: pd.DataFrame) -> str:
    """Say at which p the baseline diverged, or its step size never grew, from the first start."""
    p_by_failure: dict[str, list[float]] = {}
    run: Any
    for run in runs[(runs["policy"] == "golden") & (runs["start"] == 0)].itertuples():
        step_sizes = trajectories.read(run.trajectory)[0].query("start == 0")["step"]
        if run.status == "diverged":  # The last recorded iterate may be the one before the failure.
            failure = f"it diverges by iteration {run.iterations + 1}"
        elif step_sizes.max() <= step_sizes.iloc[0]:
            failure = f"its step never grows beyond the first, {step_sizes.iloc[0]:.3g},"
        else:
            continue
        p_by_failure.setdefault(failure, []).append(run.p)
    return "; ".join(f"{failure} at {p_values(ps)}" for failure, ps in p_by_failure.items())


def caption(runs: pd.DataFrame) -> str:
    """Say whether all three rankings hold in these runs, and what happened to the baseline."""
    holds, failures = rankings(runs), _baseline_failures(runs)
    if not all(holds.values()):
        missing = listed(f"that {ranking}" for ranking in holds if not holds[ranking])
        text = f"The paper's rankings do not hold together here: these runs do not show {missing}."
        return f"{text} As for the baseline, {failures}." if failures else text
    text = f"The paper's rankings hold together here: {listed(holds)}."
    if failures:
        text += f" The baseline loses through no merit of the others: {failures}."
    return f"{text} This shows how the paper's picture can arise, and not that it is typical."


def summary(experiment: str) -> str:
    """Return a sentence for the report, which is empty unless all three rankings hold."""
    if not all(rankings(curves.summary(experiment)).values()):
        return ""
    # The leading space is for the report of release 0.2, which appends this to another sentence.
    return (
        " The three claims can hold together from a single start: we show that in an experiment "
        "designed for it, which gives the baseline a small first step size."
    )


@style.styled()
def figure(runs: pd.DataFrame) -> Figure:
    """Draw the runs with the `caption` inside the figure, so that every copy has the caveat."""
    drawing = curves.convergence(runs)
    characters_per_line = int(CAPTION_CHARACTERS_PER_INCH * drawing.get_figwidth())
    lines = textwrap.wrap(caption(runs), characters_per_line)
    if title := drawing.get_suptitle():  # from the config
        lines.append(title)
    drawing.set_figheight(drawing.get_figheight() + CAPTION_LINE_HEIGHT * len(lines))
    drawing.suptitle("\n".join(lines), x=0.01, ha="left", fontsize=CAPTION_FONT_SIZE)
    return drawing
