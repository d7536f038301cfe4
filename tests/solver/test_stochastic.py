"""Runs on samples of F: their limits, their seeds, and when they may claim success."""

import pickle

import numpy as np
import pytest

import varineq as vi
from benchmarks import loops
from varineq.problems.noisy import NOISES
from varineq.solver.engine.driver import MethodRun
from varineq.solver.settings import RunSettings

METHODS = ["projection", "korpelevich", "popov"]
pytestmark = pytest.mark.xdist_group("compiled")


def contents(result):
    return [column.tobytes() for column in result.columns.values()], result.nfev


@pytest.mark.parametrize(
    ("policy", "limit", "deviation"), [("clipped", 8 / 9, 0.008), ("clipped_independent", 0, 0.068)]
)
def test_the_limit_of_clipping_under_skewed_noise(policy, limit, deviation):
    keywords = {"method": "projection", "policy": policy, "tol": 0, "maxiter": 10**5}
    assert vi.solve(vi.problems.skewed(), **keywords).compiled
    ends = [vi.solve(vi.problems.skewed(), seed=seed, **keywords).x[0] for seed in range(50)]
    assert np.mean(ends) == pytest.approx(limit, abs=4 * deviation / np.sqrt(50))
    assert np.std(ends) == pytest.approx(deviation, rel=0.4)


@pytest.mark.parametrize(("method", "noise"), list(zip(METHODS, NOISES, strict=True)))
def test_a_run_depends_on_its_seed_alone(method, noise):
    problem = vi.problems.noisy(2.5, noise=noise, sigma=0.5)

    def run(seed, problem=problem, **keywords):
        return vi.solve(problem, method=method, seed=seed, **{"maxiter": 1200} | keywords)

    first, other, slow = run(7), run(8), run(7, pickle.loads(pickle.dumps(problem)), compile=False)
    assert (first.compiled, slow.compiled, first.policy) == (True, False, "clipped_independent")
    assert contents(first) == contents(run(7)) == contents(slow) != contents(other)
    assert list(run(7, tol=0).x) == list(first.x)
    assert list(run(7, maxiter=50).x) == list(first.columns["x"][50])


@pytest.mark.parametrize("method", METHODS)
def test_against_a_numpy_loop_on_the_same_draws(method):
    problem, rng = vi.problems.noisy(4, sigma=2), np.random.default_rng(3)
    sample = loops.noisy_operator(4, 2, rng)
    expected = loops.run(sample, [10, 10], method, "clipped_independent", 30, problem.constants)
    result = vi.solve(problem, method=method, seed=3, maxiter=30, compile=False)
    np.testing.assert_allclose(result.x, expected, rtol=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_a_lucky_sample_is_no_convergence(method):
    problem = vi.Problem(lambda x: x, start=[1], sample=lambda x, rng: 0 * x)
    result = vi.solve(problem, method=method, maxiter=20, compile=False)
    assert (result.status, list(result.columns["residual"])) == ("max_iterations", [1] * 21)


@pytest.mark.parametrize("method", METHODS)
def test_a_run_stops_where_the_mean_is_first_within_the_tolerance(method):
    problem = vi.problems.noisy(2)
    result = vi.solve(problem, method=method, tol=0.05, compile=False)
    residuals = [np.linalg.norm(problem.operator(x)) for x in result.columns["x"]]
    np.testing.assert_allclose(result.columns["residual"], residuals)
    assert result.success and residuals[-1] <= 0.05 < min(residuals[:-1])


@pytest.mark.parametrize("noise", NOISES)
def test_the_noise_has_the_mean_0_and_its_own_tail(noise):
    problem, rng = vi.problems.noisy(3, noise=noise, sigma=2), np.random.default_rng(0)
    x = np.array([1.0, -2.0])
    draws = (np.array([problem.sample(x, rng) for _ in range(20_000)]) - problem.operator(x)) / 2
    assert abs(draws.mean()) < 0.02
    assert draws.std() == pytest.approx(1, rel=0.15)
    assert (np.abs(draws).max() > 8) == (noise != "gaussian")


def test_a_users_sample_gets_args_and_compiles():
    def sample(x, rng, target):
        return x - target + rng.normal(0, 0.1, len(x))

    problem = vi.Problem(lambda x, target: x - target, start=[0, 0], sample=sample)
    run = MethodRun(
        problem, None, RunSettings("projection", maxiter=900), args=(np.array([1.0, 2]),)
    )
    fast, slow = (
        next(start().batches(None)) for start in (run.prepare_compiled, run.prepare_python)
    )
    assert fast.tobytes() == slow.tobytes()
    assert fast["x"][-1] == pytest.approx([1, 2], abs=0.1)


def test_a_sample_without_rng():
    with pytest.raises(ValueError, match=r"called as sample\(x, rng\), but takes \(x\)"):
        vi.solve(vi.Problem(lambda x: x, start=[1], sample=lambda x: x))


def test_a_sample_that_is_nan_diverges():
    problem = vi.Problem(lambda x: x, start=[1], sample=lambda x, rng: x * np.nan)
    assert "F returned NaN" in vi.solve(problem, compile=False).message


@pytest.mark.parametrize("seed", [-1, 0.5, None, True])
def test_a_bad_seed(seed):
    with pytest.raises(ValueError, match="seed must be"):
        vi.solve(vi.problems.skewed(), seed=seed)
