"""Estimate properties of F's Jacobian J from a few calls of F, without forming J.

Anderson's method (`anderson.py`) speeds up the extragradient method by extrapolating from the last
few iterates. It is slow if the unknowns, or the entries of F, have very different units. Before
`auto` runs it on a large problem, it uses this file to find better units, and to learn whether J
is symmetric. Each estimate uses *probes*: for a small step v, F(x + v) − F(x) is about J·v.
`probe_direction(n, i)` is the i-th of a fixed sequence of pseudo-random vectors with n entries.
"""

from typing import NamedTuple

import numpy as np

from varineq.solver.affine.matrices import norm2, probe_direction
from varineq.solver.auto.geometry import equalize_within
from varineq.solver.auto.model import EvaluatedPoint, Model
from varineq.solver.vectors import Vector

PROBE_STEP = 1e-7  # relative to x; about the square root of machine epsilon

# For `jacobian_is_symmetric`:
SYMMETRY_STEP = 10 * PROBE_STEP  # longer, since the test subtracts two probes from each other
MAX_ASYMMETRY = 1e-4  # relative; well above the error of a probe

# For `equilibrating_units`:
# A *sweep* here is one iteration, which estimates the norms of J's rows and then rescales them. It
# reduces the ratio of the largest norm to the smallest to about its square root.
SWEEPS = 8
PROBES_PER_SWEEP = 4
# The probes cycle through this many directions. That fits the cache of `probe_direction`, and it is
# no multiple of PROBES_PER_SWEEP, so each sweep gets another combination.
DIRECTIONS = 13
MIN_UNIT_RATIO = 8  # units that differ by less are not worth using, given the error of the estimate

# For `jacobi_scaling`:
GROUPS, GROUPINGS = 16, 5  # see `_estimate_diagonal`
JACOBI_PASSES = 3  # the estimates of the units and of the diagonal improve each other
POWER_ITERATIONS = 6  # in each pass
MIN_POSITIVE_FRACTION = 0.9  # of the diagonal entries; dividing F_i by J_ii assumes J_ii > 0


def _probe(model: Model, point: EvaluatedPoint, step: Vector) -> tuple[Vector, Vector]:
    """Take a small step, reversing the entries that a bound blocks. Return it and F's change."""
    x, clip = point.x, model.geometry.clip
    moved = clip(np.where(clip(x + step) == x, x - step, x + step))
    return moved - x, model.F(moved) - point.F


def jacobian_is_symmetric(model: Model, point: EvaluatedPoint) -> bool:
    """Whether uᵀJv = vᵀJu for two pseudo-random vectors u and v, as it is if F is a gradient."""
    n, h = len(point.x), SYMMETRY_STEP * (abs(point.x).max() or 1.0)
    u, Ju = _probe(model, point, h * probe_direction(n, 0))
    v, Jv = _probe(model, point, h * probe_direction(n, 1))
    # The inner product of two unrelated vectors is about the product of their norms over √n.
    return bool(abs(u @ Jv - v @ Ju) < MAX_ASYMMETRY * norm2(u) * norm2(Jv) / n**0.5)


def equilibrating_units(model: Model, point: EvaluatedPoint) -> Vector | None:
    """Return units D such that the rows of diag(D)·J·diag(D) have similar norms.

    This is Ruiz's (2001) iteration, with each row's norm estimated by its mean square over a few
    probes. The result is None if such units would not help, or if the set prescribes its own.
    """
    x, geometry, n = point.x, model.geometry, len(point.x)
    if geometry.units is not None:
        return None
    D = np.ones(n)
    for sweep in range(SWEEPS):
        h = PROBE_STEP * (norm2(x / D) / n**0.5 or 1.0)
        squared_norms = np.zeros(n)
        for i in range(PROBES_PER_SWEEP):
            direction = probe_direction(n, (PROBES_PER_SWEEP * sweep + i) % DIRECTIONS)
            _, change = _probe(model, point, h * D * direction)
            squared_norms += (D * change / h) ** 2 / PROBES_PER_SWEEP
        if not np.isfinite(squared_norms).all() or not squared_norms.any():
            return None
        D = D / np.where(squared_norms > 0, squared_norms, 1.0) ** 0.25
        D = equalize_within(geometry.non_box_factors, D)  # a ball or simplex needs a single unit
    return D if D.max() > MIN_UNIT_RATIO * D.min() else None


class JacobiScaling(NamedTuple):
    units: Vector  # of the unknowns
    preconditioner: Vector  # 1/|J_ii|, which gives each F_i the unit of x_i


def jacobi_scaling(model: Model, point: EvaluatedPoint) -> JacobiScaling | None:
    """Estimate Jacobi's diagonal preconditioner, and units for x that suit it.

    This helps where the entries of F have units unrelated to those of x. The result is None unless
    the set is a box and the estimated diagonal of J is mostly positive.
    """
    if not model.geometry.is_box:
        return None
    n = len(point.x)

    def probe_size(units: Vector) -> float:
        return PROBE_STEP * (np.mean(abs(point.x) / units) or 1.0)

    units = np.ones(n)
    for jacobi_pass in range(JACOBI_PASSES):
        increments = probe_size(units) * units
        diagonal = _estimate_diagonal(model, point, increments, GROUPINGS * jacobi_pass)
        if not ((diagonal > 0).mean() > MIN_POSITIVE_FRACTION and (abs(diagonal) > 0).all()):
            return None
        # If an unknown is rescaled, its entry in the dominant eigenvector of the matrix |J_ij/J_ii|
        # is rescaled alike. So that vector serves as the units. A damped power iteration
        # approximates it, with a probe in place of each product with the matrix.
        for index in range(POWER_ITERATIONS):
            h = probe_size(units)
            _, change = _probe(model, point, h * units * probe_direction(n, index))
            units = 0.5 * units + abs(change / diagonal) / h
    return JacobiScaling(units, 1 / abs(diagonal))


def _estimate_diagonal(model: Model, point: EvaluatedPoint, h: Vector, seed: int) -> Vector:
    """Estimate the diagonal of a sparse J, with the increment h_i for each unknown.

    The unknowns are split at random into GROUPS groups, and each probe moves one whole group. That
    gives J_ii exactly, unless F_i depends on another unknown of the same group. In a sparse J that
    is rare, so the estimate is the median over GROUPINGS such splits.
    """
    estimates = np.empty((GROUPINGS, len(h)))
    for grouping in range(GROUPINGS):
        # The later digits of a probe direction serve as reproducible random numbers.
        groups = (1e6 * abs(probe_direction(len(h), seed + grouping))).astype(int) % GROUPS
        for group in range(GROUPS):
            members = groups == group
            step, change = _probe(model, point, h * members)
            estimates[grouping, members] = (change / step)[members]
    median = np.median(estimates, axis=0)
    # Where the median is not positive, take the largest size, which gives the most cautious step.
    # The minus sign tells `jacobi_scaling` that this entry is not positive.
    return np.where(median > 0, median, -abs(estimates).max(axis=0))
