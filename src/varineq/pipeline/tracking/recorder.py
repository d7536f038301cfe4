"""Collect what one process depends on and what it writes, for the receipt of its job.

The module `recording` reports each file that is read or written to the `DependencyRecorder` here.
The recorder's main task is to tell the job's inputs from its outputs. A file that the job writes
is not an input, unless the job goes on to read it, as it does with data that it generates or
downloads on first use.
"""

import re
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from varineq.pipeline.tracking import libraries
from varineq.pipeline.tracking.fingerprints import MISSING, Fingerprint, file_hash, fingerprint
from varineq.pipeline.tracking.hashing import file_status
from varineq.pipeline.tracking.ownership import real_path

# Writing by C code is not reported. So if a file in one of these places changes while the job runs,
# the job is assumed to have written it. Elsewhere, the user is assumed to have edited it.
OUTPUT_LOCATION = re.compile(r"figures/|logs/|results/(?!trajectories/)|.*\.log$")
# The fingerprint of a file that was edited while the job ran. It matches no real fingerprint, so
# the job will be stale.
EDITED_DURING_JOB = "changed while in use"


class Usage(NamedTuple):
    """What a process has used and written. A `Receipt` stores both, under the same names."""

    used: dict[str, Fingerprint]  # the fingerprint of each dependency
    written: dict[str, str]  # the hash of each written file, and FOLDER for each new folder


class DependencyRecorder:
    """The dependencies of this process so far, and the files that it has written.

    A dependency is a string "kind:name", such as "file:data/a.csv". The module `fingerprints` lists
    all the kinds. Three of them have one path as their name:

        file    a file that was opened or imported
        bytes   a Python file that was read as text, so that its comments and layout count too
        named   a string in the user's code or parameters, which may be the path of a file or folder
    """

    def __init__(self, may_display_source: bool = False) -> None:
        # True in a notebook, which may print a module's source. If it opens a module as text, it
        # therefore depends on the module's comments and layout too.
        self.may_display_source = may_display_source
        self.fingerprints: dict[str, Fingerprint] = {}  # of each dependency, at its first use
        self.executed_files: set[str] = set()  # the user's Python files that have been run
        self.created_folders: set[str] = set()
        # Each file's inode, size and timestamps, by its dependency, to detect a later write.
        self._file_statuses: dict[str, list[int]] = {}
        self._written: set[str] = set()
        self._read_after_writing: set[str] = set()  # written files whose latest use was a read
        self._opened_for_update: set[str] = set()  # opened for both reading and writing
        self._thread_state = threading.local()

    @property
    def is_paused(self) -> bool:
        return getattr(self._thread_state, "paused", False)

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Do not record what this thread does in the block, such as writing a receipt."""
        was_paused = self.is_paused
        self._thread_state.paused = True
        try:
            yield
        finally:
            self._thread_state.paused = was_paused

    def add(self, dependencies: Iterable[str]) -> None:
        """Record dependencies with their current fingerprints, unless they are recorded already."""
        with self.paused():
            for dependency in dependencies:
                if dependency not in self.fingerprints:
                    kind, _, name = dependency.partition(":")
                    if kind in ("file", "bytes", "named"):  # the kinds whose name is one path
                        self._file_statuses[dependency] = file_status(real_path(name))
                    self.fingerprints[dependency] = fingerprint(dependency)

    def note_read(self, file: str, may_also_write: bool) -> None:
        """Record that a file was opened to read. `may_also_write` is for a mode such as "r+"."""
        if may_also_write:
            self._opened_for_update.add(file)
        elif file in self._written:
            self._read_after_writing.add(file)
            self.fingerprints.pop(f"file:{file}", None)  # so that `add` hashes the new content
        self.add([f"file:{file}"])

    def note_write(self, file: str) -> None:
        self._written.add(file)
        self._read_after_writing.discard(file)

    def merge(self, usage: Usage) -> None:
        """Include what another process of this job has recorded, such as a Jupyter kernel."""
        self.fingerprints |= usage.used
        self._written.update(usage.written)

    def usage(self) -> Usage:
        """Return what the process has used and written so far."""
        self.add(f"library:{name}" for name in libraries.imported())
        with self.paused():
            self._detect_unreported_writes()
            hashes = {name: file_hash(name) for name in {*self._written, *self.created_folders}}

        # A folder that the job has created and removed again held only temporary files.
        temporary = tuple(f"{name}/" for name in self.created_folders if hashes[name] == MISSING)
        used = {
            dependency: value
            for dependency, value in self.fingerprints.copy().items()  # other threads may add to it
            if self._is_input(dependency, temporary)
        }

        # The fingerprint of a folder is a dict with an entry for each file. A file that the job has
        # deleted is reported as written only if such a dict still lists it.
        listed = {name for value in used.values() if isinstance(value, dict) for name in value}
        written = {
            name: content
            for name, content in hashes.items()
            if content != MISSING or name in listed
        }
        return Usage(used, written)

    def _is_input(self, dependency: str, temporary_folders: tuple[str, ...]) -> bool:
        kind, _, name = dependency.partition(":")
        if f"{name}/".startswith(temporary_folders):
            return False
        if name in self._written:
            return kind == "file" and name in self._read_after_writing
        if kind == "bytes" and name in self.executed_files:
            # Python read the file in order to run it, and "file:name" already covers its code. Its
            # comments and layout matter only if the job may also display it.
            return self.may_display_source
        return True

    def _detect_unreported_writes(self) -> None:
        """Find the files that have changed since their first use, and decide who changed them."""
        for dependency, old_status in list(self._file_statuses.items()):
            name = dependency.partition(":")[2]
            status = file_status(real_path(name))
            if status == old_status:
                continue
            self._file_statuses[dependency] = status
            if real_path(name).is_dir():
                continue
            if OUTPUT_LOCATION.match(name):
                self.note_write(name)
            elif fingerprint(dependency) != self.fingerprints[dependency]:
                if name in self._opened_for_update:
                    self.note_write(name)
                else:
                    self.fingerprints[dependency] = EDITED_DURING_JOB
