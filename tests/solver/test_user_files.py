"""The loader of users' files, through the problems that it loads."""

import os
import py_compile
import subprocess
import sys

import pytest

from varineq.problems import loading

PROBLEM = """
import sys, pathlib, varineq
sys.path.append(str(pathlib.Path(__file__).parent / "lib"))
import beside, further
from package import inner

def f():
    return varineq.Problem(abs, start=[beside.N, inner.N, further.N])
"""


@pytest.fixture(autouse=True)
def forgetful(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    loading.close_problem_file()


def test_an_edit_that_keeps_size_and_date_is_seen_despite_cached_bytecode(tmp_path):
    (tmp_path / "model.py").write_text(PROBLEM)
    files = [tmp_path / name for name in ("beside.py", "package/inner.py", "lib/further.py")]
    path = list(sys.path)
    for n in (1, 2):
        for file in files:
            file.parent.mkdir(exist_ok=True)
            file.write_text(f"N = {n}")
            os.utime(file, (0, 0))
            if n == 1:
                py_compile.compile(file)
        assert list(loading.load(f"{tmp_path}/model.py:f", {}).start) == [n] * 3
        loading.close_problem_file()
        assert not {"beside", "package", "package.inner", "further"} & sys.modules.keys()
        assert sys.path == [*path, str(tmp_path / "lib")]
        sys.path.pop()


def test_two_files_keep_their_own_neighbours_of_one_name(tmp_path):
    for n in (1, 2):
        (folder := tmp_path / str(n)).mkdir()
        (folder / "beside.py").write_text(f"N = {n}")
        (folder / "model.py").write_text("import beside\nf = lambda: beside.N")
        assert loading.factory(f"{folder}/model.py:f")() == n


def test_the_module_is_named_apart_from_its_folder_and_a_released_pickle_loads(tmp_path):
    text = "import pickle\nclass Fit: pass\nf = pickle.loads(b'cvarineq_problem\\nFit\\n.')"
    (tmp_path / "model.py").write_text(text)
    found = loading.factory(f"{tmp_path}/model.py:f")
    assert (found.__module__, found.__name__) == ("varineq.solver.user_files.model%2Epy", "Fit")


POOL = """
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
import varineq, beside

def square(t):
    return beside.N * t * t

def squares():
    with ProcessPoolExecutor(1, get_context("forkserver")) as pool:
        return list(pool.map(square, [1, 2]))
{}
"""


@pytest.mark.parametrize(
    "ending",
    [
        "f = lambda: varineq.Problem(abs, start=squares())",
        "START = squares()\nf = lambda: varineq.Problem(abs, start=START)",
    ],
)
def test_a_worker_that_starts_afresh_finds_the_files_functions(tmp_path, ending):
    (tmp_path / "beside.py").write_text("N = 3")
    (tmp_path / "my model.v2%41.py").write_text(POOL.format(ending))
    program = (
        "from varineq.problems.loading import load; print(load('my model.v2%41.py:f', {}).start)"
    )
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, timeout=60)
    assert printed.split() == [b"[", b"3.", b"12.]"]
