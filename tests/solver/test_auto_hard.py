"""`method="auto"` on classic equations, on quadratic programs, and with huge or tiny data."""

import math
import re
import time
from functools import partial

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
from scipy.optimize import Bounds, LinearConstraint

import varineq as vi
from benchmarks import equations, quadratic_programs
from tests.solver.audit import manuals_rule
from varineq.solver.affine import deadline, matrices

auto = partial(vi.solve, method="auto")


def test_the_classic_equations():
    solved = 0
    for name, F, x0 in equations.cases():
        result = auto(F, x0, maxiter=3000)
        assert not result.success or abs(F(result.x)).max() < 1e-8, name
        solved += result.success
    assert solved >= 0.97 * 69


@pytest.mark.parametrize("n", [6, 10])
def test_a_chain_of_squares(n):
    result = auto(equations.rosenbrock, np.r_[-1.2, np.ones(n - 1)])
    assert result.success and result.x == pytest.approx(np.ones(n))


@pytest.mark.parametrize("kind", quadratic_programs.KINDS)
def test_generated_quadratic_programs(kind):
    for seed, n in enumerate((30, 60, 120, 240)):
        program = quadratic_programs.generate(kind, seed, n)
        result = program.solve(maxiter=20, **{"jac": None} if n < 100 else {})
        assert result.success and program.error(result.x) < 1e-11, seed


def margins(rows, columns):
    """The matrices that sum the rows and the columns of a flattened plan."""
    return np.kron(np.eye(rows), np.ones(columns)), np.kron(np.ones(rows), np.eye(columns))


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
@pytest.mark.parametrize(("M", "dear"), [(1e6, 5), (1e12, 1.001), (1e16, 5), (1e30, 1.001)])
def test_a_huge_cost_forbids_a_route(M, dear, unit):
    cost = np.array([M, 1, dear, dear, M, 1, 1, dear, M])
    plans = vi.Polyhedron(A_eq=np.vstack(margins(3, 3)), b_eq=np.ones(6), lower=0)
    result = auto(lambda x: unit * cost, np.full(9, 1 / 3), constraint=plans, maxiter=100)
    assert result.success and cost @ result.x == pytest.approx(3, rel=1e-12)


@pytest.mark.parametrize("share", [0.2, 0.7])
def test_huge_costs_in_a_larger_assignment(share):
    random = np.random.default_rng(0)
    cost = np.where(random.random((12, 12)) < share, 1e15, random.uniform(1, 2, (12, 12)))
    np.fill_diagonal(cost, 2.5)
    plans = vi.Polyhedron(A_eq=np.vstack(margins(12, 12)), b_eq=np.ones(24), lower=0)
    result = auto(lambda x: cost.ravel(), np.zeros(144), constraint=plans, maxiter=100)
    least = cost[scipy.optimize.linear_sum_assignment(cost)].sum()
    assert result.success and cost.ravel() @ result.x == pytest.approx(least, rel=1e-12)


@pytest.mark.parametrize(
    "convex",
    [vi.Simplex(), vi.Polyhedron(A_eq=[[1, 1, 1]], b_eq=[1], lower=0), vi.Simplex().project],
)
def test_a_huge_cost_on_a_simplex(convex):
    result = auto(lambda x: np.array([1e16, 1.5, 1]) + x, [1, 1, 1], constraint=convex, maxiter=300)
    assert result.success and result.x == pytest.approx([0, 0.25, 0.75], abs=1e-10)


def test_a_huge_cost_that_has_to_be_paid():
    plans = vi.Polyhedron(A_eq=[[1, 1, 1]], b_eq=[3], lower=0, upper=[9, 1, 1])
    result = auto(lambda x: np.array([1e12, 1, 2]), np.zeros(3), constraint=plans, maxiter=100)
    assert result.success and result.x == pytest.approx([1, 1, 1])


@pytest.mark.parametrize("keywords", [{"method": "auto"}, {"compile": False, "maxiter": 3}])
def test_a_huge_limit_is_as_good_as_none(keywords):
    random = np.random.default_rng(0)
    cost, demand = random.uniform(1, 9, 300), random.uniform(5, 15, 20)
    shipped, received = margins(15, 20)

    def plan(limit):
        supply = np.r_[limit, np.full(14, 10)]
        plans = vi.Polyhedron(np.r_[shipped, -received], np.r_[supply, -demand], lower=0)
        return vi.solve(lambda x: cost, np.zeros(300), constraint=plans, **keywords)

    huge, none = plan(1e20), plan(np.inf)
    assert huge.status == none.status and huge.x == pytest.approx(none.x, abs=1e-8)


