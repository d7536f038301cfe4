"""The plan: which jobs a config asks for, and what makes each of them stale.

Every job has a ticket, results/plan/<rule>/<name>.json, with its specification and a digest of the
code that it runs. A ticket is rewritten only when its text changes, and is the job's input. So a
job reruns if and only if its meaning changed, whatever the files' dates and the config's spelling.

Snakemake loads this on every call, so it imports nothing heavy, and validation is cached.
"""

import functools
import hashlib
import json
import math
import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from varineq.config import ConfigError
from varineq.store.files import write_text

PACKAGE = Path(__file__).parent.parent
CACHE = Path(".snakemake/varineq-plan.json")
SHORT = 120  # seconds of work; a cluster gets shorter cells in groups

# What each rule's results depend on: modules of the package, and libraries.
SOLVER = ("solver/*", "numba", "numpy")
POWERS = (*SOLVER, "problems/powers")
THEOREMS = (*POWERS, "theorems/*")
NOTEBOOK = ("pipeline/notebooks", "present/style", "matplotlib", "pandas")
CODE = {
    "solve": (*SOLVER, "problems/loading", "pipeline/cells", "pipeline/trajectories", "pyarrow"),
    "summarize": ("pipeline/summaries", "pipeline/trajectories"),
    "draw": (*NOTEBOOK, "present/curves", "pipeline/trajectories"),
    "rates": THEOREMS,
    "table1": (*NOTEBOOK, "present/tables", "present/table1"),
    "constants": (*NOTEBOOK, *POWERS, "present/tables", "present/constants"),
    "check": THEOREMS,
    "theorems": THEOREMS,
    "orders": THEOREMS,
    "race": (*POWERS, "claims/races"),
    "claims": (*POWERS, "claims/*"),
    "report": (*NOTEBOOK, "present/*", "theorems/statements", "claims/*", "snakemake"),
}


def _digest(parts: Iterable[str]) -> str:
    return hashlib.sha256("\n".join(parts).encode(errors="replace")).hexdigest()[:16]


def _content(file: str | Path) -> str:
    """The digest of a file's bytes, or of the names in a folder."""
    try:
        if Path(file).is_dir():
            names = {entry.name for entry in Path(file).glob("[!.]*")}
            return _digest(sorted(names - {"results", "logs", "figures", "__pycache__"}))
        with Path(file).open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError:
        return "missing"


