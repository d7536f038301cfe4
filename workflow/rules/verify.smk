# The folder expected/ holds the tables that we obtained, for comparison with a new run's.


rule verify:
    """Compare the results with expected/, and list the values that differ by more than rounding."""
    input:
        tables=plan.tables_to_verify(),
    log:
        "logs/verify.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        expected=plan.expected_folder(),
    message:
        "Compare with the expected numbers"
    shell:
        "python -m varineq.pipeline.programs.verify verify"
        " {params.expected:q} {input.tables:q} 2>&1 | tee {log:q}"


rule accept:
    """Overwrite expected/ with the current results."""
    input:
        tables=plan.tables_to_verify(),
    log:
        "logs/accept.log",
    localrule: True
    conda:
        ENVIRONMENT
    message:
        "Accept the numbers"
    shell:
        "python -m varineq.pipeline.programs.verify accept expected {input.tables:q} 2>&1 | tee {log:q}"
