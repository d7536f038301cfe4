# config → cells → trajectories → summaries → notebooks → figures and report

import re
import sys

from snakemake.utils import min_version

min_version("9.27")

sys.path.insert(0, f"{workflow.basedir}/src")  # a checkout runs its own code

from varineq.pipeline.plan import Plan

settings = workflow.config_settings
plan = Plan(workflow.basedir, settings.configfiles, settings.config, workflow.remote_exec)

# In a rule, `python` is the interpreter that runs Snakemake, whether it is activated or not.
shell.prefix('set -euo pipefail; python() {{ command "$VARINEQ_PYTHON" -P "$@"; }}; ')
ENVIRONMENT = f"{workflow.basedir}/environment.yml"


report: "workflow/captions/workflow.rst"


wildcard_constraints:
    experiment="|".join(map(re.escape, plan.experiments)),


rule all:
    """Everything that the config asks for."""
    input:
        [plan.outputs(target) for target in plan.targets],


rule trajectories:
    """Every cell, with no summary or figure."""
    input:
        [plan.inputs("draw", experiment) for experiment in plan.experiments],


rule summaries:
    """Every experiment's summary."""
    input:
        map(plan.summary, plan.experiments),


rule figures:
    """Every experiment's figure. Each experiment is also a target by its name."""
    input:
        map(plan.outputs, plan.experiments),


for experiment in plan.experiments:

    rule:
        name:
            experiment
        input:
            plan.outputs(experiment),


include: "workflow/rules/experiments.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/theorems.smk"
include: "workflow/rules/claims.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/verify.smk"
