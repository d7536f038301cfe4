"""The study of noise: does clipping bias a stochastic run, and how fast does the run converge?

When a method sees only noisy samples of F, a clipped step size is itself random. If it comes from
the same sample that gives the step's direction, the run can *stall*: it settles at a point that is
not the solution. The experiment `study_noise` compares the policy `clipped` with
`clipped_independent`, which draws a separate sample for the step size.

The *bias* is the mean of the late iterates, which would be 0 at the solution. The *order* is the q
for which the mean squared distance falls like 1/k^q. `noise_estimates.py` estimates both, each with
a margin of error, from `runs`, the experiment's summary. This module draws and describes them.
"""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from varineq.present import style
from varineq.present.markup import literal, paragraphs
from varineq.present.studies.noise_estimates import (
    ERROR_PROBABILITY,
    NoiseEstimate,
    cases,
    estimate_all,
)
from varineq.present.studies.phrases import range_text, table
from varineq.present.sweeps.figure_builder import FigureBuilder
from varineq.present.sweeps.labels import number, shared_notes
from varineq.present.sweeps.options import FigureOptions
from varineq.present.sweeps.summary_rows import first_cell_settings, labelled, looks_of
from varineq.present.sweeps.value_range import set_log_ticks, value_limits

MIN_SEEDS, MIN_ITERATIONS = 3, 100  # Fewer would give no useful margin or order.
MAX_CASES = 12  # Each case takes two panels of the figure.
PROBLEMS = {"noisy", "skewed"}  # Without a constraint, the solution of both is 0.
# A biased run has stalled if its order plus its margin is below this. It is halfway between no
# progress (order 0) and the rate 1/k (order 1).
STALLED_ORDER = 0.5
CONFIDENCE = f"{1 - ERROR_PROBABILITY:.0%}"
# How to draw the reference lines that mark the rate 1/k, in both kinds of panel.
ORDER_1_LOOK: dict[str, Any] = {"color": "black", "linewidth": 0.8, "linestyle": ":"}
BINS_PER_DECADE = 10  # The drawn curves are smoothed by averaging over bins of iterations.

TITLE = "Does clipping work with noise?"
QUESTION = (
    "The paper leaves stochastic problems to future work. Does clipping a noisy step lead away "
    "from the solution, and does the mean squared distance fall as O(1/k)?"
)
NEEDS = (
    f"at least {MIN_SEEDS} seeds and {MIN_ITERATIONS} iterations on `noisy` or `skewed`, with no "
    f"constraint and in at most {MAX_CASES} cases"
)
HOW_MEASURED = """\
`clipped` computes the step size from a sample that the method draws anyway. Projection then moves x
along that same sample, and Korpelevich and Popov along the next. `clipped_independent` draws one
more sample for the step size. O(1/k) is the bound that Vankov, Nedić and Sankar (arXiv:2410.12334)
give for two samples at p = 2.

`noisy` is the paper's operator with noise, which is symmetric unless it is `pareto`. `skewed` is
F(x) = x with asymmetric noise. Both have the solution 0.

Each row rests on {seeds} seeds of {iterations} iterations. The mean iterate is over the seeds and
the second half of each run. The order is the q of a fit c/k^q to the mean squared distance over the
last decade of k: it describes those iterations, and proves no rate. A row stalls if its mean
iterate differs from 0, and its order is below {stalled_order}, each by more than its margin. The
margins come from the spread between seeds, and all those of a column hold at once with about
{confidence} confidence. A bias within its margin would go unseen."""


def applies_to(runs: pd.DataFrame) -> bool:
    """Tell whether the runs can answer QUESTION. NEEDS describes such runs to the user."""
    if "seed" not in runs or runs["seed"].nunique() < MIN_SEEDS or len(cases(runs)) > MAX_CASES:
        return False
    settings = first_cell_settings(runs)
    problems = set(runs["problem"]) if "problem" in runs else {settings["problem"]}
    solution_is_0 = problems <= PROBLEMS and settings["constraint"] is None
    has_iterates = settings.get("record_x", True)
    return solution_is_0 and has_iterates and settings["iterations"] >= MIN_ITERATIONS


def _has_order(estimate: NoiseEstimate) -> bool:
    return not np.isnan(estimate.order)


def _is_biased(estimate: NoiseEstimate) -> bool:
    """Whether some coordinate of the mean iterate differs from 0 by more than its margin."""
    return bool((abs(estimate.bias) > estimate.bias_margin).any())


def _stalls(estimate: NoiseEstimate) -> bool:
    return _is_biased(estimate) and estimate.order + estimate.order_margin < STALLED_ORDER


