"""Read an experiment's `methods`, which lists the contenders that the experiment compares.

A *contender* is a method with a step size policy. The config gives it either as the policy's name,
or as a mapping that may also have a label, a colour, and settings of its own. Here are three:

    methods:
      popov: clipped
      korpelevich: [theory, {policy: clipped, beta.a: [30, 100], label: Tuned}]

An *option* is a hyperparameter that a plugin's method or policy declares. Its setting is called
`options.NAME`. docs/compare.md describes the keys for users.

A block `with at(key)` adds that key to any ValueError, so that the message can say where in the
config the mistake is.
"""

from dataclasses import dataclass, field, replace
from typing import Any

from varineq.config import Keys, at
from varineq.config.sweeps import AxisValues, is_range, read_axes
from varineq.config.values import default_beta, read_color, read_label
from varineq.solver.arguments import choice
from varineq.solver.methods import METHODS
from varineq.solver.policies import POLICIES
from varineq.solver.settings import IMPLIED_POLICY, method_and_policy, options_of
from varineq.store.experiments import METHOD_SETTINGS

AUTO = "auto"  # this method chooses its own step sizes, so its policy is called "auto" too
NON_SETTING_KEYS = ("policy", "label", "color")


@dataclass(frozen=True)
class Contender:
    """One entry of an experiment's `methods`. It becomes one entry of the figure's legend."""

    method: str
    policy: str
    # The names of the settings that this method and policy use, such as "step" or "options.b1".
    accepted_settings: tuple[str, ...]
    option_defaults: dict[str, float] = field(default_factory=dict)
    label: str | None = None
    color: str | None = None
    # The settings that the entry itself gives. They override those of the experiment.
    settings: AxisValues = field(default_factory=dict)
    # The keys that lead from `methods` to this entry, for error messages.
    place: Keys = field(default=(), compare=False)

    def is_plain(self) -> bool:
        """Tell whether the config gave nothing but a method and a policy."""
        return not (self.label or self.color or self.settings)


def read_contenders(methods: Any) -> list[Contender]:
    """Read the value of `methods`. The caller must have loaded the experiment's plugins.

    Repeats are dropped. The contenders are sorted as in METHODS and POLICIES, so that every legend
    lists the methods in the same order.
    """
    method_names, policy_names = [*METHODS, AUTO], [*POLICIES, AUTO]
    if not isinstance(methods, dict) or not methods:
        raise ValueError(
            "give each method its policy or a list of them, as in "
            f"{{korpelevich: [theory, clipped]}}; the methods are: {', '.join(method_names)}"
        )
    contenders = []
    for key, value in methods.items():
        with at(key):
            method = choice("method", key, method_names)
        # An empty list counts as one entry, which is then refused as an unknown policy.
        has_entries = isinstance(value, list) and len(value) > 0
        for i, entry in enumerate(value if has_entries else [value]):
            place = (key, i) if has_entries and isinstance(entry, dict) else (key,)
            with at(*place):
                if isinstance(entry, dict):
                    contender = _contender_from_mapping(method, entry)
                else:
                    contender = _plain_contender(method, str(entry))
            if contender not in contenders:
                contenders.append(replace(contender, place=place))
    return sorted(
        contenders, key=lambda c: (method_names.index(c.method), policy_names.index(c.policy))
    )


def _plain_contender(method: str, policy: str | None) -> Contender:
    """Make a contender with no settings of its own. A policy of None means the method's default."""
    if method == AUTO:
        policy = choice("policy of auto", policy or AUTO, [AUTO])
        return Contender(AUTO, policy, accepted_settings=())
    method, policy = method_and_policy(method, policy)
    # A policy takes at most one argument of `varineq.solve`, such as "step". If that is "beta", it
    # accepts beta.a and beta.b too. The setting "average" does not depend on the policy.
    argument = POLICIES[policy].takes
    of_policy = [name for name in METHOD_SETTINGS if name.partition(".")[0] == argument]
    option_defaults = options_of(method, policy)
    accepted = (*of_policy, "average", *(f"options.{name}" for name in option_defaults))
    return Contender(method, policy, accepted, option_defaults)


