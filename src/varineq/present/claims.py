"""The report on the experiments' claims: the paper's words, our test, and where each holds."""

import html
import re
from typing import Any

import pandas as pd

from varineq.claims import MEASURES
from varineq.claims.definitions import CLAIMS as WORDING
from varineq.present import markup
from varineq.present.style import power_of_ten
from varineq.store.files import read_csv

BASELINES = {
    "eg_plus": "EG+, as in Böhm's code",
    "korpelevich": "Korpelevich, as in the paper's words",
    "graal": "GRAAL, Malitsky's golden ratio algorithm",
}
DRAWN = "eg_plus"  # the reading that Figures 1 and 2 draw


def _budget(count: int) -> str:
    """Short enough to head a narrow column: 10⁴, 2·10⁶, or else in full."""
    power = 10 ** (len(str(count)) - 1)
    if count % power or count < 1000:
        return f"{count:,}"
    return f"{count // power}·" * (count > power) + power_of_ten(power)


def grid(settings: pd.DataFrame, budget: int) -> str:
    """A claim's share of the starts in each setting. Our own setting has a frame."""
    budgets = sorted(set(settings["budget"]))
    stepped = settings["first_step"].notna().any()
    names = ["first step"] * int(stepped) + ["p"]
    rows = [
        f'<th colspan="{len(names)}">speed by</th>'
        + "".join(f'<th class="gap" colspan="{len(budgets)}">{m}</th>' for m in MEASURES.values()),
        "".join(f"<th>{name}</th>" for name in names)
        + "".join(f"<th{' class=gap' * (b == budgets[0])}>{_budget(b)}</th>" for b in budgets)
        * len(MEASURES),
    ]
    key: Any
    for key, own in settings.fillna({"first_step": 0, "p": 0}).groupby(["first_step", "p"]):
        step, p = key
        labels = [f"{step:g}" if step else "probe"] * int(stepped) + [f"{p:g}" if p else "all"]
        found: Any = {(r.measure, r.budget): r for r in own.itertuples()}
        cells = [f"<th>{label}</th>" for label in labels]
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


def _in_our_setting(rows: pd.DataFrame) -> str:
    if rows["verdict"].nunique() == 1 and (len(rows) > 1 or rows["p"].isna().all()):
        return f"**{rows['verdict'].iloc[0]}**" + " at every p" * (len(rows) > 1)
    groups = rows.groupby("verdict", sort=False)["p"]
    return "; ".join(f"**{verdict}** at {markup.at_p(ps)}" for verdict, ps in groups)


def _reach(settings: pd.DataFrame) -> str:
    """In how many settings a claim holds at every p at once, and from which starts."""
    groups = settings.groupby(["measure", "budget", "first_step"], dropna=False)
    whole = groups["verdict"].agg(lambda verdicts: (verdicts == "reproduced").all()).sum()
    everywhere = " at every p" if settings["p"].nunique() > 1 else ""
    text = f"It is reproduced{everywhere} in {whole or 'none'} of the {len(groups)} settings tried."
    if whole:
        return text
    shared = [
        set.intersection(*(set(radii.split()) for radii in own.fillna("")))
        for _, own in groups["radii"]
    ]
    if some := sum(map(bool, shared)):
        radii = " or ".join(sorted(set.union(*shared), key=float))
        text += (
            f" But one start is enough for a figure, and in {some} of them it holds{everywhere} "
            f"from all the starts at one distance ({radii})."
        )
    return text


def evidence(claims: pd.DataFrame) -> str:
    """The counts behind each verdict, as a list."""
    lines = []
    for r in claims.itertuples():
        where = [f"p = {r.p:g}"] * pd.notna(r.p) + [f"against {r.baseline}"] * pd.notna(r.baseline)
        lines.append(f"- {', '.join([*where, f'**{r.verdict}**'])}: {r.evidence}")
    return "\n".join(lines)


def causes(rows: pd.DataFrame, among: pd.DataFrame) -> list[str]:
    """The open choices that change a verdict `among` a claim's `rows`."""
    found = ["the start"] * bool((among["verdict"] == "partly").any())
    found += re.findall(r"Turns on (.*?):", " ".join(among["evidence"]))
    found = [cause.replace("counting operator calls", "the measure of speed") for cause in found]
    if (rows.groupby("p")["verdict"].nunique() > 1).any():
        found.append("the baseline's method")
    return [cause for cause in found if "at once" not in cause] or found


