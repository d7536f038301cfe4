"""Work out which values of each setting a contender runs with.

A setting such as the step size can be given in several places: in the contender's own entry, in the
experiment's `sweep`, or as a key of the experiment. `axis_values` decides which of them applies.
`grid` then makes a cell for each combination of those values, with the help of `cell_fields`.

An *option* is a setting that a particular method or policy declares for itself, with a default.
Its axis is named `options.NAME`.
"""

from typing import Any

from varineq.config.contenders import Contender
from varineq.config.schema import Experiment
from varineq.config.sweeps import BETA_PARTS, AxisValues
from varineq.config.values import default_beta


def axis_values(experiment: Experiment, contender: Contender) -> AxisValues:
    """Return the values of each setting that the contender accepts, and the seeds.

    A setting's values come from the first of these sources that has it: the contender, the sweep,
    the experiment's own keys, the defaults.
    """
    needed = {*contender.accepted_settings, "seed"}
    simple_keys = ("step", "first_step", "average", "seed")
    experiment_keys = {key: getattr(experiment, key) for key in simple_keys}
    sources = [
        contender.settings,
        {axis: values for axis, values in experiment.sweep.items() if axis in needed},
        _one_value_axes(experiment_keys, experiment.beta, experiment.options),
        _one_value_axes({}, default_beta(), contender.option_defaults),
    ]
    # β is given either as `beta`, or as `beta.a` and `beta.b`. The first source that mentions it
    # decides which form applies, and the other form is ignored in the later sources.
    beta_source = next(source for source in sources if source.keys() & {"beta", *BETA_PARTS})
    needed -= BETA_PARTS if "beta" in beta_source else {"beta"}
    axes: AxisValues = {}
    for source in sources:
        for axis, values in source.items():
            if axis in needed:
                axes.setdefault(axis, values)
    return axes


def _one_value_axes(settings: dict[str, Any], beta: Any, options: dict[str, float]) -> AxisValues:
    """Turn each setting, β and each option into an axis with one value. None is left out."""
    is_schedule = isinstance(beta, dict)
    beta_settings = {"beta.a": beta["a"], "beta.b": beta["b"]} if is_schedule else {"beta": beta}
    option_settings = {f"options.{name}": value for name, value in options.items()}
    merged = settings | beta_settings | option_settings
    return {axis: [value] for axis, value in merged.items() if value is not None}


def cell_fields(contender: Contender, combination: dict[str, Any]) -> dict[str, Any]:
    """Return the fields of the `Cell` for a combination, which has one value of each axis.

    An option at its default and `average: none` are left unset, so that a config which spells them
    out gets the same cell as one which does not.
    """
    fields = {k: combination.get(k) for k in ("beta", "step", "first_step", "seed", "average")}
    if "beta.a" in combination:
        fields["beta"] = {"a": combination["beta.a"], "b": combination["beta.b"]}
    if fields["average"] == "none":
        fields["average"] = None
    changed_options = {
        name: combination[f"options.{name}"]
        for name, default in sorted(contender.option_defaults.items())
        if combination[f"options.{name}"] != default
    }
    fields["options"] = changed_options or None
    return fields | {"method": contender.method, "policy": contender.policy}
