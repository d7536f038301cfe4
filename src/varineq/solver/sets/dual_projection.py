"""The projection onto a large polyhedron, by a semismooth Newton method on the dual problem.

The task is to find the x nearest to z with Cx ≤ d and lower ≤ x ≤ upper. Give the rows of C the
Lagrange multipliers λ, and write u = z − Cᵀλ. For a fixed λ, the best x is u clipped to the bounds.
The right λ maximizes the *dual function*, which is concave and piecewise quadratic, and whose
gradient is Cx − d. Redundant rows make λ ambiguous, but not x, so they do no harm.

If Newton's method does not converge, an interior-point method gives it a better start. If that
fails too and z is very far away, smaller multiples of z are projected first, to get a guess of λ.
`standard_form.py` calls this for a large polyhedron. For a small one it does so only if DAQP, a
library for quadratic programs, has failed.
"""

import functools
from typing import NamedTuple

import numpy as np

from varineq.solver.affine.interior import solve_by_interior_point
from varineq.solver.affine.matrices import (
    Mask,
    Matrix,
    block_diagonal,
    block_matrix,
    dense_or_sparse,
    factorize,
    is_dense,
    scaled,
)
from varineq.solver.affine.problem import AffineProblem
from varineq.solver.vectors import Vector

# Newton's method gets one attempt from the given λ, and two from the interior-point method's.
STEPS_OF_ATTEMPTS = (25, 60, 60)
QUICK_STEPS = 10  # Newton's method needs no more if few unknowns have to reach or leave a bound
# A row's error is judged relative to its *terms*, |C|·|x| + |d|.
TOLERANCE = 4e-15  # each further attempt allows ten times more
# In |C|·|x|, each |xᵢ| is increased by this fraction of the largest one, because
# the rounding error of the largest spreads to all.
ERROR_SPREAD = 0.1

STEP_FRACTIONS = 0.25 ** np.arange(25)  # the line search tries these in turn
# Armijo's test: the curvature may cancel at most this fraction of the predicted gain.
MAX_CURVATURE_LOSS = 0.9
# The damping is added to the diagonal of Newton's matrix, which redundant rows make singular.
FIRST_DAMPING, MIN_DAMPING = 1e-4, 1e-13
DAMPING_DECREASE = 0.01  # the factor on the damping after a full step
MAX_COLUMN_ENTRIES = 300  # if a column of a sparse C has more, C·Cᵀ is too dense to form

FAR = 1e4  # z is far away if it is this many times the largest finite bound or entry of d
# Each fraction of a far z is 10 to this power times the previous one, whose λ is then a good guess.
DECADES_PER_FRACTION = 3

# For the interior-point method, a slack d − Cx above HUGE_SLACK times the size of the point is
# reduced to CAPPED_SLACK times that size.
HUGE_SLACK, CAPPED_SLACK = 1e8, 1e3
INTERIOR_TOLERANCE = 1e-14  # relative to the largest constant term; that method can get no closer


class _Projection(NamedTuple):
    point: Vector
    multipliers: Vector


