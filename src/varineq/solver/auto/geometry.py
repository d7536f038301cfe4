"""The constraint set, split into the parts that `auto` treats differently.

The set is a Cartesian product of one or more *factors*, each of which constrains a slice of x.
`Geometry` sorts them into:

- The bounds lower ≤ x ≤ upper, collected from all factors. A box has nothing else.
- *Linear factors*, which are simplices and polyhedra. Their linear constraints together are
  Cx ≤ d. Each of those is called a *row*, and has a Lagrange multiplier, an entry of λ.
- *Curved factors*, of which only the projection is known: balls, cones and a user's own sets.

Newton's method handles the bounds and rows directly. The other methods only project onto the set.

The *unit* of an unknown is a number by which it is divided, to give all unknowns similar sizes.
"""

import functools
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from varineq.solver.affine.matrices import (
    Matrix,
    block_diagonal,
    block_matrix,
    equilibrating_scales,
    norm2,
    scale_exponents,
    scaled,
)
from varineq.solver.engine.residual import exact_residual
from varineq.solver.sets import Set
from varineq.solver.sets.base import LinearRows, LinearSet
from varineq.solver.vectors import Vector

# The number of passes that balance the rows and columns of C. That is done only once in a run, so
# many passes are affordable.
SCALING_SWEEPS = 20


class LinearFactor(NamedTuple):
    """A factor with linear constraints. It constrains x[unknowns], with the multipliers λ[rows]."""

    set: LinearSet
    unknowns: slice
    rows: slice


class CurvedFactor(NamedTuple):
    """A factor of which only the projection is known. It constrains x[unknowns]."""

    set: Set
    unknowns: slice

    @property
    def size(self) -> int:
        return self.unknowns.stop - self.unknowns.start


class NotABox(Exception):
    """A user's projection seemed to be that of a box, but differs from it at some iterate."""


