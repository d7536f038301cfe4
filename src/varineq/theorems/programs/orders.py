"""The job that measures how fast the methods converge, beside the orders that are claimed."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from varineq.problems.powers import gradient, paper
from varineq.solver.api import solve
from varineq.solver.problem import Problem
from varineq.store.files import write_csv
from varineq.theorems.runs.vectorized_problem import instance
from varineq.theorems.statements.floors import small_enough

# For each statement: the method, the policy, and whether the paper claims an order or only a limit.
LIMITS = {
    "projection-limit": ("projection", "clipped", False),  # Theorem 4.1 (c)
    "korpelevich-limit": ("korpelevich", "theory", True),  # Theorems 5.2 (c) and 5.3
    "popov-limit": ("popov", "theory", True),  # Theorems 6.2 (c) and 6.3
    "clipping-limit": ("korpelevich", "clipped", False),  # Theorem 7.1 (c)
    "clipping-corollary": ("korpelevich", "clipped", True),  # Corollary 7.2, with a constant β
}
# The statements that claim a linear rate until the distance is 1, with their method and policy.
APPROACHES = {
    "projection-unit-ball": ("projection", "clipped"),  # Corollary 4.2
    "korpelevich-unit-ball": ("korpelevich", "theory"),  # the last lines of Section 5
}
RADII = (10, 30, 100)  # the distances from which those runs start
TOLERANCE = 1e-100  # ends a run well before its squared distance would underflow
HALF_DECADE = 0.316  # the fraction of a run at which its last half decade begins


def _largest_beta(problem: Problem) -> float:
    """The largest power of two that meets the conditions of Corollary 7.2."""
    with np.errstate(over="ignore"):
        c = instance(problem, 2)
        return next(2.0**-i for i in itertools.count() if small_enough(c, 2.0**-i))


def _slope(k: Any, distance: Any, low: float, high: float) -> float:
    """The slope of log D² in log k, between two fractions of the run."""
    kept = (k >= max(1, low * k[-1])) & (k <= high * k[-1]) & (distance > 0)
    if kept.sum() < 2:
        return math.nan
    return float(np.polyfit(np.log(k[kept]), 2 * np.log(distance[kept]), 1)[0])


def limits(p: float, iterations: int) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    """For each statement and operator, a row with the measured order, and the run's curve."""
    for (name, (method, policy, rated)), make in itertools.product(
        LIMITS.items(), (paper, gradient)
    ):
        problem = make(p)
        beta = _largest_beta(problem) if name == "clipping-corollary" else None
        run = solve(
            problem,
            method=method,
            policy=policy,
            beta=beta,
            tol=TOLERANCE,
            maxiter=iterations if rated else max(2, iterations // 10),
        )
        k, distance = run.columns["k"], run.columns["distance"]
        key = {"statement": name, "problem": make.__name__, "p": p}
        row = key | {"claimed": "limit 0", "corrected": "limit 0"}
        if rated and p == 2:
            row |= {"claimed": "linear", "corrected": "linear"}
        elif rated:
            row |= {"claimed": f"{-2 / p:.3g}", "corrected": f"{-2 / (p - 2):.3g}"}
        # On log-log axes, a linear rate gets √10 times as steep with each half decade.
        early, late = _slope(k, distance, 0.1, HALF_DECADE), _slope(k, distance, HALF_DECADE, 1)
        row |= {"order": late, "linear": bool(late < 2 * early and late < -2)}
        row |= {"iterations": run.nit, "distance": distance[-1]}
        yield row, pd.DataFrame(key | {"k": k, "distance": distance})[1::10]


def approaches(p: float, iterations: int) -> Iterator[dict[str, Any]]:
    """For each statement and radius, a row with the iterations that it takes to reach distance 1.

    `order` is the slope of their logarithm in that of the radius, since the radius before.
    `claimed` is the slope that one linear rate for all starts would give.
    """
    for name, (method, policy) in APPROACHES.items():
        before = None
        for radius in RADII:
            x0 = np.full(2, radius / math.sqrt(2))
            run = solve(paper(p), x0, method=method, policy=policy, tol=0.1, maxiter=iterations)
            inside = run.columns["k"][run.columns["distance"] <= 1]
            needed = inside[0] if len(inside) else math.nan
            row = {"statement": name, "problem": "paper", "p": p, "radius": radius}
            if before is not None:
                span = math.log(radius / before[0])
                linear = math.log(math.log(radius) / math.log(before[0])) / span
                row |= {"claimed": f"{linear:.3g}", "order": math.log(needed / before[1]) / span}
            yield row | {"iterations": needed}
            before = radius, needed


def main(spec: dict[str, Any], output: str, curves_output: str) -> None:
    """Write results/orders.csv, and the curves that the report draws."""
    found = [pair for p in spec["p"] for pair in limits(p, spec["iterations"])]
    rows = [row for row, _ in found]
    rows += [row for p in spec["p"] for row in approaches(p, spec["iterations"])]
    write_csv(output, pd.DataFrame(rows).astype({"iterations": "Int64", "radius": "Int64"}))
    write_csv(curves_output, pd.concat(curve for _, curve in found))
