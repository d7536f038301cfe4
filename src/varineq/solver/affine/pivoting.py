"""Guess which bounds hold, solve for the rest, and guess again."""

from typing import NamedTuple

import numpy as np

from varineq.solver.affine.matrices import SMALL, Matrix, factor
from varineq.solver.vectors import Vector

SHIFT = 1e-12  # keeps a singular system solvable, and is refined away where it is not needed
ROUNDING = 1e-14  # of the largest unknown
INCONSISTENT = 1e-5  # of the equations' error; if the shift absorbs more, they have no solution
REFINEMENT = 1e-6  # of the largest unknown; a larger last correction is not one of rounding


class Affine(NamedTuple):
    """w = M·d + q on low ≤ d ≤ high, where low ≤ 0 ≤ high. Errors up to `enough` do not count."""

    M: Matrix
    q: Vector
    low: Vector
    high: Vector
    enough: Vector
    shift: float = SHIFT

    def residual(self, d: Vector, w: Vector) -> Vector:
        """d − P(d − w)"""
        return np.minimum(np.maximum(w, d - self.high), d - self.low)

    def solved(self, d: Vector, w: Vector) -> bool:
        return bool((abs(self.residual(d, w)) <= self.enough + ROUNDING * abs(d).max()).all())


def pivot(problem: Affine, d: Vector, w: Vector, steps: int = 8) -> Vector | None:
    """The primal-dual active-set method, from the bounds that d − w passes. None if it fails."""
    M, q, low, high, _, shift = problem
    seen: dict[bytes, int] = {}
    last, solve, drifted = b"", None, False
    for _ in range(steps):
        below, above = w > d - low, w < d - high
        free = ~(below | above)
        guess = below.tobytes() + above.tobytes()
        seen[guess] = seen.get(guess, 0) + 1
        if seen[guess] > (3 if guess == last else 1) or (drifted and guess != last):
            return None
        d = np.where(below, low, np.where(above, high, d))
        if free.any():
            if solve is None or guess != last:
                solve = factor(M, shift, None if free.all() else free)
            change = solve(left := (M @ d + q)[free])
            d[free] -= change
            # These equations may have no solution. Then d is far out, and its digits are lost.
            drifted |= (
                not shift * abs(change).max() <= INCONSISTENT * abs(left).max() and guess != last
            )
        w, last = M @ d + q, guess
        if problem.solved(d, w):
            if solve is not None and len(d) > SMALL and free.any():  # the factors are at hand
                change = solve(w[free])
                d[free] -= change if abs(change).max() <= REFINEMENT * abs(d).max() else 0
            return np.where(w > d - low, low, np.where(w < d - high, high, d))
    return None