def overview(claims: pd.DataFrame) -> str:
    """Every claim's verdict, in HTML."""
    lines = [
        "<th>The claim, as we read it</th><th>In our setting</th><th>The verdict turns on</th>"
    ]
    claim: Any
    for claim, rows in claims.groupby("claim", sort=False):
        drawn = rows[rows["baseline"].fillna(DRAWN) == DRAWN]
        chips = "".join(
            f"<div>{markup.chip(str(verdict))} "
            f"{markup.at_p(ps) if drawn['verdict'].nunique() > 1 else ''}</div>"
            for verdict, ps in drawn.groupby("verdict", sort=False)["p"]
        )
        says = html.escape(WORDING[claim].says if claim in WORDING else claim)
        turns = markup.listed(causes(rows, drawn)) or "nothing that we varied"
        lines.append(f'<td>{says}</td><td>{chips}</td><td data-label="turns on">{turns}</td>')
    return markup.table(lines, "verdicts")


def read_settings(path: str) -> pd.DataFrame:
    return read_csv(path, dtype={"radii": str})


def own_budget(settings: pd.DataFrame) -> int:
    """The config's `iterations`, which is where the runs with a given first step end."""
    return int(settings.dropna(subset="first_step")["budget"].max())


def sections(claims: pd.DataFrame, settings: pd.DataFrame) -> str:
    """Each claim under a heading of its own, in Markdown."""
    parts, budget = [], own_budget(settings)
    for claim, rows in claims.groupby("claim", sort=False):
        words, own = WORDING.get(str(claim)), settings[settings["claim"] == claim]
        if words is None:
            parts.append(f"#### {markup.literal(str(claim))}")
        else:
            parts += [f"#### That {words.says}", f"> “{words.quote}” ({words.source})"]
            parts += [f"A start supports it if {words.passes_if}."] * bool(words.passes_if)
        if own.empty:
            parts += [f"**{r.verdict}**: {r.evidence}" for r in rows.itertuples()]
            continue
        for baseline, judged in rows.fillna({"baseline": ""}).groupby("baseline", sort=False):
            there = own[own["baseline"].fillna("") == baseline]
            against = f"Against {BASELINES[str(baseline)]}, in" if baseline else "In"
            verdict = f"{against} our setting: {_in_our_setting(judged)}."
            if there["measure"].nunique() == 1:
                parts += [verdict, *_measured(judged)]
            elif baseline in ("", DRAWN):
                parts += [f"{verdict} {_reach(there)}", *_measured(judged), grid(there, budget)]
            else:
                every = markup.folded("Every setting", grid(there, budget))
                parts += [f"{verdict} {_reach(there)}", every]
        name = f"The counts (<code>{markup.literal(str(claim))}</code> in results/claims.csv)"
        parts.append(markup.folded(name, evidence(rows)))
    return "\n\n".join(parts)


def _measured(rows: pd.DataFrame) -> list[str]:
    """The medians that qualify a verdict, which must not be folded away."""
    notes = rows["evidence"].str.extract(r"starts\. (.*?) ?(?:Turns on|Reproduced in|$)")[0]
    return [
        (f"*At p = {p:g}.* " if pd.notna(p) else "") + note
        for p, note in zip(rows["p"], notes.fillna(""), strict=True)
        if note
    ][-1:]


def setting(races: pd.DataFrame, budget: int) -> str:
    """Our own setting, in words."""
    starts = len(races[["radius", "angle"]].drop_duplicates())
    radii = markup.listed(f"{r:g}" for r in sorted(races["radius"].unique()))
    return (
        f"**Our setting** has {starts} {markup.verb(starts, 'start', 'starts')}, at distance "
        f"{radii} from the solution, and a budget of {budget:,} iterations. A run is faster if it "
        "needs fewer iterations to distance 10⁻⁶, or ends nearer where neither gets there. The "
        "baseline is EG+, and picks its own first step. A claim is *reproduced* if 90% of the "
        "starts or more support it, *not reproduced* at 10% or less, and *partly* between."
    )
