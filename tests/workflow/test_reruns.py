"""A change reruns what it touches, and no more."""

import os
import shutil
import subprocess
import sys
import time

import pytest

from tests.workflow.conftest import FOUR_CELLS
from varineq.store import trajectories

pytestmark = pytest.mark.xdist_group("two cells")
CONFIG = "config/config.yaml"
COUNT = """\
import numba, numpy
calls = []
DRAWN = numba.njit(lambda: numpy.random.rand())()
"""
PROBLEM = """\
import os, numpy as np
import varineq as vi
from neighbour import SCALE

def shift(p, alpha, n=1):
    assert alpha == (p - 2) / (p - 1)
    target = SCALE * np.loadtxt("target.txt") + float(os.environ.get("SHIFT", 0))
    return vi.Problem(lambda x: x - target, start=np.zeros(n))
"""


def test_a_cell_does_not_depend_on_its_job_or_its_neighbours(one_pack, tmp_path):
    one_pack.write("count.py", COUNT)
    one_pack.edit("quick.py", "import os,", "import count, numpy, os,")
    drift = "count.calls.append(1) or x - len(count.calls) - numpy.random.rand() - count.DRAWN"
    one_pack.edit("quick.py", "x - self.by", drift)
    alone = one_pack.copy(tmp_path / "alone")
    one_pack.run("summaries")
    last = one_pack.summary()["trajectory"][3]
    assert alone.solved(last) == 1
    assert alone.outputs()[last] == one_pack.outputs()[last]


