"""Whose a file is (the user's, this package's or a library's), and its name in a receipt."""

import functools
import os
import site
import sys
import sysconfig
from pathlib import Path
from typing import Literal

PACKAGE = Path(__file__).absolute().parents[2]
PROJECT = Path.cwd()  # remembered, since a user's code may change the working directory
IN_PACKAGE = "<varineq>/"
SYSTEM = ("/proc", "/sys", "/etc", "/bin", "/lib", "/usr/bin", "/usr/lib", "/usr/share")


@functools.cache
def _library_folders() -> tuple[str, ...]:
    """The folders of Python, of libraries, of the operating system and of Snakemake."""
    folders = [*site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("stdlib")]
    folders += [*SYSTEM, *(p for p in sys.path if p and any(Path(p).glob("*.dist-info")))]
    folders = [f for f in folders if not PROJECT.is_relative_to(Path(f).absolute())]
    return tuple(f"{PROJECT / folder}/" for folder in (*folders, ".snakemake"))


def whose(file: str | Path) -> Literal["user", "varineq", "library"]:
    path = f"{os.path.abspath(file)}/"  # noqa: PTH100 (pathlib is too slow for every `open`)
    if path.startswith(f"{PACKAGE}/"):
        return "varineq"
    return "library" if path.startswith(_library_folders()) else "user"


def portable_name(path: str | Path) -> str:
    """A file's name, in a form that survives a move of the project or of the package."""
    path = str(Path(path).absolute())
    if (plain := os.path.normpath(path)).startswith(f"{PACKAGE}/"):
        return IN_PACKAGE + plain.removeprefix(f"{PACKAGE}/")
    return "." if path == str(PROJECT) else path.removeprefix(f"{PROJECT}/")


def real_path(name: str) -> Path:
    """The inverse of `portable_name`."""
    inside = name.removeprefix(IN_PACKAGE)
    return PROJECT / name if inside == name else PACKAGE / inside
