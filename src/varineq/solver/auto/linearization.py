"""The problem with F replaced by its linearization, on which Newton's method and its kin work.

The linear rows' multipliers join the unknowns, z = (x, λ), which leaves bounds and curved sets:

    G(z) = (F(x) + Cᵀλ, d − Cx),    K = [[J, Cᵀ], [−C, 0]]

So no step needs a projection onto a polyhedron. Steps and residuals are measured in units D that
balance M = D·K·D, which makes them independent of the user's units.
"""

from typing import NamedTuple

import numpy as np

from varineq.solver.affine.interior import interior
from varineq.solver.affine.matrices import (
    balance,
    dense,
    diagonal,
    norm2,
    scaled,
    solved,
    stacked,
)
from varineq.solver.affine.pivoting import SHIFT, Affine, pivot
from varineq.solver.auto import curved, differences, polyhedral
from varineq.solver.auto.model import Estimate, Model
from varineq.solver.vectors import Vector

ROUNDING = 4e-16  # of a row, relative to its terms
ACCURACY = 1e-10  # of the linear model's solution, relative to the residual
SOLVED_ROW = 4 * ROUNDING  # the same for the linear model, whose solving adds a few roundings
EMPTY_ROW = 1e-12  # added to a divisor of the secant update, which is 0 for a row of zeros
SMALL_SYSTEM = 20  # unknowns, up to which plain elimination is tried before any pivoting
WELL_POSED = 30  # times the residual; a step that is no longer shows that M is far from singular


class Trial(NamedTuple):
    """A point z, measured in the units of a linearization."""

    z: Vector
    F: Vector
    terms: Vector  # D·|K|·|z|
    G: Vector  # 0 in a row that is within its rounding, so that it does not hide the others
    residual: Vector  # z − P(z − G)
    merit: float  # the norm of `residual`; inf outside the domain of F

    @property
    def error(self) -> float:
        """The merit relative to the terms of G."""
        return self.merit and self.merit / norm2(self.terms + abs(self.G))


