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
    shell:
        "python -m varineq.pipeline claims.races {input.ticket:q} {output:q} >{log:q} 2>&1"


rule claims:
    """A verdict on each claim of the paper's experiments."""
    input:
        ticket=lambda w: plan.ticket("claims"),
        races=lambda w: plan.inputs("claims"),
    output:
        report(
            "results/claims.csv",
            caption="../captions/claims.rst",
            category="Verdicts",
            labels={"name": "claims"},
        ),
    log:
        "logs/claims.log",
    conda:
        ENVIRONMENT
    resources:
        **plan.resources("claims"),
    shell:
        "python -m varineq.pipeline claims.verdicts {input.ticket:q} {output:q} >{log:q} 2>&1"
