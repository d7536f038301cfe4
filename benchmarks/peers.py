"""`method="auto"` beside the solvers made for each kind of problem. Both answers are checked."""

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
from benchmarks import equations, models, programs
from benchmarks.report import Row, seconds, typical

auto = functools.partial(vi.solve, method="auto")


def calls():
    """The geometric mean of the calls of F, over the problems that the default solves too."""
    problems = [models.billups()]
    for name, make in vi.problems.PROBLEMS.items():
        if name in ("paper", "gradient", "plateau", "pushed"):
            problems += [make(2.1), make(8)]
        elif name not in ("noisy", "skewed"):  # those are stochastic
            problems.append(make())
    L, bump = models.obstacle(30)
    problems.append(vi.Problem(lambda u: L @ u, vi.Box(bump), 0 * bump))
    counts = []
    for problem in problems:
        ours, default = auto(problem), vi.solve(problem, compile=False, maxiter=20_000)
        assert ours.success
        counts += [(ours.nfev, default.nfev)] * default.success
    means = np.exp(np.log(counts).mean(axis=0))
    yield Row(f"auto: calls of F on {len(counts)} problems", "the default", *means, "calls", 1 / 10)


def small():
    b = np.array([1.2, 1.1, 1, 0.9, 0.8])

    def F(q, cost):
        total = q.sum()
        price = (5000 / total) ** (1 / 1.1)
        return cost + (q / 5) ** (1 / b) - price + q * price / (1.1 * total)

    costs, x0 = np.random.default_rng(0).uniform(2, 10, (40, 5)), np.full(5, 10.0)

    def each(solve, function):
        return [solve(function, x0, args=(cost,)).x for cost in costs]

    for what, function, convex in (
        ("Cournot markets", F, vi.Box(0)),
        ("cubic equations", lambda x, cost: x**3 + x - cost, None),
    ):
        ours = functools.partial(each, functools.partial(auto, constraint=convex), function)
        theirs = functools.partial(each, scipy.optimize.root, function)
        np.testing.assert_allclose(ours(), theirs(), rtol=1e-6)
        times = (1e3 * t for t in typical(ours, theirs))
        yield Row(f"auto: 40 {what}, by `args`", "`scipy.optimize.root`", *times, "ms", 10)

    program = "import {}; assert abs({}(lambda x: x**3 - 8, [1.0]{}).x - 2) < 1e-8"
    programs = (
        program.format("varineq", "varineq.solve", ", method='auto'"),
        program.format("scipy.optimize", "scipy.optimize.root", ""),
    )
    runs = (functools.partial(subprocess.check_call, [sys.executable, "-c", p]) for p in programs)
    times = (1e3 * t for t in typical(*runs))
    yield Row("auto: a fresh process with one solve", "SciPy", *times, "ms", 1.5)


def clarabel(M, q, lower):
    """The least ½xᵀMx + qᵀx on x ≥ lower."""
    import clarabel

    settings, n = clarabel.DefaultSettings(), len(q)
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-10
    P, A = scipy.sparse.triu(M, format="csc"), -scipy.sparse.eye_array(n, format="csc")
    solver = clarabel.DefaultSolver(P, q, A, -lower, [clarabel.NonnegativeConeT(n)], settings)
    return np.array(solver.solve().x)


def osqp(M, lower):
    """The same as a function of q, which keeps its factorization and its last answer."""
    import osqp

    solver, n = osqp.OSQP(), len(lower)
    P, A = map(scipy.sparse.csc_matrix, (scipy.sparse.triu(M), scipy.sparse.eye_array(n)))
    accuracy = {"eps_abs": 1e-8, "eps_rel": 1e-8, "max_iter": 100_000}
    solver.setup(P, np.zeros(n), A, lower, np.full(n, np.inf), verbose=False, **accuracy)

    def solve(q):
        solver.update(q=q)
        return solver.solve(raise_error=True).x

    return solve


def race(what, ours, peers, check, once=False):
    """Rows against the quickest peer. Each of `ours` and `peers` maps a name to a function.

    Only a solve with `jac` has a target, since the peers get the matrix too.
    """

    def timed(function):
        return seconds(lambda: check(function()))

    first = {name: timed(function) for name, function in peers.items()}
    best = min(first, key=first.get)
    for how, function in ours.items():
        times, most = (timed(function), first[best]), 3 if how == ", with `jac`" else None
        if not once:
            times = typical(function, peers[best], budget=1)
        yield Row(f"auto: {what}{how}", best, *(1e3 * t for t in times), "ms", most)


def obstacle():
    for side, size in ((100, "10⁴"), (316, "10⁵")):
        L, bump = models.obstacle(side)
        zero = 0 * bump

        def check(u, L=L, bump=bump):
            assert abs(np.minimum(u - bump, L @ u)).max() < 1e-5

        solve = functools.partial(auto, L.dot, zero, constraint=vi.Box(bump))
        ours = {", with `jac`": lambda solve=solve, L=L: solve(jac=L).x}
        ours[", without"] = lambda solve=solve: solve().x
        peers = {
            "Clarabel": functools.partial(clarabel, L, zero, bump),
            "OSQP": lambda L=L, bump=bump: osqp(L, bump)(0 * bump),
        }
        yield from race(f"obstacle, {size} unknowns", ours, peers, check, once=side > 100)


