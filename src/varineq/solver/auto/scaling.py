"""What a few calls of F tell about a Jacobian that is too large to form."""

import numpy as np

from varineq.solver.affine.matrices import norm2, pattern
from varineq.solver.auto.model import Estimate, Model
from varineq.solver.vectors import Vector

GROUPS = 16  # of unknowns that are moved together to find a diagonal
GROUPINGS = 5  # whose median is taken
STEP = 1e-7  # relative to x; about the square root of the rounding, as for any difference
SYMMETRY_STEP = 10 * STEP  # longer, since the test subtracts two differences from each other
ASYMMETRY = 1e-4  # relative; well above the error of such a difference
SWEEPS = 8  # each halves the exponent of an imbalance, so these even out any usual units
PROBES = 4  # for each sweep's estimate of the rows' norms
KEPT_PATTERNS = 13  # fewer than `pattern` caches, and no multiple of PROBES
JACOBI_ATTEMPTS, JACOBI_SWEEPS = 3, 6  # better units give a better diagonal, and that better units
UNEVEN = 8  # the ratio of units below which scaling gains less than its estimate's error costs
POSITIVE = 0.9  # the share of the diagonal that must be positive for Jacobi's steps to make sense


def _response(model: Model, point: Estimate, step: Vector) -> tuple[Vector, Vector]:
    """A small step, turned to stay within the bounds, and the change of F along it."""
    x, clip = point.x, model.geometry.clip
    moved = clip(np.where(clip(x + step) == x, x - step, x + step))
    return moved - x, model.F(moved) - point.F


def symmetric(model: Model, point: Estimate) -> bool:
    """Whether uᵀJv = vᵀJu along two probes, as for a gradient."""
    n, h = len(point.x), SYMMETRY_STEP * (abs(point.x).max() or 1.0)
    (u, Ju), (v, Jv) = (_response(model, point, h * pattern(n, index)) for index in range(2))
    return bool(abs(u @ Jv - v @ Ju) < ASYMMETRY * norm2(u) * norm2(Jv) / n**0.5)


def units(model: Model, point: Estimate) -> Vector | None:
    """Units in which F's rows are alike, by Ruiz's sweeps on a few probes. None if they are so."""
    x, geometry, n = point.x, model.geometry, len(point.x)
    if geometry.units is not None:
        return None
    D = np.ones(n)
    for sweep in range(SWEEPS):
        h, squares = STEP * (norm2(x / D) / n**0.5 or 1.0), np.zeros(n)
        for i in range(PROBES):
            _, change = _response(
                model, point, h * D * pattern(n, (PROBES * sweep + i) % KEPT_PATTERNS)
            )
            squares += (D * change / h) ** 2 / PROBES
        if not np.isfinite(squares).all() or not squares.any():
            return None
        D = geometry.evened(D / np.where(squares > 0, squares, 1.0) ** 0.25, geometry.pieces)
    return D if D.max() > UNEVEN * D.min() else None


def _diagonal(model: Model, point: Estimate, h: Vector, first: int) -> Vector:
    """J_ii, as the median over groupings. In most, no neighbour of x_i moves with it."""
    guesses = np.empty((GROUPINGS, len(h)))
    for index, guess in enumerate(guesses, first):
        # The later digits of a pattern serve as random numbers that are the same in every run.
        groups = (1e6 * abs(pattern(len(h), index))).astype(int) % GROUPS
        for group in range(GROUPS):
            step, change = _response(model, point, h * (moved := groups == group))
            guess[moved] = (change / step)[moved]
    diagonal = np.median(guesses, axis=0)
    return np.where(diagonal > 0, diagonal, -abs(guesses).max(axis=0))


def jacobi(model: Model, point: Estimate) -> tuple[Vector, Vector] | None:
    """The units of x and the steps 1/J_ii, for when each F_i has a unit of its own as well.

    None unless the set is a box, and the diagonal stands out in a sparse J.
    """
    if model.geometry.pieces:
        return None
    D = np.ones(len(point.x))

    def small() -> float:
        return STEP * (np.mean(abs(point.x) / D) or 1.0)

    for attempt in range(JACOBI_ATTEMPTS):
        diagonal = _diagonal(model, point, small() * D, GROUPINGS * attempt)
        if not ((diagonal > 0).mean() > POSITIVE and (abs(diagonal) > 0).all()):
            return None
        # A power iteration toward the Perron vector of |J|/J_ii, which has the units of x.
        for sweep in range(JACOBI_SWEEPS):
            _, change = _response(model, point, (h := small()) * D * pattern(len(D), sweep))
            D = 0.5 * D + abs(change / diagonal) / h
    return D, 1 / abs(diagonal)
