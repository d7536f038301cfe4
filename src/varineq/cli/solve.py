"""`varineq solve`."""

import json
import math
import sys
from typing import Any

import click

from varineq.cli.options import read_point, read_value, reported


@click.command()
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
    with reported():
        import numpy as np

        import varineq
        from varineq.config.schema import read_alpha
        from varineq.problems import loading

        if any("=" not in item for item in param):
            raise ValueError("write each --param as NAME=VALUE")
        parameters = {
            k.strip(): read_value(v) for k, _, v in (item.partition("=") for item in param)
        }
        given = loading.arguments(problem, p, read_alpha("tight")(alpha or "tight"), parameters)
        for name, value in (("p", p), ("alpha", alpha)):
            if value is not None and name not in given:
                click.echo(f"Warning: --{name} is ignored: {problem} does not take it.", err=True)
        loaded = loading.load(problem, given, constraint and read_value(constraint))
        start = None if x0 is None else read_point(x0)
        with loading.blamed(problem):
            result = varineq.solve(loaded, start, beta=beta and read_value(beta), **keywords)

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
