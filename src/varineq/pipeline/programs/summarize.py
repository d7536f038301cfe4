"""The program of the rule `summarize`: write an experiment's summary.csv.

The summary has a row for each run, that is, for each cell and start. The row says how the run
ended: its status, and the last recorded values in its trajectory. Figures and tables are made from
the summary. docs/outputs.md describes its columns.
"""

import csv
import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from varineq.solver.advice import ran_away
from varineq.store import trajectories
from varineq.store.files import replacing, write_text


def main(settings: dict[str, Any], output: str) -> None:
    """Write summary.csv, and beside it figure.json with the config's keys `figure` and `best`.

    The `settings` come from planning/experiment_jobs.py. They list each trajectory's path, with the
    columns that come from the config, such as the axes and the label. The summary has the column
    `ran_away` only if some run did.
    """
    rows: list[dict[str, Any]] = []
    result_columns: list[str] = []  # gathered from all runs, as problems may differ in metrics
    for path, config_columns in settings["trajectories"]:
        for result, has_run_away in _final_results(path):
            result_columns += [name for name in result if name not in result_columns]
            row = result | {"trajectory": path} | dict(config_columns)
            rows.append(row | {"ran_away": has_run_away})
    header = result_columns + [name for name in rows[0] if name not in result_columns]
    if not any(row["ran_away"] for row in rows):
        header.remove("ran_away")
    write_text(Path(output).with_name("figure.json"), json.dumps(settings["figure"]) + "\n")
    with replacing(output) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, header, lineterminator="\n", extrasaction="ignore")
        writer.writeheader()
        writer.writerows(rows)


def _final_results(path: str) -> Iterator[tuple[dict[str, Any], bool]]:
    """For each run in a trajectory, yield its columns of the summary and whether it ran away.

    A run *ran away* if it used up its budget, and its last residual is over a million times both
    its first residual and 1. A run that overflowed has the status "diverged" instead.
    """
    runs, metadata = trajectories.read_runs(path)
    description = {key: metadata["cell"][key] for key in ("method", "policy", "p", "alpha")}
    for start, (columns, status) in enumerate(zip(runs, metadata["status"], strict=True)):
        last_row = {name: values[-1].item() for name, values in columns.items()}
        # Drop the last step size: a summary's column `step` is for the config's setting `step`.
        del last_row["step"]
        result = description | {"start": start, "status": status, "iterations": last_row.pop("k")}
        result |= {name: None if math.isnan(value) else value for name, value in last_row.items()}
        used_up_budget = status.startswith("max_")
        residuals = columns["residual"]
        yield result, used_up_budget and bool(ran_away(residuals[0], residuals[-1]))
