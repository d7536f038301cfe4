"""Configs as people write them, and configs that are wrong."""

import json
import os
import re
import subprocess
import sys

import pyarrow.parquet as pq
import pytest

from tests.conftest import ROOT
from varineq.config import ConfigError
from varineq.pipeline.planning.jobs import expand

BASE = {"methods": "{popov: theory}", "p": "4", "iterations": "1000000"}


def text(**keys):
    lines = (f"    {key}: {value}\n" for key, value in (BASE | keys).items() if value is not None)
    return "experiments:\n  mine:\n" + "".join(lines)


@pytest.fixture
def cells(tmp_path):
    def read(config):
        (tmp_path / "c.yaml").write_bytes(config if isinstance(config, bytes) else config.encode())
        return sorted(expand([tmp_path / "c.yaml"], {})["cells"])

    return read


def test_spellings_through_snakemake(fresh):
    ps = "[4, 4.0, 2.1, 2.10, 2.1000001]"
    spellings = ["1e6", "1.0e6", "1_000_000", '"1000000"']
    config = "experiments:\n" + "".join(
        f"  e{i}: {{methods: {{{method}: theory}}, p: {ps}, iterations: {n}}}\n"
        for i, (n, method) in enumerate(
            zip(spellings, ["popov", '" popov "', "Popov", "POPOV"], strict=True)
        )
    )
    fresh.write("mine.yaml", "\ufeff" + config.replace("\n", "\r\n"))
    assert fresh.pending("--configfile", "mine.yaml") == {"solve": 3, "summarize": 4, "draw": 4}
    assert len(expand([fresh.folder / "mine.yaml"], {})["cells"]) == 3


@pytest.mark.parametrize(
    "config",
    [
        text(alpha="2/3"),
        text(alpha="[0.66666666667, tight]", tolerance="1e-8", problem="Paper"),
        text(start="[10, 10]", step="0.1", beta="0.5"),  # neither applies to `theory`
        text(methods="{Popov: [theory, Theory]}", p="'4'"),
        text().replace("iterations", "Iterations").replace(": 4", ":\xa04"),
        text().encode("utf-16"),
        ("# é\n" + text()).encode("cp1252"),
        '{\n\t"experiments": {"m": {"methods": {"popov": "theory"}, "p": 4, "iterations": 1e6}}}',
    ],
)
def test_one_and_the_same_cell(cells, config):
    assert cells(config) == cells(text())


def test_sets_and_parameters_have_one_spelling(cells):
    game = {"problem": "matrix_game", "methods": "{graal: golden}", "p": None}
    assert cells(text(**game, parameters="{n: 50.0}")) == cells(text(**game))
    assert cells(text(**game, parameters="{n: 5}")) != cells(text(**game))
    assert cells(text(constraint="second_order_cone")) == cells(
        text(constraint="{second_order_cone: {}}")
    )
    a, b = "{box: {lower: 0/2, upper: .inf}}", "{Box: {lower: '0.0'}}"
    assert cells(text(constraint=a)) == cells(text(constraint=b)) != cells(text())


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"iterations": None, "iteratons": 5},
            r"line 5: experiments.mine.iteratons.*mean iterations",
        ),
        (
            {"methods": "{korpelevitch: theory}"},
            r"line 3: .*korpelevitch.*projection, korpelevich, popov",
        ),
        ({"alpha": 0.66}, r"line 6: experiments.mine.alpha.*smallest valid one.*0.6666"),
        (
            {"methods": "{projection: theory}"},
            r"line 3: .*projection takes: clipped, normalized, constant",
        ),
        ({"iterations": "1e18"}, r"line 5: .*limit of 1e\+11"),
        (
            {"p": list(range(2, 202)), "alpha": [1 - i / 1e5 for i in range(200)]},
            "40,000 cells.*20,000",
        ),
        ({"start": [[1, 1]] * 10_001}, "10,001 starts.*10,000"),
        ({"start": f"[&a {[1] * 1000}{', *a' * 100}]"}, "101,000 numbers.*100,000"),
    ],
)
def test_refused_with_the_line_and_the_choices(cells, keys, message):
    with pytest.raises(ConfigError, match=f"c.yaml, .*{message}"):
        cells(text(**keys))


def test_refused_by_snakemake_before_any_job(fresh):
    fresh.write("mine.yaml", text(methods="{popov: {lable: A}}"))
    output = fresh.run("--configfile", "mine.yaml", fails=True)
    assert re.search("mine.yaml, line 3: .*Did you mean label", output), output
    assert "Traceback" not in output and 'File "' not in output
    assert not (fresh.folder / "results").exists()


