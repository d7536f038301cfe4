"""Budgets of calls, averaged iterates, metrics and the marks of a run that ran away."""

import dataclasses
import math

import numpy as np
import pytest

import varineq as vi
from benchmarks import loops

pytestmark = pytest.mark.xdist_group("compiled")
engines = pytest.mark.parametrize("compile", [True, False])
paper = vi.problems.paper


@engines
@pytest.mark.parametrize("method", ["korpelevich", "popov"])
@pytest.mark.parametrize("maxfev", [0, 7, 1500])
def test_a_run_ends_with_the_first_iteration_that_reaches_the_budget(method, maxfev, compile):
    def solve(**limit):
        return vi.solve(paper(8), method=method, policy="theory", compile=compile, **limit)

    result = solve(maxfev=maxfev)
    calls = {"korpelevich": lambda k: 2 * k, "popov": lambda k: k + (k > 0)}[method]
    k = next(k for k in range(2000) if calls(k) >= maxfev)
    assert (result.status, result.nit) == ("max_evaluations", k) and "maxfev" in result.message
    for name, column in solve(maxiter=k).columns.items():
        np.testing.assert_array_equal(result.columns[name], column, name)


def test_a_budget_stands_in_place_of_maxiter_or_beside_it():
    def solve(**limits):
        result = vi.solve(paper(8), policy="theory", maxfev=300_001, **limits)
        return result.status, result.nit

    assert solve() == ("max_evaluations", 150_001)
    assert solve(maxiter=5) == ("max_iterations", 5)
    assert vi.solve(paper(2), maxfev=10**9, compile=False).success


@pytest.mark.parametrize(("average", "compile"), [("x", False), ("y", False), ("y", True)])
def test_the_average_is_weighted_by_the_steps_and_changes_no_iterate(average, compile):
    problem = dataclasses.replace(paper(3), metrics={"first": lambda x: x[0]})
    keywords = {"policy": "clipped", "tol": 0, "maxiter": 40}
    plain = vi.solve(problem, compile=False, **keywords).columns
    result = vi.solve(problem, average=average, compile=compile, **keywords)
    F, x, steps = loops.paper_operator(3), plain["x"], plain["step"][:, None]
    points = x if average == "x" else x - steps * list(map(F, x))
    means = np.r_[x[:1], (np.cumsum(steps * points, axis=0) / np.cumsum(steps, axis=0))[:-1]]
    expected = {
        "x": means,
        "first": means[:, 0],
        "distance": np.linalg.norm(means, axis=1),
        "residual": np.linalg.norm(list(map(F, means)), axis=1),
    }
    for name, column in result.columns.items():
        np.testing.assert_allclose(column, expected.get(name, plain[name]), 1e-12, 1e-14, name)
    assert result.compiled == compile
    np.testing.assert_allclose(result.fun, F(means[-1]))


def test_an_averaged_run_stops_at_the_first_recorded_mean_within_the_tolerance():
    seen = []
    keywords = {"method": "korpelevich", "step": 0.5, "tol": 1e-3, "average": "x"}
    result = vi.solve(lambda x: x, [1], callback=lambda x: seen.append(x), **keywords)
    k, residuals = result.columns["k"], result.columns["residual"]
    np.testing.assert_allclose(residuals[1:], 4 * (1 - 0.75 ** k[1:]) / k[1:])
    assert result.success and k[-2] < 4000 <= k[-1]
    assert seen[1] == pytest.approx([(1 + 0.75) / 2]) and list(seen[-1]) == list(result.x)


def test_an_averaged_run_that_diverges_ends_with_a_finite_mean():
    result = vi.solve(paper(8), method="korpelevich", step=1, average="y", compile=False)
    assert result.status == "diverged" and np.isfinite(result.columns["x"]).all()


@pytest.mark.parametrize("method", ["popov", "auto"])
def test_a_metric_gets_x_in_its_shape_and_args_and_is_not_a_call(method):
    def loss(x, target):
        x -= target  # it may change its argument
        return np.abs(x[0, 1])

    def solve(metrics, **keywords):
        problem = vi.Problem(lambda x, target: x - target, metrics=metrics)
        return vi.solve(problem, [[5, 6]], args=2, method=method, compile=False, **keywords)

    plain, result, short = solve({}), solve({"loss": loss}), solve({"loss": loss}, record_x=False)
    assert result.nfev == plain.nfev and result.trajectory.columns[-1] == "loss"
    assert list(result.columns["loss"]) == list(np.abs(plain.columns["x"][:, 1] - 2))
    assert result.metrics == {"loss": abs(result.x[0, 1] - 2)}
    assert short.columns["x"].tolist() == result.x.tolist() and short.trajectory["x"][0] is None
    assert list(short.columns["loss"]) == list(result.columns["loss"])


@pytest.mark.parametrize(
    ("metric", "cause"),
    [
        (lambda x: x[5], "raised IndexError"),
        (lambda x: 1 / (x[0] > 1).item(), "raised ZeroDivisionError"),  # only later in the run
        (lambda x: math.log(-1), "raised ValueError"),
        (lambda x: np.ma.masked, "must return one number"),
        (lambda: 1, "raised TypeError"),
        (lambda x: None, "must return one number"),
        (lambda x: "0.5", "must return one number"),
        (lambda x: x, "must return one number"),
    ],
)
def test_a_faulty_metric_names_its_line(metric, cause):
    problem = vi.Problem(lambda x: x, start=[4, 4], metrics={"loss": metric})
    line = metric.__code__.co_firstlineno
    with pytest.raises(ValueError, match=f"metric loss: .*test_comparing.py, line {line}, {cause}"):
        vi.solve(problem, compile=False)


@pytest.mark.parametrize("metrics", [{"residual": abs}, {"a b": abs}, {"loss": 3}, [abs]])
def test_bad_metrics(metrics):
    with pytest.raises(ValueError, match="metric"):
        vi.Problem(abs, metrics=metrics)


@pytest.mark.parametrize("metric", [lambda x: math.exp(x[0]), lambda x: math.log(np.exp(-x[0]))])
def test_a_metric_is_inf_where_a_run_has_gone_too_far_out_for_it(metric):
    problem = vi.Problem(lambda x: -x, start=[1], metrics={"loss": metric})
    assert vi.solve(problem, step=1, maxiter=50, compile=False).metrics == {"loss": math.inf}


@pytest.mark.parametrize("record_x", [True, False])
def test_a_run_that_leaps_far_out_and_creeps_back_has_run_away(record_x):
    keywords = {"method": "projection", "maxiter": 500, "compile": False, "record_x": record_x}
    far = vi.solve(lambda x: x**3, [10], beta={"a": 1e11, "b": 1e-3}, **keywords)
    assert far.status == "max_iterations" and far.columns["residual"][[0, -1]].prod() > 1e35
    assert far.ran_away and "ran away" in far.message
    near = vi.solve(lambda x: x**3, [10], **keywords)
    assert not near.ran_away and "still improving" in near.message


@pytest.mark.parametrize("method", ["korpelevich", "popov"])
def test_a_callback_gets_F_at_its_x(method):
    seen, problem = [], paper(4)
    vi.solve(problem, method=method, maxiter=5, callback=seen.append)
    assert [list(r.fun) for r in seen] == [list(problem.operator(r.x)) for r in seen] != []