def _panel_layout(case_names: list[str], columns: int) -> list[tuple[str | None, bool]]:
    """List each panel's case, and whether it shows the orders, row by row.

    Each row of curves has a row of orders below it. An empty place has the case None.
    """
    layout = []
    for first in range(0, len(case_names), columns):
        row: list[str | None] = [*case_names[first : first + columns]]
        row += [None] * (columns - len(row))
        layout += [(case, False) for case in row] + [(case, True) for case in row]
    return layout


def _order_limits(estimates: list[NoiseEstimate]) -> tuple[float, float]:
    """Return limits for the y axis that include 0, 1 and every error bar."""
    values = [0.0, 1.0]
    for estimate in filter(_has_order, estimates):
        values += [estimate.order - estimate.order_margin, estimate.order + estimate.order_margin]
    return min(values) - 0.1, max(values) + 0.1


def draw(runs: pd.DataFrame) -> Figure:
    """Draw each case's mean squared distance against k, with its fitted orders in a panel below."""
    ks, estimates = estimate_all(runs)  # `ks` are the iterations at which the means are taken
    case_names = list(dict.fromkeys(estimate.case for estimate in estimates))
    looks = looks_of(labelled(runs))
    notes = [
        *shared_notes(runs),
        f"Means over {runs['seed'].nunique()} seeds and each tenth of a decade. The order is "
        f"fitted from k = {number(ks[-1] / 10)} on; the bars hold together with about "
        f"{CONFIDENCE} confidence.",
    ]
    if not all(map(_has_order, estimates)):
        notes.append("There is no order where a run stopped early, and no mean once one diverged.")
    options = FigureOptions.of(runs)
    columns = style.fitting_columns(2 * len(case_names), min(len(case_names), 3), options.width)
    layout = _panel_layout(case_names, columns)
    titles = ["" if shows_orders or case is None else case for case, shows_orders in layout]
    builder = FigureBuilder(titles, notes, options, columns, height=2.0)
    all_values = np.concatenate([estimate.mean_squared_distance for estimate in estimates])
    limits = value_limits(all_values, notes)
    for panel, (case, shows_orders) in zip(builder.panels, layout, strict=False):
        in_case = [estimate for estimate in estimates if estimate.case == case]
        if case is None:
            panel.set_axis_off()
        elif shows_orders:
            _draw_orders(panel, in_case, looks)
            panel.set(ylim=_order_limits(estimates), ylabel="measured order")
        else:
            _draw_curves(builder, panel, ks, in_case, looks, limits)
            panel.set_ylabel("mean squared distance")
    builder.legend_mark("order 1, as in 1/k", **ORDER_1_LOOK)
    return builder.finish()


def _draw_curves(
    builder: FigureBuilder,
    panel: Axes,
    ks: np.ndarray,
    estimates: list[NoiseEstimate],
    looks: style.Looks,
    limits: tuple[float, float],
) -> None:
    low, high = limits
    bins = np.floor(BINS_PER_DECADE * np.log10(ks) + 0.5)
    for i, estimate in enumerate(estimates):
        look: Any = looks[estimate.label] | {"linewidth": 1, "markersize": 3.5}
        means = pd.DataFrame({"k": ks, "y": estimate.mean_squared_distance}).groupby(bins).mean()
        y = means["y"].clip(low, high).where(means["y"] < np.inf)
        marked_points = style.marks(means["k"].to_numpy(), shift=i, count=4)
        panel.plot(means["k"], y, **look | {"markevery": marked_points})
        builder.legend_contender(look)
    # A line of order 1 over the last two decades, ending a factor of 4 below the lowest curve
    lowest_end = max(low, min(high, *(e.mean_squared_distance[-1] for e in estimates)))
    line_ks = np.array([max(1, ks[-1] / 100), ks[-1]])
    panel.plot(line_ks, lowest_end / 4 * ks[-1] / line_ks, **ORDER_1_LOOK)
    # The y axis extends a little beyond the curves, and below them far enough for that line.
    panel.set(xscale="log", yscale="log", xlabel="iterations", ylim=(low / 6, high * 2))
    labels_that_fit = builder.panel_characters // 4  # in the panel's width, at 4 characters each
    set_log_ticks(panel.xaxis, 1, ks[-1], most=max(3, labels_that_fit))
    set_log_ticks(panel.yaxis, low, high)


def _draw_orders(panel: Axes, estimates: list[NoiseEstimate], looks: style.Looks) -> None:
    panel.axhline(1, **ORDER_1_LOOK)
    for i, estimate in enumerate(estimates):
        dot = {key: looks[estimate.label][key] for key in ("color", "marker", "markerfacecolor")}
        panel.errorbar(i, estimate.order, estimate.order_margin, markersize=4, linewidth=1.2, **dot)
    panel.set(xticks=[], xlim=(-0.7, len(estimates) - 0.3), xlabel="method and policy")


