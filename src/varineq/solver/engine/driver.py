"""Advance the main loop a batch of rows at a time, and decide how the run has ended.

Between its calls of the loop, the driver shows progress and lets Python handle Ctrl-C. Since the
rows come in batches, a run of any length needs little memory.
"""

import functools
import itertools
import math
import time
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from typing import Any

import numpy as np
from numpy.typing import NDArray

from varineq.solver import compat
from varineq.solver.engine import averaging, compiling, main_loop
from varineq.solver.engine.checked_calls import Complex
from varineq.solver.engine.preparation import PreparedRun
from varineq.solver.engine.residual import exact_residual
from varineq.solver.vectors import Vector, finite

BATCH_BYTES = 2**19  # so that a batch stays in the processor's cache
SLICE = 0.05  # seconds that the loop may run before the driver takes over again
STRIDE_GROWTH = 32  # the most by which one call of the loop may be longer than the one before
AUDITED_ROWS = (
    32  # rows of a batch at which a compiled user's function is compared with the original
)
RECORD_ALL_UNTIL, ROWS_PER_DECADE = 1000, 200  # see `thinned`
CAUSES = {
    "stopped": "the callback stopped the run; ",
    "max_time": "max_time has passed; ",
    "max_evaluations": "the budget of calls of F is spent; ",
}


@functools.lru_cache
def iterations_to_record(last: int) -> NDArray[np.int64]:
    """The iterations to record: each up to 1,000, then 200 a decade, and the last.

    Every power of ten is among them.
    """
    first, end = (ROWS_PER_DECADE * math.log10(k) for k in (RECORD_ALL_UNTIL, last + 1))
    later = np.round(10 ** (np.arange(round(first), end) / ROWS_PER_DECADE)).astype(np.int64)
    return np.unique(np.r_[np.arange(min(last, RECORD_ALL_UNTIL)), later[later < last], last])


