"""Load a user's Python file, such as a problem or a plugin, and unload it afterwards.

`opened` does this, for `plugins.py` and `problems/loading.py`. A plain `import` would not do:

1. One process may use several files with the same name, or one file before and after an edit. So
   the file is removed from `sys.modules` afterwards, together with its *helpers*. These are the
   modules that it imports from its own folder, or from a folder that it adds to `sys.path` (other
   than the installed libraries).
2. Python's cached bytecode misses an edit that keeps a file's size and timestamp. So the file and
   its helpers are always compiled from their source.
3. The file may send its functions to worker processes, as with a `ProcessPoolExecutor`. Unless a
   worker is forked, it has to import the function's module by name. So the module for model.py is
   named like a submodule of this one: `varineq.solver.user_files.model%2Epy`. To import that name,
   the worker first imports this module, which installs the code that finds model.py.

That code is `_Finder`, a hook in Python's import system. It also lists the imported helpers.
"""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import invalidate_caches
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any
from urllib.parse import unquote

from varineq.solver.user_errors import USER_MODULE_PREFIX, error_in_file

__path__: list[str] = []  # makes Python treat this module as a package, which may have submodules


class UserFile:
    """A user's file while it is loaded: its `module`, and the `helpers` that it has imported."""

    def __init__(self, path: str) -> None:
        escaped_name = Path(path).name.replace("%", "%25").replace(".", "%2E")  # as in a URL
        self.module = ModuleType(USER_MODULE_PREFIX + escaped_name)
        self.module.__file__, self.module.__package__ = path, ""
        # The folder goes into `sys.path`, which workers inherit. The trailing slash marks it there
        # as the folder of a user's file.
        self.folder = f"{Path(path).absolute().parent}{os.sep}"
        self._sys_path_before = list(sys.path)
        # Each helper's module name and file. A package without an __init__.py has None.
        self.helpers: dict[str, Path | None] = {}

    def is_helper(self, name: str, location: str) -> bool:
        """Tell whether the module `name`, whose file or folder is `location`, is a helper."""
        if "." in name:  # a submodule is a helper if its package is
            return name.rpartition(".")[0] in self.helpers
        added = (entry for entry in sys.path if entry not in self._sys_path_before)
        folders = [self.folder, *(entry for entry in added if "site-packages" not in str(entry))]
        return Path(location).absolute().parent in [Path(folder).absolute() for folder in folders]


_open_files: list[UserFile] = []


@contextmanager
def opened(path: str, *aliases: str) -> Iterator[UserFile]:
    """Execute the file, and keep it and its helpers importable until the block ends.

    The `aliases` are further names for its module. An error in the file becomes a ValueError that
    names the line.
    """
    file = UserFile(path)
    _open_files.append(file)
    sys.path.append(file.folder)
    sys.modules.update(dict.fromkeys((file.module.__name__, *aliases), file.module))
    invalidate_caches()  # Python caches the listing of each folder, and would miss a new helper
    try:
        try:
            _execute(path, file.module)
        except (Exception, SystemExit) as error:
            raise error_in_file(error, path, fallback_location=path) from error
        yield file
    finally:
        _open_files.remove(file)
        for name in (file.module.__name__, *aliases, *file.helpers):
            sys.modules.pop(name, None)
        # Another open file may have the same module name, so put the others' modules back.
        sys.modules.update({other.module.__name__: other.module for other in _open_files})
        # Another open file may have the same folder too, so remove only the last such entry.
        if positions := [i for i, entry in enumerate(sys.path) if entry == file.folder]:
            del sys.path[positions[-1]]


def _execute(path: str, module: ModuleType) -> None:
    exec(compile(Path(path).read_bytes(), path, "exec", dont_inherit=True), vars(module))


class _HelperLoader(SourceFileLoader):
    """Loads a helper from its source, without reading or writing cached bytecode."""

    def get_code(self, fullname: str) -> CodeType:
        return self.source_to_code(self.get_data(self.path), self.path)


class _WorkerLoader(SourceFileLoader):
    """Loads a user's file in a worker process that has been sent one of the file's functions."""

    def exec_module(self, module: ModuleType) -> None:
        from multiprocessing import current_process

        file = UserFile(self.path)
        file.module = module
        module.__file__, module.__package__ = self.path, ""
        _open_files.append(file)
        # If the file starts its workers at its top level, each worker would start more, without
        # end. So this process is marked as a daemon for now, which makes starting a worker raise
        # AssertionError. The file stops at that line, having defined the functions that it sent.
        process = current_process()
        was_daemon, process.daemon = process.daemon, True
        try:
            _execute(self.path, module)
        except AssertionError as error:
            if "daemonic" not in str(error):
                raise
        finally:
            process.daemon = was_daemon


def _find_user_file(name: str) -> ModuleSpec | None:
    """In a worker, find the user's file that has this module name, in the marked folders."""
    file_name = unquote(name.removeprefix(USER_MODULE_PREFIX))
    for folder in reversed(sys.path):
        if str(folder).endswith(os.sep) and (file := Path(folder, file_name)).is_file():
            return ModuleSpec(name, _WorkerLoader(name, str(file)))
    return None


def _note_if_helper(spec: ModuleSpec) -> None:
    """If this module is a helper of an open file, note that, and have it loaded from its source."""
    has_source = isinstance(spec.loader, SourceFileLoader)
    if not has_source and spec.origin is not None:
        return  # a compiled extension, which can be neither loaded from source nor unloaded
    # A package's location is its folder, and any other module's is its file.
    location = next(iter(spec.submodule_search_locations or [str(spec.origin)]))
    for file in reversed(_open_files):
        if file.is_helper(spec.name, location):
            file.helpers[spec.name] = Path(str(spec.origin)) if has_source else None
            if has_source:
                spec.loader = _HelperLoader(spec.name, str(spec.origin))
            return


class _Finder:
    """The import hook. Python calls it just before `PathFinder`, its own search of `sys.path`."""

    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None, target: Any = None) -> ModuleSpec | None:
        if name.startswith(USER_MODULE_PREFIX):
            return _find_user_file(name)
        if not _open_files:
            return None  # Python goes on as usual
        spec = PathFinder.find_spec(name, path, target)
        if spec is not None:
            _note_if_helper(spec)
        return spec


sys.meta_path.insert(sys.meta_path.index(PathFinder), _Finder)
