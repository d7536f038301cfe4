"""Whose a file, a module or a call is: the user's, varineq's or a library's."""

import functools
import os
import re
import site
import sys
import sysconfig
from pathlib import Path
from types import FrameType

from varineq.pipeline.tracking.fingerprints import PACKAGE, PROJECT, libraries

SYSTEM = ("/proc", "/sys", "/dev", "/etc", "/run", "/bin", "/usr/bin", "/usr/share", "/usr/lib")
TRACKING = f"{Path(__file__).parent}/"


@functools.cache
def foreign() -> tuple[str, ...]:
    """The folders of Python, of libraries and of the system."""
    folders = [*site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("stdlib")]
    folders += [*SYSTEM, *(p for p in sys.path if p and any(Path(p).glob("*.dist-info")))]
    folders = [f for f in folders if not PROJECT.is_relative_to(Path(f).absolute())]
    return tuple(f"{Path(folder).absolute()}/" for folder in (*folders, ".snakemake"))


def whose(file: str | Path) -> str:
    path = f"{os.path.abspath(file)}/"  # noqa: PTH100
    if "/__pycache__/" in path:
        return "library"
    if path.startswith(f"{PACKAGE}/"):
        return "varineq"
    return "library" if path.startswith(foreign()) else "user"


@functools.cache
def owners() -> dict[str, set[str]]:
    """The libraries behind each top-level module."""
    found: dict[str, set[str]] = {}
    for name, (_, library) in libraries().items():
        text = library and (library.read_text("RECORD") or library.read_text("top_level.txt"))
        for module in set(re.findall(r"(?m)^(\w+)(?:[/.]|$)", text or "")) | {name}:
            found.setdefault(module, set()).add(name)
    return found


@functools.cache
def _author(file: str) -> str:
    if file.startswith("<frozen importlib") or re.search(r"/importlib[/_]metadata/", file):
        return "import"
    if file.startswith(("<frozen", TRACKING)):
        return "python"
    if (author := whose(file)) == "library" and "-packages/" not in file:
        return "python"
    return author


def callers() -> dict[str, str]:
    """Whose code is calling, from the inside out, up to the first that is the user's or varineq's.

    Each comes with its outermost package. `import` stands for Python's search for modules.
    """
    found: dict[str, str] = {}
    frame: FrameType | None = sys._getframe()
    while frame is not None:
        if (author := _author(frame.f_code.co_filename)) != "python":
            found[author] = str(frame.f_globals.get("__name__")).partition(".")[0]
            if author in ("user", "varineq") or found.keys() >= {"import", "library"}:
                break
        frame = frame.f_back
    return found
