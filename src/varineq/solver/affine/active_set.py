"""The primal-dual active-set method for an `AffineProblem`: w = M·d + q on the box low ≤ d ≤ high.

Each iteration guesses which bounds are active, and puts those unknowns on their bounds. It solves
the linear equations w_i = 0 for the other unknowns, which are called *free*. The next guess is that
a bound is active if d − w lies beyond it.

The method ends in a few iterations if the first guess is nearly right, but otherwise it can cycle.
So Newton's method in `auto` tries it first, and falls back on an interior-point method. That method
in turn calls this one near the solution, when it can supply a good guess.
"""

from collections import Counter

import numpy as np

from varineq.solver.affine.matrices import MAX_DENSE_ROWS, factorize
from varineq.solver.affine.problem import AffineProblem
from varineq.solver.vectors import Vector

MAX_ITERATIONS = 8  # few, since there is a fallback
# A tiny *shift* is added to M's diagonal, so that a singular M can be factored. Solving again with
# the same guess removes the error that this causes. One guess may be used this many times in a row.
MAX_USES_OF_A_GUESS = 3
# After a correction c, the shift leaves the error shift·c in the equations w_i = 0. If that is more
# than this fraction of their error before the correction, they are taken to have no solution.
INCONSISTENT_FRACTION = 1e-5
# Once a large problem is solved, d gets one more correction, which is only meant to remove rounding
# errors. It is dropped if it is larger than this, relative to the largest entry of d.
MAX_FINAL_REFINEMENT = 1e-6


def solve_by_active_set(
    problem: AffineProblem, d: Vector, w: Vector, max_iterations: int = MAX_ITERATIONS
) -> Vector | None:
    """Return the solution, or None if it is not found. The given d and w make the first guess."""
    M, q, low, high, _, shift = problem
    uses: Counter[bytes] = Counter()
    previous_guess, solve = b"", None
    # If a guess gives equations without a solution, only the shift keeps d finite. Then d is huge,
    # and too inaccurate to make another guess from.
    accuracy_lost = False
    for _ in range(max_iterations):
        at_low, at_high = w > d - low, w < d - high
        free = ~(at_low | at_high)
        guess = at_low.tobytes() + at_high.tobytes()
        guess_changed = guess != previous_guess
        uses[guess] += 1
        is_cycling = guess_changed and uses[guess] > 1
        if is_cycling or uses[guess] > MAX_USES_OF_A_GUESS or (accuracy_lost and guess_changed):
            return None

        d = np.where(at_low, low, np.where(at_high, high, d))
        if free.any():
            if solve is None or guess_changed:
                solve = factorize(M, shift, subset=None if free.all() else free)
            error = (M @ d + q)[free]
            correction = solve(error)
            d[free] -= correction
            consistent = shift * abs(correction).max() <= INCONSISTENT_FRACTION * abs(error).max()
            accuracy_lost |= guess_changed and not consistent
        w, previous_guess = M @ d + q, guess

        if problem.is_solved(d, w):
            # `factorize` keeps the factors of a large matrix, so one more refinement costs little.
            if solve is not None and len(d) > MAX_DENSE_ROWS and free.any():
                correction = solve(w[free])
                if abs(correction).max() <= MAX_FINAL_REFINEMENT * abs(d).max():
                    d[free] -= correction
            return np.where(w > d - low, low, np.where(w < d - high, high, d))
    return None
