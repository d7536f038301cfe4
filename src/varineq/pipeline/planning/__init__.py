"""Turn the config into jobs, and tell Snakemake's rules the inputs and resources of each.

Start with `plan.py`, which has all that the rules call. The modules fall into two groups:

- `jobs.py` and the modules that it imports expand the config into cells and jobs. They import the
  solver and the user's problems, so `expansion.py` runs them in a separate process.
- The others run inside Snakemake on every invocation, and must not import a slow library.
"""
