"""A dependency's fingerprint: a value that changes whenever the dependency does.

A dependency is written `kind:name`, and `KINDS` lists the kinds. A fingerprint is a short text. For
the kinds that cover many files it is a mapping, from each file's name to such a text.
"""

import ast
import glob
import hashlib
import itertools
import os
import re
import stat
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from varineq.pipeline.tracking import libraries
from varineq.pipeline.tracking.hashing import DIGITS, cached, digest, signature
from varineq.pipeline.tracking.ownership import PACKAGE, PROJECT, portable_name, real_path, whose

Fingerprint = str | dict[str, str]

MISSING, FOLDER, TOO_LARGE = "missing", "folder", "too many files"
MOST_FILES = 10_000  # in a folder that a string names
LARGE = 10**6  # bytes; a larger file is hashed again only after it has been written to
# The coarsest resolution of a file system's dates, in seconds. A file that is younger could change
# again and keep its date, so its hash is not cached.
CLOCK_TICK = 2
LEFT_BY_A_RUN = re.compile(r"results|logs|figures|.*\.log|(nohup|slurm-.*)\.out")  # in the project
ENVIRONMENT = dict(os.environ)  # before a user's code can change it
# Docstrings count as comments in these folders. Elsewhere a notebook may show them.
WITHOUT_DOCSTRINGS = [PACKAGE / name for name in ("solver", "problems", "store", "pipeline")]


def fingerprint(dependency: str) -> Fingerprint:
    kind, _, name = dependency.partition(":")
    return KINDS[kind](name)


def content(name: str) -> str:
    """Return a hash of a file's content. In a Python file, comments and layout do not count."""
    path = real_path(name)
    with suppress(OSError, ValueError):
        if name.endswith(".py") and path.is_file():
            source = path.read_bytes()
            docstrings = not any(map(path.is_relative_to, WITHOUT_DOCSTRINGS))
            return cached([digest(source), docstrings], lambda: _code(source, docstrings))
    return _bytes(path)


def _bytes(path: Path) -> str:
    def hashed() -> str:
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()[:DIGITS]

    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):  # reading a pipe would empty it
            return FOLDER if stat.S_ISDIR(status.st_mode) else "no regular file"
        if status.st_size > LARGE and status.st_ctime < time.time() - CLOCK_TICK:
            return cached(signature(path), hashed)
        return hashed()
    except (OSError, ValueError):
        return MISSING


def _code(source: bytes, docstrings: bool) -> str:
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return digest(source)
    for node in () if docstrings else ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(
            node
        ):
            del node.body[0]
    return digest(_outline(tree))


def _outline(node: Any) -> Any:
    """A syntax tree without its empty fields, which differ between versions of Python."""
    if isinstance(node, ast.AST):
        fields = {k: _outline(v) for k, v in ast.iter_fields(node) if v not in (None, [])}
        return [type(node).__name__, fields]
    return list(map(_outline, node)) if isinstance(node, list) else ascii(node)


def _is_clutter(path: Path) -> bool:
    """Whether this is hidden, an editor's copy, bytecode, or what a run leaves in the project."""
    if path.name.startswith((".", "#")) or path.name.endswith("~") or path.name == "__pycache__":
        return True
    return path.parent == PROJECT and bool(LEFT_BY_A_RUN.fullmatch(path.name))


def _children(folder: Path) -> list[Path]:
    with suppress(OSError, ValueError):
        return [path for path in folder.iterdir() if not _is_clutter(path)]
    return []


def _descendants(path: Path, above: tuple[Path, ...] = ()) -> Iterator[Path]:
    """The path and all that is under it. Links are followed, but not round in a circle."""
    yield path
    if path.is_dir() and (real := path.resolve()) not in above:
        for child in _children(path):
            yield from _descendants(child, (*above, real))


def _matches(pattern: str) -> list[Path]:
    """Return the paths that match a glob pattern. A wildcard never matches clutter."""
    parts = Path(pattern).parts
    fixed = PROJECT.joinpath(*itertools.takewhile(lambda part: not glob.has_magic(part), parts))
    found = (PROJECT / name for name in glob.glob(pattern, root_dir=PROJECT, recursive=True))  # noqa: PTH207
    return [
        path
        for path in found
        if not any(_is_clutter(step) for step in (path, *path.parents) if fixed in step.parents)
    ]


def _names(paths: list[Path]) -> dict[str, str]:
    return dict.fromkeys(map(portable_name, paths), "")


def _contents(paths: list[Path]) -> dict[str, str]:
    return {name: content(name) for name in map(portable_name, paths)}


def _listing(name: str) -> dict[str, str]:
    folder = real_path(name)
    return _names([folder, *_children(folder)]) if _bytes(folder) == FOLDER else {}


def _may_be_data(folder: Path) -> bool:
    """Whether the job may read the files of this folder, given that one of its strings names it.

    That is not assumed of a general folder, such as the project, the home folder or /tmp.
    """
    folder = folder.resolve()
    shared = (Path.home(), Path(tempfile.gettempdir()), Path("/tmp"), Path("/dev"))
    if PROJECT.is_relative_to(folder) or folder in shared or whose(folder) != "user":
        return False
    inside = (step for step in folder.parents if PROJECT in step.parents)
    return not any(map(_is_clutter, (folder, *inside)))


def _named(name: str) -> dict[str, str]:
    path = real_path(name)
    if (state := content(name)) != FOLDER:
        return {} if state == MISSING else {name: state}
    if not _may_be_data(path):
        return {}
    paths = list(itertools.islice(_descendants(path), MOST_FILES + 2))
    return _contents(paths) if len(paths[1:]) <= MOST_FILES else {name: TOO_LARGE}


def _declared(pattern: str) -> dict[str, str]:
    matches = [PROJECT / pattern] if _bytes(PROJECT / pattern) != MISSING else _matches(pattern)
    return _contents([path for match in matches for path in _descendants(match)])


KINDS: dict[str, Callable[[str], Fingerprint]] = {
    "library": libraries.version,
    "variable": lambda name: digest(ENVIRONMENT.get(name)),  # of the environment
    "file": content,  # opened or imported
    "bytes": lambda name: _bytes(real_path(name)),  # a Python file that is read as data
    "listing": _listing,  # the names in a folder
    "glob": lambda pattern: _names(_matches(pattern)),
    "named": _named,  # what a string names: a file, a folder with all in it, or nothing yet
    "input": _declared,  # an entry of the config's `inputs`
}
