"""What the jobs that follow an experiment's cells are told about it."""

from typing import Any

from varineq.config.schema import Experiment
from varineq.pipeline.planning import grid
from varineq.pipeline.planning.targets import trajectory


def specs(name: str, experiment: Experiment, expanded: grid.Grid) -> dict[str, dict[str, Any]]:
    """The specification of the experiment's job of each kind."""
    rows = [
        (
            trajectory(stem),
            [(a, grid.label(t.axes[a]) if a in t.axes else None) for a in experiment.sweep],
        )
        for stem, t in expanded.points.items()
    ]
    return {"summarize": {"trajectories": rows}, "draw": {"experiment": name}}


def shown(experiment: Experiment) -> dict[str, Any]:
    """An experiment as a config would give it."""
    methods: dict[str, list[str]] = {}
    for method, policy in experiment.methods:
        methods.setdefault(method, []).append(policy)
    shown = {k: v for k, v in vars(experiment).items() if v not in (None, {}, []) and k != "seed"}
    return shown | {"methods": methods} | ({"seed": experiment.seed} if experiment.seed else {})
