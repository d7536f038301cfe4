"""The Jupyter kernel of a notebook's job: IPython's own, under watch.

python -m varineq.pipeline.steps.kernel NOTEBOOK REPORT PARENT KERNEL-OPTION…
"""

import gc
import json
import sys
from pathlib import Path
from typing import Any

from varineq.pipeline.steps.orphans import end_with
from varineq.pipeline.tracking.watching import unseen, watching


def main(notebook: str, report: str, parent: str, *options: str) -> None:
    """After each cell, `report` has what the notebook has used and written."""
    gc.set_threshold(100_000)
    end_with(int(parent))
    sys.modules["debugpy"] = None  # type: ignore[assignment]  # slow to import, and of no use here
    from ipykernel.kernelapp import IPKernelApp

    app: Any = IPKernelApp.instance()
    app.initialize(list(options))
    sys.path.insert(sys.path.index("") if "" in sys.path else 0, str(Path(notebook).parent))
    with watching(verbatim=True) as watch:

        def tell(_: object) -> None:
            with unseen():
                Path(report).write_text(json.dumps([watch.used(), sorted(watch.written)]))

        app.shell.events.register("post_run_cell", tell)
        app.start()


if __name__ == "__main__":
    main(*sys.argv[1:])
