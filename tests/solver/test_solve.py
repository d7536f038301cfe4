"""What `solve` promises, on awkward inputs above all."""

import contextlib
import math
import shlex
import signal
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse

import varineq as vi
from benchmarks import loops

paper = vi.problems.paper
engines = pytest.mark.parametrize("compile", [True, False])


def test_an_integer_start_is_a_float_start():
    a, b = (vi.solve(paper(8), x0, policy="theory", maxiter=5) for x0 in ([1000, 0], [1000.0, 0.0]))
    assert list(a.x) == list(b.x) != [1000, 0]


@engines
def test_a_norm_whose_square_overflows(compile):
    first = vi.solve(paper(8), [1e23, 0], policy="clipped", maxiter=1, compile=compile).trajectory
    assert first["residual"][0] == pytest.approx(1e161)
    assert first["step"][0] == pytest.approx(1e-161, rel=1e-12, abs=0)


@engines
def test_a_norm_whose_square_underflows(compile):
    result = vi.solve(paper(8), [1e-170, 0], policy="theory", tol=0, maxiter=1, compile=compile)
    assert result.status == "max_iterations"
    assert result.trajectory["distance"][0] == pytest.approx(1e-170, rel=1e-12, abs=0)


@engines
@pytest.mark.parametrize("method", ["projection", "korpelevich", "popov"])
def test_divergence_returns_the_last_finite_x(method, compile):
    result = vi.solve(paper(8), method=method, step=1, compile=compile)
    assert (result.status, result.success) == ("diverged", False)
    with np.errstate(all="ignore"):
        last, after = (
            loops.run(loops.paper_operator(8), [10, 10], method, "constant", k, step=1)
            for k in (result.nit, result.nit + 1)
        )
    np.testing.assert_allclose(result.x, last)
    assert np.isfinite(last).all() and not np.isfinite(after).all()
    assert list(result.trajectory["k"]) == list(range(result.nit + 1))


def test_divergence_between_recorded_rows():
    result = vi.solve(lambda x: -x, [1.0], method="korpelevich", step=0.1, compile=False)
    assert result.nit == int(math.log(sys.float_info.max) / math.log(1.11))
    assert result.x == pytest.approx([1.11**result.nit])


@pytest.mark.parametrize(
    "constraint", [None, vi.Box(0, 2), vi.Simplex(), vi.Polyhedron([[1]], [2])]
)
def test_nan_from_F(constraint):
    result = vi.solve(lambda x: x * np.nan, [1], constraint=constraint, compile=False)
    assert (result.status, list(result.x)) == ("diverged", [1])
    assert "F returned NaN" in result.message


def test_a_masked_value_is_nan():
    assert vi.solve(lambda x: np.ma.log(x), [0, 1]).status == "diverged"


def test_a_start_at_a_solution_that_rounding_blurs():
    result = vi.solve(lambda x: 0 * x + 1e9, [0.3, 0.7], constraint=vi.Simplex(), compile=False)
    assert (result.success, result.nit) == (True, 0)


def test_a_swallowed_ctrl_c_still_stops_the_run():
    def F(x):
        with contextlib.suppress(KeyboardInterrupt):  # as the compiler's callbacks do
            signal.raise_signal(signal.SIGINT)
        return x

    def later(x):
        return x if x[0] == 1 else F(x)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        vi.solve(later, [1], compile=False)
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


def test_an_overflow_in_python_is_divergence():
    result = vi.solve(lambda x: [-math.exp(x[0])], [1], method="projection", step=1, compile=False)
    assert result.status == "diverged"
    assert "OverflowError" in result.message


@engines
def test_an_error_in_F_is_raised_with_its_place(compile):
    def F(x):
        if x[0] < 0.5:
            raise KeyError("too small")
        return x

    with pytest.raises(KeyError, match="F raised this at x ="):
        vi.solve(F, [1], method="projection", step=0.1, compile=compile)


@engines
def test_arrays_are_never_shared(compile):
    buffer = np.zeros(2)

    def reusing(x):
        buffer[:] = x - 1
        return buffer

    def mutating(x):
        x -= 1
        return x

    x0 = np.array([3.0, 4.0])
    results = [vi.solve(F, x0, compile=compile) for F in (reusing, mutating, mutating)]
    assert list(x0) == [3, 4]
    assert all(list(r.x) == list(results[0].x) and r.success for r in results)
    assert results[0].x == pytest.approx([1, 1], abs=1e-7)


@pytest.mark.parametrize("constraint", [vi.Box(0, np.inf), vi.Ball(0, 1e40), lambda x: x.clip(0)])
@pytest.mark.parametrize("far", [1e17, 1e30])
def test_rounding_cannot_hide_the_residual(constraint, far):
    result = vi.solve(np.ones_like, [far], constraint=constraint, maxiter=50, compile=False)
    assert not result.success
    assert result.residual == pytest.approx(1)


def test_rounding_cannot_invent_a_residual():
    result = vi.solve(
        lambda x: 0 * x - 0.3, [1e12], constraint=vi.Box(0, 1e12), tol=0, compile=False
    )
    assert (result.success, result.nit) == (True, 0)


