"""The key `methods`: the contenders of a comparison, each a method with a policy and its settings."""

from dataclasses import dataclass, field, replace
from typing import Any

from varineq.config import Keys, at
from varineq.config.sweeps import is_range, read_axis, read_values, refuse_both_betas
from varineq.config.values import read_beta, read_color, read_words
from varineq.solver.arguments import choice
from varineq.solver.methods import METHODS
from varineq.solver.policies import POLICIES
from varineq.solver.settings import IMPLIED_POLICY, method_and_policy, options_of
from varineq.store.experiments import SETTINGS

AUTO = "auto"  # a method that is its own policy
NAMING = ("policy", "label", "color")  # the keys of a contender that are not settings


@dataclass(frozen=True)
class Contender:
    """One contender of a comparison, which is one entry of its figure's legend."""

    method: str
    policy: str
    takes: tuple[str, ...]  # the axes of settings that this method and policy read
    options: dict[str, float] = field(default_factory=dict)  # their options, with the defaults
    label: str | None = None
    color: str | None = None
    settings: dict[str, list[Any]] = field(default_factory=dict)  # its own values of those axes
    place: Keys = field(default=(), compare=False)  # where it stands under `methods`

    def is_plain(self) -> bool:
        """Whether the name of the policy says everything about the contender."""
        return not (self.label or self.color or self.settings)


def read_contenders(methods: Any) -> list[Contender]:
    """The contenders, in the order of the tables of methods and policies. Plugins must be loaded."""
    names, contenders = [*METHODS, AUTO], []
    if not isinstance(methods, dict) or not methods:
        raise ValueError(
            "give each method its policy or a list of them, as in "
            f"{{korpelevich: [theory, clipped]}}; the methods are: {', '.join(names)}"
        )
    for name, given in methods.items():
        with at(name):
            method = choice("method", name, names)
        several = isinstance(given, list) and given
        for i, entry in enumerate(given if several else [given]):
            place = (name, i) if several and isinstance(entry, dict) else (name,)
            with at(*place):
                contender = _contender(method, entry if isinstance(entry, dict) else str(entry))
            if contender not in contenders:
                contenders.append(replace(contender, place=place))
    policies = [*POLICIES, AUTO]
    return sorted(
        contenders,
        key=lambda contender: (names.index(contender.method), policies.index(contender.policy)),
    )


def _plain_contender(method: str, policy: str | None) -> Contender:
    """The contender with no settings of its own. A policy of None is the method's default."""
    if method == AUTO:
        return Contender(AUTO, choice("policy of auto", policy or AUTO, [AUTO]), takes=())
    method, policy = method_and_policy(method, policy)
    takes = [axis for axis in SETTINGS if axis.partition(".")[0] == POLICIES[policy].takes]
    options = options_of(method, policy)
    takes += ["average", *(f"options.{name}" for name in options)]
    return Contender(method, policy, tuple(takes), options)


def _contender(method: str, entry: str | dict[str, Any]) -> Contender:
    if isinstance(entry, str):
        return _plain_contender(method, entry)
    keys = _dotted_keys(entry)
    naming = {key.lower(): value for key, value in keys.items() if key.lower() in NAMING}
    settings = {key: value for key, value in keys.items() if key.lower() not in NAMING}
    with at("policy"):
        if isinstance(policy := naming.get("policy"), list | dict):
            raise ValueError(
                "a contender has one policy; give the method a list of contenders for several"
            )
        # As in `solve`, a step or a beta implies its policy if none is named.
        heads = [key.lower().partition(".")[0] for key in settings]
        implied = next((IMPLIED_POLICY[head] for head in heads if head in IMPLIED_POLICY), None)
        contender = _plain_contender(method, implied if policy is None else str(policy))
    own: dict[str, list[Any]] = {}
    for key, values in settings.items():
        with at(key):
            axis = _taken_axis(key, contender)
            if axis in own:
                raise ValueError(f"{axis} is given twice")
            own[axis] = read_values(values, read_axis(axis))
    refuse_both_betas(own)
    with at("label"):
        label = read_words(naming["label"]) if "label" in naming else None
    with at("color"):
        color = read_color(naming["color"]) if "color" in naming else None
    in_order = {axis: own[axis] for axis in contender.takes if axis in own}
    return replace(contender, label=label, color=color, settings=in_order)


def _dotted_keys(entry: dict[str, Any]) -> dict[str, Any]:
    """The keys, with `options: {b1: 0}` as `options.b1: 0`, and `beta: {a: 1}` as its a and b.

    A whole `beta` replaces the experiment's, so a part that it leaves out has the default value.
    """
    keys: dict[str, Any] = {}
    for key, value in entry.items():
        parts = {key: value}
        if key.lower() in ("options", "beta") and isinstance(value, dict) and not is_range(value):
            defaults: Any = read_beta({}) if key.lower() == "beta" else {}
            named = {name.lower() if defaults else name: part for name, part in value.items()}
            parts = {f"{key}.{name}": part for name, part in (defaults | named).items()}
        for name, part in parts.items():
            if name in keys or (name.lower() in NAMING and name.lower() in map(str.lower, keys)):
                raise ValueError(f"{name} is given twice")
            keys[name] = part
    return keys


def _taken_axis(key: str, contender: Contender) -> str:
    """The axis that a key names, if the contender takes it. The case of an option's name matters."""
    head, dot, rest = (part.strip() for part in key.partition("."))
    axis = head.lower() + dot + (rest if head.lower() == "options" else rest.lower())
    if axis in contender.takes:
        return axis
    if key in contender.options:
        raise ValueError(f"{key} is an option, so write options.{key}")
    valid = [*NAMING, *contender.takes]
    if axis in SETTINGS or axis.lower() in valid or head.lower() == "options":
        raise ValueError(
            f"{contender.method} with {contender.policy} does not take {axis}. "
            f"Choose from: {', '.join(valid)}"
        )
    return choice("key of a contender", key, valid)
