"""Read and validate the config, and list every cell and job that it calls for.

`expansion.py` calls `expand` in a separate process before any job starts. So a mistake in the
config is reported at once, with its file and line. Each cell and job also gets a generous estimate
of its time and memory, which sets the size of the packs and the requests to a cluster.
"""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from varineq.config import MAX_CELLS, ConfigError, InvalidValue, at
from varineq.config.reading import ConfigSource, read
from varineq.config.schema import Config, Experiment, validate
from varineq.pipeline.planning import experiment_jobs, grid, packs, paper_jobs
from varineq.pipeline.planning.expanded_config import (
    ExpandedConfig,
    PlannedCell,
    PlannedJob,
    planned_job,
)
from varineq.pipeline.planning.resources import COMPILED_ITERATION_SECONDS, PYTHON_ITERATION_SECONDS
from varineq.pipeline.tracking import recording, source_scan
from varineq.pipeline.tracking.fingerprints import fingerprint
from varineq.pipeline.tracking.ownership import portable_name
from varineq.problems import SAME_BITS
from varineq.solver.trajectory import MAX_UNKNOWNS_FOR_EVERY_X

# Every cell has its own copy of its starts, parameters and constraint. This limits their total.
MAX_CHARACTERS = 200 * 10**6

# The time to set up one run and store its trajectory.
COMPILED_SETUP_SECONDS = 0.02
PYTHON_SETUP_SECONDS = 1
# Up to this many unknowns, an iteration in Python takes a constant time. Above it, the time is
# assumed to grow with the square of their number, as that of a product with a dense matrix does.
FEW_UNKNOWNS = 300
# The memory for one run's trajectory. It grows with the unknowns up to MAX_UNKNOWNS_FOR_EVERY_X,
# above which only the last x is kept.
RUN_MEGABYTES = 1
RUN_MEGABYTES_PER_UNKNOWN = 0.1
SOLVER_MEGABYTES_PER_UNKNOWN = 0.0005  # for the vectors that the solver works with
# The cost of reading one run, to summarize or draw it.
READING_SECONDS = 0.05
READING_MEGABYTES = 0.2
# The estimate of memory counts at most this many runs, since a figure shows only a limited number
# of panels and starts.
MAX_RUNS_IN_MEMORY = 50_000


def expand(files: Sequence[Path], overrides: Mapping[str, Any]) -> ExpandedConfig:
    """Expand these config files, with the `overrides` from --config, or raise a ConfigError."""
    source = read(files, overrides)
    # The experiments may name data files. Record those as dependencies of the expansion.
    raw_experiments = source.data.get("experiments")
    recording.add(source_scan.dependencies_in_data(raw_experiments, source.folder.absolute()))
    config = validate(source)
    expanded = ExpandedConfig(
        cells={},
        experiments={},
        packs={},
        jobs={},
        requested_sections=sorted(source.requested_sections),
        warnings=list(source.warnings),
        config_files=[portable_name(file) for file in source.files],
    )
    try:
        _refuse_too_large(config)
        for name, experiment in sorted(config.experiments.items()):
            _add_experiment(expanded, name, experiment, source)
        cell_settings = [cell["settings"] for cell in expanded["cells"].values()]
        expanded["jobs"] |= paper_jobs.expand(config, cell_settings)
    except InvalidValue as error:
        raise ConfigError(f"{source.place(error.path)}: {error}") from None
    if config.table1 and config.theorems and config.claims:
        expanded["jobs"]["report"] = {"report": _report_job(config)}
    expanded["packs"] = packs.pack(expanded["cells"], expanded["experiments"])
    return expanded


