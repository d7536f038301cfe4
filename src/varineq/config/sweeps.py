"""The key `sweep`: each axis, with its values in a fixed order. A contender's settings are axes too."""

import json
from collections.abc import Callable
from typing import Any

import numpy as np

from varineq.config import MAX_CELLS, InvalidValue, at
from varineq.config.values import read_average, read_beta, read_number, read_seed, read_text, real
from varineq.solver.arguments import choice, count, number

# The reader of each axis's values.
AXES: dict[str, Callable[[Any], Any]] = {
    "beta": read_beta,
    "beta.a": read_number("beta.a", above=0),
    "beta.b": read_number("beta.b", above=0),
    "step": read_number("step", above=0),
    "first_step": read_number("first_step", above=0),
    "average": read_average,
    "options.NAME": read_number("an option"),
    "seed": read_seed,
    "problem": read_text,
    "parameters.NAME": lambda value: value,
}
RANGE = ("from", "to", "points", "scale")
# A range's values are rounded, so that 10 is 10 and a finer range keeps a coarser one's cells.
DIGITS = 12


def read_sweep(sweep: Any) -> dict[str, list[Any]]:
    """The values of each axis."""
    if not isinstance(sweep, dict | None):
        raise ValueError(
            f"give each axis its values, as in {{beta.a: [1, 10]}}; the axes are: {', '.join(AXES)}"
        )
    axes: dict[str, list[Any]] = {}
    for key, values in (sweep or {}).items():
        with at(key):
            axis = _axis(key, values)
            if axis in axes:
                raise ValueError(f"{axis} is given twice")
            axes[axis] = read_values(values, read_axis(axis))
    refuse_both_betas(axes)
    return axes


def refuse_both_betas(axes: dict[str, Any]) -> None:
    if "beta" in axes and axes.keys() & {"beta.a", "beta.b"}:
        raise InvalidValue(("beta",), "give either beta, or beta.a and beta.b")


def read_axis(axis: str) -> Callable[[Any], Any]:
    """The reader of one value on an axis."""
    return AXES.get(axis) or AXES[f"{axis.partition('.')[0]}.NAME"]


def is_range(given: dict[str, Any]) -> bool:
    return any(key.lower() in RANGE[:3] for key in given)


def _axis(key: str, values: Any) -> str:
    """The axis that a key of `sweep` names."""
    head, _, name = (part.strip() for part in key.partition("."))
    if f"{head.lower()}.NAME" in AXES and name:
        return f"{head.lower()}.{name}"
    if key.lower() in ("p", "alpha", "start", "methods"):
        raise ValueError(f"{key} takes its list outside `sweep`; the axes are: {', '.join(AXES)}")
    is_nested = isinstance(values, dict) and values and not is_range(values)
    if key.lower() in ("beta", "options", "parameters") and is_nested:
        example = f"{key}.{next(iter(values))}: [1, 10]"
        raise ValueError(f"write each axis as one key with a dot, as in {example}")
    return choice("axis", key, AXES)


def read_values(given: Any, read: Callable[[Any], Any]) -> list[Any]:
    """A value, a list or a range, as a list without repeats. Numbers are sorted."""
    if isinstance(given, dict):
        given = _range(given)
    if given is None or given == []:
        raise ValueError("give at least one value, or a range {from: 1, to: 100, points: 5}")
    values = [read(value) for value in (given if isinstance(given, list) else [given])]
    if all(type(value) in (int, float) for value in values):
        for value in values:
            number("a value", value)
        return sorted(set(values))
    return list({json.dumps(value): value for value in values}.values())


def _range(given: dict[str, Any]) -> list[Any]:
    keys = {}
    for key, value in given.items():
        with at(key):
            keys[choice("key of a range", key, RANGE)] = real(value)
    if missing := [key for key in RANGE[:3] if key not in keys]:
        raise ValueError(f"a range needs {' and '.join(missing)}; its keys are: {', '.join(RANGE)}")
    with at("scale"):
        log = choice("scale", keys.get("scale", "linear"), ("linear", "log")) == "log"
    ends = []
    for key in ("from", "to"):
        with at(key):
            name = f"on a log scale, `{key}`" if log else f"`{key}`"
            ends.append(number(name, keys[key], above=0 if log else None))
    with at("points"):
        points = count("points", keys["points"], least=1, most=MAX_CELLS)
        if (points == 1) != (ends[0] == ends[1]):
            raise ValueError("a range has one point if its ends are equal, and more if they differ")
    spaced = (np.geomspace if log else np.linspace)(ends[0], ends[1], points)
    noise = 0 if log else 1e-15 * max(map(abs, ends))  # a value below this is a rounded 0
    inner = [float(f"{value:.{DIGITS}g}") if abs(value) > noise else 0.0 for value in spaced[1:-1]]
    values = [ends[0], *inner, ends[1]]
    return [int(value) if value.is_integer() and abs(value) < 2**53 else value for value in values]
