"""Judge each claim over the starts, in our own setting and in every other."""

import itertools
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from varineq.claims import MEASURES
from varineq.claims.definitions import CLAIMS, WHOLE_RUN, WITH_BASELINE, Standings, Test
from varineq.problems.powers import paper
from varineq.store.files import read_csv, write_csv

SMALL = 100  # what L0 and L1 must stay below in the paper's example
COLUMNS = ["claim", "p", "baseline", "measure", "budget", "first_step", "verdict", "share", "radii"]


class Setting(NamedTuple):
    """What the paper leaves open. With no `first_step`, the baseline probes for one."""

    measure: str
    budget: int
    first_step: float | None = None

    def beside(self, own: "Setting") -> str:
        """What differs from `own`, in words."""
        words = (
            f"by {MEASURES[self.measure]}",
            f"at {self.budget:,} {'calls' if self.measure == 'calls' else 'iterations'}",
            f"with a first step of {self.first_step}",
        )
        return " ".join(w for w, a, b in zip(words, self, own, strict=True) if a != b)


def grade(share: float) -> str:
    return "reproduced" if share >= 0.9 else "not reproduced" if share <= 0.1 else "partly"


def passes(test: Test) -> Any:
    return np.all(list(test.parts.values()), axis=0)


def standings(races: pd.DataFrame) -> dict[Setting, Standings]:
    found = {}
    key: Any
    for key, group in races.groupby(["unit", "budget"], sort=False):
        probed = group["first_step"].isna()
        found[Setting(*key)] = Standings(group[probed])
        others = probed & ~group["runner"].str.endswith("-golden")
        for step in group["first_step"].dropna().unique():
            found[Setting(key[0], key[1], step)] = Standings(
                group[others | (group["first_step"] == step)]
            )
    return found


def turns(shares: dict[Setting, float], own: Setting) -> list[str]:
    """Where the verdict differs: one choice at a time, and then the claim's best case."""
    causes = {
        "the budget": lambda s: s._replace(budget=own.budget) == own,
        "counting operator calls": lambda s: s == own._replace(measure="calls"),
        "the measure of speed": lambda s: s == own._replace(measure="distance"),
        "the baseline's first step": lambda s: s._replace(first_step=None) == own,
    }
    differing = [s for s in shares if grade(shares[s]) != grade(shares[own])]
    found = {cause: list(filter(alone, differing)) for cause, alone in causes.items()}
    named = list(itertools.chain(*found.values()))
    unnamed = [s for s in differing if grade(shares[s]) not in {grade(shares[n]) for n in named}]
    found["several choices at once"] = sorted(unnamed, key=lambda s: -shares[s])[:1]
    sentences = [
        f"Turns on {cause}: "
        + "; ".join(f"{grade(shares[s])} ({shares[s]:.0%}) {s.beside(own)}" for s in settings)
        + "."
        for cause, settings in found.items()
        if settings
    ]
    reproduced = sum(grade(share) == "reproduced" for share in shares.values())
    count = f"Reproduced in {reproduced} of the {len(shares)} settings tried."
    return [*sentences, count] if len(shares) > 1 else []


def judge(races: pd.DataFrame, iterations: int) -> tuple[list[Any], list[Any]]:
    """The rows of claims.csv and of claim_settings.csv. A claim with nothing to test has none."""
    everywhere, own = standings(races), Setting("iterations", iterations)
    verdicts, settings = [], []
    for claim, define in CLAIMS.items():
        tests = {
            setting: list(define(s))
            for setting, s in everywhere.items()
            if (setting.first_step is None or claim in WITH_BASELINE)
            and (setting == own or claim not in WHOLE_RUN)
        }
        for i, test in enumerate(tests[own]):
            if not test.parts:
                continue
            row, shares = {"claim": claim, "p": test.p, "baseline": test.baseline}, {}
            radii = everywhere[own].radii[test.among]
            for setting, there in tests.items():
                passed = passes(there[i])
                shares[setting] = share = float(passed.mean())
                whole = " ".join(f"{r:g}" for r in np.setdiff1d(radii, radii[~passed]))
                found = {"verdict": grade(share), "share": share, "radii": whole}
                settings.append(row | setting._asdict() | found)
            counts = [f"{name} at {p.sum()} of {len(p)} starts" for name, p in test.parts.items()]
            evidence = " ".join(filter(None, ["; ".join(counts) + ".", test.note]))
            found = {"verdict": grade(shares[own]), "share": shares[own]}
            verdicts.append(row | found | {"evidence": " ".join([evidence, *turns(shares, own)])})
    return verdicts, settings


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


def main(spec: dict[str, Any], output: str, settings_output: str | None = None) -> None:
    races = pd.concat((read_csv(path) for path in spec["races"]), ignore_index=True)
    verdicts, settings = judge(races, spec["iterations"])
    write_csv(output, pd.DataFrame([*verdicts, lipschitz_example()]))
    if settings_output is not None:
        write_csv(settings_output, pd.DataFrame(settings, columns=COLUMNS))
