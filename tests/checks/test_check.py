"""`varineq.check` passes right constants, and blames wrong ones on the assumption."""

import io
import json
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import varineq as vi
from varineq.cli import main
from varineq.theorems.statements import STATEMENTS
from varineq.theorems.statements.table_format import COLUMNS


def check(problem, **options):
    return vi.check(problem, **{"iterations": 40} | options).set_index(["statement", "form"])


def new(table):
    """The violations that are no known erratum."""
    violated = table.index[table["verdict"] == "violated"]
    return {key[0] for key in violated if not STATEMENTS[key].erratum}


def linear(size, L0=1.0, mu=1.0):
    """Its constants are the exact ones, times the given factors."""
    random = np.random.default_rng(size)
    B, solution = random.normal(size=(size, size)), 100 * random.normal(size=size)
    A = B @ B.T / size + np.eye(size) / 10 + B - B.T
    b, exact = A @ solution, (np.linalg.norm(A, 2), np.linalg.eigvalsh(A + A.T)[0] / 2)
    constants = vi.Constants(1, L0 * exact[0], 0, mu * exact[1], 2)
    return vi.Problem(lambda x: A @ x - b, None, np.zeros(size), solution, constants)


def off_plane(x):
    normal = np.array([1, 2, 2]) / 3
    return normal * (normal @ x - 1e-8)


UNIT, INSIDE = vi.Constants(1, 1, 0, 1, 2), np.array([0.5, 0.3, 0.2])
CORNER = vi.Polyhedron(np.r_[-np.eye(3), [[1, 1, 1]]], [0, 0, 0, 1])
RIGHT = {
    "tight in 60 dimensions": linear(60),
    "simplex": vi.Problem(lambda x: x - INSIDE - 1, vi.Simplex(), (1, 0, 0), INSIDE, UNIT),
    "polyhedron": vi.Problem(lambda x: x - INSIDE - 1, CORNER, (1, 0, 0), INSIDE, UNIT),
    "own projection": vi.Problem(lambda x: x + 1, lambda x: np.maximum(x, 0), (1, 2), (0, 0), UNIT),
    "ball": vi.Problem(
        lambda x: x - (30, 40), vi.Ball(), (-1, 0), (0.6, 0.8), replace(UNIT, mu=25)
    ),
    "overflows": vi.Problem(lambda x: [math.sinh(x[0])], None, (3,), (0,), replace(UNIT, L1=1)),
    "float32": vi.Problem(lambda x: (x - 1.1).astype(np.float32), None, (3,), (1.1,), UNIT),
    "float32 inside": vi.Problem(lambda x: np.float32(x).astype(float), None, (3,), (0,), UNIT),
    "cancels": vi.Problem(
        lambda x: [math.exp(x[0]) - 1 + x[0]], None, (3,), (0,), replace(UNIT, L0=2, L1=1)
    ),
    "off by a hair": vi.Problem(lambda x: x, None, (3, 1), (0, 0), replace(UNIT, mu=1 + 3e-11)),
    "rounded solution": vi.Problem(lambda x: x - 2**0.5, None, (3,), (1.41421356,), UNIT),
    "p = 1": vi.Problem(
        np.ones_like, vi.Box(0, np.inf), (3, 1), (0, 0), vi.Constants(1, 0, 0, 1, 1)
    ),
    "many solutions": vi.problems.plateau(4),
    "a plane of solutions, at a small scale": vi.Problem(
        off_plane, None, (5e-8, -3e-8, 9e-8), lambda x: x - off_plane(x), UNIT
    ),
}


@pytest.mark.parametrize("name", RIGHT)
def test_right_constants_pass(name):
    table = check(RIGHT[name])
    assert not new(table)
    for statement in ("quasi-sharp", "alpha-symmetric", "korpelevich-floor", "popov-descent"):
        assert list(table.loc[(statement, "printed"), ["verdict", "basis"]]) == ["holds", "runs"]


WRONG = {
    "mu by 1%": ("quasi-sharp", linear(60, mu=1.01)),
    "mu by far": ("quasi-sharp", linear(3, mu=1000)),
    "mu far away": ("quasi-sharp", vi.Problem(np.tanh, None, (0.1,), (0,), replace(UNIT, mu=0.01))),
    "p near 0": (
        "quasi-sharp",
        vi.Problem(lambda x: x**3, vi.Box(-9, 9), (9,), (0,), vi.Constants(1, 243, 0, 1e-3, 2)),
    ),
    "L0 by 1%": ("alpha-symmetric", linear(60, L0=0.99)),
    "L0 by far": ("alpha-symmetric", linear(3, L0=1e-3)),
    "alpha": (
        "alpha-symmetric",
        vi.Problem(np.sinh, None, (1,), (0,), vi.Constants(0.9, 1, 1, 1, 2)),
    ),
    "a jump": (
        "alpha-symmetric",
        vi.Problem(lambda x: x + (x > 2), None, (3,), (0,), replace(UNIT, L0=1000)),
    ),
}


