"""`method="auto"` solves in any units, and succeeds only at a solution."""

import itertools
import subprocess
import sys
import tracemalloc
from functools import partial

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse

import varineq as vi
from benchmarks import models
from tests.solver.planted import KINDS, planted

auto = partial(vi.solve, method="auto")
cournot = vi.problems.cournot()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("spread", "far"), [(0, 0), (6, 0), (2, 6)])
def test_planted_solutions(kind, spread, far):
    for seed in range(12):
        problem, jac, error = planted(kind, seed, spread=spread, far=far)
        result = auto(problem, jac=jac if seed % 2 else None, maxiter=1000)
        assert result.success and error(result.x) < 1e-8, seed


@pytest.mark.parametrize("kind", KINDS)
def test_a_run_that_is_cut_short_or_misled_claims_no_solution(kind):
    for seed, maxiter in itertools.product(range(3), (0, 1, 3, 30)):
        problem, jac, error = planted(kind, seed, spread=4, far=3)
        result = auto(problem, jac=lambda x, jac=jac: 1e15 * jac(x), maxiter=maxiter)
        assert error(result.x) < 1e-8 or not result.success


@pytest.mark.parametrize(
    ("of_F", "of_x"),
    [
        (1e-9, 1),
        (1e6, 1),
        (1, np.logspace(-3, 3, 5)),
        (np.logspace(9, -9, 5), np.logspace(-6, 6, 5)),
    ],
)
def test_units(of_F, of_x):
    result = auto(
        lambda x: of_F * cournot.operator(x * of_x), cournot.start / of_x, constraint=vi.Box(0)
    )
    assert result.success and result.nfev < 40
    np.testing.assert_allclose(result.x * of_x, cournot.solution, rtol=1e-10)


@pytest.mark.parametrize(
    ("F", "x0", "expected"),
    [
        (vi.problems.paper(8).operator, [1e23, 0], [0, 0]),
        (lambda x: np.arctan(x - 3), 1e6, 3),
        (lambda x: (x - 1) ** 9, [5, -3], [1, 1]),
        (lambda x: np.array([np.exp(x[0]) - 3, x[1] ** 7]), [5, -3], [np.log(3), 0]),
        (lambda x: [float(x[0]) ** 0.5 - 0.1], [9], [0.01]),
        (lambda x: (x + 1e5) - 1e5 - np.pi, 1, np.pi),
        (lambda x: 3 * np.exp(x + 0.1) - 3 * np.exp(0.1) + 1e-16, 1, 0),
        (lambda x: x - 1e9 - 0.5, 0, 1e9 + 0.5),
        (lambda x: np.sinh(x - 1e8), 1e8 + 20, 1e8),
        (lambda x: 1e10 * max(x - 1, 0) + x, 3, 0),  # Newton's step ends on the kink
        (lambda x: 1e10 * max(x - 1, 0) + x - 2, 0, 1),
    ],
)
def test_awkward_operators(F, x0, expected):
    result = auto(F, x0)
    assert result.success
    np.testing.assert_allclose(result.x, expected, rtol=0, atol=2e-7)


@pytest.mark.parametrize(
    ("F", "x0", "constraint"),
    [
        (np.ones_like, 1e17, None),
        (lambda x: 0 * x - 1e-30, 0, vi.Box(0)),
        (np.exp, 0, None),
        (lambda x: np.cosh(x - 1e8), 1e8 + 1, None),
        (lambda x: -1 / x, 1, vi.Box(1)),
        (lambda x: x * x + 1e-12, 1e3, None),
        (lambda x: np.where(x > 1, 1, -1e-3) + x - 1, 5e13, None),
        (lambda x: np.floor(x) + 0.5, 3, None),
        (lambda x: np.array([x[0] - x[1], x[1] - x[0] + 1e-3]), [1e8, 0], None),
        (lambda x: np.array([x[0] - x[1], (x[1] + 1) - x[0]]), [0, 0], None),
        (lambda x: x - x.mean() - 1, np.zeros(30), vi.Box(0)),
        (lambda x: x - x.mean() - 1, np.zeros(2000), None),
        (lambda x: np.array([1 - x[1], -1]), [0, 0], vi.Box(0)),
        (lambda x: np.array([1, 2]), [1, 0], vi.SecondOrderCone()),
        (lambda x: np.array([1e5, 2e5, 0]), [0, 0, 0], vi.SecondOrderCone()),
        (lambda x: -np.exp(-x * x), 0, vi.Box(0)),
        (
            lambda x: np.array([x[0] + x[1] - 3, 2 * x[1] - x[0] / 2 - 1, -np.exp(-x[2])]),
            [0, 0, 0],
            vi.Product([(vi.Ball(0, 1), 2), (vi.Box(0), 1)]),
        ),
        (lambda x: np.array([1, 2]), [1, 0], vi.Polyhedron(A_eq=[[1, 1]], b_eq=[1])),
    ],
)
def test_no_solution_is_no_success(F, x0, constraint):
    result = auto(F, x0, constraint=constraint, maxiter=1300)
    assert result.status in ("max_iterations", "diverged") and np.isfinite(result.x).all()


