"""Call Snakemake in a fork of a process that has imported it, which is most of a short call.

The fork imports this module, so it must not import varineq: each project has its own copy.
"""

import atexit
import multiprocessing
import os
import sys
import tempfile

CONTEXT = multiprocessing.get_context("forkserver")
CONTEXT.set_forkserver_preload(["tests.workflow.warm_snakemake"])


def _main(arguments, folder, environment, log):
    from snakemake.cli import main

    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    for channel in (1, 2):
        os.dup2(os.open(log, os.O_WRONLY | os.O_APPEND), channel)
    sys.argv = ["snakemake", *arguments]
    try:
        main(arguments)
    finally:
        atexit._run_exitfuncs()  # multiprocessing would leave without them


def snakemake(arguments, folder, environment):
    """The exit code and the output."""
    with tempfile.NamedTemporaryFile("r", encoding="utf-8") as log:
        process = CONTEXT.Process(target=_main, args=(arguments, folder, environment, log.name))
        process.start()
        process.join()
        return process.exitcode, log.read()
