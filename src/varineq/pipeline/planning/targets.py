"""The paths of the workflow's results, and the files that each target stands for.

A target is a name that the user can give to Snakemake, such as "figure1" or "report". Its files
include intermediate ones, such as the executed notebook, so that a deleted one is made again.
"""

from collections.abc import Collection

# The targets that belong to each section of the config, apart from `experiments`.
SECTION_TARGETS = {
    "table1": ["table1", "constants"],
    "theorems": ["theorems", "orders"],
    "claims": ["claims"],
}


def trajectory(cell: str) -> str:
    return f"results/trajectories/{cell}.parquet"


def pack(name: str) -> str:
    """Return the one output of a pack that Snakemake knows: a list of its cells' trajectories."""
    return f"results/packs/{name}.parquet"


def summary(experiment: str) -> str:
    return f"results/{experiment}/summary.csv"


def experiment_outputs(experiment: str, has_best: bool) -> list[str]:
    """Return an experiment's files.

    `has_best` says whether its config has the key `best`, which asks for a table of each
    contender's best settings.
    """
    figures = [f"figures/{experiment}.pdf", f"figures/{experiment}.png"]
    files = [summary(experiment), *figures, _executed_notebook(experiment)]
    if has_best:
        table = ["best.csv", "best.md", "best.tex", "best_tabular.tex", "best.ipynb"]
        files += [f"results/{experiment}/{name}" for name in (*table, "sweep.pdf", "sweep.png")]
    return files


def paper_outputs(target: str) -> list[str]:
    """Return the files of "report", or of a target in `SECTION_TARGETS`."""
    if target == "report":
        return ["results/report.html", _executed_notebook(target)]
    if target in ("table1", "constants"):
        tables = [f"figures/{target}.{suffix}" for suffix in ("tex", "md", "csv")]
        return [*tables, _executed_notebook(target)]
    return [f"results/{target}.csv"]


def _executed_notebook(target: str) -> str:
    return f"results/notebooks/{target}.ipynb"


def of_sections(sections: Collection[str]) -> list[str]:
    """Return the targets that belong to these sections of a config, apart from the experiments."""
    found = []
    for section, section_targets in SECTION_TARGETS.items():
        if section in sections:
            found += section_targets
    if all(section in sections for section in SECTION_TARGETS):  # the report needs them all
        found.append("report")
    return found
