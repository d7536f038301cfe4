"""What the jobs that follow an experiment's cells are told about it."""

import json
import math
from typing import Any

from varineq.config import InvalidValue
from varineq.config.contenders import Contender
from varineq.config.reading import parse_scalar
from varineq.config.schema import Experiment
from varineq.pipeline.planning.grid import Grid
from varineq.pipeline.planning.targets import trajectory
from varineq.present import names


def job_specs(name: str, experiment: Experiment, grid: Grid) -> dict[str, dict[str, Any]]:
    """The specification of the experiment's job of each kind.

    That of `summarize` lists each trajectory with the columns that describe it in the summary.
    """
    contenders = experiment.methods
    axes = list(
        dict.fromkeys(
            [*experiment.sweep, *(a for contender in contenders for a in contender.settings)]
        )
    )
    labels = _labels(name, contenders)
    has_labels = not all(contender.is_plain() for contender in contenders)
    has_colors = any(contender.color for contender in contenders)
    rows = []
    for cell, point in grid.rows:
        values = point.values
        columns = [(a, summary_value(values[a]) if a in values else None) for a in axes]
        columns += [("label", labels[point.contender])] if has_labels else []
        columns += [("color", contenders[point.contender].color)] if has_colors else []
        columns += [("alpha", values["alpha"])] if values["alpha"] != point.cell.alpha else []
        rows.append((trajectory(cell), columns))
    figure = _changed(experiment.figure) | ({"best": experiment.best} if experiment.best else {})
    found: dict[str, Any] = {
        "summarize": {"trajectories": rows, "figure": figure},
        "draw": {"experiment": name},
    }
    return found | ({"best": {"experiment": name}} if experiment.best else {})


def summary_value(value: Any) -> Any:
    """A value on an axis, as the summary has it. Text that would read as a number is quoted."""
    if isinstance(value, str):
        return value if parse_scalar(value) == value else json.dumps(value)
    plain = isinstance(value, int) or (isinstance(value, float) and math.isfinite(value))
    return value if plain else json.dumps(value, ensure_ascii=False)


def _labels(experiment: str, contenders: list[Contender]) -> list[str]:
    """Each contender's label. Lines of one method and policy are told apart by their settings."""
    labels: list[str] = []
    for contender in contenders:
        label = contender.label or names.contender(contender.method, contender.policy)
        alike = [
            o
            for o in contenders
            if (o.method, o.policy, o.label) == (contender.method, contender.policy, None)
        ]
        if contender in alike:
            for axis, values in contender.settings.items():
                if any(other.settings.get(axis) != values for other in alike):
                    label += f", {names.axis(axis)} = {_extent(values)}"
        if label in labels:
            place = ("experiments", experiment, "methods", *contender.place)
            raise InvalidValue(
                place, f"two contenders are called “{label}”; give one another `label`"
            )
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


def as_config(experiment: Experiment) -> dict[str, Any]:
    """An experiment as a config would give it, with the defaults that matter for its results."""
    methods: dict[str, list[Any]] = {}
    for contender in experiment.methods:
        keys = {
            "policy": contender.policy,
            "label": contender.label,
            "color": contender.color,
        } | contender.settings
        mapping = {key: value for key, value in keys.items() if value is not None}
        methods.setdefault(contender.method, []).append(
            contender.policy if contender.is_plain() else mapping
        )
    given = _changed(experiment).keys() | {"alpha", "tolerance", "beta", "problem"}
    keys = {key: value for key, value in vars(experiment).items() if key in given}
    figure = _changed(experiment.figure)
    return keys | {"methods": methods} | ({"figure": figure} if figure else {})
