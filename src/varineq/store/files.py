"""Write files atomically, and read CSV files exactly.

A job can be killed at any moment. If it left half a file under the output's name, a later job
would take that for a result. So outputs are written under a temporary name, and renamed when they
are complete.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Yield a temporary path to write to, and rename that file to `path` when the block ends.

    If the block raises an error, the temporary file is deleted and `path` stays as it was.
    """
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        yield temporary
        temporary.replace(path)
    except OSError as error:
        raise OSError(f"could not write {path}: {error.strerror or error}") from error
    finally:
        temporary.unlink(missing_ok=True)


def write_text(path: str | Path, text: str) -> None:
    """Write text atomically, with the same bytes on every operating system."""
    with replacing(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="\n")


def write_csv(path: str | Path, table: Any) -> None:
    """Write a DataFrame atomically, without its index."""
    write_text(path, table.to_csv(index=False, lineterminator="\n"))


def read_csv(path: str | Path, **options: Any) -> Any:
    """Read a DataFrame whose numbers are exactly those that were written.

    Only an empty field is a missing value, so words such as None and NA stay text. The `options`
    go to `pandas.read_csv`.
    """
    import pandas as pd  # slow to import, and most jobs never need it

    pandas_version = tuple(map(int, pd.__version__.split(".")[:2]))
    if pandas_version < (3, 1):  # later versions read floats exactly by default
        options["float_precision"] = "round_trip"
    return pd.read_csv(path, keep_default_na=False, na_values=[""], low_memory=False, **options)