def _refuse_too_large(config: Config) -> None:
    """Refuse, before expanding it, a config that would use up the memory."""
    cells = characters = 0
    for experiment in config.experiments.values():
        count = grid.max_cell_count(experiment)
        copied = json.dumps([experiment.start, experiment.parameters, experiment.constraint])
        cells += count
        characters += count * len(copied)
    if cells > MAX_CELLS:
        message = f"{cells:,} cells are above the limit of {MAX_CELLS:,}"
        raise InvalidValue(("experiments",), message)
    if characters > MAX_CHARACTERS:
        raise InvalidValue(
            ("experiments",),
            f"each cell stores its starts, parameters and constraint, which makes {characters:,} "
            f"characters, above the limit of {MAX_CHARACTERS:,}; have the problem read them from "
            "a file",
        )


def _add_experiment(
    expanded: ExpandedConfig, name: str, experiment: Experiment, source: ConfigSource
) -> None:
    """Add an experiment's cells, its other jobs and any warnings about it to `expanded`."""

    def warn(keys: Sequence[Any], message: str) -> None:
        expanded["warnings"].append(f"{source.place(('experiments', name, *keys))}: {message}")

    for pattern in experiment.inputs:
        # The expansion itself depends on these files, since a problem may read its start from one.
        recording.add([f"input:{pattern}"])
        if not fingerprint(f"input:{pattern}"):
            warn(["inputs"], f"no file matches {pattern} yet")

    with at("experiments", name):  # reports a ValueError at these keys of the config
        experiment_grid = grid.expand(experiment, source.folder)
    for keys in experiment_grid.unused:  # settings in the config that no cell uses
        warn(keys, "ignored, since neither the problem nor a policy takes it")

    expanded["experiments"][name] = list(experiment_grid.points)
    for cell_name, point in experiment_grid.points.items():
        # An earlier experiment may have the same cell. It then depends on the `inputs` of both.
        cell = expanded["cells"].setdefault(cell_name, _planned_cell(point))
        cell["declared_inputs"] = sorted({*cell["declared_inputs"], *experiment.inputs})

    runs = sum(len(point.cell.starts) for point in experiment_grid.points.values())
    for kind, settings in experiment_jobs.job_settings(name, experiment, experiment_grid).items():
        expanded["jobs"].setdefault(kind, {})[name] = planned_job(
            settings,
            seconds=READING_SECONDS * runs,
            megabytes=READING_MEGABYTES * min(runs, MAX_RUNS_IN_MEMORY),
            declared_inputs=experiment.inputs,
        )


def _planned_cell(point: grid.GridPoint) -> PlannedCell:
    """Return the cell at one point of an experiment's grid, with its estimated time and memory."""
    cell = point.cell
    runs, unknowns = len(cell.starts), len(cell.starts[0])
    if point.fast:  # it is certain to run as compiled code
        run_seconds = COMPILED_SETUP_SECONDS + cell.iterations * COMPILED_ITERATION_SECONDS
    else:
        iteration_seconds = PYTHON_ITERATION_SECONDS * max(1, (unknowns / FEW_UNKNOWNS) ** 2)
        run_seconds = PYTHON_SETUP_SECONDS + cell.iterations * iteration_seconds
    recorded_unknowns = min(unknowns, MAX_UNKNOWNS_FOR_EVERY_X)
    run_megabytes = RUN_MEGABYTES + RUN_MEGABYTES_PER_UNKNOWN * recorded_unknowns
    return PlannedCell(
        settings=cell.settings(),
        declared_inputs=[],
        # Python and compiled code are tested to give identical results on the problems in
        # `SAME_BITS`.
        engines_agree=point.fast and cell.problem in SAME_BITS,
        seconds=runs * run_seconds,
        megabytes=runs * run_megabytes + SOLVER_MEGABYTES_PER_UNKNOWN * unknowns,
    )


def _report_job(config: Config) -> PlannedJob:
    """The report's notebook gets the whole config, since it shows the settings of every result."""
    sections = {name: vars(getattr(config, name)) for name in ("table1", "theorems", "claims")}
    sections["experiments"] = {
        name: experiment_jobs.as_config(experiment)
        for name, experiment in sorted(config.experiments.items())
    }
    return planned_job({"config": sections})
