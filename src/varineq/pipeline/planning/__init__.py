"""Turn the config into jobs, and tell Snakemake's rules the inputs and resources of each.

Start with `plan.py`, which has all that the rules call. The modules fall into two groups:

- `jobs.py` and the modules that it imports expand the config into cells and jobs. That imports the
  solver and the user's problems, so `expansion.py` runs it in a separate process.
- The others run inside Snakemake on every invocation, and must not import a slow library. The same
  goes for the modules that both groups use, such as `expanded_config.py` and `resources.py`.
"""
