"""The program of the rule `claims`: give a verdict on each claim about the paper's experiments.

A verdict depends on the share of the starts that pass the claim's test in `definitions.py`. It
could also depend on three choices that the paper leaves open: the measure of speed, the budget of a
run (a limit on its cost), and the first step size of the baseline, the earlier method that the
paper compares with. So we judge each claim under every combination of those.

    results/claims.csv           the verdict under our own choices, and which choices change it
    results/claim_settings.csv   the verdict under each combination
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from varineq.claims import MEASURES, RACES
from varineq.claims.comparisons import RaceResults
from varineq.claims.definitions import (
    CLAIMS,
    EXAMPLE_P,
    LIPSCHITZ_EXAMPLE,
    Claim,
    ClaimTest,
    lipschitz_example,
)
from varineq.store.files import read_csv, write_csv

# A claim is `reproduced` if at least the first of these shares of the starts supports it, and
# `not reproduced` if at most the second does. Between the two the verdict is `partly`.
REPRODUCED_FROM, NOT_REPRODUCED_UP_TO = 0.9, 0.1
# The possible entries of the column `depends_on`, each with its wording in the column `evidence`.
CAUSES = {
    "budget": "the budget",
    "calls": "counting operator calls",
    "distance": "the measure of speed",
    "first_step": "the baseline's first step",
    "several": "several choices at once",
}
KEY_COLUMNS = ["claim", "p", "baseline"]
COLUMNS = [*KEY_COLUMNS, "verdict", "share", "evidence", "depends_on", "note"]
SETTING_COLUMNS = [*KEY_COLUMNS, "measure", "budget", "first_step", "verdict", "share", "radii"]


class RaceChoices(NamedTuple):
    """A value for each of the three choices that the paper leaves open."""

    measure: str  # of speed; one of `MEASURES`
    budget: int
    first_step: float | None = None  # the baseline's first step size; None if it estimates one

    def difference_from(self, ours: "RaceChoices") -> str:
        """Describe in words the choices that differ from ours."""
        phrases = []
        if self.measure != ours.measure:
            phrases.append(f"by {MEASURES[self.measure]}")
        if self.budget != ours.budget:
            unit = "calls" if self.measure == "calls" else "iterations"
            phrases.append(f"at {self.budget:,} {unit}")
        if self.first_step != ours.first_step:
            phrases.append(f"with a first step of {self.first_step}")
        return " ".join(phrases)


Shares = dict[RaceChoices, float]  # the share of the starts that support a claim
# Maps keys of `CAUSES` to the choices that give another verdict than ours.
Sensitivities = dict[str, list[RaceChoices]]


def grade(share: float) -> str:
    """The verdict on a claim that this share of the starts supports."""
    if share >= REPRODUCED_FROM:
        return "reproduced"
    if share <= NOT_REPRODUCED_UP_TO:
        return "not reproduced"
    return "partly"


def judge(races: pd.DataFrame, iterations: int) -> tuple[list[Any], list[Any]]:
    """Return the rows of claims.csv, and those of claim_settings.csv.

    Our own choices are to measure iterations, with `iterations` as the budget, and to let the
    baseline estimate its first step size.
    """
    ours = RaceChoices("iterations", iterations)
    results = _split_by_choices(races)
    verdict_rows, setting_rows = [], []
    for name, claim in CLAIMS.items():
        for tests in _run_tests(claim, results, ours):
            our_test = tests[ours]
            key = {"claim": name, "p": our_test.p, "baseline": our_test.baseline}
            radii = results[ours].radii[our_test.starts]
            shares = {}
            for choices, test in tests.items():
                # A test has one or more `parts`, and a start must pass them all.
                passed = np.all(list(test.parts.values()), axis=0)
                shares[choices] = share = float(passed.mean())
                # The distances from the solution at which every start supports the claim.
                safe_radii = " ".join(f"{r:g}" for r in np.setdiff1d(radii, radii[~passed]))
                columns = {"verdict": grade(share), "share": share, "radii": safe_radii}
                setting_rows.append(key | choices._asdict() | columns)
            verdict_rows.append(key | _verdict_columns(our_test, shares, ours))
    return verdict_rows, setting_rows


def _split_by_choices(races: pd.DataFrame) -> dict[RaceChoices, RaceResults]:
    """Select, for each combination of the three choices, the races' rows that belong to it."""
    results = {}
    key: Any
    for key, rows in races.groupby(["unit", "budget"], sort=False):
        measure, budget = key  # the races' files call the measure `unit`
        results[RaceChoices(measure, budget)] = RaceResults(rows[rows["first_step"].isna()])
        # Only the baselines vary their first step size, so the other runners' rows are reused.
        not_baseline = ~rows["runner"].isin(RACES["baselines"])
        for first_step in rows["first_step"].dropna().unique():
            selected = not_baseline | (rows["first_step"] == first_step)
            results[RaceChoices(measure, budget, first_step)] = RaceResults(rows[selected])
    return results


