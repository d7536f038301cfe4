"""Short hashes, and a cache on disk for values that are slow to compute, such as a big file's hash.

Every invocation of Snakemake hashes all that its jobs depend on. The cache keeps that quick.
"""

import hashlib
import json
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from varineq.pipeline.tracking import STATE
from varineq.store.files import write_text

CACHE_FOLDER = (STATE / "cache").absolute()
DIGEST_LENGTH = 20  # the number of hexadecimal digits that are kept of a SHA-256 hash


def digest(value: Any) -> str:
    """Return a short hash of bytes, or of any value that can be written as JSON."""
    data = value if isinstance(value, bytes) else json.dumps(value, sort_keys=True).encode()
    return hashlib.sha256(data).hexdigest()[:DIGEST_LENGTH]


def file_status(path: Path) -> list[int]:
    """Return a file's inode, size and timestamps, or an empty list if there is no such file.

    This detects a write without reading the file. A program can restore the modification time
    (mtime) after a write, but not the change time (ctime).
    """
    with suppress(OSError, ValueError):
        status = path.stat()
        return [status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns]
    return []


def cached(key: Any, compute: Callable[[], Any]) -> Any:
    """Return `compute()`, from the cache if a value has been stored under `key`.

    The key must include all that the value depends on. Both are written as JSON.
    """
    file = CACHE_FOLDER / digest(key)
    with suppress(OSError, ValueError):
        return json.loads(file.read_bytes())
    value = compute()
    with suppress(OSError):  # a read-only or full disk only makes the next call slower
        write_text(file, json.dumps(value))
    return value
