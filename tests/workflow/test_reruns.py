"""A change reruns what it touches, and no more."""

import os
import shutil
import time

import pytest

from tests.workflow.conftest import FOUR_CELLS

pytestmark = pytest.mark.xdist_group("two cells")
CONFIG = "config/config.yaml"
PROBLEM = """\
import os, numpy as np
import varineq as vi
from neighbour import SCALE

def shift(p, alpha, n=1):
    assert alpha == (p - 2) / (p - 1)
    target = SCALE * np.loadtxt("target.txt") + float(os.environ.get("SHIFT", 0))
    return vi.Problem(lambda x: x - target, start=np.zeros(n))
"""


def test_only_new_deleted_or_forced_cells_are_solved(quick):
    assert quick.solved("trajectories") == 4
    quick.edit(CONFIG, "[1, 2,", "[1, 1.5, 2,")
    assert quick.solved("results/mine/summary.csv") == 1
    first, second = quick.summary()["trajectory"][:2]
    (quick.folder / first).unlink()
    assert quick.solved("summaries") == 1
    assert quick.solved("summaries", "--forcerun", "solve") == 5
    quick.edit("quick.py", "x - self.by", "x - 2 * self.by")
    assert quick.solved(second) == 1
    assert quick.pending(second) == {}
    assert quick.solved("summaries") == 4


def test_a_cell_does_not_depend_on_its_neighbours(quick, tmp_path):
    quick.write("count.py", "calls = []")
    quick.edit("quick.py", "import os,", "import count, numpy, os,")
    drift = "count.calls.append(1) or x - len(count.calls) - numpy.random.rand()"
    quick.edit("quick.py", "x - self.by", drift)
    alone = quick.copy(tmp_path / "alone")
    quick.run("summaries", cores=1)
    last = quick.summary()["trajectory"][3]
    alone.run(last)
    assert alone.outputs()[last] == quick.outputs()[last]


def test_all_cores_work_on_one_batch(quick):
    meet = "open(f'at {p}', 'w')\nwhile not all(map(os.path.exists, ['at 1.0', 'at 2.0'])): pass"
    assert quick.solved("trajectories", env={"ACT_AT": "1.0 2.0", "ACT": meet}) == 4


def test_calls_and_edits_during_a_run(quick):
    wait = "open('begun', 'w')\nwhile not os.path.exists('go'): time.sleep(0.05)"
    quick.write("other.yaml", FOUR_CELLS.replace("[1, 2, 3, 4]", "7"))
    process = quick.start("summaries", cores=1, env={"ACT_AT": "4.0", "ACT": wait})
    try:
        quick.wait_for("begun", process)
        quick.edit("quick.py", "x - self.by", "x + self.by")
        quick.pending("--configfile", "other.yaml")
    finally:
        quick.write("go", "")
        output = process.communicate()[0]
    assert list(quick.summary()["p"]) == [1, 2, 3, 4]
    assert process.returncode and "Out of date: quick.py changed during the run" in output
    assert quick.solved("summaries") == 4


def test_which_code_and_libraries_a_cell_rests_on(built, tmp_path):
    built.edit("src/varineq/solver/methods.py", "# φ of the golden", "# The φ\n# of the golden")
    built.edit("src/varineq/solver/methods.py", "Step along F", "Go along F")
    built.edit("src/varineq/theorems/floors.py", "import ", "import  ")
    built.write("src/varineq/solver/methods.py~", "an editor's copy")

    def upgraded(library):
        (info := tmp_path / library / f"{library}-99.dist-info").mkdir(parents=True)
        (info / "METADATA").write_text(f"Name: {library}\nVersion: 99\n")
        return built.pending(env={"PYTHONPATH": str(info.parent)})

    assert upgraded("mpmath") == {}
    assert upgraded("matplotlib") == {"draw": 1}
    assert "solve" in upgraded("llvmlite")
    built.edit("src/varineq/store/files.py", ".partial", ".PARTIAL")
    assert "solve" in built.pending()


def test_an_edited_formula_in_a_restored_folder(built):
    """Without Snakemake's records, and with dates from a time zone to the east."""
    shutil.rmtree(built.folder / ".snakemake")
    for file in (*built.folder.glob("results/**/*"), *built.folder.glob("figures/*")):
        os.utime(file, (time.time() + 3600,) * 2)
    assert "solve" not in built.pending()
    before = built.summary()
    built.edit("src/varineq/solver/policies.py", "3 * sqrt(2) * K", "6 * sqrt(2) * K")
    built.run("summaries")
    assert (built.summary()["distance"] > before["distance"]).all()
    assert built.pending() == {"draw": 1}


def test_one_p_less_redraws(built):
    assert built.pending("--config", "experiments={mine: {p: 4}}") == {"summarize": 1, "draw": 1}


def test_respelling_and_reordering_do_nothing(built):
    built.write(
        CONFIG,
        '\ufeffExperiments:\r\n  mine:\r\n    iterations: "1_000"\r\n    alpha: [Tight]\r\n'
        '    p: [4.0, 2.10, "4"]\r\n    start: [[10.0, 1e1]]\r\n    beta: {b: 100}\r\n'
        '    methods: {" Korpelevich ": [THEORY]}\r\n',
    )
    assert built.pending("--config", "experiments={mine: {iterations: 1e3}}") == {}


def test_an_edited_problem_reruns_its_cells_alone(built):
    built.write("it's me.py", PROBLEM)
    built.write("neighbour.py", "SCALE = 1\n")
    built.write("target.txt", "3\n")
    own = """  own: {problem: "it's me.py:shift", p: 4, methods: {graal: golden}, iterations: 0}"""
    built.edit(CONFIG, "  mine:", f"{own}\n  mine:")
    built.run("summaries")
    assert built.summary("own")["distance"].isna().all()
    assert list(built.summary("own")["residual"]) == [3]
    built.edit("it's me.py", "\ndef ", "# a comment\ndef ")
    output = built.run("summaries", env={"SHIFT": "1"})
    assert "Warning: $SHIFT has changed" in output and "Nothing to be done" in output
    built.edit("neighbour.py", "1", "2")
    built.run("summaries", "--touch")
    assert built.solved("summaries") == 1
    assert list(built.summary("own")["residual"]) == [6]
