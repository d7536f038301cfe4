"""Set up, start and end one invocation of Snakemake.

An `Invocation` is created whenever Snakemake reads the Snakefile. It expands the config into a list
of cells and jobs. It also holds what the rest of the planning shares: a snapshot of the project's
files, against which receipts are compared, and the jobs' tickets.

On a cluster, each job starts another Snakemake on its node, which reads the Snakefile again. By
then the user may have edited the config. So the invocation that the user started saves its plan in
a file, and the Snakemake on the node loads that file instead of planning anew.
"""

import atexit
import gc
import json
import os
import shutil
import sys
import uuid
from pathlib import Path
from typing import Any, TypedDict

from varineq.pipeline.planning import (
    expansion,
    housekeeping,
    job_environment,
    unsupported,
    workflow_copy,
)
from varineq.pipeline.planning.command_line import CommandLine
from varineq.pipeline.planning.expanded_config import RecordedExpansion
from varineq.pipeline.planning.forecast import forecast
from varineq.pipeline.planning.solver_jobs import Assignment, SolverJobs
from varineq.pipeline.programs.kernel import EXPERIMENTS_VARIABLE
from varineq.pipeline.tracking import STATE, tickets
from varineq.pipeline.tracking.changes import Snapshot
from varineq.store.files import write_text

SAVED_PLAN_VARIABLE = "VARINEQ_PLAN"  # the environment variable with the path of the saved plan
MAX_MESSAGES = 8  # once this many have been printed, further changed files are not named


class SavedPlan(TypedDict):
    config: RecordedExpansion
    ticket_paths: dict[str, str]  # the path of each job's ticket, by "kind/name"
    assignments: dict[str, Assignment]  # for each job of the rule `solve`, its cells and inputs


class Invocation:
    """One invocation of Snakemake, with its expanded config and its jobs of the rule `solve`."""

    def __init__(self, workflow: Any) -> None:
        """Exit with a message if the invocation cannot work. `workflow` is Snakemake's object."""
        unsupported.refuse(workflow)
        workflow_copy.refuse_outdated(Path(workflow.basedir))
        job_environment.set_variables(workflow)

        self.workflow = workflow
        self.command_line = CommandLine(workflow)
        self.tickets = tickets.TicketIssuer()
        self.snapshot = Snapshot()
        self._printed: set[str] = set()
        self._temporary_folders: list[Path] = []

        assignments: dict[str, Assignment] = {}
        if workflow.remote_exec and SAVED_PLAN_VARIABLE in os.environ:  # on a cluster's node
            saved: SavedPlan = json.loads(Path(os.environ[SAVED_PLAN_VARIABLE]).read_bytes())
            self.config = saved["config"]
            self.tickets.paths = saved["ticket_paths"]
            assignments = saved["assignments"]
        else:
            self.config = self._expand_config()
            atexit.register(self._end)
        self.solver_jobs = SolverJobs(
            self.config, self.command_line, self.snapshot, self.tickets, assignments
        )
        # A notebook's kernel uses this to hide the results of experiments that have been removed.
        os.environ[EXPERIMENTS_VARIABLE] = " ".join(self.config["experiments"])

    def _expand_config(self) -> RecordedExpansion:
        settings = self.workflow.config_settings  # from --configfile and --config
        files = [Path(self.workflow.basedir, "config/config.yaml"), *settings.configfiles]
        config = expansion.load(files, settings.config, self.snapshot)
        self.snapshot.warnings.update(config["warnings"])
        self.print_warnings()
        return config

    def start(self) -> None:
        """Prepare for the first job. The Snakefile's `onstart` calls this, except in a dry run."""
        for line in forecast(self.solver_jobs, include_fresh=False):
            print(line, file=sys.stderr)
        if self.workflow.touch:
            # A new ticket's timestamp is in the future until its job resets it. With --touch no job
            # runs, and Snakemake would fail on an input that is newer than the output.
            for path in self.tickets.paths.values():
                tickets.mark_as_old(path)
        else:
            obsolete_journals = self.snapshot.obsolete_journals(self.solver_jobs.cell_states)
            housekeeping.before_run(self.tickets, obsolete_journals)
        self._save_plan()

    def _save_plan(self) -> None:
        folder = STATE.absolute() / f"runs/{uuid.uuid4().hex}"
        self._temporary_folders.append(folder)
        saved = SavedPlan(
            config=self.config,
            ticket_paths=self.tickets.paths,
            assignments=self.solver_jobs.assignments,
        )
        write_text(folder / "plan.json", json.dumps(saved))
        os.environ[SAVED_PLAN_VARIABLE] = str(folder / "plan.json")
        # The Snakemake on a node parses the config files before it reads the Snakefile. Give it
        # copies, so that it does not fail if the user moves or breaks the originals.
        settings = self.workflow.config_settings
        settings.configfiles = [
            Path(shutil.copyfile(file, folder / f"{index}{file.suffix}"))
            for index, file in enumerate(settings.configfiles)
        ]

    def _end(self) -> None:
        """As Python exits, print a dry run's forecast, and delete the new tickets and the plan.

        A ticket need not be kept, since the next invocation writes a missing one again.
        """
        gc.freeze()  # makes Python exit sooner, by skipping its last garbage collection
        if self.workflow.dryrun:
            print(*forecast(self.solver_jobs, include_fresh=True), sep="\n", file=sys.stderr)
        # With --immediate-submit, the jobs run after Snakemake has exited, and need these files.
        remote = self.workflow.remote_execution_settings
        if not (remote and remote.immediate_submit):
            for folder in (*self.tickets.new_folders, *self._temporary_folders):
                shutil.rmtree(folder, ignore_errors=True)

    def print_warnings(self) -> None:
        """Print the warnings that have been collected since the last call."""
        for warning in sorted(self.snapshot.warnings):
            self._print_once(f"Warning: {warning}")

    def print_changed(self, name: str) -> None:
        """Tell the user that a change to this file or library makes a job stale."""
        if len(self._printed) < MAX_MESSAGES:
            self._print_once(f"Changed: {name}")

    def _print_once(self, message: str) -> None:
        if message not in self._printed:
            self._printed.add(message)
            print(message, file=sys.stderr)
