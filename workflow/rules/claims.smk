# The rules that test what the paper says about its experiments. In a race, a runner (a method with
# a policy) is run from many starts. The claims are then judged on the results of the races.

from varineq.claims import RACES


rule race:
    """Race each of the paper's methods."""
    input:
        ticket=lambda w: plan.ticket("race", "methods"),
    output:
        expand("results/races/{runner}.csv", runner=RACES["methods"]),
    log:
        "logs/race/methods.log",
    priority: 1  # These are among the longest jobs, so they should start early.
    conda:
        ENVIRONMENT
    resources:
        **plan.resources("race", name="methods"),
    message:
        "Race the methods"
    shell:
        "python -m varineq.pipeline claims.races {input.ticket:q} {output:q} >{log:q} 2>&1"


# The same, for the earlier methods with which the paper compares its own.
use rule race as race_baselines with:
    input:
        ticket=lambda w: plan.ticket("race", "baselines"),
    output:
        expand("results/races/{runner}.csv", runner=RACES["baselines"]),
    log:
        "logs/race/baselines.log",
    resources:
        **plan.resources("race", name="baselines"),
    message:
        "Race the baselines"


rule claims:
    """Judge each claim about the paper's experiments."""
    input:
        ticket=lambda w: plan.ticket("claims"),
        races=lambda w: plan.results_read_by("claims"),
    output:
        table=report(
            "results/claims.csv",
            caption="../captions/claims.rst",
            category="Verdicts",
            labels={"name": "claims"},
        ),
        settings="results/claim_settings.csv",
    log:
        "logs/claims.log",
    conda:
        ENVIRONMENT
    resources:
        **plan.resources("claims"),
    message:
        "Judge the claims"
    shell:
        "python -m varineq.pipeline claims.claim_table"
        " {input.ticket:q} {output.table:q} {output.settings:q} >{log:q} 2>&1"
