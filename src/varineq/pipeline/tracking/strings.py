"""The dependencies that the strings in a user's code or parameters may name."""

import ast
import functools
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from varineq.pipeline.tracking.libraries import normal_name
from varineq.pipeline.tracking.ownership import PROJECT, portable_name, whose

LONGEST_PATH = 1000  # characters
SEPARATORS = re.compile(r"""[\s:?&=,;'"<>|()]+""")  # around a path in a URI or a command
LOG = re.compile(r"logs/|.*\.log$")
SET_FOR_A_JOB = re.compile(r"VARINEQ_.*|SLURM.*|.*_THREADS|TE?MP(DIR)?|(PYTHON)?PATH")


def in_data(value: Any, folder: Path) -> set[str]:
    """What the strings in nested lists and mappings name. `folder` is that of their file."""
    return _paths(_strings(value), folder)


@functools.cache
def in_code(source: str | bytes, folder: Path) -> set[str]:
    """What the code's strings and imports name, and the environment variables that it may read."""
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):
        return set()
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    constants = [n.value for n in nodes if isinstance(n, ast.Constant) and n not in docstrings]
    strings = set(_strings(constants))
    found = _paths(strings, folder)

    # An import that fails today may succeed tomorrow, or find another module.
    imports = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    imports += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.module]
    for module in {name.partition(".")[0] for name in imports}:
        found |= _paths([f"{module}.py", f"{module}/__init__.py"], folder)
        found.add(f"library:{normal_name(module)}")

    if re.search("environ|getenv", str(source)):
        variables = {s for s in strings if s.isidentifier() and (s.isupper() or s in os.environ)}
        found |= {f"variable:{name}" for name in variables if not SET_FOR_A_JOB.fullmatch(name)}
    return found


def _strings(value: Any) -> Iterator[str]:
    if isinstance(value, str | bytes):
        yield os.fsdecode(value)
    elif isinstance(value, dict | list | tuple):
        for item in value.items() if isinstance(value, dict) else value:
            yield from _strings(item)


def _paths(strings: Iterable[str], folder: Path) -> set[str]:
    """Each string, and each word in one that has a dot or a slash, as a path from both folders."""
    names = set()
    for string in strings:
        names.add(string)
        for word in SEPARATORS.split(string):
            if word != string and ("." in word or "/" in word):
                # After a URI's scheme, the slashes do not tell whether the path is absolute.
                names |= {word, unquote(word), word.lstrip("/")}
    names = {n for n in names if n.strip("./") and len(n) < LONGEST_PATH and "\0" not in n}
    paths = {base / name for name in map(os.path.expanduser, names) for base in (PROJECT, folder)}
    names = {portable_name(path) for path in paths if whose(path) == "user"}
    return {f"named:{name}" for name in names if not LOG.match(name)}
