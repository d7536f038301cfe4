"""Set each claim about the paper's experiments beside what we see."""

import math
from typing import Any

import pandas as pd

from varineq.claims import MEASURES, RUNNERS, TARGET
from varineq.claims.claim_table import NOT_REPRODUCED_UP_TO, REPRODUCED_FROM
from varineq.claims.definitions import CLAIMS
from varineq.present import markup
from varineq.present.style import power_of_ten
from varineq.present.tables import number
from varineq.solver.settings import beta_schedule
from varineq.store.files import read_csv

BASELINES = {
    "eg_plus": "EG+, as in Böhm's code",
    "korpelevich": "Korpelevich, as in the paper's words",
    "graal": "GRAAL, Malitsky's golden ratio algorithm",
}
DRAWN = "eg_plus"  # the reading of the baseline that Figures 1 and 2 draw
# The open choice behind each name in the column `depends_on` of claims.csv.
CHOICES = {
    "budget": "the length of the runs",
    "calls": "the measure of speed",
    "distance": "the measure of speed",
    "first_step": "the baseline's first step",
}
FAR_START = 1000  # the distance from which `unit_ball_caveat` works its example


def read_settings(path: str) -> pd.DataFrame:
    """Read claim_settings.csv."""
    return read_csv(path, dtype={"radii": str})


def read_races(folder: str) -> pd.DataFrame:
    """Read every runner's races into one table."""
    return pd.concat(pd.read_csv(f"{folder}/{runner}.csv") for runner in RUNNERS)


def own_budget(settings: pd.DataFrame) -> int:
    """Return the budget of our setting. It is where the runs with a given first step end."""
    return int(settings.dropna(subset="first_step")["budget"].max())


def as_drawn(rows: pd.DataFrame) -> pd.DataFrame:
    """Leave out the rows about readings of the baseline that the figures do not draw."""
    return rows[rows["baseline"].fillna(DRAWN) == DRAWN]


def causes(rows: pd.DataFrame, among: pd.DataFrame) -> list[str]:
    """Name the open choices that change a verdict in `among`, a part of one claim's `rows`."""
    names = [name for names in among["depends_on"].dropna() for name in names.split()]
    found = ["the start"] if (among["verdict"] == "partly").any() else []
    found += [choice for name, choice in CHOICES.items() if name in names]
    if (rows.groupby("p")["verdict"].nunique() > 1).any():
        found.append("the baseline's method")
    return found or (["several choices at once"] if "several" in names else [])


def _in_our_setting(rows: pd.DataFrame) -> str:
    """Give a claim's verdict at each p, with the share of starts where it holds in part."""
    phrases = []
    for verdict, own in rows.groupby("verdict", sort=False):
        has_p = own["p"].notna().all()
        where = f" at {markup.at_p(own['p'])}" if has_p else ""
        if verdict == "partly":
            where = " " + markup.listed(
                (f"at p = {row.p:g} " if has_p else "") + f"({row.share:.0%} of the starts)"
                for row in own.itertuples()
            )
        phrases.append(markup.chip(str(verdict)) + where)
    return f"In our setting: {'; '.join(phrases)}."


def _by_setting(settings: pd.DataFrame) -> list[list[Any]]:
    """Group a claim's rows of claim_settings.csv by setting. A group has a row for each p."""
    groups: dict[Any, list[Any]] = {}
    for row in settings.fillna({"first_step": 0, "radii": ""}).itertuples():
        groups.setdefault((row.measure, row.budget, row.first_step), []).append(row)
    return list(groups.values())


def _in_all_settings(settings: pd.DataFrame) -> str:
    """Count the settings in which a claim is reproduced at every p at once."""
    groups = _by_setting(settings)
    if len(groups) < 2:
        return ""
    count = sum(all(row.verdict == "reproduced" for row in own) for own in groups)
    everywhere = " at every p" if settings["p"].nunique() > 1 else ""
    reproduce = markup.verb(count or 1, "reproduces", "reproduce")
    return f"Of the {len(groups)} settings tried, {count or 'none'} {reproduce} it{everywhere}."


def _from_some_starts(settings: pd.DataFrame) -> str:
    """Count the settings in which one could pick a start whose figure shows the claim."""
    groups = _by_setting(settings)
    count = sum(bool(set.intersection(*(set(row.radii.split()) for row in own))) for own in groups)
    return (
        f"A figure needs only one start. In {count or 'none'} of the settings there is a distance "
        "from which every start supports the claim at every p."
    )


def _last_note(rows: pd.DataFrame) -> str:
    """Return the measurements that qualify a verdict. Of several, those at the last p will do."""
    noted = rows[rows["note"].fillna("") != ""]
    if noted.empty:
        return ""
    return markup.prose(noted["note"].iloc[-1])


def beside_paper(claims: pd.DataFrame, settings: pd.DataFrame | None, *names: str) -> str:
    """Make a table of the named claims, with the paper's words beside our verdict.

    With `settings`, each verdict also counts the settings and links to the claim's `details`.
    """
    lines = []
    for name in names:
        quote, rows = f"“{markup.prose(CLAIMS[name].quote)}”", claims[claims["claim"] == name]
        if rows.empty:
            lines.append([quote, f"{markup.chip('untested')} with this config."])
            continue
        drawn = as_drawn(rows)
        sentences = [_in_our_setting(drawn)]
        if choices := causes(rows, drawn):
            sentences.append(f"That changes with {markup.listed(choices)}.")
        if settings is not None:
            sentences.append(_in_all_settings(as_drawn(settings[settings["claim"] == name])))
        sentences.append(_last_note(drawn))
        if settings is not None:
            sentences.append(f"[Details](#claim-{name})")
        lines.append([quote, " ".join(filter(None, sentences))])
    return markup.stacking(["The paper says", "We see"], lines, "claims")


