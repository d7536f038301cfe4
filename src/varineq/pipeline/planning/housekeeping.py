"""Tidy the project's folder before the first job starts. A dry run does none of this.

Tickets, journals and caches would otherwise pile up from one invocation of Snakemake to the next.
"""

import os
import shutil
import time
from contextlib import suppress
from pathlib import Path

from varineq.pipeline.tracking import STATE
from varineq.pipeline.tracking.tickets import TicketIssuer

MAX_AGE_SECONDS = 14 * 86_400  # an older ticket or cache entry is deleted, and made again if needed
CLOCK_SKEW_SECONDS = 5  # a file server's clock may be this far ahead of ours


def before_run(tickets: TicketIssuer, obsolete_journals: list[Path]) -> None:
    """Delete the stale jobs' previous tickets and other leftovers, and correct future timestamps.

    `obsolete_journals` are those whose receipts are all out of date or no longer needed.
    """
    for folder in tickets.replaced_folders:
        shutil.rmtree(folder, ignore_errors=True)
    for journal in obsolete_journals:
        journal.unlink(missing_ok=True)
    _delete_old_state(keep={Path(path) for path in tickets.paths.values()})
    _correct_future_timestamps()


def _delete_old_state(keep: set[Path]) -> None:
    """Delete the old tickets and cache entries under .snakemake/, except those in `keep`."""
    # In reverse order, a folder comes after its files. Deleting one that is not empty just fails.
    for path in sorted(STATE.glob("*/**/*"), reverse=True):
        with suppress(OSError):
            # The change time (ctime) is used, since a ticket's modification time is set to 1970 or
            # to the future, to tell Snakemake whether to run its job.
            if path in keep or path.stat().st_ctime >= time.time() - MAX_AGE_SECONDS:
                continue
            if path.is_dir():
                path.rmdir()
            else:
                path.unlink()


def _correct_future_timestamps() -> None:
    """Move the results' timestamps that lie in the future to just before now.

    Snakemake fails a job whose output is older than one of its inputs. A result can have a future
    timestamp if it was unzipped from an archive that was made in another time zone.
    """
    now = time.time()
    for pattern in ("figures/*", "results/*", "results/*/*"):
        for file in Path().glob(pattern):
            with suppress(OSError):
                if file.stat().st_mtime > now + CLOCK_SKEW_SECONDS:
                    os.utime(file, (now - 1, now - 1))