@pytest.mark.parametrize("seed", range(3))
def test_marginals_that_span_a_hundred_decades(seed):
    random = np.random.default_rng(seed)
    a, b = (v / v.sum() for v in 10 ** random.uniform(-100, 0, (2, 16)))
    cost, A = random.random(256), np.vstack(margins(16, 16))
    plans = vi.Polyhedron(A_eq=A, b_eq=np.r_[a, b], lower=0)
    result = auto(lambda x: cost, np.zeros(256), constraint=plans, maxiter=3)
    assert result.success and A @ result.x == pytest.approx(np.r_[a, b], abs=16 * 1e-13)
    assert cost @ result.x == pytest.approx(-np.r_[a, b] @ result.multipliers, abs=1e-9)


@pytest.mark.parametrize("jac", [None, lambda x: np.diag([0.5, 0, 1] / x**1.5)])
def test_the_row_of_a_fixed_unknown_does_not_matter(jac):
    box = vi.Box(0, [np.inf, 0, np.inf])
    result = auto(lambda x: 1 - [1, 0, 2] / np.sqrt(x), [2, 0, 2], constraint=box, jac=jac)
    assert result.success and result.x == pytest.approx([1, 0, 4]) and np.isnan(result.fun[1])


def test_a_domain_error_is_stepped_back_from():
    result = auto(lambda x: math.log1p(x) + 3, 1)
    assert result.success and result.x == pytest.approx(math.expm1(-3))


@pytest.mark.parametrize(("of_x", "of_F"), [(1e-20, 1), (1e-9, 1e-20), (1e9, 1e20), (1e20, 1e-20)])
def test_units_change_no_verdict(of_x, of_F):
    def solve(F, x0, lower=-np.inf):
        box, start = vi.Box(lower * of_x), of_x * np.array(x0, float)
        return auto(lambda x: of_F * F(x / of_x), start, constraint=box, maxiter=150)

    for F, x0, lower, expected in (
        (lambda x: (x - 1) ** 2 - 1.01, [0], 0, [1 + 1.01**0.5]),
        (equations.boggs, [1, 0], -np.inf, None),
        (equations.powell_singular, [3, -1, 0, 1], -np.inf, [0, 0, 0, 0]),
    ):
        result = solve(F, x0, lower)
        assert result.success and abs(F(result.x / of_x)).max() < 1e-11
        assert expected is None or result.x / of_x == pytest.approx(expected, abs=1e-7)
    for F, x0 in (
        (lambda x: x * x + 1, [0]),
        (lambda x: x * x + 1, [2]),
        (lambda x: np.array([x[0] - x[1], x[1] - x[0] + 1]), [0, 0]),
        (lambda x: (x + 1) - x[::-1], [0, 0]),
    ):
        assert not solve(F, x0).success


@pytest.mark.parametrize(
    "problem",
    [getattr(vi.problems, name)() for name in ("braess", "forsaken", "kojima_shindo", "transport")]
    + [getattr(vi.problems, name)(8) for name in ("paper", "gradient", "plateau", "pushed")]
    + [vi.Problem(lambda x: 3 * np.exp(x + 0.1) - 3 * np.exp(0.1) + 1e-16, start=[1])],
)
def test_warm_starts(problem):
    first = auto(problem)
    for nudge in (0, 1e-14, 1e-7):
        again = auto(problem, first.x + nudge, maxiter=300)
        assert first.success and again.success and again.residual < 1e-8


def test_the_manuals_rule_refuses_what_is_no_solution():
    passes, x0, cost = manuals_rule(), np.zeros(2), np.array([1.0, 2])
    C, d, equal = np.ones((1, 2)), np.ones(1), np.array([True])

    def on_the_simplex(x, multiplier):
        return passes(
            lambda x: cost, x0, np.array(x), 0, rows=(C, d, equal, np.array([multiplier]))
        )

    assert on_the_simplex([1.0, 0], -1)
    assert not on_the_simplex([0, 1.0], -2) and not on_the_simplex([1.001, 0], -1)
    assert not passes(lambda x: np.array([x[0] - x[1], x[1] - x[0] + 1]), x0, np.full(2, 1e15))


