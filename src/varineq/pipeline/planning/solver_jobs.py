"""The jobs of the rule `solve`: which of its cells each must solve, and what it waits for."""

import functools
import math
import uuid
from collections import Counter
from typing import Any

from varineq.pipeline.planning import targets
from varineq.pipeline.planning.request import Request
from varineq.pipeline.tracking import receipts
from varineq.pipeline.tracking.changes import CellState, Snapshot
from varineq.pipeline.tracking.hashing import DIGITS
from varineq.pipeline.tracking.tickets import Tickets

FORCED = "forced"
JOB_START = 2  # seconds for a job to import and compile
MOST_REASONS = 3  # in one line of the forecast
UNITS = {"years": 365 * 86_400, "days": 86_400, "h": 3600, "min": 60, "s": 1}


class SolverJobs:
    def __init__(
        self, expanded: dict[str, Any], request: Request, snapshot: Snapshot, tickets: Tickets
    ) -> None:
        self.cells: dict[str, dict[str, Any]] = expanded["cells"]
        self.packs: dict[str, list[str]] = expanded["packs"]
        self.experiments: dict[str, list[str]] = expanded["experiments"]
        self.request, self.snapshot, self.tickets = request, snapshot, tickets
        self.pack_of = {cell: pack for pack, cells in self.packs.items() for cell in cells}
        self.states: dict[str, CellState] = {}  # of each cell in the graph
        self.assignments: dict[str, dict[str, list[str]]] = {}  # each job's `cells` and `waits_for`

    def outputs(self, experiment: str) -> list[str]:
        """The outputs of the jobs that solve an experiment's cells."""
        return list(dict.fromkeys(map(self._output, self.experiments[experiment])))

    def inputs(self, name: str, every_cell: bool) -> list[str]:
        """Return a job's input files: its ticket, and any trajectories that it waits for.

        A pack waits for each of its stale cells whose file is named on the command line, since
        Snakemake gives that cell a job of its own. With `every_cell`, all of the pack's
        trajectories are inputs, so that flags such as --summary reach them.
        """
        if name not in self.packs and name not in self.cells:
            raise LookupError(f"the config asks for no cell or pack named {name}")
        if name not in self.assignments:
            self._issue(name, every_cell)
        return [self.tickets.issued[f"solve/{name}"], *self.assignments[name]["waits_for"]]

    def work(self, name: str) -> list[dict[str, Any]]:
        """Return the cells that a job will solve, with their estimates of time and memory."""
        return [self.cells[cell] for cell in self.assignments[name]["cells"]]

    @functools.cached_property
    def _forced(self) -> set[str]:
        """The cells whose experiment or rule is forced to run again, as by --forcerun."""
        return {
            cell
            for experiment, cells in self.experiments.items()
            if self.request.forces(experiment, "solve", "trajectories")
            for cell in cells
        }

    def _output(self, cell: str) -> str:
        pack = self.pack_of.get(cell)
        return targets.pack(pack) if pack else targets.trajectory(cell)

    def _is_stale(self, cell: str) -> bool:
        if cell not in self.states:
            entry, file = self.cells[cell], targets.trajectory(cell)
            state = self.snapshot.cell_state(entry["settings"], entry["inputs"], file)
            is_forced = cell in self._forced or self.request.forces(file, self._output(cell))
            self.states[cell] = CellState([FORCED]) if is_forced and not state.reasons else state
        return bool(self.states[cell].reasons)

    def _issue(self, name: str, every_cell: bool) -> None:
        """Decide which cells a job solves, and give it a ticket: a new one if it is stale."""
        receipt = receipts.read("solve", name)
        spec: dict[str, Any] = {"request": uuid.uuid4().hex[:DIGITS]}
        if name in self.packs:
            spec["files"] = list(map(targets.trajectory, self.packs[name]))
            stale, cells, waits_for = self._plan_pack(name, receipt)
        else:
            stale, cells, waits_for = self._is_stale(name), [name], []
        spec["tasks"] = [
            {"name": cell, "output": targets.trajectory(cell), **self.cells[cell]} for cell in cells
        ]
        job = {"kind": "solve", "name": name, "asked": {"settings": spec}, "waited_for": waits_for}
        self.tickets.issue(job, receipt.ticket if receipt else "", stale)
        inputs = spec.get("files", []) if every_cell else waits_for
        self.assignments[name] = {"cells": cells, "waits_for": inputs}

    def _plan_pack(
        self, name: str, receipt: receipts.Receipt | None
    ) -> tuple[bool, list[str], list[str]]:
        """Whether a pack must run, which cells it then solves, and which files it waits for.

        Snakemake makes a job for each file that the command line names. So that no cell has two
        jobs, the pack leaves such a cell out, and waits for it.
        """
        stale = {
            targets.trajectory(cell): cell for cell in self.packs[name] if self._is_stale(cell)
        }
        if receipt and not stale and not self.snapshot.damaged_outputs(receipt):
            # Keep the inputs of its last run, since Snakemake reruns a job whose inputs change.
            return False, [], receipt.waited_for
        named = [file for file in stale if file in self.request.targets]
        return True, [cell for file, cell in stale.items() if file not in named], named

    def forecast(self, stale_only: bool) -> list[str]:
        """For each experiment in the graph: how many cells are stale, why, and for how long."""
        lines = []
        for experiment, cells in self.experiments.items():
            if not (cells := [cell for cell in cells if cell in self.states]):
                continue
            stale = [cell for cell in cells if self._is_stale(cell)]
            line = f"{experiment}: {len(stale):,} of {len(cells):,} cells are stale"
            if stale:
                counts = Counter(reason for cell in stale for reason in self.states[cell].reasons)
                why = [f"{reason}: {n:,}" for reason, n in counts.most_common(MOST_REASONS)]
                why += ["…"] if len(counts) > MOST_REASONS else []
                starting = JOB_START * len(set(map(self._output, stale)))
                seconds = _duration(starting + sum(self.cells[cell]["seconds"] for cell in stale))
                line += f" ({'; '.join(why)}). They take up to about {seconds} on one core"
            if stale or not stale_only:
                lines.append(f"{line}.")
        return lines


def _duration(seconds: float) -> str:
    unit = next((unit for unit, length in UNITS.items() if seconds >= 2 * length), "s")
    return f"{math.ceil(seconds / UNITS[unit]):,} {unit}"
