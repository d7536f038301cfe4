"""`varineq replay`."""

from typing import Any

import click

from varineq.cli.options import read_point, reported


@click.command()
@click.argument("statement")
@click.argument("form", default="printed")
@click.option("--problem", default="paper", help="paper, pushed, plateau or gradient.")
@click.option("--p", type=float, required=True, help="The exponent p.")
@click.option("--alpha", default="tight", help="The smoothness α.")
@click.option("--x0", required=True, metavar="X,Y", help="The start.")
@click.option("--k", type=click.IntRange(0, 10**6), default=0, help="The iteration from x_k on.")
@click.option("--beta", type=float, help="A constant β in place of 100/(100 + k).")
@click.option("--mu", type=float, help="A μ in place of 2^(1−p).")
@click.option("--run", metavar="METHOD-POLICY", help="For a statement about several methods.")
def replay(
    statement: str,
    form: str,
    problem: str,
    alpha: str,
    x0: str,
    k: int,
    run: str | None,
    **numbers: Any,
) -> None:
    """Evaluate both sides of one of the paper's statements in 50-digit arithmetic.

    STATEMENT and FORM are as in results/theorems.csv, whose `command` column has this command for
    each counterexample. The exit code is 0 whether the statement holds or not.
    """
    with reported():
        import mpmath

        from varineq.config.schema import read_alpha
        from varineq.solver.arguments import choice
        from varineq.theorems import replay
        from varineq.theorems.cases import OPERATORS, Case
        from varineq.theorems.statements import STATEMENTS

        name = choice("statement", statement, dict.fromkeys(name for name, _ in STATEMENTS))
        found = STATEMENTS[name, choice("form", form, (f for n, f in STATEMENTS if n == name))]
        case = Case(
            batch=choice("run", run or found.on[0], found.on),
            problem=choice("problem", problem, OPERATORS),
            alpha=read_alpha("tight")(alpha),
            x0=tuple(read_point(x0)),
            **numbers,
        )
        lhs, rhs, violated = replay.replay(found, case, k)
    click.echo(f"{name}, {found.form} ({found.source}), at k = {k}, in {replay.DIGITS} digits")
    click.echo(f"lhs = {mpmath.nstr(lhs, 15)}\nrhs = {mpmath.nstr(rhs, 15)}")
    verdict = "violated: {} > {}" if violated else "holds: {} <= {}"
    click.echo(verdict.format(mpmath.nstr(lhs, 6), mpmath.nstr(rhs, 6)))
