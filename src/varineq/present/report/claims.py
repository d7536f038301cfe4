"""Set each of the paper's claims about its experiments beside our verdict, for the report.

The paper compares its methods with an earlier one, the *baseline*. It leaves open the baseline's
first step size, how long the runs are (the *budget*), and how speed is measured. So
`varineq.claims` judges each claim under many *combinations* of these choices, and from many starts.
One of the combinations is ours, and gives the main verdict.

The functions here take three tables:

- `claims` is results/claims.csv: the verdict under our combination, with a row for each claim,
  each p, and each reading of the baseline (three methods fit the paper's description of it).
- `settings` is results/claim_settings.csv: the verdicts under every combination.
- `races` is the runs on which the verdicts rest, from results/races/.
"""

import math

import pandas as pd

from varineq.claims import RUNNERS, TARGET
from varineq.claims.claim_table import NOT_REPRODUCED_UP_TO, REPRODUCED_FROM
from varineq.claims.definitions import CLAIMS
from varineq.present import markup
from varineq.present.style import power_of_ten
from varineq.present.tables import number
from varineq.solver.settings import beta_schedule
from varineq.store.files import read_csv

PLOTTED_BASELINE = "eg_plus"  # the reading of the baseline that Figures 1 and 2 draw
# The choice that each word in the column `depends_on` of claims.csv refers to.
CHOICES = {
    "budget": "the length of the runs",
    "calls": "the measure of speed",
    "distance": "the measure of speed",
    "first_step": "the baseline's first step size",
}
FAR_START = 1000  # the initial distance in the example of `unit_ball_caveat`


def read_settings(path: str) -> pd.DataFrame:
    """Read claim_settings.csv.

    Its column `radii` stays text, as in "3 10". It lists the distances from the solution at which
    every start supports the claim.
    """
    return read_csv(path, dtype={"radii": str})


def read_races(folder: str) -> pd.DataFrame:
    """Read the races of all runners into one table."""
    return pd.concat(pd.read_csv(f"{folder}/{runner}.csv") for runner in RUNNERS)


def own_budget(settings: pd.DataFrame) -> int:
    """Return the number of iterations in our combination.

    The file does not mark that budget, so it is inferred. One longer budget is tried, but only with
    `first_step` empty, which means that the baseline estimates its first step size. So our budget
    is the largest among the rows that have a `first_step`.
    """
    return int(settings.dropna(subset="first_step")["budget"].max())


def for_plotted_baseline(rows: pd.DataFrame) -> pd.DataFrame:
    """Keep the rows that are about the baseline in our figures, or about no baseline."""
    return rows[rows["baseline"].fillna(PLOTTED_BASELINE) == PLOTTED_BASELINE]


def deciding_choices(claim_rows: pd.DataFrame, selected: pd.DataFrame) -> list[str]:
    """Name the open choices that change the verdict of some `selected` rows of one claim.

    `claim_rows` has all of that claim's rows, which show whether the baseline's readings disagree.
    The start counts as such a choice if a verdict is "partly": only some starts support the claim.
    """
    words = " ".join(selected["depends_on"].dropna()).split()
    choices = ["the start"] if (selected["verdict"] == "partly").any() else []
    choices += [choice for word, choice in CHOICES.items() if word in words]
    if (claim_rows.groupby("p")["verdict"].nunique() > 1).any():
        choices.append("the baseline's method")
    if not choices and "several" in words:  # No single choice changes the verdict.
        return ["several choices at once"]
    return choices


def by_combination(claim_settings: pd.DataFrame) -> list[pd.DataFrame]:
    """Split one claim's `settings` by combination. Each part has a row for each p."""
    # `groupby` would drop the rows in which `first_step` is empty.
    filled = claim_settings.fillna({"first_step": 0, "radii": ""})
    return [rows for _, rows in filled.groupby(["measure", "budget", "first_step"])]


def combinations_sentence(claim_settings: pd.DataFrame) -> str:
    """Say how many combinations reproduce one claim at every p, if several were tried."""
    combinations = by_combination(claim_settings)
    if len(combinations) < 2:
        return ""
    count = sum((rows["verdict"] == "reproduced").all() for rows in combinations)
    at_every_p = " at every p" if claim_settings["p"].nunique() > 1 else ""
    how_many = markup.count_with_verb(count, "reproduces", "reproduce")
    return f"Of {len(combinations)} combinations, {how_many} it{at_every_p}."


