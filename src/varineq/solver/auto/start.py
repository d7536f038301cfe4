"""The projection of the user's x0 onto a set with linear rows."""

import numpy as np

from varineq.solver.affine.matrices import diagonal
from varineq.solver.auto import stopping
from varineq.solver.auto.geometry import Geometry
from varineq.solver.auto.linearization import Linearization
from varineq.solver.auto.model import Estimate, Model
from varineq.solver.vectors import Vector


def projected_start(g: Geometry, x0: Vector) -> Vector:
    """The point of the set nearest to x0.

    If rounding defeats every way to find it, the result meets only the bounds. Newton's method can
    start from there too.
    """
    hard = any(part.is_hard_to_reach(at.stop - at.start) for part, at, _ in g.flat)
    if hard and not g.curved and (x := _by_newton(g, x0)) is not None:
        return x
    x = g.project(x0)
    return x if np.isfinite(x).all() else g.confine(x0)


def _by_newton(g: Geometry, x0: Vector) -> Vector | None:
    """A projection solves the problem with F(x) = x − x0, which takes Newton's method one step."""
    x = g.clip(x0)
    if stopping.rows_hold(g, x, stopping.carry_at(x, x0)):
        return x
    weights = np.ones(g.size) if g.units is None else g.units**-2
    model = Model(
        lambda x, out: np.copyto(out, weights * (x - x0)), lambda x: diagonal([weights]), g
    )
    linear, start = Linearization(model), Estimate(x, model.F(x))
    here = linear.at(linear.unknowns(start), start.F)
    target = None if here is None else linear.target(here)
    if target is None:
        return None
    x = g.clip(target[: g.size])
    return x if stopping.rows_hold(g, x, stopping.carry_at(x, x0)) else None
