"""Read the text of options, and report what is wrong with it."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click


@contextmanager
def exit_on_error() -> Iterator[None]:
    """Bad input ends with its cause and the exit code 2, and Ctrl-C with 130."""
    try:
        yield
    except (ValueError, OSError) as error:
        click.echo("\n".join([f"Error: {error}", *getattr(error, "__notes__", [])]), err=True)
        sys.exit(2)
    except KeyboardInterrupt:
        click.echo("Interrupted.", err=True)
        sys.exit(130)


def read_value(text: str) -> Any:
    """An option's text, read as in a config."""
    import yaml

    from varineq.config.reading import parse_scalars

    try:
        return parse_scalars(yaml.load(text, yaml.BaseLoader))
    except yaml.YAMLError:
        raise ValueError(f"cannot read {text!r}; write it as in a config") from None


def read_pairs(option: str, items: tuple[str, ...]) -> dict[str, Any]:
    """The values of a repeated option, each of which is written NAME=VALUE."""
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
    step_uses_alpha: bool = False,
) -> Any:
    """The problem that PROBLEM, --p, --alpha, --param and --constraint describe."""
    from varineq.config.values import read_alpha
    from varineq.problems import loading

    parameters = read_pairs("param", param)
    given = loading.arguments(name, p, read_alpha("tight")(alpha or "tight"), parameters)
    problem = loading.load(name, given, constraint and read_value(constraint))
    used = {*given, *(["alpha"] if step_uses_alpha and problem.constants is None else [])}
    for option, value in (("p", p), ("alpha", alpha)):
        if value is not None and option not in used:
            click.echo(f"Warning: --{option} is ignored: {name} does not take it.", err=True)
    return problem
