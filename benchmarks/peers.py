"""Compare `method="auto"` with its *peers*, which are solvers made for one kind of problem.

The peers are SciPy's `root` for equations, Clarabel and OSQP for quadratic programs, and HiGHS for
linear programs. `rows` runs all comparisons, and yields the `Row`s of a table in
docs/performance.md. Each comparison checks the answers of both sides as well as timing them.

A `Row`'s last argument is its target: the largest acceptable ratio of our figure to the other.
"""

import functools
import itertools
import subprocess
import sys
import time
from typing import NamedTuple

import numpy as np
import scipy.optimize
import scipy.sparse

import varineq as vi
from benchmarks import equations, models, quadratic_programs
from benchmarks.report import Row, median_round, seconds

auto = functools.partial(vi.solve, method="auto")
WITH_JAC, WITHOUT_JAC = ", with `jac`", ", without"  # the endings of two neighbouring rows' names


def calls_of_F():
    """Compare the geometric mean of the calls of F with the default method's, if it succeeds."""
    problems = [models.billups()]
    for name, make in vi.problems.PROBLEMS.items():
        if name in ("paper", "gradient", "plateau", "pushed"):
            problems += [make(2.1), make(8)]  # two values of the exponent p
        elif name not in ("noisy", "skewed"):  # those are stochastic
            problems.append(make())
    L, bump = models.obstacle(30)
    problems.append(vi.Problem(lambda u: L @ u, vi.Box(bump), 0 * bump))
    counts = []
    for problem in problems:
        ours, default = auto(problem), vi.solve(problem, compile=False, maxiter=20_000)
        assert ours.success
        if default.success:
            counts.append((ours.nfev, default.nfev))
    means = np.exp(np.log(counts).mean(axis=0))
    yield Row(f"auto: calls of F on {len(counts)} problems", "the default", *means, "calls", 1 / 10)


def small_problems():
    """Time many solves with five unknowns each, where the overhead of a solve matters most."""
    b = np.array([1.2, 1.1, 1, 0.9, 0.8])  # the five firms' elasticities of supply

    def cournot(q, cost):
        """Return each firm's marginal cost less its marginal revenue, at the outputs q."""
        total = q.sum()
        price = (5000 / total) ** (1 / 1.1)
        return cost + (q / 5) ** (1 / b) - price + q * price / (1.1 * total)

    costs, x0 = np.random.default_rng(0).uniform(2, 10, (40, 5)), np.full(5, 10.0)

    def solve_all(solve, function):
        return [solve(function, x0, args=(cost,)).x for cost in costs]

    for what, function, constraint in (
        ("Cournot markets", cournot, vi.Box(0)),
        ("cubic equations", lambda x, cost: x**3 + x - cost, None),
    ):
        solve = functools.partial(auto, constraint=constraint)
        ours = functools.partial(solve_all, solve, function)
        theirs = functools.partial(solve_all, scipy.optimize.root, function)
        np.testing.assert_allclose(ours(), theirs(), rtol=1e-6)
        times = (1e3 * t for t in median_round(ours, theirs))
        yield Row(f"auto: 40 {what}, by `args`", "`scipy.optimize.root`", *times, "ms", 10)


def fresh_process():
    """Time a single solve together with the start of Python and the imports."""
    template = "import {}; assert abs({}(lambda x: x**3 - 8, [1.0]{}).x - 2) < 1e-8"
    scripts = (
        template.format("varineq", "varineq.solve", ", method='auto'"),
        template.format("scipy.optimize", "scipy.optimize.root", ""),
    )
    runs = (functools.partial(subprocess.check_call, [sys.executable, "-c", s]) for s in scripts)
    times = (1e3 * t for t in median_round(*runs))
    yield Row("auto: a fresh process with one solve", "SciPy", *times, "ms", 1.5)


def clarabel(M, q, lower):
    """Minimize ½xᵀMx + qᵀx subject to x ≥ lower, with Clarabel."""
    import clarabel

    settings, n = clarabel.DefaultSettings(), len(q)
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-10
    P, A = scipy.sparse.triu(M, format="csc"), -scipy.sparse.eye_array(n, format="csc")
    solver = clarabel.DefaultSolver(P, q, A, -lower, [clarabel.NonnegativeConeT(n)], settings)
    return np.array(solver.solve().x)


def osqp(M, lower):
    """Return a function of q that minimizes ½xᵀMx + qᵀx subject to x ≥ lower, with OSQP.

    It keeps its factorization between calls, and starts each from the previous answer.
    """
    import osqp

    solver, n = osqp.OSQP(), len(lower)
    P, A = map(scipy.sparse.csc_matrix, (scipy.sparse.triu(M), scipy.sparse.eye_array(n)))
    accuracy = {"eps_abs": 1e-8, "eps_rel": 1e-8, "max_iter": 100_000}
    solver.setup(P, np.zeros(n), A, lower, np.full(n, np.inf), verbose=False, **accuracy)

    def solve(q):
        solver.update(q=q)
        return solver.solve(raise_error=True).x

    return solve


