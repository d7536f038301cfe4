"""`varineq solve`."""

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
    help="The problem's smoothness α, or 'tight' (the default). For a problem without constants,"
    " the α of popov's clipped steps.",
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
    help="The step rule: clipped, clipped_independent, normalized, theory, improved, constant,"
    " golden, backtracking or linesearch.",
)
@click.option(
    "--plugin", multiple=True, metavar="FILE", help="Your own methods and policies; repeatable."
)
@click.option("--beta", metavar="BETA", help="For clipped steps: 0.5, or '{a: 100, b: 100}'.")
@click.option("--step", type=float, help="For constant steps.")
@click.option("--first-step", type=float, help="For golden steps; found by itself if not given.")
@click.option(
    "--option", multiple=True, metavar="NAME=VALUE", help="An option of a plugin; repeatable."
)
@click.option("--average", metavar="x|y", help="Report the mean of the iterates or trial points.")
@click.option("--seed", type=int, default=0, help="Of a stochastic problem's samples.")
@click.option("--tol", type=float, help="Stop at this residual. Default: 1e-8, or auto's own test.")
@click.option(
    "--maxiter",
    type=float,
    metavar="N",
    help="The most iterations. Default: 100,000, unless --maxfev is given.",
)
@click.option("--maxfev", "--evaluations", type=float, metavar="N", help="The most calls of F.")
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
      2  bad input, or the operator or a metric raised
    """
    with exit_on_error():
        import varineq
        from varineq.problems import loading
        from varineq.solver import plugins

        with plugins.loaded(plugin):
            for_step = alpha is not None and _clips_as_popov(keywords | {"beta": beta})
            loaded = read_problem(problem, p, alpha, param, constraint, step_uses_alpha=for_step)
            if alpha is not None and for_step:
                keywords["alpha"] = _alpha_of_step(alpha, loaded)
            start = None if x0 is None else read_point(x0)
            keywords |= {"beta": beta and read_value(beta), "options": read_pairs("option", option)}
            with loading.locating_errors(problem):
                result = varineq.solve(loaded, start, record_x=False, **keywords)

    click.echo(_as_json(result) if as_json else _as_text(result, loaded.solution is not None))
    sys.exit(0 if result.success else 1)


def _clips_as_popov(keywords: dict[str, Any]) -> bool:
    """Whether the chosen step has a use for α."""
    from varineq.solver.settings import RunSettings, uses_alpha

    chosen = {name: keywords[name] for name in ("method", "policy", "step", "first_step")}
    try:
        settings = RunSettings(beta=keywords["beta"] and read_value(keywords["beta"]), **chosen)
    except ValueError:  # the method is auto, or `solve` will say what is wrong
        return False
    return uses_alpha(settings.method, settings.policy)


def _alpha_of_step(text: str, problem: Any) -> float | None:
    """The value of --alpha for the step, unless it is 'tight' or the problem has its own α."""
    from varineq.config.values import read_alpha

    alpha = read_alpha("tight")(text)
    if problem.constants is None and alpha != "tight":
        return float(alpha)
    return None


def _as_json(result: Any) -> str:
    fields = {name: value for name, value in vars(result).items() if name != "columns"}
    fields["distance"] = float(result.columns["distance"][-1])
    fields |= {"metrics": result.metrics, "ran_away": result.ran_away}
    text = json.dumps(fields, default=lambda array: array.tolist())
    return json.dumps(json.loads(text, parse_constant=lambda _: None))  # JSON has no inf or NaN


def _as_text(result: Any, has_solution: bool) -> str:
    import numpy as np

    width = max([12, *(len(name) + 1 for name in result.metrics)])
    show = functools.partial(np.array2string, precision=8, threshold=20, prefix=" " * width)
    distance = f"{result.columns['distance'][-1]:.3g}" if has_solution else "no solution is known"
    method = f"{result.method} with {result.policy} steps"
    lines = [
        ("status", f"{result.status}: {result.message}"),
        ("x", show(result.x)),
        ("multipliers", result.multipliers is not None and show(result.multipliers)),
        ("residual", f"{result.residual:.3g}"),
        ("distance", distance),
        *((name, f"{value:.6g}") for name, value in result.metrics.items()),
        ("iterations", f"{result.nit:,}, with {result.nfev:,} calls of F"),
        ("method", f"auto, by {result.method}" if result.policy == "auto" else method),
        ("engine", "compiled" if result.compiled else f"Python ({result.why_python})"),
    ]
    return "\n".join(f"{name:<{width}}{text}" for name, text in lines if text)
