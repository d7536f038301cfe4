from math import inf, nan

import numpy as np
import pandas as pd
import pytest

import varineq as vi
from benchmarks import loops
from varineq.claims import races
from varineq.claims.claim_table import grade, judge
from varineq.claims.comparisons import RaceResults, faster, slowdown
from varineq.claims.races import RUNNERS, race

FIELDS = ["cost", "distance", "diverged"]


@pytest.mark.parametrize(
    ("a", "b", "wins"),
    [
        ((10, 1e-6, False), (11, 1e-6, False), True),
        ((10, 1e-6, False), (10, 1e-7, False), False),
        ((10, 1e-7, False), (10, 1e-6, False), False),
        ((10, 1e-6, False), (nan, 0.1, False), True),
        ((nan, 0.1, False), (10, 1e-6, False), False),
        ((nan, 0.1, False), (nan, 0.2, False), True),
        ((nan, 9.0, False), (nan, 0.2, True), True),
        ((nan, 0.1, True), (nan, 0.2, True), False),
    ],
)
def test_faster(a, b, wins):
    assert faster(*(pd.DataFrame([run], columns=FIELDS) for run in (a, b)))[0] == wins


def test_grades():
    grades = [grade(wins / 20) for wins in (2, 3, 17, 18)]
    assert grades == ["not reproduced", "partly", "partly", "reproduced"]


def standing(runner, budgets, p=2.1, start=(10, 0), first_step=None):
    rows = race(runner, vi.problems.paper(p), start, budgets, first_step)
    return {(row["unit"], row["budget"]): row for row in rows}


def test_a_race_finds_the_exact_iteration():
    problem, F = vi.problems.paper(2.1), loops.paper_operator(2.1)
    found = standing("korpelevich-theory", [1234, 2468, 5000])
    whole, short = found["iterations", 5000], found["iterations", 1234]

    def distance(k):
        return np.linalg.norm(loops.run(F, (10, 0), "korpelevich", "theory", k, problem.constants))

    assert whole["cost"] > 1234
    assert distance(whole["cost"]) <= 1e-6 < distance(whole["cost"] - 1)
    assert short["cost"] is None
    assert short["distance"] == found["calls", 2468]["distance"] == pytest.approx(distance(1234))
    assert found["distance", 5000]["distance"] == pytest.approx(distance(5000), rel=1e-6, abs=0)


def test_a_small_first_step_stays():
    F, x = loops.paper_operator(2.1), np.array([10.0, 10.0])
    for _ in range(1000):
        x = x - 0.5e-3 * F(x - 1e-3 * F(x))
    found = standing("eg_plus-golden", [1000], start=(10, 10), first_step=1e-3)
    assert found["distance", 1000]["distance"] == pytest.approx(np.linalg.norm(x))
    assert standing("eg_plus-golden", [1000], 8, (10, 10), 1e-3)["calls", 1000]["diverged"]


def test_each_runner_gets_its_file_and_only_a_baseline_has_first_steps(tmp_path):
    spec = {"p": [2.1], "radii": [10], "angles": [0], "iterations": 200, "long_iterations": 400}
    runners = ["korpelevich-theory", "eg_plus-golden"]
    races.main(spec | {"runners": runners}, tmp_path / "first.csv", tmp_path / "race.csv")
    assert pd.read_csv(tmp_path / "first.csv")["first_step"].isna().all()
    rows = pd.read_csv(tmp_path / "race.csv").query("unit == 'distance'")
    assert set(rows["budget"]) == {20, 200, 400}
    ends = rows[rows["budget"] == 20].dropna(subset="first_step").sort_values("first_step")
    assert len(ends) == 3 and (np.diff(ends["distance"]) < 0).all()


def field(cost, ps=(3, 4), budgets=(100,), radii=(10,)):
    """Races in which `cost(runner=, p=, unit=, budget=, first_step=, radius=)` arrives."""
    return pd.DataFrame(
        (key := {"runner": r, "p": p, "unit": u, "budget": b, "first_step": s, "radius": radius})
        | {"angle": 0, "cost": cost(**key), "distance": 1e-6, "diverged": False}
        | {"to_halfway": 2, "to_unit_ball": 9}
        for r in RUNNERS
        for s in ([nan, 0.001] if "golden" in r else [nan])
        for p in ps
        for u in ("iterations", "calls", "distance")
        for b in budgets
        for radius in radii
    )


def verdicts(races):
    rows, settings = judge(races, 100)
    return {row["claim"]: row for row in rows}, pd.DataFrame(settings)


def test_a_verdict_says_what_it_depends_on():
    # Projection arrives first, but not by calls, and it crawls to the unit ball.
    def cost(runner, unit, **_):
        return 50 if runner != "projection-clipped" else 60 if unit == "calls" else 40

    found, _ = verdicts(field(cost))
    assert found["projection-fastest"]["verdict"] == "reproduced"
    assert found["projection-fastest"]["depends_on"] == "calls"
    assert "operator calls: not reproduced" in found["projection-fastest"]["evidence"]
    assert "in 2 of the 3 settings" in found["projection-fastest"]["evidence"]
    for claim in ("slows-with-p", "clipping-accelerates", "beats-golden", "linear-to-unit-ball"):
        assert found[claim]["verdict"] == "not reproduced"
        assert found[claim]["depends_on"] == ""


@pytest.mark.parametrize(
    ("slow", "cause", "words"),
    [
        ({"first_step": 0.001}, "first_step", "reproduced (100%) with a first step of 0.001"),
        ({"budget": 10}, "budget", "reproduced (100%) at 10 iterations"),
        ({"unit": "distance"}, "distance", "reproduced (100%) by the last distance"),
        ({"budget": 10, "first_step": 0.001}, "several", "reproduced (100%) at 10 iterations with"),
    ],
)
def test_another_setting_goes_into_the_evidence_and_leaves_the_verdict(slow, cause, words):
    def cost(runner, **key):
        return 5 if "golden" not in runner else 9 if slow.items() <= key.items() else 1

    row = verdicts(field(cost, budgets=(10, 100)))[0]["beats-golden"]
    assert (row["verdict"], row["share"]) == ("not reproduced", 0)
    assert words in row["evidence"] and row["depends_on"] == cause


def test_the_settings_name_the_radii_from_which_a_claim_holds():
    races = field(lambda runner, radius, **_: radius if "golden" in runner else 5, radii=(2, 6, 9))
    rows = verdicts(races.sample(frac=1, random_state=0))[1].query("claim == 'beats-golden'")
    assert set(rows["radii"]) == {"6 9"} and set(rows["verdict"]) == {"partly"}


@pytest.mark.parametrize(
    ("clipped", "theory", "verdict"),
    [(3, 90, "reproduced"), (3, 20, "not reproduced"), (1 / 20, 90, "not reproduced")],
)
def test_p_is_judged_beside_the_theory_steps(clipped, theory, verdict):
    def cost(runner, p, **_):
        return 1 if p == 3 else theory if "theory" in runner else clipped

    assert verdicts(field(cost))[0]["clipping-ignores-p"]["verdict"] == verdict


@pytest.mark.parametrize(("distance", "factor"), [(1, 70), (10, inf), (20, inf)])
def test_a_run_cut_short_still_has_a_pace(distance, factor):
    # 7 decades in 10 iterations, against what is gained in the budget of 100
    races = field(lambda p, **_: 10 if p == 3 else nan).query("unit == 'iterations'")
    races = races.assign(distance=np.where(races["p"] == 3, 1e-6, distance))
    assert slowdown(RaceResults(races), "popov-theory") == pytest.approx([factor])
