"""The SLURM profile on a real one-node cluster. `.ci/run` starts one with `.ci/with-slurm`."""

import subprocess

import pytest

from tests.workflow.conftest import SMALL, Project, differing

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
    assert len([name for *_, name in jobs if "solve" in name]) == len(["figure1", "figure2"])
    assert project.pending() == {}


def test_a_failing_cell_spares_its_neighbours_and_is_retried_with_more(quick):
    failing = {"ACT_AT": "2.0", "ACT": "os._exit(1)"}
    first, second = submitted(quick, "trajectories", "--retries=1", env=failing, fails=True)
    assert first[:4] == ["FAILED", "3:00", "2804M", "4"]
    assert second[1:3] == ["6:00", "5608M"]
    kept = quick.trajectories()
    (last,) = submitted(quick, "trajectories", "--set-resources", "solve:runtime=600")
    assert last[1:4] == ["10:00:00", "701M", "1"]
    assert len(kept) == 3 and len(quick.trajectories() - kept) == 1


def test_a_queued_job_keeps_the_config_of_its_run(quick):
    edit = "open('config/config.yaml', 'w').write('experiments: {}')"
    submitted(quick, "summaries", env={"ACT_AT": "1.0", "ACT": edit})
    assert list(quick.summary()["p"]) == [1, 2, 3, 4]
