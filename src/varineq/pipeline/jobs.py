"""Turn a config into every job's specification."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from varineq.claims import RUNNERS
from varineq.config import MOST_CELLS, ConfigError, Misplaced, at
from varineq.config.reading import Source, read
from varineq.config.schema import MOST_STARTS, Config, Experiment, validate
from varineq.pipeline import grid
from varineq.pipeline.targets import trajectory
from varineq.problems.powers import paper_constants
from varineq.theorems.cases import BATCHES, alpha_at

# Seconds an iteration, generously, for a cluster's time limits. Other problems may run in Python.
COMPILED, PYTHON = 3e-7, 1e-4
BATCH = 1800  # seconds of cells in one job, unless one cell takes longer
EXAMPLE_P = 9.0  # the paper's example of a large Lipschitz constant


def expand(files: Sequence[Path], options: Mapping[str, Any]) -> dict[str, Any]:
    """{"jobs": {kind: {name: job}}, "wanted": sections, "warnings": lines}, as plain JSON.

    A job has a `spec`, which is all that it gets to know. It may list the `inputs` that it waits
    for, and the `seconds` and `megabytes` that its work needs. A batch lists its `cells` instead.
    """
    source = read(files, options)
    config = validate(source)
    try:
        jobs = _experiments(config, source)
        jobs |= _tables(config, jobs) | _theorems(config) | _claims(config)
    except Misplaced as error:
        raise ConfigError(f"{source.place(error.path)}: {error}") from None
    if config.table1 and config.theorems and config.claims:
        shown = {name: vars(getattr(config, name)) for name in ("table1", "theorems", "claims")}
        shown["experiments"] = {name: _shown(e) for name, e in sorted(config.experiments.items())}
        jobs["report"] = {"report": {"spec": {"config": shown}}}
    return {"jobs": jobs, "wanted": sorted(source.wanted), "warnings": source.warnings}


def _shown(experiment: Experiment) -> dict[str, Any]:
    """An experiment as a config would give it."""
    methods: dict[str, list[str]] = {}
    for method, policy in experiment.methods:
        methods.setdefault(method, []).append(policy)
    shown = {k: v for k, v in vars(experiment).items() if v not in (None, {}, []) and k != "seed"}
    return shown | {"methods": methods} | ({"seed": experiment.seed} if experiment.seed else {})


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
        rows = [
            (
                trajectory(stem),
                [(a, grid.label(t.axes[a]) if a in t.axes else None) for a in experiment.sweep],
            )
            for stem, t in expanded.points.items()
        ]
        starts = sum(len(point.cell.starts) for point in expanded.points.values())
        work = {
            "inputs": list(map(trajectory, cells)),
            "batches": list(batches),
            "seconds": 0.05 * starts,
            "megabytes": 0.2 * min(starts, 50_000),
        }
        jobs["cell"] |= cells
        jobs["solve"] |= batches
        jobs["summarize"][name] = {"spec": {"trajectories": rows}, **work}
        jobs["draw"][name] = {"spec": {"experiment": name}, **work}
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


def _in_the_plane(starts: list[list[float]]) -> None:
    if len(starts[0]) != 2 or [0, 0] in starts:
        raise Misplaced(("start",), "a start here has two coordinates, and is not the solution 0")


def _usable(p: float, alpha: float | str) -> None:
    with at("p" if alpha == "tight" else "alpha"):
        constants = paper_constants(p, alpha_at(p, alpha))
        _ = constants.alpha < 1 and constants.K


def _tables(config: Config, jobs: dict[str, Any]) -> dict[str, Any]:
    if (table := config.table1) is None:
        return {}
    with at("table1"):
        _in_the_plane(table.start)
        if len(table.start) > 1:
            raise Misplaced(("start",), "the table takes one start")
        for p in table.p:
            _usable(p, "tight")
            if not 1e-100 < max(map(abs, table.start[0])) < 1e100 ** (1 / (p - 1)):
                raise Misplaced(("start",), f"at p = {p:g}, its squares leave the range of float64")
    specs = [job["spec"] for job in jobs["cell"].values()]
    used = {(cell["p"], cell["alpha"]) for cell in specs if cell["problem"] == "paper"}
    used |= {(p, paper_constants(p).alpha) for p in (*table.p, EXAMPLE_P)}
    seconds = 20 * len(table.p) * table.iterations * COMPILED
    return {
        "rates": {"rates": {"spec": vars(table), "seconds": seconds}},
        "table1": {"table1": {"spec": {"start": table.start[0]}}},
        "constants": {"constants": {"spec": {"pairs": sorted(used)}}},
    }


def _theorems(config: Config) -> dict[str, Any]:
    if (section := config.theorems) is None:
        return {}
    with at("theorems"):
        _in_the_plane(section.start)
        if (cells := len(section.p) * len(section.alpha)) > MOST_CELLS:
            raise ValueError(
                f"{cells:,} pairs of p and alpha are above the limit of {MOST_CELLS:,}"
            )
        for p in section.p:
            for alpha in ("tight", *section.alpha):
                _usable(p, alpha)
    spec = {key: getattr(section, key) for key in ("p", "alpha", "start", "iterations", "effort")}
    seconds = (
        20 * cells * len(section.start) * section.iterations * COMPILED + 30 + 90 * section.effort
    )
    paths = [f"results/checks/{batch}.json" for batch in BATCHES]
    long = {"p": section.p, "iterations": section.long_iterations}
    return {
        "check": {b: {"spec": spec | {"batch": b}, "seconds": seconds} for b in BATCHES},
        "theorems": {"theorems": {"spec": {"batches": paths}, "inputs": paths, "seconds": 120}},
        "orders": {
            "orders": {
                "spec": long,
                "seconds": 16 * len(section.p) * section.long_iterations * COMPILED,
            }
        },
    }


def _claims(config: Config) -> dict[str, Any]:
    if (section := config.claims) is None:
        return {}
    with at("claims"):
        if (starts := len(section.radii) * len(section.angles)) > MOST_STARTS:
            raise ValueError(f"{starts:,} starts are above the limit of {MOST_STARTS:,}")
        for p in section.p:
            _usable(p, "tight")
    iterations = max(section.iterations, section.long_iterations)
    seconds = 5 * len(section.p) * starts * iterations * COMPILED
    paths = [f"results/races/{runner}.csv" for runner in RUNNERS]
    spec = {"races": paths, "iterations": section.iterations}
    return {
        "race": {r: {"spec": vars(section) | {"runner": r}, "seconds": seconds} for r in RUNNERS},
        "claims": {"claims": {"spec": spec, "inputs": paths}},
    }
