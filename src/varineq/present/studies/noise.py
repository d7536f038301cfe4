"""The study of noise: does clipping bias a stochastic run, and how fast does the run converge?

It compares the policies `clipped` and `clipped_independent`. `seeds.py` estimates the bias and the
order of convergence, each with a margin of error, and this module draws and describes them.
"""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from varineq.present import style
from varineq.present.markup import literal
from varineq.present.studies import seeds
from varineq.present.studies.seeds import LEVEL, Estimate
from varineq.present.studies.wording import extent, table
from varineq.present.sweeps.figure_builder import FigureBuilder
from varineq.present.sweeps.labels import number, shared_notes
from varineq.present.sweeps.options import FigureOptions
from varineq.present.sweeps.summary_rows import first_cell, labelled, looks_of
from varineq.present.sweeps.value_range import set_log_ticks, value_limits

TITLE = "Noise"
QUESTION = (
    "The paper leaves stochastic problems to future work. Does clipping a noisy step lead away "
    "from the solution, and does the mean squared distance fall as O(1/k)?"
)
NEEDS = (
    "at least 3 seeds and 100 iterations on `noisy` or `skewed`, with no constraint and in at "
    "most 12 settings"
)
GUIDE: dict[str, Any] = {"color": "black", "linewidth": 0.8, "linestyle": ":"}
STALLED = 0.5  # a run has stalled only if its order plus the margin of error is below this
METHOD = """\
`clipped` sizes the step by a sample that the method draws anyway: projection then moves x along
that very sample, and Korpelevich and Popov along the next. `clipped_independent` draws one more for
the size. O(1/k) is the bound that Vankov, Nedić and Sankar (arXiv:2410.12334) give for two samples
at p = 2.

`noisy` is the paper's operator with noise, which is symmetric unless it is `pareto`. `skewed` is
F(x) = x with lopsided noise. Both have the solution 0.

Each row rests on {seeds} seeds of {last} iterations. The mean iterate is over the
seeds and the second half of each run. The order is the q of a fit c/k^q to the mean squared
distance over the last decade of k: it describes those iterations, and proves no rate. A row stalls
if its mean iterate is off 0, and its order below {stalled}, by more than their margins. These come
from the spread between seeds, and those of a column hold together with about {level:.0%}
confidence. A bias within its margin would go unseen."""


def applies_to(runs: pd.DataFrame) -> bool:
    if "seed" not in runs or runs["seed"].nunique() < 3 or len(seeds.cases(runs)) > 12:
        return False
    settings = first_cell(runs)
    problems = set(runs["problem"]) if "problem" in runs else {settings["problem"]}
    known = problems <= {"noisy", "skewed"} and settings["constraint"] is None  # so u* = 0
    return known and settings["iterations"] >= 100 and settings.get("record_x", True)


