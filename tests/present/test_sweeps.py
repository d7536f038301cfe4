"""A sweep's picture shows its runs, and a study's answer follows from them."""

import io
import itertools

import numpy as np
import pandas as pd
import pytest
from matplotlib.collections import PolyCollection, QuadMesh
from matplotlib.layout_engine import ConstrainedLayoutEngine

import varineq as vi
from varineq.present import curves, studies, style, sweeps
from varineq.present.page import MARKDOWN
from varineq.present.studies import minty, noise, noise_estimates
from varineq.present.sweeps import one_axis
from varineq.present.sweeps.axis_scale import Scale
from varineq.store import trajectories

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
OK, LATE, LOST = "converged", "max_iterations", "diverged"


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def summary(*rows):
    """As read from a CSV, with defaults for what a row leaves out."""
    usual = {"method": "popov", "policy": "clipped", "p": None, "alpha": None, "start": 0}
    usual |= {"status": OK, "iterations": 5, "evaluations": 10, "distance": 1.0, "residual": 1.0}
    text = pd.DataFrame([usual | row for row in rows]).to_csv(index=False)
    return pd.read_csv(io.StringIO(text))


def product(**axes):
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def experiment(name, cells, run, **settings):
    """Store the (columns, status) that `run` gives for each cell, and read the summary."""
    settings = {"constraint": None, "tolerance": 1e-8, "problem": "paper"} | settings
    rows = []
    for i, cell in enumerate(cells):
        columns, status = run(cell)
        path = f"results/{name}/{i}.parquet"
        trajectories.write(path, [columns], {"cell": settings, "status": [status]})
        last = {key: columns[key][-1] for key in columns if key not in ("k", "x", "step")}
        rows.append(cell | last | {"status": status, "iterations": columns["k"][-1]})
        rows[-1]["trajectory"] = path
    summary(*rows).to_csv(f"results/{name}/summary.csv", index=False)
    return curves.summary(name)


def path_of(x, status=LATE):
    """A run on the line through the points x."""
    k, size = np.arange(len(x)), np.abs(x)
    columns = {"k": k, "evaluations": k, "x": x[:, None], "step": 0.0 * k}
    return columns | {"distance": size, "residual": size}, status


def notes(figure):
    return " ".join(figure.texts[-1].get_text().split())


def legend(figure):
    return [text.get_text() for each in figure.legends for text in each.get_texts()]


def marked(axes, marker):
    lines = [line for line in axes.lines if line.get_marker() == marker]
    return [x for line in lines for x in line.get_xdata()]


def test_one_axis_shows_costs_failures_and_a_reference():
    runs = summary(
        {"beta": 10, "status": LOST},
        {"beta": 1, "evaluations": 20},
        {"beta": 0.1, "evaluations": 300},
        {"beta": 0.01, "status": LATE},
        {"method": "korpelevich", "policy": "backtracking", "evaluations": 50},
    )
    figure = sweeps.draw(runs)
    (axes,) = figure.axes
    assert axes.get_xscale() == "log"
    np.testing.assert_equal(axes.lines[0].get_xdata(), [0.01, 0.1, 1, 10])
    np.testing.assert_equal(axes.lines[0].get_ydata(), [np.nan, 300, 20, np.nan])
    assert (marked(axes, "x"), marked(axes, one_axis.ARROW)) == ([10], [0.01])
    assert set(axes.lines[-1].get_ydata()) == {50}
    assert "Korpelevich, backtracking (not swept)" in legend(figure)


def test_a_median_counts_the_runs_that_failed():
    ends = {1: [(OK, 10), (OK, 20), (LOST, 1)], 2: [(OK, 10), (LATE, 1), (LATE, 1)]}
    runs = summary(
        *(
            {"step": step, "seed": seed, "status": status, "evaluations": calls}
            for step, own in ends.items()
            for seed, (status, calls) in enumerate(own)
        )
    )
    figure = sweeps.draw(runs)
    np.testing.assert_equal(figure.axes[0].lines[0].get_ydata(), [20, np.nan])
    assert {"some runs diverged", "out of iterations"} <= set(legend(figure))


