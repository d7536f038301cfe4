"""The trajectory file: one parquet table for a cell. docs/outputs.md describes the format."""

import json
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from varineq.store import JobError
from varineq.store.files import replacing

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
SCHEMA = pa.schema(
    {
        "start": pa.int64(),
        "k": pa.int64(),
        "evaluations": pa.int64(),
        "x": pa.list_(pa.float64()),
        "step": pa.float64(),
        "distance": pa.float64(),
        "residual": pa.float64(),
    }
)


def _array(values: Any, missing: Any = None) -> pa.Array:
    """`pa.array`, with nulls, but without its import of pandas: a fifth of a short job."""
    valid = None if missing is None else pa.py_buffer(np.packbits(~missing, bitorder="little"))
    kind = pa.from_numpy_dtype(values.dtype)
    return pa.Array.from_buffers(kind, len(values), [valid, pa.py_buffer(values)])


def write(path: str, runs: Sequence[dict[str, Any]], metadata: dict[str, Any]) -> None:
    """`runs` has each start's `Result.columns`."""
    lengths = [len(run["k"]) for run in runs]
    columns = {"start": _array(np.repeat(np.arange(len(runs)), lengths))}
    for name in ("k", "evaluations", "step", "distance", "residual"):
        values = np.concatenate([run[name] for run in runs])
        columns[name] = _array(values, np.isnan(values))
    sizes = np.concatenate(
        [np.repeat([0, r["x"].shape[1]], [len(r["k"]) - len(r["x"]), len(r["x"])]) for r in runs]
    )
    offsets = _array(np.r_[0, np.cumsum(sizes)].astype(np.int32), np.r_[sizes == 0, False])
    flat = _array(np.concatenate([run["x"].ravel() for run in runs]))
    columns["x"] = pa.ListArray.from_arrays(offsets, flat)
    text = json.dumps({"format_version": FORMAT_VERSION, **metadata})
    schema = SCHEMA.with_metadata({"varineq": text})
    table = pa.Table.from_arrays([columns[name] for name in schema.names], schema=schema)
    with replacing(path) as partial, partial.open("wb") as stream:
        pq.write_table(table, stream, use_dictionary=False, write_page_checksum=True)


def _table(path: str | Path, columns: list[str]) -> tuple[pa.Table, dict[str, Any]]:
    sys.audit("open", path, "r", 0)  # as Python would, so that a job is seen to depend on it
    try:
        # No Python object may reach Arrow's threads: one that outlives Python aborts the job.
        with pa.OSFile(str(path)) as stream:
            file = pq.ParquetFile(stream, pre_buffer=False, page_checksum_verification=True)
            table = file.read(columns, use_threads=False)
        metadata = json.loads(table.schema.metadata[b"varineq"])
        if metadata["format_version"] > FORMAT_VERSION:
            raise JobError(f"{path} is from a newer varineq; upgrade to read it")
        if table.column_names != columns or len(_starts(table)) != len(metadata["status"]):
            raise ValueError("rows or columns are missing")
    except (OSError, ValueError, KeyError, TypeError, pa.ArrowException) as error:
        raise JobError(
            f"The trajectory {path} is damaged ({error}).\nTo rebuild it, delete it and run the "
            f"same snakemake command again:\n    rm {shlex.quote(str(path))}"
        ) from None
    return table, metadata


def _starts(table: pa.Table) -> dict[int, int]:
    """Each start's last row. `to_numpy` would import pandas."""
    chunks = table["start"].chunks
    starts = np.concatenate(
        [np.frombuffer(c.buffers()[1], np.int64, len(c), 8 * c.offset) for c in chunks]
    )
    last = np.flatnonzero(np.diff(starts, append=-1))
    return dict(zip(starts[last].tolist(), last.tolist(), strict=True))


def read(path: str | Path) -> tuple["pd.DataFrame", dict[str, Any]]:
    """The rows and the metadata. A damaged file is named, with the way to rebuild it."""
    table, metadata = _table(path, SCHEMA.names)
    return table.to_pandas(use_threads=False), metadata


def endings(path: str | Path) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """Each start's last row, without x, and the metadata."""
    table, metadata = _table(path, [name for name in SCHEMA.names if name != "x"])
    return [table.slice(row, 1).to_pylist()[0] for row in _starts(table).values()], metadata
