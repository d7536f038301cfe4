"""The `varineq` command. Each subcommand imports what it needs, so that --help is quick."""

import json
import math
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click


@click.group(context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.version_option(package_name="varineq")
def main() -> None:
    """Solve variational inequalities, and reproduce the paper on adaptive methods for them."""


@contextmanager
def _reported() -> Iterator[None]:
    """Bad input ends with its cause and the exit code 2, and Ctrl-C with 130."""
    try:
        yield
    except (ValueError, OSError) as error:
        click.echo("\n".join([f"Error: {error}", *getattr(error, "__notes__", [])]), err=True)
        sys.exit(2)
    except KeyboardInterrupt:
        click.echo("Interrupted.", err=True)
        sys.exit(130)


def _value(text: str) -> Any:
    """An option's text, read as in a config."""
    import yaml

    from varineq.config.reading import typed

    try:
        return typed(yaml.load(text, yaml.BaseLoader))
    except yaml.YAMLError:
        raise ValueError(f"cannot read {text!r}; write it as in a config") from None


def _point(text: str) -> list[float]:
    try:
        return [float(t) for t in text.strip("[]() ").replace(",", " ").split()]
    except ValueError:
        raise ValueError(
            f"write a point as numbers with commas, such as 10,10, not {text!r}"
        ) from None


@main.command()
@click.argument("problem")
@click.option("--p", type=float, help="The exponent p, for a problem that takes it.")
@click.option("--alpha", metavar="NUMBER", help="The smoothness α, or 'tight' (the default).")
@click.option("--param", multiple=True, metavar="NAME=VALUE", help="Another parameter; repeatable.")
@click.option("--x0", "--start", metavar="X,Y,…", help="The start, if not the problem's own.")
@click.option("--constraint", metavar="SET", help="As in a config: '{box: {lower: 0, upper: 2}}'.")
@click.option("--method", help="projection, korpelevich, popov, eg_plus (the default) or graal.")
@click.option(
    "--policy", help="clipped, normalized, theory, constant, golden, backtracking or linesearch."
)
@click.option("--beta", metavar="BETA", help="For clipped steps: 0.5, or '{a: 100, b: 100}'.")
@click.option("--step", type=float, help="For constant steps.")
@click.option("--tol", type=float, default=1e-8, help="Stop once the residual is at most this.")
@click.option("--maxiter", type=float, metavar="N", default=100_000, help="The most iterations.")
@click.option("--compile/--no-compile", default=True, help="Short runs are quicker without.")
@click.option("--progress", is_flag=True, help="Show a progress bar.")
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON, in full.")
def solve(
    problem: str,
    p: float | None,
    alpha: str | None,
    param: tuple[str, ...],
    x0: str | None,
    constraint: str | None,
    beta: str | None,
    as_json: bool,
    **keywords: Any,
) -> None:
    """Solve one problem.

    PROBLEM is paper, gradient, plateau or pushed (these need --p); braess, cournot, forsaken,
    kojima_shindo or matrix_game; or file.py:function, which returns a varineq.Problem.

    \b
    Examples:
      varineq solve cournot
      varineq solve paper --p 4 --x0 10,10 --method popov --policy theory --maxiter 1e7
      varineq solve matrix_game --param n=200 --json

    \b
    Exit codes:
      0  converged
      1  out of iterations, or diverged
      2  bad input, or the operator raised
    """
    with _reported():
        import numpy as np

        import varineq
        from varineq.config.schema import read_alpha
        from varineq.problems import loading

        if any("=" not in item for item in param):
            raise ValueError("write each --param as NAME=VALUE")
        parameters = {k.strip(): _value(v) for k, _, v in (item.partition("=") for item in param)}
        given = loading.arguments(problem, p, read_alpha("tight")(alpha or "tight"), parameters)
        for name, value in (("p", p), ("alpha", alpha)):
            if value is not None and name not in given:
                click.echo(f"Warning: --{name} is ignored: {problem} does not take it.", err=True)
        loaded = loading.load(problem, given, constraint and _value(constraint))
        start = None if x0 is None else _point(x0)
        with loading.blamed(problem):
            result = varineq.solve(loaded, start, beta=beta and _value(beta), **keywords)

    fields = {name: value for name, value in vars(result).items() if name != "columns"}
    fields |= {"x": result.x.tolist(), "distance": float(result.columns["distance"][-1])}
    if as_json:  # JSON has no inf or NaN
        finite = {
            k: None if isinstance(v, float) and not math.isfinite(v) else v
            for k, v in fields.items()
        }
        click.echo(json.dumps(finite))
    else:
        lines = {
            "status": f"{result.status}: {result.message}",
            "x": np.array2string(result.x, precision=8, threshold=20, prefix=" " * 12),
            "residual": f"{result.residual:.3g}",
            "distance": "no solution is known"
            if loaded.solution is None
            else f"{fields['distance']:.3g}",
            "iterations": f"{result.nit:,}, with {result.nfev:,} calls of F",
            "method": f"{result.method} with {result.policy} steps",
            "engine": "compiled" if result.compiled else f"Python ({result.why_python})",
        }
        click.echo("\n".join(f"{name:<12}{text}" for name, text in lines.items()))
    sys.exit(0 if result.success else 1)


@main.command()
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
    with _reported():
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
            x0=tuple(_point(x0)),
            **numbers,
        )
        lhs, rhs, violated = replay.replay(found, case, k)
    click.echo(f"{name}, {found.form} ({found.source}), at k = {k}, in {replay.DIGITS} digits")
    click.echo(f"lhs = {mpmath.nstr(lhs, 15)}\nrhs = {mpmath.nstr(rhs, 15)}")
    verdict = "violated: {} > {}" if violated else "holds: {} <= {}"
    click.echo(verdict.format(mpmath.nstr(lhs, 6), mpmath.nstr(rhs, 6)))


@main.command(context_settings={"ignore_unknown_options": True, "allow_interspersed_args": False})
@click.argument("folder", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
@click.argument("options", nargs=-1, type=click.UNPROCESSED)
def reproduce(folder: Path, options: tuple[str, ...]) -> None:
    """Lay out an editable copy of the workflow in DIR, and run it there.

    OPTIONS go to Snakemake, and so do targets; without --cores it uses all. A file that DIR already
    has is never overwritten.

    \b
    Examples:
      varineq reproduce paper --cores 8
      varineq reproduce paper --cores 8 figure1
      varineq reproduce study --cores 8 --configfile mine.yaml
    """
    from varineq.project import lay_out, relocated

    if str(folder).startswith("-"):
        raise click.UsageError("DIR comes first, as in: varineq reproduce paper --cores 8")
    with _reported():
        for name in lay_out(folder):
            click.echo(f"Kept your {name}; delete it to get the packaged one.", err=True)
        arguments = relocated(options)
        os.chdir(folder)
    os.execv(sys.executable, [sys.executable, "-P", "-m", "snakemake", *arguments])
