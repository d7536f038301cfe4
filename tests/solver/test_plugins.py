"""Methods and policies from a user's file."""

import copy
import subprocess
import sys
from textwrap import dedent

import numpy as np
import pytest

import varineq as vi
from varineq.solver.methods import METHODS
from varineq.solver.plugins import loaded
from varineq.solver.policies import POLICIES

pytestmark = pytest.mark.xdist_group("compiled")

HEAD = (
    "from varineq.solver.methods import *; from varineq.solver.policies import *; "
    "from varineq.solver.vectors import *"
)
POLICY = """
def mine(F, descend):
    def rule(s):
        {}
    return rule
POLICIES["mine"] = Policy({{"projection": mine}})
"""


@pytest.fixture
def plugin(tmp_path):
    def write(text, name="mine.py"):
        (tmp_path / name).write_text(HEAD + dedent(text))
        return tmp_path / name

    return write


def solve(**keywords):
    return vi.solve(vi.problems.paper(2), [1, 2], **{"maxiter": 20, "tol": 0} | keywords)


def test_a_method_with_memory_helpers_and_a_built_in_policy(plugin):
    path = plugin("""
        DECAY = 0.5
        def weight(t):
            return DECAY * (t - 1) / t
        def heavy(F, descend):
            def step(s, gamma):
                s.t += 1
                s.previous = s.x
                combine(s.velocity, weight(s.t), s.velocity, 1.0, s.Fx)
                descend(s, s.x, gamma, s.velocity, s.x)
                s.x = (s.x + s.previous) / 2
            return step
        keeps = {"t": 0, "velocity": "zeros", "previous": "x0"}
        METHODS["heavy"] = Method(heavy, "clipped", like="projection", keeps=keeps)
    """)
    x, velocity = np.array([1.0, 2]), 0
    for t in range(1, 21):
        velocity = 0.5 * (t - 1) / t * velocity + [x[0] + x[1], x[1] - x[0]] * np.ones(2)
        x = x - 0.1 * velocity / 2
    with loaded([path]):
        fast, slow = (solve(method="heavy", step=0.1, compile=c) for c in (True, False))
        assert solve(method="heavy", compile=False).policy == "clipped"
    assert fast.compiled, fast.why_python
    assert list(fast.x) == list(slow.x) == pytest.approx(x, rel=1e-12)


@pytest.mark.parametrize(
    ("lines", "compiled"),
    [
        ("old = s.x; s.x = new; s.previous = old", False),
        ("s.x, s.previous = new, s.x", False),
        ("old = s.x.copy(); s.x = new; s.previous = old", True),
        ("old = s.x; s.previous = old; s.x = new", True),
    ],
)
def test_a_vector_that_was_set_aside_keeps_its_value(plugin, lines, compiled):
    path = plugin(f"""
        def heavy(F, descend):
            def step(s, gamma):
                new = s.x - gamma * s.Fx + (s.x - s.previous) / 4
                if s.k >= 10:
                    {lines}
            return step
        METHODS["heavy"] = Method(
            heavy, "constant", like="projection", keeps=dict(previous="x0")
        )
    """)
    x = previous = np.array([1.0, 2])
    for _ in range(10):
        x, previous = x - 0.1 * np.array([[1, 1], [-1, 1]]) @ x + (x - previous) / 4, x
    with loaded(path):
        result = solve(method="heavy", step=0.1)
    assert result.x == pytest.approx(x, rel=1e-12) and result.compiled == compiled


def test_a_method_that_returns_its_point_is_told_so(plugin):
    text = "\nMETHODS['own'] = Method(lambda *_: lambda s, g: s.x / 2, 'clipped', like='popov')"
    with loaded(plugin(text)), pytest.raises(ValueError, match="line 2, must put the next point"):
        solve(method="own", compile=False)


def test_one_name_for_two_policies_and_one_compilation_for_one_text(plugin, compilations):
    counts = []
    for step in (0.25, 0.75, 0.25):
        plugin(f"\nSTEP = {step}", "beside.py")
        with loaded(plugin("\nimport beside" + POLICY.format("return beside.STEP"))) as files:
            result = solve(policy="mine")
        assert [file.name for file in files] == ["mine.py", "beside.py"]
        assert result.compiled and set(result.columns["step"]) == {step}
        counts.append(len(compilations))
    assert counts[0] < counts[1] == counts[2]


def test_the_tables_are_as_before_after_the_block(plugin):
    before = copy.deepcopy((METHODS, POLICIES, sys.path))
    path = plugin("""
        METHODS["again"] = Method(korpelevich, "clipped")
        POLICIES["clipped"].rules["again"] = clipped
    """)
    with pytest.raises(KeyError), loaded([path, path]), loaded(path):
        assert list(solve(method="again", compile=False).x) == list(solve(policy="clipped").x)
        raise KeyError
    assert before == (METHODS, POLICIES, sys.path)


