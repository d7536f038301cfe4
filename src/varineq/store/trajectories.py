"""The trajectory file: one parquet table for a cell. docs/outputs.md describes the format."""

import itertools
import json
import re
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
# A JSON string, or a word that Python's json writes although JSON does not have it.
STRING_OR_CONSTANT = re.compile(r'"(?:[^"\\]|\\.)*"|Infinity|NaN')
# 1e999 is valid JSON, and is read back as infinity.
VALID_CONSTANTS = {"Infinity": "1e999", "NaN": "null"}

Columns = dict[str, np.ndarray]


def _array(values: Any, missing: Any = None) -> pa.Array:
    """Like `pa.array`, which would import pandas and so slow a short job by a fifth."""
    valid = None if missing is None else pa.py_buffer(np.packbits(~missing, bitorder="little"))
    kind = pa.from_numpy_dtype(values.dtype)
    return pa.Array.from_buffers(kind, len(values), [valid, pa.py_buffer(values)])


def _numbers(array: pa.Array) -> np.ndarray:
    """The inverse of `_array`, with NaN for null. `to_numpy` would import pandas too."""
    valid, data = array.buffers()
    kind = np.int64 if array.type == pa.int64() else np.float64
    values = np.frombuffer(data, kind, len(array), 8 * array.offset)
    if not array.null_count:
        return values
    bits = np.unpackbits(np.frombuffer(valid, np.uint8), bitorder="little")
    return np.where(bits[array.offset :][: len(array)], values, np.nan)


def _json(metadata: dict[str, Any]) -> str:
    text = json.dumps(metadata)
    return STRING_OR_CONSTANT.sub(lambda found: VALID_CONSTANTS.get(found[0], found[0]), text)


def write(path: str, runs: Sequence[dict[str, Any]], metadata: dict[str, Any]) -> None:
    """Write a cell's file. `runs` has the `Result.columns` of each start.

    Columns that `SCHEMA` does not name are the problem's metrics, and follow the others.
    """
    metrics = [pa.field(name, pa.float64()) for name in runs[0] if name not in SCHEMA.names]
    text = _json({"format_version": FORMAT_VERSION, **metadata})
    schema = pa.schema([*SCHEMA, *metrics], {"varineq": text})
    lengths = [len(run["k"]) for run in runs]
    columns = {"start": _array(np.repeat(np.arange(len(runs)), lengths)), "x": _points(runs)}
    for name in schema.names:
        if name not in columns:
            values = np.concatenate([run[name] for run in runs])
            columns[name] = _array(values, np.isnan(values))
    table = pa.Table.from_arrays([columns[name] for name in schema.names], schema=schema)
    with replacing(path) as partial, partial.open("wb") as stream:
        pq.write_table(table, stream, use_dictionary=False, write_page_checksum=True)


def _points(runs: Sequence[dict[str, Any]]) -> pa.Array:
    """The column x. Where a run kept only its last points, the earlier rows are null."""
    sizes = np.concatenate(
        [np.repeat([0, r["x"].shape[1]], [len(r["k"]) - len(r["x"]), len(r["x"])]) for r in runs]
    )
    offsets = _array(np.r_[0, np.cumsum(sizes)].astype(np.int32), np.r_[sizes == 0, False])
    flat = _array(np.concatenate([run["x"].ravel() for run in runs]))
    return pa.ListArray.from_arrays(offsets, flat)


def _table(path: str | Path, with_x: bool) -> tuple[pa.Table, dict[str, Any]]:
    """The file's table and metadata. A damaged file is named, with the way to rebuild it."""
    sys.audit("open", path, "r", 0)  # as Python would, so that a job is seen to depend on it
    try:
        # No Python object may reach Arrow's threads: one that outlives Python aborts the job.
        with pa.OSFile(str(path)) as stream:
            file = pq.ParquetFile(stream, pre_buffer=False, page_checksum_verification=True)
            names = file.schema_arrow.names
            table = file.read([n for n in names if with_x or n != "x"], use_threads=False)
        metadata = json.loads(table.schema.metadata[b"varineq"])
        if metadata["format_version"] > FORMAT_VERSION:
            raise JobError(f"{path} is from a newer varineq; upgrade to read it")
        starts = np.unique(_numbers(table["start"].combine_chunks()))
        if names[: len(SCHEMA)] != SCHEMA.names or len(starts) != len(metadata["status"]):
            raise ValueError("rows or columns are missing")
    except (OSError, ValueError, KeyError, TypeError, pa.ArrowException) as error:
        raise JobError(
            f"The trajectory {path} is damaged ({error}).\nTo rebuild it, delete it and run the "
            f"same snakemake command again:\n    rm {shlex.quote(str(path))}"
        ) from None
    return table, metadata


def read(path: str | Path) -> tuple["pd.DataFrame", dict[str, Any]]:
    """The rows as a DataFrame, and the metadata."""
    table, metadata = _table(path, with_x=True)
    return table.to_pandas(use_threads=False), metadata


def read_runs(path: str | Path, with_x: bool = False) -> tuple[list[Columns], dict[str, Any]]:
    """The columns of each start as NumPy arrays, and the metadata. This is quicker than `read`.

    As in `Result.columns`, x is a matrix that has only the rows in which it was recorded.
    """
    table, metadata = _table(path, with_x)
    arrays = {name: table[name].combine_chunks() for name in table.column_names}
    points = arrays.pop("x", None)
    numbers = {name: _numbers(array) for name, array in arrays.items()}
    edges = np.searchsorted(numbers.pop("start"), np.arange(len(metadata["status"]) + 1))
    runs = []
    for first, end in itertools.pairwise(edges.tolist()):
        runs.append({name: values[first:end] for name, values in numbers.items()})
        if points is not None:
            own = points[first:end]
            runs[-1]["x"] = _numbers(own.flatten()).reshape(len(own) - own.null_count, -1)
    return runs, metadata
