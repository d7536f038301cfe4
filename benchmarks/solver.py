"""Measure the speed and memory of the solver's methods, other than `auto`.

`rows` runs all comparisons, and yields the `Row`s of a table in docs/performance.md. The references
are code in C, plain NumPy loops, the last release and cvxpy. Before timing, a comparison runs both
sides once and checks that they agree. That also keeps compilation out of the measured time.

A `Row`'s last argument is its target: the largest acceptable ratio of our figure to the other.
"""

import ctypes
import functools
import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import numpy as np

import varineq as vi
from benchmarks import loops
from benchmarks.report import Row, median_round
from varineq.solver import plugins
from varineq.solver.policies import POLICIES

RELEASE = "c7e7dda"
START = [10.0, 10.0]
EXPONENTS = 8, 6.5  # p in the paper's operator; only a whole power can be computed as a product
# The keys of `policy.rules` are the methods that the policy works with.
METHODS_AND_POLICIES = [
    (method, name) for name, policy in POLICIES.items() for method in policy.rules
]


def against_c():
    """Compare the time of an iteration with that of korpelevich.c."""
    for p in EXPONENTS:
        with tempfile.TemporaryDirectory() as folder:
            source, library = Path(__file__).with_name("korpelevich.c"), f"{folder}/run.so"
            flags = ["-O3", "-shared", "-fPIC", f"-DP={p}"]
            subprocess.run(["cc", *flags, source, "-o", library, "-lm"], check=True)
            run = ctypes.CDLL(library).run
        run.argtypes = [ctypes.c_void_p, ctypes.c_long, *[ctypes.c_double] * 5]
        problem, n = vi.problems.paper(p), 10**7

        def theirs(run=run, c=problem.constants, n=n):
            x = np.array(START)
            run(x.ctypes.data, n, c.alpha, c.mu, *c.K)
            return x

        ours = functools.partial(vi.solve, problem, policy="theory", tol=0, maxiter=n)
        np.testing.assert_allclose(ours().x, theirs(), rtol=1e-8)
        times = (1e9 * t / n for t in median_round(ours, theirs))
        yield Row(f"korpelevich/theory, p = {p}", "C", *times, "ns", 1.0)


