"""The object `plan`, which the Snakefile and its rules call for their inputs and resources.

Which jobs there are, and which files each one reads, depends on the config. So the rules take
those lists from the methods here, and hold no logic themselves.

A job is identified by its *kind* and its *name*, such as "draw" and "figure1". The kind is usually
the name of the rule. Where a kind has only one job, such as "report", the name may be left out.
"""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from varineq.pipeline.compat import ReleasedPlanMethods
from varineq.pipeline.planning import notebook_inputs, resources, targets
from varineq.pipeline.planning.expanded_config import Workload
from varineq.pipeline.planning.invocation import Invocation
from varineq.pipeline.planning.other_jobs import OtherJobs
from varineq.pipeline.tracking import receipts


class Plan(ReleasedPlanMethods):  # the base class only adds old names for some of these methods
    def __init__(self, workflow: Any, target_rules_list_cells: bool = True) -> None:
        """`workflow` is the object of that name which Snakemake provides in a Snakefile.

        `target_rules_list_cells` says whether the Snakefile's target rules, such as `all`, have
        `cells_to_list` among their inputs. Those of earlier releases do not.
        """
        self.invocation = Invocation(workflow)
        self.root = Path(workflow.basedir)  # the folder of the Snakefile
        self._config = self.invocation.config
        self._solver_jobs = self.invocation.solver_jobs
        self._other_jobs = OtherJobs(self.invocation)
        self._target_rules_list_cells = target_rules_list_cells

        self.experiments = list(self._config["experiments"])
        # The config's sections `table1`, `theorems` and `claims` each have targets that are about
        # the paper's tables or checks. A section is *requested* if it is to be built when no target
        # is named. A section that the config sets to null has no jobs.
        sections = set(self._config["requested_sections"]) & self._config["jobs"].keys()
        self._paper_targets = targets.of_sections(sections)
        self.targets = self.experiments + self._paper_targets  # what is built if none is named

    # The inputs of the target rules, such as `all`, which only name the files to build

    def outputs(self, target: str) -> list[str]:
        """Return the files that a target, such as "figure1" or "report", stands for."""
        if target not in self.experiments:
            return targets.paper_outputs(target)
        # An experiment with the key `best` also has a table of each contender's best settings.
        has_best = target in self._config["jobs"].get("best", {})
        return targets.experiment_outputs(target, has_best)

    def summary(self, experiment: str) -> str:
        return targets.summary(experiment)

    def solver_outputs(self, experiment: str) -> list[str]:
        """Return the outputs of the jobs that solve an experiment's cells."""
        return self._solver_jobs.outputs(experiment)

    def cells_to_list(self, *experiments: str) -> list[str]:
        """Return the experiments' trajectories if a flag such as --summary is given, or else none.

        Such a flag runs no job, but lists or deletes the outputs in Snakemake's graph. A pack does
        not declare its cells' trajectories as outputs, so they are in the graph only if some rule
        has them as inputs.
        """
        if not self.invocation.command_line.lists_outputs:
            return []
        cells = (cell for name in experiments for cell in self._config["experiments"][name])
        return [targets.trajectory(cell) for cell in cells]

    # The inputs of the rules that run a program

    def solver_inputs(self, wildcards: Any) -> dict[str, Any]:
        """Return the ticket of a job of the rule `solve`, and the trajectories among its inputs.

        Usually there are none. But if the command line names the trajectory of a stale cell in a
        pack, Snakemake makes a separate job for that file, and the pack takes it as an input. And
        if `_packs_must_list_cells`, a pack has all its trajectories as inputs.
        """
        ticket, trajectories = self._solver_jobs.inputs(
            _solver_job_name(wildcards), list_all_cells=self._packs_must_list_cells()
        )
        self.invocation.print_warnings()
        return {"ticket": ticket, "cells": trajectories}

    def _packs_must_list_cells(self) -> bool:
        """Whether a flag such as --summary needs the packs to have their trajectories as inputs.

        That is the fallback for a target that does not use `cells_to_list`, such as a file. Its
        drawback is that --summary then reports that the packs' inputs have changed.
        """
        command_line = self.invocation.command_line
        if not command_line.lists_outputs:
            return False
        target_rules = {"all", "trajectories", "summaries", "figures", *self.experiments}
        return not (self._target_rules_list_cells and command_line.targets <= target_rules)

    def ticket(self, kind: str, name: str | None = None) -> str:
        """Return the input file with a job's settings. It is a new file if the job is stale."""
        name = name or kind
        notebook = self.notebook(name) if kind == "draw" else ""
        return self._other_jobs.ticket(kind, name, notebook)

    def results_read_by(self, kind: str) -> list[str]:
        """Return the outputs of other jobs that the one job of this kind reads."""
        return self._other_jobs.job(kind, kind)["results_read"]

    def notebook(self, name: str) -> str:
        """Return notebooks/<name>.ipynb if it exists, and otherwise notebooks/experiment.ipynb."""
        path = self.root / f"notebooks/{name}.ipynb"
        return os.path.relpath(path if path.exists() else path.with_name("experiment.ipynb"))

    def notebook_inputs(self, experiment: str) -> list[str]:
        """Return the results that an experiment's notebook reads, besides the experiment's own."""
        candidates = {name: targets.summary(name) for name in self.experiments}
        candidates.pop(experiment, None)
        for kind in ("theorems", "orders", "claims"):
            if kind in self._config["jobs"]:
                candidates[f"{kind}.csv"] = f"results/{kind}.csv"
        receipt = receipts.read("draw", experiment)
        used_last_time = receipt.used if receipt else {}
        return notebook_inputs.select(candidates, Path(self.notebook(experiment)), used_last_time)

    def tables_to_verify(self) -> list[str]:
        """Return the results that the rule `verify` compares with committed reference tables.

        They are the experiments' summaries, and the CSV files of the other default targets.
        """
        summaries = [targets.summary(experiment) for experiment in self.experiments]
        others = (file for target in self._paper_targets for file in targets.paper_outputs(target))
        return summaries + [file for file in others if file.endswith(".csv")]

    def expected_folder(self) -> str:
        """Return the reference tables' folder, in the working directory or beside the Snakefile."""
        return "expected" if Path("expected").is_dir() else os.path.relpath(self.root / "expected")

    # The resources of a rule

    def resources(
        self, kind: str, wildcard: str | None = None, name: str | None = None
    ) -> dict[str, Any]:
        """Return the entries of a rule's `resources` directive.

        If the kind has several jobs, give either the `wildcard` whose value is the job's name, or
        the `name` itself. The rule `solve` needs neither.
        """

        def workloads(wildcards: Any) -> Sequence[Workload]:
            if kind == "solve":
                return self._solver_jobs.cells_to_solve(_solver_job_name(wildcards))
            job_name = wildcards[wildcard] if wildcard else name or kind
            return [self._other_jobs.job(kind, job_name)]

        return resources.directive(kind, workloads)


def _solver_job_name(wildcards: Any) -> str:
    """Put the name of a cell or a pack together again, from the wildcards of the rule `solve`."""
    return f"{wildcards.problem}-{wildcards.method}-{wildcards.policy}-{wildcards.setting}"
