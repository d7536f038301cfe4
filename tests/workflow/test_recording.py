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
    "opened by C": ("put('m.txt')", "pa.memory_map(str(H / 'm.txt')).read()"),
    "named folder": (
        "store(H / 'set/t1.pq')",
        "pq.read_table(H / 'set' / f't{1}.pq')[0][0].as_py()",
    ),
    "data set": ("store(H / 'set/part.parquet')", "pq.read_table(H / 'set')[0][0].as_py()"),
    "database": (
        "sqlite3.connect(H / '1 .db').execute(f'pragma user_version = {n}')",
        "next(sqlite3.connect(f'file:{H}/{1}%20.db', uri=True).execute('pragma user_version'))[0]",
    ),
    "package data": ("put('k/__init__.py', ''); put('k/1')", "pkgutil.get_data(chr(107), str(1))"),
    "deep glob": ("put('1/a'); put('2/a'); put(f'{n}/d.csv')", "len(list(H.glob('*/d.csv')))"),
    "listing": ("put(f'1/{n}')", "len(os.listdir(H / str(1)))"),
    "glob": ("put(f'logs/{n}.txt')", "len(list(H.glob('logs/*.txt')))"),
    "size": ("put('size', 'x' * n)", "(H / 'size').stat().st_size"),
    "link": (
        "put(f'v{n}/a'); (H / 'to').unlink(True); (H / 'to').symlink_to(f'v{n}')",
        "(H / 'to').resolve().joinpath('a').read_text()",
    ),
    "optional file": ("n > 1 and put('flag')", "1 + os.path.exists(H / 'flag')"),
    "optional module": (
        "n > 1 and put('local.py', '')",
        "1\ntry:\n    import local\n    found = 2\nexcept ImportError:\n    pass",
    ),
    "shadowed module": (
        "put('m.py' if n == 1 else 'm/__init__.py', f'n = {n}')",
        "0; import m; found = m.n",
    ),
    "edit that keeps the date": (
        "put('same.py', f'n = {n}'); os.utime(H / 'same.py', (9, 9))",
        "importlib.import_module('same').n",
    ),
    "namespace": ("put('space/m.py', f'n = {n}')", "__import__('space', fromlist=['m']).m.n"),
    "zip": (
        "with zipfile.ZipFile(H / 'z.zip', 'w') as z: z.writestr('z.py', f'n={n}')",
        "sys.path.insert(0, str(H / 'z.zip')) or importlib.import_module('z').n",
    ),
    "program": ("put('data/a.h5')", "subprocess.check_output('cat data/a.h5', shell=True, cwd=H)"),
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
with tempfile.TemporaryDirectory() as scratch:
    shutil.copytree(H / 'seed', f'{scratch}/log')
    open(f'{scratch}/log/a').read()
'The words in a docstring, such as 2.txt, name nothing.'
harmless = '.', '..', '/', '~', '/tmp', 'results', 'a sentence with the word log'
if not os.path.exists('figures'):
    os.mkdir('figures')
pq.write_table(pa.table({'n': [os.getpid()]}), 'figures/made.parquet')
found = 1
"""
# Nor do the logs and caches that it keeps, or those of the run.
WRITING = """\
import dbm.dumb
os.listdir('.'), os.makedirs('logs', exist_ok=True)
with dbm.dumb.open(f'{H}/cache') as cache:
    cache[os.urandom(8)] = 'new'
with sqlite3.connect('logs/calls.db') as calls:
    calls.execute(f'create table t{os.urandom(8).hex()}(a)')
subprocess.run('echo again >> calls.log', shell=True)
found = 1
"""
PROGRAM = """
import importlib.util, json, os, pkgutil, shutil, sqlite3, subprocess, sys, zipfile
from pathlib import Path
import numpy as np, pandas, pyarrow as pa, pyarrow.dataset, pyarrow.parquet as pq
from varineq.pipeline.tracking import recording
from varineq.pipeline.tracking.changes import Snapshot

def put(name, text=None):
    (H / name).parent.mkdir(parents=True, exist_ok=True)
    (H / name).write_text(str(n) if text is None else text)

def store(file):
    file.parent.mkdir(parents=True, exist_ok=True)
    pq.write_table(pa.table({"n": [n]}), file)

def run(code):
    "As a job would, in a process of its own."
    (file := H / "mine.py").write_text(code)
    reader, writer = os.pipe()
    if not os.fork():
        sys.path.append(str(H))
        sys.dont_write_bytecode = False
        recorder, names = recording.start(way == "shown code"), dict(globals())
        exec(compile(file.read_text(), str(file), "exec"), names)
        with os.fdopen(writer, "w") as answer:
            json.dump([int(names["found"]), recorder.usage()], answer)
        os._exit(0)
    os.close(writer)
    return json.load(os.fdopen(reader))

answers = {}
for way, (write, read) in json.load(sys.stdin).items():
    H, n = Path(way).absolute(), 1
    H.mkdir(), exec(write)
    run(read)  # so that its own files and its bytecode are there already
    first, receipt = run(read)
    before = Snapshot().changed(*receipt)
    n = 2
    exec(write)
    answers[way] = [first, before, bool(Snapshot().changed(*receipt)), run(read)[0]]
print(json.dumps(answers))
"""


@pytest.fixture(scope="module")
def answers(tmp_path_factory):
    ways = {way: (write, f"found = {read}") for way, (write, read) in WAYS.items()}
    ways["idle"] = "put('seed/a', ''); put(f'{n}.txt'); put(f'../log/{n}')", IDLE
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


@pytest.mark.xdist_group("recording")
@pytest.mark.parametrize("way", [*WAYS, "idle", "writing"])
def test_a_receipt_fails_just_when_the_result_would_change(answers, way):
    assert answers[way] == ([1, [], True, 2] if way in WAYS else [1, [], False, 1])
