"""Recognize a full disk, so that a job can end with a one-line message instead of a traceback."""

import errno
import shutil
import sys

MESSAGE = "The disk is full. Free some space and run the same command again; finished work is kept."
MIN_FREE_BYTES = 2**20  # with less, even Snakemake's own records may not fit


def is_full() -> bool:
    """Whether the disk that holds the working directory has almost no free space."""
    return shutil.disk_usage(".").free < MIN_FREE_BYTES


def exit_if_cause_of(error: BaseException) -> None:
    """Exit with the message if a full disk or quota caused this error, directly or indirectly."""
    cause: BaseException | None = error
    while cause is not None:
        if getattr(cause, "errno", None) in (errno.ENOSPC, errno.EDQUOT):
            sys.exit(MESSAGE)
        cause = cause.__cause__
