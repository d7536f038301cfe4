"""Write files whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """A temporary name to write to. The file takes its real name only once it is complete."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        yield partial
        partial.replace(path)
    except OSError as error:
        raise OSError(f"could not write {path}: {error.strerror or error}") from error
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: str | Path, text: str) -> None:
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="\n")


def write_csv(path: str | Path, table: Any) -> None:
    write_text(path, table.to_csv(index=False, lineterminator="\n"))


def read_csv(path: str | Path, **options: Any) -> Any:
    """Read a table without rounding its numbers. Words such as None and NA stay text."""
    import pandas as pd  # here, since most jobs never need it

    if tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1):  # from then on it is the default
        options["float_precision"] = "round_trip"
    return pd.read_csv(path, keep_default_na=False, na_values=[""], low_memory=False, **options)
