"""Turn a config into every job's specification."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from varineq.config import MOST_CELLS, ConfigError, Misplaced, at
from varineq.config.reading import Source, read
from varineq.config.schema import Config, validate
from varineq.pipeline.planning import checks, grid
from varineq.pipeline.planning import experiment as experiments
from varineq.pipeline.planning.resources import COMPILED, PYTHON
from varineq.pipeline.planning.targets import trajectory

BATCH = 1800  # seconds of cells in one job, unless one cell takes longer


def expand(files: Sequence[Path], options: Mapping[str, Any]) -> dict[str, Any]:
    """{"jobs": {kind: {name: job}}, "wanted": sections, "warnings": lines}, as plain JSON.

    A job has a `spec`, which is all that it gets to know. It may list the `inputs` that it waits
    for, and the `seconds` and `megabytes` that its work needs. A batch lists its `cells` instead.
    """
    source = read(files, options)
    config = validate(source)
    try:
        jobs = _experiments(config, source)
        jobs |= checks.expand(config, [job["spec"] for job in jobs["cell"].values()])
    except Misplaced as error:
        raise ConfigError(f"{source.place(error.path)}: {error}") from None
    if config.table1 and config.theorems and config.claims:
        shown = {name: vars(getattr(config, name)) for name in ("table1", "theorems", "claims")}
        shown["experiments"] = {
            name: experiments.shown(e) for name, e in sorted(config.experiments.items())
        }
        jobs["report"] = {"report": {"spec": {"config": shown}}}
    return {"jobs": jobs, "wanted": sorted(source.wanted), "warnings": source.warnings}


def _experiments(config: Config, source: Source) -> dict[str, Any]:
    if (total := sum(map(grid.size, config.experiments.values()))) > MOST_CELLS:
        raise Misplaced(("experiments",), f"{total:,} cells are above the limit of {MOST_CELLS:,}")
    jobs: dict[str, Any] = {"cell": {}, "solve": {}, "summarize": {}, "draw": {}}
    for name, experiment in sorted(config.experiments.items()):
        with at("experiments", name):
            expanded = grid.expand(experiment, source.folder)
        for key in expanded.unused:
            place = source.place(("experiments", name, *key))
            source.warnings.append(
                f"{place}: ignored, since neither the problem nor a policy takes it"
            )
        cells = {stem: _cell(point) for stem, point in expanded.points.items()}
        batches = {f"{name}.{i}": {"cells": part} for i, part in enumerate(_parts(cells), start=1)}
        starts = sum(len(point.cell.starts) for point in expanded.points.values())
        work = {
            "inputs": list(map(trajectory, cells)),
            "batches": list(batches),
            "seconds": 0.05 * starts,
            "megabytes": 0.2 * min(starts, 50_000),
        }
        jobs["cell"] |= cells
        jobs["solve"] |= batches
        for kind, spec in experiments.specs(name, experiment, expanded).items():
            jobs.setdefault(kind, {})[name] = {"spec": spec, **work}
    return jobs


def _cell(point: grid.Point) -> dict[str, Any]:
    cell, size = point.cell, len(point.cell.starts[0])
    pace = COMPILED if point.fast else PYTHON * max(1, (size / 300) ** 2)
    return {
        "spec": cell.spec(),
        "seconds": len(cell.starts) * ((0.02 if point.fast else 1) + cell.iterations * pace),
        "megabytes": len(cell.starts) * (1 + 0.1 * min(size, 10_000)) + size / 2000,
    }


def _parts(cells: dict[str, Any]) -> list[list[str]]:
    """Runs of neighbours, which mostly share their compiled code."""
    parts: list[list[str]] = []
    room = 0.0
    for name, job in cells.items():
        if job["seconds"] > room:
            parts.append([])
            room = BATCH
        parts[-1].append(name)
        room -= job["seconds"]
    return parts
