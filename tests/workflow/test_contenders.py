"""A researcher's comparison: contenders with their own settings, from the config to the summary."""

import json
import re

import pandas as pd
import pyarrow.parquet as pq
import pytest

import varineq as vi
from tests.conftest import ROOT
from tests.workflow.test_configs import text
from varineq.config import ConfigError
from varineq.pipeline.planning.jobs import expand
from varineq.pipeline.programs import cell, summarize

FILES = {
    "heavy.py": """\
from varineq.solver.methods import METHODS, Method

def heavy(F, descend):
    def step(s, gamma):
        s.m = s.keep * s.m + s.Fx
        descend(s, s.x, gamma, s.m, s.x)
    return step

METHODS["heavy"] = Method(
    heavy, "clipped", like="projection", keeps={"m": "zeros"}, options={"keep": 0.5}
)
""",
    "model.py": """\
import numpy as np
import varineq as vi

def drawn(size=1):
    shift = np.random.rand()
    return vi.Problem(lambda x: x - shift, start=np.random.rand(size), metrics={"x0": min})

def line(shifts=None, size=1, metric="loss"):
    shift = shifts.pop(next(iter(shifts))) if shifts else 1.0
    return vi.Problem(lambda x: x - shift, start=[0] * size, metrics={metric: lambda x: -x[0]})
""",
}
OWN = {"plugins": "heavy.py", "problem": "model.py:line", "p": None, "compile": "false"}


