"""Cache compiled main loops on disk, so that the workflow's many jobs compile each one only once.

A main loop repeats the step of one method with one policy, and takes a second or two to compile.
This module uses numba's own cache, and only for loops without any code of a user's. That cache does
not notice when a function that the loop calls is edited. So it is off until `use` names a folder,
and the workflow names a different folder for each version of the package's code.
"""

import fcntl
import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any, NamedTuple


class _Cache(NamedTuple):
    folder: Path
    is_code_unchanged: Callable[[], bool]


_cache: _Cache | None = None  # None while the cache is off


def use(folder: Path, is_code_unchanged: Callable[[], bool]) -> None:
    """Keep the cache in this folder, in place of any other that numba was given.

    `is_code_unchanged` tells whether the package's files are still the version that the folder is
    for. Once they are not, no loop is loaded from the folder or stored in it.

    This must be called before numba is imported, since it reads NUMBA_CACHE_DIR only then.
    """
    global _cache
    _cache = _Cache(folder, is_code_unchanged)
    os.environ["NUMBA_CACHE_DIR"] = str(folder)


def _call_loop(states: Any, rows: Any, row: int, until: int) -> Any:
    """A template: `load_or_compile` copies this function, and gives the copy a global `loop`."""
    return loop(states, rows, row, until)  # type: ignore[name-defined]  # noqa: F821


def load_or_compile(
    loop: Any, key: Any, compile: Callable[..., Any], states: Any, rows: Any
) -> Any | None:
    """Return a compiled function that calls `loop`, or None if the cache is off or unusable.

    Another process will load the loop's machine code, so no address of an object of this process
    may be compiled into it. `key` identifies the loop: `repr(key)` must differ between any two
    loops. `compile` is `numba.njit` with our options. `states` and `rows` are examples of the
    loop's arguments, from which numba takes their types.
    """
    if _cache is None or not _cache.is_code_unchanged():
        return None
    # The loop is a closure, and numba never finds a closure in its cache again. So we cache a plain
    # function that calls the loop. numba names the cache's file after that function, so its name
    # contains a hash of the key.
    name = f"loop_{hashlib.sha256(repr(key).encode()).hexdigest()[:20]}"
    function = FunctionType(_call_loop.__code__, {"__name__": __name__, "loop": loop})
    function.__qualname__ = name
    try:
        _cache.folder.mkdir(parents=True, exist_ok=True)
        with (_cache.folder / f"{name}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)  # wait for a process that is compiling it now
            compiled = compile(function, cache=True)
            compiled(states, rows, 0, -1)  # loads or compiles; until = −1 means no iteration
    except Exception:  # such as a truncated file, a full disk, or a file system without locks
        # The caller now compiles without the cache, and so sees any error of the loop itself.
        return None
    return compiled
