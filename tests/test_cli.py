import json
import shlex

import pytest
from click.testing import CliRunner

from varineq.cli import main
from varineq.problems import PROBLEMS
from varineq.solver.methods import METHODS
from varineq.solver.policies import POLICIES


def varineq(line):
    return CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)


@pytest.mark.parametrize(
    ("line", "code", "text"),
    [
        ("braess", 0, "converged"),
        ("paper --p 4 --x0 -1,2 --maxiter 3", 1, "max_iterations"),
        ("paper --p 8 --step 1", 1, "diverged"),
        ("paper --p 4 --constraint '{box: {lower: 1, upper: 2}}'", 0, "no solution is known"),
        ("paper --p 4 --maxfev 9 --average y", 1, "max_evaluations"),
        ("braess --method popov --maxiter 3", 1, "third term"),
        ("braess --option b1", 2, "NAME=VALUE"),
        ("paper", 2, "needs p"),
        ("paper --p 4 --alpha 0.66", 2, "smallest valid one"),
        ("paper --p 4 --x0 1,x", 2, "numbers with commas"),
        ("cornot", 2, "Did you mean cournot"),
        ("matrix_game --param m=3", 2, "it has: n"),
        ("nowhere.py:f", 2, "does not exist"),
    ],
)
def test_solve(line, code, text):
    result = varineq(f"solve {line} --no-compile")
    assert result.exit_code == code
    assert text in result.output


def test_json():
    found = json.loads(varineq("solve matrix_game --param n=2 --json --no-compile").stdout)
    assert found["success"] and found["x"] == pytest.approx([1, 0, 0, 1], abs=1e-7)


def test_options_metrics_and_the_alpha_of_a_step(tmp_path):
    (plugin := tmp_path / "plugin.py").write_text("""
from varineq.solver.policies import POLICIES, Policy
POLICIES["mine"] = Policy({"projection": lambda *_: lambda s: s.size}, options={"size": 1})
""")
    (file := tmp_path / "model.py").write_text("""
import varineq
def f():
    return varineq.Problem(lambda x: x, start=[8], metrics={"twice": lambda x: 2 * x[0]})
""")
    common = f"solve {file}:f --maxiter 2 --no-compile"
    line = f"{common} --plugin {plugin} --policy mine --option size=0.5"
    assert json.loads(varineq(f"{line} --json").stdout)["metrics"] == {"twice": 4}
    assert "\ntwice       4\n" in varineq(line).output
    output = varineq(f"{common} --method popov --alpha 0.67").output
    assert "third term" not in output and "ignored" not in output
    assert "--alpha is ignored" in varineq(f"{common} --alpha 0.67").output


def test_an_error_in_a_users_file_names_its_line(tmp_path):
    file = tmp_path / "it's.py"
    file.write_text("import varineq\ndef f():\n  return varineq.Problem(lambda x: x[5], start=[1])")
    result = varineq(f"solve {shlex.quote(f'{file}:f')}")
    assert result.exit_code == 2
    assert "it's.py, line 3, raised IndexError" in result.output


def test_the_help_names_everything():
    text = varineq("solve --help").output
    assert [name for name in (*PROBLEMS, *METHODS, *POLICIES) if name not in text] == []


def test_replay_refuses_what_the_paper_does_not_claim():
    result = varineq("replay popov-rate --p 2.1 --x0 10,10 --k 0")
    assert result.exit_code == 2 and "not claimed" in result.output
