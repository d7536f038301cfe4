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
FLAKY = """\
import os, pathlib, varineq as vi

def problem():
    if "SLURM_JOB_ID" in os.environ and not pathlib.Path("failed").exists():
        pathlib.Path("failed").touch()
        os._exit(1)
    return vi.Problem(lambda x: x, start=[0])
"""


def queue():
    lines = subprocess.check_output(
        ["squeue", "-h", "-t", "all", "-o", "%i %T %l %m %k"], text=True
    )
    return {int(line.split()[0]): line.split()[1:] for line in lines.splitlines()}


def submitted(project, *arguments):
    """The jobs of one run: (state, time limit, memory, name), oldest first."""
    before = queue()
    project.run(*arguments, *ON_SLURM)
    return [job for number, job in sorted(queue().items()) if number not in before]


def test_the_cluster_gives_the_local_bytes(small, tmp_path):
    project = Project(tmp_path / "on the cluster", SMALL.read_text())
    jobs = submitted(project)
    assert differing(project.outputs(), small.outputs()) == []
    assert {state for state, *_ in jobs} <= {"COMPLETED", "COMPLETING"}
    assert len([name for *_, name in jobs if "solve" in name]) == 1  # both cells in one job


def test_a_long_cell_goes_alone_and_is_retried_with_more(fresh):
    fresh.write("flaky.py", FLAKY)
    own = "{problem: flaky.py:problem, methods: {graal: golden}, iterations: 6e6}"
    fresh.write("config/config.yaml", f"experiments: {{mine: {own}}}")
    first, second = submitted(fresh, "trajectories")
    assert "short" not in first[3]
    assert first[:3] == ["FAILED", "13:00", "701M"]
    assert second[1:3] == ["26:00", "1402M"]
