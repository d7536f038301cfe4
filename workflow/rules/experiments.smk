rule solve:
    """Solve the stale cells of a batch, each into its own results/trajectories/<cell>.parquet."""
    input:
        ticket=lambda w: plan.batch(w.batch, workflow),
    output:
        "results/plan/solve/{batch}.solved",
    log:
        "logs/batches/{batch}.log",
    conda:
        ENVIRONMENT
    threads: lambda w: plan.threads(w.batch, workflow.local_exec)
    resources:
        **plan.resources("solve", "batch"),
    message:
        "Solve the cells of {wildcards.batch}"
    shell:
        "python -m varineq.pipeline pipeline.steps.batches {input.ticket:q} {output:q} {threads} 2>{log:q}"


rule solve_one:
    """Solve one cell, where its file is asked for by name."""
    input:
        ticket=lambda w: plan.ticket("cell", w.cell),
    output:
        "results/trajectories/{cell}.parquet",
    log:
        "logs/solve/{cell}.log",
    conda:
        ENVIRONMENT
    resources:
        **plan.resources("cell", "cell"),
    message:
        "Solve {wildcards.cell}"
    shell:
        "python -m varineq.pipeline pipeline.steps.solve {input.ticket:q} {output:q} >{log:q} 2>&1"


include: "figures.smk"
