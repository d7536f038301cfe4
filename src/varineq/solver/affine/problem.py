"""The affine variational inequality on a box, which the solvers in this folder take as input.

`auto` solves one for each Newton step, and the projection onto a large polyhedron may solve one.
The task is to find d with low ≤ d ≤ high such that, with w = M·d + q, each entry i has

    w_i = 0,    or w_i > 0 and d_i = low_i,    or w_i < 0 and d_i = high_i.

This is also called a mixed linear complementarity problem. If M is symmetric, these are the
optimality conditions for minimizing ½dᵀMd + qᵀd over the box. A bound is *active* if d lies on it.

The unknown d is a step from the current point, so the box contains 0. M must be scaled so
that its rows and columns have sizes near 1.
"""

from typing import NamedTuple

import numpy as np

from varineq.solver.affine.matrices import Matrix
from varineq.solver.vectors import Vector

# The solvers add this shift to M's diagonal, so that they can factor a singular matrix.
SHIFT = 1e-12
# If a problem has no solution, the shifted one may still have a huge one, in which SHIFT·d cancels
# the residual. So a d is rejected if SHIFT·d, times this margin, exceeds the residual at d = 0.
SHIFT_MARGIN = 1e3
# The residual that is attributed to rounding, relative to the largest entry of d.
ROUNDING = 1e-14


class AffineProblem(NamedTuple):
    """The problem above. `tolerance` has the largest acceptable size of each residual entry."""

    M: Matrix
    q: Vector
    low: Vector
    high: Vector
    tolerance: Vector
    shift: float = SHIFT  # what `active_set.py` adds to the diagonal; other solvers ignore it

    def residual(self, d: Vector, w: Vector) -> Vector:
        """Return d − P(d − w), where P projects onto the box. It is 0 exactly at a solution."""
        return np.minimum(np.maximum(w, d - self.high), d - self.low)

    def residual_size(self, d: Vector) -> float:
        """Return the largest absolute entry of the residual at d."""
        return abs(self.residual(d, self.M @ d + self.q)).max()

    def is_solved(self, d: Vector, w: Vector) -> bool:
        return bool((abs(self.residual(d, w)) <= self.tolerance + ROUNDING * abs(d).max()).all())


class FiniteBounds(NamedTuple):
    """The finite bounds as a list of constraints sign_k·(d[unknown_k] − value_k) ≥ 0.

    The sign is 1 for a lower bound and −1 for an upper one. An interior-point method keeps one
    slack and one multiplier for each entry of this list.
    """

    unknown: np.ndarray
    sign: Vector
    value: Vector
    n: int  # the number of unknowns

    @classmethod
    def of(cls, problem: AffineProblem) -> "FiniteBounds":
        has_low = np.flatnonzero(problem.low > -np.inf)
        has_high = np.flatnonzero(problem.high < np.inf)
        return cls(
            unknown=np.r_[has_low, has_high],
            sign=np.r_[np.ones(len(has_low)), -np.ones(len(has_high))],
            value=np.r_[problem.low[has_low], problem.high[has_high]],
            n=len(problem.q),
        )

    def distances(self, d: Vector) -> Vector:
        """Return how far d is inside each bound, which is negative if d violates the bound."""
        return self.sign * (d[self.unknown] - self.value)

    def sum_by_unknown(self, values: Vector) -> Vector:
        """Given a value for each bound, return for each unknown the sum over its bounds."""
        return np.asarray(np.bincount(self.unknown, values, self.n))
