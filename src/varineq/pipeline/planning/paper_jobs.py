"""Validate the config's sections `table1`, `theorems` and `claims`, and list their jobs.

These jobs write the paper's tables, and check its theorems and its claims. They all use the paper's
operator, whose exponent is p. α is the exponent in the paper's smoothness assumption, and the value
"tight" stands for the smallest α that is valid at a given p.

Inside `with at(key)`, an error is reported at that key of the config.
"""

from typing import Any

from varineq.claims import RACES, RUNNERS
from varineq.config import MAX_CELLS, InvalidValue, at
from varineq.config.schema import MAX_STARTS, Config
from varineq.pipeline.planning.expanded_config import JobsByKind, planned_job
from varineq.pipeline.planning.resources import COMPILED_ITERATION_SECONDS
from varineq.problems.powers import paper_constants
from varineq.theorems.examples.scenarios import BATCHES, alpha_at

EXAMPLE_P = 9.0  # the paper's example of a p at which F has a huge Lipschitz constant on a ball
# Table 1's bounds square ‖x‖ and ‖F(x)‖. Within these limits, the squares fit in a float64.
MIN_MAGNITUDE, MAX_MAGNITUDE = 1e-100, 1e100

# Generous estimates of the jobs' times, for the requests to a cluster.
CHECKED_ITERATION_SECONDS = 20 * COMPILED_ITERATION_SECONDS  # to run an iteration and check it
# A race may repeat a run, as it does for a baseline with each of several first step sizes.
RACED_ITERATION_SECONDS = 5 * COMPILED_ITERATION_SECONDS
SEARCH_SECONDS = 90  # to search for counterexamples, for each unit of the config's `effort`
REPLAY_SECONDS = 120  # to confirm the counterexamples in 50-digit arithmetic


def expand(config: Config, cell_settings: list[dict[str, Any]]) -> JobsByKind:
    """Return the jobs of these sections. `cell_settings` covers the cells of all experiments."""
    return _table_jobs(config, cell_settings) | _theorem_jobs(config) | _claim_jobs(config)


def _table_jobs(config: Config, cell_settings: list[dict[str, Any]]) -> JobsByKind:
    if (section := config.table1) is None:
        return {}
    with at("table1"):
        _validate_starts(section.start)
        if len(section.start) > 1:
            raise InvalidValue(("start",), "the table takes one start")
        start = section.start[0]
        for p in section.p:
            _validate_constants(p, "tight")
            largest_allowed = MAX_MAGNITUDE ** (1 / (p - 1))  # since F grows as x^(p − 1)
            if not MIN_MAGNITUDE < max(map(abs, start)) < largest_allowed:
                message = f"at p = {p:g}, its squares leave the range of float64"
                raise InvalidValue(("start",), message)
    # The table of constants has a row for each pair (p, α) that is used anywhere.
    pairs = {(cell["p"], cell["alpha"]) for cell in cell_settings if cell["problem"] == "paper"}
    pairs |= {(p, paper_constants(p).alpha) for p in (*section.p, EXAMPLE_P)}
    rates_seconds = len(section.p) * section.iterations * CHECKED_ITERATION_SECONDS
    return {
        "rates": {"rates": planned_job(vars(section), seconds=rates_seconds)},
        "table1": {"table1": planned_job({"start": start})},
        "constants": {"constants": planned_job({"pairs": sorted(pairs)})},
    }


def _theorem_jobs(config: Config) -> JobsByKind:
    if (section := config.theorems) is None:
        return {}
    pair_count = len(section.p) * len(section.alpha)
    with at("theorems"):
        _validate_starts(section.start)
        if pair_count > MAX_CELLS:
            raise ValueError(
                f"{pair_count:,} pairs of p and alpha are above the limit of {MAX_CELLS:,}"
            )
        for p in section.p:
            for alpha in ("tight", *section.alpha):
                _validate_constants(p, alpha)

    # One job checks each batch: the runs of one method and policy, or the sampled pairs of points.
    keys = ("p", "alpha", "start", "iterations", "effort")
    check_settings = {key: getattr(section, key) for key in keys}
    check_seconds = pair_count * len(section.start) * section.iterations * CHECKED_ITERATION_SECONDS
    check_seconds += SEARCH_SECONDS * max(section.effort, 1)
    check_jobs = {
        batch: planned_job(check_settings | {"batch": batch}, seconds=check_seconds)
        for batch in BATCHES
    }
    batch_files = [f"results/checks/{batch}.json" for batch in BATCHES]
    theorems_job = planned_job(
        {"batches": batch_files}, seconds=REPLAY_SECONDS, results_read=batch_files
    )
    orders_job = planned_job(
        {"p": section.p, "iterations": section.long_iterations},
        seconds=len(section.p) * section.long_iterations * CHECKED_ITERATION_SECONDS,
    )
    return {
        "check": check_jobs,
        "theorems": {"theorems": theorems_job},
        "orders": {"orders": orders_job},
    }


def _claim_jobs(config: Config) -> JobsByKind:
    if (section := config.claims) is None:
        return {}
    start_count = len(section.radii) * len(section.angles)
    with at("claims"):
        if start_count > MAX_STARTS:
            raise ValueError(f"{start_count:,} starts are above the limit of {MAX_STARTS:,}")
        for p in section.p:
            _validate_constants(p, "tight")

    # A runner is a method with a policy, and one job races each group of them in RACES. A user may
    # still have the Snakemake rules of an earlier release, which ask for a job for each runner. So
    # those jobs are listed too.
    groups = RACES | {runner: (runner,) for runner in RUNNERS}
    iterations = max(section.iterations, section.long_iterations)
    runner_seconds = len(section.p) * start_count * iterations * RACED_ITERATION_SECONDS
    race_jobs = {
        name: planned_job(
            vars(section) | {"runners": runners}, seconds=len(runners) * runner_seconds
        )
        for name, runners in groups.items()
    }
    race_files = [f"results/races/{runner}.csv" for runner in RUNNERS]
    claims_job = planned_job(
        {"races": race_files, "iterations": section.iterations}, results_read=race_files
    )
    return {"race": race_jobs, "claims": {"claims": claims_job}}


def _validate_starts(starts: list[list[float]]) -> None:
    """The paper's operator has two unknowns, and its solution is 0."""
    if len(starts[0]) != 2 or [0, 0] in starts:
        message = "a start here has two coordinates, and is not the solution 0"
        raise InvalidValue(("start",), message)


def _validate_constants(p: float, alpha: float | str) -> None:
    """Raise an error if the paper's constants are undefined or overflow at this p and α."""
    with at("p" if alpha == "tight" else "alpha"):
        constants = paper_constants(p, alpha_at(p, alpha))
        if constants.alpha < 1:  # the paper defines K₀, K₁ and K₂ only then
            _ = constants.K  # computing them raises a ValueError if they overflow
