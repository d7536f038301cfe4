"""The projection onto a small polyhedron Ax ≤ b, accurate to rounding at any scale.

The projection of x is x + d, for the shortest d with A·d ≤ b − Ax. `StandardForm` uses this file to
find that d with DAQP, an active-set solver for dense quadratic programs. The code around DAQP deals
with three kinds of rounding trouble:

- DAQP's tolerances are absolute. So it gets rows of norm 1, and a largest violation of 1.
- If x is far away, x + d has the rounding error of x, which is large relative to the projection. So
  further *passes* project the result again, and keep it on the constraints that were active.
- Rounding can make constraints that meet in one point seem inconsistent. They are then relaxed.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from varineq.solver.affine import deadline
from varineq.solver.affine.matrices import Mask, norm2
from varineq.solver.vectors import Vector, row_distances

DAQP_INFINITY = 1e30
DAQP_TOLERANCE = 1e-14  # the violation of a constraint that it allows; tens of rounding errors
DAQP_INFEASIBLE = -1  # an exit flag; those of a success are positive
DAQP_FAILURES = {-2: "it began to cycle", -4: "it reached its iteration limit"}
MIN_ITERATIONS, ITERATIONS_PER_ROW_OR_COLUMN = 10_000, 10  # far more than needed, unless it cycles

MAX_PASSES = 25  # each gains about 15 digits, so this many span the range of floating point
NEGLIGIBLE_VIOLATION = 1e-290  # so near underflow that it cannot be scaled to 1
# A pass is the last if it has lost fewer than two digits: its d is at most this many times as large
# as its result, and it relaxed the constraints by at most this many times their rounding error.
MAX_ERROR_GROWTH = 30
# If the projection is 0, then d is never small beside the result. So any pass after the first is
# also the last if its d is below this size, which leaves an error of about 1e-19.
SMALL_CORRECTION = 1e-3

# The rounding error of a constraint, relative to |A|·|x| + |b| and to the largest violation.
TERM_ROUNDING, VIOLATION_ROUNDING = 1e-15, 1e-13
# A constraint whose slack b − Ax is over this many times the size of x is too far away to matter.
# Its rounding error may be huge, so `_retry_relaxed` ignores it when it scales the problem.
IRRELEVANT_SLACK = 1e10
# If DAQP fails, the constraints are relaxed by these multiples of their rounding error in turn.
RELAXATIONS = (1, 30, 1e3)
# A very sharp corner needs these too. They could make an empty set seem to have a point.
LARGE_RELAXATIONS = (1e6, 1e9)


class _Pass(NamedTuple):
    """The result of one call of DAQP. The arrays are empty if it has failed."""

    exit_flag: int
    d: Vector = np.zeros(0)
    multipliers: Vector = np.zeros(0)
    is_active: Mask = np.zeros(0, bool)

    @property
    def failed(self) -> bool:
        return self.exit_flag < 1


class DenseProjection:
    """Projects onto Ax ≤ b. The attributes A and b are scaled so that each row of A has norm 1."""

    def __init__(self, A: NDArray[np.float64], b: Vector) -> None:
        self.row_norms = row_distances(A, 0.0)
        self.A, self.b = A / self.row_norms[:, None], b / self.row_norms
        self.objective = np.eye(A.shape[1]), np.zeros(A.shape[1])  # ½‖d‖², in DAQP's form
        self.no_lower_limits = np.full(len(self.b), -DAQP_INFINITY)
        self.max_iterations = max(MIN_ITERATIONS, ITERATIONS_PER_ROW_OR_COLUMN * sum(A.shape))

    def project_in_place(self, x: Vector, known_nonempty: bool = True) -> Vector | None:
        """Overwrite x with its projection, and return the multipliers.

        The result is None if DAQP finds no point that meets the constraints. To test whether the
        set is empty, pass `known_nonempty=False`, which leaves out the `LARGE_RELAXATIONS`.
        """
        relaxations = RELAXATIONS + LARGE_RELAXATIONS if known_nonempty else RELAXATIONS
        active = None  # the constraints on which the previous pass ended
        multipliers = np.zeros(len(self.b))
        for _ in range(MAX_PASSES):
            is_first = active is None
            slack = self.b - self.A @ x
            # An active constraint must keep holding with equality, so any slack in it, of either
            # sign, counts as a violation.
            margins = slack if active is None else np.where(active, -abs(slack), slack)
            violation = -float(margins.min(initial=0))
            if not violation > NEGLIGIBLE_VIOLATION:
                break

            result, relaxation = self._call_daqp(slack, slack, active, violation), 0.0
            if result.failed:
                result, relaxation = self._retry_relaxed(x, slack, active, violation, relaxations)
            if result.failed:
                if not is_first:
                    break  # x is already the projection, up to the rounding of the previous pass
                if result.exit_flag == DAQP_INFEASIBLE:
                    return None
                raise ValueError(
                    "DAQP could not project onto the polyhedron: "
                    f"{DAQP_FAILURES.get(result.exit_flag, 'it failed')} "
                    f"(exit flag {result.exit_flag}). "
                    "Remove rows that nearly repeat others, or bring the columns to like sizes"
                )

            x += result.d
            multipliers += result.multipliers
            harmless_norm = max(MAX_ERROR_GROWTH * norm2(x), 0 if is_first else SMALL_CORRECTION)
            if relaxation <= MAX_ERROR_GROWTH and norm2(result.d) <= harmless_norm:
                break
            active = result.is_active
        return multipliers / self.row_norms

    def _retry_relaxed(
        self,
        x: Vector,
        slack: Vector,
        active: Mask | None,
        violation: float,
        relaxations: tuple[float, ...],
    ) -> tuple[_Pass, float]:
        """Repeat a failed pass with ever looser constraints.

        The first try allows for their rounding error. The later ones also let x leave the active
        constraints. Return the result, and the entry of `relaxations` that it took, or else 0.
        """
        terms = abs(self.A) @ abs(x) + abs(self.b)
        rounding = TERM_ROUNDING * terms + VIOLATION_ROUNDING * violation
        relevant = slack <= IRRELEVANT_SLACK * (abs(x).max() + violation)
        scale = max(violation, rounding[relevant].max())
        result = self._call_daqp(slack - rounding, slack + rounding, active, scale)
        if not result.failed:
            return result, 0.0
        for relaxation in relaxations:
            result = self._call_daqp(slack, slack + relaxation * rounding, None, scale)
            if not result.failed:
                break
        return result, relaxation

    def _call_daqp(self, lower: Vector, upper: Vector, active: Mask | None, scale: float) -> _Pass:
        """Find the shortest d with A·d ≤ upper, and with A·d ≥ lower in the `active` rows.

        DAQP solves for d/scale, which should have a norm near 1.
        """
        import daqp

        deadline.check()
        upper = np.minimum(upper, DAQP_INFINITY * scale) / scale
        if active is None:
            lower = self.no_lower_limits
        else:
            lower = np.where(active, lower, -DAQP_INFINITY * scale) / scale
        settings = {"primal_tol": DAQP_TOLERANCE, "iter_limit": self.max_iterations}
        d, _, exit_flag, info = daqp.solve(*self.objective, self.A, upper, lower, **settings)
        if exit_flag < 1:
            return _Pass(exit_flag)
        return _Pass(exit_flag, scale * d, scale * info["lam"], info["lam"] != 0)
