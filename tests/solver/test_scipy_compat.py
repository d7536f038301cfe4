"""SciPy's habits, multipliers, and what a failed run says, under `auto` and the default alike."""

import re
import time
from functools import partial

import numpy as np
import pytest
import scipy.sparse
from scipy.optimize import Bounds, LinearConstraint

import varineq as vi


@pytest.fixture(params=["auto", None])
def solve(request):
    return partial(vi.solve, method=request.param, compile=False)


def test_a_number_as_the_start(solve):
    x = solve(lambda x, cube: x**3 - cube, 1.0, args=8).x
    assert isinstance(x, float) and x == pytest.approx(2)
    assert solve(lambda x: x - 3, 0, constraint=lambda x: min(x, 2)).x == pytest.approx(2)


def test_a_matrix_as_the_start(solve):
    def semidefinite(X):
        values, vectors = np.linalg.eigh((X + X.T) / 2)
        return vectors * values.clip(0) @ vectors.T

    target, zero = np.array([[1.0, 2], [2, 1]]), np.zeros((2, 2))
    for convex, expected in ((semidefinite, zero + 1.5), (vi.Box(0, np.eye(2)), np.eye(2))):
        result = solve(lambda X, C: X - C, zero, args=(target,), constraint=convex)
        assert result.success and result.x.shape == (2, 2)
        np.testing.assert_allclose(result.x, expected, atol=1e-7)


@pytest.mark.parametrize("maxiter", [0, 2, 1000])
def test_fun_is_F_at_x(solve, maxiter):
    result = solve(lambda X: X**3 - 8, np.ones((2, 1)), constraint=vi.Box(0, 1.5), maxiter=maxiter)
    assert result.fun.tolist() == (result.x**3 - 8).tolist()
    assert solve(np.log, -1).fun is None


def test_the_forms_of_jac():
    def F(x, b):
        return x**3 + x - b

    def jac(x, b):
        return np.diag(3 * x**2 + 1)

    b = np.linspace(1, 2, 15)
    solve = partial(vi.solve, x0=0 * b, args=(b,), method="auto")
    for result in (
        solve(F, jac=jac),
        solve(F, jac=lambda x, b: scipy.sparse.coo_matrix(jac(x, b))),
        solve(lambda x, b: (F(x, b), jac(x, b)), jac=True),
        solve(vi.Problem(F, jac=jac)),
    ):
        assert result.success and result.nfev < len(b) and abs(F(result.x, b)).max() < 1e-11
    assert abs(F(solve(F, jac="2-point").x, b)).max() < 1e-11
    with pytest.warns(RuntimeWarning, match="only method"):
        solve(F, jac=jac, method="popov", compile=False, maxiter=1)


def test_a_callback_sees_every_iteration_and_may_stop(solve):
    seen = []

    def callback(intermediate_result):
        seen.append((intermediate_result.nit, intermediate_result.x.copy()))
        intermediate_result.x[:] = np.nan
        if intermediate_result.nit == 3:
            raise StopIteration

    result = solve(vi.problems.cournot(), callback=callback)
    assert (result.status, result.success, [k for k, _ in seen]) == ("stopped", False, [1, 2, 3])
    assert list(result.x) == list(seen[-1][1])
    result = solve(lambda x: x - 2, 1, callback=lambda xk: seen.append(xk), constraint=[])
    assert seen[-1] == result.x == pytest.approx(2)


def test_max_time(solve):
    result = solve(lambda x: time.sleep(0.005) or x * x + 1, 1.0, max_time=0.05)
    assert result.status == "max_time" and result.nfev < 50


@pytest.mark.parametrize(
    ("constraint", "expected"),
    [
        (
            vi.Polyhedron([[0, 0, 0], [2, 0, 0], [0, 1, 0]], [1, 2, np.inf], [[0, 1, 1]], [1], 0),
            [0, 2, 0, 3],
        ),
        ([LinearConstraint([[-2, 0, 0], [0, 1, 1]], [-2, 1], [5, 1]), Bounds(0, 9)], [-2, 3]),
        (vi.Product([(vi.Polyhedron([[2]], [2]), 1), (vi.Simplex(), 2)]), [2]),
    ],
)
def test_multipliers(solve, constraint, expected):
    result = solve(lambda x: x - [5, 4, 0], np.zeros(3), constraint=constraint)
    np.testing.assert_allclose(result.x, [1, 1, 0], atol=1e-7)
    np.testing.assert_allclose(result.multipliers, expected, atol=1e-7)


def test_no_multipliers_without_rows(solve):
    assert solve(lambda x: x, 1, constraint=vi.Box(1, 2)).multipliers is None


def single(x):
    return np.float32([[2, 0.3], [-0.7, 1.9]]) @ x.astype(np.float32) ** 3 - np.float32([1.1, 2.3])


@pytest.mark.parametrize(
    ("F", "x0", "keywords", "cause"),
    [
        (single, [1, 1], {}, "stalled at F's own precision"),
        (vi.problems.cournot(), None, {"maxiter": 5}, "still improving. Raise maxiter"),
        (
            lambda x: np.array([x[0] - x[1], x[1] - x[0] + 1]),
            [0, 0],
            {},
            "(stalled|ran away).*no solution",
        ),
        (np.log, -1, {}, "start is outside the domain"),
        (np.ones_like, 0, {"maxiter": 10_000}, "no solution"),
    ],
)
def test_a_failed_run_says_why(solve, F, x0, keywords, cause):
    result = solve(F, x0, **{"maxiter": 500} | keywords)
    assert not result.success and re.search(cause, result.message), result.message


@pytest.mark.parametrize(
    ("F", "x0", "keywords", "cause"),
    [
        (vi.problems.forsaken(), None, {"method": "korpelevich"}, "cycling"),
        (lambda x: np.sqrt(x) + 1, 1, {"method": "projection", "step": 1}, "left the domain"),
        (lambda x: -x, 1, {"step": 0.01}, "growing"),
        (vi.problems.paper(8), None, {"policy": "theory"}, "still improving"),
    ],
)
def test_the_other_methods_point_to_auto(F, x0, keywords, cause):
    message = vi.solve(F, x0, maxiter=1000, compile=False, **keywords).message
    assert cause in message and 'method="auto"' in message


@pytest.mark.parametrize("x0", [1.0, [1.0, 3.0]])
def test_the_forms_of_callback(solve, x0):
    path, funs = [], []

    def by_keyword(*, intermediate_result):
        funs.append((intermediate_result.fun, intermediate_result.x**3 - 8))

    result = solve(lambda x: x**3 - 8, x0, callback=path.append)
    assert np.array(path).shape == (result.nit, *np.shape(x0)) and path[0].nit == 1
    assert np.array(path)[-1] == pytest.approx(result.x)
    solve(lambda x: x**3 - 8, x0, callback=by_keyword)
    np.testing.assert_array_equal(*zip(*funs, strict=True))


def test_keep_feasible_is_obeyed_or_refused(solve):
    seen = []
    solve(lambda x: seen.append(x) or x - 2, 5, constraint=Bounds(0, 1, keep_feasible=True))
    assert 0 <= min(seen) <= max(seen) <= 1
    with pytest.raises(ValueError, match="keep_feasible"):
        solve(lambda x: x, [0, 0], constraint=LinearConstraint([1, 1], ub=1, keep_feasible=True))
