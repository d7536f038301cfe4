"""The study of weak Minty problems: for which problems and step sizes does each method converge?

A weak Minty problem is one whose operator may push away from the solution, but only by a bounded
amount: ⟨F(u), u − u*⟩ ≥ −ρ‖F(u)‖² for some ρ. The paper's theorems do not cover these. The study's
problem `linear_minty` is F(u) = (a·u₂ − u₁, −a·u₁ − u₂), which gets easier as a grows.

The experiment `study_minty` sweeps a and the constant step size γ. With a constant step size, an
iteration on this problem is a linear map, so it converges if that map's spectral radius is below 1.
The *exact boundary* is the curve of pairs (a, γ) at which the spectral radius is 1, and this module
compares the runs with it.

The argument `runs` is the experiment's summary. The *adaptive* runs choose their own step sizes, so
their column `step` is empty. `groups(runs, CONTENDER)` gives a pair for each contender: a dict with
its method, policy and label, and its rows.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from varineq.present import names
from varineq.present.markup import listed, literal, paragraphs
from varineq.present.studies.phrases import convergence_sentence, table
from varineq.present.sweeps import heat_maps, one_axis
from varineq.present.sweeps.axis_scale import Scale
from varineq.present.sweeps.figure_builder import FigureBuilder
from varineq.present.sweeps.labels import number
from varineq.present.sweeps.measures import cost_measure, outcomes
from varineq.present.sweeps.options import FigureOptions
from varineq.present.sweeps.summary_rows import (
    CONTENDER,
    axis_columns,
    first_cell_settings,
    groups,
    labelled,
    looks_of,
    varying,
)
from varineq.present.sweeps.value_range import value_limits
from varineq.solver.methods import PHI

TITLE = "Which methods solve weak Minty problems?"
QUESTION = (
    "The paper leaves weak Minty problems to future work. F(u) = (a·u₂ − u₁, −a·u₁ − u₂) is one: "
    "⟨F(u), u⟩ = −‖F(u)‖²/(1 + a²), so it pushes away from its solution. A larger a makes "
    "that push weaker relative to the rotation. For which a and which constant step sizes does "
    "each method converge? Do the paper's clipped step sizes, and the other adaptive policies, "
    "find such a step size by themselves?"
)
NEEDS = "a sweep over `parameters.a` and `step` alone, on `linear_minty` with no constraint"
A_COLUMN = "parameters.a"

# F is linear, with the eigenvalues −1 ± ia. Along an eigenvector, γF is multiplication by the
# complex number t = γ(−1 + ia). An iteration then multiplies x by a number. Popov and GRAAL (the
# golden ratio algorithm, whose constant is PHI) keep a second point, and multiply the two points by
# a 2×2 matrix. Each function below takes t, and returns that matrix's trace and determinant. For a
# method with one point it returns the number and 0, so that the eigenvalues are that number and 0.
TRACE_AND_DETERMINANT: dict[str, Callable[[Any], tuple[Any, Any]]] = {
    "projection": lambda t: (1 - t, 0),
    "korpelevich": lambda t: (1 - t + t * t, 0),
    "eg_plus": lambda t: (1 - t * (1 - t) / 2, 0),
    "popov": lambda t: (1 - 2 * t, -t),
    "graal": lambda t: (1 - t, -t / PHI),
}
# `smallest_solvable_a` bisects between these values of a, until they are within this ratio.
MIN_A, MAX_A, BISECTION_RATIO = 0.1, 1000.0, 1.00001
# At each a it tries these values of γ·a. The step sizes that converge are of the order 1/a.
SCALED_STEP_SIZES = np.geomspace(1e-3, 3, 4000)
BOUNDARY_WIDTH = 1.1  # of the drawn line, in points


def spectral_radius(method: str, a: Any, step_size: Any) -> np.ndarray:
    """Return the factor by which an iteration multiplies the distance, in the long run."""
    with np.errstate(all="ignore"):
        t = np.asarray(step_size) * (-1 + 1j * np.asarray(a))
        trace, determinant = TRACE_AND_DETERMINANT[method](t)
        root = np.sqrt(trace * trace - 4 * determinant)  # The eigenvalues are (trace ± root)/2.
        return np.maximum(abs(trace + root), abs(trace - root)) / 2


@functools.cache
def smallest_solvable_a(method: str) -> float:
    """Return the a above which some constant step size converges, or inf if even MAX_A fails."""

    def is_solvable(a: float) -> bool:
        return bool(spectral_radius(method, a, SCALED_STEP_SIZES / a).min() < 1)

    low, high = MIN_A, MAX_A
    if not is_solvable(high):
        return math.inf
    while high > BISECTION_RATIO * low:
        middle = math.sqrt(low * high)
        low, high = (low, middle) if is_solvable(middle) else (middle, high)
    return high


def applies_to(runs: pd.DataFrame) -> bool:
    """Tell whether the runs can answer QUESTION. NEEDS describes such runs to the user."""
    if set(varying(runs, axis_columns(runs))) != {A_COLUMN, "step"}:
        return False
    settings = first_cell_settings(runs)
    return settings["problem"] == "linear_minty" and settings["constraint"] is None


def _constant(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.dropna(subset="step")


def _adaptive(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["step"].isna()]


def _has_boundary(contender: dict[str, Any]) -> bool:
    return contender["method"] in TRACE_AND_DETERMINANT and contender["policy"] == "constant"


def _draw_boundary(builder: FigureBuilder, panel: Axes, method: str, x: Scale, y: Scale) -> None:
    """Draw the exact boundary on a heat map, if it passes through the map."""
    (x_positions, a), (y_positions, step_sizes) = x.fine_grid(), y.fine_grid()
    radii = spectral_radius(method, a, step_sizes[:, None])
    radii = np.nan_to_num(radii, nan=2).clip(max=2)  # An overflow only has to count as above 1.
    if radii.min() < 1 < radii.max():
        line = panel.contour(
            x_positions, y_positions, radii, [1], colors="black", linewidths=BOUNDARY_WIDTH
        )
        line.set_path_effects([withStroke(linewidth=2.4, foreground="white")])
        builder.legend_mark("exact boundary", linestyle="-", linewidth=BOUNDARY_WIDTH)


def draw(runs: pd.DataFrame) -> Figure:
    """Draw a heat map over a and the step size for each method, and a panel of adaptive runs."""
    options, runs, settings = FigureOptions.of(runs), labelled(runs), first_cell_settings(runs)
    measure = cost_measure(settings["tolerance"])
    # A point is one contender at one a and step size. Its `value` is the median number of calls.
    points = outcomes(runs, [*CONTENDER, A_COLUMN, "step"], measure)
    maps, adaptive = groups(_constant(points), CONTENDER), _adaptive(points)
    titles = [contender["label"] for contender, _ in maps]
    if len(adaptive):
        titles.append("Adaptive steps")
    notes = [
        f"At most {number(settings['iterations'])} iterations. A run “diverged” if it overflowed, "
        "and “ran away” if its residual only grew by a factor above 10⁶."
    ]
    if points["repeats"].max() > 1:
        notes.append(f"Medians of {points['repeats'].max()} starts.")
    builder = FigureBuilder(titles, notes, options, height=2.1)
    x, y = Scale(points[A_COLUMN]), Scale(points["step"])
    # The scale is logarithmic, so a run with 0 calls is drawn at 1. The builder shares the list
    # `notes`, to which `value_limits` adds a sentence about any value that it moves.
    colors = heat_maps.color_scale(value_limits(points["value"], notes, zero=1))
    for panel, (contender, map_points) in zip(builder.panels, maps, strict=False):
        heat_maps.draw(builder, panel, map_points, x, y, colors)
        if _has_boundary(contender):
            _draw_boundary(builder, panel, contender["method"], x, y)
        else:
            notes.append(f"No boundary is known for {contender['label']}.")
    if len(builder.panels) > len(maps):
        panel, looks = builder.panels[-1], looks_of(_adaptive(runs))
        limits = value_limits(adaptive["value"], notes, zero=1)
        lanes = one_axis.count_lanes(adaptive)  # the rows of the strip that marks failed runs
        one_axis.draw(builder, panel, adaptive, x, looks, limits, lanes)
        panel.set_ylabel("calls of F")
    if np.isfinite(_constant(points)["value"]).any():
        builder.color_bars[measure.label] = colors
    return builder.finish()


def finding(runs: pd.DataFrame) -> str:
    """Answer QUESTION in a few sentences, which the report shows before the full `answer`."""
    runs = labelled(runs)
    thresholds = sorted(
        (smallest_solvable_a(contender["method"]), names.METHODS[contender["method"]])
        for contender, _ in groups(_constant(runs), CONTENDER)
        if _has_boundary(contender)
    )
    sentences = []
    if solvers := [f"{name} for a > {a:.2f}" for a, name in thresholds if a < math.inf]:
        sentences.append(f"These converge with a suitable constant step size: {listed(solvers)}.")
    sentences += [
        f"{name} fails with every constant step size." for a, name in thresholds if a == math.inf
    ]
    adaptive = _adaptive(runs)
    if len(converged := adaptive[adaptive["status"] == "converged"]):
        smallest_a = converged[A_COLUMN].min()
        labels = listed(map(literal, converged["label"][converged[A_COLUMN] == smallest_a]))
        sentences.append(
            f"With adaptive step sizes, the smallest a solved is {number(smallest_a)} ({labels})."
        )
    elif len(adaptive):
        sentences.append("No adaptive policy converges at any of the values of a that were tried.")
    return " ".join(sentences)


def answer(runs: pd.DataFrame) -> str:
    """Answer QUESTION in full, as Markdown."""
    runs = labelled(runs)
    constant = groups(_constant(runs), CONTENDER)
    parts = [
        _boundary_paragraph([rows for contender, rows in constant if _has_boundary(contender)]),
        table([_table_row(contender, rows) for contender, rows in constant]),
    ]
    if adaptive := groups(_adaptive(runs), CONTENDER):
        parts.append("**Adaptive step sizes** converge at these of the values tried:")
        parts.append("\n".join(_adaptive_bullet(contender, rows) for contender, rows in adaptive))
    return paragraphs(*parts, convergence_sentence(runs))


def _boundary_paragraph(runs_by_contender: list[pd.DataFrame]) -> str:
    """Count the runs that contradict the exact boundary, and those that were too short to tell."""
    finished = contradicting = unfinished = unfinished_inside = 0
    for runs in runs_by_contender:
        converged, diverged = runs["status"] == "converged", runs["status"] == "diverged"
        # A run is *inside* the boundary if its a and step size should make it converge.
        inside = spectral_radius(runs["method"].iloc[0], runs[A_COLUMN], runs["step"]) < 1
        # A run that starts at the solution converges with any step size, and contradicts nothing.
        moved = runs["iterations"] > 0
        contradicting += (converged & moved & ~inside).sum() + (diverged & inside).sum()
        finished += (converged | diverged).sum()
        unfinished += (~converged & ~diverged).sum()
        unfinished_inside += (~converged & ~diverged & inside).sum()
    text = (
        "**Constant step sizes.** The exact boundary is where an iteration's spectral radius is 1, "
        f"and the second column follows from it. Of the {finished} runs that have a boundary and "
        f"converged or diverged, {contradicting or 'none'} did so on the wrong side of it."
    )
    if unfinished:
        text += (
            f" Another {unfinished} ran out of iterations, {unfinished_inside or 'none'} of them "
            "inside it."
        )
    return text


def _table_row(contender: dict[str, Any], runs: pd.DataFrame) -> dict[str, str]:
    solvable = "not known"
    if _has_boundary(contender):
        threshold = smallest_solvable_a(contender["method"])
        solvable = f"a > {threshold:.2f}" if threshold < math.inf else "no a"
    return {
        "Method": literal(contender["label"]),
        "Some step size converges for": solvable,
        "Runs that converge": f"{(runs['status'] == 'converged').sum()} of {len(runs)}",
        "Their a": _solved_a_text(runs),
    }


def _adaptive_bullet(contender: dict[str, Any], runs: pd.DataFrame) -> str:
    text = f"- {literal(contender['label'])}: {_solved_a_text(runs)}."
    if contender["method"] not in TRACE_AND_DETERMINANT:
        return text
    solvable = runs[runs[A_COLUMN].abs() > smallest_solvable_a(contender["method"])]
    if len(solvable):
        text += (
            f" It converges in {(solvable['status'] == 'converged').sum()} of the {len(solvable)} "
            "runs where some constant step size would."
        )
    return text


def _solved_a_text(runs: pd.DataFrame) -> str:
    """List the values of a at which any run converged, or give their range if it has no gaps."""
    tried = sorted(runs[A_COLUMN].unique())
    solved = sorted(runs[A_COLUMN][runs["status"] == "converged"].unique())
    if len(solved) > 2 and solved == [a for a in tried if solved[0] <= a <= solved[-1]]:
        return f"a = {number(solved[0])} to {number(solved[-1])}"
    return f"a = {', '.join(map(number, solved))}" if solved else "none"
