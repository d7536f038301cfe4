"""A compiled F must never give another answer than calling it would."""

import dataclasses
import gc
import math
import subprocess
import sys
import time
import tracemalloc
import types
import weakref

import numpy as np
import pytest

import varineq as vi
from varineq.solver import jit, vectors
from varineq.solver.engine.driver import MethodRun, iterations_to_record
from varineq.solver.settings import RunSettings

pytestmark = pytest.mark.xdist_group("compiled")

TARGET = np.array([1.0, 2.0])
SHIFT = 0.0
settings = types.ModuleType("settings")


def solve(F, x0=(5, 5), **keywords):
    return vi.solve(F, x0, **{"method": "projection", "step": 0.5} | keywords)


def offset(x):
    return x - SHIFT


def test_changed_data_is_seen(monkeypatch):
    scale, settings.extra = np.ones(2), 0.0

    def F(x):
        # At the start every version agrees, so only the code key can tell them apart.
        return x if x[0] > 4 else offset(x) - scale * TARGET - settings.extra

    def check(expected):
        result = solve(F)
        assert result.compiled, result.why_python
        assert result.x == pytest.approx(expected, abs=1e-7)

    check([1, 2])
    scale[0] = 2
    check([2, 2])
    monkeypatch.setitem(globals(), "SHIFT", -1.0)
    check([1, 1])
    settings.extra = 0.5
    check([1.5, 1.5])


def test_an_index_out_of_bounds_raises():
    def F(x):
        return x if x[0] > 1 else x + TARGET[len(x) + 3]

    with pytest.raises(IndexError):
        solve(F)


def test_a_later_change_of_shape_raises():
    with pytest.raises(ValueError, match="shape"):
        solve(lambda x: x if x[0] > 1 else x[:1])


@pytest.mark.parametrize("compile", [True, False])
def test_pythons_domain_error_is_a_nan_in_both_engines(compile):
    def F(x):
        return np.array([math.log(x[0]) + 3])

    assert vi.solve(F, [5], compile=compile).x == pytest.approx([math.exp(-3)])
    result = solve(F, [1], compile=compile)
    assert result.status == "diverged" and "ValueError" in result.message


@pytest.mark.parametrize(
    ("function", "outside"),
    [(math.log1p, -2), (math.sqrt, -1), (math.acos, 2), (math.atanh, 1), (math.gamma, -1)],
)
def test_each_wording_of_a_domain_error_is_a_nan(function, outside):
    def F(x):
        return [1.0 if x[0] == 5 else function(outside)]

    assert solve(F, [5], compile=False).status == "diverged"
    with pytest.raises(ValueError, match="could not convert"):  # any other ValueError is a mistake
        solve(lambda x: [1.0 if x[0] == 5 else float("?")], [5], compile=False)


def test_a_sample_that_draws_with_rng_random_compiles():
    problem = vi.Problem(np.tanh, sample=lambda x, rng: np.tanh(x - rng.random(1)))
    assert solve(problem, [1], maxiter=9).why_python is None


