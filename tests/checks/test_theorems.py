"""The checks find what is false, pass what is true, and can fail."""

from dataclasses import replace

import mpmath
import numpy as np
import pytest

from varineq.problems import powers
from varineq.solver import methods, policies
from varineq.theorems import orders
from varineq.theorems.cases import SAMPLED, WITNESS, Case
from varineq.theorems.checking import Tally, check, windows
from varineq.theorems.replay import replay
from varineq.theorems.statements import STATEMENTS
from varineq.theorems.verdicts import verdict


def on(batch, x0, p=2.1, alpha="tight", problem="paper"):
    return Case(batch, problem, p, alpha, x0)


# Worked out independently, in 50-digit arithmetic.
COUNTEREXAMPLES = [
    ("projection-descent", "printed", on("projection-clipped", (1, 1)), 0, 1, 0.92947),
    ("korpelevich-rate", "printed", on("korpelevich-theory", (10, 10)), 0, 191.137, 137.518),
    ("korpelevich-rate", "table", on("korpelevich-theory", (1, 1)), 0, 1.92894, 1.68025),
    (
        "popov-floor",
        "printed",
        on("popov-theory", (0.1, 0.1), 4, problem="pushed"),
        1,
        4.79492e-4,
        1.22992e-4,
    ),
    ("popov-rate", "printed", on("popov-theory", (10, 10)), 1, 191.116, 186.491),
    ("popov-rate", "table", on("popov-theory", (1, 1)), 1, 1.92893, 1.80852),
    ("clipping-descent", "printed", WITNESS, 0, 0.0115625, 0.0114710),
    ("clipping-descent", "printed", on("korpelevich-clipped", (1, 1), 2), 1, 0.470977, 0.393392),
]


@pytest.mark.parametrize(("name", "form", "case", "k", "lhs", "rhs"), COUNTEREXAMPLES)
def test_counterexamples(name, form, case, k, lhs, rhs):
    found = replay(STATEMENTS[name, form], case, k)
    assert found.violated
    assert (float(found.lhs), float(found.rhs)) == pytest.approx((lhs, rhs), rel=6e-6)
    tallies = check([case], 50)
    assert tallies[name, form].violations > 0
    assert tallies[name, "corrected"].checks > 0 == tallies[name, "corrected"].violations


def test_popovs_mended_floor():
    found = replay(STATEMENTS["popov-floor", "corrected"], COUNTEREXAMPLES[3][2], 1)
    assert float(found.lhs) == pytest.approx(7.208e-5, rel=1e-4)


def test_a_replay_has_more_digits_than_float64():
    # At p = 8, ⟨F(u), u⟩ = 2·10⁻²⁴ here is what two terms of 10⁻⁶ leave.
    case = on(SAMPLED, (1e-3, 1e-3, 0.0, 0.0), p=8)
    with mpmath.workdps(50):
        exact = 2 * mpmath.mpf(1e-3) ** 8
        assert abs(replay(STATEMENTS["quasi-sharp", "printed"], case, 0).rhs / exact - 1) < 1e-25


def test_every_iteration_is_checked_across_batches():
    case = on("korpelevich-theory", (10, 10), p=8)
    stretches = list(windows(case, 30_000))
    assert len(stretches) > 1
    assert list(np.concatenate([w.k for w in stretches])) == list(range(30_000))
    assert check([case], 30_000)["korpelevich-descent", "printed"].checks == 30_000


def test_a_floor_that_overflowed_is_untested():
    key = "korpelevich-floor", "printed"
    tally = check([on("korpelevich-theory", (1e4, 0), p=4, alpha=1)], 20)[key]
    assert verdict(STATEMENTS[key], tally)[0]["verdict"] == "untested"


def test_a_violation_that_high_precision_denies_decides_nothing():
    example = {"case": vars(on("korpelevich-theory", (1, 1))), "k": 3, "margin": 1e-9}
    row, _ = verdict(STATEMENTS["korpelevich-descent", "printed"], Tally(9, 1, [example]))
    assert (row["verdict"], row["command"]) == ("untested", None)


def violated(case):
    rows = (verdict(STATEMENTS[key], tally)[0] for key, tally in check([case], 200).items())
    return {(row["statement"], row["form"]) for row in rows if row["verdict"] == "violated"}


@pytest.mark.parametrize(
    ("batch", "other", "caught"),
    [
        ("korpelevich-theory", "eg_plus", "korpelevich-lemma"),
        ("korpelevich-theory", "projection", "korpelevich-descent"),
        ("korpelevich-backtracking", "graal", "backtracking-descent"),
        ("korpelevich-clipped", "graal", "korpelevich-lemma"),
        ("popov-theory", "eg_plus", "popov-lemma"),
        ("popov-theory", "eg_plus", "popov-descent"),
        ("projection-clipped", "graal", "projection-descent"),
    ],
)
def test_a_broken_method_fails_a_true_statement(monkeypatch, batch, other, caught):
    case, method = on(batch, (10, 10)), batch.split("-")[0]
    true = {key for key in STATEMENTS if key[0] == caught} - violated(case)
    broken = methods.METHODS[method]._replace(build=methods.METHODS[other].build)
    monkeypatch.setitem(methods.METHODS, method, broken)
    assert true & violated(case)


@pytest.mark.parametrize(
    ("batch", "p", "factor", "caught"),
    [
        ("korpelevich-theory", 2.1, 60, {"korpelevich-descent"}),
        ("korpelevich-theory", 2.1, 1e-3, {"korpelevich-floor", "korpelevich-rate"}),
        ("korpelevich-theory", 2, 1e-3, {"korpelevich-linear"}),
        ("popov-theory", 2.1, 1e-3, {"popov-floor", "popov-rate"}),
        ("popov-theory", 2, 1e-3, {"popov-linear"}),
        ("projection-clipped", 2, 0.5, {"projection-floor"}),
        ("korpelevich-clipped", 2, 0.5, {"clipping-floor"}),
        ("korpelevich-clipped", 2, 3, {"clipping-descent"}),
        ("projection-normalized", 2, 3, {"normalized-descent"}),
    ],
)
def test_a_broken_step_fails_a_true_statement(monkeypatch, batch, p, factor, caught):
    case, (method, policy) = on(batch, (1, 1), p), batch.split("-")
    true = set(STATEMENTS) - violated(case)
    build = policies.POLICIES[policy].rules[method]

    def broken(F, descend):
        def rule(s):
            return factor * build(F, descend)(s)

        return rule

    monkeypatch.setitem(policies.POLICIES[policy].rules, method, broken)
    assert caught <= {name for name, _ in true & violated(case)}


def test_wrong_constants_fail_the_operators_statements(monkeypatch):
    case, right = on(SAMPLED, (), p=4), powers.paper_constants
    assert not violated(case)
    monkeypatch.setattr(powers, "paper_constants", lambda *a: replace(right(*a), mu=0.6, L1=0.1))
    assert {name for name, _ in violated(case)} == {
        "quasi-sharp",
        "alpha-symmetric",
        "two-point-bound",
    }


def test_the_corrected_order_is_attained_without_rotation():
    rows = {(r["statement"], r["problem"]): r for r, _ in orders.limits(4.0, 10**6)}
    for name in ("korpelevich-limit", "popov-limit", "clipping-corollary"):
        assert rows[name, "gradient"]["order"] == pytest.approx(-2 / (4 - 2), abs=0.01)
        assert not rows[name, "gradient"]["linear"]
