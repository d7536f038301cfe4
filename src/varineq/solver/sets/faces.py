"""The projection onto a polyhedron by DAQP, exact to rounding at any scale."""

import numpy as np
from numpy.typing import NDArray

from varineq.solver.affine import deadline
from varineq.solver.affine.matrices import norm2
from varineq.solver.vectors import Vector, gaps

FAR = 1e30  # DAQP's infinity
INFEASIBLE = -1
FLAGS = {-2: "it began to cycle", -4: "it reached its iteration limit"}  # DAQP's other exits


class Faces:
    """Ax ≤ b. DAQP's tolerances are absolute, so it gets unit rows and a step scaled to 1."""

    def __init__(self, A: NDArray[np.float64], b: Vector) -> None:
        self.lengths = gaps(A, 0.0)
        self.A, self.b = A / self.lengths[:, None], b / self.lengths
        self.objective = np.eye(A.shape[1]), np.zeros(A.shape[1])
        self.open = np.full(len(self.b), -FAR)
        self.limit = max(10_000, 10 * sum(A.shape))  # each iteration adds or drops one face

    def move(self, x: Vector, lenient: bool = True) -> Vector | None:
        """Move x to its projection, by the shortest d with A·d ≤ b − Ax.

        Returns the multipliers, or None if DAQP finds that there is no such d. In a very narrow
        corner it needs much room, which only a `lenient` call gives it.
        """
        held, total = None, np.zeros(len(self.b))
        for _ in range(25):
            slack = self.b - self.A @ x
            off = slack if held is None else np.where(held, -abs(slack), slack)
            scale, factor = -float(off.min(initial=0)), 0.0
            if not scale > 1e-290:
                break
            flag, d, active = self._step(slack, slack, held, scale)
            if flag < 1:  # rounding can part faces that meet, so allow for it
                room = 1e-15 * (abs(self.A) @ abs(x) + abs(self.b)) + 1e-13 * scale
                scale = max(scale, room.max())
                flag, d, active = self._step(slack - room, slack + room, held, scale)
                factors = [1e9, 1e6] * lenient + [1e3, 30, 1]
                while flag < 1 and factors:
                    factor = factors.pop()
                    flag, d, active = self._step(slack, slack + factor * room, None, scale)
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
            if factor <= 30 and norm2(d) <= max(30 * norm2(x), 0 if held is None else 1e-3):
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
            *self.objective, self.A, upper, lower, primal_tol=1e-14, iter_limit=self.limit
        )
        return (flag, scale * d, info["lam"]) if flag > 0 else (flag, least, most)
