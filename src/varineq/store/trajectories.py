"""Write and read a trajectory: the parquet file with the recorded iterations of one cell.

A cell has one run for each of its starts. The file's table has a row for each recorded iteration of
each run, and its column `start` numbers the runs. The cell's settings and each run's status are
stored as JSON in the file's metadata. docs/outputs.md describes the format.

Only `read` imports pandas. That import would slow a short job by a fifth, and pyarrow's usual
conversions from and to NumPy all trigger it. So this module converts the memory buffers itself.
"""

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
        "start": pa.int64(),  # the index of the run's start
        "k": pa.int64(),  # the iteration
        "evaluations": pa.int64(),  # the calls of F so far
        "x": pa.list_(pa.float64()),
        "step": pa.float64(),  # the step size
        "distance": pa.float64(),  # to the solution, if that is known
        "residual": pa.float64(),
    }
)
# Python's json writes Infinity and NaN, which are not valid JSON. 1e999 is read back as infinity.
JSON_REPLACEMENTS = {"Infinity": "1e999", "NaN": "null"}
# The pattern also matches each whole string, so that those words are left alone inside a string.
JSON_STRING_OR_NON_FINITE = re.compile(r'"(?:[^"\\]|\\.)*"|Infinity|NaN')

Columns = dict[str, np.ndarray]  # the columns of one run, by their names


def write(path: str, runs: Sequence[dict[str, Any]], metadata: dict[str, Any]) -> None:
    """Write a cell's file. `runs` has the `Result.columns` of each start.

    Any column that SCHEMA lacks is one of the problem's metrics, and is stored after the others.
    NaN is stored as null. `metadata["status"]` must have an entry for each run, since the functions
    that read the file count the runs by it.
    """
    metrics = [pa.field(name, pa.float64()) for name in runs[0] if name not in SCHEMA.names]
    metadata_json = _valid_json({"format_version": FORMAT_VERSION, **metadata})
    schema = pa.schema([*SCHEMA, *metrics], {"varineq": metadata_json})
    row_counts = [len(run["k"]) for run in runs]
    columns = {"start": _to_arrow(np.repeat(np.arange(len(runs)), row_counts))}
    columns["x"] = _x_column(runs)
    for name in schema.names:
        if name not in columns:
            values = np.concatenate([run[name] for run in runs])
            columns[name] = _to_arrow(values, is_null=np.isnan(values))
    table = pa.Table.from_arrays([columns[name] for name in schema.names], schema=schema)
    with replacing(path) as temporary, temporary.open("wb") as stream:
        pq.write_table(table, stream, use_dictionary=False, write_page_checksum=True)


def read(path: str | Path) -> tuple["pd.DataFrame", dict[str, Any]]:
    """Return the file's rows as a DataFrame, and its metadata."""
    table, metadata = _read_table(path, with_x=True)
    return table.to_pandas(use_threads=False), metadata


def read_runs(path: str | Path, with_x: bool = False) -> tuple[list[Columns], dict[str, Any]]:
    """Return the columns of each run as NumPy arrays, and the metadata. It is faster than `read`.

    The column x is read only if `with_x` is true. It is a matrix with a row for each recorded
    point, so it is shorter than the other columns if the run stored only its last points.
    """
    table, metadata = _read_table(path, with_x)
    arrays = {name: table[name].combine_chunks() for name in table.column_names}
    x_column = arrays.pop("x", None)
    columns = {name: _to_numpy(array) for name, array in arrays.items()}
    run_count = len(metadata["status"])
    run_boundaries = np.searchsorted(columns.pop("start"), np.arange(run_count + 1))
    runs = []
    for begin, end in itertools.pairwise(run_boundaries.tolist()):
        run = {name: values[begin:end] for name, values in columns.items()}
        if x_column is not None:
            points = x_column[begin:end]
            run["x"] = _to_numpy(points.flatten()).reshape(len(points) - points.null_count, -1)
        runs.append(run)
    return runs, metadata


