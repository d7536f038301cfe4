rule race:
    """Run one method from every start."""
    input:
        ticket=lambda w: plan.ticket("race", w.runner),
    output:
        "results/races/{runner}.csv",
    log:
        "logs/race/{runner}.log",
    conda:
        ENVIRONMENT
    resources:
        **plan.resources("race", "runner"),
    message:
        "Race {wildcards.runner}"
    shell:
        "python -m varineq.pipeline claims.races {input.ticket:q} {output:q} >{log:q} 2>&1"


rule claims:
    """A verdict on each claim of the paper's experiments."""
    input:
        ticket=lambda w: plan.ticket("claims"),
        races=lambda w: plan.inputs("claims"),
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
        "python -m varineq.pipeline claims.verdicts"
        " {input.ticket:q} {output.table:q} {output.settings:q} >{log:q} 2>&1"