def compare_with_quickest(what, ours, peers, check, once=False):
    """Yield a row for each of our ways to solve a problem, against the quickest peer.

    `ours` and `peers` map labels to functions that return an answer, which `check` verifies. With
    `once`, each is timed only once. The peers always get the matrix of the problem, so only our
    solve with `jac` has a target.
    """

    def timed(function):
        return seconds(lambda: check(function()))

    peer_times = {name: timed(function) for name, function in peers.items()}
    quickest = min(peer_times, key=peer_times.get)
    for label, function in ours.items():
        max_ratio = 3 if label == WITH_JAC else None
        times = timed(function), peer_times[quickest]
        if not once:
            times = median_round(function, peers[quickest], min_seconds=1)
        yield Row(f"auto: {what}{label}", quickest, *(1e3 * t for t in times), "ms", max_ratio)


def obstacle():
    """Time the obstacle problem, a sparse quadratic program with bounds, at two sizes."""
    for side, size in ((100, "10⁴"), (316, "10⁵")):
        L, bump = models.obstacle(side)
        zero = 0 * bump

        def check(u, L=L, bump=bump):
            assert abs(np.minimum(u - bump, L @ u)).max() < 1e-5

        solve = functools.partial(auto, L.dot, zero, constraint=vi.Box(bump))
        ours = {WITH_JAC: lambda solve=solve, L=L: solve(jac=L).x}
        ours[WITHOUT_JAC] = lambda solve=solve: solve().x
        peers = {
            "Clarabel": functools.partial(clarabel, L, zero, bump),
            "OSQP": lambda L=L, bump=bump: osqp(L, bump)(0 * bump),
        }
        yield from compare_with_quickest(
            f"obstacle, {size} unknowns", ours, peers, check, once=side > 100
        )


def put():
    """Time the pricing of an American put option.

    The peers minimize a quadratic, so they need a symmetric matrix. They get M with its rows
    weighted to make it so. That works only without the two lowest prices. There the option is
    always exercised, so its value is known to be the payoff.
    """
    model = models.put()
    _, M, payoff, steps = model
    at_strike = 250  # the index of the price that equals the strike
    inner = M[2:, 2:]
    weights = np.r_[1, np.cumprod(inner.diagonal(1) / inner.diagonal(-1))]
    weights /= weights[at_strike]
    symmetric = scipy.sparse.diags_array(weights) @ inner
    known_part = M[2:, :2] @ payoff[:2]

    def price_with(solve):
        value = payoff[2:]
        for _ in range(steps):
            value = solve(weights * (known_part - value))
        return np.r_[payoff[:2], value]

    exact = models.price_put(model)
    assert abs(exact[at_strike] - 6.09) < 0.02  # the option's known value

    def check(value):
        assert abs(value - exact).max() < 0.005  # to the cent

    ours = {
        WITH_JAC: lambda: models.price_put(model),
        WITHOUT_JAC: lambda: models.price_put(model, with_jac=False),
    }
    peers = {
        "Clarabel": lambda: price_with(lambda q: clarabel(symmetric, q, payoff[2:])),
        "OSQP": lambda: price_with(osqp(symmetric, payoff[2:])),
    }
    yield from compare_with_quickest(f"American put, {steps} steps", ours, peers, check)


def highs(**program):
    """Return two named functions that solve this linear program, by HiGHS's two methods."""
    return {
        f"HiGHS, {name}": functools.partial(scipy.optimize.linprog, method=method, **program)
        for name, method in (("simplex", "highs-ds"), ("interior", "highs-ipm"))
    }


def game(n=500):
    """Time a zero-sum game. HiGHS gets it as the linear program: minimize v with Aᵀx ≤ v."""
    A, problem = models.game(n, n)

    def check(z):  # neither player can gain by changing strategy
        assert z.min() >= -1e-9 and (z[:n] @ A).max() - (A @ z[n:]).min() < 1e-7

    def strategies(solve):
        result = solve()  # the second player's strategy is in the multipliers
        return np.r_[result.x[:n], -result.ineqlin.marginals]

    solvers = highs(
        c=np.r_[np.zeros(n), 1],
        A_ub=np.c_[A.T, -np.ones(n)],
        b_ub=np.zeros(n),
        A_eq=[np.r_[np.ones(n), 0]],
        b_eq=[1],
        bounds=[(0, None)] * n + [(None, None)],
    )
    peers = {name: functools.partial(strategies, solve) for name, solve in solvers.items()}
    ours = {", without `jac`": lambda: auto(problem).x}
    yield from compare_with_quickest(f"a {n} × {n} game", ours, peers, check)