def _time_against_loop(
    problem, F, method, policy, iterations, loop_iterations, step=None, min_seconds=1.5
):
    """Return the nanoseconds for one iteration of `solve`, and for one of the NumPy loop.

    The time to set up a solve is measured with `maxiter=0`, and subtracted. It matters because the
    line searches reach the exact solution, and stop, within a few thousand iterations.
    """
    solve = functools.partial(vi.solve, problem, method=method, policy=policy, step=step, tol=0)
    loop = functools.partial(loops.run, F, problem.start, method, policy, step=step)
    loop = functools.partial(loop, constants=problem.constants)
    np.testing.assert_allclose(solve(maxiter=10).x, loop(10), rtol=1e-7, atol=1e-12)
    iterations_done = solve(maxiter=iterations).nit
    repeats = min(iterations // iterations_done, 50)  # a single short solve has cold caches
    ours, set_up, theirs = median_round(
        lambda: [solve(maxiter=iterations) for _ in range(repeats)],
        lambda: [solve(maxiter=0) for _ in range(repeats)],
        lambda: loop(loop_iterations),
        min_seconds=min_seconds,
    )
    return 1e9 * (ours - set_up) / (repeats * iterations_done), 1e9 * theirs / loop_iterations


@functools.cache
def iteration_times(method, policy, p):
    """Return our nanoseconds for an iteration on the paper's operator, and the NumPy loop's."""
    step = 1e-7 if policy == "constant" else None
    return _time_against_loop(
        vi.problems.paper(p), loops.paper_operator(p), method, policy, 10**6, 2000, step
    )


def against_numpy():
    """Compare all that `against_c` and `stochastic` do not, each at its worse value of p."""
    for method, policy in METHODS_AND_POLICIES:
        if (method, policy) != ("korpelevich", "theory") and policy != "clipped_independent":
            p = max(EXPONENTS, key=lambda p: np.divide(*iteration_times(method, policy, p)))
            what = f"{method}/{policy}, p = {p}"
            yield Row(what, "NumPy", *iteration_times(method, policy, p), "ns", 1 / 50)


# For each line of input, this script solves with that method and policy, and prints the last x.
WORKER = """
import sys, varineq as vi
problem = vi.problems.paper(6.5)
for line in sys.stdin:
    method, policy = line.split()
    step = 1e-7 if policy == "constant" else None
    result = vi.solve(problem, method=method, policy=policy, step=step, tol=0, maxiter=10**6)
    print(result.x.tolist())
"""


def against_release():
    """Compare with the last release on all of its methods. Each version runs in its own process."""
    root = Path(__file__).parents[1]
    # The release does not have the policy `improved`.
    released = [(method, policy) for method, policy in METHODS_AND_POLICIES if policy != "improved"]
    lines = [f"{method} {policy}" for method, policy in released]
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        archive = subprocess.check_output(["git", "archive", RELEASE, "src"], cwd=root)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)

        def start_worker(source):
            """Start WORKER on this source tree, and return a function that sends it a line."""
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
            environment = os.environ | {"PYTHONPATH": f"{source}/src"}
            worker = subprocess.Popen([sys.executable, "-uc", WORKER], env=environment, **pipes)
            stack.enter_context(worker)

            def run(line):
                print(line, file=worker.stdin, flush=True)
                return worker.stdout.readline()

            return run

        ours, theirs, times = start_worker(root), start_worker(folder), []
        for line in lines:
            assert ours(line) == theirs(line) != ""
            turns = (functools.partial(run, line) for run in (ours, theirs))
            times.append(median_round(*turns, min_seconds=1))
    what = f"{len(lines)} built-in methods and policies, up to 10⁶ iterations each"
    yield Row(what, f"commit {RELEASE}", *1e3 * np.sum(times, axis=0), "ms", 1.05)  # 5% for noise


# A plugin for extragradient steps with Adam's moment estimates. `plugin_options` fills the braces.
ADAM = """
from math import sqrt
from varineq.solver.methods import METHODS, Method

def adam(F, descend):
    def step(s, gamma):
        descend(s, s.x, gamma, s.Fx, s.y)
        F(s, s.y, s.Fy)
        for i in range(len(s.x)):
            s.m[i] = {b1} * s.m[i] + (1 - {b1}) * s.Fy[i]
            s.v[i] = {b2} * s.v[i] + (1 - {b2}) * s.Fy[i] ** 2
            s.work[i] = s.m[i] / (sqrt(s.v[i]) + 1e-8)
        descend(s, s.x, gamma, s.work, s.x)
    return step

keeps = dict(m="zeros", v="zeros")
METHODS["{name}"] = Method(adam, "constant", like="korpelevich", keeps=keeps, options={options})
"""


def plugin_options():
    """Compare two versions of a plugin: one has options where the other has constants."""
    variants = {
        "options": {"b1": "s.b1", "b2": "s.b2", "options": {"b1": 0.9, "b2": 0.999}},
        "constants": {"b1": 0.9, "b2": 0.999, "options": {}},
    }
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"{name}.py") for name in variants]
        for file in files:
            file.write_text(ADAM.format(name=file.stem, **variants[file.stem]))
        with plugins.loaded(files):
            solve = functools.partial(vi.solve, vi.problems.paper(4), step=1e-7, maxiter=10**6)
            runs = [functools.partial(solve, method=name) for name in variants]
            first, second = (run() for run in runs)
            assert first.compiled and second.compiled and list(first.x) == list(second.x)
            times = [1e9 * t / first.nit for t in median_round(*runs)]
    yield Row("a plugin with options", "with constants", *times, "ns", 1.2)


