"""The end of a run: refuse results that are stale already, or say what to open."""

import atexit
import sys
from pathlib import Path

from varineq.pipeline.planning.plan import Plan
from varineq.pipeline.programs import full_disk
from varineq.pipeline.tracking import receipts
from varineq.pipeline.tracking.changes import CellRecord, Snapshot

Job = tuple[str, ...]  # its kind and name

REPORT, VERDICTS = ("report", "report"), "results/verdicts.txt"
ADVICE = "Run it again.\nIf your own code writes it, put it in results/ or logs/."
MOST_NAMED = 6
TO_OPEN = {
    "draw": "figures/{}.pdf",
    "best": "results/{}/best.md",
    **dict.fromkeys(("table1", "constants"), "figures/{}.md"),
    **dict.fromkeys(("theorems", "orders", "claims"), "results/{}.csv"),
}


def after_success(plan: Plan) -> None:
    workflow = plan.workflow
    if workflow.touch:
        _say_last("Only dates have changed. What was stale will still run again.")
    if workflow.touch or workflow.remote_execution_settings.immediate_submit:
        return
    inputs = {str(file) for job in workflow.dag.jobs for file in job.input}
    jobs = sorted(tuple(j.split("/", 1)) for j, t in plan.tickets.issued.items() if t in inputs)
    snapshot = Snapshot()
    if changed := _changed_during_run(plan, jobs, snapshot):
        sys.exit(f"\nOut of date: {_listed(changed)} changed during the run. {ADVICE}")
    borrowed = {file for kind, name in jobs if kind == "draw" for file in plan.borrowed(name)}
    if unbuilt := sorted(borrowed - {str(f) for job in workflow.dag.jobs for f in job.output}):
        sys.exit(f"\nA notebook read {_listed(unbuilt)}, which may be out of date. Run it again.")
    _say_last(*_warnings(jobs), *_what_to_open(jobs), *_config_changes(plan, snapshot))


def after_failure(plan: Plan) -> None:
    _say_last(*_config_changes(plan, Snapshot()), *[full_disk.MESSAGE] * full_disk.is_full())


def _say_last(*lines: str) -> None:
    if lines:
        atexit.register(print, "", *lines, sep="\n", file=sys.stderr)  # after Snakemake's own


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - MOST_NAMED:,} more" if len(names) > MOST_NAMED else ""
    return ", ".join(names[:MOST_NAMED]) + more


def _changed_during_run(plan: Plan, jobs: list[Job], snapshot: Snapshot) -> list[str]:
    """What is no longer as these jobs used it, or as it was when they were planned."""
    of_jobs = list(filter(None, (receipts.read(*job) for job in jobs if job[0] != "solve")))
    of_cells = _records_of_cells(plan, snapshot)
    every = [*of_jobs, *(record.receipt for record in of_cells)]

    changed = {name for r in of_jobs for name in snapshot.changed(r.used, r.written)}
    for journal, position, _ in of_cells:
        changed.update(snapshot.journal_changes(journal)[position][0])

    # An output that several jobs write need only be as one of them left it.
    intact = {name for r in of_jobs for name in r.outputs.keys() - snapshot.damaged_outputs(r)}
    changed |= {name for r in of_jobs for name in snapshot.damaged_outputs(r)} - intact

    # An edit between the planning and a job leaves the job with settings from the old file.
    planned = plan.expanded["used"]
    shared = {key: planned[key] for r in every for key in planned.keys() & r.used.keys()}
    written = {name for r in every for name in r.written}
    return sorted(changed.union(set(snapshot.changed(shared)) - written))


def _records_of_cells(plan: Plan, snapshot: Snapshot) -> list[CellRecord]:
    """For each cell in the graph, the receipt that this run has written or has relied on."""
    found = []
    for cell, state in plan.solver_jobs.states.items():
        new = [r for r in snapshot.records.get(cell, ()) if r.journal not in plan.snapshot.journals]
        relied_on = state.witness and state.witness.journal in snapshot.journals
        found += [state.witness] if state.witness and relied_on and not new else new
    return found


def _config_changes(plan: Plan, snapshot: Snapshot) -> list[str]:
    files = {key: plan.expanded["used"][key] for key in plan.expanded["config files"]}
    text = "{} has changed during the run. The results are for the config that the run began with."
    return [text.format(name) for name in snapshot.changed(files)]


def _warnings(jobs: list[Job]) -> list[str]:
    """Those of the tuned comparisons, such as a best value at the edge of its grid."""
    logs = [Path(f"logs/draw/{name}/best.log") for kind, name in jobs if kind == "best"]
    lines = [line for log in logs if log.exists() for line in log.read_text("utf-8").splitlines()]
    return [line for line in lines if line.startswith("Warning:")]


def _what_to_open(jobs: list[Job]) -> list[str]:
    if REPORT in jobs and (receipt := receipts.read(*REPORT)):
        verdicts = (
            [Path(VERDICTS).read_text("utf-8").strip()] if VERDICTS in receipt.written else []
        )
        return [*verdicts, "Open results/report.html. The figures and tables are in figures/."]
    files = [TO_OPEN[kind].format(name) for kind, name in jobs if kind in TO_OPEN]
    files = files or [f"results/{name}/summary.csv" for kind, name in jobs if kind == "summarize"]
    return [f"Open {_listed(files)}."] if files else []
