"""The workflow's rows, measured in fresh copies of the last commit."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from subprocess import PIPE, STDOUT

import pandas as pd

from benchmarks.report import Row, seconds, typical
from benchmarks.solver import paces

ROOT = Path(__file__).parent.parent

RELEASE = "c7e7dda"
AGAINST = f"commit {RELEASE}"
FOUR = {"projection": "clipped", "korpelevich": "theory", "popov": "theory", "eg_plus": "golden"}
CORES = min(8, os.cpu_count())
# The memory of a command's largest process. It needs a small parent, whose peak it starts with.
PEAK = """import resource, subprocess, sys
subprocess.check_call(sys.argv[1:])
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""


def snakemake(folder, *arguments, through=()):
    command = [*through, sys.executable, "-m", "snakemake", "--cores", "8", *arguments]
    done = subprocess.run(command, cwd=folder, stdout=PIPE, stderr=STDOUT, text=True, check=False)
    assert done.returncode == 0, done.stdout
    return done.stdout


def clone(folder, commit):
    """A new checkout, which has no cache and runs its own code."""
    shutil.rmtree(folder, ignore_errors=True)
    subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, folder], check=True)
    subprocess.run(["git", "checkout", "--quiet", commit], cwd=folder, check=True)


def fresh(folder, commit, *arguments):
    clone(folder, commit)
    return seconds(lambda: snakemake(folder, *arguments))


def experiment(folder, commit, **keys):
    """The seconds and the megabytes from the command to the figure, in a new checkout."""
    clone(folder, commit)
    (folder / "one.json").write_text(json.dumps({"experiments": {"one": keys}}))
    began = time.perf_counter()
    output = snakemake(folder, "--configfile", "one.json", through=[sys.executable, "-c", PEAK])
    return time.perf_counter() - began, int(output.split()[-1]) / 1024


def median_pair(measure):
    """Today's time and the release's, from the one of three rounds with the median ratio."""
    rounds = [(measure("HEAD"), measure(RELEASE)) for _ in range(3)]
    return sorted(rounds, key=lambda times: times[0] / times[1])[1]


def grids(folder):
    def grid(cells, commit="HEAD"):
        p = [4 + i / 1000 for i in range(cells // 4)]
        return experiment(folder, commit, methods=FOUR, p=p, iterations=1000)

    times = median_pair(lambda commit: grid(1000, commit)[0])
    yield Row("1,000 cells, to their figure", AGAINST, *times, "s", 1.25)
    (time_few, memory_few), (time_many, memory_many) = grid(1000), grid(10_000)
    yield Row("10,000 cells", "1,000 cells", time_many, time_few, "s", 10)
    yield Row("10,000 cells, peak memory", "1,000 cells", memory_many, memory_few, "MB", 10)

    axis = {"from": 1, "to": 1000, "points": 50, "scale": "log"}
    keys = {"methods": {"korpelevich": "clipped"}, "p": 8, "iterations": 1e5, "tolerance": 0}
    keys["sweep"] = {"beta.a": axis, "beta.b": axis}
    ours, theirs = (experiment(folder, commit, **keys)[0] for commit in ("HEAD", RELEASE))
    what = "a sweep of 2,500 cells, to its heat map"
    yield Row(what, AGAINST, ours, theirs, "s", 1.25)
    count = pd.read_csv(folder / "results/one/summary.csv")["iterations"].sum()
    loop = count * paces("korpelevich", "clipped", 8)[1] / 1e9 / CORES
    yield Row(
        what, f"its {count:.2g} iterations in NumPy on {CORES} cores", ours, loop, "s", 1 / 10
    )


def rows():
    with tempfile.TemporaryDirectory() as name:
        new, old = Path(name, "new"), Path(name, "old")
        few = "figure1", "figure2", "table1"
        times = median_pair(lambda commit: fresh(new, commit, *few))
        yield Row("`snakemake figure1 figure2 table1`", AGAINST, *times, "s", 1.5)
        times = fresh(new, "HEAD"), fresh(old, RELEASE)
        yield Row("all of `snakemake --cores 8`", AGAINST, *times, "s", 1)
        idle, idle_before = typical(lambda: snakemake(new), lambda: snakemake(old), budget=25)
        yield Row("`snakemake` with nothing to do", AGAINST, idle, idle_before, "s", 1)

        def redraw():
            notebook, figure = new / "notebooks/figure1.ipynb", new / "figures/figure1.pdf"
            notebook.write_text(notebook.read_text().replace("# Figure 1", "# Figure 1."))
            before = figure.stat().st_mtime_ns
            snakemake(new, "figure1")
            assert figure.stat().st_mtime_ns > before

        yield Row("redrawing Figure 1", "nothing to do", *typical(redraw), idle, "s", 4)
        yield from grids(new)
