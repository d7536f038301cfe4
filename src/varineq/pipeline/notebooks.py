"""Execute a notebook with papermill, on a private kernel of this interpreter."""

import json
import os
import sys
import tempfile
from pathlib import Path
from typing import Any

import nbformat
import papermill

from varineq.pipeline import JobError
from varineq.pipeline.files import write_text


def _isolate(folder: Path) -> None:
    """Leave no room for the user's kernels, IPython profile or matplotlibrc.

    The kernel talks over sockets in the folder, so notebooks cannot race for a port.
    """
    command = [sys.executable, "-P", "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    kernel = {"argv": [*command, "--HistoryManager.enabled=False"], "language": "python"}
    write_text(folder / "kernels/varineq/kernel.json", json.dumps(kernel))
    write_text(folder / "matplotlibrc", "")
    for name in ("JUPYTER_PATH", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR", "MATPLOTLIBRC"):
        os.environ[name] = str(folder)
    os.environ["MPLBACKEND"] = "agg"


def execute(source: str, parameters: dict[str, Any]) -> nbformat.NotebookNode:
    from jupyter_client.manager import AsyncKernelManager

    try:
        notebook = nbformat.read(source, as_version=4)
    except Exception as error:
        raise JobError(f"{source} is not a notebook: {error}") from None
    if not any("parameters" in cell.metadata.get("tags", []) for cell in notebook.cells):
        raise JobError(f"{source} needs a cell tagged `parameters`, or it would keep its defaults")
    # A socket's path has at most about 100 bytes, which a cluster's TMPDIR can use up.
    short = None if len(os.fsencode(tempfile.gettempdir())) < 60 else "/tmp"
    with tempfile.TemporaryDirectory(prefix="varineq-", dir=short) as folder:
        _isolate(Path(folder))

        class Manager(AsyncKernelManager):
            def __init__(self, **options: Any) -> None:
                super().__init__(transport="ipc", ip=f"{folder}/k", **options)

        try:
            return papermill.execute_notebook(
                notebook,
                None,
                parameters,
                kernel_name="varineq",
                language="python",
                progress_bar=False,
                start_timeout=600,
                kernel_manager_class=Manager,
                record_timing=False,
            )
        except papermill.PapermillExecutionError as error:
            raise JobError(f"{source} failed:{error}") from None


def main(spec: dict[str, Any], source: str, output: str, page: str | None = None) -> None:
    """Execute `source` with `spec` as its parameters. `page` gets its text and outputs as HTML."""
    notebook = execute(source, spec)
    # Without times and random ids, the same run gives the same bytes.
    del notebook.metadata["papermill"]
    notebook.metadata["kernelspec"] = {"name": "python3", "display_name": "Python 3"}
    for index, cell in enumerate(notebook.cells):
        cell.metadata.pop("papermill", None)
        cell["id"] = f"cell-{index}"
    write_text(output, nbformat.writes(notebook) + "\n")
    if page is not None:
        from varineq.present.page import render

        write_text(page, render(notebook))
