"""The primal-dual active-set method, for an affine variational inequality on a box.

It guesses which bounds are active, solves the linear equations for the other unknowns, and takes
its next guess from the result.
"""

from typing import NamedTuple

import numpy as np

from varineq.solver.affine.matrices import SMALL, Matrix, factor
from varineq.solver.vectors import Vector

# The shift is added to M's diagonal, so that a singular system can be solved. Iterative refinement
# removes its effect where it was not needed.
SHIFT = 1e-12
ROUNDING = 1e-14  # the residual that is put down to rounding, as a share of the largest unknown
# If the shift accounts for more than this share of the equations' residual, they have no solution.
INCONSISTENT = 1e-5
# The last refinement is only meant to remove rounding. It is dropped if it is larger than this
# share of the largest unknown.
REFINEMENT = 1e-6


class Affine(NamedTuple):
    """The variational inequality of the operator w = M·d + q on the box low ≤ d ≤ high.

    The box contains 0. `enough` is the tolerance for each entry of the residual.
    """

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
    """Return the solution, or None if it is not found in this many steps.

    The first guess is that a bound is active if d − w lies beyond it.
    """
    M, q, low, high, _, shift = problem
    seen: dict[bytes, int] = {}
    last, solve, drifted = b"", None, False
    for _ in range(steps):
        below, above = w > d - low, w < d - high
        free = ~(below | above)
        guess = below.tobytes() + above.tobytes()
        seen[guess] = seen.get(guess, 0) + 1
        # Repeating the last guess is iterative refinement, which is allowed twice. Give up on a
        # return to an older guess, which is a cycle, and on a new guess after d has drifted.
        if seen[guess] > (3 if guess == last else 1) or (drifted and guess != last):
            return None
        d = np.where(below, low, np.where(above, high, d))
        if free.any():
            if solve is None or guess != last:
                solve = factor(M, shift, None if free.all() else free)
            change = solve(left := (M @ d + q)[free])
            d[free] -= change
            # If these equations have no solution, only the shift keeps d finite. Then d has
            # drifted: it is huge, and its accuracy is lost.
            drifted |= (
                not shift * abs(change).max() <= INCONSISTENT * abs(left).max() and guess != last
            )
        w, last = M @ d + q, guess
        if problem.solved(d, w):
            # A large system's factorization is kept, so one more refinement costs little.
            if solve is not None and len(d) > SMALL and free.any():
                change = solve(w[free])
                d[free] -= change if abs(change).max() <= REFINEMENT * abs(d).max() else 0
            return np.where(w > d - low, low, np.where(w < d - high, high, d))
    return None