@pytest.fixture
def planned(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, code in FILES.items():
        (tmp_path / name).write_text(code)

    def plan(**keys):
        (tmp_path / "c.yaml").write_text(text(**OWN | {"methods": "{heavy: clipped}"} | keys))
        return expand([tmp_path / "c.yaml"], {})

    return plan


@pytest.fixture
def solved(planned):
    """The summary, from the steps that the jobs run."""

    def solve(**keys):
        plan = planned(**keys)
        for name, job in plan["cells"].items():
            cell.save(
                f"results/trajectories/{name}.parquet", *cell.run(cell.Cell(**job["settings"]))
            )
        summarize.main(plan["jobs"]["summarize"]["mine"]["settings"], "results/mine/summary.csv")
        return pd.read_csv("results/mine/summary.csv")

    return solve


def test_each_contender_runs_with_its_own_settings(solved):
    contenders = "{heavy: [{step: [0.1, 0.2], options.keep: 0, label: Plain}, constant]}"
    runs = solved(methods=contenders, sweep="{step: 0.5}", iterations=None, evaluations=2)
    assert list(runs["label"]) == ["Plain", "Plain", "heavy, constant"]
    assert list(runs["step"]) == [0.1, 0.2, 0.5] and list(runs["options.keep"]) == [0, 0, 0.5]
    # From 0 towards 1, x₂ = γ + γ·(keep + 1 − γ).
    assert list(-runs["loss"]) == pytest.approx([0.19, 0.36, 1.0])
    assert list(runs["status"]) == ["max_evaluations", "max_evaluations", "converged"]
    rows = vi.load("mine").query("label == 'Plain' and `setting.step` == 0.1")
    assert list(rows["k"]) == [0, 1, 2] and list(-rows["loss"]) == pytest.approx([0, 0.1, 0.19])


def test_an_average_and_a_run_that_runs_away(solved):
    contenders = "{projection: {step: [0.5, 100], average: [none, x]}}"
    runs = solved(methods=contenders, iterations=10, record_x="false")
    assert list(runs["residual"][:2]) == pytest.approx([2**-10, (2 - 2**-9) / 10])
    assert list(runs["ran_away"]) == [False, False, True, True]
    assert vi.load("mine")["x"].count() == 4


def test_a_contenders_beta_replaces_the_experiments(planned):
    contenders = "{projection: [{beta: 2}, {beta.a: 3}, {beta: {b: 4}}, clipped]}"
    plan = planned(methods=contenders, sweep="{beta.a: 5, beta.b: 6}")
    betas = [job["settings"]["beta"] for job in plan["cells"].values()]
    assert betas == [2, {"a": 3, "b": 6}, {"a": 100, "b": 4}, {"a": 5, "b": 6}]


def test_how_a_comparison_is_shown_changes_no_cell(planned):
    plain = planned()
    shown = planned(
        methods="{heavy: [{label: A, color: red}, {label: B, options: {keep: 1/2}}]}",
        best="loss",
        figure="{y: [loss, step], width: 3.25}",
    )
    assert shown["cells"] == plain["cells"]
    assert len(shown["jobs"]["summarize"]["mine"]["settings"]["trajectories"]) == 2
    assert "best" in shown["jobs"] and "best" not in plain["jobs"]


def test_popov_gets_the_alpha_of_the_config(solved):
    keys = {"methods": "{projection: clipped, popov: clipped}", "iterations": 3, "beta": 3}
    without, given = solved(**keys), solved(**keys, alpha=0.67)
    assert list(without["residual"] == given["residual"]) == [True, False]
    assert list(without["trajectory"] == given["trajectory"]) == [True, False]
    assert list(given["alpha"]) == [0.67, 0.67]


def test_a_problem_gets_its_parameters_whole_and_in_their_order(solved):
    sweep = "{parameters.shifts: [{a: 5, b: 7}, {b: 7, a: 5}]}"
    runs = solved(methods="{projection: {step: 1}}", sweep=sweep, start="[[0], [1]]")
    assert list(-runs["loss"]) == [5, 5, 7, 7]


def test_a_random_problem_depends_on_no_neighbour(planned, solved):
    keys = {"problem": "model.py:drawn", "methods": "{projection: {step: 1}}"}
    alone = planned(**keys, parameters="{size: 2}")["cells"]
    assert alone.keys() < planned(**keys, sweep="{parameters.size: [1, 2]}")["cells"].keys()
    first, second = solved(**keys, start="[[0], [0]]")["x0"]
    assert first == second > 0


def test_an_infinite_bound_is_stored_as_valid_json(solved):
    path = solved(constraint="{box: {lower: 0}}", iterations=1)["trajectory"].item()
    metadata = json.loads(pq.read_schema(path).metadata[b"varineq"], parse_constant=pytest.fail)
    assert metadata["cell"]["constraint"]["box"]["upper"] == float("inf")


def test_a_path_through_a_link_is_the_one_that_the_system_finds(planned, tmp_path):
    (tmp_path / "real/configs").mkdir(parents=True)
    (tmp_path / "real/model.py").write_text(FILES["model.py"])
    (tmp_path / "link").symlink_to("real/configs")
    config = text(problem="../model.py:line", methods="{graal: golden}", p=None)
    (tmp_path / "link/c.yaml").write_text(config)
    (job,) = expand([tmp_path / "link/c.yaml"], {})["cells"].values()
    assert job["settings"]["problem"] == "real/model.py:line"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"methods": "{heavy: {options.kep: 1}}"}, "line 3: .*heavy.options.kep: .*options.keep"),
        ({"methods": "{heavy: [clipped, {lable: A}]}"}, "heavy.1.lable: .*Did you mean label"),
        ({"methods": "{heavy: {policy: clipped, step: 1}}"}, "does not take step.*beta.a"),
        ({"methods": "{heavy: {policy: [clipped]}}"}, "one policy"),
        ({"methods": "{heavy: {beta: 1, beta.a: 1}}"}, "either beta"),
        ({"methods": "{heavy: {options.keep: x}}"}, "finite number"),
        ({"methods": "{heavy: {keep: 1}}"}, "write options.keep"),
        ({"beta": 1, "sweep": "{beta.a: 1}"}, "mine.beta: a constant beta"),
        ({"methods": "{heavy: {color: reddish}}"}, "no colour"),
        ({"methods": "{heavy: {label: A}, graal: {label: A}}"}, "two contenders are called"),
        ({"methods": "{auto: {average: x}}"}, "does not take average"),
        ({"methods": "{projection: {average: y}}"}, "methods.projection: .*average"),
        ({"options": "{kep: 1}"}, "options.kep: .*they have: keep"),
        ({"options": "{keep: [0, 1]}"}, "sweep the axis options.keep"),
        ({"sweep": "{options.kep: [1]}"}, "sweep.options.kep: .*they have: keep"),
        ({"best": "los"}, "mine.best: .*Choose from: evaluations, residual, loss"),
        ({"best": "distance"}, "no known solution"),
        ({"best": "evaluations", "tolerance": 0}, "above 0"),
        ({"figure": "{y: plane}"}, "figure.y: .*1 unknowns"),
        ({"figure": "{y: plane}", "record_x": "false"}, "needs record_x"),
        ({"figure": "{x: time}"}, "figure.x: .*iterations, evaluations"),
        ({"figure": "{ylabel: Loss}"}, "figure.ylabel: give `y` too"),
        ({"figure": "{widht: 3}"}, "Did you mean width"),
        ({"figure": "{width: 800}"}, "in inches"),
        ({"parameters": "{metric: status}"}, "rename that metric"),
        ({"compile": "maybe"}, "true or false"),
    ],
)
def test_refused(planned, keys, message):
    with pytest.raises(ConfigError, match=message):
        planned(**keys)


def test_the_manual_shows_the_example_as_it_is():
    page = (ROOT / "docs/compare.md").read_text(encoding="utf-8")
    shown = re.findall(r'^```\w+ title="(.*?)"\n(.*?)^```', page, re.MULTILINE | re.DOTALL)
    assert len(shown) == 3
    for name, content in shown:
        assert (ROOT / name).read_text(encoding="utf-8") == content
