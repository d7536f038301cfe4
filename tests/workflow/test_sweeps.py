"""Sweeps and plugins, from a config to its cells and its summary."""

import pytest

from tests.workflow.test_configs import text
from varineq.config import ConfigError
from varineq.pipeline.planning.experiment_jobs import summary_value
from varineq.pipeline.planning.jobs import expand

PLUGIN = """\
from varineq.solver.policies import POLICIES, Policy

def damped(F, descend):
    def rule(s):
        return 1 / (2 + s.n)
    return rule

POLICIES["damped"] = Policy({"korpelevich": damped})
"""


@pytest.fixture
def planned(tmp_path):
    def read(**keys):
        (tmp_path / "c.yaml").write_text(text(**keys))
        return expand([tmp_path / "c.yaml"], {})

    return read


def axes(plan):
    return [
        dict(values) for _, values in plan["jobs"]["summarize"]["mine"]["settings"]["trajectories"]
    ]


def test_an_axis_multiplies_only_the_cells_that_take_it(planned):
    sweep = "{beta.b: {from: 1, to: 100, points: 3, scale: log}, step: [0.2, 0.1], seed: [1, 2]}"
    plan = planned(methods="{korpelevich: [clipped, constant, theory], auto: auto}", sweep=sweep)
    found = [(row["beta.b"], row["step"]) for row in axes(plan)]
    nothing = (None, None)
    assert found == [(1, None), (10, None), (100, None), nothing, (None, 0.1), (None, 0.2), nothing]
    (warning,) = plan["warnings"]
    assert "sweep.seed: ignored" in warning


def test_a_swept_cell_is_the_plain_one(planned):
    swept = planned(methods="{popov: clipped}", sweep="{beta.a: [5, 100]}")["cells"]
    plain = [planned(methods="{popov: clipped}", beta=f"{{a: {a}}}")["cells"] for a in (5, 100)]
    assert swept == plain[0] | plain[1]


def test_a_parameter_goes_to_the_problems_that_have_it(planned):
    sweep = "{problem: [Braess, matrix_game], parameters.n: {from: 2, to: 4, points: 2}}"
    rows = axes(planned(methods="{graal: golden}", p=None, sweep=sweep))
    assert [tuple(row.values()) for row in rows] == [
        ("braess", None),
        ("matrix_game", 2),
        ("matrix_game", 4),
    ]


def test_a_finer_range_keeps_the_cells_of_a_coarser_one(planned):
    keys = {"methods": "{graal: golden}", "p": None, "problem": "linear_minty"}
    coarse, fine = (
        set(planned(sweep=f"{{parameters.a: {{from: 1, to: 2, points: {n}}}}}", **keys)["cells"])
        for n in (2, 3)
    )
    assert coarse < fine


def test_values_that_differ_do_so_in_the_summary():
    values = ["", None, "null", 1, "1", True, "True", "word"]
    assert len({str(summary_value(value)) for value in values} - {""}) == len(values)


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ("{beta.c: [1]}", "line 6: .*sweep.beta.c: unknown axis.*beta.a, beta.b, step"),
        ("{p: [3]}", "outside `sweep`"),
        ("[beta]", "the axes are"),
        ("{beta: {a: [1, 2]}}", "as in beta.a: "),
        ("{parameters: {n: [1, 2]}}", "as in parameters.n: "),
        ("{problem: [paper, null]}", "give a name"),
        ("{step: []}", "at least one value"),
        ("{step: [0]}", "step must be above 0"),
        ("{seed: {from: 0, to: 1, points: 3}}", "whole number"),
        ("{step: {from: 1, to: 2}}", "needs points"),
        ("{step: {from: 0, to: 2, points: 3, scale: log}}", "step.from: on a log scale"),
        ("{step: {from: 1, to: 2, points: 3, scale: cubic}}", "linear, log"),
        ("{step: {from: 1, to: 2, points: 1e9}}", "limit"),
        ("{beta: [1], beta.a: [1]}", "either beta"),
        ("{problem: [paper, papre]}", "sweep.problem: .*Did you mean paper"),
        ("{parameters.n: [1]}", "sweep.parameters.n: paper has no parameter 'n'"),
    ],
)
def test_refused(planned, sweep, message):
    with pytest.raises(ConfigError, match=message):
        planned(sweep=sweep)


def test_a_plugins_mistake_is_refused_with_its_line(planned, tmp_path):
    (tmp_path / "steps.py").write_text(PLUGIN.replace("Policy({", "Polcy({"))
    with pytest.raises(ConfigError, match=r"mine.plugins: .*steps.py, line 8"):
        planned(plugins="steps.py")