class Linearization:
    """The linear model at one point after another, with the units that balance it.

    If `regularized`, a tiny shift of the diagonal keeps a singular Jacobian's steps finite.
    `difference` is the relative step for a Jacobian by differences.
    """

    def __init__(
        self, model: Model, regularized: bool = True, difference: float = differences.STEP
    ) -> None:
        self.model, self.geometry, self.n = model, (g := model.geometry), g.size
        self.shift = SHIFT if regularized else 0.0
        model.differences.begin(difference)
        self.low, self.high = g.lower, g.upper
        if g.m:
            self.C, self.d, equal = g.rows
            self.low = np.concatenate((g.lower, np.where(equal, -np.inf, 0)))
            self.high = np.concatenate((g.upper, np.full(g.m, np.inf)))
        self.levels = np.ones(1)  # see `polyhedral`
        self.limited = g.bounded or g.m > 0

    def unknowns(self, point: Estimate) -> Vector:
        """z for a point, whose multipliers start at 0 if it has none."""
        if not self.geometry.m:
            return point.x
        known = np.zeros(self.geometry.m) if point.multipliers is None else point.multipliers
        return np.concatenate((point.x, known))

    def point(self, trial: Trial, step: float) -> Estimate:
        z, n = trial.z, self.n
        return Estimate(z[:n], trial.F, step, trial.error, z[n:] if self.geometry.m else None)

    def at(self, z: Vector, F: Vector, units: Vector | None = None) -> Trial | None:
        """Linearize at z, and measure it in these units or new ones. None if J is not finite."""
        g, n = self.geometry, self.n
        if (J := self.model.jacobian(z[:n], F)) is None:
            return None
        K = stacked([[J, self.C.T], [-self.C, (g.m, g.m)]]) if g.m else J
        A = abs(K)
        products = A @ abs(z)
        if units is not None:
            self.D = units
        elif g.has_polyhedron:
            self.D, self.levels = polyhedral.scales(g, K, z[:n], F, J)
        else:
            constants = np.concatenate((F, self.d)) if g.m else F
            self.D = D = g.evened(balance(A, products + abs(constants)), g.curved)
            if g.m:  # to a unit norm, since a long row with a unit sum would look singular
                D[n:] /= np.sqrt((scaled(self.C, D[n:], D[:n]) ** 2).sum(axis=1))
        self.M = scaled(K, self.D, self.D)
        self.A, self.terms = abs(self.M), self.D * products
        return self._measure(z, F, self.terms)

    def update(self, old: Trial, new: Trial) -> None:
        """The least change of M that explains the step, and keeps its zeros (Schubert, 1970)."""
        n, D = self.n, self.D[: self.n]
        J, step = self.M[:n, :n], (new.z[:n] - old.z[:n]) / D
        if size := norm2(step):
            felt = (J != 0) * (unit := step / size)
            missed = D * (new.F - old.F) / size - J.dot(unit)
            J += (missed / (felt.dot(unit) + EMPTY_ROW))[:, None] * felt
            self.A = abs(self.M)

    def _measure(self, z: Vector, F: Vector, terms: Vector) -> Trial:
        G, n = F, self.n
        if self.geometry.m:
            G = np.concatenate((F + z[n:] @ self.C, self.d - self.C @ z[:n]))
        G = self.D * G
        G *= abs(G) > ROUNDING * np.minimum(terms, self.terms)  # a leap must not excuse more
        if not (merit := norm2(G)) < np.inf:
            return Trial(z, F, terms, G, G, np.inf)
        if not (self.limited or self.geometry.curved):
            return Trial(z, F, terms, G, G, merit)
        return Trial(z, F, terms, G, left := self.natural(z, G), norm2(left))

    def natural(self, z: Vector, G: Vector) -> Vector:
        """The natural residual z − P(z − G), in units of D."""
        left = np.minimum(np.maximum(G, (z - self.high) / self.D), (z - self.low) / self.D)
        return curved.bent(left, self.geometry.curved, z, self.D, G)

    def trial(self, z: Vector) -> Trial:
        """Call F at z, moved within the bounds and the curved sets, and measure that point."""
        g, n = self.geometry, self.n
        if self.limited:
            z = np.minimum(np.maximum(z, self.low), self.high)
        if g.curved:
            z[:n] = g.confine(z[:n])
        return self._measure(z, self.model.F(z[:n]), self.A.dot(abs(z / self.D)))

    def target(self, here: Trial, damping: float = 0.0) -> Vector | None:
        """The solution of the linear model, with `damping` added to J's diagonal. None if none."""
        z, D, M = here.z, self.D, self.M
        if damping:
            shift = np.where(np.arange(len(z)) < self.n, damping, 0.0)
            M = M + (np.diag(shift) if dense(M) else diagonal([shift]))
        if len(z) <= SMALL_SYSTEM and (found := self._ignoring_bounds(M, here)) is not None:
            return found

        g, enough = self.geometry, SOLVED_ROW * here.terms
        problem = Affine(M, here.G, (self.low - z) / D, (self.high - z) / D, enough, self.shift)
        rough = problem._replace(enough=enough + ACCURACY * abs(here.residual).max())
        if g.curved:
            step = curved.solve(rough, g.curved, z, D)
        elif g.has_polyhedron:
            step = polyhedral.solve(problem, z / D, self.n, self.levels)
        elif (step := pivot(rough, np.zeros(len(z)), here.G)) is None:
            step = interior(rough, z / D)
        if step is None:
            return None
        inside = np.where(step == -z / D, 0.0, z + D * step)
        return np.where(
            step <= problem.low, self.low, np.where(step >= problem.high, self.high, inside)
        )

    def _ignoring_bounds(self, M: Vector, here: Trial) -> Vector | None:
        """The plain Newton point, in the common case that no bound matters and M is regular."""
        if self.geometry.curved or (self.limited and (here.residual != here.G).any()):
            return None
        step = solved(M, here.G)
        y, size = here.z - self.D * step, norm2(step)
        # A singular M shows in a step that is long beside both the residual and z.
        longest = max(WELL_POSED * here.merit, norm2(here.z / self.D)) if self.shift else np.inf
        regular = size < longest
        outside = self.limited and np.count_nonzero((y < self.low) | (y > self.high))
        return y if regular and not outside else None
