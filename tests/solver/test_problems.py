import dataclasses
import inspect
import pickle

import numpy as np
import pytest

import varineq as vi

PUBLISHED = {
    "braess": [(2, 2, 2)],
    "cournot": [(36.933, 41.818, 43.707, 42.659, 39.179)],
    "forsaken": [(0.0780267, 0.411934)],
    "kojima_shindo": [(6**0.5 / 2, 0, 0, 0.5), (1, 0, 3, 0)],
    "matrix_game": [np.eye(100)[0] + np.eye(100)[-1]],
}


@pytest.mark.parametrize("name", PUBLISHED)
def test_the_defaults_find_the_published_solution(name):
    problem = getattr(vi.problems, name)()
    result = vi.solve(problem, compile=False)
    assert result.success and result.trajectory["distance"].iloc[-1] < 1e-6
    assert min(np.abs(result.x - x).max() for x in PUBLISHED[name]) < 5e-4
    if name in ("braess", "cournot"):  # each compilation takes seconds
        compiled = vi.solve(problem)
        assert compiled.compiled
        np.testing.assert_allclose(compiled.x, result.x, atol=1e-9)


@pytest.mark.parametrize("name", vi.problems.PROBLEMS)
def test_a_problem_and_its_result_pickle_and_auto_solves_it(name):
    make = vi.problems.PROBLEMS[name]
    problem = make(4) if "p" in inspect.signature(make).parameters else make()
    problem = dataclasses.replace(pickle.loads(pickle.dumps(problem)), sample=None)
    result = pickle.loads(pickle.dumps(vi.solve(problem, method="auto")))
    assert result.success and result.columns["distance"][-1] < 1e-7


def test_transport_has_the_published_cost_and_prices():
    z = vi.solve(vi.problems.transport(), method="auto").x
    assert 0.09 * z[:6] @ [2.5, 1.7, 1.8, 2.5, 1.8, 1.4] == pytest.approx(153.675, rel=1e-12)
    assert z[8:] - z[6] == pytest.approx([0.225, 0.153, 0.126], rel=1e-12)


@pytest.mark.parametrize("x0", [(10, 10), (1e4, -3), (1e23, 0)])
def test_the_defaults_solve_the_papers_hardest_case(x0):
    assert vi.solve(vi.problems.paper(8), x0).success


def test_the_defaults_leave_the_limit_cycle_from_anywhere():
    for x0 in np.random.default_rng(1).uniform(-2, 2, (5, 2)):
        assert vi.solve(vi.problems.forsaken(), x0, compile=False, maxiter=2000).success


@pytest.mark.parametrize("name", ["forsaken", "polar_game"])
def test_an_operator_in_the_plane_takes_a_grid_of_points(name):
    F, grid = vi.problems.PROBLEMS[name]().operator, np.meshgrid([0, 0.5], [1, 2, 3])
    assert F(grid)[:, 2, 1] == pytest.approx(F([0.5, 3]))


def test_the_constants_of_the_papers_example():
    c = vi.problems.paper(9).constants
    assert (c.alpha, c.mu) == (0.875, 2**-8)
    assert pytest.approx((1 + 8 * 2 ** (3 / 4), 16 * 2 ** (1 / 16))) == (c.L0, c.L1)
    t, a = 2 ** (0.875**2 * 8), 0.875
    assert pytest.approx((c.L0 * (t + 1), c.L1 * t * 3**a, c.L1**8 * t * 3**a / 8**7)) == c.K


def test_alpha_near_tight_is_tight():
    assert vi.problems.paper(4, 0.6666666667).constants == vi.problems.paper(4).constants


@pytest.mark.parametrize(
    ("p", "alpha", "cause"),
    [
        (1.9, "tight", "at least 2"),
        (4, 0.66, "smallest valid one is .* 0.6666666667"),
        (4, 1.1, r"\(0, 1\]"),
        (2, 0, "above 0"),
        (4, 0.9999, "overflow"),
    ],
)
def test_bad_constants(p, alpha, cause):
    with pytest.raises(ValueError, match=cause):
        vi.solve(vi.problems.paper(p, alpha), policy="theory")


@pytest.mark.parametrize("name", ["paper", "gradient", "plateau", "pushed"])
@pytest.mark.parametrize("p", [2, 2.1, 4, 8])
def test_the_constants_bound_the_jacobian_and_the_sharpness(name, p):
    problem = getattr(vi.problems, name)(p)
    F, c = problem.operator, problem.constants
    random = np.random.default_rng(0)
    for u in random.normal(size=(200, 2)) * 10 ** random.uniform(-1, 2, (200, 1)):
        u = np.abs(u) if name == "pushed" else u
        jacobian = [(F(u + h) - F(u - h)) / 2e-5 for h in 1e-5 * np.eye(2)]
        assert np.linalg.norm(jacobian, 2) <= 1.0001 * (
            c.L0 + c.L1 * np.linalg.norm(F(u)) ** c.alpha
        )
        star = random.uniform(-1, 1, 2) if name == "plateau" else 0
        assert F(u) @ (u - star) >= c.mu * problem.distances(u[None])[0] ** p - 1e-15
