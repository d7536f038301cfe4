"""The end of a run: refuse results that are already stale, or say what to open."""

import atexit
import functools
import sys
from pathlib import Path
from typing import Any

from varineq.pipeline.planning.plan import Plan
from varineq.pipeline.tracking import receipts
from varineq.pipeline.tracking.fingerprints import fingerprint

REPORT, VERDICTS = ("report", "report"), "results/verdicts.txt"
ADVICE = "Run it again.\nIf your own code writes it, put it in results/ or logs/."
MOST_NAMED = 6
TO_OPEN = {
    "draw": "figures/{}.pdf",
    **dict.fromkeys(("table1", "constants"), "figures/{}.md"),
    **dict.fromkeys(("theorems", "orders", "claims"), "results/{}.csv"),
}


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - MOST_NAMED:,} more" if len(names) > MOST_NAMED else ""
    return ", ".join(names[:MOST_NAMED]) + more


def _overtaken(plan: Plan, graph: list[tuple[str, ...]]) -> list[str]:
    """What is no longer as these jobs used it, or as it was when they were planned."""
    cells = {c for kind, name in graph if kind == "solve" for c in plan.jobs[kind][name]["cells"]}
    jobs = [*(job for job in graph if job[0] != "solve"), *(("cell", cell) for cell in cells)]
    now, planned = functools.cache(fingerprint), plan.expanded["rests on"]
    changed, made, lost = set(), set(), set()
    for receipt in (receipts.read(receipts.path(*job)) for job in jobs):
        own, differing = set(receipt.get("made", ())), set(receipts.changed(receipt, now))
        changed |= differing - own
        changed |= {t for t in planned.keys() & receipt.get("things", {}) if planned[t] != now(t)}
        made |= own - differing
        lost |= own & differing
    changed |= lost - made  # a file that several jobs write is as the last one left it
    return sorted(
        {thing.partition(":")[2] for thing in changed if not thing.startswith("variable:")}
    )


def close(plan: Plan, workflow: Any) -> None:
    if workflow.touch:
        print("Only dates have changed. What was stale will still run again.", file=sys.stderr)
    if workflow.touch or workflow.remote_execution_settings.immediate_submit:
        return
    inputs = {str(file) for job in workflow.dag.jobs for file in job.input}
    graph = sorted(tuple(j.split("/", 1)) for j, t in plan.tickets.issued.items() if t in inputs)
    if changed := _overtaken(plan, graph):
        sys.exit(f"\nOut of date: {_listed(changed)} changed during the run. {ADVICE}")
    borrowed = {file for kind, name in graph if kind == "draw" for file in plan.borrowed(name)}
    if unbuilt := sorted(borrowed - {str(f) for job in workflow.dag.jobs for f in job.output}):
        sys.exit(f"\nA notebook read {_listed(unbuilt)}, which may be out of date. Run it again.")
    reported, lines = REPORT in graph, []
    if reported and f"exists:{VERDICTS}" in receipts.read(receipts.path(*REPORT))["made"]:
        lines.append(Path(VERDICTS).read_text(encoding="utf-8").strip())
    files = [TO_OPEN[kind].format(name) for kind, name in graph if kind in TO_OPEN]
    files = files or [f"results/{name}/summary.csv" for kind, name in graph if kind == "summarize"]
    if reported:
        lines.append("Open results/report.html. The figures and tables are in figures/.")
    elif files:
        lines.append(f"Open {_listed(files)}.")
    atexit.register(print, "", *lines, sep="\n", file=sys.stderr)  # after Snakemake's own
