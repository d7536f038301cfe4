"""Run one method from every start, and note where it stands at each budget."""

import csv
import io
import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from varineq.problems.powers import paper
from varineq.solver.engine.driver import Run, thinned
from varineq.solver.problem import Problem
from varineq.solver.settings import Settings
from varineq.store.files import write_text

TARGET = 1e-6  # the distance that ends a race
RUNNERS = (
    "projection-clipped",
    "korpelevich-theory",
    "popov-theory",
    "korpelevich-clipped",
    "popov-clipped",
    "eg_plus-golden",
    "korpelevich-golden",
    "graal-golden",
    "korpelevich-backtracking",
)


def _arrival(run: Run) -> Any:
    """The first row within TARGET, among all iterations."""
    for rows in run.compiled().batches(None):
        if (inside := run.problem.distances(rows["x"]) <= TARGET).any():
            return rows[inside.argmax()]
    return None


def race(
    runner: str, problem: Problem, x0: Any, budgets: list[tuple[str, int]]
) -> Iterator[dict[str, Any]]:
    """For each budget, of `k` or `evaluations`: the cost of reaching TARGET, or the distance."""
    last = max(budget for _, budget in budgets)
    method, policy = runner.split("-")
    run = Run(problem, x0, Settings(method, policy, tol=TARGET / 100, maxiter=last))
    ends = [max(0, b // calls - spare) for _, b in budgets for calls in (1, 2) for spare in (0, 1)]
    rows = np.concatenate(list(run.compiled().batches(np.union1d(thinned(last), ends))))
    distance, diverged = problem.distances(rows["x"]), run.status == "diverged"
    arrival: Any = _arrival(run) if distance.min() <= 10 * TARGET else None
    milestones = {
        name: rows["k"][distance <= level][0] if distance.min() <= level else math.nan
        for name, level in (("to_halfway", math.sqrt(distance[0])), ("to_unit_ball", 1))
    }
    for unit, budget in budgets:
        arrived = arrival is not None and arrival[unit] <= budget
        yield {
            "unit": "iterations" if unit == "k" else "calls",
            "budget": budget,
            "cost": arrival[unit] if arrived else math.nan,
            "distance": TARGET if arrived else distance[rows[unit] <= budget][-1],
            "diverged": bool(diverged and not arrived and rows[unit][-1] <= budget),
        } | milestones


def main(spec: dict[str, Any], output: str) -> None:
    n = spec["iterations"]
    lengths = sorted({max(1, n // 100), max(1, n // 10), n, spec["long_iterations"]})
    budgets = [*(("k", length) for length in lengths), ("evaluations", n)]
    rows = []
    for p, radius, angle in itertools.product(spec["p"], spec["radii"], spec["angles"]):
        x0 = radius * math.cos(math.radians(angle)), radius * math.sin(math.radians(angle))
        start = {"runner": spec["runner"], "p": p, "radius": radius, "angle": angle}
        rows += [start | row for row in race(spec["runner"], paper(p), x0, budgets)]
    writer = csv.DictWriter(text := io.StringIO(), rows[0], lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    write_text(output, text.getvalue())
