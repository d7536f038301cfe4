"""Record what this process uses, through Python's audit hook (`sys.addaudithook`).

The record goes into the job's receipt, from which a later run tells whether the job is stale.

The hook reports what Python opens, lists, connects to and runs. It does not report a test of
whether a file exists, nor what C code or another program opens. To catch most of those files, each
string in the user's code also counts as the name of a file that the job may use.

What a job writes is not its input, unless it goes on to read it, as with data that it generates or
downloads when that is missing.
"""

import glob
import os
import re
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from importlib.util import source_from_cache
from pathlib import Path
from types import CodeType
from typing import Any
from urllib.parse import unquote, urlsplit

from varineq.pipeline.tracking import libraries, strings
from varineq.pipeline.tracking.fingerprints import MISSING, Fingerprint, content, fingerprint
from varineq.pipeline.tracking.hashing import signature
from varineq.pipeline.tracking.ownership import portable_name, real_path, whose

WRITING = os.O_WRONLY | os.O_CREAT | os.O_TRUNC | os.O_APPEND
NO_FOLDER = -1  # the `dir_fd` of an event whose path starts from the working directory
# The hook does not report writing by C code. So a file that changes in these places is taken to be
# an output of the job, and not an edit by the user.
OUTPUT = re.compile(r"figures/|logs/|results/(?!trajectories/)|.*\.log$")
UNSTABLE = "changed while in use"  # no file has this fingerprint, so the job will be stale


