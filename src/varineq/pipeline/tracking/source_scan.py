"""Find a job's possible dependencies by reading the user's code and parameters.

`recording.py` sees only the files that Python itself opens. It misses those that C code or another
program opens, and those that the code merely tests for. Their names are usually written in the
code, though. So every string there is treated as a possible path, and becomes a dependency such as
"named:data/a.csv" (`fingerprints.py` lists the kinds). A string that names no file is harmless: it
makes the job stale only if a file of that name appears.
"""

import ast
import functools
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from varineq.pipeline.tracking.libraries import normalized_name
from varineq.pipeline.tracking.ownership import PROJECT, owner, portable_name

MAX_PATH_LENGTH = 1000  # a longer string is not taken for a path
SEPARATORS = re.compile(r"""[\s:?&=,;'"<>|()]+""")  # what surrounds a path in a URI or a command
LOG_FILE = re.compile(r"logs/|.*\.log$")
# Environment variables that the workflow or the cluster sets, and that differ from job to job.
JOB_VARIABLE = re.compile(r"VARINEQ_.*|SLURM.*|.*_THREADS|TE?MP(DIR)?|(PYTHON)?PATH")


def dependencies_in_data(value: Any, folder: Path) -> set[str]:
    """Return the paths that the strings in nested lists and dicts may name.

    A relative path may start from the project or from `folder`.
    """
    return _path_dependencies(_strings(value), folder)


@functools.cache
def dependencies_in_code(source: str | bytes, folder: Path) -> set[str]:
    """Return the paths, modules and environment variables that Python code may use.

    `folder` is the one that contains the code.
    """
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):
        return set()
    strings = _string_literals(nodes)
    dependencies = _path_dependencies(strings, folder)

    # An import that fails today may succeed later, or find a different module. So the code depends
    # on each place that the module could come from.
    for module in _imported_modules(nodes):
        dependencies |= _path_dependencies([f"{module}.py", f"{module}/__init__.py"], folder)
        dependencies.add(f"library:{normalized_name(module)}")

    if re.search("environ|getenv", str(source)):
        dependencies |= {f"variable:{string}" for string in strings if _may_be_variable(string)}
    return dependencies


def _string_literals(nodes: list[ast.AST]) -> set[str]:
    """Return the strings in a syntax tree, except the docstrings."""
    docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
    constants = [node for node in nodes if isinstance(node, ast.Constant)]
    return set(_strings([node.value for node in constants if node not in docstrings]))


def _imported_modules(nodes: list[ast.AST]) -> set[str]:
    """Return the top-level modules that the code imports, such as "scipy" for scipy.linalg."""
    names = []
    for node in nodes:
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            names.append(node.module)
    return {name.partition(".")[0] for name in names}


def _may_be_variable(string: str) -> bool:
    """Whether a string looks like the name of an environment variable that the user sets."""
    looks_like_one = string.isidentifier() and (string.isupper() or string in os.environ)
    return looks_like_one and not JOB_VARIABLE.fullmatch(string)


def _strings(value: Any) -> Iterator[str]:
    """Yield the strings in nested lists, tuples and dicts, including the keys."""
    if isinstance(value, str | bytes):
        yield os.fsdecode(value)
    elif isinstance(value, dict | list | tuple):
        for item in value.items() if isinstance(value, dict) else value:
            yield from _strings(item)


def _path_dependencies(strings: Iterable[str], folder: Path) -> set[str]:
    """Return a dependency for each of the user's paths that these strings may name, except logs."""
    candidates = {candidate for string in strings for candidate in _candidates(string)}
    expanded = map(os.path.expanduser, filter(_may_be_path, candidates))
    paths = {base / candidate for candidate in expanded for base in (PROJECT, folder)}
    names = {portable_name(path) for path in paths if owner(path) == "user"}
    return {f"named:{name}" for name in names if not LOG_FILE.match(name)}


def _candidates(string: str) -> Iterator[str]:
    """Yield the string, and each word in it that has a dot or a slash, as in "cat data/a.h5"."""
    yield string
    for word in SEPARATORS.split(string):
        if word != string and ("." in word or "/" in word):
            yield word
            yield unquote(word)  # a URI writes a space as %20
            yield word.lstrip("/")  # in "sqlite:///a.db" the path is relative, despite the slashes


def _may_be_path(string: str) -> bool:
    is_only_dots_and_slashes = not string.strip("./")
    return not is_only_dots_and_slashes and len(string) < MAX_PATH_LENGTH and "\0" not in string
