"""Prepare an iterate for the stopping rule: its multipliers, and its unknowns that should be 0.

Nothing here can make a success. A poor choice can only make the rule refuse a point.
"""

from collections.abc import Iterator

import numpy as np

from varineq.solver.affine.matrices import norm2, pattern
from varineq.solver.auto import stopping
from varineq.solver.auto.geometry import Geometry
from varineq.solver.auto.model import Estimate, Model
from varineq.solver.vectors import Vector

VANISHED = 1e-10  # of its largest value so far; an unknown that has shrunk so much is tried at 0
COARSE = 1e-6  # a relative step that float32 still resolves, and along which F is nearly linear
UNFELT = 1e-20  # a step from 0 that is lost in F's constants, unless x has a tiny unit


def with_multipliers(g: Geometry, x0: Vector, point: Estimate) -> Estimate:
    """The point with a multiplier for each row, which is 0 if the row is slack."""
    if not g.m:
        return point
    x, F = point.x, point.F
    found = g.multipliers(x, F) if point.multipliers is None else point.multipliers.copy()
    for part, at, rows in g.flat:
        if part.projects_by_formula:  # these are not in the result, so they must follow from x
            found[rows] = part.balancing_multipliers(x[at], F[at])
    slack, room = stopping.slack_and_room(g, x, stopping.carry_at(x, x0))
    found[(slack > room) & ~g.rows.equal] = 0
    return point._replace(multipliers=found)


def residual_bound(g: Geometry, x0: Vector, point: Estimate) -> float:
    """A bound on the residual that needs no projection onto a polyhedron.

    If x is in the set and n is normal to the set there, then ‖x − P(x − F)‖ ≤ ‖F + n‖. The
    distances of x from the rows that it breaks are added.
    """
    x = point.x
    G = point.F + with_multipliers(g, x0, point).multipliers @ g.rows.C
    G[stopping.held(g, x, G)] = 0
    for part, at in g.curved:
        G[at] = x[at] - part.nearest(x[at] - G[at])
    return norm2(G) + norm2(g.violations(x) / g.abs_C.sum(axis=1))


def zeroed(model: Model, point: Estimate, gone: np.ndarray) -> Iterator[Estimate]:
    """The point with these unknowns at exactly 0, unless that changes nothing.

    No relative error is small at 0, so an unknown that tends to 0 has to be put there.
    """
    if (gone & (point.x != 0)).any():
        x = model.geometry.confine(np.where(gone, 0.0, point.x))
        if np.isfinite(F := model.F(x)).all():
            yield point._replace(x=x, F=F)


def origin_is_blurred(model: Model, point: Estimate) -> bool:
    """Whether, at x = 0, F is as coarse as its constants make it if the unit of x is near 1.

    Only then is it fair that the stopping rule takes 1 as the size of x = 0.
    """
    step = UNFELT * pattern(len(point.x), 0)
    return not model.change(point, step)[point.F != 0].any()


def measure_rows(model: Model, x0: Vector, point: Estimate) -> tuple[Vector, Vector, Vector]:
    """A rough look at each row: its imbalance, the size of its terms, and a sample of its noise."""
    g, x = model.geometry, point.x
    G, noise, terms = point.F, np.zeros(len(x)), np.zeros(len(x))
    for index in range(stopping.PATTERNS):
        step = COARSE * abs(x) * pattern(len(x), index)
        near = model.change(point, step)
        noise = np.maximum(noise, abs(model.change(point, 2 * step) - 2 * near))
        terms = np.maximum(terms, abs(near) / COARSE)
    if (multipliers := with_multipliers(g, x0, point).multipliers) is not None:
        G, terms = G + multipliers @ g.rows.C, terms + abs(multipliers) @ g.abs_C
    r, rounding = stopping.imbalance(g, x0, x, G * ~stopping.held(g, x, G), terms)
    return np.maximum(r - rounding, 0), terms, noise
