"""Check the config's sections `table1`, `theorems` and `claims`, and plan their jobs.

A job has a `spec` with its settings. It may also have the `inputs` that it reads, and an estimate
of the `seconds` that it takes.
"""

from typing import Any

from varineq.claims import RACES, RUNNERS
from varineq.config import MAX_CELLS, InvalidValue, at
from varineq.config.schema import MAX_STARTS, Config
from varineq.pipeline.planning.resources import COMPILED
from varineq.problems.powers import paper_constants
from varineq.theorems.examples.scenarios import BATCHES, alpha_at

EXAMPLE_P = 9.0  # the paper's example of a large Lipschitz constant

# Generous estimates of a job's time, for a cluster's limits.
RUNS_PER_SETTING = 20  # solving and checking at one p, α and start take as long as this many runs
SEARCH_SECONDS = 90  # for each unit of `effort`
REPLAY_SECONDS = 120  # to repeat the counterexamples in 50 digits


def expand(config: Config, cells: list[dict[str, Any]]) -> dict[str, Any]:
    """The jobs by kind and name. `cells` has the settings of every cell of the experiments."""
    return _tables(config, cells) | _theorems(config) | _claims(config)


def _require_plane(starts: list[list[float]]) -> None:
    """The checks run on the paper's operator, which has two unknowns and the solution 0."""
    if len(starts[0]) != 2 or [0, 0] in starts:
        raise InvalidValue(
            ("start",), "a start here has two coordinates, and is not the solution 0"
        )


def _require_constants(p: float, alpha: float | str) -> None:
    """Refuse a p and α at which the paper's constants are undefined, or its K's overflow."""
    with at("p" if alpha == "tight" else "alpha"):
        constants = paper_constants(p, alpha_at(p, alpha))
        _ = constants.alpha < 1 and constants.K  # reading K raises ValueError if it overflows


def _tables(config: Config, cells: list[dict[str, Any]]) -> dict[str, Any]:
    if (table := config.table1) is None:
        return {}
    with at("table1"):
        _require_plane(table.start)
        if len(table.start) > 1:
            raise InvalidValue(("start",), "the table takes one start")
        for p in table.p:
            _require_constants(p, "tight")
            if not 1e-100 < max(map(abs, table.start[0])) < 1e100 ** (1 / (p - 1)):
                raise InvalidValue(
                    ("start",), f"at p = {p:g}, its squares leave the range of float64"
                )
    used = {(cell["p"], cell["alpha"]) for cell in cells if cell["problem"] == "paper"}
    used |= {(p, paper_constants(p).alpha) for p in (*table.p, EXAMPLE_P)}
    seconds = RUNS_PER_SETTING * len(table.p) * table.iterations * COMPILED
    return {
        "rates": {"rates": {"settings": vars(table), "seconds": seconds}},
        "table1": {"table1": {"settings": {"start": table.start[0]}}},
        "constants": {"constants": {"settings": {"pairs": sorted(used)}}},
    }


def _theorems(config: Config) -> dict[str, Any]:
    if (section := config.theorems) is None:
        return {}
    with at("theorems"):
        _require_plane(section.start)
        if (pairs := len(section.p) * len(section.alpha)) > MAX_CELLS:
            raise ValueError(f"{pairs:,} pairs of p and alpha are above the limit of {MAX_CELLS:,}")
        for p in section.p:
            for alpha in ("tight", *section.alpha):
                _require_constants(p, alpha)
    spec = {key: getattr(section, key) for key in ("p", "alpha", "start", "iterations", "effort")}
    runs = RUNS_PER_SETTING * pairs * len(section.start)
    seconds = runs * section.iterations * COMPILED + SEARCH_SECONDS * max(section.effort, 1)
    paths = [f"results/checks/{batch}.json" for batch in BATCHES]
    long = {"p": section.p, "iterations": section.long_iterations}
    return {
        "check": {b: {"settings": spec | {"batch": b}, "seconds": seconds} for b in BATCHES},
        "theorems": {
            "theorems": {"settings": {"batches": paths}, "inputs": paths, "seconds": REPLAY_SECONDS}
        },
        "orders": {
            "orders": {
                "settings": long,
                "seconds": RUNS_PER_SETTING * len(section.p) * section.long_iterations * COMPILED,
            }
        },
    }


def _claims(config: Config) -> dict[str, Any]:
    if (section := config.claims) is None:
        return {}
    with at("claims"):
        if (starts := len(section.radii) * len(section.angles)) > MAX_STARTS:
            raise ValueError(f"{starts:,} starts are above the limit of {MAX_STARTS:,}")
        for p in section.p:
            _require_constants(p, "tight")
    iterations = max(section.iterations, section.long_iterations)
    seconds = 5 * len(section.p) * starts * iterations * COMPILED
    paths = [f"results/races/{runner}.csv" for runner in RUNNERS]
    spec = {"races": paths, "iterations": section.iterations}
    # A runner is a method with a policy, and one job races a group of them. The rules of an earlier
    # release ask for a job for each runner, so those jobs are planned too.
    groups = RACES | {runner: (runner,) for runner in RUNNERS}
    return {
        "race": {
            name: {
                "settings": vars(section) | {"runners": runners},
                "seconds": len(runners) * seconds,
            }
            for name, runners in groups.items()
        },
        "claims": {"claims": {"settings": spec, "inputs": paths}},
    }
