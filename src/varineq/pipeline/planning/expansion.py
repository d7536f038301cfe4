"""Expand a config in a process of its own, and only if something that it rests on has changed.

So Snakemake's process stays light, and a user's problem can neither print into it nor change it.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from varineq.pipeline.tracking import STATE, receipts
from varineq.pipeline.tracking.fingerprints import PACKAGE, digest
from varineq.store.files import write_text

REFUSED = "The config is refused, and no job was started."


def expansion(
    files: Sequence[Path], options: Mapping[str, Any], now: Callable[[str], str]
) -> dict[str, Any]:
    """What `jobs.expand` returns. A config that is refused ends the program with its message."""
    asked = json.dumps([list(map(str, files)), options], default=str)
    cache = STATE / f"plans/{digest([asked, str(Path.cwd()), str(PACKAGE)])}.json"
    if not (known := receipts.read(cache)) or receipts.changed(known, now):
        command = [sys.executable, "-P", "-m", __name__]
        with tempfile.TemporaryDirectory() as empty:  # numba's cache misses an edited import
            env = os.environ | {"NUMBA_CACHE_DIR": empty}
            done = subprocess.run(command, input=asked.encode(), stdout=subprocess.PIPE, env=env)
        if not done.stdout:
            sys.exit(f"{REFUSED}\nReading it ended the process, with the code {done.returncode}.")
        if "error" in (known := json.loads(done.stdout)):
            sys.exit(f"{REFUSED}\n{known['error']}")
        write_text(cache, done.stdout.decode())
    return known["expansion"] | {"rests on": known["things"]}


def main() -> None:
    from varineq.config import ConfigError
    from varineq.pipeline.tracking.watching import watching

    files, options = json.loads(asked := sys.stdin.read())
    with os.fdopen(os.dup(1), "w") as answer, watching() as watch:
        os.dup2(2, 1)  # whatever the user's code prints
        from varineq.pipeline.planning.jobs import expand

        try:
            expanded = expand(list(map(Path, files)), options)
        except ConfigError as error:
            answer.write(json.dumps({"error": str(error)}))
        else:
            receipt = {"asked": digest(asked), "ticket": None, "things": watch.used()}
            answer.write(json.dumps(receipt | {"expansion": expanded}))


if __name__ == "__main__":
    main()
