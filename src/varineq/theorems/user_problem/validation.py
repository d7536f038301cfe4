"""Refuse a problem that `varineq.check` cannot test, with an error that names the cause.

Without these tests, a mistake such as a constraint that is no projection would show up as a
violated theorem.
"""

from typing import Any

import numpy as np

from varineq.solver.arguments import array
from varineq.solver.problem import Problem
from varineq.theorems.runs.arithmetic import Array, norm
from varineq.theorems.runs.pair_sample import PairSample
from varineq.theorems.statements import STATEMENTS
from varineq.theorems.user_problem.rounding import SAFETY_FACTOR, MeasuredProblem

# The fields of a `Problem` that the checks need, each with how to give it.
REQUIRED_FIELDS = {
    "solution": "solution=…, a point or a function that gives the nearest solution",
    "constants": "constants=varineq.Constants(alpha, L0, L1, mu, p)",
}


def require_solution_and_constants(problem: Problem) -> None:
    if not isinstance(problem, Problem):
        raise ValueError(
            "check needs a varineq.Problem(F, start=…, solution=…, constants=…), "
            f"not {problem!r:.80}"
        )
    if missing := [name for name in REQUIRED_FIELDS if getattr(problem, name) is None]:
        raise ValueError(
            f"the problem has no {' and no '.join(missing)}, which the checks need. Add to its "
            f"Problem(…): {'; and '.join(REQUIRED_FIELDS[name] for name in missing)}"
        )


def read_starts(problem: Problem, starts: Any) -> Array:
    """Return the given starts, or else the problem's own, as the rows of an array."""
    if starts is None and problem.start is None:
        raise ValueError("the problem has no start: give it one, or give the checks their starts")
    points = array("starts", problem.start if starts is None else starts, dimensions=(0, 1, 2))
    unknowns = None if callable(problem.solution) else np.size(problem.solution)
    # A flat list is one start, except with a single unknown, where each number is a start.
    points = points.reshape(-1, 1) if unknowns == 1 and points.ndim < 2 else np.atleast_2d(points)
    if unknowns not in (None, points.shape[1]):
        raise ValueError(f"the problem has {unknowns} unknowns, but a start has {points.shape[1]}")
    return points


def require_projections(problem: MeasuredProblem, pairs: PairSample) -> None:
    """Test on these pairs that the constraint and `solution(x)` each give a nearest point.

    The points `pairs.u` and `pairs.v` have been projected by the constraint, and `pairs.raw_v` is v
    before that. `problem.c.nearest` is `solution(x)`, and `problem.scale` is a typical distance.
    """
    # `loose` is the relative tolerance for a check that is not repeated in 50-digit arithmetic.
    tolerance = SAFETY_FACTOR * problem.tolerances.loose

    # The first inequality of Lemma B.1 is true of the projection onto any convex set.
    failed = STATEMENTS["projection-angle", "printed"].judge(pairs, tolerance).violated
    if failed.any():
        u, v, raw_v = (points[:, failed.argmax()] for points in (pairs.u, pairs.v, pairs.raw_v))
        raise ValueError(
            f"the constraint is no projection onto a convex set: it takes {raw_v} to {v}, "
            f"but some point between that and {u} is nearer"
        )

    # The solution that is given for u must be at least as near to u as the one given for v.
    for_u, for_v = problem.c.nearest(pairs.u), problem.c.nearest(pairs.v)
    allowance = tolerance * (norm(pairs.u) + norm(pairs.v) + norm(for_v) + problem.scale)
    failed = norm(pairs.u - for_u) - norm(pairs.u - for_v) > allowance
    if failed.any():
        u, for_u, for_v = (points[:, failed.argmax()] for points in (pairs.u, for_u, for_v))
        raise ValueError(
            f"solution(x) must give the nearest solution: it takes {u} to {for_u}, but {for_v}, "
            "which it gives for another point, is nearer"
        )
