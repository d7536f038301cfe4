"""What a job used, and whether that has changed. A job depends on:

1. its settings;
2. the package's code for its kind of job, and the versions of Python and of the libraries;
3. the user's modules that it imports, and whatever Python opens, lists or connects to for it;
4. every file or folder that a string in the user's code or `parameters` names;
5. whatever its experiment lists under `inputs`.

`recording` collects these dependencies while a job runs, and `fingerprints` describes the state of
each. `receipts` stores both, `changes` compares them with the present, and `tickets` tells
Snakemake which jobs must run again.
"""

from pathlib import Path

STATE = Path(".snakemake/varineq")  # tickets and caches, all of which can be made again
