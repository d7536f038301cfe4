"""The Jupyter kernel of a notebook's job: IPython's own, with a record of what the notebook uses.

python -m varineq.pipeline.programs.kernel NOTEBOOK REPORT PARENT KERNEL-OPTION…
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
from varineq.pipeline.tracking import recording, strings
from varineq.pipeline.tracking.ownership import portable_name

EXPERIMENTS = "VARINEQ_EXPERIMENTS"  # the environment variable with the config's experiments
SUMMARY = re.compile(r"results/([^/]+)/summary\.csv")


def main(notebook: str, report: str, parent: str, *options: str) -> None:
    """After each cell, the file `report` has what the notebook has used and written."""
    gc.set_threshold(100_000)  # importing makes many objects and little garbage
    exit_with_parent(int(parent))
    sys.modules["debugpy"] = None  # type: ignore[assignment]  # slow to import, and of no use here
    from ipykernel.kernelapp import IPKernelApp

    app: Any = IPKernelApp.instance()
    app.initialize(list(options))
    folder = Path(notebook).parent
    sys.path.insert(sys.path.index("") if "" in sys.path else 0, str(folder))
    if EXPERIMENTS in os.environ:
        _hide_old_summaries(os.environ[EXPERIMENTS].split())
    recorder = recording.start(shows_code=True)

    def before_cell(cell: Any) -> None:
        recorder.add(strings.in_code(app.shell.transform_cell(cell.raw_cell), folder))

    def after_cell(_: object) -> None:
        with recorder.paused():
            Path(report).write_text(json.dumps(recorder.result()))

    app.shell.events.register("pre_run_cell", before_cell)
    app.shell.events.register("post_run_cell", after_cell)
    app.start()


def _hide_old_summaries(experiments: list[str]) -> None:
    """The summary of an experiment that has left the config is not there in a fresh run."""

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and str(arguments[0]).endswith("summary.csv"):
            found = SUMMARY.fullmatch(portable_name(os.path.normpath(arguments[0])))
            is_read = not arguments[2] & recording.WRITING
            if found and is_read and found[1] not in experiments and found[0] not in own:
                cause = f"No such file, since the config has no experiment {found[1]}"
                raise FileNotFoundError(errno.ENOENT, cause, found[0])
            if found and not is_read:
                own.add(found[0])

    own: set[str] = set()  # files of that form which the notebook writes itself
    sys.addaudithook(hook)


if __name__ == "__main__":
    main(*sys.argv[1:])
