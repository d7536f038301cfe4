"""See which modules, files and libraries this process uses.

Python's audit events tell what is opened, and wrappers tell what is only looked for. Neither sees
into a C library or another program. Where one may be at work, a file counts if the code names it.
"""

import functools
import marshal
import os
import re
import shutil
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import CodeType, SimpleNamespace
from typing import Any

from varineq.pipeline.tracking.fingerprints import (
    MISSING,
    content,
    digest,
    fingerprint,
    library_name,
    listing,
    meaning,
    place,
    remembered,
    signature,
)
from varineq.pipeline.tracking.origins import callers, owners, whose

READS = {"os.listdir", "os.scandir", "sqlite3.connect", "ctypes.dlopen"}
WRITES = {"os.rename": 1, "os.remove": 0, "os.rmdir": 0}  # with the argument that has the path
WRITING = os.O_WRONLY | os.O_CREAT | os.O_TRUNC | os.O_APPEND
PROBES = [
    ("exists", os.path, "exists lexists isfile isdir"),
    ("exists", Path, "exists is_file is_dir"),
    ("link", os, "readlink"),
    ("write", shutil, "rmtree"),
    ("probe", os.path, "expanduser getsize"),
    ("probe", Path, "stat"),
]
# Libraries whose reading is seen, and other names in code that show that some may not be.
SEEN = {"varineq", "numpy", "scipy", "pandas", "pyarrow", "numba", "matplotlib", "mpmath", "yaml"}
SEEN |= {"IPython", "sympy"}
UNSEEN = {"subprocess", "system", "popen", "getoutput", "run_cell_magic", "ctypes"}
UNSEEN |= {"multiprocessing", "ProcessPoolExecutor"}
OUTPUT = re.compile(r"figures/|logs/|results/(?!trajectories/)|.*\.log$")
SET_FOR_A_JOB = re.compile(r"VARINEQ_.*|SLURM.*|.*_THREADS|TE?MP(DIR)?|(PYTHON)?PATH")

_watches: list["Watch"] = []
_lasting: dict[str, str] = {}  # what is loaded once, and so counts for every later watch
_thread = threading.local()


class Watch:
    """What one piece of work has used. If `verbatim`, it may show the code that it opens."""

    def __init__(self, verbatim: bool) -> None:
        self.verbatim, self.guessing = verbatim, False
        self.seen: dict[str, str] = {}
        self.signatures: dict[str, tuple[Path, list[int]]] = {}
        self.listings: dict[str, set[str]] = {}
        self.written: set[str] = set()
        self.opened: dict[str, bool] = {}  # whether for writing too; of C code, that is not known
        self.words: set[str] = set()
        self.folders = {Path.cwd()}

    def read(self, path: Path, kind: str = "file", known: str | None = None) -> None:
        if (thing := f"{kind}:{place(path)}") not in self.seen:
            self.signatures[thing] = path, signature(path)
            with suppress(OSError):
                self.listings[thing] = listing(path)
            self.seen[thing] = known or fingerprint(thing)

    def guess(self) -> None:
        """Count each file that a string names, alone or in a folder that another string names."""
        folders = {f / w for f in self.folders for w in self.words if os.path.isdir(f / w)}  # noqa: PTH112
        for path in (folder / word for folder in folders | self.folders for word in self.words):
            # A log counts before it is there, so that its writing is noticed.
            if (os.path.isfile(path) or path.suffix == ".log") and whose(path) == "user":  # noqa: PTH113
                self.read(path)

    def used(self) -> dict[str, str]:
        """Each thing's fingerprint. One that changed under the work gets one that nothing has."""
        with unseen():
            found = {"python"}.union(*(owners()[m] for m in owners().keys() & sys.modules.keys()))
            used = {thing: fingerprint(thing) for thing in map("library:{}".format, found)}
            used |= _lasting | self.seen
            for thing, (path, before) in list(self.signatures.items()):
                if signature(path) == before or (now := fingerprint(thing)) == used.get(thing):
                    continue
                if self.opened.get(name := place(path), OUTPUT.match(name)):
                    self.written.add(name)
                else:
                    used[thing] = now if self._filled(thing, path) else "changed while in use"
        return {t: was for t, was in used.items() if t.partition(":")[2] not in self.written}

    def _filled(self, thing: str, folder: Path) -> bool:
        """Whether this is a listed folder, in which only the work's own files are new."""
        own = {str(p) for name in self.written for p in (Path(name), *Path(name).parents)}
        with suppress(KeyError, OSError):
            return all(place(folder / n) in own for n in listing(folder) ^ self.listings[thing])
        return False


