"""A set as bounds, linear rows and curved pieces."""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from varineq.solver.affine.matrices import Matrix, diagonal
from varineq.solver.engine.residual import exact_residual
from varineq.solver.sets import Ball, Box, Polyhedron, Product, SecondOrderCone, Set, Simplex
from varineq.solver.sets.simple import length
from varineq.solver.vectors import Vector


@functools.lru_cache(maxsize=16)
def pattern(size: int, index: int) -> Vector:
    """Fixed numbers between ±1 that no structure of a problem is likely to cancel."""
    j = np.arange(1.0, size + 1)
    wave = np.sin(j * j * (index + 2**0.5) + index)
    return np.copysign(0.5, wave) + wave / 2


class Piece(NamedTuple):
    set: Set
    at: slice  # of the unknowns
    rows: slice  # of the linear rows
    boxlike: bool = False  # a user's projection that seems to treat each coordinate by itself


def _factors(convex: Set, size: int) -> Iterator[tuple[Set, int]]:
    if isinstance(convex, Product):
        for part in convex.parts:
            yield from _factors(*part)
    else:
        yield convex, size


def _boxlike(part: Set, x: Vector) -> bool:
    if isinstance(part, Ball | SecondOrderCone):
        return False
    reach, signs = 1e3 * max(abs(x).max(), 1.0), pattern(len(x), 0)
    a, b, mask = x + reach * signs, x - reach * signs, np.arange(len(x)) % 2 == 0
    Pa, Pb, mixed = map(part.nearest, (a, b, np.where(mask, a, b)))
    return bool((mixed == np.where(mask, Pa, Pb)).all() and ((Pa != a) | (Pb != b)).any())


def _moved(part: Polyhedron, z: Vector) -> tuple[Vector, Vector]:
    """The projection in the polyhedron's own units, and its multipliers. NaN if z is too far."""
    rows = part.rows(len(z))
    units, rows = rows.balanced or (1.0, rows)
    try:
        if (size := abs(y := z / units).max()) < 1e300:
            multipliers = rows.move(y)
            return y * units, multipliers
    except ValueError:
        if size <= rows.dual.far:
            raise
    return z * np.nan, rows.d * np.nan


class Geometry:
    """`pieces` are the factors that are more than their bounds: `flat` ones, and `curved` ones.

    Distances are in `units`, which are None unless a polyhedron's columns are of unlike sizes.
    """

    def __init__(self, convex: Set | None, start: Vector) -> None:
        size = len(start)
        self.size, self.m = size, 0  # m counts the linear rows
        self.lower, self.upper = np.full(size, -np.inf), np.full(size, np.inf)
        self.flat: list[Piece] = []
        self.curved: list[Piece] = []
        self.units: Vector | None = None
        self.costly = False  # whether a projection takes several factorizations
        first = 0
        for part, n in _factors(convex, size) if convex is not None else ():
            at, first = slice(first, first + n), first + n
            if isinstance(part, Box):
                self.lower[at], self.upper[at] = part.bounds(n)
            elif isinstance(part, Simplex | Polyhedron):
                m, self.lower[at] = 1, 0.0
                if isinstance(part, Polyhedron):
                    rows = part.rows(n)
                    m, self.lower[at], self.upper[at] = len(rows.d), rows.lower, rows.upper
                    self.costly |= m > 0 and rows.faces is None
                    if rows.balanced is not None:
                        self.units = np.ones(size) if self.units is None else self.units
                        self.units[at] = rows.balanced[0]
                self.flat.append(Piece(part, at, slice(self.m, self.m + m)))
                self.m += m
            else:
                self.curved.append(Piece(part, at, slice(0), _boxlike(part, start[at])))
        self.pieces = self.flat + self.curved
        self.bounded = convex is not None and bool(np.isfinite([self.lower, self.upper]).any())

    def clip(self, x: Vector) -> Vector:
        return np.minimum(np.maximum(x, self.lower), self.upper) if self.bounded else x.copy()

    def project(self, x: Vector, pieces: list[Piece] | None = None) -> Vector:
        """P(x); or onto the bounds and the given pieces alone."""
        y = self.clip(x)
        for part, at, *_ in self.pieces if pieces is None else pieces:
            y[at] = _moved(part, x[at])[0] if isinstance(part, Polyhedron) else part.nearest(x[at])
        return y

    def felt(self, v: Vector) -> Vector:
        """v, in place, without what moves nothing: on a simplex, the same push on every unknown."""
        for part, at, *_ in self.flat:
            if isinstance(part, Simplex):
                v[at] -= v[at].mean()
        return v

    def residual(self, x: Vector, Fx: Vector) -> float:
        """‖x − P(x − F)‖, without the loss of F in x − F."""
        if not self.pieces:
            if self.bounded:
                Fx = np.minimum(np.maximum(Fx, x - self.upper), x - self.lower)
            return length(Fx)

        def project(z: Vector) -> None:
            for part, at, *_ in self.pieces:
                z[at] = part.nearest(z[at])
            z[:] = self.clip(z)

        try:
            return exact_residual(x, Fx, project)
        except ValueError:
            if not self.m:
                raise
        # Rounding defeats the Euclidean projection. Any normal at x bounds the residual.
        C, d, _ = self.rows
        multipliers = self.multipliers(x, Fx) * (d - C @ x <= 1e-13 * (abs(C) @ abs(x) + abs(d)))
        return length(x - self.project(x - (Fx + multipliers @ C), self.curved))

    @functools.cached_property
    def rows(self) -> tuple[Matrix, Vector, NDArray[np.bool_]]:
        """C, d and `equal` of all the flat pieces: Cx ≤ d, with equality where `equal`."""
        blocks, d, equal, done = [], np.empty(self.m), np.ones(self.m, bool), 0
        for part, at, rows, _ in self.flat:
            n = at.stop - at.start
            if isinstance(part, Polyhedron):
                C, d[rows], equal[rows] = part.rows(n).C, part.rows(n).d, part.rows(n).equal
            elif isinstance(part, Simplex):
                C, d[rows] = np.ones((1, n)), part.total
            blocks += [np.zeros((0, at.start - done)), C]
            done = at.stop
        return diagonal([*blocks, np.zeros((0, self.size - done))]), d, equal

    def multipliers(self, x: Vector, Fx: Vector) -> Vector:
        """An estimate for every row, which is exact at a solution."""
        found = np.zeros(self.m)
        for part, at, rows, _ in self.flat:
            if isinstance(part, Simplex):
                found[rows] = -Fx[at].min()
            elif isinstance(part, Polyhedron) and Fx[at].any():
                units = 1.0 if self.units is None else self.units[at]
                gamma = (length(x[at] / units) or 1.0) / length(units * Fx[at])
                found[rows] = _moved(part, x[at] - gamma * units**2 * Fx[at])[1] / gamma
        return found

    def reported(self, multipliers: Vector) -> Vector | None:
        """Those of the polyhedra, as the user wrote them."""
        found = [
            p.reported(multipliers[r]) for p, _, r, _ in self.flat if isinstance(p, Polyhedron)
        ]
        return np.concatenate(found) if found else None


def evened(scales: Vector, pieces: list[Piece]) -> Vector:
    """One scale within each piece, so that its projection stays the Euclidean one."""
    for _, at, _, boxlike in pieces:
        if not boxlike:
            scales[at] = np.exp(np.log(scales[at]).mean())
    return scales
