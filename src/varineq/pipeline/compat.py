"""Keep the Snakefiles and rules of earlier releases working.

`varineq reproduce` copies those files into a user's folder, and an upgrade does not replace a copy
that the user has edited. Such a copy still calls this package by the old names, which are defined
here. The few old rules that can no longer work are refused by `planning/workflow_copy.py`.
"""

import sys
from importlib import import_module
from types import ModuleType, SimpleNamespace
from typing import Any

# The programs that the rules of earlier releases run, each with its current name.
MOVED_PROGRAMS = {
    "pipeline.summaries": "pipeline.programs.summarize",
    "pipeline.notebooks": "pipeline.programs.notebook",
    "theorems.checking": "theorems.programs.check_batch",
    "theorems.verdicts": "theorems.programs.theorem_table",
    "theorems.rates": "theorems.programs.rates",
    "theorems.orders": "theorems.programs.orders",
    "claims.verdicts": "claims.claim_table",
}

# A Snakefile or rule file that contains one of these texts relies on something that is gone.
UNSUPPORTED_CODE = (
    "plan.batch(",  # the rule that solved a whole experiment in one job
    "plan.is_short(",  # the rule that put cells into Snakemake's groups
    "map(plan.",  # Snakemake drops the first item of a `map` that is given as an input
    "varineq.pipeline.verify",
)


class ReleasedPlanMethods:
    """A base class of `Plan`, with the old names of its methods."""

    def start(self: Any) -> None:
        self.invocation.start()

    def batches(self: Any, experiment: str) -> list[str]:
        return self.solver_outputs(experiment)

    def borrowed(self: Any, experiment: str) -> list[str]:
        return self.notebook_inputs(experiment)

    def inputs(self: Any, kind: str, experiment: str | None = None) -> list[str]:
        return self.solver_outputs(experiment) if experiment else self.results_read_by(kind)

    @property
    def numbers(self: Any) -> list[str]:
        return self.tables_to_verify()

    @property
    def expected(self: Any) -> str:
        return self.expected_folder()


def _import_planning(module: str) -> Any:
    """Import on demand, since every job imports this file and no job needs the planning."""
    return import_module(f"varineq.pipeline.planning.{module}")


def _released_plan(*_parts_of_workflow: Any) -> Any:
    """Stand in for the class `Plan` in the Snakefile of an earlier release, and return a `Plan`.

    Such a Snakefile passes only parts of Snakemake's object `workflow`. The plan needs the whole
    object, so that is taken from the global variables of the calling Snakefile.
    """
    workflow = sys._getframe(1).f_globals["workflow"]
    return _import_planning("plan").Plan(workflow, target_rules_list_cells=False)


# No file pipeline/plan.py exists, so make up a module for `from varineq.pipeline.plan import Plan`.
_plan_module = sys.modules["varineq.pipeline.plan"] = ModuleType("varineq.pipeline.plan")
vars(_plan_module).update(Plan=_released_plan, __file__=__file__)


class _LaunchingModule:
    """Stands in for the module `launching` of earlier releases."""

    @property
    def PREFIX(self) -> str:
        return _import_planning("job_environment").SHELL_PREFIX

    def admit(self, workflow: Any) -> None:
        """Do nothing. This used to refuse unsupported options, which creating a `Plan` now does."""


def _close(plan: Any, workflow: Any) -> None:
    _import_planning("final_check").after_success(plan)


# For `from varineq.pipeline import closing, launching`.
closing = SimpleNamespace(close=_close)
launching = _LaunchingModule()