@contextmanager
def watching(verbatim: bool = False) -> Iterator[Watch]:
    """Watch a block. The user's modules are forgotten after it, and with them their state."""
    _install()
    before = set(sys.modules)
    _watches.append(watch := Watch(verbatim))
    blind, _thread.blind = _blind(), False
    try:
        yield watch
    finally:
        _watches.pop()
        _thread.blind = blind
        if _watches and not blind:
            _watches[-1].seen = watch.seen | _watches[-1].seen
            _watches[-1].written |= watch.written
        with unseen():
            for name, file in _files(sys.modules.keys() - before).items():
                if whose(file) == "user" and file.endswith(".so"):  # it cannot be unloaded
                    _lasting[f"file:{place(file)}"] = content(Path(file))
                elif whose(file) == "user":
                    del sys.modules[name]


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
    """Take note of the strings in these values, and in the code and lists among them."""
    if _watches:
        watch, rest = _watches[-1], list(values)
        while rest:
            if isinstance(value := rest.pop(), CodeType):
                rest += value.co_consts
                names = {name.partition(".")[0] for name in value.co_names} - SEEN
                watch.guessing |= bool(names & UNSEEN or names & owners().keys())
            elif isinstance(value, list | tuple | dict):
                rest += value.values() if isinstance(value, dict) else value
            elif isinstance(value, str) and len(value) < 1000:
                watch.words |= {value, *re.findall(r"[\w/.-]*\w\.\w+", value)}
        if watch.guessing:
            with unseen():
                watch.guess()


def _blind() -> bool:
    return getattr(_thread, "blind", False)


def _files(modules: Iterable[str]) -> dict[str, str]:
    """Each module's file, or its folder if it is a package without one."""
    found = {}
    for name in modules:
        fields = getattr(sys.modules[name], "__dict__", {})
        with suppress(Exception):  # a library may put anything there
            if (file := Path(fields.get("__file__") or next(iter(fields["__path__"])))).root:
                found[name] = str(file)
    return found


def _note(how: str, path: Any) -> None:
    if not _watches or _blind() or not isinstance(path, str | bytes | os.PathLike):
        return
    with unseen(), suppress(OSError, ValueError):
        watch, file = _watches[-1], Path(os.fsdecode(path)).absolute()
        if file.name == "METADATA" and file.parent.suffix == ".dist-info":
            thing = f"library:{library_name(file.parent.name.split('-')[0])}"
            _lasting[thing] = fingerprint(thing)
        elif whose(file) == "library":
            return
        elif how == "write":
            inside = [p for p, _ in watch.signatures.values() if file in p.parents]
            watch.written.update(map(place, [file, *inside]))
        elif how == "mkdir":
            for thing in (f"exists:{place(file)}", f"file:{place(file)}"):
                if watch.seen.get(thing) == MISSING:
                    del watch.seen[thing]
                    watch.signatures.pop(thing, None)
        elif "import" in (calling := callers()) or (how == "link" and "user" not in calling):
            return
        elif how == "read":
            watch.read(file)
        elif how in ("open", "update"):
            # Code that has been run is opened again to show a warning; other code is data.
            data = "user" in calling and f"file:{place(file)}" not in {*_lasting, *watch.seen}
            watch.read(
                file, "text" if file.suffix == ".py" and (data or watch.verbatim) else "file"
            )
            watch.opened[place(file)] = how == "update" or watch.opened.get(place(file), False)
        elif how == "link" or (how == "exists" and "library" not in calling):
            thing = f"{how}:{place(file)}"
            watch.seen[thing] = fingerprint(thing)  # the last look counts, as after a wait
        elif not file.is_dir():  # a library often looks at a file before its C code opens it
            watch.read(file)
        elif how == "probe" and calling.get("library") in ("pyarrow", "pandas", "polars"):
            for part in (file, *file.rglob("*")):  # a data set
                watch.read(part)


