"""Every method and policy against answers that share no code with it."""

import csv
import inspect
from pathlib import Path

import numpy as np
import pytest

import varineq as vi
from benchmarks import loops
from varineq.solver.policies import POLICIES

# Computed from the formulas in 50-digit arithmetic.
REFERENCE = list(csv.DictReader(Path(__file__).with_name("reference.csv").read_text().splitlines()))
PAIRS = [(method, name) for name, policy in POLICIES.items() for method in policy.rules]
every_pair = pytest.mark.parametrize(("method", "policy"), PAIRS)


def solve(problem, method, policy, x0=None, **keywords):
    step = 1e-3 if policy == "constant" else None
    return vi.solve(problem, x0, method=method, policy=policy, step=step, **keywords)


def assert_same_bits(problem, method, policy, **keywords):
    fast, slow = (
        solve(problem, method, policy, tol=0, compile=compile, **keywords)
        for compile in (True, False)
    )
    assert (fast.compiled, slow.compiled, fast.nfev) == (True, False, slow.nfev)
    for name, column in fast.columns.items():
        np.testing.assert_array_equal(column, slow.columns[name], name)


@pytest.mark.xdist_group("compiled")
@pytest.mark.parametrize("row", REFERENCE, ids=lambda row: "-".join(list(row.values())[:5]))
def test_reference(row):
    alpha = row["alpha"] if row["alpha"] == "tight" else float(row["alpha"])
    problem = vi.problems.paper(float(row["p"]), alpha)
    result = solve(problem, row["method"], row["policy"], [10, 10], tol=0, maxiter=int(row["k"]))
    x = np.array([float(row["x1"]), float(row["x2"])])
    assert result.compiled
    assert np.linalg.norm(result.x - x) <= 1e-8 * np.linalg.norm(x)
    assert result.trajectory["step"].iloc[-1] == pytest.approx(float(row["step"]), rel=1e-8, abs=0)


@pytest.mark.xdist_group("compiled")
@every_pair
def test_both_engines_give_the_same_bits(method, policy):
    for p, alpha in ((2.1, "tight"), (4, 0.9), (6.5, 1), (8, "tight")):
        assert_same_bits(
            vi.problems.paper(p, alpha), method, policy, maxiter=1100 if p == 8 else 99
        )


@pytest.mark.xdist_group("compiled")
@pytest.mark.parametrize("name", vi.problems.SAME_BITS)
def test_both_engines_give_the_same_bits_on_the_problems_that_say_so(name):
    make = vi.problems.PROBLEMS[name]
    problem = make(6.5) if "p" in inspect.signature(make).parameters else make()
    assert_same_bits(problem, "korpelevich", "clipped", maxiter=200)


@pytest.mark.xdist_group("compiled")
@pytest.mark.parametrize(
    ("method", "counts"), [("korpelevich", [350, 3398, 11355]), ("popov", [729, 13822, 84090])]
)
def test_the_iterations_that_improved_steps_take_to_the_distance_1e_6(method, counts):
    for p, count in zip((2.1, 4, 8), counts, strict=True):
        before, at = (
            solve(vi.problems.paper(p), method, "improved", tol=0, maxiter=k).x
            for k in (count - 1, count)
        )
        assert np.linalg.norm(at) <= 1e-6 < np.linalg.norm(before)


@pytest.mark.parametrize("method", ["korpelevich", "popov"])
@pytest.mark.parametrize("alpha", [0.9999, 1])  # the K's of `theory` overflow at the first
def test_improved_steps_at_and_near_alpha_1(method, alpha):
    problem = vi.problems.paper(4, alpha)
    result = solve(problem, method, "improved", [1, 0], maxiter=9, compile=False)
    F, c = loops.paper_operator(4), problem.constants
    np.testing.assert_allclose(result.x, loops.run(F, [1, 0], method, "improved", 9, c), rtol=1e-10)


def test_alpha_gives_popov_its_third_term_on_a_problem_without_constants():
    F, known = loops.paper_operator(4), vi.Constants(0.67, 1, 1, 1, 4)
    given, unknown = (
        vi.solve(F, [1, 1], method="popov", maxiter=9, compile=False, alpha=alpha)
        for alpha in (0.67, None)
    )
    np.testing.assert_allclose(given.x, loops.run(F, [1, 1], "popov", "clipped", 9, known))
    np.testing.assert_allclose(unknown.x, loops.run(F, [1, 1], "popov", "clipped", 9))
    assert np.abs(given.x - unknown.x).max() > 0.01
    assert "third term" in unknown.message and "third term" not in given.message


