"""Let the jobs that run only the package's own code share the solver's compiled main loops.

Compiling a loop takes a second or two, and many jobs need the same one. `solver.engine.loop_cache`
keeps them on disk, but cannot tell when the code has changed. So this module gives it a folder
whose name is a hash of the code and of the compiler's version.
"""

from pathlib import Path

from varineq.pipeline.tracking import STATE, libraries
from varineq.pipeline.tracking.fingerprints import file_hash
from varineq.pipeline.tracking.hashing import digest, file_status
from varineq.pipeline.tracking.ownership import PACKAGE, portable_name
from varineq.pipeline.tracking.recorder import DependencyRecorder

LOOP_FOLDERS = ("solver", "problems")  # the package's folders whose code goes into a loop
# These programs run the built-in methods on the built-in problems, whatever the config says. So
# `pipeline/__main__.py` always calls `enable` for them.
BUILT_IN_PROGRAMS = (
    "claims.races",
    "theorems.programs.check_batch",
    "theorems.programs.orders",
    "theorems.programs.rates",
)


def modules_in(folders: tuple[str, ...]) -> list[Path]:
    """List the Python files in these folders of the package."""
    return [file for name in folders for file in (PACKAGE / name).rglob("[!.]*.py")]


def enable(recorder: DependencyRecorder) -> None:
    """Make this process load its compiled loops from the shared folder, and save new ones there.

    Call this before numba is imported, and only if none of the user's code will run. A user's code
    could change a loop, or put functions of its own into the shared folder.
    """
    from varineq.solver.engine import loop_cache  # not at the top: most jobs need no solver

    with recorder.paused():  # reading a file for this hash does not make it a dependency
        files = sorted(modules_in(LOOP_FOLDERS))
        statuses = [file_status(file) for file in files]
        code = {name: file_hash(name) for name in map(portable_name, files)}
        versions = [libraries.version(name) for name in ("python", "numba", "llvmlite")]

    def is_code_unchanged() -> bool:
        """Whether the job runs the code that was hashed, although a user may be editing it."""
        # The files' timestamps show any edit since `enable` was called, even one that was undone.
        with recorder.paused():
            is_untouched = statuses == [file_status(file) for file in files]
        # They miss an earlier edit, and a folder that was swapped. So also compare the hash that
        # the recorder took of each file when the job first used it.
        used = recorder.fingerprints
        return is_untouched and all(
            used[f"file:{name}"] == code[name] for name in code if f"file:{name}" in used
        )

    loop_cache.use(STATE.absolute() / "compiled" / digest([code, versions]), is_code_unchanged)
