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

# This matches the module in the name of a top-level file or folder, as in "numpy" or "six.py".
MODULE_NAME = re.compile(r"(\w+)(?:\.|$)")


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
    """Return the installed libraries by name. They are cached on disk until one of them changes."""
    # Each library has a folder of metadata, named *.dist-info or *.egg-info.
    folders = [info for entry in SEARCH_PATH for info in sorted(Path(entry).glob("*.*-info"))]
    key = [(str(info), file_status(info), file_status(info / "RECORD")) for info in folders]
    return cached(key, lambda: _read_metadata(folders))


def _read_metadata(folders: list[Path]) -> dict[str, Library]:
    from importlib.metadata import Distribution  # imported here, since it is slow to import

    libraries: dict[str, Library] = {}
    for distribution in map(Distribution.at, folders):
        metadata = distribution.metadata  # each use of this property parses the file again
        name = normalized_name(metadata["Name"] or "")
        # RECORD has a line "path,sha256=hash,size" for each installed file. An old-style
        # installation has no RECORD, but lists its modules in top_level.txt.
        record = distribution.read_text("RECORD") or distribution.read_text("top_level.txt") or ""
        lines = record.splitlines()
        library = Library(
            version=f"{metadata['Version']} {_files_hash(lines)}",
            modules=list({name} | _top_level_modules(lines)),
        )
        libraries.setdefault(name, library)  # Python imports the first one on the search path
    libraries.pop("varineq", None)  # this package is tracked file by file instead
    return libraries


def _files_hash(record: list[str]) -> str:
    """Hash the lines of a RECORD, except those that differ between equal installations.

    Those are for bytecode (which has no hash), the installer's metadata, and scripts ("../bin/…").
    """
    hashed = [line for line in record if ",sha256=" in line and "-info/" not in line]
    return digest(sorted(line for line in hashed if line[0].isalnum() or line[0] == "_"))


def _top_level_modules(record: list[str]) -> set[str]:
    top_level_names = {line.partition("/")[0] for line in record}
    matches = map(MODULE_NAME.match, top_level_names)
    return {match[1] for match in matches if match} - {"__pycache__"}
