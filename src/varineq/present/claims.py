"""The report on the experiments' claims: the paper's words, our test, and where each holds."""

from typing import Any

import pandas as pd

from varineq.claims import MEASURES
from varineq.claims.wording import WORDING
from varineq.present import markup
from varineq.present.style import power_of_ten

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
    budgets = sorted(settings["budget"].unique())
    stepped = settings["first_step"].notna().any()
    names = ["first step"] * int(stepped) + ["p"]
    rows = [
        f'<th colspan="{len(names)}">speed by</th>'
        + "".join(f'<th class="gap" colspan="{len(budgets)}">{m}</th>' for m in MEASURES.values()),
        "".join(f"<th>{name}</th>" for name in names)
        + "".join(f"<th{' class=gap' * int(b == budgets[0])}>{_budget(b)}</th>" for b in budgets)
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
                style = "gap " * int(b == budgets[0]) + "ours" * ours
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
    everywhere = " at every p" * (settings["p"].nunique() > 1)
    text = f"It is reproduced{everywhere} in {whole} of the {len(groups)} settings tried."
    if whole:
        return text
    shared = groups["radii"].agg(
        lambda each: sorted(set.intersection(*(set(r.split()) for r in each.fillna(""))), key=float)
    )
    if some := sum(map(bool, shared)):
        radii = markup.listed(sorted({r for own in shared for r in own}, key=float))
        text += (
            f" In {some} of them it holds{everywhere} from all starts at some distance "
            f"({radii.replace(' and ', ' or ')}), and the paper draws one run of each method."
        )
    return text


def evidence(claims: pd.DataFrame) -> str:
    """The counts behind each verdict, as a list."""
    lines = []
    for r in claims.itertuples():
        where = [f"p = {r.p:g}"] * pd.notna(r.p) + [f"against {r.baseline}"] * pd.notna(r.baseline)
        lines.append(f"- {', '.join([*where, f'**{r.verdict}**'])}: {r.evidence}")
    return "\n".join(lines)


def read_settings(path: str) -> pd.DataFrame:
    return pd.read_csv(path, dtype={"radii": str})


def sections(claims: pd.DataFrame, settings: pd.DataFrame, budget: int) -> str:
    """Each claim under a heading of its own, in Markdown."""
    parts = []
    for claim, rows in claims.groupby("claim", sort=False):
        words, own = WORDING.get(str(claim)), settings[settings["claim"] == claim]
        if words is None:
            parts.append(f"### {markup.literal(str(claim))}")
        else:
            parts += [f"### That {words.says}", f"> “{words.quote}” ({words.source})"]
            parts += [f"A start supports it if {words.test}."] * bool(words.test)
        if own.empty:
            parts += [f"**{r.verdict}**: {r.evidence}" for r in rows.itertuples()]
            continue
        for baseline, judged in rows.fillna({"baseline": ""}).groupby("baseline", sort=False):
            there = own[own["baseline"].fillna("") == baseline]
            against = f"Against {BASELINES[str(baseline)]}, in" if baseline else "In"
            parts.append(f"{against} our setting: {_in_our_setting(judged)}. {_reach(there)}")
            if baseline in ("", DRAWN):
                parts += [*_measured(judged), grid(there, budget)]
            else:
                parts.append(markup.folded("Every setting", grid(there, budget)))
        name = f"The counts (<code>{markup.literal(str(claim))}</code> in results/claims.csv)"
        parts.append(markup.folded(name, evidence(rows)))
    return "\n\n".join(parts)


def _measured(rows: pd.DataFrame) -> list[str]:
    """The medians that qualify a verdict, which must not be folded away."""
    notes = rows["evidence"].str.extract(r"starts\. (.*?) ?(?:Turns on|Reproduced in)")[0]
    return [
        (f"At p = {p:g}: " if pd.notna(p) else "") + note
        for p, note in zip(rows["p"], notes.fillna(""), strict=True)
        if note
    ][-1:]