def test_data_that_a_library_caches_counts_for_the_later_cells_of_a_pack(one_pack, tmp_path):
    (info := tmp_path / "site/store-1.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text("Name: store\nVersion: 1\n")
    (info / "RECORD").write_text("store.py,sha256=a,1\n")
    cached = "import functools\nread = functools.cache(lambda: float(open('shift').read()))"
    (info.parent / "store.py").write_text(cached)
    one_pack.edit("quick.py", "Shift(p)", "Shift(__import__('store').read())")
    one_pack.write("shift", "1")
    env = {"PYTHONPATH": str(info.parent)}
    one_pack.run("trajectories", env=env)
    one_pack.write("shift", "2")
    assert one_pack.solved("trajectories", env=env) == 4
    (info / "RECORD").write_text("store.py,sha256=b,1\n")  # reinstalled, at the same version
    assert "4 of 4 cells are stale (store changed: 4)" in one_pack.run("--dry-run", env=env)


def test_inputs_cover_a_computed_name_that_only_c_opens(quick):
    read = "Shift(float(__import__('pyarrow').memory_map(f'case{1}').read()))"
    quick.edit("quick.py", "Shift(p)", read)
    quick.edit(CONFIG, "[1, 2, 3, 4]", "1")
    quick.write("case1", "1")
    quick.run("summaries")
    quick.edit(CONFIG, "iterations", "inputs: 'case*', iterations")
    assert quick.solved("summaries") == 1
    quick.write("case1", "2")
    assert quick.solved("summaries") == 1
    assert quick.pending("summaries") == {}


def test_jobs_may_share_a_folder_for_their_own_files(quick):
    act = "os.makedirs('out', exist_ok=True); open('out/' + str(time.time()), 'w')"
    act += "; open('scratch', 'w').write(str(p)); open('scratch').read()"
    quick.edit("quick.py", "    in_job =", f"    {act}\n    in_job =")
    quick.run("trajectories")
    assert quick.pending("trajectories") == {}
    quick.write("out/by hand", "")
    assert quick.pending("trajectories")["solve"] == 4


def test_data_that_a_problem_generates_counts_once_it_is_edited(quick):
    quick.edit(CONFIG, "[1, 2, 3, 4]", "1")
    generate = "os.path.exists('x0') or open('x0', 'w').write('2')\n    return"
    quick.edit("quick.py", "return vi", f"{generate} vi")
    quick.edit("quick.py", "start=[0]", "start=[float(open('x0').read())]")
    quick.run("trajectories")
    assert quick.pending("trajectories") == {}
    quick.write("x0", "7")
    quick.run("summaries")
    assert trajectories.read(quick.folder / quick.summary()["trajectory"][0])[0]["x"][0] == [7]


def test_an_edit_of_the_config_during_a_run_is_mentioned(quick):
    quick.edit(CONFIG, "[1, 2, 3, 4]", "1")
    env = {"ACT_AT": "1.0", "ACT": f"os.system('echo >> {CONFIG}')"}
    assert f"{CONFIG} has changed during the run" in quick.run("trajectories", env=env)


def test_calls_and_edits_during_a_run(one_pack):
    quick = one_pack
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
    built.edit("src/varineq/claims/races.py", "import ", "import  ")
    built.write("src/varineq/solver/methods.py~", "an editor's copy")

    def upgraded(library):
        (info := tmp_path / library / f"{library}-99.dist-info").mkdir(parents=True)
        (info / "METADATA").write_text(f"Name: {library}\nVersion: 99\n")
        (info / "RECORD").write_text(f"{library}/__init__.py,,\n")
        return built.pending(env={"PYTHONPATH": str(info.parent)})

    assert upgraded("mpmath") == {}
    assert upgraded("matplotlib") == {"draw": 1}
    assert "solve" in upgraded("numpy")
    built.edit("src/varineq/store/files.py", ".partial", ".PARTIAL")
    assert "solve" in built.pending()


def test_an_edited_formula_in_a_restored_folder(built):
    """Without Snakemake's records, and with dates from a time zone to the east."""
    shutil.rmtree(built.folder / ".snakemake")
    for file in (*built.folder.glob("results/**/*"), *built.folder.glob("figures/*")):
        os.utime(file, (time.time() + 3600,) * 2)
    dates = {file: file.stat().st_mtime for file in built.folder.glob("[!.s]*/**/*")}
    assert "solve" not in built.pending()
    assert dates == {file: file.stat().st_mtime for file in dates}  # a dry run changes none
    before = built.summary()
    built.edit("src/varineq/solver/step_sizes.py", "3 * sqrt(2) * K", "6 * sqrt(2) * K")
    built.run("summaries")
    assert (built.summary()["distance"] > before["distance"]).all()
    assert built.pending() == {"draw": 1}


def test_jobs_share_a_compiled_loop_until_a_formula_changes(fresh):
    fresh.edit(CONFIG, "iterations: 1000", "iterations: 20000\n    tolerance: 0")
    fresh.run("summaries")
    assert len(list(fresh.folder.glob(".snakemake/varineq/compiled/**/*.nbc"))) == 1
    before = fresh.summary()["distance"]
    fresh.edit("src/varineq/solver/step_sizes.py", "3 * sqrt(2) * K", "6 * sqrt(2) * K")
    fresh.run("summaries")
    assert (fresh.summary()["distance"] > before).all()


SOLVE_WHILE_EDITING = """
import sys
from pathlib import Path
from varineq.pipeline.programs import shared_loops
from varineq.pipeline.tracking import recording

shared_loops.enable(recording.start())
file = Path("src/varineq/solver/step_sizes.py")
original = file.read_bytes()
if "edit" in sys.argv:
    file.write_bytes(original.replace(b"3 * sqrt(2) * K", b"6 * sqrt(2) * K"))
import varineq as vi

problem, options = vi.problems.paper(4), dict(method="korpelevich", policy="theory", maxiter=5)
print(vi.solve(problem, **options).x[0], vi.solve(problem, compile=False, **options).x[0])
file.write_bytes(original)
"""


def test_an_edit_that_was_undone_leaves_no_loop_in_the_cache(fresh):
    def solve(*arguments):
        command = [sys.executable, "-c", SOLVE_WHILE_EDITING, *arguments]
        env = os.environ | {"PYTHONPATH": str(fresh.folder / "src")}
        return map(float, subprocess.check_output(command, cwd=fresh.folder, env=env).split())

    edited, _ = solve("edit")
    compiled, in_python = solve()
    assert compiled == pytest.approx(in_python, rel=1e-12) and compiled != edited


def test_a_loop_that_calls_a_sampler_is_not_passed_to_another_process(fresh):
    fresh.edit(CONFIG, "methods: {korpelevich: theory}", "methods: {projection: clipped}")
    fresh.edit(CONFIG, "iterations", "problem: noisy\n    iterations")
    assert fresh.solved("trajectories", cores=1) == 2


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


def test_receipts_in_another_format_lead_to_a_plain_rerun(built):
    for file in built.folder.glob("results/plan/*/*.json*"):
        file.write_text(file.read_text().replace('"settings_hash"', '"asked"'))
    assert built.pending().keys() == {"solve", "summarize", "draw"}
    built.run("summaries")
    assert built.pending("summaries") == {}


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
