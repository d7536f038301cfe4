"""The Snakemake workflow's code, in three rooms. Each imports only from those after it.

`planning` turns a config into jobs, `programs` is what those jobs run, and `tracking` finds out what a
job used and whether that has changed.
"""

from varineq.pipeline import compat
from varineq.pipeline.compat import closing, launching
from varineq.store import JobError

__all__ = ["JobError", "closing", "compat", "launching"]  # where earlier releases had them
