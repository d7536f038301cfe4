"""Stop Snakemake at once, with the reason, if it is used in a way that cannot work here.

Each of these cases would otherwise fail later, with an error that does not show the cause.
"""

import sys
from typing import Any

from varineq.pipeline.planning.job_environment import IS_FROM_WHEEL, deployment_methods
from varineq.pipeline.programs import full_disk


def refuse(workflow: Any) -> None:
    """Exit with a message if this invocation cannot work, and otherwise do nothing.

    `workflow` is the object of that name which Snakemake provides in a Snakefile.
    """
    if len(workflow.modifier_stack) > 1:  # each `module` directive adds an entry
        sys.exit(
            "varineq cannot be a `module` of another workflow: it reads its own config files, and "
            "its jobs write to fixed paths. Have a rule call `varineq reproduce DIR` instead."
        )
    if "{" in (folder := str(workflow.basedir)):
        sys.exit(f"Snakemake takes the braces in {folder} for a wildcard. Rename that folder.")
    if workflow.storage_settings and workflow.storage_settings.default_storage_provider:
        sys.exit(
            "varineq cannot use --default-storage-provider: its jobs share trajectories and "
            "receipts through the project's folder. Run it on a shared file system, and copy "
            "results/ and figures/ to your storage afterwards."
        )
    # IS_FROM_WHEEL means that varineq was installed as a package, and does not run from a clone.
    if "CONDA" in deployment_methods(workflow) and IS_FROM_WHEEL:
        sys.exit("--sdm conda needs a clone of varineq: environment.yml does not install it.")
    # A full disk must not prevent a flag such as --delete-all-output.
    frees_space = any(argument.startswith("--delete") for argument in sys.argv)
    if full_disk.is_full() and not frees_space:
        sys.exit(full_disk.MESSAGE)
