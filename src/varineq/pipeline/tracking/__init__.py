"""What a job depends on, found by watching it, and whether that has changed since.

`watching` sees what a job uses, `origins` tells the user's files from libraries', `fingerprints`
describes each thing, `receipts` keeps the list, and `tickets` tells Snakemake which no longer hold.
"""

from pathlib import Path

STATE = Path(".snakemake/varineq")  # all of it can be made again
