"""A change reruns what it touches, and no more."""

import pytest

from tests.workflow.conftest import differing

pytestmark = pytest.mark.xdist_group("two cells")
CONFIG = "config/config.yaml"
PROBLEM = """\
import numpy as np
import varineq as vi
from neighbour import SCALE

def shift(p, alpha, n=1):
    assert alpha == (p - 2) / (p - 1)
    target = SCALE * np.loadtxt("target.txt")
    return vi.Problem(lambda x: x - target - 0.0, start=np.zeros(n))
"""


def test_one_more_p_solves_only_its_cell(built):
    built.edit(CONFIG, "[2.1, 4]", "[2.1, 3, 4]")
    assert built.pending() == {"solve": 1, "summarize": 1, "draw": 1}


def test_one_p_less_redraws(built):
    built.edit(CONFIG, "[2.1, 4]", "[4]")
    assert built.pending() == {"summarize": 1, "draw": 1}


def test_respelling_and_reordering_do_nothing(built):
    built.write(
        CONFIG,
        '\ufeffExperiments:\r\n  mine:\r\n    iterations: "1_000"\r\n    alpha: [Tight]\r\n'
        '    p: [4.0, 2.10, "4"]\r\n    start: [[10.0, 1e1]]\r\n    beta: {b: 100}\r\n'
        '    methods: {" Korpelevich ": [THEORY]}\r\n',
    )
    assert built.pending() == {}


def test_options_change_the_keys_that_they_name(built):
    assert built.pending("--config", "experiments={mine: {iterations: 1e3, p: [4, 2.1]}}") == {}
    assert built.pending("--config", "experiments={mine: {p: [2.1, 4, 5]}}")["solve"] == 1


def test_an_edited_formula_solves_again_with_the_new_code(built):
    before, figure = built.summary(), built.outputs()["figures/mine.png"]
    built.edit("src/varineq/solver/policies.py", "3 * sqrt(2) * K", "6 * sqrt(2) * K")
    built.run()
    assert (built.summary()["distance"] > before["distance"]).all()
    assert built.outputs()["figures/mine.png"] != figure


def test_an_edited_problem_reruns_its_cells_alone(built):
    built.write("it's me.py", PROBLEM)
    built.write("neighbour.py", "SCALE = 1\n")
    built.write("target.txt", "3\n")
    own = """  own: {problem: "it's me.py:shift", p: 4, methods: {graal: golden}, iterations: 0}"""
    built.edit(CONFIG, "  mine:", f"{own}\n  mine:")
    built.run()
    assert built.summary("own")["distance"].isna().all()
    assert list(built.summary("own")["residual"]) == [3]
    for name, old, new in (
        ("it's me.py", "0.0", "1.0"),
        ("neighbour.py", "1", "2"),
        ("target.txt", "3", "4"),
    ):
        built.edit(name, old, new)
        assert built.pending() == {"solve": 1, "summarize": 1, "draw": 1}
        built.edit(name, new, old)
    assert built.pending() == {}
    built.edit("neighbour.py", "1", "2")
    built.run("summaries")
    assert list(built.summary("own")["residual"]) == [6]


def test_a_notebook_without_parameters_is_refused(built):
    built.edit("notebooks/experiment.ipynb", '"parameters"', '"other"')
    assert "needs a cell tagged `parameters`" in built.run(fails=True)


def test_a_failing_notebook_shows_its_error(built):
    built.edit("notebooks/experiment.ipynb", "curves.endings(runs)", "curves.ending(runs)")
    assert "has no attribute 'ending'" in built.run(fails=True)


def test_many_notebooks_at_once(built):
    same = "{methods: {korpelevich: theory}, p: [2.1, 4], iterations: 1000}"
    built.write(CONFIG, "experiments:\n" + "".join(f"  é-{i}.x: {same}\n" for i in range(8)))
    before = built.outputs()
    built.run(cores=8)
    after = built.outputs()
    assert {after[f"figures/é-{i}.x.pdf"] for i in range(8)} == {before["figures/mine.pdf"]}
    assert not [name for name in differing(before, after) if name in before]
