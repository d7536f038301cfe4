"""Run one method from every start, and note where it stands at each budget, by each measure."""

import csv
import io
import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from varineq.claims import FIRST_STEPS, RUNNERS, TARGET
from varineq.problems.powers import paper
from varineq.solver.engine.driver import Run, thinned
from varineq.solver.problem import Problem
from varineq.solver.settings import Settings
from varineq.store.files import write_text

__all__ = ["RUNNERS", "main", "race"]

END = 1e-16  # the residual at which a run ends, as in the figures


def _arrival(run: Run) -> Any:
    """The first row within TARGET, among all iterations."""
    for rows in run.compiled().batches(None):
        if (inside := run.problem.distances(rows["x"]) <= TARGET).any():
            return rows[inside.argmax()]
    return None


def race(
    runner: str, problem: Problem, x0: Any, budgets: list[int], first_step: float | None = None
) -> Iterator[dict[str, Any]]:
    """For each budget and measure: the cost of reaching that measure's goal, or the distance."""
    last = max(budgets)
    method, policy = runner.split("-")
    run = Run(problem, x0, Settings(method, policy, END, last, first_step=first_step))
    ends = [max(0, b // calls - spare) for b in budgets for calls in (1, 2) for spare in (0, 1)]
    rows = np.concatenate(list(run.compiled().batches(np.union1d(thinned(last), ends))))
    distance, status = problem.distances(rows["x"]), run.status
    arrival = _arrival(run) if distance.min() <= 10 * TARGET else None
    milestones = {
        name: rows["k"][distance <= level][0] if distance.min() <= level else None
        for name, level in (("to_halfway", math.sqrt(distance[0])), ("to_unit_ball", 1))
    }
    measures: dict[str, tuple[str, float, Any]] = {
        "iterations": ("k", TARGET, arrival),
        "calls": ("evaluations", TARGET, arrival),
        "distance": ("k", END, rows[-1] if status == "converged" else None),
    }
    for (measure, (count, goal, there)), budget in itertools.product(measures.items(), budgets):
        arrived = there is not None and there[count] <= budget
        spent = rows[count] <= budget
        yield {
            "unit": measure,
            "budget": budget,
            "cost": there[count] if arrived else None,
            "distance": goal if arrived else distance[spent][-1],
            "diverged": bool(status == "diverged" and not arrived and spent[-1]),
        } | milestones


def main(spec: dict[str, Any], output: str) -> None:
    runner, n = spec["runner"], spec["iterations"]
    shorter = [n // 10**i for i in range(5) if i == 0 or n >= 10 ** (i + 1)]
    budgets: dict[float | None, list[int]] = {None: sorted({*shorter, spec["long_iterations"]})}
    if runner.endswith("-golden"):
        budgets |= dict.fromkeys(FIRST_STEPS, sorted(shorter))
    rows = []
    for step, p, radius, angle in itertools.product(
        budgets, spec["p"], spec["radii"], spec["angles"]
    ):
        x0 = radius * math.cos(math.radians(angle)), radius * math.sin(math.radians(angle))
        start = {"runner": runner, "first_step": step, "p": p, "radius": radius, "angle": angle}
        rows += [start | row for row in race(runner, paper(p), x0, budgets[step], step)]
    writer = csv.DictWriter(text := io.StringIO(), rows[0], lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    write_text(output, text.getvalue())
