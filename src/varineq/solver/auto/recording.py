"""The trajectory of a run of `auto`, with the rows and columns of any other."""

import functools
from typing import Any

import numpy as np

from varineq.solver.engine.driver import thinned
from varineq.solver.result import MOST_RECORDED
from varineq.solver.scipy_compat import Call
from varineq.solver.vectors import Vector

_marks = functools.lru_cache(maxsize=4)(thinned)


class Recorder:
    def __init__(self, given: Call, maxiter: int, record_x: bool) -> None:
        self.problem, self.marks = given.problem, _marks(maxiter)
        self.keep_x = record_x and len(given.x0) <= MOST_RECORDED
        self.rows: list[tuple[int, int, float, float]] = []
        self.points: list[Any] = []  # x, or of a long x only its distance

    def add(
        self, k: int, calls: int, x: Vector, step: float, residual: float, last: bool = False
    ) -> None:
        if last and self.rows[-1][0] == k:
            del self.rows[-1], self.points[-1]
        if last or k == self.marks[len(self.rows)]:
            self.rows.append((k, calls, step, residual))
            self.points.append(x if self.keep_x else self.problem.distances(x[None])[0])

    def columns(self, last: Vector) -> dict[str, Any]:
        k, calls, step, residual = map(np.array, zip(*self.rows, strict=True))
        x = np.array(self.points)
        x, distance = (x, self.problem.distances(x)) if x.ndim == 2 else (last[None].copy(), x)
        return {
            "k": k,
            "evaluations": calls,
            "x": x,
            "step": step.astype(float),
            "distance": distance,
            "residual": residual.astype(float),
        }
