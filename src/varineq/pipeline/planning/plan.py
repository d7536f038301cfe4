"""What the Snakefile and the rules ask: which jobs there are, and each one's ticket and inputs.

Snakemake loads this on every call, so it imports nothing heavy.
"""

import json
import os
import re
import sys
import uuid
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from varineq.pipeline.planning import job_environment, resources, study_folder, targets
from varineq.pipeline.planning.expansion import expansion
from varineq.pipeline.planning.resources import Work
from varineq.pipeline.tracking import STATE, receipts, tickets
from varineq.store.files import write_text

NOTEBOOKS = ("draw", "table1", "constants", "report")  # the kinds of job that run one
FROZEN = "VARINEQ_PLAN"  # names the file from which a cluster's jobs take the plan of their run


class Plan:
    """A job is known by its kind, which is mostly its rule, and by its name."""

    summary = staticmethod(targets.summary)

    def __init__(
        self,
        root: str | Path,
        files: Sequence[Path] = (),
        options: Mapping[str, Any] | None = None,
        remote: bool = False,
    ) -> None:
        """`files` and `options` are --configfile and --config. `remote` is for a cluster's job."""
        self.root, self.tickets = Path(root), tickets.Tickets()
        study_folder.refuse_outdated(self.root)
        # The first release's Snakefile has map(…) as inputs, whose first item Snakemake drops.
        sys._getframe(1).f_globals["map"] = lambda *arguments: list(map(*arguments))
        job_environment.prepare()
        if remote and FROZEN in os.environ:
            expanded, self.tickets.issued = json.loads(Path(os.environ[FROZEN]).read_bytes())
        else:
            files = [self.root / "config/config.yaml", *files]
            expanded = expansion(files, options or {}, self.tickets.now)
            for warning in expanded["warnings"]:
                print(f"Warning: {warning}", file=sys.stderr)
        self.expanded = expanded
        self.jobs: dict[str, dict[str, Any]] = expanded["jobs"]
        self.experiments = list(self.jobs["draw"])
        asked = [section for section in expanded["wanted"] if section in self.jobs]
        self.targets = [*self.experiments, *targets.of_sections(asked)]  # of a plain `snakemake`
        self.numbers = [f for t in self.targets for f in self.outputs(t) if f.endswith(".csv")]
        home = Path() if Path("expected").is_dir() else self.root
        self.expected = os.path.relpath(home / "expected")

    def start(self) -> None:
        """Fix the plan of a real run, so that no later edit or call can change what its jobs do."""
        self.tickets.sweep_up()
        file = STATE / f"runs/{uuid.uuid4().hex}.json"
        write_text(file, json.dumps([self.expanded, self.tickets.issued]))
        os.environ[FROZEN] = str(file)

    def ticket(self, kind: str, name: str | None = None) -> str:
        """The input that makes a job run again when anything that it used has changed."""
        kind, name = self._known(kind, name)
        if not (file := self.tickets.issued.get(f"{kind}/{name}")):
            job = self.jobs[kind][name]
            asked = {"spec": job["spec"]}
            asked |= {"notebook": self.notebook(name)} if kind in NOTEBOOKS else {}
            stale = self.tickets.stale(kind, name, asked)
            file = self.tickets.issue(kind, name, asked, stale)
        return file

    def batch(self, name: str, workflow: Any) -> str:
        """A batch's ticket. It has the cells that are stale, or all if Snakemake is forced."""
        if not (file := self.tickets.issued.get(f"solve/{name}")):
            forced = workflow.dag_settings.forceall or "solve" in workflow.dag_settings.forcerun
            cells = {c: self.jobs["cell"][c]["spec"] for c in self.jobs["solve"][name]["cells"]}
            if not forced:
                cells = {
                    c: s for c, s in cells.items() if self.tickets.stale("cell", c, {"spec": s})
                }
            asked = {"spec": {"cells": cells, "forced": forced}}
            file = self.tickets.issue("solve", name, asked, stale=bool(cells))
        return file

    def solved(self, experiment: str) -> list[str]:
        return self.batches(experiment)

    def batches(self, experiment: str) -> list[str]:
        return [targets.solved(name) for name in self.jobs["summarize"][experiment]["batches"]]

    def inputs(self, kind: str, name: str | None = None) -> list[str]:
        return self.jobs[kind][name or kind]["inputs"]

    def outputs(self, target: str) -> list[str]:
        return targets.outputs(target, self.experiments)

    def notebook(self, name: str) -> str:
        """notebooks/<name>.ipynb, or the general one for an experiment without its own."""
        path = self.root / f"notebooks/{name}.ipynb"
        return os.path.relpath(path if path.exists() else path.with_name("experiment.ipynb"))

    def borrowed(self, name: str) -> list[str]:
        """The other results that a notebook names, or read last time, which must come first."""
        code = ""
        with suppress(OSError, ValueError, KeyError, TypeError):  # its job will say what is wrong
            for cell in json.loads(Path(self.notebook(name)).read_bytes())["cells"]:
                if cell["cell_type"] == "code" and "parameters" not in cell["metadata"].get(
                    "tags", []
                ):
                    code += "".join(cell["source"])
            for module in (self.root / "notebooks").glob("*.py"):
                if re.search(rf"\b{re.escape(module.stem)}\b", code):
                    code += module.read_text(errors="replace")
        words = set(re.findall(r"""(?:(?<=["'])|(?<=results/))([\w.-]+)(?=["'/])""", code))
        read = receipts.read(receipts.path("draw", name)).get("things", {})
        tables = [f"{t}.csv" for t in ("theorems", "orders", "claims") if t in self.jobs]
        others = {e: targets.summary(e) for e in self.experiments if e != name}
        others |= {table: f"results/{table}" for table in tables}
        return [file for word, file in others.items() if word in words or f"file:{file}" in read]

    def threads(self, batch: str, local: bool) -> int:
        """Here, no more than the machine has: a larger claim would keep other jobs waiting."""
        wanted = resources.threads(self._work("solve", batch))
        return min(wanted, resources.cores()) if local else wanted

    def resources(self, kind: str, wildcard: str | None = None) -> dict[str, Any]:
        """A rule's memory and minutes, which grow with its work and with each retry."""

        def work(wildcards: Any) -> Work:
            return self._work(kind, wildcards[wildcard] if wildcard else None)

        kernels = int(kind in NOTEBOOKS)
        return {
            "mem_mb": lambda wildcards, threads, attempt: (
                attempt * resources.megabytes(work(wildcards), threads + kernels)
            ),
            "runtime": lambda wildcards, threads, attempt: (
                attempt * resources.minutes(work(wildcards), threads)
            ),
        }

    def is_short(self, cell: str) -> bool:
        """Never. The first release's `solve` rule asks this, to put cells into groups."""
        return False

    def _known(self, kind: str, name: str | None) -> tuple[str, str]:
        if kind == "solve" and name in self.jobs["cell"]:  # such a rule solves one cell
            kind = "cell"
        if (name or kind) not in self.jobs.get(kind, {}):
            raise LookupError(f"the config asks for no {kind} job named {name or kind}")
        return kind, name or kind

    def _work(self, kind: str, name: str | None) -> Work:
        kind, name = self._known(kind, name)
        if kind != "solve":
            return [self.jobs[kind][name]]
        cells = tickets.read(self.tickets.issued[f"solve/{name}"])["asked"]["spec"]["cells"]
        return [self.jobs["cell"][cell] for cell in cells if cell in self.jobs["cell"]]
