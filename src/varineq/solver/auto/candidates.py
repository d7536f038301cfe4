"""Prepare an iterate for the stopping test of `auto`, and take rough measurements of it.

That test accepts a point if rounding can explain its error in the optimality conditions. An iterate
may be as good as a solution and still fail, because it has no multipliers, or because an unknown
that should be 0 is only tiny. The functions here repair both. A poor repair can make the test fail,
but cannot make a wrong point pass.

The test has a cheap *strict* form, and a *full* form that also allows for noise in F and for a
small absolute error in unknowns near 0. `model.change(point, step)` is F(x + step) − F(x).

The linear constraints Cx ≤ d are called *rows*, and λ has their multipliers. G is F + Cᵀλ, and x0
is always the projected start. The set may be a product of several. Its *linear factors* are those
with rows, such as a simplex, and its *curved factors* are sets such as balls and cones.
"""

from typing import NamedTuple

import numpy as np

from varineq.solver.affine.matrices import Mask, norm2, probe_direction
from varineq.solver.auto import stopping
from varineq.solver.auto.geometry import Geometry
from varineq.solver.auto.model import EvaluatedPoint, Model
from varineq.solver.vectors import Vector

ROUGH_PROBE_STEP = 1e-6  # relative to x; it changes even an F that is computed in float32
TINY_STEP = 1e-20  # from x = 0; it is lost in the rounding of F unless x has a tiny unit


def with_multipliers(geometry: Geometry, x0: Vector, point: EvaluatedPoint) -> EvaluatedPoint:
    """Return the point with a multiplier for each row, which is 0 if the row is not active."""
    if not geometry.row_count:
        return point
    x, F = point.x, point.F
    if point.multipliers is None:
        multipliers = geometry.estimate_multipliers(x, F)
    else:
        multipliers = point.multipliers.copy()
    # A simplex is the linear factor that `projects_by_formula`. The user is not told its
    # multiplier, so we compute it from x and F alone. That lets the user repeat the test.
    for factor, unknowns, rows in geometry.linear_factors:
        if factor.projects_by_formula:
            multipliers[rows] = factor.estimate_multipliers(x[unknowns], F[unknowns])
    # A row is not active if its slack exceeds what rounding can explain. That includes the *carry*,
    # the rounding error that large unknowns pass on to small ones.
    slack, rounding = stopping.slack_and_rounding(geometry, x, stopping.carried_error(x, x0))
    multipliers[(slack > rounding) & ~geometry.rows.equal] = 0
    return point._replace(multipliers=multipliers)


def with_zeros(model: Model, point: EvaluatedPoint, vanished: Mask) -> EvaluatedPoint | None:
    """Return the point with the `vanished` unknowns set to 0.

    The stopping test bounds relative errors, so an unknown that only tends to 0 would never pass.
    The result is None if those unknowns are 0 already, or if F is not finite at the new point.
    """
    if not (vanished & (point.x != 0)).any():
        return None
    x = model.geometry.project_without_rows(np.where(vanished, 0.0, point.x))
    F = model.F(x)
    return point._replace(x=x, F=F) if np.isfinite(F).all() else None


def suits_full_test(model: Model, point: EvaluatedPoint) -> bool:
    """Whether the full stopping test may be applied, which allows an absolute error near 0.

    That is in doubt only at x = 0, where the test assumes that the unit of x is about 1. If even a
    tiny step from 0 changes a nonzero entry of F, the unit may be far smaller than that.
    """
    if point.x.any():
        return True
    step = TINY_STEP * probe_direction(len(point.x), 0)
    return not model.change(point, step)[point.F != 0].any()


def residual_bound(geometry: Geometry, x0: Vector, point: EvaluatedPoint) -> float:
    """Return an upper bound on the residual that needs no projection onto a polyhedron.

    If x is in the set and the vector v is normal to the set at x, then ‖x − P(x − F)‖ ≤ ‖F + v‖.
    Here v comes from the multipliers and the active bounds. If x violates rows, its distances from
    them in the maximum norm are added. The result is then an estimate, and may be far too small.
    """
    x = point.x
    G = point.F + with_multipliers(geometry, x0, point).multipliers @ geometry.rows.C
    G[stopping.pushed_against_bound(geometry, x, G)] = 0
    for factor, unknowns in geometry.curved_factors:
        G[unknowns] = x[unknowns] - factor.nearest(x[unknowns] - G[unknowns])
    return norm2(G) + norm2(geometry.violations(x) / geometry.row_sums)


def residual_lower_bound(geometry: Geometry, x0: Vector, x: Vector) -> float:
    """Return the largest distance from x to a row that it violates. The residual is no smaller.

    P(x − F) satisfies every row, so it is at least that far from x. Both `residual_bound` and the
    computed projection can give less, above all where two rows are nearly parallel. The part of a
    violation that rounding can explain does not count.
    """
    _, rounding = stopping.slack_and_rounding(geometry, x, stopping.carried_error(x, x0))
    return float(((geometry.violations(x) - rounding) / geometry.row_norms).max(initial=0))


class RoughMeasures(NamedTuple):
    """Three vectors with an entry for each F_i."""

    imbalance: Vector  # the error in the optimality condition, less the rounding of projections
    terms: Vector  # the size of the summands of F_i + (Cᵀλ)_i
    noise: Vector  # the error with which F_i is computed: the largest of a few second differences


def measure_roughly(model: Model, x0: Vector, point: EvaluatedPoint) -> RoughMeasures:
    """Estimate the error in the optimality conditions, and the sizes that could explain it.

    The stopping test measures the same quantities, but with steps too short for an imprecise F.
    These serve to diagnose a failed solve, and to recognise a false solution.
    """
    geometry, x = model.geometry, point.x
    G, noise, terms = point.F, np.zeros(len(x)), np.zeros(len(x))
    for index in range(stopping.PROBE_DIRECTIONS):
        step = ROUGH_PROBE_STEP * abs(x) * probe_direction(len(x), index)
        change = model.change(point, step)
        noise = np.maximum(noise, abs(model.change(point, 2 * step) - 2 * change))
        terms = np.maximum(terms, abs(change) / ROUGH_PROBE_STEP)
    if (multipliers := with_multipliers(geometry, x0, point).multipliers) is not None:
        G, terms = G + multipliers @ geometry.rows.C, terms + abs(multipliers) @ geometry.abs_C
    free = ~stopping.pushed_against_bound(geometry, x, G)
    imbalance, rounding = stopping.imbalance(geometry, x0, x, G * free, terms)
    return RoughMeasures(np.maximum(imbalance - rounding, 0), terms, noise)
