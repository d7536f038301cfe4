"""The entry point of the workflow's jobs. A rule's shell command is:

    python -m varineq.pipeline PROGRAM TICKET FILE…

PROGRAM is a module under `varineq`, such as `pipeline.programs.solve`. This calls its function
`main(settings, FILE…)`, with the settings from the job's ticket. Meanwhile it records what the
program uses, and if the program succeeds, it writes the job's receipt.
"""

import gc
import os
import sys
from importlib import import_module
from pathlib import Path

from varineq.pipeline import compat
from varineq.pipeline.programs import full_disk, parent_watch, shared_loops
from varineq.pipeline.tracking import receipts, recording, tickets
from varineq.pipeline.tracking.fingerprints import MISSING
from varineq.store import JobError


def main(program_name: str, ticket_path: str, *files: str) -> None:
    _prepare_process(ticket_path)
    ticket = tickets.read(ticket_path)
    tickets.mark_as_old(ticket_path)  # Snakemake fails a job whose input is newer than its output
    recorder = recording.start()
    # The files that the config lists under `inputs` are dependencies, whether or not they are read.
    recorder.add(f"input:{pattern}" for pattern in ticket.declared_inputs)
    # The rules of an earlier release may use a program's old name.
    program_name = compat.MOVED_PROGRAMS.get(program_name, program_name)
    if program_name in shared_loops.BUILT_IN_PROGRAMS:  # these never run a user's code
        shared_loops.enable(recorder)  # share the solver's compiled main loops with other jobs
    # The program is imported after the recording has started, so that its code is recorded too.
    program = import_module(f"varineq.{program_name}")
    try:
        program.main(ticket.settings, *files)
        used, written = recorder.usage()
        receipt = receipts.Receipt(
            name=ticket.name,
            settings_hash=ticket.settings_hash(),
            used=used,
            outputs=_outputs(written, files),
            written=written,
            ticket_id=tickets.id_of(ticket_path),
            delegated=ticket.delegated,
        )
        receipts.write(ticket.kind, receipt)
    except JobError as error:
        sys.exit(str(error))
    except OSError as error:
        full_disk.exit_if_cause_of(error)
        raise
    gc.freeze()  # makes Python exit sooner, by skipping its last garbage collection


def _outputs(written: dict[str, str], rule_files: tuple[str, ...]) -> dict[str, str]:
    """Select the results among the written files, as opposed to logs and caches.

    `rule_files` are the FILE arguments of the command, and those that the job wrote are the rule's
    outputs. A result is a file in the same folder as one of these outputs, or in figures/.
    `written` maps each file's name to its hash, or to MISSING if the job has deleted the file.
    """
    output_folders = {Path(name).parent for name in rule_files if name in written}
    return {
        name: file_hash
        for name, file_hash in written.items()
        if file_hash != MISSING
        and (name.startswith("figures/") or Path(name).parent in output_folders)
    }


def _prepare_process(ticket_path: str) -> None:
    parent_watch.exit_with_snakemake()
    gc.set_threshold(100_000)  # collect rarely: importing makes many objects and little garbage
    # Use one thread, since the rounding of a parallel sum depends on the number of threads.
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    # If a user's function has `cache=True`, numba would reuse its compiled code even after an edit
    # to a value that it imports. So each job gets an empty cache, in the folder of its new ticket.
    # `shared_loops.enable` replaces it with a shared one if none of the user's code will run.
    os.environ["NUMBA_CACHE_DIR"] = str(Path(ticket_path).absolute().with_name("numba"))


if __name__ == "__main__":
    main(*sys.argv[1:])
