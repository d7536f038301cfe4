"""The programs of the Snakemake rules `check`, `theorems`, `orders`, `rates` and `proofs`."""
