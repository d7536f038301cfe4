"""Write an experiment's summary, which has the last row of each cell and start."""

import csv
import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from varineq.solver.advice import ran_away
from varineq.store import trajectories
from varineq.store.files import replacing, write_text


def main(spec: dict[str, Any], output: str) -> None:
    """Write summary.csv, and beside it figure.json with the config's `best` and `figure`."""
    rows: list[dict[str, Any]] = []
    measured: dict[
        str, Any
    ] = {}  # its keys are the first columns; problems differ in their metrics
    for path, columns in spec["trajectories"]:
        for ending, has_run_away in _endings(path):
            rows.append(ending | {"trajectory": path} | dict(columns) | {"ran_away": has_run_away})
            measured |= ending
    header = list(measured | rows[0])
    if not any(row["ran_away"] for row in rows):
        header.remove("ran_away")
    write_text(Path(output).with_name("figure.json"), json.dumps(spec["figure"]) + "\n")
    with replacing(output) as partial, partial.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.DictWriter(stream, header, lineterminator="\n", extrasaction="ignore")
        writer.writeheader()
        writer.writerows(rows)


def _endings(path: str) -> Iterator[tuple[dict[str, Any], bool]]:
    """For each start of a cell: how it ended, and whether it ran away without overflowing."""
    runs, metadata = trajectories.read_runs(path)
    cell = {key: metadata["cell"][key] for key in ("method", "policy", "p", "alpha")}
    for start, (columns, status) in enumerate(zip(runs, metadata["status"], strict=True)):
        last = {name: values[-1].item() for name, values in columns.items() if name != "step"}
        ending = cell | {"start": start, "status": status, "iterations": last.pop("k")}
        ending |= {name: None if math.isnan(value) else value for name, value in last.items()}
        grew = bool(ran_away(columns["residual"][0], columns["residual"][-1]))
        yield ending, grew and status.startswith("max_")
