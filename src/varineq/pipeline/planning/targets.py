"""Where each result goes."""

from collections.abc import Collection

SECTIONS = {
    "table1": ["table1", "constants"],
    "theorems": ["theorems", "orders"],
    "claims": ["claims"],
}


def trajectory(cell: str) -> str:
    return f"results/trajectories/{cell}.parquet"


def pack(name: str) -> str:
    """A pack's output, which lists the trajectories that it has solved."""
    return f"results/packs/{name}.parquet"


def summary(experiment: str) -> str:
    return f"results/{experiment}/summary.csv"


def tuned(experiment: str) -> list[str]:
    """The further files of an experiment that has the key `best`."""
    names = ["best.csv", "best.md", "best.tex", "best_tabular.tex", "best.ipynb"]
    names += ["sweep.pdf", "sweep.png"]
    return [f"results/{experiment}/{name}" for name in names]


def outputs(target: str, experiments: Collection[str]) -> list[str]:
    """The files of a named target, the intermediate ones too, so that none stays missing."""
    notebook = f"results/notebooks/{target}.ipynb"
    if target in experiments:
        return [summary(target), f"figures/{target}.pdf", f"figures/{target}.png", notebook]
    if target == "report":
        return ["results/report.html", notebook]
    if target in ("table1", "constants"):
        return [*(f"figures/{target}.{kind}" for kind in ("tex", "md", "csv")), notebook]
    return [f"results/{target}.csv"]


def of_sections(sections: Collection[str]) -> list[str]:
    """The targets that these sections of a config ask for, beside its experiments."""
    wanted = [section for section in SECTIONS if section in sections]
    report = ["report"] if len(wanted) == len(SECTIONS) else []
    return [*(target for section in wanted for target in SECTIONS[section]), *report]