class DualProjection:
    """Projects onto Cx ≤ d and lower ≤ x ≤ upper. A row is an equality where `equal` is True.

    The attributes C and d are scaled so that each row of C has norm 1.
    """

    def __init__(self, C: Matrix, d: Vector, equal: Mask, lower: Vector, upper: Vector) -> None:
        self.row_norms = np.sqrt((C**2).sum(axis=1))
        self.C, self.d = scaled(C, 1 / self.row_norms, np.ones(len(lower))), d / self.row_norms
        self.C_transposed, self.abs_C = self.C.T, abs(self.C)
        self.lower, self.upper = lower, upper
        self.min_multipliers = np.where(equal, -np.inf, 0)  # an equality's λ may have any sign
        # Whether C is sparse, but has a column with many entries.
        self.has_full_column = not is_dense(C) and np.bincount(C.indices).max() > MAX_COLUMN_ENTRIES
        limits = abs(np.r_[self.d, lower, upper])
        self.far_size = FAR * (limits[limits < np.inf].max() or np.inf)  # inf if all limits are 0

    def project_in_place(self, x: Vector) -> Vector | None:
        """Overwrite x with its projection, and return the multipliers. Return None on failure."""
        projection = self._project(x, np.zeros(len(self.d)))
        if projection is None and abs(x).max() > self.far_size:
            projection = self._project_from_afar(x)
        if projection is None:
            return None
        x[:] = projection.point
        return projection.multipliers / self.row_norms

    def converges_quickly(self, z: Vector) -> bool:
        """Whether a few Newton steps find the projection of z. If so, the set is not empty."""
        return self._maximize_dual(z.copy(), np.zeros(len(self.d)), QUICK_STEPS, TOLERANCE)

    def _project_from_afar(self, z: Vector) -> _Projection | None:
        """Project ever larger fractions of z. Far from the set, λ grows in proportion to z."""
        growth = 10.0**DECADES_PER_FRACTION
        count = np.ceil(np.log10(abs(z).max() / self.far_size) / DECADES_PER_FRACTION)
        multipliers = np.zeros(len(self.d))
        for fraction in (1 / growth) ** np.arange(count, -1, -1):  # the last fraction is 1
            if (projection := self._project(fraction * z, growth * multipliers)) is None:
                return None
            multipliers = projection.multipliers
        return projection

    def _project(self, z: Vector, guess: Vector) -> _Projection | None:
        """Project z, starting from a guess of λ."""
        u, multipliers = z - self.C_transposed @ guess, guess.copy()
        for attempt, steps in enumerate(STEPS_OF_ATTEMPTS):
            if attempt and (better := self._interior_point_guess(u, multipliers)) is not None:
                u, multipliers = u - self.C_transposed @ (better - multipliers), better
            if self._maximize_dual(u, multipliers, steps, TOLERANCE * 10**attempt):
                return _Projection(u.clip(self.lower, self.upper), multipliers)
        return None

    def _maximize_dual(self, u: Vector, multipliers: Vector, steps: int, tolerance: float) -> bool:
        """Update λ and u = z − Cᵀλ in place, by damped Newton steps. Return whether they converge.

        u is updated by increments. Computing it anew would bring back the rounding error of z,
        which is large if z is far away.
        """
        x, damping = u.clip(self.lower, self.upper), FIRST_DAMPING
        for _ in range(steps):
            gradient = self.C @ x - self.d
            # Leave out the inequalities that hold and whose multiplier is 0.
            rows = (multipliers > self.min_multipliers) | (gradient > 0)
            terms = self.abs_C @ (abs(x) + ERROR_SPREAD * abs(x).max()) + abs(self.d)
            if (abs(gradient) <= tolerance * terms)[rows].all():
                return True

            step = np.zeros(len(gradient))
            step[rows] = self._newton_step(x == u, rows, gradient[rows], damping)
            for t in STEP_FRACTIONS:
                change = np.maximum(t * step, self.min_multipliers - multipliers)
                new_u = u - self.C_transposed @ change
                new_x = new_u.clip(self.lower, self.upper)
                # The dual function rises by exactly `predicted_gain - curvature_loss`.
                predicted_gain = gradient @ change
                curvature_loss = (new_x - x) @ (new_u - (x + new_x) / 2)
                if predicted_gain > 0 and curvature_loss <= MAX_CURVATURE_LOSS * predicted_gain:
                    break
            else:
                return False
            u[:], x = new_u, new_x
            multipliers += change
            # After a shortened step, damp the next so that it is about twice as long as that one.
            damping = np.clip(damping * (DAMPING_DECREASE if t == 1 else 0.5 / t), MIN_DAMPING, 1)
        return False

    def _newton_step(self, free: Mask, rows: Mask, gradient: Vector, damping: float) -> Vector:
        """Solve (B·Bᵀ + damping·I)·step = gradient, for B = C[rows, free].

        `free` marks the unknowns that are not clipped. The dual function's Hessian is −B·Bᵀ.
        """
        if not self.has_full_column:
            B = self.C[rows][:, free]
            return factorize(dense_or_sparse(B @ B.T), damping)(gradient)
        # Solve a larger system that stays sparse. Eliminating its first block gives the one above.
        zeros = np.zeros(np.count_nonzero(free))
        shift = np.r_[zeros, 0 * gradient + damping]
        solve = factorize(self._kkt_matrix, shift, np.r_[free, rows])
        return solve(np.r_[zeros, gradient])[len(zeros) :]

    @functools.cached_property
    def _kkt_matrix(self) -> Matrix:
        """[[I, Cᵀ], [−C, 0]], the matrix of the projection's optimality conditions in (x, λ)."""
        m, n = self.C.shape
        identity = block_diagonal([np.ones(n)])
        return block_matrix([[identity, self.C_transposed], [-self.C, (m, m)]])

    def _interior_point_guess(self, u: Vector, multipliers: Vector) -> Vector | None:
        """Return a better λ, by solving the optimality conditions with the interior-point method.

        From far away, a projection is nearly a linear program. Newton's method is slow on that,
        since each of its steps changes only a few of the active bounds.
        """
        x, n = u.clip(self.lower, self.upper), len(u)
        slack = self.d - self.C @ x
        # A row such as Σx ≤ 10²⁰ cannot become active, but its slack would spoil the scaling.
        size = max(abs(u).max(), abs(x).max(), -slack.min())
        slack[(slack > HUGE_SLACK * size) & (self.min_multipliers == 0)] = CAPPED_SLACK * size

        # The affine problem's unknown is the step from the present (x, λ). Its constant term q is
        # the operator of the optimality conditions at that point: (x − z + Cᵀλ, d − Cx).
        point, q = np.r_[x, multipliers], np.r_[x - u, slack]
        low = np.r_[self.lower, self.min_multipliers] - point
        high = np.r_[self.upper, 0 * multipliers + np.inf] - point
        tolerance = 0 * point + INTERIOR_TOLERANCE * abs(q).max()
        problem = AffineProblem(self._kkt_matrix, q, low, high, tolerance)
        step = solve_by_interior_point(problem, typical=abs(q))
        return None if step is None else np.maximum(multipliers + step[n:], self.min_multipliers)
