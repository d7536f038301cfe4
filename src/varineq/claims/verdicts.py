"""Judge each claim over the starts, and write results/claims.csv."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from varineq.claims.definitions import CLAIMS, Standings, Test
from varineq.problems.powers import paper
from varineq.store.files import write_csv

SMALL = 100  # what L0 and L1 must stay below in the paper's example


def grade(share: float) -> str:
    return "reproduced" if share >= 0.9 else "not reproduced" if share <= 0.1 else "partly"


def share(test: Test) -> float:
    return float(pd.concat(test.parts.values(), axis=1).all(axis=1).mean())


def judge(races: pd.DataFrame, iterations: int) -> Iterator[dict[str, Any]]:
    """Rows at the main budget. A claim that the config leaves nothing to test has none."""
    standings = {key: Standings(group) for key, group in races.groupby(["unit", "budget"])}
    main = standings.pop(("iterations", iterations))
    for claim, tests in CLAIMS.items():
        others = {key: list(tests(other)) for key, other in standings.items()}
        for i, test in enumerate(tests(main)):
            if not test.parts:
                continue
            verdict = grade(share(test))
            counts = [f"{name} at {p.sum()} of {len(p)} starts" for name, p in test.parts.items()]
            turns = []
            for (unit, budget), rows in others.items():
                if grade(other := share(rows[i])) != verdict:
                    cause = "counting operator calls" if unit == "calls" else "the budget"
                    there = f"{grade(other)} ({other:.0%}) at {budget:,} {unit}"
                    turns.append(f"Turns on {cause}: {there}.")
            evidence = " ".join(filter(None, ["; ".join(counts) + ".", test.note, *turns]))
            row = {"claim": claim, "p": test.p, "baseline": test.baseline, "verdict": verdict}
            yield row | {"share": share(test), "evidence": evidence}


def lipschitz_example() -> dict[str, Any]:
    """At p = 9 on the ball of radius 10, L is above 10⁷ − 1 while L0 and L1 are small."""
    problem = paper(9)
    u, v = np.array([10.0, 0]), np.array([9.999, 0])
    L = np.linalg.norm(problem.operator(u) - problem.operator(v)) / np.linalg.norm(u - v)
    c: Any = problem.constants
    holds = float(L > 1e7 - 1 and max(c.L0, c.L1) < SMALL)
    evidence = (
        f"between (10, 0) and (9.999, 0) the slope of F is {L:.3g}, so L is at least that; "
        f"L0 = {c.L0:.4g} and L1 = {c.L1:.4g}, where small means below {SMALL}. "
        "No start is involved."
    )
    row = {"claim": "lipschitz-example", "p": c.p, "baseline": None, "verdict": grade(holds)}
    return row | {"share": holds, "evidence": evidence}


def main(spec: dict[str, Any], output: str) -> None:
    races = pd.concat(pd.read_csv(path) for path in spec["races"])
    write_csv(output, pd.DataFrame([*judge(races, spec["iterations"]), lipschitz_example()]))
