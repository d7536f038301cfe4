"""Nothing is lost, and no cut-off file passes as done."""

import os
import re
import resource
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tests.workflow.conftest import differing
from varineq.store import JobError, trajectories

pytestmark = pytest.mark.xdist_group("two cells")
STUCK = "open('begun', 'w'); time.sleep(600)"


def processes_in(folder):
    """Those that work in a folder, after a moment in which to end."""
    for _ in range(100):
        found = [p for p in Path("/proc").glob("[0-9]*/cwd") if os.path.realpath(p) == str(folder)]
        if not found:
            break
        time.sleep(0.1)
    return found


@pytest.mark.parametrize("how", ["Ctrl-C", "kill all", "kill Snakemake"])
def test_an_interrupted_run_loses_only_the_running_cell(one_pack, how):
    process = one_pack.start(
        "summaries", env={"ACT_AT": "3.0", "ACT": STUCK}, start_new_session=True
    )
    try:
        one_pack.wait_for("begun", process)
    finally:
        kill = os.kill if how == "kill Snakemake" else os.killpg
        kill(process.pid, signal.SIGINT if how == "Ctrl-C" else signal.SIGKILL)
        process.wait()
    assert len(one_pack.trajectories()) == 2 and not processes_in(one_pack.folder)
    if how != "Ctrl-C":
        (log,) = one_pack.folder.glob("logs/packs/*")
        assert re.findall(r"Solving \S+-p(\d)-", log.read_text()) == ["3"]
        one_pack.run("--unlock")
    assert one_pack.solved("summaries") == 2
    assert list(one_pack.summary()["p"]) == [1, 2, 3, 4]


@pytest.mark.parametrize("layout", ["quick", "one_pack"])
def test_a_failing_cell_is_named_and_its_neighbours_stay(request, layout):
    project = request.getfixturevalue(layout)
    outlived = "os.fork() and os.abort(); time.sleep(3); os._exit(0)"  # by a child of its own
    act = f"if p == 1: 1 / 0\nif p == 2: os._exit(0)\n{outlived}"
    output = project.run("trajectories", env={"ACT_AT": "1.0 2.0 4.0", "ACT": act}, fails=True)
    stories = dict(re.findall(r"(?s)The cell \S+-p(\d)-\S+ failed(.*?)(?=The cell|\Z)", output))
    causes = {"1": "ZeroDivisionError", "2": "exit code 0", "4": "Aborted"}
    assert stories.keys() == causes.keys() and all(causes[p] in stories[p] for p in causes)
    assert len(project.trajectories()) == 1
    assert project.solved("trajectories") == 3


def test_a_retry_of_a_forced_pack_keeps_the_cells_that_are_done(one_pack):
    one_pack.run("trajectories")
    act = "open('calls.log', 'a').write(f'{p:.0f}'); assert open('calls.log').read() != '123'"
    env = {"ACT_AT": "1.0 2.0 3.0 4.0", "ACT": act}
    one_pack.run("trajectories", "--forcerun", "solve", "--retries=1", env=env)
    assert (one_pack.folder / "calls.log").read_text() == "12343"


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_a_problem_that_hangs_in_a_dry_run_is_named_and_leaves_no_orphan(quick, how):
    quick.edit("quick.py", "        return x - self.by", f"        {STUCK}")
    process = quick.start("--dry-run")
    try:
        quick.wait_for("begun", process)
    finally:
        process.send_signal(how)
    assert "Trying quick.py:problem" in process.communicate()[0]
    assert not processes_in(quick.folder)


def test_a_killed_notebook_leaves_no_kernel(built):
    built.notebook("mine", "open('begun', 'w')\nwhile True: pass")
    process = built.start(start_new_session=True)
    try:
        built.wait_for("begun", process)
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.communicate()
    assert not processes_in(built.folder)


def test_a_kill_in_mid_write_leaves_no_file_under_its_name(tmp_path):
    program = (
        "import os; from varineq.store.files import replacing\n"
        "with replacing('out') as partial: partial.write_text('cut'); os.kill(os.getpid(), 9)"
    )
    assert subprocess.run([sys.executable, "-c", program], cwd=tmp_path).returncode == -9
    assert [file.suffix for file in tmp_path.iterdir()] == [".partial"]


def test_a_failed_write_leaves_nothing(built):
    def full_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))

    shutil.rmtree(built.folder / "results/trajectories")
    output = built.run("trajectories", fails=True, preexec_fn=full_disk)
    assert "could not write results/trajectories" in output
    assert not list(built.folder.glob("results/trajectories/*"))


def test_a_damaged_trajectory_is_named_when_read_and_then_solved_again(built, two_cells):
    cut, flipped = sorted(built.folder.glob("results/trajectories/*"))
    cut.write_bytes(cut.read_bytes()[:-100])
    data = bytearray(flipped.read_bytes())
    data[len(data) // 2] ^= 1
    flipped.write_bytes(data)
    for file in (cut, flipped):
        with pytest.raises(JobError, match=f"rm .*{file.name}"):
            trajectories.read(file)
    assert built.solved("summaries") == 2
    assert differing(built.outputs(), two_cells.outputs()) == []
