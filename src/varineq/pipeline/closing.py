"""The last lines of a run: the verdicts in brief, and what to open."""

import atexit
import functools
import sys
from pathlib import Path

from varineq.pipeline.plan import Plan
from varineq.pipeline.tracking import receipts
from varineq.pipeline.tracking.fingerprints import fingerprint

VERDICTS = "results/verdicts.txt"
MOST_NAMED = 6
TO_OPEN = {
    "draw": "figures/{}.pdf",
    **dict.fromkeys(("table1", "constants"), "figures/{}.md"),
    **dict.fromkeys(("theorems", "orders", "claims"), "results/{}.csv"),
}


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - MOST_NAMED:,} more" if len(names) > MOST_NAMED else ""
    return ", ".join(names[:MOST_NAMED]) + more


def close(plan: Plan) -> None:
    graph = sorted(tuple(job.split("/", 1)) for job in plan.tickets.issued)
    found = {(kind, name): receipts.read(receipts.path(kind, name)) for kind, name in graph}
    cells = {c for kind, name in graph if kind == "solve" for c in plan.jobs[kind][name]["cells"]}
    now = functools.cache(fingerprint)
    every = [r for (kind, _), r in found.items() if kind != "solve"]
    every += (receipts.read(receipts.path("cell", cell)) for cell in cells)
    changed = sorted({t.partition(":")[2] for r in every for t in receipts.changed(r, now)})
    if changed:
        lines = [f"Out of date: {_listed(changed)} changed during the run. Run it again."]
    elif f"file:{VERDICTS}" in found.get(("report", "report"), {}).get("things", {}):
        lines = [Path(VERDICTS).read_text(encoding="utf-8").strip()]
    else:
        lines = []
    files = [TO_OPEN[kind].format(name) for kind, name in graph if kind in TO_OPEN]
    files = files or [f"results/{name}/summary.csv" for kind, name in graph if kind == "summarize"]
    if ("report", "report") in found:
        lines.append("Open results/report.html. The figures and tables are in figures/.")
    elif files:
        lines.append(f"Open {_listed(files)}.")
    atexit.register(print, "", *lines, sep="\n", file=sys.stderr)  # after Snakemake's own
