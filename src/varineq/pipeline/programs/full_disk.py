"""Say in one line that the disk is full, where Python would give a traceback."""

import errno
import shutil
import sys

MESSAGE = "The disk is full. Free some space and run the same command again; finished work is kept."
LEAST_FREE = 2**20  # bytes, below which Snakemake's own records may not fit


def is_full() -> bool:
    return shutil.disk_usage(".").free < LEAST_FREE


def caused(error: BaseException | None) -> bool:
    """Whether a full disk or quota is behind this error."""
    if error is None:
        return False
    return getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT) or caused(error.__cause__)


def exit_if_caused(error: BaseException) -> None:
    if caused(error):
        sys.exit(MESSAGE)
