"""See which modules, files and libraries this process uses.

Python's audit events tell what is opened. They miss what a C library opens, so a file counts too
if Python asks whether it exists, or if the user's code names it in full.
"""

import functools
import os
import re
import site
import sys
import sysconfig
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import CodeType, FrameType
from typing import Any

from varineq.pipeline.tracking import fingerprints
from varineq.pipeline.tracking.fingerprints import PACKAGE, content, signature

SYSTEM = ("/proc", "/sys", "/dev", "/etc", "/usr/share", "/usr/lib")
READS = {"open", "os.listdir", "os.scandir", "sqlite3.connect", "ctypes.dlopen"}
WRITES = {"os.rename": 1, "os.remove": 0, "os.rmdir": 0}  # with the argument that has the path
PROBES = {os.path: ("exists", "isfile", "expanduser"), Path: ("exists", "is_file")}
WRITING = os.O_WRONLY | os.O_CREAT | os.O_TRUNC | os.O_APPEND

_watches: list["Watch"] = []
_lasting: dict[str, str] = {}  # what is loaded once, and so counts for every later watch
_thread = threading.local()


class Watch:
    """What one piece of work has used."""

    def __init__(self) -> None:
        self.seen: dict[str, tuple[str, Path, list[int]]] = {}
        self.written: set[str] = set()

    def read(self, path: Path, fingerprint: str | None = None) -> None:
        if (name := fingerprints.name(path)) not in self.seen:
            before = signature(path)
            self.seen[name] = fingerprint or content(path), path, before

    def used(self) -> dict[str, str]:
        """Each thing's fingerprint. One that changed under the work gets one that nothing has."""
        with unseen():
            owners, versions = _owners(), fingerprints.libraries()
            found = {"python"}.union(*(owners[m] for m in owners.keys() & sys.modules.keys()))
            used = {f"library:{name}": versions[name][0] for name in found} | _lasting
            for name, (was, path, before) in list(self.seen.items()):
                if name not in self.written:
                    steady = signature(path) == before or content(path) == was
                    used[name] = was if steady else "changed while in use"
        return used


@contextmanager
def watching() -> Iterator[Watch]:
    """Watch a block. The user's modules are forgotten after it, and with them their state."""
    _install()
    before = set(sys.modules)
    _watches.append(watch := Watch())
    blind, _thread.blind = getattr(_thread, "blind", False), False
    try:
        yield watch
    finally:
        _watches.pop()
        _thread.blind = blind
        if _watches and not blind:
            _watches[-1].seen = watch.seen | _watches[-1].seen
            _watches[-1].written |= watch.written
        for name in set(sys.modules) - before:
            file = _file(sys.modules[name])
            if file and _own(file) and not file.startswith(f"{PACKAGE}/"):
                if file.endswith(".py"):
                    del sys.modules[name]
                else:
                    _lasting[fingerprints.name(file)] = content(Path(file))


@contextmanager
def unseen() -> Iterator[None]:
    was, _thread.blind = getattr(_thread, "blind", False), True
    try:
        yield
    finally:
        _thread.blind = was


def adopt(used: dict[str, str], written: list[str]) -> None:
    """Count what another process has used and written on this one's behalf."""
    if _watches:
        _lasting.update(used)
        _watches[-1].written.update(written)


def named(values: Iterable[Any]) -> None:
    """Count each file that these values, or the code and lists among them, name in full."""
    for value in values:
        if isinstance(value, CodeType):
            named(value.co_consts)
        elif isinstance(value, list | tuple | dict):
            named(value.values() if isinstance(value, dict) else value)
        elif isinstance(value, str) and _watches:
            with unseen():
                if os.path.isfile(value) and _own(os.path.abspath(value)):  # noqa: PTH100, PTH113
                    _watches[-1].read(Path(value).absolute())


def _file(module: Any) -> str:
    file = getattr(module, "__dict__", {}).get("__file__")
    return str(Path(file).absolute()) if isinstance(file, str) else ""


