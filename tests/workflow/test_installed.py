"""`varineq reproduce`, from a wheel and from a git URL, outside any checkout."""

import shutil
import subprocess
import sys
import sysconfig
import venv

import pytest
import yaml

from tests.conftest import ROOT
from tests.workflow.conftest import TWO_CELLS, differing, outputs
from varineq.pipeline.planning.workflow_copy import PARTS


def call(*command, cwd=None):
    done = subprocess.run(command, cwd=cwd, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.mark.xdist_group("two cells")
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_reproduce(tmp_path, two_cells, source, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    clone = tmp_path / "clone"
    clone.mkdir()
    for part in (*PARTS, "src", "pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        (shutil.copytree if (ROOT / part).is_dir() else shutil.copy)(ROOT / part, clone / part)
    offline = "--quiet", "--no-deps", "--no-build-isolation", "--no-index"
    if source == "git":
        if not shutil.which("git"):
            pytest.skip("git is not installed")
        identity = "-c", "user.name=test", "-c", "user.email=test@example.org"
        for command in (
            ["init"],
            ["add", "."],
            [*identity, "commit", "--no-gpg-sign", "-m", "all"],
        ):
            call("git", *command, cwd=clone)
        package = f"git+{clone.as_uri()}"
    else:
        call(sys.executable, "-m", "pip", "wheel", *offline, "--wheel-dir", tmp_path, clone)
        (package,) = tmp_path.glob("*.whl")

    # A new environment that borrows this one's libraries, but not its editable varineq.
    venv.create(env := tmp_path / "an env", symlinks=True)
    (site,) = env.glob("lib/*/site-packages")
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    call(env / "bin/python", "-m", "pip", "install", *offline, "--ignore-installed", package)
    shutil.rmtree(clone)
    assert str(site) in call(env / "bin/python", "-c", "import varineq; print(varineq.__file__)")

    (tmp_path / "mine.yaml").write_text(TWO_CELLS)
    reproduce, folder = (env / "bin/varineq", "reproduce", "my study"), tmp_path / "my study"
    if source == "git":  # pip has built a wheel from it, so it suffices that the workflow is whole
        assert "2 of 2 cells" in call(*reproduce, "-n", "--configfile", "mine.yaml", cwd=tmp_path)
        return
    output = call(*reproduce, "--cores", "2", "--configfile", "mine.yaml", cwd=tmp_path)
    assert output.endswith("\nOpen figures/mine.pdf.\n")
    assert differing(outputs(folder), two_cells.outputs()) == []

    (folder / "config/config.yaml").write_text(TWO_CELLS)
    output = call(*reproduce, "--dry-run", cwd=tmp_path)
    assert "Kept your config/config.yaml" in output and "Nothing to be done" in output
    assert (folder / "config/config.yaml").read_text() == TWO_CELLS


def test_conda_users_get_the_locked_versions():
    pins = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"][-1]["pip"]
    assert pins == (ROOT / "requirements/base.txt").read_text().splitlines()
    assert all("==" in pin.split(";")[0] for pin in pins)
