"""`varineq solve`."""

import functools
import json
import sys
from typing import Any

import click

from varineq.cli.options import read_point, read_problem, read_value, reported


@click.command()
@click.argument("problem")
@click.option("--p", type=float, help="The exponent p, for a problem that takes it.")
@click.option("--alpha", metavar="NUMBER", help="The smoothness α, or 'tight' (the default).")
@click.option("--param", multiple=True, metavar="NAME=VALUE", help="Another parameter; repeatable.")
@click.option("--x0", "--start", metavar="X,Y,…", help="The start, if not the problem's own.")
@click.option("--constraint", metavar="SET", help="As in a config: '{box: {lower: 0, upper: 2}}'.")
@click.option(
    "--method",
    help="auto needs no tuning. Or projection, korpelevich, popov, eg_plus (the default), graal.",
)
@click.option(
    "--policy",
    help="The step rule: clipped, clipped_independent, normalized, theory, constant, golden,"
    " backtracking or linesearch.",
)
@click.option(
    "--plugin", multiple=True, metavar="FILE", help="Your own methods and policies; repeatable."
)
@click.option("--beta", metavar="BETA", help="For clipped steps: 0.5, or '{a: 100, b: 100}'.")
@click.option("--step", type=float, help="For constant steps.")
@click.option("--first-step", type=float, help="For golden steps; found by itself if not given.")
@click.option("--seed", type=int, default=0, help="Of a stochastic problem's samples.")
@click.option("--tol", type=float, help="Stop at this residual. Default: 1e-8, or auto's own test.")
@click.option("--maxiter", type=float, metavar="N", default=100_000, help="The most iterations.")
@click.option("--max-time", type=float, metavar="SECONDS", help="The longest time.")
@click.option("--compile/--no-compile", default=True, help="Compiling takes seconds.")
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
    plugin: tuple[str, ...],
    as_json: bool,
    **keywords: Any,
) -> None:
    """Solve one problem.

    PROBLEM is paper, gradient, plateau or pushed (these need --p); braess, cournot, forsaken,
    kojima_shindo, matrix_game, transport, linear_minty or polar_game; noisy (with --p) or skewed,
    which are stochastic; or file.py:function, which returns a varineq.Problem.

    \b
    Examples:
      varineq solve cournot --method auto
      varineq solve paper --p 4 --x0 10,10 --method popov --policy theory --maxiter 1e7
      varineq solve matrix_game --param n=200 --json

    \b
    Exit codes:
      0  converged
      1  out of iterations or time, or diverged
      2  bad input, or the operator raised
    """
    with reported():
        import numpy as np

        import varineq
        from varineq.problems import loading
        from varineq.solver import plugins

        loaded = read_problem(problem, p, alpha, param, constraint)
        start = None if x0 is None else read_point(x0)
        with plugins.loaded(plugin), loading.blamed(problem):
            result = varineq.solve(loaded, start, beta=beta and read_value(beta), **keywords)

    fields = {name: value for name, value in vars(result).items() if name != "columns"}
    fields["distance"] = float(result.columns["distance"][-1])
    if as_json:  # JSON has no inf or NaN
        text = json.dumps(fields, default=np.ndarray.tolist)
        click.echo(json.dumps(json.loads(text, parse_constant=lambda _: None)))
    else:
        show = functools.partial(np.array2string, precision=8, threshold=20, prefix=" " * 12)
        lines = {
            "status": f"{result.status}: {result.message}",
            "x": show(result.x),
            "multipliers": result.multipliers is not None and show(result.multipliers),
            "residual": f"{result.residual:.3g}",
            "distance": "no solution is known"
            if loaded.solution is None
            else f"{fields['distance']:.3g}",
            "iterations": f"{result.nit:,}, with {result.nfev:,} calls of F",
            "method": f"auto, by {result.method}"
            if result.policy == "auto"
            else f"{result.method} with {result.policy} steps",
            "engine": "compiled" if result.compiled else f"Python ({result.why_python})",
        }
        click.echo("\n".join(f"{name:<12}{text}" for name, text in lines.items() if text))
    sys.exit(0 if result.success else 1)
