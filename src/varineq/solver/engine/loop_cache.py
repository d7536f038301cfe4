"""Let processes that need the same built-in loop compile it once, through numba's cache on disk.

numba does not notice an edit to a function that cached code calls. So the cache is off, unless
`use` names a folder that belongs to one version of the package's code. The workflow does that.
"""

import fcntl
import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any

folder: Path | None = None


def use(cache: Path) -> None:
    """Call this before numba is imported, since numba reads the variable only then."""
    global folder
    folder = cache
    os.environ["NUMBA_CACHE_DIR"] = str(cache)


def _call_loop(states: Any, rows: Any, row: int, until: int) -> Any:
    return loop(states, rows, row, until)  # type: ignore[name-defined]  # noqa: F821


def load_or_compile(
    loop: Any, key: Any, compile: Callable[..., Any], states: Any, rows: Any
) -> Any | None:
    """A compiled function that calls `loop`, or None if the cache is off or cannot be used.

    `repr(key)` must tell this loop from every other.
    """
    if folder is None:
        return None
    # numba cannot find a closure in its cache again. So the loop is a global of a copy of
    # `_call_loop`, whose name, and with it the cache's file, comes from the key.
    function = FunctionType(_call_loop.__code__, {"__name__": __name__, "loop": loop})
    function.__qualname__ = name = f"loop_{hashlib.sha256(repr(key).encode()).hexdigest()[:20]}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with (folder / f"{name}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)  # wait for a process that is compiling it now
            compiled = compile(function, cache=True)
            compiled(states, rows, 0, -1)  # loads or compiles, and runs no iteration
    except Exception:  # such as a damaged file, a full disk, or a file system without locks
        return None
    return compiled
