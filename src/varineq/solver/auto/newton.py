"""Josephy's (1979) Newton method: solve the problem with F linearized, and search toward that.

The linear rows' multipliers join the unknowns, z = (x, λ), which leaves bounds and curved pieces:

    G(z) = (F(x) + Cᵀλ, d − Cx),    K = [[J, Cᵀ], [−C, 0]]

Without `jac`, Broyden's update stands in for new differences for as long as it works.
"""

from collections.abc import Iterator

import numpy as np

from varineq.solver.affine.interior import interior
from varineq.solver.affine.matrices import Matrix, balance, dense, diagonal, scaled, stacked
from varineq.solver.affine.pivoting import Affine, pivot
from varineq.solver.auto import curved
from varineq.solver.auto.geometry import evened
from varineq.solver.auto.model import Model, Point
from varineq.solver.sets.simple import length
from varineq.solver.vectors import Vector

ROUNDING = 4e-16  # of a row, relative to its terms
DAMPINGS = (0.0, 1e-4, 1e-2, 1.0, 10.0)  # added to the balanced diagonal, until a step is found
PATIENCE = 8  # iterations in which the residual must halve


class Newton:
    def __init__(self, model: Model, start: Point) -> None:
        self.model, self.geometry, self.n = model, model.geometry, len(start.x)
        g = self.geometry
        self.z, self.F, self.low, self.high = start.x, start.F, g.lower, g.upper
        if g.m:
            self.C, self.d, equal = g.rows
            known = start.multipliers
            self.z = np.r_[start.x, g.multipliers(start.x, start.F) if known is None else known]
            self.low = np.r_[g.lower, np.where(equal, -np.inf, 0)]
            self.high = np.r_[g.upper, np.full(g.m, np.inf)]

    def G(self, z: Vector, F: Vector) -> Vector:
        if not self.geometry.m:
            return F
        return np.concatenate((F + z[self.n :] @ self.C, self.d - self.C @ z[: self.n]))

    def linearize(self, J: Matrix, fresh: bool) -> None:
        """Set M = D·K·D, with D anew for a fresh J, and the size of each row's terms."""
        m = self.geometry.m
        K = stacked([[J, self.C.T], [-self.C, (m, m)]]) if m else J
        self.A = abs(K)
        terms = self.A @ abs(self.z) + abs(np.concatenate((self.F, self.d)) if m else self.F)
        if fresh:
            self.D = evened(balance(self.A, terms), self.geometry.curved)
        self.M, self.size = scaled(K, self.D, self.D), length(self.D * terms)

    def residual(self, z: Vector, F: Vector) -> Vector:
        """z − P(z − G) in balanced units. A row within its rounding is 0, lest it hide the rest."""
        G, D = self.G(z, F), self.D
        G = G * (abs(G) > ROUNDING * (self.A @ abs(z)))
        found = np.minimum(np.maximum(D * G, (z - self.high) / D), (z - self.low) / D)
        return curved.bent(found, self.geometry.curved, z, D, D * G)

    def target(self, damping: float, left: Vector) -> Vector | None:
        """The solution of the linear model."""
        z, D, M = self.z, self.D, self.M
        if damping:
            shift = damping * np.where(np.arange(len(z)) < self.n, 1.0, 0.0)
            M = M + (np.diag(shift) if dense(M) else diagonal([shift]))
        G, rounding, largest = self.G(z, self.F), ROUNDING * (self.A @ abs(z)), abs(left).max()
        q = D * G * (abs(G) > rounding)
        problem = Affine(
            M, q, (self.low - z) / D, (self.high - z) / D, 1e-10 * largest + 4 * D * rounding
        )
        if self.geometry.curved:
            d = curved.solve(problem, self.geometry.curved, z, D)
        elif (d := pivot(problem, np.zeros(len(z)), q)) is None:
            d = interior(problem, max(largest, abs(z / D).max()), self.model.tick)
        if d is None:
            return None
        return np.where(
            d <= problem.low, self.low, np.where(d >= problem.high, self.high, z + D * d)
        )

    def trial(self, z: Vector, beyond: bool = False) -> tuple[Vector, Vector, Vector, float]:
        """A point made feasible, its F, its residual and that one's norm."""
        g, z = self.geometry, np.minimum(np.maximum(z, self.low), self.high)
        if g.curved or (beyond and g.flat):
            z[: self.n] = g.project(z[: self.n], None if beyond else g.curved)
        F = self.model.F(z[: self.n])
        left = self.residual(z, F)
        return z, F, left, length(left) if np.isfinite(F).all() else np.inf

    def search(self, left: Vector, fresh: bool) -> tuple[float, tuple] | None:
        """A step length and its `trial` that lower the residual. An old J gets one try."""
        before, tries = length(left), 0
        for damping in DAMPINGS if fresh else DAMPINGS[:1]:
            if (target := self.target(damping, left)) is None:
                continue
            t, step, found = 1.0, target - self.z, self.trial(target)
            while fresh and not found[3] <= (1 - 0.01 * t) * before and tries < 12:
                if before <= 1e-13 * self.size or (t < 0.1 and found[3] < 2 * before):
                    break
                t, tries = t * (0.4 if found[3] < 10 * before else 0.1), tries + 1
                found = self.trial(self.z + t * step)
            if found[3] <= (1 - 0.01 * t) * before:
                # Where F is like a high power, Newton's step covers only a part of the way.
                alike = found[2] @ (left / before) > max(0.95 * found[3], 0.2 * before)
                while fresh and alike and 1 <= t < 16:
                    further = self.trial(self.z + 2 * t * step, beyond=True)
                    if not further[3] < 0.6 * found[3]:
                        break
                    t, found = 2 * t, further
                return t, found
            if before <= 1e-13 * self.size or tries >= 12:
                break
        return None

    def points(self, limit: int) -> Iterator[Point]:
        """Iterate until the residual no longer falls."""
        model, n, J = self.model, self.n, None
        record, waited, slow = np.inf, 0, 0
        for _ in range(limit):
            if fresh := J is None:
                if (J := model.jacobian(self.z[:n], self.F)) is None:
                    return
                slow = 0
            self.linearize(J, fresh)
            left = self.residual(self.z, self.F)
            before = length(left)
            if not 0 < before < np.inf or (found := self.search(left, fresh)) is None:
                if fresh or model.jac is not None:
                    return
                J = None
                continue
            t, (z, F, _, after) = found
            slow += after > 0.3 * before
            if model.jac is not None or t > 2 or slow > (2 if model.banded else 1 + n // 2):
                J = None
            elif dense(J) and (size := length(s := (z - self.z)[:n] / self.D[:n])):
                J = J + ((F - self.F - J @ (z - self.z)[:n]) / size)[:, None] * (
                    s / size / self.D[:n]
                )
            elif after > 0.1 * before:
                J = None
            self.z, self.F = z, F
            size = min(self.size, length(self.D * (self.A @ abs(z))) + length(self.D[:n] * F))
            yield Point(z[:n], F, t, after and after / size, z[n:] if self.geometry.m else None)
            waited += fresh
            if after <= 0.5 * record:
                record, waited = after, 0
            elif waited >= PATIENCE:
                return
