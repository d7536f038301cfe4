"""Watch which files this process uses, so that its job can be rerun when one of them changes.

A job calls `start` before it does any work. That installs an audit hook (`sys.addaudithook`): a
function that Python calls whenever it opens a file, imports a module, lists a folder and so on.
The hook passes each such event to a handler below, which updates a `DependencyRecorder`. The
events and their arguments are listed in the "Audit events table" of Python's documentation.

A dependency is recorded as "kind:name", as in "file:data/a.csv". A file's name is its
`portable_name`, which for a file in the project is its relative path. Its `owner` is "user",
"varineq" or "library", and the operating system counts as a library.

Python reports no event when code tests whether a file exists, or when C code or another program
opens one. `source_scan` finds most of those files instead.
"""

import glob
import os
import re
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from importlib.util import source_from_cache
from pathlib import Path
from types import CodeType
from typing import Any
from urllib.parse import unquote, urlsplit

from varineq.pipeline.tracking import libraries, source_scan
from varineq.pipeline.tracking.hashing import file_status
from varineq.pipeline.tracking.ownership import owner, portable_name
from varineq.pipeline.tracking.recorder import DependencyRecorder

WRITE_FLAGS = os.O_WRONLY | os.O_CREAT | os.O_TRUNC | os.O_APPEND
# An event's `dir_fd` has this value if its path is an ordinary one. Otherwise the path is relative
# to an open folder, whose name the hook cannot tell.
NO_DIR_FD = -1

current: DependencyRecorder | None = None  # this process's recorder, once `start` has been called


def start(may_display_source: bool = False) -> DependencyRecorder:
    """Record from now until the process ends. Call it once: Python cannot remove an audit hook.

    `may_display_source` is for a notebook, whose output may show this package's source code.
    """
    global current
    current = recorder = DependencyRecorder(may_display_source)
    handlers = _EventHandlers(recorder).by_event()

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event in handlers and not recorder.is_paused:
            with recorder.paused():  # the handler opens files itself, to hash them
                frame = sys._getframe().f_back
                caller = frame.f_code.co_filename if frame else ""
                handlers[event](caller, *arguments)

    # The hook will not see the modules that are imported already. Those of the tracking are left
    # out, since they affect no result.
    for name, module in list(sys.modules.items()):
        if name.startswith("varineq") and ".tracking" not in name and module.__file__:
            recorder.add([f"file:{portable_name(module.__file__)}"])
    libraries.imported()  # its first call reads every library's metadata, which must go unrecorded
    sys.addaudithook(hook)
    return recorder


def add(dependencies: Iterable[str]) -> None:
    """Record dependencies that the hook cannot see. This does nothing before `start` is called."""
    if current is not None:
        current.add(dependencies)


