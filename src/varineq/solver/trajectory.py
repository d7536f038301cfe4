"""Collect the recorded iterations of a solve into the columns of its `Result`.

A solve records every iteration up to 1,000 and ever fewer after that, each as a row of a table in
memory. `Trajectory` takes rows in batches, as the main loop delivers them. It adds the distance to
the solution, and the problem's *metrics*, which are the user's own measures of a point. The method
`auto` reports one iteration at a time, so it uses `IterationRecorder`, which selects the iterations
to record and forms the batches.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from varineq.solver.engine.driver import iterations_to_record
from varineq.solver.metrics import COLUMNS
from varineq.solver.scipy_compat import SolveInputs
from varineq.solver.vectors import Vector

# With more unknowns than this, only the last row keeps its x, since all would fill the memory.
MAX_UNKNOWNS_FOR_EVERY_X = 10_000
SCALAR_COLUMNS = ("k", "evaluations", "step", "residual")  # a run supplies these, and x


class Trajectory:
    """The rows recorded so far, with the distance and the problem's metrics at each."""

    def __init__(self, inputs: SolveInputs) -> None:
        self._inputs = inputs
        self._batches: list[dict[str, Any]] = []
        self.keeps_every_x = len(inputs.x0) <= MAX_UNKNOWNS_FOR_EVERY_X
        if inputs.problem.metrics:  # try them now, so that a mistake shows before a long run
            start = inputs.x0 if inputs.set is None else inputs.set.project(inputs.x0)
            inputs.problem.measure(start[None], inputs.args, inputs.shape)

    def extend(self, rows: Any) -> None:
        """Add a batch of rows, which has the columns SCALAR_COLUMNS and "x"."""
        x, inputs = rows["x"], self._inputs
        batch = {name: rows[name] for name in SCALAR_COLUMNS}
        batch |= inputs.problem.measure(x, inputs.args, inputs.shape, undefined_as_inf=True)
        if not self.keeps_every_x:
            # The columns are views of `rows`, and would keep all of its x in memory.
            batch = {name: column.copy() for name, column in batch.items()}
            x = x[-1:]
            if self._batches:  # the previous batch no longer has the last row, so drop its x
                self._batches[-1]["x"] = np.empty((0, x.shape[1]))
        self._batches.append(batch | {"x": x})

    def columns(self) -> dict[str, NDArray[Any]]:
        names = (*COLUMNS, *self._inputs.problem.metrics)
        return {name: np.concatenate([batch[name] for batch in self._batches]) for name in names}


def with_last_x_only(columns: dict[str, Any]) -> dict[str, Any]:
    return columns | {"x": columns["x"][-1:].copy()}


class _Row(NamedTuple):
    k: int
    evaluations: int
    step: float
    residual: float
    x: Vector


class IterationRecorder:
    """Builds a `Trajectory` for a run that reports each iteration separately, as `auto` does.

    If `record_x` is False, the column "x" of the result has only the last row.
    """

    def __init__(self, inputs: SolveInputs, maxiter: int, record_x: bool) -> None:
        self._trajectory, self._record_x = Trajectory(inputs), record_x
        self._to_record = iterations_to_record(maxiter)
        self._rows_recorded = 0
        self._buffer: list[_Row] = []  # the rows that are not yet in the trajectory

    def add(
        self, k: int, calls: int, x: Vector, step: float, residual: float, last: bool = False
    ) -> None:
        """Record iteration k if it is one of the `iterations_to_record`, or if it is the `last`.

        `calls` counts the calls of F so far. The last row replaces an earlier one with the same k.
        """
        if last and self._buffer and self._buffer[-1].k == k:
            self._buffer.pop()
        elif not last and k != self._to_record[self._rows_recorded]:
            return
        if not self._trajectory.keeps_every_x:
            self._flush()  # so that the buffer never holds more than one large x
        self._buffer.append(_Row(k, calls, float(step), float(residual), x))
        self._rows_recorded += 1

    def _flush(self) -> None:
        if self._buffer:
            columns = map(np.array, zip(*self._buffer, strict=True))
            self._trajectory.extend(dict(zip(_Row._fields, columns, strict=True)))
            self._buffer.clear()

    def columns(self) -> dict[str, Any]:
        self._flush()
        columns = self._trajectory.columns()
        return columns if self._record_x else with_last_x_only(columns)