@every_pair
def test_constrained_iterates_match_a_numpy_loop(method, policy):
    A = np.array([[1.0, 2, 0], [-2, 1, 1], [0, -1, 0.5]])

    def F(x):
        return A @ x + x**3 - [3, -9, 1]

    constants = vi.Constants(0.5, 3, 1, 0.5, 2)
    problem = vi.Problem(F, vi.Box(-1, 2), [5, 1, -1], constants=constants)
    result = solve(problem, method, policy, tol=0, maxiter=12, compile=False)
    expected = loops.run(
        F, [5, 1, -1], method, policy, 12, constants, 1e-3, lambda x: x.clip(-1, 2)
    )
    np.testing.assert_allclose(result.x, expected, rtol=1e-10)


@every_pair
def test_a_start_at_the_solution_has_converged(method, policy):
    result = solve(vi.problems.paper(4), method, policy, [0, 0], tol=0, compile=False)
    assert (result.status, result.nit, result.residual) == ("converged", 0, 0)
    assert np.isfinite(result.trajectory.drop(columns="x").to_numpy(float)).all()


@every_pair
def test_nfev_counts_every_call(method, policy):
    calls, paper = [], vi.problems.paper(4)

    def F(x):
        calls.append(x)
        return paper.operator(x)

    problem = vi.Problem(F, start=[1, 2], constants=paper.constants)
    assert solve(problem, method, policy, tol=0, maxiter=20).nfev == len(calls)


@pytest.mark.parametrize(
    ("method", "policy", "calls"),
    [
        ("projection", "clipped", 20),
        ("korpelevich", "theory", 40),
        ("popov", "theory", 21),  # F(x_0) too
        ("eg_plus", "golden", 41),  # the probe too
        ("graal", "golden", 21),
    ],
)
def test_evaluations_are_the_methods_own(method, policy, calls):
    result = solve(vi.problems.paper(4), method, policy, maxiter=20, compile=False)
    assert list(result.trajectory["evaluations"].iloc[[0, -1]]) == [0, calls]


def test_popovs_first_step():
    result = vi.solve(lambda x: x, [1], method="popov", step=0.1, maxiter=1, compile=False)
    assert result.x == pytest.approx([0.91], rel=1e-15)
    assert result.residual == pytest.approx(0.91)  # at x_1, not at y_0 = 0.9


@pytest.mark.parametrize("method", POLICIES["golden"].rules)
def test_golden_steps_on_a_constant_operator(method):
    problem = vi.Problem(lambda x: np.array([1.0, -1.0]), vi.Box(0, 1), [0.5, 0.5])
    result = vi.solve(problem, method=method, policy="golden", compile=False)
    assert result.success
    assert result.x == pytest.approx([0, 1], abs=1e-8)


def test_a_search_steps_back_from_where_F_is_undefined():
    result = vi.solve(lambda x: np.log(x) + 5, [0.5], policy="backtracking", compile=False)
    assert result.success
    assert result.x == pytest.approx([np.exp(-5)], rel=1e-7)


@pytest.mark.parametrize(("beta", "steps"), [(0.25, [0.25, 0.25]), ({"a": 1, "b": 4}, [0.25, 0.2])])
def test_beta(beta, steps):
    result = vi.solve(lambda x: x, [0.5], beta=beta, maxiter=1, compile=False)
    assert list(result.trajectory["step"]) == steps


@pytest.mark.parametrize(("method", "factor"), [("eg_plus", 1), ("graal", 0.75)])
def test_first_step_replaces_the_probe(method, factor):
    result = vi.solve(
        vi.problems.paper(4), method=method, first_step=1e-3, maxiter=1, compile=False
    )
    assert (result.policy, result.columns["step"][0]) == ("golden", factor * 1e-3)
    assert result.columns["evaluations"][1] == (2 if method == "eg_plus" else 1)
    with pytest.raises(ValueError, match="first_step is for the policy golden"):
        vi.solve(vi.problems.paper(4), policy="clipped", first_step=1)


@pytest.mark.parametrize(("method", "half"), [("korpelevich", 1), ("eg_plus", 0.5)])
def test_a_constant_step_on_the_linear_minty_problem(method, half):
    result = vi.solve(
        vi.problems.linear_minty(5), method=method, step=0.1, maxiter=9, compile=False
    )
    t, distance = 0.1 * (-1 + 5j), result.columns["distance"]
    np.testing.assert_allclose(distance[1:] / distance[:-1], abs(1 - half * t * (1 - t)))


def test_the_polar_game_only_depends_on_its_two_cycles():
    F, direction = vi.problems.polar_game(1.5).operator, np.array([0.6, 0.8])
    inward = [F(r * direction) @ direction for r in (0.25, 0.5, 0.75, 1)]
    assert inward == pytest.approx([135 / 2048, 0, -315 / 2048, 0])
    assert list(F([1, 0])) == [0, 1]
