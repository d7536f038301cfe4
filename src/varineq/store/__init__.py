"""Read and write the files that hold results.

The module `trajectories` reads and writes the parquet file of one cell. `experiments` reads all the
results of one experiment. `files` writes any file so that an interruption cannot leave half of it.
"""


class JobError(Exception):
    """A job failed for a known reason. The job prints the message alone, with no traceback."""