@pytest.mark.parametrize(
    ("damage", "why"),
    [
        ("os.environ['NUMBA_DISABLE_JIT'] = '1'", "NUMBA_DISABLE_JIT"),
        ("sys.modules['numba'] = None", "numba cannot be imported"),
        ("import numba.np.arrayobj as m; del m.populate_array", "cannot work with numba"),
        ("import numba.core.codegen as m; del m.CodeLibrary._ensure_finalized", "numba refused"),
    ],
)
def test_without_a_working_numba_a_solve_runs_in_python_and_says_why(damage, why):
    program = f"""
import os, sys
{damage}
import varineq as vi
from varineq.solver import jit
jit.LOAD_AFTER_SECONDS = jit.COMPILE_AFTER_SECONDS = 0  # so that vector loops try to compile too
for F in (vi.problems.paper(2), lambda x: x):
    result = vi.solve(F, [1, 2], constraint=vi.Box(1, 3))
    assert result.success and {why!r} in result.why_python, result
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_a_far_start_does_not_hide_a_difference():
    n = 2
    assert vi.solve(lambda x: x**7 + x - 10**-n, [50]).x == pytest.approx([0.01], abs=1e-7)


def test_what_cannot_be_hashed_runs_in_python():
    @dataclasses.dataclass(frozen=True)
    class Shift:
        b: np.ndarray

        def __call__(self, x):
            return x - self.b

    shift = Shift(TARGET)
    assert solve(lambda x: shift(x)).success


def test_integer_arithmetic_that_numba_does_otherwise():
    n = 2

    def F(x):
        return x * n**-1 if 1 < x[0] < 4 else x * 0.4  # to numba, 2**-1 is 0

    result = solve(F)
    assert not result.compiled
    assert list(result.x) == list(solve(F, compile=False).x)


def test_random_numbers_stay_numpys():
    def F(x):
        return x + 1e-20 * np.random.normal()

    assert "random" in solve(F).why_python


def test_side_effects_happen():
    counter = np.zeros(1)

    def F(x):
        counter[0] += 1
        return x

    assert solve(F).nfev == counter[0]


def test_a_users_projection_compiles():
    result = solve(lambda x: x + 1, constraint=lambda x: np.maximum(x, TARGET))
    assert result.compiled
    assert list(result.x) == [1, 2]


def test_an_object_runs_in_python():
    class Operator:
        def __call__(self, x):
            return x - TARGET

    result = solve(Operator())
    assert not result.compiled and "Operator" in result.why_python
    assert list(result.x) == list(solve(lambda x: x - TARGET).x)


def finish(run):
    return np.concatenate(list(run.batches(iterations_to_record(run.settings.maxiter))))


FILE = """
import collections, functools
import numpy as np

Pair = collections.namedtuple("Pair", "scale shifts label")
PAIR, COUNT = Pair(c, np.full(n, c), "any"), n

def helper(t, by=c, *, also):
    return t - by - also

def make(closed):
    nearer = functools.partial(helper, also=c)

    def F(x, given, default=c):
        shift = sum([PAIR.shifts[i] / COUNT for i in range(COUNT)]) + closed[1, 0]
        return nearer(x) - shift - PAIR.scale - given - default

    return functools.partial(F, default=c)