@pytest.mark.parametrize("gap", [0, 1e-3])
@pytest.mark.parametrize("constraint", [None, vi.Box(0)])
def test_a_far_start_hides_no_inconsistency(gap, constraint):
    def F(x):
        return np.array([x[0] - x[1] - 1, x[1] - x[0] + 1 - gap, x[2] - 3])

    result = auto(F, [3e11, 1e11, 1], constraint=constraint, maxiter=100)
    assert result.success == (gap == 0)
    assert gap or abs(F(result.x)).max() < 1e-12


@pytest.mark.parametrize("gap", [0, 1e-3])
@pytest.mark.parametrize("large", [1e4, 1e8, 1e12, 1e15])
@pytest.mark.parametrize("n", [2, 30])
def test_a_large_unknown_hides_no_inconsistency_among_others(gap, large, n):
    def F(x):
        return np.r_[x[0] - large, x[1] - x[0] / 1000, x[2:].sum() - 1 - gap * np.arange(n)]

    result = auto(F, np.zeros(2 + n), maxiter=300)
    assert result.success == (gap == 0)
    assert gap or abs(result.fun[2:]).max() < 1e-12


@pytest.mark.parametrize("seed", range(4))
def test_a_stiff_penalty(seed):
    (a, b), rho = np.random.default_rng(seed).normal(size=(2, 6)), 1e12
    result = auto(lambda x: x - b + rho * a * (a @ x - 1), np.zeros(6), maxiter=3000)
    exact, condition = b - a * (a @ b - 1) / (a @ a), rho * a @ a
    assert result.success and result.x == pytest.approx(exact, abs=1e-14 * condition)


def test_a_start_at_a_solution_stays():
    again = auto(cournot, (first := auto(cournot)).x)
    assert again.success and again.nit <= 1 and again.x == pytest.approx(first.x, rel=1e-11)
    exact = auto(vi.problems.paper(4), [0, 0])
    assert (exact.success, exact.nit, exact.nfev) == (True, 0, 1)


@pytest.mark.parametrize(
    ("name", "low", "high"), [("forsaken", -2, 2), ("kojima_shindo", 0, 10), ("transport", 0, 1e3)]
)
def test_random_starts(name, low, high):
    problem = getattr(vi.problems, name)()
    for x0 in np.random.default_rng(0).uniform(low, high, (10, len(problem.start))):
        result = auto(problem, x0)
        assert result.success and result.columns["distance"][-1] < 1e-8


def test_extragradient_steps_leave_a_local_minimum_of_the_residual():
    result = auto(models.billups())
    assert result.x == pytest.approx([1 + 1.01**0.5], rel=1e-12) and "eg_plus" in result.method


def test_ten_times_fewer_calls_than_the_default():
    problems = [getattr(vi.problems, n)() for n in ("braess", "forsaken", "matrix_game")]
    problems += [cournot, vi.problems.paper(8), models.billups()]
    ratios = [vi.solve(p, compile=False).nfev / auto(p).nfev for p in problems]
    assert np.exp(np.log(ratios).mean()) >= 10


@pytest.mark.parametrize("seed", range(8))
def test_degenerate_linear_programs_in_mixed_units(seed):
    random = np.random.default_rng(seed)
    A = random.integers(-2, 4, (12, 20)) * (random.random((12, 20)) < 0.6)
    x, y = random.integers(0, 3, 20), random.integers(0, 3, 12)
    b, c = A @ x - (y == 0), A.T @ y + (x == 0) * random.integers(0, 2, 20)
    u, rows = 10 ** random.uniform(-4, 4, (2, 32))

    def F(z):
        return rows * np.r_[c - A.T @ (z * u)[20:], A @ (z * u)[:20] - b]

    market = auto(F, np.zeros(32), constraint=vi.Box(0))
    feasible = vi.Polyhedron(-A * u[:20], -b, lower=0)
    program = auto(lambda _: c * u[:20], np.zeros(20), constraint=feasible)
    assert market.success and program.success
    values = c @ (market.x * u)[:20], c @ (program.x * u[:20]), b @ program.multipliers
    assert values == pytest.approx([c @ x] * 3, abs=1e-7)


def test_a_game_has_the_value_of_its_linear_program():
    A, problem = models.game(120, 100)
    found = auto(problem)
    program = scipy.optimize.linprog(-np.ones(120), A.T + 10, np.ones(100))
    assert found.success
    assert found.x[:120] @ A @ found.x[120:] == pytest.approx(-1 / program.fun - 10, abs=1e-9)


