"""One solve by `auto`: which method goes next, and what is recorded."""

import itertools
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from varineq.solver.arguments import array
from varineq.solver.auto import probing
from varineq.solver.auto.anderson import accelerated
from varineq.solver.auto.extragradient import Stepper, plain
from varineq.solver.auto.geometry import Geometry
from varineq.solver.auto.model import MOST_DENSE, Model, Point, Write
from varineq.solver.auto.newton import Newton
from varineq.solver.auto.stopping import Judge
from varineq.solver.sets import Custom, Set
from varineq.solver.sets.simple import length
from varineq.solver.vectors import Vector

FEW = 20  # unknowns, for which a Jacobian by differences is worth its calls at once


class Ended(Exception):
    """A status, and its cause."""


class Restart(Exception):
    """A nearer start."""


class Auto:
    """`tol` bounds the residual as for every method. Without it, `stopping` decides."""

    def __init__(
        self,
        F: Write,
        jac: Callable[[Vector], Any] | None,
        convex: Set | None,
        x0: Vector,
        tol: float | None,
        maxiter: int,
        max_time: float | None = None,
        maxfev: int | None = None,
    ) -> None:
        self.maxfev = maxfev
        self.deadline = None if max_time is None else time.perf_counter() + max_time
        self.tol, self.maxiter, self.max_time = tol, maxiter, max_time
        if convex is not None:
            convex.check(len(x0))
        self.geometry = Geometry(convex, x0)
        self.model = Model(F, jac, self.geometry)
        self.x0 = self.geometry.project(x0)
        if self.geometry.pieces:
            array("the projection of x0", self.x0)
        self.k, self.blurred, self.residual = -1, 0, np.inf
        self.path = self.net = 0.0  # of EG+ in its last whole turn
        self.used: dict[str, None] = {}
        self.status = self.message = ""
        self.restarted = False

    def solve(self, record: Callable[[int, int, Point, float], None]) -> None:
        """Run to the end, giving each iterate to `record(k, calls, point, residual)`.

        That may raise StopIteration. Then `point` and `residual` are the answer's.
        """
        self.record = record
        with np.errstate(all="ignore"):
            start = Point(self.x0, self.model.F(self.x0))
            while not self.status:
                self.judge, self.best = Judge(self.model, start), (np.inf, start)
                try:
                    self._visit(start)
                    if self.deadline is not None:
                        self.model.tick = self._tick
                    self._turns(start)
                except Restart as nearer:
                    (start,), self.restarted = nearer.args, True
                except Ended as end:
                    self.status, self.message = end.args
        if self.status in ("max_iterations", "max_time") and self.best[0] < self.residual:
            self.residual, self.point = self.best

    def multipliers(self) -> Vector | None:
        """Newton's own lag behind its x, unless `stopping` has checked them."""
        g, (x, F, *_, own) = self.geometry, self.point
        if not g.flat or self.status == "diverged":
            return None
        if own is None or self.tol is not None or self.status != "converged":
            own = g.multipliers(x, F)
        return g.reported(own)

    def _tick(self) -> None:
        if self.deadline is not None and time.perf_counter() > self.deadline:
            raise Ended("max_time", self._so_far(f"when {self.max_time:g} s had passed"))

    def _so_far(self, when: str = "") -> str:
        target = "" if self.tol is None else f", above the tolerance {self.tol:g},"
        return (
            f"the residual is {self.best[0]:.3g}{target} after {self.k} iterations {when}".strip()
        )

    def _visit(self, point: Point, solved: bool = False) -> None:
        """Count an iterate, and end the run if that is due."""
        finite = self.k >= 0 or np.isfinite(point.F).all()
        self.judge.history.add(point)
        if not solved and self.tol is None and finite:
            if self.k < 0:
                solved = self.judge.holds(point, probes=0)
            elif (found := self.judge.watch(point)) is not None:
                point, solved = found, True
        residual, far = self.geometry.residual(point.x, point.F) if finite else np.inf, False
        if self.tol is not None and residual <= self.tol:
            # Far out, rounding can make a residual of 0. That takes a growth of many digits.
            far = length(point.x) > 1e6 * (length(self.judge.x0) or 1.0)
            solved = not (far and self.judge.history.swamped(point))
        if solved and (far or self.tol is None):
            self._doubt(point)
        self.k += 1
        self.point, self.residual = point, residual
        if residual < self.best[0]:
            self.best = residual, point
        stop = False
        try:
            self.record(self.k, self.model.calls, point, residual)
        except StopIteration:
            stop = True
        if not finite:
            cause = "NaN" if np.isnan(point.F).any() else "inf"
            raise Ended("diverged", f"F returned {cause} at iteration 0")
        if solved:
            raise Ended("converged", self._success())
        if stop:
            raise Ended("stopped", f"the callback stopped the run after {self.k} iterations")
        if self.k >= self.maxiter:
            raise Ended("max_iterations", self._so_far())
        if self.maxfev is not None and self.model.calls >= self.maxfev:
            raise Ended("max_evaluations", self._so_far())
        self._tick()

    def _faded(self) -> Ended:
        return Ended("diverged", f"far out, F fades to 0 by underflow at iteration {self.k}")

    def _doubt(self, point: Point) -> None:
        if self.judge.history.leapt(point):
            raise self._faded()
        if not self.restarted and (start := self.judge.nearer(point)) is not None:
            raise Restart(start)

    def _success(self) -> str:
        within = "the rounding of F's terms" if self.tol is None else f"the tolerance {self.tol:g}"
        return f"the residual {self.residual:.3g} is within {within} after {self.k} iterations"

    def _follow(self, name: str, points: Iterator[Point], start: Point) -> Point:
        """Visit a method's iterates, and return the last."""
        self.judge.begin()
        for start in points:
            self.used[name] = None
            self._visit(start)
        return start

    def _stalled(self, point: Point) -> None:
        if self.judge.history.underflow(point):
            raise self._faded()
        found, blurred = self.judge.stalled(point)
        if found is not None and self.tol is None:
            if found.x is not self.point.x:
                self._visit(found, solved=True)
            self._doubt(found)
            raise Ended("converged", self._success())
        self.blurred += blurred
        if self.blurred > 2:
            raise Ended("max_iterations", self._so_far())

    def _turns(self, start: Point) -> None:
        """The quick methods go as far as they can. Between their turns EG+ gets ever longer."""
        model, n = self.model, len(start.x)
        own = (p for p in self.geometry.curved if isinstance(p.set, Custom) and not p.boxlike)
        possible = all(p.at.stop - p.at.start <= MOST_DENSE for p in own)
        if possible and model.jac is None and n > FEW:
            model.differences.find_band(start.x, start.F)
        costly = self.geometry.costly and n <= MOST_DENSE
        cheap = possible and (model.jac is not None or model.banded or n <= FEW or costly)
        possible = cheap or (possible and n <= MOST_DENSE)

        def newton(point: Point, turn: int, bold: bool = False) -> Point:
            if possible:
                steps = Newton(model, point, stiff=turn % 3 == 2).points(200 << turn, bold)
                point = self._follow("newton", steps, point)
            self._stalled(point)
            return point

        def anderson(point: Point, turn: int) -> Point:
            own = probing.jacobi(model, point) if turn and turn % 2 == 0 and not possible else None
            D = probing.units(model, point) if turn and n > FEW and own is None else None
            gradient = not possible and turn % 3 < 2 and probing.symmetric(model, point)
            stepper = Stepper(model, point, *own or (D,))
            points = accelerated(stepper, point, 30 << turn, gradient)
            # Once it has cost as many calls as a Jacobian, a Jacobian is the better buy.
            most = max(FEW, 0 if cheap else n // 3) << turn if possible else None
            return self._follow("anderson", itertools.islice(points, most), point)

        def residual(point: Point) -> float:
            return self.geometry.residual(point.x, point.F)

        lead = newton(start if cheap else anderson(start, 0), 0)
        safe, behind = plain(model, start), start
        for turn in itertools.count(1):
            behind = self._follow("eg_plus", self._turn(safe, behind, 5 << turn), behind)
            other = newton(behind, turn) if possible else behind
            if possible and turn % 3 == 1:
                newton(behind, turn, bold=True)
            if turn > 1 or not cheap:
                before = min(residual(lead), residual(other))
                lead = newton(anderson(min(lead, other, key=residual), turn), turn)
                if not residual(lead) < 0.9 * before and not possible:
                    newton(anderson(behind, turn), turn)

    def _turn(self, safe: Iterator[Point], start: Point, steps: int) -> Iterator[Point]:
        """The next steps of EG+, whose path tells a cycle from a drift."""
        path, last = 0.0, start
        for _ in range(steps):
            if (point := next(safe, None)) is None:
                raise Ended(*self._dead_end(last))
            path, last = path + length(point.x - last.x), point
            yield point
        self.path, self.net = path, length(last.x - start.x)

    def _dead_end(self, point: Point) -> tuple[str, str]:
        """Why EG+ cannot go on."""
        cause, error = "the iterates left the range of floating point", self.model.error
        if not point.step > 1e100 and abs(point.x).max() < 1e100:
            if not self.model.outside:
                return "max_iterations", self._so_far("and no step is short enough")
            cause = "F returned NaN or inf" if error is None else f"F raised {error!r}"
        return "diverged", f"{cause} at iteration {self.k}"