@pytest.mark.parametrize(
    ("F", "x0"),
    [
        (lambda x: np.float32(1.1) * x.astype(np.float32) ** 3 - np.float32(2.3), [1.0, 5]),
        (lambda x: np.cbrt(x * x - 2), [3.0]),
        (lambda x: np.round(x**3, 7) - np.pi, [3.0]),
    ],
)
def test_where_the_rule_cannot_decide_it_names_a_tol_that_works(F, x0):
    result = auto(F, x0)
    if not result.success:
        tol = float(re.search(r"Raise tol to (\S+)", result.message)[1])
        assert result.nit < 3000 and tol < 1e-3 and auto(F, x0, tol=tol).success


def test_a_failed_run_returns_its_best_point_and_claims_no_more_than_it_saw():
    result = auto(equations.rosenbrock, np.r_[-1.2, np.ones(9)], maxiter=40)
    assert result.residual == result.columns["residual"].min() < 5
    assert "no solution" not in result.message


def test_a_tail_in_which_F_fades_does_not_hide_the_root():
    result = auto(lambda x: x * np.exp(-x), 2)
    assert result.success and result.x == 0


@pytest.mark.parametrize(
    ("F", "x0", "convex"),
    [
        (lambda x: 1 / (x - 1), 2, None),
        (lambda x: np.tanh(x) - 1, 0, None),
        (lambda x: x / (1 + x) - 1, 1, vi.Box(0)),
        (lambda x: np.array([x[0] * x[1] - 1, x[0]]), [2, 3], None),
        (lambda x: np.array([1, -1.000001]), [0, 0], vi.Polyhedron([[-1, 1]], [1], lower=0)),
        (lambda x: np.array([1, -1, 1e-3]), [0, 0, 0], vi.SecondOrderCone()),
    ],
)
def test_running_away_is_no_success(F, x0, convex):
    result = auto(F, x0, constraint=convex, maxiter=400)
    assert not result.success and result.residual > 0 and np.isfinite(result.x).all()


def test_drifting_steps_bound_the_distance_to_a_solution():
    message = auto(lambda x: x - x[::-1] + [0.1, 0.7], [0, 1], maxiter=500).message
    assert re.search("If F is monotone, there is no solution within .* of the start", message)


def test_max_time_reaches_into_a_factorization_and_infeasibility_is_told():
    result = quadratic_programs.generate("redundant", 0, 240).solve(max_time=0)
    assert result.status == "max_time" and "x is infeasible" in result.message
    with deadline.until(time.perf_counter() - 1), pytest.raises(deadline.OutOfTime):
        matrices.factorize(np.eye(2), 0.0)


class Semidefinite:
    """A set that the package does not know."""

    def project(self, X):
        values, vectors = np.linalg.eigh((X + X.T) / 2)
        return vectors * values.clip(0) @ vectors.T


class SemidefiniteWithDerivative(Semidefinite):
    calls = 0

    def derivative(self, X):
        self.calls += 1
        values, Q = np.linalg.eigh((X + X.T) / 2)
        weights = np.add.outer(values.clip(0), values.clip(0)) / np.add.outer(
            abs(values), abs(values)
        )
        units = np.eye(X.size).reshape(-1, *X.shape)
        columns = Q @ (weights * (Q.T @ (units + units.transpose(0, 2, 1)) / 2 @ Q)) @ Q.T
        return columns.reshape(X.size, -1).T


@pytest.mark.parametrize("convex", [Semidefinite(), SemidefiniteWithDerivative()])
def test_a_set_of_ones_own(convex):
    Q = np.linalg.qr(np.random.default_rng(0).normal(size=(4, 4)))[0]
    solution, force = Q * [3, 1, 0, 0] @ Q.T, Q * [0, 0, 2, 1] @ Q.T
    result = auto(lambda X: X + X**3 - solution - solution**3 + force, np.eye(4), constraint=convex)
    assert result.success and result.method == "newton" and getattr(convex, "calls", 1) > 0
    assert result.x == pytest.approx(solution, abs=1e-10)


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("start", [[0, 0], [0.5, 0.5]])
def test_a_projection_that_only_looks_like_a_box(side, start):
    """A square with a corner cut off. Probes toward the other corners cannot see that."""
    pentagon = vi.Polyhedron([[side, -side]], [0.5], lower=0, upper=1)

    def project(z):
        clipped = z.clip(0, 1)
        return clipped if side * (clipped[0] - clipped[1]) <= 0.5 else pentagon.project(z)

    result = auto(lambda x: x - [2, -1][::side], start, constraint=project)
    assert result.success and result.x == pytest.approx([0.75, 0.25][::side])


