"""The command `varineq solve`, which runs `varineq.solve` on one problem and prints the result.

The package is imported inside the functions, so that --help is quick.
"""

import functools
import json
import sys
from typing import Any

import click

from varineq.cli.options import exit_on_error, read_pairs, read_point, read_problem, read_value


@click.command()
@click.argument("problem")
@click.option("--p", type=float, help="The exponent p, for a problem that takes it.")
@click.option(
    "--alpha",
    metavar="NUMBER",
    help="The problem's smoothness α, or 'tight' (the default) for the smallest valid one. For a"
    " problem without constants, the α in popov's clipped step size.",
)
@click.option("--param", multiple=True, metavar="NAME=VALUE", help="Another parameter; repeatable.")
@click.option("--x0", "--start", metavar="X,Y,…", help="The start, if not the problem's own.")
@click.option("--constraint", metavar="SET", help="As in a config: '{box: {lower: 0, upper: 2}}'.")
@click.option(
    "--method",
    help="auto needs no tuning. Or projection, korpelevich, popov, eg_plus (the default), graal.",
)
@click.option(
    "--policy",
    help="How the step size is chosen: clipped, clipped_independent, normalized, theory, improved,"
    " constant, golden, backtracking or linesearch.",
)
@click.option(
    "--plugin", multiple=True, metavar="FILE", help="Your own methods and policies; repeatable."
)
@click.option(
    "--beta", metavar="BETA", help="The β of a clipped step size: 0.5, or '{a: 100, b: 100}'."
)
@click.option("--step", type=float, help="A constant step size.")
@click.option(
    "--first-step", type=float, help="The first step size of golden. Default: an estimate."
)
@click.option(
    "--option", multiple=True, metavar="NAME=VALUE", help="An option of a plugin; repeatable."
)
@click.option("--average", metavar="x|y", help="Report the mean of the iterates or trial points.")
@click.option("--seed", type=int, default=0, help="The seed of a stochastic problem's samples.")
@click.option("--tol", type=float, help="Stop at this residual. Default: 1e-8, or auto's own test.")
@click.option(
    "--maxiter",
    type=float,
    metavar="N",
    help="The limit on iterations. Default: 100,000, unless --maxfev is given.",
)
@click.option("--maxfev", "--evaluations", type=float, metavar="N", help="The limit on calls of F.")
@click.option("--max-time", type=float, metavar="SECONDS", help="The time limit.")
@click.option(
    "--compile/--no-compile", default=True, help="Compile the loop, which takes a few seconds."
)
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
    option: tuple[str, ...],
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
      1  out of iterations, calls or time, or diverged
      2  bad input, or the operator or a metric raised an error
    """
    # `keywords` has the options that go to `varineq.solve` unchanged, such as --method and --tol.
    with exit_on_error():
        import varineq
        from varineq.problems import loading
        from varineq.solver import plugins

        with plugins.loaded(plugin):
            keywords["beta"] = beta and read_value(beta)
            policy_uses_alpha = _policy_uses_alpha(keywords)
            loaded = read_problem(problem, p, alpha, param, constraint, policy_uses_alpha)
            if policy_uses_alpha and alpha is not None:
                keywords["alpha"] = _alpha_for_policy(alpha, loaded)
            start = None if x0 is None else read_point(x0)
            keywords["options"] = read_pairs("option", option)
            with loading.locating_errors(problem):
                result = varineq.solve(loaded, start, record_x=False, **keywords)

    click.echo(_as_json(result) if as_json else _as_text(result, loaded.solution is not None))
    sys.exit(0 if result.success else 1)


def _policy_uses_alpha(keywords: dict[str, Any]) -> bool:
    """Tell whether these options choose Popov's clipped step size, which depends on α."""
    from varineq.solver.settings import RunSettings, uses_alpha

    relevant = ("method", "policy", "beta", "step", "first_step")
    try:
        settings = RunSettings(**{name: keywords[name] for name in relevant})
    except ValueError:  # the method is auto, or there is a mistake that `solve` will report
        return False
    return uses_alpha(settings.method, settings.policy)


def _alpha_for_policy(text: str, problem: Any) -> float | None:
    """Return the α that --alpha gives to Popov's clipped step size, or None if it gives none.

    It gives none if it is 'tight', or if the problem has constants, since their α is then used.
    """
    from varineq.config.values import alpha_reader

    parse_alpha = alpha_reader("tight")  # accepts a number, or that word
    alpha = parse_alpha(text)
    if problem.constants is None and alpha != "tight":
        return float(alpha)
    return None


def _as_json(result: Any) -> str:
    fields = {name: value for name, value in vars(result).items() if name != "columns"}
    fields["distance"] = float(result.columns["distance"][-1])
    fields |= {"metrics": result.metrics, "ran_away": result.ran_away}
    text = json.dumps(fields, default=lambda array: array.tolist())
    # Standard JSON has no inf or NaN. Reading the text back turns each of them into null.
    return json.dumps(json.loads(text, parse_constant=lambda _: None))


def _as_text(result: Any, has_solution: bool) -> str:
    import numpy as np

    width = 1 + max(map(len, ["multipliers", *result.metrics]))  # of the column of labels
    show = functools.partial(np.array2string, precision=8, threshold=20, prefix=" " * width)
    distance = f"{result.columns['distance'][-1]:.3g}" if has_solution else "no solution is known"
    method = f"{result.method} with {result.policy} steps"
    # A line with no text is left out. Only a polyhedral constraint has Lagrange multipliers.
    lines = [
        ("status", f"{result.status}: {result.message}"),
        ("x", show(result.x)),
        ("multipliers", "" if result.multipliers is None else show(result.multipliers)),
        ("residual", f"{result.residual:.3g}"),
        ("distance", distance),
        *((name, f"{value:.6g}") for name, value in result.metrics.items()),
        ("iterations", f"{result.nit:,}, with {result.nfev:,} calls of F"),
        ("method", f"auto, by {result.method}" if result.policy == "auto" else method),
        ("engine", "compiled" if result.compiled else f"Python ({result.why_python})"),
    ]
    return "\n".join(f"{name:<{width}}{text}" for name, text in lines if text)
