"""The linearized problem, from which Newton's method and its variants in `auto` get their steps.

Let the set have the linear constraints Cx ≤ d, with the multipliers λ. Treating λ as further
unknowns gives an equivalent problem in z = (x, λ), whose operator G and Jacobian K are

    G(z) = (F(x) + Cᵀλ, d − Cx),    K = [[J, Cᵀ], [−C, 0]],    where J is the Jacobian of F.

The constraints that remain are bounds on z, and *curved factors*: sets such as balls, which each
constrain a slice of x. So no step needs a projection onto a polyhedron. Without linear constraints,
z = x, G = F and K = J.

The *Newton point* solves this problem with G replaced by its linearization. To make the method
independent of the user's units, each entry of z gets a unit D_i, chosen so that M = D·K·D has rows
of size about 1. A step is then measured as step/D, and G as D·G. The *merit* of a point is the norm
of its residual z − P(z − G) in those units, and a line search tries to reduce it.

The *terms* of an entry G_i are the summands K_ij·z_j. Their size determines its rounding error.
"""

from typing import NamedTuple

import numpy as np

from varineq.solver.affine.active_set import solve_by_active_set
from varineq.solver.affine.interior import solve_by_interior_point
from varineq.solver.affine.matrices import (
    Matrix,
    balancing_scales,
    block_diagonal,
    block_matrix,
    is_dense,
    norm2,
    scaled,
    solve_dense,
)
from varineq.solver.affine.problem import SHIFT, AffineProblem
from varineq.solver.auto import curved_step, differences, polyhedral_step
from varineq.solver.auto.geometry import equalize_within
from varineq.solver.auto.model import EvaluatedPoint, Model
from varineq.solver.vectors import Vector

ROUNDING = 4e-16  # the rounding error of an entry of G, relative to its terms
# The tolerance of the linearized problem, in the same sense. Solving it adds a few rounding errors.
SUBPROBLEM_ROUNDING = 4 * ROUNDING
# This fraction of the residual is added to that tolerance, except for `polyhedral_step.solve`.
SUBPROBLEM_ACCURACY = 1e-10
EMPTY_ROW_GUARD = 1e-12  # added to a divisor in the secant update, which is 0 for a row of zeros
MAX_SMALL_SYSTEM = 20  # up to this many unknowns, a plain linear solve is tried first
# A step that is at most this many times the merit shows that M is far from singular.
WELL_CONDITIONED = 30


class MeasuredPoint(NamedTuple):
    """A point z with F there. The other fields are in the units D of a `Linearization`."""

    z: Vector
    F: Vector
    terms: Vector  # D·|K|·|z|, the size of the summands in each entry of G
    G: Vector  # with 0 for each entry that is mere rounding error, which could hide the others
    residual: Vector  # z − P(z − G)
    merit: float  # the norm of `residual`, or inf if z is outside the domain of F

    @property
    def error(self) -> float:
        """The merit relative to the size of G's terms."""
        return self.merit / norm2(self.terms + abs(self.G)) if self.merit else 0.0


