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
from varineq.solver.blame import built_in
from varineq.solver.engine import compiling, kernel
from varineq.solver.engine.calling import Complex, caller, undefined
from varineq.solver.engine.freezing import NotCompiled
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
COMPILING = 2.0  # seconds that compiling may well take
CAUSES = {"stopped": "the callback stopped the run; ", "max_time": "max_time has passed; "}


@functools.lru_cache
def thinned(last: int) -> NDArray[np.int64]:
    """Every k up to 1,000, then 200 a decade with every power of ten, and the last."""
    later = np.round(10 ** (np.arange(600, 200 * math.log10(last + 1)) / 200)).astype(np.int64)
    return np.unique(np.r_[np.arange(min(last, 1000)), later[later < last], last])


class Run:
    """One solve. The constructor checks the arguments, and `batches` does the work.

    x0 and the rows are flat. F and `sample` get x in `shape`, and then `args`.
    `callback(k, x, residual)` follows each iteration, and may raise StopIteration.
    """

    def __init__(
        self,
        problem: Problem,
        x0: Any,
        settings: Settings,
        *,
        args: tuple[Any, ...] = (),
        shape: tuple[int, ...] | None = None,
        callback: Callable[[int, Vector, float], Any] | None = None,
        max_time: float | None = None,
    ) -> None:
        if x0 is None and problem.start is None:
            raise ValueError("a start x0 is needed, since the problem has none")
        self.max_time = math.inf if max_time is None else max_time
        self.deadline = time.perf_counter() + self.max_time
        self.problem, self.args, self.callback = problem, args, callback
        self.settings = settings if problem.sample is None else settings.for_samples()
        self.numbers, self.keeps = self.settings.numbers(problem.constants), self.settings.keeps()
        self.x0 = array("x0", problem.start if x0 is None else x0)
        size = len(self.x0)
        self.shape = (size,) if shape is None else shape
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
        self._mean = caller(problem.operator, "F", args, self.shape)
        self.F0 = self.F(self.x0)
        self.status, self.message = "", ""
        self.error: Exception | None = None
        self.audited: list[compiling.Compiled] = []
        self.plugin = not all(map(built_in, kernel.builders(*self._pair)))
        self.on_trial = False  # whether a user's code runs compiled

    @property
    def _pair(self) -> tuple[str, str]:
        return self.settings.method, self.settings.policy

    def F(self, x: Vector) -> Vector:
        """The user's own F, whichever engine runs."""
        self.confirmations += 1
        out = np.empty_like(x)
        with np.errstate(all="ignore"):
            self._mean(x, out)
        return out

    @property
    def nfev(self) -> int:
        return int(self.s.calls) + self.confirmations

    def _start(self, pack: bool, **data: Any) -> None:
        # NumPy's floats overflow to inf as compiled code does, where Python's would raise.
        numbers: dict[str, Any] = {key: np.float64(value) for key, value in self.numbers.items()}
        self.confirmations, self.error = 1, None
        unused: dict[str, Any] = dict.fromkeys(
            ("operator_data", "sample_data", "set_data"), np.zeros(1)
        )
        state = State(self.x0.copy(), tol=self.settings.tol, **numbers, **unused | data)
        self.s: Any = state
        if pack:
            self.states: Any = packed(state, self.keeps)
            self.s = Unpacked(self.states)

    def _forgiving(self, write: Callable[[Vector, Vector], None]) -> kernel.Write:
        def operator(x: Vector, out: Vector, _: Vector) -> None:
            try:
                write(x, out)
            except Exception as error:
                if not undefined(error):
                    raise
                self.error, out[:] = error, np.nan

        return operator

    def in_python(self) -> "Run":
        project, sample = self.project, None
        if self.problem.sample is not None:
            args = np.random.default_rng(self.settings.seed), *self.args
            sample = self._forgiving(caller(self.problem.sample, "sample", args, self.shape))
        operator = self._forgiving(self._mean)
        self.kernel = kernel.build(
            *self._pair, operator, project and (lambda x, _: project(x)), sample
        )
        # Packed, `s.u = s.v` copies and 1/0 is inf, so a plugin means the same in either engine.
        self._start(pack=self.plugin or bool(self.keeps))
        self.states = [self.s]
        self.audited, self.on_trial = [], False
        return self

    def compiled(self) -> "Run":
        """Raises NotCompiled if Python must do the work. So may `batches`, later on."""
        if self.callback is not None:
            raise NotCompiled("the callback needs Python after each iteration")
        if self.max_time < COMPILING:
            raise NotCompiled("max_time leaves no time to compile")
        F, sample, size = self.problem.operator, self.problem.sample, len(self.x0)
        data, users, scale = {}, {}, np.abs(self.F0).max()
        operator, project = None, None
        if isinstance(self.set, Custom):
            reach = np.abs(self.x0).max()
            users["set_data"] = compiling.Compiled(self.set.function, (), (size,), reach)
        elif self.set is not None:
            blocks = self.set.blocks(size)
            if blocks is None:
                raise NotCompiled("its set projects in Python")
            project, data["set_data"] = project_blocks, blocks
        if isinstance(F, InPlace):
            operator, data["operator_data"] = F.write, F.data
        else:
            users["operator_data"] = compiling.Compiled(F, self.args, self.shape, scale)
        if sample is not None:
            rng = np.random.default_rng(self.settings.seed)
            users["sample_data"] = compiling.Compiled(sample, self.args, self.shape, scale, rng)

        rows = np.zeros(1, kernel.row_type(size))
        with np.errstate(all="ignore"):
            if self.plugin:  # Python finds a mistake, such as a vector of the wrong length
                self.in_python().kernel(self.states, rows, 0, min(2, self.settings.maxiter))
            self.audited = list(users.values())
            self.on_trial = self.plugin or bool(users)
            self._audit([self.x0])
        self._start(pack=True, **data, **{name: user.data for name, user in users.items()})
        self.kernel = compiling.compiled_kernel(
            *self._pair, operator, project, tuple(users), self.states, rows
        )
        return self

    def _audit(self, points: list[Vector]) -> None:
        for x in filter(lambda x: np.isfinite(x).all(), points if self.audited else ()):
            for function in self.audited:
                function.audit(x.copy())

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
                if self.status or batch.bit_count() == 1:  # ever less often, and at the end
                    self._audit([*rows["x"][:: len(rows) // AUDITS + 1], self.s.x, self.s.y])
            if len(rows):
                self.recorded = rows["k"][-1]
                yield rows
            if self.status:
                return

    def _advance(self, rows: NDArray[Any], row: int) -> tuple[int, int]:
        """Run the kernel for about PAUSE seconds, or for one iteration if there is a callback."""
        began, before = time.perf_counter(), int(self.s.k)
        until = min(before + self.stride, int(rows["k"][-1]))
        try:
            reached = self.kernel(self.states, rows, row, until)
        except Exception as error:
            if self.on_trial:  # Python shows if the user's code really does, and where
                raise NotCompiled(f"compiled, it raised {error!r}") from None
            raise
        if self.callback is None:
            now = time.perf_counter()
            pace = (int(self.s.k) - before) / max(now - began, 1e-6)
            self.stride = max(1, min(int(pace * min(PAUSE, self.deadline - now)), 32 * self.stride))
        return reached

    def _fill(self, rows: NDArray[Any], progress: Callable[[int], Any]) -> int:
        """Advance until `rows` is full or the run ends. Returns how many rows are set."""
        s, row, tol = self.s, 0, self.settings.tol
        self.status = ""
        while row < len(rows):
            outcome, row = self._advance(rows, row)
            k = int(s.k)
            progress(k)
            if outcome == kernel.DIVERGED:
                return self._diverge(rows, row)
            end = self._interruption(k)
            if k == self.settings.maxiter:
                end = "stopped" if end == "stopped" else "max_iterations"
            if outcome == kernel.NEAR or end or k == 0:
                if outcome == kernel.RUNNING and row and rows["k"][row - 1] == k:
                    row -= 1  # back to the row that the kernel just wrote
                elif outcome == kernel.RUNNING:
                    rows[row] = (k, s.evaluations, s.gamma, math.nan, s.x, s.y[:2])
                residual = exact_residual(s.x, self.F(s.x) if k else self.F0, self.project)
                rows["residual"][row] = residual
                if residual <= tol or end:
                    rows["k"][row] = k
                    self.status = "converged" if residual <= tol else end
                    side = "within" if residual <= tol else "above"
                    self.message = (
                        f"{CAUSES.get(self.status, '')}the residual {residual:.3g} is {side} "
                        f"the tolerance {tol:g} after {k} iterations"
                    )
                    return row + 1
                self.doubts += 1
                s.wait = k + self.doubts  # confirming is slow, so ask ever less often
                row += int(rows["k"][row] == k)
        return row

    def _interruption(self, k: int) -> str:
        """The status with which the user ends the run here, if any."""
        if self.callback is not None and k:
            x, residual = self.s.x.copy(), float(self.s.residual)
            if kernel.lags(self.settings.method) or self.problem.sample is not None:
                residual = exact_residual(x, self.F(x), self.project)
            try:
                self.callback(k, x, residual)
            except StopIteration:
                return "stopped"
        return "max_time" if time.perf_counter() >= self.deadline else ""

    def _diverge(self, rows: NDArray[Any], row: int) -> int:
        """End with the last finite x."""
        s = self.s
        values = np.r_[s.Fx, s.Fy, () if self.problem.sample is None else s.work]
        if np.isfinite(values).all() or not np.isfinite(s.y).all():
            cause = "the iterates left the range of floating point"
        elif isinstance(self.error, Complex):
            cause = "F returned a complex number"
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