def transport():
    """Time Dantzig's transport model, whose least cost is 153.675."""
    cost = 0.09 * np.array([2.5, 1.7, 1.8, 2.5, 1.8, 1.4])
    A = np.r_[np.kron(np.eye(2), np.ones(3)), -np.kron(np.ones(2), np.eye(3))]
    solvers = highs(c=cost, A_ub=A, b_ub=[350, 600, -325, -300, -275])

    def check(result):
        assert abs(cost @ result.x[:6] - 153.675) < 1e-7

    ours = {", without `jac`": functools.partial(auto, vi.problems.transport())}
    yield from compare_with_quickest("`transport`", ours, solvers, check)


def tally(what, outcomes, min_solved_fraction):
    """Count the outcomes, each of which is a pair (success was reported, x is right)."""
    solved = sum(success and right for success, right in outcomes)
    falsely_solved = sum(success and not right for success, right in outcomes)
    failed, total = len(outcomes) - solved - falsely_solved, len(outcomes)
    counts = f"{solved} solved, {failed} failed, {falsely_solved} falsely solved"
    met = solved >= min_solved_fraction * total and not falsely_solved
    return Tally(f"auto: {what}", counts, f"{total} problems", met, min_solved_fraction)


class Tally(NamedTuple):
    """A row of the table that counts solved problems, where a `Row` compares times."""

    what: str
    counts: str
    against: str
    met: bool
    min_solved_fraction: float

    def __str__(self):
        target = f"≥ {self.min_solved_fraction:.0%} solved, none falsely"
        missed = "" if self.met else ", missed"
        return f"| {self.what} | {self.counts} | {self.against} | | {target}{missed} |"


def classic_equations():
    """Count the systems of `equations` that are solved, to ‖F‖∞ < 10⁻⁸."""
    outcomes = []
    for _, F, x0 in equations.cases():
        result = auto(F, x0, maxiter=10_000)
        outcomes.append((result.success, result.success and abs(F(result.x)).max() < 1e-8))
    yield tally("23 classic equations from x₀, 10x₀ and 100x₀", outcomes, 0.97)


def clarabel_program(program):
    """Solve a generated program with Clarabel. Return whether it reports success, and its x."""
    import clarabel

    identity = scipy.sparse.eye_array(len(program.q), format="csr")
    has_lower, has_upper = np.isfinite(program.lower), np.isfinite(program.upper)
    blocks = [program.A_eq, program.A, -identity[has_lower], identity[has_upper]]
    A = scipy.sparse.vstack(blocks, format="csc")
    b = np.r_[program.b_eq, program.b, -program.lower[has_lower], program.upper[has_upper]]
    equalities = len(program.b_eq)
    cones = [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(len(b) - equalities)]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    P = scipy.sparse.triu(program.P, format="csc")
    result = clarabel.DefaultSolver(P, program.q, A, b, cones, settings).solve()
    return str(result.status) == "Solved", np.array(result.x)


def generated_programs(seeds=5, sizes=(100, 400)):
    """Count the generated programs that are solved to a relative error of 10⁻⁶, and time them."""
    ours, theirs, times = [], [], []
    for kind, seed, n in itertools.product(quadratic_programs.KINDS, range(seeds), sizes):
        program = quadratic_programs.generate(kind, seed, n)
        began = time.perf_counter()
        result = program.solve(max_time=10)
        between = time.perf_counter()
        success, x = clarabel_program(program)
        times.append((between - began, time.perf_counter() - between))
        ours.append((result.success, program.error(result.x) < 1e-6))
        theirs.append((success, program.error(x) < 1e-6))
    row = tally("generated quadratic programs", ours, 1)
    yield row._replace(against=f"Clarabel, {tally('', theirs, 1).counts}")
    yield Row("auto: those programs, in all", "Clarabel", *1e3 * np.sum(times, axis=0), "ms")
    against = "20 times Clarabel or 1 s, whichever is more"
    with_limits = [(our_time, max(20 * their_time, 1)) for our_time, their_time in times]
    slowest, limit = max(with_limits, key=lambda pair: pair[0] / pair[1])
    yield Row("auto: the slowest of them", against, 1e3 * slowest, 1e3 * limit, "ms", 1)


def rows():
    comparisons = calls_of_F, small_problems, fresh_process, obstacle, put, game, transport
    for measure in (*comparisons, classic_equations, generated_programs):
        yield from measure()


if __name__ == "__main__":
    for row in rows():
        print(row, flush=True)
