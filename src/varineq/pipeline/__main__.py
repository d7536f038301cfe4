"""One job: `python -m varineq.pipeline MODULE TICKET FILE…` calls `MODULE.main(spec, FILE…)`."""

import gc
import json
import os
import sys
from importlib import import_module
from pathlib import Path

from varineq.store import JobError


def main(module: str, ticket: str, *files: str) -> None:
    gc.set_threshold(100_000)  # importing and compiling make many objects and little garbage
    for library in ("OMP", "OPENBLAS", "MKL"):  # a threaded sum rounds by the number of cores
        os.environ[f"{library}_NUM_THREADS"] = "1"
    # Where Jupyter has installed this optional module, it slows nbformat's import by a second.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    spec = json.loads(Path(ticket).read_bytes())["spec"]
    try:
        import_module(f"varineq.{module}").main(spec, *files)
    except JobError as error:
        sys.exit(str(error))
    gc.freeze()  # spares the collection at exit


if __name__ == "__main__":
    main(*sys.argv[1:])
