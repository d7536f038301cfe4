"""The solver. It knows nothing of result files, plots or Snakemake.

Start with `methods`, `policies` and `step_sizes`, which hold the paper's formulas. `api` is
`varineq.solve`. It hands these methods to the `engine`, and the method "auto" to `auto`.
"""
