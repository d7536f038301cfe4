# The record, proofs/record.json, is not declared as an output. Snakemake would delete it before
# the check and after a failure, and would call Coq in a plain run. So this rule always runs.
rule proofs:
    """Check the proofs with Coq, and write their record."""
    log:
        "logs/proofs.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=2000,
        runtime=15,
    message:
        "Check the proofs"
    shell:
        'python -m varineq.theorems.programs.check_proofs "$VARINEQ_PROOFS" 2>&1 | tee {log:q} >&2'
