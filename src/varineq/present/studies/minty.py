"""The study of weak Minty problems: for which a and which steps does each method converge?

The problem is `linear_minty`. With a constant step, an iteration on it is a linear map, which
converges if its spectral radius is below 1. The study compares the runs with that exact boundary.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from varineq.present import names
from varineq.present.markup import listed, literal
from varineq.present.studies.wording import budget, table
from varineq.present.sweeps import heat_maps, one_axis
from varineq.present.sweeps.axis_scale import Scale
from varineq.present.sweeps.figure_builder import FigureBuilder
from varineq.present.sweeps.labels import number
from varineq.present.sweeps.measures import cost_measure, outcomes
from varineq.present.sweeps.options import FigureOptions
from varineq.present.sweeps.summary_rows import (
    CONTENDER,
    axis_columns,
    first_cell,
    groups,
    labelled,
    looks_of,
    varying,
)
from varineq.present.sweeps.value_range import value_limits
from varineq.solver.methods import PHI

TITLE = "Weak Minty problems"
QUESTION = (
    "The paper leaves weak Minty problems to future work. F(u) = (a·u₂ − u₁, −a·u₁ − u₂) is one: "
    "⟨F(u), u⟩ = −‖F(u)‖²/(1 + a²), so it pushes away from its solution. A larger a makes "
    "that push weaker relative to the rotation. For which a and which constant steps does each "
    "method converge? Do the paper's clipped steps, and the other adaptive policies, find such a "
    "step by themselves?"
)
NEEDS = "a sweep over `parameters.a` and `step` alone, on `linear_minty` with no constraint"
A = "parameters.a"

# F is linear, with the eigenvalues −1 ± ia. Let t = γ(−1 + ia). On an eigenvector, an iteration is
# a linear map of x, of (x, y⁻) for Popov, or of (x, z) for GRAAL. Each function below takes t, and
# gives the trace and the determinant of that map.
ITERATIONS: dict[str, Callable[[Any], tuple[Any, Any]]] = {
    "projection": lambda t: (1 - t, 0),
    "korpelevich": lambda t: (1 - t + t * t, 0),
    "eg_plus": lambda t: (1 - t * (1 - t) / 2, 0),
    "popov": lambda t: (1 - 2 * t, -t),
    "graal": lambda t: (1 - t, -t / PHI),
}


def rate(method: str, a: Any, step: Any) -> np.ndarray:
    """Return an iteration's spectral radius: the factor on the distance, in the long run."""
    with np.errstate(all="ignore"):
        trace, determinant = ITERATIONS[method](np.asarray(step) * (-1 + 1j * np.asarray(a)))
        root = np.sqrt(trace * trace - 4 * determinant)
        return np.maximum(abs(trace + root), abs(trace - root)) / 2


@functools.cache
def least_a(method: str) -> float:
    """The a above which some constant step converges; inf if there is none up to 1,000."""

    def works(a: float) -> bool:
        return bool(rate(method, a, np.geomspace(1e-3, 3, 4000) / a).min() < 1)

    low, high = 0.1, 1000.0
    if not works(high):
        return math.inf
    while high > 1.00001 * low:
        middle = math.sqrt(low * high)
        low, high = (low, middle) if works(middle) else (middle, high)
    return high


def applies_to(runs: pd.DataFrame) -> bool:
    if set(varying(runs, axis_columns(runs))) != {A, "step"}:
        return False
    settings = first_cell(runs)
    return settings["problem"] == "linear_minty" and settings["constraint"] is None


def _is_known(key: dict[str, Any]) -> bool:
    """Tell whether the exact boundary is known for this method and policy."""
    return key["method"] in ITERATIONS and key["policy"] == "constant"


def draw(runs: pd.DataFrame) -> Figure:
    """Draw a heat map over a and the step for each method, and a panel for the adaptive steps."""
    options, runs, settings = FigureOptions.of(runs), labelled(runs), first_cell(runs)
    measure = cost_measure(settings["tolerance"])
    points = outcomes(runs, [*CONTENDER, A, "step"], measure)
    parts, adaptive = groups(points.dropna(subset="step"), CONTENDER), points[points["step"].isna()]
    titles = [key["label"] for key, _ in parts]
    notes = [
        f"At most {number(settings['iterations'])} iterations. A run “diverged” if it overflowed, "
        "and “ran away” if its residual only grew by a factor above 10⁶."
    ]
    if points["repeats"].max() > 1:
        notes.append(f"Medians of {points['repeats'].max()} starts.")
    builder = FigureBuilder(
        titles + ["Adaptive steps"] * bool(len(adaptive)), notes, options, height=2.1
    )
    x, y, span = (
        Scale(points[A]),
        Scale(points["step"]),
        value_limits(points["value"], notes, zero=1),
    )
    shades = heat_maps.color_scale(span)
    for panel, (key, own) in zip(builder.panels, parts, strict=False):
        heat_maps.draw(builder, panel, own, x, y, shades)
        if not _is_known(key):
            notes.append(f"No boundary is known for {key['label']}.")
            continue
        (across, a), (up, step) = x.fine_grid(), y.fine_grid()
        rates = np.nan_to_num(rate(key["method"], a, step[:, None]), nan=2).clip(max=2)
        if rates.min() < 1 < rates.max():
            line = panel.contour(across, up, rates, [1], colors="black", linewidths=1.1)
            line.set_path_effects([withStroke(linewidth=2.4, foreground="white")])
            builder.legend_mark("exact boundary", linestyle="-", linewidth=1.1)
    if len(builder.panels) > len(parts):
        looks = looks_of(runs[runs["step"].isna()])
        span = value_limits(adaptive["value"], notes, zero=1)
        one_axis.draw(
            builder, builder.panels[-1], adaptive, x, looks, span, one_axis.count_lanes(adaptive)
        )
        builder.panels[-1].set_ylabel("calls of F")
    if np.isfinite(points.dropna(subset="step")["value"]).any():
        builder.color_bars[measure.label] = shades
    return builder.finish()


