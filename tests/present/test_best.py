"""The tuned comparison chooses and reports correctly, and a figure follows its options."""

import shutil
import statistics
import subprocess

import numpy as np
import pandas as pd
import pytest

import varineq as vi
from tests.present.test_sweeps import (
    LATE,
    LOST,
    OK,
    experiment,
    legend,
    marked,
    notes,
    product,
    summary,
)
from varineq.present import curves, style, sweeps
from varineq.present.page import MARKDOWN
from varineq.present.sweeps import best, phase_plane

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def losses(by_step, **columns):
    """A row for each step and seed. None is a run that diverged, with a tempting loss."""
    return [
        {"step": step, "seed": seed, "status": LOST if loss is None else LATE}
        | {"loss": -99 if loss is None else loss}
        | columns
        for step, own in by_step.items()
        for seed, loss in enumerate(own)
    ]


def test_the_least_median_wins_in_each_panel_and_a_failure_ranks_last():
    runs = summary(
        *losses({1: [3, 3, 3], 2: [-1, 2, 90], 3: [0, None, None]}, p=2),
        *losses({1: [1, 1, None], 2: [1, 1, 5], 3: [0, 0, None]}, p=4),
        *losses({1: [1, 1, None], 2: [1, 1, 5]}, p=4, method="graal"),
        *losses({1: [None] * 3}, p=4, method="eg_plus"),
    )
    table, chosen = best.choose(runs, "loss")
    assert list(table["step"]) == [2, 3, 2, 1]
    assert list(table["median"]) == [2, 0, 1, np.inf]
    assert list(table["at_edge"]) == [False, True, True, False]
    assert list(table["failed"]) == [0, 1, 0, 3]
    assert table["mean"][0] == pytest.approx(91 / 3) and table["mean"][1] == np.inf
    assert table["std"][0] == pytest.approx(statistics.stdev([-1, 2, 90]))
    assert list(chosen.query("p == 2")["loss"]) == [-1, 2, 90]
    said = " ".join(best.caveats(table, chosen, "loss"))
    assert "Popov, clipped at p = 4 (step = 3)" in said and "at p = 2" not in said
    assert "EG+, clipped at p = 4 fails" in said and "unequal: 2 to 3 settings" in said


def test_few_calls_count_only_if_the_run_converged():
    ends = [(1, LATE, 5), (2, OK, 50), (3, OK, 60)]
    runs = summary(*({"step": s, "status": status, "evaluations": n} for s, status, n in ends))
    assert list(best.choose(runs, "evaluations")[0]["step"]) == [2]


def test_a_choice_among_converged_settings_is_pointed_out():
    runs = summary(*({"step": s, "evaluations": 9 * s, "distance": 1e-8 / s} for s in (1, 2)))
    for by, is_moot in [("distance", True), ("evaluations", False)]:
        said = " ".join(best.caveats(*best.choose(runs, by), by))
        assert ("stopped at the tolerance" in said) == is_moot


def test_unequal_budgets_are_pointed_out():
    for calls, is_unequal in [(101, False), (200, True)]:
        rows = [{"evaluations": 100}, {"method": "graal", "evaluations": calls}]
        runs = summary(*(row | {"status": LATE} for row in rows))
        assert bool(best.caveats(*best.choose(runs, "residual"), "residual")) == is_unequal


def test_the_table_reports_what_the_figure_shows():
    rows = losses({1: [1, 2], 2: [3, 4]}, average="none") + losses({1: [5, 6]}, method="graal")
    runs = summary(*rows).assign(test=[10, 30, 0, 0, 7, 9])
    runs.attrs["figure"] = {"best": "loss", "y": ["test", "step"]}
    header, _, popov, graal = best.write(runs, "best").splitlines()[:4]
    assert header == "| Method | Best setting | Median loss | Mean test |"
    assert popov == r"| Popov, clipped | step = 1 | $\mathbf{1.500}$ | $20.000 \pm 14.142$ |"
    assert graal == r"| GRAAL, clipped | – | $5.500$ | $\mathbf{8.000} \pm 1.414$ |"
    assert list(pd.read_csv("best.csv")["test.median"]) == [20, 8]
    assert marked(sweeps.draw(runs).axes[0], "*") == [1]


