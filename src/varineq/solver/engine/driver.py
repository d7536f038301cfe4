"""Run the main loop until the solve is over, and decide how it has ended.

A compiled loop cannot be interrupted. So the driver, `MethodRun`, lets each call of it run only
briefly. Between the calls it shows progress, checks the limits and lets Python handle Ctrl-C. The
loop also returns early, which is called a *pause*, if the run seems to have converged or has used
up its calls of F. The driver then decides whether the run is over.

The loop records chosen iterations as *rows* of an array. The driver hands these to its caller in
*batches* of a fixed size, so that a run of any length needs little memory. `varineq.solve` collects
them into a trajectory, and the checks of the theorems inspect them one batch at a time.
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
from varineq.solver.engine.checked_calls import ComplexValueError
from varineq.solver.engine.preparation import PreparedRun
from varineq.solver.engine.residual import exact_residual
from varineq.solver.vectors import Vector, finite

BATCH_BYTES = 2**19  # small enough for a batch to stay in the processor's cache
SECONDS_PER_CALL = 0.05  # how long one call of the loop should take
MAX_CALL_GROWTH = 32  # a call does at most this many times the iterations of the call before
# numba can compute other values than Python, so a user's compiled F is compared with the original
# at this many rows of a batch.
COMPARED_ROWS = 32
RECORD_ALL_UNTIL, ROWS_PER_DECADE = 1000, 200  # see `iterations_to_record`

# How the run's message begins, for each status that needs an explanation.
MESSAGE_PREFIXES = {
    "stopped": "the callback stopped the run; ",
    "max_time": "max_time has passed; ",
    "max_evaluations": "the budget of calls of F is spent; ",
}


@functools.lru_cache
def iterations_to_record(last: int) -> NDArray[np.int64]:
    """Return every k up to 1,000, then 200 per decade evenly on a log scale, and then `last`.

    Every power of ten up to `last` is among them.
    """
    early = np.arange(min(last, RECORD_ALL_UNTIL))
    first_index = round(ROWS_PER_DECADE * math.log10(RECORD_ALL_UNTIL))
    exponents = np.arange(first_index, ROWS_PER_DECADE * math.log10(last + 1)) / ROWS_PER_DECADE
    later = np.round(10**exponents).astype(np.int64)
    return np.r_[early, later[later < last], last]


class MethodRun(PreparedRun):
    """One run of a method. Call `prepare_compiled` or `prepare_python`, and then `batches`.

    Afterwards `status` and `message` say how the run ended. `status` is "" until then.

    The base class provides the rest, such as the main loop `advance`, the run's state `s`, the
    user's `F` in Python, its value `F0` at the start, and the `deadline` that `max_time` sets.
    In the state, `s.Fx` and `s.Fy` are F at the iterate `s.x` and at the trial point `s.y`, and
    `s.last` is the iterate before the latest step.
    """

    F_failed: bool  # whether the run diverged because F had no finite value at a finite point
    _iterations_per_call: int  # how many the next call of the loop may do
    _false_alarms: int  # how often `_try_to_end` has found that the run must go on
    _last_yielded_k: int  # the k of the last row that `batches` has yielded

    def batches(
        self, to_record: NDArray[np.int64] | None, progress: Callable[[int], Any] = lambda k: None
    ) -> Iterator[NDArray[Any]]:
        """Run to the end, and yield the recorded rows in batches. `main_loop.row_type` is a row.

        `to_record` lists the iterations to record, in increasing order and ending with `maxiter`.
        None records every one. If the run stops earlier, its last iteration gets a row too.
        `progress(k)` is called after each call of the loop.
        """
        row_type = main_loop.row_type(len(self.x0))
        batch_size = max(1, BATCH_BYTES // row_type.itemsize)
        self._iterations_per_call, self._false_alarms, self._last_yielded_k = 1, 0, -1
        self.F_failed = False
        for batch_number in itertools.count(1):
            first, end = (batch_number - 1) * batch_size, batch_number * batch_size
            if to_record is None:
                iterations = np.arange(first, min(end, self.settings.maxiter + 1))
            else:
                iterations = to_record[first:end]
            rows = np.empty(len(iterations), row_type)
            rows["k"] = iterations
            with np.errstate(all="ignore"):
                rows = rows[: self._fill(rows, progress)]
                # Comparing the user's compiled functions with the originals is slow, so do it only
                # after batches 1, 2, 4, 8, … and at the end.
                is_power_of_two = batch_number.bit_count() == 1
                if self._compiled_functions and (self.status or is_power_of_two):
                    spacing = len(rows) // COMPARED_ROWS + 1
                    self._compare_functions_at([*rows["x"][::spacing], self.s.x, self.s.y])
            self._check_trial_point()
            if len(rows):
                self._last_yielded_k = rows["k"][-1]
                yield rows
            if self.status:
                return

    def _fill(self, rows: NDArray[Any], progress: Callable[[int], Any]) -> int:
        """Iterate until `rows` is full or the run ends, and return the number of filled rows."""
        self.status = ""
        row = 0  # the index of the next row to fill
        while row < len(rows):
            outcome, row = self._call_loop(rows, row)
            k = int(self.s.k)
            progress(k)
            if outcome == main_loop.DIVERGED:
                return self._end_as_diverged(rows, row)
            limit = self._limit_reached(k)
            # The run may end here. At k = 0 the start may be a solution already.
            if outcome == main_loop.PAUSED or limit or k == 0:
                if outcome != main_loop.PAUSED:  # at a pause the loop has filled `row` itself
                    row = self._ensure_current_row(rows, row)
                if self._try_to_end(rows[row], limit):
                    return row + 1
                # Keep the row if k is to be recorded. Otherwise a later iteration overwrites it.
                if rows["k"][row] == k:
                    row += 1
        return row

    def _call_loop(self, rows: NDArray[Any], row: int) -> tuple[int, int]:
        """Run the loop for about SECONDS_PER_CALL, or for one iteration if there is a callback.

        Returns what the loop returns: why it ended, and the index of the next row.
        """
        began, k_before = time.perf_counter(), int(self.s.k)
        until = min(k_before + self._iterations_per_call, int(rows["k"][-1]))
        # An error in a user's compiled code becomes NotCompiled, and the solve restarts in Python.
        with compiling.fall_back_on_error() if self._has_compiled_user_code else nullcontext():
            outcome_and_row = self.advance(self.states, rows, row, until)
        if self.callback is None:  # size the next call by the speed of this one
            now = time.perf_counter()
            per_second = (int(self.s.k) - k_before) / max(now - began, 1e-6)  # never divide by 0
            affordable = int(per_second * min(SECONDS_PER_CALL, self.deadline - now))
            allowed = MAX_CALL_GROWTH * self._iterations_per_call
            self._iterations_per_call = max(1, min(affordable, allowed))
        return outcome_and_row

    def _reported_point(self, iterate: Vector) -> Vector:
        """Return the iterate or, with the setting `average`, the mean of x or of y so far."""
        return averaging.mean(self.s) if self.settings.average else iterate

    def _ensure_current_row(self, rows: NDArray[Any], next_row: int) -> int:
        """Return the index of the present iteration's row. Fill `next_row` if it has none yet."""
        s = self.s
        if next_row and rows["k"][next_row - 1] == s.k:
            return next_row - 1
        residual = math.nan  # `_try_to_end` sets it
        # A row keeps only two entries of y, which is enough for the checks of the theorems.
        rows[next_row] = (s.k, s.evaluations, s.gamma, residual, self._reported_point(s.x), s.y[:2])
        return next_row

    def _try_to_end(self, current_row: Any, limit: str) -> bool:
        """End the run if it has converged or has reached a `limit`. Return whether it has ended.

        The loop's own residual is not trusted for this. The residual is computed again, with the
        user's original F and a formula that is safe from rounding, and is stored in the row.
        """
        k, tol, x = int(self.s.k), self.settings.tol, self._reported_point(self.s.x)
        residual = exact_residual(x, self.F(x) if k else self.F0, self.project)
        current_row["residual"] = residual
        converged = residual <= tol
        if not (converged or limit):
            self._false_alarms += 1  # this check is slow, so leave ever more iterations before it
            self.s.no_pause_before = k + self._false_alarms
            return False
        current_row["k"] = k
        self.status = "converged" if converged else limit
        self.message = (
            f"{MESSAGE_PREFIXES.get(self.status, '')}the residual {residual:.3g} is "
            f"{'within' if converged else 'above'} the tolerance {tol:g} after {k} iterations"
        )
        return True

    def _limit_reached(self, k: int) -> str:
        """Call the callback, and return the status of a limit that ends the run at k, or ""."""
        if self.callback is not None and k and not self._run_callback(self.callback, k):
            return "stopped"
        if self.s.evaluations >= self.s.pause_at_evaluations:
            return "max_evaluations"
        if k == self.settings.maxiter:
            return "max_iterations"
        return "max_time" if time.perf_counter() >= self.deadline else ""

    def _run_callback(self, callback: Callable[[int, Vector, float], Any], k: int) -> bool:
        """Call the callback, and return False if it stops the run.

        `solve` also gives the user's callback F(x), which it reads from `self.last_F`. So each
        branch below sets that attribute; the first does so by calling `self.F`.
        """
        x, settings = self._reported_point(self.s.x).copy(), self.settings
        # In these three cases `s.Fx` need not be F(x). A method `lags` if, like Popov's, it uses
        # only F(y).
        if self.variant.lags or settings.stochastic or settings.average:
            residual = exact_residual(x, self.F(x), self.project)
        else:
            residual, self.last_F = float(self.s.residual), self.s.Fx.copy()
        try:
            callback(k, x, residual)
        except StopIteration:
            return False
        return True

    def _end_as_diverged(self, rows: NDArray[Any], row: int) -> int:
        """End the run with a row for its last finite x, and return the number of filled rows."""
        s = self.s
        # On a stochastic problem `s.Fx` is a sample, and the true F(x_k) is in `s.work`.
        F_values = np.r_[s.Fx, s.Fy, () if self.problem.sample is None else s.work]
        self.F_failed = bool(np.isfinite(s.y).all() and not np.isfinite(F_values).all())
        if not self.F_failed:
            cause = "the iterates left the range of floating point"
        elif isinstance(self._F_error, ComplexValueError):
            cause = "F returned a complex number"
        elif self._F_error is not None:
            cause = f"F raised {self._F_error!r}"
        else:
            cause = f"F returned {'NaN' if np.isnan(F_values).any() else 'inf'}"
        self.status, self.message = "diverged", f"{cause} at iteration {s.k}"

        def residual_at(x: Vector) -> float:
            residual = exact_residual(x, self.F(x), self.project)
            return residual if math.isfinite(residual) else math.inf

        last_recorded_k = rows["k"][row - 1] if row else self._last_yielded_k
        # The loop makes this same test after each step.
        if finite(s.x, s.Fy):  # the step to x_k succeeded, and then F(x_k) was not finite
            x, step_size = self._reported_point(s.x), math.nan
            residual = residual_at(x) if self.settings.average else math.inf
        elif s.k == last_recorded_k:  # the step from x_k failed, and x_k has its row already
            return row
        else:  # the step from x_k failed, and x_k is still in `s.last`
            x, step_size = self._reported_point(s.last), s.gamma
            residual = residual_at(x)
        rows[row] = (s.k, s.evaluations, step_size, residual, x, math.nan)
        return row + 1

    def _check_trial_point(self) -> None:
        """Raise ValueError if the run averages y, but a plugin has moved x and never set y."""
        if self.settings.average == "y" and self.variant.has_plugin and self.s.k > 1:
            x_stayed, y_stayed, mean_stayed = (
                np.array_equal(v, self.x0) for v in (self.s.last, self.s.y, averaging.mean(self.s))
            )
            if y_stayed and mean_stayed and not x_stayed:
                raise ValueError(
                    f"{self.settings.method} leaves no trial point in s.y to average; average x"
                )


compat.add_old_names(globals())  # aliases for the names that earlier releases had here