def test_a_map_puts_each_run_in_its_place():
    cells = product(**{"beta.a": [3, 1, 2], "beta.b": [10, 20]})
    rows = [c | {"evaluations": c["beta.a"] + c["beta.b"]} for c in cells]
    rows[0]["status"], rows[3]["status"] = LOST, LATE
    axes = sweeps.draw(summary(*rows)).axes[0]
    mesh, late = (c for c in axes.collections if isinstance(c, QuadMesh))
    np.testing.assert_equal(mesh.get_array().filled(0), [[11, 12, 0], [0, 22, 23]])
    areas = {
        bool(c.get_hatch()): c.get_paths() for c in axes.collections if type(c) is PolyCollection
    }
    assert [path.contains_point((3, 10)) for path in areas[True]] == [True]
    np.testing.assert_equal(late.get_array().filled(0), [[0, 0, 0], [1, 0, 0]])


def test_near_misses_are_told_from_hopeless_runs():
    ends = [{"status": OK}, *({"status": LATE, "residual": r} for r in (1e-7, 1.0, 1e-3))]
    curve = sweeps.draw(summary(*(end | {"step": i + 1} for i, end in enumerate(ends))))
    assert list(curve.axes[1].lines[0].get_ydata()[1:]) == [1e-7, 1, 1e-3]
    cells = product(**{"beta.a": [1, 2], "beta.b": [1, 2]})
    figure = sweeps.draw(summary(*(cell | end for cell, end in zip(cells, ends, strict=True))))
    greys = [c for c in figure.axes[0].collections if isinstance(c, QuadMesh)][1]
    (_, hopeless), (near, between) = greys.to_rgba(greys.get_array())[..., 0]
    assert near > between > hopeless
    assert "final residual" in [axes.get_xlabel() for axes in figure.axes]


def test_a_run_that_ran_away_has_its_own_mark():
    rows = [{"step": 1, "ran_away": False}, {"step": 2, "status": LATE, "ran_away": True}]
    figure = sweeps.draw(summary(*rows))
    assert marked(figure.axes[0], "+") == [2] and legend(figure)[-1] == "ran away"


def test_a_profile_is_the_share_solved_within_a_factor():
    calls = {"popov": [10, 40, None, None], "graal": [20, 10, 0, None]}
    runs = summary(
        *(
            {"method": method, "problem": f"own.py:f{i}", "evaluations": 1 if n is None else n}
            | {"status": LATE if n is None else OK}
            for method, own in calls.items()
            for i, n in enumerate(own)
        )
    )
    figure = sweeps.draw(runs)
    shares = [dict(line.get_xydata()) for line in figure.axes[0].lines]
    assert (shares[0][1], shares[0][4], max(shares[0].values())) == (0.25, 0.5, 0.5)
    assert (shares[1][1], shares[1][2]) == (0.5, 0.75)
    assert "No run solved 1" in notes(figure)


def test_seeds_give_the_median_and_keep_the_runs_that_stopped():
    paths = [path_of(np.array([8.0, 1]), OK), path_of(np.array([8.0, 9]), LOST)]
    paths.append(path_of(np.array([8.0, 6, 4, 2])))
    runs = experiment(
        "e",
        product(seed=range(3)),
        lambda c: paths[c["seed"]],
        iterations=3,
        arguments={"p": 2, "n": 7},
    )
    figure = sweeps.draw(runs)
    assert list(figure.axes[0].lines[0].get_ydata()) == [8, 6, 4, 2]
    assert "the problem “paper”, n = 7, at most 3" in notes(figure)
    assert "1 of 3 diverged" in notes(figure)
    style.picture(figure, "")


def test_without_convergence_the_final_error_is_shown():
    figure = sweeps.draw(summary(*({"step": s, "status": LATE, "distance": s} for s in (1, 2))))
    assert list(figure.axes[0].lines[0].get_ydata()) == [1, 2]
    assert "final error" in notes(figure)


def test_panels_that_do_not_fit_are_named():
    cells = product(beta=[1, 2], step=[1, 2], p=range(2, 42))
    assert "first 36 of 40 panels" in notes(sweeps.draw(summary(*cells)))


