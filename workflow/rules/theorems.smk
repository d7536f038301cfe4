# The rules that test the statements of the paper's theory numerically.
#
# $VARINEQ_PROOFS is the folder proofs/, which records the statements that are proved in Coq.


rule check:
    """Check the statements on a batch, such as one method's runs, and seek counterexamples."""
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
        "python -m varineq.pipeline theorems.programs.check_batch"
        ' {input.ticket:q} {output:q} "$VARINEQ_PROOFS" >{log:q} 2>&1'


rule theorems:
    """Combine the checks into a verdict on each statement. The log explains any missing proof."""
    input:
        ticket=lambda w: plan.ticket("theorems"),
        batches=lambda w: plan.results_read_by("theorems"),
    output:
        table=report(
            "results/theorems.csv",
            caption="../captions/theorems.rst",
            category="Verdicts",
            labels={"name": "theorems"},
        ),
        traces="results/checks/traces.csv",
        unproved="results/checks/unproved.csv",
    log:
        "logs/theorems.log",
    conda:
        ENVIRONMENT
    resources:
        **plan.resources("theorems"),
    message:
        "Judge the statements"
    shell:
        "python -m varineq.pipeline theorems.programs.theorem_table"
        " {input.ticket:q} {output.table:q} {output.traces:q} {output.unproved:q}"
        ' "$VARINEQ_PROOFS" 2>&1 | tee {log:q} >&2'


rule orders:
    """Measure how fast long runs converge, to compare with the orders that the paper states."""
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
    priority: 1  # This is among the longest jobs, so it should start early.
    conda:
        ENVIRONMENT
    resources:
        **plan.resources("orders"),
    message:
        "Measure the orders"
    shell:
        "python -m varineq.pipeline theorems.programs.orders"
        " {input.ticket:q} {output.table:q} {output.curves:q} >{log:q} 2>&1"


include: "proofs.smk"
