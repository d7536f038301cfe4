"""One job: `python -m varineq.pipeline MODULE TICKET FILE…` calls `MODULE.main(spec, FILE…)`.

It runs under watch, and leaves a receipt if it succeeds.
"""

import gc
import os
import sys
from importlib import import_module
from pathlib import Path

from varineq.pipeline.tracking import STATE, receipts, tickets
from varineq.pipeline.tracking.watching import watching
from varineq.store import JobError


def main(module: str, ticket: str, *files: str) -> None:
    gc.set_threshold(100_000)  # importing and compiling make many objects and little garbage
    for library in ("OMP", "OPENBLAS", "MKL"):  # a threaded sum rounds by the number of cores
        os.environ[f"{library}_NUM_THREADS"] = "1"
    # A user's `cache=True` would otherwise bring back code with an edited file's old values.
    os.environ["NUMBA_CACHE_DIR"] = str(STATE.absolute() / f"numba-{Path(ticket).parent.name}")
    job = tickets.read(ticket)
    receipt = receipts.path(job["kind"], job["name"])
    with watching() as watch:
        try:
            import_module(f"varineq.{module}").main(job["asked"]["spec"], *files)
        except JobError as error:
            sys.exit(str(error))
    used = watch.used()
    ours = (name for name in watch.written if name.startswith(("results/", "figures/")))
    made = [name for name in ours if Path(name).is_file() and Path(name) != receipt]
    receipts.write(receipt, job["asked"], used, made, Path(ticket).parent.name)
    gc.freeze()  # spares the collection at exit


if __name__ == "__main__":
    main(*sys.argv[1:])
