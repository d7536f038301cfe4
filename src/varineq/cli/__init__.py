"""The `varineq` command. Each subcommand imports what it needs, so that --help is quick."""

import click

from varineq.cli import check, replay, reproduce, solve


@click.group(
    commands=[solve.solve, check.check, replay.replay, reproduce.reproduce],
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
)
@click.version_option(package_name="varineq")
def main() -> None:
    """Solve variational inequalities, and reproduce the paper on adaptive methods for them."""