def _read_table(path: str | Path, with_x: bool) -> tuple[pa.Table, dict[str, Any]]:
    """Read and check a file. If it is damaged, raise a JobError that says how to rebuild it."""
    # The workflow finds the files that a job depends on through Python's audit event "open".
    # Arrow opens the file in C++, so we raise that event for it.
    sys.audit("open", path, "r", 0)
    try:
        # Use Arrow's own file class, and no threads. If one of Arrow's threads still holds a
        # Python object when the interpreter exits, the process aborts.
        with pa.OSFile(str(path)) as stream:
            file = pq.ParquetFile(stream, pre_buffer=False, page_checksum_verification=True)
            names = file.schema_arrow.names
            table = file.read([name for name in names if with_x or name != "x"], use_threads=False)
        metadata = json.loads(table.schema.metadata[b"varineq"])
        if metadata["format_version"] > FORMAT_VERSION:
            raise JobError(f"{path} is from a newer varineq; upgrade to read it")
        starts = np.unique(_to_numpy(table["start"].combine_chunks()))
        if names[: len(SCHEMA)] != SCHEMA.names or len(starts) != len(metadata["status"]):
            raise ValueError("rows or columns are missing")
    except (OSError, ValueError, KeyError, TypeError, pa.ArrowException) as error:
        raise JobError(
            f"The trajectory {path} is damaged ({error}).\nTo rebuild it, delete it and run the "
            f"same snakemake command again:\n    rm {shlex.quote(str(path))}"
        ) from None
    return table, metadata


def _valid_json(metadata: dict[str, Any]) -> str:
    return JSON_STRING_OR_NON_FINITE.sub(
        lambda match: JSON_REPLACEMENTS.get(match[0], match[0]), json.dumps(metadata)
    )


def _x_column(runs: Sequence[dict[str, Any]]) -> pa.Array:
    """Build the column x. If a run stored only its last points, its earlier rows are null.

    Arrow stores a column of lists as one flat array, and the offset at which each list begins.
    """
    sizes_by_run = []
    for run in runs:
        rows_with_x, unknowns = run["x"].shape
        rows_without_x = len(run["k"]) - rows_with_x
        sizes_by_run.append(np.repeat([0, unknowns], [rows_without_x, rows_with_x]))
    sizes = np.concatenate(sizes_by_run)  # the length of each row's list
    offsets = np.r_[0, np.cumsum(sizes)].astype(np.int32)
    is_null = np.r_[sizes == 0, False]  # the last offset is the end of the data, and not a row
    coordinates = np.concatenate([run["x"].ravel() for run in runs])
    return pa.ListArray.from_arrays(_to_arrow(offsets, is_null), _to_arrow(coordinates))


def _to_arrow(values: np.ndarray, is_null: np.ndarray | None = None) -> pa.Array:
    """Do what `pa.array(values, mask=is_null)` does, without importing pandas.

    An Arrow array consists of two buffers: a bitmap with a 1 for each entry that is not null, and
    the values.
    """
    bitmap = None if is_null is None else pa.py_buffer(np.packbits(~is_null, bitorder="little"))
    arrow_type = pa.from_numpy_dtype(values.dtype)
    return pa.Array.from_buffers(arrow_type, len(values), [bitmap, pa.py_buffer(values)])


def _to_numpy(array: pa.Array) -> np.ndarray:
    """Invert `_to_arrow` for an array of int64 or float64. A null becomes NaN."""
    bitmap, data = array.buffers()
    dtype = np.dtype(np.int64 if array.type == pa.int64() else np.float64)
    # A slice of an array shares the buffers of the whole, and begins at `array.offset`.
    values = np.frombuffer(data, dtype, count=len(array), offset=dtype.itemsize * array.offset)
    if not array.null_count:
        return values
    is_valid = np.unpackbits(np.frombuffer(bitmap, np.uint8), bitorder="little")
    return np.where(is_valid[array.offset : array.offset + len(array)], values, np.nan)