def _our_verdict(claim_rows: pd.DataFrame) -> str:
    """Give one claim's verdict at each p. "Partly" comes with the share of supporting starts."""
    phrases = []
    for verdict, rows in claim_rows.groupby("verdict", sort=False):
        has_p = rows["p"].notna().all()
        where = f" at {markup.p_values(rows['p'])}" if has_p else ""
        if verdict == "partly":
            where = " " + markup.listed(
                (f"at p = {row.p:g} " if has_p else "") + f"({row.share:.0%} of the starts)"
                for row in rows.itertuples()
            )
        phrases.append(markup.badge(str(verdict)) + where)
    return f"{'; '.join(phrases)}."


def _note(claim_rows: pd.DataFrame) -> str:
    """Return the text with the measurements behind a claim's verdict, from the column `note`.

    If several of the claim's rows have a note, only the last is shown.
    """
    notes = [note for note in claim_rows["note"].dropna() if note]
    return markup.prose(notes[-1]) if notes else ""


def beside_paper(claims: pd.DataFrame, settings: pd.DataFrame | None, *names: str) -> str:
    """Make a table of the named claims, with the paper's words beside our verdict.

    With `settings`, a verdict also counts the combinations in which the claim holds, and links to
    the claim's details in the appendix.
    """
    table_rows = []
    for name in names:
        quote = f"“{markup.prose(CLAIMS[name].quote)}”"
        rows = for_plotted_baseline(claims[claims["claim"] == name])
        if rows.empty:
            table_rows.append([quote, f"{markup.badge('untested')} with this config."])
            continue
        count, link = "", ""
        if settings is not None:
            count = combinations_sentence(for_plotted_baseline(settings[settings["claim"] == name]))
            link = f"[Details](#claim-{name})"
        sentences = [_our_verdict(rows), count, _note(rows), link]
        table_rows.append([quote, " ".join(filter(None, sentences))])
    return markup.text_table(["The paper says", "We see"], table_rows, css_class="claims")


def how_judged(races: pd.DataFrame, budget: int) -> str:
    """Say what the verdicts mean, how long our runs are, and when a run counts as faster."""
    starts = len(races[["radius", "angle"]].drop_duplicates())
    return (
        f"The verdicts do not rest on the plotted runs, but on runs from {starts} starts, of up to "
        f"{budget:,} iterations. The faster run is the first to reach distance "
        f"{power_of_ten(TARGET)}, or else the one that ends nearer. A claim is *reproduced* if "
        f"at least {REPRODUCED_FROM:.0%} of the starts support it, *not reproduced* if at most "
        f"{NOT_REPRODUCED_UP_TO:.0%} do, and otherwise *partly*."
    )


def how_compared(races: pd.DataFrame) -> str:
    """Say where the runs start, and what the other combinations vary."""
    radii = markup.listed(f"{radius:g}" for radius in sorted(races["radius"].unique()))
    return (
        f"The starts are at distance {radii} from the solution. The other combinations vary the "
        "length of the runs, the measure of speed and, where the baseline takes part, its first "
        "step size."
    )


def unit_ball_caveat() -> str:
    """Explain why Corollary 4.2's linear rate cannot be the same for all starts.

    The report adds this to the claim `linear-to-unit-ball`, that the experiments show that rate.

    The corollary is about how soon projection enters the unit ball around the solution. A clipped
    step moves x by at most β_k = a/(b + k). Since 1/t is convex, the first k of these sum to at
    most a·ln(1 + k/(b − ½)). Solving for k gives the fewest iterations that a far start needs.
    """
    a, b = beta_schedule(None)  # the default, which is the paper's
    min_iterations = (b - 0.5) * math.expm1((FAR_START - 1) / a)
    return (
        rf"With the paper's $\beta_k = {a:g}/({b:g} + k)$, a step is at most $\beta_k$ long, so "
        rf"$D_k \ge D_0 - {a:g} \ln(1 + k/{b - 0.5:g})$. The iterations to distance 1 therefore "
        f"grow exponentially with $D_0$, and from distance {FAR_START:,} they are at least "
        f"{number(min_iterations, digits=1)}. In fairness, the corollary cites another schedule "
        "of step sizes, which this argument does not cover."
    )