class _EventHandlers:
    """Each handler gets `caller`, the file of the code that caused the event, and its arguments."""

    def __init__(self, recorder: DependencyRecorder) -> None:
        self.recorder = recorder

    def by_event(self) -> dict[str, Callable[..., None]]:
        return {
            "open": self.on_open,
            "exec": self.on_exec,
            "import": self.on_import,
            "ctypes.dlopen": self.on_load_shared_library,
            "sqlite3.connect": self.on_connect,
            "os.listdir": self.on_list_folder,
            "os.scandir": self.on_list_folder,
            "glob.glob/2": self.on_glob,
            "pathlib.Path.glob": self.on_path_glob,
            "os.mkdir": self.on_make_folder,
            "os.remove": self.on_remove,
            "os.rename": self.on_rename,
        }

    def on_open(self, caller: str, file: Any, _mode: Any, flags: int) -> None:
        if not (path := _absolute_path(file)):
            return
        # Code that looks up a library's version opens <library>-<version>.dist-info/METADATA.
        if path.name == "METADATA" and path.parent.suffix == ".dist-info":
            library = libraries.normalized_name(path.parent.name.split("-")[0])
            self.recorder.add([f"library:{library}"])
        if owner(path) == "library":
            return
        name = portable_name(path)
        is_import = caller.startswith("<frozen importlib")
        if path.parent.name == "__pycache__":
            if is_import and path.suffix == ".pyc":
                self._on_open_bytecode(path)
        elif flags & WRITE_FLAGS:
            self.recorder.note_write(name)
        else:
            self.recorder.note_read(name, may_also_write=bool(flags & os.O_RDWR))
            # The kind "file" ignores the comments and layout of Python source. They may affect the
            # result if the source is read as text, so the kind "bytes" is then recorded too.
            is_source_as_text = path.suffix == ".py" and not is_import
            if is_source_as_text and (owner(path) == "user" or self.recorder.may_display_source):
                self.recorder.add([f"bytes:{name}"])

    def _on_open_bytecode(self, bytecode: Path) -> None:
        """Record the source of a .pyc file, and reject the .pyc if the source has changed since.

        Python's own check misses an edit that keeps the source's size and modification time. An
        error raised here makes the `open` fail, and Python then compiles the source instead.
        """
        source = Path(source_from_cache(str(bytecode)))
        self.recorder.add([f"file:{portable_name(source)}"])
        if source.stat().st_ctime_ns >= bytecode.stat().st_mtime_ns:
            raise OSError("the bytecode may be out of date")

    def on_exec(self, _caller: str, code: Any) -> None:
        """Scan each of the user's modules as it starts to run."""
        if isinstance(code, CodeType) and owner(code.co_filename) == "user":
            with suppress(OSError, ValueError):  # the name may not be a file's, as in "<string>"
                path = Path(code.co_filename).absolute()
                self.recorder.add(source_scan.dependencies_in_code(path.read_bytes(), path.parent))
                self.recorder.executed_files.add(portable_name(path))

    def on_import(self, _caller: str, _module: str, extension_file: str | None, *_: Any) -> None:
        """Record a compiled extension module. A module written in Python causes an `open` event."""
        self._add_unless_library("file", extension_file)

    def on_load_shared_library(self, _caller: str, file: Any) -> None:
        self._add_unless_library("file", file)

    def on_connect(self, _caller: str, database: Any) -> None:
        if isinstance(database, str) and database.startswith("file:"):  # a URI
            database = unquote(urlsplit(database).path)
        self._add_unless_library("file", database)

    def on_list_folder(self, caller: str, folder: Any) -> None:
        # Python lists folders to find modules and libraries. Those listings are not dependencies.
        if not re.search(r"^<frozen importlib|importlib[/_]metadata", caller):
            self._add_unless_library("listing", "." if folder is None else folder)

    def on_glob(self, _caller: str, pattern: Any, _recursive: bool, root: Any, _fd: Any) -> None:
        folder = _absolute_path(root or ".")
        if folder and owner(folder / os.fsdecode(pattern)) == "user":
            full_pattern = Path(glob.escape(portable_name(folder)), os.fsdecode(pattern))
            self.recorder.add([f"glob:{full_pattern}"])

    def on_path_glob(self, caller: str, folder: Path, pattern: Any) -> None:
        self.on_glob(caller, pattern, _recursive=True, root=folder, _fd=None)

    def on_make_folder(self, _caller: str, folder: Any, _mode: int, dir_fd: int) -> None:
        path = _users_path(folder, dir_fd)
        # The event comes before the attempt, which creates nothing if the folder exists.
        if path and path.name != "__pycache__" and not file_status(path):
            self.recorder.created_folders.add(portable_name(path))

    def on_remove(self, _caller: str, file: Any, dir_fd: int) -> None:
        self._note_write(file, dir_fd)

    def on_rename(self, _caller: str, _old: Any, new: Any, _old_fd: int, new_fd: int) -> None:
        self._note_write(new, new_fd)

    def _note_write(self, file: Any, dir_fd: int) -> None:
        path = _users_path(file, dir_fd)
        if path and path.suffix != ".pyc":
            self.recorder.note_write(portable_name(path))

    def _add_unless_library(self, kind: str, file: Any) -> None:
        path = _absolute_path(file)
        if path and owner(path) != "library":
            self.recorder.add([f"{kind}:{portable_name(path)}"])


def _absolute_path(file: Any) -> Path | None:
    """Return None if `file` is not a path, but for example a file descriptor or None."""
    with suppress(TypeError, OSError):
        return Path(os.fsdecode(file)).absolute()
    return None


def _users_path(file: Any, dir_fd: int) -> Path | None:
    """Return the absolute path of an event's file, if that is known and belongs to the user."""
    path = _absolute_path(file)
    return path if path and dir_fd == NO_DIR_FD and owner(path) == "user" else None
