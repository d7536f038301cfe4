"""What the Snakefile and its rules ask: which jobs there are, and the inputs and resources of each.

Snakemake loads this on every call, so it imports nothing heavy.
"""

import atexit
import functools
import gc
import json
import os
import shutil
import sys
import uuid
from pathlib import Path
from typing import Any

from varineq.pipeline.planning import (
    housekeeping,
    job_environment,
    notebook_inputs,
    resources,
    targets,
    workflow_copy,
)
from varineq.pipeline.planning.expansion import expansion
from varineq.pipeline.planning.request import Request
from varineq.pipeline.planning.solver_jobs import SolverJobs
from varineq.pipeline.programs.kernel import EXPERIMENTS, SUMMARY
from varineq.pipeline.tracking import STATE, receipts, tickets
from varineq.pipeline.tracking.changes import Snapshot
from varineq.pipeline.tracking.hashing import digest
from varineq.store.files import write_text

NOTEBOOKS = ("draw", "best", "table1", "constants", "report")  # the kinds of job that execute one
STAGES = {"summarize": "summaries", "draw": "figures"}  # the target for all the jobs of a kind
FROZEN = "VARINEQ_PLAN"  # names the file from which a cluster's jobs take the plan of their run
MOST_NAMED = 8  # changes that are printed