@pytest.mark.parametrize(
    ("line", "why"),
    [
        ("return float(f'{0.5:.1f}')", "numba refused it"),
        ("global seen; seen = s.k; return 0.5", "assigns to seen"),
    ],
)
def test_what_cannot_be_compiled_runs_in_python_and_says_why(plugin, line, why):
    with loaded(plugin(POLICY.format(line))):
        result = solve(policy="mine")
    assert "mine.py, line" in result.why_python and why in result.why_python
    assert list(result.x) == list(solve(method="projection", step=0.5, compile=False).x)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (POLICY.format("return 1 +"), "line 4, raised SyntaxError"),
        (POLICY.format("return gama"), "line 4, raised NameError"),
        (POLICY.format("s.total = 1"), "line 4, raised AttributeError.*keeps"),
        (POLICY.format("return 0.1 if s.k < 9 else s.x[2]"), "line 4, raised IndexError"),
        (POLICY.format("F(s, s.x)"), "line 4, raised TypeError"),
        (POLICY.format("s.n / 2"), "line 3, must return the step size"),
        (POLICY.format("return s.gamma / 2"), "line 3, returned nan as the first step"),
        (POLICY.format("pass").replace("rule(s)", "rule()"), "line 3, raised TypeError"),
        (POLICY.format("pass").replace("return rule", ""), "line 2, must return a function"),
        (POLICY.format("pass").replace("projection", "projektion"), "line 6: there is no method"),
        ("\nimport absent", "line 2, raised ModuleNotFoundError"),
        ("\nraise SystemExit", "line 2, raised SystemExit"),
        ("\nMETHODS['popov'] = METHODS['graal']", "line 2: popov exists"),
        ("\nPOLICIES['clipped'].rules['popov'] = clipped", "line 2: clipped exists"),
        ("\nMETHODS['My-Own'] = METHODS['graal']", "line 2: a name has small letters"),
        ("\nMETHODS['own'] = graal", "line 2: write Method"),
        ("\nPOLICIES['own'] = Policy(clipped)", "line 2: write Policy"),
        ("\nMETHODS['own'] = Method(graal, 'golden')", "line 2: 'golden' is no policy for own"),
        ("\nPOLICIES['own'] = Policy({'popov': clipped}, keeps={'k': 0})", "line 2: keeps needs"),
        (
            "\nPOLICIES['own'] = Policy({'popov': clipped}, options={'a': 0})",
            "line 2: options needs",
        ),
        (
            "\nPOLICIES['own'] = Policy({'popov': clipped}, options={'c': 'x0'})",
            "line 2: the default",
        ),
    ],
)
def test_a_mistake_names_its_line(plugin, text, cause):
    with pytest.raises(ValueError, match=f"mine.py, {cause}"), loaded(plugin(text)):
        solve(policy="mine")
    assert "mine" not in POLICIES


def test_a_plugin_that_numba_would_misread_runs_in_python(plugin):
    with loaded(plugin("\nN = 1" + POLICY.format("return 0.25 + 10**-N"))):  # to numba, 0.25
        result = solve(policy="mine")
    assert "other steps" in result.why_python and set(result.columns["step"]) == {0.35}


def test_a_plugin_sees_the_same_samples_in_either_engine(plugin):
    with loaded(plugin(POLICY.format("return 1 / (9 + s.n)"))):
        fast, slow = (
            vi.solve(vi.problems.skewed(), policy="mine", maxiter=30, compile=c)
            for c in (True, False)
        )
    assert fast.compiled and (list(fast.x), fast.nfev) == (list(slow.x), slow.nfev)


def test_a_plugin_with_side_effects_runs_once(plugin):
    with loaded(plugin("\nseen = []" + POLICY.format("seen.append(1); return 1 / len(seen)"))):
        assert list(solve(policy="mine").columns["step"][:2]) == [1, 0.5]


def test_an_error_in_F_is_not_the_plugins(plugin):
    def F(x):
        return {1.0: x}[x[0]]

    with loaded(plugin(POLICY.format("F(s, s.x / 2, s.y)"))), pytest.raises(KeyError):
        vi.solve(F, [1], policy="mine")


WITH_OPTIONS = """
    def relaxed(F, descend):
        def step(s, gamma):
            descend(s, s.x, s.theta * gamma, s.Fx, s.x)
        return step
    def damped(F, descend):
        def rule(s):
            return 1 / (s.c + s.n)
        return rule
    METHODS["relaxed"] = Method(relaxed, "damped", like="graal", options={"theta": 1})
    POLICIES["damped"] = Policy({"relaxed": damped}, options={"c": 4})
"""


def test_options_reach_both_engines_and_a_new_value_compiles_nothing(plugin, compilations):
    with loaded(plugin(WITH_OPTIONS)):
        solve(method="relaxed")
        compilations.clear()
        for options in ({}, {"theta": 0.5}, {"theta": 0.25, "c": 9}):
            x, (theta, c) = np.array([1.0, 2]), ({"theta": 1, "c": 4} | options).values()
            for _ in range(20):
                g = np.array([x[0] + x[1], x[1] - x[0]])
                x = x - theta * g / (c + np.linalg.norm(g))
            fast, slow = (
                solve(method="relaxed", options=options, compile=c) for c in (True, False)
            )
            assert fast.compiled and list(fast.x) == list(slow.x) == pytest.approx(x, rel=1e-12)
    assert not compilations


