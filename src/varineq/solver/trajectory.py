"""Collect a run's recorded rows into the columns of a `Result`, for `auto` and the others alike."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from varineq.solver.engine.driver import iterations_to_record
from varineq.solver.metrics import COLUMNS
from varineq.solver.scipy_compat import SolveInputs
from varineq.solver.vectors import Vector

MOST_RECORDED = 10_000  # unknowns; with more, a trajectory's x alone would fill the memory
NUMBERS = ("k", "evaluations", "step", "residual")  # the columns that a run itself supplies


class Trajectory:
    """The rows so far, with the distance and the problem's metrics at each."""

    def __init__(self, given: SolveInputs) -> None:
        self.given = given
        self.keeps_every_x = len(given.x0) <= MOST_RECORDED
        self.batches: list[dict[str, Any]] = []
        if given.problem.metrics:  # so that a mistake in one shows now, and not after a long run
            start = given.x0 if given.set is None else given.set.project(given.x0)
            given.problem.measure(start[None], given.args, given.shape)

    def extend(self, rows: Any) -> None:
        """Add a batch of rows, which has `x` and each of NUMBERS as columns."""
        x, given = rows["x"], self.given
        batch = {name: rows[name] for name in NUMBERS}
        batch |= given.problem.measure(x, given.args, given.shape, under_way=True)
        if not self.keeps_every_x:  # keep only the latest, and let go of the batch's memory
            batch, x = {name: column.copy() for name, column in batch.items()}, x[-1:]
            if self.batches:
                self.batches[-1]["x"] = np.empty((0, x.shape[1]))
        self.batches.append(batch | {"x": x})

    def columns(self) -> dict[str, NDArray[Any]]:
        names = (*COLUMNS, *self.given.problem.metrics)
        return {name: np.concatenate([batch[name] for batch in self.batches]) for name in names}


def with_last_x_only(columns: dict[str, Any]) -> dict[str, Any]:
    return columns | {"x": columns["x"][-1:].copy()}


class IterationRecorder:
    """Makes a `Trajectory` of a run that reports every iteration by itself, as `auto` does."""

    def __init__(self, given: SolveInputs, maxiter: int, record_x: bool) -> None:
        self.trajectory, self.record_x = Trajectory(given), record_x
        self.to_record, self.count = iterations_to_record(maxiter), 0
        self.waiting: list[tuple[int, int, float, float, Vector]] = []

    def add(
        self, k: int, calls: int, x: Vector, step: float, residual: float, last: bool = False
    ) -> None:
        """Record iteration k if it is due. The `last` always is, and replaces a row with its k."""
        if last and self.waiting and self.waiting[-1][0] == k:
            self.waiting.pop()
        elif not last and k != self.to_record[self.count]:
            return
        if not self.trajectory.keeps_every_x:
            self._pass_on()
        self.waiting.append((k, calls, float(step), float(residual), x))
        self.count += 1

    def _pass_on(self) -> None:
        if self.waiting:
            columns = map(np.array, zip(*self.waiting, strict=True))
            self.trajectory.extend(dict(zip((*NUMBERS, "x"), columns, strict=True)))
            self.waiting.clear()

    def columns(self) -> dict[str, Any]:
        self._pass_on()
        columns = self.trajectory.columns()
        return columns if self.record_x else with_last_x_only(columns)
