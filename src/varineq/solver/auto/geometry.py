"""A set as bounds, linear rows and curved pieces."""

import functools
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from varineq.solver.affine.matrices import (
    Matrix,
    diagonal,
    equilibrated,
    log_balance,
    norm2,
    stacked,
)
from varineq.solver.engine.residual import exact_residual
from varineq.solver.sets import Set
from varineq.solver.sets.base import LinearRows, LinearSet
from varineq.solver.vectors import Vector

BALANCING_SWEEPS = 20  # over the rows and columns; they are made once for a run, so many are cheap


class Flat(NamedTuple):
    """A factor with linear rows: its unknowns are x[at], and its multipliers λ[rows]."""

    set: LinearSet
    at: slice
    rows: slice


class Curved(NamedTuple):
    """A factor that is known by its projection. Its unknowns are x[at]."""

    set: Set
    at: slice


class NotABox(Exception):
    """A user's projection looked like that of a box, but has now been seen to differ."""


class Geometry:
    """The set, as the bounds `lower` and `upper`, its `flat` factors and its `curved` ones.

    If `guess_boxes`, a user's projection that seems to clip is replaced by its bounds, for which
    there are better methods. `check_guesses` must then be called at each iterate.
    """

    def __init__(self, convex: Set | None, start: Vector, guess_boxes: bool = True) -> None:
        self.size = size = len(start)
        self.lower, self.upper = np.full(size, -np.inf), np.full(size, np.inf)
        self.flat: list[Flat] = []
        self.curved: list[Curved] = []
        self.guessed: list[Curved] = []
        self.m = 0  # the number of linear rows
        self.units: Vector | None = None  # of distances, if a polyhedron's columns are unlike
        first = 0
        for part, n in convex.factors(size) if convex is not None else ():
            at, first = slice(first, first + n), first + n
            if guess_boxes and (box := part.guess_box(start[at])) is not None:
                self.guessed.append(Curved(part, at))
                part = box
            if isinstance(part, LinearSet):
                self._add_linear(part, at, n)
            else:
                self.curved.append(Curved(part, at))
        self.pieces: list[Flat | Curved] = [*self.flat, *self.curved]
        self.bounded = convex is not None and bool(np.isfinite([self.lower, self.upper]).any())
        self.has_polyhedron = self.m > 0 and not all(p.set.projects_by_formula for p in self.flat)

    def _add_linear(self, part: LinearSet, at: slice, n: int) -> None:
        self.lower[at], self.upper[at] = part.bounds(n)
        if (rows := part.linear_rows(n)) is not None:
            self.flat.append(Flat(part, at, slice(self.m, self.m + len(rows.d))))
            self.m += len(rows.d)
        if (units := part.units(n)) is not None:
            self.units = np.ones(self.size) if self.units is None else self.units
            self.units[at] = units

    @functools.cached_property
    def rows(self) -> LinearRows:
        """The rows of all the flat factors together."""
        blocks, d, equal, done = [], np.empty(self.m), np.ones(self.m, bool), 0
        for part, at, rows in self.flat:
            own = part.linear_rows(at.stop - at.start)
            assert own is not None
            C, d[rows], equal[rows] = own
            blocks += [np.zeros((0, at.start - done)), C]
            done = at.stop
        return LinearRows(diagonal([*blocks, np.zeros((0, self.size - done))]), d, equal)

    @functools.cached_property
    def abs_C(self) -> Matrix:
        return abs(self.rows.C)

    @functools.cached_property
    def row_units(self) -> Vector:
        """Units of x and of λ in which the entries of C are near 1."""
        C, n, m = self.rows.C, self.size, self.m
        of_rows, of_columns = log_balance(C, sweeps=BALANCING_SWEEPS)
        both = stacked([[(n, n), C.T], [C, (m, m)]])
        return equilibrated(both, 2.0 ** -np.r_[of_columns, of_rows])

    def violations(self, x: Vector) -> Vector:
        """By how much x breaks each linear row."""
        excess = self.rows.C @ x - self.rows.d
        return np.where(self.rows.equal, abs(excess), np.maximum(excess, 0))

    def clip(self, x: Vector) -> Vector:
        return np.minimum(np.maximum(x, self.lower), self.upper) if self.bounded else x.copy()

    def confine(self, x: Vector) -> Vector:
        """The projection onto the bounds and the curved factors. It leaves out the linear rows."""
        y = self.clip(x)
        for part, at in self.curved:
            y[at] = part.nearest(x[at])
        return y

    def project(self, x: Vector) -> Vector:
        """The projection onto the whole set, with distances in `units`. NaN if that fails."""
        y = self.confine(x)
        for part, at, _ in self.flat:
            y[at] = part.nearest_in_units(x[at])
        return y

    def check_guesses(self, *points: Vector) -> None:
        for part, at in self.guessed:
            for z in points:
                clipped = z[at].clip(self.lower[at], self.upper[at])
                if np.isfinite(z[at]).all() and not np.array_equal(part.nearest(z[at]), clipped):
                    raise NotABox

    def tangential(self, v: Vector) -> Vector:
        """v, in place, without the parts that are known to move nothing."""
        for part, at, _ in self.flat:
            part.remove_normal(v[at])
        return v

    def evened(self, scales: Vector, pieces: list[Flat | Curved] | list[Curved]) -> Vector:
        """One scale within each piece, in place, so that its projection stays the Euclidean one."""
        for piece in pieces:
            scales[piece.at] = np.exp(np.log(scales[piece.at]).mean())
        return scales

    def residual(self, x: Vector, F: Vector) -> float:
        """‖x − P(x − F)‖, without the loss of F in x − F. NaN if the projection fails."""
        if not self.pieces:
            if self.bounded:
                F = np.minimum(np.maximum(F, x - self.upper), x - self.lower)
            return norm2(F)

        def project(z: Vector) -> None:
            for piece in self.pieces:
                z[piece.at] = piece.set.nearest(z[piece.at])
            z[:] = self.clip(z)

        if not self.has_polyhedron:
            return exact_residual(x, F, project)
        with suppress(ValueError):
            return exact_residual(x, F, project)
        return np.nan

    def multipliers(self, x: Vector, F: Vector) -> Vector:
        """An estimate for every row, which is exact at a solution."""
        found = np.zeros(self.m)
        for part, at, rows in self.flat:
            found[rows] = part.balancing_multipliers(x[at], F[at])
        return found

    def reported(self, multipliers: Vector) -> Vector | None:
        """The multipliers of the rows that the user wrote, in the user's order."""
        each = (part.reported(multipliers[rows]) for part, _, rows in self.flat)
        found = [values for values in each if values is not None]
        return np.concatenate(found) if found else None
