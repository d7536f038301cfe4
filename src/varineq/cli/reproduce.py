"""The command `varineq reproduce`, which reproduces the paper without a clone of the repository.

The installed package contains the workflow: the Snakefile, the config and the notebooks. The
command copies them to a folder of the user's choice, and then replaces its own process by Snakemake
in that folder.
"""

import json
import os
import re
import sys
from collections.abc import Sequence
from pathlib import Path

import click

from varineq.cli.options import exit_on_error

# Matches an option with which the user has told Snakemake how many cores or jobs to use, or where
# to run them: -c, -j or -e, also after other letters as in -nc4, or one of the long forms.
SETS_CORES = re.compile(r"-[a-z]*[cje]|--(cores|jobs|profile|executor)")


@click.command(context_settings={"ignore_unknown_options": True, "allow_interspersed_args": False})
@click.argument("folder", metavar="DIR", type=click.Path(file_okay=False, path_type=Path))
@click.argument("options", metavar="[ARGS]...", nargs=-1, type=click.UNPROCESSED)
def reproduce(folder: Path, options: tuple[str, ...]) -> None:
    """Copy the workflow into DIR, and run it there.

    ARGS are Snakemake's options and targets; without --cores it uses all cores. If DIR was made by
    an earlier release, the files that you have not edited are upgraded. Your edits and results are
    kept.

    \b
    Examples:
      varineq reproduce paper --cores 8
      varineq reproduce paper --cores 8 figure1
      varineq reproduce study --cores 8 --configfile mine.yaml
    """
    if str(folder).startswith("-"):
        raise click.UsageError("DIR comes first, as in: varineq reproduce paper --cores 8")
    with exit_on_error():
        _copy_workflow(folder)
        arguments = _with_absolute_config_paths(options, folder)
        os.chdir(folder)
    if not any(SETS_CORES.match(argument) for argument in arguments):
        arguments = ["--cores=all", *arguments]
    # -P stops Python from importing the user's files in this folder in place of libraries.
    os.execv(sys.executable, [sys.executable, "-P", "-m", "snakemake", *arguments])


def _copy_workflow(folder: Path) -> None:
    from varineq.pipeline.planning.workflow_copy import lay_out

    files = lay_out(folder)
    if files["upgraded"]:  # a first copy adds every file, so list additions only in an upgrade
        click.echo(f"Upgraded {', '.join(map(str, files['upgraded']))}.", err=True)
        if files["added"]:
            click.echo(f"Added {', '.join(map(str, files['added']))}.", err=True)
    for name in files["kept"]:
        click.echo(f"Kept your {name}; delete it to get the packaged one.", err=True)


def _with_absolute_config_paths(options: Sequence[str], folder: Path) -> list[str]:
    """Make the paths after --configfile absolute, since Snakemake will run in `folder`.

    A relative path is looked up in the working directory first, and then in `folder`.
    """
    result, expects_config_file = [], False
    for option in options:
        # An option is "--flag", "--flag=value", or a value that belongs to the latest flag.
        flag, equals, value = option.partition("=") if option.startswith("-") else ("", "", option)
        if flag:
            expects_config_file = flag in ("--configfile", "--configfiles")
        candidates = (Path(value), folder / value) if expects_config_file and value else ()
        if file := next(filter(Path.is_file, candidates), None):
            option = f"{flag}{equals}{_config_for_snakemake(file.absolute(), folder.absolute())}"
        result.append(option)
    return result


def _config_for_snakemake(config: Path, folder: Path) -> Path:
    """Return the config file to pass to Snakemake: the user's own, or a stand-in for it.

    Snakemake parses the file before varineq does, and fails with an unhelpful error if it cannot.
    In that case it gets a stand-in, a small file that holds only the path of the real one. varineq
    then reads the real file, and either accepts it or explains what is wrong.
    """
    import yaml

    from varineq.config import ConfigError
    from varineq.config.reading import STAND_IN
    from varineq.config.yaml_files import read_config_text
    from varineq.pipeline.tracking import STATE
    from varineq.pipeline.tracking.hashing import digest
    from varineq.store.files import write_text

    try:
        read_config_text(config, name=str(config))  # raises if the file is too large to load
        if isinstance(yaml.safe_load(config.read_text(encoding="utf-8")), dict):
            return config
    except (ConfigError, ValueError, yaml.YAMLError):
        pass
    # STATE is the workflow's folder for its own records and caches.
    stand_in = folder / STATE / f"configs/{digest(str(config))}.json"
    write_text(stand_in, json.dumps({STAND_IN: str(config)}, ensure_ascii=False))
    return stand_in
