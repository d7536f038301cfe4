"""The grid is Snakemake's graph, and Snakemake's flags reach every cell, packed or not."""

import json
import re
import shutil

import pandas as pd
import pytest

from tests.conftest import ROOT
from tests.workflow.conftest import PACKED
from varineq.pipeline.planning import packs

pytestmark = pytest.mark.xdist_group("packs")
CONFIG, CELLS = "config/config.yaml", 34


def test_each_cell_of_figure_1_is_a_job(fresh):
    shutil.copy(ROOT / CONFIG, fresh.folder / CONFIG)
    pattern = r"solve.*method: (\w+)..policy: (\w+).*setting: p([\d.]+)-alpha([\d.]+)"
    jobs = re.findall(pattern, fresh.run("figure1", "--dag"))
    assert len(jobs) == len(set(jobs)) == 12 and ("popov", "theory", "4", "0.6667") in jobs


def grid(count, seconds):
    spec = {"problem": "paper", "method": "popov", "policy": "theory"}
    return {f"paper-popov-theory-{i}": {"settings": spec, "seconds": seconds} for i in range(count)}


@pytest.mark.parametrize(
    ("count", "seconds", "jobs"),
    [
        (32, 0.01, 32),
        (33, 0.01, 1),
        (1000, 0.1, 3),
        (1000, 10, 8),
        (100, 3600, 100),
        (20_000, 1e4, 500),
    ],
)
def test_how_many_jobs_an_experiment_gets(count, seconds, jobs):
    cells = grid(count, seconds)
    found = packs.pack(cells, {"e": list(cells)})
    members = [cell for pack in found.values() for cell in pack]
    assert len(members) == len(set(members))
    assert len(found) + count - len(members) == jobs


def test_a_pack_has_only_cells_that_the_same_experiments_ask_for():
    names = list(cells := grid(100, 0.01))
    found = packs.pack(cells, {"a": names[:60], "b": names[40:], "few": names[:2]})
    assert sorted(found.values(), key=len) == [names[40:60], names[2:40], names[60:]]


def test_summary_lists_every_cell(packed):
    for target in ("summaries", "results/mine/summary.csv"):
        rows = re.findall(r"(?m)^results/trajectories/.*", packed.run(target, "--summary"))
        assert len(rows) == CELLS and all(row.endswith("\tok\tno update") for row in rows)
    assert "pending" not in packed.run("summaries", "-S")
    (packed.folder / rows[0].split()[0]).unlink()
    assert packed.run("summaries", "--summary").count("\tmissing\t") == 1


def test_delete_all_output_leaves_no_trajectory(packed):
    packed.run("--delete-all-output")
    assert not packed.trajectories()
    assert packed.solved("summaries") == CELLS


@pytest.mark.parametrize("forced", ["solve", "mine", "file"])
def test_forcerun(packed, forced):
    file = packed.summary()["trajectory"][5]
    before, summary = packed.outputs(), packed.folder / "results/mine/summary.csv"
    written = summary.stat().st_mtime_ns
    solved = packed.solved("summaries", "--forcerun", file if forced == "file" else forced)
    assert solved == (1 if forced == "file" else CELLS)
    assert summary.stat().st_mtime_ns > written and before.items() <= packed.outputs().items()
    assert packed.pending("summaries") == {}


def test_a_dry_run_says_how_many_cells_are_stale_and_why(packed):
    assert "mine: 0 of 34 cells are stale." in packed.run("--dry-run")
    (packed.folder / packed.summary()["trajectory"][0]).write_text("damaged")
    packed.edit(CONFIG, "[1, 2,", "[1, 1.5, 2,")
    why = "mine: 3 of 36 cells are stale (new settings: 2; file missing or damaged: 1)."
    assert f"{why} They take up to about 8 s" in packed.run("--dry-run")
    assert packed.solved("summaries") == 3
    packed.edit("quick.py", "x - self.by", "x + self.by")
    assert "36 of 36 cells are stale (quick.py changed: 36)" in packed.run("--dry-run")


def test_a_cell_moves_between_a_pack_and_its_own_job_without_being_solved(packed):
    few = "--config", "experiments={mine: {p: 1}}"
    assert packed.solved("summaries", *few) == 0
    packed.edit("quick.py", "x - self.by", "x + self.by")
    assert packed.solved("summaries", *few) == 2
    assert packed.solved("summaries") == CELLS - 2


def test_two_experiments_that_share_cells_can_be_forced(packed):
    twin = PACKED.partition("\n")[2].replace("mine", "twin").replace("17", "18")
    packed.write(CONFIG, PACKED + twin)
    assert packed.solved("summaries", "--forcerun", "solve") == CELLS + 2


def test_a_pack_lists_its_cells_and_its_records_are_small(packed):
    listed = pd.concat(map(pd.read_parquet, packed.folder.glob("results/packs/*")))
    assert sorted(listed["trajectory"]) == sorted(packed.summary()["trajectory"])
    for journal in packed.folder.glob("results/plan/cells/*"):
        later = journal.read_text().splitlines()[1:]
        assert len(later) == CELLS / 2 - 1 and not any(json.loads(line)["used"] for line in later)
    packed.run("summaries", "--forcerun", "solve")
    assert len(list(packed.folder.glob("results/plan/cells/*"))) == 2
    assert not list(packed.folder.glob(".snakemake/varineq/runs/*"))


def test_the_snakefile_keeps_pythons_own_map(quick):
    quick.edit("Snakefile", "ENVIRONMENT =", "assert next(map(str, [1, 2])) == '1'\nENVIRONMENT =")
    assert quick.pending("trajectories")["solve"] == 4


def test_remote_storage_is_refused_with_the_reason(quick):
    flag = "workflow.storage_settings.default_storage_provider = 's3'"  # which needs a plugin
    quick.edit("Snakefile", "plan = ", f"{flag}\nplan = ")
    assert "cannot use --default-storage-provider" in quick.run("--dry-run", fails=True)
