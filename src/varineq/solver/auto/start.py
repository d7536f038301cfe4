"""Project the user's x0 onto a set that has linear constraints, before `auto` starts from it.

Usually the set's own projection does that. On a large polyhedron that can be slow, and it is then
quicker to compute the projection as one step of Newton's method.

The set is a Cartesian product of *factors*, each on its own slice of the unknowns. A factor is
linear, like a polyhedron, or curved, like a ball.
"""

import numpy as np

from varineq.solver.affine.matrices import block_diagonal
from varineq.solver.auto import stopping
from varineq.solver.auto.geometry import Geometry
from varineq.solver.auto.linearization import Linearization
from varineq.solver.auto.model import EvaluatedPoint, Model
from varineq.solver.vectors import Vector


def projected_start(geometry: Geometry, x0: Vector) -> Vector:
    """Return the point of the set that is nearest to x0, with distances in `geometry.units`.

    If every way to compute it fails, return a point that may violate the linear constraints.
    Newton's method can start from such a point too.
    """
    is_slow = any(
        factor.is_slow_to_project(unknowns.stop - unknowns.start)
        for factor, unknowns, _ in geometry.linear_factors
    )
    if is_slow and not geometry.curved_factors:
        x = _project_by_newton(geometry, x0)
        if x is not None:
            return x
    x = geometry.project(x0)
    # If the projection has failed, x is NaN. Then ignore the linear constraints (the rows).
    return x if np.isfinite(x).all() else geometry.project_without_rows(x0)


def _project_by_newton(geometry: Geometry, x0: Vector) -> Vector | None:
    """Return the projection, or None on failure.

    The projection of x0 solves the variational inequality with F(x) = x − x0. That F is affine, so
    a single Newton step finds it.
    """
    x = geometry.clip(x0)
    if stopping.is_feasible(geometry, x0, x):
        return x
    # The weights give the same distance that `geometry.project` uses.
    weights = np.ones(geometry.size) if geometry.units is None else geometry.units**-2
    model = Model(
        F=lambda x, out: np.copyto(out, weights * (x - x0)),
        jac=lambda x: block_diagonal([weights]),
        geometry=geometry,
    )
    linearization, start = Linearization(model), EvaluatedPoint(x, model.F(x))
    # Newton's method works with the vector z = (x, λ), where λ has the Lagrange multipliers.
    current = linearization.linearize_at(linearization.z_of(start), start.F)
    new_z = None if current is None else linearization.newton_point(current)
    if new_z is None:
        return None
    x = geometry.clip(new_z[: geometry.size])
    return x if stopping.is_feasible(geometry, x0, x) else None