def finding(runs: pd.DataFrame) -> str:
    """Sum up the result in a few sentences, for the report's main text."""
    runs = labelled(runs)
    constant = [key for key, _ in groups(runs.dropna(subset="step"), CONTENDER) if _is_known(key)]
    least = sorted((least_a(key["method"]), names.METHODS[key["method"]]) for key in constant)
    text = []
    if reach := [f"{name} for a > {a:.2f}" for a, name in least if a < math.inf]:
        text.append(f"These converge with a suitable constant step: {listed(reach)}.")
    text += [f"{name} fails with every constant step." for a, name in least if a == math.inf]
    adaptive = runs[runs["step"].isna()]
    if len(solved := adaptive[adaptive["status"] == "converged"]):
        lowest = solved[A].min()
        winners = listed(map(literal, solved["label"][solved[A] == lowest]))
        text.append(f"With adaptive steps, the smallest a solved is {number(lowest)} ({winners}).")
    elif len(adaptive):
        text.append("No adaptive step converges at any of the values of a that were tried.")
    return " ".join(text)


def answer(runs: pd.DataFrame) -> str:
    """Give the full result in Markdown, and count the runs that contradict the exact boundary."""
    runs = labelled(runs)
    rows, wrong, decided, inside, undecided = [], 0, 0, 0, 0
    for key, own in groups(runs.dropna(subset="step"), CONTENDER):
        converged, diverged = own["status"] == "converged", own["status"] == "diverged"
        exact = "not known"
        if _is_known(key):
            contracts = rate(key["method"], own[A], own["step"]) < 1
            moved = own["iterations"] > 0  # a start at the solution converges anywhere
            wrong += (converged & moved & ~contracts).sum() + (diverged & contracts).sum()
            decided += (converged | diverged).sum()
            undecided += (~converged & ~diverged).sum()
            inside += (~converged & ~diverged & contracts).sum()
            least = least_a(key["method"])
            exact = f"a > {least:.2f}" if least < math.inf else "no a"
        rows.append(
            {
                "Method": literal(key["label"]),
                "Some step converges for": exact,
                "Runs that converge": f"{converged.sum()} of {len(own)}",
                "Their a": _values(own, converged),
            }
        )
    text = (
        "**Constant steps.** The exact boundary is where an iteration's spectral radius is 1, and "
        f"the second column follows from it. Of the {decided} runs that have a boundary and "
        f"converged or diverged, {wrong or 'none'} did so on the wrong side of it."
    )
    if undecided:
        text += f" Another {undecided} ran out of iterations, {inside or 'none'} of them inside it."
    paragraphs = [text, table(rows)]
    if adaptive := groups(runs[runs["step"].isna()], CONTENDER):
        found = [_adaptive(key, own) for key, own in adaptive]
        paragraphs.append("**Adaptive steps** converge at these of the values tried:")
        paragraphs.append("\n".join(f"- {line}" for line in found))
    return "\n\n".join([*paragraphs, budget(runs)])


def _adaptive(key: dict[str, Any], runs: pd.DataFrame) -> str:
    converged = runs["status"] == "converged"
    text = f"{literal(key['label'])}: {_values(runs, converged)}."
    if key["method"] in ITERATIONS and (possible := runs[A].abs() > least_a(key["method"])).any():
        text += (
            f" It converges in {(converged & possible).sum()} of the {possible.sum()} runs where "
            "some constant step would."
        )
    return text


def _values(runs: pd.DataFrame, converged: pd.Series) -> str:
    """The values of a at which any of the runs converged."""
    tried, good = sorted(runs[A].unique()), sorted(runs[A][converged].unique())
    if len(good) > 2 and good == [a for a in tried if good[0] <= a <= good[-1]]:
        return f"a = {number(good[0])} to {number(good[-1])}"
    return f"a = {', '.join(map(number, good))}" if good else "none"
