"""One job: `python -m varineq.pipeline MODULE TICKET FILE…` calls `MODULE.main(spec, FILE…)`.

It runs under watch, and leaves a receipt if it succeeds.
"""

import gc
import os
import re
import sys
from importlib import import_module
from pathlib import Path

from varineq.pipeline.tracking import STATE, receipts, tickets
from varineq.pipeline.tracking.watching import watching
from varineq.store import JobError

SPARE = re.compile(r"^/|(^|/)\.|^logs/|\.log$")  # outside the project, hidden, or a log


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
    written = {name for name in watch.written if Path(name).is_file()} - {str(receipt)}
    outputs = {name for name in written if name in files or name.startswith("figures/")}
    # Other jobs may write to the same table or cache, so any further file need only be there.
    made = [f"exists:{name}" for name in written - outputs if not SPARE.search(name)]
    made += [f"file:{name}" for name in outputs]
    receipts.write(receipt, job["asked"], used, made, Path(ticket).parent.name)
    gc.freeze()  # spares the collection at exit


if __name__ == "__main__":
    main(*sys.argv[1:])
