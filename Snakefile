# config → cells → trajectories → summaries → notebooks → figures and report
#
# `plan` expands the config into cells. A rule's first input is its job's ticket, a small file with
# the job's settings. The ticket is renewed, and so the job runs again, when those settings change,
# or any code, data or library that the job used last time. See docs/workflow.md.

import re
import sys

from snakemake.utils import min_version

min_version("9.27")

sys.path.insert(0, f"{workflow.current_basedir}/src")  # a checkout runs its own code

from varineq.pipeline.planning import final_check, job_environment
from varineq.pipeline.planning.plan import Plan

plan = Plan(workflow)

shell.prefix(job_environment.SHELL_PREFIX)
ENVIRONMENT = f"{workflow.basedir}/environment.yml"


report: "workflow/captions/workflow.rst"


wildcard_constraints:
    experiment="|".join(map(re.escape, plan.experiments)),


onstart:
    plan.invocation.start()


onsuccess:
    final_check.after_success(plan)


onerror:
    final_check.after_failure(plan)


rule all:
    """Everything that the config asks for."""
    input:
        [plan.outputs(target) for target in plan.targets],
        plan.cells_to_list(*plan.experiments),
    message:
        "Finish"


rule trajectories:
    """Every cell, with no summary or figure."""
    input:
        [plan.solver_outputs(experiment) for experiment in plan.experiments],
        plan.cells_to_list(*plan.experiments),
    message:
        "Finish the trajectories"


rule summaries:
    """Every experiment's summary."""
    input:
        [plan.summary(experiment) for experiment in plan.experiments],
        plan.cells_to_list(*plan.experiments),
    message:
        "Finish the summaries"


rule figures:
    """Every experiment's figure. Each experiment is also a target by its name."""
    input:
        [plan.outputs(experiment) for experiment in plan.experiments],
        plan.cells_to_list(*plan.experiments),
    message:
        "Finish the figures"


for experiment in plan.experiments:

    rule:
        name:
            "proofs_experiment" if experiment == "proofs" else experiment
        input:
            plan.outputs(experiment),
            plan.cells_to_list(experiment),
        message:
            f"Finish {experiment}"


include: "workflow/rules/experiments.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/theorems.smk"
include: "workflow/rules/claims.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/verify.smk"
