"""A small real run of every rule."""

import json
import os
import re
import shlex
import shutil
import subprocess

import pandas as pd
import pyarrow.parquet as pq
import pytest
from click.testing import CliRunner

from tests.workflow.conftest import SMALL, Project, differing
from varineq.cli import main
from varineq.theorems.statements import STATEMENTS

pytestmark = pytest.mark.xdist_group("small")


def needs(program):
    """Skip without a program, except in CI, which installs it."""
    if not shutil.which(program) and not os.environ.get("CI"):
        pytest.skip(f"{program} is not installed")


def test_summary_and_trajectory(small):
    summary = small.summary("figure1")
    columns = "method policy p alpha start status iterations evaluations distance residual"
    assert list(summary) == [*columns.split(), "trajectory"]
    run = summary.iloc[0]
    assert list(run[:8]) == ["korpelevich", "theory", 4, 2 / 3, 0, "max_iterations", 2000, 4000]
    table = pq.read_table(small.folder / run.trajectory)
    assert table.column_names == ["start", "k", "evaluations", "x", "step", "distance", "residual"]
    assert table["x"][1000].as_py() == pytest.approx([0.09905057417199566, 0.8367503765182304])
    metadata = json.loads(table.schema.metadata[b"varineq"])
    assert (metadata["format_version"], metadata["cell"]["starts"]) == (1, [[10, 10]])


def test_the_last_lines_give_the_verdicts(small):
    first, *_, last = small.said.splitlines()[-5:]
    assert "main results hold" in first and last.startswith("Open results/report.html")


def test_equal_cells_are_solved_once(small):
    assert len(list(small.folder.glob("results/trajectories/*"))) == 2
    assert small.summary("figure1").trajectory[1] == small.summary("figure2").trajectory[0]


def test_the_pipeline_finds_the_errata_and_each_command_replays(small):
    theorems = pd.read_csv(small.folder / "results/theorems.csv")
    false = theorems[theorems["verdict"] != "holds"]
    assert set(zip(false["statement"], false["form"], strict=True)) == {
        k for k, s in STATEMENTS.items() if s.erratum
    }
    assert set(theorems.query("verdict == 'holds'")["basis"]) == {"certificate"}
    for row in false.itertuples():
        output = CliRunner().invoke(main, shlex.split(row.command)[1:]).output
        assert "violated" in output
        sides = [float(side) for side in re.findall(r"hs = (\S+)", output)]
        assert sides == pytest.approx([row.lhs, row.rhs])


def test_the_figures_embed_their_fonts(small):
    pdf = (small.folder / "figures/figure1.pdf").read_bytes()
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf


@pytest.mark.parametrize("name", ["table1", "constants"])
def test_the_latex_compiles(small, tmp_path, name):
    needs("pdflatex")
    command = ["pdflatex", "-halt-on-error", small.folder / f"figures/{name}.tex"]
    log = subprocess.check_output(command, cwd=tmp_path, stdin=subprocess.DEVNULL)
    assert b"Output written" in log and b"Overfull" not in log


def test_the_report_in_a_browser(small, tmp_path):
    page = (small.folder / "results/report.html").read_text(encoding="utf-8")
    assert not re.search(r'(src|href)="(?!data:|#)|<script|@import', page)
    needs("chromium")
    probe = """<script>onload = async () => {
        const all = selector => [...document.querySelectorAll(selector)]
        const box = element => element.getBoundingClientRect()
        all("details").forEach(part => part.open = true)
        const main = all("main")[0], fonts = await document.fonts.load('1em "Report Math"')
        const seen = {
            fonts: fonts.length,
            pictures: all("img").map(image => image.naturalWidth),
            figure: box(all("img")[0]).top,
            formulas: all("math").map(formula => box(formula).width),
            scrolling: all("html, main *").filter(part => part.scrollWidth > part.clientWidth + 1
                && (part.matches("html") || getComputedStyle(part).overflowX != "visible")).length,
            raw: /[\\\\$]/.test(main.innerText)}
        document.title = JSON.stringify(seen)}</script>"""
    (tmp_path / "page.html").write_text(page.replace("</head>", probe + "</head>"), "utf-8")
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
    flags += " --disable-component-update --disable-sync --window-size=1280,720 --dump-dom"
    flags += " --virtual-time-budget=5000"  # so that the probe can wait for the font
    flags += " --no-sandbox" * (os.geteuid() == 0)
    command = ["chromium", *flags.split(), f"--user-data-dir={tmp_path}", tmp_path / "page.html"]
    dom = subprocess.check_output(command, stderr=subprocess.DEVNULL, encoding="utf-8", timeout=300)
    seen = json.loads(re.search("<title>(.*)</title>", dom)[1])
    assert len(seen["pictures"]) >= 5 and all(seen["pictures"])
    assert seen["figure"] <= 480  # Figure 1 begins on the first screen.
    assert seen["fonts"] == 1 and not seen["raw"] and not seen["scrolling"]
    # A formula breaks between its <math> elements, so each of those must fit a phone's line.
    assert len(seen["formulas"]) > 50 and 0 < min(seen["formulas"]) < max(seen["formulas"]) < 320