class Plan:
    """A job is known by its kind, which is mostly its rule, and by its name."""

    summary = staticmethod(targets.summary)

    def __init__(self, workflow: Any) -> None:
        self.workflow, self.root = workflow, Path(workflow.basedir)
        job_environment.refuse_unsupported(workflow)
        workflow_copy.refuse_outdated(self.root)
        job_environment.prepare(workflow)
        self.request, self.tickets = Request(workflow), tickets.Tickets()
        self.temporary: list[Path] = []  # folders to delete when this call ends
        self.snapshot, self.printed = Snapshot(), set[str]()
        assignments: dict[str, Any] = {}  # of cells to solver jobs, as a cluster's job is told them
        if workflow.remote_exec and FROZEN in os.environ:
            frozen = json.loads(Path(os.environ[FROZEN]).read_bytes())
            self.expanded, self.tickets.issued, assignments = frozen
        else:
            settings = workflow.config_settings
            files = [self.root / "config/config.yaml", *settings.configfiles]
            self.expanded = expansion(files, settings.config, self.snapshot)
            self.snapshot.warnings.update(self.expanded["warnings"])
            self._warn()
            atexit.register(self._end)
        self.solver_jobs = SolverJobs(self.expanded, self.request, self.snapshot, self.tickets)
        self.solver_jobs.assignments = assignments
        self.jobs: dict[str, dict[str, Any]] = self.expanded["jobs"]
        self.experiments = list(self.expanded["experiments"])
        os.environ[EXPERIMENTS] = " ".join(self.experiments)
        sections = [section for section in self.expanded["wanted"] if section in self.jobs]
        self.targets = [*self.experiments, *targets.of_sections(sections)]  # of a plain `snakemake`
        made = (file for t in self.targets for file in targets.outputs(t, self.experiments))
        # The tables that `verify` compares, and the folder that it compares them with.
        self.numbers = [file for file in made if file.endswith(".csv")]
        home = Path() if Path("expected").is_dir() else self.root
        self.expected = os.path.relpath(home / "expected")

    # The inputs of the rules.

    def ticket(self, kind: str, name: str | None = None) -> str:
        """The input that makes a job run again when anything that it used has changed."""
        name = name or kind
        if not (file := self.tickets.issued.get(f"{kind}/{name}")):
            job, receipt = self._job(kind, name), receipts.read(kind, name)
            asked = {"settings": job["settings"], "inputs": job.get("declared inputs", [])}
            asked |= {"notebook": self.notebook(name)} if kind == "draw" else {}
            forced = kind in STAGES and self.request.forces(STAGES[kind])
            stale = forced or not receipt or not self._holds(receipt, asked)
            content = {"kind": kind, "name": name, "asked": asked}
            file = self.tickets.issue(content, receipt.ticket if receipt else "", stale)
        return file

    def solver_inputs(self, wildcards: Any) -> dict[str, Any]:
        """The ticket of a cell's or a pack's job, and what else that job waits for."""
        every_cell = self.request.lists_outputs and not self._targets_list_the_cells()
        ticket, *cells = self.solver_jobs.inputs(_solver_job(wildcards), every_cell)
        self._warn()
        return {"ticket": ticket, "cells": cells}

    def solved(self, experiment: str) -> list[str]:
        """The outputs of the jobs that solve an experiment's cells."""
        return self.solver_jobs.outputs(experiment)

    def listed_cells(self, *experiments: str) -> list[str]:
        """For --summary and --delete-all-output, the file of every cell, packed or not."""
        cells = (cell for e in experiments for cell in self.solver_jobs.experiments.get(e, ()))
        return list(map(targets.trajectory, cells)) if self.request.lists_outputs else []

    def inputs(self, kind: str, name: str | None = None) -> list[str]:
        """The results of other jobs that a job reads."""
        if kind in STAGES and name:
            return self.solved(name)
        return self._job(kind, name or kind)["inputs"]

    def outputs(self, target: str) -> list[str]:
        tuned = targets.tuned(target) if target in self.jobs.get("best", {}) else []
        return targets.outputs(target, self.experiments) + tuned

    def notebook(self, name: str) -> str:
        """notebooks/<name>.ipynb, or the general one for an experiment without its own."""
        path = self.root / f"notebooks/{name}.ipynb"
        return os.path.relpath(path if path.exists() else path.with_name("experiment.ipynb"))

    def borrowed(self, name: str) -> list[str]:
        """The other results that an experiment's notebook names, or read last time."""
        tables = [f"{t}.csv" for t in ("theorems", "orders", "claims") if t in self.jobs]
        others = {e: targets.summary(e) for e in self.experiments if e != name}
        others |= {table: f"results/{table}" for table in tables}
        receipt = receipts.read("draw", name)
        return notebook_inputs.needed(
            Path(self.notebook(name)), others, receipt.used if receipt else ()
        )

    def resources(
        self, kind: str, wildcard: str | None = None, name: str | None = None
    ) -> dict[str, Any]:
        """A rule's memory and minutes, which grow with its job's work and with each retry."""

        def work(wildcards: Any) -> resources.Work:
            if kind == "solve":
                return self.solver_jobs.work(_solver_job(wildcards))
            return [self._job(kind, wildcards[wildcard] if wildcard else name or kind)]

        processes = 2 if kind in NOTEBOOKS else 1  # a notebook's kernel is the second
        return {
            "mem_mb": lambda wildcards, attempt: (
                attempt * resources.megabytes(work(wildcards), processes)
            ),
            "runtime": lambda wildcards, attempt: attempt * resources.minutes(work(wildcards)),
        }

    # The start and the end of a call.

    def start(self) -> None:
        """Fix the plan of a real run, so that no later edit or call can change what its jobs do."""
        for line in self.solver_jobs.forecast(stale_only=True):
            print(line, file=sys.stderr)
        if self.workflow.touch:
            for ticket in self.tickets.issued.values():
                tickets.date_back(ticket)
        else:
            housekeeping.before_run(
                self.tickets, self.snapshot.superseded_journals(self.solver_jobs.states)
            )
        folder = STATE.absolute() / f"runs/{uuid.uuid4().hex}"
        self.temporary.append(folder)
        frozen = json.dumps([self.expanded, self.tickets.issued, self.solver_jobs.assignments])
        write_text(folder / "plan.json", frozen)
        os.environ[FROZEN] = str(folder / "plan.json")
        # A cluster's job starts another Snakemake, which reads these files again.
        settings = self.workflow.config_settings
        settings.configfiles = [
            Path(shutil.copyfile(file, folder / f"{i}{file.suffix}"))
            for i, file in enumerate(settings.configfiles)
        ]

    def _end(self) -> None:
        gc.freeze()  # spares the collection of garbage at exit
        if self.workflow.dryrun:
            print(*self.solver_jobs.forecast(stale_only=False), sep="\n", file=sys.stderr)
        remote = self.workflow.remote_execution_settings
        if not (remote and remote.immediate_submit):  # then the jobs outlive this call
            tickets.discard([*self.tickets.new, *self.temporary])

    def _targets_list_the_cells(self) -> bool:
        """Whether `listed_cells` brings the packed cells into the graph, as --summary needs.

        It does for the target rules of our Snakefile. For other targets, the packs take their
        cells as inputs instead, which has the drawback that --summary shows the packs as changed.
        """
        target_rules = {"all", "trajectories", *STAGES.values(), *self.experiments}
        return self.request.targets <= target_rules and self._snakefile_lists_cells

    @functools.cached_property
    def _snakefile_lists_cells(self) -> bool:
        return b"listed_cells" in Path(self.workflow.main_snakefile).read_bytes()

    def _job(self, kind: str, name: str) -> dict[str, Any]:
        if name not in self.jobs.get(kind, {}):
            raise LookupError(f"the config asks for no {kind} job named {name}")
        return self.jobs[kind][name]

    def _holds(self, receipt: receipts.Receipt, asked: dict[str, Any]) -> bool:
        """Whether the job, if it ran now, would make what is already there."""
        changed = self.snapshot.changed(receipt.used, receipt.written)
        for name in changed:
            if not name.startswith(("results/", "figures/")) and len(self.printed) < MOST_NAMED:
                self._print_once(f"Changed: {name}")
        self._warn()
        summaries = filter(None, (SUMMARY.fullmatch(d.removeprefix("file:")) for d in receipt.used))
        read_old_summary = any(summary[1] not in self.experiments for summary in summaries)
        lost = self.snapshot.damaged_outputs(receipt) or self.snapshot.missing_side_files(receipt)
        return receipt.asked == digest(asked) and not (changed or read_old_summary or lost)

    def _warn(self) -> None:
        for warning in sorted(self.snapshot.warnings):
            self._print_once(f"Warning: {warning}")

    def _print_once(self, line: str) -> None:
        if line not in self.printed:
            self.printed.add(line)
            print(line, file=sys.stderr)


def _solver_job(wildcards: Any) -> str:
    return f"{wildcards.problem}-{wildcards.method}-{wildcards.policy}-{wildcards.setting}"
