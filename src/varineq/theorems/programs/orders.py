"""The program of the rule `orders`: measure how fast the methods converge, for results/orders.csv.

The order of a run is the exponent q in D_k² ≈ C·k^q, where D_k is the distance to the solution. The
file lists it beside the order that the paper claims, and beside our correction of that claim.

The paper also claims that two methods reach distance 1, the unit ball, at a linear rate. Further
rows show how the number of iterations that this takes grows with the distance of the start.
"""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from varineq.problems.powers import gradient, paper
from varineq.solver.api import solve
from varineq.solver.problem import Problem
from varineq.store.files import write_csv
from varineq.theorems.runs.vectorized_problem import vectorize
from varineq.theorems.statements.floors import small_enough


class Limit(NamedTuple):
    """A statement that a method converges."""

    method: str
    policy: str
    has_order: bool  # whether the paper also says how fast


LIMITS = {
    "projection-limit": Limit("projection", "clipped", False),  # Theorem 4.1 (c)
    "korpelevich-limit": Limit("korpelevich", "theory", True),  # Theorems 5.2 (c) and 5.3
    "popov-limit": Limit("popov", "theory", True),  # Theorems 6.2 (c) and 6.3
    "clipping-limit": Limit("korpelevich", "clipped", False),  # Theorem 7.1 (c)
    "clipping-corollary": Limit("korpelevich", "clipped", True),  # Corollary 7.2, for a constant β
}
# The residual at which a run stops, well before its squared distance would underflow.
TOLERANCE = 1e-100
# The order is measured on the last half decade of k, which begins at this fraction of the run.
HALF_DECADE = 0.316  # 1/√10
HALF_DECADE_BEFORE = 0.1  # where the half decade before that one begins
CURVE_STRIDE = 10  # the report's plots need only every tenth recorded iterate

# The statements that claim a linear rate until the distance is 1, with their method and policy.
UNIT_BALL_STATEMENTS = {
    "projection-unit-ball": ("projection", "clipped"),  # Corollary 4.2
    "korpelevich-unit-ball": ("korpelevich", "theory"),  # the last lines of Section 5
}
RADII = (10, 30, 100)  # the distances from which those runs start
UNIT_BALL_TOLERANCE = 0.1  # the residual at which they stop, since the later iterates do not matter


def main(settings: dict[str, Any], output: str, curves_output: str) -> None:
    """Write the table, and the curves for the report. `settings` has `p` and `iterations`."""
    measured = [pair for p in settings["p"] for pair in measure_orders(p, settings["iterations"])]
    rows = [row for row, _ in measured]
    rows += [
        row for p in settings["p"] for row in measure_time_to_unit_ball(p, settings["iterations"])
    ]
    write_csv(output, pd.DataFrame(rows).astype({"iterations": "Int64", "radius": "Int64"}))
    write_csv(curves_output, pd.concat(curve for _, curve in measured))


def measure_orders(p: float, iterations: int) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    """For each of `LIMITS` on two operators, yield a row of the table and the run's distances.

    The operators are the paper's, and `gradient`, which is the same without its rotation.
    """
    for (name, limit), make_problem in itertools.product(LIMITS.items(), (paper, gradient)):
        problem = make_problem(p)
        result = solve(
            problem,
            method=limit.method,
            policy=limit.policy,
            beta=_largest_valid_beta(problem) if name == "clipping-corollary" else None,
            tol=TOLERANCE,
            # With no claimed order to compare, a shorter run is enough.
            maxiter=iterations if limit.has_order else max(2, iterations // 10),
        )
        k, distance = result.columns["k"], result.columns["distance"]
        earlier_order = _fit_order(k, distance, HALF_DECADE_BEFORE, HALF_DECADE)
        order = _fit_order(k, distance, HALF_DECADE, 1)
        # If D² is a power of k, the two fitted orders are equal. If it falls at a linear rate, like
        # exp(−c·k), the later order is √10 times the earlier. Both are negative. We call the rate
        # linear if the later order is more than twice the earlier in size, and is below −2.
        is_linear = bool(order < 2 * earlier_order and order < -2)

        key = {"statement": name, "problem": make_problem.__name__, "p": p}
        row = key | _expected_orders(limit, p) | {"order": order, "linear": is_linear}
        row |= {"iterations": result.nit, "distance": distance[-1]}
        curve = pd.DataFrame(key | {"k": k, "distance": distance})
        yield row, curve[1::CURVE_STRIDE]  # without k = 0, which a log axis cannot show


def _expected_orders(limit: Limit, p: float) -> dict[str, str]:
    """The order that the paper claims, and our correction of it."""
    if not limit.has_order:
        return {"claimed": "limit 0", "corrected": "limit 0"}
    if p == 2:
        return {"claimed": "linear", "corrected": "linear"}
    return {"claimed": f"{-2 / p:.3g}", "corrected": f"{-2 / (p - 2):.3g}"}


def _largest_valid_beta(problem: Problem) -> float:
    """The largest β of 1, ½, ¼, … that meets the conditions of Theorem 7.1 and Corollary 7.2."""
    with np.errstate(over="ignore"):
        c = vectorize(problem, unknowns=2)  # the problem in the form that the statements take
        return next(2.0**-i for i in itertools.count() if small_enough(c, 2.0**-i))


def _fit_order(k: Any, distance: Any, begin: float, end: float) -> float:
    """The slope of log D² against log k, between the fractions `begin` and `end` of the run."""
    used = (k >= max(1, begin * k[-1])) & (k <= end * k[-1]) & (distance > 0)
    if used.sum() < 2:
        return math.nan
    return float(np.polyfit(np.log(k[used]), 2 * np.log(distance[used]), 1)[0])


def measure_time_to_unit_ball(p: float, iterations: int) -> Iterator[dict[str, Any]]:
    """For each statement and each of `RADII`, yield a row with the iterations to distance 1.

    Here `order` is the exponent q in iterations ≈ C·radius^q, measured from the previous radius to
    this one. If one linear rate held for all starts, the iterations would be proportional to
    log(radius). `claimed` is the exponent that this would give.
    """
    for name, (method, policy) in UNIT_BALL_STATEMENTS.items():
        previous = None
        for radius in RADII:
            x0 = np.full(2, radius / math.sqrt(2))
            result = solve(
                paper(p),
                x0,
                method=method,
                policy=policy,
                tol=UNIT_BALL_TOLERANCE,
                maxiter=iterations,
            )
            ks_inside = result.columns["k"][result.columns["distance"] <= 1]
            needed = ks_inside[0] if len(ks_inside) else math.nan
            row = {"statement": name, "problem": "paper", "p": p, "radius": radius}
            if previous is not None:
                previous_radius, previously_needed = previous
                log_ratio = math.log(radius / previous_radius)
                claimed = math.log(math.log(radius) / math.log(previous_radius)) / log_ratio
                order = math.log(needed / previously_needed) / log_ratio
                row |= {"claimed": f"{claimed:.3g}", "order": order}
            yield row | {"iterations": needed}
            previous = radius, needed