F = make(np.array([[0, 0], [c, 0]]).T.copy().T)
"""


def test_other_data_in_any_place_needs_no_compilation(compilations):
    def run(c, n):
        exec(FILE, scope := {"c": c, "n": n, "__name__": "mine"})
        settings = RunSettings("projection", step=0.5)
        rows = finish(
            MethodRun(vi.Problem(scope["F"]), [5, 5], settings, args=(c,)).prepare_compiled()
        )
        assert rows["x"][-1] == pytest.approx([7 * c] * 2, abs=1e-7)

    run(1.0, 1)
    assert compilations
    compilations.clear()
    for n in range(2, 6):
        run(n / 3, n)
    assert not compilations


def test_two_runs_of_one_function_keep_their_own_data():
    def start(target):
        settings = RunSettings("projection", step=0.5)
        return MethodRun(vi.Problem(lambda x: x - target), [5, 5], settings).prepare_compiled()

    first, second = start(TARGET), start(-TARGET)
    assert finish(first)["x"][-1] == pytest.approx(TARGET)
    assert finish(second)["x"][-1] == pytest.approx(-TARGET)


def test_many_solves_use_flat_memory():
    def several(count):
        for i in range(count):
            target = np.full(10_000, float(i))
            assert solve(lambda x, target=target: x - target[:2], maxiter=2).compiled
        return tracemalloc.get_traced_memory()[0]

    several(1)
    tracemalloc.start()
    try:
        growth = np.diff([several(100) for _ in range(4)])
        assert growth.min() < 80_000  # one array; a leak shows in each, a dict's resizing in one
    finally:
        tracemalloc.stop()


def test_a_number_that_numba_needs_as_a_constant():
    def operator(i, mixed):
        return lambda x: x - mixed[i]

    for i in (0, 1):
        result = solve(operator(i, (1, 2.0)))
        assert result.compiled and result.x == pytest.approx([i + 1] * 2)


def test_a_refusal_is_remembered(compilations):
    def refused(c):
        return solve(lambda x: x - float(f"{c:.3f}")).x

    refused(1.0)
    compilations.clear()
    assert refused(2.0) == pytest.approx([2, 2]) and not compilations


def test_a_method_or_a_class_is_refused_without_a_try_or_a_reference(compilations):
    class Model:
        shift = 1.0

        def F(self, x):
            return x - self.shift

    model = Model()
    for F in (model.F, lambda x: x - Model.shift, np.eye(2).dot, np.vectorize(math.tanh)):
        assert solve(F).success
    watched = weakref.ref(model)
    del model
    gc.collect()
    assert not compilations and watched() is None


def test_a_counter_outside_the_function_counts():
    calls = 0

    def F(x):
        nonlocal calls
        calls += 1
        return x

    assert solve(F).nfev == calls


@pytest.mark.parametrize("shape", [(), (1, 2)])
def test_a_number_or_a_matrix_compiles(shape):
    target = TARGET.reshape(shape) if shape else 3.0
    problem, x0 = vi.Problem(lambda x, target: x - target), np.zeros(np.size(target))
    run = MethodRun(problem, x0, RunSettings("projection", step=0.5), args=(target,), shape=shape)
    fast, slow = finish(run.prepare_compiled()), finish(run.prepare_python())
    assert fast.tobytes() == slow.tobytes()
    assert fast["x"][-1] == pytest.approx(np.ravel(target))


def test_a_complex_trial_value_is_stepped_back_from():
    def F(x):
        return [float(x[0]) ** 0.5 - 0.1]

    assert vi.solve(F, [9], compile=False).x == pytest.approx([0.01], rel=1e-6)
    assert "complex" in solve(F, [0.1], step=5, compile=False).message


@pytest.mark.parametrize("method", ["korpelevich", "popov"])
@pytest.mark.parametrize("last", [3, 1003])  # a recorded iteration, and one that is not
def test_a_callback_sees_each_iteration_and_stops_the_run(method, last):
    seen, problem = [], vi.problems.paper(4)

    def callback(k, x, residual):
        seen.append(k)
        assert residual == pytest.approx(np.linalg.norm(problem.operator(x)))
        if k == last:
            raise StopIteration

    run = MethodRun(problem, None, RunSettings(method, step=1e-4), callback=callback)
    rows = finish(run.prepare_python())
    plain = finish(
        MethodRun(problem, None, RunSettings(method, step=1e-4, maxiter=last)).prepare_python()
    )
    assert (run.status, seen) == ("stopped", list(range(1, last + 1)))
    assert rows.tobytes() == plain.tobytes()


def test_max_time_ends_a_compiled_run_with_a_row():
    problem = vi.problems.paper(8)
    run = MethodRun(
        problem, None, RunSettings(policy="theory", tol=0, maxiter=10**14), max_time=60
    ).prepare_compiled()
    run.deadline = time.perf_counter() + 0.1
    rows = finish(run)
    assert run.status == "max_time" and (np.diff(rows["k"]) > 0).all()
    again = vi.solve(problem, policy="theory", tol=0, maxiter=int(rows["k"][-1]))
    assert (list(again.x), again.residual) == (list(rows["x"][-1]), rows["residual"][-1])


def test_numba_stays_unloaded_and_the_loops_round_as_if_it_were():
    program = """
import sys, numpy as np, varineq as vi
from varineq.solver import jit
from varineq.solver.vectors import distance, norm
vi.solve(vi.problems.noisy(4), maxiter=9, compile=False)
vi.solve(vi.problems.braess(), compile=False)
limits = jit.LOAD_AFTER_SECONDS, jit.COMPILE_AFTER_SECONDS
jit.LOAD_AFTER_SECONDS = jit.COMPILE_AFTER_SECONDS = 0  # as after a long run
vi.solve(vi.problems.pushed(8), policy="theory", maxiter=99, compile=False)
vi.solve(vi.problems.matrix_game(), maxiter=9, compile=False)
jit.LOAD_AFTER_SECONDS, jit.COMPILE_AFTER_SECONDS = limits
rng = np.random.default_rng(0)
for n in (2, 9, 1000):
    for scale in (1e-200, 1, 1e200):
        print(norm(scale * rng.normal(size=n)), distance(*scale * rng.normal(size=(2, n))))
assert not {"numba", "scipy", "pandas"} & sys.modules.keys()
"""
    printed = subprocess.check_output([sys.executable, "-c", program], text=True)
    norm, distance = (
        jit.inlined(f.body, no_cpython_wrapper=False) for f in (vectors.norm, vectors.distance)
    )
    rng, expected = np.random.default_rng(0), []
    for n in (2, 9, 1000):
        for scale in (1e-200, 1, 1e200):
            expected += norm(scale * rng.normal(size=n)), distance(*scale * rng.normal(size=(2, n)))
    assert list(map(float, printed.split())) == expected
