"""The code behind the Snakemake workflow. The Snakefile and its rules hold no logic of their own.

It has three folders, and each imports only from those listed after it:

- `planning` runs before any job starts. It turns the config into jobs, and finds the stale ones.
- `programs` has the modules that the jobs execute.
- `tracking` records what each job used, and later finds out whether any of that has changed.
"""

from varineq.pipeline import compat
from varineq.pipeline.compat import closing, launching
from varineq.store import JobError

__all__ = ["JobError", "closing", "compat", "launching"]  # earlier releases had these names here