def _contender_from_mapping(method: str, entry: dict[str, Any]) -> Contender:
    flat = _flatten(entry)
    non_settings = {k.lower(): v for k, v in flat.items() if k.lower() in NON_SETTING_KEYS}
    raw_settings = {k: v for k, v in flat.items() if k.lower() not in NON_SETTING_KEYS}
    with at("policy"):
        policy = _policy_name(non_settings.get("policy"), list(raw_settings))
        contender = _plain_contender(method, policy)
    settings = _read_settings(raw_settings, contender)
    with at("label"):
        label = read_label(non_settings["label"]) if "label" in non_settings else None
    with at("color"):
        color = read_color(non_settings["color"]) if "color" in non_settings else None
    return replace(contender, label=label, color=color, settings=settings)


def _flatten(entry: dict[str, Any]) -> dict[str, Any]:
    """Replace nested keys by dotted ones, so that `options: {b1: 0}` becomes `options.b1: 0`.

    `beta: {a: 1}` becomes `beta.a: 1`, and `beta.b` with its default value. That is because a
    contender's `beta` replaces the whole of the experiment's.
    """
    flat: dict[str, Any] = {}
    for key, value in entry.items():
        is_nested = isinstance(value, dict) and not is_range(value)
        if is_nested and key.lower() == "options":
            dotted = {f"{key}.{name}": item for name, item in value.items()}
        elif is_nested and key.lower() == "beta":
            a_and_b = default_beta() | {name.lower(): item for name, item in value.items()}
            dotted = {f"{key}.{name}": item for name, item in a_and_b.items()}
        else:
            dotted = {key: value}
        for name, item in dotted.items():
            # Keys that are not settings, such as `label` and `Label`, count as the same whatever
            # their capitals. Two settings must match exactly here, since capitals matter in an
            # option's name. `_read_settings` later refuses a pair such as `step` and `Step`.
            repeats_ignoring_capitals = name.lower() in map(str.lower, flat)
            if name in flat or (name.lower() in NON_SETTING_KEYS and repeats_ignoring_capitals):
                raise ValueError(f"{name} is given twice")
            flat[name] = item
    return flat


def _policy_name(policy: Any, setting_keys: list[str]) -> str | None:
    """Return the policy that an entry names, or else the one that its settings imply, or None.

    For example, `step` implies the policy `constant`, as it does in `varineq.solve`.
    """
    if isinstance(policy, list | dict):
        raise ValueError(
            "a contender has one policy; give the method a list of contenders for several"
        )
    if policy is not None:
        return str(policy)
    prefixes = (key.lower().partition(".")[0] for key in setting_keys)
    return next((IMPLIED_POLICY[name] for name in prefixes if name in IMPLIED_POLICY), None)


def _read_settings(raw_settings: dict[str, Any], contender: Contender) -> AxisValues:
    """Read the values of each setting, and put the settings in the order of `accepted_settings`."""
    settings = read_axes(raw_settings, axis_name=lambda key, _values: _setting_name(key, contender))
    return {name: settings[name] for name in contender.accepted_settings if name in settings}


def _setting_name(key: str, contender: Contender) -> str:
    """Return the standard spelling of a key, or raise an error if the contender cannot use it."""
    prefix, dot, suffix = (part.strip() for part in key.partition("."))
    is_option = prefix.lower() == "options"
    name = prefix.lower() + dot + (suffix if is_option else suffix.lower())
    if name in contender.accepted_settings:
        return name
    if key in contender.option_defaults:
        raise ValueError(f"{key} is an option, so write options.{key}")
    valid = [*NON_SETTING_KEYS, *contender.accepted_settings]
    if is_option or name in METHOD_SETTINGS or name.lower() in valid:
        raise ValueError(
            f"{contender.method} with {contender.policy} does not take {name}. "
            f"Choose from: {', '.join(valid)}"
        )
    return choice("key of a contender", key, valid)  # raises an error that suggests a spelling
