"""Solve a cell."""

from typing import Any

from varineq.pipeline.steps.cell import Cell, run, save
from varineq.pipeline.steps.isolation import afresh
from varineq.pipeline.tracking import receipts
from varineq.pipeline.tracking.watching import named, watching


def main(spec: dict[str, Any], output: str) -> None:
    cell = Cell(**spec)
    with watching() as watch:
        named(cell.arguments.values())
        with afresh():
            save(output, *run(cell))
    made = [f"file:{output}"]
    receipts.write(receipts.path("cell", cell.name()), {"spec": spec}, watch.used(), made)
