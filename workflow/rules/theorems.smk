rule check:
    """Check statements at every iteration of one method's runs."""
    input:
        ticket=lambda w: plan.ticket("check", w.batch),
    output:
        "results/checks/{batch}.json",
    log:
        "logs/check/{batch}.log",
    conda:
        ENVIRONMENT
    resources:
        **plan.resources("check", "batch"),
    message:
        "Check {wildcards.batch}"
    shell:
        "python -m varineq.pipeline theorems.checking {input.ticket:q} {output:q} >{log:q} 2>&1"


rule theorems:
    """A verdict on each statement, with counterexamples confirmed in high precision."""
    input:
        ticket=lambda w: plan.ticket("theorems"),
        batches=lambda w: plan.inputs("theorems"),
    output:
        table=report(
            "results/theorems.csv",
            caption="../captions/theorems.rst",
            category="Verdicts",
            labels={"name": "theorems"},
        ),
        traces="results/checks/traces.csv",
    log:
        "logs/theorems.log",
    conda:
        ENVIRONMENT
    resources:
        **plan.resources("theorems"),
    message:
        "Judge the statements"
    shell:
        "python -m varineq.pipeline theorems.verdicts"
        " {input.ticket:q} {output.table:q} {output.traces:q} >{log:q} 2>&1"


rule orders:
    """Measure the limits and orders that the paper claims."""
    input:
        ticket=lambda w: plan.ticket("orders"),
    output:
        table=report(
            "results/orders.csv",
            caption="../captions/orders.rst",
            category="Verdicts",
            labels={"name": "orders"},
        ),
        curves="results/checks/orders.csv",
    log:
        "logs/orders.log",
    conda:
        ENVIRONMENT
    resources:
        **plan.resources("orders"),
    message:
        "Measure the orders"
    shell:
        "python -m varineq.pipeline theorems.orders"
        " {input.ticket:q} {output.table:q} {output.curves:q} >{log:q} 2>&1"