def users_operators():
    """Compare with NumPy on the kinds of F that a user may write."""

    def cubic(u):
        return np.array([u[0] ** 3 + u[1], u[1] ** 3 - u[0]])

    class Stateful:
        """An object, which numba cannot compile."""

        calls = 0

        def __call__(self, u):
            self.calls += 1
            return cubic(u)

    n = 2000
    A = np.random.default_rng(0).normal(size=(n, n)) / np.sqrt(n) + np.eye(n)
    for what, F, x0, iterations, loop_iterations, max_ratio in (
        ("a user's operator, n = 2, compiled", cubic, START, 10**6, 20_000, 1 / 20),
        ("an operator that cannot be compiled", Stateful(), START, 20_000, 20_000, 1.5),
        ("a dense operator, n = 2,000", lambda x: A @ x, np.ones(n), 200, 200, 1.1),
    ):
        problem = vi.Problem(F, start=x0)
        times = _time_against_loop(
            problem,
            F,
            "korpelevich",
            "clipped",
            iterations,
            loop_iterations,
            min_seconds=30 if len(x0) == n else 4,
        )
        yield Row(what, "NumPy", *times, "ns", max_ratio)


def stochastic():
    """Compare with NumPy on a stochastic problem."""
    problem, n, loop_n = vi.problems.noisy(p=4), 10**6, 2000
    for method in POLICIES["clipped_independent"].rules:
        solve = functools.partial(vi.solve, problem, method=method, tol=0)

        def loop(iterations, method=method):
            sample = loops.noisy_operator(4, 1, np.random.default_rng(0))
            policy, constants = "clipped_independent", problem.constants
            return loops.run(sample, START, method, policy, iterations, constants)

        np.testing.assert_allclose(solve(maxiter=30).x, loop(30), rtol=1e-7)
        runs = functools.partial(solve, maxiter=n), functools.partial(loop, loop_n)
        ours, theirs = median_round(*runs)
        what = f"{method}/clipped_independent, Gaussian noise"
        yield Row(what, "NumPy", 1e9 * ours / n, 1e9 * theirs / loop_n, "ns", 1 / 20)


def polyhedron():
    """Compare a projection onto a small polyhedron with solving for it in cvxpy."""
    import cvxpy

    random = np.random.default_rng(0)
    A, b, points = random.normal(size=(5, 3)), np.ones(5), 5 * random.normal(size=(200, 3))
    x, target = cvxpy.Variable(3), cvxpy.Parameter(3)
    program = cvxpy.Problem(cvxpy.Minimize(cvxpy.sum_squares(x - target)), [A @ x <= b])

    def theirs():
        for point in points:
            target.value = point
            program.solve()
            yield x.value

    ours = vi.Polyhedron(A, b).project
    np.testing.assert_allclose(list(map(ours, points)), list(theirs()), atol=1e-3)
    times = median_round(lambda: list(map(ours, points)), lambda: list(theirs()))
    microseconds = (1e6 * t / len(points) for t in times)
    yield Row("a projection onto a polyhedron", "cvxpy", *microseconds, "µs", 1 / 20)


def memory():
    """Check that ten times as many iterations take no more memory."""
    scripts = {
        "solve": "import varineq as vi\n"
        "assert vi.solve(vi.problems.paper(8), policy='theory', tol=0, maxiter={n}).nit == {n}",
        "theorem checks": "from varineq.theorems.programs.check_batch import Scenario, check\n"
        "found = check([Scenario('korpelevich-theory', 'paper', 8, 'tight', (10, 10))], {n})\n"
        "assert found['korpelevich-descent', 'printed'].checks == {n}",
    }
    # This prints the peak in kB. `getrusage` would count the peak of the parent process too.
    print_peak = "\nprint(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    for what, script in scripts.items():
        commands = ([sys.executable, "-c", script.format(n=n) + print_peak] for n in (10**8, 10**7))
        sizes = (int(subprocess.check_output(command)) / 1024 for command in commands)
        yield Row(f"peak memory at 10⁸ iterations, {what}", "at 10⁷", *sizes, "MB", 1.1)


def rows():
    comparisons = against_c, against_numpy, against_release, plugin_options, users_operators
    for measure in (*comparisons, stochastic, polyhedron, memory):
        yield from measure()