def test_the_same_bytes_anywhere(small, tmp_path):
    other = Project(tmp_path / 'it\'s a "résumé" $HOME', SMALL.read_text())
    # The jobs of `check` differ only in their data, so all but two are copied, with their receipts.
    for checked in small.folder.glob("results/checks/*-*.json"):
        if checked.stem not in ("korpelevich-theory", "sampled-points"):
            for file in (checked, small.folder / "results/plan/check" / checked.name):
                copy = other.folder / file.relative_to(small.folder)
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copy2(file, copy)
    other.write("matplotlibrc", "font.size: 20\nsavefig.bbox: tight\ntext.usetex: True\n")
    kernel = tmp_path / "jupyter/kernels/python3/kernel.json"
    kernel.parent.mkdir(parents=True)
    kernel.write_text('{"argv": ["false"], "display_name": "", "language": "python"}')
    env = {"TZ": "Asia/Tokyo", "LC_ALL": "C", "JUPYTER_PATH": str(tmp_path / "jupyter")}
    other.run(cores=5, env=env | {"SOURCE_DATE_EPOCH": "1", "MPLBACKEND": "TkAgg"})
    assert len(list(other.folder.glob("logs/check/*"))) == 2
    assert differing(small.outputs(), other.outputs()) == []


def test_what_each_edit_reruns(small, tmp_path):
    project = small.copy(tmp_path / "moved")
    assert project.pending() == {}
    project.edit("notebooks/figure1.ipynb", "# Figure 1", "# Figure one")
    assert project.pending() == {"draw": 1, "report": 1}
    project.edit("src/varineq/present/style.py", '"font.size": 8', '"font.size": 9')
    assert project.pending() == {"draw": 2, "report": 1}
    project.edit("src/varineq/theorems/statements/floors.py", "4 * c.mu", "5 * c.mu")
    pending = project.pending()
    assert "check" in pending and not {"solve", "race"} & set(pending)


def test_a_users_config_runs_alone(small, tmp_path):
    project = small.copy(tmp_path / "copy")
    project.write(
        "mine.yaml", "experiments: {figure1: {methods: {graal: golden}, p: 3, iterations: 9}}"
    )
    assert project.pending("--configfile", "mine.yaml") == {"solve": 1, "summarize": 1, "draw": 1}
    assert project.pending() == {}


def test_committed_figures_do_not_pass_for_results(small, tmp_path):
    clone = Project(tmp_path / "clone", SMALL.read_text())
    shutil.copytree(small.folder / "figures", clone.folder / "figures", copy_function=shutil.copy)
    assert clone.pending("figures/figure1.pdf") == {"solve": 2, "summarize": 1, "draw": 1}
    assert {"solve", "rates", "check", "race", "table1", "constants"} < set(clone.pending())


def test_verify_names_what_moved(small, tmp_path):
    project = small.copy(tmp_path / "copy")
    project.run("accept")
    assert "All 7 tables match" in project.run("verify")
    expected = pd.read_csv(file := project.folder / "expected/figure1.csv")
    expected.assign(distance=expected["distance"] * [1.001, 1 + 1e-9]).to_csv(file, index=False)
    project.edit(
        "expected/theorems.csv", "quasi-sharp,printed,holds", "quasi-sharp,printed,violated"
    )
    output = project.run("verify", fails=True)
    assert re.search("figure1/summary.csv: method=korpelevich.*distance moved", output)
    assert "verdict moved from violated to holds" in output and "2 values moved" in output


def test_snakemakes_own_report(small, tmp_path):
    project = small.copy(tmp_path / "copy")
    project.run("--report", "snakemake.html")
    page = (project.folder / "snakemake.html").read_text(encoding="utf-8")
    assert "The runs of" in page and "A verdict on each statement" in page