@pytest.mark.parametrize(
    ("values", "kind"),
    [
        ([1, 2, 3], "linear"),
        ([-1, 0, 2], "linear"),
        ([1, 2, 5, 10, 20], "log"),
        ([0, 1e-3, 1, 1e3], "categorical"),
        ([True, False], "categorical"),
        (["b", "a"], "categorical"),
    ],
)
def test_an_axis_is_spaced_as_its_values_are(values, kind):
    assert Scale(pd.Series([*values, None], dtype=object)).kind == kind


@pytest.mark.parametrize(
    "cells",
    [
        product(beta=[1, 2], status=[LOST]),
        product(beta=[1, 2], step=[1, 2], status=[LOST]),
        product(beta=[1, 1 + 1e-12], step=[0.5], evaluations=[0]),
        [{"step": 10.0**n, "status": LATE, "distance": 10.0**-n} for n in (-300, 0, 308)],
        [*product(**{"parameters.on": [True, False], "beta": [1, 2]}), {"method": "auto"}],
        product(problem=["a", "b"]),
        product(problem=["a", "b"], method=["popov", "graal"], step=[1, 2]),
    ],
)
def test_odd_sweeps_are_drawn_without_a_warning(cells):
    figure = sweeps.draw(summary(*cells))
    style.picture(figure, "")
    assert all(axes.get_position().height > 0.2 for axes in figure.axes)


def test_users_text_stays_text():
    figure = sweeps.draw(summary(*product(**{"parameters.x": [r"$\no{$", "b"], "method": ["_m"]})))
    style.picture(figure, "")
    assert r"$\no{$" in [label.get_text() for label in figure.axes[0].get_xticklabels()]
    assert legend(figure)[0].endswith("_m, clipped")


def test_own_methods_and_policies_get_looks_of_their_own():
    own = [("korpelevich", f"mine{i}") for i in range(4)] + [(f"m{i}", "clipped") for i in range(3)]
    built_in = [(method, "constant") for method in style.METHODS]
    looks = style.distinct_looks(own + built_in)
    assert len({look["color"] for look in looks.values()}) == len(looks)
    assert style.distinct_looks(reversed(own + built_in)) == looks
    assert style.distinct_looks(own[:1])[own[0]] == style.look_of(*own[0])
    many = style.distinct_looks(((f"m{i}", "clipped") for i in range(40)), marked=True).values()
    assert len({(look["color"], look["linestyle"], look["marker"]) for look in many}) == 40


# The studies


def solved(problem, cell, **keywords):
    names = {key: cell[key] for key in ("method", "policy")}
    result = vi.solve(problem, compile=False, **names, **keywords)
    return result.columns, result.status


def spiral(a):
    return vi.Problem(lambda u: np.array([[-1, a], [-a, -1]]) @ u, start=(1, 1), solution=(0, 0))


@pytest.mark.parametrize("method", minty.TRACE_AND_DETERMINANT)
def test_the_exact_rate_is_the_solvers(method):
    for a, step in [(5, 0.1), (20, 0.02), (2, 0.3)]:
        cell = {"method": method, "policy": "constant"}
        distance = solved(spiral(a), cell, step=step, maxiter=200, tol=0)[0]["distance"]
        measured = (distance[200] / distance[150]) ** (1 / 50)
        assert minty.spectral_radius(method, a, step) == pytest.approx(measured, rel=1e-4)


def test_the_least_a_is_where_a_step_begins_to_work():
    steps = np.linspace(1e-3, 1, 10**5)
    for factor, works in [(0.999, False), (1.001, True)]:
        t = steps * (-1 + 1j * factor * minty.smallest_solvable_a("eg_plus"))
        assert (abs(1 - t * (1 - t) / 2).min() < 1) == works
    assert minty.smallest_solvable_a("projection") == np.inf


def test_the_minty_study_counts_runs_on_the_wrong_side():
    cells = product(**{"method": ["eg_plus"], "policy": ["constant"], "parameters.a": [2, 5]})
    runs = experiment(
        "study_minty",
        [cell | {"step": step} for cell in cells for step in (0.15, 3)],
        lambda c: solved(spiral(c["parameters.a"]), c, step=c["step"], maxiter=400),
        problem="linear_minty",
        iterations=400,
    )
    (section,) = studies.sections(["figure1", "study_minty"])
    assert "none did so on the wrong side" in section.answer
    assert "| 1 of 4 | a = 5 |" in section.answer
    assert "exact boundary" in legend(studies.figure("study_minty", runs))
    assert "3 did so on the wrong side" in minty.answer(runs.assign(status=OK))


