"""Nothing is lost, and no cut-off file passes as done."""

import os
import resource
import signal
import subprocess
import sys
import time

import pytest

from tests.workflow.conftest import differing

pytestmark = pytest.mark.xdist_group("two cells")


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_run_finishes_with_the_same_bytes(fresh, two_cells, how):
    process = fresh.start(cores=1, start_new_session=True)
    try:
        while len(list(fresh.folder.glob("logs/solve/*"))) < 2:  # the second cell has begun
            assert process.poll() is None
            time.sleep(0.01)
    finally:
        os.killpg(process.pid, how)
        process.communicate()
    (done,) = fresh.folder.glob("results/trajectories/*.parquet")
    written = done.stat().st_mtime_ns
    if how == signal.SIGKILL:
        fresh.run("--unlock")
    fresh.run()
    assert done.stat().st_mtime_ns == written
    assert differing(fresh.outputs(), two_cells.outputs()) == []


def test_a_kill_in_mid_write_leaves_no_file_under_its_name(tmp_path):
    program = (
        "import os; from varineq.store.files import replacing\n"
        "with replacing('out') as partial: partial.write_text('cut'); os.kill(os.getpid(), 9)"
    )
    assert subprocess.run([sys.executable, "-c", program], cwd=tmp_path).returncode == -9
    assert [file.suffix for file in tmp_path.iterdir()] == [".partial"]


def test_a_failed_write_leaves_nothing(fresh, two_cells):
    def full_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))

    assert "could not write results/trajectories" in fresh.run(fails=True, preexec_fn=full_disk)
    assert not list(fresh.folder.glob("results/trajectories/*"))
    fresh.run()
    assert differing(fresh.outputs(), two_cells.outputs()) == []


def test_damaged_trajectories_are_named_with_the_cure(built, two_cells):
    cut, flipped = sorted(built.folder.glob("results/trajectories/*"))
    cut.write_bytes(cut.read_bytes()[:-100])
    data = bytearray(flipped.read_bytes())
    data[len(data) // 2] ^= 1
    flipped.write_bytes(data)
    output = built.run(fails=True)
    for file in (cut, flipped):
        assert f"rm results/trajectories/{file.name}" in output
        file.unlink()
    built.run()
    assert differing(built.outputs(), two_cells.outputs()) == []
