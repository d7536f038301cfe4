"""What the Snakefile does when all jobs have ended: check the results, and say what to open.

If the user edits a file while the workflow runs, a result can be stale as soon as it is made.
Snakemake would still report success. So the receipts are compared with the files once more here,
and the invocation fails if anything has changed.
"""

import atexit
import sys
from pathlib import Path
from typing import NamedTuple

from varineq.pipeline.planning.invocation import Invocation
from varineq.pipeline.planning.plan import Plan
from varineq.pipeline.programs import full_disk
from varineq.pipeline.tracking import receipts
from varineq.pipeline.tracking.changes import JournalEntry, Snapshot
from varineq.pipeline.tracking.receipts import Receipt

MAX_LISTED = 6  # the number of files that one message names
VERDICTS_FILE = "results/verdicts.txt"  # the report's notebook writes its conclusions here
# The file that the user should open, for each kind of job that has one.
FILE_TO_OPEN = {
    "draw": "figures/{name}.pdf",
    "best": "results/{name}/best.md",
    "table1": "figures/table1.md",
    "constants": "figures/constants.md",
    "theorems": "results/theorems.csv",
    "orders": "results/orders.csv",
    "claims": "results/claims.csv",
}


class JobName(NamedTuple):
    kind: str
    name: str


def after_success(plan: Plan) -> None:
    """No job has failed. Exit with an error if a result may be stale, or else say what to open."""
    invocation = plan.invocation
    if invocation.workflow.touch:  # the flag --touch runs no job, and only updates timestamps
        _print_at_exit(["Only dates have changed. What was stale will still run again."])
        return
    if invocation.workflow.remote_execution_settings.immediate_submit:  # the jobs are only queued
        return
    jobs = _jobs_in_graph(invocation)
    snapshot = Snapshot()  # the files as they are now; `invocation.snapshot` is from the start
    if changed := _changed_during_run(invocation, jobs, snapshot):
        sys.exit(
            f"\nOut of date: {_short_list(changed)} changed during the run. Run it again.\n"
            "If your own code writes it, put it in results/ or logs/."
        )
    if unbuilt := _unbuilt_notebook_inputs(plan, jobs):
        sys.exit(
            f"\nA notebook read {_short_list(unbuilt)}, which may be out of date. Run it again."
        )
    _print_at_exit(
        _tuning_warnings(jobs) + _what_to_open(jobs) + _config_changes(invocation, snapshot)
    )


def after_failure(plan: Plan) -> None:
    lines = _config_changes(plan.invocation, Snapshot())
    if full_disk.is_full():
        lines.append(full_disk.MESSAGE)
    _print_at_exit(lines)


def _print_at_exit(lines: list[str]) -> None:
    """Print the lines after Snakemake's own last message, where the user will see them."""
    if lines:
        atexit.register(print, "", *lines, sep="\n", file=sys.stderr)


def _short_list(names: list[str]) -> str:
    more = f" and {len(names) - MAX_LISTED:,} more" if len(names) > MAX_LISTED else ""
    return ", ".join(names[:MAX_LISTED]) + more


def _jobs_in_graph(invocation: Invocation) -> list[JobName]:
    """Return the jobs that the targets need, whether they have just run or were fresh already."""
    input_files = {str(file) for job in invocation.workflow.dag.jobs for file in job.input}
    return sorted(
        JobName(*kind_and_name.split("/", 1))
        for kind_and_name, ticket in invocation.tickets.paths.items()
        if ticket in input_files
    )


def _changed_during_run(
    invocation: Invocation, jobs: list[JobName], snapshot: Snapshot
) -> list[str]:
    """Return the names of the files and libraries that make a result of these jobs stale now."""
    # The jobs of the rule `solve` are checked through the receipts of their cells.
    found = (receipts.read(job.kind, job.name) for job in jobs if job.kind != "solve")
    job_receipts = [receipt for receipt in found if receipt]
    cell_entries = _cell_entries(invocation, snapshot)

    changed = _overwritten_outputs(job_receipts, snapshot)
    for receipt in job_receipts:
        # `used` has the job's dependencies. `written` keeps its own writes from counting as edits.
        changed.update(snapshot.changed(receipt.used, receipt.written))
    for entry in cell_entries:
        changed.update(snapshot.cell_dependencies(entry).changed)
    all_receipts = job_receipts + [entry.receipt for entry in cell_entries]
    changed |= _changed_since_planning(invocation, all_receipts, snapshot)
    return sorted(changed)