def put():
    """M is not symmetric, so the peers get it with rows weighted to be. The value at 0 is known."""
    model = _, M, payoff, steps = models.put()
    inner = M[2:, 2:]  # exercised below, at every step
    weights = np.r_[1, np.cumprod(inner.diagonal(1) / inner.diagonal(-1))]
    weights /= weights[250]
    symmetric = scipy.sparse.diags_array(weights) @ inner
    edge = M[2:, :2] @ payoff[:2]

    def by(solve):
        value = payoff[2:]
        for _ in range(steps):
            value = solve(weights * (edge - value))
        return np.r_[payoff[:2], value]

    exact = models.price_put(model)
    assert abs(exact[250] - 6.09) < 0.02

    def check(value):
        assert abs(value - exact).max() < 0.005  # to the cent

    ours = {
        ", with `jac`": lambda: models.price_put(model),
        ", without": lambda: models.price_put(model, given=False),
    }
    peers = {
        "Clarabel": lambda: by(lambda q: clarabel(symmetric, q, payoff[2:])),
        "OSQP": lambda: by(osqp(symmetric, payoff[2:])),
    }
    yield from race(f"American put, {steps} steps", ours, peers, check)


def highs(**program):
    """HiGHS's two methods on a linear program."""
    return {
        f"HiGHS, {name}": functools.partial(scipy.optimize.linprog, method=method, **program)
        for name, method in (("simplex", "highs-ds"), ("interior", "highs-ipm"))
    }


def game(n=500):
    A, problem = models.game(n, n)

    def check(z):
        assert z.min() >= -1e-9 and (z[:n] @ A).max() - (A @ z[n:]).min() < 1e-7

    def strategies(solve):
        found = solve()
        return np.r_[found.x[:n], -found.ineqlin.marginals]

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
    yield from race(f"a {n} × {n} game", ours, peers, check)


def transport():
    cost = 0.09 * np.array([2.5, 1.7, 1.8, 2.5, 1.8, 1.4])
    A = np.r_[np.kron(np.eye(2), np.ones(3)), -np.kron(np.ones(2), np.eye(3))]
    solvers = highs(c=cost, A_ub=A, b_ub=[350, 600, -325, -300, -275])

    def check(result):
        assert abs(cost @ result.x[:6] - 153.675) < 1e-7

    ours = {", without `jac`": functools.partial(auto, vi.problems.transport())}
    yield from race("`transport`", ours, solvers, check)


def tally(what, outcomes, least_solved):
    """A row from the pairs (success, whether x is right) of some problems."""
    solved = sum(success and right for success, right in outcomes)
    false = sum(success and not right for success, right in outcomes)
    failed, total = len(outcomes) - solved - false, len(outcomes)
    counts = f"{solved} solved, {failed} failed, {false} falsely solved"
    met = solved >= least_solved * total and not false
    return Tally(f"auto: {what}", counts, f"{total} problems", met, least_solved)


class Tally(NamedTuple):
    """A row of counts, where the others have times."""

    what: str
    counts: str
    against: str
    met: bool
    least_solved: float

    def __str__(self):
        goal = f"≥ {self.least_solved:.0%} solved, none falsely{'' if self.met else ', missed'}"
        return f"| {self.what} | {self.counts} | {self.against} | | {goal} |"


def classic_equations():
    """A success is right if ‖F‖∞ is below 10⁻⁸."""
    outcomes = []
    for _, F, x0 in equations.cases():
        result = auto(F, x0, maxiter=10_000)
        outcomes.append((result.success, result.success and abs(F(result.x)).max() < 1e-8))
    yield tally("23 classic equations from x₀, 10x₀ and 100x₀", outcomes, 0.97)


def clarabel_program(program):
    """Whether Clarabel reports success on a generated program, and its x."""
    import clarabel

    unit = scipy.sparse.eye_array(len(program.q), format="csr")
    lows, highs = np.isfinite(program.lower), np.isfinite(program.upper)
    A = scipy.sparse.vstack([program.A_eq, program.A, -unit[lows], unit[highs]], format="csc")
    b = np.r_[program.b_eq, program.b, -program.lower[lows], program.upper[highs]]
    equalities = len(program.b_eq)
    cones = [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(len(b) - equalities)]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    P = scipy.sparse.triu(program.P, format="csc")
    found = clarabel.DefaultSolver(P, program.q, A, b, cones, settings).solve()
    return str(found.status) == "Solved", np.array(found.x)


def quadratic_programs(seeds=5, sizes=(100, 400)):
    """A success is right if its infeasibility and its value are within 10⁻⁶, relatively."""
    ours, theirs, times = [], [], []
    for kind, seed, n in itertools.product(programs.KINDS, range(seeds), sizes):
        program, began = programs.generate(kind, seed, n), time.perf_counter()
        result, between = program.solve(max_time=10), time.perf_counter()
        success, x = clarabel_program(program)
        times.append((between - began, time.perf_counter() - between))
        ours.append((result.success, program.error(result.x) < 1e-6))
        theirs.append((success, program.error(x) < 1e-6))
    row = tally("generated quadratic programs", ours, 1)
    yield row._replace(against=f"Clarabel, {tally('', theirs, 1).counts}")
    yield Row("auto: those programs, in all", "Clarabel", *1e3 * np.sum(times, axis=0), "ms")
    slowest, peer = max(times, key=lambda pair: pair[0] / max(20 * pair[1], 1))
    limit = "20 times Clarabel or 1 s, whichever is more"
    yield Row("auto: the slowest of them", limit, 1e3 * slowest, 1e3 * max(20 * peer, 1), "ms", 1)


def rows():
    timed = calls, small, obstacle, put, game, transport
    for measure in (*timed, classic_equations, quadratic_programs):
        yield from measure()


if __name__ == "__main__":
    for row in rows():
        print(row, flush=True)
