"""Expand the config in a separate process, and cache the result.

To expand the config is to list every cell and job that it calls for. That imports the solver and
runs the user's problems, which is slow, and the user's code could print into Snakemake's output or
change its state. So `load`, which runs inside Snakemake, starts this module as a child process,
where `main` does the work.

The child records what it uses, just as a job does. Later invocations reuse its result for as long
as none of that has changed.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from varineq.pipeline.planning.expanded_config import RecordedExpansion
from varineq.pipeline.programs.parent_watch import exit_with_parent
from varineq.pipeline.tracking import STATE, receipts, recording
from varineq.pipeline.tracking.changes import Snapshot
from varineq.pipeline.tracking.hashing import digest
from varineq.pipeline.tracking.ownership import PACKAGE, PROJECT
from varineq.store.files import write_text

REFUSED = "The config is refused, and no job was started."
STDOUT, STDERR = 1, 2  # their file descriptors


def load(
    files: Sequence[Path], overrides: Mapping[str, Any], snapshot: Snapshot
) -> RecordedExpansion:
    """Expand these config files, with the `overrides` from --config. Exit if they are invalid.

    `snapshot` has the current fingerprints, which tell whether the cached result is still fresh.
    """
    arguments = json.dumps([list(map(str, files)), overrides], default=str)
    locations = [PROJECT, PACKAGE, *(file.resolve() for file in files)]
    cache_file = STATE / f"plans/{digest([arguments, *map(str, locations)])}.json"
    with suppress(OSError, ValueError, KeyError):  # the file may be missing or damaged
        cached = json.loads(cache_file.read_bytes())
        if not snapshot.changed(cached["used"], cached["written"]):
            return cached

    config = _expand_in_child(arguments)
    write_text(cache_file, json.dumps(config))
    if written := config["written"]:
        # The user's code has written files while the config was expanded. Unless a receipt lists
        # them as written, they would look like the user's edits, and could make jobs stale.
        receipt = receipts.Receipt(
            name=digest(written), settings_hash="", used={}, outputs={}, written=written
        )
        receipts.write("planning", receipt)
    snapshot.refresh()  # the child may have changed files whose hashes the snapshot remembers
    snapshot.changed(config["used"])  # called only for the warnings that it collects
    return config


def _expand_in_child(arguments: str) -> RecordedExpansion:
    # -P keeps the working directory off `sys.path`, so a user's file cannot replace a library.
    command = [sys.executable, "-P", "-m", __name__, str(os.getpid())]
    # numba gets an empty cache. It would otherwise reuse a user's compiled function even after an
    # edit to a module that the function imports.
    with tempfile.TemporaryDirectory() as empty_folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": empty_folder}
        child = subprocess.run(
            command, input=arguments.encode(), stdout=subprocess.PIPE, env=environment
        )
    if not child.stdout:
        sys.exit(f"{REFUSED}\nReading it ended the process, with the code {child.returncode}.")
    reply = json.loads(child.stdout)
    if "error" in reply:
        sys.exit(f"{REFUSED}\n{reply['error']}")
    return reply


def main(parent_pid: str) -> None:
    """Read the arguments from stdin, and write the expanded config or an error to stdout."""
    exit_with_parent(int(parent_pid))
    files, overrides = json.load(sys.stdin)
    # Keep the real stdout for the reply, and send whatever the user's code prints to stderr.
    with os.fdopen(os.dup(STDOUT), "w") as reply:
        os.dup2(STDERR, STDOUT)
        recorder = recording.start()
        # These are imported after the recording has started, so that their code is recorded too.
        from varineq.config import ConfigError
        from varineq.pipeline.planning.jobs import expand

        sys.dont_write_bytecode = True  # a dry run must leave nothing in the user's folders
        try:
            config = expand(list(map(Path, files)), overrides)
        except ConfigError as error:
            json.dump({"error": str(error)}, reply)
        else:
            used, written = recorder.usage()
            reply.write(json.dumps({**config, "used": used, "written": written}))


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        main(sys.argv[1])
