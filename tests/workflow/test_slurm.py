"""The SLURM profile on a real one-node cluster. `.ci/run` starts one with `.ci/with-slurm`."""

import re
import subprocess

import pytest

from tests.workflow.conftest import FOUR_CELLS, SMALL, Project, differing

pytestmark = pytest.mark.slurm
ON_SLURM = [
    *("--profile", "workflow/profiles/slurm"),
    *("--default-resources", "slurm_account=test", "slurm_partition=test"),
    # This cluster keeps no accounts, and its jobs take seconds.
    *("--slurm-status-command=squeue", "--slurm-init-seconds-before-status-checks=1"),
    *("--seconds-between-status-checks=1", "--latency-wait=5"),
]


def queue():
    lines = subprocess.check_output(
        ["squeue", "-h", "-t", "all", "-o", "%i %T %l %m %C %k"], text=True
    )
    return {int(line.split()[0]): line.split()[1:] for line in lines.splitlines()}


def submitted(project, *arguments, env=None, **options):
    """The jobs of one run: (state, time limit, memory, cores, name), oldest first."""
    before = queue()
    project.run(*arguments, *ON_SLURM, cores=8, env=env, **options)
    return [job for number, job in sorted(queue().items()) if number not in before]


def test_the_cluster_gives_the_local_bytes(small, tmp_path):
    project = Project(tmp_path / "on the cluster", SMALL.read_text())
    jobs = submitted(project)
    assert differing(project.outputs(), small.outputs()) == []
    assert {state for state, *_ in jobs} <= {"COMPLETED", "COMPLETING"}
    assert len([name for *_, name in jobs if "solve" in name]) == len(project.trajectories())
    assert project.pending() == {}


def test_a_killed_cell_spares_its_pack_which_is_retried_with_more(one_pack):
    failing = {"ACT_AT": "2.0", "ACT": "os.kill(os.getpid(), 9)"}
    first, second = submitted(one_pack, "trajectories", "--retries=1", env=failing, fails=True)
    assert first[:4] == ["FAILED", "3:00", "701M", "1"]
    assert second[1:3] == ["6:00", "1402M"]
    (log,) = one_pack.folder.glob("logs/packs/*")
    assert re.search(r"The cell \S+-p2-\S+ failed", log.read_text())
    kept = one_pack.trajectories()
    (last,) = submitted(one_pack, "trajectories", "--set-resources", "solve:runtime=600")
    assert last[1:4] == ["10:00:00", "701M", "1"]
    assert len(kept) == 3 and len(one_pack.trajectories() - kept) == 1


def test_a_queued_job_keeps_the_config_of_its_run(one_pack):
    one_pack.write("mine.yaml", FOUR_CELLS)
    edit = "os.system('echo [ > config/config.yaml; echo [ > mine.yaml')"
    submitted(
        one_pack, "summaries", "--configfile", "mine.yaml", env={"ACT_AT": "1.0", "ACT": edit}
    )
    assert list(one_pack.summary()["p"]) == [1, 2, 3, 4]
