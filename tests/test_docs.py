"""The docs' examples run, their links work, and the README's verdicts are the results'."""

import os
import re
import shlex
import subprocess
import sys

import nbformat
import pandas as pd
import pytest
from click.testing import CliRunner

from tests.conftest import ROOT
from tests.workflow import forked
from tests.workflow.conftest import Project
from varineq.cli import main
from varineq.store import trajectories

PAGES = [ROOT / "README.md", ROOT / "config/README.md", *sorted(ROOT.glob("docs/*.md"))]
WITH_EXAMPLES = ("tutorial", "solver", "extending", "checks", "compare", "workflow", "notebooks")


def blocks(page):
    """(language, file name or "", text) of each fenced block."""
    text = page.read_text(encoding="utf-8")
    return re.findall(r'^```(\w+)(?: title="(.*?)")?\n(.*?)^```', text, re.MULTILINE | re.DOTALL)


def commands(text):
    """(arguments, text that the output has) of each command in a console block."""
    for command, shown in re.findall(r"^\$ (.*)\n((?:[^$].*\n)?)", text, re.MULTILINE):
        yield shlex.split(command), shown.strip()


def python(*arguments, folder):
    return subprocess.check_output([sys.executable, *arguments], cwd=folder, encoding="utf-8")


@pytest.mark.parametrize("name", ["README.md", *(f"docs/{name}.md" for name in WITH_EXAMPLES)])
def test_the_examples_run(name, tmp_path):
    project = Project(tmp_path / "project", (ROOT / "config/config.yaml").read_text())
    scripts, commands_run = [], 0
    for language, file, text in blocks(ROOT / name):
        if file:
            project.write(file, text)
        elif language == "python":
            scripts.append(text)
        elif language == "console":
            for (program, *arguments), shown in commands(text):
                if program == "snakemake":
                    code, output = forked.snakemake(arguments, project.folder, dict(os.environ))
                    assert code == 0, output
                else:
                    output = python("-m", program, *arguments, folder=project.folder)
                assert shown in output
                commands_run += 1
    # The scripts share an interpreter, so that numba starts once, but they share no variables.
    python("-c", "".join(f"exec({text!r}, {{}})\n" for text in scripts), folder=project.folder)
    assert scripts or commands_run
    for config in project.folder.glob("*.yaml"):
        assert (project.folder / f"figures/{config.stem}.png").exists()


def test_every_erratum_replays_and_its_correction_holds():
    covered = set()
    for _, _, text in blocks(ROOT / "docs/errata.md"):
        for (_, command, name, form, *options), shown in commands(text):
            assert shown in CliRunner().invoke(main, [command, name, form, *options]).output
            assert (
                "holds" in CliRunner().invoke(main, [command, name, "corrected", *options]).output
            )
            covered.add((name, form))
    false = pd.read_csv(ROOT / "expected/theorems.csv").query("verdict == 'violated'")
    assert covered == set(zip(false["statement"], false["form"], strict=True))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


@pytest.mark.parametrize("file", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda file: file.name)
def test_notebooks_store_no_outputs(file):
    assert not any(cell.get("outputs") for cell in nbformat.read(file, as_version=4).cells)


def test_a_trajectory_of_format_1_opens_whole():
    rows, metadata = trajectories.read(ROOT / "tests/stored/format-1.parquet")
    assert metadata["status"] == ["diverged", "converged"]
    assert (metadata["cell"]["step"], metadata["constants"]["mu"]) == (1, 2**-7)
    assert list(rows["start"]) == [0, 0, 0, 1]
    assert list(rows["x"][1]) == [10 - (10**7 + 10), 10 - (10**7 - 10)]
