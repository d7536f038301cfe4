"""Advance a kernel a batch at a time: flat memory, progress and Ctrl-C, in either engine."""

import functools
import itertools
import math
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from varineq.solver.arguments import array
from varineq.solver.engine import compiling, kernel
from varineq.solver.engine.calling import call, undefined
from varineq.solver.engine.residual import exact_residual
from varineq.solver.problem import InPlace, Problem
from varineq.solver.sets import Custom, as_set
from varineq.solver.sets.projections import project_blocks
from varineq.solver.settings import Settings
from varineq.solver.state import State, Unpacked, packed
from varineq.solver.vectors import Vector, finite

BATCH_BYTES = 2**19  # so that a batch stays in the processor's cache
PAUSE = 0.05  # seconds in compiled code before Python gets to handle signals
AUDITS = 32  # rows of a batch at which a compiled user's function is compared with the original


@functools.lru_cache
def thinned(last: int) -> NDArray[np.int64]:
    """Every k up to 1,000, then 200 a decade with every power of ten, and the last."""
    later = np.round(10 ** (np.arange(600, 200 * math.log10(last + 1)) / 200)).astype(np.int64)
    return np.unique(np.r_[np.arange(min(last, 1000)), later[later < last], last])


class Run:
    """One solve. The constructor checks the arguments, and `batches` does the work."""

    def __init__(self, problem: Problem, x0: Any, settings: Settings) -> None:
        if x0 is None and problem.start is None:
            raise ValueError("a start x0 is needed, since the problem has none")
        self.problem, self.settings = problem, settings
        self.numbers = settings.numbers(problem.constants)
        self.x0 = array("x0", problem.start if x0 is None else x0)
        size = len(self.x0)
        if isinstance(problem.solution, np.ndarray) and len(problem.solution) != size:
            raise ValueError(f"the problem has {len(problem.solution)} unknowns, but x0 has {size}")
        self.set = None if problem.constraint is None else as_set(problem.constraint)
        self.project = None
        if self.set is not None:
            self.set.check(size)
            self.project = self.set.projector(size)
            self.project(self.x0)
            array("the projection of x0", self.x0)
        self.confirmations = 0
        self.F0 = self.F(self.x0)
        self.status, self.message = "", ""
        self.error: Exception | None = None
        self.audited: list[tuple[Any, compiling.Writer, float]] = []

    def F(self, x: Vector) -> Vector:
        """The user's own F, whichever engine runs."""
        self.confirmations += 1
        out = np.empty_like(x)
        with np.errstate(all="ignore"):
            call(self.problem.operator, "F", x, out)
        return out

    @property
    def nfev(self) -> int:
        return int(self.s.calls) + self.confirmations

    def _state(self, **data: Any) -> State:
        # NumPy's floats overflow to inf as compiled code does, where Python's would raise.
        numbers: dict[str, Any] = {key: np.float64(value) for key, value in self.numbers.items()}
        self.confirmations = 1
        return State(self.x0.copy(), tol=self.settings.tol, **numbers, **data)

    def in_python(self) -> "Run":
        function, project = self.problem.operator, self.project

        def operator(x: Vector, out: Vector, _: Vector) -> None:
            try:
                call(function, "F", x, out)
            except Exception as error:
                if not undefined(error):
                    raise
                self.error, out[:] = error, np.nan

        method, policy = self.settings.method, self.settings.policy
        self.kernel = kernel.build(method, policy, operator, project and (lambda x, _: project(x)))
        self.s: Any = self._state()
        self.states: Any = [self.s]
        self.audited = []
        return self

    def compiled(self) -> "Run":
        """Raises NotCompiled if F or the set cannot be."""
        F, data = self.problem.operator, {"operator_data": np.zeros(1), "set_data": np.zeros(1)}
        project = None
        if isinstance(self.set, Custom):
            project = compiling.in_place(self._audited(self.set.function, np.abs(self.x0).max()))
        elif self.set is not None:
            blocks = self.set.blocks(len(self.x0))
            if blocks is None:
                raise compiling.NotCompiled("its set projects in Python")
            project, data["set_data"] = project_blocks, blocks
        if isinstance(F, InPlace):
            write, data["operator_data"] = F.write, F.data
        else:
            write = self._audited(F, np.abs(self.F0).max())
        self.kernel = kernel.compiled(self.settings.method, self.settings.policy, write, project)
        self.states = packed(self._state(**data))
        self.s = Unpacked(self.states)
        return self

    def _audited(self, function: Any, scale: float) -> compiling.Writer:
        write = compiling.writer(function)
        with np.errstate(all="ignore"):
            compiling.audit(function, write, self.x0, scale)
        self.audited.append((function, write, scale))
        return write

    def batches(
        self, marks: NDArray[np.int64] | None, progress: Callable[[int], Any] = lambda k: None
    ) -> Iterator[NDArray[Any]]:
        """Run to the end, and yield the rows of the iterations in `marks`, or of every one.

        `marks` rises to `maxiter`. The row at which a run stops early is added.
        """
        layout, last = kernel.row_type(len(self.x0)), self.settings.maxiter
        length = max(1, BATCH_BYTES // layout.itemsize)
        self.stride, self.doubts, self.recorded = 1, 0, -1
        for batch in itertools.count(1):
            first, end = (batch - 1) * length, batch * length
            ks = np.arange(first, min(end, last + 1)) if marks is None else marks[first:end]
            rows = np.empty(len(ks), layout)
            rows["k"] = ks
            with np.errstate(all="ignore"):
                rows = rows[: self._fill(rows, progress)]
                due = self.status or batch.bit_count() == 1  # ever less often, and at the end
                for function, write, scale in self.audited if due else ():
                    points = [*rows["x"][:: len(rows) // AUDITS + 1], self.s.x, self.s.y]
                    for x in filter(lambda x: np.isfinite(x).all(), points):
                        compiling.audit(function, write, x.copy(), scale)
            if len(rows):
                self.recorded = rows["k"][-1]
                yield rows
            if self.status:
                return

    def _fill(self, rows: NDArray[Any], progress: Callable[[int], Any]) -> int:
        """Advance until `rows` is full or the run ends. Returns how many rows are set."""
        s, row, tol = self.s, 0, self.settings.tol
        self.status = ""
        while row < len(rows):
            began, before = time.perf_counter(), int(s.k)
            until = min(before + self.stride, int(rows["k"][-1]))
            outcome, row = self.kernel(self.states, rows, row, until)
            pace = (s.k - before) / max(time.perf_counter() - began, 1e-6)
            self.stride = max(1, min(int(pace * PAUSE), 32 * self.stride))
            progress(int(s.k))
            if outcome == kernel.DIVERGED:
                return self._diverge(rows, row)
            final = s.k == self.settings.maxiter
            if outcome == kernel.NEAR or final or s.k == 0:
                row -= outcome == kernel.RUNNING  # back to the row that the kernel just wrote
                residual = exact_residual(s.x, self.F(s.x) if s.k else self.F0, self.project)
                rows["residual"][row] = residual
                if residual <= tol or final:
                    rows["k"][row] = s.k
                    self.status = "converged" if residual <= tol else "max_iterations"
                    side = "within" if residual <= tol else "above"
                    self.message = (
                        f"the residual {residual:.3g} is {side} the tolerance {tol:g} "
                        f"after {s.k} iterations"
                    )
                    return row + 1
                self.doubts += 1
                s.wait = s.k + self.doubts  # confirming is slow, so ask ever less often
                row += int(rows["k"][row] == s.k)
        return row

    def _diverge(self, rows: NDArray[Any], row: int) -> int:
        """End with the last finite x."""
        s = self.s
        values = np.r_[s.Fx, s.Fy]
        if np.isfinite(values).all() or not np.isfinite(s.y).all():
            cause = "the iterates left the range of floating point"
        elif self.error is not None:
            cause = f"F raised {self.error!r}"
        else:
            cause = f"F returned {'NaN' if np.isnan(values).any() else 'inf'}"
        self.status, self.message = "diverged", f"{cause} at iteration {s.k}"
        if finite(s.x, s.Fy):  # x_k is there, but not its F
            rows[row] = (s.k, s.evaluations, math.nan, math.inf, s.x, math.nan)
        elif s.k == (rows["k"][row - 1] if row else self.recorded):
            return row
        else:
            residual = exact_residual(s.last, self.F(s.last), self.project)
            residual = residual if math.isfinite(residual) else math.inf
            rows[row] = (s.k, s.evaluations, s.gamma, residual, s.last, math.nan)
        return row + 1
