"""Prepare the settings of the jobs that run after an experiment's cells are solved.

Those jobs are `summarize`, which writes the summary; `draw`, which draws the figure; and `best`,
which tabulates each contender's best combination of settings. They never read the config, so
their tickets hold what they need, as JSON. `as_config` prepares each experiment for the report,
which prints it.
"""

import json
import math
from typing import Any

from varineq.config import InvalidValue
from varineq.config.contenders import Contender
from varineq.config.schema import ConfigSection, Experiment
from varineq.config.yaml_files import parse_scalar
from varineq.pipeline.planning.grid import Grid
from varineq.pipeline.planning.targets import trajectory
from varineq.present import names

# The report prints these keys even at their default values, since the results depend on them.
ALWAYS_REPORTED = {"alpha", "tolerance", "beta", "problem"}

ExtraColumns = list[tuple[str, Any]]  # the name and the value of each column, in order


def job_settings(name: str, experiment: Experiment, grid: Grid) -> dict[str, dict[str, Any]]:
    """Return the settings of each of the experiment's jobs, by the kind of job."""
    figure_options = _non_default_keys(experiment.figure)
    if experiment.best:
        figure_options["best"] = experiment.best
    trajectories = _trajectories_with_columns(name, experiment, grid)
    settings: dict[str, dict[str, Any]] = {
        "summarize": {"trajectories": trajectories, "figure": figure_options},
        "draw": {"experiment": name},
    }
    if experiment.best:
        settings["best"] = {"experiment": name}
    return settings


def _trajectories_with_columns(
    name: str, experiment: Experiment, grid: Grid
) -> list[tuple[str, ExtraColumns]]:
    """List each trajectory's path, with the columns of the summary that only the config can give.

    Those are the axes, and the contender's label and colour. `summarize` reads the other columns
    from the trajectory itself.
    """
    contenders = experiment.methods
    contender_axes = [axis for contender in contenders for axis in contender.settings]
    axes = list(dict.fromkeys([*experiment.sweep, *contender_axes]))
    labels = _labels(name, contenders)
    has_labels = not all(contender.is_plain() for contender in contenders)
    has_colors = any(contender.color for contender in contenders)
    entries = []
    for cell_name, point in grid.summary_entries:
        settings = point.settings
        columns = [(a, summary_value(settings[a]) if a in settings else None) for a in axes]
        if has_labels:
            columns.append(("label", labels[point.contender_index]))
        if has_colors:
            columns.append(("color", contenders[point.contender_index].color))
        # If the problem has no constants, only some policies use the config's α. The other cells
        # are listed under that α too, so that all contenders share a panel.
        if settings["alpha"] != point.cell.alpha:
            columns.append(("alpha", settings["alpha"]))
        entries.append((trajectory(cell_name), columns))
    return entries


def summary_value(value: Any) -> Any:
    """Encode a value of an axis for summary.csv, so that different values remain distinct there.

    Finite numbers, booleans and ordinary text stay as they are. All else becomes JSON, and so does
    text such as "1" or "null", which a reader of the CSV would take for another type.
    """
    if isinstance(value, str):
        is_ordinary_text = parse_scalar(value) == value
        return value if is_ordinary_text else json.dumps(value)
    is_finite_number = isinstance(value, int) or (isinstance(value, float) and math.isfinite(value))
    return value if is_finite_number else json.dumps(value, ensure_ascii=False)


def _labels(experiment_name: str, contenders: list[Contender]) -> list[str]:
    """Return each contender's label, and refuse two that are the same."""
    labels: list[str] = []
    for contender in contenders:
        label = contender.label or _default_label(contender, contenders)
        if label in labels:
            place = ("experiments", experiment_name, "methods", *contender.place)
            cause = f"two contenders are called “{label}”; give one another `label`"
            raise InvalidValue(place, cause)
        labels.append(label)
    return labels


def _default_label(contender: Contender, contenders: list[Contender]) -> str:
    """Name the method and policy, and each setting that tells the contender from similar ones."""
    similar = [
        other
        for other in contenders
        if (other.method, other.policy) == (contender.method, contender.policy) and not other.label
    ]
    label = names.contender(contender.method, contender.policy)
    for axis, values in contender.settings.items():
        if any(other.settings.get(axis) != values for other in similar):
            label += f", {names.axis(axis)} = {_describe_values(values)}"
    return label


def _describe_values(values: list[Any]) -> str:
    """Return text such as "0.1" for one value, or "0.1 to 10" for several."""
    first, last = (f"{v:.10g}" if isinstance(v, float) else str(v) for v in (values[0], values[-1]))
    return first if first == last else f"{first} to {last}"


def _non_default_keys(section: ConfigSection) -> dict[str, Any]:
    fields = type(section).model_fields
    return {key: value for key, value in vars(section).items() if value != fields[key].default}


def as_config(experiment: Experiment) -> dict[str, Any]:
    """Turn an experiment back into the keys of a config, for the report to print."""
    non_default = _non_default_keys(experiment)
    config = {k: v for k, v in vars(experiment).items() if k in non_default or k in ALWAYS_REPORTED}
    config["methods"] = {}
    for contender in experiment.methods:
        config["methods"].setdefault(contender.method, []).append(_as_entry(contender))
    if figure := _non_default_keys(experiment.figure):
        config["figure"] = figure
    return config


def _as_entry(contender: Contender) -> str | dict[str, Any]:
    """Turn a contender back into an entry of `methods`."""
    if contender.is_plain():
        return contender.policy
    keys = {"policy": contender.policy, "label": contender.label, "color": contender.color}
    return {key: value for key, value in (keys | contender.settings).items() if value is not None}
