"""A notebook's job behaves as Jupyter does."""

import nbclient
import nbformat
import pytest

from tests.workflow.conftest import differing

pytestmark = pytest.mark.xdist_group("two cells")
SAVE = "for kind in ('pdf', 'png'): open(f'figures/mine.{kind}', 'w').write(str(shown))"
CHATTY = """\
import logging
print("one")
display("two")
print("three", flush=True)
logging.warning("four")
"five";"""


def test_as_in_jupyter_and_redrawn_with_what_it_uses(built):
    built.write("notebooks/beside.py", "FACTOR = 2\n")
    built.write("data-1.txt", "3")
    enter = "from varineq.present import project\nproject.enter()"
    compute = "import beside\nshown = beside.FACTOR * int(open(f'data-{1}.txt').read())\nshown"
    built.notebook("mine", enter, CHATTY, compute, SAVE)
    built.run()
    ours = nbformat.read(built.folder / "results/notebooks/mine.ipynb", 4).cells[3:5]
    theirs = nbformat.read(built.folder / "notebooks/mine.ipynb", 4)
    nbclient.execute(theirs, cwd=str(built.folder / "notebooks"), kernel_name="python3")

    def shown(cell):
        return [(o.get("name"), o.get("text") or o.data["text/plain"]) for o in cell.outputs]

    assert list(map(shown, ours)) == list(map(shown, theirs.cells[2:4]))
    assert [text.strip() for _, text in shown(ours[0])][-2:] == ["three", "WARNING:root:four"]
    assert built.pending() == {}
    built.edit("data-1.txt", "3", "4")
    assert built.pending() == {"draw": 1}
    built.edit("data-1.txt", "4", "3")
    built.edit("notebooks/beside.py", "2", "5")
    built.run()
    assert built.outputs()["figures/mine.pdf"] == b"15"


def test_a_notebook_waits_for_the_experiments_that_it_names(built):
    other = "{problem: quick.py:problem, p: 1, methods: {graal: golden}, iterations: 1}"
    built.edit("config/config.yaml", "  mine:", f"  other: {other}\n  mine:")
    built.write("notebooks/beside.py", "shown = open('results/other/summary.csv').read()")
    built.notebook("mine", "from beside import shown", SAVE)
    assert built.pending("mine") == {"solve": 1, "summarize": 1, "draw": 1, "mine": 1}


def test_the_summary_of_an_experiment_that_has_left_the_config_is_not_there(built):
    alike(built, ["mine", "other"])
    built.notebook("mine", "shown = open('results/other/summary.csv').read()", SAVE)
    built.run("mine")
    alike(built, ["mine"])
    assert "FileNotFoundError" in built.run("mine", fails=True)


def test_much_output_under_a_long_temporary_folder(built, tmp_path):
    (folder := tmp_path / ("é" * 30)).mkdir()
    built.notebook("mine", "for shown in range(5000): print(shown, flush=True)", SAVE)
    built.run(env={"TMPDIR": str(folder)})
    (output,) = nbformat.read(built.folder / "results/notebooks/mine.ipynb", 4).cells[2].outputs
    assert output.text.split() == list(map(str, range(5000)))


def alike(project, names):
    """Give the project these experiments, whose cells are solved already."""
    same = "{methods: {korpelevich: theory}, p: [2.1, 4], iterations: 1000}"
    lines = (f"  {name}: {same}\n" for name in names)
    project.write("config/config.yaml", "".join(["experiments:\n", *lines]))


def test_a_failing_notebook_shows_its_error(built):
    alike(built, ["mine", "raises", "dies"])
    built.notebook("raises", "1 / 0")
    built.notebook("dies", "import os; os._exit(1)")
    built.edit("notebooks/experiment.ipynb", '"parameters"', '"other"')
    output = built.run("--keep-going", fails=True)
    for message in ("ZeroDivisionError", "kernel died", "needs a cell tagged `parameters`"):
        assert message in output


def test_several_notebooks_at_once_all_get_drawn(built):
    alike(built, names := ["é-0.x", "é-1.x"])
    before = built.outputs()
    output = built.run("figures", cores=8)
    after = built.outputs()
    assert {after[f"figures/{name}.pdf"] for name in names} == {before["figures/mine.pdf"]}
    assert not [name for name in differing(before, after) if name in before]
    assert output.splitlines()[-1] == "Open figures/é-0.x.pdf, figures/é-1.x.pdf."
