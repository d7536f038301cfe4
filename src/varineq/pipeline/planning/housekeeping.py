"""Put the project's folder in order before a real run. A dry run does none of this."""

import os
import time
from contextlib import suppress
from pathlib import Path

from varineq.pipeline.tracking import STATE, tickets

KEPT = 14 * 86_400  # seconds, for the tickets and cached plans of other calls
CLOCK_SKEW = 5  # seconds by which a file server's clock may be ahead


def before_run(own: tickets.Tickets, superseded_journals: list[Path]) -> None:
    tickets.discard(own.replaced)
    for journal in superseded_journals:
        journal.unlink(missing_ok=True)
    _delete_old_state(keep={Path(file) for file in own.issued.values()})
    _correct_future_dates()


def _delete_old_state(keep: set[Path]) -> None:
    for file in sorted(STATE.glob("*/**/*"), reverse=True):
        with suppress(OSError):
            if file.stat().st_ctime < time.time() - KEPT and file not in keep:
                (file.rmdir if file.is_dir() else file.unlink)()


def _correct_future_dates() -> None:
    """Snakemake fails a job whose input is dated in the future, as an unzipped file can be."""
    now = time.time()
    for pattern in ("figures/*", "results/*", "results/*/*"):
        for file in Path().glob(pattern):
            with suppress(OSError):
                if file.stat().st_mtime > now + CLOCK_SKEW:
                    os.utime(file, (now - 1, now - 1))
