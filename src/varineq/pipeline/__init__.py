"""What the Snakemake rules call. `plan` says which jobs there are, and `__main__` runs one."""
