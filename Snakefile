# config → cells → trajectories → summaries → notebooks → figures and report
#
# This file has the target rules, which only name the files to build. The rules that make those
# files are in workflow/rules/. All of them get their inputs from `plan`, which expands the config
# (see src/varineq/pipeline/planning/plan.py).
#
# A job's first input is its ticket, a small file with the job's settings. If the settings have
# changed, or any code, data or library that the job used last time, then `plan` writes a new
# ticket, and so Snakemake runs the job again. docs/architecture.md has a glossary.
#
# A rule's command `python -m varineq.pipeline MODULE TICKET FILE…` calls that module's `main` with
# the ticket's settings, and records what it uses.

import re
import sys

from snakemake.utils import min_version

min_version("9.27")

# In a clone of the repository, use the package in src/ and not an installed copy.
sys.path.insert(0, f"{workflow.current_basedir}/src")

from varineq.pipeline.planning import final_check, job_environment
from varineq.pipeline.planning.plan import Plan

plan = Plan(workflow)

shell.prefix(job_environment.SHELL_PREFIX)  # makes `python` in a rule mean this interpreter
ENVIRONMENT = f"{workflow.basedir}/environment.yml"  # used only with `snakemake --sdm conda`


report: "workflow/captions/workflow.rst"


wildcard_constraints:
    experiment="|".join(map(re.escape, plan.experiments)),


onstart:
    plan.invocation.start()


onsuccess:
    final_check.after_success(plan)


onerror:
    final_check.after_failure(plan)


# `plan.cells_to_list` is normally empty. It adds every trajectory to the graph if the command line
# has a flag that acts on the graph's files, such as --summary or --delete-all-output.
rule all:
    """Everything that the config asks for."""
    input:
        [plan.outputs(target) for target in plan.targets],
        plan.cells_to_list(*plan.experiments),
    message:
        "Finish"


rule trajectories:
    """Every cell's trajectory, with no summary or figure."""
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
    """Every experiment's figure."""
    input:
        [plan.outputs(experiment) for experiment in plan.experiments],
        plan.cells_to_list(*plan.experiments),
    message:
        "Finish the figures"


# Each experiment is also a target, as in `snakemake figure1`. A config from an earlier release may
# have an experiment called "proofs", which is now the name of another rule.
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