@pytest.mark.parametrize("side", [50, 110])  # on a fine grid, rounding comes from far neighbours
def test_the_obstacle_problem_with_and_without_jac(side):
    L, bump = models.obstacle(side)
    for jac, method in ((L, "newton"), (None, "anderson")):
        result = auto(L.dot, 0 * bump, constraint=vi.Box(bump), jac=jac, maxiter=1500)
        assert (result.success, result.method) == (True, method)
        assert abs(np.minimum(result.x - bump, L @ result.x)).max() < 1e-12


def test_a_front_beyond_which_slopes_vanish():
    L, bump = models.obstacle(40)
    before = np.maximum(2.5 * bump - 0.25, 0)  # one implicit step of the porous medium equation
    result = auto(lambda u: u - before + 2 * L @ u**2, before, constraint=vi.Box(0), maxiter=600)
    assert result.success and result.x.sum() == pytest.approx(before.sum(), rel=1e-12)


def test_pipes_whose_first_newton_step_overshoots():
    line = scipy.sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(39, 40))
    eye, kron = scipy.sparse.eye_array(40), scipy.sparse.kron
    B = scipy.sparse.vstack([kron(line, eye), kron(eye, line)]).tocsr()[:, 1:]
    pipes, nodes = B.shape

    def F(x):
        flow, head = x[:pipes], x[pipes:]
        return np.r_[flow * (5 * abs(flow) + 0.01) + B @ head, 0.03 - B.T @ flow]

    def jac(x):
        slopes = scipy.sparse.diags_array(10 * abs(x[:pipes]) + 0.01)
        return scipy.sparse.block_array([[slopes, B], [-B.T, None]])

    result = auto(F, np.zeros(pipes + nodes), jac=jac, maxiter=100)
    assert result.success and abs(F(result.x)).max() < 1e-9


@pytest.mark.parametrize("unit", [1e-8, 1e8])
def test_traffic_takes_only_the_quickest_routes(unit):
    roads, demand = models.network(4, 5)
    free, capacity = np.random.default_rng(0).uniform(1, 5, (2, 48))

    def times(x):
        return np.tile(free * (1 + 0.15 * (x.reshape(5, 48).sum(axis=0) / capacity) ** 4), 5)

    flows = vi.Polyhedron(A_eq=roads, b_eq=demand, lower=0)
    result = auto(lambda x: unit * times(x), np.zeros(240), constraint=flows)
    quickest = scipy.optimize.linprog(times(result.x), A_eq=roads, b_eq=demand).fun
    assert result.success and times(result.x) @ result.x == pytest.approx(quickest, rel=1e-10)


@pytest.mark.parametrize("rows", [False, True])
def test_parallel_roads_carry_the_whole_demand(rows):
    """With no traffic at all, every bound would hold its unknown."""
    random = np.random.default_rng(0)
    random.uniform(size=20), random.normal(size=10)
    free, capacity = random.uniform(1, 5, 60), random.uniform(500, 3000, 60)
    flows = vi.Polyhedron(A_eq=np.ones((1, 60)), b_eq=[12e4], lower=0) if rows else vi.Simplex(12e4)

    def carried(time):
        return capacity * (np.maximum(time / free - 1, 0) / 0.15) ** 0.25

    time = scipy.optimize.brentq(lambda t: carried(t).sum() - 12e4, 0, 100, xtol=1e-15)
    result = auto(lambda x: free * (1 + 0.15 * (x / capacity) ** 4), 0 * free, constraint=flows)
    assert result.success and result.x == pytest.approx(carried(time), abs=1e-6)


@pytest.mark.parametrize("tol", [None, 1e-9])
def test_multipliers_at_a_corner_that_one_step_reaches(tol):
    result = auto(lambda x: x**3 - 27, [1.0], constraint=vi.Polyhedron([[1]], [2]), tol=tol)
    assert result.x == pytest.approx([2]) and result.multipliers == pytest.approx([19])


@pytest.mark.parametrize("n", [10, 120])
@pytest.mark.parametrize("angle", [2**-20, 2**-27])
def test_the_residual_is_no_less_than_the_distance_to_a_constraint(n, angle):
    """The projection relaxes these nearly parallel rows, and so makes the residual seem tiny."""
    rows = np.ones((2, n))
    rows[1, 0] += angle
    target, plane = np.linspace(-1, 1, n), vi.Polyhedron(A_eq=rows, b_eq=[0, 0])
    result = auto(lambda x: x - target, np.zeros(n), constraint=plane, tol=1e-11, maxiter=60)
    distance = max(abs(rows @ result.x) / np.linalg.norm(rows, axis=1))
    assert result.residual >= 0.99 * distance - 1e-12
    assert not result.success or distance <= 1e-11


