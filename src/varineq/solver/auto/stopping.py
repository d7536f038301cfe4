"""The stopping test of `auto`: is a point a solution, as nearly as floating point allows?

The test applies when the user gives no `tol`. It needs no tolerance in the user's units, because it
compares each error with the rounding of the quantities that produce it. docs/solver.md states it.

Let Cx ≤ d be the linear constraints, called *rows*, and λ their multipliers. At a solution, each
entry of G = F(x) + Cᵀλ is 0 or pushes its unknown against a bound. The *imbalance* r is |G|, with 0
for the unknowns that are pushed against a bound. A point passes if it satisfies the rows, and:

1. The backward error is small: changing x and λ in their last digits could explain each entry of r.
2. r is small relative to the *scale of F*: F's size, or its change when x changes by a tenth.
   The first condition alone would accept a huge x, or a jump or a pole of F. For the same reason,
   changing the last digits of x must not change F by more than that scale.

The test learns how F changes from *probes*, which are calls of F close to x. It uses no Jacobian,
so an outdated or wrong one cannot loosen it. A probe is `model.change(point, step)`, which returns
F(x + step) − F(x). The *terms* of F_i are the summands J_ij·x_j of its linearization, where J is
the true Jacobian. Their size determines the rounding error of F_i.

The first condition has two more allowances, which a *strict* test leaves out to save calls of F.
The *noise* is the error with which F itself is computed. The *carry* is the rounding error that
large unknowns pass on to those near 0.
"""

import itertools

import numpy as np

from varineq.solver.affine.matrices import Mask, norm2, probe_direction
from varineq.solver.auto.geometry import Geometry
from varineq.solver.auto.model import EvaluatedPoint, Model
from varineq.solver.vectors import Vector

# The first condition
# The relative change that counts as one in the "last digits". It is some hundred rounding errors,
# since F_i may be a sum of that many terms.
RELATIVE_ROUNDING = 1e-13
PROJECTION_ROUNDING = 1e-14  # the error of a projection, relative to the point
PROBE_STEP = 1e-8  # relative to x; far above rounding, but short enough for F to be linear
PROBE_DIRECTIONS = 4  # each is used with both signs; along a single one, terms could cancel
NOISE_FACTOR = 4  # multiplies a second difference of F, which is only one sample of the noise
RELATIVE_CARRY = 1e-15  # relative to the largest unknown
MAX_ABSOLUTE_CARRY = 1e-11  # so that one huge unknown cannot excuse errors in the ordinary ones
ROW_CARRY_FACTOR = 100  # rows allow more carry, since putting unknowns on their bounds adds error
HOPELESS_EXCESS = 1e4  # a strict test stops probing if r is this many times its allowance

# The second condition
SCALE_STEP = 0.1  # relative to x
# The largest r, relative to the scale of F. This allows for ten digits of cancellation.
MAX_RELATIVE_IMBALANCE = 1e-6
# So that untypical sizes cannot inflate the scale of F, an entry of F counts only up to this many
# times the median entry. And the start sets a scale only if x is at most this many times as large.
MAX_SPREAD = 1e4
# An unknown that is this close to a bound, relative to the largest unknown, counts as on the bound.
# For the rows it is an absolute distance, below which a violation always meets this condition.
NEGLIGIBLE_DISTANCE = 1e-9