def test_a_plugin_may_keep_a_field_named_max_evaluations(plugin):
    text = POLICY.format("return 1 / s.max_evaluations")
    text = text.replace("mine})", 'mine}, keeps={"max_evaluations": 4})')
    with loaded(plugin(text)):
        assert solve(policy="mine", compile=False).columns["step"][0] == 0.25


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"options": {"b1": 1}}, "relaxed/damped has no option 'b1'; it has: theta, c"),
        ({"options": {"c": "big"}}, "the option c must be a finite number"),
        ({"options": [1]}, "options is a mapping"),
        ({"policy": "golden"}, "golden keeps theta for itself, so relaxed needs another name"),
        ({"average": "y", "compile": False}, "relaxed leaves no trial point"),
    ],
)
def test_a_bad_setting_of_a_plugin(plugin, keywords, cause):
    with loaded(plugin(WITH_OPTIONS)), pytest.raises(ValueError, match=cause):
        solve(method="relaxed", **keywords)


TEXTBOOK = """
    def extragradient(F, descend):
        def step(s, gamma):
            F(s, s.x.copy(), s.z)
            descend(s, s.x, gamma, s.z, s.y)
            F(s, s.y, s.Fy)
            descend(s, s.x, gamma, s.Fy, s.x)
        return step
    def search(F, descend):
        def rule(s):
            while True:
                gamma = s.scale / max(1.0, s.n)
                descend(s, s.x, gamma, s.Fx, s.u)
                F(s, s.u, s.Fu)
                if gamma * gap(s.Fx, s.Fu) <= gap(s.x, s.u) / 2**0.5:
                    s.scale *= 1.1
                    return gamma
                s.scale *= 0.7
        return rule
    keeps = dict(z="x0")
    METHODS["textbook"] = Method(extragradient, "backtracking", like="korpelevich", keeps=keeps)
    POLICIES["search"] = Policy({"korpelevich": search}, keeps=dict(scale=1, u="x0", Fu="x0"))
"""


@pytest.mark.parametrize(
    ("method", "policy", "like", "compile"),
    [
        ("textbook", "backtracking", "backtracking", True),
        ("textbook", "search", "backtracking", False),
        ("korpelevich", "search", "backtracking", False),
        ("textbook", "golden", "golden", False),
        ("textbook", "clipped_independent", "clipped_independent", False),
    ],
)
def test_a_textbook_plugin_is_counted_as_the_built_in(plugin, method, policy, like, compile):
    problem = vi.problems.paper(4)
    built_in = vi.solve(problem, method="korpelevich", policy=like, maxiter=60, compile=False)
    with loaded(plugin(TEXTBOOK)):
        own = vi.solve(problem, method=method, policy=policy, maxiter=60, compile=compile)
    assert (own.compiled, own.nfev, list(own.x)) == (compile, built_in.nfev, list(built_in.x))
    assert list(own.columns["evaluations"]) == list(built_in.columns["evaluations"])


def test_a_textbook_plugin_that_has_stuck_is_counted_as_the_built_in(plugin):
    again = "    METHODS['again'] = METHODS['textbook']._replace(like='textbook')"
    with loaded(plugin(TEXTBOOK + again)):
        result = solve(method="again", step=1e-30, compile=False)
    assert (list(result.x), result.columns["evaluations"][-1]) == ([1, 2], 40)


def test_a_plugin_that_asks_again_for_a_sample_gets_a_new_one(plugin):
    with loaded(plugin(TEXTBOOK)):
        result = vi.solve(vi.problems.noisy(2), method="textbook", maxiter=10, compile=False)
    assert (result.policy, result.columns["evaluations"][-1]) == ("clipped_independent", 40)


@pytest.mark.parametrize(
    ("method", "policy", "rule", "compile"),
    [
        ("graal", "golden", "golden_graal", True),
        ("korpelevich", "backtracking", "backtracking", False),
        ("korpelevich", "theory", "theory_korpelevich", False),
    ],
)
def test_a_plugin_may_use_a_built_ins_fields_undeclared(plugin, method, policy, rule, compile):
    path = plugin(f"""
        def wrapping(F, descend):
            inner = {rule}(F, descend)
            def rule(s):
                return inner(s) + 0 * (s.beta + s.theta + s.z[0] + s.x_old[0] + s.Fx_old[0])
            return rule
        METHODS["copy"] = Method({method}, "wrapping")
        POLICIES["wrapping"] = Policy(dict(copy=wrapping), takes="constants")
    """)
    with loaded(path):
        result = solve(method="copy", compile=compile)
    assert result.compiled == compile
    assert list(result.x) == list(solve(method=method, policy=policy, compile=False).x)


def test_a_script_may_add_a_method_before_the_policies_are_imported():
    program = """
from varineq.solver.methods import METHODS, Method, graal
METHODS["early"] = Method(graal, "constant", like="graal")
import varineq as vi
assert vi.solve(lambda x: x, [1], method="early", step=0.5, compile=False).success
"""
    subprocess.run([sys.executable, "-c", program], check=True)
