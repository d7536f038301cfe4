"""The Jupyter kernel in which the workflow's notebooks run.

A notebook's code runs in the kernel's process, so the job cannot see which files and libraries it
uses. This module therefore starts IPython's usual kernel, records those there, and passes the
record to the job through a file. `notebook.py` starts it as:

    python -m varineq.pipeline.programs.kernel NOTEBOOK USAGE_FILE PARENT_PID KERNEL_OPTION…
"""

import errno
import gc
import json
import os
import re
import sys
from pathlib import Path
from typing import Any

from varineq.pipeline.programs.parent_watch import exit_with_parent
from varineq.pipeline.tracking import recording, source_scan
from varineq.pipeline.tracking.ownership import portable_name

# The environment variable that lists the config's experiments, separated by spaces.
EXPERIMENTS_VARIABLE = "VARINEQ_EXPERIMENTS"
SUMMARY_PATH = re.compile(r"results/(?P<experiment>[^/]+)/summary\.csv")


def main(notebook: str, usage_file: str, parent_pid: str, *kernel_options: str) -> None:
    """Run the kernel. After each notebook cell, write all that has been used to `usage_file`."""
    gc.set_threshold(100_000)  # collect rarely: importing makes many objects and little garbage
    exit_with_parent(int(parent_pid))
    # An entry of None makes an import fail at once. The debugger is slow to import, and not needed.
    sys.modules["debugpy"] = None  # type: ignore[assignment]
    from ipykernel.kernelapp import IPKernelApp

    app: Any = IPKernelApp.instance()
    app.initialize(list(kernel_options))
    # As in Jupyter, let the notebook import the modules beside it. They take precedence over those
    # in the working directory, which is the entry "".
    folder = Path(notebook).parent
    sys.path.insert(sys.path.index("") if "" in sys.path else 0, str(folder))
    if EXPERIMENTS_VARIABLE in os.environ:
        _hide_leftover_summaries(os.environ[EXPERIMENTS_VARIABLE].split())
    # A notebook may display this package's source. Then even the comments there affect its output.
    recorder = recording.start(may_display_source=True)

    def before_notebook_cell(info: Any) -> None:
        code = app.shell.transform_cell(info.raw_cell)  # turns IPython's %magics into Python
        recorder.add(source_scan.dependencies_in_code(code, folder))

    def after_notebook_cell(_: object) -> None:
        with recorder.paused():
            Path(usage_file).write_text(json.dumps(recorder.usage()))

    app.shell.events.register("pre_run_cell", before_notebook_cell)
    app.shell.events.register("post_run_cell", after_notebook_cell)
    app.start()


def _hide_leftover_summaries(experiments: list[str]) -> None:
    """Make reading the summary of any experiment but these fail, as if the file did not exist.

    An experiment's results stay on disk when it is removed from the config, but they are no longer
    updated. A notebook that read them would work here, and fail in a clean copy of the project.
    """
    written_by_notebook: set[str] = set()  # it may read these back, whatever their names

    def audit_hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event != "open" or not str(arguments[0]).endswith("summary.csv"):
            return
        file, _mode, flags = arguments
        name = portable_name(os.path.normpath(file))
        if not (match := SUMMARY_PATH.fullmatch(name)):
            return
        if flags & recording.WRITE_FLAGS:
            written_by_notebook.add(name)
        elif match["experiment"] not in experiments and name not in written_by_notebook:
            message = f"No such file, since the config has no experiment {match['experiment']}"
            raise FileNotFoundError(errno.ENOENT, message, name)

    sys.addaudithook(audit_hook)


if __name__ == "__main__":
    main(*sys.argv[1:])
