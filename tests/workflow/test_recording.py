"""However a user's code comes by a number, its receipt fails when that number would change."""

import json
import os
import subprocess
import sys

import pytest

from tests.conftest import ROOT

# What sets the number to n, and what reads it. `H` is the folder of the user's file.
WAYS = {
    "numpy": ("np.save(H / 'a.npy', [n])", "np.load(H / 'a.npy', mmap_mode='r')[0]"),
    "pyarrow": ("store(H / 't1.parquet')", "pq.read_table(f'{H}/t{1}.parquet')[0][0].as_py()"),
    "data set": ("store(H / 'set/part.parquet')", "pq.read_table(H / 'set')[0][0].as_py()"),
    "glob": ("put(f'logs/{n}.txt')", "len(list(H.glob('logs/*.txt')))"),
    "size": ("put('size', 'x' * n)", "(H / 'size').stat().st_size"),
    "link": (
        "put(f'v{n}/a'); (H / 'to').unlink(True); (H / 'to').symlink_to(f'v{n}')",
        "(H / 'to').resolve().joinpath('a').read_text()",
    ),
    "optional file": ("n > 1 and put('flag')", "1 + os.path.exists(H / 'flag')"),
    "optional module": (
        "n > 1 and put('local.py', '')",
        "1 + bool(importlib.util.find_spec('local'))",
    ),
    "shadowed module": (
        "put('m.py' if n == 1 else 'm/__init__.py', f'n = {n}')",
        "importlib.import_module('m').n",
    ),
    "namespace": ("put('space/m.py', f'n = {n}')", "__import__('space', fromlist=['m']).m.n"),
    "zip": (
        "with zipfile.ZipFile(H / 'z.zip', 'w') as z: z.writestr('z.py', f'n={n}')",
        "sys.path.insert(0, str(H / 'z.zip')) or importlib.import_module('z').n",
    ),
    "program": ("put('data/a.h5')", "subprocess.check_output(['cat', H / 'data' / 'a.h5'])"),
    "code as data": ("put('shown.py', f'#{n}')", "(H / 'shown.py').read_text()[1:]"),
    "shown code": (
        "put('ran.py', f'#{n}')",
        "importlib.import_module('ran') and (H / 'ran.py').read_text()[1:]",
    ),
    "mapped for writing": ("put('m.bin', chr(n))", "np.memmap(H / 'm.bin')[0]"),
    "folder with own files": (
        "put(f'{n}.txt')",
        "len(list(H.glob('*.txt'))); (H / f'{os.urandom(8).hex()}.csv').touch()",
    ),
}
# None of this makes a result depend on its neighbours in the folder.
IDLE = """\
import importlib.metadata, tempfile
importlib.metadata.entry_points()
spare = H / 'spare.txt'
with tempfile.TemporaryDirectory() as scratch:
    shutil.copytree(H / 'seed', f'{scratch}/log')
    open(f'{scratch}/log/a').read()
if not os.path.exists('figures'):
    os.mkdir('figures')
pq.write_table(pa.table({'n': [os.getpid()]}), 'figures/made.parquet')
found = 1
"""
# Nor do the logs and caches that it keeps, or those of the run.
WRITING = """\
import dbm.dumb, sqlite3
os.listdir('.'), os.makedirs('logs', exist_ok=True)
with dbm.dumb.open(f'{H}/cache') as cache:
    cache[os.urandom(8)] = 'new'
with sqlite3.connect('logs/calls.db') as calls:
    calls.execute(f'create table t{os.urandom(8).hex()}(a)')
subprocess.run('echo again >> calls.log', shell=True)
found = 1
"""
PROGRAM = """
import importlib.util, json, os, shutil, subprocess, sys, zipfile
from pathlib import Path
import numpy as np, pyarrow as pa, pyarrow.parquet as pq
from varineq.pipeline.tracking import receipts
from varineq.pipeline.tracking.watching import watching

def put(name, text=None):
    (H / name).parent.mkdir(parents=True, exist_ok=True)
    (H / name).write_text(str(n) if text is None else text)

def store(file):
    file.parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(pa.table({"n": [n]}), file)

def run(code):
    importlib.invalidate_caches()
    sys.path_importer_cache.clear(), sys.modules["zipimport"]._zip_directory_cache.clear()
    path, names = list(sys.path), dict(globals())
    sys.path.append(str(H))
    with watching(verbatim=way == "shown code") as watch:
        exec(compile(code, str(H / "mine.py"), "exec"), names)
    sys.path[:] = path
    return int(names["found"]), {"things": watch.used()}

answers = {}
for way, (write, read) in json.load(sys.stdin).items():
    H, n = Path(way).absolute(), 1
    H.mkdir(), exec(write)
    run(read)  # a neighbour, which must not hide anything from the next
    first, receipt = run(read)
    before = receipts.changed(receipt)
    n = 2
    exec(write)
    answers[way] = [first, before, bool(receipts.changed(receipt)), run(read)[0]]
print(json.dumps(answers))
"""


@pytest.fixture(scope="module")
def answers(tmp_path_factory):
    ways = {way: (write, f"found = {read}") for way, (write, read) in WAYS.items()}
    ways["idle"] = "put('seed/a', ''); put('spare.txt'); put(f'{n}.txt'); put(f'../log/{n}')", IDLE
    ways["writing"] = (
        "put(f'../run{n}.log'); put(f'../slurm-{n}.out'); put(f'../.{n}.swp')",
        WRITING,
    )
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM],
        input=json.dumps(ways),
        cwd=tmp_path_factory.mktemp("watched"),
        env=os.environ | {"PYTHONPATH": str(ROOT / "src")},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.xdist_group("watching")
@pytest.mark.parametrize("way", [*WAYS, "idle", "writing"])
def test_a_receipt_fails_just_when_the_result_would_change(answers, way):
    assert answers[way] == ([1, [], True, 2] if way in WAYS else [1, [], False, 1])
