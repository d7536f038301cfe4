"""Methods that need no Jacobian, and memory linear in the unknowns."""

from collections.abc import Iterator

import numpy as np

from varineq.solver.auto.geometry import evened, pattern
from varineq.solver.auto.model import Model, Point
from varineq.solver.sets.simple import length
from varineq.solver.vectors import Vector

MEMORY = 10  # of Anderson's method
LIMIT = 0.9  # of γ‖F(x) − F(y)‖/‖x − y‖


class Stepper:
    """The trial step y = P(x − γ·D²·F(x)), with γ short enough. Lengths are in units of D."""

    def __init__(self, model: Model, start: Point, D: Vector | None = None) -> None:
        D = model.geometry.units if D is None else D
        self.model, self.D, self.metric = model, D, 1.0 if D is None else D * D
        push, size = self.norm(self.metric * start.F), self.norm(start.x)
        self.gamma = (0.1 * size or 1.0) / push if push else 1.0
        self.ratio, self.fitted = 0.0, False

    def norm(self, v: Vector) -> float:
        return length(v if self.D is None else v / self.D)

    def descend(self, x: Vector, F: Vector, share: float = 1.0) -> Vector:
        return self.model.geometry.project(x - share * self.gamma * self.metric * F)

    def look(self, x: Vector, Fx: Vector, y: Vector) -> tuple[Vector, Vector] | None:
        """y and F(y), from the y of the present γ. None if no step is short enough."""
        longer = 0 if self.fitted else 6  # the first γ is a guess, in unknown units
        while 1e-300 < self.gamma < 1e300:
            Fy, moved = self.model.F(y), self.norm(x - y)
            change = self.gamma * self.norm(self.metric * (Fx - Fy))
            self.ratio = change and change / moved
            if longer and self.ratio < 0.01:
                self.gamma, longer = self.gamma * min(0.5 / (self.ratio or 1e-9), 1e3), longer - 1
            elif self.ratio <= LIMIT:
                self.fitted = True
                return y, Fy
            else:
                self.gamma *= (
                    min(max(LIMIT / self.ratio, 0.01), 0.7) if self.ratio < np.inf else 0.1
                )
                longer = 0
            y = self.descend(x, Fx)
        return None

    def point(self, x: Vector, F: Vector, y: Vector) -> Point:
        moved = self.norm(x - y)
        return Point(x, F, self.gamma, moved and moved / self.norm(x))


def plain(model: Model, start: Point) -> Iterator[Point]:
    """EG+ with a line search, as the default: x⁺ = P(x − γ/2·F(y)). It ends only by diverging.

    Nothing else ever moves this sequence, so it converges on every monotone problem that has a
    solution, and leaves limit cycles as the default does.
    """
    s, x, F = Stepper(model, start), start.x, start.F
    y = s.descend(x, F)
    while (ahead := s.look(x, F, y)) is not None:
        new = s.descend(x, ahead[1], 0.5)
        if np.isfinite(new).all() and np.isfinite(value := model.F(new)).all():
            stuck, x, F = np.array_equal(x, new) and s.gamma > 1e250, new, value
            s.gamma *= 1.0 if stuck else 2.0 if s.ratio < 0.3 else 1.1
        else:
            s.gamma *= 0.5
        y = s.descend(x, F)
        yield s.point(x, F, y)
        if not abs(x).max() < 1e290:
            return


def accelerated(model: Model, start: Point, D: Vector | None, patience: int) -> Iterator[Point]:
    """Anderson's (1965) method on the extragradient map T, until the residual no longer falls.

    It takes the mix of the last T(x) whose T(x) − x is least, unless that raises the residual.
    """
    s, x, F = Stepper(model, start, D), start.x, start.F
    y = s.descend(x, F)
    images, moves = np.empty((2, MEMORY, len(x)))  # differences of T(x), and of T(x) − x
    gram, kept, last = np.zeros((MEMORY, MEMORY)), 0, None
    k, record, when, gamma, calm, wait = 0, np.inf, 0, 0.0, 0, 1
    while (ahead := s.look(x, F, y)) is not None:
        if s.gamma != gamma:  # another map
            wait *= 4 if s.gamma < gamma else 1
            gamma, kept, last = s.gamma, 0, None
        left = s.norm(x - ahead[0])
        T = s.descend(x, ahead[1])
        move = T - x if s.D is None else (T - x) / s.D
        if last is not None and (size := length(change := move - last[1])):
            i, kept = kept % MEMORY, kept + 1
            images[i], moves[i] = (T - last[0]) / size, change / size
            gram[i, :kept] = gram[:kept, i] = moves[:kept] @ moves[i]
        last, taken = (T, move), False
        if m := min(kept, MEMORY):
            mix = np.linalg.solve(gram[:m, :m] + 1e-10 * np.eye(m), moves[:m] @ move)
            # Far out, a residual can seem to fall where there is no solution.
            if s.norm(jump := mix @ images[:m]) <= 1e6 * left:
                x = model.geometry.project(T - jump)
                if np.isfinite(F := model.F(x)).all():
                    taken = s.norm(x - (y := s.descend(x, F))) <= 2 * left
        if not taken:
            if not np.isfinite(F := model.F(x := T)).all():
                return
            y = s.descend(x, F)
        calm = calm + 1 if s.ratio < 0.2 else 0
        if calm >= wait and (not taken or not m or s.ratio < 1e-3 or calm >= wait + MEMORY):
            s.gamma, calm = s.gamma * min(0.5 / (s.ratio or 0.1), 5.0), 0
            y = s.descend(x, F)
        yield (point := s.point(x, F, y))
        k += 1
        if (now := s.norm(x - y) / s.gamma) < 0.7 * record:
            record, when = now, k
        elif k - when > (MEMORY if point.error < 1e-15 else max(patience, when // 2)):
            return


def units(model: Model, point: Point) -> Vector | None:
    """Units in which F's rows are alike, by Ruiz's sweeps on a few probes. None if they are so."""
    x, geometry, n = point.x, model.geometry, len(point.x)
    if geometry.units is not None:
        return None
    D = np.ones(n)
    for sweep in range(8):
        h, squares = 1e-7 * (length(x / D) / n**0.5 or 1.0), np.zeros(n)
        for i in range(4):
            step = h * D * pattern(n, (4 * sweep + i) % 13)
            moved = geometry.clip(np.where(geometry.clip(x + step) == x, x - step, x + step))
            squares += (D * (model.F(moved) - point.F) / h) ** 2 / 4
        if not np.isfinite(squares).all() or not squares.any():
            return None
        D = evened(D / np.where(squares > 0, squares, 1.0) ** 0.25, geometry.pieces)
    low, high = np.quantile(D, [0, 1])
    return D if high > 8 * low else None
