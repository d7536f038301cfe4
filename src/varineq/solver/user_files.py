"""Run a user's Python file, such as a problem or a plugin, and forget it afterwards.

The file and its neighbours always run from their text, because cached bytecode misses an edit that
keeps a file's size and date. Its neighbours are the modules that it imports from its own folder,
or from a folder that it adds to `sys.path`, unless that lies among the installed libraries.

A worker process that starts afresh, as those of a `ProcessPoolExecutor` do from Python 3.14 on,
must import the module of each function that it is sent. So the module of model.py is named as if
it lay inside this one, `varineq.solver.user_files.model%2Epy`. The worker then imports this module
first, whose finder looks for model.py on the `sys.path` that the worker has inherited.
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

from varineq.solver.user_errors import USER_FILES, located

__path__: list[str] = []  # lets Python look for modules "inside" this one


class UserFile:
    """A file that is open: its `module`, and the `neighbours` that it has imported so far."""

    def __init__(self, path: str) -> None:
        escaped = Path(path).name.replace("%", "%25").replace(".", "%2E")
        self.module = ModuleType(USER_FILES + escaped)
        self.module.__file__, self.module.__package__ = path, ""
        # The closing slash tells a worker this entry of `sys.path` from the others.
        self.folder, self._path_before = f"{Path(path).absolute().parent}{os.sep}", list(sys.path)
        self.neighbours: dict[str, Path | None] = {}  # None for a package without __init__.py

    def owns(self, name: str, location: str) -> bool:
        """Whether the module with this name, which lies at `location`, is a neighbour."""
        if "." in name:
            return name.rpartition(".")[0] in self.neighbours
        added = (entry for entry in sys.path if entry not in self._path_before)
        folders = [self.folder, *(entry for entry in added if "site-packages" not in str(entry))]
        return Path(location).absolute().parent in [Path(folder).absolute() for folder in folders]


_open: list[UserFile] = []


@contextmanager
def opened(path: str, *aliases: str) -> Iterator[UserFile]:
    """Run the file. Until the block ends, it and its neighbours can be imported.

    The `aliases` are more names for its module. A mistake in it raises ValueError with its line.
    """
    file = UserFile(path)
    _open.append(file)
    sys.path.append(file.folder)
    sys.modules.update(dict.fromkeys((file.module.__name__, *aliases), file.module))
    invalidate_caches()
    try:
        try:
            _run(path, file.module)
        except (Exception, SystemExit) as error:
            raise located(error, path, path) from error
        yield file
    finally:
        _open.remove(file)
        for name in (file.module.__name__, *aliases, *file.neighbours):
            sys.modules.pop(name, None)
        # Another open file may have the same name, or be this one as a problem and as a plugin.
        sys.modules.update({other.module.__name__: other.module for other in _open})
        if file.folder in sys.path:  # drop the last such entry, and keep what others have added
            del sys.path[-1 - sys.path[::-1].index(file.folder)]


def _run(path: str, module: ModuleType) -> None:
    exec(compile(Path(path).read_bytes(), path, "exec", dont_inherit=True), vars(module))


class _FromText(SourceFileLoader):
    """Loads a neighbour without reading or writing cached bytecode."""

    def get_code(self, fullname: str) -> CodeType:
        return self.source_to_code(self.get_data(self.path), self.path)


class _InWorker(SourceFileLoader):
    """Loads a user's file in a process that was sent one of its functions."""

    def exec_module(self, module: ModuleType) -> None:
        from multiprocessing import current_process

        file = UserFile(self.path)
        file.module = module
        module.__file__, module.__package__ = self.path, ""
        _open.append(file)
        # If the file starts its workers at its top level, each would start more, without end. A
        # daemon may not, so the file then runs only that far, which defines all that it has sent.
        process = current_process()
        was_daemon, process.daemon = process.daemon, True
        try:
            _run(self.path, module)
        except AssertionError as error:
            if "daemonic" not in str(error):
                raise
        finally:
            process.daemon = was_daemon


class _Finder:
    """Finds users' files by their module names, and the neighbours of the open ones."""

    @staticmethod
    def find_spec(name: str, path: Sequence[str] | None, target: Any = None) -> ModuleSpec | None:
        if name.startswith(USER_FILES):
            folders = (entry for entry in sys.path[::-1] if str(entry).endswith(os.sep))
            files = (Path(folder, unquote(name.removeprefix(USER_FILES))) for folder in folders)
            found = next(filter(Path.is_file, files), None)
            return None if found is None else ModuleSpec(name, _InWorker(name, str(found)))
        spec = PathFinder.find_spec(name, path, target) if _open else None
        if spec is None:
            return None
        has_source = isinstance(spec.loader, SourceFileLoader)
        if not has_source and spec.origin is not None:
            return spec  # machine code, which can be neither run from text nor unloaded
        location = next(iter(spec.submodule_search_locations or [str(spec.origin)]))
        if owner := next((file for file in _open[::-1] if file.owns(name, location)), None):
            owner.neighbours[name] = Path(str(spec.origin)) if has_source else None
            if has_source:
                spec.loader = _FromText(name, str(spec.origin))
        return spec


sys.meta_path.insert(sys.meta_path.index(PathFinder), _Finder)
