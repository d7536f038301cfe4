"""Josephy's (1979) Newton method: solve the problem with F linearized, and search toward that.

The linear rows' multipliers join the unknowns, z = (x, λ), which leaves bounds and curved pieces:

    G(z) = (F(x) + Cᵀλ, d − Cx),    K = [[J, Cᵀ], [−C, 0]]

Steps and residuals are in units D that balance M = D·K·D. Without `jac`, a secant update stands
in for new differences for as long as it works.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from varineq.solver.affine.interior import interior
from varineq.solver.affine.matrices import balance, dense, diagonal, scaled, solved, stacked
from varineq.solver.affine.pivoting import SHIFT, Affine, pivot
from varineq.solver.auto import curved
from varineq.solver.auto.differences import LONG, STEP
from varineq.solver.auto.geometry import evened
from varineq.solver.auto.model import Model, Point
from varineq.solver.sets.simple import length
from varineq.solver.vectors import Vector

ROUNDING = 4e-16  # of a row, relative to its terms
DAMPINGS = (1e-4, 1e-2, 1.0, 10.0)  # added to M's diagonal, until a step is found
PATIENCE = 8  # Jacobians within which the residual must halve


class Trial(NamedTuple):
    z: Vector
    F: Vector
    terms: Vector  # D·|K|·|z|
    G: Vector  # in units of D, and 0 in a row that is within its rounding, lest it hide the rest
    left: Vector  # z − P(z − G)
    norm: float  # of `left`; inf outside the domain of F

    @property
    def error(self) -> float:
        return self.norm and self.norm / length(self.terms + abs(self.G))


class Newton:
    """If `stiff`, a nearly singular Jacobian is taken at its word, and differences go far."""

    def __init__(self, model: Model, start: Point, stiff: bool) -> None:
        self.shift, model.differences.usual = (0.0, LONG) if stiff else (SHIFT, STEP)
        self.model, self.geometry, self.n = model, model.geometry, len(start.x)
        g = self.geometry
        self.start, self.low, self.high = (start.x, start.F), g.lower, g.upper
        if g.m:
            self.C, self.d, equal = g.rows
            known = g.multipliers(*self.start) if start.multipliers is None else start.multipliers
            self.start = np.concatenate((start.x, known)), start.F
            self.low = np.concatenate((g.lower, np.where(equal, -np.inf, 0)))
            self.high = np.concatenate((g.upper, np.full(g.m, np.inf)))

    def linearize(self, z: Vector, F: Vector) -> bool:
        """Set D, M and A = |M|. False if the Jacobian is not finite."""
        m, n = self.geometry.m, self.n
        if (J := self.model.jacobian(z[:n], F)) is None:
            return False
        K = stacked([[J, self.C.T], [-self.C, (m, m)]]) if m else J
        A = abs(K)
        terms = A @ abs(z) + abs(np.concatenate((F, self.d)) if m else F)
        self.D = D = evened(balance(A, terms), self.geometry.curved)
        if m:  # to unit length, since a long row with a unit sum would look singular
            D[n:] /= np.sqrt((scaled(self.C, D[n:], D[:n]) ** 2).sum(axis=1))
        self.M = scaled(K, D, D)
        self.A = abs(self.M)
        return True

    def update(self, old: Trial, new: Trial) -> None:
        """The least change of M that explains the step, and keeps its zeros (Schubert, 1970)."""
        n, D = self.n, self.D[: self.n]
        J, step = self.M[:n, :n], (new.z[:n] - old.z[:n]) / D
        if size := length(step):
            felt = (J != 0) * (unit := step / size)
            missed = D * (new.F - old.F) / size - J.dot(unit)
            J += (missed / (felt.dot(unit) + 1e-12))[:, None] * felt
            self.A = abs(self.M)

    def measure(self, z: Vector, F: Vector) -> Trial:
        g, D, G = self.geometry, self.D, F
        if g.m:
            G = np.concatenate((F + z[self.n :] @ self.C, self.d - self.C @ z[: self.n]))
        G, terms = D * G, self.A.dot(abs(z / D))
        G *= abs(G) > ROUNDING * terms
        if not (norm := length(G)) < np.inf or not (g.bounded or g.pieces):
            return Trial(z, F, terms, G, G, norm if norm < np.inf else np.inf)
        left = np.minimum(np.maximum(G, (z - self.high) / D), (z - self.low) / D)
        left = curved.bent(left, g.curved, z, D, G)
        return Trial(z, F, terms, G, left, length(left))

    def trial(self, z: Vector, beyond: bool = False) -> Trial:
        """At z, made feasible. Only a point `beyond` the target can break a linear row."""
        g = self.geometry
        if g.bounded or g.m:
            z = np.minimum(np.maximum(z, self.low), self.high)
        if g.curved or (beyond and g.flat):
            z[: self.n] = g.project(z[: self.n], None if beyond else g.curved)
        return self.measure(z, self.model.F(z[: self.n]))

    def target(self, here: Trial, damping: float) -> Vector | None:
        """The solution of the linear model."""
        z, D, M, g = here.z, self.D, self.M, self.geometry
        if damping:
            shift = np.where(np.arange(len(z)) < self.n, damping, 0.0)
            M = M + (np.diag(shift) if dense(M) else diagonal([shift]))
        limited = g.bounded or g.m
        if len(z) <= 20 and not g.curved and not (limited and (here.left != here.G).any()):
            d = solved(M, here.G)  # the common case of a small problem: no bound matters
            y = z - D * d
            tame = (size := length(d)) < 30 * here.norm or size < length(z / D)  # if M is singular
            if tame and not (limited and np.count_nonzero((y < self.low) | (y > self.high))):
                return y
        enough = 1e-10 * abs(here.left).max() + 4 * ROUNDING * here.terms
        problem = Affine(M, here.G, (self.low - z) / D, (self.high - z) / D, enough, self.shift)
        if g.curved:
            step = curved.solve(problem, g.curved, z, D)
        elif (step := pivot(problem, np.zeros(len(z)), here.G)) is None:
            step = interior(problem, z / D, self.model.tick)
        if step is None:
            return None
        inside = np.where(step >= problem.high, self.high, z + D * step)
        return np.where(step <= problem.low, self.low, inside)

    def search(self, here: Trial, fresh: bool) -> tuple[float, Trial] | None:
        """A step length and its point, which lower the residual. An updated M gets one try."""
        before, tries, dampings = here.norm, 0, [0.0]
        if fresh:  # near a solution, the error is damping enough (Levenberg and Marquardt)
            dampings += [here.error, *DAMPINGS] if here.error < 1e-5 else DAMPINGS
        for damping in dampings:
            if (target := self.target(here, damping)) is None:
                continue
            t, found = 1.0, self.trial(target)
            while fresh and not found.norm <= (1 - 0.01 * t) * before:
                last = here.error <= 1e-13  # digits, which no short step gains
                if tries >= 12 or (last and damping >= 1e-2):
                    return None
                if last or (t < 0.1 and found.norm < 2 * before):
                    break
                edge = t == 1 and found.norm == np.inf  # such as log x at the bound 0
                t, tries = (
                    t * (0.9 if edge else 0.4 if found.norm < 10 * before else 0.1),
                    tries + 1,
                )
                found = self.trial(here.z + t * (target - here.z))
            if found.norm <= (1 - 0.01 * t) * before:
                # Where F is like a high power, Newton's step covers only a part of the way.
                least = max(0.95 * found.norm, 0.2 * before)
                alike = fresh and found.left @ (here.left / before) > least
                while alike and 1 <= t < 16:
                    further = self.trial(here.z + 2 * t * (target - here.z), beyond=True)
                    if not further.norm < 0.6 * found.norm:
                        break
                    t, found = 2 * t, further
                return t, found
        return None

    def points(self, limit: int, bold: bool) -> Iterator[Point]:
        """Iterate until the residual no longer falls.

        If `bold`, a whole step comes first, wherever it leads: it meets all linear rows of F.
        """
        model, n, (z, F) = self.model, self.n, self.start
        if bold and self.linearize(z, F):
            target = self.target(self.measure(z, F), 0.0)
            if target is None or not (new := self.trial(target)).norm < np.inf:
                return
            z, F = new.z, new.F
        record, waited, slow, fresh = np.inf, 0, 0, True
        for _ in range(limit):
            if fresh:
                if not self.linearize(z, F):
                    return
                here, slow, waited = self.measure(z, F), 0, waited + 1
            if not 0 < here.norm < np.inf or (found := self.search(here, fresh)) is None:
                if fresh:
                    return
                fresh = True
                continue
            t, new = found
            z, F = new.z, new.F
            yield Point(z[:n], F, t, new.error, z[n:] if self.geometry.m else None)

            if new.norm <= 0.5 * record:
                record, waited = new.norm, 0
            elif waited >= PATIENCE:
                return
            slow += new.norm > 0.3 * here.norm
            if model.jac is not None or not dense(self.M):
                fresh = new.norm > (0.1 if model.jac is None else 1e-6) * here.norm
            elif not (fresh := t > 2 or slow > (2 if model.banded else 1 + n // 2)):
                self.update(here, new)
            here = new
