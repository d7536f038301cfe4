"""The command `varineq check`, which runs `varineq.check` and prints its table and a summary."""

import json
import sys
from typing import Any

import click

from varineq.cli.options import exit_on_error, read_point, read_problem, read_value

# The paper's assumptions, each with the parts of a problem that are wrong if it fails.
ASSUMED = {"quasi-sharp": "mu, p or solution", "alpha-symmetric": "alpha, L0 or L1"}


@click.command()
@click.argument("problem")
@click.option("--p", type=float, help="The exponent p, for a problem that takes it.")
@click.option("--alpha", metavar="NUMBER", help="The smoothness α, or 'tight' (the default).")
@click.option("--param", multiple=True, metavar="NAME=VALUE", help="Another parameter; repeatable.")
@click.option("--x0", "--start", multiple=True, metavar="X,Y,…", help="A start; repeatable.")
@click.option("--iterations", type=float, metavar="N", default=1000, help="A run's length.")
@click.option("--beta", metavar="BETA", help="For clipped steps: 0.5, or '{a: 100, b: 100}'.")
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
      2  bad input, or the operator raised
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
    table["problem"] = table["problem"].astype(object).mask(violated, problem)
    keys = zip(table["statement"], table["form"], strict=True)
    marked = table.assign(known=[STATEMENTS[key].erratum is not None for key in keys])
    unexpected = table[violated & ~marked["known"]]
    if as_csv:
        click.echo(table.to_csv(index=False, lineterminator="\n"), nl=False)
    else:
        click.echo("\n".join([*map(_line, marked.itertuples()), "", _summary(unexpected)]))
    sys.exit(1 if len(unexpected) else 0)


def _line(row: Any) -> str:
    """Format one statement's verdict, with its number of checks or its counterexample."""
    text = f"{row.statement:<22}{row.form:<11}{row.verdict:<10}"
    if row.verdict == "holds":
        slack = f", slack {row.slack:.3g}" if row.slack == row.slack else ""  # unless it is NaN
        return f"{text}{row.checks:,} checks{slack}"
    if row.verdict == "untested":
        return text.rstrip()
    where = "" if row.statement in ASSUMED else f" at k = {row.k} from {_point(json.loads(row.x0))}"
    return f"{text}{row.lhs:.7g} > {row.rhs:.7g}{where}{' (a known erratum)' * row.known}"


def _point(x: list[float]) -> str:
    return str(x) if len(x) <= 12 else f"{str(x[:6])[:-1]}, …] (--csv has all of it)"


def _summary(unexpected: Any) -> str:
    """Explain the violations that no known erratum accounts for, or say that there are none."""
    lines = []
    for row in unexpected.itertuples():
        if row.statement in ASSUMED:
            pair = json.loads(row.x0)
            u, v = map(_point, (pair[: len(pair) // 2], pair[len(pair) // 2 :]))
            lines.append(
                f"The problem's {ASSUMED[row.statement]} is wrong: {row.statement} fails at "
                f"u = {u}, v = {v}. What rests on it is untested."
            )
        else:
            lines.append(f"{row.statement}, {row.form}, fails, and it has no known erratum.")
    return "\n".join(lines) or "No point contradicts the constants, and nothing new is violated."
