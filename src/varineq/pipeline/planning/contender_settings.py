"""The settings with which one contender of an experiment runs."""

from typing import Any

from varineq.config.contenders import Contender
from varineq.config.schema import Experiment
from varineq.config.values import read_beta

Axes = dict[str, list[Any]]
SCHEDULE = {"beta.a", "beta.b"}


def axes_of(e: Experiment, contender: Contender) -> Axes:
    """The values of each setting that the contender takes, and the seeds.

    They come from the first of these that has them: the contender, the sweep, the experiment's own
    keys, the defaults. The first that mentions β also decides whether it is given whole, as `beta`,
    or by its parts a and b.
    """
    swept = {axis: values for axis, values in e.sweep.items() if axis in (*contender.takes, "seed")}
    keys = {key: getattr(e, key) for key in ("step", "first_step", "average", "seed")}
    sources = [
        contender.settings,
        swept,
        _as_axes(keys, e.beta, e.options),
        _as_axes({}, read_beta({}), contender.options),
    ]
    first = next(source for source in sources if source.keys() & {"beta", *SCHEDULE})
    wanted = {*contender.takes, "seed"} - (SCHEDULE if "beta" in first else {"beta"})
    axes: Axes = {}
    for source in sources:
        axes |= {a: values for a, values in source.items() if a in wanted and a not in axes}
    return axes


def _as_axes(keys: dict[str, Any], beta: Any, options: dict[str, float]) -> Axes:
    """Single values, each as an axis of length one."""
    is_schedule = isinstance(beta, dict)
    keys = keys | ({"beta.a": beta["a"], "beta.b": beta["b"]} if is_schedule else {"beta": beta})
    keys |= {f"options.{name}": value for name, value in options.items()}
    return {axis: [value] for axis, value in keys.items() if value is not None}


def cell_fields(contender: Contender, values: dict[str, Any]) -> dict[str, Any]:
    """The fields of a `Cell` for one value on each of the contender's axes. None stands for unset."""
    fields = {key: values.get(key) for key in ("beta", "step", "first_step", "seed", "average")}
    if "beta.a" in values:
        fields["beta"] = {"a": values["beta.a"], "b": values["beta.b"]}
    if fields["average"] == "none":
        fields["average"] = None
    options = {name: values[f"options.{name}"] for name in sorted(contender.options)}
    changed = {name: value for name, value in options.items() if value != contender.options[name]}
    return fields | {
        "method": contender.method,
        "policy": contender.policy,
        "options": changed or None,
    }
