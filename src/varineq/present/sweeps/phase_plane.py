"""Draw the iterates of a problem with two unknowns as paths in the plane.

This is the panel that a figure gets for `y: plane`. Behind the paths it shows the flow lines of −F,
which a method with tiny steps would follow, and it shades the region outside the constraint set.
To evaluate F, it builds the problem again from the settings that are stored in the trajectory.
"""

import copy
import random
from collections import Counter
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

MAX_PATHS = 12  # for each contender; more would hide the flow lines
FLOW_COLOR, OUTSIDE_COLOR = "0.72", "0.93"  # shades of grey
MESH_SIZE = 41  # F is evaluated on a square mesh with this many points along each side
# Two distances from the set, in units of the mesh's spacing. Beyond the first, a point is outside,
# and beyond the second, it is shaded. Shading from nearer the set would give a jagged edge.
OUTSIDE_DISTANCE, SHADED_DISTANCE = 1e-6, 0.4

# The *view* is the square that the panel shows, and its *radius* is half its side.
ESCAPE_FACTOR, MAX_GROWTH = 4, 1e3  # these decide which paths may leave it; see `_choose_view`
# The view's size, relative to that of the paths within it. It is wide if another path leaves it.
TIGHT_ZOOM, WIDE_ZOOM = 1.12, 1.6
# Relative to the view's distance from the origin. A smaller radius would be lost in rounding.
MIN_RELATIVE_RADIUS = 1e-9
MAX_COORDINATE = 1e150  # larger ones are clipped, so that sums and differences do not overflow
MAX_RADII = 1e6  # matplotlib fails to draw a point that is many more radii away from the view
VISIBLE_FRACTION = 0.02  # dots that spread over less of the view look like a single point


def draw(
    builder: FigureBuilder,
    panel: Axes,
    cell: Mapping[str, Any],
    runs: Sequence[tuple[Columns, style.Look]],
) -> None:
    """Draw each run's path with its look. `cell` has the settings of the problem that they share.

    The `builder` collects the legend of the whole figure, and the notes that are printed below it.
    """
    for columns, _ in runs:
        if columns["x"].shape != (len(columns["k"]), 2):
            raise ValueError("plane needs a problem with two unknowns, and x in every recorded row")
    problem = _rebuild_problem(cell)
    # A problem may give its solutions as a function, and then there is no one point to mark.
    has_one_solution = problem.solution is not None and not callable(problem.solution)
    solutions = [problem.solution] if has_one_solution else []
    centre, radius = _choose_view([columns["x"] for columns, _ in runs], solutions)
    panel.set_xlim(centre[0] - radius, centre[0] + radius)
    panel.set_ylim(centre[1] - radius, centre[1] + radius)
    panel.set(xlabel="x₁", ylabel="x₂", aspect="equal")
    panel.grid(False)
    if draw_field(panel, problem):
        builder.legend_mark("outside the set", Patch(color=OUTSIDE_COLOR))
    runs_so_far: Counter[str] = Counter()
    for columns, look in runs:
        runs_so_far[look["label"]] += 1
        if runs_so_far[look["label"]] > MAX_PATHS:
            builder.notes.append(f"The plane shows the first {MAX_PATHS} runs of each method.")
            continue
        _draw_path(builder, panel, columns, look, centre, radius)
        builder.legend_contender(look)
        _mark(builder, panel, "start", columns["x"][0], marker="o", markersize=4)
    for point in solutions:
        _mark(builder, panel, "solution", point, marker="*", markersize=8, markerfacecolor="white")
    builder.legend_mark("flow of −F", color=FLOW_COLOR, linestyle="-", linewidth=0.6)


def _rebuild_problem(cell: Mapping[str, Any]) -> "Problem":
    """Build the problem as the cell's job did: from a fresh import, with the random seeds at 0."""
    from varineq.problems import loading  # slow to import, and no other figure needs it

    python_state, numpy_state = random.getstate(), np.random.get_state()
    loading.close_problem_file()
    random.seed(0)
    np.random.seed(0)
    try:
        return loading.load(cell["problem"], copy.deepcopy(cell["arguments"]), cell["constraint"])
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)