def draw(runs: pd.DataFrame) -> Figure:
    """Draw each case's mean squared distance against k, with its fitted orders in a panel below."""
    ks, found = seeds.estimates(runs)
    cases = list(dict.fromkeys(estimate.case for estimate in found))
    looks = looks_of(labelled(runs))
    notes = [
        *shared_notes(runs),
        f"Means over {runs['seed'].nunique()} seeds and each tenth of a decade. The order is "
        f"fitted from k = {number(ks[-1] / 10)} on; the bars hold together with about "
        f"{1 - LEVEL:.0%} confidence.",
    ]
    if any(np.isnan(estimate.order) for estimate in found):
        notes.append("There is no order where a run stopped early, and no mean once one diverged.")
    # Rows of curves, each above a row of orders.
    options = FigureOptions.of(runs)
    columns = style.fitting_columns(2 * len(cases), min(len(cases), 3), options.width)
    rows = [cases[i : i + columns] for i in range(0, len(cases), columns)]
    titles = [t for row in rows for t in [*row, *[""] * (2 * columns - len(row))]]
    builder = FigureBuilder(titles, notes, options, columns, height=2.0)
    span = value_limits(np.concatenate([estimate.squares for estimate in found]), notes)
    ends = [0, 1, *(e.order + s * e.margin for e in found for s in (-1, 1) if e.margin >= 0)]
    for i, panel in enumerate(builder.panels):
        row, (below, column) = rows[i // (2 * columns)], divmod(i % (2 * columns), columns)
        if column >= len(row):
            panel.set_axis_off()
            continue
        own = [estimate for estimate in found if estimate.case == row[column]]
        if below:
            _orders(panel, own, looks)
            panel.set_ylim(min(ends) - 0.1, max(ends) + 0.1)
        else:
            _curves(builder, panel, ks, own, looks, span)
        panel.set_ylabel("measured order" if below else "mean squared distance")
    builder.legend_mark("order 1, as in 1/k", **GUIDE)
    return builder.finish()


def _curves(
    builder: FigureBuilder,
    panel: Axes,
    ks: np.ndarray,
    found: list[Estimate],
    looks: style.Looks,
    span: tuple[float, float],
) -> None:
    bins = np.floor(10 * np.log10(ks) + 0.5)
    for i, estimate in enumerate(found):
        look: Any = looks[estimate.label] | {"linewidth": 1, "markersize": 3.5}
        means = pd.DataFrame({"k": ks, "y": estimate.squares}).groupby(bins).mean()
        panel.plot(
            means["k"],
            means["y"].clip(*span).where(means["y"] < np.inf),
            **look | {"markevery": style.marks(means["k"].to_numpy(), i, 4)},
        )
        builder.legend_contender(look)
    lowest = max(span[0], min(span[1], *(estimate.squares[-1] for estimate in found)))
    guide = np.array([max(1, ks[-1] / 100), ks[-1]])
    panel.plot(guide, lowest / 4 * ks[-1] / guide, **GUIDE)
    panel.set(xscale="log", yscale="log", xlabel="iterations", ylim=(span[0] / 6, span[1] * 2))
    set_log_ticks(panel.xaxis, 1, ks[-1], most=max(3, builder.panel_characters // 4))
    set_log_ticks(panel.yaxis, *span)


def _orders(panel: Axes, found: list[Estimate], looks: style.Looks) -> None:
    panel.axhline(1, **GUIDE)
    for i, estimate in enumerate(found):
        look = looks[estimate.label]
        dot = {key: look[key] for key in ("color", "marker", "markerfacecolor")}
        panel.errorbar(i, estimate.order, estimate.margin, markersize=4, linewidth=1.2, **dot)
    panel.set(xticks=[], xlim=(-0.7, len(found) - 0.3), xlabel="method and policy")


def _with_margin(value: float, margin: float) -> str:
    """Write “value ± margin”, with both rounded to the margin's second significant digit."""
    if np.isnan(value):
        return "–"
    if not 1e-6 < margin < 1e4:
        return f"{number(value)} ± {number(margin)}"
    digits = max(0, 1 - int(np.floor(np.log10(margin))))
    return f"{value:z.{digits}f} ± {margin:.{digits}f}".replace("-", "−")


def answer(runs: pd.DataFrame) -> str:
    """Give the full result in Markdown: a paragraph for each policy, a table, and the method."""
    ks, found = seeds.estimates(runs)
    policies = dict.fromkeys(estimate.policy for estimate in found)
    paragraphs = [_of_policy(name, [e for e in found if e.policy == name]) for name in policies]
    rows = [
        {
            "Case": literal(e.case) or "–",
            "Method": literal(e.label),
            "Mean iterate": f"{e.stopped} of {e.seeds} runs stopped early"
            if e.stopped
            else ", ".join(_with_margin(*pair) for pair in e.bias.T),
            "Order": _with_margin(e.order, e.margin),
        }
        for e in found
    ]
    method = METHOD.format(
        seeds=runs["seed"].nunique(), last=number(ks[-1]), level=1 - LEVEL, stalled=STALLED
    )
    if (runs["p"].dropna() != 2).any():
        method += " The published bound does not cover the runs with p > 2."
    return "\n\n".join([*paragraphs, table(rows), *map(literal, shared_notes(runs)), method])


def finding(runs: pd.DataFrame) -> str:
    """Sum up the result in a few sentences, for the report's main text."""
    found = [e for e in seeds.estimates(runs)[1] if not np.isnan(e.order)]
    if not found:
        return "No setting has an estimate, since runs stopped early in each."
    biased, rest = [e for e in found if _stalls(e)], [e for e in found if not _stalls(e)]
    text = f"Of {len(found)} settings, {len(biased) or 'none'} stalled off the solution"
    places = (f"{e.label}{e.case and f' ({e.case})'}" for e in biased)
    text += f": {literal('; '.join(places))}." if biased else "."
    if rest:
        orders = extent(round(e.order, 2) for e in rest)
        text += f" In {'the others' if biased else 'them'} the mean squared distance falls with a "
        text += f"measured order of {orders}, where 1/k has the order 1."
    return text


def _is_off(estimate: Estimate) -> bool:
    """Tell whether a coordinate of the mean iterate differs from 0 by more than its margin."""
    return bool((abs(estimate.bias[0]) > estimate.bias[1]).any())


def _stalls(estimate: Estimate) -> bool:
    """Tell whether the mean iterate is off the solution, and the distance has stopped falling."""
    return _is_off(estimate) and estimate.order + estimate.margin < STALLED


def _of_policy(policy: str, found: list[Estimate]) -> str:
    """The paragraph on one policy."""
    whole = [e for e in found if not np.isnan(e.order)]
    biased, rest = [e for e in whole if _stalls(e)], [e for e in whole if not _stalls(e)]
    unsettled = [e for e in rest if _is_off(e)]
    text = [f"**{literal(policy)}.**"]
    if biased:
        text.append(
            f"It stalls off the solution in {len(biased)} of its {len(found)} rows in the table: "
            f"{_offsets(biased)}."
        )
    elif whole:
        text.append("It stalls off the solution in no row.")
    if rest:
        slower = sum(e.order + e.margin < 1 for e in rest)
        text.append(
            f"In {'the other ' * bool(biased)}{len(rest)} rows the measured order is "
            f"{extent(round(e.order, 2) for e in rest)}, and {slower or 'none'} of them fell "
            "measurably more slowly than 1/k."
        )
    if unsettled:
        text.append(
            "These rows are off the solution, but have not been shown to stall, so that may be "
            f"chance or they may still be converging: {_offsets(unsettled)}."
        )
    if len(whole) < len(found):
        text.append(f"{len(found) - len(whole)} of {len(found)} rows have no estimate.")
    return " ".join(text)


def _offsets(found: list[Estimate]) -> str:
    texts = (
        f"{e.method} by {number(math.hypot(*e.bias[0]))}{e.case and f' ({e.case})'}" for e in found
    )
    return literal("; ".join(texts))
