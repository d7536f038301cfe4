"""Compute the fingerprint of a dependency: a value that changes whenever the dependency does.

A job's receipt stores the fingerprints of all that the job used. If one of them is different
later, the job is stale.

A dependency is a string "kind:name", such as "file:data/a.csv" or "library:numpy". The table
`KINDS` at the end of this file lists the kinds. A file's name is its `portable_name`: its path
relative to the project or to this package, if it is in one of them.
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
from varineq.pipeline.tracking.hashing import DIGEST_LENGTH, cached, digest, file_status
from varineq.pipeline.tracking.ownership import PACKAGE, PROJECT, owner, portable_name, real_path

# A fingerprint is a hash or a version. If the dependency can cover many files, as a folder does,
# the fingerprint is a dict with an entry for each file, so that a changed file can be named.
Fingerprint = str | dict[str, str]

# These take the place of a hash when there is no content to hash.
MISSING = "missing"
FOLDER = "folder"
SPECIAL_FILE = "no regular file"
TOO_MANY_FILES = "too many files"

MAX_FOLDER_FILES = 10_000  # a larger folder is hashed only if the config lists it under `inputs`
LARGE_FILE_BYTES = 10**6  # the hash of a larger file is cached
# Some file systems round timestamps to this many seconds. A file that was written more recently
# could be written again and keep its timestamp, so its hash is not cached yet.
TIMESTAMP_RESOLUTION = 2

# The names of what the workflow and the cluster write into the project's top folder.
WORKFLOW_OUTPUT = re.compile(r"results|logs|figures|.*\.log|(nohup|slurm-.*)\.out")
INITIAL_ENVIRONMENT = dict(os.environ)  # copied before a user's code can change it
# Editing a docstring in these folders reruns nothing. Other docstrings may appear in a result.
DOCSTRINGS_IGNORED_IN = [PACKAGE / name for name in ("solver", "problems", "store", "pipeline")]


def fingerprint(dependency: str) -> Fingerprint:
    kind, _, name = dependency.partition(":")
    return KINDS[kind](name)


# Single files


def file_hash(name: str) -> str:
    """Return a hash of a file's content. In a Python file, comments and layout do not count."""
    path = real_path(name)
    with suppress(OSError, ValueError):
        if name.endswith(".py") and path.is_file():
            source = path.read_bytes()
            with_docstrings = not any(map(path.is_relative_to, DOCSTRINGS_IGNORED_IN))
            key = [digest(source), with_docstrings]
            return cached(key, lambda: _code_hash(source, with_docstrings))
    return _byte_hash(path)


def _byte_hash(path: Path) -> str:
    """Return a hash of a file's bytes, or else MISSING, FOLDER or SPECIAL_FILE."""

    def compute() -> str:
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()[:DIGEST_LENGTH]

    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            return FOLDER
        if not stat.S_ISREG(status.st_mode):  # such as a pipe, which reading would empty
            return SPECIAL_FILE
        is_recent = status.st_ctime >= time.time() - TIMESTAMP_RESOLUTION
        if status.st_size > LARGE_FILE_BYTES and not is_recent:
            return cached(file_status(path), compute)
        return compute()
    except (OSError, ValueError):
        return MISSING


