"""Read an experiment's results: its summary, or all its trajectories.

The *summary* is results/<experiment>/summary.csv. It has a row for each run, which says how the run
ended. It also has a column for each setting that the experiment's `sweep` varies, and for each that
a contender sets for itself. Here both kinds of column are called *axes*.

Notebooks call `summary`, and users call `load` as `varineq.load`.
docs/outputs.md describes the files.
"""

import json
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from varineq.store.files import read_csv

if TYPE_CHECKING:
    import pandas as pd

# The settings that tune a method or its policy. Any `options.NAME` is one too.
METHOD_SETTINGS = ("beta", "beta.a", "beta.b", "step", "first_step", "average")
# The columns that a summary may have, besides its axes and the problem's metrics.
SUMMARY_COLUMNS = (
    *("method", "policy", "p", "alpha", "start", "status", "iterations", "evaluations"),
    *("distance", "residual", "trajectory", "label", "color", "ran_away"),
)


def is_method_setting(column: str) -> bool:
    """Tell whether a column is an axis that tunes the method, and does not change the problem."""
    return column in METHOD_SETTINGS or column.startswith("options.")


def is_axis(column: str) -> bool:
    """Tell whether a column is an axis: a method's setting, or one that changes the problem.

    p and alpha do not count here, because every summary has them among its `SUMMARY_COLUMNS`.
    """
    changes_problem = column in ("seed", "problem") or column.startswith("parameters.")
    return changes_problem or is_method_setting(column)


def summary(experiment: str, project: str | PathLike[str] = ".") -> "pd.DataFrame":
    """Read an experiment's summary.csv. `project` is the folder in which snakemake ran.

    The config's keys `best` and `figure` are attached to the DataFrame as `attrs["figure"]`. pandas
    keeps `attrs` when rows are selected, so a figure of any selection follows the config too.
    """
    results = Path(project, "results")
    file = results / experiment / "summary.csv"
    if not file.exists():
        available = sorted(other.parent.name for other in results.glob("*/summary.csv"))
        raise FileNotFoundError(
            f"{file} does not exist in {Path.cwd()}; run snakemake first. "
            f"The experiments that have results are: {', '.join(available) or 'none'}"
        )
    runs = read_csv(file, dtype={"label": str, "color": str})
    options_file = file.with_name("figure.json")
    if options_file.exists() and (options := json.loads(options_file.read_bytes())):
        runs.attrs["figure"] = options
    return runs


def load(experiment: str, project: str | PathLike[str] = ".") -> "pd.DataFrame":
    """Read all the trajectories of an experiment into one DataFrame.

    Each row is one recorded iteration of one run. Besides the trajectory's own columns, it has the
    run's method, policy, p, alpha, status and axes. The axis `step` is renamed to `setting.step`,
    because a trajectory already has a column `step`, with the step size of each iteration.

    `project` is the folder in which snakemake ran.
    """
    # These are slow to import, and the workflow's planning needs only the names of the columns.
    import pandas as pd

    from varineq.store import trajectories

    runs = summary(experiment, project)
    iterations = pd.concat(
        trajectories.read(Path(project, path))[0].assign(trajectory=path)
        for path in runs["trajectory"].unique()
    )
    always_kept = ("method", "policy", "label", "p", "alpha", "status")
    kept = [column for column in runs if column in always_kept or is_axis(column)]
    run_id = ["trajectory", "start"]
    runs = runs[kept + run_id].rename(columns={"step": "setting.step"})
    return runs.merge(iterations, on=run_id).drop(columns="trajectory")
