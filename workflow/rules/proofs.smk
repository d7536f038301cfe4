# `snakemake proofs` checks the Coq proofs, and records the result in proofs/record.json. That file
# is committed, so that the rule `theorems` can read it on a machine without Coq.
#
# It is not declared as this rule's output. If it were, Snakemake would delete it before each check
# and after a failed one, and might run Coq unasked. With no output, the rule runs whenever it is
# named, and only then. $VARINEQ_PROOFS is the folder proofs/.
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