def test_tol_accepts_redundant_constraints_whose_data_were_rounded():
    """Three supplies of a third, to 11 digits, do not quite add up to the demands."""
    sums = np.r_[np.kron(np.eye(3), np.ones(3)), np.kron(np.ones(3), np.eye(3))]
    flows = vi.Polyhedron(A_eq=sums, b_eq=[*[0.33333333333] * 3, 0.2, 0.3, 0.5], lower=0)
    result = auto(lambda x: x - np.arange(9) / 9, np.zeros(9), constraint=flows, tol=1e-8)
    assert result.success and result.nit < 10


@pytest.mark.parametrize("with_jac", [True, False])
def test_the_american_put(with_jac):
    value = models.price_put(models.put(steps=100), with_jac, maxiter=10)
    assert value[250] == pytest.approx(6.09, abs=0.015)


def scattered(n):
    """A sparse matrix without a band."""
    order = np.random.default_rng(0).permutation(n)
    bands = scipy.sparse.diags_array([-1.0, 3, -1.5], offsets=[-1, 0, 1], shape=(n, n))
    return bands.tocsr()[order][:, order], np.random.default_rng(1).normal(size=n)


def test_memory_is_linear():
    M, b = scattered(n := 100_000)
    tracemalloc.start()
    result = auto(lambda x: M @ x - b, np.zeros(n), constraint=vi.Box(0))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.success and abs(np.minimum(result.x, M @ result.x - b)).max() < 1e-10
    assert peak < 100 * 8 * n and result.columns["x"].shape == (1, n)


@pytest.mark.parametrize("rows", [0, 1])
def test_mixed_units_without_a_jacobian(rows):
    M, b = scattered(2000)
    u = 10 ** np.random.default_rng(2).uniform(-3, 3, 2000)
    result = auto(lambda x: u**rows * (M @ (x * u) - b), 0 * b, constraint=vi.Box(0))
    assert result.success and abs(np.minimum(result.x * u, M @ (result.x * u) - b)).max() < 1e-8


@pytest.mark.parametrize(
    "convex",
    [
        vi.Ball(),
        vi.Simplex(),
        vi.SecondOrderCone(),
        vi.Polyhedron(A_eq=np.ones((1, 2000)), b_eq=[100], lower=0, upper=1),
    ],
)
def test_a_sparse_jac_on_large_sets(convex):
    M, b = scattered(2000)
    result = auto(lambda x: M @ x - b, 0 * b, constraint=convex, jac=M)
    assert result.success and result.nfev < 20
    np.testing.assert_allclose(convex.project(result.x - M @ result.x + b), result.x, atol=1e-11)


def test_tol_and_the_trajectory_are_those_of_any_method():
    seen = []
    problem = vi.Problem(lambda x: seen.append(x) or cournot.operator(x), vi.Box(0), cournot.start)
    result = auto(problem, policy="auto", tol=1e-3)
    columns, default = result.columns, vi.solve(cournot, maxiter=1, compile=False).columns
    assert [(k, v.dtype) for k, v in columns.items()] == [(k, v.dtype) for k, v in default.items()]
    assert columns["residual"][-1] <= 1e-3 < columns["residual"][:-1].min()
    assert columns["evaluations"][-1] == result.nfev == len(seen) and np.min(seen) >= 0
    for x, residual in zip(columns["x"], columns["residual"], strict=True):
        assert residual == pytest.approx(np.linalg.norm(np.minimum(x, cournot.operator(x))))


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"step": 0.1}, "leave out step"),
        ({"policy": "clipped"}, "leave out policy"),
        ({"F": vi.Problem(abs, sample=lambda x, rng: x)}, "stochastic"),
        ({"jac": lambda x: np.eye(3)}, r"jac returned the shape \(3, 3\)"),
        ({"jac": lambda x: None}, "jac must return real numbers"),
        ({"jac": "exact"}, "jac, unless it is a function"),
        ({"jac": True}, r"must return \(F, Jacobian\)"),
        ({"F": lambda x: x[:1]}, "returned the shape"),
        ({"F": lambda x: 1j * x}, "real numbers"),
        ({"method": "atuo"}, "Did you mean auto"),
        ({"max_time": -1}, "at least 0"),
        ({"callback": 3}, "must be a function"),
    ],
)
def test_bad_arguments(keywords, cause):
    with pytest.raises(ValueError, match=cause):
        auto(**{"F": lambda x: x, "x0": [1, 2]} | keywords)


def test_a_small_solve_loads_only_numpy():
    program = "import sys, varineq as vi; vi.solve(vi.problems.braess(), method='auto')"
    modules = subprocess.check_output([sys.executable, "-c", f"{program}; print(*sys.modules)"])
    assert {b"numpy", b"numba", b"scipy", b"pandas", b"daqp"} & set(modules.split()) == {b"numpy"}