class Geometry:
    """The set, as `lower`, `upper`, `linear_factors` and `curved_factors`.

    With `guess_boxes`, a user's projection that seems only to clip x is replaced by bounds. The
    caller must then call `check_guessed_boxes` at each iterate.
    """

    def __init__(self, constraint: Set | None, start: Vector, guess_boxes: bool = True) -> None:
        self.size = size = len(start)
        self.lower, self.upper = np.full(size, -np.inf), np.full(size, np.inf)
        self.linear_factors: list[LinearFactor] = []
        self.curved_factors: list[CurvedFactor] = []
        self.guessed_boxes: list[CurvedFactor] = []  # the user's sets that bounds have replaced
        self.row_count = 0
        # If the columns of a polyhedron differ greatly in size, `project` measures the distance
        # from x to y as ‖(x − y)/units‖. Otherwise this is None, and the distance is Euclidean.
        self.units: Vector | None = None

        first = 0
        for factor, n in constraint.factors(size) if constraint is not None else ():
            unknowns, first = slice(first, first + n), first + n
            if guess_boxes and (box := factor.guess_box(start[unknowns])) is not None:
                self.guessed_boxes.append(CurvedFactor(factor, unknowns))
                factor = box
            if isinstance(factor, LinearSet):
                self._add_linear_set(factor, unknowns, n)
            else:
                self.curved_factors.append(CurvedFactor(factor, unknowns))

        self.non_box_factors: list[LinearFactor | CurvedFactor]
        self.non_box_factors = [*self.linear_factors, *self.curved_factors]
        self.is_box = not self.non_box_factors  # this includes having no constraint at all
        self.has_bounds = constraint is not None and bool(
            np.isfinite([self.lower, self.upper]).any()
        )
        # With a polyhedron, each projection has to solve a quadratic program.
        self.has_polyhedron = self.row_count > 0 and not all(
            factor.set.projects_by_formula for factor in self.linear_factors
        )

    def _add_linear_set(self, factor: LinearSet, unknowns: slice, n: int) -> None:
        self.lower[unknowns], self.upper[unknowns] = factor.bounds(n)
        if (constraints := factor.linear_rows(n)) is not None:
            rows = slice(self.row_count, self.row_count + len(constraints.d))
            self.linear_factors.append(LinearFactor(factor, unknowns, rows))
            self.row_count = rows.stop
        if (units := factor.units(n)) is not None:
            if self.units is None:
                self.units = np.ones(self.size)
            self.units[unknowns] = units

    # The linear constraints

    @functools.cached_property
    def rows(self) -> LinearRows:
        """The constraints Cx ≤ d of all linear factors together. `equal` flags the equations."""
        d, equal = np.empty(self.row_count), np.ones(self.row_count, bool)
        # C is block diagonal. A block of height 0 adds columns of zeros, for the unknowns that
        # belong to no linear factor.
        blocks, column = [], 0
        for factor, unknowns, rows in self.linear_factors:
            constraints = factor.linear_rows(unknowns.stop - unknowns.start)
            assert constraints is not None
            C, d[rows], equal[rows] = constraints
            blocks += [np.zeros((0, unknowns.start - column)), C]
            column = unknowns.stop
        return LinearRows(block_diagonal([*blocks, np.zeros((0, self.size - column))]), d, equal)

    @functools.cached_property
    def abs_C(self) -> Matrix:
        return abs(self.rows.C)

    @functools.cached_property
    def row_sums(self) -> Vector:
        """The sum of the absolute values in each row of C."""
        return self.abs_C.sum(axis=1)

    @functools.cached_property
    def row_norms(self) -> Vector:
        """The Euclidean norm of each row of C."""
        sums = self.row_sums  # dividing by these keeps the squares from overflowing
        return sums * np.sqrt((scaled(self.abs_C, 1 / sums, np.ones(self.size)) ** 2).sum(axis=1))

    @functools.cached_property
    def constraint_units(self) -> Vector:
        """Units for the vector (x, λ) in which the entries of C are near 1."""
        C, n, m = self.rows.C, self.size, self.row_count
        row_exponents, column_exponents = scale_exponents(C, sweeps=SCALING_SWEEPS)
        symmetric = block_matrix([[(n, n), C.T], [C, (m, m)]])  # a shape stands for a zero block
        # The powers of two are a first guess at the units, which `equilibrating_scales` improves.
        return equilibrating_scales(symmetric, 2.0 ** -np.r_[column_exponents, row_exponents])

    def violations(self, x: Vector) -> Vector:
        """Return by how much x violates each row."""
        excess = self.rows.C @ x - self.rows.d
        return np.where(self.rows.equal, abs(excess), np.maximum(excess, 0))

    def estimate_multipliers(self, x: Vector, F: Vector) -> Vector:
        """Estimate λ from x and F(x). The estimate is exact if x is a solution."""
        multipliers = np.zeros(self.row_count)
        for factor, unknowns, rows in self.linear_factors:
            multipliers[rows] = factor.estimate_multipliers(x[unknowns], F[unknowns])
        return multipliers

    def user_multipliers(self, multipliers: Vector) -> Vector | None:
        """Convert λ to one multiplier for each constraint that the user wrote, if there are any."""
        by_factor = (f.set.user_multipliers(multipliers[f.rows]) for f in self.linear_factors)
        present = [values for values in by_factor if values is not None]
        return np.concatenate(present) if present else None

    # Projections

    def clip(self, x: Vector) -> Vector:
        """Project x onto the bounds alone."""
        return np.minimum(np.maximum(x, self.lower), self.upper) if self.has_bounds else x.copy()

    def project_without_rows(self, x: Vector) -> Vector:
        """Project x onto the bounds and the curved factors, and ignore the linear constraints."""
        y = self.clip(x)
        for factor, unknowns in self.curved_factors:
            y[unknowns] = factor.nearest(x[unknowns])
        return y

    def project(self, x: Vector) -> Vector:
        """Project x onto the whole set, with distances in `units`. The result is NaN on failure."""
        y = self.project_without_rows(x)
        for factor, unknowns, _ in self.linear_factors:
            y[unknowns] = factor.nearest_in_units(x[unknowns])
        return y

    def residual(self, x: Vector, F: Vector) -> float:
        """Return ‖x − P(x − F)‖, or NaN if the projection P fails.

        It is computed so that a tiny F still counts, even where x − F would round to x.
        """
        if self.is_box:
            if self.has_bounds:
                return norm2(np.minimum(np.maximum(F, x - self.upper), x - self.lower))
            return norm2(F)

        def project(z: Vector) -> None:  # in the Euclidean norm, unlike `self.project`
            for factor in self.non_box_factors:
                z[factor.unknowns] = factor.set.nearest(z[factor.unknowns])
            z[:] = self.clip(z)

        if not self.has_polyhedron:
            return exact_residual(x, F, project)
        with suppress(ValueError):  # a polyhedron raises it if rounding defeats the projection
            return exact_residual(x, F, project)
        return np.nan

    def check_guessed_boxes(self, *points: Vector) -> None:
        """Raise NotABox if a user's projection differs from its guessed box at any point given."""
        for factor, unknowns in self.guessed_boxes:
            for point in points:
                z = point[unknowns]
                clipped = z.clip(self.lower[unknowns], self.upper[unknowns])
                if np.isfinite(z).all() and not np.array_equal(factor.nearest(z), clipped):
                    raise NotABox

    def remove_normal(self, v: Vector) -> Vector:
        """Remove in place the components of v that are known to be orthogonal to the set."""
        for factor, unknowns, _ in self.linear_factors:
            factor.remove_normal(v[unknowns])
        return v


def equalize_within(factors: Sequence[LinearFactor | CurvedFactor], units: Vector) -> Vector:
    """Replace the units of each factor's unknowns, in place, by their geometric mean.

    With a single unit for the whole factor, its Euclidean projection is still the right one.
    """
    for factor in factors:
        units[factor.unknowns] = np.exp(np.log(units[factor.unknowns]).mean())
    return units
