"""Run each method from every start, and record how far it has come at each budget."""

import csv
import functools
import io
import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from varineq.claims import FIRST_STEPS, RACES, RUNNERS, TARGET
from varineq.problems.powers import paper
from varineq.solver.engine.driver import MethodRun, iterations_to_record
from varineq.solver.problem import Problem
from varineq.solver.settings import RunSettings
from varineq.store.files import write_text

__all__ = ["RUNNERS", "main", "race"]

TOLERANCE = 1e-16  # A run ends at this residual, as in the figures.
NEAR = 10 * TARGET  # A run that is recorded this near may have touched TARGET between two rows.
SHORTER_BUDGETS = 4  # Each is a tenth of the one before.
LEAST_BUDGET = 10


@functools.cache
def _iterations_to_record(budgets: tuple[int, ...]) -> Any:
    """The usual rows, and the last iteration within each budget of iterations or of calls.

    An iteration costs one or two calls of F, and a method may make one more call at its start.
    """
    ends = [max(0, b // calls - extra) for b in budgets for calls in (1, 2) for extra in (0, 1)]
    return np.union1d(iterations_to_record(max(budgets)), ends)


def _arrival(run: MethodRun) -> Any:
    """Repeat the run with every iteration recorded, and return its first row within TARGET."""
    for rows in run.compiled().batches(None):
        if (inside := run.problem.distances(rows["x"]) <= TARGET).any():
            return rows[inside.argmax()]
    return None


def race(
    runner: str, problem: Problem, x0: Any, budgets: list[int], first_step: float | None = None
) -> Iterator[dict[str, Any]]:
    """Run from one start, and yield a row for each measure of speed and each budget.

    `cost` is what the run spent to reach the measure's goal. It is None if the budget ran out
    first, and `distance` then says where the run stood.
    """
    method, policy = runner.split("-")
    run = MethodRun(
        problem, x0, RunSettings(method, policy, TOLERANCE, max(budgets), first_step=first_step)
    )
    rows = np.concatenate(list(run.compiled().batches(_iterations_to_record(tuple(budgets)))))
    distance, status = problem.distances(rows["x"]), run.status
    arrival = _arrival(run) if distance.min() <= NEAR else None
    milestones = {
        name: rows["k"][distance <= level][0] if distance.min() <= level else None
        for name, level in (("to_halfway", math.sqrt(distance[0])), ("to_unit_ball", 1))
    }
    # For each measure: the column that counts the cost, the goal, and the row that reached it.
    measures: dict[str, tuple[str, float, Any]] = {
        "iterations": ("k", TARGET, arrival),
        "calls": ("evaluations", TARGET, arrival),
        "distance": ("k", TOLERANCE, rows[-1] if status == "converged" else None),
    }
    for (measure, (cost, goal, finish)), budget in itertools.product(measures.items(), budgets):
        arrived = finish is not None and finish[cost] <= budget
        within_budget = rows[cost] <= budget
        yield {
            "unit": measure,
            "budget": budget,
            "cost": finish[cost] if arrived else None,
            "distance": goal if arrived else distance[within_budget][-1],
            "diverged": bool(status == "diverged" and not arrived and within_budget[-1]),
        } | milestones


def _all_races(runner: str, spec: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """One runner's rows for every first step, p and start of the config's section `claims`."""
    tenths = (spec["iterations"] // 10**i for i in range(1, SHORTER_BUDGETS + 1))
    usual = sorted({spec["iterations"], *(b for b in tenths if b >= LEAST_BUDGET)})
    budgets: dict[float | None, list[int]] = {None: sorted({*usual, spec["long_iterations"]})}
    if runner in RACES["baselines"]:
        budgets |= dict.fromkeys(FIRST_STEPS, usual)
    for step, p in itertools.product(budgets, spec["p"]):
        problem = paper(p)
        for radius, angle in itertools.product(spec["radii"], spec["angles"]):
            x0 = radius * math.cos(math.radians(angle)), radius * math.sin(math.radians(angle))
            start = {"runner": runner, "first_step": step, "p": p, "radius": radius, "angle": angle}
            yield from (start | row for row in race(runner, problem, x0, budgets[step], step))


def main(spec: dict[str, Any], *outputs: str) -> None:
    """Write a CSV file for each of the job's `runners`, or for its one `runner`."""
    for runner, output in zip(spec.get("runners") or [spec["runner"]], outputs, strict=True):
        rows = list(_all_races(runner, spec))
        # Importing pandas for this would take longer than writing the file.
        writer = csv.DictWriter(text := io.StringIO(), rows[0], lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
        write_text(output, text.getvalue())
