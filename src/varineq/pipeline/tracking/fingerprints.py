"""A short text for anything that a job can depend on, which changes when that thing does.

A thing is `library:NAME`, `variable:$NAME`, or one of these of a path: `file:` its content, `text:`
its very bytes, `exists:` whether it is there, `link:` where it points.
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
from varineq.store.files import replacing

PACKAGE = Path(__file__).absolute().parents[2]
PROJECT = Path.cwd()  # a user's code may leave it
MISSING = "missing"
LARGE = 10**6  # bytes; a larger file is read again only once it has been written to
MADE = re.compile(r"results|logs|figures|.*\.log|(nohup|slurm-.*)\.out")  # by a run, in the project
ENVIRONMENT = dict(os.environ)  # before a user's code can change it
PACKAGED = "<varineq>/"
PINNED = "VARINEQ_PINNED"  # stands for every version where jobs have an environment of their own
MEMORY = PROJECT / STATE / "memory"


def digest(value: Any) -> str:
    """Of bytes, or of anything that JSON can hold."""
    data = value if isinstance(value, bytes) else json.dumps(value, sort_keys=True).encode()
    return hashlib.sha256(data).hexdigest()[:20]


def place(path: str | Path) -> str:
    """A file's name, in a form that survives a move of the project or of the package."""
    path = str(Path(path).absolute())
    if (plain := os.path.normpath(path)).startswith(f"{PACKAGE}/"):  # numba reaches it through ..
        return PACKAGED + plain.removeprefix(f"{PACKAGE}/")
    return "." if path == str(PROJECT) else path.removeprefix(f"{PROJECT}/")


def fingerprint(thing: str) -> str:
    kind, _, name = thing.partition(":")
    if kind == "library":
        return os.environ.get(PINNED) or libraries().get(name, (MISSING,))[0]
    if kind == "variable":
        return digest(ENVIRONMENT.get(name[1:]))
    path = PACKAGE / name.removeprefix(PACKAGED) if name.startswith(PACKAGED) else PROJECT / name
    with suppress(OSError, ValueError):
        if kind == "exists":
            return "folder" if stat.S_ISDIR(path.stat().st_mode) else "file"
        if kind == "link":
            return str(path.readlink())
        return _hashed(path) if kind == "text" else content(path)
    return MISSING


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
            edition = version[1]
            if title[1] != "varineq" and library.read_text("direct_url.json"):  # as from git
                edition += digest(
                    re.findall(r"(?m)^\w.*\.py,.*", library.read_text("RECORD") or "")
                )
            found.setdefault(library_name(title[1]), (edition, library))
    return found | {"python": (platform.python_version(), None)}


def listing(folder: Path) -> set[str]:
    """The names in a folder, without hidden ones, an editor's copies and what a run leaves."""
    names = {entry.name for entry in folder.iterdir()} - {"__pycache__"}
    names = {name for name in names if name[0] not in ".#" and name[-1] != "~"}
    return {name for name in names if folder != PROJECT or not MADE.fullmatch(name)}


def content(path: Path) -> str:
    """Of a file's bytes, of a module's meaning, or of the names in a folder."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            return digest(sorted(listing(path)))
        if not stat.S_ISREG(status.st_mode):
            return "no regular file"  # reading a pipe would empty it
        if path.suffix == ".py":
            return meaning(path, path.read_bytes())
        if status.st_size > LARGE and status.st_ctime < time.time() - 2:  # a clock's coarsest tick
            return remembered(signature(path), lambda: _hashed(path).encode()).decode()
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
        return digest(_outline(tree))

    key = ["meaning", digest(source), prose]
    return remembered(key, lambda: parsed().encode()).decode()


def _outline(node: Any) -> Any:
    """A syntax tree without its empty fields, which differ between versions of Python."""
    if isinstance(node, ast.AST):
        fields = {k: _outline(v) for k, v in ast.iter_fields(node) if v not in (None, [])}
        return [type(node).__name__, fields]
    return list(map(_outline, node)) if isinstance(node, list) else ascii(node)


def _hashed(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()[:20]


def remembered(key: Any, compute: Callable[[], bytes]) -> bytes:
    note = MEMORY / digest(key)
    with suppress(OSError):
        if known := note.read_bytes():
            return known
    result = compute()
    with suppress(OSError), replacing(note) as partial:
        partial.write_bytes(result)
    return result
