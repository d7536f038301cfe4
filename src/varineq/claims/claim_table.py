"""Judge each claim over the starts, in our own setting and in every other one that was raced."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from varineq.claims import MEASURES, RACES
from varineq.claims.comparisons import RaceResults
from varineq.claims.definitions import (
    CLAIMS,
    EXAMPLE_P,
    LIPSCHITZ_EXAMPLE,
    ClaimTest,
    lipschitz_example,
)
from varineq.store.files import read_csv, write_csv

REPRODUCED_FROM, NOT_REPRODUCED_UP_TO = 0.9, 0.1  # shares of the starts
# The names in the column `depends_on`, with the words that `evidence` has for them.
CAUSES = {
    "budget": "the budget",
    "calls": "counting operator calls",
    "distance": "the measure of speed",
    "first_step": "the baseline's first step",
    "several": "several choices at once",
}
ROW = ["claim", "p", "baseline"]
COLUMNS = [*ROW, "verdict", "share", "evidence", "depends_on", "note"]
SETTING_COLUMNS = [*ROW, "measure", "budget", "first_step", "verdict", "share", "radii"]


class RaceChoices(NamedTuple):
    """The choices that the paper leaves open. With no `first_step`, the baseline probes for one."""

    measure: str
    budget: int
    first_step: float | None = None

    def difference_from(self, ours: "RaceChoices") -> str:
        """The choices in which this setting differs from ours, in words."""
        words = (
            f"by {MEASURES[self.measure]}",
            f"at {self.budget:,} {'calls' if self.measure == 'calls' else 'iterations'}",
            f"with a first step of {self.first_step}",
        )
        return " ".join(w for w, a, b in zip(words, self, ours, strict=True) if a != b)


Shares = dict[RaceChoices, float]  # in each setting, the share of starts that support a claim
Flips = dict[str, list[RaceChoices]]  # for each of CAUSES, the settings with another verdict


def grade(share: float) -> str:
    """The verdict on a claim that this share of the starts supports."""
    return (
        "reproduced"
        if share >= REPRODUCED_FROM
        else "not reproduced"
        if share <= NOT_REPRODUCED_UP_TO
        else "partly"
    )


def _standings(races: pd.DataFrame) -> dict[RaceChoices, RaceResults]:
    """Split the races by setting. A first step concerns the baselines only."""
    found = {}
    key: Any
    for key, group in races.groupby(["unit", "budget"], sort=False):
        measure, budget = key  # The races' files call the measure `unit`.
        probed = group["first_step"].isna()
        found[RaceChoices(measure, budget)] = RaceResults(group[probed])
        is_method = ~group["runner"].isin(RACES["baselines"])
        for step in group["first_step"].dropna().unique():
            stepped = group["first_step"] == step
            found[RaceChoices(measure, budget, step)] = RaceResults(group[is_method | stepped])
    return found


def _flips(shares: Shares, ours: RaceChoices) -> Flips:
    """Find the choices that change the verdict when they alone are changed.

    If a combination of choices gives yet another verdict, the most favourable one is added.
    """
    differing = [s for s in shares if grade(shares[s]) != grade(shares[ours])]
    flips = {
        "budget": [s for s in differing if s._replace(budget=ours.budget) == ours],
        "calls": [s for s in differing if s == ours._replace(measure="calls")],
        "distance": [s for s in differing if s == ours._replace(measure="distance")],
        "first_step": [s for s in differing if s._replace(first_step=None) == ours],
    }
    seen = {grade(shares[s]) for settings in flips.values() for s in settings}
    unseen = [s for s in differing if grade(shares[s]) not in seen]
    flips["several"] = sorted(unseen, key=lambda s: -shares[s])[:1]
    return {cause: settings for cause, settings in flips.items() if settings}


def _evidence(test: ClaimTest, shares: Shares, flips: Flips, ours: RaceChoices) -> str:
    """Explain a verdict to a reader of claims.csv. Programs use the other columns."""
    counts = [f"{name} at {p.sum()} of {len(p)} starts" for name, p in test.parts.items()]
    sentences = ["; ".join(counts) + ".", test.note, test.detail]
    for cause, settings in flips.items():
        cases = [
            f"{grade(shares[s])} ({shares[s]:.0%}) {s.difference_from(ours)}" for s in settings
        ]
        sentences.append(f"Turns on {CAUSES[cause]}: {'; '.join(cases)}.")
    if len(shares) > 1:
        reproduced = sum(grade(share) == "reproduced" for share in shares.values())
        sentences.append(f"Reproduced in {reproduced} of the {len(shares)} settings tried.")
    return " ".join(filter(None, sentences))


def judge(races: pd.DataFrame, iterations: int) -> tuple[list[Any], list[Any]]:
    """Return the rows of claims.csv and of claim_settings.csv.

    Our setting counts iterations, up to `iterations`. A claim with nothing to test gets no row.
    """
    standings, ours = _standings(races), RaceChoices("iterations", iterations)
    verdicts, by_setting = [], []
    for name, claim in CLAIMS.items():
        if claim.tests is None:
            continue
        tests = {
            setting: list(claim.tests(own))
            for setting, own in standings.items()
            if (setting.first_step is None or claim.has_baseline)
            and (setting == ours or not claim.whole_run)
        }
        for i, test in enumerate(tests[ours]):
            if not test.parts:
                continue
            row, shares = {"claim": name, "p": test.p, "baseline": test.baseline}, {}
            radii = standings[ours].radii[test.among]
            for setting, there in tests.items():
                passed = np.all(list(there[i].parts.values()), axis=0)
                shares[setting] = share = float(passed.mean())
                unanimous = " ".join(f"{r:g}" for r in np.setdiff1d(radii, radii[~passed]))
                found = {"verdict": grade(share), "share": share, "radii": unanimous}
                by_setting.append(row | setting._asdict() | found)
            flips = _flips(shares, ours)
            verdicts.append(
                row
                | {"verdict": grade(shares[ours]), "share": shares[ours]}
                | {"evidence": _evidence(test, shares, flips, ours)}
                | {"depends_on": " ".join(flips), "note": test.note}
            )
    return verdicts, by_setting


def main(spec: dict[str, Any], output: str, settings_output: str | None = None) -> None:
    """Write claims.csv, and claim_settings.csv if the rule asks for it."""
    races = pd.concat((read_csv(path) for path in spec["races"]), ignore_index=True)
    verdicts, by_setting = judge(races, spec["iterations"])
    holds, note = lipschitz_example()
    example = {"claim": LIPSCHITZ_EXAMPLE, "p": EXAMPLE_P, "evidence": note, "note": note}
    share = 1.0 if holds else 0.0  # It involves no start, so all of them agree.
    verdicts.append(example | {"verdict": grade(share), "share": share})
    write_csv(output, pd.DataFrame(verdicts, columns=COLUMNS))
    if settings_output is not None:
        write_csv(settings_output, pd.DataFrame(by_setting, columns=SETTING_COLUMNS))
