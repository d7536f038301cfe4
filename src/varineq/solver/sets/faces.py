"""The projection onto a polyhedron, exact to rounding at any scale.

It uses DAQP, a dense active-set solver for quadratic programs. A *face* is one row of Ax ≤ b.
"""

import numpy as np
from numpy.typing import NDArray

from varineq.solver.affine import deadline
from varineq.solver.affine.matrices import norm2
from varineq.solver.vectors import Vector, row_distances

FAR = 1e30  # DAQP's infinity
INFEASIBLE = -1
FLAGS = {-2: "it began to cycle", -4: "it reached its iteration limit"}  # DAQP's other exits
PASSES = 25  # each removes the rounding of the last, so that many span the range of floating point
NEGLIGIBLE = 1e-290  # a violation so near underflow that it cannot be scaled to 1
ROW_ROUNDING, STEP_ROUNDING = 1e-15, 1e-13  # of a row's terms, and of DAQP's step
OUT_OF_REACH = 1e10  # times the point's size; a limit beyond it stands for "none"
WIDENINGS = (1, 30, 1e3)  # times the rounding, by which the faces are moved out until they meet
LENIENT_WIDENINGS = (1e6, 1e9)  # for a very narrow corner of a set that is known not to be empty
ACCURATE = 30  # a widening, or a step over the norm of x, that costs less than two digits
TINY_STEP = 1e-3  # a later pass this short ends the work even at x = 0, where nothing is relative
DAQP_TOLERANCE = 1e-14  # for a row, with the step scaled to 1; some tens of roundings
LEAST_ITERATIONS, ITERATIONS_PER_FACE = 10_000, 10  # far more than DAQP needs unless it cycles


class Faces:
    """Ax ≤ b. DAQP's tolerances are absolute, so it gets unit rows and a step scaled to 1."""

    def __init__(self, A: NDArray[np.float64], b: Vector) -> None:
        self.lengths = row_distances(A, 0.0)
        self.A, self.b = A / self.lengths[:, None], b / self.lengths
        self.objective = np.eye(A.shape[1]), np.zeros(A.shape[1])
        self.open = np.full(len(self.b), -FAR)
        self.limit = max(LEAST_ITERATIONS, ITERATIONS_PER_FACE * sum(A.shape))

    def move(self, x: Vector, lenient: bool = True) -> Vector | None:
        """Move x to its projection, by the shortest d with A·d ≤ b − Ax.

        Returns the multipliers, or None if DAQP finds that there is no such d.

        The first pass takes that step, and later ones remove its rounding. If DAQP fails in a
        pass, the faces are moved outward by their rounding, and then by growing multiples of it.
        A very narrow corner needs the largest multiples, which only a `lenient` call tries.
        """
        held = None  # the faces that the last pass ended on, and that the next must stay on
        total = np.zeros(len(self.b))  # the multipliers of all passes
        for _ in range(PASSES):
            slack = self.b - self.A @ x
            off = slack if held is None else np.where(held, -abs(slack), slack)
            scale, widening = -float(off.min(initial=0)), 0.0
            if not scale > NEGLIGIBLE:
                break
            flag, d, active = self._step(slack, slack, held, scale)
            if flag < 1:  # rounding can part faces that meet, so allow for it
                room = ROW_ROUNDING * (abs(self.A) @ abs(x) + abs(self.b)) + STEP_ROUNDING * scale
                near = slack <= OUT_OF_REACH * (abs(x).max() + scale)
                scale = max(scale, room[near].max())
                flag, d, active = self._step(slack - room, slack + room, held, scale)
                widenings = iter(WIDENINGS + LENIENT_WIDENINGS * lenient)
                while flag < 1 and (widening := next(widenings, 0.0)):
                    flag, d, active = self._step(slack, slack + widening * room, None, scale)
            if flag < 1 and held is not None:
                break  # after a first step, only its rounding was left
            if flag == INFEASIBLE:
                return None
            if flag < 1:
                raise ValueError(
                    "DAQP could not project onto the polyhedron: "
                    f"{FLAGS.get(flag, 'it failed')} (exit flag {flag}). "
                    "Remove rows that nearly repeat others, or bring the columns to like sizes"
                )
            x += d
            total += scale * active
            # A long step leaves its rounding in x. The next, along the same faces, removes that.
            if widening <= ACCURATE and norm2(d) <= max(
                ACCURATE * norm2(x), 0 if held is None else TINY_STEP
            ):
                break
            held = active != 0
        return total / self.lengths

    def _step(
        self, least: Vector, most: Vector, held: NDArray[np.bool_] | None, scale: float
    ) -> tuple[int, Vector, Vector]:
        """The exit flag, the shortest d with A·d ≤ `most` (≥ `least` where `held`), and λ."""
        import daqp

        deadline.check()
        upper = np.minimum(most, FAR * scale) / scale
        lower = self.open if held is None else np.where(held, least, -FAR * scale) / scale
        d, _, flag, info = daqp.solve(
            *self.objective, self.A, upper, lower, primal_tol=DAQP_TOLERANCE, iter_limit=self.limit
        )
        return (flag, scale * d, info["lam"]) if flag > 0 else (flag, least, most)
