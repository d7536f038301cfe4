"""The checks find what is false, pass what is true, and can fail."""

import re
import shlex
from dataclasses import replace
from pathlib import Path

import mpmath
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from varineq.cli import main
from varineq.problems import powers
from varineq.solver import methods, policies
from varineq.store import JobError
from varineq.theorems.counterexamples.high_precision import (
    high_precision_arithmetic,
    recompute,
    replay,
)
from varineq.theorems.examples.scenarios import (
    BATCHES,
    SAMPLED_POINTS,
    SMALL_BETA_SCENARIO,
    Scenario,
)
from varineq.theorems.programs import check_batch, orders, theorem_table
from varineq.theorems.programs.check_batch import Tally, check, windows
from varineq.theorems.programs.theorem_table import verdict
from varineq.theorems.statements import STATEMENTS, WITHOUT_ROW

PROOFS = str(Path(__file__).parents[2] / "proofs")
FALSE = {key for key, statement in STATEMENTS.items() if statement.erratum}


def on(batch, x0, p=2.1, alpha="tight", problem="paper"):
    return Scenario(batch, problem, p, alpha, x0)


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
    ("clipping-descent", "printed", SMALL_BETA_SCENARIO, 0, 0.0115625, 0.0114710),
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


STEEP = Scenario("popov-theory", "steep", 2, 0.5, (0.01, 0), parameters={"push": 1024, "L1": 10})
DRIFT = Scenario("korpelevich-clipped", "drift", 2, 1, (0, 0.01, 0), 0.1, first_beta=1e6)
MIRRORED = replace(DRIFT, parameters={"mirrored": 1})
SWOLLEN = Scenario("korpelevich-clipped", "binomial", 2, 0.97, (1,), first_beta=50)
STALLED = Scenario("korpelevich-clipped", "identity", 4, 1, (1,), "rising")


# These too were worked out independently, in 50 digits.
@pytest.mark.parametrize(
    ("name", "form", "case", "k", "lhs", "rhs"),
    [
        ("popov-linear", "printed", STEEP, 1, 9.9939882e-5, 9.988514e-5),
        ("popov-linear", "table", STEEP, 1000, 7.4009159e-5, 4.2804588e-5),
        ("clipping-descent", "printed", SWOLLEN, 0, 1.342281e29, 6.480880e28),
        ("clipping-floor", "printed", DRIFT, 0, 110614.34, 99999.95),
        ("clipping-floor", "appendix", MIRRORED, 1, 0.00995996, 0.00909108),
        ("clipping-limit", "printed", STALLED, 40, 0.48029287, 0),
        ("clipping-corollary", "printed", STALLED, 40, 0.48029287, 0),
        (
            "power-mean",
            "printed",
            Scenario(SAMPLED_POINTS, "numbers", 0.5, 1, (1, 0)),
            0,
            1,
            0.5**0.5,
        ),
        (
            "two-point-converse",
            "printed",
            Scenario(SAMPLED_POINTS, "converse", 2, 0.5, (1, 0)),
            0,
            2,
            1,
        ),
    ],
)
def test_counterexamples_in_families(name, form, case, k, lhs, rhs):
    found = replay(STATEMENTS[name, form], case, k)
    assert found.violated
    assert (float(found.lhs), float(found.rhs)) == pytest.approx((lhs, rhs), rel=1e-6)
    assert not replay(STATEMENTS[name, "corrected"], case, k).violated


def test_table_1_holds_with_a_true_lower_bound_on_the_steps():
    assert not replay(STATEMENTS["popov-linear", "caption"], STEEP, 1000).violated


def test_popovs_first_trial_point_is_free():
    # F(u) = u with γ = 1/(6√2·K₀), so x₁ = x₀ − γ·h0 by the paper's own recursion.
    case = Scenario("popov-theory", "wavy", 2, 0.5, (1, 0), h0=(3, 0))
    with high_precision_arithmetic():
        w = recompute(STATEMENTS["popov-lemma", "printed"], case, 1)
    gamma = 1 / (6 * 2**0.5 * (2**0.5 + 1))
    assert list(w.y[0]) == pytest.approx([3, 1 - 6 * gamma])
    assert list(w.x[0]) == pytest.approx([1, 1 - 3 * gamma])


def test_the_jobs_find_every_erratum_at_any_effort_and_each_command_replays(tmp_path, capsys):
    spec = {"p": [2, 2.1, 4], "alpha": ["tight"], "start": [[0.1, 0.1], [1, 1], [10, 10]]}
    paths = [str(tmp_path / f"{batch}.json") for batch in BATCHES]
    for batch, path in zip(BATCHES, paths, strict=True):
        check_batch.main(spec | {"iterations": 5, "effort": 0.01, "batch": batch}, path, PROOFS)
    files = [tmp_path / f"{name}.csv" for name in ("theorems", "traces", "unproved")]

    def judged(proofs):
        theorem_table.main({"batches": paths}, *files, proofs)
        return pd.read_csv(files[0]).set_index(["statement", "form"]), pd.read_csv(files[2])

    table, unproved = judged(PROOFS)
    false, true = table[table["verdict"] != "holds"], table[table["verdict"] == "holds"]
    assert set(false.index) == FALSE and set(false["basis"]) == {"counterexample"}
    assert set(true["basis"]) == {"certificate"} and true["proof"].is_unique and unproved.empty
    assert all(row.checks > 0 for row in true.itertuples() if STATEMENTS[row.Index].checkable)
    for row in false.itertuples():
        output = CliRunner().invoke(main, shlex.split(row.command)[1:]).output
        assert "violated" in output
        assert float(re.search("lhs = (.*)", output)[1]) == pytest.approx(row.lhs, rel=1e-12)

    # Without the record, a row falls back to the search, or to no verdict if no run can check it.
    table, unproved = judged(tmp_path)
    assert table["proof"].isna().all() and len(unproved) == len(true)
    assert list(table.loc[("popov-descent", "printed"), ["verdict", "basis"]]) == [
        "holds",
        "search",
    ]
    assert table.loc[("popov-limit", "printed"), "verdict"] == "untested"
    assert "There is no proofs/record.json" in capsys.readouterr().out


