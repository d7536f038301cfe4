"""The command `varineq check`, which runs `varineq.check` and prints its table and a summary.

The table has a row for each form of each statement of the paper. Its verdict is "holds",
"violated" or "untested". Some statements are false as the paper prints them, and have a known
*erratum*. Only a violation of any other statement makes the command fail.
"""

import json
import math
import sys
from typing import Any

import click

from varineq.cli.options import exit_on_error, read_point, read_problem, read_value

# The paper's assumptions, each with the parts of a problem that are wrong if it fails.
ASSUMPTIONS = {"quasi-sharp": "mu, p or solution", "alpha-symmetric": "alpha, L0 or L1"}
MAX_ENTRIES_SHOWN = 12  # a point with more entries is cut short, to half as many


@click.command()
@click.argument("problem")
@click.option("--p", type=float, help="The exponent p, for a problem that takes it.")
@click.option(
    "--alpha",
    metavar="NUMBER",
    help="The smoothness α, or 'tight' (the default) for the smallest valid one.",
)
@click.option("--param", multiple=True, metavar="NAME=VALUE", help="Another parameter; repeatable.")
@click.option("--x0", "--start", multiple=True, metavar="X,Y,…", help="A start; repeatable.")
@click.option("--iterations", type=float, metavar="N", default=1000, help="Iterations per run.")
@click.option(
    "--beta", metavar="BETA", help="The β of a clipped step size: 0.5, or '{a: 100, b: 100}'."
)
@click.option("--csv", "as_csv", is_flag=True, help="Print the table as CSV, in full.")
def check(
    problem: str,
    p: float | None,
    alpha: str | None,
    param: tuple[str, ...],
    x0: tuple[str, ...],
    iterations: float,
    beta: str | None,
    as_csv: bool,
) -> None:
    """Test a problem's constants, and the paper's statements on it.

    PROBLEM is as for `varineq solve`. It needs a solution and constants.

    \b
    Examples:
      varineq check paper --p 4
      varineq check my_problem.py:make --x0 1,2 --x0 100,0

    \b
    Exit codes:
      0  the assumptions hold, and so does every statement that has no known erratum
      1  an assumption or such a statement is violated
      2  bad input, or the operator raised an error
    """
    with exit_on_error():
        from varineq.problems import loading
        from varineq.theorems.statements import STATEMENTS
        from varineq.theorems.user_problem import check_problem

        loaded = read_problem(problem, p, alpha, param)
        starts = [read_point(text) for text in x0] or None
        with loading.locating_errors(problem):
            table = check_problem.check(loaded, starts, iterations, beta and read_value(beta))

    violated = table["verdict"] == "violated"
    # The column "problem" says where a counterexample was found. Put the argument PROBLEM there.
    table["problem"] = table["problem"].astype(object).mask(violated, problem)
    keys = zip(table["statement"], table["form"], strict=True)
    with_errata = table.assign(has_erratum=[STATEMENTS[key].erratum is not None for key in keys])
    unexpected = table[violated & ~with_errata["has_erratum"]]
    if as_csv:
        click.echo(table.to_csv(index=False, lineterminator="\n"), nl=False)
    else:
        lines = [_format_row(row) for row in with_errata.itertuples()]
        click.echo("\n".join([*lines, "", _summary(unexpected)]))
    sys.exit(1 if len(unexpected) else 0)


def _format_row(row: Any) -> str:
    """Format one statement's verdict, with its number of checks or its counterexample."""
    text = f"{row.statement:<22}{row.form:<11}{row.verdict:<10}"
    if row.verdict == "holds":
        slack = "" if math.isnan(row.slack) else f", slack {row.slack:.3g}"
        return f"{text}{row.checks:,} checks{slack}"
    if row.verdict == "untested":
        return text.rstrip()
    text += f"{row.lhs:.7g} > {row.rhs:.7g}"  # the two sides of the inequality that fails
    if row.statement not in ASSUMPTIONS:  # an assumption is tested on pairs of points, not on runs
        text += f" at k = {row.k} from {_format_point(json.loads(row.x0))}"
    return f"{text} (a known erratum)" if row.has_erratum else text


def _format_point(x: list[float]) -> str:
    if len(x) <= MAX_ENTRIES_SHOWN:
        return str(x)
    first_entries = x[: MAX_ENTRIES_SHOWN // 2]
    return f"[{', '.join(map(repr, first_entries))}, …] (--csv has all of it)"


def _summary(unexpected: Any) -> str:
    """Explain the violations that no known erratum accounts for, or say that there are none."""
    lines = []
    for row in unexpected.itertuples():
        if row.statement in ASSUMPTIONS:
            u_and_v = json.loads(row.x0)  # for an assumption, this column joins the two points
            size = len(u_and_v) // 2
            u, v = _format_point(u_and_v[:size]), _format_point(u_and_v[size:])
            lines.append(
                f"The problem's {ASSUMPTIONS[row.statement]} is wrong: {row.statement} fails at "
                f"u = {u}, v = {v}. What rests on it is untested."
            )
        else:
            lines.append(f"{row.statement}, {row.form}, fails, and it has no known erratum.")
    return "\n".join(lines) or "No point contradicts the constants, and nothing new is violated."