class MethodRun(PreparedRun):
    """One solve. Choose an engine with `compiled` or `in_python`, and `batches` does the work.

    Afterwards `status` and `message` say how the run ended, and `F_failed` whether it diverged
    because F had no finite value at a finite point.
    """

    stride: int  # the iterations that the next call of the loop may take
    false_alarms: int  # how often a residual seemed to be within the tolerance, and was not
    last_yielded: int  # the k of the last row that `batches` has handed out
    F_failed: bool

    def batches(
        self, to_record: NDArray[np.int64] | None, progress: Callable[[int], Any] = lambda k: None
    ) -> Iterator[NDArray[Any]]:
        """Run to the end, and yield the rows of the iterations in `to_record`, or of every one.

        `to_record` must rise to `maxiter`. If the run stops earlier, its last k gets a row too.
        """
        layout, last = main_loop.row_type(len(self.x0)), self.settings.maxiter
        length = max(1, BATCH_BYTES // layout.itemsize)
        self.stride, self.false_alarms, self.last_yielded = 1, 0, -1
        self.F_failed = False
        for batch in itertools.count(1):
            first, end = (batch - 1) * length, batch * length
            ks = np.arange(first, min(end, last + 1)) if to_record is None else to_record[first:end]
            rows = np.empty(len(ks), layout)
            rows["k"] = ks
            with np.errstate(all="ignore"):
                rows = rows[: self._fill(rows, progress)]
                # Audit after batches 1, 2, 4, 8 and so on, and at the end.
                if self.audited and (self.status or batch.bit_count() == 1):
                    self._audit([*rows["x"][:: len(rows) // AUDITED_ROWS + 1], self.s.x, self.s.y])
            self._check_trial_point()
            if len(rows):
                self.last_yielded = rows["k"][-1]
                yield rows
            if self.status:
                return

    def _check_trial_point(self) -> None:
        """Raise ValueError if the run averages y, but a plugin has moved x and never set y."""
        if self.settings.average == "y" and self.variant.plugin and self.s.k > 1:
            x_stayed, y_stayed, mean_stayed = (
                np.array_equal(v, self.x0) for v in (self.s.last, self.s.y, averaging.mean(self.s))
            )
            if y_stayed and mean_stayed and not x_stayed:
                raise ValueError(
                    f"{self.settings.method} leaves no trial point in s.y to average; average x"
                )

    def _reported(self, iterate: Vector) -> Vector:
        """The point that stands for this iterate in a row: itself, or the running mean."""
        return averaging.mean(self.s) if self.settings.average else iterate

    def _advance(self, rows: NDArray[Any], row: int) -> tuple[int, int]:
        """Run the loop for about SLICE seconds, or for one iteration if there is a callback."""
        began, before = time.perf_counter(), int(self.s.k)
        until = min(before + self.stride, int(rows["k"][-1]))
        with compiling.errors_fall_back() if self.runs_user_code else nullcontext():
            reached = self.advance(self.states, rows, row, until)
        if self.callback is None:
            now = time.perf_counter()
            pace = (int(self.s.k) - before) / max(now - began, 1e-6)
            fitting = int(pace * min(SLICE, self.deadline - now))
            self.stride = max(1, min(fitting, STRIDE_GROWTH * self.stride))
        return reached

    def _fill(self, rows: NDArray[Any], progress: Callable[[int], Any]) -> int:
        """Advance until `rows` is full or the run ends. Returns how many rows are set."""
        self.status, row = "", 0
        while row < len(rows):
            outcome, row = self._advance(rows, row)
            k = int(self.s.k)
            progress(k)
            if outcome == main_loop.DIVERGED:
                return self._diverge(rows, row)
            limit = self._limit_reached(k)
            if outcome == main_loop.PAUSED or limit or k == 0:  # the run may end here
                if outcome != main_loop.PAUSED:  # at a pause the loop has filled `row` itself
                    row = self._row_for_now(rows, row)
                if self._ends(rows[row], limit):
                    return row + 1
                if rows["k"][row] == k:  # k was to be recorded anyway; otherwise reuse the row
                    row += 1
        return row

    def _row_for_now(self, rows: NDArray[Any], free: int) -> int:
        """The row of the present iteration: the last one filled, or else the `free` one."""
        s = self.s
        if free and rows["k"][free - 1] == s.k:
            return free - 1
        rows[free] = (s.k, s.evaluations, s.gamma, math.nan, self._reported(s.x), s.y[:2])
        return free

    def _ends(self, row: Any, limit: str) -> bool:
        """Whether the run ends now. If so, this sets the status and completes the last row.

        It first confirms the residual, by the user's own F and a formula that rounding cannot fool.
        """
        k, tol, x = int(self.s.k), self.settings.tol, self._reported(self.s.x)
        row["residual"] = residual = exact_residual(x, self.F(x) if k else self.F0, self.project)
        if not (residual <= tol or limit):
            self.false_alarms += 1  # confirming is slow, so do it ever less often
            self.s.no_pause_before = k + self.false_alarms
            return False
        row["k"] = k
        self.status = "converged" if residual <= tol else limit
        side = "within" if residual <= tol else "above"
        self.message = (
            f"{CAUSES.get(self.status, '')}the residual {residual:.3g} is {side} "
            f"the tolerance {tol:g} after {k} iterations"
        )
        return True

    def _limit_reached(self, k: int) -> str:
        """The status with which the run must end at iteration k unless it has converged, or ""."""
        if self.callback is not None and k and not self._call_back(self.callback, k):
            return "stopped"
        if self.s.evaluations >= self.s.most_evaluations:
            return "max_evaluations"
        if k == self.settings.maxiter:
            return "max_iterations"
        return "max_time" if time.perf_counter() >= self.deadline else ""

    def _call_back(self, callback: Callable[[int, Vector, float], Any], k: int) -> bool:
        """Show iteration k to the callback, with F there in `last_F`. Returns whether to go on."""
        x, settings = self._reported(self.s.x).copy(), self.settings
        if self.variant.lags or settings.stochastic or settings.average:
            residual = exact_residual(x, self.F(x), self.project)
        else:
            residual, self.last_F = float(self.s.residual), self.s.Fx.copy()
        try:
            callback(k, x, residual)
        except StopIteration:
            return False
        return True

    def _diverge(self, rows: NDArray[Any], row: int) -> int:
        """End the run with a row for its last finite x. Returns how many rows are set."""
        s = self.s
        values = np.r_[s.Fx, s.Fy, () if self.problem.sample is None else s.work]
        self.F_failed = bool(np.isfinite(s.y).all() and not np.isfinite(values).all())
        if not self.F_failed:
            cause = "the iterates left the range of floating point"
        elif isinstance(self.error, Complex):
            cause = "F returned a complex number"
        elif self.error is not None:
            cause = f"F raised {self.error!r}"
        else:
            cause = f"F returned {'NaN' if np.isnan(values).any() else 'inf'}"
        self.status, self.message = "diverged", f"{cause} at iteration {s.k}"

        def residual_at(x: Vector) -> float:
            residual = exact_residual(x, self.F(x), self.project)
            return residual if math.isfinite(residual) else math.inf

        if finite(s.x, s.Fy):  # the step passed the loop's test, so it is F(x_k) that failed
            x, step = self._reported(s.x), math.nan
            residual = residual_at(x) if self.settings.average else math.inf
        elif s.k == (rows["k"][row - 1] if row else self.last_yielded):
            return row  # the step from x_k failed, and x_k has its row already
        else:
            x, step = self._reported(s.last), s.gamma
            residual = residual_at(x)
        rows[row] = (s.k, s.evaluations, step, residual, x, math.nan)
        return row + 1


compat.add_old_names(globals())
