"""Draw Figure 1 with a small first step for the baseline, and say which rankings it shows."""

import itertools
import math
import textwrap
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from varineq.present import curves, style
from varineq.present.markup import at_p, listed
from varineq.store import trajectories

# The caption's type: its size in points, its characters to an inch, and a line's height in inches.
FONT_SIZE, CHARACTERS_AN_INCH, LINE_HEIGHT = 7.5, 17, 0.14


def _lateness(run: Any) -> tuple[float, float]:
    """Rank a run: converged runs by their iterations, then the others by their last distance."""
    if run.status == "converged":
        return 0, run.iterations
    return 1, math.inf if run.status == "diverged" else run.distance


def rankings(runs: pd.DataFrame) -> dict[str, bool]:
    """Tell for each ranking of the paper's Figure 1 whether these runs show it from every start."""
    ours, theirs = runs[runs["policy"] != "golden"], runs[runs["policy"] == "golden"]
    first = ours["method"] == "projection"

    def ahead(a: pd.DataFrame, b: pd.DataFrame) -> bool:
        pairs = itertools.product(a.itertuples(), b.itertuples())
        met = [(r, s) for r, s in pairs if (r.p, r.start) == (s.p, s.start)]
        return bool(met) and all(_lateness(r) < _lateness(s) for r, s in met)

    curves_over_p = runs.sort_values("p").groupby(["method", "policy", "start"])
    return {
        "all the paper's methods beat the baseline": ahead(ours, theirs),
        "projection is the fastest": ahead(ours[first], ours[~first]),
        "every method slows as p grows": runs["p"].nunique() > 1
        and all(
            _lateness(r) < _lateness(s)
            for _, own in curves_over_p
            for r, s in itertools.pairwise(own.itertuples())
        ),
    }


def _baseline(runs: pd.DataFrame) -> list[str]:
    """Say at which p the baseline diverged, and at which its step never grew."""
    fates: dict[str, list[float]] = {}
    run: Any
    for run in runs[(runs["policy"] == "golden") & (runs["start"] == 0)].itertuples():
        steps = trajectories.read(run.trajectory)[0].query("start == 0")["step"]
        if run.status == "diverged":
            fates.setdefault(f"it diverges by iteration {run.iterations + 1}", []).append(run.p)
        elif steps.max() <= steps.iloc[0]:
            fate = f"its step never grows beyond the first, {steps.iloc[0]:.3g},"
            fates.setdefault(fate, []).append(run.p)
    return [f"{fate} at {at_p(ps)}" for fate, ps in fates.items()]


def caption(runs: pd.DataFrame) -> str:
    """Say whether the paper's rankings hold together in these runs, and why."""
    found = rankings(runs)
    fates = "; ".join(_baseline(runs))
    if not all(found.values()):
        missing = listed(f"that {words}" for words, holds in found.items() if not holds)
        text = f"The paper's rankings do not hold together here: these runs do not show {missing}."
        return text + f" As for the baseline, {fates}." * bool(fates)
    return (
        f"The paper's rankings hold together here: {listed(found)}."
        + f" The baseline loses through no merit of the others: {fates}." * bool(fates)
        + " This shows how the paper's picture can arise, and not that it is typical."
    )


def summary(experiment: str) -> str:
    """Return a sentence for the report if the rankings hold together in this experiment."""
    together = all(rankings(curves.summary(experiment)).values())
    return (
        " All three claims do hold at once for one start and setting, which we chose to show that."
        if together
        else ""
    )


@style.styled()
def figure(runs: pd.DataFrame) -> Figure:
    """Draw the runs under their caption, so that the picture cannot be copied without it."""
    drawn = curves.convergence(runs)
    lines = textwrap.wrap(caption(runs), int(CHARACTERS_AN_INCH * drawn.get_figwidth()))
    lines += filter(None, [drawn.get_suptitle()])
    drawn.set_figheight(drawn.get_figheight() + LINE_HEIGHT * len(lines))
    drawn.suptitle("\n".join(lines), x=0.01, ha="left", fontsize=FONT_SIZE)
    return drawn
