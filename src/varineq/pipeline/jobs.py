"""Turn a config into every job's specification."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from varineq.claims.races import RUNNERS
from varineq.config import ConfigError, Misplaced
from varineq.config.reading import Source, read
from varineq.config.schema import MOST_CELLS, MOST_STARTS, Config, Experiment, validate
from varineq.pipeline import grid
from varineq.pipeline.grid import at
from varineq.problems import PROBLEMS
from varineq.problems.powers import paper_constants
from varineq.theorems.cases import BATCHES, alpha_at

# Seconds an iteration, generously, for a cluster's time limits. Other problems may run in Python.
COMPILED, PYTHON = 3e-7, 1e-4
EXAMPLE_P = 9.0  # the paper's example of a large Lipschitz constant


def expand(files: Sequence[Path], options: Mapping[str, Any]) -> dict[str, Any]:
    """{"jobs": {rule: {name: job}}, "wanted": sections, "warnings": lines}, as plain JSON.

    A job has a `spec`, which is all that it gets to know. It may list the `inputs` that it waits
    for, the `files` that define its problem, and the `seconds` and `megabytes` that its work needs.
    """
    source = read(files, options)
    config = validate(source)
    warnings: list[str] = []
    try:
        jobs = _experiments(config, source, warnings)
        jobs |= _tables(config, jobs) | _theorems(config) | _claims(config)
    except Misplaced as error:
        raise ConfigError(f"{source.place(error.path)}: {error}") from None
    if config.table1 and config.theorems and config.claims:
        shown = {name: vars(getattr(config, name)) for name in ("table1", "theorems", "claims")}
        shown["experiments"] = {name: _shown(e) for name, e in sorted(config.experiments.items())}
        jobs["report"] = {"report": {"spec": {"config": shown}}}
    return {"jobs": jobs, "wanted": sorted(source.wanted), "warnings": warnings}


def _shown(experiment: Experiment) -> dict[str, Any]:
    """An experiment as a config would give it."""
    methods: dict[str, list[str]] = {}
    for method, policy in experiment.methods:
        methods.setdefault(method, []).append(policy)
    return {k: v for k, v in vars(experiment).items() if v not in (None, {})} | {"methods": methods}


def _experiments(config: Config, source: Source, warnings: list[str]) -> dict[str, Any]:
    if (total := sum(map(grid.size, config.experiments.values()))) > MOST_CELLS:
        raise Misplaced(("experiments",), f"{total:,} cells are above the limit of {MOST_CELLS:,}")
    jobs: dict[str, Any] = {"solve": {}, "summarize": {}, "draw": {}}
    for name, experiment in sorted(config.experiments.items()):
        with at("experiments", name):
            cells, files, unused = grid.expand(experiment, source.folder)
        for key in unused:
            place = source.place(("experiments", name, key))
            warnings.append(f"{place}: ignored, since neither the problem nor a policy takes it")
        paths = []
        for cell in cells:
            stem, size = grid.name(cell), len(cell.starts[0])
            fast = cell.problem in PROBLEMS and size == 2 and cell.constraint is None
            pace = COMPILED if fast else PYTHON * max(1, (size / 300) ** 2)
            jobs["solve"][stem] = {
                "spec": vars(cell),
                "files": files,
                "seconds": len(cell.starts) * (0.1 + cell.iterations * pace),
                "megabytes": len(cell.starts) * (1 + 0.1 * min(size, 10_000)) + size / 2000,
            }
            paths.append(f"results/trajectories/{stem}.parquet")
        rows = sum(len(cell.starts) for cell in cells)
        work = {"inputs": paths, "seconds": 0.05 * rows, "megabytes": 0.2 * min(rows, 50_000)}
        jobs["summarize"][name] = {"spec": {"trajectories": paths}, **work}
        jobs["draw"][name] = {"spec": {"experiment": name}, **work}
    return jobs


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
    specs = [job["spec"] for job in jobs["solve"].values()]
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
    spec = {key: getattr(section, key) for key in ("p", "alpha", "start", "iterations")}
    seconds = 20 * cells * len(section.start) * section.iterations * COMPILED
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
    seconds = 2 * len(section.p) * starts * iterations * COMPILED
    paths = [f"results/races/{runner}.csv" for runner in RUNNERS]
    spec = {"races": paths, "iterations": section.iterations}
    return {
        "race": {r: {"spec": vars(section) | {"runner": r}, "seconds": seconds} for r in RUNNERS},
        "claims": {"claims": {"spec": spec, "inputs": paths}},
    }
