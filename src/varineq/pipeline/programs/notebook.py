"""The program of every job that executes a notebook, to make a figure, a table or the report.

papermill runs the notebook with the job's settings as its parameters, in a Jupyter kernel (see
`kernel.py`). The notebook saves its figures and tables itself. This program saves the executed
notebook, without the timestamps and random ids that would make it differ from run to run.
"""

import json
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

from varineq.pipeline.programs import full_disk
from varineq.pipeline.tracking import recording
from varineq.pipeline.tracking.recorder import Usage
from varineq.store import JobError
from varineq.store.files import write_text

# The libraries below use two optional modules if they are installed. An entry of None in
# `sys.modules` makes them appear not to be. rfc3987_syntax would slow nbformat's import by a
# second, and black would reformat the parameters that papermill writes into the notebook.
sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
sys.modules.setdefault("black", None)  # type: ignore[arg-type]

import nbformat  # noqa: E402
import zmq  # noqa: E402
from jupyter_client import AsyncKernelClient, KernelManager  # noqa: E402
from jupyter_client.kernelspec import KernelSpecManager  # noqa: E402

# The kernel's sockets are files in a temporary folder, and a socket's path is limited to about 100
# bytes. So /tmp is used if the path of the system's temporary folder is at least this long.
LONG_PATH_BYTES = 60
# How long the kernel may take to start, or to deliver output. A busy machine can be very slow.
TIMEOUT_SECONDS = 600
TERMINAL_COLOR_CODE = re.compile(r"\x1b\[[\d;]*m")
KERNEL_TEMPORARY_FOLDER = re.compile(r"\S*/ipykernel_\d+/")  # a warning shows it, with a process id


def main(settings: dict[str, Any], source: str, output: str, page: str | None = None) -> None:
    """Execute the notebook `source` and save it as `output`, and as HTML if `page` is a path."""
    notebook = execute(source, settings)
    _make_reproducible(notebook)
    for notebook_cell in notebook.cells:  # copy the notebook's warnings into the job's log
        for item in notebook_cell.get("outputs", []):
            if item.get("name") == "stderr":
                sys.stderr.write(item.text)
    write_text(output, nbformat.writes(notebook) + "\n")
    if page is not None:
        from varineq.present.page import render

        write_text(page, render(notebook))


def execute(source: str, parameters: dict[str, Any]) -> nbformat.NotebookNode:
    """Run the notebook in the file `source`, and return it with its outputs."""
    try:
        notebook = nbformat.read(source, as_version=4)
    except Exception as error:
        raise JobError(f"{source} is not a notebook: {error}") from None
    if not any("parameters" in cell.metadata.get("tags", []) for cell in notebook.cells):
        raise JobError(f"{source} needs a cell tagged `parameters`, or it would keep its defaults")
    with _running_kernel(source) as manager:
        import papermill  # imported here, so that this overlaps with the kernel's start
        from nbclient.exceptions import DeadKernelError

        try:
            return papermill.execute_notebook(
                notebook,
                output_path=None,
                parameters=parameters,
                kernel_name="python3",
                language="python",
                progress_bar=False,
                start_timeout=TIMEOUT_SECONDS,
                iopub_timeout=TIMEOUT_SECONDS,
                km=manager,
            )
        except papermill.PapermillExecutionError as error:
            if full_disk.is_full():
                raise JobError(full_disk.MESSAGE) from None
            trace = TERMINAL_COLOR_CODE.sub("", "\n".join(error.traceback))
            raise JobError(f"{source}, code cell {error.exec_count}, failed:\n{trace}") from None
        except DeadKernelError:
            raise JobError(f"The kernel died while it ran {source}.") from None


@contextmanager
def _running_kernel(source: str) -> Iterator[KernelManager]:
    """Start a kernel for the notebook. Afterwards, add what it used to this job's dependencies."""
    is_too_long = len(os.fsencode(tempfile.gettempdir())) >= LONG_PATH_BYTES
    recorder = recording.current  # None if this process does not record its dependencies
    with (
        tempfile.TemporaryDirectory(dir="/tmp" if is_too_long else None) as scratch,
        # What Jupyter opens in this process to run the kernel is no dependency of the notebook.
        recorder.paused() if recorder else nullcontext(),
    ):
        usage_file = Path(scratch, "used.json")
        manager = _kernel_manager(source, scratch, usage_file)
        # The user's matplotlib backend and IPython profile must not affect the outputs.
        environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
        manager.start_kernel(env=environment | {"IPYTHONDIR": scratch, "PYTHONHASHSEED": "0"})
        try:
            yield manager
        finally:
            with suppress(RuntimeError):  # the kernel may have died
                manager.shutdown_kernel(now=True)
        if recorder:
            recorder.merge(Usage(*json.loads(usage_file.read_bytes())))


def _kernel_manager(source: str, scratch: str, usage_file: Path) -> KernelManager:
    """Return a manager that starts `kernel.py` with this Python, and not any installed kernel.

    The kernel's specification, connection file and sockets are kept in the folder `scratch`.
    """
    command = [sys.executable, "-P", "-m", "varineq.pipeline.programs.kernel"]
    # `kernel.py` writes what it used into `usage_file`, and exits if this process has gone.
    command += [str(Path(source).absolute()), str(usage_file), str(os.getpid())]
    command += ["-f", "{connection_file}", "--HistoryManager.enabled=False"]
    kernel_spec = {"argv": command, "display_name": "Python 3"}
    write_text(Path(scratch, "python3/kernel.json"), json.dumps(kernel_spec))
    return KernelManager(
        kernel_name="python3",
        kernel_spec_manager=KernelSpecManager(kernel_dirs=[scratch]),
        transport="ipc",  # sockets in the file system, so that no network port is opened
        ip=f"{scratch}/socket",
        connection_file=f"{scratch}/connection.json",
        client_factory=LosslessClient,
    )


class LosslessClient(AsyncKernelClient):
    """A client that queues all of the kernel's output. ZeroMQ drops some if its queue is full."""

    def start_channels(self, *args: Any, **options: Any) -> None:
        self.context.setsockopt(zmq.RCVHWM, 0)  # the limit on queued messages; 0 means none
        super().start_channels(*args, **options)


def _make_reproducible(notebook: nbformat.NotebookNode) -> None:
    """Remove the timestamps and random ids from an executed notebook."""
    del notebook.metadata["papermill"]
    for index, notebook_cell in enumerate(notebook.cells):
        notebook_cell.metadata.pop("papermill", None)
        notebook_cell.metadata.pop("execution", None)
        notebook_cell["id"] = f"cell-{index}"
        if "outputs" in notebook_cell:
            notebook_cell.outputs = _reproducible_outputs(notebook_cell.outputs)


def _reproducible_outputs(outputs: list[Any]) -> list[Any]:
    """Join printed text, which arrives in pieces that depend on timing, and remove process ids."""
    joined: list[Any] = []
    for output in outputs:
        if output.output_type == "stream":  # its name is "stdout" or "stderr"
            output.text = KERNEL_TEMPORARY_FOLDER.sub("", output.text)
            if joined and joined[-1].get("name") == output.name:
                joined[-1].text += output.text
                continue
        joined.append(output)
    return joined
