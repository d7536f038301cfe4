"""Newton's step on a polyhedron: its units, and the sizes that its solution is expected to have."""

from typing import NamedTuple

import numpy as np

from varineq.solver.affine import degenerate
from varineq.solver.affine.matrices import Matrix, equilibrated, scaled
from varineq.solver.affine.pivoting import Affine
from varineq.solver.auto.geometry import Geometry
from varineq.solver.vectors import Vector

GAP = 1e5  # between the sizes of ordinary costs and of a "big M", which stands for "never"
MOST_LEVELS = 3  # sizes of the forces that are tried
TYPICAL = 0.1  # of the largest unknown; a start of that size keeps the solution's digits
FARTHER = 1e4  # by how much the expected size grows, if no solution is found near it


class Scales(NamedTuple):
    """The units D of (x, λ), and how many times larger than expected the forces may be."""

    D: Vector
    levels: Vector


def scales(g: Geometry, K: Matrix, x: Vector, F: Vector, J: Matrix) -> Scales:
    """Units in which the matrix K is balanced, and x is about as large as the multipliers.

    The multipliers are not known yet, so the *forces* stand in for them: the sizes of the terms
    in each row of F. A huge cost that the solution may avoid, a big M, is left out of that size.
    It comes back as a further level, to be tried if the ordinary one finds no solution.
    """
    n, D = len(x), g.row_units.copy()
    limits = abs(np.r_[g.rows.d * D[n:], g.lower / D[:n], g.upper / D[:n]])
    size = max(abs(x / D[:n]).max(), (g.violations(x) * D[n:]).max())
    size = size or limits[limits > 0].min(initial=np.inf)

    products = abs(J) @ (abs(x) if x.any() or F.any() else size * D[:n])
    forces = D[:n] * (products + abs(F))
    # Only a constant that pushes its unknown toward a bound can be a big M.
    avoidable = np.isfinite(np.where(F > 0, g.lower, g.upper)) & (abs(F) > GAP * products)
    levels = _levels(forces, forces[~avoidable].max(initial=0))
    if size < np.inf:  # trading the unit of x for that of λ leaves C as it is
        D *= _trade(n, len(D), (size / levels[0]) ** 0.5)
    return Scales(g.evened(equilibrated(K, D), g.curved), levels / levels[0])


def _levels(forces: Vector, least: float) -> Vector:
    """The sizes that the multipliers may have, from `least` upward.

    The forces fall into groups with wide gaps between them, and each group's largest is a level.
    Costs of 1, 5 and 10¹⁶ have the levels 5 and 10¹⁶.
    """
    sizes = np.sort(np.r_[least, forces[forces > least]])
    levels = sizes[(sizes > 0) & np.r_[sizes[1:] > GAP * sizes[:-1], True]]
    return np.r_[levels[:-1][: MOST_LEVELS - 1], levels[-1]] if len(levels) else np.ones(1)


def _trade(n: int, total: int, factor: float) -> Vector:
    """Multiplies the units of the n unknowns by `factor`, and divides those of the multipliers."""
    return np.r_[np.full(n, factor), np.full(total - n, 1 / factor)]


def solve(problem: Affine, z: Vector, n: int, levels: Vector) -> Vector | None:
    """The step from z, both in units of D. The smallest level of the forces that works is taken.

    So a big M does not make the multipliers as large as itself, unless it has to be paid.
    """
    M, q, low, high, enough, _ = problem
    size = max(abs(z).max(), abs(problem.residual(0 * z, q))[n:].max())
    size = size or abs(q[q != 0]).min(initial=np.inf)
    tries = [(level, 1.0) for level in levels] + [(levels[-1], FARTHER)]
    for level, farther in tries:
        e = _trade(n, len(q), level**-0.5)
        traded = Affine(scaled(M, e, e), e * q, low / e, high / e, e * enough)
        d = degenerate.solve(traded, TYPICAL * farther * size * level**0.5)
        if d is not None:
            gone = abs(z / e + d) <= degenerate.ROUNDING * abs(d).max()  # should be exactly 0
            step = np.where(gone, -z, e * d)
            return np.where(d <= traded.low, low, np.where(d >= traded.high, high, step))
    return None
