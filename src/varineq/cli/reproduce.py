"""`varineq reproduce`."""

import os
import sys
from pathlib import Path

import click

from varineq.cli.options import reported


@click.command(context_settings={"ignore_unknown_options": True, "allow_interspersed_args": False})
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
    from varineq.cli.project import lay_out, relocated

    if str(folder).startswith("-"):
        raise click.UsageError("DIR comes first, as in: varineq reproduce paper --cores 8")
    with reported():
        for name in lay_out(folder):
            click.echo(f"Kept your {name}; delete it to get the packaged one.", err=True)
        arguments = relocated(options)
        os.chdir(folder)
    os.execv(sys.executable, [sys.executable, "-P", "-m", "snakemake", *arguments])