def test_a_row_that_is_both_proved_and_violated_is_an_error():
    name, form, case = COUNTEREXAMPLES[0][:3]
    with pytest.raises(JobError, match=r"(?s)proved as wrongly.*varineq replay projection-descent"):
        verdict(STATEMENTS[name, form], check([case], 5)[name, form], proof="wrongly")


def test_every_erratum_has_a_correction():
    assert all((name, "corrected") in STATEMENTS for name, _ in FALSE)


# All that the paper numbers, with the parts of each.
NUMBERED = """
    Assumption 2.1, Proposition 2.2 a b, Assumption 2.3, Assumption 2.4, Proposition 2.5,
    Theorem 4.1 a b c, Corollary 4.2, Lemma 5.1, Theorem 5.2 a b c, Theorem 5.3 a b, Lemma 6.1,
    Theorem 6.2 a b c, Theorem 6.3 a b, Theorem 7.1 a b c, Corollary 7.2, Table 1,
    Lemma B.1, Lemma B.2, Lemma B.3, Lemma B.4, Lemma B.5
"""


def test_every_numbered_statement_of_the_paper_has_a_row():
    numbered = {
        (kind, number, part)
        for kind, number, *parts in map(str.split, NUMBERED.split(","))
        for part in parts or [""]
    }
    rows = [s for s in STATEMENTS.values() if not s.place.in_proof and s.form != "corrected"]
    judged = {s.place[:3] for s in rows}
    excused = {place[:3] for place in WITHOUT_ROW}
    assert numbered - judged == excused
    assert {number for kind, number, _ in excused if kind != "Assumption"} == {"4.2", "B.2"}
    assert {p[:2] for p in judged} - {p[:2] for p in numbered} == {("", ""), ("Section", "4")}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("popov-linear --problem steep --p 2 --alpha 1 --x0 1,0 --k 1 --param b=1", "no parameter"),
        ("popov-linear --problem steep --p 2 --alpha 1 --x0 1,0 --k 1 --param m=-1", "takes m ="),
        ("popov-linear --problem steep --p 2 --alpha 1 --x0 1,0 --k 1 --param m", "a number"),
        ("popov-linear --problem converse --p 2 --alpha 0.5 --x0 1 --k 1", "not claimed"),
        ("korpelevich-rate --problem exponential --p 4 --alpha 1 --x0 1", "takes p ="),
        ("korpelevich-linear --p 2 --x0 1,1 --mu 5", "only for mu ≤ 1"),
        ("popov-limit --p 4 --x0 1,1", "only its proof"),
        ("korpelevich-lemma --p 4 --x0 1,1 --h0 1,1", "Popov"),
        ("clipping-limit --problem identity --p 4 --alpha 1 --x0 1 --beta 0.5", "not claimed"),
    ],
)
def test_a_replay_refuses_a_case_that_would_prove_nothing(options, cause):
    result = CliRunner().invoke(main, ["replay", *options.split()])
    assert result.exit_code == 2 and cause in result.output


def test_popovs_mended_floor():
    found = replay(STATEMENTS["popov-floor", "corrected"], COUNTEREXAMPLES[3][2], 1)
    assert float(found.lhs) == pytest.approx(7.208e-5, rel=1e-4)


def test_a_replay_has_more_digits_than_float64():
    # At p = 8, ⟨F(u), u⟩ = 2·10⁻²⁴ here is what two terms of 10⁻⁶ leave.
    case = on(SAMPLED_POINTS, (1e-3, 1e-3, 0.0, 0.0), p=8)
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
    broken = methods.METHODS[other]._replace(lags=methods.METHODS[method].lags)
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
        ("korpelevich-improved", 2, 3, {"korpelevich-step", "korpelevich-descent"}),
        ("popov-improved", 2.1, 1e-3, {"popov-floor", "popov-rate"}),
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
    case, right = on(SAMPLED_POINTS, (), p=4), powers.paper_constants
    assert not violated(case)
    monkeypatch.setattr(powers, "paper_constants", lambda *a: replace(right(*a), mu=0.6, L1=0.1))
    assert {name for name, _ in violated(case)} == {
        "quasi-sharp",
        "alpha-symmetric",
        "two-point-bound",
    }


def test_the_corrected_order_is_attained_without_rotation():
    rows = {(r["statement"], r["problem"]): r for r, _ in orders.measure_orders(4.0, 10**6)}
    for name in ("korpelevich-limit", "popov-limit", "clipping-corollary"):
        assert rows[name, "gradient"]["order"] == pytest.approx(-2 / (4 - 2), abs=0.01)
        assert not rows[name, "gradient"]["linear"]