@pytest.mark.parametrize("name", WRONG)
def test_wrong_constants_are_blamed_with_a_point_that_shows_it(name):
    assumption, problem = WRONG[name]
    table, c, F = check(problem), problem.constants, problem.operator
    assert new(table) == {assumption}
    assert table.loc[("korpelevich-descent", "printed"), "verdict"] == "untested"
    assert table.loc[("korpelevich-lemma", "printed"), "verdict"] == "holds"
    u, v = np.reshape(json.loads(table.loc[(assumption, "printed"), "x0"]), (2, -1))
    norm, away = np.linalg.norm, u - problem.solution
    if assumption == "quasi-sharp":
        assert F(u) @ away < c.mu * norm(away) ** c.p
    else:
        peak = max(norm(F(w)) for w in np.linspace(u, v, 1001))
        assert norm(F(u) - F(v)) > (c.L0 + c.L1 * peak**c.alpha) * norm(u - v)


def test_a_peak_of_F_between_two_points_is_not_held_against_the_constants():
    def F(x):  # |F′| ≤ 1 + 40·exp(40·sin²u) ≤ 41 + 40·|F|
        return x + np.sign(x) * np.exp(40 * np.sin(x) ** 2) - np.sign(x)

    assert not new(check(vi.Problem(F, None, (1,), (0,), vi.Constants(1, 41, 40, 1, 2))))


def test_it_shows_the_earliest_failure_of_a_false_theorem():
    def F(u):
        return np.array([u[0], (32 + 5 * u[1]) ** 2])

    half = vi.Box([-np.inf, 0], np.inf)
    problem = vi.Problem(F, half, solution=(0, 0), constants=vi.Constants(0.5, 1, 10, 1, 2))
    table = check(problem, starts=[(1000, 0), (0.01, 0)])
    row = table.loc["popov-linear", "printed"]
    assert (row["verdict"], row["x0"], row["k"]) == ("violated", "[0.01, 0.0]", 1)
    assert (row["lhs"], row["rhs"]) == pytest.approx((9.9939882e-5, 9.988514e-5), rel=1e-7)
    assert table.loc[("popov-linear", "corrected"), "verdict"] == "holds"
    assert not {"power-mean", "two-point-converse"} & set(table.index.levels[0])


ASKEW = {"operator": lambda x: x * (0, 1), "solution": lambda x: [x[0] + x[1], 0]}


@pytest.mark.parametrize(
    ("changes", "options", "cause"),
    [
        ({"solution": None}, {}, "Add .* solution="),
        ({"constants": None}, {}, "Add .* constants="),
        ({"start": None}, {}, "no start"),
        ({"solution": (0.1, 0)}, {}, "does not solve it"),
        ({"constraint": lambda x: x / max(1, abs(x).sum())}, {}, "no projection"),
        ({"operator": lambda x: x + np.random.normal(0, 1e-3)}, {}, "two values"),
        (ASKEW, {}, "must give the nearest solution"),
        ({}, {"starts": [[1, 2, 3]]}, "2 unknowns"),
        ({}, {"iterations": 0}, "iterations"),
        ({}, {"beta": -1}, "beta"),
    ],
)
def test_what_cannot_be_checked_is_refused(changes, options, cause):
    problem = vi.Problem(lambda x: x, None, (1, 2), (0, 0), UNIT)
    with pytest.raises(ValueError, match=cause):
        check(replace(problem, **changes), **options)


def test_the_command(tmp_path):
    def run(*arguments):
        return CliRunner().invoke(main, ["check", *arguments, "--iterations", "20"])

    (tmp_path / "own.py").write_text(
        "import varineq as vi\n"
        "def make(mu):\n"
        "    return vi.Problem(lambda x: x, None, [1], [0], vi.Constants(1, 1, 0, mu, 2))\n"
    )
    result = run("paper", "--p", "2.1", "--x0", "1,1", "--x0", "10,10", "--csv")
    table = pd.read_csv(io.StringIO(result.output))
    assert result.exit_code == 0 and list(table) == COLUMNS and "violated" in set(table["verdict"])
    assert run(f"{tmp_path}/own.py:make", "--param", "mu=1").exit_code == 0
    result = run(f"{tmp_path}/own.py:make", "--param", "mu=2")
    assert result.exit_code == 1 and "quasi-sharp fails at u = [" in result.output
    result = run("cournot")
    assert result.exit_code == 2 and "constants=" in result.output