class Linearization:
    """Holds M and D at the point that was last passed to `linearize_at`.

    If `regularized`, a tiny shift of M's diagonal keeps the steps finite where M is singular.
    `increment` is the relative increment for a Jacobian by finite differences.
    """

    def __init__(
        self, model: Model, regularized: bool = True, increment: float = differences.INCREMENT
    ) -> None:
        geometry = model.geometry
        self.model, self.geometry = model, geometry
        self.n, self.m = geometry.size, geometry.row_count  # the sizes of x and of λ
        self.shift = SHIFT if regularized else 0.0
        model.differences.reset(increment)
        self.low, self.high = geometry.lower, geometry.upper  # the bounds on z
        if self.m:
            self.C, self.d, equal = geometry.rows  # `equal` flags equations, whose λ has any sign
            self.low = np.concatenate((geometry.lower, np.where(equal, -np.inf, 0)))
            self.high = np.concatenate((geometry.upper, np.full(self.m, np.inf)))
        self.has_bounds = geometry.has_bounds or self.m > 0
        self.is_unconstrained = not (self.has_bounds or geometry.curved_factors)
        # On a polyhedron the units depend on the size of λ, which is unknown. `polyhedral_step`
        # tries these guesses at it in turn. Each is given as a multiple of the smallest guess.
        self.multiplier_levels = np.ones(1)

    def z_of(self, point: EvaluatedPoint) -> Vector:
        """Return z = (x, λ), with λ = 0 if the point has no multipliers."""
        if not self.m:
            return point.x
        multipliers = np.zeros(self.m) if point.multipliers is None else point.multipliers
        return np.concatenate((point.x, multipliers))

    def as_iterate(self, point: MeasuredPoint, step_fraction: float) -> EvaluatedPoint:
        """Split z into x and λ. `step_fraction` is how much of Newton's step was taken to it."""
        x, multipliers = point.z[: self.n], point.z[self.n :] if self.m else None
        return EvaluatedPoint(x, point.F, step_fraction, point.error, multipliers)

    def linearize_at(
        self, z: Vector, F: Vector, units: Vector | None = None
    ) -> MeasuredPoint | None:
        """Compute M at z, and new units D unless they are given. Return z, measured in D.

        The result is None if the Jacobian cannot be computed.
        """
        geometry, n, m = self.geometry, self.n, self.m
        if (J := self.model.jacobian(z[:n], F)) is None:
            return None
        K = block_matrix([[J, self.C.T], [-self.C, (m, m)]]) if m else J  # (m, m) is a zero block
        abs_K = abs(K)
        terms = abs_K @ abs(z)
        if units is not None:
            self.D = units
        elif geometry.has_polyhedron:
            self.D, self.multiplier_levels = polyhedral_step.choose_units(geometry, K, z[:n], F, J)
        else:
            self.D = self._balancing_units(abs_K, terms, F)
        self.M = scaled(K, self.D, self.D)
        self.abs_M, self.terms = abs(self.M), self.D * terms
        return self._measure(z, F, self.terms)

    def _balancing_units(self, abs_K: Matrix, terms: Vector, F: Vector) -> Vector:
        """Return units D in which the rows of M have sizes near 1. `terms` is |K|·|z|."""
        n = self.n
        constants = np.concatenate((F, self.d)) if self.m else F
        D = balancing_scales(abs_K, terms + abs(constants))
        D = equalize_within(self.geometry.curved_factors, D)
        # Give each row of C the norm 1. `balancing_scales` makes a row's sum about 1 instead. The
        # row of a large simplex would then have a small norm, and M would seem nearly singular.
        if self.m:
            D[n:] /= np.sqrt((scaled(self.C, D[n:], D[:n]) ** 2).sum(axis=1))
        return D

    def secant_update(self, old: MeasuredPoint, new: MeasuredPoint) -> None:
        """Change a dense M as little as possible, so that it predicts the observed change of F.

        This is Schubert's (1970) variant of Broyden's update, which keeps the zeros of M.
        """
        n, D = self.n, self.D[: self.n]
        J = self.M[:n, :n]  # a view, so M changes with it
        step = (new.z[:n] - old.z[:n]) / D
        if step_norm := norm2(step):
            direction = step / step_norm
            prediction_error = D * (new.F - old.F) / step_norm - J.dot(direction)
            masked = (J != 0) * direction  # in each row, the direction without that row's zeros
            J += (prediction_error / (masked.dot(direction) + EMPTY_ROW_GUARD))[:, None] * masked
            self.abs_M = abs(self.M)

    def evaluate(self, z: Vector) -> MeasuredPoint:
        """Move z within the bounds and the curved factors, and call F there."""
        n = self.n
        if self.has_bounds:
            z = np.minimum(np.maximum(z, self.low), self.high)
        if self.geometry.curved_factors:
            z[:n] = self.geometry.project_without_rows(z[:n])
        return self._measure(z, self.model.F(z[:n]), self.abs_M.dot(abs(z / self.D)))

    def _measure(self, z: Vector, F: Vector, terms: Vector) -> MeasuredPoint:
        G, n = F, self.n
        if self.m:
            G = np.concatenate((F + z[n:] @ self.C, self.d - self.C @ z[:n]))
        G = self.D * G
        # Set rounding errors to 0. The terms count only up to their size where M was computed, so
        # that a step cannot lower the merit just by making z huge.
        G *= abs(G) > ROUNDING * np.minimum(terms, self.terms)
        if not (G_norm := norm2(G)) < np.inf:
            return MeasuredPoint(z, F, terms, G, residual=G, merit=np.inf)
        if self.is_unconstrained:
            return MeasuredPoint(z, F, terms, G, residual=G, merit=G_norm)
        residual = self.residual(z, G)
        return MeasuredPoint(z, F, terms, G, residual, norm2(residual))

    def residual(self, z: Vector, G: Vector) -> Vector:
        """Return z − P(z − G). The argument G and the result are in the units D, but z is not."""
        on_box = np.minimum(np.maximum(G, (z - self.high) / self.D), (z - self.low) / self.D)
        return curved_step.with_curved_residuals(on_box, self.geometry.curved_factors, z, self.D, G)

    def newton_point(self, current: MeasuredPoint, damping: float = 0.0) -> Vector | None:
        """Solve the linearized problem around `current`. Return the new z, or None on failure.

        `damping` is added to the diagonal of M's block for x, and shortens the step.
        """
        z, D, M = current.z, self.D, self.M
        if damping:
            diagonal = np.where(np.arange(len(z)) < self.n, damping, 0.0)
            M = M + (np.diag(diagonal) if is_dense(M) else block_diagonal([diagonal]))
        if len(z) <= MAX_SMALL_SYSTEM:
            point = self._unconstrained_newton_point(M, current)
            if point is not None:
                return point

        low, high = (self.low - z) / D, (self.high - z) / D
        tolerance = SUBPROBLEM_ROUNDING * current.terms
        step = self._solve(AffineProblem(M, current.G, low, high, tolerance, self.shift), current)
        if step is None:
            return None
        # Undo the scaling. An unknown that the step takes to 0 or to a bound must be exactly there.
        point = np.where(step == -z / D, 0.0, z + D * step)
        return np.where(step <= low, self.low, np.where(step >= high, self.high, point))

    def _solve(self, problem: AffineProblem, current: MeasuredPoint) -> Vector | None:
        """Solve for the step, in the units D, with the solver that suits the set."""
        z, D, curved_factors = current.z, self.D, self.geometry.curved_factors
        if self.geometry.has_polyhedron and not curved_factors:
            return polyhedral_step.solve(problem, z / D, self.n, self.multiplier_levels)
        tolerance = problem.tolerance + SUBPROBLEM_ACCURACY * abs(current.residual).max()
        problem = problem._replace(tolerance=tolerance)
        if curved_factors:
            return curved_step.solve(problem, curved_factors, z, D)
        # The solvers call the step d, and the linearized operator's value there w. The first guess
        # is the step 0, where w = G.
        step = solve_by_active_set(problem, d=np.zeros(len(z)), w=current.G)
        return solve_by_interior_point(problem, typical=z / D) if step is None else step

    def _unconstrained_newton_point(self, M: Matrix, current: MeasuredPoint) -> Vector | None:
        """Return z − K⁻¹G if no constraint matters and M is well conditioned, or else None."""
        if self.geometry.curved_factors:
            return None
        if self.has_bounds and (current.residual != current.G).any():  # a bound is active
            return None
        negated_step = solve_dense(M, current.G)
        point = current.z - self.D * negated_step
        # If the step is far longer than the merit and than z, M may be singular and need the shift.
        max_norm = np.inf
        if self.shift:
            max_norm = max(WELL_CONDITIONED * current.merit, norm2(current.z / self.D))
        is_outside = self.has_bounds and np.count_nonzero((point < self.low) | (point > self.high))
        return point if norm2(negated_step) < max_norm and not is_outside else None
