"""What is left of F once the set has pushed back: F + n for a normal n, by coordinates.

x is a solution if some normal leaves nothing. Any normal is a valid witness, so a poor choice here
can only deny success.
"""

import numpy as np

from varineq.solver.auto.geometry import Geometry
from varineq.solver.auto.model import Point
from varineq.solver.sets import Ball, SecondOrderCone, Set, Simplex
from varineq.solver.sets.simple import length
from varineq.solver.vectors import Vector

ROUNDING = 4e-15


def imbalance(geometry: Geometry, point: Point, sizes: Vector, terms: Vector) -> Vector:
    """|F + n|, less the rounding of n; inf outside the set.

    `sizes` stands for |x|, and `terms` for |J|·sizes.
    """
    x, F = point.x, point.F
    G, rounding = _pushed(geometry, point, sizes, terms) if geometry.pieces else (F, 0.0)
    left = abs(G) - rounding
    if geometry.pieces:
        left[left == -np.inf] = np.inf  # an overflow excuses nothing
    if not geometry.bounded:
        return left
    held = np.where(G > 0, x - geometry.lower, geometry.upper - x) <= ROUNDING * sizes
    return np.where(held & (left < np.inf), 0.0, left)


def _pushed(geometry: Geometry, point: Point, sizes: Vector, terms: Vector) -> tuple:
    x, F = point.x, point.F
    G, rounding = F.copy(), ROUNDING * abs(F)
    if geometry.m:
        C, d, equal = geometry.rows
        multipliers = point.multipliers
        multipliers = geometry.multipliers(x, F) if multipliers is None else multipliers.copy()
        for part, at, rows, _ in geometry.flat:
            if isinstance(part, Simplex) and (used := x[at] > ROUNDING * sizes[at]).any():
                multipliers[rows] = _fit(F[at][used], np.ones(used.sum()), terms[at][used])
        slack, room = d - C @ x, (1e-13 + 1e-16 * len(x)) * (abs(C) @ sizes + abs(d))
        if not (np.where(equal, abs(slack), -slack) <= room).all():
            return G, np.full(len(x), -np.inf)
        multipliers[slack > room] = 0
        G += multipliers @ C
        rounding += ROUNDING * (abs(multipliers) @ abs(C))
    for part, at, _, boxlike in geometry.curved:
        G[at], rounding[at] = (_clipped if boxlike else _curved)(
            part, x[at], F[at], sizes[at], terms[at]
        )
    return G, rounding


def _fit(F: Vector, normal: Vector, terms: Vector) -> float:
    """The λ with the least F + λ·normal, each row measured by its own terms."""
    scale = 1e3 * terms + abs(F)
    if not scale.all():
        return (
            0.0 if normal[scale == 0].any() else _fit(*(v[scale > 0] for v in (F, normal, terms)))
        )
    normal = normal / scale
    size = length(normal)
    return -float((normal / size) @ (F / scale)) / size if size else 0.0


def _curved(part: Set, x: Vector, F: Vector, sizes: Vector, terms: Vector) -> tuple:
    if isinstance(part, Ball):
        away, radius = x - part.center, part.radius
        if length(away) < radius - ROUNDING * (radius + length(x)):
            return F, 0.0
        if length(away) <= ROUNDING * length(x):  # the ball is a point
            return 0.0, 0.0
        normal = away / radius
    elif isinstance(part, SecondOrderCone):
        if not x.any():
            return part.nearest(-F), ROUNDING * length(F)
        if (radius := length(x[1:])) < x[0] * (1 - ROUNDING):
            return F, 0.0
        normal = np.r_[-1, x[1:] / radius]
    else:
        return _projected(part, x, F, sizes, terms)
    force = max(_fit(F, normal, terms), 0.0)
    return F + force * normal, 10 * ROUNDING * (abs(F) + force * (sizes / radius))


def _projected(part: Set, x: Vector, F: Vector, sizes: Vector, terms: Vector) -> tuple:
    """From the projection alone. Where it changes nothing, it cannot blur F either."""
    if not F.any():
        return F, 0.0
    gamma = (length(sizes) or 1.0) / (length(terms) + length(F))
    y = part.nearest(z := x - gamma * F)
    return np.where(y == z, F, (x - y) / gamma), np.where(y == z, 0.0, ROUNDING * length(z) / gamma)


def _clipped(part: Set, x: Vector, F: Vector, sizes: Vector, terms: Vector) -> tuple:
    """As at a bound, by coordinates; and by `_projected`, in case the set is no box after all."""
    z = x - np.sign(F) * np.where(sizes > 0, sizes, sizes.max() or 1.0)
    held = abs(part.nearest(z) - x) <= ROUNDING * sizes
    left, rounding = _projected(part, x, F, sizes, terms)
    return np.where(held & ((left == F) | (abs(left) <= rounding)), 0.0, F), 0.0
