"""An experiment's summary: the last row of each cell and start."""

import csv
from typing import Any

from varineq.store import trajectories
from varineq.store.files import replacing


def main(spec: dict[str, Any], output: str) -> None:
    summary = []
    for path, axes in spec["trajectories"]:
        rows, metadata = trajectories.endings(path)
        cell = {key: metadata["cell"][key] for key in ("method", "policy", "p", "alpha")}
        for last in rows:
            ending = {"start": last["start"], "status": metadata["status"][last["start"]]}
            ending |= {"iterations": last["k"]}
            ending |= {key: last[key] for key in ("evaluations", "distance", "residual")}
            summary.append(cell | ending | {"trajectory": path} | dict(axes))
    with replacing(output) as partial, partial.open("w", encoding="utf-8", newline="") as stream:
        writer = csv.DictWriter(stream, list(summary[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(summary)
