"""A compiled F must never give another answer than calling it would."""

import dataclasses
import math
import types

import numpy as np
import pytest

import varineq as vi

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
        # At the start every version agrees, so only the fingerprint can tell them apart.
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


def test_a_far_start_does_not_hide_a_difference():
    n = 2
    assert vi.solve(lambda x: x**7 + x - 10**-n, [50]).x == pytest.approx([0.01], abs=1e-7)


def test_what_cannot_be_fingerprinted_runs_in_python():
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
