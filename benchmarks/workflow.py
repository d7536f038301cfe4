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
from varineq.pipeline.planning.study_folder import lay_out

ROOT = Path(__file__).parent.parent

RELEASE = "3be17b7"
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


def fresh(folder, commit, *arguments):
    """The seconds of a run in a new checkout, which has no cache and runs its own code."""
    shutil.rmtree(folder, ignore_errors=True)
    subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, folder], check=True)
    subprocess.run(["git", "checkout", "--quiet", commit], cwd=folder, check=True)
    return seconds(lambda: snakemake(folder, *arguments))


def experiment(folder, **keys):
    """The seconds and the memory from the command to the figure, in a new layout."""
    lay_out(folder)
    (folder / "one.json").write_text(json.dumps({"experiments": {"one": keys}}))
    began = time.perf_counter()
    output = snakemake(folder, "--configfile", "one.json", through=[sys.executable, "-c", PEAK])
    return time.perf_counter() - began, int(output.split()[-1]) / 1024


def grids(folder):
    costs = {}
    for cells in (4, 1000, 10_000):
        p = [4 + i / 1000 for i in range(cells // 4)]
        costs[cells] = experiment(folder / str(cells), methods=FOUR, p=p, iterations=1000)
        shutil.rmtree(folder / str(cells))
    yield Row("1,000 cells, to their figure", "4 cells", costs[1000][0], costs[4][0], "s", 6)
    yield Row("10,000 cells", "1,000 cells", costs[10_000][0], costs[1000][0], "s", 10)
    yield Row(
        "10,000 cells, peak memory", "1,000 cells", costs[10_000][1], costs[1000][1], "MB", 10
    )

    axis = {"from": 1, "to": 1000, "points": 50, "scale": "log"}
    keys = {"methods": {"korpelevich": "clipped"}, "p": 8, "iterations": 1e5, "tolerance": 0}
    ours, _ = experiment(folder / "sweep", sweep={"beta.a": axis, "beta.b": axis}, **keys)
    count = pd.read_csv(folder / "sweep/results/one/summary.csv")["iterations"].sum()
    loop = count * paces("korpelevich", "clipped", 8)[1] / 1e9 / CORES
    against = f"its {count:.2g} iterations in NumPy on {CORES} cores"
    yield Row("a sweep of 2,500 cells, to its heat map", against, ours, loop, "s", 1 / 10)


def rows():
    with tempfile.TemporaryDirectory() as name:
        paper, old, bare = (Path(name, part) for part in ("paper", "old", "bare"))
        few = "figure1", "figure2", "table1"
        rounds = [(fresh(paper, "HEAD", *few), fresh(old, RELEASE, *few)) for _ in range(3)]
        median = sorted(rounds, key=lambda times: times[0] / times[1])[1]
        yield Row("`snakemake figure1 figure2 table1`", f"commit {RELEASE}", *median, "s", 0.6)
        times = fresh(paper, "HEAD"), fresh(old, RELEASE)
        yield Row("all of `snakemake --cores 8`", f"commit {RELEASE}", *times, "s", 1.5)

        bare.mkdir()
        (bare / "Snakefile").write_text('rule a:\n    output: "a"\n    shell: "touch a"\n')
        snakemake(bare)
        idle, least = typical(lambda: snakemake(paper), lambda: snakemake(bare), budget=15)
        yield Row("`snakemake` with nothing to do", "one rule", idle, least, "s", 1.5)

        def redraw():
            notebook, figure = paper / "notebooks/figure1.ipynb", paper / "figures/figure1.pdf"
            notebook.write_text(notebook.read_text().replace("# Figure 1", "# Figure 1."))
            before = figure.stat().st_mtime_ns
            snakemake(paper, "figure1")
            assert figure.stat().st_mtime_ns > before

        yield Row("redrawing Figure 1", "nothing to do", *typical(redraw), idle, "s", 4)
        yield from grids(Path(name))
