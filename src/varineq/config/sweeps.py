"""Read an experiment's `sweep`, which gives several values to some of its settings.

Each key of `sweep` is an *axis*, such as `beta.a`. Its value is a single value, a list, or a
*range* such as {from: 1, to: 100, points: 5, scale: log}. This module turns each of those into a
list without repeats. `contenders.py` uses it too, since a contender's settings have the same form.
docs/sweeps.md describes the axes.

An error inside `with at(key)` is reported at that key of the config.
"""

import json
from collections.abc import Callable
from typing import Any

import numpy as np

from varineq.config import MAX_CELLS, InvalidValue, at
from varineq.config.values import (
    Reader,
    as_list,
    number_reader,
    parse_number,
    read_average,
    read_beta,
    read_name,
    read_seed,
)
from varineq.solver.arguments import choice, count, number

AxisValues = dict[str, list[Any]]  # the values of each axis, by its name

# The function that reads one value of each axis. NAME stands for a name of the user's.
AXIS_READERS: dict[str, Reader] = {
    "beta": read_beta,
    "beta.a": number_reader("beta.a", above=0),
    "beta.b": number_reader("beta.b", above=0),
    "step": number_reader("step", above=0),
    "first_step": number_reader("first_step", above=0),
    "average": read_average,
    "options.NAME": number_reader("an option"),
    "seed": read_seed,
    "problem": read_name,
    "parameters.NAME": lambda value: value,
}
AXIS_NAMES = ", ".join(AXIS_READERS)  # for error messages
BETA_PARTS = {"beta.a", "beta.b"}  # the axes of a and b in β_k = a/(b + k)

REQUIRED_RANGE_KEYS = ("from", "to", "points")
RANGE_KEYS = (*REQUIRED_RANGE_KEYS, "scale")
# A range's values are rounded to this many digits, so that 10.000000000000002 becomes 10. A value
# that two ranges share is then exactly equal in both, and its cell is solved only once.
RANGE_DIGITS = 12
RELATIVE_ROUNDING_ERROR = 1e-15  # of `np.linspace`, relative to the larger end of the range
MAX_EXACT_INTEGER = 2**53  # beyond this, a float cannot hold every integer


def read_sweep(sweep: Any) -> AxisValues:
    if not isinstance(sweep, dict | None):
        raise ValueError(
            f"give each axis its values, as in {{beta.a: [1, 10]}}; the axes are: {AXIS_NAMES}"
        )
    return read_axes(sweep or {}, axis_name=_axis_name)


def read_axes(entries: dict[Any, Any], axis_name: Callable[[Any, Any], str]) -> AxisValues:
    """Read the values of each axis in a `sweep`, or in a contender's own settings.

    `axis_name(key, values)` returns the axis that an entry stands for, or raises ValueError.
    """
    axes: AxisValues = {}
    for key, values in entries.items():
        with at(key):
            axis = axis_name(key, values)
            if axis in axes:
                raise ValueError(f"{axis} is given twice")
            axes[axis] = read_axis_values(axis, values)
    refuse_beta_with_its_parts(axes)
    return axes


def refuse_beta_with_its_parts(axes: AxisValues) -> None:
    if "beta" in axes and axes.keys() & BETA_PARTS:
        raise InvalidValue(("beta",), "give either beta, or beta.a and beta.b")


def is_range(mapping: dict[str, Any]) -> bool:
    return any(key.lower() in REQUIRED_RANGE_KEYS for key in mapping)


def _axis_name(key: str, values: Any) -> str:
    """Return the standard spelling of a key of `sweep`. `values` only improves an error message."""
    prefix, _, name = (part.strip() for part in key.partition("."))
    if f"{prefix.lower()}.NAME" in AXIS_READERS and name:
        return f"{prefix.lower()}.{name}"  # the user's name keeps its case
    if key.lower() in ("p", "alpha", "start", "methods"):
        raise ValueError(f"{key} takes its list outside `sweep`; the axes are: {AXIS_NAMES}")
    is_nested = isinstance(values, dict) and values and not is_range(values)
    if key.lower() in ("beta", "options", "parameters") and is_nested:
        example = f"{key}.{next(iter(values))}: [1, 10]"
        raise ValueError(f"write each axis as one key with a dot, as in {example}")
    return choice("axis", key, AXIS_READERS)


def read_axis_values(axis: str, raw: Any) -> list[Any]:
    """Turn a value, a list or a range into a list without repeats.

    Numbers are sorted. Other values keep the order in which they were given.
    """
    if isinstance(raw, dict):
        raw = _expand_range(raw)
    if raw is None or raw == []:
        raise ValueError("give at least one value, or a range {from: 1, to: 100, points: 5}")
    prefix = axis.partition(".")[0]
    read = AXIS_READERS.get(axis) or AXIS_READERS[f"{prefix}.NAME"]
    values = [read(value) for value in as_list(raw)]
    if all(type(value) in (int, float) for value in values):  # `isinstance` would admit booleans
        for value in values:
            number("a value", value)  # raises an error for infinity and NaN
        return sorted(set(values))
    # Lists and mappings cannot go into a set, so repeats are found by their JSON text.
    return list({json.dumps(value): value for value in values}.values())


def _expand_range(raw: dict[str, Any]) -> list[float]:
    """Check the keys of a range, and return its values."""
    fields = {}
    for key, value in raw.items():
        with at(key):
            fields[choice("key of a range", key, RANGE_KEYS)] = parse_number(value)
    if missing := [key for key in REQUIRED_RANGE_KEYS if key not in fields]:
        raise ValueError(
            f"a range needs {' and '.join(missing)}; its keys are: {', '.join(RANGE_KEYS)}"
        )
    with at("scale"):
        is_log = choice("scale", fields.get("scale", "linear"), ("linear", "log")) == "log"

    def read_end(key: str) -> float:
        with at(key):
            if is_log:
                return number(f"on a log scale, `{key}`", fields[key], above=0)
            return number(f"`{key}`", fields[key])

    first, last = read_end("from"), read_end("to")
    with at("points"):
        points = count("points", fields["points"], least=1, most=MAX_CELLS)
        if (points == 1) != (first == last):
            raise ValueError("a range has one point if its ends are equal, and more if they differ")
    return _spaced_values(first, last, points, is_log)


def _spaced_values(first: float, last: float, points: int, is_log: bool) -> list[float]:
    """Space the values evenly, and round all but the ends. Whole numbers become integers."""
    unrounded = (np.geomspace if is_log else np.linspace)(first, last, points)
    # A linear range that passes through 0 may get a value such as 1e-17 there.
    near_zero = 0 if is_log else RELATIVE_ROUNDING_ERROR * max(abs(first), abs(last))
    inner = [
        float(f"{value:.{RANGE_DIGITS}g}") if abs(value) > near_zero else 0.0
        for value in unrounded[1:-1]
    ]
    return [
        int(value) if value.is_integer() and abs(value) < MAX_EXACT_INTEGER else value
        for value in (first, *inner, last)
    ]
