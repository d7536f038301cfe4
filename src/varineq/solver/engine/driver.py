"""Advance a kernel a batch at a time: flat memory, progress and Ctrl-C, in either engine."""

import functools
import itertools
import math
import time
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from typing import Any

import numpy as np
from numpy.typing import NDArray

from varineq.solver.engine import compiling, kernel
from varineq.solver.engine.calling import Complex
from varineq.solver.engine.residual import exact_residual
from varineq.solver.engine.setup import Setup
from varineq.solver.vectors import finite

BATCH_BYTES = 2**19  # so that a batch stays in the processor's cache
PAUSE = 0.05  # seconds in compiled code before Python gets to handle signals
AUDITS = 32  # rows of a batch at which a compiled user's function is compared with the original
CAUSES = {"stopped": "the callback stopped the run; ", "max_time": "max_time has passed; "}


@functools.lru_cache
def thinned(last: int) -> NDArray[np.int64]:
    """Every k up to 1,000, then 200 a decade with every power of ten, and the last."""
    later = np.round(10 ** (np.arange(600, 200 * math.log10(last + 1)) / 200)).astype(np.int64)
    return np.unique(np.r_[np.arange(min(last, 1000)), later[later < last], last])


class Run(Setup):
    """One solve: choose an engine with `compiled` or `in_python`, and `batches` does the work."""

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
        with compiling.trial() if self.on_trial else nullcontext():
            reached = self.kernel(self.states, rows, row, until)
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
