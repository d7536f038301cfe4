"""Load plugins: Python files that register a user's own methods and step size policies.

A plugin adds entries to the dictionaries `METHODS` and `POLICIES`; docs/extending.md has examples.
`loaded` executes the files, validates what they have added, and removes it again afterwards. So
the plugins of one experiment cannot affect another.

A policy's field `rules` is a dictionary with the policy's function for each method that it suits.
The field `keeps` of a method or policy declares the fields that it adds to the state. A method's
field `like` names another method, whose policies it may use too.
"""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from varineq.solver import user_files
from varineq.solver.methods import METHODS, Method
from varineq.solver.policies import POLICIES, Policy, builders_by_method
from varineq.solver.state import check_fields

File = str | PathLike[str]
VALID_TAKES = (None, "beta", "step", "first_step", "constants")  # the input that a policy may need

_loaded: list[Path] = []  # the plugins now loaded, which a nested `loaded` block does not run again


class _Tables(NamedTuple):
    """The contents of METHODS and POLICIES at one moment."""

    methods: dict[str, Method]
    policies: dict[str, Policy]


class _Addition(NamedTuple):
    """A method or policy that a plugin has added or extended."""

    path: Path
    name: str
    validate: Callable[[str], None]  # takes the name, and raises ValueError


@contextmanager
def loaded(paths: File | Iterable[File] | None) -> Iterator[list[Path]]:
    """Execute each file, and keep what it adds to METHODS and POLICIES until the block ends.

    Yields the files that were read: the plugins, and the user's modules that they imported.
    A mistake in a plugin raises ValueError with its file and line.
    """
    files = [paths] if isinstance(paths, str | PathLike) else list(paths or ())
    with ExitStack() as stack:
        stack.callback(_restore, _Tables(dict(METHODS), dict(POLICIES)))
        # A plugin may add a method to the `rules` of an existing policy. We let it change copies of
        # the policies, so that `_restore` can put the originals back untouched.
        POLICIES.update(_copy_of_policies())
        files_read: list[Path] = []
        additions: list[_Addition] = []
        for path in map(Path, files):
            if path.resolve() not in _loaded:
                before = _Tables(dict(METHODS), _copy_of_policies())
                files_read += stack.enter_context(_load_one(path))
                _check_nothing_replaced(path, before)
                additions += _additions(path, before)
        # Validate only now, since a plugin may name a method or policy from a later file.
        for path, name, validate in additions:
            try:
                validate(name)
            except ValueError as error:
                raise ValueError(f"{_likely_line(path, name)}: {error}") from None
        yield files_read


def _copy_of_policies() -> dict[str, Policy]:
    """Copy POLICIES, and with it each policy's dictionary `rules`."""
    return {
        name: policy._replace(rules=dict(policy.rules)) if _is_policy(policy) else policy
        for name, policy in POLICIES.items()
    }


def _is_policy(entry: Any) -> bool:
    """Tell whether an entry of POLICIES is a `Policy` for at least one method."""
    return isinstance(entry, Policy) and isinstance(entry.rules, dict) and bool(entry.rules)


def _restore(tables: _Tables) -> None:
    METHODS.clear()
    METHODS.update(tables.methods)
    POLICIES.clear()
    POLICIES.update(tables.policies)


@contextmanager
def _load_one(path: Path) -> Iterator[list[Path]]:
    """Keep one plugin loaded. Yields its path, and those of the user's modules that it imported."""
    if not path.is_file():
        raise ValueError(f"the plugin {path} does not exist in {Path.cwd()}")
    _loaded.append(path.resolve())
    try:
        with user_files.opened(str(path)) as file:
            yield [path, *(helper for _, helper in sorted(file.helpers.items()) if helper)]
    finally:
        _loaded.pop()


def _only_gained_methods(old: Any, new: Any) -> bool:
    """Tell whether the policy `new` is the policy `old`, perhaps extended to further methods."""
    if not (_is_policy(old) and _is_policy(new)):
        return False
    return old.rules.items() <= new.rules.items() and new._replace(rules=old.rules) == old


def _check_nothing_replaced(path: Path, before: _Tables) -> None:
    """Raise ValueError if the plugin has changed or removed an earlier method or policy."""
    replaced = [name for name, old in before.methods.items() if METHODS.get(name) != old]
    for name, old in before.policies.items():
        new = POLICIES.get(name)
        if new != old and not _only_gained_methods(old, new):
            replaced.append(name)
    if replaced:
        name = replaced[0]
        raise ValueError(f"{_likely_line(path, name)}: {name} exists; choose another name")


def _additions(path: Path, before: _Tables) -> list[_Addition]:
    """List what the plugin has added. Raises ValueError if a name or a type is wrong."""
    policies = [name for name in POLICIES if POLICIES[name] != before.policies.get(name)]
    methods = [name for name in METHODS if name not in before.methods]
    for name in policies + methods:
        if name == "auto" or not re.fullmatch("[a-z][a-z0-9_]*", str(name)):
            mistake = f"a name has small letters, digits and _, and is not auto; got {name!r}"
        elif name in METHODS and not isinstance(METHODS[name], Method):
            mistake = "write Method(function, default_policy=…)"
        elif name in POLICIES and not _is_policy(POLICIES[name]):
            mistake = 'write Policy({"a_method": function})'
        else:
            continue
        raise ValueError(f"{_likely_line(path, name)}: {mistake}")
    return [
        *(_Addition(path, name, _validate_policy) for name in policies),
        *(_Addition(path, name, _validate_method) for name in methods),
    ]


def _validate_policy(name: str) -> None:
    policy = POLICIES[name]
    for method, build in policy.rules.items():
        if method not in METHODS:
            raise ValueError(f"there is no method {method!r}. Choose from: {', '.join(METHODS)}")
        if not callable(build):
            raise ValueError(f"the policy for {method} must be a function, not {build!r:.80}")
    if policy.takes not in VALID_TAKES:
        raise ValueError(f"takes must be one of {VALID_TAKES}, not {policy.takes!r}")
    check_fields(policy.keeps, policy.options)


def _validate_method(name: str) -> None:
    method = METHODS[name]
    if not callable(method.build):
        raise ValueError(f"a method is built by a function, not {method.build!r:.80}")
    if method.like not in (None, *METHODS):
        raise ValueError(f"there is no method {method.like!r}. Choose from: {', '.join(METHODS)}")
    suitable_policies = [policy for policy in POLICIES if name in builders_by_method(policy)]
    if method.default_policy not in suitable_policies:
        raise ValueError(
            f"{method.default_policy!r} is no policy for {name}: name the method in that Policy, "
            'or give it the policies of another, as with like="korpelevich"'
        )
    check_fields(method.keeps, method.options)


def _likely_line(path: Path, name: str) -> str:
    """Guess the line at which the plugin registered this name, for an error message.

    It is the last line with the name as a key, ["name"], or else the last with the name in quotes.
    """
    lines = path.read_text(errors="replace").splitlines()
    escaped = re.escape(str(name))
    for pattern in (rf"\[.{escaped}.\]", rf"['\"]{escaped}['\"]"):
        if numbers := [i for i, line in enumerate(lines, 1) if re.search(pattern, line)]:
            return f"{path}, line {numbers[-1]}"
    return str(path)
