"""Run one job: `python -m varineq.pipeline MODULE TICKET FILE…` calls `MODULE.main(spec, FILE…)`.

The ticket has the `spec`. What the job uses is recorded, and goes into a receipt if it succeeds.
"""

import gc
import os
import sys
from importlib import import_module
from pathlib import Path

from varineq.pipeline import compat
from varineq.pipeline.programs import full_disk, parent_watch
from varineq.pipeline.tracking import receipts, recording, tickets
from varineq.pipeline.tracking.fingerprints import MISSING
from varineq.pipeline.tracking.hashing import digest
from varineq.store import JobError


def main(module: str, ticket: str, *files: str) -> None:
    _prepare_process(ticket)
    job = tickets.read(ticket)
    tickets.date_back(ticket)
    recorder = recording.start()
    recorder.add(f"input:{pattern}" for pattern in job["asked"].get("inputs", ()))
    step = import_module(f"varineq.{compat.MOVED_PROGRAMS.get(module, module)}")
    try:
        step.main(job["asked"]["settings"], *files)
        used, written = recorder.result()
        receipt = receipts.Receipt(
            name=job["name"],
            asked=digest(job["asked"]),
            used=used,
            outputs=_outputs(written, files),
            written=written,
            ticket=tickets.serial(ticket),
            waited_for=job.get("waited_for", []),
        )
        receipts.write(job["kind"], receipt)
    except JobError as error:
        sys.exit(str(error))
    except OSError as error:
        full_disk.exit_if_caused(error)
        raise
    gc.freeze()  # spares the collection of garbage at exit


def _outputs(written: dict[str, str], declared: tuple[str, ...]) -> dict[str, str]:
    """Of the files that a job has written, its figures and those beside its rule's own files."""
    folders = {Path(name).parent for name in declared if name in written}
    return {
        name: content
        for name, content in written.items()
        if content != MISSING and (Path(name).parent in folders or name.startswith("figures/"))
    }


def _prepare_process(ticket: str) -> None:
    parent_watch.exit_with_snakemake()
    gc.set_threshold(100_000)  # importing and compiling make many objects and little garbage
    for library in ("OMP", "OPENBLAS", "MKL"):  # a threaded sum rounds by the number of cores
        os.environ[f"{library}_NUM_THREADS"] = "1"
    # A user's `cache=True` would otherwise bring back code with an edited file's old values.
    os.environ["NUMBA_CACHE_DIR"] = str(Path(ticket).absolute().with_name("numba"))


if __name__ == "__main__":
    main(*sys.argv[1:])