class Plan:
    """What the Snakefile asks. A config that is refused ends the program with its message."""

    def __init__(
        self,
        root: str | Path,
        files: Sequence[Path] = (),
        options: Mapping[str, Any] | None = None,
        remote: bool = False,
    ) -> None:
        """`files` and `options` are --configfile and --config. A `remote` job writes no tickets."""
        self.root = Path(root)
        self.expected = os.path.relpath(
            (Path() if Path("expected").is_dir() else self.root) / "expected"
        )
        self._content = functools.cache(_content)
        self._version = functools.cache(version)
        try:
            expanded = self._expand([self.root / "config/config.yaml", *files], dict(options or {}))
        except ConfigError as error:
            sys.exit(f"The config is refused, and no job was started.\n{error}")
        self.jobs: dict[str, dict[str, Any]] = expanded["jobs"]
        self.wanted: list[str] = expanded["wanted"]
        self.experiments = list(self.jobs["draw"])
        if not remote:
            for warning in expanded["warnings"]:
                print(f"Warning: {warning}", file=sys.stderr)
            self._write_tickets()
        # Jobs run this interpreter and this copy of the package, activated or not.
        python = Path(sys.executable)
        os.environ["VARINEQ_PYTHON"] = python.name
        for name, first in (("PATH", python.parent), ("PYTHONPATH", self.root / "src")):
            os.environ[name] = os.pathsep.join(filter(None, [str(first), os.environ.get(name)]))

    def _code(self, names: Iterable[str]) -> str:
        parts: list[str] = []
        for name in names:
            if "/" in name:
                parts += map(self._content, sorted(PACKAGE.glob(f"{name}.[ph][yt]*")))
            else:
                parts.append(self._version(name))
        return _digest(parts)

    def _expand(self, files: list[Path], options: dict[str, Any]) -> dict[str, Any]:
        code = self._code(["config/*", "solver/*", "problems/*", "*/cells", "*/cases", "*/races"])
        places = [Path.cwd(), PACKAGE, *files]
        key = _digest([code, repr(options), *map(str, places), *map(self._content, files)])
        with suppress(OSError, ValueError, KeyError):
            cached = json.loads(CACHE.read_bytes())
            read = cached["read"].items()
            if cached["key"] == key and all(self._content(file) == was for file, was in read):
                return cached
        from varineq.pipeline.jobs import expand

        expanded = expand(files, options)
        read = {file for job in expanded["jobs"]["solve"].values() for file in job["files"]}
        text = json.dumps(expanded | {"key": key, "read": {f: self._content(f) for f in read}})
        write_text(CACHE, text)
        return json.loads(text)

    def _write_tickets(self) -> None:
        @functools.cache
        def named(file: str) -> str:
            """A file's content and name, in a form that survives a move of the project."""
            name = os.path.relpath(file)
            outside = name.startswith("..") or Path(file).is_relative_to(PACKAGE)
            return f"{Path(file).name if outside else name} {self._content(file)}"

        for rule, jobs in self.jobs.items():
            code = self._code(CODE[rule])
            for name, job in jobs.items():
                files = job.get("files", [])
                if "pipeline/notebooks" in CODE[rule]:
                    files = [self.notebook(name)]
                digest = _digest([code, *sorted(map(named, files))])
                text = json.dumps({"spec": job["spec"], "code": digest}) + "\n"
                ticket = Path(self.ticket(rule, name))
                if not ticket.exists() or ticket.read_bytes() != text.encode():
                    write_text(ticket, text)

    def ticket(self, rule: str, name: str | None = None) -> str:
        if (name or rule) not in self.jobs.get(rule, {}):
            raise LookupError(f"the config asks for no {rule} job named {name or rule}")
        return f"results/plan/{rule}/{name or rule}.json"

    def inputs(self, rule: str, name: str | None = None) -> list[str]:
        return self.jobs[rule][name or rule]["inputs"]

    def notebook(self, name: str) -> str:
        """notebooks/<name>.ipynb, or the general one for an experiment without its own."""
        path = self.root / f"notebooks/{name}.ipynb"
        return os.path.relpath(path if path.exists() else path.with_name("experiment.ipynb"))

    def is_short(self, cell: str) -> bool:
        return self.jobs["solve"][cell]["seconds"] <= SHORT

    def resources(self, rule: str, wildcard: str | None = None) -> dict[str, Any]:
        """A rule's memory and minutes, which grow with its work and with each retry."""

        def need(wildcards: Any, what: str) -> float:
            return self.jobs[rule][wildcards[wildcard] if wildcard else rule].get(what, 0)

        return {
            "mem_mb": lambda wildcards, attempt: attempt * int(700 + need(wildcards, "megabytes")),
            "runtime": lambda wildcards, attempt: (
                attempt * math.ceil(2 + need(wildcards, "seconds") / 60)
            ),
        }

    def outputs(self, target: str) -> list[str]:
        """The files of a named target, the intermediate ones too, so that none stays missing."""
        notebook = f"results/notebooks/{target}.ipynb"
        if target in self.experiments:
            figures = [f"figures/{target}.pdf", f"figures/{target}.png"]
            return [*self.inputs("draw", target), self.summary(target), *figures, notebook]
        if target == "report":
            return ["results/report.html", notebook]
        if target in ("table1", "constants"):
            return [*(f"figures/{target}.{kind}" for kind in ("tex", "md", "csv")), notebook]
        return [f"results/{target}.csv"]

    @staticmethod
    def summary(experiment: str) -> str:
        return f"results/{experiment}/summary.csv"

    @property
    def targets(self) -> list[str]:
        """What a plain `snakemake` builds."""
        by_section = {
            "table1": ["table1", "constants"],
            "theorems": ["theorems", "orders"],
            "claims": ["claims"],
        }
        wanted = [s for s in by_section if s in self.wanted and s in self.jobs]
        report = ["report"] if len(wanted) == len(by_section) else []
        return [*self.experiments, *(t for s in wanted for t in by_section[s]), *report]

    @property
    def numbers(self) -> list[str]:
        """The CSV files among them, which `verify` compares."""
        return [f for t in self.targets for f in self.outputs(t) if f.endswith(".csv")]
