"""Compute Newton's step on a polyhedron Cx ≤ d, and choose the units in which to compute it.

Newton's method in `auto` has the unknowns z = (x, λ), where λ has the multipliers of the
constraints. K is the Jacobian of the optimality conditions in z. The step comes from an
interior-point method, which is accurate only if x and λ have similar sizes. So each unknown is
divided by a *unit*, which is its entry of D.

The size of λ is not known in advance. Since F + Cᵀλ = 0 at a solution, it is estimated from the
sizes of the entries of F, which we call *costs*, as in a linear program. But a model may have a
"big M": a huge cost that only serves to keep an unknown on its bound, and that does not affect λ.
So the costs are sorted into groups with wide gaps between them. Each group gives a *level*, which
is a possible size of λ, and the levels are tried from the smallest upward.
"""

from typing import NamedTuple

import numpy as np

from varineq.solver.affine import degenerate
from varineq.solver.affine.matrices import Matrix, equilibrating_scales, scaled
from varineq.solver.affine.problem import AffineProblem
from varineq.solver.auto.geometry import Geometry, equalize_within
from varineq.solver.vectors import Vector

GAP = 1e5  # the least ratio between the costs of two groups
MAX_LEVELS = 3
# The interior-point method is told to expect a step of this fraction of the largest unknown.
EXPECTED_STEP = 0.1
LAST_TRY_FACTOR = 1e4  # if all levels fail, a last try expects a step this many times as large


class PolyhedralUnits(NamedTuple):
    D: Vector  # the units of (x, λ), for the smallest level
    levels: Vector  # in increasing order, as multiples of the smallest


def choose_units(geometry: Geometry, K: Matrix, x: Vector, F: Vector, J: Matrix) -> PolyhedralUnits:
    """Return units in which the rows of K have norms near 1, and x is about as large as λ.

    J is the Jacobian of F. In the units D, the matrix K becomes diag(D)·K·diag(D). So x is divided
    by D[:n], while F is multiplied by D[:n], and each constraint by its entry of D[n:].
    """
    n, D = len(x), geometry.constraint_units.copy()  # at first, units in which C has entries near 1
    # If x is 0 and feasible, its size is taken from the smallest nonzero bound or right-hand side.
    limits = abs(np.r_[geometry.rows.d * D[n:], geometry.lower / D[:n], geometry.upper / D[:n]])
    x_size = max(abs(x / D[:n]).max(), (geometry.violations(x) * D[n:]).max())
    x_size = x_size or limits[limits > 0].min(initial=np.inf)

    # A cost includes the part of F_i that varies with x, since the step will change that part.
    variable_part = abs(J) @ (abs(x) if x.any() or F.any() else x_size * D[:n])
    costs = D[:n] * (variable_part + abs(F))
    # A cost can be a big M only if it is nearly constant and pushes its unknown toward a bound.
    pushes_toward_bound = np.isfinite(np.where(F > 0, geometry.lower, geometry.upper))
    may_be_big_M = pushes_toward_bound & (abs(F) > GAP * variable_part)
    levels = _levels(costs, minimum=costs[~may_be_big_M].max(initial=0))

    # Give both x and λ the size √(x_size·levels[0]). x_size is infinite if nothing indicates it.
    if x_size < np.inf:
        D *= _unit_exchange(n, len(D), (x_size / levels[0]) ** 0.5)
    # Balance the rows of K. The unknowns of a curved set, such as a ball, must share one unit.
    D = equalize_within(geometry.curved_factors, equilibrating_scales(K, D))
    return PolyhedralUnits(D, levels / levels[0])


def _levels(costs: Vector, minimum: float) -> Vector:
    """Return the largest cost of each group, from `minimum` upward.

    For example, the costs 1, 5 and 10¹⁶ have the levels 5 and 10¹⁶. If there are too many levels,
    the smallest ones and the largest are kept.
    """
    ordered = np.sort(np.r_[minimum, costs[costs > minimum]])
    ends_a_group = np.r_[ordered[1:] > GAP * ordered[:-1], True]
    levels = ordered[(ordered > 0) & ends_a_group]
    return np.r_[levels[:-1][: MAX_LEVELS - 1], levels[-1]] if len(levels) else np.ones(1)


def _unit_exchange(n: int, total: int, factor: float) -> Vector:
    """Return the factors that multiply the units of x by `factor`, and divide those of λ by it.

    This changes the size of x relative to λ, and leaves the scaled C as it is.
    """
    return np.r_[np.full(n, factor), np.full(total - n, 1 / factor)]


def solve(problem: AffineProblem, z: Vector, n: int, levels: Vector) -> Vector | None:
    """Return the step from z, or None. Both are in the units D, and x is the first n entries.

    `problem` is the linearized one: its unknown is the step, which lies between `low` and `high`,
    and its operator is M·step + q. `levels` are those of `choose_units`. For each in turn, the
    problem is rescaled to suit multipliers of that size, until one try gives a step.
    """
    M, q, low, high, tolerance, _ = problem
    # The step is expected to be in proportion to `size`: the largest unknown or error in a
    # constraint, or if those are all 0, the smallest nonzero entry of q.
    constraint_error = abs(problem.residual(0 * z, q))[n:].max()
    size = max(abs(z).max(), constraint_error) or abs(q[q != 0]).min(initial=np.inf)
    tries = [(level, 1.0) for level in levels] + [(levels[-1], LAST_TRY_FACTOR)]
    for level, size_factor in tries:
        units = _unit_exchange(n, len(q), level**-0.5)
        rescaled = AffineProblem(
            scaled(M, units, units), units * q, low / units, high / units, units * tolerance
        )
        # This is the interior-point method. Its result d is the step in the rescaled units.
        d = degenerate.solve_degenerate(rescaled, EXPECTED_STEP * size_factor * size * level**0.5)
        if d is not None:
            # Undo the rescaling. An unknown that ends at 0 or on a bound must be exactly there.
            ends_at_zero = abs(z / units + d) <= degenerate.ROUNDING * abs(d).max()
            step = np.where(ends_at_zero, -z, units * d)
            return np.where(d <= rescaled.low, low, np.where(d >= rescaled.high, high, step))
    return None