def is_solution(model: Model, x0: Vector, point: EvaluatedPoint, strict: bool = False) -> bool:
    """Apply the test. x0 is the projected start. If there are rows, the point must have λ."""
    geometry, x, F = model.geometry, point.x, point.F
    x_carry = 0.0 if strict else carried_error(x, x0)
    G, sum_rounding = F, np.zeros(len(x))  # `sum_rounding` is the error of adding Cᵀλ to F
    if geometry.row_count:
        if not rows_hold(geometry, x, x_carry):
            return False
        assert point.multipliers is not None
        G = F + point.multipliers @ geometry.rows.C
        row_terms = abs(point.multipliers) @ geometry.abs_C
        sum_rounding = RELATIVE_ROUNDING * (abs(F) + row_terms) + min(
            RELATIVE_CARRY * row_terms.max(), MAX_ABSOLUTE_CARRY
        )
    free = ~pushed_against_bound(geometry, x, G) if geometry.has_bounds else np.ones(len(x), bool)

    # `terms` estimates |J|·|x|, and `F_error` is the part of each F_i that rounding can explain.
    # A further probe can only raise them, so the probing ends once the first condition holds.
    terms = F_error = np.zeros(len(x))
    carry_step = x_carry * (RELATIVE_ROUNDING * abs(x) < x_carry)  # moves only the unknowns near 0
    for sign, index in itertools.product((1, -1), range(PROBE_DIRECTIONS)):
        direction = sign * probe_direction(len(x), index)
        step = PROBE_STEP * abs(x) * direction
        change = model.change(point, step)
        terms = np.maximum(terms, abs(change) / PROBE_STEP)
        if strict:
            F_error = RELATIVE_ROUNDING * terms
        else:
            noise = NOISE_FACTOR * _noise_sample(model, point, step, change)
            noise_and_carry = noise + abs(model.change(point, carry_step * direction))
            F_error = np.maximum(
                F_error, RELATIVE_ROUNDING / PROBE_STEP * abs(change) + noise_and_carry
            )

        r, projection_rounding = imbalance(geometry, x0, x, G * free, terms)
        allowance = sum_rounding + F_error + projection_rounding
        if (r <= allowance).all() and allowance.max() < np.inf:
            needed_scale = max(r.max() / MAX_RELATIVE_IMBALANCE, F_error[free].max(initial=0))
            return _scale_is_at_least(needed_scale, model, x0, point, free)
        if strict and index > 0 and not (r <= HOPELESS_EXCESS * allowance).all():
            break
    return False


def _noise_sample(model: Model, point: EvaluatedPoint, step: Vector, change: Vector) -> Vector:
    """Return the second difference of F along the step, over which F changes by `change`.

    The step is so short that a smooth F is linear along it, and so what remains is noise. But a
    second difference that is comparable to the change itself comes from a kink, and counts as 0.
    """
    second = abs(change - 2 * model.change(point, 2 * step) + model.change(point, 3 * step))
    return np.where(second < abs(change) / 2, second, 0.0)