@functools.cache
def _foreign() -> tuple[str, ...]:
    """The folders of Python, of libraries and of the system."""
    folders = [*site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("stdlib")]
    folders += [*SYSTEM, *(p for p in sys.path if p and any(Path(p).glob("*.dist-info")))]
    folders = [f for f in folders if not Path.cwd().is_relative_to(f)] + [".snakemake"]
    return tuple(f"{Path(folder).absolute()}/" for folder in folders)


def _own(path: str) -> bool:
    """Whether an absolute path is the user's or varineq's."""
    ours = path.startswith(f"{PACKAGE}/") or not f"{path}/".startswith(_foreign())
    return ours and "__pycache__" not in path


@functools.cache
def _owners() -> dict[str, set[str]]:
    """The libraries behind each top-level module."""
    owners: dict[str, set[str]] = {}
    for name, (_, library) in fingerprints.libraries().items():
        text = library and (library.read_text("RECORD") or library.read_text("top_level.txt"))
        for module in set(re.findall(r"(?m)^(\w+)(?:[/.]|$)", text or "")) | {name}:
            owners.setdefault(module, set()).add(name)
    return owners


def _for_a_library(frame: FrameType | None) -> bool:
    """Whether this is an import's search for a module, or a library setting itself up."""
    while frame is not None:
        file = frame.f_code.co_filename
        if file.startswith("<frozen importlib"):
            return True
        if not file.startswith(("<frozen", *_foreign())) and file != __file__:
            return False
        frame = frame.f_back
    return False


def _note(path: Any, how: str) -> None:
    if getattr(_thread, "blind", False) or not isinstance(path, str | bytes | os.PathLike):
        return
    with unseen(), suppress(OSError, ValueError):
        file = Path(os.fsdecode(path)).absolute()
        if file.name == "METADATA" and file.parent.suffix == ".dist-info":
            name = f"library:{fingerprints.library_name(file.parent.name.split('-')[0])}"
            _lasting[name] = fingerprints.fingerprint(name)
        elif not _own(str(file)):
            return
        elif how == "write":
            _watches[-1].written.add(fingerprints.name(file))
        elif not _for_a_library(sys._getframe()) and not (how == "probe" and file.is_dir()):
            _watches[-1].read(file)


def _audit(event: str, args: tuple[Any, ...]) -> None:
    if not _watches:
        return
    if event in WRITES:
        _note(args[WRITES[event]], "write")
    elif event in READS:
        _note(args[0] or ".", "write" if event == "open" and args[2] & WRITING else "read")
    elif event == "exec" and isinstance(args[0], CodeType):
        file = args[0].co_filename
        if file[:1] != "<" and not file.startswith((f"{PACKAGE}/", *_foreign())):
            named(args[:1])


def _probing(function: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(function)
    def probe(path: Any, *args: Any, **options: Any) -> Any:
        if _watches:
            _note(path, "probe")
        return function(path, *args, **options)

    return probe


@functools.lru_cache(maxsize=1000)
def _compiled(path: str, source: bytes) -> tuple[CodeType, str]:
    return compile(source, path, "exec", dont_inherit=True), fingerprints.meaning(
        Path(path), source
    )


@functools.cache
def _install() -> None:
    """Once, since an audit hook can never be removed."""
    usual = SourceFileLoader.get_code

    def get_code(loader: Any, module: str) -> CodeType | None:
        """Own modules run from their text: cached bytecode misses an edit that keeps the date."""
        path = Path(loader.path).absolute()
        if not _own(str(path)):
            return usual(loader, module)
        with unseen():
            code, fingerprint = _compiled(loader.path, path.read_bytes())
            if path.is_relative_to(PACKAGE) or not _watches:
                _lasting[fingerprints.name(path)] = fingerprint
            else:
                _watches[-1].read(path, fingerprint)
        return code

    _foreign(), _owners()
    for file in map(_file, list(sys.modules.values())):
        if file.startswith(f"{PACKAGE}/"):
            _lasting[fingerprints.name(file)] = content(Path(file))
    SourceFileLoader.get_code = get_code  # type: ignore[assignment, method-assign]
    for owner, names in PROBES.items():
        for name in names:
            setattr(owner, name, _probing(getattr(owner, name)))
    sys.addaudithook(_audit)
