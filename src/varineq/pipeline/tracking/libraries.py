"""The installed libraries: which version each has, and which modules it provides."""

import functools
import os
import re
import sys
from pathlib import Path
from typing import Any

from varineq.pipeline.tracking.hashing import cached, digest, signature

# With --sdm conda the jobs have other libraries than Snakemake. This environment variable then
# holds a digest of environment.yml, which stands for every version.
PINNED = "VARINEQ_PINNED"
SEARCH_PATH = [folder for folder in sys.path if folder]  # before a user's code can add to it


def normal_name(name: str) -> str:
    return re.sub(r"[-_.]+", "-", name).lower()


def version(name: str) -> str:
    """A library's version and a digest of its files, so that a reinstalled one differs too."""
    if pinned := os.environ.get(PINNED):
        return pinned
    if name == "python":
        return sys.version.split()[0]
    return _installed().get(name, {}).get("version", "missing")


def loaded() -> list[str]:
    """Python, and the libraries from which this process has imported a module."""
    modules = sys.modules.keys()
    return ["python", *(n for n, entry in _installed().items() if modules & entry["modules"])]


@functools.cache
def _installed() -> dict[str, dict[str, Any]]:
    folders = [info for folder in SEARCH_PATH for info in sorted(Path(folder).glob("*.*-info"))]
    key = [(str(info), signature(info), signature(info / "RECORD")) for info in folders]
    return cached(key, lambda: _describe(folders))


def _describe(folders: list[Path]) -> dict[str, dict[str, Any]]:
    from importlib.metadata import Distribution  # here, since it is slow to import

    found: dict[str, dict[str, Any]] = {}
    for library in map(Distribution.at, folders):
        name = normal_name(library.name or "")
        record = library.read_text("RECORD") or library.read_text("top_level.txt") or ""
        # Scripts, bytecode and the installer's own notes differ between equal installations.
        files = re.findall(r"(?m)^(?!.*-info/)\w.*,sha256=.*", record)
        modules = {name, *re.findall(r"(?m)^(\w+)(?:[/.]|$)", record)} - {"__pycache__"}
        entry = {"version": f"{library.version} {digest(sorted(files))}", "modules": [*modules]}
        found.setdefault(name, entry)  # the first on the search path is the one that is imported
    found.pop("varineq", None)  # its code counts file by file
    return found
