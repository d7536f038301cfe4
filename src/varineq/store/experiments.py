"""An experiment's results: the columns of its summary, and reading the summary and the runs.

docs/outputs.md describes the files.
"""

import json
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from varineq.store.files import read_csv

if TYPE_CHECKING:
    import pandas as pd

# The settings of a method or its policy. Any `options.NAME` is one too.
SETTINGS = ("beta", "beta.a", "beta.b", "step", "first_step", "average")
# The columns that a summary may have besides its axes and its metrics.
COLUMNS = (
    *("method", "policy", "p", "alpha", "start", "status", "iterations", "evaluations"),
    *("distance", "residual", "trajectory", "label", "color", "ran_away"),
)


def is_setting(column: str) -> bool:
    """Whether the column is an axis that tunes a method, and leaves the problem as it is."""
    return column in SETTINGS or column.startswith("options.")


def is_axis(column: str) -> bool:
    """Whether a config can give the column several values in a sweep."""
    return is_setting(column) or column in ("seed", "problem") or column.startswith("parameters.")


def summary(experiment: str, project: str | PathLike[str] = ".") -> "pd.DataFrame":
    """Read an experiment's summary.csv, which has a row for each run.

    The config's `best` and `figure` travel with it in `attrs["figure"]`. So every figure that is
    drawn from the summary, or from a selection of its rows, follows the config.
    """
    results = Path(project, "results")
    file = results / experiment / "summary.csv"
    if not file.exists():
        built = ", ".join(sorted(f.parent.name for f in results.glob("*/summary.csv"))) or "none"
        raise FileNotFoundError(
            f"{file} does not exist in {Path.cwd()}; run snakemake first. "
            f"The experiments that have results are: {built}"
        )
    runs = read_csv(file, dtype={"label": str, "color": str})
    wishes = file.with_name("figure.json")
    if wishes.exists() and (options := json.loads(wishes.read_bytes())):
        runs.attrs["figure"] = options
    return runs


def load(experiment: str, project: str | PathLike[str] = ".") -> "pd.DataFrame":
    """Read all the trajectories of an experiment into one DataFrame.

    Each row is one recorded iteration of one run. Beside the trajectory's own columns it has the
    run's method, policy, p, alpha, status and axes. The axis `step` is called `setting.step`,
    because `step` is the step size γ_k.

    project: the folder in which snakemake ran.
    """
    import pandas as pd  # here, since planning a workflow needs only the names of the columns

    from varineq.store import trajectories

    runs = summary(experiment, project)
    named = ("method", "policy", "label", "p", "alpha", "status")
    described = [column for column in runs if column in named or is_axis(column)]
    rows = pd.concat(
        trajectories.read(Path(project, path))[0].assign(trajectory=path)
        for path in runs["trajectory"].unique()
    )
    keys = ["trajectory", "start"]
    runs = runs[described + keys].rename(columns={"step": "setting.step"})
    return runs.merge(rows, on=keys).drop(columns="trajectory")
