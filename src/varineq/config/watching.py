"""Find the files that a user's problem reads, so that an edit to one reruns its cells."""

import functools
import os
import site
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import varineq

_watchers: list[set[str]] = []
_seen: dict[str, set[str]] = {}  # by problem file, which runs only once in a process


def _note(event: str, args: tuple[Any, ...]) -> None:
    if _watchers and event == "open" and not isinstance(args[0], int):
        _, _, flags = args
        if not flags & (os.O_WRONLY | os.O_RDWR):
            _watchers[-1].add(os.fsdecode(args[0]))


_install = functools.cache(lambda: sys.addaudithook(_note))  # a hook can never be removed


def _own(path: Path) -> bool:
    """Whether a file is the user's, and not Python's, a library's or the system's."""
    libraries = [*site.getsitepackages(), site.getusersitepackages(), Path(os.__file__).parent]
    others: list[Any] = [
        *libraries,
        *varineq.__path__,
        "/proc",
        "/sys",
        "/dev",
        "/etc",
        "/usr/share",
    ]
    return path.is_file() and path.suffix != ".pyc" and not any(map(path.is_relative_to, others))


@contextmanager
def files_read(problem_file: str) -> Iterator[set[str]]:
    """A set that holds, after the block, every file of the user's that the block needed."""
    found: set[str] = set()
    if not problem_file:
        yield found
        return
    _install()
    before, opened = set(sys.modules), _seen.setdefault(problem_file, set())
    _watchers.append(opened)
    try:
        yield found
    finally:
        _watchers.pop()
    for name in set(sys.modules) - before:
        file = getattr(sys.modules[name], "__file__", None)
        if file and _own(Path(file).absolute()):
            opened.add(file)
            if name != "varineq_problem":
                del sys.modules[name]  # so that the next problem to import it is seen to
    found |= {str(path) for file in opened if _own(path := Path(file).absolute())}