def _cell_entries(invocation: Invocation, snapshot: Snapshot) -> list[JournalEntry]:
    """Return the receipt of each cell in the graph: a new one, or the one that showed it fresh."""
    entries = []
    old_journals = invocation.snapshot.journals  # as they were before the first job
    for cell, state in invocation.solver_jobs.cell_states.items():
        current = snapshot.entries_by_cell.get(cell, [])
        if new := [entry for entry in current if entry.journal not in old_journals]:
            entries += new
        elif state.valid_entry and state.valid_entry.journal in snapshot.journals:
            entries.append(state.valid_entry)
    return entries


def _overwritten_outputs(job_receipts: list[Receipt], snapshot: Snapshot) -> set[str]:
    """Return the outputs whose content is not what any of the jobs that wrote them left there."""
    damaged, intact = set[str](), set[str]()
    for receipt in job_receipts:
        names = snapshot.damaged_outputs(receipt)
        damaged.update(names)
        intact.update(receipt.outputs.keys() - names)
    return damaged - intact


def _changed_since_planning(
    invocation: Invocation, all_receipts: list[Receipt], snapshot: Snapshot
) -> set[str]:
    """Return the files that both the planning and a job have used, and that have changed since.

    If such a file is edited before the job starts, the job's receipt matches the new file. But the
    job's settings, such as a start that the problem provides, still come from the old one.
    """
    used_by_jobs = {dependency for receipt in all_receipts for dependency in receipt.used}
    written_by_jobs = {name for receipt in all_receipts for name in receipt.written}
    # The config's entry "used" has the planning's dependencies, with their fingerprints from then.
    used_by_both = {
        dependency: fingerprint
        for dependency, fingerprint in invocation.config["used"].items()
        if dependency in used_by_jobs
    }
    return set(snapshot.changed(used_by_both)) - written_by_jobs


def _unbuilt_notebook_inputs(plan: Plan, jobs: list[JobName]) -> list[str]:
    """Return the results that a notebook has read, but that this invocation has not built.

    That happens if a notebook computes a result's name, so that the planning could not foresee it.
    """
    read = {file for job in jobs if job.kind == "draw" for file in plan.notebook_inputs(job.name)}
    in_graph = {str(file) for job in plan.invocation.workflow.dag.jobs for file in job.output}
    return sorted(read - in_graph)


def _config_changes(invocation: Invocation, snapshot: Snapshot) -> list[str]:
    """Return a message for each config file that has been edited since the planning."""
    # As a dependency, a file is named like "file:mine.yaml".
    dependencies = [f"file:{name}" for name in invocation.config["config_files"]]
    as_planned = {dependency: invocation.config["used"][dependency] for dependency in dependencies}
    consequence = "The results are for the config that the run began with."
    edited = snapshot.changed(as_planned)
    return [f"{name} has changed during the run. {consequence}" for name in edited]


def _tuning_warnings(jobs: list[JobName]) -> list[str]:
    """Return the warnings from choosing the best settings, such as that the grid is too narrow."""
    logs = [Path(f"logs/draw/{job.name}/best.log") for job in jobs if job.kind == "best"]
    lines = [line for log in logs if log.exists() for line in log.read_text("utf-8").splitlines()]
    return [line for line in lines if line.startswith("Warning:")]


def _what_to_open(jobs: list[JobName]) -> list[str]:
    """Name the report if it was built, or else the figures and tables, or else the summaries."""
    if JobName("report", "report") in jobs and (receipt := receipts.read("report", "report")):
        lines = ["Open results/report.html. The figures and tables are in figures/."]
        if VERDICTS_FILE in receipt.written:
            lines.insert(0, Path(VERDICTS_FILE).read_text("utf-8").strip())
        return lines
    files = [FILE_TO_OPEN[kind].format(name=name) for kind, name in jobs if kind in FILE_TO_OPEN]
    files = files or [f"results/{name}/summary.csv" for kind, name in jobs if kind == "summarize"]
    return [f"Open {_short_list(files)}."] if files else []
