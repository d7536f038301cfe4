"""Execute a notebook with papermill, inside the job's own process.

With no kernel to start there is no port for parallel jobs to race for, no `python3` kernel of
another environment to pick by mistake, no orphan after a kill, and less to wait for.
"""

import os
import tempfile
import traceback
from base64 import b64encode
from typing import Any

import nbformat
import papermill
from IPython.core.displayhook import DisplayHook
from IPython.core.interactiveshell import InteractiveShell
from IPython.display import publish_display_data
from IPython.utils.capture import capture_output
from nbformat.v4 import new_output
from papermill.engines import Engine, papermill_engines
from traitlets.config import Config

from varineq.store import JobError
from varineq.store.files import write_text


class LastValue(DisplayHook):
    """Shows a cell's last value as `display` would."""

    def write_output_prompt(self) -> None:
        """No `Out[1]:`."""

    def write_format_data(self, format_dict: Any, md_dict: Any = None) -> None:
        publish_display_data(format_dict, md_dict)


class Shell(InteractiveShell):
    def enable_gui(self, gui: str | None = None) -> None:
        """`%matplotlib inline` calls this. There is no window to serve."""

    def showtraceback(self, *args: Any, **options: Any) -> None:
        """The engine reports errors."""


class InProcess(Engine):
    """A papermill engine on IPython's shell."""

    @classmethod
    def execute_managed_notebook(cls, nb_man: Any, kernel_name: str, **options: Any) -> None:
        settings = Config({"HistoryManager": {"enabled": False}})
        shell: Any = Shell.instance(
            config=settings, displayhook_class=LastValue, ipython_dir=options["scratch"]
        )
        shell.display_formatter.active_types = shell.display_formatter.format_types
        code = [cell for cell in nb_man.nb.cells if cell.cell_type == "code"]
        for count, cell in enumerate(code, start=1):
            with capture_output() as captured:
                result = shell.run_cell(cell.source)
            if error := result.error_before_exec or result.error_in_exec:
                story = (
                    [str(error)]
                    if isinstance(error, JobError)
                    else traceback.format_exception(error)
                )
                raise JobError(f"Code cell {count} failed:\n{cell.source}\n\n{''.join(story)}")
            streams = {"stdout": captured.stdout, "stderr": captured.stderr}
            cell.execution_count = count
            cell.outputs = [new_output("stream", name=k, text=v) for k, v in streams.items() if v]
            cell.outputs += [
                new_output("display_data", data=_encoded(shown.data), metadata=shown.metadata or {})
                for shown in captured.outputs
            ]


def _encoded(data: dict[str, Any]) -> dict[str, Any]:
    return {k: b64encode(v).decode() if isinstance(v, bytes) else v for k, v in data.items()}


def execute(source: str, parameters: dict[str, Any]) -> nbformat.NotebookNode:
    try:
        notebook = nbformat.read(source, as_version=4)
    except Exception as error:
        raise JobError(f"{source} is not a notebook: {error}") from None
    if not any("parameters" in cell.metadata.get("tags", []) for cell in notebook.cells):
        raise JobError(f"{source} needs a cell tagged `parameters`, or it would keep its defaults")
    os.environ["MPLBACKEND"] = "module://matplotlib_inline.backend_inline"  # as in Jupyter
    papermill_engines.register("varineq", InProcess)
    with tempfile.TemporaryDirectory() as scratch:  # in place of the user's IPython profile
        return papermill.execute_notebook(
            notebook,
            None,
            parameters,
            engine_name="varineq",
            kernel_name="python3",
            language="python",
            progress_bar=False,
            scratch=scratch,
        )


def main(spec: dict[str, Any], source: str, output: str, page: str | None = None) -> None:
    """Execute `source` with `spec` as its parameters. `page` gets its text and outputs as HTML."""
    notebook = execute(source, spec)
    # Without times and random ids, the same run gives the same bytes.
    del notebook.metadata["papermill"]
    for index, cell in enumerate(notebook.cells):
        cell.metadata.pop("papermill", None)
        cell["id"] = f"cell-{index}"
    write_text(output, nbformat.writes(notebook) + "\n")
    if page is not None:
        from varineq.present.page import render

        write_text(page, render(notebook))