def test_a_label_stays_text_in_the_tables(tmp_path):
    label = r"[a] $x_1 & \no{ 50% | <b> β₁ ℓ √k Δ^2 ~ *c*"
    text = best.write(summary(*losses({1: [1, 2], 2: [3, 4]}, label=label)), "best", "loss")
    assert r"[a] $x_1 &amp; \no{ 50% | &lt;b&gt; β₁ ℓ √k Δ^2 ~ *c*" in MARKDOWN.render(text)
    assert pd.read_csv("best.csv")["label"].item() == label
    if not shutil.which("pdflatex"):
        pytest.skip("needs pdflatex")
    subprocess.run(["pdflatex", "-halt-on-error", "best.tex"], check=True, capture_output=True)


@pytest.fixture
def spirals():
    """Two contenders of one method on the paper's operator, with a metric that turns negative."""
    problem = vi.problems.paper(2)
    problem = vi.Problem(problem.operator, solution=[0, 0], metrics={"gain": lambda x: x @ x - 1})

    def run(cell):
        keywords = {key: cell[key] for key in ("method", "step")} | {"compile": False}
        result = vi.solve(problem, [1 + cell["seed"], 1], maxiter=20, **keywords)
        return result.columns, result.status

    shared = {"method": ["korpelevich"], "policy": ["constant"], "seed": [0, 1, 2]}
    cells = product(**shared, label=["A long name for a method of our own"], step=[0.01, 0.3])
    cells += product(**shared, label=["Another long name, for a baseline"], step=[0.05])
    return experiment("e", cells, run, iterations=20, arguments={"p": 2})


def test_the_figure_shows_the_median_of_the_chosen_runs(spirals):
    figure = curves.draw(spirals, best="gain", x="evaluations", y=["gain", "step"])
    gains, steps = figure.axes
    chosen = spirals.query("step == 0.3")
    assert tuple(gains.lines[0].get_xydata()[-1]) == (40, chosen["gain"].median())
    assert not (gains.lines[0].get_xdata() % 2).any()  # no point between two iterations
    assert gains.get_yscale() == "linear" and gains.get_ylim()[0] < chosen["gain"].median() < 0
    assert [set(line.get_ydata()) for line in steps.lines] == [{0.3}, {0.05}]
    assert gains.lines[0].get_color() != gains.lines[1].get_color()
    assert "edge of its grid" in notes(figure)


@pytest.mark.parametrize("options", [{"best": "gain"}, {"y": "gain"}, {"y": "step"}, None])
def test_a_narrow_figure_has_its_whole_legend_off_the_panels(spirals, options):
    if options is None:
        figure = curves.convergence(spirals.query("seed == 0"))
        figure.set_size_inches(3.25, 3)
    else:
        figure = curves.draw(spirals, width=3.25, title="A title " * 9, **options)
    style.picture(figure, "")
    assert figure.get_figwidth() == 3.25 and len(legend(figure)) >= 2
    renderer = figure.canvas.get_renderer()
    boxes = [
        part.get_tightbbox(renderer) for part in (*figure.legends, *figure.texts, *figure.axes)
    ]
    for i, box in enumerate(boxes):
        assert figure.bbox.padded(1).count_contains(box.corners()) == 4
        assert not any(box.overlaps(other) for other in boxes[:i])


def test_a_note_can_go_to_the_log(spirals, capsys):
    assert not curves.draw(spirals, best="gain", note=False).texts
    assert "Medians over 3 seeds" in capsys.readouterr().err


def test_the_plane_has_the_iterates_and_the_field_leads_downhill(spirals):
    (axes,) = curves.convergence(spirals[:1], y="plane").axes
    rows = vi.load("e").query("seed == 0 and `setting.step` == 0.01")
    np.testing.assert_equal(axes.lines[0].get_xydata(), np.stack(rows["x"]))
    axes.clear()
    axes.set(xlim=(-1, 1), ylim=(-1, 1))
    assert phase_plane.draw_field(axes, vi.Problem(lambda x: np.array([1.0, 0]), vi.Box(0, 1)))
    lines = axes.collections[-1].get_segments()
    assert all(line[-1, 0] <= line[0, 0] and line.min() >= -1e-9 for line in lines)
    assert any(line[-1, 0] < line[0, 0] for line in lines)


def test_our_policy_is_marked_as_ours():
    assert style.look_of("popov", "improved")["label"] == "Popov, improved (ours)"
