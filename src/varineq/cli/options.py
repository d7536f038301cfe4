"""Parse the options that several subcommands of `varineq` share, and report bad input.

Slow imports are inside the functions, so that --help is quick.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

EXIT_BAD_INPUT = 2
EXIT_INTERRUPTED = 130  # the shell's convention for Ctrl-C


@contextmanager
def exit_on_error() -> Iterator[None]:
    """On bad input or Ctrl-C in this block, exit with a short message and no traceback."""
    try:
        yield
    except (ValueError, OSError) as error:
        click.echo("\n".join([f"Error: {error}", *getattr(error, "__notes__", [])]), err=True)
        sys.exit(EXIT_BAD_INPUT)
    except KeyboardInterrupt:
        click.echo("Interrupted.", err=True)
        sys.exit(EXIT_INTERRUPTED)


def read_value(text: str) -> Any:
    """Parse an option's text like a value in a config, such as 0.5 or {a: 100, b: 100}."""
    import yaml

    from varineq.config.reading import parse_scalars

    try:
        return parse_scalars(yaml.load(text, yaml.BaseLoader))
    except yaml.YAMLError:
        raise ValueError(f"cannot read {text!r}; write it as in a config") from None


def read_pairs(option: str, items: tuple[str, ...]) -> dict[str, Any]:
    """Parse the values of a repeatable option, each of which is written NAME=VALUE."""
    if any("=" not in item for item in items):
        raise ValueError(f"write each --{option} as NAME=VALUE")
    pairs = (item.partition("=") for item in items)
    return {name.strip(): read_value(value) for name, _, value in pairs}


def read_point(text: str) -> list[float]:
    try:
        return [float(t) for t in text.strip("[]() ").replace(",", " ").split()]
    except ValueError:
        raise ValueError(
            f"write a point as numbers with commas, such as 10,10, not {text!r}"
        ) from None


def read_problem(
    name: str,
    p: float | None,
    alpha: str | None,
    param: tuple[str, ...],
    constraint: str | None = None,
    policy_uses_alpha: bool = False,
) -> Any:
    """Build the problem that PROBLEM, --p, --alpha, --param and --constraint describe.

    --alpha is a number or "tight", the smallest valid α. There is a warning if --p or --alpha has
    no effect. `policy_uses_alpha` says that the step size depends on α. Then --alpha has an effect
    also on a problem that does not take it, unless that problem brings its own constants.
    """
    from varineq.config.values import alpha_reader
    from varineq.problems import loading

    parameters = read_pairs("param", param)
    parse_alpha = alpha_reader("tight")  # accepts a number, or that word
    keywords = loading.arguments(name, p, parse_alpha(alpha or "tight"), parameters)
    problem = loading.load(name, keywords, constraint and read_value(constraint))
    used = set(keywords)
    if policy_uses_alpha and problem.constants is None:
        used.add("alpha")
    for option, value in (("p", p), ("alpha", alpha)):
        if value is not None and option not in used:
            click.echo(f"Warning: --{option} is ignored: {name} does not take it.", err=True)
    return problem
