"""Measure the candidates for `solve`'s defaults, and print the tables of docs/solver.md."""

import itertools
from unittest import mock

import numpy as np

import varineq as vi
from varineq.solver import policies

PROBLEMS = {
    name: getattr(vi.problems, name)()
    for name in ("braess", "cournot", "forsaken", "kojima_shindo", "matrix_game")
} | {f"paper, p = {p}": vi.problems.paper(p) for p in (2.1, 8)}
CANDIDATES = [
    (method, name)
    for name, policy in policies.POLICIES.items()
    for method in policy.rules
    if policy.takes in (None, "beta", "first_step") and name != "clipped_independent"
]


def calls(problem, method, policy):
    """The method's calls of F to a residual of 1e-8, or None if 100,000 iterations are too few."""
    result = vi.solve(problem, method=method, policy=policy, compile=False)
    return result.columns["evaluations"][-1] if result.success else None


def escapes(method, policy, starts=20):
    """From how many random starts it solves forsaken, where one start can succeed by luck."""
    points = np.random.default_rng(0).uniform(-1.5, 1.5, (starts, 2))
    results = (vi.solve(PROBLEMS["forsaken"], x, method=method, policy=policy) for x in points)
    return f"{sum(result.success for result in results)} of {starts}"


def row(*cells):
    print("|", " | ".join("–" if cell is None else str(cell) for cell in cells), "|", flush=True)


if __name__ == "__main__":
    row("Method and policy", *PROBLEMS, "forsaken, random starts")
    row(*["---"] * (len(PROBLEMS) + 2))
    for pair in CANDIDATES:
        counts = (calls(problem, *pair) for problem in PROBLEMS.values())
        row("/".join(pair), *counts, escapes(*pair))

    print("\nBacktracking: the sum of the calls on all but forsaken\n")
    shrinks, grows = (0.3, 0.5, 0.7, 0.9), (1.02, 1.05, 1.1, 1.2, 1.5, 2)
    others, totals = [v for name, v in PROBLEMS.items() if name != "forsaken"], {}
    for shrink, grow in itertools.product(shrinks, grows):
        with mock.patch.multiple(policies, SHRINK=shrink, GROW=grow):
            counts = [calls(problem, "korpelevich", "backtracking") for problem in others]
        totals[shrink, grow] = None if None in counts else sum(counts)
    row("Shrink", *(f"grow {grow}" for grow in grows))
    row(*["---"] * (len(grows) + 1))
    for shrink in shrinks:
        row(shrink, *(totals[shrink, grow] for grow in grows))