def _choose_view(paths: list[np.ndarray], solutions: list[Any]) -> tuple[np.ndarray, float]:
    """Return the centre and the radius, which is half the side, of the square to show.

    The square contains the *landmarks*, which are the starts and the solution, and every path that
    does not escape. Showing a path that escapes would shrink the others to a dot.

    Distances are in the maximum norm, from the middle of the landmarks. A path's *reach* is the
    distance of its farthest point. A path *escapes* if its reach is over ESCAPE_FACTOR times the
    largest of these: the distance of any landmark, that of the origin, and the least reach of all.
    """
    landmarks = np.array([path[0] for path in paths] + solutions)
    middle = (landmarks.min(axis=0) + landmarks.max(axis=0)) / 2
    landmark_distance = abs(landmarks - middle).max()
    origin_distance = abs(middle).max()
    reaches = [abs(path.clip(-MAX_COORDINATE, MAX_COORDINATE) - middle).max() for path in paths]
    # If all the paths diverge, even the least reach is huge. The cap lets them all escape then.
    least_reach = min(min(reaches), MAX_GROWTH * (1 + landmark_distance))
    escape_distance = ESCAPE_FACTOR * max(landmark_distance, origin_distance, least_reach)
    staying = [path for path, reach in zip(paths, reaches, strict=True) if reach <= escape_distance]

    points = np.concatenate([landmarks, *staying])
    low, high = points.min(axis=0), points.max(axis=0)
    radius = max((high - low).max() / 2, MIN_RELATIVE_RADIUS * origin_distance) or 1.0
    zoom = TIGHT_ZOOM if len(staying) == len(paths) else WIDE_ZOOM  # to show how a path leaves
    return (low + high) / 2, zoom * radius


def _draw_path(
    builder: FigureBuilder,
    panel: Axes,
    columns: Columns,
    look: style.Look,
    centre: np.ndarray,
    radius: float,
) -> None:
    """Join the early iterates, which are all recorded, by a line. Draw the later ones as dots."""
    if abs(columns["x"] - centre).max() > radius:
        builder.notes.append("Runs that leave the plane's view are drawn faintly.")
        look = look | {"linewidth": 0.6, "alpha": 0.5}
    else:
        look = look | {"linewidth": 1.0}
    limit = MAX_RADII * radius
    points = columns["x"].clip(centre - limit, centre + limit)
    consecutive = int((columns["k"] == np.arange(len(points))).sum())
    (line,) = panel.plot(*points[:consecutive].T, **look)
    line.set_markevery([consecutive - 1])  # a marker only at the end of the line
    dots = points[consecutive:]
    panel.plot(*dots.T, ".", color=look["color"], markersize=1)
    if len(dots) and np.ptp(dots, axis=0).max() > VISIBLE_FRACTION * np.ptp(panel.get_xlim()):
        builder.notes.append("Where not every iterate was recorded, the plane shows dots.")


def _mark(builder: FigureBuilder, panel: Axes, label: str, point: Any, **look: Any) -> None:
    """Mark a point in black, and explain the mark in the legend."""
    panel.plot(*point, color="black", markeredgewidth=0.6, zorder=4, **look)
    builder.legend_mark(label, markeredgewidth=0.6, **look)


def draw_field(panel: Axes, problem: "Problem") -> bool:
    """Draw the flow lines of −F within the panel's limits, and shade what lies outside the set.

    Returns whether any of the panel lies outside the set.
    """
    xs, ys = np.linspace(*panel.get_xlim(), MESH_SIZE), np.linspace(*panel.get_ylim(), MESH_SIZE)
    points = np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2)
    distances = _distances_to_set(problem, points) / (xs[1] - xs[0])
    is_outside = distances > OUTSIDE_DISTANCE
    directions = np.full_like(points, np.nan)
    with np.errstate(all="ignore"):
        for i in np.flatnonzero(~is_outside):
            with suppress(ArithmeticError, ValueError):  # F may be undefined where no run went
                directions[i] = -np.asarray(problem.operator(points[i].copy()), float)
        directions /= np.hypot(*directions.T)[:, None]
    if is_outside.any():
        on_mesh = distances.reshape(MESH_SIZE, MESH_SIZE)
        panel.contourf(xs, ys, on_mesh, [SHADED_DISTANCE, np.inf], colors=[OUTSIDE_COLOR], zorder=0)
    if np.isfinite(directions).any():
        dx, dy = np.ma.masked_invalid(directions.T.reshape(2, MESH_SIZE, MESH_SIZE))
        panel.streamplot(
            xs, ys, dx, dy, density=0.7, color=FLOW_COLOR, linewidth=0.5, arrowsize=0.6, zorder=1
        )
    return bool(is_outside.any())


def _distances_to_set(problem: "Problem", points: np.ndarray) -> np.ndarray:
    from varineq.solver.sets import as_set  # slow to import, and no other figure needs it

    if problem.constraint is None:
        return np.zeros(len(points))
    project = as_set(problem.constraint).project
    return np.array([np.hypot(*(project(x.copy()) - x)) for x in points])
