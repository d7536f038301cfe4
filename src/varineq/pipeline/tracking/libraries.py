"""Find out which libraries a job has imported, and which version of each is installed.

A job's receipt lists these versions, so that upgrading a library reruns the jobs that used it.
"""

import functools
import os
import re
import sys
from pathlib import Path
from typing import TypedDict

from varineq.pipeline.tracking.hashing import cached, digest, file_status

# With `snakemake --sdm conda`, the jobs run in a conda environment, whose libraries Snakemake's own
# process cannot see. This environment variable then holds a hash of environment.yml, and that hash
# is used as the version of every library.
CONDA_HASH_VARIABLE = "VARINEQ_PINNED"
SEARCH_PATH = [folder for folder in sys.path if folder]  # copied before a user's code can change it

# A library's RECORD file has a line "path,sha256=hash,size" for each file that was installed.
# This matches the lines of the library's own files. It skips scripts ("../bin/…"), bytecode (which
# has no hash) and the installer's metadata, since those differ between equal installations.
HASHED_FILE = re.compile(r"(?m)^(?!.*-info/)\w.*,sha256=.*")
# This matches the top-level module at the start of a line, as "numpy" in "numpy/linalg/…".
TOP_LEVEL_MODULE = re.compile(r"(?m)^(\w+)(?:[/.]|$)")


class Library(TypedDict):
    version: str  # its version number and a hash of its files, which differs between two builds
    modules: list[str]  # the top-level modules that it provides


def normalized_name(name: str) -> str:
    """Spell a library's name as pip does: in lower case, with hyphens."""
    return re.sub(r"[-_.]+", "-", name).lower()


def version(name: str) -> str:
    """Return the version of "python" or of a library, or "missing" if that is not installed."""
    if conda_hash := os.environ.get(CONDA_HASH_VARIABLE):
        return conda_hash
    if name == "python":
        return sys.version.split()[0]
    library = _installed().get(name)
    return library["version"] if library else "missing"


def imported() -> list[str]:
    """Return "python", and the name of each library from which this process has imported."""
    modules = sys.modules.keys()
    names = [name for name, library in _installed().items() if modules & library["modules"]]
    return ["python", *names]


@functools.cache
def _installed() -> dict[str, Library]:
    """Return the installed libraries by name. They are read again only after an installation."""
    # Each library has a folder of metadata, named *.dist-info or *.egg-info.
    folders = [info for entry in SEARCH_PATH for info in sorted(Path(entry).glob("*.*-info"))]
    key = [(str(info), file_status(info), file_status(info / "RECORD")) for info in folders]
    return cached(key, lambda: _read_metadata(folders))


def _read_metadata(folders: list[Path]) -> dict[str, Library]:
    from importlib.metadata import Distribution  # imported here, since it is slow to import

    libraries: dict[str, Library] = {}
    for distribution in map(Distribution.at, folders):
        name = normalized_name(distribution.name or "")
        # An old-style installation has no RECORD, but lists its modules in top_level.txt.
        record = distribution.read_text("RECORD") or distribution.read_text("top_level.txt") or ""
        files_hash = digest(sorted(HASHED_FILE.findall(record)))
        modules = {name, *TOP_LEVEL_MODULE.findall(record)} - {"__pycache__"}
        library = Library(version=f"{distribution.version} {files_hash}", modules=list(modules))
        libraries.setdefault(name, library)  # Python imports the first one on the search path
    libraries.pop("varineq", None)  # this package is tracked file by file instead
    return libraries
