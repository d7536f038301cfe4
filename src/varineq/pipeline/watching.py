"""Find the files that a user's problem reads, so that an edit to one reruns its cells."""

import ast
import functools
import os
import site
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import varineq
from varineq.problems import loading

_watchers: list[set[str]] = []


def _note(event: str, args: tuple[Any, ...]) -> None:
    if not _watchers or event not in ("open", "os.listdir", "os.scandir"):
        return
    if event == "open":
        ignored = args[2] & (os.O_WRONLY | os.O_RDWR)
    else:  # a folder counts by its list of names, unless Python only looks for a module there
        ignored = "importlib" in sys._getframe(1).f_code.co_filename
    if not ignored and not isinstance(args[0], int):
        _watchers[-1].add(os.fsdecode(args[0] or "."))


_install = functools.cache(lambda: sys.addaudithook(_note))  # a hook can never be removed


def _own(name: str) -> bool:
    """Whether this exists and is the user's, and not Python's, a library's or the system's."""
    libraries = [*site.getsitepackages(), site.getusersitepackages(), Path(os.__file__).parent]
    others: list[Any] = [*libraries, *varineq.__path__, "/proc", "/sys", "/dev", "/usr/share"]
    path = Path(name).absolute()
    return path.exists() and path.suffix != ".pyc" and not any(map(path.is_relative_to, others))


@contextmanager
def files_read(problem_file: str, parameters: Iterable[Any]) -> Iterator[set[str]]:
    """A set that holds, after the block, every file and folder of the user's that it needed.

    Python does not see what a C library opens, so a file that is named in full counts too.
    """
    found: set[str] = set()
    if not problem_file:
        yield found
        return
    _install()
    loading.run_file.cache_clear()  # or it would read nothing this time
    before, opened = set(sys.modules), {problem_file}
    _watchers.append(opened)
    try:
        yield found
    finally:
        _watchers.pop()
    for name in set(sys.modules) - before:
        file = getattr(sys.modules[name], "__file__", None)
        if file and _own(file):
            opened.add(file)
            del sys.modules[name]  # the next problem may have a neighbour of the same name
    nodes = ast.walk(ast.parse(Path(problem_file).read_bytes()))
    named = [*parameters, *(node.value for node in nodes if isinstance(node, ast.Constant))]
    # Unlike Path.is_file, this does not raise on text that is too long for a path.
    opened |= {n for n in named if isinstance(n, str) and os.path.isfile(n)}  # noqa: PTH113
    found |= {str(Path(name).absolute()) for name in opened if _own(name)}
