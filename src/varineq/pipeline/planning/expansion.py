"""Expand a config in a process of its own, and only if something that it depends on has changed.

So Snakemake's process stays light, and a user's problem can neither print into it nor change it.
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

from varineq.pipeline.programs.parent_watch import exit_with_parent
from varineq.pipeline.tracking import STATE, receipts, recording
from varineq.pipeline.tracking.changes import Snapshot
from varineq.pipeline.tracking.hashing import digest
from varineq.pipeline.tracking.ownership import PACKAGE, PROJECT
from varineq.store.files import write_text

REFUSED = "The config is refused, and no job was started."


def expansion(files: Sequence[Path], options: Mapping[str, Any], now: Snapshot) -> dict[str, Any]:
    """What `jobs.expand` returns, and what it `used`. A refused config ends the program."""
    request = json.dumps([list(map(str, files)), options], default=str)
    key = [request, *map(str, [PROJECT, PACKAGE, *(file.resolve() for file in files)])]
    cache = STATE / f"plans/{digest(key)}.json"
    with suppress(OSError, ValueError, KeyError):
        known = json.loads(cache.read_bytes())
        if not now.changed(known["used"], known["written"]):
            return known
    command = [sys.executable, "-P", "-m", __name__, str(os.getpid())]
    with tempfile.TemporaryDirectory() as empty:  # numba's cache misses an edited import
        env = os.environ | {"NUMBA_CACHE_DIR": empty}
        done = subprocess.run(command, input=request.encode(), stdout=subprocess.PIPE, env=env)
    if not done.stdout:
        sys.exit(f"{REFUSED}\nReading it ended the process, with the code {done.returncode}.")
    if "error" in (known := json.loads(done.stdout)):
        sys.exit(f"{REFUSED}\n{known['error']}")
    write_text(cache, done.stdout.decode())
    if written := known["written"]:  # the user's code has run, and its files are no edits
        receipts.write("planning", receipts.Receipt(digest(written), "", {}, {}, written))
    now.refresh()
    now.changed(known["used"])  # for its warnings
    return known


def main(parent: str) -> None:
    exit_with_parent(int(parent))
    files, options = json.load(sys.stdin)
    with os.fdopen(os.dup(1), "w") as answer:
        os.dup2(2, 1)  # whatever the user's code prints
        recorder = recording.start()
        from varineq.config import ConfigError
        from varineq.pipeline.planning.jobs import expand

        sys.dont_write_bytecode = True  # a dry run leaves nothing in the user's folders
        try:
            expanded = expand(list(map(Path, files)), options)
        except ConfigError as error:
            json.dump({"error": str(error)}, answer)
        else:
            used, written = recorder.result()
            answer.write(json.dumps(expanded | {"used": used, "written": written}))


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        main(sys.argv[1])
