"""Execute a notebook with papermill, in a real kernel."""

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
from varineq.store import JobError
from varineq.store.files import write_text

# `None` in sys.modules is Python's way to say that a module must not be imported. The first of
# these slows nbformat's import by a second. The second would reformat papermill's parameters.
UNWANTED = ("rfc3987_syntax", "black")
sys.modules.update({name: None for name in UNWANTED if name not in sys.modules})  # type: ignore[misc]

import nbformat  # noqa: E402
import zmq  # noqa: E402
from jupyter_client import AsyncKernelClient, KernelManager  # noqa: E402
from jupyter_client.kernelspec import KernelSpecManager  # noqa: E402

LONGEST_FOLDER = 60  # bytes; the whole path of a socket may have about 100
PATIENCE = 600  # seconds for a kernel on a busy machine to start, or to deliver a cell's output


class PatientClient(AsyncKernelClient):
    """Queues all of the kernel's output. By default, ZeroMQ drops what is not read in time."""

    def start_channels(self, *args: Any, **options: Any) -> None:
        self.context.setsockopt(zmq.RCVHWM, 0)
        super().start_channels(*args, **options)


@contextmanager
def _kernel(source: str) -> Iterator[KernelManager]:
    """A kernel of this interpreter, whatever kernels are installed. It opens no network port."""
    short = None if len(os.fsencode(tempfile.gettempdir())) < LONGEST_FOLDER else "/tmp"
    recorder = recording.current
    with tempfile.TemporaryDirectory(dir=short) as scratch:
        report, home = Path(scratch, "used.json"), Path(scratch, "python3")
        command = [sys.executable, "-P", "-m", "varineq.pipeline.programs.kernel"]
        command += [str(Path(source).absolute()), str(report), str(os.getpid())]
        command += ["-f", "{connection_file}", "--HistoryManager.enabled=False"]
        with recorder.paused() if recorder else nullcontext():
            write_text(home / "kernel.json", json.dumps({"argv": command, "display_name": "3"}))
            manager = KernelManager(
                kernel_name="python3",
                kernel_spec_manager=KernelSpecManager(kernel_dirs=[scratch]),
                transport="ipc",
                ip=f"{scratch}/socket",
                connection_file=f"{scratch}/connection.json",
                client_factory=PatientClient,
            )
            environment = {k: v for k, v in os.environ.items() if k != "MPLBACKEND"}
            manager.start_kernel(env=environment | {"IPYTHONDIR": scratch, "PYTHONHASHSEED": "0"})
            try:
                yield manager
            finally:
                with suppress(RuntimeError):
                    manager.shutdown_kernel(now=True)
            if recorder:
                recorder.adopt(*json.loads(report.read_bytes()))


def execute(source: str, parameters: dict[str, Any]) -> nbformat.NotebookNode:
    try:
        notebook = nbformat.read(source, as_version=4)
    except Exception as error:
        raise JobError(f"{source} is not a notebook: {error}") from None
    if not any("parameters" in cell.metadata.get("tags", []) for cell in notebook.cells):
        raise JobError(f"{source} needs a cell tagged `parameters`, or it would keep its defaults")
    with _kernel(source) as manager:
        import papermill  # while the kernel starts
        from nbclient.exceptions import DeadKernelError

        try:
            return papermill.execute_notebook(
                notebook,
                None,
                parameters,
                kernel_name="python3",
                language="python",
                progress_bar=False,
                start_timeout=PATIENCE,
                iopub_timeout=PATIENCE,
                km=manager,
            )
        except papermill.PapermillExecutionError as error:
            if full_disk.is_full():
                raise JobError(full_disk.MESSAGE) from None
            story = re.sub(r"\x1b\[[\d;]*m", "", "\n".join(error.traceback))
            raise JobError(f"{source}, code cell {error.exec_count}, failed:\n{story}") from None
        except DeadKernelError:
            raise JobError(f"The kernel died while it ran {source}.") from None


def _reproducible(outputs: list[Any]) -> list[Any]:
    """Outputs as Jupyter saves them, with a stream's pieces joined, and without the kernel's id."""
    result: list[Any] = []
    for output in outputs:
        if output.output_type == "stream":
            output.text = re.sub(r"\S*/ipykernel_\d+/", "", output.text)
            if result and result[-1].get("name") == output.name:
                result[-1].text += output.text
                continue
        result.append(output)
    return result


def main(spec: dict[str, Any], source: str, output: str, page: str | None = None) -> None:
    """Execute `source` with `spec` as its parameters. `page` gets its text and outputs as HTML."""
    notebook = execute(source, spec)
    # Without times and random ids, the same run gives the same bytes.
    del notebook.metadata["papermill"]
    for index, cell in enumerate(notebook.cells):
        for key in ("papermill", "execution"):
            cell.metadata.pop(key, None)
        cell["id"] = f"cell-{index}"
        if "outputs" in cell:
            cell.outputs = _reproducible(cell.outputs)
            sys.stderr.writelines(o.text for o in cell.outputs if o.get("name") == "stderr")
    write_text(output, nbformat.writes(notebook) + "\n")
    if page is not None:
        from varineq.present.page import render

        write_text(page, render(notebook))
