"""Give a notebook that is opened in Jupyter the surroundings that it has in the workflow."""

import os
import sys
from pathlib import Path


def enter() -> None:
    """Work in the project's folder, and keep the modules beside the notebook importable."""
    if Path.cwd().name == "notebooks" and Path("../Snakefile").exists():
        sys.path.insert(0, str(Path.cwd()))
        os.chdir("..")