def _case_suffix(estimate: NoiseEstimate) -> str:
    return f" ({estimate.case})" if estimate.case else ""


def _orders_text(estimates: list[NoiseEstimate]) -> str:
    return range_text(round(estimate.order, 2) for estimate in estimates)


def finding(runs: pd.DataFrame) -> str:
    """Answer QUESTION in a few sentences, which the report shows before the full `answer`."""
    _, estimates = estimate_all(runs)
    estimates = list(filter(_has_order, estimates))
    if not estimates:
        return "There is no estimate, since runs stopped early in every case."
    stalled = [estimate for estimate in estimates if _stalls(estimate)]
    others = [estimate for estimate in estimates if not _stalls(estimate)]
    text = (
        f"Of {len(estimates)} combinations of a method, a policy and a problem, "
        f"{len(stalled) or 'none'} stalled off the solution"
    )
    stalled_names = "; ".join(estimate.label + _case_suffix(estimate) for estimate in stalled)
    text += f": {literal(stalled_names)}." if stalled else "."
    if others:
        text += (
            f" In {'the others' if stalled else 'them'} the mean squared distance falls with a "
            f"measured order of {_orders_text(others)}, where 1/k has the order 1."
        )
    return text


def answer(runs: pd.DataFrame) -> str:
    """Answer QUESTION in full, as Markdown."""
    ks, estimates = estimate_all(runs)
    by_policy: dict[str, list[NoiseEstimate]] = {}
    for estimate in estimates:
        by_policy.setdefault(estimate.policy, []).append(estimate)
    how_measured = HOW_MEASURED.format(
        seeds=runs["seed"].nunique(),
        iterations=number(ks[-1]),
        stalled_order=STALLED_ORDER,
        confidence=CONFIDENCE,
    )
    if (runs["p"].dropna() != 2).any():
        how_measured += " The published bound does not cover the runs with p > 2."
    return paragraphs(
        *(_policy_paragraph(policy, group) for policy, group in by_policy.items()),
        table([_table_row(estimate) for estimate in estimates]),
        *map(literal, shared_notes(runs)),
        how_measured,
    )


def _biases_text(estimates: list[NoiseEstimate]) -> str:
    """List how far each mean iterate is from the solution, as in "projection by 0.3 (skewed)"."""
    texts = (f"{e.method} by {number(math.hypot(*e.bias))}{_case_suffix(e)}" for e in estimates)
    return literal("; ".join(texts))


def _policy_paragraph(policy: str, estimates: list[NoiseEstimate]) -> str:
    """Describe one policy's estimates, each of which is a row of the answer's table."""
    complete = list(filter(_has_order, estimates))
    stalled = [estimate for estimate in complete if _stalls(estimate)]
    others = [estimate for estimate in complete if not _stalls(estimate)]
    sentences = [f"**{literal(policy)}.**"]
    if stalled:
        sentences.append(
            f"It stalls off the solution in {len(stalled)} of its {len(estimates)} rows in the "
            f"table: {_biases_text(stalled)}."
        )
    elif complete:
        sentences.append("It stalls off the solution in no row.")
    if others:
        slow = sum(estimate.order + estimate.order_margin < 1 for estimate in others)
        sentences.append(
            f"In {'the other ' if stalled else ''}{len(others)} rows the measured order is "
            f"{_orders_text(others)}, and {slow or 'none'} of them fell measurably more slowly "
            "than 1/k."
        )
    if biased := list(filter(_is_biased, others)):
        sentences.append(
            "These rows are off the solution, but have not been shown to stall, so that may be "
            f"chance or they may still be converging: {_biases_text(biased)}."
        )
    if missing := len(estimates) - len(complete):
        sentences.append(f"{missing} of {len(estimates)} rows have no estimate.")
    return " ".join(sentences)


def _with_margin(value: float, margin: float) -> str:
    """Write “value ± margin”, with both rounded to the margin's second significant digit."""
    if np.isnan(value):
        return "–"
    if not 1e-6 < margin < 1e4:  # Fixed-point notation would need too many digits.
        return f"{number(value)} ± {number(margin)}"
    decimals = max(0, 1 - int(np.floor(np.log10(margin))))
    return f"{value:z.{decimals}f} ± {margin:.{decimals}f}".replace("-", "−")


def _table_row(estimate: NoiseEstimate) -> dict[str, str]:
    if estimate.stopped_early:
        mean_iterate = f"{estimate.stopped_early} of {estimate.seeds} runs stopped early"
    else:
        mean_iterate = ", ".join(map(_with_margin, estimate.bias, estimate.bias_margin))
    return {
        "Case": literal(estimate.case) or "–",
        "Method": literal(estimate.label),
        "Mean iterate": mean_iterate,
        "Order": _with_margin(estimate.order, estimate.order_margin),
    }