@pytest.mark.parametrize("keywords", [{"method": "auto"}, {"compile": False}, {}])
def test_a_subclass_that_overrides_project_is_obeyed(keywords):
    class HalfBall(vi.Ball):
        def project(self, x):
            return super().project(np.maximum(x, 0))

    result = vi.solve(lambda x: x - [3, -4], [0, 0], constraint=HalfBall(), **keywords)
    assert result.success and result.x == pytest.approx([1, 0], abs=1e-7)


@pytest.mark.parametrize("keywords", [{"method": "auto"}, {"compile": False}])
@pytest.mark.parametrize(
    "convex",
    [
        vi.Polyhedron([[1, 1]], [1], np.zeros((0, 2)), []),
        vi.Polyhedron([[1, 1]], [1], scipy.sparse.csr_array((0, 2)), np.zeros(0)),
        vi.Polyhedron(np.zeros((0, 2)), [], upper=0.5),
        [LinearConstraint(np.zeros((0, 2)), [], []), Bounds(0, 0.5)],
        [LinearConstraint(np.zeros((0, 2))), LinearConstraint([1, 1], ub=1)],
    ],
)
def test_a_matrix_without_rows(convex, keywords):
    result = vi.solve(lambda x: x - 2, [0, 0], constraint=convex, **keywords)
    assert result.success and result.x == pytest.approx([0.5, 0.5])


def test_a_projection_that_fails_far_out():
    def onto_simplex(z):
        u = np.sort(z)[::-1]
        levels = (u.cumsum() - 1) / np.arange(1, len(z) + 1)
        return np.maximum(z - levels[u > levels][-1], 0)  # an IndexError at 10¹⁰⁰

    result = auto(lambda x: x - [1, 0.5, -1], np.zeros(3), constraint=onto_simplex)
    assert result.success and result.x == pytest.approx([0.75, 0.25, 0])


def test_the_rounding_of_a_far_projection_does_not_meet_tol():
    cone, cost = vi.SecondOrderCone(), np.array([1, -1, 0.5])
    assert not auto(lambda x: cost, [1, 0, 0], constraint=cone, tol=1e-8, maxiter=100).success


@pytest.mark.parametrize("tol", [None, 1e-8])
def test_a_jump_to_zero_is_a_solution(tol):
    median = auto(lambda m: np.sign(m - np.array([1, 2, 5, 9])).sum(), 0, tol=tol, maxiter=300)
    assert median.success and 2 < median.x < 5


def test_a_coarse_change_of_sign_is_a_solution():
    result = auto(lambda x: np.tanh(x) - (1 - 1e-13), 0, maxiter=300)
    assert result.success and result.x == pytest.approx(np.log(2e13) / 2, rel=1e-3)


def test_the_last_step_of_a_tail_is_no_jump_even_from_a_start_on_that_tail():
    assert not auto(lambda x: np.tanh(x) - 1, 17, maxiter=100).success


def test_a_failure_blames_the_projection_of_a_start_at_which_F_is_finite():
    result = auto(np.log, [2, 0.1], constraint=vi.Simplex())
    assert not result.success and "projected onto the set" in result.message


def test_no_tol_is_offered_for_a_point_that_has_run_away():
    result = auto(lambda x: 1 / (x - 1), 2, maxiter=2000)
    assert "ran away" in result.message and "Raise" not in result.message


def test_a_row_that_stays_solved_while_x_moves_is_no_tail():
    def F(x):  # its first row is level along the line x₀ = x₁, on which the solution lies
        return np.array([x[0] - x[1], x[0] + x[1] - 20])

    for x1 in (1 + 1e-15, 1 + 1e-13, 1 + 1e-11):
        result = auto(F, [1, x1], jac=[[1, -1], [1, 1]], maxiter=20)
        assert result.success and result.x == pytest.approx([10, 10])
