"""The program of the rule `race`: run each method from many starts, and record how fast it is.

The paper's claims about its experiments are judged on these results. Each runner, which is a
method with its policy, gets a file results/races/<runner>.csv. The file has a row for each start,
each p, each budget (a limit on the cost of a run), and each of three measures of speed:

    iterations   the iterations that it takes to come within the distance `TARGET` of the solution
    calls        the calls of F that this takes
    distance     the distance to the solution when the budget of iterations runs out. Runs that
                 converge before that all count as equally close, so we also record their iterations

One long run gives the rows for all budgets and measures. The baselines, which are the earlier
methods that the paper compares its own with, are also run with each of several first step sizes.
"""

import csv
import functools
import io
import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from varineq.claims import FIRST_STEPS, RACES, RUNNERS, TARGET
from varineq.problems.powers import paper
from varineq.solver.engine.driver import MethodRun, iterations_to_record
from varineq.solver.problem import Problem
from varineq.solver.settings import RunSettings
from varineq.store.files import write_text

__all__ = ["RUNNERS", "main", "race"]  # an earlier release's notebook imports RUNNERS from here

TOLERANCE = 1e-16  # a run has converged at this residual, as in the figures
# Not every iteration is recorded. A run that comes this close may have reached TARGET in between.
NEAR_TARGET = 10 * TARGET
SHORTER_BUDGETS = 4  # how many we try below the config's `iterations`, each a tenth of the last
LEAST_BUDGET = 10


class Measure(NamedTuple):
    """A measure of speed, applied to one run."""

    cost_column: str  # the column of the run's rows that counts the cost
    goal: float  # the value of the column `distance` for a run that reaches its goal in the budget
    finish: Any  # the row at which the run reached its goal, or None if it never did


def main(settings: dict[str, Any], *outputs: str) -> None:
    """Write a file for each runner that `settings["runners"]` lists.

    The other keys of `settings` are those of the config's section `claims`.
    """
    for runner, output in zip(settings["runners"], outputs, strict=True):
        rows = list(_all_rows(runner, settings))
        # Importing pandas for this would take longer than writing the file.
        text = io.StringIO()
        writer = csv.DictWriter(text, rows[0], lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
        write_text(output, text.getvalue())


def _all_rows(runner: str, settings: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """One runner's rows, for every first step size, p and start."""
    shorter = (settings["iterations"] // 10**i for i in range(1, SHORTER_BUDGETS + 1))
    usual = sorted(
        {settings["iterations"], *(budget for budget in shorter if budget >= LEAST_BUDGET)}
    )
    # The budgets for each first step size. None stands for the policy's own choice, which alone
    # also gets the longest budget.
    budgets: dict[float | None, list[int]] = {None: sorted({*usual, settings["long_iterations"]})}
    if runner in RACES["baselines"]:
        budgets |= dict.fromkeys(FIRST_STEPS, usual)

    for first_step, p in itertools.product(budgets, settings["p"]):
        problem = paper(p)
        for radius, angle in itertools.product(settings["radii"], settings["angles"]):
            x0 = radius * math.cos(math.radians(angle)), radius * math.sin(math.radians(angle))
            key = {"runner": runner, "first_step": first_step, "p": p}
            key |= {"radius": radius, "angle": angle}
            for row in race(runner, problem, x0, budgets[first_step], first_step):
                yield key | row


def race(
    runner: str, problem: Problem, x0: Any, budgets: list[int], first_step: float | None = None
) -> Iterator[dict[str, Any]]:
    """Run from one start, and yield a row for each measure of speed and each budget.

    The column `unit` names the measure, and `cost` is what the run needed to reach its goal.
    That is to come within TARGET or, for the measure "distance", to converge. If the budget ran out
    first, `cost` is None, and `distance` is the distance at that moment.
    """
    method, policy = runner.split("-")
    run_settings = RunSettings(
        method, policy, tol=TOLERANCE, maxiter=max(budgets), first_step=first_step
    )
    run = MethodRun(problem, x0, run_settings)
    # `batches` does the iterations, and yields the recorded rows.
    to_record = _iterations_for_budgets(tuple(budgets))
    rows = np.concatenate(list(run.prepare_compiled().batches(to_record)))
    distance, status = problem.distances(rows["x"]), run.status
    at_target = _first_row_at_target(run) if distance.min() <= NEAR_TARGET else None
    measures = {
        "iterations": Measure("k", TARGET, at_target),
        "calls": Measure("evaluations", TARGET, at_target),
        "distance": Measure("k", TOLERANCE, rows[-1] if status == "converged" else None),
    }
    # For the claim `linear-to-unit-ball`: the first recorded k with a distance D_k ≤ 1, and the
    # first with D_k ≤ √D₀, which is halfway from D₀ to 1 on a log scale.
    milestones = {
        name: rows["k"][distance <= level][0] if distance.min() <= level else None
        for name, level in (("to_halfway", math.sqrt(distance[0])), ("to_unit_ball", 1))
    }

    for (name, measure), budget in itertools.product(measures.items(), budgets):
        cost = None if measure.finish is None else measure.finish[measure.cost_column]
        finished = cost is not None and cost <= budget
        within_budget = rows[measure.cost_column] <= budget
        yield {
            "unit": name,
            "budget": budget,
            "cost": cost if finished else None,
            "distance": measure.goal if finished else distance[within_budget][-1],
            "diverged": bool(status == "diverged" and not finished and within_budget[-1]),
        } | milestones


@functools.cache
def _iterations_for_budgets(budgets: tuple[int, ...]) -> Any:
    """The iterations to record: the usual ones, and the last one within each budget.

    A budget may count calls of F. An iteration makes one or two calls, and a method may make one
    more at its start, so there are four possible last iterations.
    """
    last_iterations = [
        max(0, budget // calls_per_iteration - calls_at_start)
        for budget in budgets
        for calls_per_iteration in (1, 2)
        for calls_at_start in (0, 1)
    ]
    return np.union1d(iterations_to_record(max(budgets)), last_iterations)


def _first_row_at_target(run: MethodRun) -> Any:
    """Repeat the run with every iteration recorded. Return its first row within TARGET, or None."""
    for rows in run.prepare_compiled().batches(to_record=None):
        within_target = run.problem.distances(rows["x"]) <= TARGET
        if within_target.any():
            return rows[within_target.argmax()]
    return None