def setting(races: pd.DataFrame, budget: int) -> str:
    """Describe our own setting, and what the verdicts mean."""
    starts = len(races[["radius", "angle"]].drop_duplicates())
    radii = markup.listed(f"{r:g}" for r in sorted(races["radius"].unique()))
    return (
        f"A figure shows one start, but we judge from {starts} starts, at distance {radii} from "
        f"the solution. A claim is *reproduced* if at least {REPRODUCED_FROM:.0%} of the starts "
        f"support it, *not reproduced* if at most {NOT_REPRODUCED_UP_TO:.0%} do, and otherwise "
        f"*partly*. In *our setting* a judged run has up to {budget:,} iterations, and the faster "
        f"run is the first to reach distance {power_of_ten(TARGET)}, or else the one that ends "
        "nearer. The other settings vary that length, the measure of speed and, where the "
        "baseline takes part, its first step."
    )


def unit_ball_caveat() -> str:
    """Explain why no one linear rate to distance 1 can serve all starts under the paper's β.

    A clipped step is at most β_k = a/(b + k) long, and since 1/t is convex, the first k of these
    sum to at most a·ln(1 + k/(b − ½)).
    """
    a, b = beta_schedule(None)
    needed = (b - 0.5) * math.expm1((FAR_START - 1) / a)
    return (
        rf"No one rate serves all starts, however. With the paper's $\beta_k = {a:g}/({b:g} + k)$, "
        rf"a step is at most $\beta_k$ long, so $D_k \ge D_0 - {a:g} \ln(1 + k/{b - 0.5:g})$. The "
        "iterations to distance 1 therefore grow exponentially with $D_0$, and from distance "
        f"{FAR_START:,} they are at least {number(needed, 1)}. In fairness, the corollary cites "
        "another schedule of steps, which this argument does not cover."
    )


def _short(count: int) -> str:
    """Write a budget for the head of a narrow column: as 10⁴ or 2·10⁶, or else in full."""
    power = 10 ** (len(str(count)) - 1)
    if count % power or count < 1000:
        return f"{count:,}"
    return (f"{count // power}·" if count > power else "") + power_of_ten(power)


def grid(settings: pd.DataFrame, budget: int) -> str:
    """Tabulate the percentage of starts that support a claim in each setting. Ours is framed."""
    budgets = sorted(set(settings["budget"]))
    names = ["first step", "p"] if settings["first_step"].notna().any() else ["p"]
    rows = [
        f'<th colspan="{len(names)}">speed by</th>'
        + "".join(f'<th class="gap" colspan="{len(budgets)}">{m}</th>' for m in MEASURES.values()),
        "".join(f"<th>{name}</th>" for name in names)
        + "".join(f"<th{' class=gap' * (b == budgets[0])}>{_short(b)}</th>" for b in budgets)
        * len(MEASURES),
    ]
    key: Any
    for key, own in settings.fillna({"first_step": 0, "p": 0}).groupby(["first_step", "p"]):
        step, p = key
        labels = {"first step": f"{step:g}" if step else "probe", "p": f"{p:g}" if p else "all"}
        found: Any = {(r.measure, r.budget): r for r in own.itertuples()}
        cells = [f"<th>{labels[name]}</th>" for name in names]
        for measure in MEASURES:
            for b in budgets:
                if (r := found.get((measure, b))) is None:
                    cells.append("<td></td>")
                    continue
                ours = (measure, b, step) == ("iterations", budget, 0)
                radii = str(r.radii).replace(" ", ", ") if pd.notna(r.radii) else "none"
                tip = f"{r.verdict}; radii from which every start supports it: {radii}"
                style = "gap " * (b == budgets[0]) + "ours" * ours
                cells.append(markup.cell(r.verdict, f"{100 * r.share:.0f}", style, tip))
        rows.append("".join(cells))
    return markup.table(rows, "grid")


def evidence(claims: pd.DataFrame) -> str:
    """List the counts behind each verdict."""
    lines = []
    for r in claims.itertuples():
        words = [f"p = {r.p:g}"] if pd.notna(r.p) else []
        words += [f"against {r.baseline}"] if pd.notna(r.baseline) else []
        lines.append(f"- {', '.join([*words, f'**{r.verdict}**'])}: {r.evidence}")
    return "\n".join(lines)


def details(claims: pd.DataFrame, settings: pd.DataFrame) -> str:
    """Fold away, for each claim, our test, its result in every setting, and the counts."""
    folds, budget = [], own_budget(settings)
    name: Any
    for name, rows in claims.groupby("claim", sort=False):
        claim, own = CLAIMS[name], settings[settings["claim"] == name]
        parts = [f"> “{markup.prose(claim.quote)}” ({claim.source})"]
        if claim.passes_if:
            parts.append(f"A start supports it if {claim.passes_if}.")
        for baseline, there in own.groupby(own["baseline"].fillna(""), sort=False):
            if baseline:
                counts = f"{_in_all_settings(there)} {_from_some_starts(there)}"
                parts.append(f"**Against {BASELINES[str(baseline)]}.** {counts}")
            if not claim.whole_run:
                parts.append(grid(there, budget))
        parts += [f"The counts, from the rows `{name}` of `results/claims.csv`:", evidence(rows)]
        title = f"That {markup.prose(claim.says)}"
        folds.append(markup.folded(title, markup.paragraphs(*parts), f"claim-{name}"))
    return markup.paragraphs(*folds)