def _audit(event: str, args: tuple[Any, ...]) -> None:
    if not _watches:
        return
    if event in WRITES:
        _note("write", args[WRITES[event]])
    elif event == "open":
        how = "write" if args[2] & WRITING else "update" if args[2] & os.O_RDWR else "open"
        _note(how, args[0])
    elif event in READS:
        _note("read", args[0] or ".")
    elif event == "os.mkdir":
        _note("mkdir", args[0])
    elif event == "exec" and isinstance(args[0], CodeType):
        file = args[0].co_filename
        if file[:1] != "<" and whose(file) == "user":
            _watches[-1].folders.add(Path(file).absolute().parent)
            named(args[:1])


def _probing(how: str, usual: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(usual)
    def probe(*args: Any, **options: Any) -> Any:
        if not _watches or _blind() or not args:
            return usual(*args, **options)
        try:
            with unseen():
                return usual(*args, **options)
        finally:
            _note(how, args[0])

    return probe


def _find_spec(name: str, folders: Iterable[str] | None = None, _: Any = None) -> None:
    """Count each place where a module that the user imports could appear. Others do the finding."""
    if not _watches or _blind() or list(callers()) != ["import", "user"]:
        return
    watch, last = _watches[-1], name.rpartition(".")[2]
    things = [f"library:{library_name(name)}"]
    with unseen():
        for folder in (Path(f).absolute() for f in folders or sys.path if whose(f) == "user"):
            things += (f"exists:{place(folder / last)}{end}" for end in ("", ".py", "/__init__.py"))
            if folder.is_file():  # a zip archive
                watch.read(folder)
        watch.seen |= {thing: fingerprint(thing) for thing in things}


def _getting(usual: Callable[..., str]) -> Callable[..., str]:
    def get(environment: Any, name: Any) -> str:
        if _watches and not _blind() and isinstance(name, str):
            copying = sys._getframe(1).f_code.co_name in ("copy", "__iter__")
            if not copying and not SET_FOR_A_JOB.fullmatch(name) and list(callers()) == ["user"]:
                _watches[-1].seen[f"variable:${name}"] = fingerprint(f"variable:${name}")
        return usual(environment, name)

    return get


@functools.lru_cache(maxsize=1000)
def _compiled(path: str, source: bytes) -> tuple[CodeType, str]:
    key = [path, digest(source), sys.version]
    code = marshal.loads(
        remembered(key, lambda: marshal.dumps(compile(source, path, "exec", dont_inherit=True)))
    )
    return code, meaning(Path(path), source)


@functools.cache
def _install() -> None:
    """Once, since an audit hook can never be removed."""
    usual = SourceFileLoader.get_code

    def get_code(loader: Any, module: str) -> CodeType | None:
        """Own modules run from their text: cached bytecode misses an edit that keeps the date."""
        if (author := whose(path := Path(loader.path).absolute())) == "library":
            return usual(loader, module)
        with unseen():
            code, known = _compiled(loader.path, path.read_bytes())
            if author == "varineq" or not _watches:
                _lasting[f"file:{place(path)}"] = known
            else:
                _watches[-1].read(path, known=known)
        return code

    owners()
    for file in _files(list(sys.modules)).values():
        if whose(file) == "varineq":
            _lasting[f"file:{place(file)}"] = content(Path(file))
    SourceFileLoader.get_code = get_code  # type: ignore[assignment, method-assign]
    environ: Any = type(os.environ)
    environ.__getitem__ = _getting(environ.__getitem__)
    for how, owner, names in PROBES:
        for name in names.split():
            setattr(owner, name, _probing(how, getattr(owner, name)))
    sys.meta_path.insert(0, SimpleNamespace(find_spec=_find_spec))
    sys.addaudithook(_audit)
