"""Turn a config into its cells, its packs and the specification of every other job."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from varineq.config import MAX_CELLS, ConfigError, InvalidValue, at
from varineq.config.reading import ConfigSource, read
from varineq.config.schema import Config, Experiment, validate
from varineq.pipeline.planning import experiment_jobs, grid, packs, paper_jobs
from varineq.pipeline.planning.resources import COMPILED, PYTHON
from varineq.pipeline.tracking import recording, strings
from varineq.pipeline.tracking.fingerprints import fingerprint
from varineq.pipeline.tracking.ownership import portable_name
from varineq.problems import SAME_BITS

MOST_TEXT = 200 * 10**6  # characters of starts and parameters, over all cells
SMALL = 300  # unknowns; up to here, Python's own overhead sets the time of an iteration
# Seconds to set up one start and store its rows, at the compiled pace and otherwise.
FAST_START, SLOW_START = 0.02, 1
# To summarize or draw one start. A figure keeps only so many in memory.
SECONDS_TO_READ, MEGABYTES_TO_READ, MOST_KEPT = 0.05, 0.2, 50_000


def expand(files: Sequence[Path], options: Mapping[str, Any]) -> dict[str, Any]:
    """The whole plan, as plain JSON.

    `cells` has each cell by its name, and `experiments` and `packs` list such names. `jobs` has
    every other job, by kind and name. A cell or job has a `spec`, which is all that it is told,
    and may have the `seconds` and `megabytes` that it needs, and the `inputs` that it reads.
    """
    source = read(files, options)
    recording.add(strings.in_data(source.data.get("experiments"), source.folder.absolute()))
    config = validate(source)
    try:
        _refuse_too_large(config)
        plan = _experiments(config, source)
        plan["jobs"] |= paper_jobs.expand(
            config, [cell["settings"] for cell in plan["cells"].values()]
        )
    except InvalidValue as error:
        raise ConfigError(f"{source.place(error.path)}: {error}") from None
    if config.table1 and config.theorems and config.claims:
        shown = {name: vars(getattr(config, name)) for name in ("table1", "theorems", "claims")}
        shown["experiments"] = {
            name: experiment_jobs.as_config(e) for name, e in sorted(config.experiments.items())
        }
        plan["jobs"]["report"] = {"report": {"settings": {"config": shown}}}
    return plan | {
        "packs": packs.pack(plan["cells"], plan["experiments"]),
        "wanted": sorted(source.requested_sections),
        "warnings": source.warnings,
        "config files": [f"file:{portable_name(file)}" for file in source.files],
    }


def _refuse_too_large(config: Config) -> None:
    sizes = [(grid.max_cell_count(e), e) for e in config.experiments.values()]
    if (total := sum(size for size, _ in sizes)) > MAX_CELLS:
        raise InvalidValue(
            ("experiments",), f"{total:,} cells are above the limit of {MAX_CELLS:,}"
        )
    text = sum(size * len(json.dumps([e.start, e.parameters, e.constraint])) for size, e in sizes)
    if text > MOST_TEXT:
        raise InvalidValue(
            ("experiments",),
            f"each cell stores its starts, parameters and constraint, which makes {text:,} "
            f"characters, above the limit of {MOST_TEXT:,}; have the problem read them from a file",
        )


def _experiments(config: Config, source: ConfigSource) -> dict[str, Any]:
    cells: dict[str, Any] = {}
    members, jobs = {}, dict[str, Any]()
    for name, experiment in sorted(config.experiments.items()):
        _declare_inputs(name, experiment, source)
        with at("experiments", name):
            expanded = grid.expand(experiment, source.folder)
        for key in expanded.unused:
            place = source.place(("experiments", name, *key))
            source.warnings.append(
                f"{place}: ignored, since neither the problem nor a policy takes it"
            )
        members[name] = list(expanded.points)
        for cell, point in expanded.points.items():
            entry = cells.setdefault(cell, _cell(point))
            entry["inputs"] = sorted({*entry["inputs"], *experiment.inputs})
        starts = sum(len(point.cell.starts) for point in expanded.points.values())
        work = {
            "declared inputs": experiment.inputs,
            "seconds": SECONDS_TO_READ * starts,
            "megabytes": MEGABYTES_TO_READ * min(starts, MOST_KEPT),
        }
        for kind, spec in experiment_jobs.job_settings(name, experiment, expanded).items():
            jobs.setdefault(kind, {})[name] = {"settings": spec, **work}
    return {"cells": cells, "experiments": members, "jobs": jobs}


def _declare_inputs(name: str, experiment: Experiment, source: ConfigSource) -> None:
    """The plan depends on them too, since a problem may take its start from one."""
    recording.add(f"input:{pattern}" for pattern in experiment.inputs)
    for pattern in experiment.inputs:
        if not fingerprint(f"input:{pattern}"):
            place = source.place(("experiments", name, "inputs"))
            source.warnings.append(f"{place}: no file matches {pattern} yet")


def _cell(point: grid.GridPoint) -> dict[str, Any]:
    cell, unknowns = point.cell, len(point.cell.starts[0])
    pace = COMPILED if point.fast else PYTHON * max(1, (unknowns / SMALL) ** 2)
    seconds = (FAST_START if point.fast else SLOW_START) + cell.iterations * pace
    # The recorded rows hold x for up to 10,000 unknowns, and the solver's own vectors come on top.
    megabytes = len(cell.starts) * (1 + 0.1 * min(unknowns, 10_000)) + unknowns / 2000
    return {
        "settings": cell.settings(),
        "inputs": [],
        "same_bits": point.fast and cell.problem in SAME_BITS and cell.seed is None,
        "seconds": len(cell.starts) * seconds,
        "megabytes": megabytes,
    }
