"""Record what each job used, and decide later whether the job must run again.

Snakemake by itself reruns a job when a declared input file is newer than the output. That is not
enough here, because a job runs code, including the user's, whose inputs no rule can list. So a job
is taken to depend on:

1. its settings;
2. the package's code for its kind of job, and the versions of Python and of the libraries;
3. the user's modules that it imports, and the files, folders and databases that Python opens in it;
4. every file or folder that is named by a string in the user's code or in `parameters`;
5. whatever its experiment lists under the config key `inputs`.

While a job runs, `recording` collects these dependencies, and `fingerprints` hashes each one.
`receipts` stores the hashes when the job ends. On the next invocation of Snakemake, `changes`
compares them with the current ones, and `tickets` makes Snakemake rerun the jobs that are stale.

Every job and every invocation imports this folder, so it must not import a slow library.
"""

from pathlib import Path

# The folder for tickets and caches. Deleting it between invocations loses no result.
STATE = Path(".snakemake/varineq")
