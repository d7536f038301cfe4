"""The `varineq` command, with one module for each subcommand.

The subcommands import the rest of the package inside their functions, so that --help is quick.
Their docstrings are the text of --help. There, a line with only the escape for a backspace (a
backslash and b) tells click not to rewrap the next paragraph.
"""

import click

from varineq.cli import check, replay, reproduce, solve


@click.group(
    commands=[solve.solve, check.check, replay.replay, reproduce.reproduce],
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
)
@click.version_option(package_name="varineq")
def main() -> None:
    """Solve variational inequalities, and reproduce the paper on adaptive methods for them."""