@pytest.mark.parametrize(
    ("config", "message"),
    [
        (text(p=1.5), "mine.p: p must be at least 2"),
        (text(p=None), "mine.p: the problem paper needs p"),
        (text(p="[]"), "the list is empty"),
        (text(p="2,1"), "finite number, not '2,1'"),
        (text(p="true"), "finite number, not True"),
        (text(alpha=0.9999), "overflow"),
        (text(iterations=None), "mine.iterations: this key is needed"),
        (text(iterations=2.5), "whole number"),
        (text(start="[1, 2, 3]"), "mine.start: the problem has 2 unknowns"),
        (text(start="[[1, 2], [3]]"), "points of one length"),
        (text(methods="{popov: constant}"), "needs a step"),
        (text(methods="[popov]"), "give each method its policy"),
        (text(beta="[0.1, 0.2]"), "does not take a list"),
        (text(problem="braess"), "needs the problem's constants"),
        (text(problem="no.py:f"), "mine.problem: the problem's file no.py does not exist"),
        (text(parameters="{n: 3}"), "has no parameter 'n'"),
        (text(constraint="{box: {lower: 1, upper: 0}}"), "mine.constraint: the box is empty"),
        (text(constraint="{cube: {}}"), "box, ball, simplex"),
        (text(constraint="{ball: {center: [0, 0, 0]}}"), "mine.constraint: .*3 dimensions"),
        (text() + "    p: 8\n", "line 6: p is given twice"),
        (text() + "\tp: 8\n", "line 6: not valid YAML"),
        (text().replace("mine", "Table1"), "taken by another output"),
        (text().replace("mine", "claims.csv"), "taken by another output"),
        (text().replace("mine", "../x"), "a name is up to 60"),
        (text().replace("experiments", "experiment"), "Did you mean experiments"),
        (text() + "table1: {p: 8, start: [1e50, 1], iterations: 9}", "table1.start: .*float64"),
        ("experiments: {}", "there is no experiment"),
        ("", "expected keys at the top level"),
    ],
)
def test_refused(cells, config, message):
    with pytest.raises(ConfigError, match=message):
        cells(config)


def test_each_problem_has_its_own_neighbours_and_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = ["experiments:"]
    for name in ("one", "two"):
        (folder := tmp_path / name).mkdir()
        (folder / "data.py").write_text(f"{name} = 1")
        (folder / "table.bin").touch()
        (folder / "model.py").write_text(
            f"import ctypes, glob, varineq\nfrom data import {name}\nglob.glob('{name}/*.txt')\n"
            f"READ_BY_C = '{name}/table.bin'\ndef f(): return varineq.Problem(abs, start=[1])"
        )
        lines += [
            f"  {name}: {{problem: {name}/model.py:f, methods: {{graal: golden}}, iterations: 1}}"
        ]
    (tmp_path / "c.yaml").write_text("\n".join(lines))
    command = [sys.executable, "-m", "varineq.pipeline.planning.expansion", str(os.getpid())]
    used = json.loads(subprocess.check_output(command, input=b'[["c.yaml"], {}]'))["used"]
    own = {"data.py", "model.py", "table.bin"}
    files = {thing.partition(":")[2] for thing in used}
    assert {f"{name}/{file}" for name in ("one", "two") for file in own} <= files


def test_a_problem_that_prints_leaves_the_graph_clean(quick):
    quick.edit("quick.py", "class Shift", "print('hello'); os.system('echo there')\nclass Shift")
    command = [sys.executable, "-m", "snakemake", "--dag"]
    assert subprocess.check_output(command, cwd=quick.folder).startswith(b"digraph")


def test_a_module_of_another_workflow_is_refused_with_the_reason(quick):
    quick.write("outer.smk", 'module inner:\n    snakefile: "Snakefile"\nuse rule * from inner\n')
    assert "cannot be a `module`" in quick.run("--snakefile", "outer.smk", fails=True)


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
def test_reproduce_reads_any_config(tmp_path, encoding):
    (tmp_path / "c.yaml").write_text(text().replace("mine", "résumé"), encoding)
    command = [
        sys.executable,
        "-m",
        "varineq",
        "reproduce",
        "study",
        "-n",
        "--configfile",
        "c.yaml",
    ]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert done.returncode == 0 and "Draw résumé" in done.stdout + done.stderr


def test_an_override_ignores_case():
    jobs = expand([ROOT / "config/config.yaml"], {"claims": {"P": "3"}})["jobs"]
    assert jobs["race"]["popov-theory"]["settings"]["p"] == [3]


def test_awkward_cells_finish_beside_normal_ones(fresh):
    fresh.write(
        "config/config.yaml",
        text(
            methods="{korpelevich: constant}",
            step=1,
            p=8,
            start="[[10, 10], [0, 0], [0.1, 0]]",
            iterations=50,
        )
        + "  idle: {methods: {popov: clipped}, p: 4, iterations: 0, constraint: simplex}\n",
    )
    fresh.run()
    assert list(fresh.summary()["status"]) == ["diverged", "converged", "max_iterations"]
    normal, idle = (
        pq.read_table(fresh.folder / fresh.summary(e).trajectory[0]) for e in ("mine", "idle")
    )
    assert idle.schema.equals(normal.schema)
    assert idle["k"].to_pylist() == [0] and idle["distance"].to_pylist() == [None]


def test_the_examples(fresh):
    assert fresh.pending("--configfile", "config/examples/published.yaml")["draw"] == 5
    uncompiled = "experiments={commons: {compile: false, iterations: 2000}}"
    fresh.run("summaries", "--configfile", "config/examples/own.yaml", "--config", uncompiled)
    assert (fresh.summary("commons").query("policy != 'clipped'")["status"] == "converged").all()


def test_every_key_is_documented():
    from varineq.config import schema

    page = (ROOT / "config/README.md").read_text(encoding="utf-8")
    keys = {
        key for section in schema.ConfigSection.__subclasses__() for key in section.model_fields
    }
    assert [key for key in keys if f"`{key}`" not in page] == []
