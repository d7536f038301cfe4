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


def processes_in(folder):
    """Those that work in a folder, after a moment in which to end."""
    for _ in range(100):
        found = [p for p in Path("/proc").glob("[0-9]*/cwd") if os.path.realpath(p) == str(folder)]
        if not found:
            break
        time.sleep(0.1)
    return found


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_run_loses_only_the_running_cell(quick, how):
    stuck = {"ACT_AT": "3.0", "ACT": "open('begun', 'w'); time.sleep(600)"}
    process = quick.start("summaries", cores=1, env=stuck, start_new_session=True)
    try:
        quick.wait_for("begun", process)
    finally:
        os.killpg(process.pid, how)
        process.communicate()
    assert len(quick.trajectories()) == 2 and not processes_in(quick.folder)
    if how == signal.SIGKILL:
        assert "-p3-" in (quick.folder / "logs/batches/mine.1.log").read_text()
        quick.run("--unlock")
    assert quick.solved("summaries") == 2
    assert list(quick.summary()["p"]) == [1, 2, 3, 4]


def test_a_failing_cell_is_named_and_its_neighbours_stay(quick):
    act = "1 / 0 if p == 1 else os._exit(0) if p == 2 else os.abort()"
    output = quick.run("trajectories", env={"ACT_AT": "1.0 2.0 4.0", "ACT": act}, fails=True)
    stories = dict(re.findall(r"(?s)The cell \S+-p(\d)-\S+ failed(.*?)(?=The cell|\Z)", output))
    causes = {"1": "ZeroDivisionError", "2": "exit code 0", "4": "Aborted"}
    assert stories.keys() == causes.keys() and all(causes[p] in stories[p] for p in causes)
    assert len(quick.trajectories()) == 1
    assert quick.solved("trajectories") == 3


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