def _code_hash(source: bytes, with_docstrings: bool) -> str:
    """Return a hash of Python code's syntax tree, or of its bytes if it cannot be parsed."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return digest(source)
    if not with_docstrings:
        for node in ast.walk(tree):
            if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
                node.body = node.body[1:] if ast.get_docstring(node) else node.body
    return digest(_as_json(tree))


def _as_json(node: Any) -> Any:
    """Convert a syntax tree to lists and dicts.

    Empty fields are left out, since they differ between versions of Python.
    """
    if isinstance(node, ast.AST):
        fields = {
            name: _as_json(value)
            for name, value in ast.iter_fields(node)
            if value not in (None, [])
        }
        return [type(node).__name__, fields]
    return list(map(_as_json, node)) if isinstance(node, list) else ascii(node)


# Folders and glob patterns


def _is_ignored(path: Path) -> bool:
    """Whether this is a hidden file, an editor's backup, bytecode, or an output of the workflow.

    These come and go without the user's data changing, so they do not count as part of a folder.
    """
    if path.name.startswith((".", "#")) or path.name.endswith("~") or path.name == "__pycache__":
        return True
    return path.parent == PROJECT and bool(WORKFLOW_OUTPUT.fullmatch(path.name))


def _children(folder: Path) -> list[Path]:
    with suppress(OSError, ValueError):
        return [path for path in folder.iterdir() if not _is_ignored(path)]
    return []


def _walk(path: Path, ancestors: tuple[Path, ...] = ()) -> Iterator[Path]:
    """Yield the path and all that is under it. Links are followed, unless they form a cycle."""
    yield path
    if path.is_dir() and (resolved := path.resolve()) not in ancestors:
        for child in _children(path):
            yield from _walk(child, (*ancestors, resolved))


def _glob(pattern: str) -> list[Path]:
    """Return the paths that match a glob pattern, leaving out the ignored ones.

    The folders before the first wildcard are exempt: "logs/*.txt" has matches, but "*" omits logs/.
    """
    literal_parts = itertools.takewhile(lambda part: not glob.has_magic(part), Path(pattern).parts)
    base = PROJECT.joinpath(*literal_parts)

    def is_ignored_below_base(path: Path) -> bool:
        return any(_is_ignored(part) for part in (path, *path.parents) if base in part.parents)

    names = glob.glob(pattern, root_dir=PROJECT, recursive=True)  # noqa: PTH207
    return [PROJECT / name for name in names if not is_ignored_below_base(PROJECT / name)]


def _names_only(paths: list[Path]) -> dict[str, str]:
    """Return a fingerprint that depends on which files there are, and not on their content."""
    return dict.fromkeys(map(portable_name, paths), "")


def _file_hashes(paths: list[Path]) -> dict[str, str]:
    return {name: file_hash(name) for name in map(portable_name, paths)}


def _folder_listing(name: str) -> dict[str, str]:
    folder = real_path(name)
    return _names_only([folder, *_children(folder)]) if _byte_hash(folder) == FOLDER else {}


def _named_path(name: str) -> dict[str, str]:
    """Fingerprint a string from the user's code or parameters, in case it is a path.

    If it names a file, or a folder that may hold data, the result has a hash for each file. Most
    strings name nothing, and give {}.
    """
    content = file_hash(name)
    if content == MISSING:
        return {}
    if content != FOLDER:
        return {name: content}
    folder = real_path(name)
    if not _may_hold_data(folder):
        return {}
    limit = 1 + MAX_FOLDER_FILES  # the walk also yields the folder itself
    paths = list(itertools.islice(_walk(folder), limit + 1))
    return _file_hashes(paths) if len(paths) <= limit else {name: TOO_MANY_FILES}


def _may_hold_data(folder: Path) -> bool:
    """Whether a string that names this folder suggests that the job reads the files in it.

    It does not for a general-purpose folder, such as the project, the home folder or /tmp. Nor does
    it for an ignored folder, or for one that belongs to a library or to this package.
    """
    folder = folder.resolve()
    general_purpose = (Path.home(), Path(tempfile.gettempdir()), Path("/tmp"), Path("/dev"))
    if PROJECT.is_relative_to(folder) or folder in general_purpose or owner(folder) != "user":
        return False
    parents_in_project = (parent for parent in folder.parents if PROJECT in parent.parents)
    return not any(map(_is_ignored, (folder, *parents_in_project)))


def _declared_input(pattern: str) -> dict[str, str]:
    """Fingerprint a file, a folder or a glob pattern that the config lists under `inputs`."""
    is_literal_path = _byte_hash(PROJECT / pattern) != MISSING
    matches = [PROJECT / pattern] if is_literal_path else _glob(pattern)
    return _file_hashes([path for match in matches for path in _walk(match)])


# Each kind of dependency, with the function that computes the fingerprint from the name.
KINDS: dict[str, Callable[[str], Fingerprint]] = {
    # an installed library, or Python itself
    "library": libraries.version,
    # an environment variable
    "variable": lambda name: digest(INITIAL_ENVIRONMENT.get(name)),
    # a file that the job opened or imported
    "file": file_hash,
    # a Python file that the job read as text, so that its comments and layout count too
    "bytes": lambda name: _byte_hash(real_path(name)),
    # a folder that the job listed
    "listing": _folder_listing,
    # a glob pattern that the job searched for
    "glob": lambda pattern: _names_only(_glob(pattern)),
    # a string in the user's code or parameters, which may be the path of a file or a folder
    "named": _named_path,
    # an entry of an experiment's `inputs`
    "input": _declared_input,
}
