"""A short text for anything that a job can depend on, which changes when that thing does.

A thing's name is `library:NAME`, `package:PATH` for a file of varineq, or `file:PATH`.
"""

import ast
import functools
import hashlib
import json
import os
import platform
import re
import stat
import time
from collections.abc import Callable
from contextlib import suppress
from importlib.metadata import Distribution, distributions
from pathlib import Path
from typing import Any

from varineq.pipeline.tracking import STATE
from varineq.store.files import write_text

PACKAGE = Path(__file__).absolute().parents[2]
PROJECT = Path.cwd()  # a user's code may leave it
MISSING = "missing"
LARGE = 10**6  # bytes; a larger file is read again only once it has been written to
MADE = ("results", "logs", "figures", "__pycache__")  # they appear in a folder while jobs list it
MEMORY = PROJECT / STATE / "digests"


def digest(value: Any) -> str:
    """Of bytes, or of anything that JSON can hold."""
    data = value if isinstance(value, bytes) else json.dumps(value, sort_keys=True).encode()
    return hashlib.sha256(data).hexdigest()[:20]


def name(path: str | Path) -> str:
    """A file's name, in a form that survives a move of the project or of the package."""
    path = Path(os.path.normpath(Path(path).absolute()))
    if path.is_relative_to(PACKAGE):
        return f"package:{path.relative_to(PACKAGE)}"
    return f"file:{path.relative_to(PROJECT) if path.is_relative_to(PROJECT) else path}"


def fingerprint(thing: str) -> str:
    kind, _, rest = thing.partition(":")
    if kind == "library":
        return libraries().get(rest, (MISSING,))[0]
    return content((PACKAGE if kind == "package" else PROJECT) / rest)


def library_name(text: str) -> str:
    return re.sub(r"[-_.]+", "-", text).lower()


@functools.cache
def libraries() -> dict[str, tuple[str, Distribution | None]]:
    """Each installed library's version. `Distribution.version` would take ten times as long."""
    found: dict[str, tuple[str, Distribution | None]] = {}
    for library in distributions():
        text = library.read_text("METADATA") or library.read_text("PKG-INFO") or ""
        title, version = (re.search(rf"(?m)^{key}: *(\S+)", text) for key in ("Name", "Version"))
        if title and version:
            found.setdefault(library_name(title[1]), (version[1], library))
    return found | {"python": (platform.python_version(), None)}


def content(path: Path) -> str:
    """Of a file's bytes, of a module's meaning, or of the names in a folder."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            names = (entry.name for entry in path.iterdir())
            return digest(
                sorted(n for n in names if n[0] != "." and n[-1] != "~" and n not in MADE)
            )
        if not stat.S_ISREG(status.st_mode):
            return "no regular file"  # reading a pipe would empty it
        if path.suffix == ".py":
            return meaning(path, path.read_bytes())
        if status.st_size > LARGE and status.st_ctime < time.time() - 2:  # a clock's coarsest tick
            return _remembered(signature(path), lambda: _hashed(path))
        return _hashed(path)
    except (OSError, ValueError):
        return MISSING


def signature(path: Path) -> list[int]:
    """What any write to a file changes, even one that puts its date back."""
    with suppress(OSError, ValueError):
        status = path.stat()
        return [status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns]
    return []


def meaning(path: Path, source: bytes) -> str:
    """Of code, without its comments and layout. Docstrings count where the report may show them."""
    prose = any(map(path.absolute().is_relative_to, (PACKAGE / "solver", PACKAGE / "problems")))

    def parsed() -> str:
        try:
            tree = ast.parse(source)
        except (SyntaxError, ValueError):
            return digest(source)
        for node in ast.walk(tree) if prose else ():
            documented = isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef)
            if documented and ast.get_docstring(node) is not None:  # type: ignore[arg-type]
                del node.body[0]  # type: ignore[attr-defined]
        return digest(ast.dump(tree))

    return _remembered([digest(source), prose, platform.python_version()], parsed)


def _hashed(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()[:20]


def _remembered(key: Any, compute: Callable[[], str]) -> str:
    note = MEMORY / digest(key)
    with suppress(OSError):
        if known := note.read_text():
            return known
    result = compute()
    with suppress(OSError):
        write_text(note, result)
    return result
