"""An experiment's summary: the last row of each cell and start."""

from typing import Any

import pandas as pd

from varineq.store import JobError, trajectories
from varineq.store.files import write_csv


def main(spec: dict[str, Any], output: str) -> None:
    summary, damaged = [], []
    for path in spec["trajectories"]:
        try:
            rows, metadata = trajectories.read(path)
        except JobError as error:
            damaged.append(str(error))
            continue
        cell = {key: metadata["cell"][key] for key in ("method", "policy", "p", "alpha")}
        for last in rows.drop_duplicates("start", keep="last").itertuples():
            summary.append(
                cell
                | {
                    "start": last.start,
                    "status": metadata["status"][last.start],
                    "iterations": last.k,
                    "evaluations": last.evaluations,
                    "distance": last.distance,
                    "residual": last.residual,
                    "trajectory": path,
                }
            )
    if damaged:
        raise JobError("\n".join(damaged))
    write_csv(output, pd.DataFrame(summary))