def _scale_is_at_least(
    needed: float, model: Model, x0: Vector, point: EvaluatedPoint, free: Mask
) -> bool:
    """Test the second condition: whether any measure of the scale of F is at least `needed`.

    The cheapest measure is tried first. `free` marks the unknowns that are not pushed against a
    bound.
    """
    geometry, x = model.geometry, point.x
    # The size of F itself, at the unknowns that are not on a bound.
    off_bounds = free
    if geometry.has_bounds:
        to_bound = np.minimum(x - geometry.lower, geometry.upper - x)
        off_bounds = to_bound > NEGLIGIBLE_DISTANCE * abs(x).max()
    sizes = np.sort(abs(point.F[off_bounds & (point.F != 0)]))
    if len(sizes) and needed <= min(sizes[-1], MAX_SPREAD * sizes[len(sizes) // 2]):
        return True

    # The change of F when x shrinks or grows by a tenth. If F = Ax − b is near 0, that is a tenth
    # of b. So it does not grow when x drifts far in a direction that A ignores.
    directions = [-x, x]
    # If F has no constant term like b, that change vanishes as x nears 0. So also try a step whose
    # entries are in proportion to the start's, each capped at 1.
    if abs(x).max() <= MAX_SPREAD * abs(x0).max():
        start_sizes = np.minimum(abs(x0), 1) if x.any() else 1.0
        directions.append(start_sizes * probe_direction(len(x), 0))
    changes = (model.change(point, SCALE_STEP * direction) for direction in directions)
    return any(needed <= abs(change[free]).max(initial=0) for change in changes)


def carried_error(x: Vector, x0: Vector) -> float:
    """Return the carry: the rounding error that large unknowns pass on to those near 0.

    It is proportional to the largest entry of x or of the start x0, up to a cap. If x is 0, its
    largest entry is taken to be 1.
    """
    return min(RELATIVE_CARRY * max(abs(x).max() or 1.0, abs(x0).max()), MAX_ABSOLUTE_CARRY)


def pushed_against_bound(geometry: Geometry, x: Vector, G: Vector) -> Mask:
    """Mark the unknowns that lie on a bound, and that a step along −G would move beyond it."""
    return ((x == geometry.lower) & (G > 0)) | ((x == geometry.upper) & (G < 0))


def imbalance(
    geometry: Geometry, x0: Vector, x: Vector, G: Vector, terms: Vector
) -> tuple[Vector, Vector]:
    """Return the imbalance r, and the error that projections have caused in it.

    G must already be 0 where it pushes against a bound. For the unknowns that lie in a *curved
    factor*, which is a set such as a ball or a cone, r is |x − P(x − γG)|/γ. The step size γ is the
    size of x over the size of G and F's terms, so that the projection's rounding hides as little of
    G as possible.
    """
    r, rounding = abs(G), np.zeros(len(x))
    for factor, unknowns in geometry.curved_factors:
        x_part, G_part = x[unknowns], G[unknowns]
        x_size = max(norm2(x_part), min(norm2(x0[unknowns]), 1)) or 1.0
        # A huge G_i at an unknown that is 0 must not shorten the step for the other unknowns. So
        # such entries count only if all else is 0.
        G_size = (norm2(terms[unknowns]) + norm2(G_part * (x_part != 0))) or norm2(G_part)
        if G_size:
            z = x_part - x_size / G_size * G_part
            projection = factor.nearest(z)
            if not np.array_equal(projection, z):
                r[unknowns] = abs(x_part - projection) * (G_size / x_size)
                rounding[unknowns] = PROJECTION_ROUNDING * G_size
    return r, rounding


def slack_and_rounding(geometry: Geometry, x: Vector, x_carry: float) -> tuple[Vector, Vector]:
    """Return each row's slack d − Cx, and the largest error that rounding could cause in it."""
    C, d, _ = geometry.rows
    x_error = RELATIVE_ROUNDING * abs(x) + min(ROW_CARRY_FACTOR * x_carry, MAX_ABSOLUTE_CARRY)
    return d - C @ x, geometry.abs_C @ x_error + RELATIVE_ROUNDING * abs(d)


def is_feasible(geometry: Geometry, x0: Vector, x: Vector) -> bool:
    """Whether x satisfies the linear constraints up to rounding, in a solve that began at x0."""
    return not geometry.row_count or rows_hold(geometry, x, carried_error(x, x0))


def rows_hold(geometry: Geometry, x: Vector, x_carry: float) -> bool:
    """Whether x satisfies the linear constraints, by the analogues of the two conditions.

    A violation must be small enough for rounding to explain it. It must also be small relative to
    the *active limits*: the bounds that x lies on, and the d of the rows that have no slack left.
    Unlike the rounding, those do not grow when x diverges.
    """
    slack, rounding = slack_and_rounding(geometry, x, x_carry)
    violation = np.where(geometry.rows.equal, abs(slack), -slack)
    row_sums = geometry.row_sums  # dividing a row by its sum gives it the units of x
    on_bound = (x == geometry.lower) | (x == geometry.upper)
    active_limits = np.r_[(geometry.rows.d / row_sums)[slack <= rounding], x[on_bound]]
    scale = abs(active_limits).max(initial=0) or np.inf  # limits that are all 0 give no scale
    max_violation = row_sums * max(MAX_RELATIVE_IMBALANCE * scale, NEGLIGIBLE_DISTANCE)
    return bool((violation <= np.minimum(rounding, max_violation)).all())