@pytest.mark.parametrize("values", [(50, 100), (1, 2)])
def test_the_beta_study_follows_its_runs(values):
    def run(cell):
        calls = cell["beta.a"] + 2 * cell["beta.b"] if "beta.a" in cell else 30
        return path_of(np.ones(calls + 1), OK)

    cells = product(**{"beta.a": values, "beta.b": values})
    cells.append({"method": "<b>|mine", "policy": "backtracking"})
    runs = experiment("study_beta", cells, run, iterations=1000)
    page = MARKDOWN.render(studies.answer("study_beta", runs))
    assert f"{3 * values[0]} calls at a = {values[0]}, b = {values[0]}" in page
    assert ("needs 2 times the fewest calls" if 100 in values else "not on this grid") in page
    assert f"30 calls, {10 / values[0]:g} times the best of any method" in page
    assert "<b>" not in page
    style.picture(studies.figure("study_beta", runs), "")
    for status in (LATE, LOST):
        assert "0 converge" in studies.answer("study_beta", runs.assign(status=status))
        studies.figure("study_beta", runs.assign(status=status))


def test_the_noise_study_tells_a_bias_from_a_slow_fall():
    rng, k = np.random.default_rng(0), np.arange(1, 1002)
    shapes = {"biased": (0.5, 0.5), "fair": (0, 0.5), "slow": (0, 0.3)}

    def run(cell):
        limit, power = shapes[cell["policy"]]
        return path_of(limit + rng.standard_normal(len(k)) / k**power)

    cells = product(policy=list(shapes), seed=range(8))
    runs = experiment("study_noise", cells, run, problem="skewed", iterations=1000)
    biased, fair, slow = noise_estimates.estimate_all(runs)[1]
    assert abs(biased.bias - 0.5) < biased.bias_margin < 0.01
    assert abs(fair.order - 1) < fair.order_margin < 0.2
    assert abs(slow.order - 0.6) < slow.order_margin < 0.2
    found = noise.answer(runs).split("\n\n")
    assert ["in no row" in text for text in found[:3]] == [False, True, True]
    assert ["none of them fell" in text for text in found[1:3]] == [True, False]
    low, high = (figure := studies.figure("study_noise", runs)).axes[1].get_ylim()
    assert low < biased.order < fair.order < high
    style.picture(figure, "")
    assert "1 stalled off the solution: Popov" in noise.finding(runs)
    assert "8 of 8 runs stopped early" in noise.answer(runs.assign(status=LOST))


def test_the_orders_margin_covers_the_truth_as_often_as_it_says():
    rng, k = np.random.default_rng(1), np.geomspace(100, 1000, 20)
    trials = (rng.standard_normal((16, 20)) ** 2 / k for _ in range(400))
    found = np.array([noise_estimates.order_with_margin(k, squares, 0.1) for squares in trials])
    assert 0.85 < np.mean(abs(found[:, 0] - 1) < found[:, 1]) < 0.95


@pytest.mark.parametrize("name", studies.STUDIES)
def test_a_studys_name_may_be_used_for_something_else(name):
    runs = experiment(name, product(step=[1, 2]), lambda _: path_of(np.ones(3)), iterations=2)
    assert studies.sections([name, "study_games"]) == []
    assert "do not answer" in studies.answer(name, runs)
    assert studies.figure(name, runs).axes[0].get_xlabel() == "step"


def test_noise_in_the_layout_does_not_reach_the_file(tmp_path, monkeypatch):
    def saved(noise):
        def execute(_engine, figure):
            figure.axes[0].set_position([0.1 + noise, 0.1, 0.8, 0.8])

        monkeypatch.setattr(ConstrainedLayoutEngine, "execute", execute)
        figure, (panel,) = style.panels(1)
        panel.plot([0, 1])
        style.save(figure, str(tmp_path / "figure"))
        return (tmp_path / "figure.pdf").read_bytes()

    assert saved(0) == saved(4e-13) != saved(1e-9)
