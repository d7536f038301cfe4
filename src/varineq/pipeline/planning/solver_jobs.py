"""Decide which cells each job of the rule `solve` must solve, and issue its ticket.

Such a job is either one cell or a pack of cells (see `packs.py`), and has that cell's or pack's
name. Snakemake sees a pack only as a whole. Here each of its cells is checked separately, so that
a pack solves only its stale cells.

If the command line names the trajectory of a packed cell, Snakemake creates a separate job for
that file. Two jobs must not write one file, so the pack then *delegates* the cell: it leaves the
cell to that job, and takes the trajectory as an input.
"""

import functools
from typing import NamedTuple, TypedDict

from varineq.pipeline.planning import targets
from varineq.pipeline.planning.command_line import CommandLine
from varineq.pipeline.planning.expanded_config import ExpandedConfig, PlannedCell
from varineq.pipeline.programs.solve_settings import CellTask, SolveSettings
from varineq.pipeline.tracking import receipts, tickets
from varineq.pipeline.tracking.changes import CellState, Snapshot
from varineq.pipeline.tracking.receipts import Receipt


class Assignment(TypedDict):
    """What has been decided for one job. It is a dict, since it is saved as JSON for a cluster."""

    ticket: str  # the path of its ticket
    cells: list[str]  # the names of the cells that it solves if it runs
    input_trajectories: list[str]  # its input files besides the ticket


class _JobState(NamedTuple):
    is_stale: bool
    cells: list[str]  # the names of the cells that it solves if it runs
    delegated: list[str]  # the trajectories that it leaves to separate jobs


class SolverJobs:
    """The jobs of the rule `solve`. `snapshot` compares receipts with the present files."""

    def __init__(
        self,
        config: ExpandedConfig,
        command_line: CommandLine,
        snapshot: Snapshot,
        ticket_issuer: tickets.TicketIssuer,
        assignments: dict[str, Assignment],
    ) -> None:
        self.cells = config["cells"]
        self.packs = config["packs"]
        self.experiments = config["experiments"]
        # These two are filled in as Snakemake builds its graph, so they cover only what the targets
        # need. On a cluster's node, the assignments come from the Snakemake that submitted the job.
        self.assignments = assignments  # by the job's name
        self.cell_states: dict[str, CellState] = {}  # by the cell's name
        self._command_line = command_line
        self._snapshot = snapshot
        self._ticket_issuer = ticket_issuer
        self._pack_of_cell = {cell: pack for pack, cells in self.packs.items() for cell in cells}

    def outputs(self, experiment: str) -> list[str]:
        """Return the outputs of the jobs that solve an experiment's cells."""
        return list(dict.fromkeys(map(self.job_output, self.experiments[experiment])))

    def job_output(self, cell: str) -> str:
        """Return the declared output of the job that solves this cell."""
        pack = self._pack_of_cell.get(cell)
        return targets.pack(pack) if pack else targets.trajectory(cell)

    def inputs(self, job: str, list_all_cells: bool) -> tuple[str, list[str]]:
        """Return a job's ticket, and the trajectories that it delegates.

        With `list_all_cells`, a pack gets all its trajectories as inputs instead. They are not its
        declared outputs, so Snakemake's flags that list files, such as --summary, would miss them.
        """
        if job not in self.packs and job not in self.cells:
            raise LookupError(f"the config asks for no cell or pack named {job}")
        if job not in self.assignments:
            self.assignments[job] = self._assign(job, list_all_cells)
        assignment = self.assignments[job]
        return assignment["ticket"], assignment["input_trajectories"]

    def cells_to_solve(self, job: str) -> list[PlannedCell]:
        return [self.cells[cell] for cell in self.assignments[job]["cells"]]

    def _assign(self, job: str, list_all_cells: bool) -> Assignment:
        """Decide which cells a job solves, and write them into its ticket."""
        receipt = receipts.read("solve", job)
        if job in self.packs:
            state = self._pack_state(job, receipt)
        else:
            state = _JobState(self._is_stale(job), cells=[job], delegated=[])
        pack_trajectories = [targets.trajectory(cell) for cell in self.packs.get(job, [])]
        settings = SolveSettings(
            job_id=tickets.new_id(),
            tasks=[self._task(cell) for cell in state.cells],
            pack_trajectories=pack_trajectories,
        )
        ticket = tickets.Ticket("solve", job, settings, delegated=state.delegated)
        return Assignment(
            ticket=self._ticket_issuer.issue(ticket, receipt, state.is_stale),
            cells=state.cells,
            input_trajectories=pack_trajectories if list_all_cells else state.delegated,
        )

    def _pack_state(self, pack: str, receipt: Receipt | None) -> _JobState:
        """Decide whether a pack is stale, and which of its stale cells it solves or delegates.

        It is fresh if all its cells are, and its own output, a file that lists them, is intact.
        """
        stale_cells = [cell for cell in self.packs[pack] if self._is_stale(cell)]
        if receipt and not stale_cells and not self._snapshot.damaged_outputs(receipt):
            # Keep the inputs that it last ran with, since Snakemake reruns a job if they differ.
            return _JobState(is_stale=False, cells=[], delegated=receipt.delegated)
        cells, delegated = [], []
        for cell in stale_cells:
            trajectory = targets.trajectory(cell)
            if trajectory in self._command_line.targets:
                delegated.append(trajectory)
            else:
                cells.append(cell)
        return _JobState(is_stale=True, cells=cells, delegated=delegated)

    def _task(self, cell: str) -> CellTask:
        planned = self.cells[cell]
        return CellTask(
            name=cell,
            settings=planned["settings"],
            trajectory=targets.trajectory(cell),
            declared_inputs=planned["declared_inputs"],
            engines_agree=planned["engines_agree"],
        )

    def _is_stale(self, cell: str) -> bool:
        """Check a cell against its receipts, and remember the result in `cell_states`."""
        if cell not in self.cell_states:
            planned = self.cells[cell]
            state = self._snapshot.cell_state(
                planned["settings"], planned["declared_inputs"], targets.trajectory(cell)
            )
            if not state.stale_reasons and self._is_forced(cell):
                state = CellState(["forced"])
            self.cell_states[cell] = state
        return bool(self.cell_states[cell].stale_reasons)

    def _is_forced(self, cell: str) -> bool:
        """Whether a flag such as --forcerun covers this cell's file, pack, experiment or rule."""
        if cell in self._cells_of_forced_experiments:
            return True
        return self._command_line.forces(targets.trajectory(cell), self.job_output(cell))

    @functools.cached_property
    def _cells_of_forced_experiments(self) -> set[str]:
        # The rule `trajectories` is the target that asks for the trajectories of all experiments.
        return {
            cell
            for experiment, cells in self.experiments.items()
            if self._command_line.forces(experiment, "solve", "trajectories")
            for cell in cells
        }
