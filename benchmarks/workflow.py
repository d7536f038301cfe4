"""The workflow's rows, measured in a fresh copy of it."""

import json
import os
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import pandas as pd

from benchmarks.report import Row, seconds, typical
from benchmarks.solver import paces
from varineq.cli.project import lay_out
from varineq.theorems.orders import APPROACHES, LIMITS


def snakemake(folder, *arguments):
    command = [sys.executable, "-m", "snakemake", "--cores", "8", *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def iterations(results):
    """The iterations behind the results, by (method, policy). Repeated runs count once."""
    counts = Counter()
    cells = pd.concat(map(pd.read_csv, results.glob("*/summary.csv")))
    for run in cells.drop_duplicates(["trajectory", "start"]).itertuples():
        counts[run.method, run.policy] += run.iterations
    for batch in results.glob("checks/*-*.json"):
        if batch.stem != "sampled-points":
            checks = (row["checks"] for row in json.loads(batch.read_text()))
            counts[tuple(batch.stem.split("-"))] += max(checks)
    for race in results.glob("races/*.csv"):
        runs = pd.read_csv(race).query("budget == budget.max() and not diverged")
        counts[tuple(race.stem.split("-"))] += runs["cost"].fillna(runs["budget"]).sum()
    for run in pd.read_csv(results / "orders.csv").itertuples():
        counts[(LIMITS | APPROACHES)[run.statement][:2]] += run.iterations
    return counts


def planning(folder, cells):
    """A first dry run: validation, tickets and Snakemake's graph."""
    lay_out(folder)
    methods = {
        "korpelevich": ["theory", "clipped"],
        "popov": ["theory", "clipped"],
        "graal": "golden",
    }
    grid = {"methods": methods, "p": [2 + i / 200 for i in range(cells // 5)], "iterations": 1000}
    (folder / "grid.json").write_text(json.dumps({"experiments": {"grid": grid}}))
    return seconds(lambda: snakemake(folder, "--dry-run", "--configfile", "grid.json"))


def rows():
    with tempfile.TemporaryDirectory() as name:
        paper, bare = Path(name, "paper"), Path(name, "bare")
        lay_out(paper)
        whole = seconds(lambda: snakemake(paper))
        counts, cores = iterations(paper / "results"), min(8, os.cpu_count())
        loop = sum(n * paces(*pair, 8)[1] for pair, n in counts.items()) / 1e9 / cores
        against = f"its {counts.total():.2g} iterations in NumPy on {cores} cores"
        yield Row("all of `snakemake --cores 8`", against, whole, loop, "s", 1 / 15)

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
        times = (planning(Path(name, str(cells)), cells) for cells in (5000, 500))
        yield Row("planning 5,000 cells", "500 cells", *times, "s", 10)
