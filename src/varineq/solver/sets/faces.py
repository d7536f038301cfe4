"""The projection onto a polyhedron, exact to rounding at any scale."""

import daqp
import numpy as np
from numpy.typing import NDArray

from varineq.solver.vectors import Vector, gaps, norm

FAR = 1e30  # DAQP's infinity


class Faces:
    """Ax ≤ b. DAQP's tolerances are absolute, so it gets unit rows and a step scaled to 1."""

    def __init__(self, A: NDArray[np.float64], b: Vector) -> None:
        lengths = gaps(A, 0.0)
        rows = lengths > 0
        self.A, self.b = A[rows] / lengths[rows, None], b[rows] / lengths[rows]
        self.objective = np.eye(A.shape[1]), np.zeros(A.shape[1])
        self.open = np.full(len(self.b), -FAR)

    def move(self, x: Vector, lenient: bool = True) -> bool:
        """Move x to its projection, by the shortest d with A·d ≤ b − Ax. False if there is none.

        In a very narrow corner DAQP needs much room, which only a `lenient` call gives it.
        """
        held = None
        for _ in range(25):
            slack = self.b - self.A @ x
            off = slack if held is None else np.where(held, -abs(slack), slack)
            scale, factor = -float(off.min(initial=0)), 0.0
            if not scale > 1e-290:
                break
            found = self._step(slack, slack, held, scale)
            if found is None:  # rounding can part faces that meet, so allow for it
                room = 1e-15 * (abs(self.A) @ abs(x) + abs(self.b)) + 1e-13 * scale
                scale = max(scale, room.max())
                found = self._step(slack - room, slack + room, held, scale)
                factors = [1e9, 1e6] * lenient + [1e3, 30, 1]
                while found is None and factors:
                    found = self._step(slack, slack + (factor := factors.pop()) * room, None, scale)
            if found is None:
                return held is not None  # after a first step, only its rounding was left
            d, active = found
            x += d
            # A long step leaves its rounding in x. The next, along the same faces, removes that.
            if factor <= 30 and norm(d) <= max(30 * norm(x), 0 if held is None else 1e-3):
                break
            held = active != 0
        return True

    def _step(
        self, least: Vector, most: Vector, held: NDArray[np.bool_] | None, scale: float
    ) -> tuple[Vector, Vector] | None:
        """The shortest d with A·d ≤ `most`, and ≥ `least` where `held`; and its multipliers."""
        upper = np.minimum(most, FAR * scale) / scale
        lower = self.open if held is None else np.where(held, least, -FAR * scale) / scale
        d, _, flag, info = daqp.solve(*self.objective, self.A, upper, lower, primal_tol=1e-14)
        return (scale * d, info["lam"]) if flag > 0 else None
