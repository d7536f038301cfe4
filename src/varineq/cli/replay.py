"""The command `varineq replay`, with which a reader can confirm a counterexample.

A statement of the paper is an inequality lhs ≤ rhs about the iterates of a method. The command runs
the method in high precision on the problem that its options describe, and prints both sides at
iteration k. results/theorems.csv has such a command for each counterexample that we found.

The package is imported inside the function, so that --help is quick.
"""

from typing import Any

import click

from varineq.cli.options import exit_on_error, read_point


def _number(option: str, text: Any) -> float:
    try:
        return float(text)
    except ValueError:
        raise ValueError(f"{option} needs a number, not {text!r}") from None


@click.command()
@click.argument("statement")
@click.argument("form", default="printed")
@click.option(
    "--problem", default="paper", help="An operator, or a family of operators from docs/checks.md."
)
@click.option("--p", type=float, required=True, help="The operator's exponent p.")
@click.option("--alpha", default="tight", help="The smoothness α; tight is the smallest valid one.")
@click.option("--x0", required=True, metavar="X,Y", help="The start.")
@click.option("--h0", metavar="X,Y", help="Popov's first trial point, the paper's h₀.")
@click.option(
    "--param", multiple=True, metavar="NAME=VALUE", help="A parameter of the family; repeatable."
)
@click.option(
    "--k", type=click.IntRange(0, 10**6), default=0, help="The iteration, from x_k to x_{k+1}."
)
@click.option(
    "--beta", help="β_k: a constant, or 'rising' for 1 − 2^−(k+1). Default: 100/(100 + k)."
)
@click.option("--first-beta", type=float, help="A different β for the first iteration.")
@click.option("--mu", type=float, help="The constant μ, at most 2^(1−p/2). Default: 2^(1−p).")
@click.option(
    "--run", metavar="METHOD-POLICY", help="Which one to run, if the statement is about several."
)
def replay(
    statement: str,
    form: str,
    problem: str,
    alpha: str,
    x0: str,
    h0: str | None,
    param: tuple[str, ...],
    k: int,
    beta: str | None,
    run: str | None,
    **numbers: Any,  # p, first_beta and mu, which click has parsed already
) -> None:
    """Evaluate a statement of the paper with 50 digits of precision.

    STATEMENT and FORM are as in results/theorems.csv, whose `command` column has this command for
    each counterexample. The exit code is 0 whether the statement holds or not.

    \b
    Example:
      varineq replay korpelevich-rate printed --p 2.1 --x0 10,10
    """
    with exit_on_error():
        import mpmath

        from varineq.config.values import alpha_reader
        from varineq.solver.arguments import choice
        from varineq.theorems.counterexamples import high_precision
        from varineq.theorems.examples.families import FAMILIES
        from varineq.theorems.examples.scenarios import OPERATORS, Scenario
        from varineq.theorems.runs.vectorized_problem import RISING
        from varineq.theorems.statements import STATEMENTS

        names = dict.fromkeys(name for name, _ in STATEMENTS)  # each name once, in order
        name = choice("statement", statement, names)
        forms = [its_form for its_name, its_form in STATEMENTS if its_name == name]
        chosen = STATEMENTS[name, choice("form", form, forms)]
        parse_alpha = alpha_reader("tight")  # accepts a number, or that word
        scenario = Scenario(
            batch=choice("run", run or chosen.batches[0], chosen.batches),
            problem=choice("problem", problem, [*OPERATORS, *FAMILIES]),
            alpha=parse_alpha(alpha),
            x0=tuple(read_point(x0)),
            h0=None if h0 is None else tuple(read_point(h0)),
            beta=beta if beta in (None, RISING) else _number("--beta", beta),
            parameters={
                key.strip(): _number(f"--param {key}", value)
                for key, _, value in (item.partition("=") for item in param)
            },
            **numbers,
        )
        lhs, rhs, violated = high_precision.replay(chosen, scenario, k)
    click.echo(
        f"{name}, {chosen.form} ({chosen.source}), at k = {k}, in {high_precision.DIGITS} digits"
    )
    click.echo(f"lhs = {mpmath.nstr(lhs, 15)}\nrhs = {mpmath.nstr(rhs, 15)}")
    verdict = "violated: {} > {}" if violated else "holds: {} <= {}"
    click.echo(verdict.format(mpmath.nstr(lhs, 6), mpmath.nstr(rhs, 6)))
