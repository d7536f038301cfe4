"""Make every job run this interpreter and this copy of the package, activated or not."""

import os
import sys
from pathlib import Path
from typing import Any

from varineq.pipeline.programs import full_disk
from varineq.pipeline.programs.parent_watch import SNAKEMAKE
from varineq.pipeline.tracking.hashing import digest
from varineq.pipeline.tracking.libraries import PINNED
from varineq.pipeline.tracking.ownership import PACKAGE

# What `python` means in a rule. The path is set here because --sdm conda drops PYTHONPATH.
PREFIX = (
    "set -euo pipefail; "
    'python() {{ PYTHONPATH="$VARINEQ_PATH" command "$VARINEQ_PYTHON" -P "$@"; }}; '
)
INSTALLED = (PACKAGE / "template").is_dir()  # from a wheel, as opposed to a clone


def _deployment(workflow: Any) -> set[str]:
    return {method.name for method in workflow.deployment_settings.deployment_method}


def prepare(workflow: Any) -> None:
    """Set the environment variables that the jobs inherit."""
    first = {"PATH": Path(sys.executable).parent}
    first |= {} if INSTALLED else {"PYTHONPATH": PACKAGE.parent}
    for name, folder in first.items():
        os.environ[name] = os.pathsep.join(filter(None, [str(folder), os.environ.get(name)]))
    os.environ["PYTHONHASHSEED"] = "0"  # so that a set of strings has one order
    os.environ["VARINEQ_PYTHON"] = "python" if _deployment(workflow) else sys.executable
    os.environ["VARINEQ_PATH"] = os.environ.get("PYTHONPATH", "")
    # Not in a rule's `params`, since Snakemake imports pandas on every call to compare those.
    os.environ["VARINEQ_PROOFS"] = os.path.relpath(Path(workflow.basedir, "proofs"))
    os.environ[SNAKEMAKE] = str(os.getpid())
    os.environ.pop(PINNED, None)
    if "CONDA" in _deployment(workflow):
        os.environ[PINNED] = digest(Path(workflow.basedir, "environment.yml").read_bytes())


def refuse_unsupported(workflow: Any) -> None:
    """End a call of Snakemake in which the rules could not be right, and say why."""
    if len(workflow.modifier_stack) > 1:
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
    if "CONDA" in _deployment(workflow) and INSTALLED:
        sys.exit("--sdm conda needs a clone of varineq: environment.yml does not install it.")
    if full_disk.is_full() and not any(word.startswith("--delete") for word in sys.argv):
        sys.exit(full_disk.MESSAGE)
