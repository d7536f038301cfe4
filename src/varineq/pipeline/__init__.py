"""What the Snakemake rules call. `plan` says which jobs there are, and `__main__` runs one."""


class JobError(Exception):
    """A failure whose message says all that the user needs, with no traceback."""
