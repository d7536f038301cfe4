"""What the Snakemake rules call.

`jobs` and `grid` expand a config, `plan` hands that to the rules, `tracking` finds what each job
depends on, and `__main__` runs one.
"""

from varineq.store import JobError

__all__ = ["JobError"]  # the first release had it here
