"""What the Snakefiles and rules of earlier releases call, for users who have edited their copies.

The few that cannot work any more are refused by `planning.workflow_copy`, with the steps to take.
"""

import sys
from importlib import import_module
from types import ModuleType, SimpleNamespace
from typing import Any

# The module that a released rule names, and where that step is now.
MOVED_PROGRAMS = {
    "pipeline.summaries": "pipeline.programs.summarize",
    "pipeline.notebooks": "pipeline.programs.notebook",
    "theorems.checking": "theorems.programs.check_batch",
    "theorems.verdicts": "theorems.programs.theorem_table",
    "theorems.rates": "theorems.programs.rates",
    "theorems.orders": "theorems.programs.orders",
    "claims.verdicts": "claims.claim_table",
}

# Text in a released Snakefile or rule that shows it to rest on something which is gone.
RETIRED = (
    "plan.batch(",  # the rule that solved a whole experiment in one job
    "plan.is_short(",  # the rule that put cells into Snakemake's groups
    "map(plan.",  # Snakemake drops the first item of a `map` that is given as an input
    "varineq.pipeline.verify",
)


def _planning(name: str) -> Any:
    return import_module(f"varineq.pipeline.planning.{name}")  # on demand: a job needs none of it


def _released_plan(*_settings: Any) -> Any:
    """A released Snakefile passes parts of its `workflow`. Today's plan needs the whole."""
    plan = _planning("plan").Plan(sys._getframe(1).f_globals["workflow"])
    plan.batches = plan.solved
    return plan


_plan = sys.modules["varineq.pipeline.plan"] = ModuleType("varineq.pipeline.plan")
vars(_plan).update(Plan=_released_plan, __file__=__file__)


class _Launching:
    """Stands for the released module `launching`."""

    @property
    def PREFIX(self) -> str:
        return _planning("job_environment").PREFIX

    def admit(self, workflow: Any) -> None:
        """Do nothing: the plan now makes these checks itself."""


launching = _Launching()
closing = SimpleNamespace(close=lambda plan, workflow: _planning("final_check").after_success(plan))
