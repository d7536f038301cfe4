"""The solver. It knows nothing of files, plots or Snakemake.

`methods` and `policies` hold the formulas, `kernel` loops over them, `driver` advances the kernel
a batch at a time, and `api` is `varineq.solve`.
"""
