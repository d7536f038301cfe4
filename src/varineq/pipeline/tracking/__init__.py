"""What a job depends on, found by watching it, and whether that has changed since.

`watching` sees what a job imports and reads, `fingerprints` describes each of those things,
`receipts` keeps the list, and `tickets` tells Snakemake which receipts no longer hold.
"""

from pathlib import Path

STATE = Path(".snakemake/varineq")  # all of it can be made again
