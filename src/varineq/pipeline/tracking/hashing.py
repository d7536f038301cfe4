"""Digests, and a cache on disk for the fingerprints that are slow to compute."""

import hashlib
import json
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from varineq.pipeline.tracking import STATE
from varineq.store.files import write_text

FOLDER = (STATE / "cache").absolute()
DIGITS = 20  # hexadecimal digits of SHA-256 that a digest keeps


def digest(value: Any) -> str:
    """A short hash of bytes, or of anything that JSON can hold."""
    data = value if isinstance(value, bytes) else json.dumps(value, sort_keys=True).encode()
    return hashlib.sha256(data).hexdigest()[:DIGITS]


def signature(path: Path) -> list[int]:
    """Numbers that every write to a file changes, even a write that puts its date back."""
    with suppress(OSError, ValueError):
        status = path.stat()
        return [status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns]
    return []


def cached(key: Any, compute: Callable[[], Any]) -> Any:
    """The value of `compute()`, which `key` must determine. JSON must be able to hold both."""
    file = FOLDER / digest(key)
    with suppress(OSError, ValueError):
        return json.loads(file.read_bytes())
    value = compute()
    with suppress(OSError):
        write_text(file, json.dumps(value))
    return value
