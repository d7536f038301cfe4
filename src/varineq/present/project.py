"""Let a notebook that is opened in Jupyter find the same files as it does in the workflow.

The workflow executes notebooks in the project's folder, and their paths such as results/… are
relative to that. Jupyter starts a notebook in notebooks/ instead.
"""

import os
import sys
from pathlib import Path


def enter() -> None:
    """Change from notebooks/ to the project's folder. Modules in notebooks/ stay importable."""
    if Path.cwd().name == "notebooks" and Path("../Snakefile").exists():
        sys.path.insert(0, str(Path.cwd()))
        os.chdir("..")
