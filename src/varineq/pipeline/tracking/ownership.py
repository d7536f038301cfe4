"""Classify a file as the user's, this package's or a library's, and name it for a receipt.

The tracking treats the three differently. The files of the user and of the package are hashed one
by one, whereas a library is identified by its version.
"""

import functools
import os
import site
import sys
import sysconfig
from pathlib import Path
from typing import Literal

PACKAGE = Path(__file__).absolute().parents[2]  # the folder `varineq`
# The folder in which Snakemake runs. It is read once, since a user's code may call `os.chdir`.
PROJECT = Path.cwd()
PACKAGE_PREFIX = "<varineq>/"  # replaces the package's folder in a portable name
SYSTEM_FOLDERS = ("/proc", "/sys", "/etc", "/bin", "/lib", "/usr/bin", "/usr/lib", "/usr/share")


def owner(file: str | Path) -> Literal["user", "varineq", "library"]:
    """Say whom a file or folder belongs to. The operating system's files count as a library's."""
    # This runs whenever a job opens a file, and pathlib would be too slow for that.
    path = f"{os.path.abspath(file)}/"  # noqa: PTH100
    if path.startswith(f"{PACKAGE}/"):
        return "varineq"
    return "library" if path.startswith(_library_folders()) else "user"


@functools.cache
def _library_folders() -> tuple[str, ...]:
    """Return the folders of Python, libraries, the system and Snakemake, each ending in a slash."""
    folders = [*site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("stdlib")]
    folders += SYSTEM_FOLDERS
    # pip leaves a `.dist-info` folder beside each library that it installs.
    folders += [folder for folder in sys.path if folder and any(Path(folder).glob("*.dist-info"))]
    # If the project lies inside one of these, its files must still count as the user's.
    folders = [folder for folder in folders if not PROJECT.is_relative_to(Path(folder).absolute())]
    # `PROJECT / folder` leaves an absolute folder as it is.
    return tuple(f"{PROJECT / folder}/" for folder in (*folders, ".snakemake"))


def portable_name(path: str | Path) -> str:
    """Return a name for a file that stays valid if the project or the package is moved.

    A file in the package is named like "<varineq>/solver/methods.py", a file in the project by its
    relative path, and any other file by its absolute path.
    """
    absolute = str(Path(path).absolute())
    normalized = os.path.normpath(absolute)
    if normalized.startswith(f"{PACKAGE}/"):
        return PACKAGE_PREFIX + normalized.removeprefix(f"{PACKAGE}/")
    return "." if absolute == str(PROJECT) else absolute.removeprefix(f"{PROJECT}/")


@functools.cache  # a pack looks up the same hundred files after each cell
def real_path(name: str) -> Path:
    """Return the path of a file, given its `portable_name`."""
    if name.startswith(PACKAGE_PREFIX):
        return PACKAGE / name.removeprefix(PACKAGE_PREFIX)
    return PROJECT / name
