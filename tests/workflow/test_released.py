"""What users made with an earlier release keeps working."""

import os
import shlex
import shutil
import subprocess
import sys

import pytest

import varineq as vi
from tests.conftest import ROOT
from tests.test_docs import PAGES, blocks
from tests.workflow.conftest import FOUR_CELLS, QUICK, outputs
from varineq.pipeline.planning.workflow_copy import lay_out

pytestmark = pytest.mark.xdist_group("released")


def call(*arguments, cwd, source=ROOT / "src"):
    command, env = [sys.executable, *arguments], os.environ | {"PYTHONPATH": str(source)}
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, encoding="utf-8")
    return done.returncode, done.stdout + done.stderr


@pytest.fixture(scope="module", params=["3be17b7", "c7e7dda"])
def released(request, tmp_path_factory):
    archive = subprocess.run(["git", "archive", request.param], cwd=ROOT, capture_output=True)
    if archive.returncode and not os.environ.get("CI"):
        pytest.skip("this copy has no history")
    folder = tmp_path_factory.mktemp("released")
    subprocess.run(["tar", "x"], cwd=folder, input=archive.stdout, check=True)
    return folder


@pytest.fixture(scope="module")
def laid_out(released, tmp_path_factory):
    """By the release's own command, with the user's config in it."""
    tmp_path = tmp_path_factory.mktemp("study")
    (folder := tmp_path / "my study").joinpath("config").mkdir(parents=True)
    (folder / "config/config.yaml").write_text(FOUR_CELLS.replace("1, 2, 3, 4", "1"))
    (folder / "quick.py").write_text(QUICK)
    reproduce = "-m", "varineq", "reproduce", folder, "results/mine/summary.csv", "--cores=2"
    assert call(*reproduce, cwd=tmp_path, source=released / "src")[0] == 0
    return folder


@pytest.fixture
def study(laid_out, tmp_path):
    return shutil.copytree(laid_out, tmp_path / "my study")


def test_a_study_is_upgraded_around_its_edits(study):
    before, notebook = outputs(study), study / "notebooks/experiment.ipynb"
    notebook.write_text(mine := notebook.read_text().replace("An experiment", "Mine"))
    code, output = call("-m", "snakemake", "--cores", "2", cwd=study)
    assert code and f"varineq reproduce '{study}'" in output and outputs(study) == before

    code, output = call("-m", "varineq", "reproduce", ".", cwd=study)
    assert code == 0, output
    assert "Upgraded Snakefile, " in output and "Kept your notebooks/experiment.ipynb" in output
    assert notebook.read_text() == mine and (study / "figures/mine.png").exists()
    assert before.items() <= outputs(study).items()  # the same paths, with the same bytes


def test_edited_rules_work_or_are_refused_with_the_steps_to_take(study):
    for file in (study / "Snakefile", *study.glob("workflow/rules/*.smk")):
        file.write_text(file.read_text() + "# mine\n")
    lay_out(study)
    before, summary = outputs(study), "results/mine/summary.csv"
    code, output = call("-m", "snakemake", "--cores", "2", "summaries", cwd=study)
    steps = [shlex.split(line) for line in output.splitlines() if line.startswith("    mv ")]
    assert code and steps and "varineq reproduce" in output and outputs(study) == before
    for step in steps:
        subprocess.run(step, check=True)
    assert lay_out(study)["kept"]
    (study / "quick.py").write_text(QUICK.replace("x - self.by", "x**3 - 2 * self.by"))
    code, output = call("-m", "snakemake", "--cores", "2", "summaries", cwd=study)
    assert code == 0 and outputs(study)[summary] != before[summary], output


def test_the_examples_of_the_released_docs_run(released):
    program, examples = "", 0
    todays = {text for page in PAGES for _, _, text in blocks(page)}  # test_docs.py runs those
    for page in ("README.md", "docs/tutorial.md", "docs/solver.md", "docs/extending.md"):
        for language, file, text in blocks(released / page):
            if language == "python" and not file:
                program += "" if text in todays else f"exec({text!r}, {{}})\n"
                examples += 1
    assert examples >= 4
    code, output = call("-c", program, cwd=released / "docs")
    assert code == 0, output


def test_a_program_may_use_the_old_names_of_functions():
    from varineq.present import markup, style
    from varineq.solver.engine.driver import Run
    from varineq.solver.settings import Settings

    run = Run(vi.Problem(lambda x: x), [1.0], Settings("projection", step=0.5, maxiter=1))
    assert list(next(run.in_python().batches(None))["x"].flat) == [1, 0.5]
    assert style.line("popov", "theory")["label"] == "Popov, theory"
    assert markup.at_p([4, 8]) == "p = 4 and 8"
