"""What the jobs that follow an experiment's cells are told about it."""

import json
import math
from typing import Any

from varineq.config import Misplaced
from varineq.config.lines import Line
from varineq.config.reading import scalar
from varineq.config.schema import Experiment
from varineq.pipeline.planning.grid import Grid
from varineq.pipeline.planning.targets import trajectory
from varineq.present import names


def specs(name: str, experiment: Experiment, grid: Grid) -> dict[str, dict[str, Any]]:
    """The specification of the experiment's job of each kind.

    That of `summarize` lists each trajectory with the columns that describe it in the summary.
    """
    lines = experiment.methods
    axes = list(dict.fromkeys([*experiment.sweep, *(a for line in lines for a in line.settings)]))
    labels = _labels(name, lines)
    has_labels = not all(line.is_plain() for line in lines)
    has_colors = any(line.color for line in lines)
    rows = []
    for cell, point in grid.rows:
        values = point.values
        columns = [(a, written(values[a]) if a in values else None) for a in axes]
        columns += [("label", labels[point.line])] if has_labels else []
        columns += [("color", lines[point.line].color)] if has_colors else []
        columns += [("alpha", values["alpha"])] if values["alpha"] != point.cell.alpha else []
        rows.append((trajectory(cell), columns))
    figure = _changed(experiment.figure) | ({"best": experiment.best} if experiment.best else {})
    found: dict[str, Any] = {
        "summarize": {"trajectories": rows, "figure": figure},
        "draw": {"experiment": name},
    }
    return found | ({"best": {"experiment": name}} if experiment.best else {})


def written(value: Any) -> Any:
    """A value on an axis, as the summary has it. Text that would read as a number is quoted."""
    if isinstance(value, str):
        return value if scalar(value) == value else json.dumps(value)
    plain = isinstance(value, int) or (isinstance(value, float) and math.isfinite(value))
    return value if plain else json.dumps(value, ensure_ascii=False)


def _labels(experiment: str, lines: list[Line]) -> list[str]:
    """Each line's label. Lines of one method and policy are told apart by their settings."""
    labels: list[str] = []
    for line in lines:
        label = line.label or names.line(line.method, line.policy)
        alike = [
            o for o in lines if (o.method, o.policy, o.label) == (line.method, line.policy, None)
        ]
        if line in alike:
            for axis, values in line.settings.items():
                if any(other.settings.get(axis) != values for other in alike):
                    label += f", {names.axis(axis)} = {_extent(values)}"
        if label in labels:
            place = ("experiments", experiment, "methods", *line.place)
            raise Misplaced(place, f"two lines are called “{label}”; give one another `label`")
        labels.append(label)
    return labels


def _extent(values: list[Any]) -> str:
    """Such as "0.1", or "0.1 to 10" for several values."""
    ends = (f"{v:.10g}" if isinstance(v, float) else str(v) for v in (values[0], values[-1]))
    return " to ".join(dict.fromkeys(ends))


def _changed(section: Any) -> dict[str, Any]:
    """The keys of a section that do not have their default values."""
    defaults = type(section).model_fields
    return {key: value for key, value in vars(section).items() if value != defaults[key].default}


def shown(experiment: Experiment) -> dict[str, Any]:
    """An experiment as a config would give it, with the defaults that matter for its results."""
    methods: dict[str, list[Any]] = {}
    for line in experiment.methods:
        keys = {"policy": line.policy, "label": line.label, "color": line.color} | line.settings
        mapping = {key: value for key, value in keys.items() if value is not None}
        methods.setdefault(line.method, []).append(line.policy if line.is_plain() else mapping)
    given = _changed(experiment).keys() | {"alpha", "tolerance", "beta", "problem"}
    keys = {key: value for key, value in vars(experiment).items() if key in given}
    figure = _changed(experiment.figure)
    return keys | {"methods": methods} | ({"figure": figure} if figure else {})
