"""Measure the candidates for the defaults of `solve`, as docs/solver.md reports them.

The first table compares the methods and policies that need no knowledge of the problem. The second
compares the factors by which a line search shrinks and grows its step size.
"""

import itertools
from unittest import mock

import numpy as np

import varineq as vi
from varineq.solver import policies

PROBLEMS = {
    name: getattr(vi.problems, name)()
    for name in ("braess", "cournot", "forsaken", "kojima_shindo", "matrix_game")
} | {f"paper, p = {p}": vi.problems.paper(p) for p in (2.1, 8)}
# A default cannot need a step size or the problem's constants, nor be for stochastic problems only.
# A policy's `rules` has the methods that it works with, and `takes` names the input that it needs.
CANDIDATES = [
    (method, name)
    for name, policy in policies.POLICIES.items()
    for method in policy.rules
    if policy.takes in (None, "beta", "first_step") and name != "clipped_independent"
]
SHRINK_FACTORS = 0.3, 0.5, 0.7, 0.9
GROWTH_FACTORS = 1.02, 1.05, 1.1, 1.2, 1.5, 2


def calls(problem, method, policy):
    """Count the calls of F to a residual of 1e-8. Return None if 100,000 iterations are too few."""
    result = vi.solve(problem, method=method, policy=policy, compile=False)
    return result.columns["evaluations"][-1] if result.success else None


def successes_on_forsaken(method, policy, starts=20):
    """`forsaken` has a limit cycle, which one start may avoid by luck. So try many at random."""
    points = np.random.default_rng(0).uniform(-1.5, 1.5, (starts, 2))
    results = (vi.solve(PROBLEMS["forsaken"], x, method=method, policy=policy) for x in points)
    return f"{sum(result.success for result in results)} of {starts}"


def print_row(*values):
    columns = ("–" if value is None else str(value) for value in values)
    print("|", " | ".join(columns), "|", flush=True)


def print_header(*titles):
    print_row(*titles)
    print_row(*["---"] * len(titles))


def compare_methods():
    print_header("Method and policy", *PROBLEMS, "forsaken, random starts")
    for method, policy in CANDIDATES:
        counts = (calls(problem, method, policy) for problem in PROBLEMS.values())
        print_row(f"{method}/{policy}", *counts, successes_on_forsaken(method, policy))


def compare_line_search_factors():
    problems = [problem for name, problem in PROBLEMS.items() if name != "forsaken"]
    totals = {}
    for shrink, grow in itertools.product(SHRINK_FACTORS, GROWTH_FACTORS):
        with mock.patch.multiple(policies, SHRINK=shrink, GROW=grow):
            counts = [calls(problem, "korpelevich", "backtracking") for problem in problems]
        totals[shrink, grow] = None if None in counts else sum(counts)
    print_header("Shrink", *(f"grow {grow}" for grow in GROWTH_FACTORS))
    for shrink in SHRINK_FACTORS:
        print_row(shrink, *(totals[shrink, grow] for grow in GROWTH_FACTORS))


if __name__ == "__main__":
    compare_methods()
    print("\nBacktracking: the sum of the calls on all but forsaken\n")
    compare_line_search_factors()
