"""A throwaway copy of the project, driven through the real `snakemake`."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest

from tests.conftest import ROOT
from tests.workflow import forked
from varineq.pipeline.planning.workflow_copy import PARTS
from varineq.pipeline.tracking import STATE

SMALL = Path(__file__).with_name("small.yaml")
TWO_CELLS = """\
experiments:
  mine:
    methods: {korpelevich: theory}
    p: [2.1, 4]
    iterations: 1000
"""
# A problem that numba refuses at once, and so is quick. At some p, a test has it do something.
QUICK = """\
import os, sys, time
import varineq as vi

class Shift:
    def __init__(self, by):
        self.by = by
    def __call__(self, x):
        return x - self.by

def problem(p):
    in_job = "VARINEQ_PLAN" in os.environ
    if in_job and str(p) in os.environ.get("ACT_AT", "").split():
        exec(os.environ["ACT"])
    return vi.Problem(Shift(p), start=[0])
"""
FOUR_CELLS = """\
experiments:
  mine: {problem: quick.py:problem, p: [1, 2, 3, 4], methods: {graal: golden}, iterations: 5}
"""

# Two packs: just too many cells for a job each, and two methods.
PACKED = """\
experiments:
  mine:
    problem: quick.py:problem
    p: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17]
    methods: {graal: golden, eg_plus: golden}
    iterations: 5
"""


# Variables that Python reads when it starts, so that a forked process would miss them.
READ_AT_START = {"PYTHONPATH", "LC_ALL"}


class Project:
    hash_cache = None  # one folder for all projects; each entry's name determines its content

    def __init__(self, folder, config=TWO_CELLS):
        self.folder = folder
        folder.mkdir(parents=True)
        for part in (*PARTS, "src"):
            (shutil.copytree if (ROOT / part).is_dir() else shutil.copy)(ROOT / part, folder / part)
        self.write("quick.py", QUICK)
        self.write("config/config.yaml", config)
        self._keep_bytecode()
        if self.hash_cache:
            (folder / STATE).mkdir(parents=True)
            (folder / STATE / "cache").symlink_to(self.hash_cache)

    def copy(self, folder):
        twin = object.__new__(Project)
        twin.folder = shutil.copytree(self.folder, folder, symlinks=True)
        twin._keep_bytecode()
        return twin

    def _keep_bytecode(self):
        """A job distrusts bytecode that is older than the copy of its source, so renew its date."""
        for file in self.folder.glob("src/**/*.pyc"):
            os.utime(file)

    def write(self, name, text):
        (self.folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())

    def edit(self, name, old, new):
        """Replace text, and keep the file's date: only its content may matter."""
        file = self.folder / name
        stat, text = file.stat(), file.read_text(encoding="utf-8")
        assert old in text
        self.write(name, text.replace(old, new))
        os.utime(file, ns=(stat.st_atime_ns, stat.st_mtime_ns))

    def notebook(self, name, *sources):
        """Give an experiment a notebook with these cells."""
        notebook = json.loads((self.folder / "notebooks/experiment.ipynb").read_bytes())
        first = next(c for c in notebook["cells"] if c["metadata"].get("tags"))
        others = [
            first | {"source": s, "metadata": {}, "id": f"c{i}"} for i, s in enumerate(sources)
        ]
        self.write(f"notebooks/{name}.ipynb", json.dumps(notebook | {"cells": [first, *others]}))

    def start(self, *arguments, cores=2, env=None, **options):
        return subprocess.Popen(
            [sys.executable, "-m", "snakemake", *arguments, f"--cores={cores}"],
            cwd=self.folder,
            env=os.environ | (env or {}),
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            **options,
        )

    def run(self, *arguments, fails=False, cores=2, env=None, **options):
        """Run Snakemake and return its output. `options` are those of `Popen`."""
        env = env or {}
        if options or READ_AT_START & env.keys():
            process = self.start(*arguments, cores=cores, env=env, **options)
            output, code = process.communicate()[0], process.returncode
        else:
            command = [*arguments, f"--cores={cores}"]
            code, output = forked.snakemake(command, self.folder, os.environ | env)
        assert bool(code) == fails, output
        return output

    def wait_for(self, name, process):
        while not (self.folder / name).exists():
            assert process.poll() is None, process.communicate()[0]
            time.sleep(0.02)

    def pending(self, *arguments, **options):
        """How many jobs of each rule a run would start."""
        output = self.run(*arguments, "--dry-run", **options)
        counts = dict(re.findall(r"^(\S+) +(\d+)$", output, re.MULTILINE))
        return {rule: int(n) for rule, n in counts.items() if rule not in ("all", "total")}

    def solved(self, *arguments, **options):
        """Run, and return how many trajectories were written."""
        before = self.trajectories()
        self.run(*arguments, **options)
        return len(self.trajectories() - before)

    def trajectories(self):
        files = self.folder.glob("results/trajectories/*.parquet")
        return {(file.name, file.stat().st_ctime_ns) for file in files}

    def summary(self, experiment="mine"):
        return pd.read_csv(self.folder / f"results/{experiment}/summary.csv")

    def outputs(self):
        return outputs(self.folder)


def outputs(folder):
    files = [*folder.glob("figures/[!.]*"), *folder.glob("results/**/[!.]*")]
    kept = (
        f for f in files if f.is_file() and not {"plan", "packs"} & {*f.relative_to(folder).parts}
    )
    return {str(file.relative_to(folder)): file.read_bytes() for file in kept}


def differing(a, b):
    return sorted(name for name in a.keys() | b.keys() if a.get(name) != b.get(name))


@pytest.fixture(scope="session", autouse=True)
def shared_hash_cache(tmp_path_factory):
    Project.hash_cache = tmp_path_factory.mktemp("hashes")


@pytest.fixture
def fresh(tmp_path):
    return Project(tmp_path / "project")


@pytest.fixture
def quick(tmp_path):
    return Project(tmp_path / "project", FOUR_CELLS)


@pytest.fixture
def one_pack(quick):
    """The four cells of `quick`, in one pack."""
    quick.edit("src/varineq/pipeline/planning/packs.py", "MAX_UNPACKED = 32", "MAX_UNPACKED = 3")
    return quick


@pytest.fixture(scope="session")
def solved_packs(tmp_path_factory):
    """`PACKED`, up to its summary. Not to be changed."""
    project = Project(tmp_path_factory.mktemp("packs") / "project", PACKED)
    project.run("summaries")
    return project


@pytest.fixture
def packed(solved_packs, tmp_path):
    return solved_packs.copy(tmp_path / "packed")


@pytest.fixture(scope="session")
def two_cells(tmp_path_factory):
    """`TWO_CELLS`, built. Not to be changed."""
    project = Project(tmp_path_factory.mktemp("two") / "project")
    project.run()
    return project


@pytest.fixture
def built(two_cells, tmp_path):
    return two_cells.copy(tmp_path / "copy")


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    """Every rule on `SMALL`, built. Not to be changed."""
    project = Project(tmp_path_factory.mktemp("small") / "project", SMALL.read_text())
    project.said = project.run()
    return project
