from math import nan

import numpy as np
import pandas as pd
import pytest

import varineq as vi
from benchmarks import loops
from varineq.claims.definitions import faster
from varineq.claims.races import RUNNERS, race
from varineq.claims.verdicts import grade, judge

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


def test_a_race_finds_the_exact_iteration():
    problem, F = vi.problems.paper(2.1), loops.paper_operator(2.1)
    budgets = [("k", 10**4), ("k", 1234), ("evaluations", 2468)]
    whole, short, calls = race("korpelevich-theory", problem, (10, 0), budgets)

    def distance(k):
        return np.linalg.norm(loops.run(F, (10, 0), "korpelevich", "theory", k, problem.constants))

    assert whole["cost"] > 1234
    assert distance(whole["cost"]) <= 1e-6 < distance(whole["cost"] - 1)
    assert np.isnan(short["cost"])
    assert short["distance"] == calls["distance"] == pytest.approx(distance(1234))


def test_a_verdict_says_what_it_turns_on():
    # Projection arrives first by iterations, but not by calls, and it crawls to the unit ball.
    rows = [
        {"runner": runner, "p": p, "radius": 10, "angle": 0, "unit": unit, "budget": 100}
        | {"cost": cost if runner == "projection-clipped" else 50, "distance": 1e-6}
        | {"diverged": False, "to_halfway": 2, "to_unit_ball": 9}
        for runner in RUNNERS
        for p in (3, 4)
        for unit, cost in (("iterations", 40), ("calls", 60))
    ]
    found = {row["claim"]: row for row in judge(pd.DataFrame(rows), 100)}
    assert found["projection-fastest"]["verdict"] == "reproduced"
    assert "operator calls: not reproduced" in found["projection-fastest"]["evidence"]
    assert found["clipping-ignores-p"]["verdict"] == "reproduced"
    for claim in ("slows-with-p", "clipping-accelerates", "beats-golden", "linear-to-unit-ball"):
        assert found[claim]["verdict"] == "not reproduced"
        assert "Turns on" not in found[claim]["evidence"]
