# config → cells → trajectories → summaries → notebooks → figures and report
#
# A rule's `ticket` has what its job is asked. It is a new file whenever that has changed, or any
# module, data file or library that the job used last time. See docs/workflow.md.

import re
import sys

from snakemake.utils import min_version

min_version("9.27")

sys.path.insert(0, f"{workflow.current_basedir}/src")  # a checkout runs its own code

from varineq.pipeline.planning import final_check, job_environment
from varineq.pipeline.planning.plan import Plan

job_environment.admit(workflow)
settings = workflow.config_settings
plan = Plan(workflow.basedir, settings.configfiles, settings.config, workflow.remote_exec)

shell.prefix(job_environment.PREFIX)
ENVIRONMENT = f"{workflow.basedir}/environment.yml"


report: "workflow/captions/workflow.rst"


wildcard_constraints:
    experiment="|".join(map(re.escape, plan.experiments)),


onstart:
    plan.start()


onsuccess:
    final_check.close(plan, workflow)


rule all:
    """Everything that the config asks for."""
    input:
        [plan.outputs(target) for target in plan.targets],
    message:
        "Finish"


rule trajectories:
    """Every cell, with no summary or figure."""
    input:
        [plan.batches(experiment) for experiment in plan.experiments],
    message:
        "Finish the trajectories"


rule summaries:
    """Every experiment's summary."""
    input:
        [plan.summary(experiment) for experiment in plan.experiments],
    message:
        "Finish the summaries"


rule figures:
    """Every experiment's figure. Each experiment is also a target by its name."""
    input:
        [plan.outputs(experiment) for experiment in plan.experiments],
    message:
        "Finish the figures"


for experiment in plan.experiments:

    rule:
        name:
            experiment
        input:
            plan.outputs(experiment),
        message:
            f"Finish {experiment}"


include: "workflow/rules/experiments.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/theorems.smk"
include: "workflow/rules/claims.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/verify.smk"
