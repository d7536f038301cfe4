"""Make every job run this interpreter and this copy of the package, activated or not."""

import os
import sys
from pathlib import Path
from typing import Any

from varineq.pipeline.tracking.fingerprints import PACKAGE, PINNED, digest

# What `python` means in a rule. The path is set here because --sdm conda drops PYTHONPATH.
PREFIX = (
    "set -euo pipefail; "
    'python() {{ PYTHONPATH="$VARINEQ_PATH" command "$VARINEQ_PYTHON" -P "$@"; }}; '
)


def prepare() -> None:
    python = Path(sys.executable)
    firsts = {"PATH": python.parent, "PYTHONPATH": PACKAGE.parent}
    if (PACKAGE / "template").is_dir():  # installed, and so on the path already
        del firsts["PYTHONPATH"]
    for name, first in firsts.items():
        os.environ[name] = os.pathsep.join(filter(None, [str(first), os.environ.get(name)]))
    os.environ["PYTHONHASHSEED"] = "0"  # so that a set of strings has one order
    os.environ["VARINEQ_PYTHON"] = python.name
    os.environ["VARINEQ_PATH"] = os.environ.get("PYTHONPATH", "")


def admit(workflow: Any) -> None:
    """End a call of Snakemake in which the rules could not be right, and note one with conda."""
    if len(workflow.modifier_stack) > 1:
        sys.exit(
            "varineq cannot be a `module` of another workflow: it reads its own config files, and "
            "its jobs write to fixed paths. Have a rule call `varineq reproduce DIR` instead."
        )
    if "{" in (folder := str(workflow.basedir)):
        sys.exit(f"Snakemake takes the braces in {folder} for a wildcard. Rename that folder.")
    os.environ.pop(PINNED, None)
    if "CONDA" in {method.name for method in workflow.deployment_settings.deployment_method}:
        if (PACKAGE / "template").is_dir():
            sys.exit("--sdm conda needs a clone of varineq: environment.yml does not install it.")
        os.environ[PINNED] = digest(Path(folder, "environment.yml").read_bytes())
