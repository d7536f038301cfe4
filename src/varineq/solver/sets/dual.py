"""The projection onto a large polyhedron, by Newton's method on its multipliers λ.

The point nearest to z is clip(z − Cᵀλ), at the λ that maximizes a concave, piecewise quadratic
function. Its gradient is Cx − d, so rows that repeat or meet in a degenerate corner do no harm.
"""

import functools

import numpy as np
from numpy.typing import NDArray

from varineq.solver.affine.interior import interior
from varineq.solver.affine.matrices import (
    Matrix,
    cheapest,
    dense,
    diagonal,
    factor,
    scaled,
    stacked,
)
from varineq.solver.affine.pivoting import Affine
from varineq.solver.vectors import Vector

Mask = NDArray[np.bool_]

ROUNDING = 4e-15  # of a row's terms; each further attempt allows ten times more
QUICK_STEPS = 10  # within which the method converges if few bounds have to change
FULL_COLUMN = 300  # entries in a column of C, above which C·Cᵀ is too dense to form
FIRST_STEPS, LATER_STEPS = 25, 60  # of the first attempt, and of the two from a better guess
FAR = 1e4  # times the polyhedron's largest limit; from beyond it, x is approached by stages
SHARES = 0.25 ** np.arange(25)  # of a step, tried in turn, down to the rounding
FIRST_DAMPING, LEAST_DAMPING = 1e-4, 1e-13  # beside the unit rows; redundant rows need some
OUT_OF_REACH = 1e8  # times the size of the point and of its violations, for a row's slack
CAPPED_SLACK = 1e3  # times that size; it stands in for such a slack, and still cannot bind
STAGE_DECADES = 3  # between two stages toward a far x; the last one's λ is then still a good guess
ATTEMPTS = 3  # one from the given λ, and two from the interior-point method's
CARRY = 0.1  # of the largest unknown, added to each one's size, since its rounding reaches them all
MOST_TAKEN_BACK = 0.9  # of a step's promised gain, by the curvature (Armijo's test)
RELIEF = 0.01  # the factor on the damping after a full step, so that Newton's speed soon returns
INTERIOR_ROUNDING = 1e-14  # of the largest term; the interior-point method can get no closer


class Dual:
    """Cx ≤ d, with equality where `equal`, and lower ≤ x ≤ upper."""

    def __init__(self, C: Matrix, d: Vector, equal: Mask, lower: Vector, upper: Vector) -> None:
        self.lengths = np.sqrt((C**2).sum(axis=1))
        self.C, self.d = scaled(C, 1 / self.lengths, np.ones(len(lower))), d / self.lengths
        self.T, self.sizes = self.C.T, abs(self.C)
        self.least, self.lower, self.upper = np.where(equal, -np.inf, 0), lower, upper
        self.full = not dense(C) and np.bincount(C.indices).max() > FULL_COLUMN
        given = abs(np.r_[self.d, lower, upper])
        self.far = FAR * (given[given < np.inf].max() or np.inf)

    def move(self, x: Vector) -> Vector | None:
        """Move x to its projection, and return the multipliers. None if that fails."""
        found = self._solve(x, zero := np.zeros(len(self.d)))
        if found is None and (size := abs(x).max()) > self.far:
            # Far away, λ grows in proportion to x. So project ever larger shares of x.
            found, growth = (zero, zero), 10.0**STAGE_DECADES
            stages = np.ceil(np.log10(size / self.far) / STAGE_DECADES)
            for share in (1 / growth) ** np.arange(stages, -1, -1):
                if (found := self._solve(share * x, growth * found[1])) is None:
                    break
        if found is None:
            return None
        x[:] = found[0]
        return found[1] / self.lengths

    def reaches_quickly(self, x: Vector) -> bool:
        """Whether a few Newton steps find the projection of x, which shows that there is one."""
        return self._ascend(x.copy(), np.zeros(len(self.d)), QUICK_STEPS, ROUNDING)

    def _solve(self, z: Vector, found: Vector) -> tuple[Vector, Vector] | None:
        """The projection and λ, from a guess of λ. A later attempt first improves that guess."""
        u, found = z - self.T @ found, found.copy()
        for attempt in range(ATTEMPTS):
            if attempt and (better := self._interior(u, found)) is not None:
                u, found = u - self.T @ (better - found), better
            if self._ascend(
                u, found, LATER_STEPS if attempt else FIRST_STEPS, ROUNDING * 10**attempt
            ):
                return u.clip(self.lower, self.upper), found
        return None

    def _ascend(self, u: Vector, found: Vector, steps: int, rounding: float) -> bool:
        """Improve λ and u = z − Cᵀλ in place, by damped Newton steps with a line search.

        Returns whether all rows hold. u is only ever updated, and never computed anew from z, so
        the rounding of a far z does not come back.
        """
        x, damping = u.clip(self.lower, self.upper), FIRST_DAMPING
        for _ in range(steps):
            slope = self.C @ x - self.d
            rows = (found > self.least) | (slope > 0)
            terms = self.sizes @ (abs(x) + CARRY * abs(x).max()) + abs(self.d)
            if (abs(slope) <= rounding * terms)[rows].all():
                return True
            step = np.zeros(len(slope))
            step[rows] = self._newton(x == u, rows, slope[rows], damping)
            for t in SHARES:
                change = np.maximum(t * step, self.least - found)
                v = u - self.T @ change
                y, promised = v.clip(self.lower, self.upper), slope @ change
                if promised > 0 and (y - x) @ (v - (x + y) / 2) <= MOST_TAKEN_BACK * promised:
                    break
            else:
                return False
            u[:], x = v, y
            # After a shortened step, damp the next so that it is about twice as long as that one.
            damping = np.clip(damping * (RELIEF if t == 1 else 0.5 / t), LEAST_DAMPING, 1)
            found += change
        return False

    def _newton(self, free: Mask, rows: Mask, slope: Vector, damping: float) -> Vector:
        """Solves (B·Bᵀ + damping)·step = slope, for B = C[rows, free]."""
        if not self.full:
            B = self.C[rows][:, free]
            return factor(cheapest(B @ B.T), damping)(slope)
        zero = np.zeros(np.count_nonzero(free))
        solve = factor(self._system, np.r_[zero, 0 * slope + damping], np.r_[free, rows])
        return solve(np.r_[zero, slope])[len(zero) :]

    @functools.cached_property
    def _system(self) -> Matrix:
        m, n = self.C.shape
        return stacked([[diagonal([np.ones(n)]), self.T], [-self.C, (m, m)]])

    def _interior(self, u: Vector, found: Vector) -> Vector | None:
        """A better guess of λ, by the interior-point method.

        From afar a projection is nearly a linear program, in which Newton's steps would have to
        cross too many bounds one after another.
        """
        x, n = u.clip(self.lower, self.upper), len(u)
        z, q = np.r_[x, found], np.r_[x - u, self.d - self.C @ x]
        # A row such as Σx ≤ 10²⁰ cannot bind, and its slack would set the scale of the search.
        reach = max(abs(u).max(), abs(x).max(), -q[n:].min())
        q[n:][(q[n:] > OUT_OF_REACH * reach) & (self.least == 0)] = CAPPED_SLACK * reach
        low, high = np.r_[self.lower, self.least] - z, np.r_[self.upper, 0 * found + np.inf] - z
        enough = 0 * z + INTERIOR_ROUNDING * abs(q).max()
        step = interior(Affine(self._system, q, low, high, enough), abs(q))
        return None if step is None else np.maximum(found + step[n:], self.least)
