"""Make every job use the same Python and the same copy of this package as Snakemake does.

The user can then call .venv/bin/snakemake without activating the virtual environment. The jobs get
what they need through environment variables, which they inherit from Snakemake's process.
"""

import os
import sys
from pathlib import Path
from typing import Any

from varineq.pipeline.programs.parent_watch import SNAKEMAKE_PID_VARIABLE
from varineq.pipeline.tracking.hashing import digest
from varineq.pipeline.tracking.libraries import CONDA_HASH_VARIABLE
from varineq.pipeline.tracking.ownership import PACKAGE

# Snakemake puts this before each rule's shell command. It defines `python` as a shell function,
# which restores PYTHONPATH, since `--sdm conda` unsets that. Python's option -P keeps the files in
# the working directory from shadowing a library. Snakemake turns {{ and }} into single braces.
SHELL_PREFIX = (
    "set -euo pipefail; "
    'python() {{ PYTHONPATH="$VARINEQ_PATH" command "$VARINEQ_PYTHON" -P "$@"; }}; '
)
# Whether the package was installed from a wheel, and is not run from a clone of the repository.
# Only a wheel has the folder `template`, which holds its copy of the workflow.
IS_FROM_WHEEL = (PACKAGE / "template").is_dir()


def deployment_methods(workflow: Any) -> set[str]:
    """Return the values of Snakemake's flag --sdm (software deployment method), such as "CONDA"."""
    return {method.name for method in workflow.deployment_settings.deployment_method}


def set_variables(workflow: Any) -> None:
    """Set the variables that the jobs inherit. `workflow` is Snakemake's object of that name."""
    _prepend("PATH", Path(sys.executable).parent)
    if not IS_FROM_WHEEL:
        _prepend("PYTHONPATH", PACKAGE.parent)
    os.environ["VARINEQ_PATH"] = os.environ.get("PYTHONPATH", "")  # SHELL_PREFIX reads this copy
    # A job in a conda environment or a container uses the Python that it finds there.
    os.environ["VARINEQ_PYTHON"] = "python" if deployment_methods(workflow) else sys.executable
    os.environ["PYTHONHASHSEED"] = "0"  # so that a set of strings has the same order in every job
    os.environ[SNAKEMAKE_PID_VARIABLE] = str(os.getpid())  # a job exits if this process has gone
    # The folder of the Coq proofs. A rule could pass it in `params`, but Snakemake would then
    # import pandas to compare those, which slows down every invocation.
    os.environ["VARINEQ_PROOFS"] = os.path.relpath(Path(workflow.basedir, "proofs"))
    if "CONDA" in deployment_methods(workflow):
        # The jobs' libraries are then in a conda environment, where this process cannot read their
        # versions. The hash of the file that defines the environment stands for them all.
        conda_file = Path(workflow.basedir, "environment.yml")
        os.environ[CONDA_HASH_VARIABLE] = digest(conda_file.read_bytes())
    else:
        os.environ.pop(CONDA_HASH_VARIABLE, None)


def _prepend(variable: str, folder: Path) -> None:
    """Put a folder first in a search path."""
    old_value = os.environ.get(variable)
    os.environ[variable] = f"{folder}{os.pathsep}{old_value}" if old_value else str(folder)
