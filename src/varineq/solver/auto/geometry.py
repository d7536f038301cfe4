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


class Piece(NamedTuple):
    set: Set
    at: slice  # of the unknowns
    rows: slice  # of the linear rows


def _factors(convex: Set, size: int) -> Iterator[tuple[Set, int]]:
    if isinstance(convex, Product):
        for part in convex.parts:
            yield from _factors(*part)
    else:
        yield convex, size


class Geometry:
    """`pieces` are the factors that are more than their bounds: `flat` ones, and `curved` ones."""

    def __init__(self, convex: Set | None, size: int) -> None:
        self.size, self.m = size, 0  # m counts the linear rows
        self.lower, self.upper = np.full(size, -np.inf), np.full(size, np.inf)
        self.flat: list[Piece] = []
        self.curved: list[Piece] = []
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
                self.flat.append(Piece(part, at, slice(self.m, self.m + m)))
                self.m += m
            else:
                self.curved.append(Piece(part, at, slice(0)))
        self.pieces = self.flat + self.curved

    def clip(self, x: Vector) -> Vector:
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def project(self, x: Vector, pieces: list[Piece] | None = None) -> Vector:
        """P(x); or onto the bounds and the given pieces alone."""
        y = self.clip(x)
        for part, at, _ in self.pieces if pieces is None else pieces:
            y[at] = part.nearest(x[at])
        return y

    def residual(self, x: Vector, Fx: Vector) -> float:
        """‖x − P(x − F)‖, without the loss of F in x − F."""
        if not self.pieces:
            return length(np.minimum(np.maximum(Fx, x - self.upper), x - self.lower))
        return exact_residual(x, Fx, lambda z: np.copyto(z, self.project(z)))

    @functools.cached_property
    def rows(self) -> tuple[Matrix, Vector, NDArray[np.bool_]]:
        """C, d and `equal` of all the flat pieces: Cx ≤ d, with equality where `equal`."""
        blocks, d, equal, done = [], np.empty(self.m), np.ones(self.m, bool), 0
        for part, at, rows in self.flat:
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
        for part, at, rows in self.flat:
            if isinstance(part, Simplex):
                found[rows] = -Fx[at].min()
            elif isinstance(part, Polyhedron) and (push := length(Fx[at])):
                gamma = (length(x[at]) or 1.0) / push
                found[rows] = part.rows(len(x[at])).move(x[at] - gamma * Fx[at]) / gamma
        return found

    def reported(self, multipliers: Vector) -> Vector | None:
        """Those of the polyhedra, as the user wrote them."""
        found = [p.reported(multipliers[r]) for p, _, r in self.flat if isinstance(p, Polyhedron)]
        return np.concatenate(found) if found else None


def evened(scales: Vector, pieces: list[Piece]) -> Vector:
    """One scale within each piece, so that its projection stays the Euclidean one."""
    for piece in pieces:
        scales[piece.at] = np.exp(np.log(scales[piece.at]).mean())
    return scales


def derivative(part: Set, z: Vector) -> Matrix:
    """The Jacobian of a curved piece's projection at z; a vector if it is diagonal."""
    y, n = part.nearest(z), len(z)
    if np.array_equal(y, z):
        return np.ones(n)
    if isinstance(part, Ball):
        distance = length(away := z - part.center)
        return part.radius / distance * (np.eye(n) - np.outer(away / distance, away / distance))
    if isinstance(part, SecondOrderCone):
        if not y.any():
            return np.zeros(n)
        radius = length(z[1:])
        ray, normal = np.r_[1, z[1:] / radius], np.r_[-1, z[1:] / radius]
        along, across = np.outer(ray, ray) / 2, np.outer(normal, normal) / 2
        return along + y[0] / radius * (np.eye(n) - along - across)
    columns = []
    for j, h in enumerate(1e-7 * np.where(y == z, abs(z), length(z - y) + abs(z))):
        moved = z.copy()
        moved[j] += h or 1e-7 * length(z - y)
        columns.append((part.nearest(moved) - y) / (moved[j] - z[j]))
    return np.transpose(columns)
