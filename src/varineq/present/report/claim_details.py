"""Write the evidence for each claim about the paper's experiments, for the report's appendix.

The paper leaves open how speed is measured, how long its runs are (the *budget*), and the first
step size of the *baseline* with which it compares its methods. So each claim is judged under every
combination of these choices. The argument `settings` (results/claim_settings.csv) has all those
verdicts, and `claims` (results/claims.csv) has the ones under our own choices.

Each claim gets a fold, which is a part of the page that opens on a click. The fold has our test of
the claim, a grid with its result under each combination, and the counts behind its verdict.
"""

from typing import Any

import pandas as pd

from varineq.claims import MEASURES
from varineq.claims.definitions import CLAIMS
from varineq.present import markup
from varineq.present.report.claims import (
    by_combination,
    combinations_sentence,
    deciding_choices,
    for_plotted_baseline,
    own_budget,
)
from varineq.present.style import power_of_ten

BASELINE_NAMES = {  # the three methods that fit the paper's description of its baseline
    "eg_plus": "EG+, as in Böhm's code",
    "korpelevich": "Korpelevich, as in the paper's words",
    "graal": "GRAAL, Malitsky's golden ratio algorithm",
}
# These replace the missing values in a grid's rows, which pandas would not group by.
PROBED = 0  # the first step size, if the baseline finds its own with a small probing step
ALL_P = 0  # p, if the claim compares several values of p


def _budget_heading(budget: int) -> str:
    """Write a budget for a narrow column: as 10⁴ or 2·10⁶ if it is that round, or else in full."""
    power = 10 ** (len(str(budget)) - 1)
    leading_digit, remainder = divmod(budget, power)
    if remainder or budget < 1000:
        return f"{budget:,}"
    return (f"{leading_digit}·" if leading_digit > 1 else "") + power_of_ten(power)


def _grid_header(row_labels: list[str], budgets: list[int]) -> list[str]:
    """Make the two header rows: the measures of speed, and below each measure the budgets."""
    measure_row = f'<th colspan="{len(row_labels)}">speed by</th>'
    budget_row = "".join(f"<th>{label}</th>" for label in row_labels)
    for measure in MEASURES.values():
        measure_row += f'<th class="gap" colspan="{len(budgets)}">{measure}</th>'
        first, *others = map(_budget_heading, budgets)
        budget_row += f'<th class="gap">{first}</th>'
        budget_row += "".join(f"<th>{heading}</th>" for heading in others)
    return [measure_row, budget_row]


def _grid_cell(result: Any, is_first_budget: bool, is_ours: bool) -> str:
    """Make the grid's cell for `result`, which is a row of `settings`, or None for an empty cell.

    The cell shows the percentage of starts that support the claim, coloured by the verdict. A gap
    before each first budget separates the measures. `is_ours` marks our own combination.
    """
    if result is None:
        return "<td></td>"
    radii = str(result.radii).replace(" ", ", ") if pd.notna(result.radii) else "none"
    tooltip = f"{result.verdict}; distances from which every start supports it: {radii}"
    css_classes = ["gap"] if is_first_budget else []
    if is_ours:
        css_classes.append("ours")
    return markup.verdict_cell(result.verdict, f"{100 * result.share:.0f}", css_classes, tooltip)


def grid(claim_settings: pd.DataFrame, our_budget: int) -> str:
    """Tabulate the percentage of starts that support one claim in each combination.

    There is a row for each first step size and p, and a column for each measure and budget.
    """
    budgets = sorted(set(claim_settings["budget"]))
    has_first_step = claim_settings["first_step"].notna().any()
    html_rows = _grid_header(["first step", "p"] if has_first_step else ["p"], budgets)
    filled = claim_settings.fillna({"first_step": PROBED, "p": ALL_P})
    for (first_step, p), rows in filled.groupby(["first_step", "p"]):
        labels = ["all" if p == ALL_P else f"{p:g}"]
        if has_first_step:
            labels.insert(0, "probe" if first_step == PROBED else f"{first_step:g}")
        cells = [f"<th>{label}</th>" for label in labels]
        results: dict[Any, Any] = {(row.measure, row.budget): row for row in rows.itertuples()}
        for measure in MEASURES:
            for budget in budgets:
                is_ours = (measure, budget, first_step) == ("iterations", our_budget, PROBED)
                result = results.get((measure, budget))
                cells.append(_grid_cell(result, budget == budgets[0], is_ours))
        html_rows.append("".join(cells))
    return markup.html_table(html_rows, css_class="grid")


def _single_start_sentence(claim_settings: pd.DataFrame) -> str:
    """Count the combinations in which a figure with one well-chosen start would show the claim."""
    count = 0
    for rows in by_combination(claim_settings):
        # The starts lie on circles around the solution. `radii` lists the circles on which every
        # start supports the claim at that row's p.
        radii_at_each_p = [set(radii.split()) for radii in rows["radii"]]
        count += bool(set.intersection(*radii_at_each_p))
    return (
        f"A figure needs only one start. In {count or 'none'} of the combinations there is a "
        "distance from which every start supports the claim at every p."
    )


def evidence(claims: pd.DataFrame) -> str:
    """List each row of claims.csv with the counts behind its verdict."""
    bullets = []
    for row in claims.itertuples():
        words = [f"p = {row.p:g}"] if pd.notna(row.p) else []
        words += [f"against {row.baseline}"] if pd.notna(row.baseline) else []
        words.append(f"**{row.verdict}**")
        bullets.append(f"- {', '.join(words)}: {row.evidence}")
    return "\n".join(bullets)


def _fold(name: str, claim_rows: pd.DataFrame, claim_settings: pd.DataFrame, budget: int) -> str:
    """Make one claim's fold from its rows of `claims` and `settings`. `budget` is our own."""
    claim = CLAIMS[name]
    parts = [f"> “{markup.prose(claim.quote)}” ({claim.source})"]
    if claim.passes_if:
        parts.append(f"A start supports it if {claim.passes_if}.")
    # Name the open choices that change the verdict against the baseline that our figures show.
    if choices := deciding_choices(claim_rows, selected=for_plotted_baseline(claim_rows)):
        parts.append(f"The verdict changes with {markup.listed(choices)}.")
    for baseline, rows in claim_settings.groupby(claim_settings["baseline"].fillna(""), sort=False):
        if baseline:
            counts = f"{combinations_sentence(rows)} {_single_start_sentence(rows)}"
            parts.append(f"**Against {BASELINE_NAMES[str(baseline)]}.** {counts}")
        if not claim.whole_run:  # A test of the whole run does not depend on the combination.
            parts.append(grid(rows, budget))
    parts += [f"The counts, from the rows `{name}` of `results/claims.csv`:", evidence(claim_rows)]
    summary = f"That {markup.prose(claim.says)}"
    return markup.folded(summary, markup.paragraphs(*parts), anchor=f"claim-{name}")


def folds(claims: pd.DataFrame, settings: pd.DataFrame) -> str:
    """Make a fold for each claim. The tables of `beside_paper` in `claims.py` link to them."""
    budget = own_budget(settings)
    return markup.paragraphs(
        *(
            _fold(str(name), rows, settings[settings["claim"] == name], budget)
            for name, rows in claims.groupby("claim", sort=False)
        )
    )