def _run_tests(
    claim: Claim, results: dict[RaceChoices, RaceResults], ours: RaceChoices
) -> Iterator[dict[RaceChoices, ClaimTest]]:
    """For each of the claim's rows in claims.csv, yield its test under all choices that matter."""
    if claim.tests is None:  # the claim needs no race, and `main` adds its row
        return
    tests = {
        choices: list(claim.tests(results[choices]))
        for choices in results
        if (choices.first_step is None or claim.has_baseline)
        # A claim about the `whole_run` ignores the budget and the measure of speed.
        and (choices == ours or not claim.whole_run)
    }
    for i, our_test in enumerate(tests[ours]):
        if our_test.parts:  # otherwise there is nothing to test, and the row is left out
            yield {choices: tests[choices][i] for choices in tests}


def _verdict_columns(test: ClaimTest, shares: Shares, ours: RaceChoices) -> dict[str, Any]:
    sensitivities = _sensitivities(shares, ours)
    return {
        "verdict": grade(shares[ours]),
        "share": shares[ours],
        "evidence": _evidence(test, shares, sensitivities, ours),
        "depends_on": " ".join(sensitivities),
        "note": test.note,
    }


def _sensitivities(shares: Shares, ours: RaceChoices) -> Sensitivities:
    """Find the choices that change the verdict when they alone are changed.

    Changing several at once may give a verdict that no single change gives. The combination of that
    kind with the highest share is then listed under `several`.
    """
    differing = [c for c in shares if grade(shares[c]) != grade(shares[ours])]
    sensitivities = {
        "budget": [c for c in differing if c._replace(budget=ours.budget) == ours],
        "calls": [c for c in differing if c == ours._replace(measure="calls")],
        "distance": [c for c in differing if c == ours._replace(measure="distance")],
        "first_step": [c for c in differing if c._replace(first_step=None) == ours],
    }
    explained = {grade(shares[c]) for changes in sensitivities.values() for c in changes}
    unexplained = [c for c in differing if grade(shares[c]) not in explained]
    sensitivities["several"] = sorted(unexplained, key=lambda c: -shares[c])[:1]
    return {cause: changes for cause, changes in sensitivities.items() if changes}


def _evidence(
    test: ClaimTest, shares: Shares, sensitivities: Sensitivities, ours: RaceChoices
) -> str:
    """Explain a verdict to a reader of claims.csv. Programs use the other columns."""
    counts = [
        f"{description} at {passed.sum()} of {len(passed)} starts"
        for description, passed in test.parts.items()
    ]
    sentences = ["; ".join(counts) + ".", test.note, test.detail]
    for cause, changes in sensitivities.items():
        verdicts = [
            f"{grade(shares[c])} ({shares[c]:.0%}) {c.difference_from(ours)}" for c in changes
        ]
        sentences.append(f"Turns on {CAUSES[cause]}: {'; '.join(verdicts)}.")
    if len(shares) > 1:
        reproduced = sum(grade(share) == "reproduced" for share in shares.values())
        sentences.append(f"Reproduced in {reproduced} of the {len(shares)} settings tried.")
    return " ".join(filter(None, sentences))


def main(settings: dict[str, Any], output: str, settings_output: str | None = None) -> None:
    """`settings` has the paths of the `races`, and our budget as `iterations`."""
    races = pd.concat((read_csv(path) for path in settings["races"]), ignore_index=True)
    verdict_rows, setting_rows = judge(races, settings["iterations"])
    holds, note = lipschitz_example()  # a claim about F's constants, which needs no race
    example = {"claim": LIPSCHITZ_EXAMPLE, "p": EXAMPLE_P, "evidence": note, "note": note}
    share = 1.0 if holds else 0.0  # this claim does not depend on a start
    verdict_rows.append(example | {"verdict": grade(share), "share": share})
    write_csv(output, pd.DataFrame(verdict_rows, columns=COLUMNS))
    if settings_output is not None:
        write_csv(settings_output, pd.DataFrame(setting_rows, columns=SETTING_COLUMNS))
