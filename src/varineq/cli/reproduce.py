"""`varineq reproduce`."""

import json
import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path

import click

from varineq.cli.options import exit_on_error


@click.command(context_settings={"ignore_unknown_options": True, "allow_interspersed_args": False})
@click.argument("folder", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
@click.argument("options", metavar="[ARGS]...", nargs=-1, type=click.UNPROCESSED)
def reproduce(folder: Path, options: tuple[str, ...]) -> None:
    """Copy the workflow into DIR, and run it there.

    ARGS are Snakemake's options and targets; without --cores it uses all. If an earlier release
    laid out DIR, the files that you have not edited are upgraded. Your edits and results are kept.

    \b
    Examples:
      varineq reproduce paper --cores 8
      varineq reproduce paper --cores 8 figure1
      varineq reproduce study --cores 8 --configfile mine.yaml
    """
    if str(folder).startswith("-"):
        raise click.UsageError("DIR comes first, as in: varineq reproduce paper --cores 8")
    with exit_on_error():
        _lay_out(folder)
        arguments = _relocated(options, folder)
        os.chdir(folder)
    if not any(re.match(r"-[a-z]*[cje]|--(cores|jobs|profile|executor)", a) for a in arguments):
        arguments = ["--cores=all", *arguments]
    os.execv(sys.executable, [sys.executable, "-P", "-m", "snakemake", *arguments])


def _lay_out(folder: Path) -> None:
    from varineq.pipeline.planning.workflow_copy import lay_out

    fates = lay_out(folder)
    for fate in ("upgraded", "added") if fates["upgraded"] else ():
        if fates[fate]:
            click.echo(f"{fate.capitalize()} {', '.join(map(str, fates[fate]))}.", err=True)
    for name in fates["kept"]:
        click.echo(f"Kept your {name}; delete it to get the packaged one.", err=True)


def _relocated(options: Sequence[str], folder: Path) -> list[str]:
    """Adapt Snakemake's options to a run in another folder.

    A config file is looked for from the working directory, as the user's shell would complete its
    name, and then from that folder. Its path is made absolute.
    """
    result, naming_files = [], False
    for option in options:
        flag, equals, value = option.partition("=") if option.startswith("-") else ("", "", option)
        if flag:
            naming_files = flag in ("--configfile", "--configfiles")
        files = (Path(value), folder / value) if naming_files and value else ()
        if file := next((file for file in files if file.is_file()), None):
            option = f"{flag}{equals}{_readable(file.absolute(), folder.absolute())}"
        result.append(option)
    return result


def _readable(config: Path, folder: Path) -> Path:
    """Return a config file that Snakemake can read, since it reads that before we do.

    If it would fail on the user's file, it gets a small stand-in that holds only that file's path.
    """
    import yaml

    from varineq.config import ConfigError
    from varineq.config.reading import STAND_IN
    from varineq.config.yaml_files import read_config_text
    from varineq.pipeline.tracking import STATE
    from varineq.pipeline.tracking.hashing import digest
    from varineq.store.files import write_text

    try:
        read_config_text(config, str(config))  # it refuses what is too large to load
        if isinstance(yaml.safe_load(config.read_text(encoding="utf-8")), dict):
            return config
    except (ConfigError, ValueError, yaml.YAMLError):
        pass
    stand_in = folder / STATE / f"configs/{digest(str(config))}.json"
    write_text(stand_in, json.dumps({STAND_IN: str(config)}, ensure_ascii=False))
    return stand_in
