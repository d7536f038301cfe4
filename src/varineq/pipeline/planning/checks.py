"""The jobs of the config's sections `table1`, `theorems` and `claims`."""

from typing import Any

from varineq.claims import RUNNERS
from varineq.config import MOST_CELLS, Misplaced, at
from varineq.config.schema import MOST_STARTS, Config
from varineq.pipeline.planning.resources import COMPILED
from varineq.problems.powers import paper_constants
from varineq.theorems.cases import BATCHES, alpha_at

EXAMPLE_P = 9.0  # the paper's example of a large Lipschitz constant


def expand(config: Config, cells: list[dict[str, Any]]) -> dict[str, Any]:
    """The jobs by kind and name. `cells` has the settings of every cell of the experiments."""
    return _tables(config, cells) | _theorems(config) | _claims(config)


def _in_the_plane(starts: list[list[float]]) -> None:
    if len(starts[0]) != 2 or [0, 0] in starts:
        raise Misplaced(("start",), "a start here has two coordinates, and is not the solution 0")


def _usable(p: float, alpha: float | str) -> None:
    with at("p" if alpha == "tight" else "alpha"):
        constants = paper_constants(p, alpha_at(p, alpha))
        _ = constants.alpha < 1 and constants.K


def _tables(config: Config, cells: list[dict[str, Any]]) -> dict[str, Any]:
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
    used = {(cell["p"], cell["alpha"]) for cell in cells if cell["problem"] == "paper"}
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