class Recorder:
    """The dependencies of this process, each with its fingerprint when it was first used."""

    def __init__(self, shows_code: bool = False) -> None:
        """`shows_code` is for a notebook, which may display the source of a module.

        A module that is opened as text then counts byte for byte, with its comments and layout.
        """
        self.shows_code = shows_code
        self.fingerprints: dict[str, Fingerprint] = {}
        self.signatures: dict[str, list[int]] = {}  # each file's inode, size and dates
        self.written: set[str] = set()
        self.read_back: set[str] = set()  # the written files whose last use was reading
        self.may_write: set[str] = set()  # opened for both reading and writing
        self.created_folders: set[str] = set()
        self.executed: set[str] = set()
        self.thread = threading.local()

    def add(self, dependencies: Iterable[str]) -> None:
        with self.paused():
            for dependency in dependencies:
                kind, _, name = dependency.partition(":")
                if dependency not in self.fingerprints:
                    if kind in ("file", "bytes", "named"):
                        self.signatures[dependency] = signature(real_path(name))
                    self.fingerprints[dependency] = fingerprint(dependency)

    def adopt(self, used: dict[str, Fingerprint], written: dict[str, str]) -> None:
        """Add what `result` returned in another process of this job, such as a Jupyter kernel."""
        self.fingerprints |= used
        self.written.update(written)

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Do not record what this thread does in the block, such as writing a receipt."""
        before, self.thread.paused = getattr(self.thread, "paused", False), True
        try:
            yield
        finally:
            self.thread.paused = before

    def result(self) -> tuple[dict[str, Fingerprint], dict[str, str]]:
        """Return the fingerprints of the dependencies so far, and those of the written files.

        The dependencies leave out the job's own outputs, and all that was in a temporary folder
        which it made and removed. Unless `shows_code` is set, a module that was run counts by its
        code alone, even if it was also opened as text.
        """
        self.add(f"library:{name}" for name in libraries.loaded())
        with self.paused():
            self._notice_changes()
            states = {name: content(name) for name in {*self.written, *self.created_folders}}
        scratch = tuple(f"{name}/" for name in self.created_folders if states[name] == MISSING)
        used = {}
        for dependency, state in self.fingerprints.copy().items():
            kind, _, name = dependency.partition(":")
            is_output = name in self.written and not (kind == "file" and name in self.read_back)
            is_module = kind == "bytes" and name in self.executed and not self.shows_code
            if not (is_output or is_module or f"{name}/".startswith(scratch)):
                used[dependency] = state
        listed = {name for state in used.values() if isinstance(state, dict) for name in state}
        return used, {n: state for n, state in states.items() if state != MISSING or n in listed}

    def _notice_changes(self) -> None:
        """Mark each file that has changed since its first use as an output, or else as UNSTABLE."""
        for dependency, before in list(self.signatures.items()):
            name = dependency.partition(":")[2]
            if (now := signature(real_path(name))) == before:
                continue
            self.signatures[dependency] = now
            if real_path(name).is_dir():
                continue
            if OUTPUT.match(name):
                self._note_writing(name)
            elif fingerprint(dependency) != self.fingerprints[dependency]:
                if name in self.may_write:
                    self._note_writing(name)
                else:
                    self.fingerprints[dependency] = UNSTABLE

    # One method for each event of the audit hook. `caller` is the file of the code that caused it.

    def on_open(self, caller: str, file: Any, _mode: Any, flags: int) -> None:
        if not (path := _path(file)):
            return
        # Code that asks for a library's version opens this file, and so depends on that library.
        if path.name == "METADATA" and path.parent.suffix == ".dist-info":
            self.add([f"library:{libraries.normal_name(path.parent.name.split('-')[0])}"])
        if whose(path) == "library":
            return
        name, importing = portable_name(path), caller.startswith("<frozen importlib")
        if path.parent.name == "__pycache__":
            if importing and path.suffix == ".pyc":
                self._on_bytecode(path)
        elif flags & WRITING:
            self._note_writing(name)
        else:
            if name in self.written and not flags & os.O_RDWR:
                self.read_back.add(name)
                self.fingerprints.pop(f"file:{name}", None)  # to fingerprint the new content
            self.add([f"file:{name}"])
            if (
                path.suffix == ".py"
                and not importing
                and (whose(path) == "user" or self.shows_code)
            ):
                self.add([f"bytes:{name}"])
            if flags & os.O_RDWR:
                self.may_write.add(name)

    def _on_bytecode(self, bytecode: Path) -> None:
        """Record the source of a .pyc file, and refuse the .pyc if the source has changed since.

        Python itself would use the old bytecode after an edit that keeps the size and the date.
        """
        source = Path(source_from_cache(str(bytecode)))
        self.add([f"file:{portable_name(source)}"])
        if source.stat().st_ctime_ns >= bytecode.stat().st_mtime_ns:
            raise OSError("the bytecode may be out of date")  # so Python compiles the source

    def on_exec(self, _caller: str, code: Any) -> None:
        if isinstance(code, CodeType) and whose(code.co_filename) == "user":
            with suppress(OSError, ValueError):  # such as "<string>", which is no file
                path = Path(code.co_filename).absolute()
                self.add(strings.in_code(path.read_bytes(), path.parent))
                self.executed.add(portable_name(path))

    def on_import(self, _caller: str, _module: str, compiled_file: str | None, *_: Any) -> None:
        self._use("file", compiled_file)

    def on_load_library(self, _caller: str, file: Any) -> None:
        self._use("file", file)

    def on_connect(self, _caller: str, database: Any) -> None:
        is_uri = isinstance(database, str) and database.startswith("file:")
        if path := _path(unquote(urlsplit(database).path) if is_uri else database):
            self._use("file", path)

    def on_list(self, caller: str, folder: Any) -> None:
        # Python lists folders to find modules and libraries. Those listings are not dependencies.
        if not re.search(r"^<frozen importlib|importlib[/_]metadata", caller):
            self._use("listing", "." if folder is None else folder)

    def on_glob(self, _caller: str, pattern: Any, _recursive: bool, root: Any, _fd: Any) -> None:
        if (folder := _path(root or ".")) and whose(folder / os.fsdecode(pattern)) == "user":
            self.add([f"glob:{Path(glob.escape(portable_name(folder)), os.fsdecode(pattern))}"])

    def on_path_glob(self, caller: str, folder: Path, pattern: Any) -> None:
        self.on_glob(caller, pattern, True, folder, None)

    def on_make_folder(self, _caller: str, folder: Any, _mode: int, dir_fd: int) -> None:
        path = _path(folder)
        if path and dir_fd == NO_FOLDER and whose(path) == "user" and not signature(path):
            self.created_folders |= {portable_name(path)} if path.name != "__pycache__" else set()

    def on_remove(self, _caller: str, file: Any, dir_fd: int) -> None:
        path = _path(file)
        if path and dir_fd == NO_FOLDER and whose(path) == "user" and path.suffix != ".pyc":
            self._note_writing(portable_name(path))

    def on_rename(self, caller: str, _old: Any, new: Any, _old_fd: int, new_fd: int) -> None:
        self.on_remove(caller, new, new_fd)

    def _note_writing(self, name: str) -> None:
        self.written.add(name)
        self.read_back.discard(name)

    def _use(self, kind: str, file: Any) -> None:
        if (path := _path(file)) and whose(path) != "library":
            self.add([f"{kind}:{portable_name(path)}"])


def _path(file: Any) -> Path | None:
    """Return the absolute path, or None if `file` is not a path, as with a file descriptor."""
    with suppress(TypeError, OSError):
        return Path(os.fsdecode(file)).absolute()
    return None


HANDLERS: dict[str, Callable[..., None]] = {
    "open": Recorder.on_open,
    "exec": Recorder.on_exec,
    "import": Recorder.on_import,
    "ctypes.dlopen": Recorder.on_load_library,
    "sqlite3.connect": Recorder.on_connect,
    "os.listdir": Recorder.on_list,
    "os.scandir": Recorder.on_list,
    "glob.glob/2": Recorder.on_glob,
    "pathlib.Path.glob": Recorder.on_path_glob,
    "os.mkdir": Recorder.on_make_folder,
    "os.remove": Recorder.on_remove,
    "os.rename": Recorder.on_rename,
}

current: Recorder | None = None


def start(shows_code: bool = False) -> Recorder:
    """Record from now until the process ends. Call it once: Python cannot remove an audit hook."""
    global current
    current = recorder = Recorder(shows_code)

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event in HANDLERS and not getattr(recorder.thread, "paused", False):
            with recorder.paused():
                caller = sys._getframe().f_back
                HANDLERS[event](recorder, caller.f_code.co_filename if caller else "", *arguments)

    for name, module in list(sys.modules.items()):  # what was imported before the hook
        if name.startswith("varineq") and ".tracking" not in name and module.__file__:
            recorder.add([f"file:{portable_name(module.__file__)}"])
    libraries.loaded()  # the first call scans the installed libraries, which must not be recorded
    sys.addaudithook(hook)
    return recorder


def add(dependencies: Iterable[str]) -> None:
    """Add these dependencies to the record. This does nothing unless `start` has been called."""
    if current is not None:
        current.add(dependencies)
