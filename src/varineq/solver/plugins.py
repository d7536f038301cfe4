"""Load plugins: Python files that register a user's own methods and step policies."""

import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

from varineq.solver import user_files
from varineq.solver.methods import METHODS, Method
from varineq.solver.policies import POLICIES, Policy, builders_by_method
from varineq.solver.state import check_fields

File = str | PathLike[str]
TAKES = (None, "beta", "step", "first_step", "constants")

_loaded: list[Path] = []  # the plugins now loaded, which a nested `loaded` block does not run again


@contextmanager
def loaded(paths: File | Iterable[File] | None) -> Iterator[list[Path]]:
    """Run each file, and keep what it adds to METHODS and POLICIES until the block ends.

    Gives the files that were read: the plugins, and the modules beside them that they imported.
    A mistake in one raises ValueError with its file and line.
    """
    files = [paths] if isinstance(paths, str | PathLike) else list(paths or ())
    with ExitStack() as stack:
        stack.callback(_restore, dict(METHODS), dict(POLICIES))
        POLICIES.update(_policies())  # copies, since a plugin may add to a policy's rules
        read: list[Path] = []
        added = {}
        for path in map(Path, files):
            if path.resolve() not in _loaded:
                before = dict(METHODS), _policies()
                read += stack.enter_context(_run(path))
                added[path] = _additions(path, *before)
        for path, names in added.items():  # only now, since one file may build on a later one
            for check, name in names:
                try:
                    check(name)
                except ValueError as error:
                    raise ValueError(f"{_line(path, name)}: {error}") from None
        yield read


def _policies() -> dict[str, Policy]:
    """A copy of the table, in which each policy has its own copy of its rules."""
    return {
        name: p._replace(rules=dict(p.rules)) if _is_policy(p) else p
        for name, p in POLICIES.items()
    }


def _is_policy(entry: Any) -> bool:
    return isinstance(entry, Policy) and isinstance(entry.rules, dict) and bool(entry.rules)


def _restore(methods: dict[str, Method], policies: dict[str, Policy]) -> None:
    METHODS.clear()
    METHODS.update(methods)
    POLICIES.clear()
    POLICIES.update(policies)


@contextmanager
def _run(path: Path) -> Iterator[list[Path]]:
    """Keep one plugin loaded, and give its path and those of the neighbours that it imported."""
    if not path.is_file():
        raise ValueError(f"the plugin {path} does not exist in {Path.cwd()}")
    _loaded.append(path.resolve())
    try:
        with user_files.opened(str(path)) as file:
            yield [path, *(found for _, found in sorted(file.neighbours.items()) if found)]
    finally:
        _loaded.pop()


def _additions(path: Path, methods: dict[str, Method], policies: dict[str, Policy]) -> list[Any]:
    """The names that the file added to the tables, each with the function that checks its entry.

    `methods` and `policies` are the tables from before. Their entries must not have changed,
    except that a policy may have gained a rule for another method.
    """
    changed = [name for name, old in methods.items() if METHODS.get(name) != old]
    for name, old in policies.items():
        new: Any = POLICIES.get(name)
        kept = _is_policy(old) and _is_policy(new) and old.rules.items() <= new.rules.items()
        if new != old and not (kept and new[1:] == old[1:]):
            changed.append(name)
    if changed:
        raise ValueError(f"{_line(path, changed[0])}: {changed[0]} exists; choose another name")
    found = [(_check_policy, name) for name in POLICIES if POLICIES[name] != policies.get(name)]
    found += [(_check_method, name) for name in METHODS if name not in methods]
    for _, name in found:
        if name == "auto" or not re.fullmatch("[a-z][a-z0-9_]*", str(name)):
            raise ValueError(
                f"{_line(path, name)}: a name has small letters, digits and _, and is not auto; "
                f"got {name!r}"
            )
        if not isinstance(METHODS.get(name, METHODS["popov"]), Method):
            raise ValueError(f"{_line(path, name)}: write Method(function, default_policy=…)")
        if not _is_policy(POLICIES.get(name, POLICIES["clipped"])):
            raise ValueError(f'{_line(path, name)}: write Policy({{"a_method": function}})')
    return found


def _check_policy(name: str) -> None:
    policy = POLICIES[name]
    for method, build in policy.rules.items():
        if method not in METHODS:
            raise ValueError(f"there is no method {method!r}. Choose from: {', '.join(METHODS)}")
        if not callable(build):
            raise ValueError(f"the rule for {method} must be a function, not {build!r:.80}")
    if policy.takes not in TAKES:
        raise ValueError(f"takes must be one of {TAKES}, not {policy.takes!r}")
    check_fields(policy.keeps, policy.options)


def _check_method(name: str) -> None:
    method = METHODS[name]
    if not callable(method.build):
        raise ValueError(f"a method is built by a function, not {method.build!r:.80}")
    if method.like not in (None, *METHODS):
        raise ValueError(f"there is no method {method.like!r}. Choose from: {', '.join(METHODS)}")
    if method.default_policy not in [
        policy for policy in POLICIES if name in builders_by_method(policy)
    ]:
        raise ValueError(
            f"{method.default_policy!r} is no policy for {name}: name the method in that Policy, "
            'or give it the policies of another, as with like="korpelevich"'
        )
    check_fields(method.keeps, method.options)


def _line(path: Path, name: str) -> str:
    """The line that most likely put this name into a table."""
    lines = path.read_text(errors="replace").splitlines()
    for pattern in (rf"\[.{re.escape(str(name))}.\]", rf"['\"]{re.escape(str(name))}['\"]"):
        if found := [i for i, line in enumerate(lines, 1) if re.search(pattern, line)]:
            return f"{path}, line {found[-1]}"
    return str(path)