def test_the_residual_is_that_of_exact_arithmetic():
    x, Fx = [1e9 + 0.1, 0.25], [3e-8, 7.0]
    result = vi.solve(lambda _: Fx, x, constraint=vi.Box(0), maxiter=0, compile=False)
    exact = [Fraction(a) - max(Fraction(a) - Fraction(b), 0) for a, b in zip(x, Fx, strict=True)]
    assert result.residual == pytest.approx(math.hypot(*map(float, exact)), rel=1e-15)


def test_the_rows_that_are_kept():
    ks = vi.solve(paper(8), policy="theory", tol=0, maxiter=1_234_567).trajectory["k"]
    assert list(ks[:1001]) == list(range(1001))
    assert {10**4, 10**5, 10**6} < set(ks) and ks.iloc[-1] == 1_234_567 and ks.is_unique
    assert ks.between(10**4, 10**5, "left").sum() == 200


def test_a_converged_run_does_not_linger_in_subnormal_numbers():
    for method in ("korpelevich", "popov"):
        result = vi.solve(paper(2), method=method, policy="theory", tol=0, maxiter=10**6)
        assert (result.status, list(result.x)) == ("converged", [0, 0])


def test_a_large_sparse_problem():
    n = 20_000
    A = scipy.sparse.diags_array([-1.0, 3.0, -1.5], offsets=[-1, 0, 1], shape=(n, n)).tocsr()
    result = vi.solve(lambda x: A @ x - 1, np.zeros(n))
    assert result.success and not result.compiled and "csr" in result.why_python
    np.testing.assert_allclose(result.x, scipy.sparse.linalg.spsolve(A, np.ones(n)), atol=1e-7)
    assert result.trajectory["x"][0] is None
    assert list(result.trajectory["x"].iloc[-1]) == list(result.x)


def test_a_constraint_drops_the_known_solution():
    result = vi.solve(paper(4), constraint=vi.Box(1, 2), compile=False)
    assert result.success and result.trajectory["distance"].isna().all()
    assert list(result.trajectory["x"][0]) == [2, 2]


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"F": 3}, "must be a function"),
        ({"F": lambda x: x[:1]}, r"shape \(1,\), but x has the shape \(2,\)"),
        ({"F": lambda x: None}, "must return real numbers"),
        ({"F": lambda x: 1j * x}, "must return real numbers"),
        ({"F": paper(4), "x0": [1, 2, 3]}, "2 unknowns"),
        ({"x0": None}, "start x0 is needed"),
        ({"x0": []}, "non-empty vector"),
        ({"x0": [[[1, 2]]]}, "or a matrix"),
        ({"x0": [1, np.nan]}, "finite"),
        ({"x0": ["1", "2"]}, "real numbers"),
        ({"method": "korpelevitch"}, "Did you mean korpelevich"),
        ({"method": "projection", "policy": "theory"}, "projection takes: clipped, normalized"),
        ({"policy": "theory"}, "needs the problem's constants"),
        ({"policy": "constant"}, "needs a step"),
        ({"policy": "golden", "step": 1}, "step is for the policy constant"),
        ({"step": 0}, "above 0"),
        ({"beta": {"c": 1}}, "key of beta"),
        ({"tol": -1}, "at least 0"),
        ({"tol": np.nan}, "finite"),
        ({"maxfev": -1}, "maxfev must be at least 0"),
        ({"options": {"step": 1}}, "it has: none. Give step by itself"),
        ({"average": True}, "Choose from: x, y"),
        ({"method": "graal", "average": "y"}, "no trial point"),
        ({"method": "auto", "average": "x"}, "leave out average"),
        ({"alpha": 0.5}, "alpha is for popov's clipped step size"),
        ({"method": "popov", "alpha": 2}, r"in \(0, 1\]"),
        ({"record_x": "no"}, "True or False"),
        ({"maxiter": 2.5}, "whole number"),
        ({"maxiter": 10**400}, "finite"),
        ({"constraint": "box"}, "a constraint is a set"),
        ({"constraint": vi.Box([0, 0, 0], 1)}, "3 dimensions"),
        ({"constraint": lambda x: x[:1]}, "the projection returned the shape"),
    ],
)
def test_bad_arguments(keywords, cause):
    with pytest.raises(ValueError, match=cause):
        vi.solve(**{"F": lambda x: x, "x0": [1, 2]} | keywords)


def test_importing_loads_no_pipeline():
    program = "import sys, varineq as vi; vi.solve(vi.problems.paper(4), compile=False).trajectory"
    modules = subprocess.check_output([sys.executable, "-c", f"{program}; print(*sys.modules)"])
    heavy = {b"snakemake", b"matplotlib", b"IPython", b"papermill", b"jupyter_client", b"numba"}
    assert b"pandas" in modules.split() and not heavy & set(modules.split())


def test_progress_shows_and_ctrl_c_stops():
    arguments = shlex.split("solve paper --p 8 --policy theory --tol 0 --maxiter 1e14 --progress")
    with subprocess.Popen(
        [sys.executable, "-m", "varineq", *arguments], stderr=subprocess.PIPE
    ) as run:
        try:
            shown = b""
            while b"M/" not in shown:  # millions of iterations in
                shown += (more := run.stderr.read1())
                assert more, shown
            run.send_signal(signal.SIGINT)
            assert run.wait(60) == 130
        finally:
            run.kill()
