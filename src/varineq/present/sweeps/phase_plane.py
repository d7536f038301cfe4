"""The iterates of a problem with two unknowns, drawn over the field of its operator."""

import copy
import random
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from varineq.present import style
from varineq.present.sweeps.figure_builder import FigureBuilder
from varineq.store.trajectories import Columns

if TYPE_CHECKING:
    from varineq.solver.problem import Problem

GRID = 41  # F is evaluated at GRID × GRID points
MOST_PATHS = 12  # of one line; more would hide the field
# A path widens the view to at most this many times what the starts and the tamest path need.
REACH = 4
FIELD, OUTSIDE = "0.72", "0.93"  # greys


def draw(
    builder: FigureBuilder,
    axes: Axes,
    cell: Mapping[str, Any],
    runs: Sequence[tuple[Columns, style.Look]],
) -> None:
    """Draw each run's path with its look. `cell` is that of any of the runs."""
    for columns, _ in runs:
        if columns["x"].shape != (len(columns["k"]), 2):
            raise ValueError("plane needs a problem with two unknowns, and x in every recorded row")
    problem = _problem(cell)
    solution = [] if problem.solution is None or callable(problem.solution) else [problem.solution]
    centre, radius = _view([columns["x"] for columns, _ in runs], solution)
    axes.set(xlim=centre[0] + radius * np.r_[-1, 1], ylim=centre[1] + radius * np.r_[-1, 1])
    axes.set(xlabel="x₁", ylabel="x₂", aspect="equal")
    axes.grid(False)
    if draw_field(axes, problem):
        builder.legend_mark("outside the set", Patch(color=OUTSIDE))
    drawn: list[str] = []
    for columns, look in runs:
        drawn.append(look["label"])
        if drawn.count(look["label"]) > MOST_PATHS:
            builder.notes.append(f"The plane shows the first {MOST_PATHS} runs of each line.")
            continue
        far = 1e6 * radius  # the renderer fails on coordinates that are much larger
        if abs(columns["x"] - centre).max() > radius:
            builder.notes.append("Runs that leave the plane's view are drawn faintly.")
            shown = look | {"linewidth": 0.6, "alpha": 0.5}
        else:
            shown = look | {"linewidth": 1.0}
        if _path(axes, columns["k"], columns["x"].clip(centre - far, centre + far), shown):
            builder.notes.append("Where not every iterate was recorded, the plane shows dots.")
        builder.legend_contender(look)
        _mark(builder, axes, "start", columns["x"][0], marker="o", markersize=4)
    for point in solution:
        _mark(builder, axes, "solution", point, marker="*", markersize=8, markerfacecolor="white")
    builder.legend_mark("flow of −F", color=FIELD, linestyle="-", linewidth=0.6)


def _problem(cell: Mapping[str, Any]) -> "Problem":
    """The problem as the cell's job built it, which was with the global generators seeded by 0."""
    from varineq.problems import loading  # here, since no other picture needs the problems

    states = random.getstate(), np.random.get_state()
    loading.close_problem_file()
    random.seed(0)
    np.random.seed(0)
    try:
        return loading.load(cell["problem"], copy.deepcopy(cell["arguments"]), cell["constraint"])
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])


def _view(paths: list[np.ndarray], solution: list[np.ndarray]) -> tuple[np.ndarray, float]:
    """The centre and half the side of a square that shows the paths, but not one that escapes."""
    anchors = np.array([path[0] for path in paths] + solution)
    middle = (anchors.min(axis=0) + anchors.max(axis=0)) / 2
    spread = abs(anchors - middle).max()
    extents = np.array([abs(path.clip(-1e150, 1e150) - middle).max() for path in paths])
    reach = REACH * max(spread, abs(middle).max(), min(extents.min(), 1e3 * (1 + spread)))
    staying = [path for path, extent in zip(paths, extents, strict=True) if extent <= reach]
    points = np.concatenate([anchors, *staying])
    low, high = points.min(axis=0), points.max(axis=0)
    radius = max((high - low).max() / 2, 1e-9 * abs(middle).max()) or 1.0
    return (low + high) / 2, (1.12 if len(staying) == len(paths) else 1.6) * radius


def _path(axes: Axes, k: np.ndarray, points: np.ndarray, look: style.Look) -> bool:
    """Join the iterates while none is missing, and dot the rest. Returns whether dots show."""
    joined = int((k == np.arange(len(k))).sum())
    (line,) = axes.plot(*points[:joined].T, **look)
    line.set_markevery([joined - 1])
    rest = points[joined:]
    axes.plot(*rest.T, ".", color=look["color"], markersize=1)
    return bool(len(rest)) and np.ptp(rest, axis=0).max() > 0.02 * np.ptp(axes.get_xlim())


def _mark(builder: FigureBuilder, axes: Axes, label: str, point: np.ndarray, **look: Any) -> None:
    axes.plot(*point, color="black", markeredgewidth=0.6, zorder=4, **look)
    builder.legend_mark(label, markeredgewidth=0.6, **look)


def draw_field(axes: Axes, problem: "Problem") -> bool:
    """Draw the flow lines of −F within the axes' limits, and shade what lies outside the set.

    Returns whether anything was shaded.
    """
    from varineq.solver.sets import as_set

    xs, ys = np.linspace(*axes.get_xlim(), GRID), np.linspace(*axes.get_ylim(), GRID)
    points = np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2)
    away = np.zeros(len(points))  # from the set, in steps of the grid
    if problem.constraint is not None:
        project = as_set(problem.constraint).project
        away = np.array([np.hypot(*(project(x.copy()) - x)) for x in points]) / (xs[1] - xs[0])
    outside = away > 1e-6
    flow = np.full_like(points, np.nan)
    with np.errstate(all="ignore"):
        for i in np.flatnonzero(~outside):
            with suppress(ArithmeticError, ValueError):  # F may be undefined where no run went
                flow[i] = -np.asarray(problem.operator(points[i].copy()), float)
        flow /= np.hypot(*flow.T)[:, None]
    if outside.any():
        levels = [0.4, np.inf]  # nearer to 0, the edge would follow the grid
        axes.contourf(xs, ys, away.reshape(GRID, GRID), levels, colors=[OUTSIDE], zorder=0)
    if np.isfinite(flow).any():
        u, v = np.ma.masked_invalid(flow.T.reshape(2, GRID, GRID))
        look: Any = {"color": FIELD, "linewidth": 0.5, "arrowsize": 0.6, "zorder": 1}
        axes.streamplot(xs, ys, u, v, density=0.7, **look)
    return bool(outside.any())
