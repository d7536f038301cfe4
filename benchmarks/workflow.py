"""Measure the time and memory of the Snakemake workflow, mostly against the last release.

`rows` yields the rows of a table in docs/performance.md. Each measurement runs in a new clone of
the repository, so it has no cached results, and uncommitted changes are not measured.

A `Row`'s last argument is its target: the largest acceptable ratio of our figure to the other.
"""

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

from benchmarks.report import Row, median_round, seconds
from benchmarks.solver import iteration_times

ROOT = Path(__file__).parent.parent

RELEASE = "c7e7dda"
RELEASE_LABEL = f"commit {RELEASE}"
FOUR_METHODS = {
    "projection": "clipped",
    "korpelevich": "theory",
    "popov": "theory",
    "eg_plus": "golden",
}
CORES = min(8, os.cpu_count())
# This script runs a command, and prints the peak memory of its largest process in kB. A child's
# peak starts at its parent's, so the parent must be a small process like this one.
WITH_PEAK_MEMORY = """import resource, subprocess, sys
subprocess.check_call(sys.argv[1:])
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""


def snakemake(folder, *arguments, wrapper=()):
    command = [*wrapper, sys.executable, "-m", "snakemake", "--cores", "8", *arguments]
    # Let Python cache its bytecode, as it does by default. Some container images switch that off.
    env = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    done = subprocess.run(command, cwd=folder, env=env, stdout=PIPE, stderr=STDOUT, text=True)
    assert done.returncode == 0, done.stdout
    return done.stdout


def clone(folder, commit):
    """Replace the folder with a checkout of this commit. The workflow there runs that code."""
    shutil.rmtree(folder, ignore_errors=True)
    subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, folder], check=True)
    subprocess.run(["git", "checkout", "--quiet", commit], cwd=folder, check=True)


def time_in_new_clone(folder, commit, *arguments):
    clone(folder, commit)
    return seconds(lambda: snakemake(folder, *arguments))


def measure_experiment(folder, commit, **keys):
    """Run one experiment with these config keys in a new clone. Return its seconds and peak MB."""
    clone(folder, commit)
    (folder / "one.json").write_text(json.dumps({"experiments": {"one": keys}}))
    began = time.perf_counter()
    wrapper = [sys.executable, "-c", WITH_PEAK_MEMORY]
    output = snakemake(folder, "--configfile", "one.json", wrapper=wrapper)
    return time.perf_counter() - began, int(output.split()[-1]) / 1024


def median_pair(measure):
    """Measure HEAD and the release three times, and return the pair whose ratio is the median."""
    rounds = [(measure("HEAD"), measure(RELEASE)) for _ in range(3)]
    return sorted(rounds, key=lambda times: times[0] / times[1])[1]


def grids(folder):
    """Measure experiments with thousands of short cells, where the workflow's overhead shows."""

    def grid(cells, commit="HEAD"):
        p = [4 + i / 1000 for i in range(cells // len(FOUR_METHODS))]
        return measure_experiment(folder, commit, methods=FOUR_METHODS, p=p, iterations=1000)

    times = median_pair(lambda commit: grid(1000, commit)[0])
    yield Row("1,000 cells, to their figure", RELEASE_LABEL, *times, "s", 1.25)
    (time_few, memory_few), (time_many, memory_many) = grid(1000), grid(10_000)
    yield Row("10,000 cells", "1,000 cells", time_many, time_few, "s", 10)
    yield Row("10,000 cells, peak memory", "1,000 cells", memory_many, memory_few, "MB", 10)

    axis = {"from": 1, "to": 1000, "points": 50, "scale": "log"}
    keys = {"methods": {"korpelevich": "clipped"}, "p": 8, "iterations": 1e5, "tolerance": 0}
    keys["sweep"] = {"beta.a": axis, "beta.b": axis}
    ours, theirs = (measure_experiment(folder, commit, **keys)[0] for commit in ("HEAD", RELEASE))
    what = "a sweep of 2,500 cells, to its heat map"
    yield Row(what, RELEASE_LABEL, ours, theirs, "s", 1.25)
    iterations = pd.read_csv(folder / "results/one/summary.csv")["iterations"].sum()
    _, numpy_nanoseconds = iteration_times("korpelevich", "clipped", 8)
    numpy_seconds = iterations * numpy_nanoseconds / 1e9 / CORES
    against = f"its {iterations:.2g} iterations in NumPy on {CORES} cores"
    yield Row(what, against, ours, numpy_seconds, "s", 1 / 10)


def rows():
    with tempfile.TemporaryDirectory() as name:
        new, old = Path(name, "new"), Path(name, "old")
        targets = "figure1", "figure2", "table1"
        times = median_pair(lambda commit: time_in_new_clone(new, commit, *targets))
        yield Row("`snakemake figure1 figure2 table1`", RELEASE_LABEL, *times, "s", 1.5)
        times = time_in_new_clone(new, "HEAD"), time_in_new_clone(old, RELEASE)
        # The target allows for the work that the release lacks; see docs/performance.md.
        yield Row("all of `snakemake --cores 8`", RELEASE_LABEL, *times, "s", 1.1)
        idle, idle_before = median_round(
            lambda: snakemake(new), lambda: snakemake(old), min_seconds=25
        )
        yield Row("`snakemake` with nothing to do", RELEASE_LABEL, idle, idle_before, "s", 1)

        def redraw():
            """Edit the notebook's title, so that the workflow must run the notebook again."""
            notebook, figure = new / "notebooks/figure1.ipynb", new / "figures/figure1.pdf"
            notebook.write_text(notebook.read_text().replace("# Figure 1", "# Figure 1."))
            before = figure.stat().st_mtime_ns
            snakemake(new, "figure1")
            assert figure.stat().st_mtime_ns > before

        yield Row("redrawing Figure 1", "nothing to do", *median_round(redraw), idle, "s", 4)
        yield from grids(new)
